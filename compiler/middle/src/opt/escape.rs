//! Partial escape analysis: where a new list or dict is still *virtual*, so that its fields can stand for it.
//!
//! An object is virtual from where it is made until it *escapes*, which is any use but an [`Access`]. There it is
//! built, and from then on it is real. Where paths join, a value or a parameter is virtual if it is so on every path,
//! with one layout; otherwise the paths on which it is virtual build it. So no run builds an object twice.
//!
//! An edge can give an object a second name. Each name then gets a copy of the fields, which is right only if no copy
//! is ever changed or built. That is checked for each *web*, the virtual values that edges connect; in any other web
//! such an edge builds the object.
//!
//! Assumes simplified SSA form.

use std::collections::{BTreeMap, BTreeSet};

use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};

use super::objects::{Access, Layout};
use crate::components::Components;
use crate::ir::live_in;
use crate::ir::{Block, Cfg, Constants, ENTRY, Edge, FuncId, Function, Inst, Op, Site, Terminator, Value, ValueMap};

/// The most fields that stay virtual from one block to the next.
const MOST_LIVE_FIELDS: usize = 64;

pub type Virtuals = BTreeMap<Value, Layout>;

/// What to suppose of calls. By default their arguments escape and their results are real.
pub trait Calls {
    /// The layout of a result, if that is a new object.
    fn makes(&self, _callee: FuncId, _position: usize) -> Option<Layout> {
        None
    }

    /// Whether a callee would do as well with a copy of an argument.
    fn only_reads(&self, _callee: FuncId, _position: usize, _layout: &Layout) -> bool {
        false
    }
}

pub struct OpaqueCalls;

impl Calls for OpaqueCalls {}

/// What an instruction does to virtual objects.
#[derive(Default)]
pub struct Step {
    /// Those that must be built before it.
    pub built: Vec<(Value, Layout)>,
    pub access: Option<Access>,
}

/// All that happens to the values of one web.
#[derive(Default)]
pub struct Web {
    pub values: Vec<Value>,
    /// Where one of its objects is made.
    pub site: Option<Site>,
    pub makes: usize,
    pub builds: usize,
    /// The blocks in which replacing it saves work: an access, or the death of an object that was never built.
    pub gains: Vec<Block>,
    pub gets_fields: bool,
    changes: bool,
    is_copied: bool,
}

pub struct Escapes<'a> {
    function: &'a Function,
    constants: &'a Constants,
    calls: &'a dyn Calls,
    pub cfg: Cfg,
    /// Of the values that could be virtual, those that a block inherits, in order.
    live: SecondaryMap<Block, Vec<Value>>,
    entry: SecondaryMap<Block, Option<Virtuals>>,
    never_copied: FxHashSet<Value>,
    never_virtual: FxHashSet<Value>,
    pub webs: Vec<Web>,
}

impl<'a> Escapes<'a> {
    /// Gives nothing for a function that makes no object which could be virtual.
    pub fn new(function: &'a Function, constants: &'a Constants, calls: &'a dyn Calls) -> Option<Self> {
        let made: Vec<_> =
            function.insts().flat_map(|inst| made_by(inst, constants, calls)).map(|(value, _)| value).collect();
        if made.is_empty() {
            return None;
        }
        let cfg = Cfg::new(function);
        let live = liveness(function, &cfg, made);
        let (entry, never_copied, never_virtual, webs) = Default::default();
        let mut escapes = Self { function, constants, calls, cfg, live, entry, never_copied, never_virtual, webs };
        loop {
            escapes.solve();
            escapes.webs = escapes.find_webs();
            let wrong = escapes.webs.iter().filter(|web| web.is_copied && (web.changes || web.builds > 0));
            let wrong: Vec<_> = wrong.flat_map(|web| &web.values).collect();
            if wrong.is_empty() {
                return Some(escapes);
            }
            escapes.never_copied.extend(wrong);
        }
    }

    /// Makes real throughout the webs that are not wanted.
    pub fn retain(&mut self, is_wanted: impl Fn(&Web) -> bool) {
        let unwanted = self.webs.extract_if(.., |web| !is_wanted(web));
        self.never_virtual.extend(unwanted.flat_map(|web| web.values));
        for virtuals in self.entry.values_mut().flatten() {
            virtuals.retain(|value, _| !self.never_virtual.contains(value));
        }
    }

    /// Which of a block's parameters and inherited values are virtual as it starts.
    pub fn on_entry(&self, block: Block) -> &Virtuals {
        self.entry[block].as_ref().expect("every block is reachable")
    }

    /// What is virtual before a block's terminator.
    pub fn on_exit(&self, block: Block) -> Virtuals {
        let mut virtuals = self.on_entry(block).clone();
        self.function.blocks[block].insts.iter().for_each(|inst| _ = self.step(inst, &mut virtuals));
        virtuals
    }

    /// Takes what is virtual past an instruction.
    pub fn step(&self, inst: &Inst, virtuals: &mut Virtuals) -> Step {
        let mut step = Step::default();
        // The first argument comes last, since it may be stored in itself.
        for (position, arg) in inst.args.iter().enumerate().rev() {
            let Some(layout) = virtuals.get_mut(arg) else { continue };
            if position == 0 {
                step.access = layout.access(inst, self.constants);
            }
            match (&step.access, inst.op) {
                (Some(Access::Add(longer)), _) => *layout = longer.clone(),
                (Some(_), _) => {}
                (None, Op::Call(callee)) if self.calls.only_reads(callee, position, layout) => {}
                (None, _) => step.built.extend(virtuals.remove_entry(arg)),
            }
        }
        let made = made_by(inst, self.constants, self.calls);
        virtuals.extend(made.into_iter().filter(|(value, _)| !self.never_virtual.contains(value)));
        step
    }

    pub fn params(&self, block: Block) -> &[Value] {
        &self.function.blocks[block].params
    }

    /// The names that a value has past an edge.
    pub fn names(&self, value: Value, edge: &Edge) -> impl Iterator<Item = Value> {
        let passed = edge.args.iter().zip(self.params(edge.to));
        let params = passed.filter(move |&(&arg, _)| arg == value).map(|(_, &param)| param);
        params.chain(self.live[edge.to].binary_search(&value).is_ok().then_some(value))
    }

    /// Whether an edge must build an object that is virtual before it.
    pub fn builds(&self, value: Value, edge: &Edge) -> bool {
        self.names(value, edge).any(|name| !self.on_entry(edge.to).contains_key(&name))
    }

    fn solve(&mut self) {
        self.entry.clear();
        self.entry[ENTRY] = Some(Virtuals::new());
        let mut pending = BTreeSet::from([0]);
        while let Some(rank) = pending.pop_first() {
            let block = self.cfg.order[rank];
            let virtuals = self.on_exit(block);
            for edge in self.function.blocks[block].terminator.edges() {
                let offered = self.across(edge, &virtuals);
                let before = self.entry[edge.to].as_ref().map(Virtuals::len);
                let known = self.entry[edge.to].get_or_insert_with(|| uncrowded(&offered));
                known.retain(|value, layout| offered.get(value) == Some(layout));
                if before != Some(known.len()) {
                    pending.insert(self.cfg.rank(edge.to));
                }
            }
        }
    }

    /// What could stay virtual past an edge.
    fn across(&self, edge: &Edge, virtuals: &Virtuals) -> Virtuals {
        let mut offered = Virtuals::new();
        for (&value, layout) in virtuals {
            if !self.never_copied.contains(&value) || self.names(value, edge).count() == 1 {
                offered.extend(self.names(value, edge).map(|name| (name, layout.clone())));
            }
        }
        offered
    }

    fn find_webs(&self) -> Vec<Web> {
        let mut linked = BTreeMap::<Value, Vec<Value>>::new();
        for data in self.function.blocks.values() {
            let made = data.insts.iter().flat_map(|inst| made_by(inst, self.constants, self.calls));
            made.for_each(|(value, _)| _ = linked.entry(value).or_default());
            for edge in data.terminator.edges() {
                let passed = edge.args.iter().zip(self.params(edge.to));
                for (&arg, &param) in passed.filter(|(_, param)| self.on_entry(edge.to).contains_key(param)) {
                    linked.entry(arg).or_default().push(param);
                    linked.entry(param).or_default().push(arg);
                }
            }
        }
        let Components { groups, group, .. } = Components::new(linked.keys().copied(), |value| linked[&value].clone());
        let mut webs: Vec<_> = groups.into_iter().map(|values| Web { values, ..Web::default() }).collect();
        self.cfg.order.iter().for_each(|&block| self.survey(block, &mut webs, &group));
        webs
    }

    /// Adds to each web what happens to it in a block.
    fn survey(&self, block: Block, webs: &mut [Web], web_of: &FxHashMap<Value, usize>) {
        let (data, mut virtuals) = (&self.function.blocks[block], self.on_entry(block).clone());
        for inst in &data.insts {
            let step = self.step(inst, &mut virtuals);
            step.built.iter().for_each(|(value, _)| webs[web_of[value]].builds += 1);
            if let Some(access) = step.access {
                let web = &mut webs[web_of[&inst.args[0]]];
                web.gains.push(block);
                web.changes |= access.writes();
                web.gets_fields |= matches!(access, Access::Add(Layout::Dict(_)));
            }
            for result in inst.results.iter().filter(|result| virtuals.contains_key(result)) {
                let web = &mut webs[web_of[result]];
                (web.makes, web.site) = (web.makes + 1, web.site.or(Some(inst.site)));
            }
        }
        let usual = match &data.terminator {
            Terminator::Check(edges) => &edges[..1],
            terminator => terminator.edges(),
        };
        for (&value, layout) in &virtuals {
            let (web, edges) = (&mut webs[web_of[&value]], data.terminator.edges());
            let leaves = data.terminator.operands().contains(&value);
            web.builds += usize::from(leaves) + edges.iter().filter(|edge| self.builds(value, edge)).count();
            web.is_copied |= edges.iter().any(|edge| {
                self.names(value, edge).count() > 1
                    && self.names(value, edge).any(|name| self.on_entry(edge.to).contains_key(&name))
            });
            let dies = match data.terminator {
                Terminator::Return(_) | Terminator::TailCall(_) => !leaves,
                _ => usual.iter().any(|edge| self.names(value, edge).next().is_none()),
            };
            web.gains.extend((dies && layout.width() > 0).then_some(block));
        }
    }
}

/// The new objects among an instruction's results.
fn made_by(inst: &Inst, constants: &Constants, calls: &dyn Calls) -> Vec<(Value, Layout)> {
    let layout = |position| match inst.op {
        Op::Call(callee) => calls.makes(callee, position),
        _ => Layout::made_by(inst, constants),
    };
    inst.results.iter().enumerate().filter_map(|(position, &result)| Some((result, layout(position)?))).collect()
}

/// The latest objects, as many as there is room for.
fn uncrowded(virtuals: &Virtuals) -> Virtuals {
    let mut fields = 0;
    let fitting = virtuals.iter().rev().take_while(|(_, layout)| {
        fields += layout.width().max(1);
        fields <= MOST_LIVE_FIELDS
    });
    fitting.map(|(&value, layout)| (value, layout.clone())).collect()
}

/// For each block, which it inherits of these objects and the parameters that they reach.
fn liveness(function: &Function, cfg: &Cfg, mut pending: Vec<Value>) -> SecondaryMap<Block, Vec<Value>> {
    let (mut is_followed, receivers) = (ValueMap::new(function, false), function.receivers());
    while let Some(value) = pending.pop() {
        if !std::mem::replace(&mut is_followed[value], true) {
            pending.extend(receivers.get(&value).into_iter().flatten());
        }
    }
    let is_followed = |value: &Value| is_followed.get(*value) == Some(&true);
    let (mut home, mut exposed, mut written) = (ValueMap::new(function, ENTRY), Vec::new(), Vec::new());
    for &block in &cfg.order {
        for value in function.blocks[block].definitions().filter(is_followed) {
            home[value] = block;
            written.push((value, block));
        }
        let uses = function.blocks[block].uses().filter(is_followed);
        exposed.extend(uses.filter(|&value| home[value] != block).map(|value| (value, block)));
    }
    live_in(cfg, exposed, written)
}

//! Places retains and releases. It is the last pass, so no other has to keep them right.
//!
//! Assumes that checkpoints offer no exits. Guarantees that between instructions each live
//! [root](References) is either *owned*, with one reference, or *borrowed*, with none, and that each exit hands on
//! one reference for each value that it saves. An item or a global that is only looked at is never counted: it stays
//! borrowed, and is retained only before something that could free it.
//!
//! ```text
//! v1 = load_item(v0, ...); call f(); use(v1)    =>    v1 = load_item(v0, ...); retain(v1); call f(); use(v1); release(v1)
//! ```

mod quiet;

use std::collections::{BTreeMap, BTreeSet};

use cranelift_entity::{EntitySet, SecondaryMap};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use xppc_abi::Kinds;
use xppc_middle::ir::Site;

use crate::analysis::{Cfg, Facts, References};
use crate::ir::{Block, ENTRY, Exit, Function, Gives, Inst, Op, SideExit, Terminator, Value};

/// The live roots that are not resident, and whether each is owned.
type Ownership = BTreeMap<Value, bool>;
type Counts = Vec<(Op, Value)>;

struct Counter<'a> {
    function: &'a mut Function,
    cfg: &'a Cfg,
    facts: Facts<'a>,
    references: References,
    live_in: SecondaryMap<Block, Vec<Value>>,
    /// For each root, its other names and where they are defined.
    aliases: FxHashMap<Value, Vec<(Block, Value)>>,
    /// The cold blocks that lead only to side exits. They leave their releases to those, where they are less code.
    dead_ends: EntitySet<Block>,
    /// The blocks of the [`quiet`] loops.
    quiet: EntitySet<Block>,
    starts: SecondaryMap<Block, Ownership>,
    ends: SecondaryMap<Block, Ownership>,
    /// Each exit that has been given counts.
    copies: FxHashMap<(Exit, Counts), Exit>,
    site: Site,
}

/// What has no place of its own in the source is attributed to `site`.
pub fn run(function: &mut Function, site: Site) {
    let cfg = Cfg::new(function);
    let references = References::new(function, &cfg);
    let quiet = quiet::prepare(function, &cfg, &references, site);
    let mut counter = Counter {
        quiet,
        live_in: references.live_in(function, &cfg),
        dead_ends: dead_ends(function, &cfg),
        function,
        cfg: &cfg,
        facts: Facts::new(&cfg),
        references,
        aliases: FxHashMap::default(),
        starts: SecondaryMap::new(),
        ends: SecondaryMap::new(),
        copies: FxHashMap::default(),
        site,
    };
    cfg.order.iter().for_each(|&block| counter.block(block));
    for &block in &cfg.order {
        counter.jump(block);
    }
    function.is_counted = true;
}

fn dead_ends(function: &Function, cfg: &Cfg) -> EntitySet<Block> {
    let mut blocks = EntitySet::new();
    for &block in cfg.order.iter().rev().filter(|&&block| function.blocks[block].cold) {
        match function.blocks[block].terminator {
            Terminator::Deoptimise(_) => blocks.insert(block),
            Terminator::Branch { targets, .. } => targets.iter().all(|&to| blocks.contains(to)) && blocks.insert(block),
            _ => false,
        };
    }
    blocks
}

impl Counter<'_> {
    /// The name of a root that says most about its kind.
    fn best_name(&self, block: Block, root: Value) -> Value {
        let aliases =
            self.aliases.get(&root).into_iter().flatten().filter(|(from, _)| self.cfg.dominates(*from, block));
        let names = aliases.rev().map(|&(_, alias)| alias).chain([root]);
        let vagueness =
            |&name: &Value| (self.function.form(name).kinds().0.count_ones(), self.function.form(name).is_boxed());
        names.min_by_key(vagueness).unwrap_or(root)
    }

    /// The instructions for some counts, without those of values that turn out to have no reference.
    fn spell(&self, block: Block, counts: Counts) -> Counts {
        let is_needed = |(_, root): &(Op, Value)| self.facts.kinds(self.function, block, *root).meets(Kinds::COUNTED);
        counts.into_iter().filter(is_needed).map(|(op, root)| (op, self.best_name(block, root))).collect()
    }

    fn emit(&mut self, block: Block, counts: Counts) {
        for (op, value) in self.spell(block, counts) {
            self.function.blocks[block].insts.push(Inst::new(op, &[value], None, self.site));
        }
    }

    /// Retains each borrowed root that is `wanted`.
    fn retain_borrowed(&mut self, block: Block, ownership: &mut Ownership, wanted: impl Fn(Value) -> bool) {
        let borrowed = ownership.iter_mut().filter(|(root, owned)| !**owned && wanted(**root));
        let retains = borrowed.map(|(&root, owned)| {
            *owned = true;
            (Op::Retain, root)
        });
        self.emit(block, retains.collect());
    }

    /// Forgets roots that are dead, and releases those that are owned.
    fn bury(&mut self, block: Block, ownership: &mut Ownership, dead: impl IntoIterator<Item = Value>) {
        if self.dead_ends.contains(block) {
            return dead.into_iter().for_each(|root| ownership.retain(|&other, owned| other != root || *owned));
        }
        let owned = dead.into_iter().filter(|root| ownership.remove(root) == Some(true));
        let releases: Counts = owned.map(|root| (Op::Release, root)).collect();
        if !self.spell(block, releases.clone()).is_empty() {
            self.retain_borrowed(block, ownership, |_| true);
            self.emit(block, releases);
        }
    }

    /// The counts that leave one reference for each of `kept`, and none besides.
    fn settle(&self, ownership: &Ownership, kept: impl Iterator<Item = Value>) -> Counts {
        let mut owned: BTreeSet<_> = ownership.iter().filter(|(_, owned)| **owned).map(|(&root, _)| root).collect();
        let mut counts: Counts = kept.filter(|root| !owned.remove(root)).map(|root| (Op::Retain, root)).collect();
        counts.extend(owned.into_iter().map(|root| (Op::Release, root)));
        counts
    }

    /// The exit, with the counts that it needs from here. `uncounted` has no reference if the exit is taken.
    fn exit(&mut self, block: Block, ownership: &Ownership, exit: Exit, uncounted: Option<Value>) -> Exit {
        let mut counts = self.settle(ownership, self.references.used(self.function, &[], Some(exit)));
        counts.retain(|&(_, root)| Some(root) != uncounted);
        let counts = self.spell(block, counts);
        if counts.is_empty() {
            return exit;
        }
        *self.copies.entry((exit, counts)).or_insert_with_key(|(_, counts)| {
            let counts = counts.iter().map(|&(op, value)| Inst::new(op, &[value], None, self.site)).collect();
            self.function.exits.push(SideExit { counts, ..self.function.exits[exit].clone() })
        })
    }

    /// What a block starts with. A root is borrowed only if it is on every way in.
    fn start(&mut self, block: Block) -> Ownership {
        let preds = || self.cfg.preds[block].iter().copied().filter(|&pred| !self.cfg.goes_back(pred, block));
        if let [pred] = self.cfg.preds[block][..]
            && matches!(self.function.blocks[pred].terminator, Terminator::Branch { .. })
        {
            return self.ends[pred].clone();
        }
        let may_borrow = block != ENTRY && (!self.cfg.is_header(block) || self.quiet.contains(block));
        let is_owned = |pred: Block, root: Value| self.ends[pred].get(&root) == Some(&true);
        let mut ownership = Ownership::new();
        for &root in self.live_in[block].iter().filter(|&&root| !self.references.is_resident(root)) {
            ownership.insert(root, !may_borrow || preds().any(|pred| is_owned(pred, root)));
        }
        let params = self.function.blocks[block].params.clone();
        for (position, param) in
            params.into_iter().enumerate().filter(|&(_, param)| self.references.root(param).is_some())
        {
            let arg = |pred: Block| self.references.root(self.function.blocks[pred].terminator.args()[position]);
            let is_given_owned = || preds().any(|pred| arg(pred).is_some_and(|root| is_owned(pred, root)));
            let owned = !self.quiet.contains(block) && (!may_borrow || is_given_owned());
            self.function.values[param].borrowed = !owned;
            ownership.insert(param, owned);
        }
        ownership
    }

    /// For each instruction, the roots that it uses or defines and that are dead after it; then those live before all.
    fn deaths(&self, block: Block) -> (Vec<SmallVec<[Value; 2]>>, BTreeSet<Value>) {
        let data = &self.function.blocks[block];
        let mut live: BTreeSet<_> =
            data.terminator.targets().iter().flat_map(|&to| &self.live_in[to]).copied().collect();
        live.extend(self.references.used(self.function, data.terminator.args(), data.terminator.exit()));
        let mut deaths = Vec::new();
        for inst in data.insts.iter().rev() {
            let defined = inst.result.filter(|&result| self.references.root(result) == Some(result));
            let mut dead: SmallVec<_> = defined.filter(|root| !live.remove(root)).into_iter().collect();
            dead.extend(self.references.used_by(self.function, inst).filter(|&root| live.insert(root)));
            deaths.push(dead);
        }
        deaths.reverse();
        (deaths, live)
    }

    fn block(&mut self, block: Block) {
        self.facts.enter(self.function, block);
        let (mut ownership, (deaths, live)) = (self.start(block), self.deaths(block));
        self.starts[block] = ownership.clone();
        let insts = std::mem::take(&mut self.function.blocks[block].insts);
        self.site = insts.first().map_or(self.site, |inst| inst.site);
        let unused: Vec<_> = ownership.keys().copied().filter(|root| !live.contains(root)).collect();
        self.bury(block, &mut ownership, unused);
        for (inst, dead) in insts.into_iter().zip(deaths) {
            self.site = inst.site;
            self.inst(block, &mut ownership, inst, &dead);
        }
        match self.function.blocks[block].terminator.clone() {
            Terminator::Return(values) | Terminator::TailCall(_, values) => {
                let counts = self.settle(&ownership, self.references.used(self.function, &values, None));
                self.emit(block, counts);
            }
            Terminator::Deoptimise(exit) => {
                self.function.blocks[block].terminator =
                    Terminator::Deoptimise(self.exit(block, &ownership, exit, None));
            }
            _ => self.ends[block] = ownership,
        }
    }

    fn inst(&mut self, block: Block, ownership: &mut Ownership, mut inst: Inst, dead: &[Value]) {
        let effects = inst.effects(self.function);
        let root = |position: usize| self.references.root(inst.args[position]);
        let (taken, lent): (SmallVec<[_; 4]>, SmallVec<[_; 4]>) =
            (0..inst.args.len()).partition(|at| effects.takes.contains(at));
        let lent: SmallVec<[Value; 4]> = lent.into_iter().filter_map(root).collect();
        let (mut retains, mut endangers) = (Counts::new(), false);
        for taken in taken.into_iter().filter_map(root) {
            if dead.contains(&taken) && !lent.contains(&taken) && ownership.get(&taken) == Some(&true) {
                ownership.remove(&taken);
                let is_held = || root(0).is_none_or(|container| ownership.get(&container) != Some(&false));
                endangers |= inst.endangers_borrows(self.facts.kinds(self.function, block, taken), is_held);
            } else {
                retains.push((Op::Retain, taken));
            }
        }
        let refused = inst.result.filter(|_| inst.op == Op::Check).and_then(|result| {
            let others = self.facts.kinds(self.function, block, inst.args[0]) - self.function.form(result).kinds();
            root(0).filter(|_| !others.meets(Kinds::COUNTED))
        });
        inst.exit = inst.exit.map(|exit| self.exit(block, ownership, exit, refused));
        self.emit(block, retains);
        if effects.frees || endangers {
            let runs_code = matches!(inst.op, Op::Runtime { .. });
            self.retain_borrowed(block, ownership, |root| !dead.contains(&root) || (runs_code && lent.contains(&root)));
        }

        self.facts.pass(self.function, block, &inst);
        if let Some((result, root)) = inst.result.and_then(|result| Some((result, self.references.root(result)?))) {
            match effects.gives {
                Gives::Alias => self.aliases.entry(root).or_default().push((block, result)),
                Gives::Resident => {}
                gives => _ = ownership.insert(root, gives == Gives::Owned),
            }
        }
        self.function.blocks[block].insts.push(inst);
        self.bury(block, ownership, dead.iter().copied());
    }

    /// Retains what the target of a block's jump starts out owning.
    fn jump(&mut self, block: Block) {
        let Terminator::Jump(to, args) = &self.function.blocks[block].terminator else { return };
        let (wanted, params) = (&self.starts[*to], &self.function.blocks[*to].params);
        let is_owned = |value: &Value| wanted.get(value) == Some(&true);
        let passed = args
            .iter()
            .zip(params)
            .filter(|(_, param)| is_owned(param))
            .filter_map(|(&arg, _)| self.references.root(arg));
        let counts = self.settle(&self.ends[block], self.live_in[*to].iter().copied().filter(is_owned).chain(passed));
        self.site = self.function.blocks[block].insts.last().map_or(self.site, |inst| inst.site);
        self.emit(block, counts);
    }
}

//! Scalar replacement: holds a [virtual](super::escape) list or dict as its fields, and builds it where it escapes.
//!
//! Assumes simplified SSA form, and leaves that. Guarantees that no run makes more objects than it did. An object that
//! is built has no handler for running out of memory, so a function that a `try` guards must hold no globals yet.
//!
//! ```text
//! v1 = make_dict("x", v0); set_index(v1, "y", 2); v2 = index(v1, "x"); if v2 then push(v3, v1)
//!     =>    if v0 then push(v3, make_dict("x", v0, "y", 2))
//! ```

use rustc_hash::FxHashMap;

use super::escape::{Escapes, OpaqueCalls, Virtuals, Web};
use super::objects::{Access, Layout};
use super::simplify::Simplifier;
use super::{read_only, ssa, threading};
use crate::ir::{Block, BlockData, Const, Edge, FuncId, Function, Inst, Local, Module, Op, Site, Terminator, Value};

/// An object within another is replaced in the round after that one.
const MOST_ROUNDS: usize = 4;
/// The places that may build a web's objects, besides two for each that made one.
const SPARE_BUILDS: usize = 2;

/// With `is_hot`, the function may run many times. Code that runs once only gathers a dict's keys.
pub fn run(module: &mut Module, id: FuncId, is_hot: bool, simplifier: &Simplifier) {
    for _ in 0..MOST_ROUNDS {
        let mut changed = false;
        for pass in [read_only::fold, threading::run, replace] {
            if pass(module, id, is_hot) {
                ssa::build(&mut module.functions[id]);
                simplifier.run(module, id);
                changed = true;
            }
        }
        if !changed {
            break;
        }
    }
}

fn replace(module: &mut Module, id: FuncId, is_hot: bool) -> bool {
    let original = &module.functions[id];
    let Some(mut escapes) = Escapes::new(original, &module.constants, &OpaqueCalls) else { return false };
    let depth = escapes.cfg.loops().depth;
    let pays = |web: &Web| web.gets_fields || web.gains.iter().any(|&block| is_hot || depth[block] > 0);
    escapes.retain(|web| pays(web) && web.builds <= 2 * web.makes + SPARE_BUILDS);
    if escapes.webs.is_empty() {
        return false;
    }
    let sites = escapes.webs.iter().flat_map(|web| web.values.iter().map(|&value| (value, web.site)));
    let sites = sites.map(|(value, site)| (value, site.unwrap_or(original.site))).collect();
    let (locals, known, insts) = Default::default();
    let mut replacement = Replacement { escapes: &escapes, function: original.clone(), sites, locals, known, insts };
    escapes.cfg.order.iter().for_each(|&block| replacement.block(block, &original.blocks[block]));
    let Replacement { mut function, known, .. } = replacement;
    let known = known.into_iter().map(|(result, constant)| (result, module.constants.intern(constant)));
    function.substitute(&known.collect());
    module.functions[id] = function;
    true
}

/// What a local holds of a replaced value.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Part {
    Field(usize),
    /// The object, once it is built.
    Whole,
}

struct Replacement<'a> {
    escapes: &'a Escapes<'a>,
    function: Function,
    /// Each replaced value, with the site for its instructions.
    sites: FxHashMap<Value, Site>,
    locals: FxHashMap<(Value, Part), Local>,
    /// The results that the layouts decide.
    known: Vec<(Value, Const)>,
    /// The instructions so far of the block that is being written.
    insts: Vec<Inst>,
}

impl Replacement<'_> {
    fn block(&mut self, block: Block, data: &BlockData) {
        let mut virtuals = self.escapes.on_entry(block).clone();
        let params = data.params.iter().copied().filter(|param| !virtuals.contains_key(param)).collect();
        let mut last_stays = true;
        for inst in &data.insts {
            last_stays = self.inst(inst, &mut virtuals);
        }
        let mut terminator = match &data.terminator {
            Terminator::Check([ok, _]) if !last_stays => Terminator::Jump(ok.clone()),
            terminator => terminator.clone(),
        };
        if terminator.edges().is_empty() {
            for (value, layout) in terminator.operands().iter().filter_map(|value| virtuals.remove_entry(value)) {
                self.build(value, &layout);
            }
            terminator.map_uses(|value| self.real(value));
        }
        let insts = std::mem::take(&mut self.insts);
        terminator.edges_mut().iter_mut().for_each(|edge| *edge = self.edge(edge, &virtuals));
        self.function.blocks[block] = BlockData { params, insts, terminator };
    }

    /// Says whether the instruction stays.
    fn inst(&mut self, inst: &Inst, virtuals: &mut Virtuals) -> bool {
        let step = self.escapes.step(inst, virtuals);
        step.built.iter().for_each(|(value, layout)| self.build(*value, layout));
        let made = inst.results.first().and_then(|result| virtuals.get(result));
        match (step.access, made) {
            (Some(Access::Get(field)), _) => {
                let local = self.local(inst.args[0], Part::Field(field));
                self.insts.push(Inst::new(Op::Get(local), &[], &inst.results, inst.site));
            }
            (Some(Access::Set(field)), _) => self.store(inst, field),
            (Some(Access::Add(layout)), _) => self.store(inst, layout.width() - 1),
            (Some(Access::Known(constant)), _) => self.known.push((inst.results[0], constant)),
            (None, Some(layout)) => {
                self.sites.insert(inst.results[0], inst.site);
                for (field, value) in layout.fields(inst).into_iter().enumerate() {
                    let value = self.real(value);
                    self.set(inst.results[0], Part::Field(field), value);
                }
            }
            (None, None) => {
                let args = inst.args.iter().map(|&arg| self.real(arg)).collect();
                self.insts.push(Inst { args, ..inst.clone() });
                return true;
            }
        }
        false
    }

    fn store(&mut self, inst: &Inst, field: usize) {
        let value = self.real(inst.args[inst.args.len() - 1]);
        self.set(inst.args[0], Part::Field(field), value);
        self.known.push((inst.results[0], Const::Null));
    }

    /// An edge that first builds what its target needs, and hands on the fields of the rest.
    fn edge(&mut self, edge: &Edge, virtuals: &Virtuals) -> Edge {
        let escapes = self.escapes;
        for (&value, layout) in virtuals.iter().filter(|&(&value, _)| escapes.builds(value, edge)) {
            self.build(value, layout);
        }
        // Every field is read before any is written, since a loop may swap its parameters.
        let (mut args, mut moves) = (Vec::new(), Vec::new());
        for (&arg, &param) in edge.args.iter().zip(escapes.params(edge.to)) {
            match escapes.on_entry(edge.to).get(&param) {
                Some(layout) => moves.push((param, self.fields(arg, layout))),
                None => args.push(self.real(arg)),
            }
        }
        for (param, fields) in moves {
            fields.into_iter().enumerate().for_each(|(field, value)| self.set(param, Part::Field(field), value));
        }
        let onward = Edge { to: edge.to, args };
        if self.insts.is_empty() {
            return onward;
        }
        let (insts, terminator) = (std::mem::take(&mut self.insts), Terminator::Jump(onward));
        self.function.blocks.push(BlockData { params: Vec::new(), insts, terminator }).into()
    }

    fn build(&mut self, value: Value, layout: &Layout) {
        let (fields, object) = (self.fields(value, layout), self.function.new_value());
        self.insts.push(layout.make(&fields, object, self.sites[&value]));
        self.set(value, Part::Whole, object);
    }

    fn fields(&mut self, value: Value, layout: &Layout) -> Vec<Value> {
        (0..layout.width()).map(|field| self.get(value, Part::Field(field))).collect()
    }

    /// What stands for a value where it is not virtual.
    fn real(&mut self, value: Value) -> Value {
        if self.sites.contains_key(&value) { self.get(value, Part::Whole) } else { value }
    }

    fn local(&mut self, of: Value, part: Part) -> Local {
        *self.locals.entry((of, part)).or_insert_with(|| self.function.new_local())
    }

    fn get(&mut self, of: Value, part: Part) -> Value {
        let (local, value) = (self.local(of, part), self.function.new_value());
        self.insts.push(Inst::new(Op::Get(local), &[], &[value], self.function.site));
        value
    }

    fn set(&mut self, of: Value, part: Part, value: Value) {
        let local = self.local(of, part);
        self.insts.push(Inst::new(Op::Set(local), &[value], &[], self.function.site));
    }
}

//! Follows types through one function, given the predictions for everything outside it.
//!
//! Unlike those predictions, what this finds is certain so long as each check in typed code passes.

use std::collections::BTreeSet;

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use xppc_abi::{Core, Dynamic, Kinds};

use super::initialised::discards_global;
use super::numbers::compares_integers;
use super::texts::Texts;
use super::types::{MODEST, Type};
use super::typing::{BlockTypes, InstTypes, Typing};
use super::{Inference, Source, ranges};
use crate::ir::{Block, Const, ENTRY, Edge, FuncId, Function, Inst, Op, Role, Terminator, Value, ValueMap};
use crate::ownership::Analysis;

/// How often a loop's parameters may grow before their ranges are widened.
const EXACT_PASSES: u8 = 1;

struct Flow<'a, 'm> {
    inference: &'a mut Inference<'m>,
    id: FuncId,
    function: &'m Function,
    analysis: &'m Analysis,
    definitions: ValueMap<Option<&'m Inst>>,
    /// Each value's type, with the visit in which it was set.
    types: ValueMap<(u32, Type)>,
    visit: u32,
    samples: FxHashMap<Value, Type>,
    blocks: SecondaryMap<Block, Option<BlockTypes>>,
    growths: SecondaryMap<Block, u8>,
    /// The ranks of the blocks to visit.
    pending: BTreeSet<usize>,
}

pub fn follow(inference: &mut Inference, id: FuncId, params: Vec<Type>) -> Typing {
    let (function, analysis) = (&inference.module.functions[id], inference.analyses.of(id));
    let mut flow = Flow {
        inference,
        id,
        function,
        analysis,
        definitions: function.definitions().into(),
        types: ValueMap::new(function, (0, Type::ANY)),
        visit: 0,
        samples: FxHashMap::default(),
        blocks: SecondaryMap::new(),
        growths: SecondaryMap::new(),
        pending: BTreeSet::from([0]),
    };
    flow.blocks[ENTRY] = Some(BlockTypes { entry: params, ..BlockTypes::default() });
    while let Some(rank) = flow.pending.pop_first() {
        flow.block(analysis.cfg.order[rank]);
    }
    // Types only grow as they are followed, so a narrower start means following them again.
    for param in flow.turning_float() {
        flow.inference.summaries[id].stale |= flow.inference.turn_float.insert((id, param));
    }
    Typing { blocks: flow.blocks }
}

/// Whether a branch on the primitive's result can tell something of its operands.
pub fn teaches(core: Core) -> bool {
    use Core::*;
    matches!(core, Truth | Not | IsUnset | IsKind | Eq | Ne | Same | Lt | Le | Gt | Ge)
}

impl Flow<'_, '_> {
    fn get(&self, value: Value) -> Type {
        match self.inference.module.constants.get(value) {
            Some(text @ Const::Str(_)) => Type { texts: Texts::of(value), ..Type::of_constant(text) },
            Some(constant) => Type::of_constant(constant),
            None if self.types[value].0 == self.visit => self.types[value].1,
            None => Type::ANY,
        }
    }

    fn set(&mut self, value: Value, of: Type) {
        if !value.is_constant() {
            self.types[value] = (self.visit, of);
        }
    }

    fn block(&mut self, block: Block) {
        let (data, analysis) = (&self.function.blocks[block], self.analysis);
        let entry = self.blocks[block].as_ref().map(|typed| typed.entry.clone()).unwrap_or_default();
        self.visit += 1;
        data.params
            .iter()
            .chain(&analysis.live.inherited[block])
            .zip(entry)
            .for_each(|(&value, of)| self.set(value, of));

        let mut insts = Vec::with_capacity(data.insts.len());
        let mut edges = [None, None];
        for (position, inst) in data.insts.iter().enumerate() {
            if let Some(failed) = self.function.handler(block, position) {
                edges[1] = Some(self.passed(failed));
            }
            let mut typed = self.inst(block, inst);
            if inst.op == Op::Prim(Dynamic::TableGet.into()) && !self.must_be_set(block, position) {
                typed.results[0].kinds |= Kinds::NULL;
            }
            if discards_global(analysis, block, position, inst) {
                typed.results[0] = Type::ANY;
            }
            inst.args.iter().zip(&typed.args).for_each(|(&arg, &of)| self.narrow(arg, of));
            if typed.results.iter().any(|result| result.is_never())
                || inst.args.iter().any(|&arg| self.get(arg).is_never())
            {
                break;
            }
            inst.results.iter().zip(&typed.results).for_each(|(&result, &of)| self.set(result, of));
            insts.push(typed);
        }
        if insts.len() == data.insts.len() {
            match &data.terminator {
                Terminator::Jump(edge) | Terminator::Check([edge, _]) => edges[0] = Some(self.passed(edge)),
                Terminator::Branch(test, both) => edges = [0, 1].map(|side| self.branch(*test, side == 0, &both[side])),
                Terminator::Return(values) => {
                    let results: Vec<_> = values.iter().map(|&value| self.get(value)).collect();
                    self.inference.returned(self.id, &results);
                }
                Terminator::TailCall(call) => {
                    let mut results = self.inst(block, call).results.to_vec();
                    results.resize(self.function.width, Type::of(Kinds::NULL));
                    self.inference.returned(self.id, &results);
                }
                Terminator::Raise | Terminator::Unreachable => {}
            }
        }
        let mut confined = [Vec::new(), Vec::new()];
        for ((edge, passed), confined) in data.terminator.edges().iter().zip(&mut edges).zip(&mut confined) {
            let Some(passed) = passed else { continue };
            if !matches!(data.terminator, Terminator::Check(_)) {
                *confined = self.confine(edge.to, passed);
            }
            self.arrive(block, edge.to, passed);
        }
        if let Some(typed) = &mut self.blocks[block] {
            (typed.insts, typed.edges, typed.confined) = (insts, edges, confined);
        }
    }

    /// Expects modest integers for the parameters that turn float, and gives the positions that this narrows.
    fn confine(&self, to: Block, passed: &mut [Type]) -> Vec<usize> {
        let mut confined = Vec::new();
        for (position, (&param, ty)) in self.function.blocks[to].params.iter().zip(passed).enumerate() {
            let modest = ty.between(-MODEST, MODEST);
            if modest != *ty && modest.kinds == ty.kinds && self.inference.turn_float.contains(&(self.id, param)) {
                *ty = modest;
                confined.push(position);
            }
        }
        confined
    }

    /// The loops' parameters that may start as integers of any size, and that every pass makes floats.
    fn turning_float(&self) -> Vec<Value> {
        let mut found = Vec::new();
        for &header in self.analysis.loops.bodies.keys() {
            let Some(typed) = &self.blocks[header] else { continue };
            let latches =
                self.analysis.cfg.preds[header].iter().filter(|&&pred| self.analysis.cfg.goes_back(pred, header));
            let edges = latches.flat_map(|&pred| {
                let passed = self.blocks[pred].iter().flat_map(|typed| &typed.edges);
                self.function.blocks[pred].terminator.edges().iter().zip(passed).filter(|(edge, _)| edge.to == header)
            });
            let passed: Vec<_> = edges.filter_map(|(_, passed)| passed.as_ref()).collect();
            for (position, (&param, &ty)) in self.function.blocks[header].params.iter().zip(&typed.entry).enumerate() {
                let floats = !passed.is_empty() && passed.iter().all(|types| types[position].kinds == Kinds::FLOAT);
                found.extend((floats && ty.modest() != ty).then_some(param));
            }
        }
        found
    }

    /// Whether an instruction's result being unset is an error that no `try` here expects.
    fn must_be_set(&self, block: Block, position: usize) -> bool {
        let data = &self.function.blocks[block];
        let next =
            data.insts.get(position + 1).filter(|next| next.args.first() == data.insts[position].results.first());
        match (next.and_then(Inst::core), &data.terminator) {
            (Some(Core::Require), Terminator::Check(_)) => position + 2 < data.insts.len(),
            (Some(Core::Require), _) => true,
            (Some(Core::IsUnset), Terminator::Branch(_, [unset, _])) => {
                matches!(self.function.blocks[unset.to].terminator, Terminator::Unreachable)
            }
            _ => false,
        }
    }

    /// Records that a value, which may be an operand twice over, is also of this type.
    fn narrow(&mut self, value: Value, of: Type) {
        self.set(value, self.get(value).only(of.kinds).between(of.low, of.high));
    }

    fn passed(&self, edge: &Edge) -> Vec<Type> {
        edge.args.iter().chain(&self.analysis.live.inherited[edge.to]).map(|&value| self.get(value)).collect()
    }

    fn arrive(&mut self, from: Block, to: Block, passed: &[Type]) {
        let Some(typed) = &mut self.blocks[to] else {
            self.blocks[to] = Some(BlockTypes { entry: passed.to_vec(), ..BlockTypes::default() });
            self.pending.insert(self.analysis.cfg.rank(to));
            return;
        };
        let repeats = self.analysis.cfg.goes_back(from, to);
        let widened =
            if repeats && self.growths[to] >= EXACT_PASSES { self.function.blocks[to].params.len() } else { 0 };
        let mut grew = false;
        for (position, (old, &new)) in typed.entry.iter_mut().zip(passed).enumerate() {
            let joined = self.inference.heap.join(*old, new);
            grew |= joined != *old;
            *old = if position < widened { joined.widened(*old) } else { joined };
        }
        if grew {
            self.growths[to] = self.growths[to].saturating_add(repeats.into());
            self.pending.insert(self.analysis.cfg.rank(to));
        }
    }

    /// The types along one edge of a branch, unless it cannot be taken.
    fn branch(&mut self, test: Value, truth: bool, edge: &Edge) -> Option<Vec<Type>> {
        let mut learned = SmallVec::<[(Value, Type); 4]>::new();
        self.learn(test, truth, &mut learned);
        if learned.iter().any(|(_, of)| of.is_never()) {
            return None;
        }
        let before: SmallVec<[_; 4]> = learned.iter().map(|&(value, _)| (value, self.get(value))).collect();
        learned.into_iter().for_each(|(value, of)| self.narrow(value, of));
        let passed = self.passed(edge);
        before.into_iter().for_each(|(value, of)| self.set(value, of));
        passed.iter().all(|of| !of.is_never()).then_some(passed)
    }

    /// What follows from a boolean having this truth.
    fn learn(&self, test: Value, truth: bool, learned: &mut SmallVec<[(Value, Type); 4]>) {
        learned.push((test, self.get(test).between(truth.into(), truth.into())));
        let Some(inst) = self.definitions.get(test).copied().flatten() else { return };
        let (Some(core), Some(&first), Some(&last)) =
            (inst.core().filter(|&core| teaches(core)), inst.args.first(), inst.args.last())
        else {
            return;
        };
        let (a, b) = (self.get(first), self.get(last));
        let split = |kinds: Kinds, inside: bool| (first, a.only(if inside { kinds } else { Kinds::ANY - kinds }));
        match core {
            Core::Truth | Core::Not if a.kinds == Kinds::BOOL => {
                self.learn(first, truth == (core == Core::Truth), learned)
            }
            Core::Truth | Core::Not if truth == (core == Core::Truth) => learned.push(split(Kinds::NULL, false)),
            Core::IsUnset if truth => learned.push(split(Kinds::NULL, true)),
            Core::IsKind => learned.extend(b.constant().map(|kinds| split(Kinds(kinds as u16), truth))),
            Core::Eq | Core::Ne if b.kinds == Kinds::NULL && !a.meets(Kinds::FOREIGN) => {
                learned.push(split(Kinds::NULL, truth == (core == Core::Eq)));
            }
            _ if compares_integers(core, a, b) => {
                let (a, b) = ranges::assume(if truth { core } else { ranges::negated(core) }, a, b);
                learned.extend([(first, a), (last, b)]);
            }
            _ => {}
        }
    }

    /// Whether a subtraction is `(a | b) - (a & b)`, of integers that are not negative: an exclusive or.
    fn is_exclusive_or(&self, inst: &Inst) -> bool {
        let made = |position: usize, core| {
            let definition = self.definitions.get(inst.args[position]).copied().flatten();
            definition.filter(|it| it.core() == Some(core)).map(|it| [it.args[0], it.args[1]])
        };
        let Some([a, b]) = made(0, Core::BitOr) else { return false };
        self.get(inst.args[0]).low >= 0 && made(1, Core::BitAnd).is_some_and(|both| both == [a, b] || both == [b, a])
    }

    /// The least that `a - b` can be, when the branch into `block` compared them, or it is an exclusive or.
    fn difference_floor(&self, block: Block, inst: &Inst) -> Option<i64> {
        let is_word = |&arg: &Value| self.get(arg).within(Kinds::WORD);
        if inst.core() == Some(Core::Sub) && inst.args.iter().all(is_word) && self.is_exclusive_or(inst) {
            return Some(0);
        }
        let (Some(Core::Sub), &[pred]) = (inst.core(), self.analysis.cfg.preds[block].as_slice()) else { return None };
        let Terminator::Branch(test, [yes, _]) = &self.function.blocks[pred].terminator else { return None };
        let comparison = self.definitions.get(*test).copied().flatten()?;
        let core = comparison.core().filter(|core| matches!(core, Core::Lt | Core::Le | Core::Gt | Core::Ge))?;
        let same_way = comparison.args == inst.args;
        let reversed = comparison.args.iter().rev().eq(&inst.args);
        match if yes.to == block { core } else { ranges::negated(core) } {
            Core::Gt if same_way => Some(1),
            Core::Ge if same_way => Some(0),
            Core::Lt if reversed => Some(1),
            Core::Le if reversed => Some(0),
            _ => None,
        }
    }

    fn inst(&mut self, block: Block, inst: &Inst) -> InstTypes {
        let mut typed =
            InstTypes { args: inst.args.iter().map(|&arg| self.get(arg)).collect(), ..InstTypes::default() };
        let (id, floor) = (self.id, self.difference_floor(block, inst));
        let inference = &mut *self.inference;
        match inst.op {
            Op::Prim(prim) => {
                let result = inference.primitive(id, inst, prim, &mut typed, floor);
                typed.results.push(result);
            }
            Op::Call(callee) => typed.results = inference.call(id, callee, &typed.args).into(),
            Op::Load(global) | Op::Take(global) => typed.results.push(inference.read(id, Source::Global(global))),
            // This only marks the memory of a spilled local as empty, while a value holds the local.
            Op::Put(global)
                if inst.args[0] == Value::UNSET && inference.module.globals[global].role != Role::Lasting => {}
            // The global only lets go of a list, and is not read before it is set again.
            Op::Store(global) if inference.module.constants.get(inst.args[0]) == Some(&Const::Address(global)) => {}
            Op::Store(global) | Op::Put(global) => {
                inference.globals[global] = inference.heap.join(inference.globals[global], typed.args[0]).unbounded();
            }
            Op::Sample => {
                self.samples.insert(inst.results[0], typed.args[0]);
                typed.results.push(Type::of(Kinds::NULL));
            }
            Op::Hint => {
                let sample = self.samples.get(&inst.args[1]).filter(|sample| sample.kinds != Kinds::NULL);
                typed.results.push(sample.map_or(Type::ANY, |sample| sample.unbounded().any_length()));
            }
            Op::Get(_) | Op::Set(_) | Op::CheckStack => {}
        }
        typed
    }
}

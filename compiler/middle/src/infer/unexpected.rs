//! What a run is not expected to do, which is to call a relay.
//!
//! One relay does nothing, and marks code as unlikely. Prediction stops at such a mark, unless some of the program's work
//! lies only beyond it. The others lead to any section, with any arguments. Those sections are followed last, when they
//! can no longer change the types of the functions that typed code is already for.

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;
use xppc_abi::{Flags, Kinds};

use super::Inference;
use super::types::Type;
use super::typing::Typing;
use crate::ir::{Block, FuncId, Inst, Op, Terminator};

/// After so many rounds a function's marks are passed all at once, so that a series of them takes no more.
pub const CAREFUL_ROUNDS: usize = 4;

#[derive(Default)]
pub struct Unexpected {
    /// The kinds of the arguments that each caller gives each relay, until those are followed.
    calls: BTreeMap<(FuncId, FuncId), Vec<Type>>,
    pub is_followed: bool,
    /// The marks that are expected after all, by their functions and numbers.
    passed: FxHashSet<(FuncId, i64)>,
}

impl Inference<'_> {
    /// The results of a call of a relay. Typed code ends before a call that has a result of no type.
    pub(super) fn call_relay(&mut self, caller: FuncId, relay: FuncId, args: &[Type]) -> Vec<Type> {
        if self.is_mark(relay)
            && args[0].constant().is_some_and(|mark| self.unexpected.passed.contains(&(caller, mark)))
        {
            return Vec::new();
        }
        // With no alias classes, what any section stores is not taken to be in the caller's containers.
        let args: Vec<_> = args.iter().map(|arg| Type::of(arg.kinds)).collect();
        if self.unexpected.is_followed {
            self.offer(relay, &args);
        } else {
            self.unexpected.calls.insert((caller, relay), args);
        }
        vec![Type::NEVER; self.module.functions[relay].width.max(1)]
    }

    /// Offers the calls that have been left out, and says whether there are any.
    pub(super) fn offer_unexpected_calls(&mut self) -> bool {
        let (module, graph) = (self.module, self.graph);
        let dispatches = |id: FuncId| module.functions[id].likely_callees.is_some() && !graph.calls[id].is_empty();
        for &id in &graph.order {
            let repeats = graph.is_hot(id) || !self.analyses.of(id).loops.bodies.is_empty();
            let summary = &mut self.summaries[id];
            summary.settled = summary.params.is_some() && repeats && !dispatches(id);
            summary.stale |= dispatches(id);
        }
        (self.unexpected.is_followed, self.heap.ignores_strangers) = (true, true);
        std::mem::take(&mut self.unexpected.calls).into_iter().for_each(|((_, relay), args)| self.offer(relay, &args));
        if let Some(id) = module.call_section {
            self.offer(id, &[Type::of(Kinds::INT), Type::of(Kinds::LIST)]);
        }
        graph.order.iter().copied().any(dispatches)
    }

    fn is_mark(&self, callee: FuncId) -> bool {
        self.graph.calls[callee].is_empty() && self.module.relays.contains(&callee)
    }

    fn mark(&self, inst: &Inst) -> Option<i64> {
        let is_mark = matches!(inst.op, Op::Call(callee) if self.is_mark(callee));
        self.module.constants.as_int(*inst.args.first().filter(|_| is_mark)?)
    }

    /// Expects the marks that stand before work which nothing else leads to, and says whether there are any. Unless it
    /// `is_careful`, it also expects those within that work.
    pub(super) fn pass_marks(&mut self, is_careful: bool) -> bool {
        let before = self.unexpected.passed.len();
        for &id in &self.graph.order {
            let Some(typing) = self.typings[id].as_ref().filter(|_| !self.summaries[id].settled) else { continue };
            let function = &self.module.functions[id];
            let stop = |block: Block| function.blocks[block].insts.get(typing.blocks[block].as_ref()?.insts.len());
            let stops = function.blocks.keys().filter_map(|block| Some((block, self.mark(stop(block)?)?)));
            let mut stops = stops.peekable();
            if stops.peek().is_none() {
                continue;
            }
            let (hiding, mut marks) = (self.hiding_work(id, typing), Vec::new());
            if is_careful {
                marks.extend(stops.filter(|(block, _)| hiding.contains(block)).map(|(_, mark)| mark));
            } else {
                marks.extend(
                    hiding.iter().flat_map(|&block| &function.blocks[block].insts).filter_map(|inst| self.mark(inst)),
                );
            }
            self.summaries[id].stale |= !marks.is_empty();
            self.unexpected.passed.extend(marks.into_iter().map(|mark| (id, mark)));
        }
        self.unexpected.passed.len() > before
    }

    /// The blocks whose ends are not reached, and that lead through others like them to work that is not reached either:
    /// a loop, its second pass, a section that may have one, or the function's end.
    fn hiding_work(&self, id: FuncId, typing: &Typing) -> FxHashSet<Block> {
        let (function, cfg) = (&self.module.functions[id], &self.analyses.of(id).cfg);
        let is_finished = |block: Block| {
            typing.blocks[block].as_ref().is_some_and(|typed| typed.insts.len() == function.blocks[block].insts.len())
        };
        let returns =
            |block: Block| matches!(function.blocks[block].terminator, Terminator::Return(_) | Terminator::TailCall(_));
        let has_returned = cfg.order.iter().any(|&block| returns(block) && is_finished(block));
        let latches =
            |header: Block| cfg.preds[header].iter().copied().filter(move |&pred| cfg.goes_back(pred, header));
        let is_work = |block: Block| {
            let data = &function.blocks[block];
            let called = data.insts.iter().filter_map(|inst| if let Op::Call(id) = inst.op { Some(id) } else { None });
            (returns(block) && !has_returned)
                || called.chain(data.terminator.tail_callee()).any(|callee| self.is_unseen_work(callee))
        };
        let mut pending: Vec<_> = cfg.order.iter().copied().filter(|&block| is_work(block)).collect();
        // Typed code would gain nothing in a loop that runs a computed statement or Python code.
        let reflects = |header: Block| {
            let body = self.analyses.of(id).loops.bodies.get(&header).into_iter().flatten();
            body.flat_map(|&block| &function.blocks[block].insts).any(|inst| inst.has(Flags::SCOPES))
        };
        let never_repeats =
            |&header: &Block| cfg.is_header(header) && !latches(header).any(is_finished) && !reflects(header);
        pending.extend(cfg.order.iter().copied().filter(never_repeats).flat_map(latches));
        let mut hiding = FxHashSet::default();
        while let Some(block) = pending.pop() {
            if !is_finished(block) && hiding.insert(block) && typing.blocks[block].is_none() {
                pending.extend(cfg.preds[block].iter().copied());
            }
        }
        hiding
    }

    fn is_unseen_work(&self, callee: FuncId) -> bool {
        let may_repeat = !self.graph.calls[callee].is_empty() || !self.analyses.of(callee).loops.bodies.is_empty();
        may_repeat && self.summaries[callee].params.is_none() && !self.module.relays.contains(&callee)
    }
}

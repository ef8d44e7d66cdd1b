//! Innermost loops that count.
//!
//! The limit of such a loop is lowered to what the lists in view allow, so that one test stands for
//! all their bounds checks. A pass beyond the lowered limit is left to generic code.
//!
//! ```text
//! whl (i < n) { a[i] + b[i + 1] }    =>    stop = min(n, len a, len b - 1); whl (i < stop) { ... }
//! ```

use std::collections::BTreeSet;

use cranelift_codegen::ir::InstBuilder;
use xppc_abi::{Core, Kinds};

use super::Translator;
use super::hoist::Wanted;
use crate::Subject;
use crate::emit::Reg;
use xppc_middle::ir::{Block, Exit, Value};

/// The test that starts each pass of a loop: `counter < limit`, or `<=`.
#[derive(Clone, Copy)]
pub struct Count {
    pub counter: Value,
    limit: Value,
    inclusive: bool,
}

/// While a counter is below `stop`, its loop goes on and the views' reaches hold.
#[derive(Clone, Copy)]
pub struct Stop {
    pub counter: Value,
    pub stop: Reg,
}

impl Translator<'_, '_, '_> {
    pub(super) fn count(&mut self, header: Block) -> Option<Count> {
        let Subject { function, analysis, definitions, .. } = self.job.subject;
        let (data, body) = (&function.blocks[header], &analysis.loops.bodies[&header]);
        let Exit::Branch(test, [yes, no]) = &data.exit else { return None };
        let (inst, typed) =
            data.insts.iter().zip(&self.typed(header).insts).find(|(inst, _)| inst.results[..] == [*test])?;
        let core = inst.core().filter(|core| matches!(core, Core::Lt | Core::Le))?;
        let (counter, limit) = (inst.args[0], inst.args[1]);
        let fixed = self.invariant(header, limit);
        let is_length = definitions.get(limit).copied().flatten().is_some_and(|inst| inst.core() == Some(Core::Len));
        let counts = data.params.contains(&counter)
            && typed.args.iter().all(|ty| ty.kinds == Kinds::INT)
            && self.state.get(&counter).is_some_and(|held| held.ty.kinds == Kinds::INT)
            && fixed.map_or(is_length && core == Core::Lt, |held| held.ty.kinds == Kinds::INT)
            && body.contains(&yes.to)
            && !body.contains(&no.to);
        counts.then_some(Count { counter, limit, inclusive: core == Core::Le })
    }

    /// What an index adds to a counter, if that is a constant.
    pub(super) fn offset_from(&self, counter: Value, index: Value) -> Option<i64> {
        let Subject { module, definitions, .. } = self.job.subject;
        if index == counter {
            return Some(0);
        }
        let inst = definitions.get(index).copied().flatten()?;
        let small = |value| module.constants.as_int(value).filter(|number| number.unsigned_abs() < 1 << 20);
        match (inst.core()?, &inst.args[..]) {
            (Core::Add, &[a, b]) if a == counter => small(b),
            (Core::Add, &[a, b]) if b == counter => small(a),
            (Core::Sub, &[a, b]) if a == counter => small(b).map(|number| -number),
            _ => None,
        }
    }

    /// The blocks after the header that every whole pass runs.
    pub(super) fn unavoidable(&self, header: Block) -> BTreeSet<Block> {
        let Subject { function, analysis, .. } = self.job.subject;
        let body = &analysis.loops.bodies[&header];
        // A block is passed by unless every edge before it leads no further than it.
        let (mut furthest, mut blocks) = (0, BTreeSet::new());
        for (position, &block) in body.iter().enumerate() {
            if position > 0 && furthest == position {
                blocks.insert(block);
            }
            let targets =
                function.blocks[block].exit.edges().iter().filter_map(|edge| body.binary_search(&edge.to).ok());
            furthest = targets.map(|target| if target == 0 { body.len() } else { target }).fold(furthest, usize::max);
        }
        blocks
    }

    /// How many passes a loop is likely to make, if it steps by one and has no other way out.
    pub(super) fn likely_passes(&mut self, header: Block) -> Option<Reg> {
        let Subject { function, analysis, definitions, .. } = self.job.subject;
        let (data, body) = (&function.blocks[header], &analysis.loops.bodies[&header]);
        let edges = || body[1..].iter().flat_map(|&block| function.blocks[block].exit.edges());
        let fails = |block: Block| matches!(function.blocks[block].exit, Exit::Unreachable);
        let Exit::Branch(test, _) = data.exit else { return None };
        let test = definitions.get(test).copied().flatten()?;
        let step = match test.core()? {
            Core::Lt | Core::Le => 1,
            Core::Gt | Core::Ge => -1,
            _ => return None,
        };
        let (counter, limit) = (test.args[0], test.args[1]);
        let place = data.params.iter().position(|&param| param == counter)?;
        let ends = [*self.state.get(&counter)?, self.invariant(header, limit)?];
        let counts = ends.iter().all(|end| end.ty.kinds == Kinds::INT)
            && edges().all(|edge| body.contains(&edge.to) || fails(edge.to))
            && edges().all(|edge| edge.to != header || self.offset_from(counter, edge.args[place]) == Some(step));
        counts.then(|| {
            let [first, last] = ends.map(|end| self.code.payload(end));
            let distance = self.code.ins().isub(last, first);
            let distance = self.code.ins().imul_imm_s(distance, step);
            self.code.ins().iadd_imm_s(distance, i64::from(matches!(test.core(), Some(Core::Le | Core::Ge))))
        })
    }

    pub(super) fn lower_limit(
        &mut self,
        header: Block,
        Count { counter, limit, inclusive }: Count,
        lists: &[Wanted],
    ) -> Option<Stop> {
        let reaching = || lists.iter().enumerate().filter_map(|(number, wanted)| Some((number, wanted.reach?)));
        let mut stops = Vec::new();
        for (number, reach) in reaching() {
            stops.push(self.code.ins().iadd_imm_s(self.views[number].length, -reach));
        }
        let mut stop = stops.into_iter().reduce(|a, b| self.code.ins().smin(a, b))?;
        if let Some(limit) = self.invariant(header, limit) {
            let (limit, step) = (self.code.payload(limit), i64::from(inclusive));
            let last = self.code.ins().iadd_imm_s(stop, -step);
            let last = self.code.ins().smin(last, limit);
            stop = self.code.ins().iadd_imm_s(last, step);
        } else {
            let measured = self.job.subject.definitions[limit].map(|length| self.first_of(length.args[0]));
            if !reaching().any(|(number, reach)| Some(lists[number].list) == measured && reach >= 0) {
                return None;
            }
        }
        reaching().for_each(|(number, reach)| self.views[number].covers = Some((counter, reach)));
        Some(Stop { counter, stop: self.code.opaque_copy(stop) })
    }
}

//! The part of the IR that a unit is made from, with all that is known of it.

use xppc_middle::Analysed;
use xppc_middle::infer::{BlockTypes, Prediction, Type, Typing};
use xppc_middle::ir::{Block, ENTRY, FuncId, Function, Module, Value};
use xppc_middle::ownership::Analysis;

use crate::ir::{Form, Part, Specialisation, Unit};
use crate::plan::Plan;

#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub unit: Unit,
    pub module: &'a Module,
    pub function: &'a Function,
    pub analysis: &'a Analysis,
    /// The unit's blocks, in order.
    pub blocks: &'a [Block],
    /// The values that are live all through a loop, and so stay in the frame.
    residents: &'a [Value],
    typing: &'a Typing,
    analysed: &'a Analysed,
    plan: &'a Plan,
}

fn parameters(analysed: &Analysed, id: FuncId, specialisation: Specialisation) -> Option<&[Type]> {
    Some(&analysed.predictions[specialisation].functions[id].as_ref()?.blocks[ENTRY].as_ref()?.entry)
}

/// The forms in which a function's typed code takes its arguments.
pub fn signature(analysed: &Analysed, id: FuncId, specialisation: Specialisation) -> Vec<Form> {
    parameters(analysed, id, specialisation).unwrap_or_default().iter().map(|&ty| Form::of(ty)).collect()
}

impl<'a> Source<'a> {
    pub fn new(analysed: &'a Analysed, plan: &'a Plan, unit: Unit) -> Self {
        let (module, analysis) = (&analysed.module, analysed.analyses.of(unit.id));
        let blocks = match unit.part {
            Part::Loop(header) => &analysis.loops.bodies[&header],
            _ => &analysis.cfg.order,
        };
        let typing = analysed.predictions[unit.specialisation].functions[unit.id].as_ref();
        Self {
            unit,
            module,
            function: &module.functions[unit.id],
            analysis,
            blocks,
            residents: &analysis.live.inherited[blocks[0]],
            typing: typing.expect("the plan has only functions with types"),
            analysed,
            plan,
        }
    }

    pub fn prediction(&self) -> &'a Prediction {
        &self.analysed.predictions[self.unit.specialisation]
    }

    pub fn types(&self, block: Block) -> &'a BlockTypes {
        self.typing.blocks[block].as_ref().expect("only a block with types is entered")
    }

    /// Whether a block is in the unit, and is expected to run.
    pub fn includes(&self, block: Block) -> bool {
        self.blocks.binary_search(&block).is_ok() && self.typing.blocks[block].is_some()
    }

    pub fn is_resident(&self, value: Value) -> bool {
        self.residents.binary_search(&value).is_ok()
    }

    /// The types for which a function has typed code.
    pub fn parameters(&self, callee: FuncId) -> Option<&'a [Type]> {
        let specialisation = self.unit.specialisation;
        parameters(self.analysed, callee, specialisation)
            .filter(|_| self.plan.functions.contains(&(callee, specialisation)))
    }

    /// Whether a block is in an innermost loop, and a value comes from before that.
    pub fn is_loop_invariant(&self, block: Block, value: Value) -> bool {
        let Analysis { loops, live, .. } = self.analysis;
        // Blocks are numbered in order, so an innermost loop's header is the last before its body.
        loops.bodies.range(..=block).next_back().is_some_and(|(&header, body)| {
            body.binary_search(&block).is_ok()
                && loops.is_innermost(header)
                && live.inherited[header].binary_search(&value).is_ok()
        })
    }
}

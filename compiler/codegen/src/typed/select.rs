//! Replaces a branch between two short pieces of integer arithmetic by doing both and choosing the
//! results, which costs a little always and saves a misprediction often.
//!
//! The arm that is not taken works on operands that its types did not allow for, so each arm is
//! compiled for the types before the branch. If it overflows, generic code takes the branch.

use cranelift_codegen::ir::InstBuilder;
use xppc_abi::{Core, Kinds};

use super::held::{Form, Held};
use super::{State, Translator};
use crate::Subject;
use crate::emit::Reg;
use xppc_middle::infer::{InstTypes, Type, WHOLE, range_of};
use xppc_middle::ir::{Block, Edge, Exit, Inst, Value};

const MOST_INSTRUCTIONS: usize = 3;
const MOST_CHOICES: usize = 3;

/// One side of a branch: its instructions, and the edge by which it reaches the join.
struct Arm<'a> {
    block: Option<Block>,
    insts: &'a [Inst],
    typed: &'a [InstTypes],
    edge: &'a Edge,
}

impl<'a> Translator<'a, '_, '_> {
    fn arm(&self, edge: &'a Edge) -> Arm<'a> {
        let Subject { function, analysis, .. } = self.job.subject;
        let data = &function.blocks[edge.to];
        match &data.exit {
            Exit::Jump(onward)
                if analysis.cfg.preds[edge.to].len() == 1 && data.params.is_empty() && self.includes(edge.to) =>
            {
                Arm { block: Some(edge.to), insts: &data.insts, typed: &self.typed(edge.to).insts, edge: onward }
            }
            _ => Arm { block: None, insts: &[], typed: &[], edge },
        }
    }

    /// Whether the arm can run when it is not taken, cheaply and with no guard but for overflow.
    fn is_cheap(&self, arm: &Arm) -> bool {
        let constants = &self.job.subject.module.constants;
        // An instruction's types may be narrower than its operands', which takes a guard.
        let needs_no_guard =
            |(arg, ty): (&Value, &Type)| self.state.get(arg).is_none_or(|held| held.ty.within(ty.kinds));
        let cheap = |(inst, typed): (&Inst, &InstTypes)| {
            let second = inst.args.get(1).and_then(|&arg| constants.as_int(arg));
            let allowed = match inst.core() {
                Some(Core::Add | Core::Sub | Core::Neg | Core::BitAnd | Core::BitOr | Core::BitXor) => true,
                Some(Core::Mul) => {
                    inst.args.iter().any(|&arg| constants.as_int(arg).is_some_and(|factor| factor.unsigned_abs() < 256))
                }
                Some(Core::FloorDiv | Core::Mod) => {
                    second.is_some_and(|divisor| divisor > 0 && divisor.count_ones() == 1)
                }
                Some(Core::Shr) => second.is_some_and(|places| (0..64).contains(&places)),
                _ => false,
            };
            allowed
                && typed.results[0].kinds == Kinds::INT
                && typed.args.iter().all(|ty| ty.within(WHOLE))
                && inst.args.iter().zip(&typed.args).all(needs_no_guard)
        };
        let completes = arm.block.is_none_or(|block| self.typed(block).edges[0].is_some());
        completes && arm.insts.len() <= MOST_INSTRUCTIONS && arm.insts.iter().zip(arm.typed).all(cheap)
    }

    /// Whether a test asks for one remainder among many. A branch on that is well predicted, and
    /// does not wait for the division.
    fn is_lopsided(&self, test: Value) -> bool {
        let Subject { module, definitions, .. } = self.job.subject;
        let made_by = |value: Value, cores: &[Core]| {
            definitions.get(value).copied().flatten().filter(|inst| inst.core().is_some_and(|it| cores.contains(&it)))
        };
        let mut operands = made_by(test, &[Core::Eq, Core::Ne, Core::Same]).into_iter().flat_map(|inst| &inst.args);
        operands.any(|&operand| {
            made_by(operand, &[Core::Mod]).is_some_and(|rest| module.constants.as_int(rest.args[1]).is_none())
        })
    }

    /// Ends the current block without a branch, if it can, and says whether it did.
    pub(super) fn select(&mut self, condition: Reg) -> bool {
        let function = self.job.subject.function;
        let Exit::Branch(test, edges) = &function.blocks[self.block].exit else { return false };
        if self.is_lopsided(*test) {
            return false;
        }
        let [yes, no] = edges.each_ref().map(|edge| self.arm(edge));
        let to = yes.edge.to;
        let both_run = self.typed(self.block).edges.iter().all(Option::is_some);
        if to != no.edge.to || !both_run || !self.includes(to) || !self.is_cheap(&yes) || !self.is_cheap(&no) {
            return false;
        }
        let blocks = [Some(self.block), yes.block, no.block].into_iter().flatten();
        if blocks.flat_map(|block| &self.typed(block).confined).any(|positions| !positions.is_empty()) {
            return false;
        }
        let pairs = || yes.edge.args.iter().zip(&no.edge.args).zip(&self.typed(to).entry);
        let choices: Vec<_> = pairs().filter(|((a, b), _)| a != b).map(|(_, &ty)| ty).collect();
        let fits_a_register = |&ty: &Type| !ty.meets(Kinds::COUNTED | Kinds::FLOAT) && Form::of(ty) != Form::Number;
        if choices.len() > MOST_CHOICES || !choices.iter().all(fits_a_register) {
            return false;
        }

        let mut results = State::new();
        for (inst, typed) in [&yes, &no].into_iter().flat_map(|arm| arm.insts.iter().zip(arm.typed)) {
            let [a, b] = [inst.args[0], inst.args[inst.args.len() - 1]].map(|arg| self.operand(&results, arg));
            let core = inst.core().expect("the arm is arithmetic");
            let (ty, may_overflow) = range_of(core, a.ty, b.ty);
            let ty = if may_overflow && !typed.overflows { Type::of(Kinds::INT) } else { ty };
            results.insert(inst.results[0], self.on_integers(core, a, b, ty, may_overflow && typed.overflows));
        }
        let mut args = Vec::new();
        for ((&a, &b), &ty) in yes.edge.args.iter().zip(&no.edge.args).zip(&self.typed(to).entry) {
            let (taken, other) = (self.operand(&results, a), self.operand(&results, b));
            if a == b {
                args.push((a, taken));
                continue;
            }
            let regs = self.code.convert(taken, ty).regs().into_iter().zip(self.code.convert(other, ty).regs());
            let regs: Vec<_> = regs.map(|(taken, other)| self.code.ins().select(condition, taken, other)).collect();
            args.push((Value::NULL, Held::new(ty, &regs)));
        }
        self.cross(to, args);
        true
    }

    fn operand(&mut self, results: &State, value: Value) -> Held {
        results.get(&value).copied().unwrap_or_else(|| self.get(value))
    }
}

//! Integer expressions that end in a remainder or a mask, such as `(seed * a + c) % m`.
//!
//! Their steps may outgrow 64 bits although the result cannot. The state holds the low word of such
//! a step, and a [`Wide`] has the rest. Cranelift computes a value only where it is used, so the
//! high word costs nothing until a remainder or a failed guard needs it.

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use xppc_abi::{Core, Kinds};

use super::Translator;
use super::held::{Held, INT};
use super::integers::Int;
use crate::emit::{Pair, Reg};
use crate::symbol::Routine;
use xppc_middle::infer::{InstTypes, Type};
use xppc_middle::ir::{Inst, Value};

/// How many instructions ahead the next step of an expression may be.
const FARTHEST_STEP: usize = 12;
/// The product of two integers up to this size fits 64 bits.
const HALF_WIDTH: u64 = 3_037_000_499;
const WIDEST: u128 = i128::MAX as u128;

/// An integer of 128 bits, less its low word.
#[derive(Clone, Copy)]
pub struct Wide {
    high: Reg,
    /// The most that its magnitude can be.
    bound: u128,
    /// Whether any step so far has outgrown 64 bits. Only a division asks.
    overflowed: Option<Reg>,
}

/// How an expression ends.
#[derive(Clone, Copy, PartialEq, Eq)]
enum End {
    /// It keeps some bits of the low word.
    Mask,
    /// A remainder, by this divisor if that is a constant.
    Division(Option<i64>),
}

fn is_step(core: Core) -> bool {
    matches!(core, Core::Add | Core::Sub | Core::BitOr | Core::BitXor)
}

impl Translator<'_, '_, '_> {
    fn literal(&self, value: Value) -> Option<i64> {
        self.job.subject.module.constants.as_int(value)
    }

    /// How an instruction brings an operand back within 64 bits, if it does.
    fn end(&self, inst: &Inst, typed: &InstTypes, operand: Value) -> Option<End> {
        let mut literals = inst.args.iter().filter_map(|&arg| self.literal(arg));
        match inst.core().filter(|_| typed.results[0].kinds == Kinds::INT)? {
            Core::Word => Some(End::Mask),
            Core::BitAnd => literals.any(|mask| mask >= 0).then_some(End::Mask),
            Core::Mod if inst.args[1] != operand && typed.args[1].kinds == Kinds::INT => Some(match literals.next() {
                Some(divisor @ 1..) if divisor.count_ones() == 1 => End::Mask,
                divisor => End::Division(divisor),
            }),
            _ => None,
        }
    }

    /// The end of the expression that is the only use of the result at a position.
    fn end_after(&self, position: usize) -> Option<End> {
        let (subject, typed) = (self.job.subject, &self.typed(self.block).insts);
        let insts = &subject.function.blocks[self.block].insts;
        let value = insts[position].results[0];
        let next = (position + 1..typed.len()).take(FARTHEST_STEP).find(|&at| insts[at].args.contains(&value))?;
        let (inst, step) = (&insts[next], subject.analysis.live.step(subject.function, self.block, next));
        if !step.released.contains(&value) && !step.moved.contains(&value) {
            return None;
        }
        let is_word =
            |(arg, ty): (&Value, &Type)| *arg == value || ty.kinds == Kinds::INT || self.wide.contains_key(arg);
        let goes_on = inst.core().is_some_and(is_step) && inst.args.iter().zip(&typed[next].args).all(is_word);
        if goes_on { self.end_after(next) } else { self.end(inst, &typed[next], value) }
    }

    /// Does the current instruction, if it is part of such an expression.
    pub(super) fn modular(&mut self, typed: &InstTypes) -> Option<Held> {
        let inst = self.current();
        let core = inst.core()?;
        if let Some(&operand) = inst.args.iter().find(|arg| self.wide.contains_key(arg)) {
            return Some(match self.end(inst, typed, operand) {
                Some(end) => self.reduce(core, end, typed),
                None => self.step(core, self.end_after(self.position).expect("an earlier step has looked ahead")),
            });
        }
        let shifts = core == Core::Shl && self.literal(inst.args[1]).is_some_and(|places| (1..64).contains(&places));
        let starts = matches!(core, Core::Add | Core::Sub | Core::Mul) || shifts;
        if !(starts && typed.overflows && typed.args.iter().all(|arg| arg.kinds == Kinds::INT)) {
            return None;
        }
        let end = self.end_after(self.position)?;
        // Numbers that a small divisor has left are not expected to overflow, and a guard is cheaper.
        let is_small = |number: i64| number.unsigned_abs() <= HALF_WIDTH;
        let has_small_factors = !shifts && inst.args.iter().filter_map(|&arg| self.literal(arg)).all(is_small);
        let stays_small = matches!(end, End::Division(Some(divisor)) if is_small(divisor) && has_small_factors);
        (!stays_small).then(|| self.step(core, end))
    }

    /// An operand's low word, and the rest of it.
    fn widened(&mut self, value: Value) -> (Reg, Wide) {
        let held = self.get(value);
        let Int { reg, low, high } = self.int(held);
        let bound = low.unsigned_abs().max(high.unsigned_abs()).into();
        let narrow = || Wide { high: self.code.ins().sshr_imm_u(reg, 63), bound, overflowed: None };
        (reg, self.wide.get(&value).copied().unwrap_or_else(narrow))
    }

    /// Guards that an operand fits its low word.
    fn settle(&mut self, value: Value) {
        let (low, wide) = self.widened(value);
        let sign = self.code.ins().sshr_imm_u(low, 63);
        let fits = match wide.overflowed {
            Some(overflowed) => self.code.equals(overflowed, 0),
            None => self.code.ins().icmp(IntCC::Equal, wide.high, sign),
        };
        self.guard(fits);
        self.wide.remove(&value);
    }

    fn step(&mut self, core: Core, end: End) -> Held {
        let inst = self.current();
        let (mut left, mut right) = (self.widened(inst.args[0]), self.widened(inst.args[1]));
        if matches!(core, Core::Add | Core::Sub) && left.1.bound.saturating_add(right.1.bound) > WIDEST {
            inst.args.iter().for_each(|&arg| self.settle(arg));
            (left, right) = (self.widened(inst.args[0]), self.widened(inst.args[1]));
        }
        let ((x, a), (y, b)) = (left, right);
        let (low, overflowed) = self.low_word(core, x, y, end != End::Mask);
        let (high, bound) = match core {
            Core::Mul => (self.code.ins().smulhi(x, y), a.bound * b.bound),
            Core::Shl => {
                let places = b.bound as i64;
                (self.code.ins().sshr_imm_u(x, 64 - places), a.bound << places)
            }
            Core::Add => {
                let (sum, carry) = (self.code.ins().iadd(a.high, b.high), self.code.below(low, x));
                let carry = self.code.ins().uextend(I64, carry);
                (self.code.ins().iadd(sum, carry), a.bound + b.bound)
            }
            Core::Sub => {
                let (difference, borrow) = (self.code.ins().isub(a.high, b.high), self.code.below(x, y));
                let borrow = self.code.ins().uextend(I64, borrow);
                (self.code.ins().isub(difference, borrow), a.bound + b.bound)
            }
            Core::BitOr => (self.code.ins().bor(a.high, b.high), a.bound.max(b.bound).saturating_mul(2)),
            _ => (self.code.ins().bxor(a.high, b.high), a.bound.max(b.bound).saturating_mul(2)),
        };
        let flags = [a.overflowed, b.overflowed, overflowed].into_iter().flatten();
        let overflowed = flags.reduce(|a, b| self.code.ins().bor(a, b));
        self.wide.insert(inst.results[0], Wide { high, bound, overflowed });
        Held::new(INT, &[low])
    }

    /// The low word of a step's result and, if it is `watched`, whether that lost anything.
    fn low_word(&mut self, core: Core, x: Reg, y: Reg, watched: bool) -> (Reg, Option<Reg>) {
        let (low, overflowed) = match core {
            Core::Add if watched => self.code.ins().sadd_overflow(x, y),
            Core::Sub if watched => self.code.ins().ssub_overflow(x, y),
            Core::Mul if watched => self.code.ins().smul_overflow(x, y),
            Core::Shl => {
                let shifted = self.code.ins().ishl(x, y);
                let restored = self.code.ins().sshr(shifted, y);
                return (shifted, watched.then(|| self.code.ins().icmp(IntCC::NotEqual, restored, x)));
            }
            _ => return (self.integer(core, Int::any(x), Int::any(y), false), None),
        };
        (low, Some(overflowed))
    }

    /// The last instruction of the expression.
    fn reduce(&mut self, core: Core, end: End, typed: &InstTypes) -> Held {
        let (args, ty) = (&self.current().args, typed.results[0]);
        let [a, b] = [args[0], args[args.len() - 1]].map(|arg| self.get(arg));
        let [a, b] = [a, b].map(|held| self.int(held));
        if end == End::Mask {
            let reg = self.integer(core, a, b, false);
            let mask = if core == Core::Mod { b.high - 1 } else { a.high.min(b.high) };
            let (low, high) = if core == Core::Word { (i32::MIN.into(), i32::MAX.into()) } else { (0, mask) };
            return self.as_predicted(Int { reg, low, high }, ty);
        }
        let (low, wide) = self.widened(args[0]);
        let narrow = |this: &mut Self| {
            let range = if typed.args[0].meets(Kinds::INT) { typed.args[0] } else { INT };
            let dividend = Int { reg: low, low: range.low, high: range.high };
            Held::new(ty, &[this.divide(dividend, b).1])
        };
        let Some(overflowed) = wide.overflowed else { return narrow(self) };
        let fits = self.code.equals(overflowed, 0);
        self.mostly(fits, ty, narrow, |this| {
            this.guard(b.reg);
            let rest = this.code.call_rarely(Routine::WideRemainder, &[low, wide.high, b.reg]);
            this.as_predicted(Int::any(rest.expect("it has a result").payload), ty)
        })
    }

    /// The predicted range takes no step to overflow, so it is checked.
    fn as_predicted(&mut self, number: Int, ty: Type) -> Held {
        self.confine(number, ty.low, ty.high);
        Held::new(ty, &[number.reg])
    }

    /// A value's true words, with a reference, if the state has only its low word.
    pub(super) fn whole(&mut self, value: Value, held: Held) -> Option<Pair> {
        let (high, low) = (self.wide.get(&value)?.high, self.code.payload(held));
        self.code.call_rarely(Routine::Wide, &[low, high])
    }
}

//! Integer expressions that end in a remainder or a mask, such as `(seed * a + c) % m`.
//!
//! Their steps may outgrow 64 bits although the result cannot. The path holds the low word of such a step, and a
//! [`Wide`] has the rest. Cranelift computes a value only where it is used, so the high word costs nothing until a
//! remainder or a side exit needs it.

use xppc_abi::{Core, Kinds};
use xppc_middle::infer::{InstTypes, Type};
use xppc_middle::ir::{self as source, Inst};

use super::integers::{confine, integer, remainder};
use crate::ir::{Arithmetic, Binary, Condition, Form, Op, Value};
use crate::specialise::context::{Context, Odds, Wide};
use crate::specialise::held::{Held, INT, Int};

/// The most steps that an expression has.
const MOST_STEPS: usize = 12;
/// The product of two integers up to this size fits 64 bits.
const HALF_WIDTH: u64 = 3_037_000_499;
const WIDEST: u128 = i128::MAX as u128;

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

fn literal(cx: &Context, value: source::Value) -> Option<i64> {
    cx.source.module.constants.as_int(value)
}

/// How an instruction brings an operand back within 64 bits, if it does.
fn end(cx: &Context, inst: &Inst, types: &InstTypes, operand: source::Value) -> Option<End> {
    let mut literals = inst.args.iter().filter_map(|&arg| literal(cx, arg));
    match inst.core().filter(|_| types.results[0].kinds == Kinds::INT)? {
        Core::Word => Some(End::Mask),
        Core::BitAnd => literals.any(|mask| mask >= 0).then_some(End::Mask),
        Core::Mod if inst.args[1] != operand && types.args[1].kinds == Kinds::INT => Some(match literals.next() {
            Some(divisor @ 1..) if divisor.count_ones() == 1 => End::Mask,
            divisor => End::Division(divisor),
        }),
        _ => None,
    }
}

/// The end of the expression that is the only use of a value, if that is within so many steps.
fn end_after(cx: &Context, value: source::Value, steps: usize) -> Option<End> {
    let (inst, types) = cx.uses.only(value).filter(|_| steps > 0)?;
    let is_word =
        |(arg, ty): (&source::Value, &Type)| *arg == value || ty.kinds == Kinds::INT || cx.notes.wide.contains_key(arg);
    let goes_on = inst.core().is_some_and(is_step) && inst.args.iter().zip(&types.args).all(is_word);
    if goes_on { end_after(cx, inst.results[0], steps - 1) } else { end(cx, inst, types, value) }
}

/// Does the current instruction, if it is part of such an expression.
pub fn inline(cx: &mut Context, types: &InstTypes) -> Option<Held> {
    let inst = cx.current();
    let core = inst.core()?;
    if let Some(&operand) = inst.args.iter().find(|arg| cx.notes.wide.contains_key(arg)) {
        return Some(match end(cx, inst, types, operand) {
            Some(end) => reduce(cx, core, end, types),
            None => {
                step(cx, core, end_after(cx, inst.results[0], MOST_STEPS).expect("an earlier step has looked ahead"))
            }
        });
    }
    let shifts = core == Core::Shl && literal(cx, inst.args[1]).is_some_and(|places| (1..64).contains(&places));
    let starts = matches!(core, Core::Add | Core::Sub | Core::Mul) || shifts;
    if !(starts && types.overflows && types.args.iter().all(|arg| arg.kinds == Kinds::INT)) {
        return None;
    }
    let end = end_after(cx, inst.results[0], MOST_STEPS)?;
    // Numbers that a small divisor has left are not expected to overflow, and a guard is cheaper.
    let is_small = |number: i64| number.unsigned_abs() <= HALF_WIDTH;
    let has_small_factors = !shifts && inst.args.iter().filter_map(|&arg| literal(cx, arg)).all(is_small);
    let stays_small = matches!(end, End::Division(Some(divisor)) if is_small(divisor) && has_small_factors);
    (!stays_small).then(|| step(cx, core, end))
}

/// An operand's low word, and the rest of it.
fn widened(cx: &mut Context, operand: source::Value) -> (Value, Wide) {
    let held = cx.get(operand);
    let Int { value, low, high } = cx.code.integer(held);
    let bound = low.unsigned_abs().max(high.unsigned_abs()).into();
    let narrow = || Wide { high: cx.code.with(Binary::Shr, value, 63), bound, overflowed: None };
    (value, cx.notes.wide.get(&operand).copied().unwrap_or_else(narrow))
}

/// Guards that an operand fits its low word.
fn settle(cx: &mut Context, operand: source::Value) {
    let (low, wide) = widened(cx, operand);
    let sign = cx.code.with(Binary::Shr, low, 63);
    let fits = match wide.overflowed {
        Some(overflowed) => cx.code.not(overflowed),
        None => cx.code.compare(Condition::Eq, wide.high, sign),
    };
    cx.guard(fits);
    cx.notes.wide.remove(&operand);
}

fn step(cx: &mut Context, core: Core, end: End) -> Held {
    let inst = cx.current();
    let (mut left, mut right) = (widened(cx, inst.args[0]), widened(cx, inst.args[1]));
    if matches!(core, Core::Add | Core::Sub) && left.1.bound.saturating_add(right.1.bound) > WIDEST {
        inst.args.iter().for_each(|&arg| settle(cx, arg));
        (left, right) = (widened(cx, inst.args[0]), widened(cx, inst.args[1]));
    }
    let ((x, a), (y, b), code) = (left, right, &mut cx.code);
    let (op, arithmetic) = match core {
        Core::Add => (Binary::WrappingAdd, Some(Arithmetic::Add)),
        Core::Sub => (Binary::Sub, Some(Arithmetic::Sub)),
        Core::Mul => (Binary::Mul, Some(Arithmetic::Mul)),
        Core::Shl => (Binary::Shl, None),
        Core::BitOr => (Binary::Or, None),
        _ => (Binary::Xor, None),
    };
    let low = code.binary(op, x, y);
    let (high, bound) = match core {
        Core::Mul => (code.binary(Binary::MulHigh, x, y), a.bound * b.bound),
        Core::Shl => (code.with(Binary::Shr, x, 64 - b.bound as i64), a.bound << b.bound),
        Core::Add | Core::Sub => {
            let carry = if core == Core::Add {
                code.compare(Condition::Below, low, x)
            } else {
                code.compare(Condition::Below, x, y)
            };
            let (words, carry) = (code.binary(op, a.high, b.high), code.make(Op::Payload, &[carry], Form::Int));
            (code.binary(op, words, carry), a.bound + b.bound)
        }
        _ => (code.binary(op, a.high, b.high), a.bound.max(b.bound).saturating_mul(2)),
    };
    let overflowed = match arithmetic {
        _ if end == End::Mask => None,
        Some(arithmetic) => Some(code.make(Op::Overflows(arithmetic), &[x, y], Form::Flag)),
        None => (core == Core::Shl).then(|| {
            let restored = code.binary(Binary::Shr, low, y);
            code.compare(Condition::Ne, restored, x)
        }),
    };
    let overflowed = [a.overflowed, b.overflowed, overflowed].into_iter().flatten().reduce(|a, b| code.either(a, b));
    cx.notes.wide.insert(inst.results[0], Wide { high, bound, overflowed });
    Held::new(INT, low)
}

/// The last instruction of the expression.
fn reduce(cx: &mut Context, core: Core, end: End, types: &InstTypes) -> Held {
    let (args, ty) = (&cx.current().args, types.results[0]);
    let [a, b] = [args[0], args[args.len() - 1]].map(|arg| cx.get(arg));
    let [a, b] = [a, b].map(|held| cx.code.integer(held));
    if end == End::Mask {
        let value = integer(cx, core, a, b, false);
        let mask = if core == Core::Mod { b.high - 1 } else { a.high.min(b.high) };
        let (low, high) = if core == Core::Word { (i32::MIN.into(), i32::MAX.into()) } else { (0, mask) };
        return as_predicted(cx, Int { value, low, high }, ty);
    }
    let (low, wide) = widened(cx, args[0]);
    let narrow = |cx: &mut Context| {
        let range = if types.args[0].meets(Kinds::INT) { types.args[0] } else { INT };
        Held::new(ty, remainder(cx, Int { value: low, low: range.low, high: range.high }, b))
    };
    let Some(overflowed) = wide.overflowed else { return narrow(cx) };
    let fits = cx.code.not(overflowed);
    cx.either(fits, Odds::Mostly, ty, narrow, |cx| {
        let nonzero = cx.code.test(Condition::Ne, b.value, 0);
        cx.guard(nonzero);
        let rest = cx.code.make(Op::WideRemainder, &[low, wide.high, b.value], Form::Int);
        as_predicted(cx, Int::any(rest), ty)
    })
}

/// The predicted range takes no step to overflow, so it is checked.
fn as_predicted(cx: &mut Context, number: Int, ty: Type) -> Held {
    confine(cx, number, ty.low, ty.high);
    Held::new(ty, number.value)
}

//! Arithmetic on floats, and on values that may be either floats or integers.

use xppc_abi::{Core, Kinds};
use xppc_middle::infer::{EXACT, InstTypes, NUMERIC, SMALL, Type, WHOLE};

use super::integers::{self, confine, divide, is_inline};
use crate::ir::{Binary, Condition, Constant, FloatBinary, FloatUnary, Form, Op, Value};
use crate::specialise::calls::{Misses, attempt};
use crate::specialise::context::{Context, Odds};
use crate::specialise::edges::guard_from_error;
use crate::specialise::held::{FLOAT, Held, INT, Int};

/// Adding this to a [small](Type::is_small) float rounds it, and leaves the integer in the low bits.
const ROUNDER: f64 = (3u64 << 51) as f64;

/// Whether the operation, on floats, is one instruction that cannot fail.
fn is_plain(core: Core) -> bool {
    use Core::*;
    matches!(core, Add | Sub | Mul | Neg | Abs | Pos | ToNumber | ToFloat)
}

fn rounds(core: Core) -> bool {
    matches!(core, Core::Floor | Core::Ceil | Core::Round | Core::ToInt)
}

pub fn are_numeric(a: Held, b: Held) -> bool {
    a.ty.within(NUMERIC) && b.ty.within(NUMERIC)
}

/// Inline code for an operation, if there is any. For a unary one, `b` is `a`.
pub fn arithmetic(cx: &mut Context, core: Core, a: Held, b: Held, types: &InstTypes) -> Option<Held> {
    let ty = types.results[0];
    let (are_whole, may_be_whole) = (a.ty.within(WHOLE) && b.ty.within(WHOLE), a.ty.meets(WHOLE) && b.ty.meets(WHOLE));
    let has_integer_form = is_inline(core, a.ty, b.ty) && ty.meets(WHOLE) && may_be_whole;
    if are_whole && has_integer_form && !ty.meets(Kinds::LARGE) {
        return Some(on_integers(cx, core, a, b, ty.only(WHOLE), types.overflows));
    } else if !are_numeric(a, b) || (are_whole && ty.meets(Kinds::LARGE)) {
        return hoping_for_numbers(cx, core, a, b, ty);
    }
    let (divides, inst) = (matches!(core, Core::Div | Core::DivExact), cx.current());
    if let (true, Some(divisor @ 1..SMALL)) = (divides && are_whole && cx.source.analysis.loops.nested, b.ty.constant())
    {
        cx.notes.ratios.insert(inst.results[0], (cx.code.integer(a), divisor));
    } else if let Some(&(dividend, divisor)) = cx.notes.ratios.get(&inst.args[0]).filter(|_| rounds(core)) {
        return Some(attempt(cx, ty, Misses::Rarely, |cx| rounded_ratio(cx, core, dividend, divisor)));
    }
    let has_float_form = is_plain(core) || rounds(core) || divides || core == Core::Sqrt;
    Some(match core {
        _ if divides && may_be_whole && !(a.ty.is_exact() && b.ty.is_exact()) => {
            attempt(cx, ty, Misses::Rarely, |cx| {
                [a, b].into_iter().for_each(|number| exact(cx, number));
                quotient(cx, core, a, b, ty)
            })
        }
        _ if divides => quotient(cx, core, a, b, ty),
        _ if ty.kinds == Kinds::FLOAT && has_float_form => on_floats(cx, core, a, b),
        _ if Form::of(ty) == Form::Number && is_plain(core) && a.ty.is_exact() && b.ty.is_exact() => {
            on_numbers(cx, core, a, b, ty, types.overflows)
        }
        _ if rounds(core) && (!may_be_whole || a.form() == Form::Number) => rounded(cx, core, a, ty),
        _ if has_integer_form && has_float_form => {
            let whole = both_whole(cx, a, b);
            let floats =
                |cx: &mut Context| if rounds(core) { rounded(cx, core, a, ty) } else { on_floats(cx, core, a, b) };
            cx.either(whole, Odds::Even, ty, |cx| as_integers(cx, core, a, b, types.overflows), floats)
        }
        _ if has_integer_form => attempt(cx, ty, Misses::Often, |cx| {
            let whole = both_whole(cx, a, b);
            cx.guard(whole);
            as_integers(cx, core, a, b, true)
        }),
        _ => return None,
    })
}

/// An operation on values that may be of other kinds too, which the runtime then does.
fn hoping_for_numbers(cx: &mut Context, core: Core, a: Held, b: Held, ty: Type) -> Option<Held> {
    let may_be = |kinds| a.ty.meets(kinds) && b.ty.meets(kinds);
    let with_integers = may_be(Kinds::INT) && ty.meets(Kinds::INT) && is_inline(core, a.ty, b.ty);
    let has_floats = (a.ty.kinds | b.ty.kinds).meets(Kinds::FLOAT) && ty.meets(Kinds::FLOAT) && may_be(Kinds::NUMBER);
    let with_floats = has_floats && (is_plain(core) || matches!(core, Core::Div | Core::Sqrt));
    (with_integers || with_floats).then(|| {
        attempt(cx, ty, Misses::Often, |cx| {
            let kinds = if with_floats { Kinds::NUMBER } else { Kinds::INT };
            let (a, b) = (cx.require(a, kinds), cx.require(b, kinds));
            let whole = both_whole(cx, a, b);
            let floats = |cx: &mut Context| match core {
                Core::Div => quotient(cx, core, a, b, FLOAT),
                _ => on_floats(cx, core, a, b),
            };
            if with_integers {
                return cx.either(whole, Odds::Even, ty, |cx| as_integers(cx, core, a, b, true), floats);
            }
            let has_float = cx.code.not(whole);
            cx.guard(has_float);
            floats(cx)
        })
    })
}

fn both_whole(cx: &mut Context, a: Held, b: Held) -> Value {
    let (a, b) = (cx.code.is(a, WHOLE), cx.code.is(b, WHOLE));
    cx.code.both(a, b)
}

fn on_integers(cx: &mut Context, core: Core, a: Held, b: Held, ty: Type, overflows: bool) -> Held {
    let (a, b) = (cx.code.integer(a), cx.code.integer(b));
    let word = integers::integer(cx, core, a, b, overflows);
    cx.code.of_word(ty, word)
}

/// An operation on values that have turned out to be integers.
fn as_integers(cx: &mut Context, core: Core, a: Held, b: Held, overflows: bool) -> Held {
    let [a, b] = [a, b].map(|held| cx.code.convert(held, held.ty.only(WHOLE)));
    on_integers(cx, core, a, b, INT, overflows)
}

fn on_floats(cx: &mut Context, core: Core, a: Held, b: Held) -> Held {
    let (x, y) = (cx.code.as_float(a), cx.code.as_float(b));
    let result = match core {
        Core::Add => cx.code.float_binary(FloatBinary::Add, x, y),
        Core::Sub => cx.code.float_binary(FloatBinary::Sub, x, y),
        Core::Mul if a.ty.constant() == Some(2) => cx.code.float_binary(FloatBinary::Add, y, y),
        Core::Mul if b.ty.constant() == Some(2) => cx.code.float_binary(FloatBinary::Add, x, x),
        Core::Mul => cx.code.float_binary(FloatBinary::Mul, x, y),
        Core::Neg => cx.code.float_unary(FloatUnary::Neg, x),
        Core::Abs => cx.code.float_unary(FloatUnary::Abs, x),
        Core::Sqrt => {
            let zero = cx.code.float(0.0);
            let negative = cx.code.compare(Condition::Lt, x, zero);
            let allowed = cx.code.not(negative);
            guard_from_error(cx, allowed);
            cx.code.float_unary(FloatUnary::Sqrt, x)
        }
        _ => x,
    };
    Held::new(FLOAT, result)
}

/// Arithmetic on integers is exact in floats while they stay small, but for the sign of a zero.
pub fn on_numbers(cx: &mut Context, core: Core, a: Held, b: Held, ty: Type, overflows: bool) -> Held {
    let (result, whole, zero) = (on_floats(cx, core, a, b), both_whole(cx, a, b), cx.code.float(0.0));
    let mut float = result.value;
    if overflows {
        let checked = |cx: &mut Context| {
            confine_float(cx, result.value);
            Held::new(FLOAT, cx.code.float_binary(FloatBinary::Add, result.value, zero))
        };
        let is_float = cx.code.not(whole);
        float = cx.either(is_float, Odds::Mostly, FLOAT, |_| result, checked).value;
    } else if core == Core::Neg || (core == Core::Mul && a.ty.low.min(b.ty.low) < 0 && a.ty.low.max(b.ty.low) <= 0) {
        let unsigned = cx.code.float_binary(FloatBinary::Add, float, zero);
        float = cx.code.select(whole, unsigned, float);
    }
    Held::new(ty, cx.code.make(Op::Number, &[float, whole], Form::Number))
}

/// Guards that a float is at most [`SMALL`] in size.
fn confine_float(cx: &mut Context, float: Value) {
    let (magnitude, limit) = (cx.code.float_unary(FloatUnary::Abs, float), cx.code.float(SMALL as f64));
    let small = cx.code.compare(Condition::Le, magnitude, limit);
    cx.guard(small);
}

/// Guards that a number is exact as a float.
pub fn exact(cx: &mut Context, held: Held) {
    if held.ty.within(WHOLE) {
        let number = cx.code.integer(held);
        confine(cx, number, -EXACT, EXACT);
    } else if !held.ty.is_exact() {
        let (is_float, payload) = (cx.code.is(held, Kinds::FLOAT), cx.code.payload(held));
        let small = cx.code.within(payload, -EXACT, EXACT);
        let fits = cx.code.either(is_float, small);
        cx.guard(fits);
    }
}

/// A value as a float, behind a guard that it is one, or else an integer in the type's range.
pub fn as_number(cx: &mut Context, held: Held, ty: Type) -> Held {
    let is_float = cx.code.is(held, Kinds::FLOAT);
    let integer = |cx: &mut Context| {
        let integer = cx.require(held, Kinds::INT);
        cx.fit(integer, ty)
    };
    cx.either(is_float, Odds::Mostly, ty, |cx| cx.code.convert(held, FLOAT), integer)
}

/// The value of a float literal.
pub fn literal(cx: &Context, held: Held) -> Option<f64> {
    match cx.code.function.values[held.value].constant? {
        Constant::Float(bits) => Some(f64::from_bits(bits)),
        _ => None,
    }
}

/// Divides numbers that are exact as floats, if both are integers.
fn quotient(cx: &mut Context, core: Core, a: Held, b: Held, ty: Type) -> Held {
    let (x, y) = (cx.code.as_float(a), cx.code.as_float(b));
    let magnitude = if b.ty.within(WHOLE) {
        (b.ty.low <= 0 && b.ty.high >= 0).then(|| cx.code.payload(b))
    } else {
        literal(cx, b).is_none_or(|divisor| divisor == 0.0).then(|| {
            let bits = cx.code.payload(Held::new(FLOAT, y));
            cx.code.with(Binary::Shl, bits, 1)
        })
    };
    if let Some(magnitude) = magnitude {
        let nonzero = cx.code.test(Condition::Ne, magnitude, 0);
        guard_from_error(cx, nonzero);
    }
    let float = match b.ty.constant().filter(|&divisor| divisor > 0 && divisor.count_ones() == 1) {
        Some(divisor) => {
            let reciprocal = cx.code.float(1.0 / divisor as f64);
            cx.code.float_binary(FloatBinary::Mul, x, reciprocal)
        }
        None => cx.code.float_binary(FloatBinary::Div, x, y),
    };
    let float = Held::new(FLOAT, float);
    if core == Core::Div || !ty.meets(Kinds::INT) {
        return float;
    }
    let whole = both_whole(cx, a, b);
    let of_integers = |cx: &mut Context| {
        let [a, b] = [a, b].map(|held| cx.code.convert(held, held.ty.only(WHOLE)));
        let [a, b] = [a, b].map(|held| cx.code.integer(held));
        let (quotient, remainder) = divide(cx, a, b);
        let [integer, float] = [Held::new(INT, quotient), float].map(|held| cx.code.convert(held, ty).value);
        let inexact = cx.code.test(Condition::Ne, remainder, 0);
        Held::new(ty, cx.code.select(inexact, float, integer))
    };
    cx.either(whole, Odds::Even, ty, of_integers, |_| float)
}

/// Rounds a quotient in integers, where dividing in floats is too exact to change the result.
fn rounded_ratio(cx: &mut Context, core: Core, dividend: Int, divisor: i64) -> Held {
    let (low, high) = (dividend.low.clamp(-SMALL, SMALL), dividend.high.clamp(-SMALL, SMALL));
    confine(cx, dividend, -SMALL, SMALL);
    let by = integers::constant(cx, divisor);
    let (quotient, remainder) = divide(cx, Int { low, high, ..dividend }, by);
    let code = &mut cx.code;
    let inexact = code.test(Condition::Ne, remainder, 0);
    let rounds_up = match core {
        Core::Floor => return Held::new(INT, quotient),
        Core::ToInt if low >= 0 => return Held::new(INT, quotient),
        Core::Ceil => inexact,
        Core::ToInt => {
            let negative = code.test(Condition::Lt, dividend.value, 0);
            code.both(inexact, negative)
        }
        _ => {
            let (twice, odd) = (code.binary(Binary::Add, remainder, remainder), code.with(Binary::And, quotient, 1));
            let weight = code.binary(Binary::Add, twice, odd);
            code.test(Condition::Gt, weight, divisor)
        }
    };
    let step = code.make(Op::Payload, &[rounds_up], Form::Int);
    Held::new(INT, code.binary(Binary::Add, quotient, step))
}

fn rounded(cx: &mut Context, core: Core, held: Held, ty: Type) -> Held {
    attempt(cx, ty, Misses::Rarely, |cx| {
        let x = cx.code.as_float(held);
        confine_float(cx, x);
        let code = &mut cx.code;
        if core == Core::ToInt {
            return Held::new(INT, code.make(Op::Truncate, &[x], Form::Int));
        }
        let rounder = code.float(ROUNDER);
        let sum = code.float_binary(FloatBinary::Add, x, rounder);
        let bits = code.payload(Held::new(FLOAT, sum));
        let nearest = Held::new(INT, code.with(Binary::Sub, bits, ROUNDER.to_bits() as i64));
        if core == Core::Round {
            return nearest;
        }
        let near = code.as_float(nearest);
        let (overshot, back) = match core {
            Core::Floor => (code.compare(Condition::Gt, near, x), Binary::Sub),
            _ => (code.compare(Condition::Gt, x, near), Binary::Add),
        };
        let step = code.make(Op::Payload, &[overshot], Form::Int);
        Held::new(INT, code.binary(back, nearest.value, step))
    })
}

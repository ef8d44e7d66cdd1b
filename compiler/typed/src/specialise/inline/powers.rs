//! Squares and square roots of floats, written as powers.
//!
//! CPython's power is not always correctly rounded. So the one instruction is followed by working out its error, and a
//! result close to halfway between two floats is left to the runtime.

use xppc_abi::{Core, Kinds};
use xppc_middle::infer::InstTypes;

use super::numbers::{literal, on_numbers};
use crate::ir::FloatBinary::{Add, And, Div, Mul, Sub};
use crate::ir::{Builder, Condition, FloatUnary, Value};
use crate::specialise::calls::{Misses, attempt};
use crate::specialise::context::{Context, Odds};
use crate::specialise::held::{FLOAT, Held};

/// How much larger the error may be made without the result changing.
const MARGIN: f64 = 1.04;
/// Between these, working out the error neither overflows nor loses bits.
const SIZES: [f64; 2] = [1e-100, 1e100];

/// Inline code for a power that gives a float, if the exponent is 2 or a half.
pub fn float_power(cx: &mut Context, base: Held, exponent: Held) -> Option<Held> {
    let squares = exponent.ty.constant() == Some(2) || literal(cx, exponent) == Some(2.0);
    (squares || literal(cx, exponent) == Some(0.5)).then(|| {
        attempt(cx, FLOAT, Misses::Rarely, |cx| {
            let x = cx.code.as_float(base);
            let size = if squares { cx.code.float_unary(FloatUnary::Abs, x) } else { x };
            let [least, most] = SIZES.map(|bound| cx.code.float(bound));
            for (lower, higher) in [(least, size), (size, most)] {
                let ordered = cx.code.compare(Condition::Lt, lower, higher);
                cx.guard(ordered);
            }
            let (power, error) = if squares { square(&mut cx.code, x) } else { root(&mut cx.code, x) };
            let margin = cx.code.float(MARGIN);
            let error = cx.code.float_binary(Mul, error, margin);
            let nudged = cx.code.float_binary(Add, power, error);
            let is_clear = cx.code.compare(Condition::Eq, nudged, power);
            cx.guard(is_clear);
            Held::new(FLOAT, power)
        })
    })
}

/// The square of a float or a small integer.
pub fn square_of_number(cx: &mut Context, base: Held, two: Held, types: &InstTypes) -> Held {
    let (ty, is_float) = (types.results[0], cx.code.is(base, Kinds::FLOAT));
    let of_float = |cx: &mut Context| float_power(cx, base, two).expect("a square has inline code");
    cx.either(is_float, Odds::Mostly, ty, of_float, |cx| on_numbers(cx, Core::Mul, base, base, ty, types.overflows))
}

/// The rounded square, and what the exact one has more.
fn square(code: &mut Builder, x: Value) -> (Value, Value) {
    let first_bits = code.float(f64::from_bits(u64::MAX << 27));
    let (square, high) = (code.float_binary(Mul, x, x), code.float_binary(And, x, first_bits));
    let (low, large) = (code.float_binary(Sub, x, high), code.float_binary(Mul, high, high));
    // x² - high² is low (x + high), of which a few bits are enough.
    let (excess, sum) = (code.float_binary(Sub, large, square), code.float_binary(Add, x, high));
    let rest = code.float_binary(Mul, low, sum);
    (square, code.float_binary(Add, excess, rest))
}

/// The rounded root, and what the exact one has more.
fn root(code: &mut Builder, x: Value) -> (Value, Value) {
    let root = code.float_unary(FloatUnary::Sqrt, x);
    let (square, error) = square(code, root);
    let (gap, slope) = (code.float_binary(Sub, x, square), code.float_binary(Add, root, root));
    let gap = code.float_binary(Sub, gap, error);
    (root, code.float_binary(Div, gap, slope))
}

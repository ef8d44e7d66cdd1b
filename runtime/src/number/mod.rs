//! Numbers, with Python's rules: a boolean counts as 0 or 1, integers have any size, and an integer
//! that meets a float becomes one.
//!
//! Compiled code does the arithmetic of known types itself, so these functions serve values of
//! unknown type and the rare cases: overflow, big integers and errors. Each tries 64-bit integers
//! and floats first, and leaves the rest to a function of its own.

mod arithmetic;
mod big;
mod bitwise;
mod convert;
mod decimal;
mod digits;
mod elementary;
mod format;
mod functions;
mod parse;
pub mod random;
#[cfg(test)]
mod tests;

use alloc::borrow::Cow;
use alloc::string::String;
use core::cmp::Ordering;

use xppc_abi::Core;

pub use arithmetic::{abs, add, div, div_exact, floor_div, modulo, mul, neg, pos, pow, sub};
pub use bitwise::{bit_and, bit_or, bit_xor, invert, shl, shr, word};
pub use convert::{
    big_literal, ceil, floor, from_hexadecimal, round, round_to, spelled_by, to_float, to_int, to_number,
};
pub use digits::write_big;
pub use functions::{cos, exp, log, sin, sqrt, tan};
pub use random::random_int;

use crate::text::Piece;
use crate::{Big, Error, Result, Value, View, ops};

/// Appends `repr(float)`.
pub fn write_float(float: f64, out: &mut String) {
    decimal::shortest(float, |piece| piece.write_to(out));
}

/// How two numbers or booleans compare, exactly; `None` for a NaN or anything else.
pub fn compare(a: &Value, b: &Value) -> Option<Ordering> {
    let with_float = |integer: &Value, float: f64| match integer.view() {
        View::Big(integer) => big::compare_with_float(integer, float),
        _ => {
            let integer = integer.as_index()?;
            // Rounding the integer keeps any order but a tie, and then the float is whole.
            let tie = || if float < i64::MAX as f64 { integer.cmp(&(float as i64)) } else { Ordering::Less };
            Some((integer as f64).partial_cmp(&float)?.then_with(tie))
        }
    };
    match (a.view(), b.view()) {
        (View::Int(a), View::Int(b)) => Some(a.cmp(&b)),
        (View::Float(a), View::Float(b)) => a.partial_cmp(&b),
        (_, View::Float(b)) => with_float(a, b),
        (View::Float(a), _) => with_float(b, a).map(Ordering::reverse),
        _ => Some(integer_of(a)?.cmp(&integer_of(b)?)),
    }
}

/// A word that is the same for equal numbers. Only floats and big integers that equal no 64-bit
/// integer are asked for.
pub fn hash(number: &Value) -> u64 {
    match number.view() {
        View::Big(integer) => {
            let (sign, words) = integer.as_sign_words();
            let span = || big::bits(integer) - integer.trailing_zeros().unwrap_or(0) as u64;
            if words.len() <= 16 && span() <= f64::MANTISSA_DIGITS.into() {
                return big::to_float(integer).to_bits();
            }
            words.iter().fold(sign as u64, |hash, word| (hash.rotate_left(29) ^ word).wrapping_mul(0x9e3779b97f4a7c15))
        }
        _ => number.as_float().map_or(0, f64::to_bits),
    }
}

/// The value as a float, if it is a number. An integer can be too large for that.
#[inline]
pub fn float_of(value: &Value) -> Option<Result<f64>> {
    match value.view() {
        View::Float(float) => Some(Ok(float)),
        View::Big(integer) => Some(finite(big::to_float(integer), "the integer")),
        _ => value.as_index().map(|integer| Ok(integer as f64)),
    }
}

/// The value as a big integer, if it is an integer or a boolean. A small one allocates nothing.
#[inline]
fn integer_of(value: &Value) -> Option<Cow<'_, Big>> {
    match value.view() {
        View::Big(integer) => Some(Cow::Borrowed(integer)),
        _ => value.as_index().map(|integer| Cow::Owned(integer.into())),
    }
}

/// The value, if it is an integer of up to 128 bits. Hashes and random generators live just past 64.
#[inline(always)]
fn wide_of(value: &Value) -> Option<i128> {
    let View::Big(integer) = value.view() else { return value.as_int().map(i128::from) };
    let size = match *integer.as_sign_words().1 {
        [low] => i128::from(low),
        [low, high @ ..0x8000_0000_0000_0000] => i128::from(high) << 64 | i128::from(low),
        _ => return None,
    };
    Some(if big::is_negative(integer) { -size } else { size })
}

/// Refuses a result that has overflowed.
fn finite(float: f64, what: &str) -> Result<f64> {
    if float.is_infinite() { fail!(what, " is too large for a float") } else { Ok(float) }
}

/// Refuses to start on an integer of this many bits when it cannot be held.
fn make_room(bits: u64) -> Result<()> {
    if big::has_room(bits) { Ok(()) } else { Err(too_many_digits()) }
}

fn too_many_digits() -> Error {
    raise!("out of memory: the integer would be too large")
}

/// The outcome of an operation that is not for these operands: Python's, if one is its object.
#[cold]
fn unsupported(prim: Core, verb: &str, operands: &[&Value]) -> Result<Value> {
    ops::unsupported(prim, operands, || match operands {
        [a, b] => raise!("cannot ", verb, " ", a.describe(), " and ", b.describe()),
        _ => raise!("cannot ", verb, " ", operands.first().map_or("nothing", |operand| operand.describe())),
    })
}

/// Like [`unsupported`], for an operation that gives a float.
fn unsupported_float(prim: Core, verb: &str, operand: &Value) -> Result<f64> {
    unsupported(prim, verb, &[operand])?.as_float().ok_or_else(|| raise!("cannot ", verb, " ", operand.describe()))
}

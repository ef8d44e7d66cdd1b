//! Numbers, with Python's rules: a boolean counts as 0 or 1, integers have any size, and an integer
//! that meets a float becomes one.
//!
//! Compiled code does the arithmetic of known types itself, so these functions serve values of
//! unknown type and the rare cases: overflow, big integers and errors. Each tries 64-bit integers
//! and floats first, and leaves the rest to a function of its own.

mod arithmetic;
mod bitwise;
mod convert;
mod elementary;
mod format;
mod functions;
mod parse;
pub mod random;
#[cfg(test)]
mod tests;

use xppc_abi::Core;

pub use arithmetic::{abs, add, div, div_exact, floor_div, modulo, mul, neg, pow, sub};
pub use bitwise::{bit_and, bit_or, bit_xor, invert, shl, shr, word};
pub use convert::{
    big_literal, ceil, floor, from_hexadecimal, pos, round, round_to, spelled_by, to_float, to_int, to_number,
};
pub use functions::{cos, exp, log, sin, sqrt, tan};
pub use random::random_int;

use crate::value::Large;
pub use crate::value::numbers::compare;
use crate::value::numbers::integer_of;
use crate::{Error, Result, Value, View, big, value};

/// The value as a float, if it is a number. An integer can be too large for that.
#[inline]
pub fn float_of(value: &Value) -> Option<Result<f64>> {
    match value.view() {
        View::Float(float) => Some(Ok(float)),
        View::Big(integer) => Some(finite(big::to_float(&integer.get()), "the integer")),
        _ => value.as_index().map(|integer| Ok(integer as f64)),
    }
}

/// The value, if it is an integer of up to 128 bits. Hashes and random generators live just past 64.
#[inline(always)]
fn wide_of(value: &Value) -> Option<i128> {
    let integer = match value.view() {
        View::Big(Large::Boxed(integer)) => integer,
        View::Big(Large::High(word)) => return Some(word.into()),
        _ => return value.as_int().map(i128::from),
    };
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
    value::unsupported(prim, operands, || match operands {
        [a, b] => raise!("cannot ", verb, " ", a.describe(), " and ", b.describe()),
        _ => raise!("cannot ", verb, " ", operands.first().map_or("nothing", |operand| operand.describe())),
    })
}

/// Like [`unsupported`], for an operation that gives a float.
fn unsupported_float(prim: Core, verb: &str, operand: &Value) -> Result<f64> {
    unsupported(prim, verb, &[operand])?.as_float().ok_or_else(|| raise!("cannot ", verb, " ", operand.describe()))
}

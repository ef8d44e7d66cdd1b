//! Numbers: what the rest of the runtime needs from them.

use alloc::string::{String, ToString};
use core::cmp::Ordering;

use crate::{Big, Value, View};

/// Appends the digits of a big integer.
pub fn write_big(integer: &Big, out: &mut String) {
    out.push_str(&integer.to_string());
}

/// Appends `repr(float)`.
pub fn write_float(float: f64, out: &mut String) {
    out.push_str(&alloc::format!("{float:?}"));
}

/// How two numbers or booleans compare; `None` for a NaN or anything else.
pub fn compare(a: &Value, b: &Value) -> Option<Ordering> {
    approximate(a)?.partial_cmp(&approximate(b)?)
}

/// A word that is the same for equal numbers. Only floats and big integers that equal no 64-bit
/// integer are asked for.
pub fn hash(number: &Value) -> u64 {
    approximate(number).map_or(0, f64::to_bits)
}

fn approximate(number: &Value) -> Option<f64> {
    match number.view() {
        View::Float(float) => Some(float),
        View::Big(integer) => Some(integer.to_f64().value()),
        _ => number.as_index().map(|integer| integer as f64),
    }
}

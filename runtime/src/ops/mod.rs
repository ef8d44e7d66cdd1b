//! The primitives of [`xppc_abi::Core`]; the numeric ones are in [`crate::number`].
//!
//! Compiled code does the commonest cases inline. Each function here has the next commonest first,
//! and leaves the wording of errors to functions that are out of line.

mod compare;
mod containers;
mod control;
mod literals;
mod slicing;
mod strings;

pub use self::{compare::*, containers::*, control::*, literals::*, slicing::slice, strings::*};
pub use crate::io::input::next_line;
use crate::number::{
    self, abs, big_literal, bit_and, bit_or, bit_xor, ceil, div, div_exact, floor, floor_div, invert, modulo, neg, pos,
    pow, round, round_to, shl, shr, sqrt, sub, to_float, to_int, to_number, word,
};
use crate::value::{ask_foreign, unsupported};
use crate::{Result, Value, View};

xppc_abi::core_primitives!(export);

fn is_number(value: &Value) -> bool {
    matches!(value.view(), View::Int(_) | View::Float(_) | View::Big(_) | View::Bool(_))
}

#[inline(always)]
pub fn add(a: &mut Value, b: &Value) -> Result<Value> {
    if let Some(sum) = a.as_int().zip(b.as_int()).and_then(|(a, b)| a.checked_add(b)) {
        Ok(sum.into())
    } else if let Some((start, end)) = a.as_str_mut().zip(b.as_str()) {
        start.push(end)?;
        Ok(a.take())
    } else {
        add_other(a, b)
    }
}

#[inline(never)]
fn add_other(a: &Value, b: &Value) -> Result<Value> {
    match a.as_list().zip(b.as_list()) {
        Some((start, end)) => start.joined_in_place(end).map(Value::from),
        None => number::add(a, b),
    }
}

#[inline(always)]
pub fn mul(a: &Value, b: &Value) -> Result<Value> {
    match a.as_int().zip(b.as_int()).and_then(|(a, b)| a.checked_mul(b)) {
        Some(product) => Ok(product.into()),
        None => mul_other(a, b),
    }
}

#[inline(never)]
fn mul_other(a: &Value, b: &Value) -> Result<Value> {
    let (repeated, times) = if is_number(a) { (b, a) } else { (a, b) };
    match (repeated.view(), clamped(times).map(|times| times.max(0) as usize)) {
        (View::Str(text), Some(times)) => text.repeat(times).map(Value::from),
        (View::List(list), Some(times)) => list.repeat(times).map(Value::from),
        _ => number::mul(a, b),
    }
}

/// An integer or a boolean, with a big integer brought to the nearest that fits 64 bits.
#[inline]
pub fn clamped(value: &Value) -> Option<i64> {
    match value.view() {
        View::Big(integer) => Some(if integer.get().sign() == dashu_int::Sign::Negative { i64::MIN } else { i64::MAX }),
        _ => value.as_index(),
    }
}

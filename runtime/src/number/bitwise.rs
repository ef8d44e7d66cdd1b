//! The bitwise operators. An integer behaves as if its sign went on for ever to the left.

use xppc_abi::Core;

use super::{integer_of, make_room, unsupported, wide_of};
use crate::{Big, Dict, Result, Value, View, big};

#[inline(always)]
fn combine(
    (prim, verb): (Core, &str),
    [a, b]: [&Value; 2],
    small: impl Fn(i128, i128) -> i128,
    big: impl Fn(&Big, &Big) -> Big,
) -> Result<Value> {
    if let (View::Bool(a), View::Bool(b)) = (a.view(), b.view()) {
        Ok((small(a.into(), b.into()) != 0).into())
    } else if let (Some(a), Some(b)) = (a.as_index(), b.as_index()) {
        Ok((small(a.into(), b.into()) as i64).into())
    } else if let (Some(a), Some(b)) = (wide_of(a), wide_of(b)) {
        Ok(Value::wide(small(a, b)))
    } else if let (Some(a), Some(b)) = (integer_of(a), integer_of(b)) {
        Ok(big(&a, &b).into())
    } else {
        unsupported(prim, verb, &[a, b])
    }
}

pub fn bit_and(a: &Value, b: &Value) -> Result<Value> {
    combine((Core::BitAnd, "apply & to"), [a, b], |a, b| a & b, |a, b| a & b)
}

/// Of two dicts, a new one with the entries of both.
pub fn bit_or(a: &Value, b: &Value) -> Result<Value> {
    if let (Some(a), Some(b)) = (a.as_dict(), b.as_dict()) {
        let merged = Dict::new();
        a.iter().chain(b.iter()).try_for_each(|(key, value)| merged.set(&key, value))?;
        return Ok(merged.into());
    }
    combine((Core::BitOr, "apply | to"), [a, b], |a, b| a | b, |a, b| a | b)
}

pub fn bit_xor(a: &Value, b: &Value) -> Result<Value> {
    combine((Core::BitXor, "take the exclusive or of"), [a, b], |a, b| a ^ b, |a, b| a ^ b)
}

pub fn invert(a: &Value) -> Result<Value> {
    match (a.as_index(), a.view()) {
        (Some(integer), _) => Ok((!integer).into()),
        (_, View::Big(integer)) => Ok((!&*integer.get()).into()),
        _ => unsupported(Core::Invert, "apply ~ to", &[a]),
    }
}

/// How far to shift. Any count beyond 64 bits acts as the largest within them does.
fn places(count: &Big) -> Result<usize> {
    if big::is_negative(count) { fail!("negative shift count") } else { Ok(count.try_into().unwrap_or(usize::MAX)) }
}

pub fn shl(a: &Value, b: &Value) -> Result<Value> {
    if let (Some(a), Some(b @ 0..64)) = (a.as_index(), b.as_index())
        && a << b >> b == a
    {
        return Ok((a << b).into());
    }
    if let (Some(a), Some(b @ 0..128)) = (wide_of(a), b.as_index())
        && a << b >> b == a
    {
        return Ok(Value::wide(a << b));
    }
    let (Some(integer), Some(count)) = (integer_of(a), integer_of(b)) else {
        return unsupported(Core::Shl, "apply << to", &[a, b]);
    };
    let count = places(&count)?;
    if integer.is_zero() {
        return Ok(0i64.into());
    }
    make_room(big::bits(&integer).saturating_add(count as u64))?;
    Ok((&*integer << count).into())
}

pub fn shr(a: &Value, b: &Value) -> Result<Value> {
    if let (Some(a), Some(b @ 0..)) = (a.as_index(), b.as_index()) {
        return Ok((a >> b.min(63)).into());
    }
    if let (Some(a), Some(b @ 0..)) = (wide_of(a), b.as_index()) {
        return Ok(Value::wide(a >> b.min(127)));
    }
    let (Some(integer), Some(count)) = (integer_of(a), integer_of(b)) else {
        return unsupported(Core::Shr, "apply >> to", &[a, b]);
    };
    Ok((&*integer >> places(&count)?.min(big::bits(&integer) as usize)).into())
}

pub fn word(a: &Value) -> Result<i64> {
    match integer_of(a) {
        Some(integer) => Ok((big::low_bits(&integer) as i32).into()),
        None => fail!("cannot take the bits of ", a.describe()),
    }
}

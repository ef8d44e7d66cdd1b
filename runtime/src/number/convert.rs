//! From floats and text to numbers: conversion and rounding.

use dashu_int::ops::UnsignedAbs;
use xppc_abi::Core;

use super::{finite, float_of, integer_of, parse, unsupported, unsupported_float};
use crate::digits::{self, read_big};
use crate::show::Repr;
use crate::{Big, Result, Value, View, big};

/// The integer that a float with no fraction is.
#[inline]
fn whole(float: f64) -> Result<Value> {
    if float.abs() < i64::MAX as f64 {
        Ok((float as i64).into())
    } else if float.is_finite() {
        Ok(big::from_float(float).into())
    } else {
        fail!("cannot convert ", digits::float::non_finite(float), " to an integer")
    }
}

/// `+a`: a boolean becomes an integer.
pub fn pos(a: &Value) -> Result<Value> {
    match a.view() {
        View::Bool(truth) => Ok(i64::from(truth).into()),
        View::Int(_) | View::Big(_) | View::Float(_) => Ok(a.clone()),
        _ => unsupported(Core::Pos, "apply + to", &[a]),
    }
}

#[inline(always)]
fn rounded(prim: Core, a: &Value, round: impl Fn(f64) -> f64) -> Result<Value> {
    match a.view() {
        View::Float(float) => whole(round(float)),
        View::Bool(_) | View::Int(_) | View::Big(_) => pos(a),
        _ => unsupported(prim, "round", &[a]),
    }
}

pub fn floor(a: &Value) -> Result<Value> {
    rounded(Core::Floor, a, libm::floor)
}

pub fn ceil(a: &Value) -> Result<Value> {
    rounded(Core::Ceil, a, libm::ceil)
}

/// The nearest integer, ties to even.
pub fn round(a: &Value) -> Result<Value> {
    rounded(Core::Round, a, libm::roundeven)
}

/// The nearest number with this many digits after the point or, if that is negative, zeros before.
pub fn round_to(a: &Value, digits: &Value) -> Result<Value> {
    if digits.is_null() {
        return round(a);
    }
    let Some(count) = integer_of(digits) else {
        return fail!("the number of digits to round to must be an integer, not ", digits.describe());
    };
    let size = u64::try_from((&*count).unsigned_abs()).unwrap_or(u64::MAX);
    match (a.view(), big::is_negative(&count)) {
        (View::Float(float), _) if !float.is_finite() => Ok(a.clone()),
        (View::Float(float), false) => Ok(digits::float::round(float, size as usize).into()),
        (View::Float(float), true) => {
            let integer = libm::trunc(float);
            let rounded = big::round(&integer_of(&whole(integer)?).unwrap_or_default(), float - integer, size);
            Ok(finite(big::to_float(&rounded), "the rounded number")?.copysign(float).into())
        }
        (_, negative) => match integer_of(a) {
            Some(integer) if negative => Ok(big::round(&integer, 0.0, size).into()),
            Some(_) => pos(a),
            None => unsupported(Core::RoundTo, "round", &[a, digits]),
        },
    }
}

/// The integer that ASCII digits spell, perhaps after a sign.
fn from_digits(digits: &str) -> Value {
    digits.parse::<i64>().map_or_else(|_| read_big(digits).into(), Value::from)
}

pub fn big_literal(digits: &Value) -> Value {
    digits.as_str().map(|digits| from_digits(digits)).into()
}

/// The integer or the float that text spells.
pub fn spelled_by(text: &str) -> Option<Value> {
    parse::integer(text).map_or_else(|| parse::float(text).map(Value::from), |digits| Some(from_digits(&digits)))
}

/// The integer that hexadecimal digits spell.
pub fn from_hexadecimal(digits: &str) -> Option<Value> {
    digits.bytes().all(|byte| byte.is_ascii_hexdigit()).then(|| Big::from_str_radix(digits, 16).ok())?.map(Value::from)
}

pub fn to_int(a: &Value) -> Result<Value> {
    match a.view() {
        View::Float(float) => whole(libm::trunc(float)),
        View::Bool(_) | View::Int(_) | View::Big(_) => pos(a),
        View::Str(text) => (parse::integer(text).map(|digits| from_digits(&digits)))
            .ok_or_else(|| raise!("cannot convert ", Repr(a), " to an integer")),
        _ => unsupported(Core::ToInt, "make an integer of", &[a]),
    }
}

pub fn to_float(a: &Value) -> Result<f64> {
    match a.as_str() {
        Some(text) => parse::float(text).ok_or_else(|| raise!("cannot convert ", Repr(a), " to a float")),
        None => float_of(a).unwrap_or_else(|| unsupported_float(Core::ToFloat, "make a float of", a)),
    }
}

pub fn to_number(a: &Value) -> Result<Value> {
    match a.view() {
        View::Bool(_) | View::Int(_) | View::Big(_) | View::Float(_) => pos(a),
        View::Str(text) => spelled_by(text).ok_or_else(|| raise!("cannot convert ", Repr(a), " to a number")),
        _ => unsupported(Core::ToNumber, "make a number of", &[a]),
    }
}

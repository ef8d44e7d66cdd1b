//! Arithmetic on each item of a list.

use super::conversions::parse_number;
use super::wrong;
use crate::{List, Result, Value, View, number, show};

trait Operator: Fn(&Value, &Value) -> Result<Value> + Copy {}

impl<F: Fn(&Value, &Value) -> Result<Value> + Copy> Operator for F {}

pub fn each_add(section: &Value, a: &Value, b: &Value) -> Result<Value> {
    each(section, number::add, a, b, 0)
}

pub fn each_sub(section: &Value, a: &Value, b: &Value) -> Result<Value> {
    each(section, number::sub, a, b, 0)
}

pub fn each_mul(section: &Value, a: &Value, b: &Value) -> Result<Value> {
    each(section, number::mul, a, b, 0)
}

pub fn each_div(section: &Value, a: &Value, b: &Value) -> Result<Value> {
    each(section, number::div, a, b, 0)
}

pub fn each_floor_div(section: &Value, a: &Value, b: &Value) -> Result<Value> {
    each(section, number::floor_div, a, b, 0)
}

fn each(section: &Value, operator: impl Operator, a: &Value, b: &Value, depth: usize) -> Result<Value> {
    let length = match (a.as_list(), b.as_list()) {
        (None, None) => return operator(&operand(section, a)?, &operand(section, b)?),
        (Some(a), Some(b)) if a.len() != b.len() => {
            return fail!(section, " wants lists of the same length, not ", a.len(), " and ", b.len(), " items");
        }
        (Some(list), _) | (_, Some(list)) => list.len(),
    };
    let (results, depth) = (List::with_capacity(length)?, show::deeper(depth)?);
    let is_plain = |item: &Value| item.as_int().is_some() || item.as_float().is_some();
    for position in 0..length {
        let (a, b) = (item(a, position), item(b, position));
        let result =
            if is_plain(&a) && is_plain(&b) { operator(&a, &b) } else { each(section, operator, &a, &b, depth) };
        results.push(result?)?;
    }
    Ok(results.into())
}

/// A list's item, or else the value that goes with every item.
#[inline(always)]
fn item(side: &Value, position: usize) -> Value {
    side.as_list().and_then(|list| list.get(position)).unwrap_or_else(|| side.clone())
}

#[inline]
fn operand(section: &Value, value: &Value) -> Result<Value> {
    match value.view() {
        View::Int(_) | View::Float(_) | View::Big(_) | View::Bool(_) => Ok(value.clone()),
        View::Str(_) => parse_number(section, value),
        _ => Err(wrong(section, &"numbers or lists of them", value)),
    }
}

//! Arithmetic on each item of a list.

use super::conversions::parse_number;
use super::wrong;
use crate::{List, Result, Value, View, number, show};

type Operator = fn(&Value, &Value) -> Result<Value>;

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

#[inline]
fn each(section: &Value, operator: Operator, a: &Value, b: &Value, depth: usize) -> Result<Value> {
    let length = match (a.as_list(), b.as_list()) {
        (None, None) => return operator(&operand(section, a)?, &operand(section, b)?),
        (Some(a), Some(b)) if a.len() != b.len() => {
            return fail!(section, " wants lists of the same length, not ", a.len(), " and ", b.len(), " items");
        }
        (Some(list), _) | (_, Some(list)) => list.len(),
    };
    let (results, depth) = (List::with_capacity(length)?, show::deeper(depth)?);
    for position in 0..length {
        let item = |side: &Value| side.as_list().and_then(|list| list.get(position)).unwrap_or_else(|| side.clone());
        results.push(each(section, operator, &item(a), &item(b), depth)?)?;
    }
    Ok(results.into())
}

#[inline]
fn operand(section: &Value, value: &Value) -> Result<Value> {
    match value.view() {
        View::Int(_) | View::Float(_) | View::Big(_) | View::Bool(_) => Ok(value.clone()),
        View::Str(_) => parse_number(section, value),
        _ => Err(wrong(section, &"numbers or lists of them", value)),
    }
}

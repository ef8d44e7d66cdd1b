//! Equality, order and truth.

use core::cmp::Ordering;

use xppc_abi::{Core, Kinds};

use super::{ask_foreign, is_number, unsupported};
use crate::show::deeper;
use crate::{Dict, List, Result, Value, View, number};

#[inline(always)]
pub fn eq(a: &Value, b: &Value) -> Result<bool> {
    equal(a, b, 0)
}

#[inline(always)]
pub fn ne(a: &Value, b: &Value) -> Result<bool> {
    eq(a, b).map(|equal| !equal)
}

pub fn same(a: &Value, b: &Value) -> Result<bool> {
    // Equal values of one type have one representation.
    Ok(a.kind() == b.kind() && eq(a, b)?)
}

#[inline(always)]
fn equal(a: &Value, b: &Value, depth: usize) -> Result<bool> {
    if a.is_plain() && b.is_plain() { Ok(a.is(b)) } else { equal_other(a, b, depth) }
}

#[inline(never)]
fn equal_other(a: &Value, b: &Value, depth: usize) -> Result<bool> {
    match (a.view(), b.view()) {
        (View::Str(a), View::Str(b)) => Ok(a == b),
        (View::Null, View::Null) => Ok(true),
        (View::List(a), View::List(b)) => equal_lists(a, b, deeper(depth)?),
        (View::Dict(a), View::Dict(b)) => equal_dicts(a, b, deeper(depth)?),
        _ if is_number(a) && is_number(b) => Ok(number::compare(a, b) == Some(Ordering::Equal)),
        _ => ask_foreign(Core::Eq, &[a, b]).map_or(Ok(false), |answer| Ok(truth(&answer?))),
    }
}

/// As in Python, an item is equal to itself without being looked into.
#[inline(always)]
fn equal_items(a: &Value, b: &Value, depth: usize) -> Result<bool> {
    Ok(a.is(b) || equal(a, b, depth)?)
}

fn equal_lists(a: &List, b: &List, depth: usize) -> Result<bool> {
    if a.len() != b.len() {
        return Ok(false);
    }
    let mut from = 0;
    while let Some((position, a, b)) = a.mismatch(b, from) {
        if !equal(&a, &b, depth)? {
            return Ok(false);
        }
        from = position + 1;
    }
    Ok(true)
}

fn equal_dicts(a: &Dict, b: &Dict, depth: usize) -> Result<bool> {
    if a.len() != b.len() {
        return Ok(false);
    }
    for (key, ours) in a.iter() {
        if !b.get(&key)?.map_or(Ok(false), |theirs| equal_items(&ours, &theirs, depth))? {
            return Ok(false);
        }
    }
    Ok(true)
}

/// How two values compare: `None` when a NaN decides, and an error when they have no order.
#[inline(always)]
pub fn order(a: &Value, b: &Value) -> Result<Option<Ordering>> {
    match a.as_int().zip(b.as_int()) {
        Some((a, b)) => Ok(Some(a.cmp(&b))),
        None => order_other(a, b, 0),
    }
}

#[inline(never)]
fn order_other(a: &Value, b: &Value, depth: usize) -> Result<Option<Ordering>> {
    match (a.view(), b.view()) {
        (View::Str(a), View::Str(b)) => Ok(Some(a.order(b))),
        (View::Float(a), View::Float(b)) => Ok(a.partial_cmp(&b)),
        (View::List(a), View::List(b)) if let Some(order) = a.order_integers(b) => deeper(depth).map(|_| Some(order)),
        (View::List(a), View::List(b)) => order_lists(a, b, deeper(depth)?),
        _ if is_number(a) && is_number(b) => Ok(number::compare(a, b)),
        _ => {
            for (prim, order) in
                [(Core::Lt, Ordering::Less), (Core::Gt, Ordering::Greater), (Core::Eq, Ordering::Equal)]
            {
                let error = || raise!("cannot compare ", a.describe(), " with ", b.describe());
                if truth(&unsupported(prim, &[a, b], error)?) {
                    return Ok(Some(order));
                }
            }
            Ok(None)
        }
    }
}

/// The first items that differ decide. Inner lists are walked once, not first for equality.
fn order_lists(a: &List, b: &List, depth: usize) -> Result<Option<Ordering>> {
    let mut from = 0;
    while let Some((position, a, b)) = a.mismatch(b, from) {
        from = position + 1;
        let order = match (a.view(), b.view()) {
            (View::Int(a), View::Int(b)) => Some(a.cmp(&b)),
            (View::Str(a), View::Str(b)) => Some(a.order(b)),
            (View::List(a), View::List(b)) => order_lists(a, b, deeper(depth)?)?,
            _ if equal(&a, &b, depth)? => continue,
            _ => order_other(&a, &b, depth)?,
        };
        if order != Some(Ordering::Equal) {
            return Ok(order);
        }
    }
    Ok(Some(a.len().cmp(&b.len())))
}

#[inline(always)]
pub fn lt(a: &Value, b: &Value) -> Result<bool> {
    Ok(order(a, b)?.is_some_and(Ordering::is_lt))
}

#[inline(always)]
pub fn le(a: &Value, b: &Value) -> Result<bool> {
    Ok(order(a, b)?.is_some_and(Ordering::is_le))
}

#[inline(always)]
pub fn gt(a: &Value, b: &Value) -> Result<bool> {
    Ok(order(a, b)?.is_some_and(Ordering::is_gt))
}

#[inline(always)]
pub fn ge(a: &Value, b: &Value) -> Result<bool> {
    Ok(order(a, b)?.is_some_and(Ordering::is_ge))
}

#[inline]
pub fn truth(value: &Value) -> bool {
    match value.view() {
        View::Null => false,
        View::Bool(truth) => truth,
        View::Int(integer) => integer != 0,
        View::Big(_) => true,
        View::Float(float) => float != 0.0,
        View::Str(text) => !text.is_empty(),
        View::List(list) => !list.is_empty(),
        View::Dict(dict) => !dict.is_empty(),
        View::Foreign(object) => object.truth(),
    }
}

pub fn not(value: &Value) -> bool {
    !truth(value)
}

pub fn is_kind(value: &Value, kinds: &Value) -> bool {
    kinds.as_int().is_some_and(|bits| value.kind().within(Kinds(bits as u16)))
}

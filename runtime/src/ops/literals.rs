//! Long list and dict literals, which compiled code keeps as data.

use alloc::vec::Vec;

use crate::{Dict, List, Result, Value, View};

pub fn make_nested(mut parts: &[Value]) -> Result<Value> {
    next_value(&mut parts)
}

/// Builds the value at the start of `parts`, and moves past it. The parser limits how deep this goes.
fn next_value(parts: &mut &[Value]) -> Result<Value> {
    let first = parts.split_off_first().cloned().unwrap_or(Value::NULL);
    if !first.is_unset() {
        return Ok(first);
    }
    let count = parts.split_off_first().and_then(Value::as_int).unwrap_or(0);
    if count >= 0 {
        let list = List::with_capacity(count as usize)?;
        (0..count).try_for_each(|_| list.push(next_value(parts)?))?;
        Ok(list.into())
    } else {
        let mut entries = Vec::new();
        entries.try_reserve_exact(!count as usize)?;
        for _ in 0..!count {
            entries.push([next_value(parts)?, next_value(parts)?]);
        }
        Dict::of(&entries).map(Value::from)
    }
}

pub fn copy_nested(original: &Value, depth: &Value) -> Result<Value> {
    copy(original, depth.as_int().unwrap_or(0))
}

fn copy(original: &Value, depth: i64) -> Result<Value> {
    match original.view() {
        View::List(list) if depth == 1 => list.sublist(0..list.len()).map(Value::from),
        View::List(list) if depth > 1 => {
            let copied = List::with_capacity(list.len())?;
            list.iter().try_for_each(|item| copied.push(copy(&item, depth - 1)?))?;
            Ok(copied.into())
        }
        View::Dict(dict) if depth > 0 => {
            let copied = dict.copy()?;
            dict.iter()
                .filter(|(_, value)| depth > 1 && value.is_counted())
                .try_for_each(|(key, value)| copied.set(&key, copy(&value, depth - 1)?))?;
            Ok(copied.into())
        }
        _ => Ok(original.clone()),
    }
}

pub fn extend(container: &Value, more: &Value) -> Result<()> {
    match (container.view(), more.view()) {
        (View::List(list), View::List(more)) => list.extend(more),
        (View::Dict(dict), View::Dict(more)) => more.iter().try_for_each(|(key, value)| dict.set(&key, value)),
        _ => fail!("cannot extend ", container.describe(), " with ", more.describe()),
    }
}

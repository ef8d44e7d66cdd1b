//! Making, reading and changing lists and dicts, and the same readings of strings.

use xppc_abi::Core;

use super::{clamped, eq, unsupported};
use crate::show::Repr;
use crate::{Cursor, Dict, List, Result, Value, View};

#[inline]
pub fn make_list(items: &[Value]) -> Result<List> {
    List::of(items)
}

pub fn make_dict(keys_and_values: &[Value]) -> Result<Dict> {
    Dict::of(keys_and_values.as_chunks().0)
}

#[inline]
fn length(container: &Value) -> Option<usize> {
    match container.view() {
        View::Str(text) => Some(text.char_count()),
        View::List(list) => Some(list.len()),
        View::Dict(dict) => Some(dict.len()),
        _ => container.as_cursor().map(Cursor::key_count),
    }
}

#[inline]
pub fn len(container: &Value) -> Result<Value> {
    match length(container) {
        Some(length) => Ok(length.into()),
        None => unsupported(Core::Len, &[container], || raise!(container.describe(), " has no length")),
    }
}

/// The position that an index names among `length` items; a negative one counts from the end.
#[inline(always)]
fn position(index: &Value, length: usize) -> Option<usize> {
    let index = index.as_index()?;
    Some(if index < 0 { index + length as i64 } else { index } as usize).filter(|&position| position < length)
}

/// What a primitive does when its second argument names no item of its first.
#[cold]
#[inline(never)]
fn no_item(prim: Core, arguments: &[&Value]) -> Result<Value> {
    let (container, key) = (arguments[0], arguments[1]);
    let kind = container.describe();
    let changes = matches!(prim, Core::SetIndex | Core::PopAt);
    match (container.view(), length(container)) {
        (View::Dict(_), _) => fail!("the dict has no key ", Repr(key)),
        (View::Str(_), _) if changes => fail!("cannot change the characters of a string"),
        (_, Some(length)) if clamped(key).is_some() => {
            fail!("index ", Repr(key), " is out of range for ", kind, " of length ", length)
        }
        (_, Some(_)) => {
            unsupported(prim, arguments, || raise!(kind, "'s index must be an integer, not ", key.describe()))
        }
        (_, None) => unsupported(prim, arguments, || raise!("cannot index ", kind)),
    }
}

#[inline(always)]
pub fn index(container: &Value, key: &Value) -> Result<Value> {
    let item = match container.as_dict() {
        Some(dict) => dict.get(key)?,
        None => item_at(container, key).or_else(|| container.as_cursor()?.next_key()),
    };
    item.map_or_else(|| no_item(Core::Index, &[container, key]), Ok)
}

#[inline(always)]
pub fn lookup(container: &Value, key: &Value) -> Result<Value> {
    match container.as_dict() {
        Some(dict) => Ok(dict.get(key)?.into()),
        None => item_at(container, key).map_or_else(|| no_item(Core::Lookup, &[container, key]), Ok),
    }
}

#[inline(always)]
fn item_at(sequence: &Value, index: &Value) -> Option<Value> {
    match sequence.as_str() {
        Some(text) => text.char_at(position(index, text.char_count())?).map(Value::from),
        None => sequence.as_list().and_then(|list| list.get(position(index, list.len())?)),
    }
}

#[inline(always)]
pub fn set_index(container: &Value, key: &Value, value: &Value) -> Result<()> {
    if let Some(dict) = container.as_dict() {
        dict.set(key, value.clone())
    } else if let Some((list, position)) = list_position(container, key) {
        list.set(position, value.clone())
    } else {
        no_item(Core::SetIndex, &[container, key, value]).map(drop)
    }
}

#[inline(always)]
fn list_position<'a>(container: &'a Value, index: &Value) -> Option<(&'a List, usize)> {
    container.as_list().and_then(|list| Some((list, position(index, list.len())?)))
}

#[inline]
pub fn push(list: &Value, item: &Value) -> Result<()> {
    match list.as_list() {
        Some(list) => list.push(item.clone()),
        None => unsupported(Core::Push, &[list, item], || raise!("cannot push onto ", list.describe())).map(drop),
    }
}

#[inline]
pub fn pop(list: &Value) -> Result<Value> {
    match list.view() {
        View::List(list) => list.pop().ok_or_else(|| raise!("cannot pop from an empty list")),
        View::Dict(_) => fail!("popping from a dict needs a key"),
        _ => unsupported(Core::Pop, &[list], || raise!("cannot pop from ", list.describe())),
    }
}

#[inline(always)]
pub fn pop_at(container: &Value, key: &Value) -> Result<Value> {
    let item = match container.as_dict() {
        Some(dict) => dict.remove(key)?,
        None => list_position(container, key).and_then(|(list, position)| list.remove(position)),
    };
    item.map_or_else(|| no_item(Core::PopAt, &[container, key]), Ok)
}

#[inline(always)]
pub fn contains(container: &Value, item: &Value) -> Result<bool> {
    if let Some(dict) = container.as_dict() {
        dict.contains(item)
    } else if let Some((text, part)) = container.as_str().zip(item.as_str()) {
        Ok(text.search(part).is_some())
    } else {
        contains_other(container, item)
    }
}

#[inline(never)]
fn contains_other(container: &Value, item: &Value) -> Result<bool> {
    match container.as_list() {
        Some(list) => Ok(list.position(item, eq)?.is_some()),
        None => cannot_search(Core::Contains, container, item).map(|answer| super::truth(&answer)),
    }
}

#[inline(always)]
pub fn find(container: &Value, item: &Value) -> Result<Value> {
    match container.as_str().zip(item.as_str()) {
        Some((text, part)) => Ok(text.search(part).map_or(-1, |offset| text.position_of(offset) as i64).into()),
        None => find_other(container, item),
    }
}

#[inline(never)]
fn find_other(container: &Value, item: &Value) -> Result<Value> {
    match container.as_list() {
        Some(list) => Ok(list.position(item, eq)?.map_or(-1, |position| position as i64).into()),
        None => cannot_search(Core::Find, container, item),
    }
}

#[cold]
fn cannot_search(prim: Core, container: &Value, item: &Value) -> Result<Value> {
    unsupported(prim, &[container, item], || raise!("cannot look for ", item.describe(), " in ", container.describe()))
}

pub fn items(container: &Value) -> Result<Value> {
    match container.view() {
        View::List(_) | View::Str(_) => Ok(container.clone()),
        View::Dict(dict) => Ok(Cursor::new(dict).into()),
        _ => unsupported(Core::Items, &[container], || raise!("cannot loop over ", container.describe())),
    }
}

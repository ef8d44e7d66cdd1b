//! Sorting, and ranges.

mod keys;

use alloc::vec::Vec;

use super::wrong;
use crate::{List, Result, Str, Value, View, number, ops};

/// The most ASCII characters that are sorted by insertion.
const LONGEST_WORD: usize = 32;
/// The fewest items for which making keys pays.
const FEWEST_KEYED: usize = 10;

pub fn sorted(items: &Value) -> Result<Value> {
    match items.view() {
        View::List(list) => sorted_list(list).map(Value::from),
        View::Str(text) if text.is_ascii() && text.len() <= LONGEST_WORD => sorted_word(text).map(Value::from),
        View::Str(text) => {
            let (mut codes, mut sorted) = (gather(text.char_count(), text.chars())?, Str::EMPTY);
            codes.sort_unstable();
            codes.into_iter().try_for_each(|character| sorted.push(&character.into()))?;
            Ok(sorted.into())
        }
        _ => Err(wrong(&"seq.sort", &"a list or a string", items)),
    }
}

/// Inserts each byte among those before it, with no branch on their order.
fn sorted_word(word: &str) -> Result<Str> {
    let mut sorted = [0; LONGEST_WORD];
    for (count, mut byte) in word.bytes().enumerate().take(LONGEST_WORD) {
        for place in &mut sorted[..count] {
            (*place, byte) = (byte.min(*place), byte.max(*place));
        }
        sorted[count] = byte;
    }
    Str::from_ascii_fn(word.len(), |position| sorted[position % LONGEST_WORD])
}

fn gather<T>(length: usize, items: impl Iterator<Item = T>) -> Result<Vec<T>> {
    let mut gathered = Vec::new();
    gathered.try_reserve_exact(length)?;
    gathered.extend(items);
    Ok(gathered)
}

/// Equal integers cannot be told apart, so their sort need not be stable. Nor can floats, except zeros and NaNs.
fn sorted_list(list: &List) -> Result<List> {
    if list.iter().all(|item| item.as_int().is_some()) {
        let mut integers = gather(list.len(), list.iter().filter_map(|item| item.as_int()))?;
        integers.sort_unstable();
        return List::collect(integers.into_iter().map(Value::from));
    }
    let is_plain = |float: f64| !float.is_nan() && float.to_bits() != (-0_f64).to_bits();
    if list.iter().all(|item| item.as_float().is_some_and(is_plain)) {
        let ranks = list.iter().filter_map(|item| item.as_float()).map(|float| keys::rank(float.to_bits() as i64));
        let mut ranks = gather(list.len(), ranks)?;
        ranks.sort_unstable();
        return List::collect(ranks.into_iter().map(|rank| f64::from_bits(keys::rank(rank) as u64).into()));
    }
    if list.len() >= FEWEST_KEYED
        && let Some(order) = keys::order(list)
    {
        return List::collect(order.map(|position| list.get(position).into()));
    }
    let mut items = gather(list.len(), list.iter())?;
    if items.len() < FEWEST_KEYED && items.iter().all(|item| item.as_str().is_some()) {
        insertion_sort(&mut items);
    } else {
        merge_sort(&mut items, &mut gather(list.len() / 2, core::iter::empty())?)?;
    }
    List::collect(items)
}

fn insertion_sort(strings: &mut [Value]) {
    let is_before = |a: &Value, b: &Value| a.as_str().zip(b.as_str()).is_some_and(|(a, b)| a.order(b).is_lt());
    for mut at in 1..strings.len() {
        while at > 0 && is_before(&strings[at], &strings[at - 1]) {
            strings.swap(at, at - 1);
            at -= 1;
        }
    }
}

/// A stable sort that, unlike Rust's, can stop at an error and never panics over a NaN.
fn merge_sort(items: &mut [Value], spare: &mut Vec<Value>) -> Result<()> {
    let middle = items.len() / 2;
    if middle == 0 {
        return Ok(());
    }
    merge_sort(&mut items[..middle], spare)?;
    merge_sort(&mut items[middle..], spare)?;
    if !is_before(&items[middle], &items[middle - 1])? {
        return Ok(());
    }
    spare.extend(items[..middle].iter_mut().map(Value::take));
    let (mut filled, mut right) = (0, middle);
    for left in spare.drain(..) {
        while right < items.len() && is_before(&items[right], &left)? {
            items.swap(filled, right);
            (filled, right) = (filled + 1, right + 1);
        }
        items[filled] = left;
        filled += 1;
    }
    Ok(())
}

#[inline]
fn is_before(a: &Value, b: &Value) -> Result<bool> {
    if let (Some(a), Some(b)) = (a.as_float(), b.as_float()) {
        return Ok(a < b);
    }
    ops::lt(a, b).map_err(|error| raise!("seq.sort wants items that can be compared: ", error.message()))
}

/// The name of the section that makes a range, and what it adds to the distance between its ends.
fn range_section(inclusive: &Value) -> (&'static str, i64) {
    if inclusive.as_index() == Some(1) { ("seq.rangeInclusive", 1) } else { ("seq.range", 0) }
}

pub fn integer_range(start: &Value, stop: &Value, inclusive: &Value) -> Result<List> {
    let (section, extra) = range_section(inclusive);
    if let Some(end) =
        [start, stop].iter().find(|end| !matches!(end.view(), View::Int(_) | View::Big(_) | View::Bool(_)))
    {
        return Err(wrong(&section, &"two integers or two characters", end));
    }
    let length = number::add(&number::sub(stop, start)?, &extra.into())?;
    let rises = number::compare(&length, &0i64.into()).is_some_and(|order| order.is_gt());
    let length = if rises { length.as_int().unwrap_or(i64::MAX) } else { 0 };
    let list = List::with_capacity(length as usize)?;
    (0..length).try_for_each(|step| list.push(number::add(start, &step.into())?))?;
    Ok(list)
}

pub fn character_range(start: &Value, stop: &Value, inclusive: &Value) -> Result<List> {
    let (section, extra) = range_section(inclusive);
    let code = |end: &Value| {
        let character = end.as_str().filter(|text| text.char_count() == 1).and_then(|text| text.chars().next());
        character.map(u32::from).ok_or_else(|| wrong(&section, &"two integers or two characters", end))
    };
    let characters = (code(start)?..code(stop)? + extra as u32).filter_map(char::from_u32);
    List::collect(characters.map(|character| Str::from(character).into()))
}

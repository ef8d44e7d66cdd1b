//! Sorting numbers, strings and lists of those by integer keys, the most significant first.
//!
//! An item is a row of *fields*: those of a list, or else the item itself. A number gives one key, and a string one
//! for each seven bytes. The items are sorted by their first keys, then each run of equal ones by their next, and so on.
//!
//! This gives up as soon as a run has fields that have no keys, or keys of different sorts. So it succeeds only where
//! every comparison of two items would, and their order is total: any stable sort then gives the same result.

use alloc::vec::Vec;
use core::ops::Range;

use crate::value::Short;
use crate::{List, Str, Value, View};

/// How many bytes of a string a key holds. Its last byte says how many there are, or one more if others follow.
const KEY_BYTES: usize = 7;
/// Strings that agree for longer than this are quicker to compare than to give a key for each few bytes.
const LONGEST_PREFIX: usize = 16 * KEY_BYTES;
/// Every integer up to this size is exact as a float.
const MOST_EXACT: u64 = 1 << f64::MANTISSA_DIGITS;

/// A key in the high word, and an item's position in the low one, which makes the sort stable.
type Entry = u128;

/// Entries whose items are equal before this field and, if that is a string, before this byte of it.
struct Run {
    entries: Range<usize>,
    field: usize,
    offset: usize,
}

/// What the keys of a run stand for.
#[derive(Clone, Copy, PartialEq)]
enum Sort {
    Integer,
    Float,
    Text,
    /// Whether the item has the field at all.
    Presence,
}

/// Turns the bits of a float into an integer that has the same order, and back.
pub fn rank(bits: i64) -> i64 {
    bits ^ (bits >> 63 & i64::MAX)
}

fn text_key(text: &Str, offset: usize) -> Option<u64> {
    let bytes = match Short::of(text.as_value()) {
        Some(short) => (u128::from_le_bytes(short.padded().0) >> (8 * offset)) as u64,
        None => {
            let start = offset.min(text.len() - 8);
            u64::from_le_bytes(*text.as_bytes().get(start..)?.first_chunk()?) >> (8 * (offset - start))
        }
    };
    Some(bytes.swap_bytes() & !0xff | (text.len() - offset).min(KEY_BYTES + 1) as u64)
}

/// The key of a field, or else the sort of key to try instead, if there is one.
#[inline(always)]
fn key(field: Option<Value>, sort: Sort, offset: usize) -> Result<u64, Option<Sort>> {
    let unsigned = |key: i64| (key ^ i64::MIN) as u64;
    // Adding zero makes the two zeros alike.
    let of_float = |float: f64| unsigned(rank((float + 0.0).to_bits() as i64));
    match (sort, field.as_ref().map(Value::view)) {
        (Sort::Presence, field) => Ok(field.is_some().into()),
        (_, None) => Err(Some(Sort::Presence)),
        (Sort::Integer, Some(View::Int(integer))) => Ok(unsigned(integer)),
        (Sort::Integer, Some(View::Float(_))) => Err(Some(Sort::Float)),
        (Sort::Integer, Some(View::Str(_))) => Err(Some(Sort::Text)),
        (Sort::Float, Some(View::Int(integer))) if integer.unsigned_abs() <= MOST_EXACT => Ok(of_float(integer as f64)),
        (Sort::Float, Some(View::Float(float))) if !float.is_nan() => Ok(of_float(float)),
        (Sort::Text, Some(View::Str(text))) => text_key(text, offset).ok_or(None),
        _ => Err(None),
    }
}

/// Gives each entry of a run its key, and says of what sort they are.
fn assign_keys(entries: &mut [Entry], offset: usize, field: impl Fn(usize) -> Option<Value>) -> Option<Sort> {
    let mut sort = Sort::Integer;
    loop {
        let assigned = entries.iter_mut().try_for_each(|entry| {
            let position = *entry as u64;
            key(field(position as usize), sort, offset)
                .map(|key| *entry = Entry::from(key) << 64 | Entry::from(position))
        });
        match assigned {
            Ok(()) => return Some(sort),
            Err(other) => sort = other?,
        }
    }
}

/// The positions of a list's items in their sorted order, if keys decide that and there is the memory.
pub fn order(list: &List) -> Option<impl Iterator<Item = usize>> {
    let are_rows = list.get(0)?.as_list().is_some();
    if are_rows && !list.iter().all(|item| item.as_list().is_some()) {
        return None;
    }
    let (mut entries, mut runs) = (Vec::new(), Vec::from([Run { entries: 0..list.len(), field: 0, offset: 0 }]));
    entries.try_reserve_exact(list.len()).ok()?;
    entries.extend((0..list.len()).map(|position| position as Entry));
    while let Some(Run { entries: range, field, offset }) = runs.pop() {
        let (mut start, run) = (range.start, entries.get_mut(range)?);
        let sort = assign_keys(run, offset, |position| {
            let item = list.get(position)?;
            if are_rows { item.as_list()?.get(field) } else { Some(item) }
        })?;
        run.sort_unstable();
        for equal in run.chunk_by(|a, b| a >> 64 == b >> 64) {
            let (entries, key) = (start..start + equal.len(), (equal[0] >> 64) as u64);
            start = entries.end;
            let (field, offset) = match sort {
                _ if equal.len() == 1 => continue,
                Sort::Text if offset >= LONGEST_PREFIX => return None,
                Sort::Text if usize::from(key as u8) > KEY_BYTES => (field, offset + KEY_BYTES),
                Sort::Presence if key == 1 => (field, 0),
                Sort::Integer | Sort::Float | Sort::Text if are_rows => (field + 1, 0),
                _ => continue,
            };
            runs.try_reserve(1).ok()?;
            runs.push(Run { entries, field, offset });
        }
    }
    Some(entries.into_iter().map(|entry| entry as usize))
}

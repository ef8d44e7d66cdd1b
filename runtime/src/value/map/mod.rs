//! Insertion-ordered maps: an array of entries, and an [`Index`] of their numbers. A removed entry stays as a hole until
//! the holes outnumber the entries.
//!
//! Programs ask `key in d`, then get, then set, so a dict remembers the entry it found last and
//! tries that first.

mod cursors;
mod index;

use core::cell::Cell;
use core::mem::offset_of;
use core::ops::Range;

use xppc_abi::layout::{map, tag};

pub(super) use self::cursors::{CursorObject, Cursors};
use self::index::{FEWEST_SLOTS, Glance, Index};
use super::array::Array;
use super::{Value, View, numbers};
use crate::Result;

/// Neither is valid UTF-8, so no text cancels them.
const SEEDS: [u64; 2] = [0xf39c_c060_5ced_c835, 0x9e37_79b9_7f4a_fc15];

#[repr(C)]
pub(super) struct Entry {
    /// The error mark, in a hole.
    key: Value,
    pub value: Value,
}

impl Entry {
    /// `None` for a hole.
    #[inline(always)]
    pub fn key(&self) -> Option<&Value> {
        Some(&self.key).filter(|key| !key.is_error_mark())
    }

    #[inline(always)]
    fn has(&self, key: &Value) -> bool {
        self.key.is(key) || equivalent(&self.key, key)
    }
}

/// The contents of a dict, or the named part of a table.
#[derive(Default)]
#[repr(C)]
pub(super) struct Map {
    entries: Array<Entry>,
    index: Index,
    length: usize,
    last_found: Cell<u32>,
    /// How many holes the entries start with, as those of a queue do.
    leading_holes: u32,
    pub cursors: Cursors,
    /// See [`Dict::note`](super::Dict::note).
    pub note: u32,
}

const _: () = assert!(
    offset_of!(Map, entries) == map::ENTRIES as usize
        && offset_of!(Map, length) == map::LENGTH as usize
        && offset_of!(Entry, value) == map::VALUE as usize
        && size_of::<Entry>() == map::ENTRY_SIZE as usize
);

#[inline(always)]
fn mix(a: u64, b: u64) -> u64 {
    let product = u128::from(a ^ SEEDS[0]) * u128::from(b ^ SEEDS[1]);
    (product >> 64) as u64 ^ product as u64
}

/// The hash of a plain key.
#[inline(always)]
fn hash_words(payload: u64, tag: i64) -> u32 {
    mix(payload, tag as u64) as u32
}

/// Equal keys have equal hashes: `true` and `1.0` hash as `1` does.
#[inline(always)]
fn hash(key: &Value) -> Result<u32> {
    if key.is_plain() { Ok(hash_words(key.payload, key.tag)) } else { hash_other(key) }
}

/// Fails for what cannot be a key.
#[inline(always)]
pub(super) fn check_key(key: &Value) -> Result<()> {
    if key.is_plain() { Ok(()) } else { hash_other(key).map(drop) }
}

#[inline(never)]
fn hash_other(key: &Value) -> Result<u32> {
    let word = match key.view() {
        View::Str(text) => {
            let fold = |state: u64, chunk: &[u8; 16]| {
                let words = u128::from_le_bytes(*chunk);
                mix(words as u64 ^ state.rotate_left(23), (words >> 64) as u64)
            };
            let bytes = text.as_bytes();
            bytes.as_chunks().0.iter().chain(bytes.last_chunk()).fold(bytes.len() as u64, fold)
        }
        View::Null => SEEDS[1],
        View::Float(float) if float as i64 as f64 == float && float < i64::MAX as f64 => float as i64 as u64,
        View::Float(_) | View::Big(_) => numbers::hash(key),
        View::Bool(_) | View::Int(_) => key.payload,
        View::Foreign(object) if let Some(number) = object.key() => number,
        View::List(_) | View::Dict(_) | View::Foreign(_) => return fail!(key.describe(), " cannot be a dict key"),
    };
    Ok(hash_words(word, tag::INT))
}

/// Whether keys whose words differ are equal all the same.
#[inline(never)]
fn equivalent(a: &Value, b: &Value) -> bool {
    match (a.view(), b.view()) {
        (View::Str(a), View::Str(b)) => a == b,
        (View::Null, View::Null) => true,
        (View::Foreign(a), View::Foreign(b)) => a.key() == b.key(),
        _ => numbers::compare(a, b).is_some_and(core::cmp::Ordering::is_eq),
    }
}

impl Map {
    pub fn len(&self) -> usize {
        self.length
    }

    /// The number of a key's entry.
    #[inline(always)]
    fn probe(&self, key: &Value, hash: u32) -> Option<usize> {
        let number = match self.index.glance(hash, self.entries.len()) {
            Glance::Absent => return None,
            Glance::Likely(number) if self.entries.get(number).is_some_and(|entry| entry.has(key)) => number,
            _ => self.probe_further(key, hash)?,
        };
        self.last_found.set(number as u32);
        Some(number)
    }

    /// Like `probe`, where the first bucket does not tell.
    #[inline(never)]
    fn probe_further(&self, key: &Value, hash: u32) -> Option<usize> {
        self.index.find(hash, |number| self.entries.get(number).is_some_and(|entry| entry.has(key)))
    }

    #[inline(always)]
    pub fn contains(&self, key: &Value) -> Result<bool> {
        Ok(self.probe(key, hash(key)?).is_some())
    }

    /// The value of the entry found last, if that is this key's.
    #[inline(always)]
    fn recall(&self, key: &Value) -> Option<&Value> {
        self.entries.get(self.last_found.get() as usize).filter(|entry| entry.key.is(key)).map(|entry| &entry.value)
    }

    #[inline(always)]
    pub fn get(&self, key: &Value) -> Result<Option<&Value>> {
        match self.recall(key) {
            None => Ok(self.probe(key, hash(key)?).map(|number| &self.entries[number].value)),
            recalled => Ok(recalled),
        }
    }

    /// Sets a key, and returns the value it had.
    #[inline(always)]
    pub fn insert(&mut self, key: &Value, value: Value) -> Result<Option<Value>> {
        if key.is_plain() {
            let (hash, number) = (hash_words(key.payload, key.tag), self.entries.len());
            match self.index.glance(hash, number) {
                Glance::Absent if !self.is_index_full() && self.entries.has_room() => {
                    self.append(Value { payload: key.payload, tag: key.tag }, hash, value);
                    return Ok(None);
                }
                Glance::Likely(number)
                    if let Some(entry) = self.entries.get_mut(number).filter(|it| it.key.is(key)) =>
                {
                    return Ok(Some(core::mem::replace(&mut entry.value, value)));
                }
                _ => {}
            }
        }
        self.insert_any(key, value)
    }

    #[inline(never)]
    fn insert_any(&mut self, key: &Value, value: Value) -> Result<Option<Value>> {
        if self.recall(key).is_none() {
            let hash = hash(key)?;
            if self.probe(key, hash).is_none() {
                return self.add(key, hash, value).map(|()| None);
            }
        }
        Ok(Some(core::mem::replace(&mut self.entries[self.last_found.get() as usize].value, value)))
    }

    /// Adds a key that the map lacks, in less code than [`Map::insert`].
    pub fn insert_rarely(&mut self, key: &Value, value: Value) -> Result<()> {
        self.add(key, hash(key)?, value)
    }

    #[inline(never)]
    fn add(&mut self, key: &Value, hash: u32, value: Value) -> Result<()> {
        if self.is_index_full() {
            self.rebuild()?;
        }
        self.entries.edit(|entries| entries.try_reserve(1))?;
        self.append(key.clone().settled(), hash, value);
        Ok(())
    }

    #[inline(always)]
    fn is_index_full(&self) -> bool {
        2 * self.entries.len() >= self.index.slot_count()
    }

    /// Adds an entry for which there is room.
    #[inline(always)]
    fn append(&mut self, key: Value, hash: u32, value: Value) {
        let number = self.entries.len();
        self.entries.push_into_room(Entry { key, value });
        self.index.insert(hash, number);
        self.last_found.set(number as u32);
        self.length += 1;
    }

    /// Closes the holes, and makes a table with room for half as many entries again.
    #[inline(never)]
    fn rebuild(&mut self) -> Result<()> {
        let size = (3 * self.length).next_power_of_two().max(FEWEST_SLOTS);
        if size > u32::MAX as usize {
            return fail!("the dict has too many keys");
        }
        if self.length < self.entries.len() {
            self.cursors.protect(&self.entries, 0..self.entries.len())?;
        }
        self.index.reset(size)?;
        if self.length < self.entries.len() {
            self.entries.edit(|entries| {
                // Holes lie at random, so this does not branch on them as `retain` would.
                let mut kept = 0;
                for number in 0..entries.len() {
                    let is_kept = entries[number].key().is_some();
                    entries.swap(kept, number);
                    kept += usize::from(is_kept);
                }
                entries.truncate(kept);
                entries.shrink_to(size);
            });
            self.leading_holes = 0;
        }
        for (number, entry) in self.entries.iter().enumerate() {
            self.index.insert(hash(&entry.key)?, number);
        }
        Ok(())
    }

    #[inline(always)]
    pub fn remove(&mut self, key: &Value) -> Result<Option<Value>> {
        let hash = hash(key)?;
        let recalled = self.recall(key).map(|_| self.last_found.get() as usize);
        let Some(number) = recalled.or_else(|| self.probe_further(key, hash)) else { return Ok(None) };
        self.cursors.protect(&self.entries, number..number + 1)?;
        self.index.remove(hash, number);
        self.length -= 1;
        let entry = core::mem::replace(&mut self.entries[number], Entry { key: Value::ERROR_MARK, value: Value::NULL });
        while self.entry(self.leading_holes as usize).is_some_and(|entry| entry.key().is_none()) {
            self.leading_holes += 1;
        }
        if self.entries.len() > 2 * self.length + FEWEST_SLOTS {
            self.rebuild()?;
        }
        Ok(Some(entry.value))
    }

    /// Empties the map, and gives what it held.
    pub fn take(&mut self) -> Result<Self> {
        self.cursors.protect(&self.entries, 0..self.entries.len())?;
        Ok(core::mem::replace(self, Self { cursors: self.cursors, note: self.note, ..Self::default() }))
    }

    /// The numbers of the entries, from the first that is not a hole.
    #[inline(always)]
    pub fn occupied(&self) -> Range<usize> {
        self.leading_holes as usize..self.entries.len()
    }

    #[inline(always)]
    pub fn entry(&self, number: usize) -> Option<&Entry> {
        self.entries.get(number)
    }

    pub fn iter(&self) -> impl Iterator<Item = (&Value, &Value)> {
        self.entries.iter().filter_map(|entry| Some((entry.key()?, &entry.value)))
    }

    /// Visits each key and value that is counted.
    #[inline(always)]
    pub fn each_counted(&self, visit: impl FnMut(&Value)) {
        self.entries.iter().flat_map(|entry| [&entry.key, &entry.value]).filter(|it| it.is_counted()).for_each(visit);
    }

    /// Forgets the entries without releasing them. The map is then fit only to be dropped.
    #[inline(always)]
    pub fn forget(&mut self) {
        self.entries.forget();
    }
}

#[cfg(feature = "standalone")]
impl Map {
    /// Makes only tail calls, so that it has few registers to save.
    #[inline(always)]
    pub fn plain_entry(&self, payload: u64, tag: i64) -> *const Value {
        match self.index.glance(hash_words(payload, tag), self.entries.len()) {
            Glance::Absent => core::ptr::null(),
            Glance::Likely(number)
                if let Some(entry) = self.entries.get(number)
                    && entry.key.payload == payload
                    && entry.key.tag == tag =>
            {
                self.last_found.set(number as u32);
                &entry.value
            }
            _ => self.any_entry(payload, tag),
        }
    }

    #[inline(never)]
    fn any_entry(&self, payload: u64, tag: i64) -> *const Value {
        let number = self.probe_further(&Value::borrowed(payload, tag), hash_words(payload, tag));
        number.and_then(|number| self.entries.get(number)).map_or(core::ptr::null(), |entry| &entry.value)
    }
}

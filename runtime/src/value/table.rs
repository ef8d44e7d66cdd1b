//! Tables: the variables whose names are computed.
//!
//! `"mark[$(pop i)]"` is how x2 writes an array, so integer keys that lie close together are kept in
//! a list, from `base` on, where compiled code reaches them inline; an unset item is a gap. The
//! list grows at either end for a key just beyond it. Every other key goes into a map, and each time
//! the map's integer keys have grown by a fair share of the table, a review moves the list to
//! wherever most of the keys are.
//!
//! Invariants:
//! - The map has no key in `base..base + capacity`, since compiled code pushes without looking.
//! - While the table has a constant or a bound name, the list has no capacity.
//! - Reading a variable moves nothing.

use alloc::vec::Vec;
use core::mem::offset_of;

use xppc_abi::layout::{self, tag};

use super::items::Items;
use super::map::Map;
use super::{Str, Value, View, show};
use crate::Result;
use crate::digits::Decimal;

/// How far beyond either end of the list a key may be for the list to grow to it.
const REACH: i64 = 16;
/// A review makes a list with at most this many places for each key.
const SPARSENESS: usize = 4;
/// Keys beyond this size stay in the map, so that sums of keys and lengths cannot overflow.
const LARGEST_KEY: u64 = 1 << 61;

#[repr(C)]
pub(super) struct TableObject {
    count: u64,
    variables: Variables,
}

#[repr(C)]
struct Variables {
    items: Items,
    base: i64,
    rest: Map,
    /// The address of each bound name's variable.
    bound: Map,
    constants: Map,
    /// How many more integer keys the map takes before a review.
    until_review: usize,
}

const _: () = assert!(
    offset_of!(TableObject, variables.items) == layout::list::LENGTH as usize
        && offset_of!(TableObject, variables.base) == layout::table::BASE as usize
);

impl Variables {
    /// The place in the list that an integer key has, or would have if the list were long enough.
    #[inline(always)]
    fn place(&self, key: i64) -> usize {
        key.wrapping_sub(self.base) as usize
    }

    fn address_of(&self, key: &Value) -> Option<*mut Value> {
        Some(self.bound.get(key).ok()??.payload as *mut Value)
    }

    fn get(&self, key: &Value) -> Value {
        if let Some(item) = key.as_int().and_then(|key| self.items.peek(self.place(key))) {
            Value::clone(&item)
        } else if let Some(address) = self.address_of(key) {
            // SAFETY: `Table::bind` was promised that the variable outlives the table's use.
            unsafe { (*address).clone() }
        } else {
            self.rest.get(key).ok().flatten().cloned().unwrap_or(Value::UNSET)
        }
    }

    /// Sets or unsets a variable, and returns what it held.
    fn replace(&mut self, key: &Value, value: Value) -> Result<Value> {
        if let Some(address) = self.address_of(key) {
            // SAFETY: `Table::bind` was promised that the variable outlives the table's use.
            return Ok(unsafe { address.replace(value) });
        }
        let integer = key.as_int().filter(|key| key.unsigned_abs() < LARGEST_KEY);
        let listable = integer.filter(|_| self.bound.len() + self.constants.len() == 0);
        if let Some(key) = listable.filter(|_| !value.is_unset()) {
            self.stretch_to(key)?;
        }
        if let Some(place) = key.as_int().map(|key| self.place(key)) {
            if place < self.items.len() {
                return self.items.replace(place, value);
            } else if place < self.items.capacity() && !value.is_unset() {
                self.items.insert(place, &Value::UNSET, place - self.items.len())?;
                return self.items.push(value).map(|()| Value::UNSET);
            }
        }
        let old = if value.is_unset() { self.rest.remove(key)? } else { self.rest.insert(key, value)? };
        if listable.is_some() && old.is_none() {
            self.until_review = self.until_review.saturating_sub(1);
            if self.until_review == 0 {
                self.review()?;
            }
        }
        Ok(old.unwrap_or(Value::UNSET))
    }

    /// Gives the list the capacity for a key, if that is just beyond a variable at one of its ends.
    fn stretch_to(&mut self, key: i64) -> Result<()> {
        let (length, capacity) = (self.items.len(), self.items.capacity());
        if self.place(key) < capacity {
            return Ok(());
        }
        let is_set = |place| self.items.peek(place).is_some_and(|item| !item.is_unset());
        let reach = REACH as usize;
        if capacity == 0 {
            self.base = key;
            self.items.grow_to(4)?;
        } else if (0..REACH).contains(&(key - self.base - length as i64)) {
            self.items.grow_to((2 * capacity).max(length + reach))?;
        } else if (1..=REACH).contains(&(self.base - key)) && (0..reach).any(is_set) {
            let gaps = (length / 2).max((self.base - key) as usize);
            self.items.insert(0, &Value::UNSET, gaps)?;
            self.base -= gaps as i64;
        } else {
            return Ok(());
        }
        self.absorb()
    }

    /// Moves into the list every variable of the map that it has the capacity for.
    fn absorb(&mut self) -> Result<()> {
        let capacity = self.items.capacity();
        let mut keys: Vec<i64> = if self.rest.len() < capacity {
            self.rest.iter().filter_map(|(key, _)| key.as_int()).filter(|&key| self.place(key) < capacity).collect()
        } else {
            (self.base..self.base + capacity as i64).collect()
        };
        keys.sort_unstable();
        for key in keys {
            if let Some(value) = self.rest.remove(&key.into())? {
                self.replace(&key.into(), value)?;
            }
        }
        Ok(())
    }

    fn listed_keys(&self) -> impl Iterator<Item = i64> {
        let places = (0..self.items.len()).filter(|&place| self.items.peek(place).is_some_and(|it| !it.is_unset()));
        places.map(|place| self.base + place as i64)
    }

    /// Moves the list to the run of keys that has the most variables, if that is worth doing.
    #[cold]
    fn review(&mut self) -> Result<()> {
        self.until_review = (self.rest.len() + self.items.len() / 4).max(REACH as usize);
        let mut keys: Vec<i64> = self.listed_keys().collect();
        let listed = keys.len();
        keys.extend(
            self.rest.iter().filter_map(|(key, _)| key.as_int()).filter(|key| key.unsigned_abs() < LARGEST_KEY),
        );
        keys.sort_unstable();
        let span = (SPARSENESS * keys.len()) as i64;
        let (mut best, mut end) = (0..0, 0);
        for (start, &first) in keys.iter().enumerate() {
            end += keys[end..].iter().take_while(|&&key| key - first < span).count();
            if end - start > best.len() {
                best = start..end;
            }
        }
        if best.len() > listed && 2 * best.len() >= keys.len() {
            self.unlist()?;
            self.base = keys[best.start];
            self.items.grow_to(self.place(keys[best.end - 1]) + 1)?;
            self.absorb()?;
        }
        Ok(())
    }

    /// Moves the list's variables to the map, and leaves it no capacity.
    fn unlist(&mut self) -> Result<()> {
        for key in self.listed_keys().collect::<Vec<_>>() {
            self.rest.insert(&key.into(), self.get(&key.into()))?;
        }
        self.items = Items::empty();
        Ok(())
    }
}

/// The integer that text spells, if that is how the integer prints.
fn spelled_integer(text: &str) -> Option<i64> {
    if !matches!(text.as_bytes().first()?, b'0'..=b'9' | b'-') {
        return None;
    }
    text.parse().ok().filter(|&integer| Decimal::new(integer).as_str() == text)
}

/// The key for a name: an integer if `str(name)` spells one, and that text otherwise.
#[inline]
fn key_for(name: &Value) -> Result<Value> {
    let text = match name.view() {
        View::Int(_) => return Ok(name.clone()),
        View::Str(text) => text.clone(),
        _ => show::to_str(name)?,
    };
    Ok(spelled_integer(&text).map_or_else(|| text.into(), Value::from))
}

/// A table of variables. A name is any value, and stands for `str(name)`.
#[derive(Clone)]
#[repr(transparent)]
pub struct Table(pub(super) Value);

impl Table {
    pub fn new() -> Self {
        let (rest, bound, constants) = Default::default();
        let variables =
            Variables { items: Items::empty(), base: 0, rest, bound, constants, until_review: REACH as usize };
        Self(Value::boxed(TableObject { count: 1, variables }, tag::TABLE))
    }

    #[inline(always)]
    fn with<R>(&self, visit: impl FnOnce(&mut Variables) -> R) -> R {
        // SAFETY: the object is live, and no caller reaches the table from `visit`.
        visit(unsafe { &mut (*(self.0.payload as *mut TableObject)).variables })
    }

    /// The variable's value, or an unset value.
    pub fn get(&self, name: &Value) -> Result<Value> {
        let key = key_for(name)?;
        Ok(self.with(|variables| variables.get(&key)))
    }

    /// Sets a variable, or removes it when the value is unset. Refuses a constant.
    pub fn set(&self, name: &Value, value: Value) -> Result<()> {
        let key = key_for(name)?;
        if self.with(|variables| variables.constants.contains(&key))? {
            return fail!("cannot change the constant ", show::Repr(name));
        }
        self.with(|variables| variables.replace(&key, value)).map(drop)
    }

    /// Like [`Table::set`], even for a constant, and returns what the variable held.
    pub fn replace(&self, name: &Value, value: Value) -> Result<Value> {
        let key = key_for(name)?;
        self.with(|variables| variables.replace(&key, value))
    }

    /// Makes a name constant.
    pub fn freeze(&self, name: &Value) -> Result<()> {
        let key = key_for(name)?;
        self.with(|variables| {
            variables.unlist()?;
            variables.constants.insert(&key, Value::NULL).map(drop)
        })
    }

    pub fn is_constant(&self, name: &Value) -> Result<bool> {
        let key = key_for(name)?;
        self.with(|variables| variables.constants.contains(&key))
    }

    pub fn has_constants(&self) -> bool {
        self.with(|variables| variables.constants.len() > 0)
    }

    /// Makes a name stand for the variable at an address.
    ///
    /// # Safety
    /// Whenever the table is read or written, the address holds a value that nothing has borrowed.
    pub unsafe fn bind(&self, name: &Value, address: *mut Value) -> Result<()> {
        let key = key_for(name)?;
        self.with(|variables| {
            variables.unlist()?;
            variables.rest.remove(&key)?;
            variables.bound.insert(&key, (address as i64).into()).map(drop)
        })
    }

    /// The name and value of every variable that is set.
    pub fn variables(&self) -> Vec<(Str, Value)> {
        self.with(|variables| {
            let named = variables.bound.iter().chain(variables.rest.iter()).map(|(key, _)| key.clone());
            let keys = named.chain(variables.listed_keys().map(Value::from));
            let name =
                |key: &Value| key.as_str().cloned().unwrap_or_else(|| Decimal::new(key.payload as i64).as_str().into());
            keys.map(|key| (name(&key), variables.get(&key))).filter(|(_, value)| !value.is_unset()).collect()
        })
    }
}

impl Default for Table {
    fn default() -> Self {
        Self::new()
    }
}

//! Dicts: counted, shared [`Map`]s.

use core::cell::Cell;
use core::mem::offset_of;

use xppc_abi::layout::{dict, tag};

use super::Value;
use super::map::Map;
use super::marks::{self, Marks};
use crate::Result;

#[repr(C)]
pub(super) struct DictObject {
    count: u64,
    pub map: Map,
    pub marks: Marks,
    note: Cell<u32>,
}

const _: () = assert!(offset_of!(DictObject, map) == dict::ENTRIES as usize);

/// [`xppc_abi::symbols::ENTRY`].
#[cfg(feature = "standalone")]
#[unsafe(export_name = "xpp_entry")]
unsafe extern "C" fn entry(dict: *mut DictObject, payload: u64, tag: i64) -> *const Value {
    // SAFETY: compiled code passes a live dict.
    let map = unsafe { &(*dict).map };
    let key = Value::borrowed(payload, tag);
    if key.is_plain() { map.plain_entry(payload, tag) } else { map.any_entry(payload, tag) }
}

/// A shared, mutable dict. Its methods fail for a key that is a list or a dict.
#[derive(Clone)]
#[repr(transparent)]
pub struct Dict(pub(super) Value);

impl Dict {
    pub fn new() -> Self {
        let object = DictObject { count: 1, map: Map::default(), marks: Marks::NEW, note: Cell::new(0) };
        Self(marks::tracked(Value::boxed(object, tag::DICT)))
    }

    #[inline(always)]
    pub(super) fn map(&self) -> &Map {
        // SAFETY: the object is live, and the reference ends before anything changes it.
        unsafe { &(*(self.0.payload as *const DictObject)).map }
    }

    #[inline(always)]
    pub(super) fn change<R>(&self, change: impl FnOnce(&mut Map) -> R) -> R {
        // SAFETY: the object is live, and no caller reaches the dict from `change`.
        change(unsafe { &mut (*(self.0.payload as *mut DictObject)).map })
    }

    /// A number that the dict carries for the `value` package's overloads. It starts as 0.
    pub fn note(&self) -> &Cell<u32> {
        // SAFETY: the object is live, and the field is never borrowed mutably.
        unsafe { &(*(self.0.payload as *const DictObject)).note }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.map().len()
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline(always)]
    pub fn contains(&self, key: &Value) -> Result<bool> {
        self.map().contains(key)
    }

    #[inline(always)]
    pub fn get(&self, key: &Value) -> Result<Option<Value>> {
        Ok(self.map().get(key)?.cloned())
    }

    #[inline(always)]
    pub fn set(&self, key: &Value, value: Value) -> Result<()> {
        self.change(|map| map.insert(key, value)).map(drop)
    }

    pub fn remove(&self, key: &Value) -> Result<Option<Value>> {
        self.change(|map| map.remove(key))
    }

    pub fn clear(&self) -> Result<()> {
        self.change(Map::take).map(drop)
    }

    /// The keys and values, in order. Changing the dict meanwhile is harmless.
    pub fn iter(&self) -> impl Iterator<Item = (Value, Value)> + '_ {
        self.map().occupied().filter_map(|number| {
            let entry = self.map().entry(number)?;
            Some((entry.key()?.clone(), entry.value.clone()))
        })
    }
}

impl Default for Dict {
    fn default() -> Self {
        Self::new()
    }
}

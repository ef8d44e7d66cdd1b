//! Dicts: counted and shared, and each a *record* or a [`Map`].
//!
//! A record has the keys of a [`Shape`], and its values in its own object. It stays one while it neither gains nor
//! loses a key, and then turns into a map in place, so a program cannot tell the two apart.
//!
//! Invariant: the form in the marks is the number of a shape, and the room has a value for each of its keys; or it is
//! 0, and the room starts with a pointer to a map. That follows in the room, or is boxed if the dict was a record.

use alloc::boxed::Box;
use core::mem::{ManuallyDrop, offset_of};
use core::ops::Range;

use xppc_abi::layout::{dict, tag};

use super::map::{self, Map};
use super::marks::{self, Marks};
use super::shape::Shape;
use super::{Value, allocation};
use crate::Result;

#[repr(C)]
pub(super) struct DictObject {
    count: u64,
    pub marks: Marks,
}

const _: () =
    assert!(offset_of!(DictObject, marks) == dict::MARKS as usize && size_of::<DictObject>() == dict::SIZE as usize);

/// [`xppc_abi::symbols::ENTRY`].
#[cfg(feature = "standalone")]
#[unsafe(export_name = "xpp_entry")]
unsafe extern "C" fn entry(dict: u64, payload: u64, tag: i64) -> *const Value {
    let key = Value::borrowed(payload, tag);
    // SAFETY: compiled code passes a live dict.
    match unsafe { Dict::borrowed(dict) }.contents() {
        Contents::Map(map) if key.is_plain() => map.plain_entry(payload, tag),
        Contents::Record(shape, values) if tag < 0 => {
            shape.position(&key).map_or(core::ptr::null(), |position| values.as_ptr().wrapping_add(position))
        }
        // SAFETY: likewise.
        _ => unsafe { any_entry(dict, payload, tag) },
    }
}

/// [`entry`] for any key. It is apart so that the usual ones save no registers.
#[cfg(feature = "standalone")]
#[inline(never)]
unsafe extern "C" fn any_entry(dict: u64, payload: u64, tag: i64) -> *const Value {
    // SAFETY: the dict is live.
    let dict = unsafe { Dict::borrowed(dict) };
    dict.find(&Value::borrowed(payload, tag)).ok().flatten().map_or(core::ptr::null(), core::ptr::from_ref)
}

/// A shared, mutable dict. Its methods fail for a key that is a list or a dict.
#[derive(Clone)]
#[repr(transparent)]
pub struct Dict(pub(super) Value);

pub(super) enum Contents<'a> {
    Record(&'static Shape, &'a [Value]),
    Map(&'a Map),
}

impl Dict {
    pub fn new() -> Self {
        let dict = Self::allocate((size_of::<*mut Map>() + size_of::<Map>()).div_ceil(size_of::<Value>()), 0);
        // SAFETY: there is room for the pointer and the map.
        unsafe {
            dict.own_map().write(Map::default());
            dict.room().cast::<*mut Map>().write(dict.own_map());
        }
        Self(marks::tracked(ManuallyDrop::into_inner(dict).0))
    }

    /// A dict of copies of these keys and values. It is a record if the program has a shape with just those keys.
    pub fn of(entries: &[[Value; 2]]) -> Result<Self> {
        if let Some(shape) = Shape::number_of(entries) {
            // SAFETY: the shape has a key for each entry.
            return Ok(unsafe { Self::record(shape, entries.iter().map(|[_, value]| value)) });
        }
        let dict = Self::new();
        entries.iter().try_for_each(|[key, value]| dict.set(key, value.clone())).map(|()| dict)
    }

    /// A new dict with the same keys and values, which is a record if this is one.
    pub fn copy(&self) -> Result<Self> {
        if let Contents::Record(_, values) = self.contents() {
            // SAFETY: they are the values of that shape.
            return Ok(unsafe { Self::record(self.marks().form, values.iter()) });
        }
        let copy = Self::new();
        self.iter().try_for_each(|(key, value)| copy.set(&key, value)).map(|()| copy)
    }

    /// # Safety
    /// There is a value for each key of the shape.
    #[inline(always)]
    unsafe fn record<'a>(shape: u8, values: impl ExactSizeIterator<Item = &'a Value>) -> Self {
        let dict = Self::allocate(values.len(), shape);
        // SAFETY: the room is that of so many values.
        values.enumerate().for_each(|(position, value)| unsafe { dict.room().add(position).write(value.clone()) });
        Self(marks::tracked(ManuallyDrop::into_inner(dict).0))
    }

    /// A dict whose room, for so many values, has yet to be filled.
    #[inline(always)]
    fn allocate(values: usize, shape: u8) -> ManuallyDrop<Self> {
        let room = 2 * values as u8;
        let object = allocation::allocate::<DictObject>(room);
        // SAFETY: the block has room for the fields.
        unsafe {
            object.write(DictObject { count: 1, marks: Marks::new(room, shape) });
            Self::borrowed(object as u64)
        }
    }

    /// The dict at an address, without a reference of its own.
    ///
    /// # Safety
    /// Its object is allocated for as long as this is used.
    #[inline(always)]
    pub(super) unsafe fn borrowed(address: u64) -> ManuallyDrop<Self> {
        ManuallyDrop::new(Self(Value { payload: address, tag: tag::DICT }))
    }

    #[inline(always)]
    fn object(&self) -> *mut DictObject {
        self.0.payload as *mut DictObject
    }

    #[inline(always)]
    pub(super) fn marks(&self) -> &Marks {
        // SAFETY: the object is live, and the reference ends before it changes form.
        unsafe { &(*self.object()).marks }
    }

    #[inline(always)]
    fn room(&self) -> *mut Value {
        self.object().wrapping_add(1).cast()
    }

    /// Where the map is in a dict that was never a record.
    #[inline(always)]
    fn own_map(&self) -> *mut Map {
        self.room().cast::<*mut Map>().wrapping_add(1).cast()
    }

    /// # Safety
    /// The dict is a map.
    #[inline(always)]
    unsafe fn map(&self) -> *mut Map {
        // SAFETY: the invariant.
        unsafe { *self.room().cast() }
    }

    /// A record's values.
    #[inline(always)]
    fn values(&self) -> *mut [Value] {
        core::ptr::slice_from_raw_parts_mut(self.room(), usize::from(self.marks().room / 2))
    }

    #[inline(always)]
    pub(super) fn contents(&self) -> Contents<'_> {
        // SAFETY: the invariant, and the reference ends before anything changes the dict.
        unsafe {
            match self.marks().form {
                0 => Contents::Map(&*self.map()),
                number => Contents::Record(Shape::numbered(number).unwrap_unchecked(), &*self.values()),
            }
        }
    }

    /// Changes the map, if the dict is one.
    #[inline(always)]
    pub(super) fn change<R>(&self, change: impl FnOnce(&mut Map) -> R) -> Option<R> {
        // SAFETY: the invariant, and no caller reaches the dict from `change`.
        (self.marks().form == 0).then(|| change(unsafe { &mut *self.map() }))
    }

    /// Changes the map, which a record first turns into.
    #[inline(always)]
    fn change_as_map<R>(&self, change: impl FnOnce(&mut Map) -> Result<R>) -> Result<R> {
        if self.marks().form != 0 {
            self.turn_into_map()?;
        }
        // SAFETY: the dict is a map.
        unsafe { self.change(change).unwrap_unchecked() }
    }

    #[cold]
    #[inline(never)]
    fn turn_into_map(&self) -> Result<()> {
        let Contents::Record(shape, values) = self.contents() else { return Ok(()) };
        let mut map = Box::<Map>::default();
        shape.keys().iter().zip(values).try_for_each(|(key, value)| map.insert_rarely(key, value.clone()))?;
        // SAFETY: the map has a reference to each value, so dropping them frees nothing, and there is at least one.
        unsafe {
            self.values().drop_in_place();
            self.room().cast::<*mut Map>().write(Box::into_raw(map));
            (*self.object()).marks.form = 0;
        }
        Ok(())
    }

    /// A number that the dict carries for the `value` package's overloads. It starts as 0.
    pub fn note(&self) -> u32 {
        if let Contents::Map(map) = self.contents() { map.note } else { 0 }
    }

    pub fn set_note(&self, note: u32) -> Result<()> {
        self.change_as_map(|map| Ok(core::mem::replace(&mut map.note, note))).map(drop)
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        match self.contents() {
            Contents::Record(_, values) => values.len(),
            Contents::Map(map) => map.len(),
        }
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline(always)]
    fn find(&self, key: &Value) -> Result<Option<&Value>> {
        match self.contents() {
            Contents::Record(shape, values) => match shape.position(key) {
                Some(position) => Ok(values.get(position)),
                None => map::check_key(key).map(|()| None),
            },
            Contents::Map(map) => map.get(key),
        }
    }

    #[inline(always)]
    pub fn contains(&self, key: &Value) -> Result<bool> {
        if let Contents::Map(map) = self.contents() { map.contains(key) } else { Ok(self.find(key)?.is_some()) }
    }

    #[inline(always)]
    pub fn get(&self, key: &Value) -> Result<Option<Value>> {
        Ok(self.find(key)?.cloned())
    }

    #[inline(always)]
    pub fn set(&self, key: &Value, value: Value) -> Result<()> {
        if let Some(position) = Shape::numbered(self.marks().form).and_then(|shape| shape.position(key)) {
            // SAFETY: the record has a value at the position of each key.
            drop(unsafe { self.room().add(position).replace(value) });
            return Ok(());
        }
        self.change_as_map(
            #[inline(always)]
            |map| map.insert(key, value),
        )
        .map(drop)
    }

    #[inline(always)]
    pub fn remove(&self, key: &Value) -> Result<Option<Value>> {
        if Shape::numbered(self.marks().form).is_some_and(|shape| shape.position(key).is_none()) {
            return map::check_key(key).map(|()| None);
        }
        self.change_as_map(
            #[inline(always)]
            |map| map.remove(key),
        )
    }

    pub fn clear(&self) -> Result<()> {
        self.change_as_map(Map::take).map(drop)
    }

    /// Releases the values of a dict that the program can no longer reach.
    pub(super) fn discard_values(&self) {
        match self.contents() {
            // SAFETY: the positions are those of the record's values.
            Contents::Record(shape, _) => (0..shape.keys().len())
                .for_each(|position| drop(unsafe { self.room().add(position).replace(Value::NULL) })),
            // Only a cursor could make this fail, and one keeps its dict reachable.
            Contents::Map(_) => _ = self.clear(),
        }
    }

    /// The numbers of the entries. Those of a record stay when it turns into a map.
    fn numbers(&self) -> Range<usize> {
        match self.contents() {
            Contents::Record(_, values) => 0..values.len(),
            Contents::Map(map) => map.occupied(),
        }
    }

    fn entry(&self, number: usize) -> Option<(Value, Value)> {
        let (key, value) = match self.contents() {
            Contents::Record(shape, values) => (shape.keys().get(number)?, values.get(number)?),
            Contents::Map(map) => (map.entry(number)?.key()?, &map.entry(number)?.value),
        };
        Some((key.clone(), value.clone()))
    }

    /// The keys and values, in order. Changing the dict meanwhile is harmless.
    pub fn iter(&self) -> impl Iterator<Item = (Value, Value)> + '_ {
        self.numbers().filter_map(|number| self.entry(number))
    }

    /// Visits each counted key and value that the dict has a reference to.
    #[inline(always)]
    pub(super) fn each_counted(&self, visit: impl FnMut(&Value)) {
        // SAFETY: the invariant, and no visitor changes the dict.
        unsafe {
            match self.marks().form {
                0 => (*self.map()).each_counted(visit),
                _ => (*self.values()).iter().filter(|value| value.is_counted()).for_each(visit),
            }
        }
    }

    /// # Safety
    /// The dict is a map that nothing refers to, and its keys and values have been released.
    #[inline(never)]
    unsafe fn free_map(&self) {
        // SAFETY: the invariant. No box is within another block, as the map in the room is.
        unsafe {
            let map = self.map();
            (*map).forget();
            if map == self.own_map() { map.drop_in_place() } else { drop(Box::from_raw(map)) }
        }
    }

    /// Gives back the memory, without releasing the keys and values.
    ///
    /// # Safety
    /// Nothing refers to the dict.
    #[inline(always)]
    pub(super) unsafe fn free_memory(&self) {
        // SAFETY: the invariant, and the caller's promise.
        unsafe {
            if self.marks().form == 0 {
                self.free_map();
            }
            allocation::deallocate(self.object(), self.marks().room);
        }
    }
}

impl Default for Dict {
    fn default() -> Self {
        Self::new()
    }
}

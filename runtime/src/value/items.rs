//! The storage of lists and tables. The array of tags follows that of payloads, and exists only
//! once the items differ, so a list of integers or floats is a plain array of machine words. So is
//! one of both, for as long as its integers can be disguised as floats.

use alloc::alloc::{Layout, alloc, dealloc, realloc};
use core::mem::{ManuallyDrop, offset_of};
use core::ops::Range;
use core::ptr::null_mut;

use xppc_abi::layout::list::{self, MIXED, NUMBERS};
use xppc_abi::layout::marks::IN_ROOM;
use xppc_abi::layout::{disguised, tag};

use super::Value;
use super::marks::{Marks, UNTRACKED};
use crate::{Error, Result};

/// The items of a list or a table. They own their references.
///
/// Invariant: `payloads` holds `capacity` words, and as many tags after them when `shared_tag` is `MIXED`; the first
/// `length` of each are values. They are a block of their own, unless the form in `marks` is [`IN_ROOM`].
#[repr(C)]
pub(super) struct Items {
    length: usize,
    capacity: usize,
    payloads: *mut u64,
    shared_tag: i64,
    pub marks: Marks,
}

// A list's object and a table's each have their items at `list::LENGTH`.
const _: () = assert!(
    offset_of!(Items, length) == 0
        && offset_of!(Items, capacity) == (list::CAPACITY - list::LENGTH) as usize
        && offset_of!(Items, payloads) == (list::PAYLOADS - list::LENGTH) as usize
        && offset_of!(Items, shared_tag) == (list::SHARED_TAG - list::LENGTH) as usize
        && offset_of!(Items, marks) == (list::MARKS - list::LENGTH) as usize
);

/// Moves an array of `old` words to one of `new`. Either size may be 0.
///
/// # Safety
/// Unless `old` is 0, `words` came from this function with that size.
#[inline]
unsafe fn resize(words: *mut u64, old: usize, new: usize) -> Option<*mut u64> {
    let (old, new) = (Layout::array::<u64>(old).ok()?, Layout::array::<u64>(new).ok()?);
    // SAFETY: the caller's promise; no empty layout is allocated or freed.
    let moved = unsafe {
        match (old.size(), new.size()) {
            (0, 0) => return Some(null_mut()),
            (_, 0) => {
                dealloc(words.cast(), old);
                return Some(null_mut());
            }
            (0, _) => alloc(new),
            (_, size) => realloc(words.cast(), old, size),
        }
    };
    (!moved.is_null()).then_some(moved.cast())
}

/// The words of the number that a payload of the `NUMBERS` layout stands for.
#[inline(always)]
fn revealed(payload: u64) -> (u64, i64) {
    disguised::decode(payload).map_or((payload, tag::FLOAT), |integer| (integer as u64, tag::INT))
}

fn can_be_disguised(integer: u64) -> bool {
    (integer as i64).unsigned_abs() <= disguised::MOST as u64
}

impl Items {
    pub const fn empty() -> Self {
        Self { length: 0, capacity: 0, payloads: null_mut(), shared_tag: tag::INT, marks: Marks::new(0, 0) }
    }

    /// No items yet, in the room of a list's own object.
    ///
    /// # Safety
    /// `payloads` has `room` words, for as long as the items last.
    #[inline(always)]
    pub unsafe fn in_room(payloads: *mut u64, room: u8) -> Self {
        Self { length: 0, capacity: room.into(), payloads, shared_tag: tag::INT, marks: Marks::new(room, IN_ROOM) }
    }

    /// Where the tags are, if the items are mixed.
    #[inline(always)]
    fn tags(&self) -> *mut u64 {
        self.payloads.wrapping_add(self.capacity)
    }

    /// How many words the arrays have.
    #[inline(always)]
    fn words(&self) -> usize {
        self.capacity << u8::from(self.is_mixed())
    }

    /// Gives the arrays so many words, which is more than they use. A failure changes nothing.
    #[inline]
    fn enlarge(&mut self, words: usize) -> Result<()> {
        // SAFETY: the invariant.
        unsafe {
            if self.marks.form != IN_ROOM {
                self.payloads = resize(self.payloads, self.words(), words).ok_or_else(Error::out_of_memory)?;
            } else if words > self.marks.room.into() {
                let block = resize(null_mut(), 0, words).ok_or_else(Error::out_of_memory)?;
                block.copy_from_nonoverlapping(self.payloads, self.words());
                (self.payloads, self.marks.form) = (block, 0);
            }
        }
        Ok(())
    }

    /// The tag of every item, or the form of a list in which they differ.
    #[inline(always)]
    pub fn shared_tag(&self) -> i64 {
        self.shared_tag
    }

    /// The payloads, if every item has this tag.
    #[inline(always)]
    pub fn payloads_of(&self, tag: i64) -> Option<&[u64]> {
        // SAFETY: that many payloads are initialised, and the slice ends before the list changes.
        (self.length > 0 && self.shared_tag == tag)
            .then(|| unsafe { core::slice::from_raw_parts(self.payloads, self.length) })
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.length
    }

    pub fn capacity(&self) -> usize {
        self.capacity
    }

    #[inline(always)]
    fn is_mixed(&self) -> bool {
        self.shared_tag == MIXED
    }

    #[inline(always)]
    fn may_be_counted(&self) -> bool {
        self.shared_tag >= MIXED && !matches!(self.shared_tag, tag::HIGH | NUMBERS)
    }

    fn has_only_numbers(&self) -> bool {
        matches!(self.shared_tag, tag::INT | tag::FLOAT | NUMBERS)
    }

    /// An item, without a reference of its own.
    #[inline(always)]
    pub fn peek(&self, position: usize) -> Option<ManuallyDrop<Value>> {
        // SAFETY: the position is below the length.
        (position < self.length).then(|| unsafe {
            let payload = *self.payloads.add(position);
            let (payload, tag) = match self.shared_tag {
                MIXED => (payload, *self.tags().add(position) as i64),
                NUMBERS => revealed(payload),
                shared => (payload, shared),
            };
            Value::borrowed(payload, tag)
        })
    }

    /// Visits each item that is counted.
    #[inline(always)]
    pub fn each_counted(&self, mut visit: impl FnMut(&Value)) {
        if !self.may_be_counted() {
            return;
        }
        let (payloads, tags, shared_tag) = (self.payloads, self.tags(), self.shared_tag);
        // SAFETY: each position is below the length.
        let payload = |position: usize| unsafe { *payloads.add(position) };
        if !self.is_mixed() {
            return (0..self.length).for_each(|position| visit(&Value::borrowed(payload(position), shared_tag)));
        }
        for position in 0..self.length {
            // SAFETY: likewise, and the items are mixed.
            let item = Value::borrowed(payload(position), unsafe { *tags.add(position) } as i64);
            if item.is_counted() {
                visit(&item);
            }
        }
    }

    /// Whether the list's end takes no more than giving back its object.
    #[inline(always)]
    pub fn is_leaf(&self) -> bool {
        let is_plain = self.length == 0 || self.shared_tag < MIXED || self.shared_tag == NUMBERS;
        is_plain && self.marks.form == IN_ROOM && self.marks.place.get() == UNTRACKED
    }

    /// Gives back the arrays, without releasing the items.
    ///
    /// # Safety
    /// The items are never used or dropped again.
    #[inline(always)]
    pub unsafe fn free_arrays(&mut self) {
        if self.marks.form != IN_ROOM {
            // SAFETY: the invariant.
            unsafe { resize(self.payloads, self.words(), 0) };
        }
    }

    /// Makes room for at least `capacity` items, and no more if that takes an allocation.
    #[inline]
    pub fn grow_to(&mut self, capacity: usize) -> Result<()> {
        if capacity > self.capacity {
            self.enlarge(capacity.saturating_mul(1 + usize::from(self.is_mixed())))?;
            if self.is_mixed() {
                // SAFETY: the block has twice the new capacity.
                unsafe { self.payloads.add(capacity).copy_from(self.tags(), self.length) };
            }
            self.capacity = capacity;
        }
        Ok(())
    }

    /// Makes room for more items, doubling so that growth is amortised.
    #[inline(always)]
    pub fn reserve(&mut self, more: usize) -> Result<()> {
        if self.capacity - self.length >= more { Ok(()) } else { self.grow(more) }
    }

    #[inline(never)]
    fn grow(&mut self, more: usize) -> Result<()> {
        self.grow_to(self.length.saturating_add(more).max(2 * self.capacity).max(4))
    }

    /// Lets the items include this value.
    #[inline(always)]
    fn admit(&mut self, value: &Value) -> Result<()> {
        if value.tag == self.shared_tag || self.is_mixed() {
            Ok(())
        } else if self.length > 0
            && (value.tag == tag::FLOAT || value.tag == tag::INT && can_be_disguised(value.payload))
        {
            self.admit_number()
        } else {
            self.admit_tag(value.tag)
        }
    }

    /// Lets the items include floats, and integers that can be disguised.
    #[inline(never)]
    fn admit_number(&mut self) -> Result<()> {
        if self.shared_tag == tag::INT && self.length > 0 {
            // SAFETY: that many payloads are initialised, and nothing else refers to them.
            let integers = unsafe { core::slice::from_raw_parts_mut(self.payloads, self.length) };
            if !integers.iter().all(|&integer| can_be_disguised(integer)) {
                return self.mix();
            }
            integers.iter_mut().for_each(|integer| *integer = disguised::encode(*integer as i64));
        } else if !self.has_only_numbers() {
            return self.admit_tag(MIXED);
        }
        self.shared_tag = NUMBERS;
        Ok(())
    }

    /// Lets the items include one with this tag, or any of a list that has it as its shared tag.
    #[inline(always)]
    fn admit_tag(&mut self, tag: i64) -> Result<()> {
        if tag == self.shared_tag || self.is_mixed() {
            Ok(())
        } else if self.length == 0 && tag != MIXED {
            self.shared_tag = tag;
            Ok(())
        } else {
            self.mix()
        }
    }

    /// Sets half the room aside for tags. With `is_mixed`, it is used from the start.
    ///
    /// # Safety
    /// The items are empty, in their object's room, which is an even number of words, and not mixed.
    #[inline(always)]
    pub unsafe fn halve(&mut self, is_mixed: bool) {
        (self.capacity, self.shared_tag) = (self.capacity / 2, if is_mixed { MIXED } else { self.shared_tag });
    }

    /// Lets items that are empty share a tag again.
    pub fn unmix(&mut self) {
        if self.length == 0 {
            (self.capacity, self.shared_tag) = (self.words(), tag::INT);
        }
    }

    #[inline(never)]
    fn mix(&mut self) -> Result<()> {
        self.enlarge(2 * self.capacity)?;
        // SAFETY: there are `capacity` words for tags, and the length is at most that.
        unsafe {
            for position in 0..self.length {
                let (payload, mut tag) = (&mut *self.payloads.add(position), self.shared_tag);
                if tag == NUMBERS {
                    (*payload, tag) = revealed(*payload);
                }
                self.tags().add(position).write(tag as u64);
            }
        }
        self.shared_tag = MIXED;
        Ok(())
    }

    /// # Safety
    /// The position is below the capacity, and the value has been admitted.
    #[inline(always)]
    unsafe fn write(&mut self, position: usize, value: Value) {
        let (mut payload, tag) = value.into_words();
        if self.shared_tag == NUMBERS && tag == tag::INT {
            payload = disguised::encode(payload as i64);
        }
        // SAFETY: the caller's promise.
        unsafe {
            self.payloads.add(position).write(payload);
            if self.is_mixed() {
                self.tags().add(position).write(tag as u64);
            }
        }
    }

    /// Moves the words of the items from a position on, so that they start at another.
    ///
    /// # Safety
    /// Both places are within the capacity. The caller mends the length and the hole.
    unsafe fn shift(&mut self, from: usize, to: usize) {
        // SAFETY: the caller's promise.
        unsafe {
            self.payloads.add(to).copy_from(self.payloads.add(from), self.length - from);
            if self.is_mixed() {
                self.tags().add(to).copy_from(self.tags().add(from), self.length - from);
            }
        }
    }

    #[inline(always)]
    pub fn push(&mut self, value: Value) -> Result<()> {
        self.reserve(1)?;
        self.admit(&value)?;
        // SAFETY: there is room, and the value is admitted.
        unsafe { self.write(self.length, value) };
        self.length += 1;
        Ok(())
    }

    /// Replaces an item, and returns the old one.
    #[inline(always)]
    pub fn replace(&mut self, position: usize, value: Value) -> Result<Value> {
        let Some(old) = self.peek(position) else { return fail!("the list changed while it was in use") };
        self.admit(&value)?;
        // SAFETY: the position is below the length, and the value is admitted.
        unsafe { self.write(position, value) };
        Ok(ManuallyDrop::into_inner(old))
    }

    /// Appends copies of a value.
    #[inline]
    pub fn fill(&mut self, value: &Value, copies: usize) -> Result<()> {
        if value.is_counted() || self.length > 0 || self.is_mixed() {
            return self.insert(self.length, value, copies);
        }
        self.reserve(copies)?;
        // SAFETY: there is room, and the copies are all the items.
        (0..copies).for_each(|position| unsafe { self.payloads.add(position).write(value.payload) });
        (self.length, self.shared_tag) = (copies, value.tag);
        Ok(())
    }

    /// Inserts copies of a value before a position, or at the end.
    pub fn insert(&mut self, position: usize, value: &Value, copies: usize) -> Result<()> {
        let position = position.min(self.length);
        if copies > 0 {
            self.reserve(copies)?;
            self.admit(value)?;
            // SAFETY: there is room, the value is admitted, and the copies fill the hole.
            unsafe {
                self.shift(position, position + copies);
                (position..position + copies).for_each(|position| self.write(position, value.clone()));
            }
            self.length += copies;
        }
        Ok(())
    }

    #[inline]
    pub fn remove(&mut self, position: usize) -> Option<Value> {
        let item = self.peek(position)?;
        if position + 1 < self.length {
            // SAFETY: both places are below the length.
            unsafe { self.shift(position + 1, position) };
        }
        self.length -= 1;
        Some(ManuallyDrop::into_inner(item))
    }

    /// Appends the other items at these positions.
    #[inline]
    pub fn gather(&mut self, source: &Self, positions: impl ExactSizeIterator<Item = usize>) -> Result<()> {
        self.reserve(positions.len())?;
        self.admit_tag(source.shared_tag)?;
        for item in positions.take(self.capacity - self.length).filter_map(|position| source.peek(position)) {
            // SAFETY: there is room, and the tags are admitted.
            unsafe { self.write(self.length, Value::clone(&item)) };
            self.length += 1;
        }
        Ok(())
    }

    /// Appends a range of other items.
    pub fn extend(&mut self, source: &Self, range: Range<usize>) -> Result<()> {
        let (start, count) = (range.start, range.end.min(source.length).saturating_sub(range.start));
        if count == 0 {
            return Ok(());
        }
        self.reserve(count)?;
        if self.length > 0
            && self.shared_tag != source.shared_tag
            && self.has_only_numbers()
            && source.has_only_numbers()
        {
            let mut numbers = (start..start + count).filter_map(|position| source.peek(position));
            return numbers.try_for_each(|number| self.push(Value::clone(&number)));
        }
        self.admit_tag(source.shared_tag)?;
        // SAFETY: there is room, the tags are admitted, and the range is within the source.
        unsafe {
            if !source.may_be_counted() && !self.is_mixed() {
                self.payloads.add(self.length).copy_from_nonoverlapping(source.payloads.add(start), count);
            } else {
                for (offset, item) in (start..start + count).filter_map(|at| source.peek(at)).enumerate() {
                    self.write(self.length + offset, Value::clone(&item));
                }
            }
        }
        self.length += count;
        Ok(())
    }
}

/// [`xppc_abi::symbols::ADMIT`]. A table starts as a list does.
#[cfg(feature = "standalone")]
#[unsafe(export_name = "xpp_admit")]
unsafe extern "C" fn admit(list: *mut u8, tag: i64, more: usize) {
    // SAFETY: compiled code passes a live list or table.
    let items = unsafe { &mut *list.add(list::LENGTH as usize).cast::<Items>() };
    // Compiled code sees from the list itself whether this worked.
    _ = items.reserve(more).and_then(|()| items.admit_tag(tag));
}

/// [`xppc_abi::symbols::ADMIT_NUMBER`].
#[cfg(feature = "standalone")]
#[unsafe(export_name = "xpp_admit_number")]
unsafe extern "C" fn admit_number(list: *mut u8, tag: i64, more: usize) -> usize {
    // SAFETY: compiled code passes a live list.
    let items = unsafe { &mut *list.add(list::LENGTH as usize).cast::<Items>() };
    // A zero has the same payload under either tag.
    items.reserve(more).and_then(|()| items.admit(&Value::borrowed(0, tag))).is_ok().into()
}

impl Drop for Items {
    #[inline]
    fn drop(&mut self) {
        self.each_counted(|item| drop(Value { payload: item.payload, tag: item.tag }));
        // SAFETY: this is their end.
        unsafe { self.free_arrays() };
    }
}

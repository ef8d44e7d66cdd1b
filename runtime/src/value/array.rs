//! A `Vec` whose fields lie in a known order, so that compiled code can read them.

use alloc::vec::Vec;
use core::mem::ManuallyDrop;
use core::ops::{Deref, DerefMut};

/// Invariant: the fields are the raw parts of a `Vec<T>`.
#[repr(C)]
pub(super) struct Array<T> {
    start: *mut T,
    length: usize,
    capacity: usize,
}

impl<T> Array<T> {
    /// Changes the array as a `Vec`. It is empty meanwhile.
    #[inline(always)]
    pub fn edit<R>(&mut self, edit: impl FnOnce(&mut Vec<T>) -> R) -> R {
        let old = ManuallyDrop::new(core::mem::take(self));
        // SAFETY: the invariant, and the old array is never used again.
        let mut items = unsafe { Vec::from_raw_parts(old.start, old.length, old.capacity) };
        let result = edit(&mut items);
        core::mem::forget(core::mem::replace(self, items.into()));
        result
    }

    #[inline(always)]
    pub fn has_room(&self) -> bool {
        self.length < self.capacity
    }

    #[inline(always)]
    pub fn push_into_room(&mut self, item: T) {
        assert!(self.has_room());
        // SAFETY: the place is within the capacity, and holds no item.
        unsafe { self.start.add(self.length).write(item) };
        self.length += 1;
    }

    /// Empties the array without dropping its items.
    #[inline(always)]
    pub fn forget(&mut self) {
        self.length = 0;
    }
}

impl<T> From<Vec<T>> for Array<T> {
    #[inline(always)]
    fn from(items: Vec<T>) -> Self {
        let (start, length, capacity) = items.into_raw_parts();
        Self { start, length, capacity }
    }
}

impl<T> Default for Array<T> {
    #[inline(always)]
    fn default() -> Self {
        Vec::new().into()
    }
}

impl<T> Deref for Array<T> {
    type Target = [T];
    #[inline(always)]
    fn deref(&self) -> &[T] {
        // SAFETY: the invariant.
        unsafe { core::slice::from_raw_parts(self.start, self.length) }
    }
}

impl<T> DerefMut for Array<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        // SAFETY: the invariant.
        unsafe { core::slice::from_raw_parts_mut(self.start, self.length) }
    }
}

impl<T> Drop for Array<T> {
    #[inline]
    fn drop(&mut self) {
        // SAFETY: the invariant.
        drop(unsafe { Vec::from_raw_parts(self.start, self.length, self.capacity) });
    }
}

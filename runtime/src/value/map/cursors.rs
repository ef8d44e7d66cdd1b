//! What a map knows of the [cursors](crate::value::cursor) that are reading it.
//!
//! Invariant: each link of a chain is a live cursor.

use alloc::vec::Vec;
use core::ops::Range;
use core::ptr::NonNull;

use super::Entry;
use crate::Result;
use crate::value::Value;

#[repr(C)]
pub(in crate::value) struct CursorObject {
    pub count: u64,
    /// How many keys the dict had at the start.
    pub length: usize,
    /// The dict whose map has this in its chain.
    pub dict: Value,
    /// The numbers of the entries that are yet to be read.
    pub unread: Range<usize>,
    /// The keys that are yet to be read, last first, once they have been copied.
    pub copied: Vec<Value>,
    /// The keys that are yet to be read, if the dict was a record.
    pub of_shape: &'static [Value],
    pub older: Cursors,
}

/// The chain of a dict's cursors, newest first. Loops nest, so the one that ends is near the front.
#[derive(Default, Clone, Copy)]
pub(in crate::value) struct Cursors(pub Option<NonNull<CursorObject>>);

impl Cursors {
    /// Has each cursor copy its keys, if it has yet to read any of the entries that are about to be `disturbed`.
    #[inline]
    pub(super) fn protect(self, entries: &[Entry], disturbed: Range<usize>) -> Result<()> {
        let mut chain = self;
        while let Some(mut cursor) = chain.0 {
            // SAFETY: the invariant, and no cursor is in use while its dict changes.
            let CursorObject { unread, copied, older, .. } = unsafe { cursor.as_mut() };
            if unread.start.max(disturbed.start) < unread.end.min(disturbed.end) {
                copied.try_reserve_exact(unread.len())?;
                copied.extend(entries[core::mem::take(unread)].iter().rev().filter_map(Entry::key).cloned());
            }
            chain = *older;
        }
        Ok(())
    }
}

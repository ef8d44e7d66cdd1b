//! Cursors, through which `for` reaches a dict's keys.
//!
//! A loop sees the keys that the dict had when it began, whatever the loop does to the dict. Copying them
//! would make a loop that stops early cost as much as one that does not, so a cursor reads the dict's own
//! entries. The dict knows its cursors, and just before it disturbs an entry that one has yet to read, it
//! has that cursor copy the keys that remain. New entries come after those, and disturb none.
//!
//! A record's keys are its shape's, which never change.
//!
//! Invariant: a cursor keeps its dict alive. If that was a map at the start, the cursor is in its chain.

use alloc::vec::Vec;
use core::mem::offset_of;
use core::ptr::NonNull;

use xppc_abi::layout::{self, tag};

use super::dict::Contents;
use super::map::{CursorObject, Cursors};
use super::{Dict, Value};

const _: () = assert!(offset_of!(CursorObject, length) == layout::cursor::LENGTH as usize);

impl Drop for CursorObject {
    fn drop(&mut self) {
        let (own, older) = (Some(NonNull::from(&*self)), self.older);
        // SAFETY: `Cursor::new` stored a dict there.
        unsafe { self.dict.cast::<Dict>() }.change(|map| {
            let mut link = &mut map.cursors;
            while let Some(newer) = link.0.filter(|_| link.0 != own) {
                // SAFETY: the invariant, and this is another cursor.
                link = unsafe { &mut (*newer.as_ptr()).older };
            }
            if link.0 == own {
                *link = older;
            }
        });
    }
}

/// A place among the keys that a dict had at some time.
#[repr(transparent)]
pub struct Cursor(pub(super) Value);

impl Cursor {
    pub fn new(dict: &Dict) -> Self {
        let (unread, of_shape, older) = match dict.contents() {
            Contents::Record(shape, _) => (0..0, shape.keys(), Cursors::default()),
            Contents::Map(map) => (map.occupied(), &[][..], map.cursors),
        };
        let (length, copied) = (dict.len(), Vec::new());
        let object = CursorObject { count: 1, length, dict: dict.clone().into(), unread, copied, of_shape, older };
        let cursor = Self(Value::boxed(object, tag::CURSOR));
        dict.change(|map| map.cursors = Cursors(NonNull::new(cursor.object())));
        cursor
    }

    #[inline(always)]
    fn object(&self) -> *mut CursorObject {
        self.0.payload as *mut CursorObject
    }

    /// How many keys it gives in all.
    #[inline]
    pub fn key_count(&self) -> usize {
        // SAFETY: the object is live.
        unsafe { (*self.object()).length }
    }

    #[inline]
    pub fn next_key(&self) -> Option<Value> {
        // SAFETY: the object is live, and nothing here changes the dict.
        let CursorObject { dict, unread, copied, of_shape, .. } = unsafe { &mut *self.object() };
        if let Some(key) = of_shape.split_off_first() {
            return Some(key.clone());
        }
        // SAFETY: `Cursor::new` stored a dict there.
        let Contents::Map(map) = unsafe { dict.cast::<Dict>() }.contents() else { return None };
        unread.find_map(|number| map.entry(number)?.key()).cloned().or_else(|| copied.pop())
    }
}

//! The storage of long strings, and how it grows.
//!
//! Most long strings are one block: a header, and then the text. One that has a single owner grows in
//! place. But the string that a program appends to often has a second owner until the result replaces
//! it: a record's field, a list's item, or the variable that a `try` must be able to restore. Copying it
//! for each append would take quadratic time. So the result gets a [`Buffer`], which its successors share:
//!
//! ```text
//! old: length 300, capacity 300 ─┐
//!                                ├─► buffer: [ the first 300 bytes | 10 more | room ]
//! new: length 310, capacity 450 ─┘
//! ```
//!
//! Invariants:
//! - `text` points just past the header, or at the first byte of a buffer that counts this string.
//! - The bytes from `length` to `capacity` belong to no other string. So of those that share a buffer, only
//!   the longest has room, and an append hands that room on.
//! - The text moves only while the string has one owner.

use alloc::alloc::{Layout, alloc, dealloc, realloc};
use alloc::boxed::Box;
use core::mem::offset_of;

use xppc_abi::layout::long;

use super::checking;
use super::positions::Positions;
use crate::{Error, Result};

/// Below this many bytes, copying a shared string costs no more than sharing a buffer would.
const SHARED_FROM: usize = 256;
/// The room that a string gets when there is no sign that it will go on growing.
pub(super) const SPARE: usize = 16;

/// The header of a long string.
#[repr(C)]
pub(super) struct Long {
    pub count: u64,
    pub length: usize,
    pub capacity: usize,
    pub excess: usize,
    pub positions: Option<Box<Positions>>,
    pub text: *mut u8,
}

const _: () = assert!(
    offset_of!(Long, length) == long::LENGTH as usize
        && offset_of!(Long, capacity) == long::CAPACITY as usize
        && offset_of!(Long, excess) == long::EXCESS as usize
        && offset_of!(Long, positions) == long::INDEX as usize
        && offset_of!(Long, text) == long::TEXT as usize
        && size_of::<Long>() == long::SIZE as usize
);

/// The header of text that several strings start with. The text follows it.
#[repr(C)]
struct Buffer {
    strings: usize,
    capacity: usize,
}

/// The layout of a block that has a header of type `T`, and then exactly `capacity` bytes.
///
/// # Safety
/// Such a block has been allocated.
#[inline(always)]
unsafe fn layout_of<T>(capacity: usize) -> Layout {
    // SAFETY: the caller's promise.
    unsafe { Layout::from_size_align_unchecked(size_of::<T>() + capacity, align_of::<T>()) }
}

/// A block from `obtain` with room for at least `capacity` bytes after a `T`, and how many it has.
#[inline(always)]
fn block<T>(capacity: usize, obtain: impl FnOnce(Layout) -> *mut u8) -> Result<(*mut T, usize)> {
    let size = capacity.checked_add(size_of::<T>() + 15).map(|size| size & !15);
    let layout = size.and_then(|size| Layout::from_size_align(size, align_of::<T>()).ok());
    let found = layout.map(|layout| (obtain(layout).cast::<T>(), layout.size() - size_of::<T>()));
    found.filter(|(block, _)| !block.is_null()).ok_or_else(Error::out_of_memory)
}

/// A new block, which nothing has been written to.
#[inline(always)]
fn new_block<T>(capacity: usize) -> Result<(*mut T, usize)> {
    // SAFETY: no header is empty.
    block(capacity, |layout| unsafe { alloc(layout) })
}

/// Half as much again as is needed, which makes appending take constant time on average. Where memory is
/// short, what is needed will do.
fn generously<T>(needed: usize, obtain: impl Fn(usize) -> Result<T>) -> Result<T> {
    obtain(needed + needed / 2).or_else(|_| obtain(needed))
}

/// Moves a block to one with room for `needed` bytes. A failure leaves it as it was.
///
/// # Safety
/// The block has a `T` and `capacity` bytes, and the caller updates every pointer into it.
unsafe fn enlarge<T>(old: *mut T, capacity: usize, needed: usize) -> Result<(*mut T, usize)> {
    // SAFETY: the caller's promise.
    let resize = |layout: Layout| unsafe { realloc(old.cast(), layout_of::<T>(capacity), layout.size()) };
    generously(needed, |wanted| block(wanted, resize))
}

impl Long {
    /// A string with one owner, and room for `capacity` bytes. The text is no longer than that.
    #[inline]
    pub fn new(text: &str, excess: usize, capacity: usize) -> Result<*mut Self> {
        let (long, capacity) = new_block::<Self>(capacity)?;
        // SAFETY: the block has room for the header and `capacity` bytes.
        unsafe {
            let start = long.add(1).cast::<u8>();
            long.write(Self { count: 1, length: text.len(), capacity, excess, positions: None, text: start });
            start.copy_from_nonoverlapping(text.as_ptr(), text.len());
        }
        checking::count_allocation();
        Ok(long)
    }

    /// # Safety
    /// The string is live.
    #[inline(always)]
    unsafe fn buffer(long: *mut Self) -> Option<*mut Buffer> {
        // SAFETY: the first invariant.
        unsafe { ((*long).text != long.add(1).cast()).then(|| (*long).text.cast::<Buffer>().sub(1)) }
    }

    /// # Safety
    /// Nothing refers to the string.
    #[inline]
    pub unsafe fn free(long: *mut Self) {
        // SAFETY: each block was allocated with the size of its header and its capacity.
        unsafe {
            (*long).positions = None;
            if let Some(buffer) = Self::buffer(long) {
                (*long).capacity = 0;
                (*buffer).strings -= 1;
                if (*buffer).strings == 0 {
                    dealloc(buffer.cast(), layout_of::<Buffer>((*buffer).capacity));
                }
            }
            checking::deallocate(long.cast(), layout_of::<Self>((*long).capacity));
        }
    }

    /// A string with the same text, one owner, and room for `more` bytes.
    ///
    /// # Safety
    /// The caller has a reference to the string. A success takes that over, and a failure changes nothing.
    pub unsafe fn with_room(long: *mut Self, more: usize) -> Result<*mut Self> {
        // SAFETY: the string is live, and its text moves only if the caller's is the one reference.
        unsafe {
            let (length, buffer) = ((*long).length, Self::buffer(long));
            let (needed, is_shared) = (length + more, (*long).count > 1);
            // The room comes back when the longer strings are gone, as after an append that an error undid.
            let own_buffer = buffer.filter(|&buffer| (*buffer).strings == 1);
            own_buffer.inspect(|&buffer| (*long).capacity = (*buffer).capacity);

            let successor = match (buffer, own_buffer) {
                _ if !is_shared && needed <= (*long).capacity => return Ok(long),
                (None, _) if !is_shared => {
                    let (moved, capacity) = enlarge(long, (*long).capacity, needed)?;
                    ((*moved).text, (*moved).capacity) = (moved.add(1).cast(), capacity);
                    return Ok(moved);
                }
                (_, Some(buffer)) if !is_shared => {
                    let (moved, capacity) = enlarge(buffer, (*buffer).capacity, needed)?;
                    ((*long).text, (*long).capacity, (*moved).capacity) = (moved.add(1).cast(), capacity, capacity);
                    return Ok(long);
                }
                (None, _) if length < SHARED_FROM => {
                    let text = str::from_utf8_unchecked(core::slice::from_raw_parts((*long).text, length));
                    Self::new(text, (*long).excess, needed + SPARE)?
                }
                (Some(buffer), _) if needed <= (*long).capacity => {
                    let successor = Self::successor(long, buffer)?;
                    (*long).capacity = length;
                    successor
                }
                _ => {
                    let (fresh, capacity) = if buffer.is_some() {
                        generously(needed, new_block::<Buffer>)
                    } else {
                        new_block(needed + SPARE)
                    }?;
                    fresh.write(Buffer { strings: 0, capacity });
                    fresh.add(1).cast::<u8>().copy_from_nonoverlapping((*long).text, length);
                    Self::successor(long, fresh)
                        .inspect_err(|_| dealloc(fresh.cast(), layout_of::<Buffer>(capacity)))?
                }
            };
            (*long).count -= 1;
            if (*long).count == 0 {
                Self::free(long);
            }
            Ok(successor)
        }
    }

    /// A new string with the text of `old`, and all the room of a buffer. It takes the index of the
    /// characters too, which a program that appends and reads in turn would otherwise build each time.
    ///
    /// # Safety
    /// Both are live, the buffer starts with that text, and no string is to keep any of its bytes beyond.
    unsafe fn successor(old: *mut Self, buffer: *mut Buffer) -> Result<*mut Self> {
        let (long, _) = new_block::<Self>(0)?;
        // SAFETY: the caller's promise.
        unsafe {
            let Self { length, excess, ref mut positions, .. } = *old;
            let (text, capacity) = (buffer.add(1).cast(), (*buffer).capacity);
            long.write(Self { count: 1, length, capacity, excess, positions: positions.take(), text });
            (*buffer).strings += 1;
        }
        checking::count_allocation();
        Ok(long)
    }
}

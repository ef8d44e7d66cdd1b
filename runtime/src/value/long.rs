//! The storage of long strings, and how it grows.
//!
//! Most long strings are one block: a header, and then the text. One that is made whole, as by a split, is *exact*:
//! it has no room, and only as much of the header as it needs. One that has been appended to has room, and grows
//! in place while it has a single owner. But the string that a program appends to often has a second owner until
//! the result replaces it: a record's field, a list's item, or the variable that a `try` must be able to restore.
//! Copying it for each append would take quadratic time. So the result gets a [`Buffer`], which its successors share:
//!
//! ```text
//! old: length 300, capacity 300 ─┐
//!                                ├─► buffer: [ the first 300 bytes | 10 more | room ]
//! new: length 310, capacity 450 ─┘
//! ```
//!
//! A large part of a string can be a [`Window`] on that string's text.
//!
//! Invariants:
//! - `text` points just past the header, at the first byte of a buffer that counts this string, or into the text
//!   of a string that this one has a reference to.
//! - `limit` is negative exactly when the string is neither exact nor a window.
//! - `positions` is there only if the string has wide characters or room.
//! - The bytes from `length` to `capacity` belong to no other string. So of those that share a buffer, only
//!   the longest has room, and an append hands that room on.
//! - The text moves only while the string has one owner.

use alloc::alloc::{Layout, alloc, dealloc, realloc};
use alloc::boxed::Box;
use core::mem::offset_of;
use core::ops::Range;

use xppc_abi::layout::long;

use super::checking;
use super::positions::Positions;
use crate::{Error, Result};

/// Below this many bytes, copying a shared string costs no more than sharing its text would.
pub(super) const SHARED_FROM: usize = 256;
/// The room that a string gets when there is no sign that it will go on growing.
pub(super) const SPARE: usize = 16;
/// The size of the header of an exact string of ASCII. Its text takes the place of any later fields.
const BARE: usize = offset_of!(Long, text) + size_of::<usize>();

/// The header of a long string.
#[repr(C)]
pub(super) struct Long {
    pub count: u64,
    pub length: usize,
    pub excess: usize,
    pub text: *mut u8,
    /// The capacity, negated, so that eight bytes of ASCII in its place read as no room.
    pub limit: isize,
    pub positions: Option<Box<Positions>>,
}

const _: () = assert!(
    offset_of!(Long, length) == long::LENGTH as usize
        && offset_of!(Long, limit) == long::CAPACITY as usize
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

/// A string whose text is part of another's, which is no window itself.
#[repr(C)]
struct Window {
    header: Long,
    whole: *mut Long,
}

/// Where a string's text lies.
#[derive(Clone, Copy)]
enum Storage {
    Exact,
    Growing,
    Shared(*mut Buffer),
    Window(*mut Long),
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

/// Half as much again as is needed, which makes appending take constant time on average, or twice as much of a
/// little. Where memory is short, what is needed will do.
fn generously<T>(needed: usize, obtain: impl Fn(usize) -> Result<T>) -> Result<T> {
    obtain(needed + (needed / 2).max(needed.min(SHARED_FROM / 2))).or_else(|_| obtain(needed))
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

/// Copies the text of a long string. Where that is a line or less, the moves overlap instead of depending on its size.
///
/// # Safety
/// As for `copy_nonoverlapping`, and the text has at least 16 bytes.
#[inline(never)]
pub(super) unsafe fn copy_text(text: &str, to: *mut u8) {
    // SAFETY: the caller's promise, and no move starts after the last 16 bytes do.
    unsafe {
        let copy = |nth: usize| {
            let at = (16 * nth).min(text.len() - 16);
            to.add(at).cast::<[u8; 16]>().write(text.as_ptr().add(at).cast::<[u8; 16]>().read());
        };
        match text.len() {
            ..=32 => (0..2).for_each(copy),
            33..=128 => (0..8).for_each(copy),
            size => to.copy_from_nonoverlapping(text.as_ptr(), size),
        }
    }
}

impl Long {
    /// A string with one owner, and room for `capacity` bytes. The text is no longer than that.
    #[inline]
    pub fn new(text: &str, excess: usize, capacity: usize) -> Result<*mut Self> {
        let (long, capacity) = new_block::<Self>(capacity)?;
        // SAFETY: the block has room for the header and `capacity` bytes.
        unsafe {
            let (start, limit) = (long.add(1).cast::<u8>(), -(capacity as isize));
            long.write(Self { count: 1, length: text.len(), limit, excess, positions: None, text: start });
            start.copy_from_nonoverlapping(text.as_ptr(), text.len());
        }
        checking::count_allocation();
        Ok(long)
    }

    /// An exact string with one owner.
    ///
    /// # Safety
    /// The length is too great for a short string, and the caller writes that much text with that excess.
    #[inline(always)]
    pub unsafe fn exact(length: usize, excess: usize) -> Result<*mut Self> {
        let header = if excess == 0 { BARE } else { size_of::<Self>() };
        let (long, _) = new_block::<Self>(length.saturating_add(header) - size_of::<Self>())?;
        // SAFETY: the block has room for a whole header, and for the text after `header` bytes.
        unsafe {
            long.write(Self { count: 1, length, limit: 0, excess, positions: None, text: long.byte_add(header).cast() })
        };
        checking::count_allocation();
        Ok(long)
    }

    /// A window with one owner, unless it would keep alive a text of more than `most` bytes.
    ///
    /// # Safety
    /// The string is live, and the range is of whole characters within it, which have that excess.
    pub unsafe fn window(long: *mut Self, bytes: Range<usize>, excess: usize, most: usize) -> Option<*mut Self> {
        // SAFETY: the caller's promise. The new reference stops the text from moving.
        unsafe {
            let whole = if let Storage::Window(whole) = Self::storage(long) { whole } else { long };
            let (window, _) = ((*whole).length <= most).then(|| new_block::<Window>(0).ok())??;
            let (length, text) = (bytes.len(), (*long).text.add(bytes.start));
            window.write(Window { header: Self { count: 1, length, limit: 0, excess, positions: None, text }, whole });
            (*whole).count += 1;
            checking::count_allocation();
            Some(window.cast())
        }
    }

    /// # Safety
    /// The string is live.
    #[inline(always)]
    unsafe fn storage(long: *mut Self) -> Storage {
        // SAFETY: the first two invariants.
        unsafe {
            match ((*long).text.addr().wrapping_sub(long.addr()) <= size_of::<Self>(), (*long).limit < 0) {
                (true, false) => Storage::Exact,
                (true, true) => Storage::Growing,
                (false, true) => Storage::Shared((*long).text.cast::<Buffer>().sub(1)),
                (false, false) => Storage::Window((*long.cast::<Window>()).whole),
            }
        }
    }

    /// Whether so many more bytes fit.
    ///
    /// # Safety
    /// The string is live.
    #[inline(always)]
    pub unsafe fn has_room(long: *mut Self, more: usize) -> bool {
        // SAFETY: the caller's promise.
        unsafe { (*long).limit <= -(((*long).length + more) as isize) }
    }

    /// # Safety
    /// Nothing refers to the string.
    #[inline]
    pub unsafe fn free(long: *mut Self) {
        // SAFETY: each block was allocated with the size of its header and its capacity.
        unsafe {
            if (*long).excess != 0 {
                (*long).positions = None;
            }
            let size = match Self::storage(long) {
                Storage::Exact => ((*long).text.addr() - long.addr() + (*long).length).next_multiple_of(16),
                Storage::Growing => size_of::<Self>() + (*long).limit.unsigned_abs(),
                elsewhere => Self::release_text(elsewhere),
            };
            checking::deallocate(long.cast(), Layout::from_size_align_unchecked(size, align_of::<Self>()));
        }
    }

    /// Gives up a dead string's claim on text outside its own block, and gives the size of that block.
    ///
    /// # Safety
    /// The storage is that of such a string.
    #[inline(never)]
    unsafe fn release_text(storage: Storage) -> usize {
        // SAFETY: the string kept the buffer or the other string alive.
        unsafe {
            if let Storage::Window(whole) = storage {
                Self::release(whole);
                return size_of::<Window>().next_multiple_of(16);
            } else if let Storage::Shared(buffer) = storage {
                (*buffer).strings -= 1;
                if (*buffer).strings == 0 {
                    dealloc(buffer.cast(), layout_of::<Buffer>((*buffer).capacity));
                }
            }
        }
        size_of::<Self>()
    }

    /// # Safety
    /// The caller gives up a reference to the string.
    #[inline(never)]
    unsafe fn release(long: *mut Self) {
        // SAFETY: the caller's promise.
        unsafe {
            (*long).count -= 1;
            if (*long).count == 0 {
                Self::free(long);
            }
        }
    }

    /// A string with the same text, one owner, and room for `more` bytes.
    ///
    /// # Safety
    /// The caller has a reference to the string. A success takes that over, and a failure changes nothing.
    pub unsafe fn with_room(long: *mut Self, more: usize) -> Result<*mut Self> {
        // SAFETY: the string is live, and its text moves only if the caller's is the one reference.
        unsafe {
            let (length, storage) = ((*long).length, Self::storage(long));
            let (needed, is_shared) = (length + more, (*long).count > 1);
            // The room comes back when the longer strings are gone, as after an append that an error undid.
            if let Storage::Shared(buffer) = storage
                && (*buffer).strings == 1
            {
                (*long).limit = -((*buffer).capacity as isize);
            }

            let successor = match storage {
                _ if !is_shared && Self::has_room(long, more) => return Ok(long),
                Storage::Growing if !is_shared => {
                    let (moved, capacity) = enlarge(long, (*long).limit.unsigned_abs(), needed)?;
                    ((*moved).text, (*moved).limit) = (moved.add(1).cast(), -(capacity as isize));
                    return Ok(moved);
                }
                Storage::Shared(buffer) if !is_shared && (*buffer).strings == 1 => {
                    let (moved, capacity) = enlarge(buffer, (*buffer).capacity, needed)?;
                    ((*long).text, (*long).limit) = (moved.add(1).cast(), -(capacity as isize));
                    (*moved).capacity = capacity;
                    return Ok(long);
                }
                Storage::Shared(buffer) if Self::has_room(long, more) => {
                    let successor = Self::successor(long, buffer)?;
                    (*long).limit = -(length as isize);
                    successor
                }
                Storage::Shared(_) => Self::move_to(long, generously(needed, new_block)?)?,
                _ if is_shared && length >= SHARED_FROM => Self::move_to(long, new_block(needed + SPARE)?)?,
                _ => {
                    let text = str::from_utf8_unchecked(core::slice::from_raw_parts((*long).text, length));
                    Self::new(text, (*long).excess, needed + SPARE)?
                }
            };
            Self::release(long);
            Ok(successor)
        }
    }

    /// The successor of a string, in a new buffer of this capacity. A failure frees the buffer.
    ///
    /// # Safety
    /// The string is live, and its text fits.
    unsafe fn move_to(old: *mut Self, (buffer, capacity): (*mut Buffer, usize)) -> Result<*mut Self> {
        // SAFETY: the caller's promise.
        unsafe {
            buffer.write(Buffer { strings: 0, capacity });
            buffer.add(1).cast::<u8>().copy_from_nonoverlapping((*old).text, (*old).length);
            Self::successor(old, buffer).inspect_err(|_| dealloc(buffer.cast(), layout_of::<Buffer>(capacity)))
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
            let (length, excess) = ((*old).length, (*old).excess);
            let positions = if excess == 0 { None } else { (*old).positions.take() };
            let (text, limit) = (buffer.add(1).cast(), -((*buffer).capacity as isize));
            long.write(Self { count: 1, length, limit, excess, positions, text });
            (*buffer).strings += 1;
        }
        checking::count_allocation();
        Ok(long)
    }
}

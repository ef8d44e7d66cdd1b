//! The memory of lists and dicts, which have room for their items after their fields.

use alloc::alloc::{Layout, alloc, handle_alloc_error};

use xppc_abi::layout::heap::{GRAIN, LAST_STEP};

use super::checking;

/// The layout of a `T` and `room` more words.
#[inline(always)]
fn layout<T>(room: u8) -> Layout {
    // SAFETY: the size is small, and the alignment is a type's.
    unsafe { Layout::from_size_align_unchecked(size_of::<T>() + 8 * usize::from(room), align_of::<T>()) }
}

#[inline(always)]
fn obtain(layout: Layout) -> *mut u8 {
    // SAFETY: no object is empty.
    let block = unsafe { alloc(layout) };
    if block.is_null() {
        handle_alloc_error(layout);
    }
    checking::count_allocation();
    block
}

/// Memory for a `T` and `room` more words.
#[inline(always)]
pub fn allocate<T>(room: u8) -> *mut T {
    obtain(layout::<T>(room)).cast()
}

/// # Safety
/// The object was allocated with this room, and nothing refers to it.
#[inline(always)]
pub unsafe fn deallocate<T>(object: *mut T, room: u8) {
    // SAFETY: the caller's promise.
    unsafe { checking::deallocate(object.cast(), layout::<T>(room)) }
}

/// Like [`deallocate`], in fewer steps.
///
/// # Safety
/// Also, the size is a multiple of [`GRAIN`], and at most [`LAST_STEP`].
#[inline(always)]
pub unsafe fn deallocate_small<T>(object: *mut T, room: u8) {
    let size = layout::<T>(room).size();
    // SAFETY: the caller's promise.
    unsafe {
        core::hint::assert_unchecked(size <= LAST_STEP && size.is_multiple_of(GRAIN));
        deallocate(object, room);
    }
}

/// [`xppc_abi::symbols::ALLOCATE`].
#[cfg(feature = "standalone")]
#[unsafe(export_name = "xpp_allocate")]
unsafe extern "C" fn allocate_bytes(size: usize) -> *mut u8 {
    // SAFETY: compiled code passes the size of a small object.
    obtain(unsafe { Layout::from_size_align_unchecked(size, align_of::<u64>()) })
}

/// [`xppc_abi::symbols::PREFETCH`].
#[cfg(feature = "standalone")]
#[unsafe(export_name = "xpp_prefetch")]
extern "C" fn prefetch(address: *const u8) {
    // SAFETY: the instruction changes nothing, and never faults.
    unsafe {
        #[cfg(target_arch = "x86_64")]
        core::arch::asm!("prefetcht0 [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
        #[cfg(target_arch = "aarch64")]
        core::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
}

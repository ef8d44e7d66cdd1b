//! What the feature `checking` adds. Without it, everything here is empty.
//!
//! A freed object is never reused: its count is set far below zero and it stays allocated, so any
//! later use, whatever compiled code did to the count meanwhile, is seen by the next primitive that
//! gets the value. Live objects are counted, and the count must be 0 when the program ends.

use alloc::alloc::{Layout, dealloc};
use core::cell::Cell;

use super::Value;
use crate::system;

const CHECKING: bool = cfg!(feature = "checking");
/// The exit status of a program in which a check fails.
const STATUS: i32 = 70;
/// The count of a freed object.
const DEAD: i64 = i64::MIN / 2;

global! { static LIVE_OBJECTS: Cell<usize> = Cell::new(0); }

#[cold]
fn report(fault: &str) -> ! {
    system::abandon(&["checking runtime: ", fault], STATUS)
}

impl Value {
    /// Stops the program if the value's object has been freed.
    #[inline(always)]
    pub fn check_alive(&self) {
        // SAFETY: under `checking`, the count of even a freed object stays readable.
        if CHECKING && self.is_counted() && unsafe { *self.count() } as i64 <= 0 {
            report("a value was used or released after it was freed");
        }
    }
}

#[inline(always)]
pub(super) fn note_birth() {
    if CHECKING {
        LIVE_OBJECTS.with(|live| live.set(live.get() + 1));
    }
}

/// Gives back the memory of an object whose fields have been dropped.
///
/// # Safety
/// The object was allocated with this layout, and nothing refers to it.
#[inline(always)]
pub(super) unsafe fn bury(object: *mut u8, layout: Layout) {
    if !CHECKING {
        // SAFETY: the caller's promise.
        return unsafe { dealloc(object, layout) };
    }
    LIVE_OBJECTS.with(|live| live.set(live.get().wrapping_sub(1)));
    // SAFETY: the object is still allocated. Zeroed lengths send compiled code's inline paths to a
    // primitive, which sees the count.
    unsafe {
        object.write_bytes(0, layout.size());
        object.cast::<i64>().write(DEAD);
    }
}

/// Stops the program if an object about to be freed is still in use, or freed already.
///
/// # Safety
/// The pointer is to an object's count.
#[inline(always)]
pub(super) unsafe fn check_unused(count: *const u64) {
    // SAFETY: the caller's promise.
    if CHECKING && unsafe { *count } != 0 {
        report("a value was freed twice, or while in use");
    }
}

/// Stops the program if any object is still alive, other than in an unreachable cycle.
pub fn check_for_leaks() {
    if CHECKING {
        super::cycles::collect();
        let live = LIVE_OBJECTS.with(Cell::get);
        if live != 0 {
            let count = super::Decimal::new(live as i64);
            system::abandon(&["checking runtime: values leaked: ", count.as_str()], STATUS);
        }
    }
}

//! What the feature `checking` adds. Without it, everything here is empty.
//!
//! A freed object is not reused until [`QUARANTINE_BYTES`] more have been freed. Its count is set far
//! below zero, so a use in that time, whatever compiled code did to the count, is seen by the next
//! primitive that gets the value. Live objects are counted, and there must be none at the end.

use alloc::alloc::{Layout, dealloc};
use alloc::collections::VecDeque;
use core::cell::{Cell, RefCell};

use super::Value;
use crate::digits::Decimal;
use crate::system;

pub(super) const CHECKING: bool = cfg!(feature = "checking");
/// The exit status of a program in which a check fails.
const STATUS: i32 = 70;
/// The count of a freed object.
const DEAD: i64 = i64::MIN / 2;
const QUARANTINE_BYTES: usize = 128 << 20;

/// Freed objects that are still allocated, oldest first.
struct Quarantine {
    objects: VecDeque<(usize, Layout)>,
    bytes: usize,
}

global! { static LIVE_OBJECTS: Cell<usize> = Cell::new(0); }
global! { static QUARANTINE: RefCell<Quarantine> = RefCell::new(Quarantine { objects: VecDeque::new(), bytes: 0 }); }

#[cold]
fn report(fault: &str) -> ! {
    system::abandon(&["checking runtime: ", fault], STATUS)
}

impl Value {
    /// Stops the program if the value's object has been freed.
    #[inline(always)]
    pub fn check_alive(&self) {
        // SAFETY: under `checking`, a freed object's count stays readable while it is in quarantine.
        if CHECKING && self.is_counted() && unsafe { *self.count() } as i64 <= 0 {
            report("a value was used or released after it was freed");
        }
    }
}

#[inline(always)]
pub(super) fn count_allocation() {
    if CHECKING {
        LIVE_OBJECTS.with(|live| live.set(live.get() + 1));
    }
}

/// Gives back the memory of an object whose fields have been dropped.
///
/// # Safety
/// The object was allocated with this layout, and nothing refers to it.
#[inline(always)]
pub(super) unsafe fn deallocate(object: *mut u8, layout: Layout) {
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
    QUARANTINE.with(|quarantine| {
        let Quarantine { objects, bytes } = &mut *quarantine.borrow_mut();
        while *bytes > QUARANTINE_BYTES
            && let Some((oldest, layout)) = objects.pop_front()
        {
            *bytes -= layout.size();
            // SAFETY: it was put there with this layout, once.
            unsafe { dealloc(oldest as *mut u8, layout) };
        }
        objects.push_back((object as usize, layout));
        *bytes += layout.size();
    });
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

/// Whether the stress mode is on that collects cycles each time that a container is made.
#[inline(always)]
pub(super) fn always_collects() -> bool {
    #[cfg(feature = "checking")]
    return super::stress::always_collects();
    #[cfg(not(feature = "checking"))]
    false
}

/// Stops the program if any object is still alive.
pub(super) fn finish() {
    let live = LIVE_OBJECTS.with(Cell::get);
    if live != 0 {
        let count = Decimal::new(live as i64);
        system::abandon(&["checking runtime: values leaked: ", count.as_str()], STATUS);
    }
    #[cfg(feature = "checking")]
    super::stress::report_guards();
}

#[cfg(all(test, feature = "checking"))]
mod tests {
    use std::process::Command;
    use std::string::String;
    use std::{env, thread};

    use super::*;
    use crate::value::{List, check_for_leaks};

    /// A failed check ends the process, so the calling test starts itself again, and misbehaves there.
    fn expect_report(message: &str, misbehave: fn(Value)) {
        const INNER: &str = "XPPC_TEST_INNER";
        if env::var_os(INNER).is_some() {
            misbehave(List::new().into());
            return check_for_leaks();
        }
        let mut again = Command::new(env::current_exe().unwrap());
        let ended = again.args(["--exact", thread::current().name().unwrap()]).env(INNER, "1").output().unwrap();
        assert_eq!(ended.status.code(), Some(STATUS));
        assert!(String::from_utf8_lossy(&ended.stderr).contains(message), "{ended:?}");
    }

    #[test]
    fn a_leak_is_found() {
        expect_report("values leaked: 1", core::mem::forget);
    }

    #[test]
    fn a_second_release_is_found() {
        expect_report("after it was freed", |value| drop((Value { payload: value.payload, tag: value.tag }, value)));
    }
}

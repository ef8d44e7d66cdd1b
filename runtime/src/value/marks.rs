//! What a list or a dict does for the [cycle collector](super::cycles): it carries marks, and announces itself.

use core::cell::Cell;

use xppc_abi::layout;

use super::Value;

/// The place of a container that is not in the collector's register.
pub(super) const UNTRACKED: u32 = u32::MAX;

/// What walks over containers note in them, and what follows their fields.
#[repr(C)]
pub(super) struct Marks {
    pub place: Cell<u32>,
    pub reached: Cell<bool>,
    /// Whether the container is being printed.
    pub open: Cell<bool>,
    /// How many words the object has after its fields.
    pub room: u8,
    /// See [`layout::marks::FORM`].
    pub form: u8,
}

// SAFETY: both types are eight bytes, and `Marks` has no padding.
const _: () = assert!(unsafe { core::mem::transmute::<Marks, u64>(Marks::new(2, 3)) } == layout::marks::new(2, 3));

impl Marks {
    pub const fn new(room: u8, form: u8) -> Self {
        Self { place: Cell::new(UNTRACKED), reached: Cell::new(false), open: Cell::new(false), room, form }
    }
}

global! {
    /// Registers a container. Held as a pointer, so that only programs that collect link the collector.
    static TRACKER: Cell<Option<fn(&Value)>> = Cell::new(None);
}

#[inline(always)]
pub(super) fn set_tracker(track: fn(&Value)) {
    // If the optimiser saw that only one function is ever stored, it would call that directly.
    TRACKER.with(|tracker| tracker.set(Some(core::hint::black_box(track))));
}

#[cfg(feature = "standalone")]
#[inline(always)]
pub(super) fn is_tracking() -> bool {
    TRACKER.with(Cell::get).is_some()
}

/// A new container, registered if collection is on.
#[inline(always)]
pub(super) fn tracked(container: Value) -> Value {
    if let Some(track) = TRACKER.with(Cell::get) {
        track(&container);
    }
    container
}

//! Reclaiming cycles of lists and dicts, by trial deletion.
//!
//! Once collection is on, every new container is entered in a register. A collection takes from
//! each count the references that registered containers hold; whatever still has a count is held
//! from outside, and what that reaches is alive. No roots are needed, so compiled code does nothing
//! to help. A collection costs time in proportion to the heap and runs when the heap has doubled,
//! which makes it constant time for each byte allocated.
//!
//! Invariant: each registered container is live, and its marks hold its place in the register.

use alloc::vec::Vec;
use core::cell::{Cell, RefCell};
use core::mem::ManuallyDrop;

use xppc_abi::layout::tag;

use super::dict::DictObject;
use super::list::ListObject;
use super::marks::{Marks, UNTRACKED, set_tracker};
use super::{Dict, Value, View, checking};
use crate::system;

/// The least growth of the heap, in bytes, between collections. Garbage of this size stays in cache.
const LEAST_GROWTH: usize = 1 << 20;

global! { static REGISTER: RefCell<Vec<ManuallyDrop<Value>>> = RefCell::new(Vec::new()); }
global! {
    /// The size of the heap at which the next collection runs.
    static THRESHOLD: Cell<usize> = Cell::new(0);
}

impl Value {
    #[inline(always)]
    fn marks(&self) -> Option<&Marks> {
        // SAFETY: the tag says what the object is.
        match self.tag {
            tag::LIST => Some(unsafe { &(*(self.payload as *const ListObject)).items.marks }),
            tag::DICT => Some(unsafe { &(*(self.payload as *const DictObject)).marks }),
            _ => None,
        }
    }

    /// Runs `visit` with the container marked, or gives `None` if it is marked already: it is inside
    /// itself.
    pub fn enter<R>(&self, visit: impl FnOnce() -> R) -> Option<R> {
        let set_open = |open| self.marks().is_some_and(|marks| marks.open.replace(open));
        if set_open(true) {
            return None;
        }
        let result = visit();
        set_open(false);
        Some(result)
    }

    /// Visits each registered container that this one holds.
    fn each_tracked(&self, mut visit: impl FnMut(&Value, &Marks)) {
        let visit = |item: &Value| {
            if let Some(marks) = item.marks().filter(|marks| marks.place.get() != UNTRACKED) {
                visit(item, marks);
            }
        };
        // SAFETY: the tag says what the object is, and no visitor changes a container.
        match self.tag {
            tag::LIST => unsafe { &(*(self.payload as *const ListObject)).items }.each_counted(visit),
            _ => unsafe { Dict::borrowed(self.payload) }.each_counted(visit),
        }
    }
}

/// Turns collection on, for the containers made from now on.
pub fn enable_collection() {
    set_tracker(track);
}

/// [`xppc_abi::symbols::TRACK`].
#[cfg(feature = "standalone")]
#[unsafe(export_name = "xpp_track")]
extern "C" fn track_made(container: super::Raw) {
    if super::marks::is_tracking() {
        track(container.value());
    }
}

#[inline]
fn track(container: &Value) {
    if system::heap_in_use() > THRESHOLD.with(Cell::get) || checking::always_collects() {
        collect();
    }
    REGISTER.with(|register| {
        let register = &mut *register.borrow_mut();
        if let Some(marks) = container.marks().filter(|_| register.len() < UNTRACKED as usize) {
            marks.place.set(register.len() as u32);
            register.push(Value::borrowed(container.payload, container.tag));
        }
    });
}

/// Takes a container that is being freed out of the register.
#[inline(always)]
pub(super) fn untrack(marks: &Marks) {
    let place = marks.place.get();
    if place != UNTRACKED {
        REGISTER.with(|register| {
            let register = &mut *register.borrow_mut();
            let last = register.pop();
            if let (Some(hole), Some(last)) = (register.get_mut(place as usize), last) {
                last.marks().inspect(|moved| moved.place.set(place));
                *hole = last;
            }
        });
    }
}

/// Frees every registered container that only unreachable containers refer to.
#[inline(never)]
pub(super) fn collect() {
    let garbage = REGISTER.with(|register| unreachable(&register.borrow()));
    for container in &garbage {
        match container.view() {
            View::List(list) => list.clear(),
            View::Dict(dict) => dict.discard_values(),
            _ => {}
        }
    }
    drop(garbage);
    let in_use = system::heap_in_use();
    THRESHOLD.with(|threshold| threshold.set(in_use + in_use.max(LEAST_GROWTH)));
}

fn unreachable(register: &[ManuallyDrop<Value>]) -> Vec<Value> {
    let adjust_counts = |change: i64| {
        for container in register {
            // SAFETY: the item is a live container. No value is dropped while the counts are lowered.
            container.each_tracked(|item, _| unsafe { *item.count() = (*item.count()).wrapping_add_signed(change) });
        }
    };
    adjust_counts(-1);
    let mut pending = Vec::new();
    let reach = |marks: &Marks, pending: &mut Vec<u32>| {
        if !marks.reached.replace(true) {
            pending.push(marks.place.get());
        }
    };
    // SAFETY: registered containers are live.
    for root in register.iter().filter(|container| unsafe { *container.count() } > 0) {
        root.marks().inspect(|marks| reach(marks, &mut pending));
        while let Some(place) = pending.pop() {
            register[place as usize].each_tracked(|_, marks| reach(marks, &mut pending));
        }
    }
    adjust_counts(1);
    let unreached = register.iter().filter(|it| it.marks().is_some_and(|marks| !marks.reached.replace(false)));
    unreached.map(|container| Value::clone(container)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::List;

    fn registered() -> usize {
        REGISTER.with(|register| register.borrow().len())
    }

    /// A list and a dict that hold each other.
    fn ring() -> List {
        let (list, dict) = (List::new(), Dict::new());
        dict.set(&Value::NULL, list.clone().into()).unwrap();
        list.push(dict.into()).unwrap();
        list
    }

    #[test]
    fn only_unreachable_cycles_are_freed() {
        enable_collection();
        let (holder, shared) = (List::new(), List::new());
        holder.push(ring().into()).unwrap();
        ring().push(shared.clone().into()).unwrap();
        shared.push(1_i64.into()).unwrap();
        assert_eq!(registered(), 6);
        collect();
        assert_eq!(registered(), 4);
        assert_eq!(alloc::format!("{:?} {:?}", holder.as_value(), shared.as_value()), "[[{None: [...]}]] [1]");
        drop((holder, shared));
        collect();
        assert_eq!(registered(), 0);
    }
}

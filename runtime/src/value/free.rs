//! Freeing objects, without recursion: a container that dies while another is being freed waits in
//! a chain, linked through the count that it no longer needs.

use alloc::alloc::Layout;

use xppc_abi::layout::tag;

use super::boxed::{BigObject, ForeignObject};
use super::list::ListObject;
use super::long::Long;
use super::map::CursorObject;
use super::table::TableObject;
use super::{Dict, Value, allocation, checking, cycles};

/// Added to the address of a dict in the chain, to tell it from a list.
const DICT_BIT: u64 = 1;

/// Drops an object and gives back its memory.
///
/// # Safety
/// The address is of a boxed `T` that nothing refers to.
#[inline(always)]
unsafe fn destroy<T>(address: u64) {
    // SAFETY: the caller's promise.
    unsafe {
        (address as *mut T).drop_in_place();
        checking::deallocate(address as *mut u8, Layout::new::<T>());
    }
}

/// Frees the object of a counted value. This is [`xppc_abi::symbols::FREE`]: the two words of a
/// value are passed as two integers are.
///
/// # Safety
/// Its count has just fallen to 0.
#[cfg_attr(feature = "standalone", unsafe(export_name = "xpp_free"))]
#[inline(never)]
pub(super) unsafe extern "C" fn free(address: u64, tag: i64) {
    // SAFETY: the tag says what the object is, and nothing refers to it.
    unsafe {
        checking::check_unused(address as *const u64);
        match tag {
            tag::LONG => Long::free(address as *mut Long),
            tag::LIST if free_leaf(address) => {}
            tag::LIST => free_containers(address),
            tag::DICT => free_containers(address | DICT_BIT),
            _ => free_rare(address, tag),
        }
    }
}

/// Frees a list that is one block and refers to nothing, as a pair of numbers is, or says that this is not one.
///
/// # Safety
/// Nothing refers to the list.
#[inline(always)]
unsafe fn free_leaf(address: u64) -> bool {
    let list = address as *mut ListObject;
    // SAFETY: the caller's promise.
    unsafe {
        let is_leaf = (*list).items.is_leaf();
        if is_leaf {
            allocation::deallocate_small(list, (*list).items.marks.room);
        }
        is_leaf
    }
}

/// # Safety
/// As for [`free`].
#[inline(never)]
unsafe fn free_rare(address: u64, tag: i64) {
    // SAFETY: the caller's promise.
    unsafe {
        match tag {
            tag::BIG => destroy::<BigObject>(address),
            tag::CURSOR => destroy::<CursorObject>(address),
            tag::TABLE => destroy::<TableObject>(address),
            _ => destroy::<ForeignObject>(address),
        }
    }
}

/// # Safety
/// The chain is of dead containers. A count of 0 ends it.
#[inline(never)]
unsafe fn free_containers(mut chain: u64) {
    while chain != 0 {
        let (address, is_dict) = (chain & !DICT_BIT, chain & DICT_BIT != 0);
        // SAFETY: the container is dead, so its count is the link and its references are ours.
        unsafe {
            chain = *(address as *const u64);
            let release = |item: &Value| {
                item.check_alive();
                if *item.count() > 1 {
                    *item.count() -= 1;
                } else if item.tag == tag::LIST && free_leaf(item.payload) {
                } else if matches!(item.tag, tag::LIST | tag::DICT) {
                    *item.count() = chain;
                    chain = item.payload | if item.tag == tag::DICT { DICT_BIT } else { 0 };
                } else {
                    drop(Value { payload: item.payload, tag: item.tag });
                }
            };
            if is_dict {
                let dict = Dict::borrowed(address);
                cycles::untrack(dict.marks());
                dict.each_counted(release);
                dict.free_memory();
            } else {
                let list = address as *mut ListObject;
                cycles::untrack(&(*list).items.marks);
                (*list).items.each_counted(release);
                (*list).items.free_arrays();
                allocation::deallocate_small(list, (*list).items.marks.room);
            }
        }
    }
}

/// [`xppc_abi::symbols::RELEASE_ALL`].
#[cfg(feature = "standalone")]
#[unsafe(export_name = "xpp_release_all")]
unsafe extern "C" fn release_all(values: *mut Value, count: usize) {
    // SAFETY: compiled code passes that many values, and gives up their references.
    (0..count).for_each(|position| unsafe { values.add(position).drop_in_place() });
}

/// [`xppc_abi::symbols::MOVE_ALL`].
#[cfg(feature = "standalone")]
#[unsafe(export_name = "xpp_move_all")]
unsafe extern "C" fn move_all(to: *mut Value, from: *mut Value, count: usize) {
    // SAFETY: compiled code passes two arrays of that many values, and owns none in the first.
    (0..count).for_each(|position| unsafe { to.add(position).write(from.add(position).replace(Value::UNSET)) });
}

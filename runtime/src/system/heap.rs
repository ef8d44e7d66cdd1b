//! The allocator. Rust passes a block's size when it frees it, and there is one thread, so a block
//! needs no header and an allocation no lock.
//!
//! Sizes are rounded up to classes: multiples of 16 at first, then four to each doubling. A small
//! block comes from its class's list of freed blocks, or else off the end of an arena. A large block
//! is a mapping of its own, so it grows by `mremap` without copying and goes back to the system when
//! freed, except that the last few are kept for a loop that would map them again.
//!
//! Invariant: a free small block starts with the address of the next in its class, or null.

#![allow(unsafe_code)]

use core::alloc::{GlobalAlloc, Layout};
use core::cell::Cell;
use core::mem::offset_of;
use core::ptr::null_mut;

use xppc_abi::layout::heap::{self, GRAIN, LAST_STEP};

use super::calls;

/// How many bytes of the first classes are carved at a time.
const RUN: usize = 2 << 10;
const CACHE_LINE: usize = 64;
const LARGEST_SMALL: usize = 32 << 10;
const CLASSES: usize = class_of(LARGEST_SMALL).0 + 1;
/// How many freed large blocks are kept, and how many bytes of them.
const KEPT_BLOCKS: usize = 32;
const KEPT_BYTES: usize = 64 << 20;
/// From this size, a mapping asks for huge pages; the one that it part fills wastes a third at most.
const HUGE: usize = 3 * HUGE_PAGE;
const HUGE_PAGE: usize = 2 << 20;

/// The number of a size's class, and the size of its blocks.
#[inline(always)]
const fn class_of(size: usize) -> (usize, usize) {
    if size <= LAST_STEP {
        return (size.div_ceil(GRAIN), size.next_multiple_of(GRAIN));
    }
    let doubling = (size - 1).ilog2();
    let quarters = ((size - 1) >> (doubling - 2)) + 1;
    (LAST_STEP / GRAIN + 4 * (doubling - LAST_STEP.ilog2()) as usize + quarters - 4, quarters << (doubling - 2))
}

/// The size to allocate. Only a mapping is aligned beyond [`GRAIN`].
#[inline(always)]
fn size_for(layout: Layout) -> usize {
    if layout.align() <= GRAIN { layout.size() } else { layout.size().max(LARGEST_SMALL + 1) }
}

#[repr(C)]
pub struct Heap {
    in_use: Cell<usize>,
    free: [Cell<*mut u8>; CLASSES],
    arena: Cell<*mut u8>,
    arena_left: Cell<usize>,
    /// The address and size of each kept block, oldest first.
    kept: [Cell<(*mut u8, usize)>; KEPT_BLOCKS],
    kept_count: Cell<usize>,
    most_in_use: Cell<usize>,
    /// Whether the system refused the last request.
    exhausted: Cell<bool>,
}

const _: () =
    assert!(offset_of!(Heap, in_use) == heap::IN_USE as usize && offset_of!(Heap, free) == heap::FREE as usize);

// SAFETY: a program has one thread, and its signal handler does not allocate.
unsafe impl Sync for Heap {}

#[cfg(feature = "standalone")]
#[global_allocator]
#[cfg_attr(not(feature = "checking"), unsafe(export_name = "xpp_heap"))]
static HEAP: Heap = Heap::new();

/// What compiled code sees of the heap in the checking runtime, so that it asks for each object, which is then counted.
#[cfg(all(feature = "standalone", feature = "checking"))]
#[unsafe(export_name = "xpp_heap")]
static EMPTY_HEAP: Heap = Heap::new();

#[cfg(feature = "standalone")]
#[inline(always)]
pub fn in_use() -> usize {
    HEAP.in_use.get()
}

#[cfg(feature = "standalone")]
pub fn is_exhausted() -> bool {
    HEAP.exhausted.get()
}

impl Heap {
    const fn new() -> Self {
        Self {
            free: [const { Cell::new(null_mut()) }; CLASSES],
            arena: Cell::new(null_mut()),
            arena_left: Cell::new(0),
            kept: [const { Cell::new((null_mut(), 0)) }; KEPT_BLOCKS],
            kept_count: Cell::new(0),
            in_use: Cell::new(0),
            most_in_use: Cell::new(0),
            exhausted: Cell::new(false),
        }
    }

    /// A block that no list of free ones has.
    #[inline(never)]
    fn fresh(&self, size: usize) -> *mut u8 {
        let block = if size > LARGEST_SMALL {
            self.take_kept(size).or_else(|| self.request(size, size, || calls::map(size)))
        } else if size <= LAST_STEP {
            self.carve_run(size)
        } else {
            self.carve(size)
        };
        block.inspect(|_| self.in_use.update(|bytes| bytes + size)).unwrap_or(null_mut())
    }

    /// Carves a run of blocks and frees all but the first, so that objects of one kind lie together.
    fn carve_run(&self, size: usize) -> Option<*mut u8> {
        let (count, free) = (RUN / size, self.free.get(class_of(size).0)?);
        // Every run then starts on a cache line, and a pair, which is as large as one, takes only one.
        let first = self.carve((count * size).next_multiple_of(CACHE_LINE))?;
        for block in (1..count).rev().map(|position| first.wrapping_add(position * size)) {
            // SAFETY: the block is within the run, which nothing else uses.
            unsafe { block.cast::<*mut u8>().write(free.replace(block)) };
        }
        Some(first)
    }

    #[inline]
    fn carve(&self, size: usize) -> Option<*mut u8> {
        // The rows of a matrix, a round size apart, would all compete for the same lines of the cache.
        let size = if size.is_multiple_of(8 * CACHE_LINE) { size + CACHE_LINE } else { size };
        if self.arena_left.get() < size {
            let generous = (self.in_use.get() / 2).clamp(256 << 10, 32 << 20).next_power_of_two();
            let map = |size| Some((self.request(size, size, || calls::map(size))?, size));
            let (arena, left) = map(generous).or_else(|| map(2 * LARGEST_SMALL))?;
            if left >= HUGE_PAGE {
                calls::prefer_huge_pages(arena, left);
            }
            self.arena.set(arena);
            self.arena_left.set(left);
        }
        self.arena_left.update(|left| left - size);
        Some(self.arena.replace(self.arena.get().wrapping_add(size)))
    }

    /// Asks the system for a mapping of `size` bytes, `growth` of them new.
    #[inline(always)]
    fn request(&self, size: usize, growth: usize, map: impl Fn() -> Option<*mut u8>) -> Option<*mut u8> {
        let block = self.prepare_for(growth).then(|| {
            map().or_else(|| {
                self.keep_at_most(0, 0);
                map()
            })
        });
        self.exhausted.set(block.flatten().is_none());
        block?.inspect(|&block| {
            if size >= HUGE {
                calls::prefer_huge_pages(block, size);
            }
        })
    }

    /// Stops kept blocks from adding more than half to the peak, or anything to a large step, and says whether
    /// the machine could hold the growth. The kernel would grant more than that, and then kill the process.
    #[inline(never)]
    fn prepare_for(&self, growth: usize) -> bool {
        self.most_in_use.update(|most| most.max(self.in_use.get()));
        let spare = if growth < HUGE { self.most_in_use.get() / 2 } else { 0 };
        self.keep_at_most(KEPT_BLOCKS, spare.max(1 << 20));
        growth < HUGE || self.in_use.get().saturating_add(growth) < calls::total_memory()
    }

    fn kept(&self) -> &[Cell<(*mut u8, usize)>] {
        self.kept.get(..self.kept_count.get()).unwrap_or_default()
    }

    #[inline(never)]
    fn take_kept(&self, size: usize) -> Option<*mut u8> {
        let kept = self.kept();
        let place = kept.iter().rposition(|block| block.get().1 == size)?;
        Some(self.forget_kept(place).0)
    }

    fn forget_kept(&self, place: usize) -> (*mut u8, usize) {
        let later = self.kept().iter().skip(place).rev();
        self.kept_count.update(|count| count - 1);
        later.fold((null_mut(), 0), |next, block| block.replace(next))
    }

    /// Unmaps the oldest kept blocks until the rest are within both limits.
    #[inline(never)]
    fn keep_at_most(&self, blocks: usize, bytes: usize) {
        while self.kept().len() > blocks || self.kept().iter().map(|block| block.get().1).sum::<usize>() > bytes {
            let (block, size) = self.forget_kept(0);
            // SAFETY: a kept block is a mapping that nothing uses.
            unsafe { calls::unmap(block, size) };
        }
    }

    /// # Safety
    /// The block is a mapping of this size that nothing uses.
    #[inline(never)]
    unsafe fn free_large(&self, block: *mut u8, size: usize) {
        let Some(others) = KEPT_BYTES.checked_sub(size) else {
            // SAFETY: the caller's promise.
            return unsafe { calls::unmap(block, size) };
        };
        self.keep_at_most(KEPT_BLOCKS - 1, others);
        self.kept[self.kept_count.get() % KEPT_BLOCKS].set((block, size));
        self.kept_count.update(|count| count + 1);
    }
}

// SAFETY: blocks are aligned, at least as large as asked, and handed out once until freed.
unsafe impl GlobalAlloc for Heap {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        let (class, size) = class_of(size_for(layout));
        let Some(free) = self.free.get(class).filter(|free| !free.get().is_null()) else { return self.fresh(size) };
        self.in_use.update(|bytes| bytes + size);
        // SAFETY: the module's invariant.
        free.replace(unsafe { *free.get().cast() })
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        let (class, size) = class_of(size_for(layout));
        self.in_use.update(|bytes| bytes - size);
        // SAFETY: the block is ours again, and has room for an address.
        unsafe {
            match self.free.get(class) {
                Some(free) => block.cast::<*mut u8>().write(free.replace(block)),
                None => self.free_large(block, size),
            }
        }
    }

    #[inline(never)]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, new_size: usize) -> *mut u8 {
        // SAFETY: the caller promises a valid size, and a block of this heap that it gives up.
        unsafe {
            let new_layout = Layout::from_size_align_unchecked(new_size, layout.align());
            let (old, new) = (class_of(size_for(layout)).1, class_of(size_for(new_layout)).1);
            if old == new {
                return block;
            }
            if old.min(new) > LARGEST_SMALL && !self.kept().iter().any(|kept| kept.get().1 == new) {
                let moved = self.request(new, new.saturating_sub(old), || calls::remap(block, old, new));
                return moved.inspect(|_| self.in_use.update(|bytes| bytes + new - old)).unwrap_or(null_mut());
            }
            let moved = self.alloc(new_layout);
            if !moved.is_null() {
                moved.copy_from_nonoverlapping(block, layout.size().min(new_size));
                self.dealloc(block, layout);
            }
            moved
        }
    }
}

#[cfg(test)]
mod tests {
    use alloc::vec::Vec;

    use super::*;

    fn bytes(size: usize) -> Layout {
        Layout::from_size_align(size, 8).unwrap()
    }

    #[test]
    fn each_class_has_one_size_that_wastes_a_quarter_at_most() {
        let mut previous = class_of(1);
        for size in 2..4 * LARGEST_SMALL {
            let (class, rounded) = class_of(size);
            assert!(rounded >= size && rounded - size < GRAIN.max(size / 4 + 1) && rounded % GRAIN == 0);
            assert_eq!(class - previous.0, usize::from(rounded != previous.1));
            assert_eq!(class < CLASSES, size <= LARGEST_SMALL);
            previous = (class, rounded);
        }
    }

    #[test]
    fn blocks_keep_their_contents_through_any_mix_of_calls() {
        let (heap, mut random) = (Heap::new(), fastrand::Rng::with_seed(1));
        let mut live: Vec<(*mut u8, usize, u8)> = Vec::new();
        for _ in 0..5000 {
            let scale = random.u32(4..19);
            let (size, fill) = (random.usize(1..1 << scale), random.u8(..));
            // SAFETY: each block is used within its size, and freed once.
            unsafe {
                let block = if live.len() < 50 {
                    heap.alloc(bytes(size))
                } else {
                    let (block, old, fill) = live.swap_remove(random.usize(..live.len()));
                    if random.bool() {
                        heap.dealloc(block, bytes(old));
                        continue;
                    }
                    let block = heap.realloc(block, bytes(old), size);
                    assert_eq!(core::slice::from_raw_parts(block, old.min(size)), alloc::vec![fill; old.min(size)]);
                    block
                };
                block.write_bytes(fill, size);
                live.push((block, size, fill));
            }
        }
        assert_eq!(heap.in_use.get(), live.iter().map(|&(_, size, _)| class_of(size).1).sum());
    }

    #[test]
    fn an_impossible_size_is_refused() {
        let heap = Heap::new();
        // SAFETY: the size is not zero.
        assert!(unsafe { heap.alloc(bytes(isize::MAX as usize - 7)) }.is_null());
        assert!(heap.exhausted.get());
    }
}

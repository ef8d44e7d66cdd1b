//! `memcpy` and its kin, which the Rust compiler calls and a C library would supply.
//!
//! Short runs, the common case, are two overlapping moves with no loop. Each function has the
//! contract of its C namesake, and that is all that its `unsafe` relies on.

#![allow(unsafe_code)]

use core::arch::asm;

type Block = [u8; 32];
const BLOCK: usize = size_of::<Block>();
/// From this size, x86-64's string instructions beat a loop.
#[cfg(target_arch = "x86_64")]
const LONG_RUN: usize = 1024;

/// Stops the optimiser from turning the loop that this is in into a call of the function it is in.
#[inline(always)]
fn keep_loop() {
    // SAFETY: there is no instruction.
    unsafe { asm!("", options(nostack, preserves_flags)) };
}

/// Moves from one `T` to two of them, reading both ends before writing either.
#[inline(always)]
unsafe fn move_ends<T>(to: *mut u8, from: *const u8, size: usize) {
    let last = size - size_of::<T>();
    // SAFETY: both ends are within the run.
    unsafe {
        let (head, tail) = (from.cast::<T>().read_unaligned(), from.add(last).cast::<T>().read_unaligned());
        to.cast::<T>().write_unaligned(head);
        to.add(last).cast::<T>().write_unaligned(tail);
    }
}

#[cfg_attr(feature = "standalone", unsafe(no_mangle))]
#[inline(never)]
unsafe extern "C" fn memmove(to: *mut u8, from: *const u8, size: usize) -> *mut u8 {
    // SAFETY: every offset is within the runs. A loop goes in the direction that reads each byte
    // before it is overwritten, and the end that it reaches last is read first.
    unsafe {
        let read = |offset: usize| from.add(offset).cast::<Block>().read_unaligned();
        let write = |offset: usize, block: Block| to.add(offset).cast::<Block>().write_unaligned(block);
        match size {
            16..=32 => move_ends::<[u8; 16]>(to, from, size),
            33..=64 => move_ends::<Block>(to, from, size),
            8..16 => move_ends::<u64>(to, from, size),
            4..8 => move_ends::<u32>(to, from, size),
            2..4 => move_ends::<u16>(to, from, size),
            1 => *to = *from,
            0 => {}
            #[cfg(target_arch = "x86_64")]
            LONG_RUN.. if (to as usize).abs_diff(from as usize) >= size => {
                asm!("rep movsb", inout("rdi") to => _, inout("rsi") from => _, inout("rcx") size => _, options(nostack));
            }
            _ if (to as usize).wrapping_sub(from as usize) >= size => {
                let (tail, mut offset) = (read(size - BLOCK), 0);
                while offset < size - BLOCK {
                    write(offset, read(offset));
                    offset += BLOCK;
                    keep_loop();
                }
                write(size - BLOCK, tail);
            }
            _ => {
                let (head, mut offset) = (read(0), size);
                while offset > BLOCK {
                    offset -= BLOCK;
                    write(offset, read(offset));
                    keep_loop();
                }
                write(0, head);
            }
        }
    }
    to
}

// A jump, because the optimiser would turn a call of `memmove` here back into one of `memcpy`.
#[cfg(feature = "standalone")]
#[unsafe(naked)]
#[unsafe(no_mangle)]
unsafe extern "C" fn memcpy(to: *mut u8, from: *const u8, size: usize) -> *mut u8 {
    #[cfg(target_arch = "x86_64")]
    core::arch::naked_asm!("jmp {}", sym memmove);
    #[cfg(target_arch = "aarch64")]
    core::arch::naked_asm!("b {}", sym memmove);
}

#[cfg_attr(feature = "standalone", unsafe(no_mangle))]
#[inline(never)]
unsafe extern "C" fn memset(to: *mut u8, byte: i32, size: usize) -> *mut u8 {
    let pattern = [byte as u8; 16];
    // SAFETY: every offset is within the run.
    unsafe {
        match size {
            #[cfg(target_arch = "x86_64")]
            LONG_RUN.. => {
                asm!("rep stosb", inout("rdi") to => _, in("eax") byte, inout("rcx") size => _, options(nostack))
            }
            16.. => {
                for offset in (0..size / 16).map(|block| 16 * block) {
                    to.add(offset).cast::<[u8; 16]>().write(pattern);
                    keep_loop();
                }
                to.add(size - 16).cast::<[u8; 16]>().write(pattern);
            }
            8.. => move_ends::<u64>(to, pattern.as_ptr(), size),
            4.. => move_ends::<u32>(to, pattern.as_ptr(), size),
            2.. => move_ends::<u16>(to, pattern.as_ptr(), size),
            1 => *to = byte as u8,
            0 => {}
        }
    }
    to
}

#[cfg_attr(feature = "standalone", unsafe(no_mangle))]
#[inline(never)]
unsafe extern "C" fn memcmp(a: *const u8, b: *const u8, size: usize) -> i32 {
    if size < 8 {
        // SAFETY: the offset is within the runs.
        let difference = |offset| unsafe { i32::from(*a.add(offset)) - i32::from(*b.add(offset)) };
        return (0..size).map(difference).find(|&difference| difference != 0).unwrap_or(0);
    }
    // SAFETY: the word is within the runs.
    let words = |offset| unsafe { [a, b].map(|run| run.add(offset).cast::<u64>().read_unaligned()) };
    let mut offset = 0;
    while offset < size - 8 && words(offset)[0] == words(offset)[1] {
        offset += 8;
    }
    let [a, b] = words(offset.min(size - 8)).map(u64::from_be);
    a.cmp(&b) as i32
}

// A jump, for the same reason as `memcpy`.
#[cfg(feature = "standalone")]
#[unsafe(naked)]
#[unsafe(no_mangle)]
unsafe extern "C" fn bcmp(a: *const u8, b: *const u8, size: usize) -> i32 {
    #[cfg(target_arch = "x86_64")]
    core::arch::naked_asm!("jmp {}", sym memcmp);
    #[cfg(target_arch = "aarch64")]
    core::arch::naked_asm!("b {}", sym memcmp);
}

#[cfg(feature = "standalone")]
#[unsafe(no_mangle)]
#[inline(never)]
unsafe extern "C" fn strlen(text: *const u8) -> usize {
    // SAFETY: the text ends with a zero, and reading stops there.
    (0..).take_while(|&offset| unsafe { text.add(offset).read_volatile() } != 0).count()
}

#[cfg(test)]
mod tests {
    use alloc::vec::Vec;

    use super::*;

    fn sizes() -> impl Iterator<Item = usize> {
        (0..140).chain([1023, 1024, 1500])
    }

    fn sample() -> Vec<u8> {
        (0..4000_u32).map(|position| (position % 251) as u8).collect()
    }

    #[test]
    fn moves_agree_with_the_standard_library_at_any_overlap() {
        for (size, to) in sizes().flat_map(|size| [0, 67, 99, 100, 101, 131, 2000].map(|to| (size, to))) {
            let (mut ours, mut theirs) = (sample(), sample());
            let start = ours.as_mut_ptr();
            // SAFETY: both runs are within the sample.
            unsafe { memmove(start.add(to), start.add(100), size) };
            theirs.copy_within(100..100 + size, to);
            assert_eq!(ours, theirs, "{size} bytes to {to}");
        }
    }

    #[test]
    fn fills_touch_exactly_their_run() {
        for size in sizes() {
            let (mut ours, mut theirs) = (sample(), sample());
            // SAFETY: the run is within the sample.
            unsafe { memset(ours.as_mut_ptr().add(3), 0x1fe, size) };
            theirs[3..3 + size].fill(0xfe);
            assert_eq!(ours, theirs);
        }
    }

    #[test]
    fn comparison_finds_the_first_difference() {
        for (size, changed) in (0..40).flat_map(|size| (0..42).map(move |changed| (size, changed))) {
            let (a, mut b) = (sample(), sample());
            (b[changed], b[changed + 1]) = (200, 0);
            // SAFETY: the runs are within the samples.
            let order = unsafe { memcmp(a.as_ptr(), b.as_ptr(), size) };
            assert_eq!(order.cmp(&0), a[..size].cmp(&b[..size]));
        }
    }
}

//! From the kernel to the program and back: what a C library would otherwise do.
//!
//! The kernel's stack is too small for programs that recurse a million deep, so `_start` maps a
//! large one, which costs nothing until it is touched, and moves there.
//!
//! Invariant: the executable defines the program's symbols of [`xppc_abi::symbols`].

#![allow(unsafe_code)]

use core::arch::naked_asm;
use core::ffi::{CStr, c_char};
use core::panic::PanicInfo;
use core::sync::atomic::Ordering::Relaxed;

use xppc_abi::layout::site;

use super::process::{STACK_LIMIT, WORDS};
use super::{abandon, calls, exit, heap};
use crate::exports::Raw;
use crate::io::output;
use crate::report::{Site, report};
use crate::value::{Decimal, check_for_leaks};

const LARGEST_STACK: usize = 512 << 20;
/// Sizes are multiples of this, which is a multiple of any page size.
const SMALLEST_STACK: usize = 1 << 20;
/// The most that lies below [`STACK_LIMIT`]; a small stack keeps a quarter.
const MARGIN: usize = 16 << 20;

unsafe extern "C" {
    safe fn xpp_main() -> Raw;
    static xpp_sites: u8;
}

#[unsafe(naked)]
#[unsafe(no_mangle)]
extern "C" fn _start() -> ! {
    // The call frame information tells a debugger that nothing called this.
    #[cfg(target_arch = "x86_64")]
    naked_asm!(
        ".cfi_startproc", ".cfi_undefined rip",
        "xor ebp, ebp", "mov rdi, rsp", "and rsp, -16", "call {prepare}", "mov rsp, rax", "call {run}",
        ".cfi_endproc", prepare = sym prepare, run = sym run,
    );
    #[cfg(target_arch = "aarch64")]
    naked_asm!(
        ".cfi_startproc", ".cfi_undefined x30",
        "mov x29, xzr", "mov x0, sp", "bl {prepare}", "mov sp, x0", "bl {run}",
        ".cfi_endproc", prepare = sym prepare, run = sym run,
    );
}

/// Returns the top of the new stack. Under a limit on address space, most is left for the heap.
extern "C" fn prepare(words: *mut *const c_char) -> usize {
    WORDS.store(words, Relaxed);
    let mut size = (calls::mapping_limit() / 8 * 3).clamp(SMALLEST_STACK, LARGEST_STACK);
    while size >= SMALLEST_STACK {
        size -= size % SMALLEST_STACK;
        if let Some(bottom) = calls::map_stack(size) {
            STACK_LIMIT.store(bottom as usize + MARGIN.min(size / 4), Relaxed);
            return bottom as usize + size;
        }
        size /= 2;
    }
    abandon(&["error: out of memory"], 1)
}

extern "C" fn run() -> ! {
    output::prepare();
    match xpp_main().into_result() {
        Ok(_) => {
            check_for_leaks();
            exit(0)
        }
        Err(error) => abandon(&[&report(&error, read_site)], 1),
    }
}

fn read_site(offset: u32) -> Site<'static> {
    let sites = &raw const xpp_sites;
    // SAFETY: compiled code traces only offsets of records, whose texts are offsets of UTF-8 strings.
    let field = |field: usize| unsafe { sites.add(offset as usize + field).cast::<u32>().read_unaligned() };
    // SAFETY: likewise.
    let text =
        |at| unsafe { str::from_utf8_unchecked(CStr::from_ptr(sites.add(field(at) as usize).cast()).to_bytes()) };
    Site {
        caller: field(site::CALLER),
        line: field(site::LINE),
        file: text(site::FILE),
        section: text(site::SECTION),
        text: text(site::TEXT),
    }
}

/// [`xppc_abi::symbols::TRACE`].
#[unsafe(no_mangle)]
extern "C" fn xpp_trace(site: u32) {
    crate::error::trace(site);
}

/// Running out of memory where that cannot be an error arrives here, and so would a fault in the
/// runtime. The panic's message is left out, because formatting it would link `core::fmt`.
#[panic_handler]
fn panic(info: &PanicInfo) -> ! {
    match info.location().filter(|_| !heap::is_exhausted()) {
        Some(place) => {
            let line = Decimal::new(place.line().into());
            abandon(&["error: a fault in xppc's runtime, at ", place.file(), ":", line.as_str()], 1)
        }
        None => abandon(&["error: out of memory"], 1),
    }
}

/// Rust's own libraries are compiled to unwind, and name this; nothing here unwinds.
#[unsafe(no_mangle)]
extern "C" fn rust_eh_personality() {}

/// Named like [`rust_eh_personality`], and never called.
#[unsafe(no_mangle)]
extern "C" fn _Unwind_Resume() -> ! {
    calls::exit(1)
}

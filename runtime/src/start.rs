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

use crate::digits::Decimal;
use crate::report::{Site, report};
use crate::system::process::{STACK_LIMIT, WORDS, run_exit_hook};
use crate::system::{abandon, calls, exit, heap, output};
use crate::value::{Raw, check_for_leaks};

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
            run_exit_hook();
            check_for_leaks();
            exit(0)
        }
        Err(error) => abandon(&[&report(&error, read_site)], 1),
    }
}

/// A field of the site record at an offset.
fn site_field(offset: u32, field: usize) -> u32 {
    // SAFETY: compiled code traces only offsets of records, and a record's caller is another or 0.
    unsafe { (&raw const xpp_sites).add(offset as usize + field).cast::<u32>().read_unaligned() }
}

fn read_site(offset: u32) -> Site<'static> {
    // SAFETY: a record's texts are offsets of UTF-8 strings.
    let text = |field| unsafe {
        let start = (&raw const xpp_sites).add(site_field(offset, field) as usize);
        str::from_utf8_unchecked(CStr::from_ptr(start.cast()).to_bytes())
    };
    let line = site_field(offset, site::LINE);
    Site { line, file: text(site::FILE), section: text(site::SECTION), text: text(site::TEXT) }
}

/// [`xppc_abi::symbols::TRACE`]. Inlined calls count one by one, so a long trace is cut at the same
/// places whatever was inlined.
#[unsafe(no_mangle)]
extern "C" fn xpp_trace(mut offset: u32) {
    while offset != 0 {
        crate::error::trace(offset);
        offset = site_field(offset, site::CALLER);
    }
}

/// Running out of memory where that cannot be an error arrives here, and so would a fault in the runtime.
///
/// Only the checking runtime names the place. When nothing of a panic is used, the optimiser drops every
/// message and place and the code that passes them, which is a tenth of a small executable.
#[panic_handler]
fn panic(info: &PanicInfo) -> ! {
    match info.location().filter(|_| cfg!(feature = "checking") && !heap::is_exhausted()) {
        Some(place) => {
            let line = Decimal::new(place.line().into());
            abandon(&["error: a fault in xppc's runtime, at ", place.file(), ":", line.as_str()], 1)
        }
        None => fault(),
    }
}

#[inline(never)]
fn fault() -> ! {
    abandon(&[if heap::is_exhausted() { "error: out of memory" } else { "error: a fault in xppc's runtime" }], 1)
}

/// Rust's own libraries are compiled to unwind, and name this; nothing here unwinds.
#[unsafe(no_mangle)]
extern "C" fn rust_eh_personality() {}

/// Named like [`rust_eh_personality`], and never called.
#[unsafe(no_mangle)]
extern "C" fn _Unwind_Resume() -> ! {
    calls::exit(1)
}

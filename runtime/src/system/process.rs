//! What the process was started with, its stack, and how it ends.
//!
//! Invariant: [`WORDS`] is null, or is where the kernel left the argument count, the arguments, a
//! null, the environment and a null. They last as long as the process.

#![allow(unsafe_code)]

use core::cell::Cell;
use core::ffi::{CStr, c_char};
use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicPtr, AtomicUsize};

use super::calls::{self, Stream};
use super::{output, surrogate_escape};

pub(crate) static WORDS: AtomicPtr<*const c_char> = AtomicPtr::new(core::ptr::null_mut());

/// [`xppc_abi::symbols::STACK_LIMIT`].
#[cfg_attr(feature = "standalone", unsafe(export_name = "xpp_stack_limit"))]
pub(crate) static STACK_LIMIT: AtomicUsize = AtomicUsize::new(0);

/// The strings from a word on, up to a null.
fn strings(from: usize) -> impl Iterator<Item = &'static CStr> {
    let words = WORDS.load(Relaxed);
    // SAFETY: the module's invariant. Both lists end with a null, and reading stops there.
    (from..).map_while(move |position| unsafe {
        let string = if words.is_null() { core::ptr::null() } else { *words.add(position) };
        (!string.is_null()).then(|| CStr::from_ptr(string))
    })
}

/// The command line, starting with the program's name.
pub fn arguments() -> impl Iterator<Item = &'static CStr> {
    strings(1)
}

/// Each `NAME=value` of the environment.
pub fn environment() -> impl Iterator<Item = &'static CStr> {
    strings(arguments().count() + 2)
}

/// The value of an environment variable.
pub fn variable(name: &str) -> Option<&'static [u8]> {
    environment().find_map(|entry| entry.to_bytes().strip_prefix(name.as_bytes())?.strip_prefix(b"="))
}

/// Whether the stack has room for more recursion.
#[inline]
pub fn has_stack() -> bool {
    let here = 0_u8;
    &raw const here as usize > STACK_LIMIT.load(Relaxed)
}

global! { static EXIT_HOOK: Cell<Option<fn()>> = Cell::new(None); }

/// Sets the one function that runs when the program ends, unless a signal or a failed write ends it.
pub fn at_exit(hook: fn()) {
    // If the optimiser saw that only one function is ever stored, it would link that into every executable.
    EXIT_HOOK.with(|current| current.set(Some(core::hint::black_box(hook))));
}

pub(crate) fn run_exit_hook() {
    if let Some(hook) = EXIT_HOOK.with(Cell::take) {
        hook();
    }
}

/// Flushes the output and ends the program.
pub fn exit(status: i32) -> ! {
    run_exit_hook();
    calls::exit(if output::finish() { status } else { status.max(1) })
}

/// Ends the program with a line on standard error. It allocates nothing.
#[cold]
pub fn abandon(message: &[&str], status: i32) -> ! {
    output::finish();
    for piece in message {
        _ = surrogate_escape::write(Stream::ERRORS, piece.as_bytes());
    }
    _ = Stream::ERRORS.write_all(b"\n");
    run_exit_hook();
    calls::exit(status)
}

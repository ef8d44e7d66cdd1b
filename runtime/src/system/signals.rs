//! The signals that end a program: catching them, putting them off, and dying of them.
//!
//! Ctrl-C, SIGTERM and SIGHUP are noted, and the program dies of the signal once its output is
//! flushed. The reader of that output may have stopped reading, so there is a way out of the flush:
//! a second Ctrl-C, or for the other two an alarm. Their second coming cannot be that way out, since
//! `timeout` and a closing terminal each send two at once.
//!
//! Invariant: each safe function hands the kernel only memory that it has borrowed for the call.

#![allow(unsafe_code)]

use core::ptr::{from_mut, from_ref};
use core::sync::atomic::AtomicU32;
use core::sync::atomic::Ordering::Relaxed;

use linux_raw_sys::general::{self as linux, SIGALRM, SIGHUP, SIGINT, SIGPIPE, SIGTERM, SIGXFSZ};

use super::calls::{self, call, syscall};

/// How long the last flush may take after SIGTERM or SIGHUP.
const GRACE_SECONDS: usize = 2;

const DEFAULT: usize = 0;
const IGNORE: usize = 1;

/// The signal that is ending the program, or 0.
static RECEIVED: AtomicU32 = AtomicU32::new(0);

/// The kernel's `struct sigaction`.
#[derive(Default)]
#[repr(C)]
struct Action {
    handler: usize,
    flags: u64,
    restorer: usize,
    mask: u64,
}

#[inline(never)]
fn set_handler(signal: u32, handler: usize) {
    #[unsafe(naked)]
    extern "C" fn return_from_handler() {
        #[cfg(target_arch = "x86_64")]
        core::arch::naked_asm!("mov eax, {}", "syscall", const linux::__NR_rt_sigreturn);
        #[cfg(target_arch = "aarch64")]
        core::arch::naked_asm!("mov x8, {}", "svc 0", const linux::__NR_rt_sigreturn);
    }
    let flags = (linux::SA_NODEFER | linux::SA_RESTART | linux::SA_RESTORER).into();
    let action = Action { handler, flags, restorer: return_from_handler as *const () as usize, mask: 0 };
    _ = call!(__NR_rt_sigaction, signal, from_ref(&action), 0, size_of::<u64>());
}

#[inline(never)]
fn handle_unless_ignored(signal: u32, handler: usize) {
    let mut old = Action::default();
    _ = call!(__NR_rt_sigaction, signal, 0, from_mut(&mut old), size_of::<u64>());
    if old.handler != IGNORE {
        set_handler(signal, handler);
    }
}

/// Makes a write to a closed pipe, or past the limit on file size, fail instead of killing the process.
/// Hands the ending signals to a handler that must call [`receive`], except those that the process
/// was told to ignore, as by `nohup`.
pub fn prepare(handler: extern "C" fn(u32)) {
    [SIGPIPE, SIGXFSZ].into_iter().for_each(|signal| set_handler(signal, IGNORE));
    [SIGINT, SIGTERM, SIGHUP].into_iter().for_each(|signal| handle_unless_ignored(signal, handler as usize));
}

/// Notes an ending signal, and prepares the way out of the flush.
#[inline]
pub fn receive(signal: u32) {
    let earlier = RECEIVED.load(Relaxed);
    RECEIVED.store(signal, Relaxed);
    if signal == SIGINT {
        set_handler(SIGINT, DEFAULT);
    } else if matches!(earlier, 0 | SIGINT) {
        set_handler(SIGALRM, die as *const () as usize);
        // A `struct itimerval` with no interval.
        let timer = [0, 0, GRACE_SECONDS, 0];
        _ = call!(__NR_setitimer, linux::ITIMER_REAL, timer.as_ptr(), 0);
    }
}

/// Whether an ending signal has come.
#[inline(always)]
pub fn is_ending() -> bool {
    RECEIVED.load(Relaxed) != 0
}

/// Dies of the signal that came, which is how a shell knows to stop a script too.
#[cold]
#[inline(never)]
pub extern "C" fn die() -> ! {
    let signal = RECEIVED.load(Relaxed);
    set_handler(signal, DEFAULT);
    _ = call!(__NR_kill, calls::process_id(), signal);
    // The first process of a container cannot be killed that way.
    calls::exit(128 + signal as i32)
}

/// While it lives, every signal that can wait does. It holds the set that was blocked before.
pub struct Postponed(u64);

impl Postponed {
    #[expect(clippy::new_without_default, reason = "making one has an effect")]
    pub fn new() -> Self {
        let (all, mut before) = (u64::MAX, 0_u64);
        _ = call!(__NR_rt_sigprocmask, linux::SIG_BLOCK, from_ref(&all), from_mut(&mut before), size_of::<u64>());
        Self(before)
    }
}

impl Drop for Postponed {
    fn drop(&mut self) {
        _ = call!(__NR_rt_sigprocmask, linux::SIG_SETMASK, from_ref(&self.0), 0, size_of::<u64>());
    }
}

//! The system calls for streams, time and memory.
//!
//! They go through `rustix` where that costs nothing. The rest are made here: it keeps signals, `fork` and `exit`
//! out of its stable interface, and its clock and its count of processors would link a reader of the vDSO.
//!
//! Invariant: each safe function hands the kernel only memory that it has borrowed for the call.

#![allow(unsafe_code)]

use alloc::vec::Vec;
use core::arch::asm;
use core::ptr::{from_mut, null_mut};

use linux_raw_sys::errno::EINTR;
use linux_raw_sys::general as linux;
use rustix::event::{PollFd, PollFlags, poll};
use rustix::fd::{AsFd, AsRawFd, BorrowedFd, IntoRawFd, OwnedFd};
use rustix::io;
use rustix::mm::{self, Advice, MapFlags, MremapFlags, ProtFlags};
use rustix::rand::{GetRandomFlags, getrandom};

pub use super::errno::Errno;

pub type Outcome<T> = Result<T, Errno>;

/// Makes a system call with up to six arguments.
///
/// # Safety
/// Whatever the call requires of its arguments.
#[inline(always)]
pub unsafe fn syscall<const N: usize>(number: u32, arguments: [usize; N]) -> Outcome<usize> {
    let [a, b, c, d, e, f] = core::array::from_fn(|position| arguments.get(position).copied().unwrap_or(0));
    let result: usize;
    // SAFETY: the caller's promise; the registers are those of the kernel's convention.
    unsafe {
        #[cfg(target_arch = "x86_64")]
        asm!(
            "syscall", inlateout("rax") number as usize => result,
            in("rdi") a, in("rsi") b, in("rdx") c, in("r10") d, in("r8") e, in("r9") f,
            lateout("rcx") _, lateout("r11") _, options(nostack),
        );
        #[cfg(target_arch = "aarch64")]
        asm!(
            "svc 0", in("x8") number as usize, inlateout("x0") a => result,
            in("x1") b, in("x2") c, in("x3") d, in("x4") e, in("x5") f, options(nostack),
        );
    }
    if result > -4096_isize as usize { Err(Errno(result.wrapping_neg() as u32)) } else { Ok(result) }
}

/// Makes a system call whose arguments are numbers, or pointers to borrowed memory of the size
/// that the call expects.
macro_rules! call {
    ($number:ident $(, $argument:expr)*) => {{
        let arguments = [$($argument as usize),*];
        // SAFETY: the module's invariant.
        unsafe { syscall(linux::$number, arguments) }
    }};
}
pub(super) use call;

/// A file descriptor that is not closed when dropped.
#[derive(Clone, Copy)]
pub struct Stream(pub usize);

impl AsFd for Stream {
    #[inline(always)]
    fn as_fd(&self) -> BorrowedFd<'_> {
        // SAFETY: the number is not negative. If it is not open, as a standard stream may not be, calls on it fail.
        unsafe { BorrowedFd::borrow_raw(self.0 as i32 & i32::MAX) }
    }
}

impl Stream {
    pub const INPUT: Self = Self(0);
    pub const OUTPUT: Self = Self(1);
    pub const ERRORS: Self = Self(2);

    pub fn of(descriptor: &OwnedFd) -> Self {
        Self(descriptor.as_raw_fd() as usize)
    }

    /// Repeats a transfer that a signal interrupted, or that found a non-blocking stream not ready.
    fn patiently(self, events: PollFlags, mut transfer: impl FnMut() -> io::Result<usize>) -> Outcome<usize> {
        loop {
            match transfer() {
                Err(io::Errno::INTR) => {}
                Err(io::Errno::AGAIN) => _ = poll(&mut [PollFd::new(&self, events)], None),
                outcome => return Ok(outcome?),
            }
        }
    }

    /// Reads once into the spare capacity of a vector, and returns how much came: 0 at the end.
    pub fn read_more(self, bytes: &mut Vec<u8>) -> Outcome<usize> {
        let spare = bytes.spare_capacity_mut();
        let count = self.patiently(PollFlags::IN, || Ok(io::read(self, &mut *spare)?.0.len()))?;
        // SAFETY: the kernel filled that many bytes.
        unsafe { bytes.set_len(bytes.len() + count) };
        Ok(count)
    }

    #[inline(never)]
    pub fn write_all(self, mut bytes: &[u8]) -> Outcome<()> {
        while !bytes.is_empty() {
            let count = self.patiently(PollFlags::OUT, || io::write(self, bytes))?;
            bytes = bytes.get(count..).unwrap_or_default();
        }
        Ok(())
    }

    pub fn is_terminal(self) -> bool {
        let mut settings = [0_u8; size_of::<linux::termios>()];
        call!(__NR_ioctl, self.0, linux_raw_sys::ioctl::TCGETS, settings.as_mut_ptr()).is_ok()
    }
}

/// Unlike dropping the descriptor, this reports a failure.
pub fn close(descriptor: OwnedFd) -> Outcome<()> {
    call!(__NR_close, descriptor.into_raw_fd()).map(drop)
}

#[derive(Clone, Copy)]
pub enum Clock {
    /// Counts from the start of 1970.
    Wall = linux::CLOCK_REALTIME as isize,
    /// Never goes back.
    Monotonic = linux::CLOCK_MONOTONIC as isize,
}

/// The time in seconds.
pub fn clock(clock: Clock) -> f64 {
    let mut time = linux::__kernel_timespec { tv_sec: 0, tv_nsec: 0 };
    _ = call!(__NR_clock_gettime, clock, from_mut(&mut time));
    time.tv_sec as f64 + time.tv_nsec as f64 / 1e9
}

pub fn sleep(seconds: f64) {
    let whole = seconds as i64;
    let nanoseconds = (((seconds - whole as f64) * 1e9) as i64).min(999_999_999);
    let mut left = linux::__kernel_timespec { tv_sec: whole, tv_nsec: nanoseconds };
    let left = from_mut(&mut left);
    while call!(__NR_nanosleep, left, left) == Err(Errno(EINTR)) {}
}

/// An unpredictable number: from the kernel or, failing that, the time.
pub fn entropy() -> u64 {
    let mut bytes = (clock(Clock::Wall).to_bits() ^ (process_id() as u64) << 40).to_le_bytes();
    _ = getrandom(&mut bytes, GetRandomFlags::NONBLOCK);
    u64::from_le_bytes(bytes)
}

pub fn process_id() -> usize {
    rustix::process::getpid().as_raw_nonzero().get() as usize
}

pub fn exit(status: i32) -> ! {
    loop {
        _ = call!(__NR_exit_group, status);
    }
}

/// New zeroed memory. The kernel rounds every size here up to its page size.
pub fn map(size: usize) -> Option<*mut u8> {
    map_with(size, MapFlags::empty())
}

/// Like [`map`], for a stack: nothing is set aside for it, and its top is in small pages.
pub fn map_stack(size: usize) -> Option<*mut u8> {
    let start = map_with(size, MapFlags::NORESERVE | MapFlags::STACK)?;
    // SAFETY: this advice changes no contents.
    _ = unsafe { mm::madvise(start.cast(), size, Advice::LinuxNoHugepage) };
    Some(start)
}

fn map_with(size: usize, flags: MapFlags) -> Option<*mut u8> {
    // SAFETY: the kernel chooses an address that is not in use.
    let start =
        unsafe { mm::mmap_anonymous(null_mut(), size, ProtFlags::READ | ProtFlags::WRITE, flags | MapFlags::PRIVATE) };
    Some(start.ok()?.cast())
}

/// Changes the size of a mapping, moving its pages if need be.
///
/// # Safety
/// The range is a mapping from this module, and after success nothing uses its old address.
pub unsafe fn remap(start: *mut u8, size: usize, new_size: usize) -> Option<*mut u8> {
    // SAFETY: the caller's promise.
    Some(unsafe { mm::mremap(start.cast(), size, new_size, MremapFlags::MAYMOVE) }.ok()?.cast())
}

/// # Safety
/// The range is a mapping from this module that nothing uses.
pub unsafe fn unmap(start: *mut u8, size: usize) {
    // SAFETY: the caller's promise.
    _ = unsafe { mm::munmap(start.cast(), size) };
}

#[allow(clippy::not_unsafe_ptr_arg_deref, reason = "the kernel checks the range, and reads none of it")]
pub fn prefer_huge_pages(start: *mut u8, size: usize) {
    // SAFETY: this advice changes no contents.
    _ = unsafe { mm::madvise(start.cast(), size, Advice::LinuxHugepage) };
}

/// The most address space that the process may map. `rustix` takes this call to succeed, which a sandbox may not let it.
pub fn mapping_limit() -> usize {
    let limit = |resource: u32| {
        let mut limits = [usize::MAX; 2];
        _ = call!(__NR_prlimit64, 0, resource, 0, limits.as_mut_ptr());
        limits[0]
    };
    limit(linux::RLIMIT_AS).min(limit(linux::RLIMIT_DATA))
}

/// The machine's memory and swap together, in bytes. This call too can fail in a sandbox.
pub fn total_memory() -> usize {
    const MEMORY: usize = 4;
    const SWAP: usize = 8;
    let mut sysinfo = [0_usize; 16];
    call!(__NR_sysinfo, sysinfo.as_mut_ptr()).map_or(usize::MAX, |_| sysinfo[MEMORY] + sysinfo[SWAP])
}

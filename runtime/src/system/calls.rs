//! Linux system calls. Supporting another kernel means another version of this module.
//!
//! Invariant: each safe function hands the kernel only memory that it has borrowed for the call.

#![allow(unsafe_code)]

use alloc::string::String;
use alloc::vec::Vec;
use core::arch::asm;
use core::ffi::CStr;
use core::ptr::{from_mut, from_ref};

use linux_raw_sys::errno::{self, EAGAIN, EINTR};
use linux_raw_sys::general as linux;

use crate::text::Piece;

/// Why a system call failed.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Errno(pub u32);

pub type Outcome<T> = Result<T, Errno>;

impl Errno {
    pub const MISSING: Self = Self(errno::ENOENT);
    pub const BROKEN_PIPE: Self = Self(errno::EPIPE);
    pub const NO_MEMORY: Self = Self(errno::ENOMEM);
    pub const LINK_LOOP: Self = Self(errno::ELOOP);

    pub fn describe(self) -> Option<&'static str> {
        Some(match self.0 {
            errno::ENOENT => "no such file or folder",
            errno::EACCES | errno::EPERM => "permission denied",
            errno::EISDIR => "it is a folder",
            errno::ENOTDIR => "part of the path is not a folder",
            errno::ENOSPC => "no space left on device",
            errno::EDQUOT => "disk quota exceeded",
            errno::EFBIG => "file too large",
            errno::EROFS => "read-only file system",
            errno::ENAMETOOLONG => "name too long",
            errno::ELOOP => "too many symbolic links",
            errno::EMFILE | errno::ENFILE => "too many open files",
            errno::ENOMEM => "out of memory",
            errno::EBADF => "it is not open",
            errno::EPIPE => "broken pipe",
            errno::EIO => "input/output error",
            _ => return None,
        })
    }
}

impl Piece for Errno {
    fn write_to(&self, out: &mut String) {
        self.describe().unwrap_or("system error ").write_to(out);
        if self.describe().is_none() {
            i64::from(self.0).write_to(out);
        }
    }
}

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

impl Stream {
    pub const INPUT: Self = Self(0);
    pub const OUTPUT: Self = Self(1);
    pub const ERRORS: Self = Self(2);

    /// Repeats a transfer that a signal interrupted, or that found a non-blocking stream not ready.
    fn patiently(self, events: u32, mut transfer: impl FnMut() -> Outcome<usize>) -> Outcome<usize> {
        loop {
            match transfer() {
                Err(Errno(EINTR)) => {}
                Err(Errno(EAGAIN)) => {
                    let mut request = linux::pollfd { fd: self.0 as i32, events: events as i16, revents: 0 };
                    _ = call!(__NR_ppoll, from_mut(&mut request), 1);
                }
                outcome => return outcome,
            }
        }
    }

    /// Reads once into the spare capacity of a vector, and returns how much came: 0 at the end.
    pub fn read_more(self, bytes: &mut Vec<u8>) -> Outcome<usize> {
        let spare = bytes.spare_capacity_mut();
        let count = self.patiently(linux::POLLIN, || call!(__NR_read, self.0, spare.as_mut_ptr(), spare.len()))?;
        // SAFETY: the kernel filled that many bytes.
        unsafe { bytes.set_len(bytes.len() + count) };
        Ok(count)
    }

    #[inline(never)]
    pub fn write_all(self, mut bytes: &[u8]) -> Outcome<()> {
        while !bytes.is_empty() {
            let count = self.patiently(linux::POLLOUT, || call!(__NR_write, self.0, bytes.as_ptr(), bytes.len()))?;
            bytes = bytes.get(count..).unwrap_or_default();
        }
        Ok(())
    }

    pub fn is_terminal(self) -> bool {
        let mut settings = [0_u8; size_of::<linux::termios>()];
        call!(__NR_ioctl, self.0, linux_raw_sys::ioctl::TCGETS, settings.as_mut_ptr()).is_ok()
    }
}

/// How to open a file.
#[derive(Clone, Copy)]
pub enum Access {
    Read,
    /// Write over a file that exists, from its start.
    Overwrite,
    /// Empty the file, or make it.
    Replace,
    /// Write at the end of the file, or make it.
    Append,
    /// Make a file that does not exist, with these permissions less the process's mask.
    Create(u32),
}

/// What the kernel says about a file.
pub struct Status {
    pub is_regular: bool,
    pub size: usize,
    pub links: usize,
    pub permissions: u32,
    pub owner: (u32, u32),
}

/// An open file.
pub struct File(Stream);

impl File {
    pub fn open(path: &CStr, access: Access) -> Outcome<Self> {
        let (flags, permissions) = match access {
            Access::Read => (linux::O_RDONLY, 0),
            Access::Overwrite => (linux::O_WRONLY, 0),
            Access::Replace => (linux::O_WRONLY | linux::O_CREAT | linux::O_TRUNC, 0o666),
            Access::Append => (linux::O_WRONLY | linux::O_CREAT | linux::O_APPEND, 0o666),
            Access::Create(permissions) => (linux::O_WRONLY | linux::O_CREAT | linux::O_EXCL, permissions),
        };
        let flags = flags | linux::O_CLOEXEC | linux::O_NOCTTY;
        call!(__NR_openat, linux::AT_FDCWD, path.as_ptr(), flags, permissions).map(|number| Self(Stream(number)))
    }

    pub fn stream(&self) -> Stream {
        self.0
    }

    /// Gives the file the owner and the permissions of another.
    pub fn imitate(&self, other: &Status) -> Outcome<()> {
        call!(__NR_fchown, self.0.0, other.owner.0, other.owner.1)?;
        call!(__NR_fchmod, self.0.0, other.permissions).map(drop)
    }

    pub fn truncate(&self, size: usize) -> Outcome<()> {
        call!(__NR_ftruncate, self.0.0, size).map(drop)
    }

    /// Closes the file. Some file systems report a failed write only now.
    pub fn close(self) -> Outcome<()> {
        call!(__NR_close, core::mem::ManuallyDrop::new(self).0.0).map(drop)
    }
}

impl Drop for File {
    fn drop(&mut self) {
        _ = call!(__NR_close, self.0.0);
    }
}

/// The status of the file that a path leads to.
pub fn status(path: &CStr) -> Outcome<Status> {
    // SAFETY: the structure is plain integers.
    let mut raw: linux::stat = unsafe { core::mem::zeroed() };
    call!(__NR_newfstatat, linux::AT_FDCWD, path.as_ptr(), from_mut(&mut raw), 0)?;
    Ok(Status {
        is_regular: raw.st_mode & linux::S_IFMT == linux::S_IFREG,
        size: raw.st_size as usize,
        links: raw.st_nlink as usize,
        permissions: raw.st_mode & !linux::S_IFMT,
        owner: (raw.st_uid, raw.st_gid),
    })
}

/// Where a symbolic link points, or `None` for anything else.
pub fn link_target(path: &CStr) -> Option<Vec<u8>> {
    let mut target = alloc::vec![0_u8; linux::PATH_MAX as usize];
    let length = call!(__NR_readlinkat, linux::AT_FDCWD, path.as_ptr(), target.as_mut_ptr(), target.len()).ok()?;
    target.truncate(length);
    Some(target)
}

pub fn rename(from: &CStr, to: &CStr) -> Outcome<()> {
    call!(__NR_renameat, linux::AT_FDCWD, from.as_ptr(), linux::AT_FDCWD, to.as_ptr()).map(drop)
}

pub fn remove(path: &CStr) -> Outcome<()> {
    call!(__NR_unlinkat, linux::AT_FDCWD, path.as_ptr(), 0).map(drop)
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
    _ = call!(__NR_getrandom, bytes.as_mut_ptr(), bytes.len(), linux::GRND_NONBLOCK);
    u64::from_le_bytes(bytes)
}

pub fn process_id() -> usize {
    call!(__NR_getpid, 0).unwrap_or(0)
}

pub fn exit(status: i32) -> ! {
    loop {
        _ = call!(__NR_exit_group, status);
    }
}

/// The kernel's `struct sigaction`.
#[derive(Default)]
#[repr(C)]
struct SignalAction {
    handler: usize,
    flags: u64,
    restorer: usize,
    mask: u64,
}

const IGNORE: usize = 1;

/// Sets what a signal does, and returns the handler it had.
fn set_signal(signal: u32, action: &SignalAction) -> usize {
    let mut old = SignalAction::default();
    _ = call!(__NR_rt_sigaction, signal, from_ref(action), from_mut(&mut old), size_of::<u64>());
    old.handler
}

/// Makes a write to a closed pipe, or past the limit on file size, fail instead of killing the process.
pub fn ignore_write_signals() {
    for signal in [linux::SIGPIPE, linux::SIGXFSZ] {
        set_signal(signal, &SignalAction { handler: IGNORE, ..SignalAction::default() });
    }
}

/// Runs a handler at the first Ctrl-C, unless the process was started with that ignored. The next
/// one kills the process.
pub fn on_interrupt(handler: extern "C" fn()) {
    #[unsafe(naked)]
    extern "C" fn return_from_handler() {
        #[cfg(target_arch = "x86_64")]
        core::arch::naked_asm!("mov eax, {}", "syscall", const linux::__NR_rt_sigreturn);
        #[cfg(target_arch = "aarch64")]
        core::arch::naked_asm!("mov x8, {}", "svc 0", const linux::__NR_rt_sigreturn);
    }
    let flags = (linux::SA_RESETHAND | linux::SA_NODEFER | linux::SA_RESTART | linux::SA_RESTORER).into();
    let action =
        SignalAction { handler: handler as usize, flags, restorer: return_from_handler as *const () as usize, mask: 0 };
    if set_signal(linux::SIGINT, &action) == IGNORE {
        set_signal(linux::SIGINT, &SignalAction { handler: IGNORE, ..SignalAction::default() });
    }
}

/// Dies of Ctrl-C, which is how a shell knows to stop a script too.
pub fn die_interrupted() -> ! {
    set_signal(linux::SIGINT, &SignalAction::default());
    _ = call!(__NR_kill, process_id(), linux::SIGINT);
    exit(128 + linux::SIGINT as i32)
}

/// New zeroed memory. The kernel rounds every size here up to its page size.
pub fn map(size: usize) -> Option<*mut u8> {
    map_with(size, 0)
}

/// Like [`map`], for a stack: nothing is set aside for it, and its top is in small pages.
pub fn map_stack(size: usize) -> Option<*mut u8> {
    let start = map_with(size, linux::MAP_NORESERVE | linux::MAP_STACK)?;
    _ = call!(__NR_madvise, start, size, linux::MADV_NOHUGEPAGE);
    Some(start)
}

fn map_with(size: usize, flags: u32) -> Option<*mut u8> {
    let flags = flags | linux::MAP_PRIVATE | linux::MAP_ANONYMOUS;
    call!(__NR_mmap, 0, size, linux::PROT_READ | linux::PROT_WRITE, flags, -1_isize, 0).ok().map(|at| at as *mut u8)
}

/// Changes the size of a mapping, moving its pages if need be.
///
/// # Safety
/// The range is a mapping from this module, and after success nothing uses its old address.
pub unsafe fn remap(start: *mut u8, size: usize, new_size: usize) -> Option<*mut u8> {
    call!(__NR_mremap, start, size, new_size, linux::MREMAP_MAYMOVE).ok().map(|at| at as *mut u8)
}

/// # Safety
/// The range is a mapping from this module that nothing uses.
pub unsafe fn unmap(start: *mut u8, size: usize) {
    _ = call!(__NR_munmap, start, size);
}

pub fn prefer_huge_pages(start: *mut u8, size: usize) {
    _ = call!(__NR_madvise, start, size, linux::MADV_HUGEPAGE);
}

/// The most address space that the process may map.
pub fn mapping_limit() -> usize {
    let limit = |resource: u32| {
        let mut limits = [usize::MAX; 2];
        _ = call!(__NR_prlimit64, 0, resource, 0, limits.as_mut_ptr());
        limits[0]
    };
    limit(linux::RLIMIT_AS).min(limit(linux::RLIMIT_DATA))
}

/// The machine's memory and swap together, in bytes.
pub fn total_memory() -> usize {
    const MEMORY: usize = 4;
    const SWAP: usize = 8;
    let mut sysinfo = [0_usize; 16];
    call!(__NR_sysinfo, sysinfo.as_mut_ptr()).map_or(usize::MAX, |_| sysinfo[MEMORY] + sysinfo[SWAP])
}

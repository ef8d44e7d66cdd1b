//! The system calls for files.
//!
//! Invariant: each safe function hands the kernel only memory that it has borrowed for the call.

#![allow(unsafe_code)]

use alloc::vec::Vec;
use core::ffi::CStr;
use core::ptr::from_mut;

use linux_raw_sys::errno::EOPNOTSUPP;
use linux_raw_sys::general as linux;

use super::calls::{Errno, Outcome, Stream, call, syscall};
use crate::value::Decimal;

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
    /// Likewise, in the folder at the path and with no name until [`File::link`]. Not every file system can.
    Anonymous(u32),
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
            Access::Anonymous(permissions) => (linux::O_WRONLY | linux::O_TMPFILE, permissions),
        };
        let flags = flags | linux::O_CLOEXEC | linux::O_NOCTTY;
        call!(__NR_openat, linux::AT_FDCWD, path.as_ptr(), flags, permissions).map(|number| Self(Stream(number)))
    }

    pub fn stream(&self) -> Stream {
        self.0
    }

    pub fn status(&self) -> Outcome<Status> {
        status_at(self.0.0, c"", linux::AT_EMPTY_PATH)
    }

    pub fn set_owner(&self, (user, group): (u32, u32)) -> Outcome<()> {
        call!(__NR_fchown, self.0.0, user, group).map(drop)
    }

    pub fn set_permissions(&self, permissions: u32) -> Outcome<()> {
        call!(__NR_fchmod, self.0.0, permissions).map(drop)
    }

    /// The names of the extended attributes, each followed by a null.
    pub fn attribute_names(&self) -> Outcome<Vec<u8>> {
        match fetch(&|room| call!(__NR_flistxattr, self.0.0, room.as_mut_ptr(), room.len())) {
            Err(Errno(EOPNOTSUPP)) => Ok(Vec::new()),
            outcome => outcome,
        }
    }

    pub fn attribute(&self, name: &CStr) -> Outcome<Vec<u8>> {
        fetch(&|room| call!(__NR_fgetxattr, self.0.0, name.as_ptr(), room.as_mut_ptr(), room.len()))
    }

    pub fn set_attribute(&self, name: &CStr, value: &[u8]) -> Outcome<()> {
        call!(__NR_fsetxattr, self.0.0, name.as_ptr(), value.as_ptr(), value.len(), 0).map(drop)
    }

    pub fn remove_attribute(&self, name: &CStr) -> Outcome<()> {
        call!(__NR_fremovexattr, self.0.0, name.as_ptr()).map(drop)
    }

    /// Gives the file a new name. The way that needs no privilege on any kernel goes through `/proc`.
    pub fn link(&self, path: &CStr) -> Outcome<()> {
        let own = [b"/proc/self/fd/", Decimal::new(self.0.0 as i64).as_str().as_bytes(), b"\0"].concat();
        let here = linux::AT_FDCWD;
        call!(__NR_linkat, here, own.as_ptr(), here, path.as_ptr(), linux::AT_SYMLINK_FOLLOW).map(drop)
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
    status_at(linux::AT_FDCWD as usize, path, 0)
}

fn status_at(descriptor: usize, path: &CStr, flags: u32) -> Outcome<Status> {
    // SAFETY: the structure is plain integers.
    let mut raw: linux::stat = unsafe { core::mem::zeroed() };
    call!(__NR_newfstatat, descriptor, path.as_ptr(), from_mut(&mut raw), flags)?;
    Ok(Status {
        is_regular: raw.st_mode & linux::S_IFMT == linux::S_IFREG,
        size: raw.st_size as usize,
        links: raw.st_nlink as usize,
        permissions: raw.st_mode & !linux::S_IFMT,
        owner: (raw.st_uid, raw.st_gid),
    })
}

/// Whether a stream was opened for appending, as by a shell's `>>`.
pub fn is_appending(stream: Stream) -> bool {
    call!(__NR_fcntl, stream.0, linux::F_GETFL).is_ok_and(|flags| flags as u32 & linux::O_APPEND != 0)
}

/// The bytes of a call that fills a buffer, and that gives the size it needs for an empty one.
fn fetch(fill: &dyn Fn(&mut [u8]) -> Outcome<usize>) -> Outcome<Vec<u8>> {
    let mut bytes = alloc::vec![0; fill(&mut [])?];
    if !bytes.is_empty() {
        let length = fill(&mut bytes)?;
        bytes.truncate(length);
    }
    Ok(bytes)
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

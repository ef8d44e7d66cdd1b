//! The system calls for files.

use alloc::ffi::CString;
use alloc::vec::Vec;
use core::ffi::CStr;

use rustix::fd::{AsRawFd, OwnedFd};
use rustix::fs::{self, AtFlags, CWD, FileType, Gid, Mode, OFlags, Stat, Uid, XattrFlags};
use rustix::io;

use super::calls::{self, Errno, Outcome, Stream};
use super::output;
use crate::digits::Decimal;

/// The longest path that the kernel takes, with its null.
const LONGEST_PATH: usize = 4096;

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

impl From<Stat> for Status {
    fn from(raw: Stat) -> Self {
        Self {
            is_regular: FileType::from_raw_mode(raw.st_mode).is_file(),
            size: raw.st_size as usize,
            links: raw.st_nlink as usize,
            permissions: Mode::from_raw_mode(raw.st_mode).bits(),
            owner: (raw.st_uid, raw.st_gid),
        }
    }
}

/// An open file, which is closed when dropped.
pub struct File(OwnedFd);

impl File {
    pub fn open(path: &CStr, access: Access) -> Outcome<Self> {
        let (flags, permissions) = match access {
            Access::Read => (OFlags::RDONLY, 0),
            Access::Overwrite => (OFlags::WRONLY, 0),
            Access::Replace => (OFlags::WRONLY | OFlags::CREATE | OFlags::TRUNC, 0o666),
            Access::Append => (OFlags::WRONLY | OFlags::CREATE | OFlags::APPEND, 0o666),
            Access::Create(permissions) => (OFlags::WRONLY | OFlags::CREATE | OFlags::EXCL, permissions),
            Access::Anonymous(permissions) => (OFlags::WRONLY | OFlags::TMPFILE, permissions),
        };
        let flags = flags | OFlags::CLOEXEC | OFlags::NOCTTY;
        Ok(Self(fs::openat(CWD, path, flags, Mode::from_raw_mode(permissions))?))
    }

    pub fn stream(&self) -> Stream {
        Stream::of(&self.0)
    }

    pub fn status(&self) -> Outcome<Status> {
        Ok(fs::fstat(&self.0)?.into())
    }

    pub fn set_owner(&self, (user, group): (u32, u32)) -> Outcome<()> {
        Ok(fs::fchown(&self.0, Some(Uid::from_raw(user)), Some(Gid::from_raw(group)))?)
    }

    pub fn set_permissions(&self, permissions: u32) -> Outcome<()> {
        Ok(fs::fchmod(&self.0, Mode::from_raw_mode(permissions))?)
    }

    /// The names of the extended attributes, each followed by a null.
    pub fn attribute_names(&self) -> Outcome<Vec<u8>> {
        match fetch(fs::flistxattr_query(&self.0), &|room| fs::flistxattr(&self.0, room)) {
            Err(io::Errno::OPNOTSUPP) => Ok(Vec::new()),
            outcome => Ok(outcome?),
        }
    }

    pub fn attribute(&self, name: &CStr) -> Outcome<Vec<u8>> {
        Ok(fetch(fs::fgetxattr_query(&self.0, name), &|room| fs::fgetxattr(&self.0, name, room))?)
    }

    pub fn set_attribute(&self, name: &CStr, value: &[u8]) -> Outcome<()> {
        Ok(fs::fsetxattr(&self.0, name, value, XattrFlags::empty())?)
    }

    pub fn remove_attribute(&self, name: &CStr) -> Outcome<()> {
        Ok(fs::fremovexattr(&self.0, name)?)
    }

    /// Gives the file a new name. The way that needs no privilege on any kernel goes through `/proc`.
    pub fn link(&self, path: &CStr) -> Outcome<()> {
        let own = [b"/proc/self/fd/", Decimal::new(self.0.as_raw_fd().into()).as_str().as_bytes(), b"\0"].concat();
        let own = CStr::from_bytes_until_nul(&own).unwrap_or_default();
        Ok(fs::linkat(CWD, own, CWD, path, AtFlags::SYMLINK_FOLLOW)?)
    }

    pub fn truncate(&self, size: usize) -> Outcome<()> {
        Ok(fs::ftruncate(&self.0, size as u64)?)
    }

    /// Closes the file. Some file systems report a failed write only now.
    pub fn close(self) -> Outcome<()> {
        calls::close(self.0)
    }
}

/// The status of the file that a path leads to.
pub fn status(path: &CStr) -> Outcome<Status> {
    Ok(fs::statat(CWD, path, AtFlags::empty())?.into())
}

/// Whether a stream was opened for appending, as by a shell's `>>`.
pub fn is_appending(stream: Stream) -> bool {
    fs::fcntl_getfl(stream).is_ok_and(|flags| flags.contains(OFlags::APPEND))
}

/// The bytes of a call that fills a buffer, given the size that it needs.
fn fetch(size: io::Result<usize>, fill: &dyn Fn(&mut [u8]) -> io::Result<usize>) -> io::Result<Vec<u8>> {
    let mut bytes = alloc::vec![0; size?];
    if !bytes.is_empty() {
        let length = fill(&mut bytes)?;
        bytes.truncate(length);
    }
    Ok(bytes)
}

/// Where a symbolic link points, or `None` for anything else.
pub fn link_target(path: &CStr) -> Option<Vec<u8>> {
    let mut target = alloc::vec![0_u8; LONGEST_PATH];
    let length = fs::readlinkat_raw(CWD, path, &mut target[..]).ok()?;
    target.truncate(length);
    Some(target)
}

pub fn rename(from: &CStr, to: &CStr) -> Outcome<()> {
    Ok(fs::renameat(CWD, from, CWD, to)?)
}

pub fn remove(path: &CStr) -> Outcome<()> {
    Ok(fs::unlinkat(CWD, path, AtFlags::empty())?)
}

/// All that a file holds. A device or a pipe may keep the program waiting, so the output is flushed first.
pub fn contents(path: &CStr) -> Outcome<Vec<u8>> {
    let status = status(path)?;
    if !status.is_regular {
        output::flush();
    }
    let file = File::open(path, Access::Read)?;
    let (mut bytes, mut room) = (Vec::new(), status.size.max(4095) + 1);
    loop {
        bytes.try_reserve(room).map_err(|_| Errno::NO_MEMORY)?;
        if file.stream().read_more(&mut bytes)? == 0 {
            return Ok(bytes);
        }
        room = 1;
    }
}

/// A path's folder, with its slash, followed by another name.
pub fn sibling(path: &CStr, name: &[u8]) -> CString {
    let path = path.to_bytes();
    let folder = path.iter().rposition(|&byte| byte == b'/').filter(|_| !name.starts_with(b"/"));
    CString::new([&path[..folder.map_or(0, |slash| slash + 1)], name].concat()).unwrap_or_default()
}

//! Why a system call failed, in words.

use alloc::string::String;

use linux_raw_sys::errno::*;

use crate::text::Piece;

/// Why a system call failed.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Errno(pub u32);

/// Packs rows into one string, in which each text follows its number and its length. A `match`
/// would take 16 bytes more for each.
macro_rules! table {
    ($($code:ident $text:literal,)*) => {
        &const {
            let rows = [$(($code, $text.as_bytes())),*];
            let (mut table, mut end, mut row) = ([0; 0 $(+ 2 + $text.len())*], 0, 0);
            while row < rows.len() {
                let (code, text) = rows[row];
                (table[end], table[end + 1]) = (code as u8, text.len() as u8);
                table.split_at_mut(end + 2).1.split_at_mut(text.len()).0.copy_from_slice(text);
                (end, row) = (end + 2 + text.len(), row + 1);
            }
            table
        }
    };
}

/// What `write` can give. Every program has these, for its output.
const OF_WRITING: &[u8] = table! {
    EPERM "permission denied",
    EIO "input/output error",
    EBADF "it is not open",
    EINVAL "invalid argument",
    EFBIG "file too large",
    ENOSPC "no space left on device",
    EPIPE "broken pipe",
    ECONNRESET "connection reset",
    ENOTCONN "not connected",
    ETIMEDOUT "timed out",
    ESTALE "stale file handle",
    EDQUOT "disk quota exceeded",
};

/// The rest of what the calls for files and processes can give, and the file systems behind them.
const OTHERS: &[u8] = table! {
    ENOENT "no such file or folder",
    ESRCH "no such process",
    EINTR "interrupted",
    ENXIO "no such device or address",
    E2BIG "argument list too long",
    EAGAIN "resource temporarily unavailable",
    ENOMEM "out of memory",
    EACCES "permission denied",
    EBUSY "device or resource busy",
    EEXIST "it exists already",
    EXDEV "it is on another file system",
    ENODEV "no such device",
    ENOTDIR "part of the path is not a folder",
    EISDIR "it is a folder",
    ENFILE "too many open files",
    EMFILE "too many open files",
    ETXTBSY "it is a program that is running",
    ESPIPE "it cannot seek",
    EROFS "read-only file system",
    EMLINK "too many links",
    ERANGE "value out of range",
    ENAMETOOLONG "name too long",
    ENOLCK "no lock available",
    ENOSYS "the system does not implement that",
    ENOTEMPTY "the folder is not empty",
    ELOOP "too many symbolic links",
    ENODATA "no data available",
    EPROTO "protocol error",
    EBADMSG "bad checksum or message",
    EOVERFLOW "value too large",
    EILSEQ "the file system does not allow that name",
    EDESTADDRREQ "the socket has no destination",
    EMSGSIZE "message too long",
    EOPNOTSUPP "operation not supported",
    ENETDOWN "the network is down",
    ENETUNREACH "the network is unreachable",
    ECONNABORTED "connection aborted",
    ENOBUFS "no buffer space",
    ECONNREFUSED "connection refused",
    EHOSTDOWN "the host is down",
    EHOSTUNREACH "the host is unreachable",
    EUCLEAN "the file system is damaged",
    EREMOTEIO "remote input/output error",
    ENOMEDIUM "no medium in the drive",
    ENOKEY "the key is not available",
    EKEYEXPIRED "the key has expired",
};

impl Errno {
    pub const MISSING: Self = Self(ENOENT);
    pub const BROKEN_PIPE: Self = Self(EPIPE);
    pub const NO_MEMORY: Self = Self(ENOMEM);
    pub const LINK_LOOP: Self = Self(ELOOP);

    fn find(self, mut table: &'static [u8]) -> Option<&'static [u8]> {
        while let [code, length, rest @ ..] = table {
            let text;
            (text, table) = rest.split_at_checked(usize::from(*length))?;
            if u32::from(*code) == self.0 {
                return Some(text);
            }
        }
        None
    }

    /// The words for a failed write, in ASCII.
    pub fn describe_write(self) -> Option<&'static [u8]> {
        self.find(OF_WRITING)
    }
}

impl From<rustix::io::Errno> for Errno {
    #[inline(always)]
    fn from(errno: rustix::io::Errno) -> Self {
        Self(errno.raw_os_error() as u32)
    }
}

impl Piece for Errno {
    fn write_to(&self, out: &mut String) {
        match self.describe_write().or_else(|| self.find(OTHERS)) {
            Some(text) => text.iter().for_each(|&byte| char::from(byte).write_to(out)),
            None => [&"system error " as &dyn Piece, &i64::from(self.0)].iter().for_each(|piece| piece.write_to(out)),
        }
    }
}

//! Whole files, named by values.

use alloc::ffi::CString;
use alloc::string::String;
use alloc::vec::Vec;
use core::ffi::CStr;

use super::replace::replace;
use crate::system::calls::{Errno, Outcome, Stream};
use crate::system::files::{self, Access, File, contents, sibling};
use crate::system::{output, surrogate_escape};
use crate::text::Piece;
use crate::{Result, Value};

/// The longest chain of symbolic links that is followed, as in the kernel.
const MOST_LINKS: usize = 40;

/// In a message, a path in quotes.
pub struct Quoted<'a>(pub &'a Value);

impl Piece for Quoted<'_> {
    fn write_to(&self, out: &mut String) {
        [&"'" as &dyn Piece, self.0, &"'"].iter().for_each(|piece| piece.write_to(out));
    }
}

/// Runs system calls on a path, and words their failure.
fn at_path<T>(verb: &str, path: &Value, run: impl FnOnce(&CStr) -> Outcome<T>) -> Result<T> {
    let text = path.as_str().ok_or_else(|| raise!("a path must be a string, not ", path.describe()))?;
    let name = system_path(text).ok_or_else(|| raise!("a path cannot contain a null character"))?;
    run(&name).map_err(|errno| raise!("cannot ", verb, " ", Quoted(path), ": ", errno))
}

fn system_path(path: &str) -> Option<CString> {
    CString::new(surrogate_escape::encode(path).ok()?).ok()
}

/// Whether a path leads to anything.
pub fn exists(path: &str) -> bool {
    system_path(path).is_some_and(|path| files::status(&path).is_ok())
}

pub fn read(path: &Value) -> Result<Vec<u8>> {
    at_path("load", path, contents)
}

/// Adds to the end of a file, or makes it.
pub fn append(path: &Value, bytes: &[u8]) -> Result<()> {
    at_path("append to", path, |path| write_directly(path, &destination(path)?, Access::Append, bytes))
}

/// Gives a file new contents, or makes it. A symbolic link is followed, even if it leads to nothing
/// yet. A device or a pipe is just written to.
pub fn save(path: &Value, bytes: &[u8]) -> Result<()> {
    at_path("save", path, |path| match (files::status(path), destination(path)?) {
        (Err(Errno::MISSING), Destination::Path(target)) => replace(&target, None, bytes),
        (Ok(old), Destination::Path(target)) if old.is_regular => replace(&target, Some(&old), bytes),
        (_, destination) => write_directly(path, &destination, Access::Replace, bytes),
    })
}

/// The file may be standard output by another name, so that is flushed first.
fn write_directly(path: &CStr, destination: &Destination, access: Access, bytes: &[u8]) -> Outcome<()> {
    output::flush();
    if let Destination::Stream(stream) = destination {
        return stream.write_all(bytes);
    }
    let file = File::open(path, access)?;
    file.stream().write_all(bytes)?;
    file.close()
}

/// What is at the end of a chain of symbolic links.
enum Destination {
    Path(CString),
    /// One of the program's output streams. Opened again, its file would lose what it has, or be
    /// written at two positions.
    Stream(Stream),
    /// Anything else in `/proc`, where the text of a link need not be a path.
    Special,
}

fn destination(path: &CStr) -> Outcome<Destination> {
    let mut path = CString::from(path);
    for _ in 0..MOST_LINKS {
        let name = path.to_bytes();
        if let Some(number) = name.strip_prefix(b"/dev/fd/").or(name.strip_prefix(b"/proc/self/fd/")) {
            let add = |sum: u16, &digit: &u8| sum.checked_mul(10)?.checked_add(char::from(digit).to_digit(10)? as u16);
            let stream = number.iter().try_fold(0, add).map(|number| Stream(number.into()));
            let is_output = |stream: &Stream| matches!(stream.0, 1 | 2) || files::is_appending(*stream);
            return Ok(stream.filter(is_output).map_or(Destination::Special, Destination::Stream));
        }
        if name.starts_with(b"/proc/") {
            return Ok(Destination::Special);
        }
        match files::link_target(&path) {
            Some(target) => path = sibling(&path, &target),
            None => return Ok(Destination::Path(path)),
        }
    }
    Err(Errno::LINK_LOOP)
}

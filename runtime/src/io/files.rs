//! Whole files, named by values.

use alloc::ffi::CString;
use alloc::string::String;
use alloc::vec::Vec;
use core::ffi::CStr;

use super::{output, strays};
use crate::system::calls::{self, Access, Errno, File, Outcome, Status};
use crate::text::Piece;
use crate::value::Decimal;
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
    CString::new(strays::restored(path.as_bytes()).collect::<Vec<_>>()).ok()
}

/// Whether a path leads to anything.
pub fn exists(path: &str) -> bool {
    system_path(path).is_some_and(|path| calls::status(&path).is_ok())
}

pub fn read(path: &Value) -> Result<Vec<u8>> {
    at_path("load", path, contents)
}

fn contents(path: &CStr) -> Outcome<Vec<u8>> {
    let status = calls::status(path)?;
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

/// Adds to the end of a file, or makes it.
pub fn append(path: &Value, bytes: &[u8]) -> Result<()> {
    at_path("append to", path, |path| write_directly(path, Access::Append, bytes))
}

/// Gives a file new contents. After a failure it has its old ones.
///
/// The contents go into a new file, which is then renamed over the old one, or over what a symbolic
/// link points to. A device or a pipe is just written to. A file that a new one could not stand in
/// for (it has hard links, another owner, or a folder closed to us) is overwritten, and put back if
/// that fails.
pub fn replace(path: &Value, bytes: &[u8]) -> Result<()> {
    at_path("save", path, |path| match (calls::status(path), destination(path)?) {
        (Err(Errno::MISSING), Some(target)) => Draft::beside(&target, None)?.write(bytes)?.rename_to(&target),
        (Ok(old), Some(target)) if old.is_regular => {
            // Renaming needs no permission to write the old file, so this asks for it.
            File::open(&target, Access::Overwrite)?;
            let draft = (old.links == 1).then(|| Draft::beside(&target, Some(&old)).ok()).flatten();
            let renamed = draft.map(|draft| draft.write(bytes)).transpose()?.map(|draft| draft.rename_to(&target));
            if renamed == Some(Ok(())) { Ok(()) } else { overwrite(&target, bytes) }
        }
        _ => write_directly(path, Access::Replace, bytes),
    })
}

/// The file may be standard output by another name, so that is flushed first.
fn write_directly(path: &CStr, access: Access, bytes: &[u8]) -> Outcome<()> {
    output::flush();
    let file = File::open(path, access)?;
    file.stream().write_all(bytes)?;
    file.close()
}

fn overwrite(path: &CStr, bytes: &[u8]) -> Outcome<()> {
    let write = |bytes: &[u8]| {
        let file = File::open(path, Access::Overwrite)?;
        let written = file.stream().write_all(bytes);
        file.truncate(bytes.len()).and(written)?;
        file.close()
    };
    let old = contents(path);
    write(bytes).inspect_err(|_| _ = old.and_then(|old| write(&old)))
}

/// A path's folder, with its slash, followed by another name.
fn sibling(path: &CStr, name: &[u8]) -> CString {
    let path = path.to_bytes();
    let folder = path.iter().rposition(|&byte| byte == b'/').filter(|_| !name.starts_with(b"/"));
    CString::new([&path[..folder.map_or(0, |slash| slash + 1)], name].concat()).unwrap_or_default()
}

/// The path at the end of a chain of symbolic links, or `None` if it names an open descriptor.
fn destination(path: &CStr) -> Outcome<Option<CString>> {
    let mut path = CString::from(path);
    for _ in 0..MOST_LINKS {
        if [b"/proc/".as_slice(), b"/dev/fd/"].iter().any(|start| path.to_bytes().starts_with(start)) {
            return Ok(None);
        }
        match calls::link_target(&path) {
            Some(target) => path = sibling(&path, &target),
            None => return Ok(Some(path)),
        }
    }
    Err(Errno::LINK_LOOP)
}

/// A new file that is removed again unless it is renamed.
struct Draft {
    path: Option<CString>,
    file: Option<File>,
}

impl Draft {
    fn beside(target: &CStr, old: Option<&Status>) -> Outcome<Self> {
        let number = Decimal::new((calls::entropy() >> 1) as i64);
        let path = sibling(target, &[b".saving-", number.as_str().as_bytes()].concat());
        let file = File::open(&path, Access::Create(if old.is_some() { 0o600 } else { 0o666 }))?;
        let imitated = old.map_or(Ok(()), |old| file.imitate(old));
        let draft = Self { path: Some(path), file: Some(file) };
        imitated.map(|()| draft)
    }

    fn write(mut self, bytes: &[u8]) -> Outcome<Self> {
        if let Some(file) = self.file.take() {
            file.stream().write_all(bytes)?;
            file.close()?;
        }
        Ok(self)
    }

    fn rename_to(mut self, target: &CStr) -> Outcome<()> {
        self.path.iter().try_for_each(|path| calls::rename(path, target))?;
        self.path = None;
        Ok(())
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        if let Some(path) = &self.path {
            _ = calls::remove(path);
        }
    }
}

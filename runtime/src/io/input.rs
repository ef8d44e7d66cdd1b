//! Standard input, by lines.

use alloc::vec::Vec;
use core::cell::RefCell;

use super::{output, strays};
use crate::system::calls::Stream;
use crate::{Result, Str, search};

/// How much is asked of the system at a time.
const READ_SIZE: usize = 64 << 10;

struct Buffer {
    bytes: Vec<u8>,
    /// Where the next line starts.
    start: usize,
}

global! { static BUFFER: RefCell<Buffer> = RefCell::new(Buffer { bytes: Vec::new(), start: 0 }); }

impl Buffer {
    /// The next line, with its line feed if it has one; empty at the end of input.
    #[inline]
    fn line(&mut self) -> Result<&[u8]> {
        let mut searched = 0;
        let length = loop {
            if let Some(offset) = search::byte(&self.bytes[self.start + searched..], b'\n') {
                break searched + offset + 1;
            }
            searched = self.bytes.len() - self.start;
            if self.refill()? == 0 {
                break searched;
            }
        };
        self.start += length;
        Ok(&self.bytes[self.start - length..self.start])
    }

    /// Output is flushed only here, where the program may have to wait, so a filter stays buffered.
    #[cold]
    fn refill(&mut self) -> Result<usize> {
        output::flush();
        self.bytes.drain(..core::mem::take(&mut self.start));
        self.bytes.try_reserve(READ_SIZE)?;
        Stream::INPUT.read_more(&mut self.bytes).map_err(|errno| raise!("cannot read the input: ", errno))
    }
}

#[inline(always)]
fn read(trim: impl FnOnce(&[u8]) -> Option<&[u8]>) -> Result<Option<Str>> {
    BUFFER.with(|buffer| match buffer.borrow_mut().line()? {
        [] => Ok(None),
        line => strays::decode(trim(line).unwrap_or(line)).map(Some),
    })
}

/// The next line without its LF or CRLF, or `None` at the end.
pub fn next_line() -> Result<Option<Str>> {
    read(|line| line.strip_suffix(b"\r\n").or(line.strip_suffix(b"\n")))
}

/// Like [`next_line`], but with the line's end.
pub fn whole_line() -> Result<Option<Str>> {
    read(|line| Some(line))
}

/// Like [`next_line`], but a carriage return stays, as it does for Python's `input`.
pub fn raw_line() -> Result<Option<Str>> {
    read(|line| line.strip_suffix(b"\n"))
}

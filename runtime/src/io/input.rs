//! Standard input, by lines.

use alloc::vec::Vec;
use core::cell::RefCell;

use crate::system::calls::Stream;
use crate::system::output;
use crate::{Result, Str, search};

/// How much is asked of the system at a time.
const READ_SIZE: usize = 64 << 10;

struct Buffer {
    bytes: Vec<u8>,
    /// Where the next line starts.
    start: usize,
    has_begun: bool,
}

global! { static BUFFER: RefCell<Buffer> = RefCell::new(Buffer { bytes: Vec::new(), start: 0, has_begun: false }); }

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

/// Decodes the next line. `trim` is told whether it is the first, and gives `None` if it is no line at all.
#[inline(always)]
fn read(trim: impl FnOnce(&[u8], bool) -> Option<&[u8]>) -> Result<Option<Str>> {
    BUFFER.with(|buffer| {
        let mut buffer = buffer.borrow_mut();
        let is_first = !core::mem::replace(&mut buffer.has_begun, true);
        trim(buffer.line()?, is_first).map(Str::from_bytes).transpose()
    })
}

/// The next line without its LF or CRLF, or `None` at the end. The first loses its byte-order mark.
pub fn next_line() -> Result<Option<Str>> {
    read(|line, is_first| {
        let line = if is_first { line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line) } else { line };
        match line {
            [] => None,
            [text @ .., b'\r', b'\n'] | [text @ .., b'\n'] | text => Some(text),
        }
    })
}

/// The next line just as it came, as Python's `sys.stdin` gives it.
pub fn whole_line() -> Result<Option<Str>> {
    read(|line, _| (!line.is_empty()).then_some(line))
}

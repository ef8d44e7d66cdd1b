//! Bytes of the input or the arguments that are not UTF-8.
//!
//! As in Python, each is read as one character and written out again as the byte that it was, so a
//! filter loses nothing. Python uses half a surrogate pair, which a string here cannot hold; these
//! use the last 128 private-use code points.

use alloc::string::String;
use core::cell::Cell;

use crate::system::calls::{Outcome, Stream};
use crate::{Result, Str};

/// A stray byte's character is this plus the byte.
const FIRST: u32 = 0x10_ff00;

type Writer = fn(Stream, &[u8]) -> Outcome<()>;

// Set by the first stray byte, so that no other run looks for them and no other program has the code.
global! { static WRITER: Cell<Option<Writer>> = Cell::new(None); }

/// Bytes as a string.
#[inline]
pub fn decode(bytes: &[u8]) -> Result<Str> {
    Str::from_ascii(bytes).unwrap_or_else(|| str::from_utf8(bytes).map_or_else(|_| with_strays(bytes), Str::new))
}

#[cold]
fn with_strays(bytes: &[u8]) -> Result<Str> {
    WRITER.with(|writer| writer.set(Some(write_restored)));
    let mut text = String::new();
    text.try_reserve(bytes.len().saturating_mul(4))?;
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().filter_map(|&byte| char::from_u32(FIRST + u32::from(byte))));
    }
    Str::new(&text)
}

/// Writes whole characters, with stray bytes as they came.
#[inline]
pub fn write(stream: Stream, text: &[u8]) -> Outcome<()> {
    match WRITER.with(Cell::get) {
        Some(write) => write(stream, text),
        None => stream.write_all(text),
    }
}

/// It allocates nothing, since the handler of Ctrl-C comes here too.
fn write_restored(stream: Stream, text: &[u8]) -> Outcome<()> {
    let mut bytes = restored(text).peekable();
    while bytes.peek().is_some() {
        let mut buffer = [0; 4096];
        let length = buffer.iter_mut().zip(&mut bytes).map(|(place, byte)| *place = byte).count();
        stream.write_all(&buffer[..length])?;
    }
    Ok(())
}

/// The bytes that text was read from.
pub fn restored(mut text: &[u8]) -> impl Iterator<Item = u8> {
    core::iter::from_fn(move || {
        let (byte, rest) = match text {
            [0xf4, 0x8f, high @ (0xbe | 0xbf), low, rest @ ..] => (high << 6 | low & 0x3f, rest),
            [byte, rest @ ..] => (*byte, rest),
            [] => return None,
        };
        text = rest;
        Some(byte)
    })
}

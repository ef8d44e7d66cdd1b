//! Bytes of the input, the arguments or the environment that are not UTF-8.
//!
//! As with Python's `surrogateescape`, each is read as one character, its *escape*, and written out
//! again as the byte that it was, so a filter loses nothing. Python uses half a surrogate pair, which
//! a string here cannot hold; these use the last 128 private-use code points. Until a run has made an
//! escape, those are ordinary characters.

use alloc::borrow::Cow;
use alloc::collections::TryReserveError;
use alloc::vec::Vec;
use core::cell::Cell;

use super::calls::{Outcome, Stream};

/// A byte's escape is this plus the byte.
const BASE: u32 = 0x10_ff00;

type Writer = fn(Stream, &[u8]) -> Outcome<()>;

// Set by the first escape, so that no other run looks for them and no other program has the code.
global! { static WRITER: Cell<Option<Writer>> = Cell::new(None); }

/// Whether this run has made any escape.
#[inline]
pub fn is_in_use() -> bool {
    WRITER.with(Cell::get).is_some()
}

/// The escape of a byte that is not ASCII.
pub fn escape(byte: u8) -> char {
    // If the optimiser saw that only one function is ever stored, it would link that into every executable.
    WRITER.with(|writer| writer.set(Some(core::hint::black_box(write_restored))));
    char::from_u32(BASE + u32::from(byte)).unwrap_or(char::REPLACEMENT_CHARACTER)
}

/// The byte that a character is the escape of.
pub fn escaped_byte(character: char) -> Option<u8> {
    (u32::from(character) >= BASE + 0x80 && is_in_use()).then_some(character as u8)
}

/// The bytes that a string was read from.
pub fn encode(text: &str) -> Result<Cow<'_, [u8]>, TryReserveError> {
    if !is_in_use() {
        return Ok(text.as_bytes().into());
    }
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(text.len())?;
    bytes.extend(restored(text.as_bytes()));
    Ok(bytes.into())
}

/// Writes whole characters, with each escape as its byte.
#[inline(never)]
pub fn write(stream: Stream, text: &[u8]) -> Outcome<()> {
    match WRITER.with(Cell::get) {
        Some(write) => write(stream, text),
        None => stream.write_all(text),
    }
}

/// It allocates nothing, since a signal handler comes here too.
fn write_restored(stream: Stream, text: &[u8]) -> Outcome<()> {
    let mut bytes = restored(text).peekable();
    while bytes.peek().is_some() {
        let mut buffer = [0; 4096];
        let length = buffer.iter_mut().zip(&mut bytes).map(|(place, byte)| *place = byte).count();
        stream.write_all(&buffer[..length])?;
    }
    Ok(())
}

fn restored(mut text: &[u8]) -> impl Iterator<Item = u8> {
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

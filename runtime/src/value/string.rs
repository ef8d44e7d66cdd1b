//! Strings: UTF-8, indexed by character, immutable once shared.
//!
//! A string of up to 15 bytes is held in the value. A longer one is a [`Long`].

use alloc::alloc::{Layout, handle_alloc_error};
use alloc::string::String;
use core::cmp::Ordering;
use core::ops::{Deref, Range};

use xppc_abi::layout::{short, tag};

use super::long::{Long, SPARE};
use super::positions::starts_character;
use super::short::length_in;
use super::{Short, Value};
use crate::digits::{length_bound, write_integer};
use crate::system::surrogate_escape::escape;
use crate::{Error, Result};

/// A character this near either end of a string is found without building an index.
const NEAR_AN_END: usize = 8;

/// A string.
#[derive(Clone)]
#[repr(transparent)]
pub struct Str(pub(super) Value);

impl Str {
    pub const EMPTY: Self = Self(Value { payload: 0, tag: (short::MARK as i64) << 56 });

    #[inline]
    pub fn new(text: &str) -> Result<Self> {
        match Short::new(text) {
            Some(short) => Ok(short.into()),
            None => Self::new_long(text, excess_of(text), text.len()),
        }
    }

    /// A string of these bytes, if they are all ASCII.
    #[inline]
    pub fn from_ascii(bytes: &[u8]) -> Option<Result<Self>> {
        // SAFETY: ASCII is UTF-8.
        let text = is_ascii(bytes).then(|| unsafe { core::str::from_utf8_unchecked(bytes) })?;
        Some(Short::new(text).map_or_else(|| Self::new_long(text, 0, text.len()), |short| Ok(short.into())))
    }

    /// A string of any bytes. Those that are not UTF-8 become [escapes](crate::system::surrogate_escape).
    #[inline]
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        Self::from_ascii(bytes)
            .unwrap_or_else(|| str::from_utf8(bytes).map_or_else(|_| Self::with_escapes(bytes), Self::new))
    }

    #[cold]
    fn with_escapes(bytes: &[u8]) -> Result<Self> {
        let mut text = String::new();
        text.try_reserve(bytes.len().saturating_mul(4))?;
        for chunk in bytes.utf8_chunks() {
            text.push_str(chunk.valid());
            text.extend(chunk.invalid().iter().copied().map(escape));
        }
        Self::new(&text)
    }

    /// A long string. Unless `text` is too long for a short one, the caller appends until it is.
    fn new_long(text: &str, excess: usize, capacity: usize) -> Result<Self> {
        Ok(Self(Value { payload: Long::new(text, excess, capacity)? as u64, tag: tag::LONG }))
    }

    #[inline(always)]
    fn long(&self) -> Option<*mut Long> {
        (self.0.tag >= 0).then_some(self.0.payload as *mut Long)
    }

    #[inline(always)]
    pub fn as_str(&self) -> &str {
        // SAFETY: the text is UTF-8, and lies where the header says or at the start of the value.
        unsafe {
            let (start, length) = match self.long() {
                Some(long) => ((*long).text.cast_const(), (*long).length),
                None => (core::ptr::from_ref(self).cast(), length_in(self.0.tag)),
            };
            core::str::from_utf8_unchecked(core::slice::from_raw_parts(start, length))
        }
    }

    /// Bytes less characters.
    #[inline(always)]
    fn excess(&self) -> usize {
        match self.long() {
            // SAFETY: the header is live.
            Some(long) => unsafe { (*long).excess },
            None if (self.0.tag >> 56) as u8 & short::WIDE == 0 => 0,
            None => Short::of(&self.0).map_or(0, Short::excess),
        }
    }

    /// In constant time.
    #[inline(always)]
    pub fn is_ascii(&self) -> bool {
        self.excess() == 0
    }

    /// The length in characters, in constant time.
    #[inline(always)]
    pub fn char_count(&self) -> usize {
        self.len() - self.excess()
    }

    /// The byte offset of a character, or the length in bytes for one past the end.
    #[inline]
    pub fn offset_of(&self, character: usize) -> usize {
        if self.is_ascii() {
            return character.min(self.len());
        }
        // SAFETY: the header is live, and nothing else refers to its index.
        let indexed = self.long().and_then(|long| unsafe { (*long).positions.as_ref() }?.get(character));
        indexed.unwrap_or_else(|| self.seek(character))
    }

    #[inline(never)]
    fn seek(&self, character: usize) -> usize {
        let bytes = self.as_bytes();
        let Some(from_end) = self.char_count().checked_sub(character + 1) else { return bytes.len() };
        let mut starts = (0..bytes.len()).filter(|&offset| starts_character(bytes[offset]));
        let offset = match self.long() {
            _ if from_end < NEAR_AN_END => starts.nth_back(from_end),
            Some(long) if character >= NEAR_AN_END => {
                // SAFETY: the header is live and writable, and nothing else refers to its index.
                let positions = unsafe { (*long).positions.get_or_insert_default() };
                positions.extend_to(character, bytes);
                positions.get(character)
            }
            _ => starts.nth(character),
        };
        offset.unwrap_or(bytes.len())
    }

    /// The position of the character at a byte offset.
    #[inline]
    pub fn position_of(&self, offset: usize) -> usize {
        if self.is_ascii() { offset } else { offset - excess_of(&self[..offset]) }
    }

    /// The character at a position, as a string.
    #[inline]
    pub fn char_at(&self, position: usize) -> Option<Self> {
        let rest = self.as_bytes().get(self.offset_of(position)..)?;
        let width = rest.first()?.leading_ones().max(1) as usize;
        // SAFETY: a character starts at the offset, and its first byte gives its width.
        Short::new(unsafe { core::str::from_utf8_unchecked(rest.get_unchecked(..width)) }).map(Self::from)
    }

    /// The characters at a range of positions that lies within the string.
    pub fn substring(&self, positions: Range<usize>) -> Result<Self> {
        let text = &self[self.offset_of(positions.start)..self.offset_of(positions.end)];
        match Short::new(text) {
            Some(short) => Ok(short.into()),
            None if text.len() == self.len() => Ok(self.clone()),
            None => Self::new_long(text, text.len() - positions.len(), text.len()),
        }
    }

    /// The byte offset at which a part first occurs.
    #[inline(always)]
    pub fn search(&self, part: &Self) -> Option<usize> {
        if part.0.tag != short::CHARACTER {
            return self.search_text(part);
        }
        let byte = part.0.payload as u8;
        match Short::of(&self.0) {
            Some(short) => short.find(byte),
            None => crate::search::byte(self.as_bytes(), byte),
        }
    }

    #[inline(never)]
    fn search_text(&self, part: &Self) -> Option<usize> {
        crate::search::bytes(self.as_bytes(), part.as_bytes())
    }

    /// The order of the code points, which is that of the bytes.
    #[inline]
    pub fn order(&self, other: &Self) -> Ordering {
        let key = |text: &Self| {
            Short::of(&text.0).map(Short::padded).map(|(bytes, length)| (u128::from_be_bytes(bytes), length))
        };
        key(self).zip(key(other)).map_or_else(|| self.as_str().cmp(other), |(a, b)| a.cmp(&b))
    }

    /// A copy with each byte changed, if the string is ASCII.
    #[inline(always)]
    pub fn map_ascii(&self, change: impl Fn(&u8) -> u8) -> Option<Result<Self>> {
        let change_all = |bytes: &mut [u8]| bytes.iter_mut().for_each(|byte| *byte = change(byte) & 0x7f);
        self.is_ascii().then(|| match Short::of(&self.0) {
            Some(short) => Ok(short.map_ascii(change_all).into()),
            None => Self::new_long(self, 0, self.len()).inspect(|copy| {
                // SAFETY: the copy is new, and stays ASCII.
                change_all(unsafe {
                    core::slice::from_raw_parts_mut((*(copy.0.payload as *mut Long)).text, self.len())
                });
            }),
        })
    }

    /// The string `times` over.
    pub fn repeat(&self, times: usize) -> Result<Self> {
        let length = self.len().checked_mul(times).ok_or_else(Error::out_of_memory)?;
        if length <= short::CAPACITY {
            let mut repeated = Self::EMPTY;
            return (0..times.min(length)).try_for_each(|_| repeated.push_str(self)).map(|()| repeated);
        }
        let repeated = Self::new_long(self, self.excess() * times, length)?;
        let long = repeated.0.payload as *mut Long;
        // SAFETY: there is room for `length` bytes, and each pass copies whole repeats.
        unsafe {
            let text = (*long).text;
            while (*long).length < length {
                let done = (*long).length;
                text.add(done).copy_from_nonoverlapping(text, done.min(length - done));
                (*long).length = length.min(2 * done);
            }
        }
        Ok(repeated)
    }

    /// Appends text, in place if nothing else refers to the string. A failure changes nothing.
    pub fn push_str(&mut self, text: &str) -> Result<()> {
        match Short::new(text) {
            Some(short) => self.push_short(short),
            None => self.push_counted(text, excess_of(text)),
        }
    }

    /// Like [`Str::push_str`], for text whose characters are counted already.
    #[inline(always)]
    pub fn push(&mut self, other: &Self) -> Result<()> {
        match Short::of(&other.0) {
            Some(short) => self.push_short(short),
            None => self.push_counted(other, other.excess()),
        }
    }

    /// Like [`Str::push_str`], with a single store when there is room.
    #[inline(always)]
    pub fn push_short(&mut self, short: Short) -> Result<()> {
        let (bytes, length) = short.padded();
        if let Some(long) = self.with_room(bytes.len()) {
            // SAFETY: the string has one owner and room for all 16 bytes.
            unsafe {
                (*long).text.add((*long).length).cast::<[u8; 16]>().write(bytes);
                (*long).length += length;
                (*long).excess += short.excess();
            }
            Ok(())
        } else if let Some(joined) = Short::of(&self.0).and_then(|start| start.join(short)) {
            *self = joined.into();
            Ok(())
        } else {
            // SAFETY: that many bytes of a `Short` are UTF-8.
            self.push_counted(unsafe { core::str::from_utf8_unchecked(bytes.get_unchecked(..length)) }, short.excess())
        }
    }

    /// `str` of each piece, joined, if all are strings or 64-bit integers. Takes the first when it
    /// gives a string, and appends to it in place if it can.
    #[inline(always)]
    pub fn concat(first: &mut Value, rest: &[Value]) -> Result<Option<Self>> {
        let short = || rest.iter().try_fold(Short::of(first)?, |start, piece| start.join(Short::of(piece)?));
        short().map_or_else(|| Self::concat_long(first, rest), |short| Ok(Some(short.into())))
    }

    /// Measures the pieces and makes room once, so that nothing fails after the first has changed.
    #[inline(never)]
    fn concat_long(first: &mut Value, rest: &[Value]) -> Result<Option<Self>> {
        let bound = |piece: &Value| piece.as_str().map(|text| text.len()).or(piece.as_int().map(length_bound));
        // The last piece may be written as a whole register.
        let Some(room) = rest.iter().try_fold(size_of::<u128>(), |room, piece| Some(room + bound(piece)?)) else {
            return Ok(None);
        };
        let (joined, start) = match (bound(first), first.as_str_mut()) {
            (None, _) => return Ok(None),
            (_, Some(_)) if rest.is_empty() => return Ok(Some(Self(first.take()))),
            (_, Some(text)) if text.long().is_some() => {
                if text.with_room(room).is_none() {
                    text.make_room(room)?;
                }
                (Self(first.take()), None)
            }
            (Some(length), _) => (Self::new_long("", 0, length + room)?, Some(&*first)),
        };
        let long = joined.0.payload as *mut Long;
        // SAFETY: the string has one owner, and room for every piece and 16 bytes more.
        unsafe {
            let (mut length, mut excess) = ((*long).length, (*long).excess);
            for piece in start.into_iter().chain(rest) {
                let end = (*long).text.add(length);
                let Some(text) = piece.as_str() else {
                    length += write_integer(piece.payload as i64, end);
                    continue;
                };
                match text.long() {
                    Some(_) => end.copy_from_nonoverlapping(text.as_ptr(), text.len()),
                    None => {
                        end.cast::<u64>().write_unaligned(piece.payload);
                        end.add(8).cast::<i64>().write_unaligned(piece.tag);
                    }
                }
                length += text.len();
                excess += text.excess();
            }
            ((*long).length, (*long).excess) = (length, excess);
        }
        Ok(Some(joined))
    }

    /// The header, if the string is long, has one owner and has room for more bytes.
    #[inline(always)]
    fn with_room(&mut self, more: usize) -> Option<*mut Long> {
        // SAFETY: the header is live.
        self.long().filter(|&long| unsafe { (*long).count == 1 && (*long).capacity - (*long).length >= more })
    }

    /// Appends text that makes the string too long to be short.
    #[inline(never)]
    fn push_counted(&mut self, text: &str, excess: usize) -> Result<()> {
        if text.is_empty() {
            return Ok(());
        }
        if self.with_room(text.len()).is_none() {
            self.make_room(text.len())?;
        }
        let long = self.0.payload as *mut Long;
        // SAFETY: the string is long, has one owner and has room.
        unsafe {
            (*long).text.add((*long).length).copy_from_nonoverlapping(text.as_ptr(), text.len());
            (*long).length += text.len();
            (*long).excess += excess;
        }
        Ok(())
    }

    /// Leaves the string long, with one owner and room for more bytes.
    fn make_room(&mut self, more: usize) -> Result<()> {
        match self.long() {
            // SAFETY: the new reference replaces the one that is given up.
            Some(long) => self.0.payload = unsafe { Long::with_room(long, more) }? as u64,
            None => *self = Self::new_long(self, self.excess(), self.len() + more + SPARE)?,
        }
        Ok(())
    }
}

/// Reads the last bytes with one overlapping load, where the standard library goes byte by byte.
#[inline(always)]
fn is_ascii(bytes: &[u8]) -> bool {
    let Some(&last) = bytes.last_chunk() else { return bytes.is_ascii() };
    let all =
        bytes.as_chunks().0.iter().fold(u128::from_ne_bytes(last), |all, &chunk| all | u128::from_ne_bytes(chunk));
    all & u128::from_ne_bytes([0x80; 16]) == 0
}

/// Bytes less characters.
#[inline(never)]
fn excess_of(text: &str) -> usize {
    if text.is_ascii() {
        return 0;
    }
    // Sums that fit a byte let the compiler use vector instructions.
    let in_chunk = |chunk: &[u8]| chunk.iter().map(|&byte| u8::from(!starts_character(byte))).sum::<u8>();
    text.as_bytes().chunks(192).map(|chunk| usize::from(in_chunk(chunk))).sum()
}

impl Deref for Str {
    type Target = str;
    #[inline(always)]
    fn deref(&self) -> &str {
        self.as_str()
    }
}

impl PartialEq for Str {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.0.is(&other.0) || (self.0.tag == tag::LONG && other.0.tag == tag::LONG && self.as_str() == other.as_str())
    }
}

/// For text of modest size; [`Str::new`] makes running out of memory an error.
impl From<&str> for Str {
    fn from(text: &str) -> Self {
        Self::new(text).unwrap_or_else(|_| handle_alloc_error(Layout::for_value(text)))
    }
}

impl From<char> for Str {
    #[inline]
    fn from(character: char) -> Self {
        Short::new(character.encode_utf8(&mut [0; 4])).unwrap_or(Short::EMPTY).into()
    }
}

impl From<Short> for Str {
    #[inline(always)]
    fn from(short: Short) -> Self {
        Self(short.into())
    }
}

/// [`xppc_abi::symbols::DIGITS`].
#[cfg(feature = "standalone")]
#[unsafe(export_name = "xpp_digits")]
extern "C" fn digits(integer: i64) -> super::Raw {
    super::Raw::new(Ok(Short::of(&integer.into()).map(Str::from).into()))
}

//! Strings: UTF-8, indexed by character, immutable once shared.
//!
//! A string of up to 15 bytes is held in the value. A longer one is a [`Long`].

mod joining;

use alloc::alloc::{Layout, handle_alloc_error};
use alloc::string::String;
use core::cmp::Ordering;
use core::ops::{Deref, Range};

use xppc_abi::layout::{short, tag};

use super::long::{Long, SHARED_FROM, SPARE, copy_text};
use super::positions::starts_character;
use super::short::length_in;
use super::{Short, Value};
use crate::system::surrogate_escape::escape;
use crate::{Error, Result};

/// A character this near either end of a string is found without building an index.
const NEAR_AN_END: usize = 8;
/// The room that a string gets when it becomes long one character at a time, since it is likely to go on so.
const FIRST_ROOM: usize = 96;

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
            None => Self::exact(text, excess_of(text)),
        }
    }

    /// A string of these bytes, if they are all ASCII.
    #[inline]
    pub fn from_ascii(bytes: &[u8]) -> Option<Result<Self>> {
        // SAFETY: ASCII is UTF-8.
        let text = is_ascii(bytes).then(|| unsafe { core::str::from_utf8_unchecked(bytes) })?;
        Some(Short::new(text).map_or_else(|| Self::exact(text, 0), |short| Ok(short.into())))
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

    /// A string of so many bytes, each the low seven bits of what `byte` gives for its position.
    #[inline(always)]
    pub fn from_ascii_fn(length: usize, byte: impl Fn(usize) -> u8) -> Result<Self> {
        let mut few = [0; 16];
        // SAFETY: the text is ASCII, and all of it is written.
        unsafe {
            let long = (length > short::CAPACITY).then(|| Self::unwritten(length, 0)).transpose()?;
            let start = long.as_ref().map_or(few.as_mut_ptr(), |&(_, start)| start);
            (0..length).for_each(|position| start.add(position).write(byte(position) & 0x7f));
            let short = || Short::from_ascii_prefix(&few, length).unwrap_or(Short::EMPTY).into();
            Ok(long.map_or_else(short, |(text, _)| text))
        }
    }

    /// A long string with no room to spare, and where its text goes.
    ///
    /// # Safety
    /// As for [`Long::exact`].
    #[inline(always)]
    unsafe fn unwritten(length: usize, excess: usize) -> Result<(Self, *mut u8)> {
        // SAFETY: the caller's promise.
        unsafe { Long::exact(length, excess).map(|long| (Self::of_long(long), (*long).text)) }
    }

    /// A copy of text that is too long for a short string, with no room to spare.
    #[inline(never)]
    fn exact(text: &str, excess: usize) -> Result<Self> {
        // SAFETY: all of the text is written.
        unsafe {
            let (copy, start) = Self::unwritten(text.len(), excess)?;
            copy_text(text, start);
            Ok(copy)
        }
    }

    /// A long string. Unless `text` is too long for a short one, the caller appends until it is.
    fn new_long(text: &str, excess: usize, capacity: usize) -> Result<Self> {
        Long::new(text, excess, capacity).map(Self::of_long)
    }

    #[inline(always)]
    fn of_long(long: *mut Long) -> Self {
        Self(Value { payload: long as u64, tag: tag::LONG })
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

    /// The text at a range of bytes that lies within the string, between characters.
    #[inline(always)]
    pub fn part(&self, bytes: Range<usize>) -> Result<Self> {
        if !self.is_ascii() {
            return self.wide_part(bytes);
        }
        // The sixteen bytes that start with the part, or else the last sixteen, hold a short one.
        let (sixteen, skipped) = match self.as_bytes().last_chunk() {
            Some(last) => {
                let start = bytes.start.min(self.len() - 16);
                (u128::from_le_bytes(*self.as_bytes()[start..].first_chunk().unwrap_or(last)), bytes.start - start)
            }
            None => (u128::from(self.0.payload) | (self.0.tag as u128) << 64, bytes.start),
        };
        match Short::from_ascii_prefix(&sixteen.wrapping_shr(8 * skipped as u32).to_le_bytes(), bytes.len()) {
            Some(short) => Ok(short.into()),
            None => Self::exact(&self[bytes], 0),
        }
    }

    #[inline(never)]
    fn wide_part(&self, bytes: Range<usize>) -> Result<Self> {
        Self::new(&self[bytes])
    }

    /// The characters at a range of positions that lies within the string. A large part shares the string's text,
    /// if it is at least half of what that keeps alive, or `is_brief`: expected to be dropped at once.
    #[inline]
    pub fn substring(&self, positions: Range<usize>, is_brief: bool) -> Result<Self> {
        if self.is_ascii() && positions.len() < SHARED_FROM && positions.len() < self.len() {
            self.part(positions)
        } else {
            self.any_substring(positions, is_brief)
        }
    }

    #[inline(never)]
    fn any_substring(&self, positions: Range<usize>, is_brief: bool) -> Result<Self> {
        let bytes = self.offset_of(positions.start)..self.offset_of(positions.end);
        let text = &self[bytes.clone()];
        let (excess, most) = (text.len() - positions.len(), if is_brief { usize::MAX } else { 2 * text.len() });
        let window = || {
            // SAFETY: the string is live, and the text was just cut from it.
            unsafe { Long::window(self.long().filter(|_| text.len() >= SHARED_FROM)?, bytes, excess, most) }
        };
        match Short::new(text) {
            Some(short) => Ok(short.into()),
            None if text.len() == self.len() => Ok(self.clone()),
            None => window().map_or_else(|| Self::exact(text, excess), |window| Ok(Self::of_long(window))),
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
        match Short::of(&self.0).zip(Short::of(&part.0)) {
            Some((text, part)) => text.find_part(part),
            None => crate::search::bytes(self.as_bytes(), part.as_bytes()),
        }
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
            None => Self::exact(self, 0).inspect(|copy| {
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
        if let Some(short) = Short::repeated(self.0.payload as u8, times).filter(|_| self.0.tag == short::CHARACTER) {
            return Ok(short.into());
        } else if length <= short::CAPACITY {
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
            None if self.long().is_none() => self.before_long(other).map(|joined| *self = joined),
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
            self.make_room_and_push(short)
        }
    }

    /// One character is likely to be followed by more, which compiled code appends only while a whole short string fits.
    #[inline(never)]
    fn make_room_and_push(&mut self, short: Short) -> Result<()> {
        let (bytes, length) = short.padded();
        if short.char_count() == 1 {
            self.make_room(if self.long().is_some() { length + SPARE } else { FIRST_ROOM - self.len() - SPARE })?;
        }
        // SAFETY: that many bytes of a `Short` are UTF-8.
        self.push_counted(unsafe { core::str::from_utf8_unchecked(bytes.get_unchecked(..length)) }, short.excess())
    }

    /// The header, if the string is long, has one owner and has room for more bytes.
    #[inline(always)]
    fn with_room(&mut self, more: usize) -> Option<*mut Long> {
        // SAFETY: the header is live.
        self.long().filter(|&long| unsafe { (*long).count == 1 && Long::has_room(long, more) })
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

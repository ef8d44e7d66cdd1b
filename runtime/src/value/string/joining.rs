//! Making one string of many pieces, with one allocation at most.
//!
//! A result that is short stays in registers. One of modest size is drafted on the stack and then copied to a
//! block that fits it exactly. For a large one, or an append, the pieces are measured first.

use core::mem::MaybeUninit;

use xppc_abi::layout::{short, tag};

use super::{Long, SHARED_FROM, Short, Str, Value, copy_text};
use crate::Result;
use crate::digits::float::shortest;
use crate::digits::{Decimal, length_bound, write_integer};
use crate::value::List;

/// Room for text that is too small to be shared, and for any number or short string after it.
type Draft = MaybeUninit<[u8; SHARED_FROM + Decimal::ROOM]>;

/// Text that is being written, at an address.
struct Writer {
    start: *mut u8,
    length: usize,
    excess: usize,
}

impl Writer {
    fn at(start: *mut u8) -> Self {
        Self { start, length: 0, excess: 0 }
    }

    /// Writes a string, a short one as its two whole words.
    ///
    /// # Safety
    /// There is room for it, and for at least 16 bytes.
    #[inline(always)]
    unsafe fn text(&mut self, text: &Str) {
        // SAFETY: the caller's promise.
        unsafe {
            let end = self.start.add(self.length);
            match text.long() {
                Some(_) => copy_text(text, end),
                None => end.cast::<[u64; 2]>().write_unaligned([text.0.payload, text.0.tag as u64]),
            }
        }
        self.length += text.len();
        self.excess += text.excess();
    }

    /// Like [`Writer::text`], but writes nothing from `limit` on.
    ///
    /// # Safety
    /// There is room up to the limit, and the string ends by then.
    #[inline(always)]
    unsafe fn text_before(&mut self, limit: usize, text: &Str) {
        // SAFETY: the caller's promise.
        unsafe {
            if self.length + size_of::<Value>() <= limit {
                return self.text(text);
            }
            self.start.add(self.length).copy_from_nonoverlapping(text.as_ptr(), text.len());
        }
        self.length += text.len();
    }

    /// Writes a string or a 64-bit integer.
    ///
    /// # Safety
    /// As for [`Writer::text`].
    #[inline(always)]
    unsafe fn piece(&mut self, piece: &Value) {
        // SAFETY: the caller's promise.
        unsafe {
            match piece.as_str() {
                Some(text) => self.text(text),
                None => self.length += write_integer(piece.payload as i64, self.start.add(self.length)),
            }
        }
    }

    /// Writes a float at an address, and gives its length.
    ///
    /// # Safety
    /// There is room for the longest float, which is no longer than [`Decimal::ROOM`].
    #[inline(never)]
    unsafe fn float(start: *mut u8, float: f64) -> usize {
        let mut length = 0;
        shortest(float, |part| {
            // SAFETY: the caller's promise.
            unsafe { start.add(length).copy_from_nonoverlapping(part.as_ptr(), part.len()) };
            length += part.len();
        });
        length
    }

    /// Writes a string, a 64-bit integer or a float, and says whether the value was one and there was room.
    ///
    /// # Safety
    /// The text starts at a [`Draft`].
    #[inline(always)]
    unsafe fn draft(&mut self, piece: &Value) -> bool {
        let size = match piece.tag {
            ..=-1 | tag::INT => 0,
            tag::FLOAT if self.length < SHARED_FROM => {
                // SAFETY: the caller's promise.
                self.length += unsafe { Self::float(self.start.add(self.length), f64::from_bits(piece.payload)) };
                return true;
            }
            _ => piece.as_str().map_or(SHARED_FROM, |text| text.len()),
        };
        // SAFETY: the caller's promise.
        (self.length + size < SHARED_FROM).then(|| unsafe { self.piece(piece) }).is_some()
    }

    /// A string of what has been written.
    ///
    /// # Safety
    /// The text is still there.
    #[inline(always)]
    unsafe fn copy(&self) -> Result<Str> {
        // SAFETY: that many bytes were written, all from strings and numbers.
        let text = unsafe { str::from_utf8_unchecked(core::slice::from_raw_parts(self.start, self.length)) };
        Short::new(text).map_or_else(|| Str::exact(text, self.excess), |short| Ok(short.into()))
    }
}

impl Str {
    /// `str` of each piece, joined, if they are of the usual kinds. Takes the first if it is a long string that is
    /// worth appending to.
    #[inline(always)]
    pub fn concat(first: &mut Value, mut rest: &[Value]) -> Result<Option<Self>> {
        let Some(mut start) = Short::of(first) else { return Self::concat_long(first, rest) };
        while let [piece, later @ ..] = rest {
            let Some(joined) = Short::of(piece).and_then(|piece| start.join(piece)) else {
                return Self::concat_long(&mut start.into(), rest);
            };
            (start, rest) = (joined, later);
        }
        Ok(Some(start.into()))
    }

    /// The same, where the result is not expected to be short.
    #[inline(never)]
    fn concat_long(first: &mut Value, rest: &[Value]) -> Result<Option<Self>> {
        if first.is_only_reference() || rest.is_empty() {
            return Self::concat_measured(first, rest);
        }
        let mut draft = Draft::uninit();
        let mut writer = Writer::at(draft.as_mut_ptr().cast());
        // SAFETY: the writer is for a draft.
        unsafe {
            if writer.draft(first) && rest.iter().all(|piece| writer.draft(piece)) {
                return writer.copy().map(Some);
            }
        }
        Self::concat_measured(first, rest)
    }

    /// Measures the pieces and makes room once, so that nothing fails after the first has changed.
    #[inline(never)]
    fn concat_measured(first: &mut Value, rest: &[Value]) -> Result<Option<Self>> {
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
            let mut writer = Writer { start: (*long).text, length: (*long).length, excess: (*long).excess };
            start.into_iter().chain(rest).for_each(|piece| writer.piece(piece));
            ((*long).length, (*long).excess) = (writer.length, writer.excess);
        }
        Ok(Some(joined))
    }

    /// This short string and then a long one, with no room to spare, since a prefix is no sign of more to come.
    #[inline(never)]
    pub(super) fn before_long(&self, long: &Self) -> Result<Self> {
        if self.is_empty() {
            return Ok(long.clone());
        }
        // SAFETY: the result has both lengths, of which the long one is at least 16 bytes.
        unsafe {
            let (joined, start) = Self::unwritten(self.len() + long.len(), self.excess() + long.excess())?;
            let mut writer = Writer::at(start);
            writer.text(self);
            writer.text(long);
            Ok(joined)
        }
    }

    /// The items with a separator between them, unless that is best done by appending them one by one.
    #[inline(always)]
    pub fn join(list: &List, separator: &Self) -> Option<Result<Self>> {
        let mut draft = Draft::uninit();
        let (mut writer, mut items) = (Writer::at(draft.as_mut_ptr().cast()), list.iter());
        // SAFETY: the writer is for a draft.
        unsafe {
            if items.next().is_none_or(|first| writer.draft(&first))
                && items.all(|item| writer.draft(separator.as_value()) && writer.draft(&item))
            {
                return Some(writer.copy());
            }
        }
        Self::join_measured(list, separator)
    }

    /// The same, if the items are all strings and the first is not one to append to.
    #[inline(never)]
    fn join_measured(list: &List, separator: &Self) -> Option<Result<Self>> {
        let (mut length, mut excess, mut count) = (0_usize, 0_usize, 0_usize);
        for item in list.iter() {
            let text = item.as_str()?;
            (length, excess, count) = (length.checked_add(text.len())?, excess + text.excess(), count + 1);
        }
        let first = list.iter().next()?.as_str()?.len();
        let length = length.checked_add(separator.len().checked_mul(count - 1)?)?;
        if length <= short::CAPACITY || (first >= SHARED_FROM && first > length / 2) {
            return None;
        }
        // SAFETY: the pieces have that length and that excess, and are all written.
        Some(unsafe { Self::unwritten(length, excess + separator.excess() * (count - 1)) }.map(|(joined, start)| {
            let mut writer = Writer::at(start);
            for (position, item) in list.iter().enumerate() {
                let text = item.as_str().unwrap_or(separator);
                // SAFETY: the pieces were measured.
                unsafe {
                    if position > 0 {
                        writer.text_before(length, separator);
                    }
                    writer.text_before(length, text);
                }
            }
            joined
        }))
    }
}

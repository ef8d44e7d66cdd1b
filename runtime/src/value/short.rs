//! Short strings as 128-bit numbers, so that making and joining them stays in registers.

use xppc_abi::layout::short::{CAPACITY, LENGTH, MARK, WIDE};

use super::Value;
use crate::digits::{Decimal, NINE_DIGITS, few_digits};

const HIGH_BITS: u128 = u128::from_le_bytes([0x80; 16]);

/// Up to 15 bytes of UTF-8, the first in the lowest byte, with zeros above them.
#[derive(Clone, Copy)]
pub struct Short {
    bytes: u128,
    length: usize,
}

impl Short {
    pub const EMPTY: Self = Self { bytes: 0, length: 0 };

    /// Reads the text with two overlapping loads, if it fits.
    #[inline]
    pub fn new(text: &str) -> Option<Self> {
        let (text, length) = (text.as_bytes(), text.len());
        if length > CAPACITY {
            return None;
        }
        let bytes = if let (Some(&first), Some(&last)) = (text.first_chunk(), text.last_chunk()) {
            let rest = u64::from_le_bytes(last) >> 8 >> (8 * (CAPACITY - length));
            u128::from(u64::from_le_bytes(first)) | u128::from(rest) << 64
        } else if let (Some(&first), Some(&last)) = (text.first_chunk(), text.last_chunk()) {
            (u64::from(u32::from_le_bytes(first)) | u64::from(u32::from_le_bytes(last)) << (8 * (length - 4))).into()
        } else if length > 0 {
            let byte = |at: usize| u32::from(text[at]) << (8 * at);
            (byte(0) | byte(length / 2) | byte(length - 1)).into()
        } else {
            0
        };
        Some(Self { bytes, length })
    }

    /// The start of some ASCII, if it fits. No branch depends on its length.
    #[inline(always)]
    pub fn from_ascii_prefix(text: &[u8; 16], length: usize) -> Option<Self> {
        static MASKS: [[u8; 16]; 2] = [[0x7f; 16], [0; 16]];
        let mask = MASKS.as_flattened()[1..].get(CAPACITY.checked_sub(length)?..)?.first_chunk()?;
        Some(Self { bytes: u128::from_le_bytes(*text) & u128::from_le_bytes(*mask) & !HIGH_BITS, length })
    }

    /// So many copies of an ASCII character, if they fit.
    #[inline(always)]
    pub fn repeated(character: u8, copies: usize) -> Option<Self> {
        Self::from_ascii_prefix(&[character; 16], copies)
    }

    /// `str(value)`, if the value is a short string or an integer that would make one.
    #[inline(always)]
    pub fn of(value: &Value) -> Option<Self> {
        if value.tag < 0 {
            let bytes = u128::from(value.payload) | u128::from(value.tag as u64 & u64::MAX >> 8) << 64;
            Some(Self { bytes, length: length_in(value.tag) })
        } else if (value.as_int()? as u64) < NINE_DIGITS {
            let (digits, length) = few_digits(value.payload);
            Some(Self { bytes: digits.into(), length })
        } else {
            Self::of_wide_integer(value.payload as i64)
        }
    }

    #[inline(never)]
    fn of_wide_integer(integer: i64) -> Option<Self> {
        Self::new(Decimal::new(integer).as_str())
    }

    /// Both, if they fit.
    #[inline(always)]
    pub fn join(self, other: Self) -> Option<Self> {
        let length = self.length + other.length;
        (length <= CAPACITY).then(|| Self { bytes: self.bytes | other.bytes << (8 * self.length), length })
    }

    /// The length in characters.
    #[inline(always)]
    pub fn char_count(self) -> usize {
        self.length - self.excess()
    }

    /// The text, padded with zeros, and its length.
    #[inline(always)]
    pub fn padded(self) -> ([u8; 16], usize) {
        (self.bytes.to_le_bytes(), self.length)
    }

    /// Changes all 16 bytes at once, and clears the padding again.
    #[inline(always)]
    pub(super) fn map_ascii(self, change: impl FnOnce(&mut [u8])) -> Self {
        let mut bytes = self.bytes.to_le_bytes();
        change(&mut bytes);
        Self { bytes: u128::from_le_bytes(bytes) & ((1 << (8 * self.length)) - 1), ..self }
    }

    #[inline(always)]
    pub(super) fn is_ascii(self) -> bool {
        self.bytes & HIGH_BITS == 0
    }

    /// Bytes less characters: the number of bytes like `10xxxxxx`.
    #[inline(always)]
    pub(super) fn excess(self) -> usize {
        if self.is_ascii() { 0 } else { (self.bytes & !(self.bytes << 1) & HIGH_BITS).count_ones() as usize }
    }

    /// The high bit of each byte that is this one, and perhaps of some that follow one.
    #[inline(always)]
    fn matches(self, byte: u8) -> u128 {
        const ONES: u64 = u64::from_le_bytes([1; 8]);
        let matches = |word: u64| {
            let differences = word ^ (ONES * u64::from(byte));
            u128::from(differences.wrapping_sub(ONES) & !differences & HIGH_BITS as u64)
        };
        matches(self.bytes as u64) | matches((self.bytes >> 64) as u64) << 64
    }

    /// Where a byte first occurs, found without a branch for each byte.
    #[inline(always)]
    pub(super) fn find(self, byte: u8) -> Option<usize> {
        Some(self.matches(byte).trailing_zeros() as usize / 8).filter(|&position| position < self.length)
    }

    /// Where a part first occurs, among the places of its first byte.
    #[inline(always)]
    pub(super) fn find_part(self, part: Self) -> Option<usize> {
        let (last, mask) = (self.length.checked_sub(part.length)?, (1 << (8 * part.length)) - 1);
        let mut places = if part.length == 0 { 1 } else { self.matches(part.bytes as u8) };
        loop {
            let position = Some(places.trailing_zeros() as usize / 8).filter(|&position| position <= last)?;
            if self.bytes >> (8 * position) & mask == part.bytes {
                return Some(position);
            }
            places &= places - 1;
        }
    }
}

/// The length in bytes of the short string with this tag.
#[inline(always)]
pub(super) fn length_in(tag: i64) -> usize {
    usize::from((tag >> 56) as u8 & LENGTH)
}

impl From<Short> for Value {
    #[inline(always)]
    fn from(short: Short) -> Self {
        let top = MARK | short.length as u8 | if short.is_ascii() { 0 } else { WIDE };
        Self { payload: short.bytes as u64, tag: (short.bytes >> 64) as i64 | i64::from(top) << 56 }
    }
}

//! The digits of a 64-bit integer, computed eight at a time in a register.

#![allow(unsafe_code)]

/// `00000000`, as bytes.
const ZEROS: u64 = 0x3030_3030_3030_3030;
/// The smallest number with nine digits.
pub const NINE_DIGITS: u64 = 100_000_000;

/// The eight digits of a number below [`NINE_DIGITS`], the first in the lowest byte, as values from
/// 0 to 9. Each step splits every lane in two, dividing by a multiplication.
#[inline(always)]
fn spread(number: u64) -> u64 {
    let (high, low) = (number as u32 / 10_000, number as u32 % 10_000);
    let fours = u64::from(high) | u64::from(low) << 32;
    let hundreds = ((fours * 10_486) >> 20) & 0x7f_0000_007f;
    let twos = (fours - 100 * hundreds) << 16 | hundreds;
    let tens = ((twos * 103) >> 10) & 0x000f_000f_000f_000f;
    (twos - 10 * tens) << 8 | tens
}

/// The text of a number below [`NINE_DIGITS`] as little-endian bytes, and its length.
#[inline(always)]
pub fn few_digits(number: u64) -> (u64, usize) {
    let digits = spread(number);
    let zeros = (digits | 1 << 56).trailing_zeros() / 8;
    ((digits | ZEROS) >> (8 * zeros), 8 - zeros as usize)
}

/// At least the length of an integer's text, and at most two more.
#[inline(always)]
pub fn length_bound(integer: i64) -> usize {
    // 1233 / 4096 is just under the logarithm of 2.
    ((64 - integer.unsigned_abs().leading_zeros() as usize) * 1233 / 4096) + 1 + usize::from(integer < 0)
}

/// Writes an integer, and returns its length.
///
/// # Safety
/// There is room for the text, and for at least 9 bytes.
#[inline(always)]
pub unsafe fn write_integer(integer: i64, out: *mut u8) -> usize {
    // SAFETY: the caller's promise.
    unsafe { *out = b'-' };
    let mut length = usize::from(integer < 0);
    let mut put = |(word, size): (u64, usize)| {
        // SAFETY: only the first word can reach past the text, and it starts at 0 or 1.
        unsafe { out.add(length).cast::<[u8; 8]>().write(word.to_le_bytes()) };
        length += size;
    };
    let all_digits = |number| (spread(number % NINE_DIGITS) | ZEROS, 8);
    let magnitude = integer.unsigned_abs();
    if magnitude < NINE_DIGITS {
        put(few_digits(magnitude));
    } else {
        let high = magnitude / NINE_DIGITS;
        if high < NINE_DIGITS {
            put(few_digits(high));
        } else {
            put(few_digits(high / NINE_DIGITS));
            put(all_digits(high));
        }
        put(all_digits(magnitude));
    }
    length
}

/// An integer written in decimal.
pub struct Decimal {
    bytes: [u8; Self::ROOM],
    length: usize,
}

impl Decimal {
    /// How many bytes [`Decimal::write`] may touch.
    pub const ROOM: usize = 24;

    #[inline]
    pub fn new(integer: i64) -> Self {
        let mut bytes = [0; Self::ROOM];
        let length = Self::write(integer, &mut bytes);
        Self { bytes, length }
    }

    /// Writes an integer at the start of `out`, and returns its length.
    #[inline]
    pub fn write(integer: i64, out: &mut [u8; Self::ROOM]) -> usize {
        // SAFETY: a sign and 19 digits are the most there can be.
        unsafe { write_integer(integer, out.as_mut_ptr()) }
    }

    #[inline]
    pub fn as_str(&self) -> &str {
        // SAFETY: `write` wrote that many ASCII characters.
        unsafe { core::str::from_utf8_unchecked(self.bytes.get_unchecked(..self.length)) }
    }
}

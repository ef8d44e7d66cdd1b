//! Big integers to and from digits. Decimal ones are found by halves.
//!
//! Nearly every program links both, since any sum may outgrow 64 bits and be printed. dashu's own conversions
//! serve every radix and every option of `core::fmt`, and would be a tenth of a small executable.

use alloc::string::String;
use alloc::vec::Vec;

use dashu_int::ops::{BitTest, DivRem, UnsignedAbs};
use dashu_int::{IBig, Sign, UBig};

use super::word::Decimal;

/// The most digits that always fit a signed word.
const WORD_DIGITS: usize = ZEROS.len();
const ZEROS: &str = "000000000000000000";

/// 10 to the power of [`WORD_DIGITS`], its square, the square of that and so on, until there are `enough`.
#[inline(never)]
fn powers(enough: &dyn Fn(&[UBig]) -> bool) -> Vec<UBig> {
    let mut powers = Vec::new();
    while !enough(&powers) {
        let next = powers.last().map_or(UBig::from_word(10_u64.pow(WORD_DIGITS as u32)), |last| last * last);
        powers.push(next);
    }
    powers
}

/// Appends the digits of an integer, after any `-`.
pub fn write_big(integer: &IBig, out: &mut String) {
    if integer.sign() == Sign::Negative {
        out.push('-');
    }
    let size = integer.unsigned_abs();
    let powers = powers(&|powers| powers.last().is_some_and(|last| 2 * (last.bit_len() - 1) >= size.bit_len()));
    write_part(size, &powers, false, out);
}

/// The digits of an integer without its sign, in a radix of 8, 10 or 16.
pub fn magnitude_in(radix: u32, integer: &IBig) -> String {
    let (size, width, mut digits) = (integer.unsigned_abs(), radix.ilog2() as usize, String::new());
    if radix == 10 {
        write_big(&size.into(), &mut digits);
        return digits;
    }
    let digit = |place: usize| (0..width).map(|bit| u32::from(size.bit(place * width + bit)) << bit).sum();
    digits.extend(
        (0..size.bit_len().div_ceil(width).max(1)).rev().filter_map(|place| char::from_digit(digit(place), radix)),
    );
    digits
}

/// The part is below the square of the last power. If it is `padded`, it gets all the digits that such a part can have.
fn write_part(part: UBig, powers: &[UBig], padded: bool, out: &mut String) {
    let Some((power, lower)) = powers.split_last() else {
        let word = Decimal::new(part.as_words().first().map_or(0, |&word| word as i64));
        out.push_str(ZEROS.get(word.as_str().len()..).filter(|_| padded).unwrap_or_default());
        return out.push_str(word.as_str());
    };
    let (high, low) = part.div_rem(power);
    let has_high = padded || !high.is_zero();
    if has_high {
        write_part(high, lower, padded, out);
    }
    write_part(low, lower, has_high, out);
}

/// The integer that ASCII digits spell, perhaps after a sign.
pub fn read_big(text: &str) -> IBig {
    let (sign, digits) = match text.as_bytes() {
        [b'-', digits @ ..] => (Sign::Negative, digits),
        [b'+', digits @ ..] | digits => (Sign::Positive, digits),
    };
    IBig::from_parts(sign, read_part(digits, &powers(&|powers| WORD_DIGITS << powers.len() >= digits.len())))
}

/// There are at most twice as many digits as the last power has zeros.
fn read_part(digits: &[u8], powers: &[UBig]) -> UBig {
    let Some((power, lower)) = powers.split_last() else {
        return UBig::from_word(digits.iter().fold(0, |word, digit| 10 * word + u64::from(digit & 15)));
    };
    match digits.split_at(digits.len().saturating_sub(WORD_DIGITS << lower.len())) {
        ([], low) => read_part(low, lower),
        (high, low) => &(&read_part(high, lower) * power) + &read_part(low, lower),
    }
}

#[cfg(test)]
mod tests {
    use alloc::string::ToString;

    use super::*;

    #[test]
    fn both_ways_agree_with_dashu_around_each_split() {
        let mut random = fastrand::Rng::with_seed(1);
        for length in (1..330).chain([575, 576, 577, 2304, 2305, 20_000]) {
            let scattered: String = (0..length).map(|_| random.digit(10)).collect();
            let sparse: String = (0..length).map(|_| if random.u8(..50) == 0 { '7' } else { '0' }).collect();
            for digits in [scattered, sparse, "9".repeat(length), "1".to_string() + &"0".repeat(length)] {
                let text = ["", "-", "+"][length % 3].to_string() + &digits;
                let (expected, mut written) = (text.parse::<IBig>().unwrap(), String::new());
                write_big(&expected, &mut written);
                assert_eq!((read_big(&text), written), (expected.clone(), expected.to_string()));
                for radix in [8, 10, 16] {
                    assert_eq!(
                        magnitude_in(radix, &expected),
                        (&expected).unsigned_abs().in_radix(radix as _).to_string()
                    );
                }
            }
        }
    }
}

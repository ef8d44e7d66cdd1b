//! Python's rules for integers of any size, over `dashu-int`.

use alloc::vec::Vec;
use core::cmp::Ordering;

use dashu_int::ops::{BitTest, DivRem, UnsignedAbs};
use dashu_int::{IBig, Sign, UBig};

/// The most bits an integer may have: over a billion decimal digits.
const MOST_BITS: u64 = 1 << 32;

/// Whether an integer of this many bits can be computed. `dashu-int` cannot report a failed
/// allocation, so for a large one this tries out the memory for the result and its workspace.
pub fn has_room(bits: u64) -> bool {
    bits < 1 << 23
        || bits <= MOST_BITS && {
            let mut probe = Vec::<u8>::new();
            let reserved = probe.try_reserve_exact(bits as usize).is_ok();
            core::hint::black_box(&probe);
            reserved
        }
}

/// The number of bits in the magnitude.
pub fn bits(x: &IBig) -> u64 {
    let words = x.as_sign_words().1;
    words.last().map_or(0, |top| words.len() as u64 * 64 - u64::from(top.leading_zeros()))
}

pub fn is_negative(x: &IBig) -> bool {
    x.sign() == Sign::Negative
}

/// The low 64 bits in two's complement.
pub fn low_bits(x: &IBig) -> u64 {
    let low = x.as_sign_words().1.first().copied().unwrap_or(0);
    if is_negative(x) { low.wrapping_neg() } else { low }
}

/// `a // b`, where `b` is not zero.
pub fn floor_div(a: &IBig, b: &IBig) -> IBig {
    if a.sign() == b.sign() {
        return short_quotient(a, b).map_or_else(|| a / b, IBig::from);
    }
    let (quotient, rest) = a.div_rem(b);
    if rest.is_zero() { quotient } else { quotient - IBig::ONE }
}

/// The whole part of `|a / b|` in constant time, if the leading bits of both decide it.
fn short_quotient(a: &IBig, b: &IBig) -> Option<u128> {
    let shift = bits(a).max(bits(b)).checked_sub(127)?;
    let top = |x: &IBig| {
        let word = |nth: usize| u128::from(x.as_sign_words().1.get(shift as usize / 64 + nth).copied().unwrap_or(0));
        (word(1) << 64 | word(0)) >> (shift % 64) | word(2) << 64 << (64 - shift % 64)
    };
    let (a, b) = (top(a), top(b));
    let most = (a + 1).checked_div(b)?;
    (a / (b + 1) == most).then_some(most)
}

/// `a % b`, where `b` is not zero.
pub fn modulo(a: &IBig, b: &IBig) -> IBig {
    let rest = a % b;
    if rest.is_zero() || a.sign() == b.sign() { rest } else { rest + b }
}

/// The nearest float, which is infinite if the integer is too large.
pub fn to_float(x: &IBig) -> f64 {
    if bits(x) > 1024 {
        return if is_negative(x) { f64::NEG_INFINITY } else { f64::INFINITY };
    }
    let (mantissa, exponent) = leading(x);
    libm::scalbn(mantissa, exponent as i32)
}

/// A float and a power of two whose product is the integer rounded to 53 bits.
pub fn leading(x: &IBig) -> (f64, u64) {
    let (top, lower) = match x.as_sign_words().1 {
        [lower @ .., next, top] => (u128::from(*top) << 64 | u128::from(*next), lower),
        words => (words.first().copied().unwrap_or(0).into(), &[][..]),
    };
    let mantissa = (top | u128::from(lower.iter().any(|&word| word != 0))) as f64;
    (if is_negative(x) { -mantissa } else { mantissa }, lower.len() as u64 * 64)
}

/// The integer that a finite float of at least 2^53 is.
pub fn from_float(x: f64) -> IBig {
    let (mantissa, exponent) = libm::frexp(x);
    IBig::from((mantissa * (1u64 << 53) as f64) as i64) << (exponent - 53) as usize
}

/// Compares an integer beyond 64 bits with a float, exactly.
pub fn compare_with_float(a: &IBig, b: f64) -> Option<Ordering> {
    if b.is_infinite() {
        return 0.0.partial_cmp(&b);
    }
    match to_float(a).partial_cmp(&b)? {
        Ordering::Equal => Some(a.cmp(&from_float(b))),
        order => Some(order),
    }
}

/// The float nearest to `a / b`, where `b` is not zero. It is infinite if that is too large.
pub fn ratio(a: &IBig, b: &IBig) -> f64 {
    let sign = if a.sign() == b.sign() { 1.0 } else { -1.0 };
    let difference = bits(a) as i64 - bits(b) as i64;
    if difference > 1025 {
        return sign * f64::INFINITY;
    }
    if a.is_zero() || difference < -1080 {
        return sign * 0.0;
    }
    // Keep two or three bits more than the result has room for, and note any beyond in the last.
    let shift = difference.max(-1021) - 55;
    let (a, b): (UBig, UBig) =
        (a.unsigned_abs() << (-shift).max(0) as usize, b.unsigned_abs() << shift.max(0) as usize);
    let (quotient, rest) = a.div_rem(b);
    let quotient = u64::try_from(quotient).unwrap_or(0) | u64::from(!rest.is_zero());
    let extra = if quotient >> 55 == 0 { 2 } else { 3 };
    let rounded = (quotient + (1 << (extra - 1)) - 1 + (quotient >> extra & 1)) >> extra;
    sign * libm::scalbn(rounded as f64, shift as i32 + extra)
}

/// The multiple of `10^zeros` nearest to `x + fraction`, ties to even. Only the sign of the
/// fraction, which is less than 1 in size, matters.
pub fn round(x: &IBig, fraction: f64, zeros: u64) -> IBig {
    if zeros > bits(x) {
        return IBig::ZERO;
    }
    let unit = IBig::from(10).pow(zeros as usize);
    let (quotient, rest) = (floor_div(x, &unit), modulo(x, &unit));
    let up = match (rest << 1).cmp(&unit) {
        Ordering::Equal if fraction == 0.0 => quotient.bit(0),
        Ordering::Equal => fraction > 0.0,
        order => order.is_gt(),
    };
    (quotient + IBig::from(up)) * unit
}

//! Floats in decimal: the shortest text that reads back, and exact rounding to some digits.

use alloc::format;
use alloc::string::String;
use core::iter::repeat_n;

use super::word::Decimal;

/// No float has more decimal digits than this, before or after the point.
const MOST_DIGITS: usize = 1100;

/// Hands Python's `repr(x)` to `write`, in pieces.
#[inline(always)]
pub fn shortest(x: f64, mut write: impl FnMut(&str)) {
    write_shortest(x, &mut write);
}

#[inline(never)]
fn write_shortest(x: f64, write: &mut dyn FnMut(&str)) {
    const MILLION: i64 = 1_000_000;
    if !x.is_finite() {
        return write(non_finite(x));
    }
    // Ryu is slowest for the commonest floats, those with few digits. No two numbers of up to 15 digits read as
    // the same float, so one that reads back is the shortest.
    let millionths = (x.abs() * MILLION as f64 + 0.5) as i64;
    if (1e-4..1e9).contains(&x.abs()) && millionths as f64 / MILLION as f64 == x.abs() {
        let [whole, fraction] = [millionths / MILLION, MILLION + millionths % MILLION].map(Decimal::new);
        let last = fraction.as_str().bytes().rposition(|digit| digit != b'0').unwrap_or(0);
        let places = fraction.as_str().get(1..last.max(1) + 1).unwrap_or("");
        return [if x < 0.0 { "-" } else { "" }, whole.as_str(), ".", places].into_iter().for_each(write);
    }
    let mut buffer = ryu::Buffer::new();
    let text = buffer.format_finite(x);
    // Ryu differs from Python in two ways: it writes exponents with no `+` and no padding, and it
    // writes the numbers from 1e-5 to 1e-4 without one.
    if (1e-5..1e-4).contains(&x.abs()) {
        let (sign, digits) = (if x < 0.0 { "-" } else { "" }, usize::from(x < 0.0) + "0.0000".len());
        let (first, rest) = (text.get(digits..=digits).unwrap_or(""), text.get(digits + 1..).unwrap_or(""));
        return [sign, first, if rest.is_empty() { "" } else { "." }, rest, "e-05"].into_iter().for_each(write);
    }
    let Some((mantissa, exponent)) =
        text.bytes().position(|byte| byte == b'e').and_then(|at| text.split_at_checked(at))
    else {
        return write(text);
    };
    let (mark, digits) = match exponent.as_bytes() {
        [_, b'-', _] => ("e-0", exponent.get(2..)),
        [_, b'-', ..] => ("e-", exponent.get(2..)),
        _ => ("e+", exponent.get(1..)),
    };
    [mantissa, mark, digits.unwrap_or("")].into_iter().for_each(write);
}

/// How Python spells an infinity or a NaN.
pub fn non_finite(x: f64) -> &'static str {
    match x {
        f64::INFINITY => "inf",
        f64::NEG_INFINITY => "-inf",
        _ => "nan",
    }
}

/// `|x| * 10^places` rounded exactly, ties to even, if that takes only machine integers.
pub fn scaled(x: f64, places: usize) -> Option<i64> {
    let (bits, scale) = (x.abs().to_bits(), 10u64.checked_pow(u32::try_from(places).ok()?)?);
    let shift = 1075u64.checked_sub(bits >> 52).filter(|&shift| shift > 0)?;
    if shift >= 128 {
        return Some(0);
    }
    let product = u128::from(bits << 12 >> 12 | 1 << 52) * u128::from(scale);
    let odd = product >> shift & 1;
    i64::try_from((product + (1 << (shift - 1)) - 1 + odd) >> shift).ok()
}

/// Appends `|x|`, which is finite, with this many digits after the point.
pub fn fixed(out: &mut String, x: f64, places: usize) {
    let Some(scaled) = scaled(x, places) else {
        out.push_str(&format!("{:.*}", places.min(MOST_DIGITS), x.abs()));
        return out.extend(repeat_n('0', places.saturating_sub(MOST_DIGITS)));
    };
    let buffer = Decimal::new(scaled);
    let digits = buffer.as_str();
    let (whole, fraction) = digits.split_at(digits.len().saturating_sub(places));
    out.push_str(if whole.is_empty() { "0" } else { whole });
    if places > 0 {
        out.push('.');
        out.extend(repeat_n('0', places - fraction.len()));
        out.push_str(fraction);
    }
}

/// Appends `|x|`, which is finite, as one digit and this many after the point, and returns the power
/// of ten that goes with them.
pub fn scientific(out: &mut String, x: f64, places: usize) -> i64 {
    let text = format!("{:.*e}", places.min(MOST_DIGITS), x.abs());
    let (digits, exponent) = text.split_once('e').unwrap_or_default();
    out.push_str(digits);
    out.extend(repeat_n('0', places.saturating_sub(MOST_DIGITS)));
    exponent.parse().unwrap_or(0)
}

/// The float nearest to `x`, which is finite, rounded to this many digits after the point.
pub fn round(x: f64, places: usize) -> f64 {
    match scaled(x, places) {
        // Both operands are exact, so the division rounds correctly.
        Some(scaled) if scaled < 1 << 53 => (scaled as f64 / 10u64.pow(places as u32) as f64).copysign(x),
        _ => format!("{x:.*}", places.min(MOST_DIGITS)).parse().unwrap_or(x),
    }
}

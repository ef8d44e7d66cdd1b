//! When two numbers of different kinds are equal, which dict keys and the comparisons must agree on.

use alloc::borrow::Cow;
use core::cmp::Ordering;

use super::{Big, Large, Value, View};
use crate::big;

/// How two numbers or booleans compare, exactly; `None` for a NaN or anything else.
pub fn compare(a: &Value, b: &Value) -> Option<Ordering> {
    let with_float = |integer: &Value, float: f64| match integer.view() {
        View::Big(integer) => big::compare_with_float(&integer.get(), float),
        _ => {
            let integer = integer.as_index()?;
            // Rounding the integer keeps any order but a tie, and then the float is whole.
            let tie = || if float < i64::MAX as f64 { integer.cmp(&(float as i64)) } else { Ordering::Less };
            Some((integer as f64).partial_cmp(&float)?.then_with(tie))
        }
    };
    match (a.view(), b.view()) {
        (View::Int(a), View::Int(b)) => Some(a.cmp(&b)),
        (View::Float(a), View::Float(b)) => a.partial_cmp(&b),
        (_, View::Float(b)) => with_float(a, b),
        (View::Float(a), _) => with_float(b, a).map(Ordering::reverse),
        _ => Some(integer_of(a)?.cmp(&integer_of(b)?)),
    }
}

/// A word that is the same for equal numbers. Only floats and big integers that equal no 64-bit
/// integer are asked for.
pub fn hash(number: &Value) -> u64 {
    match number.view() {
        // A float has 53 bits.
        View::Big(Large::High(word)) if word.trailing_zeros() < u64::BITS - f64::MANTISSA_DIGITS => word,
        View::Big(Large::High(word)) => (word as f64).to_bits(),
        View::Big(Large::Boxed(integer)) => {
            let (sign, words) = integer.as_sign_words();
            let span = || big::bits(integer) - integer.trailing_zeros().unwrap_or(0) as u64;
            if words.len() <= 16 && span() <= f64::MANTISSA_DIGITS.into() {
                return big::to_float(integer).to_bits();
            }
            words.iter().fold(sign as u64, |hash, word| (hash.rotate_left(29) ^ word).wrapping_mul(0x9e3779b97f4a7c15))
        }
        _ => number.as_float().map_or(0, f64::to_bits),
    }
}

/// The value as a big integer, if it is an integer or a boolean. A small one allocates nothing.
#[inline]
pub fn integer_of(value: &Value) -> Option<Cow<'_, Big>> {
    match value.view() {
        View::Big(integer) => Some(integer.get()),
        _ => value.as_index().map(|integer| Cow::Owned(integer.into())),
    }
}

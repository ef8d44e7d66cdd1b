//! `exp`, `log`, `pow`, `sin`, `cos` and `tan` of floats.
//!
//! Programs print every digit of a float, so the last bit shows. The `libm` crate gets it wrong for
//! several inputs in a hundred, and the correctly rounded crates need `std`. These functions look
//! up a table and carry about 68 bits in a [`double_double::DoubleDouble`] until one final rounding, which agrees
//! with the C library under CPython except where that is itself off by a hair.
//!
//! They use only IEEE addition, multiplication and division, never a fused multiply-add, so every
//! CPU gives the same bits. The tables are computed while the runtime is compiled.

mod double_double;
mod exponential;
mod quick_sine;
mod trigonometric;

pub use exponential::{exp, log, pow, quick_pow};
pub use trigonometric::{cos, sin, tan};

/// The integer nearest to `x`, which is far below 2^51, as a float and as an integer.
#[inline]
fn nearest(x: f64) -> (f64, i32) {
    const SHIFT: f64 = (3u64 << 51) as f64;
    let shifted = x + SHIFT;
    (shifted - SHIFT, shifted.to_bits() as i32)
}

/// The polynomial with these coefficients, lowest power first.
#[inline]
fn polynomial<const N: usize>(x: f64, coefficients: [f64; N]) -> f64 {
    coefficients.into_iter().rev().reduce(|sum, coefficient| sum * x + coefficient).unwrap_or(0.0)
}

/// 2 to a power in the range of normal floats.
#[inline]
const fn power_of_two(exponent: i32) -> f64 {
    f64::from_bits(((1023 + exponent) as u64) << 52)
}

//! `sin`, `cos` and `tan` of finite angles.

use core::f64::consts::{FRAC_2_PI, FRAC_PI_2};

use super::double_double::DoubleDouble;
use super::quick_sine::quick_sine;
use super::{nearest, polynomial, power_of_two};

const STEPS_PER_RADIAN: f64 = 64.0;
/// Enough steps for an eighth of a turn.
const STEPS: usize = 52;
/// Below this, an angle is its own sine and tangent.
const TINY: f64 = power_of_two(-27);

/// The sine and cosine of each step.
static CIRCLE: [(DoubleDouble, DoubleDouble); STEPS] = {
    let one = DoubleDouble::of(1.0);
    let mut table = [(one, one); STEPS];
    let mut i = 0;
    while i < STEPS {
        let x = i as f64 / STEPS_PER_RADIAN;
        let (mut sine, mut cosine, mut n) = (one, one, 28.0);
        while n > 0.0 {
            sine = one.plus(sine.times(DoubleDouble::of(-x * x)).over(DoubleDouble::of(n * (n + 1.0))));
            cosine = one.plus(cosine.times(DoubleDouble::of(-x * x)).over(DoubleDouble::of(n * (n - 1.0))));
            n -= 2.0;
        }
        table[i] = (sine.times(DoubleDouble::of(x)), cosine);
        i += 1;
    }
    table
};

#[inline]
pub fn sin(x: f64) -> f64 {
    if x.abs() < TINY { x } else { quick_sine(x, 0).unwrap_or_else(|| careful_sine(x, 0)) }
}

#[inline]
pub fn cos(x: f64) -> f64 {
    quick_sine(x, 1).unwrap_or_else(|| careful_sine(x, 1))
}

/// The sine of an angle and some quarter turns.
#[inline(never)]
fn careful_sine(x: f64, more: i32) -> f64 {
    let (quarters, rest) = reduce(x);
    sine(quarters + more, rest).high
}

pub fn tan(x: f64) -> f64 {
    if x.abs() < TINY {
        return x;
    }
    let (quarters, rest) = reduce(x);
    sine(quarters, rest).over(sine(quarters + 1, rest)).high
}

/// The sine of some quarter turns and at most an eighth more or less.
fn sine(quarters: i32, rest: DoubleDouble) -> DoubleDouble {
    let (steps, step) = nearest(rest.high * STEPS_PER_RADIAN);
    let (sine, cosine) = CIRCLE[(step.unsigned_abs() as usize).min(STEPS - 1)];
    let sine = if step < 0 { sine.negated() } else { sine };
    let (value, slope) = if quarters & 1 == 0 { (sine, cosine) } else { (cosine, sine.negated()) };

    // value * cos(t) + slope * sin(t), for the small angle t + rest.low past the step.
    let t = rest.high - steps / STEPS_PER_RADIAN;
    let square = t * t;
    let cosine_excess = square * polynomial(square, [-0.5, 1.0 / 24.0, -1.0 / 720.0, 1.0 / 40320.0]) - t * rest.low;
    let sine_excess = t * square * polynomial(square, [-1.0 / 6.0, 1.0 / 120.0, -1.0 / 5040.0]) + rest.low;
    let linear = DoubleDouble::product(slope.high, t);
    let sum = DoubleDouble::ordered_sum(value.high, linear.high);
    let low = sum.low + linear.low + value.low + slope.low * t + slope.high * sine_excess + value.high * cosine_excess;
    let result = DoubleDouble::ordered_sum(sum.high, low);
    if quarters & 2 == 0 { result } else { result.negated() }
}

/// The nearest number of quarter turns (right modulo 4), and the angle left over.
#[inline]
fn reduce(x: f64) -> (i32, DoubleDouble) {
    /// Pi/2 in parts, of which the first three are short enough to multiply exactly.
    const QUARTER: [f64; 4] = [1.5707963267341256, 6.077100506303966e-11, 2.0222662487111665e-21, 8.4784276603689e-32];

    if x.abs() > 1e6 {
        let (quarters, rest) = reduce_large(x.abs());
        return if x < 0.0 { (-quarters, rest.negated()) } else { (quarters, rest) };
    }
    let (turns, quarters) = nearest(x * FRAC_2_PI);
    let first = DoubleDouble::sum(x - turns * QUARTER[0], -turns * QUARTER[1]);
    let second = DoubleDouble::sum(first.high, -turns * QUARTER[2]);
    (quarters, DoubleDouble::ordered_sum(second.high, first.low + second.low - turns * QUARTER[3]))
}

/// Multiplies by just those bits of 2/pi that can affect the last two whole bits and the fraction.
#[cold]
fn reduce_large(x: f64) -> (i32, DoubleDouble) {
    /// The bits of 2/pi, from 64 places before the point.
    #[rustfmt::skip]
    static BITS: [u64; 20] = [
        0, 0xa2f9836e4e441529, 0xfc2757d1f534ddc0, 0xdb6295993c439041, 0xfe5163abdebbc561,
        0xb7246e3a424dd2e0, 0x06492eea09d1921c, 0xfe1deb1cb129a73e, 0xe88235f52ebb4484, 0xe99c7026b45f7e41,
        0x3991d639835339f4, 0x9c845f8bbdf9283b, 0x1ff897ffde05980f, 0xef2f118b5a0a6d1f, 0x6d367ecf27cb09b7,
        0x4f463f669e5fea2d, 0x7527bac7ebe5f17b, 0x3d0739f78a5292ea, 0x6bfb5fb11f8d5d08, 0x56033046fc7b6bab,
    ];
    const QUARTER: DoubleDouble = DoubleDouble { high: FRAC_PI_2, low: 6.123233995736766e-17 };

    let mantissa = u128::from(x.to_bits() << 12 >> 12 | 1 << 52);
    let first_bit = (x.to_bits() >> 52) as usize + 62 - 1075;
    let product = |word: usize| {
        let at = first_bit / 64 + word;
        mantissa * ((u128::from(BITS[at]) << 64 | u128::from(BITS[at + 1])) << (first_bit % 64) >> 64)
    };
    // In units of 2^-128 of a whole turn.
    let angle = (product(0) << 64).wrapping_add(product(1)).wrapping_add(product(2) >> 64);
    let quarters = (angle.wrapping_add(1 << 125) >> 126) as i32;
    let fraction = (angle << 2) as i128 >> 2;
    let high = fraction as f64;
    let rest = DoubleDouble { high, low: (fraction - high as i128) as f64 };
    (quarters, rest.times(DoubleDouble::of(power_of_two(-126))).times(QUARTER))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_first_try_mostly_succeeds_and_then_agrees() {
        let (mut random, mut answered, tries) = (fastrand::Rng::with_seed(1), 0, 2_000_000);
        for turn in 0..tries {
            let near_a_zero =
                f64::from(random.i32(-500..500)) * FRAC_PI_2 + random.f64() * power_of_two(-random.i32(1..30));
            let anywhere = (random.f64() - 0.5) * power_of_two(random.i32(-8..11));
            let (x, quarters) = (if turn % 10 == 0 { near_a_zero } else { anywhere }, random.usize(0..2));
            if let Some(quick) = quick_sine(x, quarters) {
                assert_eq!(quick, careful_sine(x, quarters as i32), "{x:e} and {quarters} quarters");
                answered += 1;
            }
        }
        assert!(answered > tries / 100 * 95, "{answered}");
    }
}

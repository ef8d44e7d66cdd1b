//! A first try at `sin` and `cos`, in a third of the time.
//!
//! It carries about 64 bits, and gives a result only where an error four times as large would round the same way. That
//! leaves about one angle in a hundred, and those that are large or very near a zero.

use core::f64::consts::PI;

use super::double_double::DoubleDouble;
use super::{nearest, polynomial, power_of_two};

/// How many steps make a turn.
const STEPS: usize = 256;
const QUARTER: usize = STEPS / 4;
/// A step in two parts. The first has 37 bits, so its multiples are exact.
const STEP: [f64; 2] = [0.024543692606130207, 4.005225236866436e-14];
/// Up to this size an angle has fewer than 2¹⁵ steps, and what is left of it is right to 2⁻⁷⁸.
const LARGEST: f64 = 800.0;

/// The sine of each step.
static SINES: [DoubleDouble; STEPS] = {
    let (one, mut table) = (DoubleDouble::of(1.0), [DoubleDouble::of(0.0); STEPS]);
    let step = DoubleDouble { high: PI / 128.0, low: 1.2246467991473532e-16 / 128.0 };
    let mut i = 1;
    while i <= QUARTER {
        let x = step.times(DoubleDouble::of(i as f64));
        let (mut series, mut n) = (one, 36.0);
        while n > 0.0 {
            series = one.plus(series.times(x.times(x).negated()).over(DoubleDouble::of(n * (n + 1.0))));
            n -= 2.0;
        }
        let sine = series.times(x);
        (table[i], table[2 * QUARTER - i]) = (sine, sine);
        (table[2 * QUARTER + i], table[STEPS - i]) = (sine.negated(), sine.negated());
        i += 1;
    }
    table
};

/// The sine of an angle and some quarter turns, correctly rounded, unless that is not certain.
#[inline(always)]
pub fn quick_sine(x: f64, quarters: usize) -> Option<f64> {
    let (steps, step) = nearest(x * (128.0 / PI));
    let step = (step as usize).wrapping_add(quarters * QUARTER);
    let (value, slope) = (SINES[step % STEPS], SINES[step.wrapping_add(QUARTER) % STEPS]);
    let rest = DoubleDouble::ordered_sum(x - steps * STEP[0], -steps * STEP[1]);

    // value * cos(t) + slope * sin(t), of which the product of the first bits of the slope and of t is exact.
    let (t, square) = (rest.high, rest.high * rest.high);
    let (slope_parts, t_parts) = (DoubleDouble::halves(slope.high), DoubleDouble::halves(t));
    let sum = DoubleDouble::ordered_sum(value.high, slope_parts.high * t_parts.high);
    let linear = slope_parts.high * (t_parts.low + rest.low) + (slope_parts.low + slope.low) * t;
    let of_sine = slope.high * t * square * polynomial(square, [-1.0 / 6.0, 1.0 / 120.0, -1.0 / 5040.0]);
    let of_cosine = value.high * square * polynomial(square, [-0.5, 1.0 / 24.0, -1.0 / 720.0]);
    let low = sum.low + value.low + linear + of_sine + of_cosine;

    let error = sum.high.abs() * power_of_two(-61) + power_of_two(-75);
    let [above, below] = [sum.high + (low + error), sum.high + (low - error)];
    (above == below && x.abs() <= LARGEST).then_some(above)
}

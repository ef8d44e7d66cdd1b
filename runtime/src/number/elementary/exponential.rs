//! `exp`, `log` and `pow`.

use core::f64::consts::{LN_2, LOG2_E};

use super::double_double::DoubleDouble;
use super::{nearest, polynomial, power_of_two};

const STEPS: usize = 128;
const LOG_TWO: DoubleDouble = DoubleDouble { high: LN_2, low: 2.3190468138462996e-17 };

/// For each `i`: `2^(i / STEPS)` rounded, and the relative error of that rounding.
static POWERS: [(f64, f64); STEPS] = {
    let mut table = [(0.0, 0.0); STEPS];
    let mut i = 0;
    while i < STEPS {
        let x = LOG_TWO.times(DoubleDouble::of(i as f64 / STEPS as f64));
        let (mut sum, mut n) = (DoubleDouble::of(1.0), 25.0);
        while n > 0.0 {
            sum = DoubleDouble::of(1.0).plus(sum.times(x).over(DoubleDouble::of(n)));
            n -= 1.0;
        }
        table[i] = (sum.high, sum.low / sum.high);
        i += 1;
    }
    table
};

/// `log` scales its argument to between this many steps and twice as many.
const FIRST_STEP: usize = 91;

/// For each step: a number of few bits near its reciprocal, and minus the logarithm of that.
static RECIPROCALS: [(f64, DoubleDouble); FIRST_STEP + 1] = {
    let mut table = [(0.0, DoubleDouble::of(0.0)); FIRST_STEP + 1];
    let mut i = 0;
    while i <= FIRST_STEP {
        let reciprocal = ((512 * STEPS + (FIRST_STEP + i) / 2) / (FIRST_STEP + i)) as f64 / 512.0;
        // -log(r) = 2 atanh((1 - r) / (1 + r))
        let x = DoubleDouble::of(1.0 - reciprocal).over(DoubleDouble::of(1.0 + reciprocal));
        let (mut sum, mut n) = (DoubleDouble::of(0.0), 41.0);
        while n > 0.0 {
            sum = DoubleDouble::of(2.0).over(DoubleDouble::of(n)).plus(sum.times(x).times(x));
            n -= 2.0;
        }
        table[i] = (reciprocal, sum.times(x));
        i += 1;
    }
    table
};

pub fn exp(x: f64) -> f64 {
    exp_of_pair(DoubleDouble::of(x))
}

/// The natural logarithm of a number above zero.
pub fn log(x: f64) -> f64 {
    if x.is_finite() { log_as_pair(x).high } else { x }
}

/// A square or a square root by one instruction, where that must give what [`pow`] does. CPython's
/// power is not always correctly rounded, so a result close to halfway between two floats is refused.
#[inline]
pub fn quick_pow(base: f64, exponent: f64) -> Option<f64> {
    const MARGIN: f64 = 1.04;
    let power = if !(1e-30..1e30).contains(&base.abs()) {
        return None;
    } else if exponent == 2.0 {
        DoubleDouble::product(base, base)
    } else if exponent == 0.5 && base > 0.0 {
        let root = libm::sqrt(base);
        let square = DoubleDouble::product(root, root);
        DoubleDouble { high: root, low: ((base - square.high) - square.low) / (2.0 * root) }
    } else {
        return None;
    };
    (power.high + power.low * MARGIN == power.high).then_some(power.high)
}

/// A finite base above zero to a finite power.
pub fn pow(base: f64, exponent: f64) -> f64 {
    let log = log_as_pair(base);
    let product = DoubleDouble::product(log.high, exponent);
    exp_of_pair(DoubleDouble { high: product.high, low: product.low + log.low * exponent })
}

#[inline]
fn exp_of_pair(x: DoubleDouble) -> f64 {
    /// `log(2) / STEPS`; the high part is short enough to multiply exactly.
    const STEP: DoubleDouble = DoubleDouble { high: 0.005415212348111709, low: 1.2864023111638346e-14 };
    /// The best cubic for `(exp(r) - 1 - r) / r^2` within half a step.
    const CUBIC: [f64; 4] = [0.49999999999996786, 0.16666666666665886, 0.0416666808410674, 0.008333335853059549];

    if x.high.abs() > 750.0 {
        return if x.high < 0.0 { 0.0 } else { f64::INFINITY };
    }
    let (steps, count) = nearest(x.high * (LOG2_E * STEPS as f64));
    let r = (x.high - steps * STEP.high) - steps * STEP.low + x.low;
    let (power, correction) = POWERS[count as usize % STEPS];
    let square = r * r;
    let excess = (correction + r) + square * (CUBIC[0] + r * CUBIC[1]) + square * square * (CUBIC[2] + r * CUBIC[3]);
    let product = DoubleDouble::product(power, excess);
    let sum = DoubleDouble::ordered_sum(power, product.high);
    let (low, exponent) = (sum.low + product.low, count >> STEPS.ilog2());
    if exponent.abs() < 1022 {
        (sum.high + low) * power_of_two(exponent)
    } else {
        scale_to_extreme(DoubleDouble { high: sum.high, low }, exponent)
    }
}

/// `x * 2^exponent` where that may overflow or be subnormal, rounded once.
#[cold]
fn scale_to_extreme(x: DoubleDouble, exponent: i32) -> f64 {
    if exponent > 0 {
        return (x.high + x.low) * power_of_two(exponent - 1000) * power_of_two(1000);
    }
    let scale = power_of_two(exponent + 1022);
    let (high, low) = (x.high * scale, x.low * scale);
    // Adding 1 leaves exactly the bits that a subnormal has.
    let offset = if high < 1.0 { 1.0 } else { 0.0 };
    let sum = DoubleDouble::ordered_sum(offset, high);
    ((sum.high + (sum.low + low)) - offset) * f64::MIN_POSITIVE
}

#[inline]
fn log_as_pair(x: f64) -> DoubleDouble {
    /// `log(2)`; the high part is short enough to multiply exactly.
    const OCTAVE: DoubleDouble = DoubleDouble { high: 0.6931471805598903, low: 5.497923018708371e-14 };
    const LOWEST: u64 = (FIRST_STEP as f64 / STEPS as f64).to_bits();

    let bits =
        if x < f64::MIN_POSITIVE { (x * power_of_two(52)).to_bits().wrapping_sub(52 << 52) } else { x.to_bits() };
    let exponent = bits.wrapping_sub(LOWEST) as i64 >> 52;
    let scaled = f64::from_bits(bits.wrapping_sub((exponent << 52) as u64));
    let step = nearest(scaled * STEPS as f64).1 as usize;
    let (reciprocal, offset) = RECIPROCALS[(step - FIRST_STEP).min(FIRST_STEP)];

    // What remains is log(1 + r), for a small r that is known exactly.
    let halves = DoubleDouble::halves(scaled);
    let r = DoubleDouble::sum(halves.high * reciprocal - 1.0, halves.low * reciprocal);
    let square = DoubleDouble::product(r.high, r.high);
    let odd = polynomial(square.high, [1.0 / 3.0, 1.0 / 5.0, 1.0 / 7.0, 1.0 / 9.0]);
    let even = polynomial(square.high, [1.0 / 4.0, 1.0 / 6.0, 1.0 / 8.0, 1.0 / 10.0]);
    let tail = square.high * r.high * (odd - r.high * even) + r.low * (1.0 - r.high + square.high);

    let octaves = exponent as f64;
    let whole = DoubleDouble::ordered_sum(octaves * OCTAVE.high, offset.high);
    let linear = DoubleDouble::sum(whole.high, r.high);
    let sum = DoubleDouble::ordered_sum(linear.high, -0.5 * square.high);
    let low = (octaves * OCTAVE.low + offset.low) + whole.low + linear.low + sum.low - 0.5 * square.low;
    DoubleDouble::ordered_sum(sum.high, low + tail)
}

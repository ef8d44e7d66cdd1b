//! The arithmetic operators.

use xppc_abi::Core;

use super::{elementary, finite, float_of, format, integer_of, make_room, pos, too_many_digits, unsupported, wide_of};
use crate::{Big, Result, Value, View, big};

/// One operator, for each kind of operands.
struct Operator<S, W, B, F> {
    prim: Core,
    verb: &'static str,
    /// Gives `None` to pass the operands on to `wide`, which can pass them on to `big`.
    small: S,
    wide: W,
    big: B,
    float: F,
}

impl<S, W, B, F> Operator<S, W, B, F>
where
    S: Fn(i64, i64) -> Option<Value>,
    W: Fn(i128, i128) -> Option<i128>,
    B: Fn(&Big, &Big) -> Result<Value>,
    F: Fn(f64, f64) -> Result<f64>,
{
    #[inline(always)]
    fn apply(self, a: &Value, b: &Value) -> Result<Value> {
        if let (Some(a), Some(b)) = (a.as_index(), b.as_index()) {
            if let Some(result) = (self.small)(a, b) {
                return Ok(result);
            }
        } else if let (Some(a), Some(b)) = (machine_float(a), machine_float(b)) {
            return (self.float)(a, b).map(Value::from);
        }
        self.apply_wide(a, b)
    }

    #[inline(never)]
    fn apply_wide(self, a: &Value, b: &Value) -> Result<Value> {
        if let (Some(a), Some(b)) = (wide_of(a), wide_of(b))
            && let Some(result) = (self.wide)(a, b)
        {
            return Ok(Value::wide(result));
        }
        self.apply_rare(a, b)
    }

    #[inline(never)]
    fn apply_rare(self, a: &Value, b: &Value) -> Result<Value> {
        if let (Some(a), Some(b)) = (integer_of(a), integer_of(b)) {
            (self.big)(&a, &b)
        } else if let (Some(a), Some(b)) = (float_of(a), float_of(b)) {
            (self.float)(a?, b?).map(Value::from)
        } else {
            unsupported(self.prim, self.verb, &[a, b])
        }
    }
}

#[inline(always)]
fn machine_float(value: &Value) -> Option<f64> {
    value.as_float().or_else(|| Some(value.as_index()? as f64))
}

/// The sum of two numbers.
#[inline]
pub fn add(a: &Value, b: &Value) -> Result<Value> {
    Operator {
        prim: Core::Add,
        verb: "add",
        small: |a: i64, b| a.checked_add(b).map(Value::from),
        wide: i128::checked_add,
        big: |a: &Big, b: &Big| Ok((a + b).into()),
        float: |a, b| Ok(a + b),
    }
    .apply(a, b)
}

#[inline]
pub fn sub(a: &Value, b: &Value) -> Result<Value> {
    Operator {
        prim: Core::Sub,
        verb: "subtract",
        small: |a: i64, b| a.checked_sub(b).map(Value::from),
        wide: i128::checked_sub,
        big: |a: &Big, b: &Big| Ok((a - b).into()),
        float: |a, b| Ok(a - b),
    }
    .apply(a, b)
}

/// The product of two numbers.
#[inline]
pub fn mul(a: &Value, b: &Value) -> Result<Value> {
    Operator {
        prim: Core::Mul,
        verb: "multiply",
        small: |a: i64, b| a.checked_mul(b).map(Value::from),
        wide: i128::checked_mul,
        big: |a: &Big, b: &Big| make_room(big::bits(a) + big::bits(b)).map(|()| (a * b).into()),
        float: |a, b| Ok(a * b),
    }
    .apply(a, b)
}

#[inline]
pub fn div(a: &Value, b: &Value) -> Result<Value> {
    let is_exact = |integer: i64| integer.unsigned_abs() <= 1 << f64::MANTISSA_DIGITS;
    Operator {
        prim: Core::Div,
        verb: "divide",
        small: |a, b| (is_exact(a) && is_exact(b) && b != 0).then(|| (a as f64 / b as f64).into()),
        wide: |_, _| None,
        big: |a: &Big, b: &Big| Ok(finite(big::ratio(a, divisor(b)?), "the quotient")?.into()),
        float: |a, b| Ok(a / float_divisor(b)?),
    }
    .apply(a, b)
}

pub fn div_exact(a: &Value, b: &Value) -> Result<Value> {
    let divides = integer_of(a).is_some() && integer_of(b).is_some() && modulo(a, b)?.as_int() == Some(0);
    if divides { floor_div(a, b) } else { div(a, b) }
}

#[inline]
pub fn floor_div(a: &Value, b: &Value) -> Result<Value> {
    Operator {
        prim: Core::FloorDiv,
        verb: "divide",
        small: |a: i64, b| Some((a.checked_div(b)? - i64::from(a % b != 0 && a ^ b < 0)).into()),
        wide: |a: i128, b| (b > 0).then(|| a.div_euclid(b)),
        big: |a: &Big, b: &Big| Ok(big::floor_div(a, divisor(b)?).into()),
        float: |a, b| Ok(float_floor_div(a, float_divisor(b)?)),
    }
    .apply(a, b)
}

/// The remainder, which has the divisor's sign, or a string with the second value formatted into it.
#[inline]
pub fn modulo(a: &Value, b: &Value) -> Result<Value> {
    if let Some(template) = a.as_str()
        && !matches!(b.view(), View::Foreign(_))
    {
        return format::format(template, b).map(Value::from);
    }
    Operator {
        prim: Core::Mod,
        verb: "take the remainder of",
        small: |a: i64, b| a.checked_rem(b).map(|rest| if rest != 0 && rest ^ b < 0 { rest + b } else { rest }.into()),
        wide: |a: i128, b| (b > 0).then(|| if b & (b - 1) == 0 { a & (b - 1) } else { a.rem_euclid(b) }),
        big: |a: &Big, b: &Big| Ok(big::modulo(a, divisor(b)?).into()),
        float: |a, b| Ok(float_modulo(a, float_divisor(b)?)),
    }
    .apply(a, b)
}

pub fn pow(a: &Value, b: &Value) -> Result<Value> {
    Operator {
        prim: Core::Pow,
        verb: "take the power of",
        small: |a: i64, b: i64| a.checked_pow(b.try_into().ok()?).map(Value::from),
        wide: |_, _| None,
        big: integer_pow,
        float: float_pow,
    }
    .apply(a, b)
}

pub fn neg(a: &Value) -> Result<Value> {
    if let Some(negated) = a.as_index().and_then(i64::checked_neg) {
        Ok(negated.into())
    } else if let Some(float) = a.as_float() {
        Ok((-float).into())
    } else {
        integer_of(a).map_or_else(|| unsupported(Core::Neg, "negate", &[a]), |integer| Ok((-&*integer).into()))
    }
}

pub fn abs(a: &Value) -> Result<Value> {
    match (a.as_float(), integer_of(a)) {
        (Some(float), _) => Ok(float.abs().into()),
        (_, Some(integer)) if big::is_negative(&integer) => neg(a),
        (_, Some(_)) => pos(a),
        _ => unsupported(Core::Abs, "take the absolute value of", &[a]),
    }
}

fn divisor(integer: &Big) -> Result<&Big> {
    if integer.is_zero() { fail!("division by zero") } else { Ok(integer) }
}

#[inline]
fn float_divisor(float: f64) -> Result<f64> {
    if float == 0.0 { fail!("division by zero") } else { Ok(float) }
}

fn float_modulo(a: f64, b: f64) -> f64 {
    match libm::fmod(a, b) {
        0.0 => 0f64.copysign(b),
        rest if (rest < 0.0) != (b < 0.0) => rest + b,
        rest => rest,
    }
}

/// Goes by the exact remainder, because `a / b` can round up to a whole number.
fn float_floor_div(a: f64, b: f64) -> f64 {
    let rest = libm::fmod(a, b);
    let quotient = (a - rest) / b - f64::from(rest != 0.0 && (rest < 0.0) != (b < 0.0));
    let whole = libm::floor(quotient);
    if quotient == 0.0 { 0f64.copysign(a / b) } else { whole + f64::from(quotient - whole > 0.5) }
}

fn integer_pow(base: &Big, exponent: &Big) -> Result<Value> {
    if big::is_negative(exponent) {
        let float = |integer| finite(big::to_float(integer), "the integer");
        return float_pow(float(base)?, float(exponent)?).map(Value::from);
    }
    if big::bits(base) <= 1 && !exponent.is_zero() {
        return Ok(base.pow(2 - (big::low_bits(exponent) & 1) as usize).into());
    }
    let exponent = usize::try_from(exponent).map_err(|_| too_many_digits())?;
    let (mantissa, shift) = big::leading(base);
    let bits_each = elementary::log(mantissa.abs().max(1.0)) * core::f64::consts::LOG2_E + shift as f64;
    make_room((bits_each * exponent as f64) as u64)?;
    Ok(base.pow(exponent).into())
}

fn float_pow(base: f64, exponent: f64) -> Result<f64> {
    if let Some(power) = elementary::quick_pow(base, exponent) {
        return Ok(power);
    }
    if exponent == 0.0 || base == 1.0 {
        return Ok(1.0);
    }
    if base.is_nan() || exponent.is_nan() {
        return Ok(f64::NAN);
    }
    let size = base.abs();
    let limit = if (size > 1.0) == (exponent > 0.0) { f64::INFINITY } else { 0.0 };
    if exponent.is_infinite() {
        return Ok(if size == 1.0 { 1.0 } else { limit });
    }
    let parity = if base.is_sign_negative() { libm::fmod(exponent.abs(), 2.0) } else { 0.0 };
    let magnitude = if size == 0.0 && exponent < 0.0 {
        return fail!("zero cannot be raised to a negative power");
    } else if size == 0.0 || size.is_infinite() {
        limit
    } else if parity == 0.0 || parity == 1.0 {
        finite(elementary::pow(size, exponent), "the power")?
    } else {
        return fail!("a negative number to a fractional power is complex");
    };
    Ok(if parity == 1.0 { -magnitude } else { magnitude })
}

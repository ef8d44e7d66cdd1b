//! The functions of the `math` package that give floats, with their domains.

use core::f64::consts::LN_2;

use super::{elementary, finite, float_of};
use crate::show::Repr;
use crate::value::Large;
use crate::{Result, Value, View, big};

/// The argument as a float, if `allowed` accepts it.
#[inline(always)]
fn argument(name: &str, value: &Value, wanted: &str, allowed: impl Fn(f64) -> bool) -> Result<f64> {
    match float_of(value).transpose()? {
        Some(float) if float.is_nan() || allowed(float) => Ok(float),
        _ => fail!("math.", name, " wants ", wanted, ", not ", Repr(value)),
    }
}

pub fn sqrt(a: &Value) -> Result<f64> {
    argument("sqrt", a, "a number of zero or more", |x| x >= 0.0).map(libm::sqrt)
}

pub fn exp(a: &Value) -> Result<f64> {
    match argument("exp", a, "a number", |_| true)? {
        f64::INFINITY => Ok(f64::INFINITY),
        x => finite(elementary::exp(x), "the result of math.exp"),
    }
}

/// The natural logarithm, of an integer too large for a float too.
pub fn log(a: &Value) -> Result<f64> {
    if let View::Big(Large::Boxed(integer)) = a.view()
        && big::to_float(integer) == f64::INFINITY
    {
        let (leading, shift) = big::leading(integer);
        let (mantissa, exponent) = libm::frexp(leading);
        return Ok(elementary::log(mantissa) + LN_2 * (shift as f64 + f64::from(exponent)));
    }
    argument("log", a, "a number above zero", |x| x > 0.0).map(elementary::log)
}

pub fn sin(a: &Value) -> Result<f64> {
    argument("sin", a, "a finite number", f64::is_finite).map(elementary::sin)
}

pub fn cos(a: &Value) -> Result<f64> {
    argument("cos", a, "a finite number", f64::is_finite).map(elementary::cos)
}

pub fn tan(a: &Value) -> Result<f64> {
    argument("tan", a, "a finite number", f64::is_finite).map(elementary::tan)
}

//! The primitives behind statements: printing, counting passes, raising and catching.

use core::convert::Infallible;

use super::clamped;
use crate::io::print::write_values;
use crate::{Result, Value, value};

#[inline]
pub fn print(values: &[Value]) -> Result<()> {
    write_values(values, Some(b'\n'))
}

pub fn passes(times: &Value) -> Result<i64> {
    let count =
        clamped(times).ok_or_else(|| raise!("the number of repeats must be an integer, not ", times.describe()));
    Ok(count?.max(0))
}

pub fn fail(message: &Value) -> Result<Infallible> {
    fail!(message)
}

pub fn too_deep() -> Result<Infallible> {
    fail!("recursion is too deep")
}

/// There is nothing to forget: the next error overwrites this one.
pub fn catch() {}

pub fn is_unset(value: &Value) -> bool {
    value.is_unset()
}

pub fn settle(value: &mut Value) -> Value {
    value.take().settled()
}

pub fn require(value: &Value, name: &Value) -> Result<()> {
    if value.is_unset() { fail!("the variable '", name, "' is not defined") } else { Ok(()) }
}

pub fn collect_cycles() {
    value::enable_collection();
}

//! What a program learns from, and does to, the world around it.

use core::cell::Cell;

use super::string;
use crate::io::files;
use crate::number::random;
use crate::system::{self, Clock, output, surrogate_escape};
use crate::{List, Result, Str, Value, show};

global! { static STARTED: Cell<Option<f64>> = Cell::new(None); }

pub fn arguments() -> Result<List> {
    let list = List::new();
    system::arguments().skip(1).try_for_each(|argument| list.push(Str::from_bytes(argument.to_bytes())?.into()))?;
    Ok(list)
}

pub fn environment(name: &Value) -> Result<Option<Str>> {
    system::variable(string("sys.env", name)?).map(Str::from_bytes).transpose()
}

pub fn write_error(value: &Value) -> Result<()> {
    let mut line = show::to_str(value)?;
    line.push_str("\n")?;
    output::write_error(line.as_bytes());
    Ok(())
}

pub fn clock() -> f64 {
    system::clock(Clock::Monotonic)
}

pub fn started() -> f64 {
    let time = STARTED.with(Cell::get).unwrap_or_else(clock);
    STARTED.with(|started| started.set(Some(time)));
    time
}

pub fn time() -> f64 {
    system::clock(Clock::Wall)
}

pub fn exists(path: &Value) -> Result<bool> {
    Ok(files::exists(string("sys.exists", path)?))
}

pub fn append(path: &Value, text: &Value) -> Result<()> {
    string("sys.append", path)?;
    files::append(path, &surrogate_escape::encode(&show::to_str(text)?)?)
}

pub fn random_float() -> f64 {
    random::draw(|generator| generator.u64(..1 << f64::MANTISSA_DIGITS)) as f64 * (f64::EPSILON / 2.0)
}

/// Hashes the digits, so that an integer of any size will do and nearby seeds are unrelated.
pub fn seed(integer: &Value) -> Result<()> {
    let hash = |hash: u64, digit: u8| (hash.rotate_left(29) ^ u64::from(digit)).wrapping_mul(0x9e3779b97f4a7c15);
    random::seed(show::to_str(integer)?.bytes().fold(0, hash));
    Ok(())
}

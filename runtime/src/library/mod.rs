//! The primitives behind the built-in packages: what x++ cannot say, or cannot say as fast. The
//! packages themselves are the x++ files in `packages/`.

mod conversions;
mod json;
mod overloads;
mod process;
mod sequences;
mod strings;
mod vectors;

use core::convert::Infallible;

use conversions::{parse_number, terms};
use json::{json_decode, json_encode};
use overloads::overload;
pub use overloads::overload_of;
use process::{append, arguments, clock, environment, exists, random_float, seed, started, time, write_error};
use sequences::{character_range, integer_range, sorted};
use strings::{count_parts, count_words, find_all, join, padding, replace, split, trim, words};
use vectors::{each_add, each_div, each_floor_div, each_mul, each_sub};

use crate::number::{cos, exp, log, sin, tan};
use crate::show::Repr;
use crate::text::Piece;
use crate::{Error, Result, Str, Value};

xppc_abi::library_primitives!(export);

/// The error of a section that was given the wrong sort of value.
#[cold]
fn wrong(section: &dyn Piece, wanted: &dyn Piece, given: &Value) -> Error {
    raise!(section, " wants ", wanted, ", not ", Repr(given))
}

fn wrong_argument(section: &Value, wanted: &Value, given: &Value) -> Result<Infallible> {
    Err(wrong(section, wanted, given))
}

/// An argument that must be a string.
#[inline]
fn string<'a>(section: &str, given: &'a Value) -> Result<&'a Str> {
    given.as_str().ok_or_else(|| wrong(&section, &"a string", given))
}

//! Numbers to and from digits. It knows machine numbers and big integers, and nothing of values.

mod big;
pub mod float;
mod word;

pub use big::{magnitude_in, read_big, write_big};
pub use word::Decimal;
pub(crate) use word::{NINE_DIGITS, few_digits, length_bound, write_integer};

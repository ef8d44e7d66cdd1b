//! Seeded tests of the runtime's values against simple models made of standard collections.

mod containers;
mod strings;
mod tables;
mod texts;

use xppc_runtime::{List, Result, Value};

fn int(integer: i64) -> Value {
    integer.into()
}

fn list<const N: usize>(items: [Value; N]) -> Value {
    List::collect(items).unwrap().into()
}

/// `repr(value)`.
fn shown(value: &Value) -> String {
    format!("{value:?}")
}

/// The message of the error that a primitive raised.
fn message<T>(result: Result<T>) -> String {
    result.err().expect("an error").message()
}

/// Any value that is not a container, from a small set so that values recur.
fn scalar(random: &mut fastrand::Rng) -> Value {
    let number = random.i64(-20..20);
    match random.u8(..8) {
        0 => Value::NULL,
        1 => (number as f64 + 0.5).into(),
        2 => format!("k{number}").as_str().into(),
        3 => format!("a string too long to be short, é{number}").as_str().into(),
        _ => int(number),
    }
}

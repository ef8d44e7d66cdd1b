//! Runs statements that a program puts together, or keeps in variables.
//!
//! The text goes through the compiler's own parser ([`cache`]), and the core tree is walked
//! ([`walk`]) with the primitives and the compiled sections that the rest of the program uses. Only
//! [`eval`] leads here, so a program that never calls it links none of this.

mod cache;
mod host;
mod scopes;
mod walk;

use core::cell::Cell;

pub use host::{Host, Program};
use scopes::Scopes;
pub use scopes::find_section;
use walk::Stop;

use crate::{Result, Value};

/// The most bytes that a computed statement can have.
pub const LONGEST_STATEMENT: usize = 4 << 20;

global! { static OUTCOME: Cell<i64> = Cell::new(0); }

pub fn eval(arguments: &[Value]) -> Result<Value> {
    let (outcome, value) = run(&Program, arguments)?;
    OUTCOME.with(|last| last.set(outcome));
    Ok(value)
}

pub fn eval_outcome() -> i64 {
    OUTCOME.with(Cell::get)
}

/// How the statement ended, as [`eval_outcome`] tells it, and its value.
pub fn run(host: &impl Host, arguments: &[Value]) -> Result<(i64, Value)> {
    let (own, scopes) = Scopes::split(arguments)?;
    match walk::statement(host, &scopes, own) {
        Ok(value) => Ok((0, value)),
        Err(Stop::Return(results)) => Ok((1, results.into())),
        Err(Stop::Break) => Ok((2, Value::NULL)),
        Err(Stop::Continue) => Ok((3, Value::NULL)),
        Err(Stop::Error(error)) => Err(error),
    }
}

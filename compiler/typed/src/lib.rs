//! Typed code. It is internal to xppc, and promises no stable interface.

#![forbid(unsafe_code)]

mod plan;

pub use self::plan::{Plan, Specialisation};

//! An ahead-of-time compiler for the x++ language.
//!
//! The product is the `xppc` command, and [`main`] is all that this library offers.

#![forbid(unsafe_code)]

mod cli;
mod disk;
mod driver;
mod explain;
mod launch;
mod output;
mod render;
mod target;

pub use driver::main;

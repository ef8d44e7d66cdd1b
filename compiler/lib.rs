//! An ahead-of-time compiler for the x++ language.
//!
//! The product is the `xppc` command, and [`main`] is all that this library offers.

#![forbid(unsafe_code)]

mod cli;
mod diagnostic;
mod driver;
mod explain;
mod launch;
mod load;
mod output;
mod project;
mod python;
mod render;
mod resolve;
mod source;
mod target;

pub use driver::main;

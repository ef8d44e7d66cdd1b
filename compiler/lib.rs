//! An ahead-of-time compiler for the x++ language.

#![forbid(unsafe_code)]

pub mod backend;
pub mod program;

//! The three dialects of x++, parsed into one core tree.

#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;

pub mod tree;

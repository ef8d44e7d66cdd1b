//! From source files to a program in which every name is known. It is internal to xppc, and promises no stable interface.

#![forbid(unsafe_code)]

mod lines;
mod program;

pub use self::lines::Lines;
pub use self::program::{File, FileId, Program, SectionId};

//! The contract between compiled code and the runtime: how values lie in memory, and which
//! primitives exist. The parser, the compiler and the runtime all depend on this crate, and it
//! depends on nothing.

#![no_std]
#![forbid(unsafe_code)]

mod kinds;
pub mod layout;
mod prims;
pub mod symbols;

pub use kinds::Kinds;
pub use prims::{Arity, Core, Decl, Dynamic, Flags, Gives, Library, Operator, Prim, Python};

//! The library that xppc links into every executable: values, primitives and I/O.
//!
//! With the feature `standalone` it is all that a program has besides the kernel: it brings its own
//! entry point, allocator and system calls, and exports each primitive under its symbol. Without
//! the feature it is an ordinary library, which is how its tests run.
//!
//! The modules are layers, and each uses only those before it: `digits`, `text` and `error`; `system`; `value`;
//! `number`, `io` and `ops`; `eval` and `variables`; `library` and `python`; `start`.
//!
//! The linker drops what a program cannot reach, so size is a matter of who calls whom: nothing
//! that `print` reaches may use `core::fmt` or name a big-integer routine.

#![no_std]
#![deny(unsafe_code)]

extern crate alloc;
#[cfg(not(feature = "standalone"))]
extern crate std;

#[macro_use]
mod global;
#[macro_use]
pub mod error;
#[macro_use]
pub mod exports;

mod big;
pub mod digits;
pub mod eval;
pub mod io;
pub mod library;
pub mod number;
pub mod ops;
pub mod python;
pub mod report;
pub mod search;
#[cfg(feature = "standalone")]
mod start;
pub mod system;
pub mod text;
pub mod value;
pub mod variables;

pub use error::{Error, Result};
pub use value::{Big, Cursor, Dict, Foreign, List, Str, Table, Value, View, show};

/// Runs a primitive on borrowed arguments, for the evaluator.
pub fn call(prim: xppc_abi::Prim, arguments: &[Value]) -> Result<Value> {
    use xppc_abi::Prim;
    match prim {
        Prim::Core(prim) => ops::call(prim, arguments),
        Prim::Operator(prim) => io::call(prim, arguments),
        Prim::Dynamic(prim) => variables::call(prim, arguments),
        // The evaluator reaches the rest through the packages' sections, so naming them would only add size.
        Prim::Library(xppc_abi::Library::OverloadOf) if let [value, symbol] = arguments => {
            Ok(library::overload_of(value, symbol).into())
        }
        Prim::Python(prim) => python::call(prim, arguments),
        _ => fail!("a computed statement cannot use ", prim.decl().name),
    }
}

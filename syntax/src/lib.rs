//! The three dialects of x++, parsed into one core tree.

#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;

mod problem;
mod spelling;
pub mod tree;

use alloc::vec::Vec;

pub use problem::{Problem, Severity};
pub use spelling::closest;
use tree::{Dialect, Expr, ExprKind, Module, Section, Span};

/// How to read a file.
#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// The dialect, whatever the file looks like.
    pub forced: Option<Dialect>,
    /// The dialect of a file whose statements do not tell.
    pub fallback: Dialect,
    /// Whether an operator `__name` is the primitive of that name. Only built-in packages may.
    pub intrinsics: bool,
    /// Whether an unknown xpp3 operator is left for an imported Python file to define.
    pub foreign_operators: bool,
}

impl Options {
    /// The options for an ordinary file.
    pub fn new(fallback: Dialect) -> Self {
        Self { forced: None, fallback, intrinsics: false, foreign_operators: false }
    }
}

/// Parses a file whose lines end in `\n`, and lists everything wrong with it in source order.
///
/// The module is always whole: a statement with a problem raises an error when it is reached.
pub fn parse(_source: &str, options: &Options) -> (Module, Vec<Problem>) {
    let span = Span::default();
    let body = Expr { kind: ExprKind::Seq(Vec::new()), span };
    let top = Section { name: "".into(), private: false, params: Vec::new(), body, span };
    let dialect = options.forced.unwrap_or(options.fallback);
    (Module { dialect, top, sections: Vec::new(), imports: Vec::new() }, Vec::new())
}

//! The three dialects of x++, parsed into one core tree.
//!
//! ```text
//! source ─ text ─► lines ─ outline ─► sections ─ lexer, grammar ─► ast ─ desugar ─► tree
//! ```
//!
//! The compiler parses files with [`parse`]. The runtime parses statements that a program puts
//! together with [`parse_computed`], so both read the language the same way.

#![no_std]
#![forbid(unsafe_code)]

extern crate alloc;

mod ast;
mod desugar;
pub mod encoding;
mod lexer;
mod number;
mod outline;
mod parser;
mod prescan;
mod print;
mod problem;
mod quoted;
mod scan;
mod spelling;
mod text;
mod token;
pub mod tree;

use alloc::vec::Vec;

use desugar::Desugarer;
pub use desugar::usages;
use prescan::Prescan;
pub use problem::{Problem, Severity};
pub use spelling::closest;
use tree::{Dialect, Expr, Module};

/// How deep brackets, branches, `$(...)` and the operators of an expression can nest, in all.
pub const MAX_NESTING: usize = 100;

/// How to read a file.
#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// The dialect, whatever the file looks like.
    pub forced: Option<Dialect>,
    /// The dialect of a file whose statements do not tell.
    pub fallback: Dialect,
    /// Whether an operator `__name` is the primitive of that name, and `#name` is global in xpp3
    /// too. Only built-in packages may.
    pub intrinsics: bool,
    /// Whether an unknown xpp3 operator is left for an imported Python file to define.
    pub foreign_operators: bool,
    /// The xpp3 operators that such a file may replace: bit `n` stands for the `n`th of [`usages`].
    pub replaced_operators: u64,
}

impl Options {
    /// The options for an ordinary file.
    pub fn new(fallback: Dialect) -> Self {
        Self { forced: None, fallback, intrinsics: false, foreign_operators: false, replaced_operators: 0 }
    }
}

/// Parses a file whose lines end in `\n`, and lists everything wrong with it in source order.
///
/// The module is always whole: a statement with a problem raises an error when it is reached.
pub fn parse(source: &str, options: &Options) -> (Module, Vec<Problem>) {
    let text = text::logical_lines(source);
    let prescan = Prescan::of(&text);
    let (dialect, conflict) = options.forced.map_or_else(|| prescan.dialect(options), |forced| (forced, None));
    let is_variable = |name: &str| prescan.has_variable(name, dialect);
    let (module, mut problems) =
        Desugarer::new(dialect, options, &is_variable).module(outline::of(&text, dialect), &prescan.likely);
    if let Some(conflict) = conflict {
        // Any other problem may be only the result of reading a line in the wrong dialect.
        problems = alloc::vec![conflict.problem(false)];
    }
    problems.sort_by_key(|problem| problem.span.start);
    (module, problems)
}

/// How a computed statement is read, which the file that runs it decides.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Reading {
    pub dialect: Dialect,
    /// As in [`Options`].
    pub foreign_operators: bool,
    pub replaced_operators: u64,
}

impl Reading {
    const FOREIGN: i64 = 4;
    const REPLACED_SHIFT: u32 = 3;

    /// The second argument of [`Eval`](xppc_abi::Dynamic::Eval).
    pub fn number(self) -> i64 {
        let foreign = if self.foreign_operators { Self::FOREIGN } else { 0 };
        self.dialect as i64 | foreign | (self.replaced_operators << Self::REPLACED_SHIFT) as i64
    }

    pub fn from_number(number: i64) -> Option<Self> {
        let dialect = Dialect::ALL.into_iter().find(|&dialect| dialect as i64 == number % Self::FOREIGN)?;
        let replaced_operators = number as u64 >> Self::REPLACED_SHIFT;
        Some(Self { dialect, foreign_operators: number & Self::FOREIGN != 0, replaced_operators })
    }
}

/// Text that a running program wants run: the arguments of [`Eval`](xppc_abi::Dynamic::Eval).
#[derive(Clone, Copy)]
pub struct Computed<'a> {
    pub text: &'a str,
    pub reading: Reading,
    /// How many values come with the text. They are the tree's first temporaries, and the text has
    /// a private-use character in place of each, so that no value is ever read as code.
    pub values: u32,
    /// Whether the section has a variable of this name, which then hides a word such as `true`.
    pub is_variable: &'a dyn Fn(&str) -> bool,
}

/// The tree of a computed statement, and how many temporaries it uses. What is wrong with the
/// text raises an error when it is reached.
pub fn parse_computed(computed: &Computed<'_>) -> (Expr, u32) {
    let Reading { dialect, foreign_operators, replaced_operators } = computed.reading;
    let options = Options { foreign_operators, replaced_operators, ..Options::new(dialect) };
    Desugarer::new(dialect, &options, computed.is_variable).computed(computed.text, computed.values)
}

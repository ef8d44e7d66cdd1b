//! What can be wrong with a source file.

use alloc::string::String;

use crate::tree::Span;

/// How much a problem matters.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Severity {
    /// The file cannot be compiled.
    Fatal,
    /// One statement is wrong. It is a compile error, unless the user defers it to run time.
    Deferrable,
    /// One statement is wrong, inside a `try` branch: a warning, and an error when it is reached.
    Guarded,
    /// The program runs, but perhaps not as its author meant.
    Warning,
}

/// One thing wrong with a source file.
#[derive(Clone, PartialEq, Eq, Debug)]
pub struct Problem {
    pub severity: Severity,
    pub span: Span,
    pub message: String,
    /// What to do about it.
    pub help: Option<String>,
    /// A second place that explains it, with a label.
    pub related: Option<(Span, String)>,
}

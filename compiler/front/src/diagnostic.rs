//! Errors and warnings, as data. The command, or an editor, puts them into words and pictures.

use std::io;
use std::rc::Rc;

use xppc_syntax::tree::Span;
use xppc_syntax::{Problem, Severity};

use crate::source::Source;

/// How many messages of one level a person is shown. Later ones get no suggestion, since that is costly.
pub const MOST_SHOWN: usize = 200;

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Level {
    Error,
    Warning,
    Note,
}

/// A stretch of a file.
#[derive(Clone, Debug)]
pub struct Location {
    pub source: Rc<Source>,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Diagnostic {
    pub level: Level,
    pub message: String,
    pub location: Option<Location>,
    /// What to do about it.
    pub help: Option<String>,
    /// A second place that explains it, with a label.
    pub related: Option<Box<(Location, String)>>,
}

impl Diagnostic {
    pub fn new(level: Level, message: impl Into<String>) -> Self {
        Self { level, message: abridged(message.into()), location: None, help: None, related: None }
    }

    pub fn error(message: impl Into<String>) -> Self {
        Self::new(Level::Error, message)
    }

    pub fn warning(message: impl Into<String>) -> Self {
        Self::new(Level::Warning, message)
    }

    /// An error such as "cannot read `x`: permission denied".
    pub fn from_io(failed: impl AsRef<str>, error: &io::Error) -> Self {
        let text = error.to_string();
        let cause = text.split(" (os error").next().unwrap_or(&text);
        Self::error(format!("{}: {}", failed.as_ref(), cause.to_lowercase()))
    }

    pub fn at(self, source: &Rc<Source>, span: Span) -> Self {
        Self { location: Some(Location { source: Rc::clone(source), span }), ..self }
    }

    pub fn help(self, help: impl Into<Option<String>>) -> Self {
        Self { help: help.into(), ..self }
    }

    pub fn related(self, source: &Rc<Source>, span: Span, label: impl Into<String>) -> Self {
        Self { related: Some(Box::new((Location { source: Rc::clone(source), span }, label.into()))), ..self }
    }
}

/// Everything that one run has to say.
#[derive(Clone, Debug)]
pub struct Diagnostics {
    list: Vec<Diagnostic>,
    defer_errors: bool,
}

impl Diagnostics {
    pub fn new(defer_errors: bool) -> Self {
        Self { list: Vec::new(), defer_errors }
    }

    pub fn push(&mut self, diagnostic: Diagnostic) {
        self.list.push(diagnostic);
    }

    /// Adds an error that spoils only one statement. Inside a `try`, or when the user defers errors,
    /// it is a warning, and the caller has made the statement raise it.
    pub fn push_deferrable(&mut self, diagnostic: Diagnostic, in_try: bool) {
        let level = if in_try || self.defer_errors { Level::Warning } else { Level::Error };
        self.push(Diagnostic { level, ..diagnostic });
    }

    /// Adds what the parser found.
    pub fn push_problem(&mut self, source: &Rc<Source>, problem: Problem) {
        let mut diagnostic = Diagnostic::error(problem.message).at(source, problem.span).help(problem.help);
        if let Some((span, label)) = problem.related {
            diagnostic = diagnostic.related(source, span, label);
        }
        match problem.severity {
            Severity::Fatal => self.push(diagnostic),
            Severity::Deferrable => self.push_deferrable(diagnostic, false),
            Severity::Guarded => self.push_deferrable(diagnostic, true),
            Severity::Warning => self.push(Diagnostic { level: Level::Warning, ..diagnostic }),
        }
    }

    pub fn has_errors(&self) -> bool {
        self.list.iter().any(|diagnostic| diagnostic.level == Level::Error)
    }

    /// Them all, in order of file and place. The parser copies some pieces of a statement, so one mistake can be
    /// found twice; it is given once.
    pub fn into_sorted(self) -> Vec<Diagnostic> {
        fn key(diagnostic: &Diagnostic) -> (Option<(&str, u32)>, &str) {
            (diagnostic.location.as_ref().map(|at| (at.source.path.as_str(), at.span.start)), &diagnostic.message)
        }
        let mut list = self.list;
        list.sort_by(|a, b| key(a).cmp(&key(b)));
        list.dedup_by(|a, b| key(a) == key(b));
        list
    }
}

/// A message without its middle, if it quotes something absurdly long.
fn abridged(mut message: String) -> String {
    const KEPT_AT_EACH_END: usize = 500;
    if message.len() > 3 * KEPT_AT_EACH_END {
        let [start, end] =
            [KEPT_AT_EACH_END, message.len() - KEPT_AT_EACH_END].map(|at| message.floor_char_boundary(at));
        message.replace_range(start..end, "...");
    }
    message
}

/// A suggestion, if one of the candidates is close to the word.
pub fn did_you_mean<'a>(word: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<String> {
    xppc_syntax::closest(word, candidates).map(|name| format!("did you mean `{name}`?"))
}

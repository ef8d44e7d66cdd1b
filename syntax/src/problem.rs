//! What can be wrong with a source file, and the words for it.

use alloc::format;
use alloc::string::String;

use crate::MAX_NESTING;
use crate::number::MOST_DIGITS_IN_OTHER_BASES;
use crate::text::is_unseen;
use crate::token::is_loose_expression;
use crate::tree::{Dialect, Span};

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

/// The kinds of problem.
#[derive(Clone, Debug)]
pub enum Fault {
    UnclosedString,
    Unclosed(char),
    TextAfterString,
    LookAlike(char),
    StrayCharacter(char),
    BadNumber(String),
    LongNumber,
    ShortEscape { letter: char, digits: usize },
    UnbracedName,
    NotACharacter(String),
    TooDeep,
    NoOperator,
    NoOperand(String),
    NoElse,
    CallSyntax,
    Unexpected(String),

    UnknownOperator { name: String, suggestion: Option<&'static str> },
    Assignment { name: String, dialect: Dialect },
    InInFor,
    TooFewArguments { usage: &'static str },
    IntrinsicArity { name: String, arity: usize },
    InputAfterOutput,
    OutputOfSeveral,
    NotAComparator(String),
    NotAVariable,
    NotASection,
    OutsideLoop,
    LoopInLoopTest,
    ComputedImport,
    ImportAtRunTime,
    NoAlias,

    UnnamedSection,
    DuplicateSection { name: String, first: Span },
    MainInXpp3,
    MixedDialects { here: &'static str, before: &'static str, first: Span },

    ReplacedSection { name: String, first: Span },
    NotAStatement,
    NoEffect,
    StrayBracket(char),
    ElseWord(String),
    LooseExpression(String),
    EqualsSign,
    IndexedTarget(String),
}

/// A fault and its place.
#[derive(Clone, Debug)]
pub struct Faulty {
    pub fault: Fault,
    pub span: Span,
}

impl Faulty {
    /// `guarded` tells whether the place is inside a `try` branch.
    pub fn problem(self, guarded: bool) -> Problem {
        let Self { fault, span } = self;
        let severity = match fault.severity() {
            Severity::Deferrable if guarded => Severity::Guarded,
            severity => severity,
        };
        Problem { severity, span, message: fault.message(), help: fault.help(), related: fault.related() }
    }
}

/// A word in backticks, cut short if it is absurdly long.
fn shown(word: &str) -> String {
    const LONGEST: usize = 60;
    let line = word.lines().next().unwrap_or("");
    let kept: String = line.chars().take(LONGEST).collect();
    format!("`{kept}{}`", if kept.len() < word.len() { "..." } else { "" })
}

impl Fault {
    pub fn at(self, span: Span) -> Faulty {
        Faulty { fault: self, span }
    }

    fn severity(&self) -> Severity {
        match self {
            Self::TooDeep
            | Self::ComputedImport
            | Self::UnnamedSection
            | Self::DuplicateSection { .. }
            | Self::MainInXpp3
            | Self::MixedDialects { .. } => Severity::Fatal,
            Self::ReplacedSection { .. }
            | Self::NotAStatement
            | Self::NoEffect
            | Self::StrayBracket(_)
            | Self::LooseExpression(_)
            | Self::EqualsSign
            | Self::IndexedTarget(_)
            | Self::ElseWord(_) => Severity::Warning,
            _ => Severity::Deferrable,
        }
    }

    fn message(&self) -> String {
        match self {
            Self::UnclosedString => "this string is never closed".into(),
            Self::Unclosed(bracket) => format!("this `{bracket}` is never closed"),
            Self::TextAfterString => "a space is missing after the string".into(),
            Self::LookAlike('\u{a0}' | '\u{202f}') => "this is a non-breaking space, which separates nothing".into(),
            Self::LookAlike(space) if space.is_whitespace() => {
                format!("this is an unusual space (U+{:04X}), which separates nothing", u32::from(*space))
            }
            Self::LookAlike(mark) if is_unseen(*mark) => {
                format!("there is an invisible character here (U+{:04X})", u32::from(*mark))
            }
            Self::LookAlike(quote) => format!("`{quote}` is a curly quote, which does not make a string"),
            Self::StrayCharacter(character) => format!("`{}` cannot stand in an expression", character.escape_debug()),
            Self::BadNumber(word) => format!("{} is not a number", shown(word)),
            Self::LongNumber => format!("a number in this base can have at most {MOST_DIGITS_IN_OTHER_BASES} digits"),
            Self::ShortEscape { letter, digits } => format!("`\\{letter}` needs {digits} hexadecimal digits"),
            Self::UnbracedName => "`\\N` needs a character's name in braces".into(),
            Self::NotACharacter(escape) => format!("{} is not a Unicode character", shown(escape)),
            Self::TooDeep => format!("this is nested more than {MAX_NESTING} levels deep"),
            Self::NoOperator => "a statement starts with an operator".into(),
            Self::NoOperand(found) => format!("a value is missing before {}", shown(found)),
            Self::NoElse => "this `if` expression has no `else`".into(),
            Self::CallSyntax => "an operator is missing before this `(`".into(),
            Self::Unexpected(found) => format!("{} does not belong here", shown(found)),
            Self::UnknownOperator { name, .. } | Self::Assignment { name, .. } => {
                format!("unknown operator {}", shown(name))
            }
            Self::InInFor => "`for` takes no `in`".into(),
            Self::TooFewArguments { usage } => {
                format!("too few arguments for `{}`", usage.split(' ').next().unwrap_or(usage))
            }
            Self::IntrinsicArity { name, arity } => format!("`{name}` takes {arity} arguments"),
            Self::InputAfterOutput => "an input cannot follow an output".into(),
            Self::OutputOfSeveral => "an output needs exactly one input here".into(),
            Self::NotAComparator(word) => format!("{} is not a comparator", shown(word)),
            Self::NotAVariable => "this must be a variable".into(),
            Self::NotASection => "this must be a section's name".into(),
            Self::OutsideLoop => "there is no loop around this statement".into(),
            Self::LoopInLoopTest => "the comparison of a `whl` cannot hold another loop".into(),
            Self::ComputedImport => "the path of an `imp` cannot be computed at run time".into(),
            Self::ImportAtRunTime => "a statement that is put together at run time cannot `imp`".into(),
            Self::NoAlias => "a name is missing after `as`".into(),
            Self::UnnamedSection => "this section has no name".into(),
            Self::DuplicateSection { name, .. } => format!("there is already a section {}", shown(name)),
            Self::MainInXpp3 => "an xpp3 file cannot have a section `main`".into(),
            Self::MixedDialects { here, before, .. } => format!("this statement is {here}, but the file is {before}"),
            Self::ReplacedSection { name, .. } => format!("this replaces an earlier section {}", shown(name)),
            Self::NotAStatement => "this branch is not a statement".into(),
            Self::NoEffect => "this is not a variable, so the statement does nothing to it".into(),
            Self::StrayBracket(bracket) => format!("this `{bracket}` closes nothing, so it is read as a variable"),
            Self::LooseExpression(word) | Self::IndexedTarget(word) => {
                format!("{} is read as the name of a variable", shown(word))
            }
            Self::EqualsSign => "`=` is read as the name of a variable".into(),
            Self::ElseWord(word) => format!("`{word}` is read as a variable, and so as a condition"),
        }
    }

    fn help(&self) -> Option<String> {
        Some(match self {
            Self::UnclosedString => "end it with the same quote, on the same line".into(),
            Self::Unclosed('{') => "a block of several lines needs its `{` at the end of a line, and a `}`".into(),
            Self::Unclosed('[') => "a list of several lines needs its `[` at the end of a line, and a `]`".into(),
            Self::TextAfterString => "to put a quote inside a string, write `\\\"`".into(),
            Self::LookAlike(space) if space.is_whitespace() => "replace it with an ordinary space".into(),
            Self::LookAlike(mark) if is_unseen(*mark) => "delete it".into(),
            Self::LookAlike(_) => "replace it with a straight quote, `\"`".into(),
            Self::StrayCharacter('=') => "to compare, write `==`".into(),
            Self::StrayCharacter('!') => "to negate, write `not`".into(),
            Self::ShortEscape { .. } | Self::UnbracedName => "for a backslash itself, write `\\\\`".into(),
            Self::TooDeep => "keep the inner parts in variables or sections".into(),
            Self::NoOperand(found) if found == "&" => "to join conditions, write `and`".into(),
            Self::NoOperand(found) if found == "|" => "to join conditions, write `or`".into(),
            Self::CallSyntax => "a statement goes inside its parentheses: `(len text)`, `(jmp name 1 2)`".into(),
            Self::UnknownOperator { name, suggestion } => return operator_help(name, *suggestion),
            Self::Assignment { dialect: Dialect::Xpp3, .. } | Self::EqualsSign => {
                "to set a variable, write `var name value`".into()
            }
            Self::Assignment { .. } => "to set a variable, write `psh value name`".into(),
            Self::IndexedTarget(_) => "to change an item, write `set container key value`".into(),
            Self::InInFor => "write `for item items { ... }`".into(),
            Self::BadNumber(word) | Self::LooseExpression(word) if is_loose_expression(word) => {
                "an expression goes in parentheses: `(a + 1)`, `(items[0])`".into()
            }
            Self::StrayCharacter('–' | '—' | '−') => "to subtract, write a plain hyphen, `-`".into(),
            Self::TooFewArguments { usage } => format!("usage: {usage}"),
            Self::InputAfterOutput => "put the `?outputs` last".into(),
            Self::NotAComparator(_) => "the comparators are ==, !=, <, <=, >, >=, in, xin and is".into(),
            Self::OutsideLoop => "`brk` and `nxt` work inside `for`, `rep` and `whl`, in the same section".into(),
            Self::ComputedImport | Self::ImportAtRunTime => {
                "imported files are compiled into the executable, so write `imp` with a plain string".into()
            }
            Self::UnnamedSection => "write the name straight after the colon".into(),
            Self::MainInXpp3 => "the top level is the main program: remove this line".into(),
            Self::MixedDialects { .. } => "a file has one dialect, but it can import files of the others".into(),
            Self::NotAStatement => "reaching it is an error".into(),
            Self::ElseWord(_) => "remove it: write `} (condition) {`, or `} {` for the last branch".into(),
            _ => return None,
        })
    }

    fn related(&self) -> Option<(Span, String)> {
        match self {
            Self::DuplicateSection { first, .. } | Self::ReplacedSection { first, .. } => {
                Some((*first, "it is first defined here".into()))
            }
            Self::MixedDialects { before, first, .. } => Some((*first, format!("this statement makes it {before}"))),
            _ => None,
        }
    }
}

fn operator_help(name: &str, suggestion: Option<&str>) -> Option<String> {
    match suggestion {
        _ if matches!(name, "else" | "elif") => Some("the branches of a comparison all belong to one statement".into()),
        _ if matches!(name, "def" | "fn" | "func" | "function") => {
            Some("a section starts with a line such as `:name a b`".into())
        }
        Some(known) if name.eq_ignore_ascii_case(known) => Some(format!("operators are lower case: write `{known}`")),
        Some(known) if name.strip_prefix(known).is_some_and(|rest| rest.starts_with(['(', '{', '"', '\''])) => {
            Some(format!("put a space after `{known}`"))
        }
        Some(known) => Some(format!("did you mean `{known}`?")),
        None if name.starts_with('}') => Some("there is no open block for this `}` to close".into()),
        None if name.starts_with('#') || name.starts_with("//") => Some("a comment starts with `::`".into()),
        None => None,
    }
}

impl Dialect {
    /// The name that `--dialect` takes.
    pub fn name(self) -> &'static str {
        match self {
            Self::X2 => "x2",
            Self::Classic => "classic",
            Self::Xpp3 => "xpp3",
        }
    }
}

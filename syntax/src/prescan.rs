//! A first look at a file, to learn its dialect, which names are its variables, and what it is
//! [likely](Likely) to run.
//!
//! Each statement, also inside a branch, narrows the set of dialects. An operator is proof, and two
//! proofs that disagree are an error. A habit, such as `@name` or `_a1`, is legal in every dialect,
//! so it is only a hint, used to choose among the dialects that the proofs leave.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::string::String;
use alloc::vec::Vec;
use core::ops::BitOr;

use crate::ast::{Argument, ArgumentKind, Statement};
use crate::desugar::{Likely, comparator, find_operator, names};
use crate::lexer::{Vocabulary, is_dotted, starts_name};
use crate::outline::Header;
use crate::problem::{Fault, Faulty};
use crate::quoted::{self, Escapes, Part};
use crate::scan::Scanner;
use crate::spelling::operator_like;
use crate::text::{Text, TextExt, Unit};
use crate::tree::{Dialect, Span};
use crate::{MAX_NESTING, Options, number, parser};

/// The longest statement in a variable that is compiled ahead of time.
const LONGEST_STORED: usize = 2000;

/// A set of dialects.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Set(u8);

const X2: Set = Set::of(Dialect::X2);
const CLASSIC: Set = Set::of(Dialect::Classic);
const XPP3: Set = Set::of(Dialect::Xpp3);
const NONE: Set = Set(0);
const ALL: Set = Set(X2.0 | CLASSIC.0 | XPP3.0);

impl Set {
    const fn of(dialect: Dialect) -> Self {
        Self(1 << dialect as u8)
    }

    fn with_operator(word: &str) -> Self {
        Dialect::ALL
            .into_iter()
            .filter(|&dialect| find_operator(dialect, word).is_some())
            .map(Self::of)
            .fold(NONE, Self::bitor)
    }

    fn and(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    fn name(self) -> &'static str {
        ["", "x2", "classic", "classic or x2", "xpp3", "xpp3 or x2", "classic or xpp3", ""][usize::from(self.0)]
    }
}

impl BitOr for Set {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

/// The operators of every dialect. Statements are parsed as xpp3, whose forms include the others'.
struct AnyDialect;

impl Vocabulary for AnyDialect {
    fn is_operator(&self, word: &str) -> bool {
        Set::with_operator(word) != NONE
    }

    fn runs_alone(&self, _: &str) -> bool {
        false
    }

    fn may_be_name(&self, word: &str) -> bool {
        word == "for" || !word.starts_with('[') && find_operator(Dialect::Xpp3, word).is_none()
    }

    fn skims(&self) -> bool {
        true
    }
}

pub struct Prescan {
    /// The dialects that every proof so far allows, and the last statement to narrow them.
    proven: (Set, Span),
    conflict: Option<Faulty>,
    /// Whether any statement can only be xpp3.
    has_xpp3: bool,
    /// Each different hint, in the order they are first seen.
    hints: Vec<Set>,
    /// Each section's parameters.
    sections: BTreeMap<String, Vec<String>>,
    /// The first operator that no dialect has.
    unknown: Option<String>,
    has_imports: bool,
    /// What a `try` runs may be meant to fail, so it proves nothing.
    in_try: bool,
    depth: usize,
    /// The parameters, and the names that a statement of xpp3 assigns.
    assigned: BTreeSet<String>,
    /// The operators' names that are used as arguments.
    operators_as_arguments: BTreeSet<String>,
    pub likely: Likely,
}

impl Prescan {
    pub fn of(text: Text<'_>) -> Self {
        let lines: Vec<_> = Scanner::new(text, Dialect::Xpp3).statements().collect();
        let mut prescan = Self {
            proven: (ALL, Span::default()),
            conflict: None,
            has_xpp3: false,
            hints: Vec::new(),
            sections: lines
                .iter()
                .filter_map(|line| Header::of(line))
                .map(|header| (header.name, header.params))
                .collect(),
            unknown: None,
            has_imports: false,
            in_try: false,
            depth: 0,
            assigned: BTreeSet::new(),
            operators_as_arguments: BTreeSet::new(),
            likely: Likely::default(),
        };
        for line in lines {
            match Header::of(line) {
                Some(header) => prescan.header(header),
                None => prescan.line(line),
            }
        }
        prescan
    }

    /// The file's dialect, and the error if it has two.
    pub fn dialect(&self, options: &Options) -> (Dialect, Option<Faulty>) {
        // A Python file may define operators that are named like another dialect's.
        if self.has_xpp3 && options.foreign_operators {
            return (Dialect::Xpp3, None);
        }
        // A misspelling gets the best message in the dialect that it was meant for.
        let unknown = self.unknown.as_ref().filter(|_| !options.foreign_operators);
        let meant = unknown.and_then(|word| operator_like(word, Dialect::ALL.into_iter().flat_map(names)));
        let (meant, fallback) = (meant.map_or(ALL, Set::with_operator), options.fallback);
        let narrow = |set: Set, hint: Set| if set.and(hint) == NONE { set } else { set.and(hint) };
        let set = self.hints.iter().copied().chain([meant, Set::of(fallback)]).fold(self.proven.0, narrow);
        let dialect = Dialect::ALL.into_iter().find(|&dialect| set.and(Set::of(dialect)) != NONE);
        (dialect.unwrap_or(fallback), self.conflict.clone())
    }

    /// Whether the file has a variable of this name, for a name that could also mean something else.
    pub fn has_variable(&self, name: &str, dialect: Dialect) -> bool {
        self.assigned.contains(name) || dialect != Dialect::Xpp3 && self.operators_as_arguments.contains(name)
    }

    fn hint(&mut self, set: Set) {
        if !self.hints.contains(&set) {
            self.hints.push(set);
        }
    }

    fn proof(&mut self, set: Set, span: Span) {
        let (before, first) = self.proven;
        self.has_xpp3 |= set == XPP3 && !self.in_try;
        if self.in_try || set == NONE {
            self.hint(set);
        } else if before.and(set) == NONE {
            let fault = Fault::MixedDialects { here: set.name(), before: before.name(), first };
            self.conflict.get_or_insert(fault.at(span));
        } else if before.and(set) != before {
            self.proven = (before.and(set), span);
        }
    }

    fn header(&mut self, header: Header) {
        if header.private || header.name == "global" {
            self.hint(CLASSIC);
        } else if header.name == "main" {
            self.hint(CLASSIC | X2);
        }
        if !header.params.is_empty() {
            self.hint(CLASSIC | XPP3);
        }
        self.assigned.extend(header.params);
    }

    fn line(&mut self, line: Text<'_>) {
        match parser::statement(line, Dialect::Xpp3, &AnyDialect) {
            Ok(statement) => self.statement(&statement),
            Err(_) => {
                self.proof(Set::with_operator(&line.first_word().string()), line.span());
                // Only xpp3 has brackets that hold several lines.
                if line.iter().any(|unit| unit.ends_line()) {
                    self.hint(XPP3);
                }
            }
        }
    }

    fn statement(&mut self, statement: &Statement<'_>) {
        if self.depth == MAX_NESTING {
            return;
        }
        let (name, arguments) = (statement.operator.string(), statement.arguments.as_slice());
        let compares = arguments.len() >= 4 && comparator(arguments[1].text, Dialect::X2).is_some();
        let dialects = match name.as_str() {
            "evl" if compares => X2,
            "whl" if compares => CLASSIC | X2,
            name => Set::with_operator(name),
        };
        self.proof(dialects, statement.text.span());
        if dialects == NONE
            && !self.in_try
            && !name.contains('.')
            && !name.starts_with("__")
            && !statement.operator.has_splice()
        {
            self.unknown.get_or_insert_with(|| name.clone());
        }
        self.operator_habits(&name, arguments);
        if let ("var" | "for", [target, ..]) = (name.as_str(), arguments) {
            self.assigned.insert(target.text.string());
        }
        self.note_stored(&name, arguments);
        let outer_try = self.in_try;
        self.depth += 1;
        for (index, argument) in arguments.iter().enumerate() {
            let is_branch = matches!(argument.kind, ArgumentKind::Quoted(_))
                && Dialect::ALL
                    .into_iter()
                    .filter_map(|dialect| find_operator(dialect, &name))
                    .any(|operator| operator.takes_branch(index, arguments));
            self.in_try = outer_try || name == "try";
            self.argument(argument, is_branch, dialects != NONE);
        }
        self.depth -= 1;
        self.in_try = outer_try;
    }

    /// Remembers the statements that are given to a variable or a parameter.
    fn note_stored(&mut self, name: &str, arguments: &[Argument<'_>]) {
        match (name, arguments) {
            ("var", [variable, value]) | ("psh" | "cnst", [value, variable]) => {
                if let Some(statement) = spelled_statement(value) {
                    self.likely.add_statement(variable.text.string(), statement);
                }
            }
            ("jmp" | "pvk" | "call", [section, values @ ..]) => {
                for (index, value) in values.iter().enumerate() {
                    if let Some(statement) = spelled_statement(value)
                        && let Some(param) = self.sections.get(&section.text.string()).and_then(|all| all.get(index))
                    {
                        self.likely.add_statement(param.clone(), statement);
                    }
                }
            }
            _ => {}
        }
    }

    fn note_word(&mut self, text: Text<'_>) {
        let word = text.string();
        if AnyDialect.is_operator(&word) || self.sections.contains_key(&word) || comparator(text, Dialect::X2).is_some()
        {
            self.likely.words.insert(word);
        }
    }

    fn operator_habits(&mut self, name: &str, arguments: &[Argument<'_>]) {
        let is_word = |argument: &Argument<'_>| matches!(argument.kind, ArgumentKind::Word);
        let is_number = |argument: &Argument<'_>| number::as_written(&argument.text.string()).is_some();
        self.has_imports |= name == "imp";
        let hint = match (name, arguments) {
            ("rep", [_, body]) | ("whl", [_, _, _, body]) => match is_word(body) {
                true if self.sections.contains_key(&body.text.string()) => X2,
                true if self.has_imports => ALL,
                _ => CLASSIC | XPP3,
            },
            ("whl", [_, _]) | ("ret", [] | [_, _, ..]) | ("jmp" | "rem", [_, _, ..]) => XPP3,
            // xpp3 would take the output for an input, and drop the result.
            ("add" | "sub" | "mul" | "div" | "idx" | "rng", [_, _, last]) | ("len" | "pop" | "read", [_, last])
                if self.depth == 0 && is_word(last) && starts_name(last.text.at(0)) =>
            {
                CLASSIC | X2
            }
            ("psh", [value, _])
                if !is_word(value) && !matches!(value.kind, ArgumentKind::Group(_)) || is_number(value) =>
            {
                CLASSIC | X2
            }
            ("psh", [_, value]) if is_number(value) => XPP3,
            ("add" | "sub" | "mul" | "div" | "inc" | "dec" | "num" | "lwr" | "upr", [_, _]) => CLASSIC | XPP3,
            ("evl", [code])
                if ["vars['scope']", "mem.variables"].iter().any(|name| code.text.string().contains(name)) =>
            {
                XPP3
            }
            ("evl" | "ext", [_]) | ("imp", [_, _, ..]) => CLASSIC | XPP3,
            ("imp", [path]) if path.text.string().ends_with(".py\"") => XPP3,
            ("imp", [path]) if path.text.has_at(1, "./") && !path.text.string().ends_with(".xt\"") => XPP3,
            ("imp", [path]) if path.text.has_at(1, "pkg/stdlib/") && !path.text.string().contains("main") => X2,
            ("imp", [path]) if path.text.has_at(1, "stdlib") => CLASSIC,
            _ => ALL,
        };
        self.hint(hint);
    }

    /// `of_operator` is false for the argument of a package's section, where any dialect has outputs.
    fn argument(&mut self, argument: &Argument<'_>, is_branch: bool, of_operator: bool) {
        match &argument.kind {
            ArgumentKind::Word => self.word(argument.text, of_operator),
            ArgumentKind::Braced(body) => {
                self.proof(XPP3, argument.text[..1].span());
                Scanner::new(body, Dialect::Xpp3).statements().for_each(|line| self.line(line));
            }
            ArgumentKind::Group(statement) => {
                if !is_dotted(&statement.operator.string()) {
                    self.hint(CLASSIC | XPP3);
                }
                self.statement(statement);
            }
            ArgumentKind::Infix(infix) => {
                let inside = infix.text.string();
                if !is_dotted(&inside) {
                    let may_be_statement = AnyDialect.is_operator(&infix.text.first_word().string());
                    self.hint(if may_be_statement { CLASSIC | XPP3 } else { XPP3 });
                }
                infix.each_statement(&mut |statement| self.statement(statement));
            }
            ArgumentKind::Quoted(string) => {
                if argument.text.at(0) == '\'' {
                    self.hint(XPP3);
                }
                let mut branch = Vec::new();
                for part in quoted::parts(*string, Dialect::Xpp3, Escapes::All).unwrap_or_default() {
                    match part {
                        Part::Plain(text) => branch.extend(text),
                        Part::Piece(text) => {
                            branch.push(Unit::splice(0, text.span()));
                            self.piece(text);
                        }
                    }
                }
                if is_branch {
                    self.line(&branch);
                } else if branch.first_word().len() == branch.len() {
                    self.note_word(&branch);
                }
            }
        }
    }

    fn piece(&mut self, text: Text<'_>) {
        match parser::group(text, Dialect::Xpp3, &AnyDialect).map(|group| group.kind) {
            Ok(ArgumentKind::Group(statement)) => self.statement(&statement),
            Ok(ArgumentKind::Infix(infix)) => infix.each_statement(&mut |statement| self.statement(statement)),
            _ => {}
        }
    }

    fn word(&mut self, text: Text<'_>, of_operator: bool) {
        let word = text.string();
        match word.split_at_checked(1).unwrap_or_default() {
            ("?", name) if name.starts_with(starts_name) || name.starts_with('@') => {
                if of_operator {
                    self.proof(XPP3, text.span())
                } else {
                    self.hint(XPP3)
                }
                self.assigned.insert(name.into());
            }
            ("@", _) => self.hint(CLASSIC | XPP3),
            ("#", _) => self.hint(CLASSIC),
            // No other habit is as telling.
            _ if word == "_a1" && !self.assigned.contains(&word) && self.hints.first() != Some(&X2) => {
                self.hints.insert(0, X2);
            }
            _ if AnyDialect.is_operator(&word) => drop(self.operators_as_arguments.insert(word)),
            _ => {}
        }
    }
}

/// The value of an argument, if that is constant text that starts with an operator.
fn spelled_statement(argument: &Argument<'_>) -> Option<Vec<Unit>> {
    let is_statement = |text: Text<'_>| AnyDialect.is_operator(&text.first_word().string());
    let text = match argument.kind {
        ArgumentKind::Braced(body) => body.iter().map(|unit| Unit::new(unit.char(), unit.span)).collect(),
        ArgumentKind::Quoted(string) if is_statement(string.body) => {
            match <[_; 1]>::try_from(quoted::parts(string, Dialect::Xpp3, Escapes::All).ok()?) {
                Ok([Part::Plain(text)]) => text,
                _ => return None,
            }
        }
        _ => return None,
    };
    (is_statement(&text) && !text.has_splice() && text.len() <= LONGEST_STORED).then_some(text)
}

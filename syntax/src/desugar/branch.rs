//! Turns branches into ordinary code.
//!
//! To the language a branch is a string that is run. One that is written out is parsed here, at
//! compile time. Its `$(...)` pieces are evaluated into temporaries when its statement is reached,
//! and each leaves a splice in the text. What happens next depends on where the splice stands:
//!
//! ```text
//! "out \"n is $(pop n)\""   in a string   it stays a value
//! "psh 0 @cell$(pop i)"     in a name     a computed variable name
//! "out $(pop n)"            a whole word  a value if it is a number, which a guard tests
//! "$(pop op) a b r"         elsewhere     the text is parsed at run time
//! ```
//!
//! The text is also parsed at run time when a guard fails, and when the branch is a variable,
//! unless it is one of the [likely](super::likely) texts.

use alloc::vec;
use alloc::vec::Vec;
use core::mem;

use xppc_abi::{Core, Dynamic, Kinds};

use super::Desugarer;
use super::build::Joiner;
use super::site::{Code, Site};
use crate::Reading;
use crate::problem::{Fault, Faulty, Severity};
use crate::quoted::{self, Escapes, Part};
use crate::scan::{Quoted, Scanner};
use crate::text::{self, Text, TextExt, Unit};
use crate::tree::{Dialect, Expr, Place, Span};

/// In the text of an `Eval`, this character and those after it stand for the values that follow.
const FIRST_MARKER: u32 = 0x10_0000;

/// What a spliced value must be for its text to be one token.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Guard {
    /// A number that reads back as itself.
    Number,
    /// An integer without a sign.
    Natural,
}

/// The text of an `Eval`, with its markers turned back into splices.
pub fn with_splices(source: &str, values: u32) -> Vec<Unit> {
    let restore = |unit: Unit| match u32::from(unit.char()).checked_sub(FIRST_MARKER) {
        Some(temp) if temp < values => Unit::splice(temp, unit.span),
        _ => unit,
    };
    text::units(source, 0).map(restore).collect()
}

impl Site<'_, '_, '_> {
    /// Lowers the branch at this position. The operands must have been evaluated.
    pub fn branch(&mut self, index: usize, used: bool) -> Expr {
        let operand = &mut self.operands[index];
        let (at, desugarer) = (operand.text.span(), &mut *self.desugarer);
        match operand.code.take() {
            Some(Code::Block(text)) => desugarer.block(text, at, used),
            Some(Code::Quoted(text)) if !text.trimmed().is_empty() => desugarer.block(&text, at, used),
            None if operand.value.as_literal().is_none() => {
                desugarer.run_value(operand.text, operand.value.clone(), used)
            }
            _ => desugarer.failure(Fault::NotAStatement.at(at)),
        }
    }

    /// Like [`Site::branch`], for one that may be left out or null.
    pub fn optional_branch(&mut self, index: usize) -> Expr {
        let at = self.at;
        match self.operands.get(index) {
            None => at.null(),
            Some(operand) if operand.code.is_some() || operand.value.as_literal().is_some() => {
                self.branch(index, false)
            }
            Some(operand) => {
                at.when(at.is_kind(operand.value.clone(), Kinds::NULL), at.null(), self.branch(index, false))
            }
        }
    }

    /// Lowers the body of a loop. A statement held in a variable is the one it held at the start.
    pub fn loop_body(&mut self, index: usize, used: bool) -> Expr {
        self.operands[index].evaluate(self.desugarer, &mut self.steps);
        let outer = mem::replace(&mut self.desugarer.in_loop, true);
        let body = self.branch(index, used);
        self.desugarer.in_loop = outer;
        body
    }
}

impl Desugarer<'_> {
    /// What evaluates the pieces of a quoted branch, and its text.
    pub(super) fn quoted_branch(&mut self, string: Quoted<'_>, at: Span) -> Result<(Expr, Vec<Unit>), Faulty> {
        let escapes = Escapes::of_branch(string.body, self.dialect);
        let (mut steps, mut text) = (Vec::new(), Vec::new());
        for part in quoted::parts(string, self.dialect, escapes)? {
            match part {
                Part::Plain(plain) => text.extend(plain),
                Part::Piece(piece) => text.push(self.splice(piece, &mut steps)),
            }
        }
        Ok((at.seq(steps), text))
    }

    fn splice(&mut self, piece: Text<'_>, steps: &mut Vec<Expr>) -> Unit {
        let (at, value, temp) = (piece.span(), self.piece(piece), self.new_temp());
        steps.push(at.write(Place::Temp(temp), value));
        Unit::splice(temp, at)
    }

    /// Lowers statements in a row. They give the value of the last.
    pub(super) fn block(&mut self, text: Text<'_>, at: Span, used: bool) -> Expr {
        let mut lines = Scanner::new(text, self.dialect).statements().peekable();
        let mut steps = Vec::new();
        while let Some(line) = lines.next() {
            let used = used && lines.peek().is_none();
            let operator = line.first_word();
            steps.push(if !line.has_splice() || !operator.has_splice() && !self.knows_operator(operator) {
                self.line(line, used)
            } else {
                self.template(line, "", &|this, line| this.line(line, used))
            });
        }
        at.seq(steps)
    }

    pub(super) fn computed_text(&mut self, text: Text<'_>) -> Expr {
        let (text, at) = (text.trimmed(), text.span());
        if text.is_empty() || text.has_at(0, "::") && !text.iter().any(|unit| unit.char() == '\n') {
            self.failure(Fault::NoOperator.at(at))
        } else if text.has_at(0, "$(") && Scanner::new(text, self.dialect).piece_end(0) == Some(text.len()) {
            self.piece_template(&text[1..])
        } else {
            self.block(text, at, true)
        }
    }

    /// The value of a `$(...)`. Pieces directly inside it are spliced into its text first.
    pub(super) fn piece_template(&mut self, piece: Text<'_>) -> Expr {
        let scanner = Scanner::new(piece, self.dialect);
        let (mut steps, mut text, mut index) = (Vec::new(), Vec::new(), 0);
        while index < piece.len() {
            let start = index;
            let inner_end = piece.has_at(index, "$(").then(|| scanner.piece_end(index)).flatten();
            if let Some(end) = inner_end.filter(|&end| end < piece.len()) {
                text.push(self.splice(&piece[index + 1..end], &mut steps));
                index = end;
            } else {
                index = if inner_end.is_some() { piece.len() } else { scanner.after_string(index) };
                text.extend(&piece[start..index]);
            }
        }
        let lower =
            |this: &mut Self, text: Text<'_>| this.piece_value(text).unwrap_or_else(|fault| this.failure(fault));
        steps.push(if text.has_splice() { self.template(&text, "$", &lower) } else { lower(self, &text) });
        piece.span().seq(steps)
    }

    /// Lowers text with splices as if they were values, with a way out for when they are not.
    fn template(&mut self, text: Text<'_>, prefix: &str, lower: &dyn Fn(&mut Self, Text<'_>) -> Expr) -> Expr {
        let at = text.span();
        let (problems, imports, outer_guards) = (self.problems.len(), self.imports.len(), mem::take(&mut self.guards));
        let compiled = lower(self, text);
        let mut guards = mem::replace(&mut self.guards, outer_guards).into_iter();
        let error = self.problems[problems..].iter().find(|problem| problem.severity != Severity::Warning);
        let error = error.map(|problem| problem.span);
        if error.is_none() && guards.len() == 0 {
            return compiled;
        }
        let Some(computed) = self.eval_template(text, prefix) else { return compiled };
        match guards.next() {
            Some(first) if error.is_none() => {
                let all = self.fold(first, guards, |_, so_far, guard| at.when(so_far, guard, at.bool(false)));
                at.when(all, compiled, computed)
            }
            _ => {
                self.problems.truncate(problems);
                self.imports.truncate(imports);
                let arms =
                    self.likely_words(text, error.unwrap_or(at), |this, text| this.template(text, prefix, lower));
                self.first_of(at, arms, computed)
            }
        }
    }

    /// What parses the text at run time, if any of its splices stands where code stands.
    fn eval_template(&mut self, text: Text<'_>, prefix: &str) -> Option<Expr> {
        let scanner = Scanner::new(text, self.dialect);
        let (mut source, mut values, mut has_code) = (Joiner::default(), Vec::new(), false);
        prefix.chars().for_each(|character| source.push_char(character));
        let mut index = 0;
        while index < text.len() {
            let end = scanner.after_string(index);
            for unit in &text[index..end] {
                match (unit.spliced(), char::from_u32(FIRST_MARKER + values.len() as u32)) {
                    (Some(temp), Some(marker)) if end > index + 1 => {
                        source.push_char(marker);
                        values.push(unit.span.read(Place::Temp(temp)));
                    }
                    (spliced, _) => {
                        has_code |= spliced.is_some();
                        source.push_text(&[*unit]);
                    }
                }
            }
            index = end;
        }
        has_code.then(|| self.eval(text.span(), source.finish(text.span()), values))
    }

    pub(super) fn eval(&mut self, at: Span, text: Expr, values: Vec<Expr>) -> Expr {
        self.sets_result |= self.dialect == Dialect::X2;
        let mut args = vec![text, at.int(self.reading().number())];
        args.extend(values);
        at.prim(Dynamic::Eval, args)
    }

    pub(super) fn reading(&self) -> Reading {
        let (foreign_operators, replaced_operators) = (self.options.foreign_operators, self.options.replaced_operators);
        Reading { dialect: self.dialect, foreign_operators, replaced_operators }
    }

    /// The value of a splice, in code that runs only when the guard holds.
    pub(super) fn guarded(&mut self, unit: Unit, guard: Guard) -> Expr {
        let at = unit.span;
        let Some(temp) = unit.spliced() else { return at.null() };
        let value = at.read(Place::Temp(temp));
        self.guards.push(match guard {
            // In xpp3 a float without a fraction reads back as an integer.
            Guard::Number if self.dialect == Dialect::Xpp3 => at.is_kind(value.clone(), Kinds::INTEGER),
            Guard::Number => at.is_kind(value.clone(), Kinds::INTEGER | Kinds::FLOAT),
            Guard::Natural => {
                let has_no_sign = at.prim(Core::Ge, [value.clone(), at.int(0)]);
                at.when(at.is_kind(value.clone(), Kinds::INTEGER), has_no_sign, at.bool(false))
            }
        });
        value
    }

    pub(super) fn guard_all(&mut self, word: Text<'_>, guard: Guard) {
        for unit in word {
            self.guarded(*unit, guard);
        }
    }
}

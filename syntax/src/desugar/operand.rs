//! Lowers arguments: words, strings with their `$(...)` pieces, and groups.

use alloc::string::String;
use alloc::vec::Vec;
use core::mem;

use xppc_abi::{Core, Kinds, Prim};

use super::branch::{Code, Guard};
use super::{Desugarer, Lowered, find_operator, is_loop_word};
use crate::ast::{Argument, Form};
use crate::lexer::{Vocabulary, is_dotted, is_loose_expression, starts_name};
use crate::problem::{Fault, Faulty};
use crate::quoted::{self, Escapes, Part};
use crate::scan::Quoted;
use crate::text::{Text, TextExt};
use crate::tree::{Dialect, Expr, ExprKind, IfUnset, Literal, Piece, Place, Scope, Span, Variable};
use crate::{number, parser};

/// What an operator does with an argument.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Value,
    /// A value that a splice could turn into several.
    LastOfMany,
    /// Only its truth matters.
    Condition,
    /// A statement to run.
    Branch,
    /// A word here is not read as a variable.
    Name,
    /// A word here is a variable, even `true`.
    Target,
    /// Only its spelling matters.
    Symbol,
}

pub struct Operand<'t> {
    pub text: Text<'t>,
    /// For a branch that is written out, this evaluates its pieces.
    pub value: Expr,
    /// The variable that a word names.
    pub place: Option<Place>,
    pub is_word: bool,
    /// The text of a branch that is written out.
    pub code: Option<Code<'t>>,
}

impl Operand<'_> {
    /// Whether evaluating it does nothing.
    pub fn is_inert(&self) -> bool {
        self.is_word || self.value.is_inert()
    }

    /// Moves the work of evaluating it to `steps`.
    pub fn evaluate(&mut self, desugarer: &mut Desugarer<'_>, steps: &mut Vec<Expr>) {
        let value = mem::replace(&mut self.value, self.text.span().null());
        match self.code {
            Some(_) => steps.push(value),
            None => self.value = desugarer.hold(value, steps),
        }
    }
}

/// The arguments of a `Concat`, with neighbouring text joined.
#[derive(Default)]
pub struct Joiner {
    parts: Vec<Expr>,
    pending: String,
}

impl Joiner {
    pub fn push_char(&mut self, character: char) {
        self.pending.push(character);
    }

    pub fn push_value(&mut self, value: Expr) {
        self.flush(value.span);
        self.parts.push(value);
    }

    /// Adds text, in which each splice stands for its value.
    pub fn push_text(&mut self, text: Text<'_>) {
        for unit in text {
            match unit.spliced() {
                Some(temp) => self.push_value(unit.span.read(Place::Temp(temp))),
                None => self.push_char(unit.char()),
            }
        }
    }

    fn flush(&mut self, at: Span) {
        if !self.pending.is_empty() {
            self.parts.push(at.str(mem::take(&mut self.pending)));
        }
    }

    pub fn finish(mut self, at: Span) -> Expr {
        if self.parts.is_empty() {
            return at.str(self.pending);
        }
        self.flush(at);
        at.prim(Core::Concat, self.parts)
    }
}

impl Desugarer<'_> {
    pub(super) fn operand<'t>(&mut self, argument: &Argument<'t>, role: Role) -> Operand<'t> {
        let (text, at) = (argument.text, argument.text.span());
        let is_word = matches!(argument.form, Form::Word);
        let mut code = None;
        let lowered = match (&argument.form, role) {
            (_, Role::Symbol) => Ok(at.null()),
            (Form::Word, _) => self.word(text, role),
            (Form::Quoted(string), Role::Branch) => self.quoted_branch(*string, at).map(|(pieces, statement)| {
                code = Some(Code::Quoted(statement));
                pieces
            }),
            (Form::Quoted(string), _) => self.string(*string, at),
            (Form::Braced(body), Role::Branch) => {
                code = Some(Code::Block(body));
                Ok(at.null())
            }
            (Form::Braced(body), _) => self.stored_statement(body, at),
            (Form::Group(statement), _) => {
                let value = self.statement(statement, true);
                Ok(if self.dialect == Dialect::Classic { value.or_empty() } else { value })
            }
            (Form::Infix(infix), _) => Ok(self.infix(infix, role == Role::Condition)),
        };
        let value = lowered.unwrap_or_else(|fault| self.failure(fault));
        let place = match &value.kind {
            ExprKind::Read(place @ (Place::Named(_) | Place::Computed { .. }), _) if is_word => Some(place.clone()),
            _ => None,
        };
        // A word that is at fault raises an error, which no operator may skip.
        let is_word = is_word && !matches!(value.kind, ExprKind::Prim(..));
        let value = if is_word && role == Role::Name { at.null() } else { value };
        Operand { text, value, place, is_word, code }
    }

    fn word(&mut self, text: Text<'_>, role: Role) -> Lowered {
        let at = text.span();
        if text.has_splice() {
            return self.spliced_word(text, role);
        }
        let word = text.string();
        if let Some(warning) = self.oddity(&word, role) {
            self.report(warning.at(at));
        }
        let literal = match self.dialect {
            Dialect::Xpp3 if matches!(text.at(0), '0'..='9' | '+' | '-') => {
                Some(number::whole_if_possible(&word).ok_or_else(|| Fault::BadNumber(word.clone()).at(at))?)
            }
            Dialect::Xpp3 if role == Role::Target => None,
            Dialect::Xpp3 => self.named_constant(&word),
            _ => number::as_written(&word),
        };
        let name = if self.dialect == Dialect::Xpp3 { word.trim_start_matches('?') } else { &word };
        Ok(literal.map_or_else(|| at.read(Place::Named(self.variable(name))), |literal| at.literal(literal)))
    }

    /// The warning for a word that names a variable, but was hardly meant to.
    fn oddity(&self, word: &str, role: Role) -> Option<Fault> {
        match word.chars().next()? {
            bracket @ (')' | '}') => Some(Fault::StrayBracket(bracket)),
            '0'..='9' | '+' | '-' | '?' => None,
            _ if self.dialect != Dialect::Xpp3 || role == Role::Name => None,
            _ if role == Role::Target => {
                (self.is_variable)(word.split_once('[')?.0).then(|| Fault::IndexedTarget(word.into()))
            }
            _ if word != "=" && !is_loose_expression(word) || (self.is_variable)(word) => None,
            _ if word == "=" => Some(Fault::EqualsSign),
            _ => Some(Fault::LooseExpression(word.into())),
        }
    }

    /// What `true`, `false` or `null` means, unless it is a variable.
    pub(super) fn named_constant(&self, word: &str) -> Option<Literal> {
        let literal = match word {
            "true" => Literal::Bool(true),
            "false" => Literal::Bool(false),
            "null" => Literal::Null,
            _ => return None,
        };
        (!(self.is_variable)(word)).then_some(literal)
    }

    /// A word of a branch that is a splice, as in `"out $(pop n)"`, or has one in it, as in
    /// `"psh 0 @cell$(pop i)"`.
    fn spliced_word(&mut self, text: Text<'_>, role: Role) -> Lowered {
        let at = text.span();
        if let [unit] = text {
            return Ok(self.guarded(*unit, Guard::Number));
        }
        let has_sigil = matches!(text.at(0), '@' | '#' | '-') && (text.at(0) != '-' || text.at(1) == '@');
        if text[0].spliced().is_some() || !has_sigil && !starts_name(text.at(0)) {
            return Err(Fault::BadNumber(text.string()).at(at));
        }
        if role == Role::LastOfMany && !has_sigil {
            self.guard_all(text, Guard::Natural);
        }
        Ok(at.read(self.place(text)))
    }

    /// The scope that a name's sigil gives it, and the rest of the name.
    fn scoped<'n>(&self, name: &'n str) -> (Scope, &'n str) {
        match (self.dialect, name.split_at_checked(1).unwrap_or_default()) {
            (Dialect::X2, _) => (Scope::Global, name),
            (_, ("@", rest)) => (Scope::File, rest),
            (dialect, ("#", rest)) if dialect == Dialect::Classic || self.options.intrinsics => (Scope::Global, rest),
            _ => (Scope::Local, name),
        }
    }

    pub(super) fn variable(&self, name: &str) -> Variable {
        let (scope, name) = self.scoped(name);
        Variable { scope, name: name.into() }
    }

    /// The variable that a word names.
    pub(super) fn place(&self, word: Text<'_>) -> Place {
        self.place_called(self.spelled(word))
    }

    /// The variable whose name is the value.
    pub(super) fn place_called(&self, name: Expr) -> Place {
        let parts = match name.kind {
            ExprKind::Literal(Literal::Str(name)) => return Place::Named(self.variable(&name)),
            ExprKind::Prim(Prim::Core(Core::Concat), parts) => parts,
            _ => alloc::vec![name],
        };
        let mut scope = (self.dialect == Dialect::X2).then_some(Scope::Global);
        let mut pieces = Vec::new();
        for (index, part) in parts.into_iter().enumerate() {
            match part.kind {
                ExprKind::Literal(Literal::Str(text)) if index == 0 && !text.is_empty() => {
                    let (chosen, rest) = self.scoped(&text);
                    scope = Some(chosen);
                    pieces.extend((!rest.is_empty()).then(|| Piece::Text(rest.into())));
                }
                ExprKind::Literal(Literal::Str(text)) => pieces.push(Piece::Text(text)),
                _ => pieces.push(Piece::Value(part)),
            }
        }
        Place::Computed { scope, pieces }
    }

    /// Text as a string, exactly as it is written.
    pub(super) fn spelled(&self, text: Text<'_>) -> Expr {
        let mut joiner = Joiner::default();
        joiner.push_text(text);
        joiner.finish(text.span())
    }

    /// A `{ ... }` that is used as a value.
    fn stored_statement(&self, body: Text<'_>, at: Span) -> Lowered {
        let operator = body.first_word();
        if body.is_empty() || operator.has_splice() || operator.has_at(0, "::") || self.knows_operator(operator) {
            Ok(Expr { span: at, ..self.spelled(body) })
        } else {
            Err(self.unknown_operator(operator))
        }
    }

    fn string(&mut self, string: Quoted<'_>, at: Span) -> Lowered {
        let mut joiner = Joiner::default();
        for part in quoted::parts(string, self.dialect, Escapes::All)? {
            match part {
                Part::Plain(text) => joiner.push_text(&text),
                Part::Piece(text) => joiner.push_value(self.piece(text)),
            }
        }
        Ok(joiner.finish(at))
    }

    /// What a `$(...)` splices. The text is its parentheses and what is in them.
    pub(super) fn piece(&mut self, text: Text<'_>) -> Expr {
        let at = text.span();
        let value = self.nested(at, |this| Ok(this.piece_template(text)));
        if self.dialect != Dialect::X2 || !value.kinds().meets(Kinds::FLOAT) {
            return value.or_empty();
        }
        // x2 splices a float that is zero as `0`.
        let mut steps = Vec::new();
        let value = if value.is_inert() { value } else { self.hold(value, &mut steps) };
        let float = at.when(value.clone(), value.clone(), at.int(0));
        steps.push(at.when(at.is_kind(value.clone(), Kinds::FLOAT), float, value.or_empty()));
        at.seq(steps)
    }

    /// The value of a `$(...)` that has no other `$(...)` directly inside it.
    pub(super) fn piece_value(&mut self, text: Text<'_>) -> Result<Expr, Faulty> {
        let inside = text[1..text.len() - 1].trimmed();
        if !inside.is_empty() && inside.first_word().len() == inside.len() && !inside.has_splice() {
            let word = inside.string();
            let is_statement = self.runs_alone(&word) || is_dotted(&word);
            if (self.is_variable)(&word) || self.dialect != Dialect::Xpp3 && !is_statement {
                let (at, operator) = (inside.span(), find_operator(self.dialect, &word));
                let variable = at.expr(ExprKind::Read(self.place(inside), IfUnset::Error));
                // `$(read)` is the statement wherever the variable is not set.
                let runs = operator.is_some_and(|operator| operator.fewest_inputs() == 0) && !is_loop_word(&word);
                return Ok(if runs { at.attempt(variable, self.line(inside, true)) } else { variable });
            }
        }
        let group = parser::group(text, self.dialect, self)?;
        Ok(match &group.form {
            Form::Group(statement) => self.statement(statement, true),
            _ => self.operand(&group, Role::Value).value,
        })
    }
}

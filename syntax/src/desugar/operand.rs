//! Lowers arguments: words, strings with their `$(...)` pieces, and groups.

use alloc::vec::Vec;

use xppc_abi::{Core, Kinds, Prim};

use super::branch::Guard;
use super::build::Joiner;
use super::site::{Code, Operand, Role};
use super::{Desugarer, Lowered, find_operator, is_loop_word};
use crate::ast::{Argument, ArgumentKind};
use crate::lexer::{Vocabulary, is_dotted, starts_name};
use crate::problem::{Fault, Faulty};
use crate::quoted::{self, Escapes, Part};
use crate::scan::Quoted;
use crate::text::{Text, TextExt};
use crate::token::is_loose_expression;
use crate::tree::{Dialect, Expr, ExprKind, IfUnset, Literal, Piece, Place, Scope, Span, Variable};
use crate::{number, parser};

impl Desugarer<'_> {
    pub(super) fn operand<'t>(&mut self, argument: &Argument<'t>, role: Role) -> Operand<'t> {
        let (text, at) = (argument.text, argument.text.span());
        let is_word = matches!(argument.kind, ArgumentKind::Word);
        let mut code = None;
        let lowered = match (&argument.kind, role) {
            (_, Role::Symbol) => Ok(at.null()),
            (ArgumentKind::Word, _) => self.word(text, role),
            (ArgumentKind::Quoted(string), Role::Branch) => {
                self.quoted_branch(*string, at).map(|(pieces, statement)| {
                    code = Some(Code::Quoted(statement));
                    pieces
                })
            }
            (ArgumentKind::Quoted(string), _) => self.string(*string, at),
            (ArgumentKind::Braced(body), Role::Branch) => {
                code = Some(Code::Block(body));
                Ok(at.null())
            }
            (ArgumentKind::Braced(body), _) => self.stored_statement(body, at),
            (ArgumentKind::Group(statement), _) => {
                let value = self.statement(statement, true);
                Ok(if self.dialect == Dialect::Classic { value.or_empty() } else { value })
            }
            (ArgumentKind::Infix(infix), _) => Ok(self.infix(infix, role == Role::Condition)),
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
        Ok(match &group.kind {
            ArgumentKind::Group(statement) => self.statement(statement, true),
            _ => self.operand(&group, Role::Value).value,
        })
    }
}

//! Lowers the infix expressions of xpp3.

use alloc::boxed::Box;
use alloc::vec::Vec;

use xppc_abi::Core;

use super::branch::Guard;
use super::{Desugarer, Lowered};
use crate::ast::{Comparator, Connective, Infix, InfixKind};
use crate::lexer::is_dotted;
use crate::problem::Fault;
use crate::quoted::decode_in_expression;
use crate::text::{Text, TextExt};
use crate::token::StringLiteral;
use crate::tree::{Call, Callee, Expr, ExprKind, IfUnset, Literal, Span};

impl Desugarer<'_> {
    /// `as_truth` tells that only the truth of the value matters.
    pub(super) fn infix(&mut self, infix: &Infix<'_>, as_truth: bool) -> Expr {
        let at = infix.text.span();
        self.nested(at, |this| {
            Ok(match &infix.kind {
                InfixKind::Number(literal) => at.literal(literal.clone()),
                InfixKind::Name => this.name(infix.text)?,
                InfixKind::Strings(literals) => this.strings(literals, at)?,
                InfixKind::Statement(statement) => this.statement(statement, true),
                InfixKind::Unary(prim, operand) => unary(at, *prim, this.infix(operand, *prim == Core::Not)),
                InfixKind::Arithmetic(first, rest) => this.arithmetic(at, first, rest),
                InfixKind::Comparison(first, rest) => this.comparison(at, first, rest),
                InfixKind::Logic(first, rest) => this.logic(at, first, rest, as_truth),
                InfixKind::Choice(parts) => {
                    let [test, yes, no] = &**parts;
                    at.when(this.infix(test, true), this.infix(yes, as_truth), this.infix(no, as_truth))
                }
                InfixKind::Compound(prim, parts) => {
                    let lower = |part: &Option<_>| part.as_ref().map_or(at.null(), |part| this.infix(part, false));
                    at.prim(*prim, parts.iter().map(lower).collect::<Vec<_>>())
                }
            })
        })
    }

    fn name(&mut self, text: Text<'_>) -> Lowered {
        let (at, word) = (text.span(), text.string());
        match text {
            [unit] if unit.spliced().is_some() => return Ok(self.guarded(*unit, Guard::Number)),
            [first, ..] if first.spliced().is_some() => return Err(Fault::BadNumber(word).at(at)),
            _ => self.guard_all(text, Guard::Natural),
        }
        let literal = match word.as_str() {
            "True" => Some(Literal::Bool(true)),
            "False" => Some(Literal::Bool(false)),
            "None" => Some(Literal::Null),
            word => self.named_constant(word),
        };
        let is_unassigned = || !text.has_splice() && !word.starts_with('@') && !(self.is_variable)(&word);
        Ok(if let Some(literal) = literal {
            at.literal(literal)
        } else if is_dotted(&word) && is_unassigned() {
            let call = Call { callee: Callee::Named(word), callee_span: at, args: Vec::new(), outputs: Vec::new() };
            at.expr(ExprKind::Call(Box::new(call)))
        } else if self.options.foreign_operators && !self.at_run_time && is_unassigned() {
            // Python code may set the variable, or the name may be an operator without arguments.
            at.attempt(at.expr(ExprKind::Read(self.place(text), IfUnset::Error)), self.foreign(at, &word, &[]))
        } else {
            at.expr(ExprKind::Read(self.place(text), IfUnset::Error))
        })
    }

    fn strings(&self, literals: &[StringLiteral<'_>], at: Span) -> Lowered {
        let mut decoded = Vec::new();
        for literal in literals {
            if literal.raw {
                decoded.extend(literal.body);
            } else {
                decode_in_expression(literal.body, &mut decoded)?;
            }
        }
        Ok(Expr { span: at, ..self.spelled(&decoded) })
    }

    fn arithmetic(&mut self, at: Span, first: &Infix<'_>, rest: &[(Core, Infix<'_>)]) -> Expr {
        // As text, a negative number before `**` is the negated power.
        if matches!((&first.kind, rest), (InfixKind::Name, [(Core::Pow, _)])) {
            self.guard_all(first.text, Guard::Natural);
        }
        let first = self.infix(first, false);
        self.fold(first, rest, |this, total, (prim, operand)| at.prim(*prim, [total, this.infix(operand, false)]))
    }

    fn comparison(&mut self, at: Span, first: &Infix<'_>, rest: &[(Comparator, Infix<'_>)]) -> Expr {
        let mut left = self.infix(first, false);
        let mut tests = Vec::new();
        for (index, (comparator, operand)) in rest.iter().enumerate() {
            let mut right = self.infix(operand, false);
            let mut next = at.null();
            if index + 1 < rest.len() {
                let temp = self.temp();
                (right, next) = (at.write(temp.clone(), right), at.read(temp));
            }
            tests.push(self.compare(at, *comparator, left, right));
            left = next;
        }
        // A later test reads what the one before it saved, so they nest to the right.
        let last = tests.pop().unwrap_or(at.bool(true));
        let failures = tests.into_iter().map(|test| (at.prim(Core::Not, [test]), at.bool(false))).collect();
        self.first_of(at, failures, last)
    }

    fn logic(&mut self, at: Span, first: &Infix<'_>, rest: &[(Connective, Infix<'_>)], as_truth: bool) -> Expr {
        let first = self.infix(first, as_truth);
        self.fold(first, rest, |this, so_far, (connective, operand)| {
            let next = this.infix(operand, as_truth);
            let (test, decided) = if as_truth {
                (so_far, at.bool(*connective == Connective::Or))
            } else {
                let temp = this.temp();
                (at.write(temp.clone(), so_far), at.read(temp))
            };
            match connective {
                Connective::And => at.when(test, next, decided),
                Connective::Or => at.when(test, decided, next),
            }
        })
    }
}

fn unary(at: Span, prim: Core, operand: Expr) -> Expr {
    match (prim, operand.as_literal()) {
        (Core::Neg, Some(&Literal::Int(value))) if value != i64::MIN => at.int(-value),
        (Core::Neg, Some(&Literal::Float(value))) => at.literal(Literal::Float(-value)),
        _ => at.prim(prim, [operand]),
    }
}

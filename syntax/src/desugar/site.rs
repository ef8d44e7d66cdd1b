//! What an operator is given: its operands, and ways to take them that keep the order of evaluation.

use alloc::boxed::Box;
use alloc::format;
use alloc::vec::Vec;
use core::mem;

use xppc_abi::Kinds;

use super::{Desugarer, Lowered};
use crate::problem::{Fault, Faulty};
use crate::text::{Text, TextExt, Unit};
use crate::tree::{Call, Callee, Expr, ExprKind, Place, Span};

/// The text of a branch that is written out.
pub enum Code<'t> {
    Quoted(Vec<Unit>),
    Block(Text<'t>),
}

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

/// One use of an operator.
///
/// Arguments are evaluated once each, from left to right, before the operator does anything. An
/// operator keeps that promise by taking them with [`Site::values`] or [`Site::held`].
pub struct Site<'d, 'e, 't> {
    pub desugarer: &'d mut Desugarer<'e>,
    pub at: Span,
    pub name: &'d str,
    pub operands: Vec<Operand<'t>>,
    /// The `?outputs`.
    pub outputs: Vec<Place>,
    /// Whether the statement's value matters.
    pub used: bool,
    /// What runs before the expression that the operator returns.
    pub steps: Vec<Expr>,
}

impl Site<'_, '_, '_> {
    /// The first operands, for an operator that evaluates each of them once, in order.
    pub fn values(&mut self, count: usize) -> Vec<Expr> {
        if !self.operands.iter().skip(count).all(Operand::is_inert) {
            self.settle();
        }
        let at = self.at;
        self.operands.iter_mut().take(count).map(|operand| mem::replace(&mut operand.value, at.null())).collect()
    }

    pub fn all_values(&mut self) -> Vec<Expr> {
        self.values(self.operands.len())
    }

    /// Like [`Site::values`], with null for an operand that is left out.
    pub fn take<const N: usize>(&mut self) -> [Expr; N] {
        let mut values = self.values(N).into_iter();
        core::array::from_fn(|_| values.next().unwrap_or(self.at.null()))
    }

    /// The first operands, to be used in any order and any number of times until the operator
    /// writes a variable. One that is left out is null.
    pub fn held<const N: usize>(&mut self) -> [Expr; N] {
        self.settle();
        core::array::from_fn(|index| self.operands.get(index).map_or(self.at.null(), |operand| operand.value.clone()))
    }

    /// Evaluates the operands. A variable is left to be read later unless another operand could change it.
    pub fn settle(&mut self) {
        let busy = self.operands.iter().rposition(|operand| !operand.is_inert()).map_or(0, |last| last + 1);
        self.snapshot(busy);
    }

    /// Evaluates the first operands, so that writing a variable does not change them.
    pub fn snapshot(&mut self, count: usize) {
        for operand in &mut self.operands[..count] {
            operand.evaluate(self.desugarer, &mut self.steps);
        }
    }

    pub fn hold(&mut self, value: Expr) -> Expr {
        self.desugarer.hold(value, &mut self.steps)
    }

    /// Adds a step that raises an error unless a held value is of these kinds.
    pub fn require(&mut self, value: &Expr, kinds: Kinds, wanted: &str) {
        if !value.kinds().within(kinds) {
            let refuse = self.at.fail(format!("`{}` needs {wanted}", self.name));
            self.steps.push(self.at.when(self.at.is_kind(value.clone(), kinds), self.at.null(), refuse));
        }
    }

    /// The variable that an operand names, if it is there and is one.
    pub fn place(&self, index: usize) -> Option<Place> {
        let place = &self.operands.get(index)?.place;
        if let Some(place) = place {
            self.mention(index, place);
        }
        place.clone()
    }

    /// The variable whose name is the value of an operand.
    pub fn place_called(&self, index: usize, value: Expr) -> Place {
        let place = self.desugarer.place_called(value);
        self.mention(index, &place);
        place
    }

    #[inline(always)]
    fn mention(&self, index: usize, place: &Place) {
        if let Some(operand) = self.operands.get(index) {
            self.desugarer.mention(place, operand.text, !matches!((self.name, index), ("rem", _) | ("pop", 0)));
        }
    }

    pub fn variable(&self, index: usize) -> Result<Place, Faulty> {
        self.place(index).ok_or(Fault::NotAVariable.at(self.operands[index].text.span()))
    }

    /// Writes the value to each place, and gives it.
    pub fn store(&mut self, value: Expr, places: impl IntoIterator<Item = Place>) -> Expr {
        let (at, places) = (self.at, places.into_iter().collect::<Vec<_>>());
        if places.len() < 2 {
            return places.into_iter().fold(value, |value, place| at.write(place, value));
        }
        let mut steps = Vec::new();
        let value = self.desugarer.hold(value, &mut steps);
        at.seq(steps.into_iter().chain(places.into_iter().map(|place| at.write(place, value.clone()))))
    }

    /// Writes the value to the operand at this position if that is a variable, and gives it.
    #[inline(never)]
    pub fn store_in(&mut self, value: Expr, index: usize) -> Lowered {
        Ok(self.store(value, self.place(index)))
    }

    /// Writes the value to every `?output`, and gives it.
    pub fn output(&mut self, value: Expr) -> Lowered {
        let outputs = mem::take(&mut self.outputs);
        Ok(self.store(value, outputs))
    }

    /// Evaluates the expression and gives null.
    pub fn void(&self, expr: Expr) -> Lowered {
        Ok(if self.used { self.at.seq([expr, self.at.null()]) } else { expr })
    }

    pub fn call(&mut self, callee: Callee, callee_span: Span, args: Vec<Expr>) -> Expr {
        let outputs = mem::take(&mut self.outputs);
        self.at.expr(ExprKind::Call(Box::new(Call { callee, callee_span, args, outputs })))
    }
}

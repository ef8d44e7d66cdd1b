//! Finds a statement's operator, and gives it its operands in a form that keeps their order.

use alloc::boxed::Box;
use alloc::format;
use alloc::vec::Vec;
use core::mem;

use xppc_abi::{Arity, Kinds, Prim, Python};

use super::operand::{Operand, Role};
use super::{Desugarer, Lowered, classic, x2, xpp3};
use crate::ast::{Argument, Form, Statement};
use crate::lexer::{compound_assignment, starts_name};
use crate::problem::{Fault, Faulty};
use crate::spelling::operator_like;
use crate::text::{Text, TextExt};
use crate::tree::{Call, Callee, Dialect, Expr, ExprKind, Place, Span};

const MOST_SUGGESTIONS: usize = 1000;

/// A row of a dialect's table: the usage, and how to lower a statement.
///
/// The usage is what errors and the manual show, and it is also the signature. `<x>` is required,
/// `...` repeats, `?` means that outputs are split off, and the arguments called `branch`,
/// `condition`, `comparator` and `section` are lowered as such.
pub struct Operator(pub &'static str, pub fn(&mut Site<'_, '_, '_>) -> Lowered);

fn table(dialect: Dialect) -> &'static [Operator] {
    match dialect {
        Dialect::X2 => x2::OPERATORS,
        Dialect::Classic => classic::OPERATORS,
        Dialect::Xpp3 => xpp3::OPERATORS,
    }
}

pub fn find_operator(dialect: Dialect, name: &str) -> Option<&'static Operator> {
    let keys: &[u64] = match dialect {
        Dialect::X2 => &const { keys::<{ x2::OPERATORS.len() }>(x2::OPERATORS) },
        Dialect::Classic => &const { keys::<{ classic::OPERATORS.len() }>(classic::OPERATORS) },
        Dialect::Xpp3 => &const { keys::<{ xpp3::OPERATORS.len() }>(xpp3::OPERATORS) },
    };
    let operator = &table(dialect)[keys.binary_search(&key(name)).ok()?];
    (operator.name() == name).then_some(operator)
}

/// The start of the first word, as a number that sorts as the word does.
const fn key(text: &str) -> u64 {
    let (bytes, mut key, mut index) = (text.as_bytes(), 0, 0);
    while index < bytes.len() && index < 8 && bytes[index] != b' ' {
        key |= (bytes[index] as u64) << (56 - 8 * index);
        index += 1;
    }
    key
}

const fn keys<const N: usize>(table: &[Operator]) -> [u64; N] {
    let (mut keys, mut index) = ([0; N], 0);
    while index < N {
        keys[index] = key(table[index].0);
        assert!(index == 0 || keys[index - 1] < keys[index], "the operators must be in alphabetical order");
        index += 1;
    }
    keys
}

/// How each operator of a dialect is written, in alphabetical order.
pub fn usages(dialect: Dialect) -> impl Iterator<Item = &'static str> {
    table(dialect).iter().map(|operator| operator.0)
}

pub fn names(dialect: Dialect) -> impl Iterator<Item = &'static str> + Clone {
    table(dialect).iter().map(Operator::name)
}

impl Operator {
    pub fn name(&self) -> &'static str {
        &self.0[..self.0.bytes().position(|byte| byte == b' ').unwrap_or(self.0.len())]
    }

    pub fn fewest_inputs(&self) -> usize {
        self.0.bytes().filter(|&byte| byte == b'<').count()
    }

    pub fn takes_branch(&self, index: usize, inputs: &[Argument<'_>]) -> bool {
        self.role(index, inputs) == Role::Branch
    }

    fn role(&self, index: usize, inputs: &[Argument<'_>]) -> Role {
        let is_last = index + 1 == inputs.len();
        let repeats = || self.0.as_bytes().contains(&b'.');
        match (self.name(), self.0.as_bytes().split(|&byte| byte == b' ').nth(index + 1)) {
            ("if", _) if index % 2 == 1 || is_last => Role::Branch,
            ("if", _) | (_, Some(b"<condition>")) => Role::Condition,
            (_, Some(b"<branch>" | b"[branch]")) => Role::Branch,
            (_, Some(b"<comparator>" | b"<section>")) if !(is_last && repeats()) => Role::Name,
            ("var" | "for", _) if index == 0 => Role::Target,
            ("var", _) if index == 1 && !is_last && compound_assignment(&inputs[1].text.string()).is_some() => {
                Role::Symbol
            }
            _ if is_last && repeats() => Role::LastOfMany,
            _ => Role::Value,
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
        self.operands.get(index)?.place.clone()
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

impl Desugarer<'_> {
    pub(super) fn statement(&mut self, statement: &Statement<'_>, used: bool) -> Expr {
        self.nested(statement.text.span(), |this| this.dispatch(statement, used))
    }

    /// Whether a statement can start with this word.
    pub(super) fn knows_operator(&self, word: Text<'_>) -> bool {
        let name = word.string();
        find_operator(self.dialect, &name).is_some() || is_package_section(word) || self.takes_foreign(word)
    }

    fn takes_foreign(&self, word: Text<'_>) -> bool {
        self.options.foreign_operators && self.dialect == Dialect::Xpp3 && !word.has_splice()
    }

    fn is_replaced(&self, name: &str) -> bool {
        let replaced = self.options.replaced_operators;
        let has_bit = |(bit, operator): (usize, &Operator)| replaced >> bit & 1 == 1 && operator.name() == name;
        replaced != 0 && self.dialect == Dialect::Xpp3 && xpp3::OPERATORS.iter().enumerate().any(has_bit)
    }

    pub(super) fn unknown_operator(&self, word: Text<'_>) -> Faulty {
        let name = word.string();
        // A suggestion is costly, and only the first errors are shown.
        let is_shown = !self.at_run_time && self.problems.len() < MOST_SUGGESTIONS;
        let suggestion = is_shown.then(|| operator_like(&name, names(self.dialect))).flatten();
        Fault::UnknownOperator { name, suggestion }.at(word.span())
    }

    fn dispatch(&mut self, statement: &Statement<'_>, used: bool) -> Lowered {
        let (at, name) = (statement.text.span(), statement.operator.string());
        let operator = find_operator(self.dialect, &name).filter(|_| !self.is_replaced(&name));
        if operator.is_none() && !self.is_intrinsic(&name) && !is_package_section(statement.operator) {
            return match self.takes_foreign(statement.operator) {
                true => Ok(self.foreign(at, &name, &statement.arguments)),
                false if statement.arguments.first().is_some_and(|first| is_assignment(first.text)) => {
                    Err(Fault::Assignment { name, dialect: self.dialect }.at(statement.operator.span()))
                }
                false => Err(self.unknown_operator(statement.operator)),
            };
        }
        let has_outputs = operator.is_none_or(|operator| self.dialect == Dialect::Xpp3 && xpp3::has_outputs(operator));
        let first_output = statement.arguments.iter().position(|argument| has_outputs && is_output(argument));
        let (inputs, outputs) = statement.arguments.split_at(first_output.unwrap_or(statement.arguments.len()));
        let role = |index| match operator {
            Some(operator) => operator.role(index, inputs),
            None if index + 1 == inputs.len() => Role::LastOfMany,
            None => Role::Value,
        };
        // The test of a `whl` is inside its loop in the tree, but not to the program.
        let outer_loop = self.in_loop;
        self.in_loop &= name != "whl";
        let operands = inputs.iter().enumerate().map(|(index, input)| self.operand(input, role(index))).collect();
        self.in_loop = outer_loop;
        let outputs = outputs.iter().map(|output| self.output(output)).collect::<Result<_, _>>()?;
        let mut site = Site { desugarer: self, at, name: &name, operands, outputs, used, steps: Vec::new() };
        let lowered = match operator {
            Some(operator) if inputs.len() < operator.fewest_inputs() => {
                site.settle();
                Err(Fault::TooFewArguments { usage: operator.0 }.at(at))
            }
            Some(operator) => operator.1(&mut site),
            None if site.desugarer.is_intrinsic(&name) => intrinsic(&mut site, statement.operator),
            None => {
                let args = site.all_values();
                Ok(site.call(Callee::Named(name.clone()), statement.operator.span(), args))
            }
        };
        let steps = site.steps;
        let last = lowered.unwrap_or_else(|fault| self.failure(fault));
        Ok(at.seq(steps.into_iter().chain([last])))
    }

    fn output(&mut self, argument: &Argument<'_>) -> Result<Place, Faulty> {
        if !is_output(argument) {
            return Err(Fault::InputAfterOutput.at(argument.text.span()));
        }
        Ok(self.place(&argument.text[1..]))
    }

    /// An operator that an imported Python file may define. It gets each argument's text and value.
    pub(super) fn foreign(&mut self, at: Span, name: &str, arguments: &[Argument<'_>]) -> Expr {
        let mut args = alloc::vec![at.str(name), at.int(self.reading().number()), at.null()];
        for argument in arguments {
            args.push(self.spelled(argument.text));
            args.push(self.operand(argument, Role::Value).value);
        }
        at.prim(Python::Operate, args)
    }
}

fn is_assignment(word: Text<'_>) -> bool {
    word.spells("=") || compound_assignment(&word.string()).is_some()
}

fn is_output(argument: &Argument<'_>) -> bool {
    matches!(argument.form, Form::Word) && argument.text.at(0) == '?'
}

fn is_package_section(word: Text<'_>) -> bool {
    let is_plain = |character: char| !"(){}\"'".contains(character);
    starts_name(word.at(0))
        && !word.has_splice()
        && word.iter().all(|unit| is_plain(unit.char()))
        && word[..word.len() - 1].iter().any(|unit| unit.char() == '.')
}

fn intrinsic(site: &mut Site<'_, '_, '_>, word: Text<'_>) -> Lowered {
    let prim = Prim::named(&site.name[2..]).ok_or_else(|| site.desugarer.unknown_operator(word))?;
    match prim.decl().arity {
        Arity::Fixed(arity) if arity != site.operands.len() => {
            Err(Fault::IntrinsicArity { name: site.name.into(), arity }.at(site.at))
        }
        _ => {
            let value = site.at.prim(prim, site.all_values());
            site.output(value)
        }
    }
}

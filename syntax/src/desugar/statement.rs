//! Lowers a statement: finds its operator, lowers the arguments as that wants them, and hands them to it.

use alloc::vec::Vec;

use xppc_abi::{Arity, Prim, Python};

use super::operator::Operator;
use super::site::{Role, Site};
use super::tables::{find_operator, names};
use super::{Desugarer, Lowered, xpp3};
use crate::ast::{Argument, ArgumentKind, Statement};
use crate::lexer::starts_name;
use crate::problem::{Fault, Faulty};
use crate::spelling::operator_like;
use crate::text::{Text, TextExt};
use crate::token::compound_assignment;
use crate::tree::{Callee, Dialect, Expr, Place, Span};

const MOST_SUGGESTIONS: usize = 1000;

impl Desugarer<'_> {
    #[inline(never)]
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
        let place = self.place(&argument.text[1..]);
        self.mention(&place, argument.text, true);
        Ok(place)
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
    matches!(argument.kind, ArgumentKind::Word) && argument.text.at(0) == '?'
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

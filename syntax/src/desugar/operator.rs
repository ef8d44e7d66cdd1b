//! An operator's signature, which its usage spells out.

use super::Lowered;
use super::site::{Role, Site};
use crate::ast::Argument;
use crate::text::TextExt;
use crate::token::compound_assignment;

/// A row of a dialect's table: the usage, and how to lower a statement.
///
/// The usage is what errors and the manual show, and it is also the signature. `<x>` is required,
/// `...` repeats, `?` means that outputs are split off, and the arguments called `branch`,
/// `condition`, `comparator` and `section` are lowered as such.
pub struct Operator(pub &'static str, pub fn(&mut Site<'_, '_, '_>) -> Lowered);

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

    pub(super) fn role(&self, index: usize, inputs: &[Argument<'_>]) -> Role {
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

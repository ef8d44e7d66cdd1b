//! Compiles the statements that computed text is likely to be.
//!
//! A variable that is run can hold any text, and a splice where an operator, a comparator or a section
//! stands can be any word. But it is nearly always one that the file spells out. Those are compiled in
//! place, behind a test of the value. If the optimiser knows the value, the evaluator is not linked:
//!
//! ```text
//! var step { inc n }
//! rep 9 step           ⇒   (if (eq step "inc n") (set n (add n 1)) (eval step))
//! psh "add" op
//! "$(pop op) a b r"    ⇒   (if (eq %0 "add") (set r (add a b)) (eval ...))
//! ```

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::string::String;
use alloc::vec::Vec;
use core::mem;

use xppc_abi::{Core, Dynamic, Prim};

use super::{Desugarer, find_operator};
use crate::text::{Text, TextExt, Unit};
use crate::tree::{Callee, Expr, ExprKind, Place, Span};

/// How many texts are tried in one place.
const MOST_CANDIDATES: usize = 16;
/// How much text is compiled speculatively in one file, which keeps the tree in proportion.
pub const BUDGET: usize = 1 << 14;

#[derive(Default)]
pub struct Likely {
    /// For each variable or parameter, the statements that the file gives it.
    statements: BTreeMap<String, Vec<Vec<Unit>>>,
    /// The strings that are an operator, a comparator or the name of a section.
    pub words: BTreeSet<String>,
}

impl Likely {
    pub fn add_statement(&mut self, variable: String, statement: Vec<Unit>) {
        let known = self.statements.entry(variable).or_default();
        if known.len() < MOST_CANDIDATES && !known.iter().any(|known| known.string() == statement.string()) {
            known.push(statement);
        }
    }
}

impl Desugarer<'_> {
    /// Runs the statement that is the value of an argument.
    pub(super) fn run_value(&mut self, argument: Text<'_>, value: Expr, used: bool) -> Expr {
        let (at, mut arms) = (argument.span(), Vec::new());
        let statements = self.likely.and_then(|likely| likely.statements.get(&argument.string()));
        for text in statements.into_iter().flatten() {
            if let Some(compiled) = self.speculate(text, |this| this.block(text, at, used)) {
                arms.push((at.prim(Core::Eq, [value.clone(), at.str(text.string())]), compiled));
            }
        }
        let otherwise = self.eval(at, value, Vec::new());
        self.first_of(at, arms, otherwise)
    }

    /// A test and a tree for each word that the splice at `place` is likely to be.
    pub(super) fn likely_words(
        &mut self,
        text: Text<'_>,
        place: Span,
        lower: impl Fn(&mut Self, Text<'_>) -> Expr,
    ) -> Vec<(Expr, Expr)> {
        let splice = text
            .iter()
            .enumerate()
            .find_map(|(index, unit)| Some((index, unit.spliced().filter(|_| unit.span == place)?)));
        let (Some((index, temp)), Some(likely)) = (splice, self.likely) else { return Vec::new() };
        let (before, after, dialect) = (&text[..index], &text[index + 1..], self.dialect);
        let starts_statement = before.trimmed().last().is_none_or(|unit| "({\"'".contains(unit.char()));
        let suits = |word: &&String| find_operator(dialect, word).is_some() == starts_statement;
        let mut arms = Vec::new();
        for word in likely.words.iter().take(8 * MOST_CANDIDATES).filter(suits).take(MOST_CANDIDATES) {
            if self.budget < text.len() {
                break;
            }
            let spelled: Vec<_> = word.chars().map(|character| Unit::new(character, place)).collect();
            let text = [before, &spelled, after].concat();
            if let Some(compiled) = self.speculate(&text, |this| lower(this, &text)) {
                arms.push((place.prim(Core::Eq, [place.read(Place::Temp(temp)), place.str(word)]), compiled));
            }
        }
        arms
    }

    /// The tree of text that may never be run here, unless the compiler would have anything to say of it.
    fn speculate(&mut self, text: Text<'_>, lower: impl FnOnce(&mut Self) -> Expr) -> Option<Expr> {
        self.budget = self.budget.checked_sub(text.len())?;
        // A stored statement may run itself, so speculation does not nest.
        let (likely, problems) = (self.likely.take(), mem::take(&mut self.problems));
        self.at_run_time = true;
        let compiled = self.nested(text.span(), |this| Ok(lower(this)));
        (self.likely, self.at_run_time) = (likely, false);
        let mut is_sound = mem::replace(&mut self.problems, problems).is_empty();
        compiled.walk(&mut |expr| match &expr.kind {
            ExprKind::Call(call) => {
                if let Callee::Named(name) | Callee::Shadowed { name, .. } = &call.callee {
                    is_sound &= self.arities.get(name).is_some_and(|&arity| arity <= call.args.len());
                }
            }
            ExprKind::Prim(Prim::Python(_), _) => is_sound = false,
            _ => {}
        });
        let gains = !matches!(compiled.kind, ExprKind::Prim(Prim::Dynamic(Dynamic::Eval), _));
        (is_sound && gains).then_some(compiled)
    }
}

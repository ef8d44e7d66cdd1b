//! Rewrites the calls of the few built-in sections that no section could really be: those that act on
//! their caller's variables, and `text.concat`, which takes any number of arguments.
//!
//! `pvk stdlib.get key` becomes what `pop "$(pop key)"` is. The sections in `packages/` remain for
//! calls by a computed name, which reach only global variables.

use std::mem;

use xppc_abi::{Core, Dynamic, Prim};
use xppc_syntax::tree::{Callee, Dialect, Expr, ExprKind, IfUnset, Literal, Piece, Place, Span};

use super::names::Names;
use crate::load::Unit;
use crate::program::sections_mut;

#[derive(Clone, Copy)]
enum Rewrite {
    Concat,
    Eval,
    Variable(Action),
}

#[derive(Clone, Copy)]
enum Action {
    Get,
    Set,
    Constant,
    Has,
    IsConstant,
    Delete,
}

impl Rewrite {
    fn of(package: &str, section: &str) -> Option<Self> {
        Some(match (package, section) {
            ("text", "concat") => Self::Concat,
            ("value", "eval") => Self::Eval,
            ("stdlib", "get" | "fetch") => Self::Variable(Action::Get),
            ("stdlib", "set") => Self::Variable(Action::Set),
            ("stdlib", "constant") => Self::Variable(Action::Constant),
            ("stdlib", "has") => Self::Variable(Action::Has),
            ("stdlib", "isConstant") => Self::Variable(Action::IsConstant),
            ("stdlib", "delete") => Self::Variable(Action::Delete),
            _ => return None,
        })
    }
}

pub fn rewrite(units: &mut [Unit], names: &Names) {
    // For each file, the rewrite of each of its sections.
    let rewrites_in = |unit: &Unit| {
        let package = unit.package()?.name();
        Some(unit.module.sections.iter().map(|section| Rewrite::of(package, &section.name)).collect())
    };
    let rewrites: Vec<Vec<_>> = units.iter().map(|unit| rewrites_in(unit).unwrap_or_default()).collect();
    if rewrites.iter().flatten().all(Option::is_none) {
        return;
    }
    for (file, unit) in units.iter_mut().enumerate() {
        let find = |name: &str, given: usize| {
            // A call with too few arguments is left to be reported.
            let found = names.signature(file, name).filter(|found| given >= found.parameters.len())?;
            *rewrites[found.id.file].get(found.id.index?)?
        };
        let dialect = unit.module.dialect;
        for (_, section) in sections_mut(file, &mut unit.module) {
            let next_temp = temps_in(&section.body);
            Rewriter { find: &find, dialect, next_temp, span: section.span }.visit(&mut section.body);
        }
    }
}

/// How many temporaries a section's body uses.
pub fn temps_in(body: &Expr) -> u32 {
    let mut count = 0;
    body.walk(&mut |expr| count = temps_set_by(expr).max(count));
    count
}

/// One more than the highest number of a temporary that the expression itself sets.
fn temps_set_by(expr: &Expr) -> u32 {
    let places = match &expr.kind {
        ExprKind::Write(place, _) | ExprKind::For { item: place, .. } => std::slice::from_ref(place),
        ExprKind::Call(call) => &call.outputs,
        _ => &[],
    };
    places.iter().map(|place| if let Place::Temp(number) = place { number + 1 } else { 0 }).max().unwrap_or(0)
}

struct Rewriter<'a> {
    /// The rewrite of the section of this name, when it is given this many arguments.
    find: &'a dyn Fn(&str, usize) -> Option<Rewrite>,
    dialect: Dialect,
    next_temp: u32,
    /// The call that is being rewritten.
    span: Span,
}

impl Rewriter<'_> {
    fn visit(&mut self, expr: &mut Expr) {
        expr.each_child_mut(&mut |child| self.visit(child));
        let ExprKind::Call(call) = &mut expr.kind else { return };
        let (Callee::Named(name) | Callee::Shadowed { name, .. }) = &call.callee else { return };
        let Some(rewrite) = (self.find)(name, call.args.len()) else { return };
        self.span = expr.span;
        let args = mem::take(&mut call.args);
        let value = match rewrite {
            Rewrite::Concat => self.prim(Core::Concat, args),
            Rewrite::Eval => self.with_saved(args, |this, args| {
                let dialect = this.at(ExprKind::Literal(Literal::Int(this.dialect as i64)));
                vec![this.prim(Dynamic::Eval, vec![args[0].clone(), dialect])]
            }),
            Rewrite::Variable(action) => self.with_saved(args, |this, args| this.act(action, args)),
        };
        *expr = match call.outputs.first() {
            Some(output) => self.write(output, value),
            None => value,
        };
    }

    /// Evaluates the arguments once, in order, and then statements that may read them at will.
    fn with_saved(&mut self, args: Vec<Expr>, statements: impl FnOnce(&mut Self, &[Expr]) -> Vec<Expr>) -> Expr {
        let (mut all, reads): (Vec<_>, Vec<_>) = args.into_iter().map(|arg| self.save(arg)).unzip();
        all.extend(statements(self, &reads));
        self.at(ExprKind::Seq(all))
    }

    /// A statement that keeps a value, and an expression that gives it afterwards.
    fn save(&mut self, value: Expr) -> (Expr, Expr) {
        let temp = Place::Temp(self.next_temp);
        self.next_temp += 1;
        (self.write(&temp, value), self.at(ExprKind::Read(temp, IfUnset::Null)))
    }

    /// The statements that do something to the variable that the first argument names.
    fn act(&mut self, action: Action, args: &[Expr]) -> Vec<Expr> {
        let place = Place::Computed { scope: None, pieces: vec![Piece::Value(args[0].clone())] };
        let read = self.at(ExprKind::Read(place.clone(), IfUnset::Null));
        let is_set = self.prim(Core::Not, vec![self.prim(Core::IsUnset, vec![read.clone()])]);
        let [no, yes] = [false, true].map(|truth| self.at(ExprKind::Literal(Literal::Bool(truth))));
        match action {
            Action::Get => vec![read],
            Action::Set => vec![self.write(&place, args[1].clone())],
            Action::Constant => {
                vec![self.write(&place, args[1].clone()), self.at(ExprKind::Freeze(place)), args[1].clone()]
            }
            Action::Has => vec![is_set],
            // Only a constant refuses its own value.
            Action::IsConstant => {
                let accepts = self.at(ExprKind::Seq(vec![self.write(&place, read), no.clone()]));
                let refuses = self.at(ExprKind::Try(Box::new([accepts, yes])));
                vec![self.at(ExprKind::If(Box::new([is_set, refuses, no])))]
            }
            Action::Delete => {
                let (keep, kept) = self.save(read);
                vec![keep, self.at(ExprKind::Remove(place, IfUnset::Null)), kept]
            }
        }
    }

    fn write(&self, place: &Place, value: Expr) -> Expr {
        self.at(ExprKind::Write(place.clone(), Box::new(value)))
    }

    fn prim(&self, prim: impl Into<Prim>, args: Vec<Expr>) -> Expr {
        self.at(ExprKind::Prim(prim.into(), args))
    }

    fn at(&self, kind: ExprKind) -> Expr {
        Expr { kind, span: self.span }
    }
}

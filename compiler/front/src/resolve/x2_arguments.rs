//! Lets the other dialects call an x2 section, which looks for its arguments in `_a1`, `_a2` and so on.

use std::mem;

use xppc_syntax::tree::{Callee, Dialect, Expr, ExprKind, IfUnset, Place, Scope, Variable};

use super::in_place::temps_in;
use super::names::Names;
use crate::load::Unit;
use crate::program::sections_mut;

pub fn pass(units: &mut [Unit], names: &Names) {
    let is_x2: Vec<_> = units.iter().map(|unit| unit.module.dialect == Dialect::X2).collect();
    if !is_x2.contains(&true) {
        return;
    }
    for (file, unit) in units.iter_mut().enumerate().filter(|&(file, _)| !is_x2[file]) {
        let names_x2 = |name: &str| names.find(file, name).is_some_and(|section| is_x2[section.file]);
        for (_, section) in sections_mut(file, &mut unit.module) {
            let mut temps = temps_in(&section.body);
            visit(&mut section.body, &names_x2, &mut temps);
        }
    }
}

fn visit(expr: &mut Expr, names_x2: &dyn Fn(&str) -> bool, temps: &mut u32) {
    expr.each_child_mut(&mut |child| visit(child, names_x2, temps));
    let span = expr.span;
    let ExprKind::Call(call) = &mut expr.kind else { return };
    if !matches!(&call.callee, Callee::Named(name) | Callee::Shadowed { name, .. } if names_x2(name)) {
        return;
    }
    // An argument may call x2 too, so all are evaluated before any is passed.
    let mut steps = Vec::new();
    for (index, arg) in call.args.iter_mut().enumerate() {
        let (temp, variable) =
            (Place::Temp(*temps), Variable { scope: Scope::Global, name: format!("_a{}", index + 1) });
        *temps += 1;
        let saved = Expr { kind: ExprKind::Read(temp.clone(), IfUnset::Null), span };
        let value = mem::replace(arg, Expr { kind: ExprKind::Write(Place::Named(variable), Box::new(saved)), span });
        steps.push(Expr { kind: ExprKind::Write(temp, Box::new(value)), span });
    }
    steps.push(Expr { kind: mem::replace(&mut expr.kind, ExprKind::Break), span });
    expr.kind = ExprKind::Seq(steps);
}

//! Warnings about code that runs, but probably not as its author meant.

use rustc_hash::FxHashSet;
use xppc_abi::Flags;
use xppc_syntax::tree::{Dialect, Expr, ExprKind, Place, Scope, Variable};

use super::variables::Variables;
use crate::diagnostic::{Diagnostic, Diagnostics, MOST_SHOWN, did_you_mean};
use crate::load::Unit;
use crate::program::{Owner, sections};

pub fn warn(units: &[Unit], variables: &Variables, diagnostics: &mut Diagnostics) {
    // A statement that was not understood may have been meant to set any variable.
    if !units.iter().all(|unit| unit.well_formed && unit.imports.iter().all(|imported| imported.file().is_some())) {
        return;
    }
    let mut reported = FxHashSet::default();
    for (file, unit) in units.iter().enumerate().filter(|(_, unit)| unit.package().is_none()) {
        for (id, section) in sections(file, &unit.module) {
            section.body.walk(&mut |expr| match &expr.kind {
                ExprKind::Read(Place::Named(variable), _) if !variables.can_be_set(id, variable) => {
                    let owner = Owner::of(variable.scope, id);
                    if reported.insert((owner, &variable.name)) {
                        // A suggestion looks at every name, so only the warnings that are shown get one.
                        let known = (reported.len() <= MOST_SHOWN).then(|| variables.names(owner));
                        let warning = never_set(variable, unit.module.dialect, known.into_iter().flatten());
                        diagnostics.push(warning.at(&unit.source, expr.span));
                    }
                }
                ExprKind::Seq(statements) => {
                    if let Some((last, dead)) = first_unreachable(statements) {
                        let warning = Diagnostic::warning("this statement is unreachable").at(&unit.source, dead.span);
                        diagnostics.push(warning.related(&unit.source, last.span, "nothing runs after this"));
                    }
                }
                _ => {}
            });
        }
    }
}

fn never_set<'a>(variable: &Variable, dialect: Dialect, known: impl Iterator<Item = &'a str>) -> Diagnostic {
    let sigil = match variable.scope {
        Scope::File => "@",
        Scope::Global if dialect != Dialect::X2 => "#",
        Scope::Global | Scope::Local => "",
    };
    let name = format!("{sigil}{}", variable.name);
    let mut known: Vec<String> = known.map(|name| format!("{sigil}{name}")).collect();
    known.sort_unstable();
    Diagnostic::warning(format!("`{name}` is read but never set"))
        .help(did_you_mean(&name, known.iter().map(String::as_str)))
}

/// The first statement that cannot run, after the one that prevents it.
fn first_unreachable(statements: &[Expr]) -> Option<(&Expr, &Expr)> {
    let position = statements.iter().position(never_ends)?;
    let last = &statements[position];
    // Parts of the same statement do not count. Nor does a bare `ret`, which xpp3 wants after every section.
    let counts = |next: &&Expr| {
        next.span.start >= last.span.end && !matches!(&next.kind, ExprKind::Return(results) if results.is_empty())
    };
    Some((last, statements[position + 1..].iter().find(counts)?))
}

/// Whether control never passes from this to what follows it.
fn never_ends(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Return(_) | ExprKind::Break | ExprKind::Continue => true,
        ExprKind::Prim(prim, _) => prim.has(Flags::DIVERGES),
        ExprKind::Seq(parts) => parts.last().is_some_and(never_ends),
        _ => false,
    }
}

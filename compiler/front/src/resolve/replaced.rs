//! x2's sections that an import replaces while the program runs.
//!
//! When several files define one name, a call means whichever was imported last *so far*. Each such
//! name gets a hidden variable: an `imp` stores its file's version there, and a call goes through it.
//! A name with one definition, as nearly all have, stays a direct call.
//!
//! ```text
//! imp "lib"      imp "lib"; `section greet` = "greet of file 1"
//! jmp greet  =>  jmp (`section greet`, or if that is unset, "greet of file 0")
//! ```

use std::mem;

use xppc_syntax::tree::{Callee, Expr, ExprKind, Literal, Place, Scope, Variable};

use super::Callable;
use super::names::Names;
use crate::load::Unit;
use crate::program::{FileId, sections_mut};

pub fn track(units: &mut [Unit], names: &Names, callables: &mut [Callable]) {
    let contested: Vec<Vec<String>> = (units.iter().enumerate())
        .map(|(file, unit)| {
            let own = unit.module.sections.iter().map(|section| &section.name);
            own.filter(|name| names.is_contested(file, name)).cloned().collect()
        })
        .collect();
    if contested.iter().all(Vec::is_empty) {
        return;
    }
    for (file, (unit, callable)) in units.iter_mut().zip(callables).enumerate() {
        let brought = unit.imports.iter().map(|imported| imported.file().map(|file| (file, &contested[file][..])));
        let mut tracker = Tracker { names, file, brought: brought.collect(), callable };
        sections_mut(file, &mut unit.module).for_each(|(_, section)| tracker.visit(&mut section.body));
    }
}

// Both names hold a space, so no program can write them.

fn current_version(name: &str) -> Variable {
    Variable { scope: Scope::Global, name: format!("section {name}") }
}

fn version(name: &str, file: FileId) -> String {
    format!("{name} of file {file}")
}

struct Tracker<'a> {
    names: &'a Names,
    file: FileId,
    /// For each of the file's imports, the file that it runs and the contested names that defines.
    brought: Vec<Option<(FileId, &'a [String])>>,
    callable: &'a mut Callable,
}

impl Tracker<'_> {
    fn visit(&mut self, expr: &mut Expr) {
        expr.each_child_mut(&mut |child| self.visit(child));
        match &mut expr.kind {
            ExprKind::Call(call) => {
                let Callee::Named(name) = &call.callee else { return };
                let files @ [first, _, ..] = self.names.flat_definitions(self.file, name) else { return };
                self.callable
                    .extend(files.iter().map(|&file| (version(name, file), self.names.defined(file, name).id)));
                // Until an import has replaced it, it is the entry file's, or else this file's own.
                let initial = if *first != 0 && files.contains(&self.file) { self.file } else { *first };
                call.callee = Callee::Shadowed { variable: current_version(name), name: version(name, initial) };
            }
            &mut ExprKind::Import(index) => {
                let Some((file, names @ [_, ..])) = self.brought[index] else { return };
                let node = |kind| Expr { kind, span: expr.span };
                let mut steps = vec![node(mem::replace(&mut expr.kind, ExprKind::Literal(Literal::Null)))];
                steps.extend(names.iter().map(|name| {
                    let value = node(ExprKind::Literal(Literal::Str(version(name, file))));
                    node(ExprKind::Write(Place::Named(current_version(name)), Box::new(value)))
                }));
                steps.push(node(ExprKind::Literal(Literal::Null)));
                expr.kind = ExprKind::Seq(steps);
            }
            _ => {}
        }
    }
}

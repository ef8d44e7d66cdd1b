//! Finds imports that would never end.
//!
//! A file's top level runs each time its `imp` does, so files that import one another from their top
//! levels recurse for ever. An `imp` inside a branch or a section may not run, and is no part of a cycle.

use xppc_syntax::tree::{Expr, ExprKind};

use super::Unit;
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::program::FileId;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Progress {
    NotStarted,
    Running,
    Done,
}

pub fn report(units: &[Unit], diagnostics: &mut Diagnostics) {
    let mut search =
        Search { units, progress: vec![Progress::NotStarted; units.len()], chain: Vec::new(), diagnostics };
    for file in 0..units.len() {
        search.enter(file);
    }
}

struct Search<'a> {
    units: &'a [Unit],
    progress: Vec<Progress>,
    /// The files that are running, outermost first.
    chain: Vec<FileId>,
    diagnostics: &'a mut Diagnostics,
}

impl Search<'_> {
    fn enter(&mut self, file: FileId) {
        if self.progress[file] == Progress::NotStarted {
            self.progress[file] = Progress::Running;
            self.chain.push(file);
            self.follow(&self.units[file], &self.units[file].module.top.body);
            self.chain.pop();
            self.progress[file] = Progress::Done;
        }
    }

    /// Follows the imports that a top level is sure to reach. Returns whether it is sure to go on afterwards.
    fn follow(&mut self, unit: &Unit, expr: &Expr) -> bool {
        match expr.kind {
            ExprKind::Seq(ref statements) => statements.iter().all(|statement| self.follow(unit, statement)),
            ExprKind::Import(index) => {
                match unit.imports[index].file() {
                    Some(file) if self.progress[file] == Progress::Running => {
                        let cycle = self.chain.iter().skip_while(|&&earlier| earlier != file).chain([&file]);
                        let names: Vec<&str> = cycle.map(|&file| self.units[file].name.as_str()).collect();
                        let error = Diagnostic::error(format!("import cycle: {}", names.join(" imports ")))
                            .at(&unit.source, unit.module.imports[index].span)
                            .help(
                                "remove this `imp`: a file can call the sections of any file in the program".to_owned(),
                            );
                        self.diagnostics.push(error);
                    }
                    Some(file) => self.enter(file),
                    None => {}
                }
                true
            }
            _ => {
                let mut may_leave = false;
                expr.walk(&mut |inner| may_leave |= matches!(inner.kind, ExprKind::Return(_)));
                !may_leave
            }
        }
    }
}

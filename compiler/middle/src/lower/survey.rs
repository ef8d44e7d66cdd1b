//! What lowering must know of the whole program before it starts.

use std::collections::BTreeSet;

use rustc_hash::{FxHashMap, FxHashSet};
use xppc_abi::{Dynamic, Flags, Library, Prim};
use xppc_syntax::tree::{Callee, Expr, ExprKind, Literal};

use super::SECTION_PARAMETER;
use super::names::acting_file;
use xppc_front::{Program, SectionId};

pub struct Survey<'p> {
    program: &'p Program,
    /// Every section that might run.
    pub reachable: BTreeSet<SectionId>,
    /// The fewest and the most results of each.
    pub result_counts: FxHashMap<SectionId, (usize, usize)>,
    /// Whether an operator can be overloaded.
    pub overloads: bool,
    pub has_python: bool,
    /// The last part of each string literal that could name a section.
    spelled: FxHashSet<&'p str>,
}

impl<'p> Survey<'p> {
    pub fn new(program: &'p Program) -> Self {
        let mut survey = Self {
            program,
            reachable: BTreeSet::new(),
            result_counts: FxHashMap::default(),
            overloads: false,
            has_python: false,
            spelled: FxHashSet::default(),
        };
        let mut pending = program.start.clone();
        let mut opened = vec![false; program.files.len()];
        while let Some(id) = pending.pop() {
            if survey.reachable.insert(id) && survey.visit(id, &mut pending) {
                let file = acting_file(program, id.file);
                if !std::mem::replace(&mut opened[file], true) {
                    pending.extend(program.files[file].callable.values());
                }
            }
        }
        survey
    }

    /// Adds the sections that this one names to `pending`, and says whether it can compute a name.
    fn visit(&mut self, id: SectionId, pending: &mut Vec<SectionId>) -> bool {
        let (program, file) = (self.program, &self.program.files[id.file]);
        let body = &program.section(id).body;
        let (mut fewest, mut most) = (if always_leaves(body) { usize::MAX } else { 0 }, 0);
        let mut computes = false;
        body.walk(&mut |expr| self.has_python |= matches!(expr.kind, ExprKind::Prim(Prim::Python(_), _)));
        body.walk(&mut |expr| match &expr.kind {
            ExprKind::Literal(Literal::Str(text)) => self.spelled.extend(text.rsplit('.').next()),
            ExprKind::Return(results) => (fewest, most) = (fewest.min(results.len()), most.max(results.len())),
            ExprKind::Import(index) => pending.extend(file.imports[*index].map(|file| SectionId { file, index: None })),
            ExprKind::Prim(Prim::Library(Library::Overload), _) => self.overloads = true,
            ExprKind::Prim(prim, _) if prim.has(Flags::SCOPES) => {
                computes = true;
                if *prim == Dynamic::Eval.into() {
                    (fewest, most) = (0, usize::MAX);
                }
            }
            ExprKind::Call(call) => {
                let (Callee::Named(name) | Callee::Shadowed { name, .. }) = &call.callee else {
                    computes = true;
                    return;
                };
                let callee = file.callable.get(name).copied();
                pending.extend(callee);
                let hands_over = callee.is_some_and(|callee| {
                    program.files[callee.file].built_in
                        && program.section(callee).params.iter().any(|param| param.name == SECTION_PARAMETER)
                });
                computes |= hands_over || !matches!(call.callee, Callee::Named(_));
            }
            _ => {}
        });
        self.result_counts.insert(id, (fewest.min(most), most));
        computes
    }

    /// Whether a string literal spells the section's name, which makes it a likely target of a
    /// call by a computed name.
    pub fn is_spelled(&self, section: SectionId) -> bool {
        self.spelled.contains(self.program.section(section).name.as_str())
    }
}

/// Whether no path through a section's body reaches its end.
fn always_leaves(expr: &Expr) -> bool {
    match &expr.kind {
        ExprKind::Return(_) => true,
        ExprKind::Prim(prim, _) => prim.has(Flags::DIVERGES),
        ExprKind::Seq(items) => items.iter().any(always_leaves),
        ExprKind::If(parts) => parts[1..].iter().all(always_leaves),
        ExprKind::Try(parts) => parts.iter().all(always_leaves),
        _ => false,
    }
}

//! Marks the code that a run is not expected to reach: a computed statement, Python code, or a handler that only reports.
//!
//! Such code can give any variable any type, and the rest of the program should not pay for that. The mark is a call of a
//! relay that does nothing, with a number that tells it from the others. Type prediction stops at it, unless nothing
//! else leads on.

use xppc_abi::{Core, Flags, Library, Prim};
use xppc_syntax::tree::{Expr, ExprKind};

use super::builder::Builder;
use super::{Lowering, Mode};
use crate::ir::{ENTRY, FuncId, Op, Terminator};
use xppc_front::SectionId;

/// A `try` around more expressions than this is taken for a precaution, rather than a test.
const LARGEST_TEST: usize = 60;

impl Lowering<'_> {
    /// The relay that does nothing, and the number of a new mark.
    fn new_mark(&mut self, section: SectionId) -> (FuncId, i64) {
        let (id, count) = self.marks.unwrap_or_else(|| {
            let id = self.declare_hidden(section, 1, Mode::Nothing);
            let function = &mut self.module.functions[id];
            function.likely_callees = Some(Vec::new());
            function.blocks[ENTRY].terminator = Terminator::Return(Default::default());
            self.module.relays.insert(id);
            (id, 0)
        });
        *self.marks.insert((id, count + 1))
    }
}

impl Builder<'_, '_> {
    pub fn mark_unexpected(&mut self) {
        let (relay, number) = self.lowering.new_mark(self.key.section);
        let (number, handler) = (self.int(number), self.handler.take());
        self.emit(Op::Call(relay), &[number], 0, false);
        self.handler = handler;
    }
}

/// Whether a `try` is unlikely to catch anything. A handler that stores is taken to be part of the work.
pub fn rarely_fails(body: &Expr, handler: &Expr) -> bool {
    let reports = |prim: Prim| {
        prim.has(Flags::DIVERGES) || matches!(prim, Prim::Core(Core::Print) | Prim::Library(Library::WriteError))
    };
    let is_precaution = || {
        let mut size = 0;
        body.walk(&mut |_| size += 1);
        size > LARGEST_TEST && !has(body, |prim| prim == Core::Fail.into())
    };
    !has(handler, |prim| prim.has(Flags::STORES)) && (has(handler, reports) || is_precaution())
}

fn has(expr: &Expr, is_meant: impl Fn(Prim) -> bool) -> bool {
    let mut found = false;
    expr.walk(&mut |part| found |= matches!(part.kind, ExprKind::Prim(prim, _) if is_meant(prim)));
    found
}

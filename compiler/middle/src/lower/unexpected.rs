//! Marks an [aside](super::asides) for type prediction, which stops there unless nothing else leads on.
//!
//! The mark is a call of a relay that does nothing, with a number that tells it from the others.

use xppc_front::SectionId;
use xppc_syntax::tree::Expr;

use super::builder::Builder;
use super::{Lowering, Mode};
use crate::ir::{ENTRY, FuncId, Op, Terminator};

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
    pub fn mark_if_aside(&mut self, expr: &Expr) {
        if !self.lowering.survey.asides.contains(expr) {
            return;
        }
        let (relay, number) = self.lowering.new_mark(self.key.section);
        let (number, handler) = (self.int(number), self.handler.take());
        self.emit(Op::Call(relay), &[number], 0, false);
        self.handler = handler;
    }
}

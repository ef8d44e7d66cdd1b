//! The ways out of typed code, other than returning: failed guards and errors.

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::types::I64;
use xppc_abi::layout::tag;

use super::Translator;
use crate::emit::{Label, Reg};
use crate::frame::Point;
use crate::symbol::{Area, Routine, Symbol};

/// How many instructions one stub serves. More means less code, but old values stay in registers.
const STUB_LIFE: u8 = 8;

/// Code that leaves for generic code at an earlier point, since which nothing has been changed.
#[derive(Clone, Copy)]
pub struct Stub {
    label: Label,
    age: u8,
}

impl Translator<'_, '_, '_> {
    /// Notes that the code has done something that must not be done twice.
    pub(super) fn act(&mut self) {
        (self.stub, self.has_acted) = (None, true);
    }

    pub(super) fn age_stub(&mut self) {
        let has_acted = std::mem::take(&mut self.has_acted);
        self.stub =
            self.stub.filter(|stub| stub.age < STUB_LIFE && !has_acted).map(|stub| Stub { age: stub.age + 1, ..stub });
    }

    /// Emits a path that does not come back, and leaves the translator as it was.
    pub(super) fn aside(&mut self, label: Label, path: impl FnOnce(&mut Self)) {
        let (state, views, step, miss) = (self.state.clone(), self.views.clone(), self.step.clone(), self.miss.take());
        let before = (self.position, self.stub, self.has_acted, self.calls_out, self.found.clone());
        self.code.switch_to_block(label);
        path(self);
        (self.state, self.views, self.step, self.miss) = (state, views, step, miss);
        (self.position, self.stub, self.has_acted, self.calls_out, self.found) = before;
    }

    /// Goes on if the condition holds, and otherwise takes a path that does not come back.
    pub(super) fn unless(&mut self, condition: Reg, path: impl FnOnce(&mut Self)) -> Label {
        let (next, otherwise) = (self.code.label(), self.code.cold_label());
        self.code.branch(condition, next, otherwise);
        self.aside(otherwise, path);
        self.code.switch_to_block(next);
        otherwise
    }

    /// A condition that only chooses the faster of two right paths. Under `--stress-guards` the checking
    /// runtime can make it false, so that tests reach the slower one.
    pub(super) fn stressed(&mut self, condition: Reg) -> Reg {
        let Some(count) = self.job.stressed_guards.as_deref_mut() else { return condition };
        let number = self.code.int(std::mem::replace(count, *count + 1));
        let fails = self.code.call_rarely(Routine::StressGuard, &[number]).expect("it has a result").payload;
        let ty = self.code.func.dfg.value_type(condition);
        let never = self.code.ins().iconst(ty, 0);
        self.code.ins().select(fails, never, condition)
    }

    /// Goes on if the condition holds. Otherwise something else does the current instruction.
    pub(super) fn guard(&mut self, condition: Reg) {
        let condition = self.stressed(condition);
        match self.miss.or(self.stub.map(|stub| stub.label)) {
            Some(label) => self.code.unless(condition, label),
            None => {
                let label = self.unless(condition, |this| this.leave(this.here()));
                self.stub = Some(Stub { label, age: 0 });
            }
        }
    }

    /// A guard whose failure means that the current instruction raises an error. A `try` around it
    /// has no use for the message, so it is entered at once.
    pub(super) fn guard_from_error(&mut self, condition: Reg) {
        if self.job.subject.traces(self.block, self.position) {
            self.guard(condition);
        } else {
            self.unless(condition, |this| this.follow(1));
        }
    }

    /// Passes on the error that the current instruction has raised.
    pub(super) fn fail(&mut self) {
        let subject = self.job.subject;
        let site = if subject.traces(self.block, self.position) { self.job.data.site(self.current().site) } else { 0 };
        if site != 0 {
            let site = self.code.int(site.into());
            self.code.call_rarely(Routine::Trace, &[site]);
        }
        if subject.handler(self.block, self.position).is_some() { self.follow(1) } else { self.unwind() }
    }

    /// Leaves the function with the current error.
    pub(super) fn unwind(&mut self) {
        self.keep_views_for(None);
        self.state.retain(|_, held| held.has_reference());
        if self.state.is_empty() && self.slots.is_none() {
            let error = self.code.pair(0, tag::ERROR);
            self.code.ins().return_(&error.words());
        } else {
            self.leave(Point::Unwind);
        }
    }

    /// Puts the state in the frame, and has generic code go on from a point.
    pub(super) fn leave(&mut self, point: Point) {
        self.keep_views_for(None);
        let slots = match self.slots {
            Some(kept) => self.code.fetch(kept, I64),
            None => self.code.area(Area::Transfer),
        };
        for (value, held) in std::mem::take(&mut self.state) {
            if self.residents.binary_search(&value).is_err() {
                let held = self.own(held);
                let pair = self.whole(value, held).unwrap_or_else(|| self.code.boxed(held));
                self.code.store_pair(pair, slots, self.job.frame.offset(value));
            }
        }
        let number = self.code.int(self.job.frame.number(point));
        if self.slots.is_some() {
            self.code.ins().return_(&[number]);
        } else {
            self.code.tail_call(Symbol::Generic(self.job.subject.id), &[number]);
        }
    }
}

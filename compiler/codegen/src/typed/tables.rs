//! The tables that x2 uses as arrays. Their integer keys index a list, which starts at a base.
//!
//! An innermost loop keeps a [view](super::views) of a table of numbers. Setting a variable that is
//! out of view may move any table's list, so the views are taken afresh after that.

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::IntCC;
use xppc_abi::layout::{list, table};
use xppc_abi::{Dynamic, Kinds, Prim};

use super::Translator;
use super::calls::Misses;
use super::held::{Held, tag_of};
use super::hoist::MOST_VIEWS;
use super::views::{View, carry};
use crate::emit::Reg;
use xppc_middle::infer::{InstTypes, Type};
use xppc_middle::ir::{Block, Inst, Op, Value};

const GET: Op = Op::Prim(Prim::Dynamic(Dynamic::TableGet));
const SET: Op = Op::Prim(Prim::Dynamic(Dynamic::TableSet));

/// For an instruction that a view can serve: the tag of the number that it gets or sets.
fn viewed_tag(inst: &Inst, typed: &InstTypes) -> Option<i64> {
    let kinds = match inst.op {
        GET => typed.results[0].kinds - Kinds::NULL,
        SET => typed.args[2].kinds,
        _ => return None,
    };
    tag_of(kinds).filter(|_| kinds.within(Kinds::NUMBER) && typed.args[1].kinds == Kinds::INT && !inst.reflects)
}

impl Translator<'_, '_, '_> {
    pub(super) fn hoist_tables(&mut self, header: Block) {
        let subject = self.job.subject;
        // A handler would be entered with views that the failed instruction has outdated.
        if self.loop_insts(header).any(|(block, at, inst, _)| inst.op == SET && subject.handler(block, at).is_some()) {
            return;
        }
        for (_, _, inst, typed) in self.loop_insts(header) {
            if let Some(tag) = viewed_tag(inst, typed)
                && self.invariant(header, inst.args[0]).is_some_and(|held| held.ty.kinds == Kinds::TABLE)
                && self.views.iter().all(|view| view.list != inst.args[0])
                && self.views.len() + self.views.iter().filter(|view| view.base.is_some()).count() < MOST_VIEWS
            {
                let view = self.table_view(header, inst.args[0], tag);
                self.views.push(view);
            }
        }
    }

    fn table_view(&mut self, header: Block, table: Value, tag: i64) -> View {
        let object = self.code.payload(self.state[&table]);
        let (length, payloads) = (self.length_if_shared(object, tag), self.field(object, list::PAYLOADS));
        let mut view = View::hoisted(header, table, tag, length, payloads, None);
        view.base = Some(self.field(object, table::BASE));
        view
    }

    fn refresh_table_views(&mut self) {
        for number in 0..self.views.len() {
            if let View { base: Some(_), hoisted: Some(header), list, tag, .. } = self.views[number] {
                self.views[number] = self.table_view(header, list, tag);
            }
        }
    }

    /// If a view serves the current instruction: whether the key is in view, and its address if so.
    fn place_in_view(&mut self, key: Held, typed: &InstTypes) -> Option<(Reg, Reg)> {
        let (table, tag) = (self.current().args[0], viewed_tag(self.current(), typed)?);
        let view = self.views.iter().find(|view| view.list == table && view.tag == tag)?.clone();
        let key = self.code.payload(key);
        let position = self.code.ins().isub(key, view.base?);
        self.prepare_for_runtime();
        Some((self.code.below(position, view.length), self.address_in(&view, position)))
    }

    pub(super) fn table_get(&mut self, table: Held, key: Held, typed: &InstTypes) -> Held {
        let ty = typed.results[0];
        let any = |this: &mut Self| this.get_from_any(table, key, ty).unwrap_or_else(|| this.runtime(ty));
        let Some((inside, address)) = self.place_in_view(key, typed) else { return any(self) };
        self.mostly(inside, ty, |this| this.word_at(address, ty.only(Kinds::NUMBER)), any)
    }

    pub(super) fn table_set(&mut self, table: Held, key: Held, typed: &InstTypes) -> Held {
        let any = |this: &mut Self| {
            this.set_in_any(table, key, typed).unwrap_or_else(|| this.runtime(typed.results[0]));
            this.refresh_table_views();
        };
        if let Some((inside, address)) = self.place_in_view(key, typed) {
            let (outside, join) = (self.code.cold_label(), self.code.label());
            let (stub, value) = (self.stub, self.get(self.current().args[2]));
            self.code.unless(inside, outside);
            self.write(address, value);
            self.code.jump(join, &carry(&self.views));
            self.code.switch_to_block(outside);
            self.stub = stub;
            any(self);
            self.code.jump(join, &carry(&self.views));
            self.code.switch_to_block(join);
            self.receive_views(join);
            self.act();
        } else {
            any(self);
        }
        self.get(Value::NULL)
    }

    /// The table's list, and the position that a key has or would have in it.
    fn table_place(&mut self, table: Held, key: Held) -> (Reg, Reg) {
        let (table, key) = (self.code.payload(table), self.require(key, Kinds::INT));
        let (base, key) = (self.field(table, table::BASE), self.code.payload(key));
        (table, self.code.ins().isub(key, base))
    }

    fn get_from_any(&mut self, table: Held, key: Held, ty: Type) -> Option<Held> {
        (key.ty.meets(Kinds::INT) && !self.current().reflects).then(|| {
            self.attempt(ty, Misses::Rarely, |this| {
                let (table, position) = this.table_place(table, key);
                let length = this.length(table);
                let inside = this.code.below(position, length);
                this.guard(inside);
                this.item(table, position, ty).lent()
            })
        })
    }

    fn set_in_any(&mut self, table: Held, key: Held, typed: &InstTypes) -> Option<Held> {
        let (null, arg) = (typed.results[0], self.current().args[2]);
        (key.ty.meets(Kinds::INT) && !self.current().reflects).then(|| {
            self.attempt(null, Misses::Rarely, |this| {
                let (table, position) = this.table_place(table, key);
                let (length, value) = (this.length(table), this.get(arg));
                let inside = this.code.below(position, length);
                let replace = |this: &mut Self| {
                    let (address, old) = this.vacate(table, position, value, typed.items);
                    this.recount(value, 1);
                    let null = this.write(address, value);
                    old.into_iter().for_each(|old| this.lower(old));
                    null
                };
                let extend = |this: &mut Self| {
                    // Only the runtime knows whether a table's list may grow.
                    let (next, has_room) =
                        (this.code.ins().icmp(IntCC::Equal, position, length), this.has_room(table, position));
                    this.guard(next);
                    this.guard(has_room);
                    this.admit(table, position, value, false, |_| ());
                    this.recount(value, 1);
                    let address = this.lengthen(table, position);
                    this.write(address, value)
                };
                this.either(inside, null, replace, extend)
            })
        })
    }
}

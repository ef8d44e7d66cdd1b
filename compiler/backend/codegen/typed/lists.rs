//! Lists, and the tables that x2 uses as arrays.

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I64};
use xppc_abi::Kinds;
use xppc_abi::layout::{list, table};

use super::Translator;
use super::calls::Misses;
use super::held::{Held, tag_of};
use crate::backend::codegen::emit::{Memory, Pair, Reg};
use crate::backend::codegen::symbol::{Routine, Symbol};
use crate::backend::infer::{Type, Typed};
use crate::backend::ir::Value;

impl Translator<'_, '_, '_> {
    fn length(&mut self, list: Reg) -> Reg {
        self.code.load(Memory::Lengths, list, list::LENGTH)
    }

    fn field(&mut self, list: Reg, field: i32) -> Reg {
        self.code.load(Memory::Fields, list, field)
    }

    /// The address of a word in the list's array of payloads or of tags.
    fn place(&mut self, list: Reg, array: i32, position: Reg) -> Reg {
        let (start, offset) = (self.field(list, array), self.code.ins().ishl_imm_u(position, 3));
        self.code.ins().iadd(start, offset)
    }

    pub(super) fn list_length(&mut self, list: Held, ty: Type) -> Held {
        let list = self.code.payload(list);
        Held::new(ty, &[self.length(list)])
    }

    /// The position that an index names among so many items.
    pub(super) fn position(&mut self, index: Held, length: Reg) -> Reg {
        let index = self.int(index);
        let from_end = self.code.ins().iadd(index.reg, length);
        if index.low >= 0 || index.high < 0 {
            let position = if index.low >= 0 { index.reg } else { from_end };
            let inside = self.code.below(position, length);
            self.guard_from_error(inside);
            return position;
        }
        let (outside, join) = (self.code.cold_label(), self.code.label());
        let inside = self.code.below(index.reg, length);
        self.code.ins().brif(inside, join, &[index.reg.into()], outside, &[]);
        self.code.switch_to_block(outside);
        let inside = self.code.below(from_end, length);
        self.guard_from_error(inside);
        self.code.jump(join, &[from_end]);
        self.code.switch_to_block(join);
        self.code.append_block_param(join, I64)
    }

    /// An item, without a reference, behind a guard that it is of the type's kinds.
    fn item(&mut self, list: Reg, position: Reg, ty: Type) -> Held {
        let shared = self.field(list, list::SHARED_TAG);
        let join = self.code.label();
        let tag = if let Some(tag) = tag_of(ty.kinds) {
            let (other, uniform) = (self.code.cold_label(), self.code.equals(shared, tag));
            self.code.branch(uniform, join, other);
            self.code.switch_to_block(other);
            let mixed = self.code.equals(shared, list::MIXED);
            self.guard(mixed);
            let place = self.place(list, list::TAGS, position);
            let own = self.code.load(Memory::Items, place, 0);
            let fits = self.code.equals(own, tag);
            self.guard(fits);
            self.code.fall_into(join);
            self.code.int(tag)
        } else {
            let (separate, mixed) = (self.code.label(), self.code.equals(shared, list::MIXED));
            self.code.ins().brif(mixed, separate, &[], join, &[shared.into()]);
            self.code.switch_to_block(separate);
            let place = self.place(list, list::TAGS, position);
            let own = self.code.load(Memory::Items, place, 0);
            self.code.jump(join, &[own]);
            self.code.switch_to_block(join);
            self.code.append_block_param(join, I64)
        };
        let place = self.place(list, list::PAYLOADS, position);
        if ty.kinds == Kinds::FLOAT {
            let flags = self.code.flags(Memory::Items);
            return Held::new(ty, &[self.code.ins().load(F64, flags, place, 0)]);
        }
        let payload = self.code.load(Memory::Items, place, 0);
        let held = self.code.unboxed(Pair { payload, tag }, if tag_of(ty.kinds).is_some() { ty } else { Type::ANY });
        self.require(held, ty.kinds)
    }

    pub(super) fn list_get(&mut self, list: Held, index: Held, ty: Type) -> Held {
        let list = self.code.payload(list);
        let length = self.length(list);
        let position = self.position(index, length);
        self.item(list, position, ty).lent()
    }

    pub(super) fn list_pop(&mut self, list: Held, ty: Type) -> Held {
        let list = self.code.payload(list);
        let length = self.length(list);
        self.guard_from_error(length);
        let last = self.code.ins().iadd_imm_s(length, -1);
        let item = self.item(list, last, ty);
        self.code.store(Memory::Lengths, last, list, list::LENGTH);
        self.act();
        item
    }

    /// Makes the list able to hold the value at a position, and stores its tag there if the list has
    /// tags. With `grows`, the position is the length. Where the items are expected to share a tag,
    /// all else is off the main path. `displace` runs first wherever the old item has another tag.
    fn admit(
        &mut self,
        list: Reg,
        position: Reg,
        value: Held,
        grows: bool,
        items: Kinds,
        displace: impl Fn(&mut Self),
    ) {
        let tag = self.code.tag(value);
        let uniform = tag_of(items | value.ty.kinds).is_some();
        let other = if uniform { self.code.cold_label() } else { self.code.label() };
        let (unready, separate, done) = (self.code.cold_label(), self.code.label(), self.code.label());
        if uniform {
            self.code.set_cold_block(separate);
        }
        let has_room = |this: &mut Self| {
            let capacity = this.field(list, list::CAPACITY);
            this.code.below(position, capacity)
        };
        if grows {
            let has_room = has_room(self);
            self.code.unless(has_room, unready);
        }
        let shared = self.field(list, list::SHARED_TAG);
        let alike = self.code.ins().icmp(IntCC::Equal, shared, tag);
        self.code.branch(alike, done, other);

        self.code.switch_to_block(other);
        displace(self);
        let mixed = self.code.equals(shared, list::MIXED);
        self.code.branch(mixed, separate, unready);

        self.code.switch_to_block(unready);
        let more = self.code.int(grows.into());
        self.code.call(Symbol::Preserving(Routine::Admit), &[list, tag, more]);
        let has_room = has_room(self);
        self.guard(has_room);
        let shared = self.field(list, list::SHARED_TAG);
        let differs = self.code.ins().icmp(IntCC::NotEqual, shared, tag);
        self.code.unless(differs, done);
        let mixed = self.code.equals(shared, list::MIXED);
        self.guard(mixed);
        self.code.jump(separate, &[]);

        self.code.switch_to_block(separate);
        let place = self.place(list, list::TAGS, position);
        self.code.store(Memory::Items, tag, place, 0);
        self.code.fall_into(done);
    }

    fn write(&mut self, list: Reg, position: Reg, value: Held) -> Held {
        let place = self.place(list, list::PAYLOADS, position);
        let word = if value.ty.kinds == Kinds::FLOAT { self.code.float(value) } else { self.code.payload(value) };
        self.code.store(Memory::Items, word, place, 0);
        self.act();
        self.get(Value::NULL)
    }

    fn push(&mut self, list: Reg, length: Reg, value: Held, items: Kinds) {
        self.admit(list, length, value, true, items, |_| ());
        let longer = self.code.ins().iadd_imm_s(length, 1);
        self.code.store(Memory::Lengths, longer, list, list::LENGTH);
    }

    pub(super) fn list_push(&mut self, list: Held, typed: &Typed) -> Held {
        let (list, arg) = (self.code.payload(list), self.current().args[1]);
        let (length, value) = (self.length(list), self.get(arg));
        self.push(list, length, value, typed.items);
        let value = self.stored(arg);
        self.write(list, length, value)
    }

    /// Readies a position for a value, and gives the old item if that may need releasing.
    fn vacate(&mut self, list: Reg, position: Reg, value: Held, items: Kinds) -> Option<Held> {
        let items = Type::of(items | value.ty.kinds);
        if items.meets(Kinds::COUNTED) {
            let old = self.item(list, position, items);
            self.admit(list, position, value, false, items.kinds, |_| ());
            return Some(old);
        }
        let uncounted = Type::of(Kinds::ANY - Kinds::COUNTED);
        self.admit(list, position, value, false, items.kinds, |this| _ = this.item(list, position, uncounted));
        None
    }

    pub(super) fn list_set(&mut self, list: Held, index: Held, typed: &Typed) -> Held {
        let (list, arg) = (self.code.payload(list), self.current().args[2]);
        let (length, value) = (self.length(list), self.get(arg));
        let position = self.position(index, length);
        let old = self.vacate(list, position, value, typed.items);
        let value = self.stored(arg);
        let null = self.write(list, position, value);
        // The state must not count a reference for the value that it has just given to the list.
        self.step.moved.iter().for_each(|moved| _ = self.state.remove(moved));
        old.into_iter().for_each(|old| self.discard(old));
        null
    }

    /// The table's list, and the position that a key has or would have in it.
    fn table_place(&mut self, table: Held, key: Held) -> (Reg, Reg) {
        let (table, key) = (self.code.payload(table), self.require(key, Kinds::INT));
        let (base, key) = (self.field(table, table::BASE), self.code.payload(key));
        (table, self.code.ins().isub(key, base))
    }

    pub(super) fn table_get(&mut self, table: Held, key: Held, ty: Type) -> Option<Held> {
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

    pub(super) fn table_set(&mut self, table: Held, key: Held, typed: &Typed) -> Option<Held> {
        let (null, arg) = (typed.results[0], self.current().args[2]);
        (key.ty.meets(Kinds::INT) && !self.current().reflects).then(|| {
            self.attempt(null, Misses::Rarely, |this| {
                let (table, position) = this.table_place(table, key);
                let (length, value) = (this.length(table), this.get(arg));
                let inside = this.code.below(position, length);
                let replace = |this: &mut Self| {
                    let gaps =
                        if (typed.items | value.ty.kinds).meets(Kinds::COUNTED) { Kinds::NULL } else { Kinds::NONE };
                    let old = this.vacate(table, position, value, typed.items | gaps);
                    this.recount(value, 1);
                    let null = this.write(table, position, value);
                    old.into_iter().for_each(|old| this.lower(old));
                    null
                };
                let extend = |this: &mut Self| {
                    // Only the runtime knows whether a table's list may grow.
                    let capacity = this.field(table, list::CAPACITY);
                    let (next, has_room) =
                        (this.code.ins().icmp(IntCC::Equal, position, length), this.code.below(position, capacity));
                    this.guard(next);
                    this.guard(has_room);
                    this.push(table, position, value, typed.items);
                    this.recount(value, 1);
                    this.write(table, position, value)
                };
                this.either(inside, null, replace, extend)
            })
        })
    }
}

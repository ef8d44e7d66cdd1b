//! Reading and changing lists.

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I64};
use xppc_abi::Kinds;
use xppc_abi::layout::list;

use super::Translator;
use super::held::{Form, Held, tag_of};
use super::number_lists::{mixes_numbers, reaches_number};
use super::views::shared_tag;
use crate::emit::{Memory, Reg};
use crate::symbol::Routine;
use xppc_middle::infer::{InstTypes, Type};
use xppc_middle::ir::Value;

impl Translator<'_, '_, '_> {
    pub(super) fn length(&mut self, list: Reg) -> Reg {
        self.code.load(Memory::Lengths, list, list::LENGTH)
    }

    pub(super) fn field(&mut self, list: Reg, field: i32) -> Reg {
        self.code.load(Memory::Fields, list, field)
    }

    /// The address of a word in the list's array of payloads or of tags.
    pub(super) fn place(&mut self, list: Reg, array: i32, position: Reg) -> Reg {
        let (start, offset) = (self.field(list, array), self.code.ins().ishl_imm_u(position, 3));
        self.code.ins().iadd(start, offset)
    }

    pub(super) fn list_length(&mut self, list: Held, ty: Type) -> Held {
        let (followed, list) = (self.followed_length(self.current().args[0]), self.code.payload(list));
        Held::new(ty, &[followed.unwrap_or_else(|| self.length(list))])
    }

    /// The position that an index names, behind a guard that it is among so many items.
    pub(super) fn position(&mut self, index: Held, length: Reg) -> Reg {
        let index = self.int(index);
        let from_end = self.code.ins().iadd(index.reg, length);
        let checked = |this: &mut Self, position| {
            let inside = this.code.below(position, length);
            this.guard_from_error(inside);
            position
        };
        if index.low >= 0 || index.high < 0 {
            let position = if index.low >= 0 { index.reg } else { from_end };
            return checked(self, position);
        }
        let (outside, join) = (self.code.cold_label(), self.code.label());
        let inside = self.code.below(index.reg, length);
        self.code.branch_with(inside, join, &[index.reg], outside);
        self.code.switch_to_block(outside);
        checked(self, from_end);
        self.code.jump(join, &[from_end]);
        self.code.switch_to_block(join);
        self.code.append_block_param(join, I64)
    }

    /// The item at an address, which is known to be of a type with one tag.
    pub(super) fn word_at(&mut self, address: Reg, ty: Type) -> Held {
        let flags = self.code.flags(Memory::Items);
        Held::new(ty, &[self.code.ins().load(if ty.kinds == Kinds::FLOAT { F64 } else { I64 }, flags, address, 0)])
    }

    pub(super) fn write(&mut self, address: Reg, value: Held) -> Held {
        let word = if value.ty.kinds == Kinds::FLOAT { self.code.float(value) } else { self.code.payload(value) };
        self.code.store(Memory::Items, word, address, 0);
        self.act();
        self.get(Value::NULL)
    }

    /// An item of a list in any form, without a reference, behind a guard that it is of the type.
    pub(super) fn item(&mut self, list: Reg, position: Reg, ty: Type) -> Held {
        let Some(tag) = tag_of(ty.kinds) else { return self.tagged_item(list, position, ty.kinds) };
        let shared = self.field(list, list::SHARED_TAG);
        let (other, join, uniform) = (self.code.cold_label(), self.code.label(), self.code.equals(shared, tag));
        self.code.branch(uniform, join, other);
        self.code.switch_to_block(other);
        self.tagged_item(list, position, ty.kinds);
        self.code.fall_into(join);
        let place = self.place(list, list::PAYLOADS, position);
        self.word_at(place, ty)
    }

    /// Like `item`. Unless both kinds of number are expected, no integer may be in disguise.
    fn tagged_item(&mut self, list: Reg, position: Reg, kinds: Kinds) -> Held {
        let (shared, place) = (self.field(list, list::SHARED_TAG), self.place(list, list::PAYLOADS, position));
        let payload = self.code.load(Memory::Items, place, 0);
        let (unmixed, join, mixed) = (self.code.label(), self.code.label(), self.code.equals(shared, list::MIXED));
        self.code.unless(mixed, unmixed);
        let place = self.place(list, list::TAGS, position);
        let own = self.code.load(Memory::Items, place, 0);
        self.code.jump(join, &[payload, own]);

        self.code.switch_to_block(unmixed);
        let uniform = self.code.compare(IntCC::NotEqual, shared, list::NUMBERS);
        if Kinds::NUMBER.within(kinds) {
            let numbers = self.code.cold_label();
            self.code.branch_with(uniform, join, &[payload, shared], numbers);
            self.code.switch_to_block(numbers);
            let number = self.revealed(payload);
            self.code.jump(join, &number.words());
        } else {
            self.guard(uniform);
            self.code.jump(join, &[payload, shared]);
        }
        self.code.switch_to_block(join);
        let held = self.code.parameter(join, Type::ANY);
        self.require(held, kinds)
    }

    pub(super) fn list_get(&mut self, list: Held, index: Held, ty: Type) -> Held {
        if let Some(tag) = tag_of(ty.kinds) {
            let load = |this: &mut Self| {
                let address = this.viewed_item(list, index, tag);
                this.word_at(address, ty).lent()
            };
            let Some((is_last, item)) = self.last_in_view(index) else { return load(self) };
            let views = self.views.clone();
            let held = self.mostly(is_last, ty, |_| Held::new(ty, &[item]), load);
            self.views = views;
            return held;
        }
        if Form::of(ty) == Form::Number {
            return self.number_get(list, index, ty);
        }
        let list = self.code.payload(list);
        let length = self.length(list);
        let position = self.position(index, length);
        self.item(list, position, ty).lent()
    }

    pub(super) fn list_pop(&mut self, list: Held, typed: &InstTypes) -> Held {
        let (list, ty) = (self.code.payload(list), typed.results[0]);
        if let Some(view) = self.changing_view(typed) {
            let address = self.pop_in_view(view);
            return self.word_at(address, ty);
        }
        let length = self.length(list);
        self.guard_from_error(length);
        let last = self.code.ins().iadd_imm_s(length, -1);
        let item = self.item(list, last, ty);
        self.code.store(Memory::Lengths, last, list, list::LENGTH);
        self.act();
        item
    }

    pub(super) fn has_room(&mut self, list: Reg, position: Reg) -> Reg {
        let capacity = self.field(list, list::CAPACITY);
        self.code.below(position, capacity)
    }

    fn shares(&mut self, list: Reg, tag: Reg) -> Reg {
        let shared = self.field(list, list::SHARED_TAG);
        self.code.ins().icmp(IntCC::Equal, shared, tag)
    }

    /// Has the runtime ready a list for an item with a tag, and guards that there is room.
    pub(super) fn ask_to_admit(&mut self, list: Reg, position: Reg, tag: Reg, grows: bool) {
        let more = self.code.int(grows.into());
        self.code.call_rarely(Routine::Admit, &[list, tag, more]);
        let has_room = self.has_room(list, position);
        self.guard(has_room);
    }

    /// Makes a list in any form able to hold the value at a position, and stores its tag there if
    /// the list has tags. With `grows`, the position is the length. `displace` runs first wherever the
    /// old item may have another tag.
    pub(super) fn admit(&mut self, list: Reg, position: Reg, value: Held, grows: bool, displace: impl Fn(&mut Self)) {
        let tag = self.code.tag(value);
        let (other, unready) = (self.code.label(), self.code.cold_label());
        let (separate, done) = (self.code.label(), self.code.label());
        if grows {
            let has_room = self.has_room(list, position);
            self.code.unless(has_room, unready);
        }
        let alike = self.shares(list, tag);
        self.code.branch(alike, done, other);

        self.code.switch_to_block(other);
        displace(self);
        let mixed_mark = self.code.int(list::MIXED);
        let mixed = self.shares(list, mixed_mark);
        self.code.branch(mixed, separate, unready);

        self.code.switch_to_block(unready);
        self.ask_to_admit(list, position, tag, grows);
        let (alike, other) = (self.shares(list, tag), self.code.label());
        self.code.branch(alike, done, other);
        self.code.switch_to_block(other);
        let mixed_mark = self.code.int(list::MIXED);
        let mixed = self.shares(list, mixed_mark);
        self.guard(mixed);
        self.code.jump(separate, &[]);

        self.code.switch_to_block(separate);
        let place = self.place(list, list::TAGS, position);
        self.code.store(Memory::Items, tag, place, 0);
        self.code.fall_into(done);
    }

    /// Like `admit` at the end, for a list whose items are all expected to have the value's tag.
    fn admit_alike(&mut self, list: Reg, length: Reg, value: Held) {
        let (tag, unready, done) = (self.code.tag(value), self.code.cold_label(), self.code.label());
        let has_room = self.has_room(list, length);
        self.code.unless(has_room, unready);
        let alike = self.shares(list, tag);
        self.code.branch(alike, done, unready);
        self.code.switch_to_block(unready);
        self.ask_to_admit(list, length, tag, true);
        let alike = self.shares(list, tag);
        self.guard(alike);
        self.code.fall_into(done);
    }

    /// Lengthens a list that has admitted an item, and gives the address for it.
    pub(super) fn lengthen(&mut self, list: Reg, length: Reg) -> Reg {
        let longer = self.code.ins().iadd_imm_s(length, 1);
        self.code.store(Memory::Lengths, longer, list, list::LENGTH);
        self.place(list, list::PAYLOADS, length)
    }

    pub(super) fn list_push(&mut self, list: Held, typed: &InstTypes) -> Held {
        let (list, arg) = (self.code.payload(list), self.current().args[1]);
        let value = self.get(arg);
        if mixes_numbers(typed, typed.args[1]) {
            return self.number_push(list, value);
        }
        let address = if let Some(view) = self.changing_view(typed) {
            self.push_in_view(view, value)
        } else {
            let length = self.length(list);
            match shared_tag(self.current(), typed) {
                Some(_) => self.admit_alike(list, length, value),
                None => self.admit(list, length, value, true, |_| ()),
            }
            self.lengthen(list, length)
        };
        let value = self.stored(arg);
        self.write(address, value)
    }

    /// Readies a position for a value. Gives its address, and the old item if that may need releasing.
    pub(super) fn vacate(&mut self, list: Reg, position: Reg, value: Held, items: Kinds) -> (Reg, Option<Held>) {
        let old = (items | value.ty.kinds).meets(Kinds::COUNTED).then(|| self.item(list, position, Type::ANY));
        let uncounted = Type::of(Kinds::ANY - Kinds::COUNTED);
        self.admit(list, position, value, false, |this| {
            _ = old.is_none().then(|| this.item(list, position, uncounted))
        });
        (self.place(list, list::PAYLOADS, position), old)
    }

    pub(super) fn list_set(&mut self, list: Held, index: Held, typed: &InstTypes) -> Held {
        let arg = self.current().args[2];
        let value = self.get(arg);
        if reaches_number(self.current(), typed) {
            return self.number_set(list, index, value);
        }
        let (address, old) = if let Some(tag) = shared_tag(self.current(), typed) {
            let address = self.viewed_item(list, index, tag);
            (address, value.may_be_counted().then(|| self.word_at(address, value.ty)))
        } else {
            let list = self.code.payload(list);
            let length = self.length(list);
            let position = self.position(index, length);
            self.vacate(list, position, value, typed.items)
        };
        let value = self.stored(arg);
        let null = self.write(address, value);
        // The state must not count a reference for the value that it has just given to the list.
        self.step.moved.iter().for_each(|moved| _ = self.state.remove(moved));
        old.into_iter().for_each(|old| self.discard(old));
        null
    }
}

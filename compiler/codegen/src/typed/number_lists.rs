//! Lists that are expected to hold both integers and floats, as one that starts full of `0` does.
//!
//! Most of their items are floats, and those are reached as in a list of floats: in the
//! [`NUMBERS`](list::NUMBERS) form an integer looks like a NaN, so one test sets it aside.

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use xppc_abi::layout::{disguised, list, tag};
use xppc_abi::{Core, Kinds};

use super::Translator;
use super::held::{FLOAT, Form, Held, INT};
use crate::emit::{Label, Memory, Pair, Reg};
use crate::symbol::Routine;
use xppc_middle::infer::{InstTypes, Type, WHOLE};
use xppc_middle::ir::{Inst, Value};

/// Whether a list has both kinds of number, and no other item, once it has been given this one.
pub fn mixes_numbers(typed: &InstTypes, item: Type) -> bool {
    typed.items | item.kinds == Kinds::NUMBER
}

/// Whether the instruction reads or replaces an item of such a list.
pub fn reaches_number(inst: &Inst, typed: &InstTypes) -> bool {
    let mixes = match inst.core() {
        Some(Core::Index | Core::Lookup) => Form::of(typed.results[0]) == Form::Number,
        Some(Core::SetIndex) => mixes_numbers(typed, typed.args[2]),
        _ => false,
    };
    mixes && typed.args[0].kinds == Kinds::LIST && typed.args[1].within(WHOLE)
}

impl Translator<'_, '_, '_> {
    /// Whether the payloads of a list with this shared tag can be read as floats.
    pub(super) fn has_floats(&mut self, shared: Reg) -> Reg {
        let plain = self.code.ins().band_imm_s(shared, !(list::NUMBERS ^ tag::FLOAT));
        self.code.equals(plain, tag::FLOAT)
    }

    /// The number that a payload of the [`NUMBERS`](list::NUMBERS) form stands for.
    pub(super) fn revealed(&mut self, word: Reg) -> Pair {
        let top = self.code.ins().ushr_imm_u(word, i64::from(disguised::BITS));
        let is_integer = self.code.equals(top, (disguised::MARK >> disguised::BITS) as i64);
        let raised = self.code.ins().ishl_imm_u(word, i64::from(64 - disguised::BITS));
        let integer = self.code.ins().sshr_imm_u(raised, i64::from(64 - disguised::BITS));
        let (int, float) = (self.code.int(tag::INT), self.code.int(tag::FLOAT));
        Pair {
            payload: self.code.ins().select(is_integer, integer, word),
            tag: self.code.ins().select(is_integer, int, float),
        }
    }

    /// A number's payload in that form, behind a guard that it has one.
    fn disguised(&mut self, number: Held) -> Reg {
        let (payload, is_integer) = (self.code.payload(number), self.code.is(number, Kinds::INT));
        if number.ty.low < -disguised::MOST || number.ty.high > disguised::MOST {
            let is_float = self.code.is(number, Kinds::FLOAT);
            let within = self.code.within(payload, -disguised::MOST, disguised::MOST);
            let fits = self.code.ins().bor(is_float, within);
            self.guard(fits);
        }
        let low = self.code.ins().band_imm_u(payload, (1 << disguised::BITS) - 1);
        let marked = self.code.ins().bor_imm_s(low, disguised::MARK as i64);
        self.code.ins().select(is_integer, marked, payload)
    }

    /// The address of the current instruction's item, if that can be taken for a float. Otherwise jumps.
    fn float_place(&mut self, object: Reg, index: Held, otherwise: Label) -> Reg {
        let (list, position) = (self.first_of(self.current().args[0]), self.code.payload(index));
        let view = self.views.iter().find(|view| view.list == list && view.tag == list::NUMBERS).cloned();
        let length = view.as_ref().map_or_else(|| self.length(object), |view| view.length);
        let inside = self.code.below(position, length);
        let inside = self.stressed(inside);
        self.code.unless(inside, otherwise);
        if let Some(view) = view {
            return self.address_in(&view, position);
        }
        let shared = self.field(object, list::SHARED_TAG);
        let has_floats = self.has_floats(shared);
        self.code.unless(has_floats, otherwise);
        self.place(object, list::PAYLOADS, position)
    }

    pub(super) fn number_get(&mut self, list: Held, index: Held, ty: Type) -> Held {
        let (other, join, list) = (self.code.cold_label(), self.code.label(), self.code.payload(list));
        let address = self.float_place(list, index, other);
        let item = self.word_at(address, FLOAT);
        let float = self.code.float(item);
        let is_float = self.code.ins().fcmp(FloatCC::Ordered, float, float);
        self.code.unless(is_float, other);
        self.pass(item, ty, join);

        self.code.switch_to_block(other);
        let length = self.length(list);
        let position = self.position(index, length);
        let item = self.item(list, position, Type::ANY);
        let number = self.as_number(item, ty);
        self.pass(number, ty, join);
        self.code.switch_to_block(join);
        self.code.parameter(join, ty)
    }

    /// A value as a float, behind a guard that it is one, or else an integer in the type's range.
    pub(super) fn as_number(&mut self, held: Held, ty: Type) -> Held {
        let is_float = self.code.is(held, Kinds::FLOAT);
        let integer = |this: &mut Self| {
            let integer = this.require(held, Kinds::INT);
            this.fit(integer, ty)
        };
        self.mostly(is_float, ty, |this| this.code.convert(held, FLOAT), integer)
    }

    pub(super) fn number_set(&mut self, list: Held, index: Held, number: Held) -> Held {
        let (list, join, stub) = (self.code.payload(list), self.code.label(), self.stub);
        if number.ty.meets(Kinds::FLOAT) {
            let other = self.code.cold_label();
            if number.ty.meets(Kinds::INT) {
                let is_float = self.code.is(number, Kinds::FLOAT);
                self.code.unless(is_float, other);
            }
            let address = self.float_place(list, index, other);
            let float = self.code.convert(number, FLOAT);
            self.write(address, float);
            self.code.jump(join, &[]);
            self.code.switch_to_block(other);
            self.stub = stub;
        }
        let length = self.length(list);
        let position = self.position(index, length);
        self.put_number(list, position, number, false);
        self.code.fall_into(join);
        self.get(Value::NULL)
    }

    pub(super) fn number_push(&mut self, list: Reg, number: Held) -> Held {
        let length = self.length(list);
        self.put_number(list, length, number, true);
        self.lengthen(list, length);
        self.get(Value::NULL)
    }

    /// Stores a number in a list of any form. With `grows`, the position is the length.
    fn put_number(&mut self, list: Reg, position: Reg, number: Held, grows: bool) {
        let Pair { payload, tag } = self.code.boxed(number);
        let (unready, [numbers, mixed, plain, done]) = (self.code.cold_label(), [(); 4].map(|()| self.code.label()));
        let dispatch = |this: &mut Self| {
            let shared = this.field(list, list::SHARED_TAG);
            for (form, label) in [(tag, plain), (this.code.int(list::NUMBERS), numbers)] {
                let differs = this.code.ins().icmp(IntCC::NotEqual, shared, form);
                this.code.unless(differs, label);
            }
            shared
        };
        if grows {
            let has_room = self.has_room(list, position);
            self.code.unless(has_room, unready);
        }
        let shared = dispatch(self);
        let is_mixed = self.code.equals(shared, list::MIXED);
        self.code.branch(is_mixed, mixed, unready);
        self.code.switch_to_block(unready);
        self.ready_for_number(list, tag, grows);
        dispatch(self);
        self.code.jump(mixed, &[]);

        self.code.switch_to_block(numbers);
        let word = self.disguised(number);
        self.code.jump(done, &[word]);

        self.code.switch_to_block(mixed);
        if !grows {
            self.item(list, position, Type::of(Kinds::ANY - Kinds::COUNTED));
        }
        let place = self.place(list, list::TAGS, position);
        self.code.store(Memory::Items, tag, place, 0);
        self.code.fall_into(plain);
        self.code.jump(done, &[payload]);

        self.code.switch_to_block(done);
        let (word, place) = (self.code.parameter(done, INT), self.place(list, list::PAYLOADS, position));
        self.write(place, word);
    }

    /// Has the runtime change a list's form or give it room, and guards that this has outdated no view.
    fn ready_for_number(&mut self, list: Reg, tag: Reg, grows: bool) {
        let payloads = self.field(list, list::PAYLOADS);
        for view in self.views.clone().iter().filter(|view| view.tag != list::NUMBERS && view.base.is_none()) {
            let differs = self.code.ins().icmp(IntCC::NotEqual, view.payloads, payloads);
            self.guard(differs);
        }
        let more = self.code.int(grows.into());
        let ready = self.code.call_rarely(Routine::AdmitNumber, &[list, tag, more]).expect("it has a result");
        self.guard(ready.payload);
    }
}

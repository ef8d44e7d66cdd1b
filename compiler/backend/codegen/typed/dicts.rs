//! Dicts. Programs ask whether a key is there, then get it, then set it, so the runtime finds the
//! entry once and the rest is inline.

use cranelift_codegen::ir::condcodes::IntCC;
use smallvec::SmallVec;
use xppc_abi::{Core, Flags, Kinds, layout};

use super::Translator;
use super::calls::Misses;
use super::held::Held;
use crate::backend::codegen::emit::{Memory, Pair, Reg};
use crate::backend::codegen::symbol::{Routine, Symbol};
use crate::backend::infer::{Type, Typed};
use crate::backend::ir::{Op, Value};

/// The address of a key's value in a dict, or 0 if it has none.
#[derive(Clone, PartialEq)]
pub struct Found {
    dict: Reg,
    key: Key,
    place: Reg,
}

#[derive(Clone, PartialEq)]
enum Key {
    Literal(Value),
    Held(Kinds, SmallVec<[Reg; 2]>),
}

/// Whether looking for the key cannot fail.
pub fn is_key(key: Held) -> bool {
    !key.ty.meets(Kinds::CONTAINER | Kinds::FOREIGN)
}

impl Translator<'_, '_, '_> {
    /// Forgets the entries that the current instruction may move. `dict_set` does so for itself.
    pub(super) fn review_entries(&mut self) {
        let inst = self.current();
        let on = |kinds| {
            inst.args.first().and_then(|first| self.state.get(first)).is_some_and(|held| held.ty.kinds == kinds)
        };
        let spares = inst
            .core()
            .is_some_and(|core| core == Core::Print || on(Kinds::LIST) || (core == Core::SetIndex && on(Kinds::DICT)));
        if matches!(inst.op, Op::Call(_)) || (inst.has(Flags::EFFECT) && !spares) || self.job.subject.module.has_python
        {
            self.found.clear();
        }
    }

    fn find(&mut self, dict: Held, key: Held) -> Reg {
        let (dict, words) = (self.code.payload(dict), self.code.boxed(key));
        let literal = Some(self.current().args[1]).filter(|key| key.is_constant());
        let key = literal.map_or_else(|| Key::Held(key.ty.kinds, key.regs()), Key::Literal);
        if let Some(found) = self.found.iter().find(|found| found.dict == dict && found.key == key) {
            return found.place;
        }
        let place = self.code.call(Symbol::Runtime(Routine::Entry), &[dict, words.payload, words.tag])[0];
        self.calls_out = true;
        self.found.push(Found { dict, key, place });
        place
    }

    fn value_at(&mut self, place: Reg) -> Held {
        let payload = self.code.load(Memory::Items, place, layout::PAYLOAD);
        let tag = self.code.load(Memory::Items, place, layout::TAG);
        self.code.unboxed(Pair { payload, tag }, Type::ANY)
    }

    pub(super) fn dict_has(&mut self, dict: Held, key: Held) -> Held {
        let place = self.find(dict, key);
        let present = self.code.compare(IntCC::NotEqual, place, 0);
        self.code.boolean(present)
    }

    pub(super) fn dict_get(&mut self, core: Core, dict: Held, key: Held, ty: Type) -> Held {
        let place = self.find(dict, key);
        let present = |this: &mut Self| {
            let value = this.value_at(place);
            this.require(value, ty.kinds).lent()
        };
        if core == Core::Lookup && ty.meets(Kinds::NULL) {
            return self.either(place, ty, present, |this| this.get(Value::NULL));
        } else if core == Core::Lookup {
            self.guard(place);
        } else {
            self.guard_from_error(place);
        }
        present(self)
    }

    pub(super) fn dict_set(&mut self, dict: Held, key: Held, typed: &Typed) -> Option<Held> {
        // Without an earlier look, the runtime's one call is the quickest.
        let place = (is_key(key) && !self.found.is_empty()).then(|| self.find(dict, key));
        self.found.clear();
        let (place, value) = (place?, self.get(self.current().args[2]));
        Some(self.attempt(typed.results[0], Misses::Often, |this| {
            this.guard(place);
            let old = this.value_at(place);
            let old =
                if typed.items.meets(Kinds::COUNTED) { old } else { this.require(old, Kinds::ANY - Kinds::COUNTED) };
            this.recount(value, 1);
            let words = this.code.boxed(value);
            this.code.store(Memory::Items, words.payload, place, layout::PAYLOAD);
            this.code.store(Memory::Items, words.tag, place, layout::TAG);
            this.lower(old);
            this.get(Value::NULL)
        }))
    }
}

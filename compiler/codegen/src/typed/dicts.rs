//! Dicts. Programs ask whether a key is there, then get it, then set it, so the runtime finds the
//! entry once and the rest is inline.
//!
//! A literal key is taken for a field of a record. Records of one sort have their fields in one
//! order, so the entry is first looked for where that key was last found.

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use smallvec::SmallVec;
use xppc_abi::layout::{self, dict};
use xppc_abi::{Core, Flags, Kinds};

use super::Translator;
use super::calls::Misses;
use super::held::{Form, Held};
use crate::emit::{Label, Memory, Pair, Reg};
use crate::symbol::{Area, Routine, Symbol};
use xppc_middle::infer::{InstTypes, Type};
use xppc_middle::ir::{Op, Value};

/// The address of a key's value in a dict, or 0 if it has none.
#[derive(Clone, PartialEq)]
pub struct Found {
    dict: Reg,
    key: Key,
    place: Reg,
    /// Whether the address is known not to be 0.
    is_present: bool,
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

    /// Where the current instruction's key is among those that have been looked for.
    fn recall(&mut self, dict: Held, key: Held) -> Result<usize, Key> {
        let literal = Some(self.current().args[1]).filter(|key| key.is_constant());
        let (dict, key) =
            (self.code.payload(dict), literal.map_or_else(|| Key::Held(key.ty.kinds, key.regs()), Key::Literal));
        self.found.iter().position(|found| found.dict == dict && found.key == key).ok_or(key)
    }

    /// Looks for the current instruction's key, and gives its value's address or 0. If the key is
    /// `expected`, it is there, behind a guard.
    fn find(&mut self, dict: Held, key: Held, expected: bool) -> Reg {
        let number = self.recall(dict, key).unwrap_or_else(|name| {
            let (object, words, is_field) = (self.code.payload(dict), self.code.boxed(key), self.names_field(key));
            let place = if is_field {
                self.find_field(dict, words, expected)
            } else {
                self.calls_out = true;
                self.code.call(Symbol::Runtime(Routine::Entry), &[object, words.payload, words.tag])[0]
            };
            self.found.push(Found { dict: object, key: name, place, is_present: is_field && expected });
            self.found.len() - 1
        });
        let Found { place, is_present, .. } = self.found[number];
        if expected && !is_present {
            self.guard_presence(place);
            self.found[number].is_present = true;
        }
        place
    }

    fn guard_presence(&mut self, place: Reg) {
        if self.current().core() == Some(Core::Lookup) { self.guard(place) } else { self.guard_from_error(place) }
    }

    fn names_field(&self, key: Held) -> bool {
        self.current().args[1].is_constant() && key.ty.kinds == Kinds::SHORT
    }

    /// The address of the word that holds the offset of the entry where the field was last found.
    fn guess(&mut self, dict: Held) -> Reg {
        let offset = self.job.data.guess(dict.ty.class, self.current().args[1]);
        self.code.address(Area::Constants, offset)
    }

    /// The address of a field's value, if it is where it was last found. Otherwise jumps.
    fn guessed_field(&mut self, dict: Held, key: Pair, elsewhere: Label) -> Reg {
        let (object, guess) = (self.code.payload(dict), self.guess(dict));
        let (offset, used) = (self.code.load(Memory::Guesses, guess, 0), self.field(object, dict::USED));
        let end = self.code.ins().imul_imm_s(used, i64::from(dict::ENTRY_SIZE));
        let inside = self.code.below(offset, end);
        let inside = self.stressed(inside);
        self.code.unless(inside, elsewhere);
        let entries = self.field(object, dict::ENTRIES);
        let entry = self.code.ins().iadd(entries, offset);
        for (wanted, word) in [(key.payload, layout::PAYLOAD), (key.tag, layout::TAG)] {
            let word = self.field(entry, word);
            let same = self.code.ins().icmp(IntCC::Equal, word, wanted);
            self.code.unless(same, elsewhere);
        }
        self.code.ins().iadd_imm_s(entry, i64::from(dict::VALUE))
    }

    fn find_field(&mut self, dict: Held, key: Pair, expected: bool) -> Reg {
        let (elsewhere, join) = (self.code.cold_label(), self.code.label());
        let place = self.guessed_field(dict, key, elsewhere);
        self.code.jump(join, &[place]);

        self.code.switch_to_block(elsewhere);
        let object = self.code.payload(dict);
        let place = self.code.call_rarely(Routine::Entry, &[object, key.payload, key.tag]).expect("it has a result");
        let (guess, entries) = (self.guess(dict), self.field(object, dict::ENTRIES));
        self.code.when(place.payload, |code| {
            let entry = code.ins().iadd_imm_s(place.payload, -i64::from(dict::VALUE));
            let offset = code.ins().isub(entry, entries);
            code.store(Memory::Guesses, offset, guess, 0);
        });
        if expected {
            self.guard_presence(place.payload);
        }
        self.code.jump(join, &[place.payload]);
        self.code.switch_to_block(join);
        self.code.append_block_param(join, I64)
    }

    fn value_at(&mut self, place: Reg) -> Held {
        let payload = self.code.load(Memory::Items, place, layout::PAYLOAD);
        let tag = self.code.load(Memory::Items, place, layout::TAG);
        self.code.unboxed(Pair { payload, tag }, Type::ANY)
    }

    pub(super) fn dict_has(&mut self, dict: Held, key: Held) -> Held {
        let place = self.find(dict, key, false);
        let present = self.code.compare(IntCC::NotEqual, place, 0);
        self.code.boolean(present)
    }

    pub(super) fn dict_get(&mut self, core: Core, dict: Held, key: Held, ty: Type) -> Held {
        let expected = core != Core::Lookup || !ty.meets(Kinds::NULL);
        let place = self.find(dict, key, expected);
        let present = |this: &mut Self| {
            let value = this.value_at(place);
            if Form::of(ty) == Form::Number { this.as_number(value, ty) } else { this.require(value, ty.kinds).lent() }
        };
        if expected { present(self) } else { self.either(place, ty, present, |this| this.get(Value::NULL)) }
    }

    pub(super) fn dict_set(&mut self, dict: Held, key: Held, typed: &InstTypes) -> Option<Held> {
        let (known, null) = (self.recall(dict, key).ok(), typed.results[0]);
        if let Some(Found { place, is_present: true, .. }) = known.map(|number| self.found[number].clone()) {
            if typed.items.meets(Kinds::COUNTED) {
                self.secure();
            }
            return Some(self.replace_value(place, typed.items));
        } else if known.is_none() && self.names_field(key) {
            self.found.clear();
            return Some(self.attempt(null, Misses::Often, |this| {
                let (words, miss) = (this.code.boxed(key), this.miss.expect("this is an attempt"));
                let place = this.guessed_field(dict, words, miss);
                this.replace_value(place, typed.items)
            }));
        }
        // Without an earlier look, the runtime's one call is the quickest.
        let place = (is_key(key) && !self.found.is_empty()).then(|| self.find(dict, key, false));
        self.found.clear();
        let place = place?;
        Some(self.attempt(null, Misses::Often, |this| {
            this.guard(place);
            this.replace_value(place, typed.items)
        }))
    }

    /// Stores the current instruction's value over one that is expected to be of these kinds.
    fn replace_value(&mut self, place: Reg, kinds: Kinds) -> Held {
        let (value, old) = (self.get(self.current().args[2]), self.value_at(place));
        let old = if kinds.meets(Kinds::COUNTED) { old } else { self.require(old, Kinds::ANY - Kinds::COUNTED) };
        self.recount(value, 1);
        let words = self.code.boxed(value);
        self.code.store(Memory::Items, words.payload, place, layout::PAYLOAD);
        self.code.store(Memory::Items, words.tag, place, layout::TAG);
        self.act();
        self.lower(old);
        self.get(Value::NULL)
    }
}

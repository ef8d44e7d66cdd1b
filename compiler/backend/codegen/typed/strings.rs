//! Strings, a character at a time. The inline code is for ASCII, and the runtime does the rest.

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use xppc_abi::layout::{self, long, short};
use xppc_abi::{Core, Kinds};

use super::Translator;
use super::calls::Misses;
use super::held::Held;
use crate::backend::codegen::emit::{Memory, Pair, Reg};
use crate::backend::codegen::symbol::Area;
use crate::backend::infer::Type;

const INT: Type = Type::of(Kinds::INT);
/// The longest constant that is searched with a table of positions.
const LONGEST_TABLED: usize = i8::MAX as usize;

impl Translator<'_, '_, '_> {
    /// How often to expect text beyond ASCII.
    fn wide_text(&self) -> Misses {
        if self.job.subject.module.constants.has_wide_text() { Misses::Often } else { Misses::Rarely }
    }

    /// The result of code for the form that a string has.
    fn by_form(
        &mut self,
        text: Held,
        ty: Type,
        long: impl FnOnce(&mut Self, Reg) -> Held,
        short: impl FnOnce(&mut Self, Pair) -> Held,
    ) -> Held {
        let words = self.code.boxed(text);
        match text.ty.kinds {
            Kinds::LONG => long(self, words.payload),
            Kinds::SHORT => short(self, words),
            _ => {
                let is_long = self.code.is(text, Kinds::LONG);
                self.either(is_long, ty, |this| long(this, words.payload), |this| short(this, words))
            }
        }
    }

    /// The length of a short string, behind a guard that it is ASCII.
    fn short_length(&mut self, tag: Reg) -> Reg {
        let top = self.code.ins().ushr_imm_u(tag, 56);
        let length = self.code.ins().bxor_imm_u(top, i64::from(short::MARK));
        let is_ascii = self.code.compare(IntCC::UnsignedLessThanOrEqual, length, short::LENGTH.into());
        self.guard(is_ascii);
        length
    }

    pub(super) fn string_length(&mut self, text: Held, ty: Type) -> Held {
        let long = |this: &mut Self, object| {
            let bytes = this.code.load(Memory::Lengths, object, long::LENGTH);
            let excess = this.code.load(Memory::Fields, object, long::EXCESS);
            Held::new(INT, &[this.code.ins().isub(bytes, excess)])
        };
        if text.ty.kinds == Kinds::LONG {
            let object = self.code.payload(text);
            return long(self, object);
        }
        let short = |this: &mut Self, words: Pair| Held::new(INT, &[this.short_length(words.tag)]);
        self.attempt(ty, Misses::Rarely, |this| this.by_form(text, INT, long, short))
    }

    /// The code of a string, behind a guard that it is one ASCII character.
    pub(super) fn ascii(&mut self, text: Held) -> Reg {
        let words = self.code.boxed(text);
        let is_character = self.code.equals(words.tag, short::CHARACTER);
        self.guard(is_character);
        words.payload
    }

    fn of_ascii(&mut self, code: Held) -> Held {
        Held::new(Type::of(Kinds::SHORT), &[self.code.payload(code), self.code.int(short::CHARACTER)])
    }

    pub(super) fn character(&mut self, text: Held, index: Held, ty: Type) -> Held {
        let long = |this: &mut Self, object| {
            let excess = this.code.load(Memory::Fields, object, long::EXCESS);
            let is_ascii = this.code.equals(excess, 0);
            this.guard(is_ascii);
            let length = this.code.load(Memory::Lengths, object, long::LENGTH);
            let position = this.position(index, length);
            let (place, flags) = (this.code.ins().iadd(object, position), this.code.flags(Memory::Items));
            Held::new(INT, &[this.code.ins().uload8(I64, flags, place, long::BYTES)])
        };
        let short = |this: &mut Self, words: Pair| {
            let length = this.short_length(words.tag);
            let position = this.position(index, length);
            let early = this.code.compare(IntCC::UnsignedLessThan, position, 8);
            let (word, bits) =
                (this.code.ins().select(early, words.payload, words.tag), this.code.ins().ishl_imm_u(position, 3));
            let shifted = this.code.ins().ushr(word, bits);
            Held::new(INT, &[this.code.ins().band_imm_u(shifted, 0xff)])
        };
        self.attempt(ty, self.wide_text(), |this| {
            let code = this.by_form(text, INT, long, short);
            this.of_ascii(code)
        })
    }

    pub(super) fn code_point(&mut self, text: Held, ty: Type) -> Held {
        self.attempt(ty, Misses::Rarely, |this| Held::new(INT, &[this.ascii(text)]))
    }

    pub(super) fn of_code_point(&mut self, code: Held, ty: Type) -> Held {
        self.attempt(ty, Misses::Rarely, |this| {
            let payload = this.code.payload(code);
            let is_ascii = this.code.within(payload, 0, 0x7f);
            this.guard(is_ascii);
            this.of_ascii(code)
        })
    }

    /// Adds a character to a string that nothing else refers to.
    pub(super) fn append(&mut self, end: Held, ty: Type) -> Option<Held> {
        let [start, second] = self.current().args[..] else { return None };
        let is_longer = self.job.subject.module.constants.as_text(second).is_some_and(|text| text.len() != 1);
        if self.step.moved.is_empty()
            || is_longer
            || !end.ty.meets(Kinds::SHORT)
            || !self.state[&start].ty.meets(Kinds::LONG)
        {
            return None;
        }
        // Strings that stay short are built by the runtime, so this is not rare.
        Some(self.attempt(ty, Misses::Often, |this| {
            let (character, text) = (this.ascii(end), this.require(this.state[&start], Kinds::LONG));
            let object = this.code.payload(text);
            let count = this.code.load(Memory::Counts, object, layout::COUNT);
            let unique = this.code.equals(count, 1);
            this.guard(unique);
            let length = this.code.load(Memory::Lengths, object, long::LENGTH);
            let capacity = this.code.load(Memory::Fields, object, long::CAPACITY);
            let has_room = this.code.below(length, capacity);
            this.guard(has_room);
            let (place, flags) = (this.code.ins().iadd(object, length), this.code.flags(Memory::Items));
            this.code.ins().istore8(flags, character, place, long::BYTES);
            let longer = this.code.ins().iadd_imm_s(length, 1);
            this.code.store(Memory::Lengths, longer, object, long::LENGTH);
            text
        }))
    }

    /// Looks for a character in a literal, by a table of where each first stands.
    pub(super) fn search(&mut self, core: Core, part: Held, ty: Type) -> Option<Held> {
        let text = self.job.subject.module.constants.as_text(self.current().args[0])?;
        if text.chars().count() > LONGEST_TABLED {
            return None;
        }
        // Each entry is one more than the position.
        let entry = |code: u8| text.chars().position(|character| character == code.into()).map_or(0, |at| at as u8 + 1);
        let table = self.job.data.table((0..0x80).map(entry).collect());
        Some(self.attempt(ty, self.wide_text(), |this| {
            let (character, start) = (this.ascii(part), this.code.area(Area::Constants));
            let (place, flags) = (this.code.ins().iadd(start, character), this.code.flags(Memory::Items));
            let entry = this.code.ins().uload8(I64, flags, place, table);
            if core == Core::Find {
                return Held::new(INT, &[this.code.ins().iadd_imm_s(entry, -1)]);
            }
            let found = this.code.compare(IntCC::NotEqual, entry, 0);
            this.code.boolean(found)
        }))
    }
}

//! Reading strings, a character at a time. The runtime does what the inline code does not expect.

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use xppc_abi::layout::{self, long, positions, short};
use xppc_abi::{Core, Kinds};

use super::Translator;
use super::calls::Misses;
use super::held::{Held, INT};
use crate::emit::{Memory, Pair, Reg};
use crate::symbol::Area;
use xppc_middle::infer::Type;
use xppc_middle::ir::Block;

/// The longest constant that is searched with a table of positions.
const LONGEST_TABLED: usize = i8::MAX as usize;
/// The longest that is searched by comparing each character.
const LONGEST_COMPARED: usize = 24;

/// The bytes of a string, and how many there are if it is ASCII, or else 0.
#[derive(Clone, Copy)]
pub struct Text {
    start: Reg,
    length: Reg,
}

impl Translator<'_, '_, '_> {
    /// Whether the program's literals give reason to expect text beyond ASCII.
    pub(super) fn expects_wide_text(&self) -> bool {
        self.job.subject.module.constants.has_wide_text()
    }

    /// The address of a long string's text.
    pub(super) fn bytes_of(&mut self, object: Reg) -> Reg {
        self.code.load(Memory::Fields, object, long::TEXT)
    }

    fn byte(&mut self, start: Reg, position: Reg, offset: i32) -> Reg {
        let (place, flags) = (self.code.ins().iadd(start, position), self.code.flags(Memory::Items));
        self.code.ins().uload8(I64, flags, place, offset)
    }

    /// The entry of a constant table for a byte.
    fn look_up(&mut self, table: impl Iterator<Item = u8>, byte: Reg) -> Reg {
        let (start, offset) = (self.code.area(Area::Constants), self.job.data.table(table.collect()));
        self.byte(start, byte, offset)
    }

    /// The top byte of the tag of the character that starts with a byte.
    fn character_mark(&mut self, first: Reg) -> Reg {
        let mark =
            |first: u8| short::MARK | if first.is_ascii() { 1 } else { short::WIDE | first.leading_ones() as u8 };
        self.look_up((0..=u8::MAX).map(mark), first)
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

    /// The length of a short string if it is ASCII, and whether it is.
    fn short_ascii_length(&mut self, tag: Reg) -> (Reg, Reg) {
        let top = self.code.ins().ushr_imm_u(tag, 56);
        let length = self.code.ins().bxor_imm_u(top, i64::from(short::MARK));
        (length, self.code.compare(IntCC::UnsignedLessThanOrEqual, length, short::LENGTH.into()))
    }

    /// The length of a short string, behind a guard that it is ASCII.
    pub(super) fn short_length(&mut self, tag: Reg) -> Reg {
        let (length, is_ascii) = self.short_ascii_length(tag);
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

    pub(super) fn of_ascii(&mut self, code: Reg) -> Held {
        Held::new(Type::of(Kinds::SHORT), &[code, self.code.int(short::CHARACTER)])
    }

    /// Where a loop finds the characters of a string that it inherits, if ASCII is expected.
    pub(super) fn text(&mut self, held: Held) -> Option<Text> {
        if !held.ty.within(Kinds::STR) || self.expects_wide_text() {
            return None;
        }
        let (words, zero) = (self.code.boxed(held), self.code.int(0));
        let (is_long, short, join) = (self.code.is(held, Kinds::LONG), self.code.label(), self.code.label());
        self.code.unless(is_long, short);
        let excess = self.code.load(Memory::Fields, words.payload, long::EXCESS);
        let bytes = self.code.load(Memory::Lengths, words.payload, long::LENGTH);
        let fields = [self.bytes_of(words.payload), self.code.ins().select(excess, zero, bytes)];
        self.code.jump(join, &fields);

        self.code.switch_to_block(short);
        let slot = self.code.reserve(1);
        let start = self.code.ins().stack_addr(I64, slot, 0);
        self.code.store(Memory::Items, words.payload, start, layout::PAYLOAD);
        self.code.store(Memory::Items, words.tag, start, layout::TAG);
        let (length, is_ascii) = self.short_ascii_length(words.tag);
        let length = self.code.ins().select(is_ascii, length, zero);
        self.code.jump(join, &[start, length]);
        self.code.switch_to_block(join);
        Some(Text { start: self.code.append_block_param(join, I64), length: self.code.append_block_param(join, I64) })
    }

    pub(super) fn character(&mut self, text: Held, index: Held, ty: Type) -> Held {
        let (loops, value) = (&self.job.subject.analysis.loops, self.current().args[0]);
        let is_here = |header: &Block| loops.bodies[header].binary_search(&self.block).is_ok();
        let header = loops.bodies.range(..=self.block).next_back().map(|(&header, _)| header).filter(is_here);
        if let Some(&Text { start, length }) = header.and_then(|header| self.texts.get(&(header, value))) {
            return self.attempt(ty, Misses::Rarely, |this| {
                let position = this.code.payload(index);
                let inside = this.code.below(position, length);
                this.guard(inside);
                let code = this.byte(start, position, 0);
                this.of_ascii(code)
            });
        }
        let (character, wide) = (Type::of(Kinds::SHORT), self.expects_wide_text());
        let long = |this: &mut Self, object| {
            let excess = this.code.load(Memory::Fields, object, long::EXCESS);
            let bytes = this.code.load(Memory::Lengths, object, long::LENGTH);
            let is_ascii = this.code.equals(excess, 0);
            let of_ascii = |this: &mut Self| {
                let position = this.position(index, bytes);
                let start = this.bytes_of(object);
                let code = this.byte(start, position, 0);
                this.of_ascii(code)
            };
            if wide {
                return this.either(is_ascii, character, of_ascii, |this| this.wide_character(object, index));
            }
            this.guard(is_ascii);
            of_ascii(this)
        };
        let short = |this: &mut Self, words: Pair| {
            let length = this.short_length(words.tag);
            let position = this.position(index, length);
            let early = this.code.compare(IntCC::UnsignedLessThan, position, 8);
            let word = this.code.ins().select(early, words.payload, words.tag);
            let bits = this.code.ins().ishl_imm_u(position, 3);
            let shifted = this.code.ins().ushr(word, bits);
            let code = this.code.ins().band_imm_u(shifted, 0xff);
            this.of_ascii(code)
        };
        self.attempt(ty, Misses::Rarely, |this| this.by_form(text, character, long, short))
    }

    /// A character that the string's index reaches, with no branch on its width.
    fn wide_character(&mut self, object: Reg, index: Held) -> Held {
        let (positions, position) = (self.code.load(Memory::Fields, object, long::INDEX), self.code.payload(index));
        self.guard(positions);
        let known = self.code.load(Memory::Fields, positions, positions::KNOWN);
        let reaches = self.code.below(position, known);
        self.guard(reaches);
        let blocks = self.code.load(Memory::Fields, positions, positions::BLOCKS);
        let block = self.code.ins().ushr_imm_u(position, i64::from(positions::BLOCK.ilog2()));
        let block = self.code.ins().ishl_imm_u(block, 3);
        let block = self.code.ins().iadd(blocks, block);
        let (block, steps) =
            (self.code.load(Memory::Items, block, 0), self.code.load(Memory::Fields, positions, positions::STEPS));
        let bytes = self.bytes_of(object);
        let (text, step) = (self.code.ins().iadd(bytes, block), self.byte(steps, position, 0));
        let first = self.byte(text, step, 0);
        let mark = self.character_mark(first);
        let width = self.code.ins().band_imm_u(mark, i64::from(short::LENGTH));
        // The eight bytes that end with the character are all readable.
        let (start, flags) = (self.code.ins().iadd(text, step), self.code.unaligned(Memory::Items));
        let end = self.code.ins().iadd(start, width);
        let (word, excess_bits) = (self.code.ins().load(I64, flags, end, -8), self.code.ins().imul_imm_s(width, -8));
        Held::new(
            Type::of(Kinds::SHORT),
            &[self.code.ins().ushr(word, excess_bits), self.code.ins().ishl_imm_u(mark, 56)],
        )
    }

    pub(super) fn code_point(&mut self, text: Held, ty: Type) -> Held {
        self.attempt(ty, Misses::Rarely, |this| Held::new(INT, &[this.ascii(text)]))
    }

    pub(super) fn of_code_point(&mut self, code: Held, ty: Type) -> Held {
        self.attempt(ty, Misses::Rarely, |this| {
            let payload = this.code.payload(code);
            let is_ascii = this.code.within(payload, 0, 0x7f);
            this.guard(is_ascii);
            this.of_ascii(payload)
        })
    }

    /// The number that a string spells, inline if it is one digit.
    pub(super) fn digit(&mut self, text: Held, ty: Type) -> Held {
        self.attempt(ty, Misses::Often, |this| {
            let code = this.ascii(text);
            let number = this.code.ins().iadd_imm_s(code, -i64::from(b'0'));
            let is_digit = this.code.within(number, 0, 9);
            this.guard(is_digit);
            Held::new(Type::int(0, 9), &[number])
        })
    }

    /// A string in one case, inline if it is one ASCII character.
    pub(super) fn change_case(&mut self, core: Core, text: Held, ty: Type) -> Held {
        let change = if core == Core::Upper { u8::to_ascii_uppercase } else { u8::to_ascii_lowercase };
        self.attempt(ty, Misses::Often, |this| {
            let code = this.ascii(text);
            let changed = this.look_up((0..0x80).map(|code| change(&code)), code);
            this.of_ascii(changed)
        })
    }

    /// Looks for a character in a literal.
    pub(super) fn search(&mut self, core: Core, part: Held, ty: Type) -> Option<Held> {
        let text = self.job.subject.module.constants.as_text(self.current().args[0])?;
        let longest = if text.is_ascii() { LONGEST_TABLED } else { LONGEST_COMPARED };
        // A miss is for a longer part, or for a wide one that an ASCII literal cannot hold.
        let misses = if text.is_ascii() && self.expects_wide_text() { Misses::Often } else { Misses::Rarely };
        (text.chars().count() <= longest).then(|| {
            self.attempt(ty, misses, |this| {
                let rank =
                    if text.is_ascii() { this.rank_by_table(text, part) } else { this.rank_by_comparing(text, part) };
                if core == Core::Find {
                    return Held::new(INT, &[this.code.ins().iadd_imm_s(rank, -1)]);
                }
                let found = this.code.compare(IntCC::NotEqual, rank, 0);
                this.code.boolean(found)
            })
        })
    }

    /// One more than the position of a character in a literal, or 0.
    fn rank_by_table(&mut self, text: &str, part: Held) -> Reg {
        let character = self.ascii(part);
        self.look_up((0..0x80).map(|code: u8| text.find(char::from(code)).map_or(0, |at| at as u8 + 1)), character)
    }

    fn rank_by_comparing(&mut self, text: &str, part: Held) -> Reg {
        let words = self.code.boxed(part);
        let first = self.code.ins().band_imm_u(words.payload, 0xff);
        let mark = self.character_mark(first);
        let tag = self.code.ins().ishl_imm_u(mark, 56);
        let is_character = self.code.ins().icmp(IntCC::Equal, tag, words.tag);
        self.guard(is_character);
        let mut rank = self.code.int(0);
        for (position, character) in text.chars().enumerate().collect::<Vec<_>>().into_iter().rev() {
            let mut bytes = [0; 8];
            character.encode_utf8(&mut bytes);
            let (matches, here) =
                (self.code.equals(words.payload, i64::from_le_bytes(bytes)), self.code.int(position as i64 + 1));
            rank = self.code.ins().select(matches, here, rank);
        }
        rank
    }
}

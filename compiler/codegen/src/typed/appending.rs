//! Appending short strings and integers to a long string that nothing else refers to. Each piece is
//! stored as its two whole words, and what lands beyond the new length does no harm.

use cranelift_codegen::ir::InstBuilder;
use xppc_abi::Kinds;
use xppc_abi::layout::{self, long, short};

use super::Translator;
use super::calls::Misses;
use super::held::Held;
use crate::emit::{Memory, Pair, Reg};
use crate::symbol::{Routine, Symbol};
use xppc_middle::infer::Type;

const MOST_PIECES: usize = 4;

impl Translator<'_, '_, '_> {
    pub(super) fn append(&mut self, ty: Type) -> Option<Held> {
        let (start, rest) = (*self.state.get(self.step.moved.first()?)?, &self.current().args[1..]);
        if !start.ty.meets(Kinds::LONG) || rest.len() > MOST_PIECES {
            return None;
        }
        let pieces: Vec<_> = rest.iter().map(|&piece| self.get(piece)).collect();
        // Strings that stay short are built by the runtime, so a miss is not rare.
        pieces.iter().all(|piece| piece.ty.meets(Kinds::SHORT) || piece.ty.kinds == Kinds::INT).then(|| {
            self.attempt(ty, Misses::Often, |this| {
                let text = this.require(start.owned(), Kinds::LONG);
                let object = this.code.payload(text);
                let count = this.code.load(Memory::Counts, object, layout::COUNT);
                let unique = this.code.equals(count, 1);
                this.guard(unique);
                let pieces: Vec<_> = pieces.into_iter().map(|piece| this.short(piece)).collect();
                this.store_pieces(object, &pieces);
                text
            })
        })
    }

    /// A piece as text, behind a guard that this is short.
    fn short(&mut self, mut piece: Held) -> Pair {
        if piece.ty.kinds == Kinds::INT {
            let (number, ty) = (self.code.payload(piece), Type::of(Kinds::SHORT | Kinds::NULL));
            let digit = |this: &mut Self| {
                let code = this.code.ins().iadd_imm_s(number, i64::from(b'0'));
                this.of_ascii(code)
            };
            let digits = |this: &mut Self| Held::new(ty, &this.code.call(Symbol::Runtime(Routine::Digits), &[number]));
            piece = if piece.ty.is_part_of(Type::int(0, 9)) {
                digit(self)
            } else {
                let is_digit = self.code.within(number, 0, 9);
                self.either(is_digit, ty, digit, digits)
            };
        }
        let piece = self.require(piece, Kinds::SHORT);
        self.code.boxed(piece)
    }

    fn store_pieces(&mut self, object: Reg, pieces: &[Pair]) {
        let mut length = self.code.load(Memory::Lengths, object, long::LENGTH);
        let capacity = self.code.load(Memory::Fields, object, long::CAPACITY);
        let last = self.code.ins().iadd_imm_s(length, (short::CAPACITY * pieces.len()) as i64);
        let has_room = self.code.below(last, capacity);
        self.guard(has_room);
        let text = self.bytes_of(object);
        for &words in pieces {
            let added =
                if self.expects_wide_text() { self.add_excess(object, words) } else { self.short_length(words.tag) };
            let (place, flags) = (self.code.ins().iadd(text, length), self.code.unaligned(Memory::Items));
            self.code.ins().store(flags, words.payload, place, 0);
            self.code.ins().store(flags, words.tag, place, 8);
            length = self.code.ins().iadd(length, added);
        }
        self.code.store(Memory::Lengths, length, object, long::LENGTH);
    }

    /// Accounts in a long string for the wide characters of a short one, and gives its length.
    fn add_excess(&mut self, object: Reg, words: Pair) -> Reg {
        let rest = self.code.ins().ishl_imm_u(words.tag, 8);
        let (early, late) = (self.continuations(words.payload), self.continuations(rest));
        let (added, excess) = (self.code.ins().iadd(early, late), self.code.load(Memory::Fields, object, long::EXCESS));
        let excess = self.code.ins().iadd(excess, added);
        self.code.store(Memory::Fields, excess, object, long::EXCESS);
        let top = self.code.ins().ushr_imm_u(words.tag, 56);
        self.code.ins().band_imm_u(top, i64::from(short::LENGTH))
    }

    /// How many bytes of a word continue a character.
    fn continuations(&mut self, word: Reg) -> Reg {
        const ONES: i64 = 0x0101_0101_0101_0101;
        let (top, next) = (self.code.ins().ushr_imm_u(word, 7), self.code.ins().ushr_imm_u(word, 6));
        let marks = self.code.ins().band_not(top, next);
        let marks = self.code.ins().band_imm_u(marks, ONES);
        let sums = self.code.ins().imul_imm_u(marks, ONES);
        self.code.ins().ushr_imm_u(sums, 56)
    }
}

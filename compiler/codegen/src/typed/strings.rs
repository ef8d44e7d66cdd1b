//! The instructions on strings of either form.

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::I64;
use xppc_abi::Kinds;
use xppc_abi::layout::{self, long, short};
use xppc_typed::ir::Unary;

use super::arithmetic::unary;
use super::operand::Operand;
use crate::emit::{Emitter, Memory, Pair, Reg};

/// The word that the code for a string's form gives.
fn by_form(
    code: &mut Emitter,
    text: Operand,
    of_long: impl FnOnce(&mut Emitter, Reg) -> Reg,
    of_short: impl FnOnce(&mut Emitter, Pair) -> Reg,
) -> Reg {
    let words = code.boxed(text);
    match text.form.kinds() {
        Kinds::LONG => return of_long(code, words.payload),
        Kinds::SHORT => return of_short(code, words),
        _ => {}
    }
    let (is_long, short, join) = (code.is(text, Kinds::LONG), code.label(), code.label());
    code.unless(is_long, short);
    let word = of_long(code, words.payload);
    code.jump(join, &[word]);
    code.switch_to_block(short);
    let word = of_short(code, words);
    code.jump(join, &[word]);
    code.switch_to_block(join);
    code.append_block_param(join, I64)
}

/// A long string's size in bytes, and how much that exceeds its length.
fn measures(code: &mut Emitter, object: Reg) -> (Reg, Reg) {
    (code.load(Memory::Lengths, object, long::LENGTH), code.load(Memory::Fields, object, long::EXCESS))
}

/// The length of a short string if it is ASCII, and whether it is.
fn short_length(code: &mut Emitter, tag: Reg) -> (Reg, Reg) {
    let top = code.ins().ushr_imm_u(tag, 56);
    let length = code.ins().bxor_imm_u(top, i64::from(short::MARK));
    (length, code.compare(IntCC::UnsignedLessThanOrEqual, length, short::LENGTH.into()))
}

pub fn length(code: &mut Emitter, text: Operand) -> Reg {
    let of_long = |code: &mut Emitter, object| {
        let (size, excess) = measures(code, object);
        code.ins().isub(size, excess)
    };
    by_form(code, text, of_long, |code, words| {
        let ((length, is_ascii), wide, join) = (short_length(code, words.tag), code.cold_label(), code.label());
        code.branch_with(is_ascii, join, &[length], wide);
        code.switch_to_block(wide);
        let (size, rest) =
            (code.ins().band_imm_u(length, i64::from(short::LENGTH)), code.ins().ishl_imm_u(words.tag, 8));
        let length = [words.payload, rest].into_iter().fold(size, |length, word| {
            let excess = unary(code, Unary::Continuations, word);
            code.ins().isub(length, excess)
        });
        code.jump(join, &[length]);
        code.switch_to_block(join);
        code.append_block_param(join, I64)
    })
}

pub fn ascii_length(code: &mut Emitter, text: Operand) -> Reg {
    let zero = code.int(0);
    let of_long = |code: &mut Emitter, object| {
        let (size, excess) = measures(code, object);
        code.ins().select(excess, zero, size)
    };
    by_form(code, text, of_long, |code, words| {
        let (length, is_ascii) = short_length(code, words.tag);
        code.ins().select(is_ascii, length, zero)
    })
}

/// A short string is copied to the stack, to a place that serves this instruction alone. As with a long one, the
/// eight bytes before it are readable.
pub fn bytes(code: &mut Emitter, text: Operand) -> Reg {
    by_form(
        code,
        text,
        |code, object| code.load(Memory::Fields, object, long::TEXT),
        |code, words| {
            let slot = code.reserve(2);
            let start = code.ins().stack_addr(I64, slot, layout::VALUE_SIZE);
            code.store(Memory::Items, words.payload, start, layout::PAYLOAD);
            code.store(Memory::Items, words.tag, start, layout::TAG);
            start
        },
    )
}

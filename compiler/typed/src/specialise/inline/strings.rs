//! Reading strings, a character at a time. The runtime does what the inline code does not expect.

use xppc_abi::layout::{positions, short};
use xppc_abi::{Core, Kinds};
use xppc_middle::infer::Type;

use super::lists::position;
use crate::ir::{Binary, Builder, Condition, Field, Form, Op, Value};
use crate::specialise::calls::{Misses, attempt};
use crate::specialise::context::{Context, Odds};
use crate::specialise::held::{BOOL, Held, INT};

/// The longest constant that is searched with a table of positions.
const LONGEST_TABLED: usize = i8::MAX as usize;
/// The longest that is searched by comparing each character.
const LONGEST_COMPARED: usize = 24;
pub const SHORT: Type = Type::of(Kinds::SHORT);

/// Whether the program's literals give reason to expect text beyond ASCII.
pub fn expects_wide_text(cx: &Context) -> bool {
    cx.source.module.constants.has_wide_text()
}

fn byte(code: &mut Builder, text: Value, start: Value, position: Value) -> Value {
    let place = code.offset(start, position);
    code.make(Op::LoadByte, &[text, place], Form::Int)
}

/// The entry of a constant table for a byte.
fn look_up(code: &mut Builder, table: impl Iterator<Item = u8>, byte: Value) -> Value {
    let (table, tables) = (table.collect(), &mut code.function.tables);
    let number = tables.iter().position(|known| *known == table).unwrap_or(tables.len());
    tables.extend((number == tables.len()).then_some(table));
    code.make(Op::LookUp(number), &[byte], Form::Int)
}

/// The top byte of the tag of the character that starts with a byte.
fn character_mark(code: &mut Builder, first: Value) -> Value {
    let mark = |first: u8| short::MARK | if first.is_ascii() { 1 } else { short::WIDE | first.leading_ones() as u8 };
    look_up(code, (0..=u8::MAX).map(mark), first)
}

/// The length of a short string, behind a guard that it is ASCII.
pub fn short_length(cx: &mut Context, tag: Value) -> Value {
    let top = cx.code.with(Binary::UnsignedShr, tag, 56);
    let length = cx.code.with(Binary::Xor, top, short::MARK.into());
    let is_ascii = cx.code.test(Condition::AtMost, length, short::LENGTH.into());
    cx.guard(is_ascii);
    length
}

pub fn length(cx: &mut Context, text: Held, ty: Type) -> Held {
    Held::new(ty, cx.code.make(Op::TextLength, &[text.value], Form::Int))
}

/// The code of a string, behind a guard that it is one ASCII character.
pub fn ascii(cx: &mut Context, text: Held) -> Value {
    let tag = cx.code.tag(text);
    let is_character = cx.code.test(Condition::Eq, tag, short::CHARACTER);
    cx.guard(is_character);
    cx.code.payload(text)
}

pub fn of_ascii(cx: &mut Context, code: Value) -> Held {
    let tag = cx.code.int(short::CHARACTER);
    Held::new(SHORT, cx.code.make(Op::Short, &[code, tag], Form::of(SHORT)))
}

pub fn character(cx: &mut Context, text: Held, index: Held, ty: Type) -> Held {
    attempt(cx, ty, Misses::Rarely, |cx| {
        // Finding a string's bytes is worth it only where that can be done once, before a loop.
        if cx.source.is_loop_invariant(cx.path.block, cx.current().args[0]) && !expects_wide_text(cx) {
            let (length, position) = (cx.code.make(Op::AsciiLength, &[text.value], Form::Int), cx.code.payload(index));
            let inside = cx.code.compare(Condition::Below, position, length);
            cx.guard(inside);
            let start = cx.code.make(Op::TextBytes, &[text.value], Form::Address);
            let code = byte(&mut cx.code, text.value, start, position);
            return of_ascii(cx, code);
        }
        let is_long = cx.code.is(text, Kinds::LONG);
        let of_long = |cx: &mut Context| {
            let long = cx.code.convert(text, Type::of(Kinds::LONG));
            long_character(cx, long.value, index)
        };
        cx.either(is_long, Odds::Even, SHORT, of_long, |cx| short_character(cx, text, index))
    })
}

fn short_character(cx: &mut Context, text: Held, index: Held) -> Held {
    let (payload, tag) = (cx.code.payload(text), cx.code.tag(text));
    let length = short_length(cx, tag);
    let position = position(cx, index, length);
    let early = cx.code.test(Condition::Below, position, 8);
    let (word, bits) = (cx.code.select(early, payload, tag), cx.code.with(Binary::Shl, position, 3));
    let shifted = cx.code.binary(Binary::UnsignedShr, word, bits);
    let code = cx.code.with(Binary::And, shifted, 0xff);
    of_ascii(cx, code)
}

fn long_character(cx: &mut Context, text: Value, index: Held) -> Held {
    let excess = cx.code.load(Field::TextExcess, &[text]);
    let is_ascii = cx.code.test(Condition::Eq, excess, 0);
    let plain = |cx: &mut Context| {
        let size = cx.code.load(Field::TextSize, &[text]);
        let (position, start) = (position(cx, index, size), cx.code.load(Field::TextStart, &[text]));
        let code = byte(&mut cx.code, text, start, position);
        of_ascii(cx, code)
    };
    if expects_wide_text(cx) {
        return cx.either(is_ascii, Odds::Even, SHORT, plain, |cx| wide_character(cx, text, index));
    }
    cx.guard(is_ascii);
    plain(cx)
}

/// A character that the string's index reaches, with no branch on its width.
fn wide_character(cx: &mut Context, text: Value, index: Held) -> Held {
    let (positions, position) = (cx.code.load(Field::TextIndex, &[text]), cx.code.payload(index));
    let is_indexed = cx.code.make(Op::IsPresent, &[positions], Form::Flag);
    cx.guard(is_indexed);
    let known = cx.code.load(Field::IndexKnown, &[text, positions]);
    let reaches = cx.code.compare(Condition::Below, position, known);
    cx.guard(reaches);
    let code = &mut cx.code;
    let [blocks, steps] = [Field::IndexBlocks, Field::IndexSteps].map(|field| code.load(field, &[text, positions]));
    let block = code.with(Binary::UnsignedShr, position, positions::BLOCK.ilog2().into());
    let block = code.with(Binary::Shl, block, 3);
    let block = code.offset(blocks, block);
    let (block, bytes) = (code.make(Op::LoadWord, &[text, block], Form::Int), code.load(Field::TextStart, &[text]));
    let (block, step) = (code.offset(bytes, block), byte(code, text, steps, position));
    let first = byte(code, text, block, step);
    let mark = character_mark(code, first);
    let width = code.with(Binary::And, mark, short::LENGTH.into());
    // The eight bytes that end with the character are all readable.
    let (start, back) = (code.offset(block, step), code.with(Binary::Add, width, -8));
    let last_eight = code.offset(start, back);
    let (word, excess_bits) =
        (code.make(Op::LoadWord, &[text, last_eight], Form::Int), code.with(Binary::Mul, width, -8));
    let words = [code.binary(Binary::UnsignedShr, word, excess_bits), code.with(Binary::Shl, mark, 56)];
    Held::new(SHORT, code.make(Op::Short, &words, Form::of(SHORT)))
}

pub fn code_point(cx: &mut Context, text: Held, ty: Type) -> Held {
    attempt(cx, ty, Misses::Rarely, |cx| Held::new(INT, ascii(cx, text)))
}

pub fn of_code_point(cx: &mut Context, code: Held, ty: Type) -> Held {
    attempt(cx, ty, Misses::Rarely, |cx| {
        let payload = cx.code.payload(code);
        let is_ascii = cx.code.within(payload, 0, 0x7f);
        cx.guard(is_ascii);
        of_ascii(cx, payload)
    })
}

/// The number that a string spells, inline if it is up to eight digits.
pub fn integer(cx: &mut Context, text: Held, ty: Type) -> Held {
    attempt(cx, ty, Misses::Often, |cx| {
        let (payload, tag) = (cx.code.payload(text), cx.code.tag(text));
        let is_character = cx.code.test(Condition::Eq, tag, short::CHARACTER);
        let digit = |cx: &mut Context| {
            let number = cx.code.with(Binary::Add, payload, -i64::from(b'0'));
            let is_digit = cx.code.within(number, 0, 9);
            cx.guard(is_digit);
            Held::new(INT, number)
        };
        cx.either(is_character, Odds::Even, INT, digit, |cx| Held::new(INT, eight_digits(cx, payload, tag)))
    })
}

/// The number that a short string spells, behind guards that it is from one to eight digits.
fn eight_digits(cx: &mut Context, payload: Value, tag: Value) -> Value {
    let each_byte = |byte: u8| i64::from_le_bytes([byte; 8]);
    let top = cx.code.with(Binary::UnsignedShr, tag, 56);
    let fits = cx.code.within(top, i64::from(short::MARK) + 1, i64::from(short::MARK) + 8);
    cx.guard(fits);
    // The shift brings in leading zeros.
    let (values, padding) = (cx.code.with(Binary::Xor, payload, each_byte(b'0')), cx.code.with(Binary::Mul, top, -8));
    let mut lanes = cx.code.binary(Binary::Shl, values, padding);
    let raised = cx.code.with(Binary::WrappingAdd, lanes, each_byte(0x80 - 10));
    let too_great = cx.code.with(Binary::And, raised, each_byte(0x80));
    let are_digits = cx.code.test(Condition::Eq, too_great, 0);
    cx.guard(are_digits);
    // Each step joins neighbouring lanes into one that is twice as wide.
    for (bits, scale, mask) in [(8, 10, 0x00ff_00ff_00ff_00ff), (16, 100, 0xffff_0000_ffff), (32, 10_000, 0xffff_ffff)]
    {
        let sums = cx.code.with(Binary::Mul, lanes, scale << bits | 1);
        let sums = cx.code.with(Binary::UnsignedShr, sums, bits);
        lanes = cx.code.with(Binary::And, sums, mask);
    }
    lanes
}

/// A string in one case, inline if it is one ASCII character.
pub fn change_case(cx: &mut Context, core: Core, text: Held, ty: Type) -> Held {
    let change = if core == Core::Upper { u8::to_ascii_uppercase } else { u8::to_ascii_lowercase };
    attempt(cx, ty, Misses::Often, |cx| {
        let code = ascii(cx, text);
        let changed = look_up(&mut cx.code, (0..0x80).map(|code| change(&code)), code);
        of_ascii(cx, changed)
    })
}

/// Looks for a character in a literal.
pub fn search(cx: &mut Context, core: Core, part: Held, ty: Type) -> Option<Held> {
    let text = cx.source.module.constants.as_text(cx.current().args[0])?;
    let longest = if text.is_ascii() { LONGEST_TABLED } else { LONGEST_COMPARED };
    // A miss is for a longer part, or for a wide one that an ASCII literal cannot hold.
    let misses = if text.is_ascii() && expects_wide_text(cx) { Misses::Often } else { Misses::Rarely };
    (text.chars().count() <= longest).then(|| {
        attempt(cx, ty, misses, |cx| {
            let rank = if text.is_ascii() { rank_by_table(cx, text, part) } else { rank_by_comparing(cx, text, part) };
            match core {
                Core::Find => Held::new(INT, cx.code.with(Binary::Add, rank, -1)),
                _ => Held::new(BOOL, cx.code.test(Condition::Ne, rank, 0)),
            }
        })
    })
}

/// One more than the position of a character in a literal, or 0.
fn rank_by_table(cx: &mut Context, text: &str, part: Held) -> Value {
    let character = ascii(cx, part);
    look_up(&mut cx.code, (0..0x80).map(|code: u8| text.find(char::from(code)).map_or(0, |at| at as u8 + 1)), character)
}

fn rank_by_comparing(cx: &mut Context, text: &str, part: Held) -> Value {
    let (payload, tag) = (cx.code.payload(part), cx.code.tag(part));
    let first = cx.code.with(Binary::And, payload, 0xff);
    let mark = character_mark(&mut cx.code, first);
    let expected = cx.code.with(Binary::Shl, mark, 56);
    let is_character = cx.code.compare(Condition::Eq, expected, tag);
    cx.guard(is_character);
    let mut rank = cx.code.int(0);
    for (position, character) in text.chars().enumerate().collect::<Vec<_>>().into_iter().rev() {
        let mut bytes = [0; 8];
        character.encode_utf8(&mut bytes);
        let (matches, here) =
            (cx.code.test(Condition::Eq, payload, i64::from_le_bytes(bytes)), cx.code.int(position as i64 + 1));
        rank = cx.code.select(matches, here, rank);
    }
    rank
}

//! Appending short strings and integers to a long string that nothing else refers to, or one short string to another.
//! In a long string each piece is stored as its two whole words, and what lands beyond the new length does no harm.

use xppc_abi::Kinds;
use xppc_abi::layout::short;
use xppc_middle::infer::Type;
use xppc_middle::ir as source;

use super::strings::{SHORT, ascii, expects_wide_text, of_ascii, short_length};
use crate::ir::{Binary, Builder, Condition, Field, Form, Op, Unary, Value};
use crate::specialise::calls::{Misses, attempt};
use crate::specialise::context::{Context, Odds};
use crate::specialise::held::Held;

const MOST_PIECES: usize = 4;
/// The bits of a short string's tag that hold no text, and the one of them that marks wide characters.
const TOP: i64 = 0xff << 56;
const WIDE: i64 = (short::WIDE as i64) << 56;

/// `expects_byte` says whether a piece is likely to be one ASCII character.
pub fn append(cx: &mut Context, ty: Type, expects_byte: impl Fn(&Context, source::Value) -> bool) -> Option<Held> {
    let step = cx.source.analysis.live.step(cx.source.function, cx.path.block, cx.path.position);
    let (mut start, rest) = (cx.arg(0), &cx.current().args[1..]);
    let pieces: Vec<_> = rest.iter().take(MOST_PIECES + 1).map(|&piece| cx.get(piece)).collect();
    let is_apt = |piece: &Held| piece.ty.meets(Kinds::SHORT) || piece.ty.kinds == Kinds::INT;
    let owned = step.moved.first().filter(|_| start.ty.meets(Kinds::LONG));
    let joins = start.ty.meets(Kinds::SHORT) && pieces.len() == 1;
    if pieces.len() > MOST_PIECES || !pieces.iter().all(is_apt) || (owned.is_none() && !joins) {
        return None;
    }
    if let Some(&first) = owned {
        start.value = cx.code.make(Op::Claim, &[start.value], start.form());
        cx.path.values.insert(first, start);
    }
    // The runtime makes a short string long, so a miss is not rare.
    Some(attempt(cx, ty, Misses::Often, |cx| {
        let words_of = |cx: &mut Context, position: usize| match expects_byte(cx, rest[position]) {
            true => [ascii(cx, pieces[position]), cx.code.int(short::CHARACTER)],
            false => short_words(cx, pieces[position]),
        };
        let to_long = |cx: &mut Context| {
            let text = cx.require(start, Kinds::LONG);
            let count = cx.code.load(Field::Count, &[text.value]);
            let unique = cx.code.test(Condition::Eq, count, 1);
            cx.guard(unique);
            let pieces: Vec<_> = (0..pieces.len()).map(|position| words_of(cx, position)).collect();
            store_pieces(cx, text.value, &pieces);
            text
        };
        let to_short = |cx: &mut Context| {
            let words = [short_words(cx, start), words_of(cx, 0)];
            join(cx, words)
        };
        match (owned, joins) {
            (None, _) => to_short(cx),
            (_, false) => to_long(cx),
            _ => {
                let is_long = cx.code.is(start, Kinds::LONG);
                cx.either(is_long, Odds::Even, ty, to_long, to_short)
            }
        }
    }))
}

/// Two short strings as one, behind a guard that it is short too.
fn join(cx: &mut Context, [[payload, tag], [added, added_tag]]: [[Value; 2]; 2]) -> Held {
    let [length, added_length] = [tag, added_tag].map(|tag| size_of_short(&mut cx.code, tag));
    let sum = cx.code.binary(Binary::Add, length, added_length);
    let fits = cx.code.test(Condition::AtMost, sum, short::CAPACITY as i64);
    cx.guard(fits);
    // The added text moves up by `bits`. Each shift takes that modulo 64, and the selections do the rest.
    let code = &mut cx.code;
    let (bits, early) = (code.with(Binary::Shl, length, 3), code.test(Condition::Below, length, 8));
    let (half, other_bits) = (code.with(Binary::UnsignedShr, added, 1), code.unary(Unary::Invert, bits));
    let (carried, rest) = (code.binary(Binary::UnsignedShr, half, other_bits), code.with(Binary::And, added_tag, !TOP));
    let [low, high] = [added, rest].map(|word| code.binary(Binary::Shl, word, bits));
    let (high, zero) = (code.binary(Binary::Or, high, carried), code.int(0));
    let (low, high) = (code.select(early, low, zero), code.select(early, high, low));
    let (longer, wide) = (code.with(Binary::Shl, added_length, 56), code.with(Binary::And, added_tag, WIDE));
    let (tag, high) = (code.binary(Binary::WrappingAdd, tag, longer), code.binary(Binary::Or, high, wide));
    let words = [code.binary(Binary::Or, payload, low), code.binary(Binary::Or, tag, high)];
    Held::new(SHORT, code.make(Op::Short, &words, Form::of(SHORT)))
}

fn size_of_short(code: &mut Builder, tag: Value) -> Value {
    let top = code.with(Binary::UnsignedShr, tag, 56);
    code.with(Binary::And, top, short::LENGTH.into())
}

/// The words of a piece as text, behind a guard that this is short.
fn short_words(cx: &mut Context, mut piece: Held) -> [Value; 2] {
    if piece.ty.kinds == Kinds::INT {
        let (number, ty) = (cx.code.payload(piece), Type::of(Kinds::SHORT | Kinds::NULL));
        let digit = |cx: &mut Context| {
            let code = cx.code.with(Binary::Add, number, b'0'.into());
            of_ascii(cx, code)
        };
        piece = if piece.ty.is_part_of(Type::int(0, 9)) {
            digit(cx)
        } else {
            let is_digit = cx.code.within(number, 0, 9);
            cx.either(is_digit, Odds::Even, ty, digit, |cx| {
                Held::new(ty, cx.code.make(Op::Digits, &[number], Form::of(ty)))
            })
        };
    }
    let piece = cx.require(piece, Kinds::SHORT);
    [cx.code.payload(piece), cx.code.tag(piece)]
}

fn store_pieces(cx: &mut Context, text: Value, pieces: &[[Value; 2]]) {
    // The field holds the capacity negated, or something that is not negative if the string cannot grow.
    let [mut size, limit] = [Field::TextSize, Field::TextCapacity].map(|field| cx.code.load(field, &[text]));
    let last = cx.code.with(Binary::Add, size, (short::CAPACITY * pieces.len()) as i64);
    let shortfall = cx.code.binary(Binary::WrappingAdd, last, limit);
    let has_room = cx.code.test(Condition::Lt, shortfall, 0);
    cx.guard(has_room);
    let (start, eight) = (cx.code.load(Field::TextStart, &[text]), cx.code.int(8));
    for &words @ [payload, tag] in pieces {
        let added = if expects_wide_text(cx) { add_excess(&mut cx.code, text, words) } else { short_length(cx, tag) };
        let place = cx.code.offset(start, size);
        cx.act(Op::StoreWord, &[text, place, payload], None);
        if cx.code.function.as_int(tag) != Some(short::CHARACTER) {
            let next = cx.code.offset(place, eight);
            cx.act(Op::StoreWord, &[text, next, tag], None);
        }
        size = cx.code.binary(Binary::Add, size, added);
    }
    cx.act(Op::Store(Field::TextSize), &[text, size], None);
}

/// Accounts in a long string for the wide characters of a short one, and gives its size.
fn add_excess(code: &mut Builder, text: Value, [payload, tag]: [Value; 2]) -> Value {
    let rest = code.with(Binary::Shl, tag, 8);
    let [early, late] = [payload, rest].map(|word| code.unary(Unary::Continuations, word));
    let (added, excess) = (code.binary(Binary::Add, early, late), code.load(Field::TextExcess, &[text]));
    let excess = code.binary(Binary::Add, excess, added);
    code.run(Op::Store(Field::TextExcess), &[text, excess]);
    size_of_short(code, tag)
}

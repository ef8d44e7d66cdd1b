//! Appending short strings and integers to a long string that nothing else refers to. Each piece is stored as its two
//! whole words, and what lands beyond the new length does no harm.

use xppc_abi::Kinds;
use xppc_abi::layout::short;
use xppc_middle::infer::Type;

use super::strings::{expects_wide_text, of_ascii, short_length};
use crate::ir::{Binary, Builder, Condition, Field, Form, Op, Unary, Value};
use crate::specialise::calls::{Misses, attempt};
use crate::specialise::context::{Context, Odds};
use crate::specialise::held::Held;

const MOST_PIECES: usize = 4;

pub fn append(cx: &mut Context, ty: Type) -> Option<Held> {
    let step = cx.source.analysis.live.step(cx.source.function, cx.path.block, cx.path.position);
    let (first, rest) = (*step.moved.first()?, &cx.current().args[1..]);
    let start = cx.get(first);
    if !start.ty.meets(Kinds::LONG) || rest.len() > MOST_PIECES {
        return None;
    }
    let pieces: Vec<_> = rest.iter().map(|&piece| cx.get(piece)).collect();
    pieces.iter().all(|piece| piece.ty.meets(Kinds::SHORT) || piece.ty.kinds == Kinds::INT).then(|| {
        let start = Held::new(start.ty, cx.code.make(Op::Claim, &[start.value], start.form()));
        cx.path.values.insert(first, start);
        // Strings that stay short are built by the runtime, so a miss is not rare.
        attempt(cx, ty, Misses::Often, |cx| {
            let text = cx.require(start, Kinds::LONG);
            let count = cx.code.load(Field::Count, &[text.value]);
            let unique = cx.code.test(Condition::Eq, count, 1);
            cx.guard(unique);
            let pieces: Vec<_> = pieces.into_iter().map(|piece| short_words(cx, piece)).collect();
            store_pieces(cx, text.value, &pieces);
            text
        })
    })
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
    let [mut size, capacity] = [Field::TextSize, Field::TextCapacity].map(|field| cx.code.load(field, &[text]));
    let last = cx.code.with(Binary::Add, size, (short::CAPACITY * pieces.len()) as i64);
    let has_room = cx.code.compare(Condition::Below, last, capacity);
    cx.guard(has_room);
    let (start, eight) = (cx.code.load(Field::TextStart, &[text]), cx.code.int(8));
    for &words @ [payload, tag] in pieces {
        let added = if expects_wide_text(cx) { add_excess(&mut cx.code, text, words) } else { short_length(cx, tag) };
        let place = cx.code.offset(start, size);
        let next = cx.code.offset(place, eight);
        cx.act(Op::StoreWord, &[text, place, payload], None);
        cx.act(Op::StoreWord, &[text, next, tag], None);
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
    let top = code.with(Binary::UnsignedShr, tag, 56);
    code.with(Binary::And, top, short::LENGTH.into())
}

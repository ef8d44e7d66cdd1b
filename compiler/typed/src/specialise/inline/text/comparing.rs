//! Comparing two strings. Each function gives nothing where the general comparisons do as well.

use xppc_abi::{Core, Kinds};
use xppc_middle::infer::Type;

use super::origins::{ALWAYS_SHORT, is_character, most_characters};
use crate::ir::{Binary, Builder, Condition, Field, Form, Op, Value};
use crate::specialise::calls::{Misses, attempt};
use crate::specialise::context::Context;
use crate::specialise::held::{BOOL, Held};

/// Whether the operands are equal just when their first words are: each is one character, or one
/// is a literal and the other has no more characters than that.
fn payloads_decide(cx: &Context) -> bool {
    let (a, b) = (cx.current().args[0], cx.current().args[1]);
    let covers = |literal, other| {
        let text = cx.source.module.constants.as_text(literal);
        let text = text.filter(|text| text.len() <= 8 && !text.is_empty() && !text.ends_with('\0'));
        let length = text.map(|text| (text.chars().count() as i64).min(ALWAYS_SHORT));
        length.is_some_and(|length| most_characters(cx, other).is_some_and(|most| most <= length))
    };
    covers(a, b) || covers(b, a) || (is_character(cx, a) && is_character(cx, b))
}

fn compare_payloads(cx: &mut Context, condition: Condition, texts: [Held; 2]) -> Held {
    let [a, b] = texts.map(|text| cx.code.payload(text));
    Held::new(BOOL, cx.code.compare(condition, a, b))
}

/// Equality of strings that are a few characters, or that may both be long. The runtime compares two long ones
/// of one size that start and end alike.
pub fn equality(cx: &mut Context, core: Core, a: Held, b: Held) -> Option<Held> {
    let condition = if core == Core::Ne { Condition::Ne } else { Condition::Eq };
    if ![a, b].iter().all(|text| text.ty.within(Kinds::STR)) {
        return None;
    } else if payloads_decide(cx) {
        return Some(compare_payloads(cx, condition, [a, b]));
    } else if ![a, b].iter().all(|text| text.ty.meets(Kinds::LONG)) {
        return None;
    }
    Some(attempt(cx, BOOL, Misses::Often, |cx| {
        let (payloads, tags) = ([a, b].map(|text| cx.code.payload(text)), [a, b].map(|text| cx.code.tag(text)));
        let differences = differences(&mut cx.code, [payloads, tags]);
        let join = cx.code.new_block(false);
        let by_words = Held::new(BOOL, cx.code.test(condition, differences, 0));
        let mut unless = |cx: &mut Context, condition| {
            let otherwise = cx.code.fork(condition, false);
            cx.aside(otherwise, |cx| cx.pass(by_words, BOOL, join));
        };
        let [a, b] = [a, b].map(|text| as_long(cx, text, &mut unless));
        let sizes = [a, b].map(|text| cx.code.load(Field::TextSize, &[text]));
        let (are_two, alike) =
            (cx.code.test(Condition::Ne, differences, 0), cx.code.compare(Condition::Eq, sizes[0], sizes[1]));
        unless(cx, alike);
        unless(cx, are_two);
        let differ = ends_differ(&mut cx.code, [a, b], sizes[0]);
        cx.guard(differ);
        cx.pass(by_words, BOOL, join);
        cx.receive(BOOL, join)
    }))
}

fn as_long(cx: &mut Context, text: Held, unless: &mut impl FnMut(&mut Context, Value)) -> Value {
    if !text.ty.within(Kinds::LONG) {
        let is_long = cx.code.is(text, Kinds::LONG);
        unless(cx, is_long);
    }
    cx.code.convert(text, Type::of(Kinds::LONG)).value
}

/// A word that is 0 exactly when the words of each pair are equal.
fn differences(code: &mut Builder, pairs: [[Value; 2]; 2]) -> Value {
    let [first, second] = pairs.map(|[a, b]| code.binary(Binary::Xor, a, b));
    code.binary(Binary::Or, first, second)
}

/// Whether two long strings of this size differ in their first eight bytes or their last.
fn ends_differ(code: &mut Builder, texts: [Value; 2], size: Value) -> Value {
    let starts = texts.map(|text| code.load(Field::TextStart, &[text]));
    let words = [code.int(0), code.with(Binary::Add, size, -8)].map(|offset| {
        [0, 1].map(|which| {
            let place = code.offset(starts[which], offset);
            code.make(Op::LoadWord, &[texts[which], place], Form::Int)
        })
    });
    let differences = differences(code, words);
    code.test(Condition::Ne, differences, 0)
}

/// The order of two short strings, by their first bytes that differ. The padding and then the lengths settle ties.
pub fn order(cx: &mut Context, core: Core, a: Held, b: Held) -> Option<Held> {
    let may_both = |kinds| a.ty.meets(kinds) && b.ty.meets(kinds);
    if !may_both(Kinds::SHORT) || may_both(Kinds::INT) {
        return None;
    }
    let texts = if matches!(core, Core::Gt | Core::Ge) { [b, a] } else { [a, b] };
    let condition = if matches!(core, Core::Lt | Core::Gt) { Condition::Below } else { Condition::AtMost };
    let operands = &cx.current().args;
    let is_byte = |&operand| cx.source.module.constants.as_text(operand).is_some_and(|text| text.len() == 1);
    if operands.iter().any(is_byte) {
        // The payload of a wide character is above that of any ASCII one.
        let are_characters = operands.iter().all(|&operand| is_character(cx, operand));
        return are_characters.then(|| compare_payloads(cx, condition, texts));
    }
    Some(attempt(cx, BOOL, Misses::Often, |cx| {
        let texts = texts.map(|text| cx.require(text, Kinds::SHORT));
        let code = &mut cx.code;
        let (payloads, tags) = (texts.map(|text| code.payload(text)), texts.map(|text| code.tag(text)));
        let is_early = code.compare(Condition::Ne, payloads[0], payloads[1]);
        let words = [0, 1].map(|which| code.select(is_early, payloads[which], tags[which]));
        // The mask reaches the lowest bit that differs, and then the end of its byte.
        let differences = code.binary(Binary::Xor, words[0], words[1]);
        let below = code.with(Binary::WrappingAdd, differences, -1);
        let bits = code.binary(Binary::Xor, differences, below);
        let bytes = code.with(Binary::And, bits, i64::from_le_bytes([1; 8]));
        let mask = code.with(Binary::Mul, bytes, 0xff);
        let [first, second] = words.map(|word| code.binary(Binary::And, word, mask));
        Held::new(BOOL, code.compare(condition, first, second))
    }))
}

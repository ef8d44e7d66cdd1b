//! Comparisons, and the truth of a value.

use xppc_abi::{Core, Kinds};
use xppc_middle::infer::{NUMERIC, WHOLE, compares_integers};

use super::nulls::EMPTY;
use super::numbers::exact;
use super::strings::ascii;
use crate::ir::{Binary, Condition, Field, Form, Op, Value};
use crate::specialise::calls::{Misses, attempt, runtime};
use crate::specialise::context::{Context, Odds};
use crate::specialise::held::{BOOL, Held};

pub fn condition(core: Core) -> Condition {
    match core {
        Core::Lt => Condition::Lt,
        Core::Le => Condition::Le,
        Core::Gt => Condition::Gt,
        Core::Ge => Condition::Ge,
        Core::Ne => Condition::Ne,
        _ => Condition::Eq,
    }
}

/// Whether values of these kinds are equal exactly when their words are.
fn compares_words(core: Core, a: Kinds, b: Kinds) -> bool {
    let by_contents = Kinds::NULL | Kinds::FLOAT | Kinds::COUNTED;
    let across = |a: Kinds, b: Kinds| {
        (a.meets(Kinds::FLOAT) && b.meets(WHOLE | Kinds::LARGE)) || (a.meets(Kinds::BOOL) && b.meets(Kinds::INT))
    };
    !(a | b).meets(Kinds::FOREIGN)
        && !(a & b).meets(by_contents)
        && (core == Core::Same || !(across(a, b) || across(b, a)))
}

pub fn comparison(cx: &mut Context, core: Core, a: Held, b: Held) -> Option<Held> {
    let both = |kinds| a.ty.within(kinds) && b.ty.within(kinds);
    let may_both = |kinds| a.ty.meets(kinds) && b.ty.meets(kinds);
    let equates = matches!(core, Core::Eq | Core::Ne | Core::Same);
    let is_null = |null: Held, other: Held| null.ty.kinds == Kinds::NULL && !other.ty.meets(Kinds::FOREIGN);
    Some(if compares_integers(core, a.ty, b.ty) {
        payloads(cx, core, a, b)
    } else if equates && (is_null(a, b) || is_null(b, a)) {
        let other = if is_null(a, b) { b } else { a };
        Held::new(BOOL, cx.code.is(other, if core == Core::Ne { Kinds::ANY - Kinds::NULL } else { Kinds::NULL }))
    } else if equates && compares_words(core, a.ty.kinds, b.ty.kinds) {
        words(cx, core, a, b)
    } else if both(NUMERIC) && a.ty.is_exact() && b.ty.is_exact() {
        floats(cx, core, a, b)
    } else if both(NUMERIC) {
        attempt(cx, BOOL, Misses::Rarely, |cx| {
            [a, b].into_iter().for_each(|number| exact(cx, number));
            floats(cx, core, a, b)
        })
    } else if equates && may_both(Kinds::SHORT) {
        // A 64-bit integer or a short string is equal to no other value of its own kind.
        attempt(cx, BOOL, Misses::Often, |cx| {
            let plain = Kinds::SHORT | Kinds::INT;
            let (a, b) = (cx.require(a, plain), cx.require(b, plain | (b.ty.kinds & Kinds::LONG)));
            words(cx, core, a, b)
        })
    } else if may_both(Kinds::NUMBER) && (a.ty.kinds | b.ty.kinds).meets(Kinds::FLOAT) {
        attempt(cx, BOOL, Misses::Often, |cx| {
            let (a, b) = (cx.require(a, Kinds::NUMBER), cx.require(b, Kinds::NUMBER));
            [a, b].into_iter().for_each(|number| exact(cx, number));
            floats(cx, core, a, b)
        })
    } else if may_both(Kinds::INT) {
        attempt(cx, BOOL, Misses::Often, |cx| {
            let (a, b) = (cx.require(a, Kinds::INT), cx.require(b, Kinds::INT));
            payloads(cx, core, a, b)
        })
    } else if may_both(Kinds::SHORT) {
        attempt(cx, BOOL, Misses::Often, |cx| {
            let (a, b) = (ascii(cx, a), ascii(cx, b));
            Held::new(BOOL, cx.code.compare(condition(core), a, b))
        })
    } else {
        return None;
    })
}

fn payloads(cx: &mut Context, core: Core, a: Held, b: Held) -> Held {
    let (a, b) = (cx.code.payload(a), cx.code.payload(b));
    Held::new(BOOL, cx.code.compare(condition(core), a, b))
}

fn words(cx: &mut Context, core: Core, a: Held, b: Held) -> Held {
    let code = &mut cx.code;
    let (payloads, tags) = ([a, b].map(|held| code.payload(held)), [a, b].map(|held| code.tag(held)));
    let [payloads, tags] = [payloads, tags].map(|[a, b]| code.binary(Binary::Xor, a, b));
    let differences = code.binary(Binary::Or, payloads, tags);
    Held::new(BOOL, code.test(condition(core), differences, 0))
}

fn floats(cx: &mut Context, core: Core, a: Held, b: Held) -> Held {
    let (x, y) = (cx.code.as_float(a), cx.code.as_float(b));
    let mut holds = cx.code.compare(condition(core), x, y);
    if core == Core::Same {
        let (a, b) = (cx.code.tag(a), cx.code.tag(b));
        let alike = cx.code.compare(Condition::Eq, a, b);
        holds = cx.code.both(holds, alike);
    }
    Held::new(BOOL, holds)
}

/// Whether the value's truth is `wanted`.
pub fn truth(cx: &mut Context, held: Held, wanted: bool) -> Held {
    let (kinds, condition) = (held.ty.kinds, if wanted { Condition::Ne } else { Condition::Eq });
    let differs = |cx: &mut Context, word: Value, from: i64| Held::new(BOOL, cx.code.test(condition, word, from));
    if kinds == Kinds::BOOL {
        Held::new(BOOL, if wanted { held.value } else { cx.code.not(held.value) })
    } else if kinds == Kinds::NULL || kinds.within(Kinds::LONG | Kinds::LARGE) {
        cx.code.truth((kinds != Kinds::NULL) == wanted)
    } else if kinds.meets(Kinds::NULL) && !kinds.meets(Kinds::FOREIGN) {
        let present = cx.code.is(held, Kinds::ANY - Kinds::NULL);
        let of_value = |cx: &mut Context| {
            let value = cx.code.convert(held, held.ty.only(Kinds::ANY - Kinds::NULL));
            truth(cx, value, wanted)
        };
        cx.either(present, Odds::Even, BOOL, of_value, |cx| cx.code.truth(!wanted))
    } else if kinds.within(WHOLE | Kinds::LARGE | Kinds::LONG) {
        let payload = cx.code.payload(held);
        differs(cx, payload, 0)
    } else if kinds.within(WHOLE | Kinds::FLOAT) {
        let (float, zero) = (cx.code.as_float(held), cx.code.float(0.0));
        Held::new(BOOL, cx.code.compare(condition, float, zero))
    } else if kinds.within(Kinds::STR) {
        let tag = cx.code.tag(held);
        differs(cx, tag, EMPTY)
    } else if kinds == Kinds::LIST {
        let length = cx.code.load(Field::Length, &[held.value]);
        differs(cx, length, 0)
    } else if kinds == Kinds::DICT {
        let count = cx.code.make(Op::KeyCount, &[held.value], Form::Int);
        differs(cx, count, 0)
    } else if let Some(first) = [Kinds::DICT, Kinds::LIST].into_iter().find(|&it| kinds.meets(it))
        && !kinds.meets(Kinds::FOREIGN)
    {
        let is_first = cx.code.is(held, first);
        let of = |cx: &mut Context, kinds| {
            let value = cx.code.convert(held, held.ty.only(kinds));
            truth(cx, value, wanted)
        };
        cx.either(is_first, Odds::Even, BOOL, |cx| of(cx, first), |cx| of(cx, Kinds::ANY - first))
    } else if kinds.meets(WHOLE) {
        attempt(cx, BOOL, Misses::Often, |cx| {
            let whole = cx.require(held, WHOLE);
            let payload = cx.code.payload(whole);
            differs(cx, payload, 0)
        })
    } else {
        runtime(cx, BOOL)
    }
}

//! Comparing short lists of numbers, such as the `[distance, node]` of a priority queue.

use xppc_abi::{Core, Kinds};
use xppc_middle::infer::Type;

use super::compare::condition;
use super::lists;
use crate::ir::{Condition, Field, Value};
use crate::specialise::calls::{Misses, attempt};
use crate::specialise::context::Context;
use crate::specialise::held::{BOOL, Held, INT};

/// The longest lists of integers that are compared whole.
const LONGEST: usize = 4;

/// Inline code for a comparison of two lists, if their first items are expected to be numbers.
pub fn comparison(cx: &mut Context, core: Core, a: Held, b: Held) -> Option<Held> {
    let (heap, classes) = (&cx.source.prediction().heap, [a.ty.class?, b.ty.class?]);
    let [length, other] = classes.map(|class| heap.length(class));
    let length = length.filter(|&length| other == Some(length) && (1..=LONGEST).contains(&length));
    if let Some(length) = length.filter(|_| classes.iter().all(|&class| heap.kinds(class) == Kinds::INT)) {
        return Some(attempt(cx, BOOL, Misses::Rarely, |cx| integers(cx, core, [a, b], length)));
    }
    let firsts = classes.map(|class| Type::of(heap.kinds_at(class, 0)).modest());
    if matches!(core, Core::Eq | Core::Ne | Core::Same) || !firsts.iter().all(|first| first.within(Kinds::NUMBER)) {
        return None;
    }
    let are_integers = firsts.iter().all(|first| first.kinds == Kinds::INT);
    // The runtime breaks a tie.
    firsts.iter().all(|first| are_integers || (first.is_exact() && !first.is_never())).then(|| {
        attempt(cx, BOOL, if are_integers { Misses::Often } else { Misses::Rarely }, |cx| {
            let [x, y] = [0, 1].map(|side| {
                let first = item(cx, [a, b][side], 0, firsts[side], heap.kinds(classes[side]));
                if are_integers { first.value } else { cx.code.as_float(first) }
            });
            let [less, greater] = [Condition::Lt, Condition::Gt].map(|condition| cx.code.compare(condition, x, y));
            let differ =
                if are_integers { cx.code.compare(Condition::Ne, x, y) } else { cx.code.either(less, greater) };
            cx.guard(differ);
            Held::new(BOOL, if matches!(core, Core::Lt | Core::Le) { less } else { greater })
        })
    })
}

fn item(cx: &mut Context, list: Held, position: usize, ty: Type, items: Kinds) -> Held {
    let index = Held::new(Type::int(position as i64, position as i64), cx.code.int(position as i64));
    lists::get(cx, list, index, ty, items)
}

/// Compares with no branch, behind guards that both lists have so many integers.
fn integers(cx: &mut Context, core: Core, lists: [Held; 2], length: usize) -> Held {
    let [xs, ys]: [Vec<Value>; 2] = lists.map(|list| {
        let own = cx.code.load(Field::Length, &[list.value]);
        let is_as_long = cx.code.test(Condition::Eq, own, length as i64);
        cx.guard(is_as_long);
        lists::all(cx, list, length, INT)
    });
    let code = &mut cx.code;
    let mut holds = code.compare(condition(core), xs[length - 1], ys[length - 1]);
    for (&x, &y) in xs.iter().zip(&ys).rev().skip(1) {
        let (decided, equal) = (code.compare(condition(core), x, y), code.compare(Condition::Eq, x, y));
        holds = code.select(equal, holds, decided);
    }
    Held::new(BOOL, holds)
}

//! The tables that x2 uses as arrays. Their integer keys index a list, which starts at a base.
//!
//! In a loop, a table of numbers is first tried as a plain array, whose bounds can then stay in registers.

use xppc_abi::Kinds;
use xppc_middle::infer::{InstTypes, Type};

use super::lists::{admit, any_item, is_uniform, lengthen, payloads, replace};
use crate::ir::{Binary, Condition, Field, Form, Op, Value, tag_of};
use crate::specialise::calls::{Misses, attempt, runtime};
use crate::specialise::context::{Context, Odds};
use crate::specialise::held::Held;

/// The position that the current instruction's key has or would have, behind a guard that it is an integer.
fn position(cx: &mut Context, table: Value) -> Value {
    let key = cx.arg(1);
    let key = cx.require(key, Kinds::INT);
    let (base, key) = (cx.code.load(Field::TableBase, &[table]), cx.code.payload(key));
    cx.code.binary(Binary::Sub, key, base)
}

fn may_be_inline(cx: &mut Context) -> bool {
    cx.arg(1).ty.meets(Kinds::INT) && !cx.current().reflects
}

/// If the table is worth trying as an array of these kinds: whether the key is in that, and the operands that name it.
fn array_place(cx: &mut Context, kinds: Kinds) -> Option<(Value, [Value; 3])> {
    let is_plain = kinds.within(Kinds::NUMBER) && cx.arg(1).ty.kinds == Kinds::INT && may_be_inline(cx);
    let tag = tag_of(kinds).filter(|_| is_plain && cx.source.is_loop_invariant(cx.path.block, cx.current().args[0]))?;
    let table = cx.arg(0).value;
    let (position, length, uniform) =
        (position(cx, table), cx.code.load(Field::Length, &[table]), is_uniform(cx, table, tag));
    let length = cx.code.make(Op::Provided, &[uniform, length], Form::Int);
    Some((cx.code.compare(Condition::Below, position, length), [table, payloads(cx, table, tag), position]))
}

pub fn get(cx: &mut Context, types: &InstTypes) -> Held {
    let (ty, table) = (types.results[0], cx.arg(0).value);
    let from_any = |cx: &mut Context| {
        if !may_be_inline(cx) {
            return runtime(cx, ty);
        }
        attempt(cx, ty, Misses::Rarely, |cx| {
            let (position, length) = (position(cx, table), cx.code.load(Field::Length, &[table]));
            let inside = cx.code.compare(Condition::Below, position, length);
            cx.guard(inside);
            any_item(cx, table, position, ty.kinds)
        })
    };
    let Some((inside, place)) = array_place(cx, ty.kinds - Kinds::NULL) else { return from_any(cx) };
    let number = Type::of(ty.kinds - Kinds::NULL);
    cx.either(
        inside,
        Odds::Mostly,
        ty,
        |cx| Held::new(number, cx.code.make(Op::LoadItem, &place, Form::of(number))),
        from_any,
    )
}

pub fn set(cx: &mut Context, types: &InstTypes) -> Held {
    let (null, table, value) = (types.results[0], cx.arg(0).value, cx.arg(2));
    let in_any = |cx: &mut Context| {
        if !may_be_inline(cx) {
            return runtime(cx, null);
        }
        attempt(cx, null, Misses::Rarely, |cx| {
            let (position, length) = (position(cx, table), cx.code.load(Field::Length, &[table]));
            let inside = cx.code.compare(Condition::Below, position, length);
            let over = |cx: &mut Context| replace(cx, table, position, value, types.items);
            cx.either(inside, Odds::Even, null, over, |cx| extend(cx, table, position, length, value))
        })
    };
    let Some((inside, [table, payloads, position])) = array_place(cx, value.ty.kinds) else { return in_any(cx) };
    let in_array = |cx: &mut Context| {
        cx.act(Op::StoreItem, &[table, payloads, position, value.value], None);
        cx.null()
    };
    cx.either(inside, Odds::Mostly, null, in_array, in_any)
}

/// Adds the variable that follows the last. Only the runtime knows whether a table's list may grow.
fn extend(cx: &mut Context, table: Value, position: Value, length: Value, value: Held) -> Held {
    let capacity = cx.code.load(Field::Capacity, &[table]);
    for (condition, bound) in [(Condition::Eq, length), (Condition::Below, capacity)] {
        let holds = cx.code.compare(condition, position, bound);
        cx.guard(holds);
    }
    let value = admit(cx, table, position, value, false);
    lengthen(cx, table, position);
    cx.act(Op::StoreAny, &[table, position, value], None);
    cx.null()
}

//! Reading and changing lists.
//!
//! A list whose items are expected to share a tag is reached as a plain array, behind a guard that they do.

use xppc_abi::Kinds;
use xppc_abi::layout::list;
use xppc_middle::infer::Type;

use super::numbers::as_number;
use super::prefetching::look_ahead;
use crate::ir::{Binary, Condition, Field, Form, Index, Op, Value, tag_of};
use crate::specialise::context::{Context, Odds};
use crate::specialise::edges::{guard_from_error, is_caught};
use crate::specialise::held::{Held, INT};

/// The position that an index names, behind a guard that it is among so many items.
pub fn position(cx: &mut Context, index: Held, length: Value) -> Value {
    let index = cx.code.integer(index);
    let sign = match (index.low, index.high) {
        (0.., _) => Index::Natural,
        (_, ..0) => Index::Negative,
        _ => Index::Unknown,
    };
    if cx.miss.is_none() && !is_caught(cx) {
        return cx.make_checked(Op::Bounds(sign), &[index.value, length], Form::Int);
    }
    let checked = |cx: &mut Context, from_end: bool| {
        let position = if from_end { cx.code.binary(Binary::WrappingAdd, index.value, length) } else { index.value };
        let inside = cx.code.compare(Condition::Below, position, length);
        guard_from_error(cx, inside);
        Held::new(INT, position)
    };
    if sign != Index::Unknown {
        return checked(cx, sign == Index::Negative).value;
    }
    let inside = cx.code.compare(Condition::Below, index.value, length);
    cx.either(inside, Odds::Mostly, INT, |_| Held::new(INT, index.value), |cx| checked(cx, true)).value
}

fn are_objects(tag: i64) -> bool {
    Kinds::of_tag(tag).meets(Kinds::COUNTED)
}

/// Whether all the items of a list have a tag.
pub fn is_uniform(cx: &mut Context, list: Value, tag: i64) -> Value {
    let shared = cx.code.load(Field::SharedTag { objects: are_objects(tag) }, &[list]);
    cx.code.test(Condition::Eq, shared, tag)
}

pub fn payloads(cx: &mut Context, list: Value, tag: i64) -> Value {
    cx.code.load(Field::Payloads { objects: are_objects(tag) }, &[list])
}

/// The operands that name an item, behind guards that there is one and that all the items have this tag.
fn uniform_place(cx: &mut Context, list: Value, index: Held, tag: i64) -> [Value; 3] {
    let (length, uniform) = (cx.code.load(Field::Length, &[list]), is_uniform(cx, list, tag));
    // Only a true length tells an error from a surprise.
    let position = if is_caught(cx) || cx.miss.is_some() {
        let position = position(cx, index, length);
        cx.guard(uniform);
        position
    } else {
        let length = cx.code.make(Op::Provided, &[uniform, length], Form::Int);
        position(cx, index, length)
    };
    [list, payloads(cx, list, tag), position]
}

/// An item of a list in any form, behind a guard that it is of these kinds.
pub fn any_item(cx: &mut Context, list: Value, position: Value, kinds: Kinds) -> Held {
    let item = cx.code.make(Op::LoadAny(tag_of(kinds)), &[list, position], Form::ANY);
    cx.require(Held::new(Type::ANY, item), kinds)
}

/// An item of a list that is expected to hold `items`, and its position.
fn read(cx: &mut Context, list: Value, index: Held, ty: Type, items: Kinds) -> (Held, Value) {
    if let Some(tag) = tag_of(ty.kinds | items) {
        let place = uniform_place(cx, list, index, tag);
        if ty.within(Kinds::CONTAINER) && index.ty.constant().is_none() {
            look_ahead(cx, place);
        }
        return (Held::new(ty, cx.code.make(Op::LoadItem, &place, Form::of(ty))), place[2]);
    }
    let length = cx.code.load(Field::Length, &[list]);
    let position = position(cx, index, length);
    let likely = (items == Kinds::NUMBER && ty.kinds != Kinds::NUMBER).then_some(list::NUMBERS);
    let item = Held::new(Type::ANY, cx.code.make(Op::LoadAny(likely), &[list, position], Form::ANY));
    (if Form::of(ty) == Form::Number { as_number(cx, item, ty) } else { cx.require(item, ty.kinds) }, position)
}

pub fn get(cx: &mut Context, list: Held, index: Held, ty: Type, items: Kinds) -> Held {
    read(cx, list.value, index, ty, items).0
}

/// The items of a list that has so many, behind a guard that all are of a type with one tag.
pub fn all(cx: &mut Context, list: Held, length: usize, ty: Type) -> Vec<Value> {
    let tag = tag_of(ty.kinds).expect("the type has one tag");
    let uniform = is_uniform(cx, list.value, tag);
    cx.guard(uniform);
    let payloads = payloads(cx, list.value, tag);
    let load = |position| {
        let position = cx.code.int(position as i64);
        cx.code.make(Op::LoadItem, &[list.value, payloads, position], Form::of(ty))
    };
    (0..length).map(load).collect()
}

/// A value that a container has given up, with the reference that it had there.
pub fn adopt(cx: &mut Context, held: Held) -> Held {
    if held.may_be_counted() { Held::new(held.ty, cx.code.make(Op::Adopt, &[held.value], held.form())) } else { held }
}

pub fn pop(cx: &mut Context, list: Held, ty: Type) -> Held {
    let last = Held::new(Type::int(-1, -1), cx.code.int(-1));
    let (item, position) = read(cx, list.value, last, ty, ty.kinds);
    cx.act(Op::Store(Field::Length), &[list.value, position], None);
    adopt(cx, item)
}

pub fn lengthen(cx: &mut Context, list: Value, length: Value) {
    let longer = cx.code.with(Binary::Add, length, 1);
    cx.act(Op::Store(Field::Length), &[list, longer], None);
}

/// Readies a list in any form for a value at a position, and gives the value as it is to be stored.
pub fn admit(cx: &mut Context, list: Value, position: Value, value: Held, grows: bool) -> Value {
    let tag = cx.code.tag(value);
    cx.checked(Op::Admit { grows }, &[list, position, tag], None);
    cx.code.boxed(value)
}

/// Whether all the items of a list have a tag, and there is room for one more.
fn is_ready(cx: &mut Context, list: Value, length: Value, tag: i64) -> Value {
    let (capacity, uniform) = (cx.code.load(Field::Capacity, &[list]), is_uniform(cx, list, tag));
    let room = cx.code.make(Op::Provided, &[uniform, capacity], Form::Int);
    cx.code.compare(Condition::Below, length, room)
}

/// `items` are the kinds that the list is expected to hold.
pub fn push(cx: &mut Context, list: Held, value: Held, items: Kinds) -> Held {
    let (list, length) = (list.value, cx.code.load(Field::Length, &[list.value]));
    let Some(tag) = tag_of(items | value.ty.kinds) else {
        let value = admit(cx, list, length, value, true);
        lengthen(cx, list, length);
        cx.act(Op::StoreAny, &[list, length, value], None);
        return cx.null();
    };
    let (ready, join) = (is_ready(cx, list, length, tag), cx.code.new_block(false));
    let unready = cx.code.fork(ready, true);
    cx.code.jump(join, &[]);
    cx.code.block = unready;
    let wanted = [list, cx.code.int(tag), cx.code.int(1)];
    cx.code.run(Op::Grow, &wanted);
    let ready = is_ready(cx, list, length, tag);
    cx.guard(ready);
    cx.code.jump(join, &[]);

    cx.code.block = join;
    let payloads = payloads(cx, list, tag);
    lengthen(cx, list, length);
    cx.act(Op::StoreItem, &[list, payloads, length, value.value], None);
    cx.null()
}

/// Stores a value over the item at a position, in a list of any form.
pub fn replace(cx: &mut Context, list: Value, position: Value, value: Held, items: Kinds) -> Held {
    let counted = (items | value.ty.kinds).meets(Kinds::COUNTED);
    let old = any_item(cx, list, position, if counted { Kinds::ANY } else { Kinds::ANY - Kinds::COUNTED });
    let value = admit(cx, list, position, value, false);
    cx.act(Op::StoreAny, &[list, position, value], None);
    adopt(cx, old);
    cx.null()
}

pub fn set(cx: &mut Context, list: Held, index: Held, items: Kinds) -> Held {
    let value = cx.arg(2);
    let Some(tag) = tag_of(items | value.ty.kinds) else {
        let length = cx.code.load(Field::Length, &[list.value]);
        let position = position(cx, index, length);
        return replace(cx, list.value, position, value, items);
    };
    let place @ [list, payloads, position] = uniform_place(cx, list.value, index, tag);
    let old = value.may_be_counted().then(|| cx.code.make(Op::LoadItem, &place, value.form()));
    cx.act(Op::StoreItem, &[list, payloads, position, value.value], None);
    old.into_iter().for_each(|old| _ = adopt(cx, Held::new(value.ty, old)));
    cx.null()
}

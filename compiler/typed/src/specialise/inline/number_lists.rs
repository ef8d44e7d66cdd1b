//! Lists that are expected to hold both integers and floats, as one that starts full of `0` does.
//!
//! Most of their items are floats, and those are reached as in a list of floats: in the
//! [`NUMBERS`](list::NUMBERS) form an integer looks like a NaN, so one test sets it aside.

use xppc_abi::Kinds;
use xppc_abi::layout::{list, tag};
use xppc_middle::infer::{InstTypes, Type};

use super::lists::{any_item, lengthen, payloads, position};
use super::numbers::as_number;
use crate::ir::{Binary, Block, Condition, Field, Form, Op, Value};
use crate::specialise::context::Context;
use crate::specialise::held::{FLOAT, Held};

/// Whether a list has both kinds of number, and no other item, once it has been given the last operand.
pub fn mixes(types: &InstTypes) -> bool {
    types.args.last().is_some_and(|item| types.items | item.kinds == Kinds::NUMBER)
}

/// The operands that name an item, if that can be taken for a float. Otherwise jumps.
fn float_place(cx: &mut Context, list: Value, index: Held, otherwise: Block) -> [Value; 3] {
    let is_invariant = cx.source.is_loop_invariant(cx.path.block, cx.current().args[0]);
    let code = &mut cx.code;
    let (length, shared) = (code.load(Field::Length, &[list]), code.load(Field::SharedTag { objects: false }, &[list]));
    let has_floats = if is_invariant {
        // Cranelift would bring a mask back into the loop, and with it all that depends on it.
        let [floats, numbers] = [tag::FLOAT, list::NUMBERS].map(|form| code.test(Condition::Eq, shared, form));
        code.either(floats, numbers)
    } else {
        let plain = code.with(Binary::And, shared, !(list::NUMBERS ^ tag::FLOAT));
        code.test(Condition::Eq, plain, tag::FLOAT)
    };
    let (position, length) = (code.payload(index), code.make(Op::Provided, &[has_floats, length], Form::Int));
    let inside = code.compare(Condition::Below, position, length);
    let inside = cx.stressed(inside);
    cx.code.unless(inside, otherwise);
    [list, payloads(cx, list, tag::FLOAT), position]
}

pub fn get(cx: &mut Context, list: Held, index: Held, ty: Type) -> Held {
    let (other, join) = (cx.code.new_block(true), cx.code.new_block(false));
    let place = float_place(cx, list.value, index, other);
    let float = cx.code.make(Op::LoadItem, &place, Form::Float);
    let is_nan = cx.code.make(Op::IsNan, &[float], Form::Flag);
    let is_float = cx.code.not(is_nan);
    cx.code.unless(is_float, other);
    cx.pass(Held::new(FLOAT, float), ty, join);

    cx.code.block = other;
    let length = cx.code.load(Field::Length, &[list.value]);
    let position = position(cx, index, length);
    let item = any_item(cx, list.value, position, Kinds::ANY);
    let number = if ty.kinds == Kinds::FLOAT { cx.require(item, ty.kinds) } else { as_number(cx, item, ty) };
    cx.pass(number, ty, join);
    cx.receive(ty, join)
}

pub fn set(cx: &mut Context, list: Held, index: Held) -> Held {
    let (number, join) = (cx.arg(2), cx.code.new_block(false));
    if number.ty.meets(Kinds::FLOAT) {
        let (other, is_float) = (cx.code.new_block(true), cx.code.is(number, Kinds::FLOAT));
        cx.code.unless(is_float, other);
        let [list, payloads, position] = float_place(cx, list.value, index, other);
        let float = cx.code.convert(number, FLOAT);
        cx.act(Op::StoreItem, &[list, payloads, position, float.value], None);
        cx.code.jump(join, &[]);
        cx.code.block = other;
    }
    let length = cx.code.load(Field::Length, &[list.value]);
    let position = position(cx, index, length);
    cx.checked(Op::StoreNumber { grows: false }, &[list.value, position, number.value], None);
    cx.code.jump(join, &[]);
    (cx.code.block, cx.path.has_acted) = (join, true);
    cx.null()
}

pub fn push(cx: &mut Context, list: Held, number: Held) -> Held {
    let length = cx.code.load(Field::Length, &[list.value]);
    cx.checked(Op::StoreNumber { grows: true }, &[list.value, length, number.value], None);
    lengthen(cx, list.value, length);
    cx.null()
}

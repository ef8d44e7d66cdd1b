//! Null, and the unset value that stands for a variable with nothing in it.

use xppc_abi::Kinds;
use xppc_abi::layout::{self, short};
use xppc_middle::infer::Type;

use crate::ir::{Condition, Form, Op, Value};
use crate::specialise::context::Context;
use crate::specialise::edges::guard_from_error;
use crate::specialise::held::Held;

/// The tag of the empty string, whose payload is 0.
pub const EMPTY: i64 = (short::MARK as i64) << 56;

pub fn is_unset(cx: &mut Context, held: Held) -> Value {
    let (is_null, payload) = (cx.code.is(held, Kinds::NULL), cx.code.payload(held));
    let is_zero = cx.code.test(Condition::Eq, payload, layout::UNSET);
    cx.code.both(is_null, is_zero)
}

pub fn require(cx: &mut Context, held: Held) -> Held {
    let unset = is_unset(cx, held);
    let set = cx.code.not(unset);
    guard_from_error(cx, set);
    cx.null()
}

pub fn settle(cx: &mut Context, held: Held, ty: Type) -> Held {
    let null = cx.null();
    replace(cx, held, null.value, ty)
}

pub fn or_empty(cx: &mut Context, held: Held, ty: Type) -> Held {
    let words = [0, EMPTY].map(|word| cx.code.int(word));
    let empty = cx.code.make(Op::Short, &words, Form::Tagged(Kinds::SHORT));
    replace(cx, held, empty, ty)
}

fn replace(cx: &mut Context, held: Held, replacement: Value, ty: Type) -> Held {
    if !held.ty.meets(Kinds::NULL) {
        return held;
    }
    Held::new(ty, cx.code.make(Op::ReplaceNull, &[held.value, replacement], Form::of(ty)))
}

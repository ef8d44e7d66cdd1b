//! Dicts. Programs ask whether a key is there, then get it, then set it, so each finds the entry's address, and value
//! numbering leaves one search.
//!
//! A literal key is taken for a field of a record. Records of one sort have their fields in one order, so such a key is
//! looked for through an inline cache.

use xppc_abi::{Core, Kinds};
use xppc_middle::infer::{InstTypes, Type};

use super::lists::adopt;
use super::numbers::as_number;
use crate::ir::{Form, Op, Search, Value};
use crate::specialise::calls::{Misses, attempt};
use crate::specialise::context::{Context, Odds};
use crate::specialise::edges::{guard_from_error, is_caught};
use crate::specialise::held::{BOOL, Held};

/// Whether looking for the key cannot fail.
pub fn is_key(key: Held) -> bool {
    !key.ty.meets(Kinds::CONTAINER | Kinds::FOREIGN)
}

fn is_field(cx: &Context, key: Held) -> bool {
    cx.code.function.is_constant(key.value) && key.ty.kinds == Kinds::SHORT
}

/// The address of a key's value, and whether there is one.
fn find(cx: &mut Context, search: Search, dict: Held, key: Held) -> (Value, Value) {
    let place = cx.code.make(Op::Find(search), &[dict.value, key.value], Form::Address);
    (place, cx.code.make(Op::IsPresent, &[place], Form::Flag))
}

fn seek(cx: &mut Context, dict: Held, key: Held) -> (Value, Value) {
    cx.path.has_sought = true;
    find(cx, if is_field(cx, key) { Search::Cached(dict.ty.class) } else { Search::Hash }, dict, key)
}

fn value_at(cx: &mut Context, dict: Held, place: Value) -> Held {
    Held::new(Type::ANY, cx.code.make(Op::LoadEntry, &[dict.value, place], Form::ANY))
}

pub fn has(cx: &mut Context, dict: Held, key: Held) -> Held {
    Held::new(BOOL, seek(cx, dict, key).1)
}

pub fn get(cx: &mut Context, core: Core, dict: Held, key: Held, ty: Type) -> Held {
    let read = |cx: &mut Context, place| {
        let value = value_at(cx, dict, place);
        if Form::of(ty) == Form::Number { as_number(cx, value, ty) } else { cx.require(value, ty.kinds) }
    };
    let may_be_absent = core == Core::Lookup && ty.meets(Kinds::NULL);
    if is_field(cx, key) && !may_be_absent && !is_caught(cx) {
        let place = cx.make_checked(Op::Expect(dict.ty.class), &[dict.value, key.value], Form::Address);
        return read(cx, place);
    }
    let (place, present) = seek(cx, dict, key);
    if may_be_absent {
        return cx.either(present, Odds::Even, ty, |cx| read(cx, place), Context::null);
    } else if core == Core::Lookup {
        cx.guard(present);
    } else {
        guard_from_error(cx, present);
    }
    read(cx, place)
}

/// Replaces a value inline. Adding a key is left to the runtime.
pub fn set(cx: &mut Context, dict: Held, key: Held, types: &InstTypes) -> Option<Held> {
    let has_sought = std::mem::take(&mut cx.path.has_sought);
    let search = match is_field(cx, key) {
        true => Search::CacheOnly(dict.ty.class),
        false if is_key(key) && has_sought => Search::Hash,
        // Without an earlier look, the runtime's one call is the quickest.
        false => return None,
    };
    Some(attempt(cx, types.results[0], Misses::Often, |cx| {
        let (place, present) = find(cx, search, dict, key);
        cx.guard(present);
        let (mut old, new) = (value_at(cx, dict, place), cx.arg(2));
        if !types.items.meets(Kinds::COUNTED) {
            let is_plain = cx.code.is(old, Kinds::ANY - Kinds::COUNTED);
            // An exit writes nothing, so what is known of other entries outlasts this store.
            cx.checked(Op::Guard, &[is_plain], None);
            old = cx.code.convert(old, Type::of(Kinds::ANY - Kinds::COUNTED));
        }
        let new = cx.code.boxed(new);
        cx.act(Op::StoreEntry, &[dict.value, place, new], None);
        adopt(cx, old);
        cx.null()
    }))
}

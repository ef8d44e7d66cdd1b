//! Dicts. Programs ask whether a key is there, then get it, then set it, so each finds the entry's address, and value
//! numbering leaves one search.
//!
//! A literal key is taken for a field. Where one shape is expected to have it, the field is at a fixed place, behind a
//! guard that serves for all the record's fields.

use xppc_abi::{Core, Kinds};
use xppc_middle::infer::{Holders, InstTypes, Type};
use xppc_middle::ir as source;

use super::lists::adopt;
use super::numbers::as_number;
use crate::ir::{Entry, Form, Op, Search, Value};
use crate::specialise::calls::{Misses, attempt};
use crate::specialise::context::{Context, Odds};
use crate::specialise::edges::{guard_from_error, is_caught};
use crate::specialise::held::{BOOL, Held};

/// Where a dict has a value.
#[derive(Clone, Copy)]
struct Place {
    dict: Value,
    address: Value,
    entry: Entry,
}

/// Whether looking for the key cannot fail.
pub fn is_key(key: Held) -> bool {
    !key.ty.meets(Kinds::CONTAINER | Kinds::FOREIGN)
}

/// The current instruction's key, if that is literal text.
fn field(cx: &Context) -> Option<source::Value> {
    Some(cx.current().args[1]).filter(|&key| cx.source.module.constants.as_text(key).is_some())
}

fn holders(cx: &Context, dict: Held) -> Option<Holders> {
    let prediction = cx.source.prediction();
    field(cx).map(|key| prediction.heap.holders(dict.ty.class, key, &prediction.shapes))
}

fn search(cx: &Context, dict: Held) -> Search {
    match holders(cx, dict) {
        None => Search::Hash,
        Some(Holders::Maps) => Search::Cached(dict.ty.class),
        Some(Holders::Shape { position, .. }) => Search::Table(Some(position as u8)),
        Some(Holders::MostlyRecords { position }) => {
            Search::TableFirst(position.map(|position| position as u8), dict.ty.class)
        }
        Some(Holders::Records { position, .. }) => Search::Table(position.map(|position| position as u8)),
    }
}

/// The place of a key's value, and whether there is one.
fn find(cx: &mut Context, search: Search, dict: Held, key: Held) -> (Place, Value) {
    let address = cx.code.make(Op::Find(search), &[dict.value, key.value], Form::Address);
    let place = Place { dict: dict.value, address, entry: Entry { position: 0, key: field(cx) } };
    (place, cx.code.make(Op::IsPresent, &[address], Form::Flag))
}

fn seek(cx: &mut Context, dict: Held, key: Held) -> (Place, Value) {
    cx.path.has_sought = true;
    find(cx, search(cx, dict), dict, key)
}

/// The place of a field, behind a guard that the dict has it.
fn expect(cx: &mut Context, dict: Held, key: Held) -> Place {
    let (address, position) = match holders(cx, dict) {
        Some(Holders::Shape { id, position, .. }) => {
            (cx.make_checked(Op::Shaped(id), &[dict.value], Form::Address), position as u8)
        }
        _ => (cx.make_checked(Op::Expect(search(cx, dict)), &[dict.value, key.value], Form::Address), 0),
    };
    Place { dict: dict.value, address, entry: Entry { position, key: field(cx) } }
}

/// Whether every dict that is expected here has the field.
fn is_always_there(cx: &Context, dict: Held) -> bool {
    matches!(holders(cx, dict), Some(Holders::Shape { are_all: true, .. } | Holders::Records { are_all: true, .. }))
}

fn value_at(cx: &mut Context, place: Place) -> Held {
    Held::new(Type::ANY, cx.code.make(Op::LoadEntry(place.entry), &[place.dict, place.address], Form::ANY))
}

pub fn has(cx: &mut Context, dict: Held, key: Held) -> Held {
    Held::new(BOOL, seek(cx, dict, key).1)
}

pub fn get(cx: &mut Context, core: Core, dict: Held, key: Held, ty: Type) -> Held {
    let read = |cx: &mut Context, place| {
        let value = value_at(cx, place);
        if Form::of(ty) == Form::Number { as_number(cx, value, ty) } else { cx.require(value, ty.kinds) }
    };
    let may_be_absent = core == Core::Lookup && ty.meets(Kinds::NULL);
    if is_always_there(cx, dict) || (field(cx).is_some() && !may_be_absent && !is_caught(cx)) {
        let place = expect(cx, dict, key);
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

/// Stores the current instruction's last operand over a value that is expected to be of these kinds.
fn replace(cx: &mut Context, place: Place, kinds: Kinds) -> Held {
    let (mut old, new) = (value_at(cx, place), cx.arg(2));
    if !kinds.meets(Kinds::COUNTED) {
        let is_plain = cx.code.is(old, Kinds::ANY - Kinds::COUNTED);
        // An exit writes nothing, so what is known of other entries outlasts this store.
        cx.checked(Op::Guard, &[is_plain], None);
        old = cx.code.convert(old, Type::of(Kinds::ANY - Kinds::COUNTED));
    }
    let new = cx.code.boxed(new);
    cx.act(Op::StoreEntry(place.entry), &[place.dict, place.address, new], None);
    adopt(cx, old);
    cx.null()
}

/// Replaces a value inline. Adding a key is left to the runtime.
pub fn set(cx: &mut Context, dict: Held, key: Held, types: &InstTypes) -> Option<Held> {
    let has_sought = std::mem::take(&mut cx.path.has_sought);
    if is_always_there(cx, dict) {
        let place = expect(cx, dict, key);
        return Some(replace(cx, place, types.items));
    }
    let (search, misses) = match search(cx, dict) {
        Search::Cached(class) => (Search::CacheOnly(class), Misses::Often),
        table @ (Search::Table(_) | Search::TableFirst(..)) => (table, Misses::Rarely),
        _ if is_key(key) && has_sought => (Search::Hash, Misses::Often),
        // Without an earlier look, the runtime's one call is the quickest.
        _ => return None,
    };
    Some(attempt(cx, types.results[0], misses, |cx| {
        let (place, present) = find(cx, search, dict, key);
        cx.guard(present);
        replace(cx, place, types.items)
    }))
}

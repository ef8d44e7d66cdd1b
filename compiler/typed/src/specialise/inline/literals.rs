//! Making records and short lists, each in one block that comes straight from the allocator's lists.

use xppc_abi::Kinds;
use xppc_abi::layout::{self, dict, disguised, heap, list, tag};
use xppc_middle::infer::{InstTypes, Type};

use crate::ir::{Form, Layout, Op, tag_of};
use crate::specialise::calls::{Misses, attempt};
use crate::specialise::context::Context;
use crate::specialise::held::Held;

/// The most values that fit a block of those lists.
const MOST_FIELDS: usize = (heap::LAST_STEP - dict::SIZE as usize) / layout::VALUE_SIZE as usize;

pub fn record(cx: &mut Context, ty: Type) -> Option<Held> {
    let args = &cx.current().args;
    let keys: Vec<_> = args.iter().copied().step_by(2).collect();
    let shape = cx.source.prediction().shapes.with_keys(&keys).filter(|_| keys.len() <= MOST_FIELDS)?;
    let values: Vec<_> = args.iter().skip(1).step_by(2).map(|&value| cx.get(value).value).collect();
    Some(Held::new(ty, cx.code.make(Op::NewRecord(shape), &values, Form::of(ty))))
}

pub fn list(cx: &mut Context, types: &InstTypes) -> Option<Held> {
    let (args, ty) = (&cx.current().args, types.results[0]);
    if args.len() > list::SHORT {
        return None;
    }
    let items: Vec<_> = args.iter().map(|&item| cx.get(item)).collect();
    let values: Vec<_> = items.iter().map(|item| item.value).collect();
    let make = |cx: &mut Context, layout| Held::new(ty, cx.code.make(Op::NewList(layout), &values, Form::of(ty)));
    let kinds = items.iter().fold(Kinds::NONE, |kinds, item| kinds | item.ty.kinds);
    let layout = match tag_of(kinds) {
        Some(tag) => Layout::Uniform(tag),
        None if items.is_empty() && types.items.within(Kinds::STR) && types.items.meets(Kinds::SHORT) => Layout::Mixed,
        None if items.is_empty() => Layout::Uniform(tag_of(types.items).unwrap_or(tag::INT)),
        None if kinds == Kinds::NUMBER => Layout::Numbers,
        None => Layout::Mixed,
    };
    let modest = Type::of(Kinds::NUMBER).between(-disguised::MOST, disguised::MOST);
    if layout != Layout::Numbers || items.iter().all(|item| item.ty.is_part_of(modest)) {
        return Some(make(cx, layout));
    }
    Some(attempt(cx, ty, Misses::Rarely, |cx| {
        for item in items.iter().filter(|item| !item.ty.is_part_of(modest)) {
            let (is_float, payload) = (cx.code.is(*item, Kinds::FLOAT), cx.code.payload(*item));
            let is_modest = cx.code.within(payload, modest.low, modest.high);
            let fits = cx.code.either(is_float, is_modest);
            cx.guard(fits);
        }
        make(cx, layout)
    }))
}

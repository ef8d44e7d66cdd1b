//! Chooses the code for each primitive, from the types of its operands.

mod appending;
mod compare;
mod dicts;
mod integers;
mod lists;
mod literals;
mod modular;
mod nulls;
mod number_lists;
mod numbers;
mod powers;
mod prefetching;
mod strings;
mod tables;
mod text;
mod tuples;
mod unsigned;

use xppc_abi::{Core, Dynamic, Kinds, Prim};
use xppc_middle::infer::{InstTypes, Type, WHOLE};

use super::calls::{Misses, attempt, runtime};
use super::context::Context;
use super::held::{BOOL, Held};
use crate::ir::{Field, Form, Op};

/// How many instructions ahead the use of an item is looked for.
const FARTHEST_USE: usize = 16;

/// The result of the current instruction, or `None` if it needs a whole integer of which the path has the low word.
pub fn primitive(cx: &mut Context, prim: Prim, types: &InstTypes) -> Option<Held> {
    let ty = types.results[0];
    let has_wrapped = cx.current().args.iter().any(|arg| cx.notes.wrapped.contains_key(arg));
    let on_words = unsigned::inline(cx, types);
    if on_words.is_some() || has_wrapped {
        return on_words.map(|held| finished(cx, held, ty));
    } else if let Some(held) = modular::inline(cx, types) {
        return Some(finished(cx, held, ty));
    }
    let inline = match prim {
        Prim::Core(op @ (Core::Index | Core::Lookup)) if let Some(types) = as_used(cx, types) => core(cx, op, &types),
        Prim::Core(op) => core(cx, op, types),
        Prim::Dynamic(Dynamic::TableGet) => Some(tables::get(cx, types)),
        Prim::Dynamic(Dynamic::TableSet) => Some(tables::set(cx, types)),
        _ => None,
    };
    let held = inline.unwrap_or_else(|| runtime(cx, ty));
    Some(finished(cx, held, ty))
}

/// The types at a read of a container, if the rest of the block takes the item to have fewer kinds. One check then
/// serves for two.
fn as_used(cx: &Context, types: &InstTypes) -> Option<InstTypes> {
    let (source, block, ty) = (cx.source, cx.path.block, types.results[0]);
    let is_inline = matches!(types.args[0].kinds, Kinds::LIST | Kinds::DICT);
    let item = Some(cx.current().results[0]).filter(|_| is_inline && ty.meets(Kinds::NULL))?;
    let rest = source.function.blocks[block].insts.iter().zip(&source.types(block).insts).skip(cx.path.position);
    let uses = rest.take(FARTHEST_USE).flat_map(|(inst, types)| inst.args.iter().zip(&types.args));
    let kinds = uses.filter(|(arg, _)| **arg == item).fold(ty.kinds, |kinds, (_, used)| kinds & used.kinds);
    let is_narrower = !kinds.meets(Kinds::NULL) && !kinds.is_empty();
    is_narrower.then(|| InstTypes { results: [ty.only(kinds)].into(), ..types.clone() })
}

fn finished(cx: &mut Context, held: Held, ty: Type) -> Held {
    if cx.notes.is_low_word(cx.current().results[0]) { held } else { cx.code.convert(held, ty) }
}

/// Inline code for a primitive, if there is any for these types.
fn core(cx: &mut Context, core: Core, types: &InstTypes) -> Option<Held> {
    use Core::*;
    let (ty, count) = (types.results[0], cx.current().args.len());
    match core {
        Catch => return Some(cx.null()),
        MakeList => return literals::list(cx, types),
        MakeDict => return literals::record(cx, ty),
        _ => {}
    }
    let (b, a) = (cx.arg(count.checked_sub(1)?.min(1)), cx.arg(0));
    if let Some(held) = text::inline(cx, core, a, b, ty) {
        return Some(held);
    }
    let (is_list, is_dict) = (a.ty.kinds == Kinds::LIST, a.ty.kinds == Kinds::DICT);
    Some(match core {
        Pow if ty.kinds == Kinds::FLOAT && numbers::are_numeric(a, b) => powers::float_power(cx, a, b)?,
        Pow if Form::of(ty) == Form::Number && b.ty.constant() == Some(2) => powers::square_of_number(cx, a, b, types),
        Add | Sub | Mul | Div | DivExact | FloorDiv | Mod | Pow | Neg | Pos | Abs | Invert | BitAnd | BitOr
        | BitXor | Shl | Shr | Word | Sqrt | Floor | Ceil | Round | ToInt | ToFloat | ToNumber | Passes => {
            numbers::arithmetic(cx, core, a, b, types)?
        }
        Eq | Ne | Same | Lt | Le | Gt | Ge if is_list && b.ty.kinds == Kinds::LIST => {
            tuples::comparison(cx, core, a, b)?
        }
        Eq | Ne | Same | Lt | Le | Gt | Ge => compare::comparison(cx, core, a, b)?,
        Truth | Not => compare::truth(cx, a, core == Truth),
        IsKind => Held::new(BOOL, cx.code.is(a, Kinds(b.ty.constant()? as u16))),
        IsUnset => Held::new(BOOL, nulls::is_unset(cx, a)),
        Require => nulls::require(cx, a),
        Settle => nulls::settle(cx, a, ty),
        OrEmpty => nulls::or_empty(cx, a, ty),
        Items if a.ty.within(Kinds::LIST | Kinds::STR) => a,
        Len if is_list => Held::new(ty, cx.code.load(Field::Length, &[a.value])),
        Len if is_dict => Held::new(ty, cx.code.make(Op::KeyCount, &[a.value], Form::Int)),
        Len if a.ty.kinds == Kinds::CURSOR => Held::new(ty, cx.code.load(Field::CursorLength, &[a.value])),
        Index | Lookup if is_list && b.ty.within(WHOLE) => item(cx, a, b, types),
        Index | Lookup if is_dict && dicts::is_key(b) => dicts::get(cx, core, a, b, ty),
        Contains if is_dict && dicts::is_key(b) => dicts::has(cx, a, b),
        SetIndex if is_dict => dicts::set(cx, a, b, types)?,
        Len | Index | Lookup if a.ty.meets(Kinds::LIST) && (core == Len || b.ty.meets(Kinds::INT)) => {
            attempt(cx, ty, Misses::Often, |cx| {
                let list = cx.require(a, Kinds::LIST);
                if core == Len {
                    return Held::new(ty, cx.code.load(Field::Length, &[list.value]));
                }
                let index = cx.require(b, Kinds::INT);
                item(cx, list, index, types)
            })
        }
        SetIndex if is_list && b.ty.within(WHOLE) && number_lists::mixes(types) => number_lists::set(cx, a, b),
        SetIndex if is_list && b.ty.within(WHOLE) => lists::set(cx, a, b, types.items),
        Push if is_list && number_lists::mixes(types) => number_lists::push(cx, a, b),
        Push if is_list => lists::push(cx, a, b, types.items),
        Pop if is_list => lists::pop(cx, a, ty),
        _ => return None,
    })
}

fn item(cx: &mut Context, list: Held, index: Held, types: &InstTypes) -> Held {
    let ty = types.results[0];
    if types.items | ty.kinds == Kinds::NUMBER && matches!(Form::of(ty), Form::Number | Form::Float) {
        number_lists::get(cx, list, index, ty)
    } else {
        lists::get(cx, list, index, ty, types.items)
    }
}

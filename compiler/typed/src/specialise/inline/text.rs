//! Chooses the inline code for a primitive on strings.

mod comparing;
mod slicing;

use xppc_abi::{Core, Kinds};
use xppc_middle::infer::{Type, WHOLE};

use super::{appending, strings};
use crate::specialise::context::Context;
use crate::specialise::held::Held;

/// The result of the current instruction, if it has such code. `a` and `b` are its first operands.
pub fn inline(cx: &mut Context, core: Core, a: Held, b: Held, ty: Type) -> Option<Held> {
    use Core::*;
    let is_text = a.ty.within(Kinds::STR);
    Some(match core {
        Eq | Ne | Same => comparing::equality(cx, core, a, b)?,
        Lt | Le | Gt | Ge => comparing::order(cx, core, a, b)?,
        Slice if is_text => slicing::slice(cx, a, ty)?,
        Add if is_text && b.ty.within(Kinds::STR) => appending::append(cx, ty)?,
        Concat if is_text && cx.current().args.len() > 1 => appending::append(cx, ty)?,
        Concat if is_text => a,
        ToInt | ToNumber if is_text && a.ty.meets(Kinds::SHORT) => strings::integer(cx, a, ty),
        Upper | Lower if is_text && a.ty.meets(Kinds::SHORT) => strings::change_case(cx, core, a, ty),
        Len if is_text => strings::length(cx, a, ty),
        Index | Lookup if is_text && b.ty.within(WHOLE) => strings::character(cx, a, b, ty),
        Contains | Find if b.ty.meets(Kinds::SHORT) => strings::search(cx, core, b, ty)?,
        Ord if a.ty.meets(Kinds::SHORT) => strings::code_point(cx, a, ty),
        Chr if a.ty.kinds == Kinds::INT => strings::of_code_point(cx, a, ty),
        _ => return None,
    })
}

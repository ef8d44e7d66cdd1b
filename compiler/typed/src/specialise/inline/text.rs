//! Chooses the inline code for a primitive on strings.

mod comparing;
mod origins;
mod slicing;

use xppc_abi::{Core, Kinds};
use xppc_middle::infer::{Type, WHOLE};

use super::{appending, strings};
use crate::specialise::context::Context;
use crate::specialise::held::{Held, INT};

/// The result of the current instruction, if it has such code. `a` and `b` are its first operands.
pub fn inline(cx: &mut Context, core: Core, a: Held, b: Held, ty: Type) -> Option<Held> {
    use Core::*;
    let is_text = a.ty.within(Kinds::STR);
    Some(match core {
        Eq | Ne | Same => comparing::equality(cx, core, a, b)?,
        Lt | Le | Gt | Ge => comparing::order(cx, core, a, b)?,
        Slice if is_text => slicing::slice(cx, a, ty)?,
        Add if is_text && b.ty.within(Kinds::STR) => append(cx, ty)?,
        Concat if is_text && cx.current().args.len() > 1 => append(cx, ty)?,
        Concat if is_text => a,
        ToInt | ToNumber if is_text && a.ty.meets(Kinds::SHORT) => strings::integer(cx, a, ty),
        Upper | Lower if is_text && a.ty.meets(Kinds::SHORT) => strings::change_case(cx, core, a, ty),
        Len if is_text && origins::is_character(cx, cx.current().args[0]) => Held::new(INT, cx.code.int(1)),
        Len if is_text => strings::length(cx, a, ty),
        Index | Lookup if is_text && b.ty.within(WHOLE) => strings::character(cx, a, b, ty),
        Contains | Find if b.ty.meets(Kinds::SHORT) => strings::search(cx, core, b, ty)?,
        Ord if a.ty.meets(Kinds::SHORT) => strings::code_point(cx, a, ty),
        Chr if a.ty.kinds == Kinds::INT => strings::of_code_point(cx, a, ty),
        _ => return None,
    })
}

fn append(cx: &mut Context, ty: Type) -> Option<Held> {
    // Without wide text, a character is one byte, and the code for it folds to little.
    let expects_byte = |cx: &Context, piece| origins::is_character(cx, piece) && !strings::expects_wide_text(cx);
    appending::append(cx, ty, expects_byte)
}

//! What the instruction that made a string tells of its length.
//!
//! Only the unit's own instructions count: typed code has checked the types of their operands, and generic code,
//! which may have run any other, checks nothing.

use xppc_abi::layout::short;
use xppc_abi::{Core, Kinds, Prim};
use xppc_middle::infer::{InstTypes, Type};
use xppc_middle::ir::{Const, Inst, Op, Value};

use crate::specialise::context::Context;

/// How many blocks, and how many instructions, are looked through for the one that made a value.
const REACH: usize = 64;
/// So many characters make a short string, however wide they are.
pub const ALWAYS_SHORT: i64 = (short::CAPACITY / char::MAX.len_utf8()) as i64;

/// The primitive that made a value, if it is near.
fn origin<'a>(cx: &Context<'a>, value: Value) -> Option<(Core, &'a Inst, &'a InstTypes)> {
    let source = cx.source;
    let blocks = &source.blocks[..source.blocks.partition_point(|&block| block <= cx.path.block)];
    let blocks = blocks.iter().rev().take(if value.is_constant() { 0 } else { REACH });
    let earlier = blocks.filter(|&&block| source.includes(block)).flat_map(|&block| {
        let end = if block == cx.path.block { cx.path.position } else { usize::MAX };
        source.function.blocks[block].insts.iter().zip(&source.types(block).insts).take(end).rev()
    });
    let (inst, types) = earlier.take(REACH).find(|(inst, _)| inst.results.contains(&value))?;
    if let Op::Prim(Prim::Core(core)) = inst.op { Some((core, inst, types)) } else { None }
}

/// Whether a value is certainly a string of one character.
pub fn is_character(cx: &Context, value: Value) -> bool {
    match origin(cx, value) {
        Some((Core::Index | Core::Lookup, _, types)) => {
            types.args[0].within(Kinds::STR) && types.args[1].within(Kinds::INT)
        }
        Some((Core::OrEmpty, inst, _)) => is_character(cx, inst.args[0]),
        Some((core, ..)) => core == Core::Chr,
        None => cx.source.module.constants.as_text(value).is_some_and(|text| text.chars().take(2).count() == 1),
    }
}

/// The most characters that a value can have, if it is certainly a string and that is known.
pub fn most_characters(cx: &Context, value: Value) -> Option<i64> {
    match origin(cx, value) {
        Some((Core::Slice, inst, types)) if is_run(&types.args) => most_in_run(cx, inst, types.args[1], types.args[2]),
        _ => is_character(cx, value).then_some(1),
    }
}

/// Whether a slice is of a string, has no step, and has bounds that are each an integer or left out.
pub fn is_run(operands: &[Type]) -> bool {
    let is_plain = |bound: &Type| bound.kinds == Kinds::INT || bound.kinds == Kinds::NULL;
    matches!(operands, [text, start, stop, step]
        if text.within(Kinds::STR) && is_plain(start) && is_plain(stop) && step.kinds == Kinds::NULL)
}

/// The most characters that such a slice can have, if its bounds show that.
pub fn most_in_run(cx: &Context, slice: &Inst, start: Type, stop: Type) -> Option<i64> {
    let by_start = (start.kinds == Kinds::INT && start.high < 0).then(|| start.low.saturating_neg());
    let by_stop = (stop.kinds == Kinds::INT && stop.low >= 0).then_some(stop.high);
    // `i:i + n` has at most `n`, even where only one of its bounds is negative.
    let step = |wanted: Core, from: Value, to: Value| {
        let (_, inst, _) = origin(cx, to).filter(|&(core, inst, _)| core == wanted && inst.args[0] == from)?;
        if let Const::Int(step @ 0..) = *cx.source.module.constants.get(inst.args[1])? { Some(step) } else { None }
    };
    let (start, stop) = (slice.args[1], slice.args[2]);
    [by_start, by_stop, step(Core::Add, start, stop), step(Core::Sub, stop, start)].into_iter().flatten().min()
}

//! The ways into typed code. What comes from generic code is checked against the prediction.

use rustc_hash::FxHashSet;
use xppc_abi::Kinds;
use xppc_middle::infer::{Type, WHOLE, teaches};
use xppc_middle::ir::{self as source, ValueMap};

use super::context::Context;
use super::edges::wait_at;
use super::held::Held;
use crate::ir::{Callee, ENTRY, Form, FrameState, Op, SideExit, Terminator};

pub fn enter_function(cx: &mut Context) {
    for (&param, &ty) in cx.source.function.params().iter().zip(&cx.source.types(source::ENTRY).entry) {
        cx.path.values.insert(param, Held::new(ty, cx.code.function.new_param(ENTRY, Form::of(ty))));
    }
    wait_at(cx, source::ENTRY);
}

/// The whole of a function's [entry](crate::ir::Part::Entry).
pub fn check_arguments(cx: &mut Context) {
    let params = cx.source.function.params();
    take(cx, params.iter().copied().zip(cx.source.types(source::ENTRY).entry.iter().copied()));
    let args = params.iter().map(|param| cx.path.values[param].value).collect();
    cx.code.end(Terminator::TailCall(Callee { id: cx.source.unit.id, direct: true }, args));
}

pub fn enter_loop(cx: &mut Context, header: source::Block) {
    let (source, used) = (cx.source, used_values(cx));
    source.function.blocks[header].insts.iter().take(1).for_each(|inst| cx.code.site = inst.site);
    let values = source
        .analysis
        .live
        .on_entry(source.function, header)
        .into_iter()
        .zip(source.types(header).entry.iter().copied());
    let is_omitted = |value: &source::Value| source.is_resident(*value) && !used.contains(value);
    cx.omitted = source.analysis.live.inherited[header].iter().copied().filter(is_omitted).collect();
    take(cx, values.filter(|(value, _)| !is_omitted(value)));
    wait_at(cx, header);
}

/// The values on whose types a loop's code depends.
fn used_values(cx: &Context) -> FxHashSet<source::Value> {
    let blocks = cx.source.blocks.iter().map(|&block| &cx.source.function.blocks[block]);
    let uses = blocks.flat_map(source::BlockData::uses);
    let (mut pending, mut used): (Vec<_>, _) = (uses.collect(), FxHashSet::default());
    let definitions = std::cell::LazyCell::new(|| ValueMap::from(cx.source.function.definitions()));
    let header = cx.source.blocks[0];
    let entry = &cx.source.types(header).entry[cx.source.function.blocks[header].params.len()..];
    let inherited = &cx.source.analysis.live.inherited[header];
    while let Some(value) = pending.pop() {
        // A branch on a boolean from before the loop tells of the values that were tested.
        if used.insert(value) && inherited.binary_search(&value).is_ok_and(|at| entry[at].meets(Kinds::BOOL)) {
            let test = definitions[value].filter(|inst| inst.core().is_some_and(teaches));
            pending.extend(test.iter().flat_map(|inst| &inst.args));
        }
    }
    used
}

/// Takes values out of their slots, or refuses to start if one is not of its type. The residents stay as well.
fn take(cx: &mut Context, values: impl Iterator<Item = (source::Value, Type)>) {
    let function = &mut cx.code.function;
    let (checkpoint, state) = (function.new_checkpoint(), function.states.push(FrameState::default()));
    let refusal =
        function.exits.push(SideExit { resume: None, checkpoint: Some(checkpoint), counts: Vec::new(), state });
    cx.code.run(Op::Checkpoint(checkpoint), &[]);
    cx.path.exit = Some((refusal, 0));
    for (slot, ty) in values {
        let any = cx.code.make(Op::LoadSlot { slot, resident: cx.source.is_resident(slot) }, &[], Form::ANY);
        let held = cx.require(Held::new(Type::ANY, any), ty.kinds);
        let held = if ty.meets(WHOLE) { cx.fit(held, ty) } else { held };
        cx.path.values.insert(slot, cx.code.convert(held, ty));
    }
    cx.path.exit = None;
    for (&slot, held) in
        cx.path.values.iter_mut().filter(|(slot, held)| held.may_be_counted() && !cx.source.is_resident(**slot))
    {
        held.value = cx.code.make(Op::Adopt, &[held.value], held.form());
        cx.code.run(Op::ClearSlot(slot), &[]);
    }
}

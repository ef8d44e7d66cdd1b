//! From one block of the source to the next.
//!
//! Each edge leaves the live values in the forms that its target expects. A join then gets parameters only for the
//! values that differ between its edges.

use std::collections::BTreeMap;

use xppc_middle::infer::Type;
use xppc_middle::ir as source;

use super::context::{Context, Path};
use super::held::Held;
use crate::ir::{Block, Form, Op, Point, Value};

/// Takes one of the current block's edges, or leaves it to generic code if it leads out of the unit.
pub fn follow(cx: &mut Context, side: usize) {
    let (data, types) = (&cx.source.function.blocks[cx.path.block], cx.source.types(cx.path.block));
    let edge = &data.terminator.edges()[side];
    let Some(passed) = types.edges[side].as_ref().filter(|_| cx.source.includes(edge.to)) else {
        let failed = side == 1 && matches!(data.terminator, source::Terminator::Check(_));
        return cx.deoptimise(if failed { Point::Failed(cx.path.block) } else { cx.here() });
    };
    let (params, entry) = (&cx.source.function.blocks[edge.to].params, &cx.source.types(edge.to).entry);
    let inherited = &cx.source.analysis.live.inherited[edge.to];
    let mut values = BTreeMap::new();
    for (position, (&from, &to)) in edge.args.iter().chain(inherited).zip(params.iter().chain(inherited)).enumerate() {
        if !from.is_constant() && !cx.path.values.contains_key(&from) {
            continue;
        }
        let mut held = cx.get(from);
        if cx.notes.is_low_word(from) {
            values.insert(to, held);
            continue;
        }
        if types.confined[side].contains(&position) {
            held = cx.coerce(held, passed[position].unbounded());
            held = cx.fit(held, passed[position]);
        }
        values.insert(to, cx.coerce(held, entry[position]));
    }
    let dead: Vec<_> = cx.path.values.keys().copied().filter(|value| inherited.binary_search(value).is_err()).collect();
    dead.into_iter().for_each(|value| cx.forget(value));
    cx.path.values = values;
    wait_at(cx, edge.to);
}

/// Ends the current path at a block for which its values are ready.
pub fn wait_at(cx: &mut Context, block: source::Block) {
    if let Some((header, params)) = &cx.ways[block].header {
        let args: Vec<_> = params.iter().map(|param| cx.path.values[param].value).collect();
        cx.code.jump(*header, &args);
    } else {
        let path = Path { values: std::mem::take(&mut cx.path.values), ..cx.path.clone() };
        cx.ways[block].waiting.push((cx.code.block, path));
    }
}

/// Starts a block, unless nothing leads to it.
pub fn arrive(cx: &mut Context, block: source::Block) -> bool {
    let (function, analysis) = (cx.source.function, cx.source.analysis);
    let mut waiting = std::mem::take(&mut cx.ways[block].waiting);
    let (repeats, reached) = (analysis.cfg.is_header(block) && cx.source.includes(block), !waiting.is_empty());
    match waiting.len() {
        // Where cycles overlap, a block may be reached only from one that comes later.
        0 if repeats && !analysis.loops.nested => cx.path.values.clear(),
        0 => return false,
        1 => (cx.code.block, cx.path) = waiting.remove(0),
        _ => join(cx, waiting),
    }
    (cx.path.block, cx.path.position) = (block, 0);
    function.blocks[block].insts.iter().take(1).for_each(|inst| cx.code.site = inst.site);
    let params = function.blocks[block].params.iter();
    params.filter(|&&param| analysis.live.is_unused(param)).for_each(|&param| cx.forget(param));
    if repeats {
        start_loop(cx, reached);
    }
    true
}

fn start_loop(cx: &mut Context, reached: bool) {
    let (block, function, analysis) = (cx.path.block, cx.source.function, cx.source.analysis);
    // What a loop inherits cannot change in it, unless there is another way in.
    let own = if analysis.loops.nested { function.blocks[block].params.len() } else { usize::MAX };
    let values = analysis.live.on_entry(function, block).into_iter().zip(&cx.source.types(block).entry).take(own);
    let is_unused = |value| function.blocks[block].params.contains(&value) && analysis.live.is_unused(value);
    let varying: Vec<(source::Value, &Type)> =
        values.filter(|&(value, _)| !is_unused(value) && cx.omitted.binary_search(&value).is_err()).collect();
    let header = cx.code.function.new_block(false);
    cx.ways[block].header = Some((header, varying.iter().map(|&(value, _)| value).collect()));
    if reached {
        cx.offer_exit();
        wait_at(cx, block);
    }
    for (value, &ty) in varying {
        cx.path.values.insert(value, Held::new(ty, cx.code.function.new_param(header, Form::of(ty))));
    }
    (cx.code.block, cx.path.exit, cx.path.has_sought) = (header, None, false);
}

fn join(cx: &mut Context, mut waiting: Vec<(Block, Path)>) {
    let is_cold = waiting.iter().all(|(block, _)| cx.code.function.blocks[*block].cold);
    let (joined, mut path) = (cx.code.function.new_block(is_cold), waiting[0].1.clone());
    path.has_sought = waiting.iter().all(|(_, other)| other.has_sought);
    let mut differing = Vec::new();
    for (value, held) in &mut path.values {
        if waiting.iter().any(|(_, other)| other.values[value].value != held.value) {
            held.value = cx.code.function.new_param(joined, held.form());
            differing.push(*value);
        }
    }
    for (block, other) in waiting.drain(..) {
        let args: Vec<Value> = differing.iter().map(|value| other.values[value].value).collect();
        cx.code.block = block;
        cx.code.jump(joined, &args);
    }
    (cx.code.block, cx.path) = (joined, Path { exit: None, ..path });
}

/// A guard whose failure means that the current instruction raises an error. A `try` around it has no use for the
/// message, so it is entered at once.
pub fn guard_from_error(cx: &mut Context, condition: Value) {
    if is_caught(cx) { cx.unless(condition, |cx| follow(cx, 1)) } else { cx.guard(condition) }
}

/// Whether an error of the current instruction goes straight to a `try`.
pub fn is_caught(cx: &Context) -> bool {
    !cx.source.function.traces(cx.path.block, cx.path.position)
}

/// Passes on the error that the current instruction has raised.
pub fn fail(cx: &mut Context) {
    if !is_caught(cx) {
        cx.code.run(Op::Trace, &[]);
    }
    if cx.source.function.handler(cx.path.block, cx.path.position).is_some() { follow(cx, 1) } else { cx.unwind() }
}

//! Fetching ahead the objects that a loop goes through.
//!
//! A list's objects may lie anywhere in memory. Where each pass is short, the processor waits for several at once by
//! itself. Where a pass calls a section or hashes a key, it does not look far enough ahead.

use xppc_abi::{Core, Kinds};
use xppc_middle::infer::InstTypes;
use xppc_middle::ir::{self as source, Inst};

use crate::ir::{Binary, Field, Op, Value};
use crate::specialise::context::Context;

/// How many passes ahead an object is fetched.
const DISTANCE: i64 = 8;

fn is_long(inst: &Inst, types: &InstTypes) -> bool {
    match inst.core() {
        Some(Core::Index | Core::Lookup | Core::Contains | Core::SetIndex) => {
            types.args[0].kinds == Kinds::DICT && !inst.args[1].is_constant()
        }
        _ => matches!(inst.op, source::Op::Call(_)),
    }
}

/// Whether the current instruction reads the next item in a loop whose passes are long.
fn is_worthwhile(cx: &Context) -> bool {
    let (source, args) = (cx.source, &cx.current().args);
    // The item is read as a pass starts, so its loop's header is the last before it.
    source.analysis.loops.bodies.range(..=cx.path.block).next_back().is_some_and(|(&header, body)| {
        let typed = body.iter().filter(|&&block| source.includes(block));
        let mut insts =
            typed.flat_map(|&block| source.function.blocks[block].insts.iter().zip(&source.types(block).insts));
        source.function.blocks[header].params.contains(&args[1])
            && source.analysis.live.inherited[header].binary_search(&args[0]).is_ok()
            && body.binary_search(&cx.path.block).is_ok()
            && insts.any(|(inst, types)| is_long(inst, types))
    })
}

/// Starts to fetch a later item, where that is worthwhile, of a list whose items are all containers.
pub fn look_ahead(cx: &mut Context, [list, payloads, position]: [Value; 3]) {
    if is_worthwhile(cx) {
        let code = &mut cx.code;
        let (length, ahead) = (code.load(Field::Length, &[list]), code.with(Binary::Add, position, DISTANCE));
        let last = code.with(Binary::Add, length, -1);
        let ahead = code.binary(Binary::Min, ahead, last);
        code.run(Op::Prefetch, &[list, payloads, ahead]);
    }
}

//! Pre-spilling: keeps out of registers the values that only wait for a crowded innermost loop to end.
//!
//! Every way out of typed code stores all the live values, so to Cranelift's register allocator an
//! outer loop's values look as busy as the inner loop's own, and it often spills the wrong ones.
//! Here each such value is stored where it is defined, and loaded where it is used.

use cranelift_codegen::Context;
use cranelift_codegen::cursor::{Cursor, FuncCursor};
use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{Block, Function, Inst, InstBuilder, StackSlotData, StackSlotKind, Value, ValueDef};
use cranelift_entity::{EntitySet, SecondaryMap};
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::live_range_splitting::insts;

/// With more words than this live at its start, a loop has too few registers for its own work.
const CROWD: usize = 8;

type Users = SecondaryMap<Value, SmallVec<[Inst; 2]>>;

/// The function must have no aliases.
pub fn run(context: &mut Context) {
    context.flowgraph();
    context.compute_loop_analysis();
    if context.loop_analysis.loops().next().is_none() {
        return;
    }
    let mut users = Users::new();
    for inst in insts(&context.func) {
        context.func.dfg.inst_values(inst).for_each(|value| users[value].push(inst));
    }
    for value in find(context, &users) {
        park(&mut context.func, value, &users[value]);
    }
}

fn home(function: &Function, value: Value) -> Option<Block> {
    match function.dfg.value_def(value) {
        ValueDef::Result(inst, _) => function.layout.inst_block(inst),
        ValueDef::Param(block, _) => Some(block),
        ValueDef::Union(..) => None,
    }
}

fn find(Context { func: function, cfg, loop_analysis: loops, .. }: &Context, users: &Users) -> Vec<Value> {
    let outer: FxHashSet<_> = loops.loops().filter_map(|inner| loops.loop_parent(inner)).collect();
    let is_innermost = |block| loops.innermost_loop(block).is_some_and(|own| !outer.contains(&own));
    // Around a call the allocator spills by itself, and knows best what.
    let calls = |&block: &Block| {
        let is_call = |inst| function.dfg.insts[inst].opcode().is_call();
        !function.layout.is_cold(block) && function.layout.block_insts(block).any(is_call)
    };
    let calling: FxHashSet<_> =
        function.layout.blocks().filter(calls).map(|block| loops.innermost_loop(block)).collect();
    let is_busy = |block| is_innermost(block) && !function.layout.is_cold(block);

    // The words that each innermost loop inherits, and which of them no such loop works on.
    let mut inherited = SecondaryMap::<Block, Vec<Value>>::new();
    let (mut idle, mut seen) = (EntitySet::new(), SecondaryMap::<Block, Option<Value>>::new());
    for (value, users) in users.iter().filter(|(_, users)| !users.is_empty()) {
        let Some(home) = home(function, value).filter(|_| function.dfg.value_type(value) == I64) else { continue };
        let mut pending: Vec<_> = users.iter().filter_map(|&user| function.layout.inst_block(user)).collect();
        if !is_busy(home) && !pending.iter().any(|&block| is_busy(block)) {
            idle.insert(value);
        }
        while let Some(block) = pending.pop() {
            if block != home && seen[block].replace(value) != Some(value) {
                pending.extend(cfg.pred_iter(block).map(|pred| pred.block));
                if loops.is_loop_header(block).is_some_and(|own| !calling.contains(&Some(own))) && is_innermost(block) {
                    inherited[block].push(value);
                }
            }
        }
    }
    let is_crowded = |&(header, values): &(Block, &Vec<Value>)| {
        !values.is_empty() && values.len() + function.dfg.num_block_params(header) > CROWD
    };
    let mut spilled: Vec<_> = inherited.iter().filter(is_crowded).flat_map(|(_, values)| values).copied().collect();
    spilled.retain(|&value| idle.contains(value));
    spilled.sort_unstable();
    spilled.dedup();
    spilled
}

fn park(function: &mut Function, value: Value, users: &[Inst]) {
    let slot = function.create_sized_stack_slot(StackSlotData::new(StackSlotKind::ExplicitSlot, 8, 3));
    let mut cursor = FuncCursor::new(function);
    match cursor.func.dfg.value_def(value) {
        ValueDef::Result(inst, _) => cursor.goto_after_inst(inst),
        definition => cursor.goto_first_inst(definition.unwrap_block()),
    }
    cursor.ins().stack_store(I64, value, slot, 0);
    for users in users.chunk_by(PartialEq::eq) {
        cursor.goto_inst(users[0]);
        cursor.set_srcloc(cursor.func.srcloc(users[0]));
        let loaded = cursor.ins().stack_load(I64, I64, slot, 0);
        let values = cursor.func.dfg.inst_values(users[0]).map(|used| if used == value { loaded } else { used });
        let values: SmallVec<[Value; 8]> = values.collect();
        cursor.func.dfg.overwrite_inst_values(users[0], values.into_iter());
    }
}

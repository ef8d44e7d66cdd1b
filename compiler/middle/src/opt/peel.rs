//! Peels the first pass off a loop that starts with a real object, only reads it, and hands a new one to each later
//! pass. In what is left of the loop the object is virtual on every path.
//!
//! Assumes simplified SSA form, and leaves that. Guarantees that the program grows by a bounded amount.
//!
//! ```text
//! var at (path[0]); whl ... { var at [at[0] + 1, at[1]] }
//! ```

use std::cmp::Reverse;

use xppc_abi::Core;

use super::escape::{Escapes, OpaqueCalls};
use super::graph::CallGraph;
use super::simplify::Simplifier;
use super::{duplicate, scalars, ssa};
use crate::ir::{Block, BlockData, Constants, FuncId, Function, Inst, Module, Value};

/// The largest loop that is peeled.
const LARGEST: usize = 200;
/// The most that peeling adds to a program.
const BUDGET: usize = 1_000;

pub fn run(module: &mut Module, simplifier: &Simplifier) {
    let graph = CallGraph::new(module);
    let (mut order, mut budget) = (graph.order.clone(), BUDGET);
    order.sort_by_key(|&id| Reverse(graph.heat[id]));
    for id in order {
        let mut loops = choose(module, id, &mut budget);
        if loops.is_empty() {
            continue;
        }
        let function = &mut module.functions[id];
        duplicate::isolate(function, &mut loops);
        loops.iter().for_each(|blocks| peel(function, blocks));
        ssa::build(function);
        simplifier.run(module, id);
        scalars::run(module, id, graph.is_hot(id), simplifier);
    }
}

/// The blocks of each innermost loop that is to be peeled.
fn choose(module: &Module, id: FuncId, budget: &mut usize) -> Vec<Vec<Block>> {
    let function = &module.functions[id];
    let Some(escapes) = Escapes::new(function, &module.constants, &OpaqueCalls) else { return Vec::new() };
    let (loops, mut chosen) = (escapes.cfg.loops(), Vec::new());
    for (&header, blocks) in loops.bodies.iter().filter(|&(&header, _)| loops.is_innermost(header)) {
        let size = blocks.iter().map(|&block| function.blocks[block].size()).sum::<usize>();
        let gains = |position| becomes_virtual(function, &module.constants, &escapes, blocks, position);
        if size <= LARGEST.min(*budget) && (0..function.blocks[header].params.len()).any(gains) {
            *budget -= size;
            chosen.push(blocks.clone());
        }
    }
    chosen
}

/// Whether a loop's parameter is real only because of its first value.
fn becomes_virtual(
    function: &Function,
    constants: &Constants,
    escapes: &Escapes,
    blocks: &[Block],
    position: usize,
) -> bool {
    let (header, mut layouts) = (blocks[0], Vec::new());
    let param = function.blocks[header].params[position];
    for &block in blocks {
        for edge in function.blocks[block].terminator.edges().iter().filter(|edge| edge.to == header) {
            let arg = edge.args[position];
            let is_moved = !arg.is_constant() && escapes.names(arg, edge).count() == 1;
            layouts.push(is_moved.then(|| escapes.on_exit(block).remove(&arg)).flatten());
        }
    }
    let Some(layout) = layouts[0].as_ref().filter(|_| layouts.iter().all(|layout| *layout == layouts[0])) else {
        return false;
    };
    let has = |values: &[Value]| values.contains(&param);
    let only_looks = |inst: &Inst| {
        let tests = inst.core() == Some(Core::IsKind) || inst.args[1..] == [Value::NULL];
        !has(&inst.args[1..]) && (tests || layout.access(inst, constants).is_some())
    };
    let keeps_virtual = |data: &BlockData| {
        data.insts.iter().filter(|inst| has(&inst.args)).all(only_looks)
            && !data.terminator.edges().iter().any(|edge| has(&edge.args) && blocks.contains(&edge.to))
    };
    !escapes.on_entry(header).contains_key(&param) && blocks.iter().all(|&block| keeps_virtual(&function.blocks[block]))
}

/// The loop's own blocks become the first pass, and a copy of them the loop.
fn peel(function: &mut Function, blocks: &[Block]) {
    let copies = duplicate::copy(function, blocks);
    for &block in blocks {
        let edges = function.blocks[block].terminator.edges_mut().iter_mut();
        edges.filter(|edge| edge.to == blocks[0]).for_each(|edge| edge.to = copies[&blocks[0]]);
        for edge in function.blocks[copies[&block]].terminator.edges_mut() {
            edge.to = *copies.get(&edge.to).unwrap_or(&edge.to);
        }
    }
}

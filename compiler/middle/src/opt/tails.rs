//! Makes recursion in tail position use no stack.
//!
//! A call whose results are returned at once, to a function that can call back, becomes a tail
//! call. Other calls keep their frame, so that an error can show it. A function then absorbs one
//! copy of each function that it reaches by tail calls, within a budget, which turns sections that
//! jump to themselves or to one another into plain loops.

use rustc_hash::FxHashMap;

use super::expand::copy_body;
use super::graph::CallGraph;
use super::simplify::Simplifier;
use crate::ir::{BlockData, ENTRY, Edge, Exit, FuncId, Function, Inst, Module, Op, Value};

/// The most code that one function absorbs.
const ABSORBED: usize = 600;
/// The most that the whole program does.
const BUDGET: usize = 10_000;

pub fn run(module: &mut Module, simplifier: &Simplifier) {
    let graph = CallGraph::new(module);
    let recursive: Vec<_> = graph.order.iter().rev().copied().filter(|&id| graph.recursive[id]).collect();
    for &id in &recursive {
        for data in module.functions[id].blocks.values_mut() {
            if let (Some(call), Exit::Return(values)) = (data.insts.last(), &data.exit)
                && let Op::Call(callee) = call.op
                && graph.group[callee] == graph.group[id]
                && (*values == call.results || (call.results.is_empty() && values[..] == [Value::NULL]))
            {
                data.exit = Exit::TailCall(call.clone());
                data.insts.pop();
            }
        }
    }
    let originals: FxHashMap<_, _> = recursive.iter().map(|&id| (id, module.functions[id].clone())).collect();
    let mut budget = BUDGET;
    for &id in &recursive {
        let mut function = originals[&id].clone();
        absorb(module, id, &mut function, &originals, &mut budget);
        module.functions[id] = function;
        simplifier.run(module, id);
    }
}

fn absorb(
    module: &mut Module,
    id: FuncId,
    function: &mut Function,
    originals: &FxHashMap<FuncId, Function>,
    budget: &mut usize,
) {
    let start = function.new_block();
    let params: Vec<_> = (0..function.params().len()).map(|_| function.new_value()).collect();
    let exit = Exit::Jump(Edge { to: start, args: params.clone() });
    function.blocks[start] =
        std::mem::replace(&mut function.blocks[ENTRY], BlockData { params, insts: Vec::new(), exit });

    let mut starts = FxHashMap::from_iter([(id, start)]);
    let mut room = ABSORBED;
    let mut pending: Vec<_> = function.blocks.keys().collect();
    while let Some(block) = pending.pop() {
        let Exit::TailCall(Inst { op: Op::Call(callee), args, site, .. }) = function.blocks[block].exit.clone() else {
            continue;
        };
        let (body, size) = (&originals[&callee], originals[&callee].size());
        let dispatches = body.likely_callees.is_some() || function.likely_callees.is_some();
        if !starts.contains_key(&callee) && size <= room.min(*budget) && !dispatches {
            (room, *budget) = (room - size, *budget - size);
            let copied = copy_body(function, body, Some(site), &mut module.sites);
            for &block in &copied {
                if let Exit::Return(values) = &mut function.blocks[block].exit {
                    values.resize(function.width, Value::NULL);
                }
            }
            starts.insert(callee, copied[0]);
            pending.extend(copied);
        }
        if let Some(&to) = starts.get(&callee) {
            function.blocks[block].exit = Exit::Jump(Edge { to, args: args.to_vec() });
        }
    }
}

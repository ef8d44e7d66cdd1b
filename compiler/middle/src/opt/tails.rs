//! Makes recursion in tail position use no stack.
//!
//! A call whose results are returned at once, to a function that can call back, becomes a tail
//! call. Other calls keep their frame, so that an error can show it. A function then absorbs one
//! copy of each function that it reaches by tail calls, within a budget, which turns sections that
//! jump to themselves or to one another into plain loops.
//!
//! Assumes simplified SSA form, and leaves that. Guarantees that each cycle of calls in tail position runs in constant
//! stack, and that every function with spilled locals clears them as it ends.

use rustc_hash::{FxHashMap, FxHashSet};
use xppc_abi::{Core, Dynamic};

use super::expand::{copy_body, route_errors};
use super::graph::CallGraph;
use super::simplify::Simplifier;
use crate::components::Components;
use crate::ir::{Block, BlockData, ENTRY, Edge, FuncId, Function, Inst, Module, Op, Terminator, Value, Values};

/// The most code that one function absorbs.
const ABSORBED: usize = 600;
/// The most that the whole program does.
const BUDGET: usize = 10_000;
/// The most blocks from a tail call to its return. The simplifier has left more than one only around spilled locals.
const FARTHEST_RETURN: usize = 64;

pub fn run(module: &mut Module, simplifier: &Simplifier) {
    let graph = CallGraph::new(module);
    let mut cleared_by_errors = FxHashSet::default();
    let compiled = |id| graph.calls[id].iter().map(|call| call.callee).filter(|&id| Some(id) != module.call_section);
    let cycles = Components::new(graph.order.iter().copied(), |id| compiled(id).collect()).group;
    for members in graph.groups.iter().filter(|members| graph.recursive[members[0]]) {
        let group: FxHashSet<_> = members.iter().copied().collect();
        let targets: FxHashSet<_> = members.iter().flat_map(|&id| mark(module, id, &cycles)).collect();
        // After an error the wrapper would take its section to be running, and keep a frame for the next tail call.
        let is_body = |id: &FuncId| module.spills.contains_key(id);
        let mut calls = members.iter().flat_map(|&id| &graph.calls[id]);
        if calls.any(|call| call.checked && group.contains(&call.callee) && !is_body(&call.callee)) {
            let bodies = targets.iter().flat_map(|&id| &graph.calls[id]).map(|call| call.callee);
            cleared_by_errors.extend(bodies.filter(is_body));
        }
    }
    clear_spills(module, &cleared_by_errors);
    cleared_by_errors.into_iter().for_each(|id| simplifier.run(module, id));
    let recursive: Vec<_> = graph.order.iter().rev().copied().filter(|&id| graph.recursion[id].is_some()).collect();
    let originals: FxHashMap<_, _> = recursive.iter().map(|&id| (id, module.functions[id].clone())).collect();
    let mut budget = BUDGET;
    for &id in &recursive {
        let mut function = originals[&id].clone();
        absorb(module, &graph, id, &mut function, &originals, &mut budget);
        module.functions[id] = function;
        simplifier.run(module, id);
    }
}

/// Makes tail calls of a function's calls in tail position that are within its cycle. Gives their callees.
fn mark(module: &mut Module, id: FuncId, cycles: &FxHashMap<FuncId, usize>) -> Vec<FuncId> {
    let mut callees = Vec::new();
    for block in module.functions[id].blocks.keys() {
        let insts = &module.functions[id].blocks[block].insts;
        if let Some(position) = insts.iter().rposition(|inst| matches!(inst.op, Op::Call(_)))
            && let Inst { op: Op::Call(callee), results, .. } = &insts[position]
            && cycles[callee] == cycles[&id]
            && let Some(values) = returned_at_once(module, id, block, position)
            && (values == *results || (results.is_empty() && values[..] == [Value::NULL]))
        {
            callees.push(*callee);
            let data = &mut module.functions[id].blocks[block];
            data.insts.truncate(position + 1);
            data.terminator = Terminator::TailCall(data.insts.remove(position));
        }
    }
    callees
}

/// What the function returns, if after the call at a position it only moves values through its spilled locals.
fn returned_at_once(module: &Module, id: FuncId, mut block: Block, position: usize) -> Option<Values> {
    let (function, spills) = (&module.functions[id], module.spills.get(&id));
    let Inst { op: Op::Call(callee), results, .. } = &function.blocks[block].insts[position] else { return None };
    let given = &results[..module.functions[*callee].given];
    let (mut aliases, mut stored) = (FxHashMap::default(), FxHashMap::default());
    let resolve = |aliases: &FxHashMap<Value, Value>, value| *aliases.get(&value).unwrap_or(&value);
    let mut skipped = position + 1;
    for _ in 0..FARTHEST_RETURN {
        let data = &function.blocks[block];
        for inst in &data.insts[std::mem::take(&mut skipped)..] {
            let first = inst.args.first().map(|&arg| resolve(&aliases, arg));
            match (inst.op, inst.core()) {
                (Op::Store(global), _) if spills?.contains(global) => _ = stored.insert(global, first?),
                (Op::Load(global), _) if let Some(&value) = stored.get(&global) => {
                    _ = aliases.insert(inst.results[0], value)
                }
                (_, Some(Core::Settle)) if given.contains(&first?) => _ = aliases.insert(inst.results[0], first?),
                (_, Some(Core::Require)) if given.contains(&first?) => {}
                _ if inst.is_removable() => {}
                _ => return None,
            }
        }
        match &data.terminator {
            Terminator::Return(values) => return Some(values.iter().map(|&value| resolve(&aliases, value)).collect()),
            Terminator::Jump(edge) => {
                let args: Vec<_> = edge.args.iter().map(|&arg| resolve(&aliases, arg)).collect();
                aliases.extend(function.blocks[edge.to].params.iter().copied().zip(args));
                block = edge.to;
            }
            _ => return None,
        }
    }
    None
}

/// Has each function unset its spilled locals as it ends, which for a tail call is before the call. Those in
/// `by_errors` do so when an error leaves them, too.
fn clear_spills(module: &mut Module, by_errors: &FxHashSet<FuncId>) {
    let spills = std::mem::take(&mut module.spills);
    for (id, function) in &mut module.functions {
        let Some(spills) = spills.get(&id) else { continue };
        let operands = spills.operands(&mut module.constants);
        if by_errors.contains(&id) {
            let blocks = function.blocks.keys();
            let landing = function.blocks.push(BlockData { terminator: Terminator::Raise, ..BlockData::default() });
            blocks.for_each(|block| route_errors(function, block, &landing.into()));
        }
        for block in function.blocks.keys() {
            let terminator = &function.blocks[block].terminator;
            if matches!(terminator, Terminator::Return(_) | Terminator::TailCall(_))
                || (matches!(terminator, Terminator::Raise) && by_errors.contains(&id))
            {
                let (op, result) = (Op::Prim(Dynamic::ClearVariables.into()), function.new_value());
                let clear = Inst { reflects: true, ..Inst::new(op, &operands, &[result], function.site) };
                function.blocks[block].insts.push(clear);
            }
        }
    }
}

fn absorb(
    module: &mut Module,
    graph: &CallGraph,
    id: FuncId,
    function: &mut Function,
    originals: &FxHashMap<FuncId, Function>,
    budget: &mut usize,
) {
    let start = function.new_block();
    let params: Vec<_> = (0..function.params().len()).map(|_| function.new_value()).collect();
    let terminator = Terminator::Jump(Edge { to: start, args: params.clone() });
    function.blocks[start] =
        std::mem::replace(&mut function.blocks[ENTRY], BlockData { params, insts: Vec::new(), terminator });

    let mut starts = FxHashMap::from_iter([(id, start)]);
    let mut room = ABSORBED;
    let mut pending: Vec<_> = function.blocks.keys().collect();
    while let Some(block) = pending.pop() {
        let Terminator::TailCall(Inst { op: Op::Call(callee), args, site, .. }) =
            function.blocks[block].terminator.clone()
        else {
            continue;
        };
        if graph.recursion[callee] != graph.recursion[id] {
            continue;
        }
        let (body, size) = (&originals[&callee], originals[&callee].size());
        let dispatches = body.likely_callees.is_some() || function.likely_callees.is_some();
        if !starts.contains_key(&callee) && size <= room.min(*budget) && !dispatches {
            (room, *budget) = (room - size, *budget - size);
            let copied = copy_body(function, body, Some(site), &mut module.sites);
            for &block in &copied {
                if let Terminator::Return(values) = &mut function.blocks[block].terminator {
                    values.resize(function.width, Value::NULL);
                }
            }
            starts.insert(callee, copied[0]);
            pending.extend(copied);
        }
        if let Some(&to) = starts.get(&callee) {
            function.blocks[block].terminator = Terminator::Jump(Edge { to, args: args.to_vec() });
        }
    }
}

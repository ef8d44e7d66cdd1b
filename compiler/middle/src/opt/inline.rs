//! Replaces calls by the bodies of their callees. x++ writes a loop's body as a section, so every
//! other optimisation depends on this one.
//!
//! Callees are done before their callers. A function with one call is moved there; others are
//! copied while a budget for the whole program lasts.
//!
//! Assumes simplified SSA form, and leaves that. Guarantees that call stacks still show every inlined section, and
//! that the program grows by a bounded amount, as [`Function::size`](crate::ir::Function::size) measures it.

use cranelift_entity::SecondaryMap;

use super::expand::{self, calls, expand};
use super::graph::CallGraph;
use super::recursion;
use super::simplify::Simplifier;
use crate::ir::{BlockData, Cfg, FuncId, Module, Op};

/// No more code than a call takes.
const TINY: usize = 6;
/// The largest function that is copied.
const LARGEST_COPIED: usize = 200;
/// A function stops growing at this size, since the back end takes more than linear time.
const LARGEST_CALLER: usize = 2_000;
/// The most that copies add to a program.
const BUDGET: usize = 4_000;
/// Code moves again at each step of a chain of calls. Past this much in all, only small functions do.
const MOVES: usize = 30_000;
const ALWAYS_MOVED: usize = 60;

pub fn run(module: &mut Module, simplifier: &Simplifier) {
    let graph = CallGraph::new(module);
    let mut sites = graph.sites.clone();
    let (mut budget, mut moves) = (BUDGET, MOVES);
    // The size of each finished function that can be inlined, and whether it has a loop.
    let mut finished = SecondaryMap::<FuncId, Option<(usize, bool)>>::new();
    for &id in &graph.order {
        let mut function = module.functions[id].clone();
        let (depth, mut size) = (Cfg::new(&function).loops().depth, function.size());
        let mut calls = calls(&function);
        calls.sort_by_key(|&(block, ..)| std::cmp::Reverse(depth[block]));
        calls.retain(|&(block, _, callee)| {
            let Some((added, loops)) = finished[callee].filter(|_| function.likely_callees.is_none()) else {
                return false;
            };
            let repeats = graph.is_hot(id) || depth[block] > 0;
            let moved = sites[callee] == 1 && (added <= ALWAYS_MOVED || added <= moves);
            let copied = added <= LARGEST_COPIED.min(budget) && (repeats || loops);
            if added > TINY && (size + added > LARGEST_CALLER || !(moved || copied)) {
                return false;
            }
            if moved {
                moves = moves.saturating_sub(added);
            } else {
                budget -= if added > TINY { added } else { 0 };
                expand::calls(&module.functions[callee]).iter().for_each(|&(.., inner)| sites[inner] += 1);
            }
            size += added;
            true
        });
        calls.sort_unstable();
        for &(block, position, callee) in calls.iter().rev() {
            expand(&mut function, block, position, &module.functions[callee], &mut module.sites);
        }
        if !calls.is_empty() {
            module.functions[id] = function;
            simplifier.run(module, id);
        }

        let function = &module.functions[id];
        let calls_itself = |data: &BlockData| {
            data.insts.iter().any(|inst| inst.op == Op::Call(id)) || data.terminator.tail_callee() == Some(id)
        };
        if function.blocks.values().any(calls_itself) {
            recursion::unroll(module, id, &mut budget, simplifier);
        } else if function.likely_callees.is_none() {
            let cfg = Cfg::new(function);
            finished[id] = Some((function.size(), cfg.order.iter().any(|&block| cfg.is_header(block))));
        }
    }
    let graph = CallGraph::new(module);
    for members in graph.recursions.iter().rev() {
        recursion::shorten(module, members, &mut budget, simplifier);
    }
}

//! Replaces calls by the bodies of their callees. x++ writes a loop's body as a section, so every
//! other optimisation depends on this one.
//!
//! Callees are done before their callers. A function with one call is moved there; others are
//! copied while a budget for the whole program lasts, of which a call leaves what hotter ones are expected to need.
//!
//! Assumes simplified SSA form, and leaves that. Guarantees that call stacks still show every inlined section, and
//! that the program grows by a bounded amount, as [`Function::size`] measures it.

use std::collections::BTreeMap;

use cranelift_entity::SecondaryMap;
use xppc_abi::Core;

use super::expand::{self, calls, expand};
use super::graph::CallGraph;
use super::simplify::Simplifier;
use super::{recursion, scalars};
use crate::ir::{BlockData, Cfg, FuncId, Function, Inst, Module, Op};

/// No more code than a call takes.
const TINY: usize = 6;
/// The largest function that is copied.
const LARGEST_COPIED: usize = 200;
/// A function stops growing at this size, since the back end takes more than linear time.
const LARGEST_CALLER: usize = 2_000;
/// The most that copies add to a program.
const BUDGET: usize = 4_000;
/// The functions that only a relay or the runtime leads to have this much of their own instead.
const BY_TEXT: usize = 1_500;
/// A helper up to this size that makes an object, or reads a field, may let that be held in values. Where it repeats,
const HELPER: usize = 40;
/// it may add this much more to the program, and this much more to its caller.
const HELPERS_BUDGET: usize = 3_000;
const HELPERS_ROOM: usize = 1_000;
/// Code moves again at each step of a chain of calls. Past this much in all, only small functions do.
const MOVES: usize = 30_000;
const ALWAYS_MOVED: usize = 60;

/// A function that can be inlined, once its own calls are.
#[derive(Clone, Copy)]
struct Finished {
    size: usize,
    loops: bool,
    is_helper: bool,
}

impl Finished {
    fn new(function: &Function) -> Self {
        let (cfg, size) = (Cfg::new(function), function.size());
        let handles_object = |inst: &Inst| match inst.core() {
            Some(Core::MakeList | Core::MakeDict) => !inst.args.is_empty(),
            Some(Core::Index) => inst.args[1].is_constant() && function.params().contains(&inst.args[0]),
            _ => false,
        };
        let loops = cfg.order.iter().any(|&block| cfg.is_header(block));
        Self { size, loops, is_helper: size <= HELPER && !loops && function.insts().any(handles_object) }
    }
}

/// How much code the calls in the functions that are still to be done are expected to copy.
#[derive(Default)]
struct Demand {
    /// By how many loops and recursions the calls are within.
    by_heat: BTreeMap<u32, usize>,
    /// Each function's share of that.
    shares: SecondaryMap<FuncId, Vec<(u32, usize)>>,
}

impl Demand {
    fn new(module: &Module, graph: &CallGraph) -> Self {
        let (mut demand, mut sizes) = (Self::default(), SecondaryMap::<FuncId, usize>::new());
        let inlines = |&&id: &&FuncId| module.functions[id].likely_callees.is_none() && !graph.only_by_text[id];
        for &id in graph.order.iter().filter(inlines) {
            let function = &module.functions[id];
            let (depth, mut size) = (Cfg::new(function).loops().depth, function.size());
            for (block, _, callee) in calls(function) {
                let (added, heat) = (sizes[callee], graph.heat[id] + depth[block]);
                if graph.sites[callee] == 1 || added <= TINY {
                    size += added;
                } else if added <= LARGEST_COPIED && size + added <= LARGEST_CALLER && heat > 0 {
                    size += added;
                    *demand.by_heat.entry(heat).or_default() += added;
                    demand.shares[id].push((heat, added));
                }
            }
            sizes[id] = if graph.recursion[id].is_none() { size } else { 0 };
        }
        demand
    }

    fn forget(&mut self, id: FuncId) {
        self.shares[id].drain(..).for_each(|(heat, share)| *self.by_heat.entry(heat).or_default() -= share);
    }

    fn above(&self, heat: u32) -> usize {
        self.by_heat.range(heat + 1..).map(|(_, demand)| demand).sum()
    }
}

pub fn run(module: &mut Module, simplifier: &Simplifier) {
    let graph = CallGraph::new(module);
    let mut sites = graph.sites.clone();
    let (mut budgets, mut moves) = ([(BUDGET, HELPERS_BUDGET), (BY_TEXT, 0)], MOVES);
    let (mut finished, mut demand) = (SecondaryMap::<FuncId, Option<Finished>>::new(), Demand::new(module, &graph));
    for &id in &graph.order {
        demand.forget(id);
        let (budget, for_helpers) = &mut budgets[usize::from(graph.only_by_text[id])];
        let mut function = module.functions[id].clone();
        let (depth, mut size) = (Cfg::new(&function).loops().depth, function.size());
        // In a function that runs once, only the loops get typed code, so the rest takes none of their room.
        let straight = function.blocks.iter().filter(|&(block, _)| depth[block] == 0 && !graph.is_hot(id));
        let straight: usize = straight.map(|(_, data)| data.size()).sum();
        let mut calls = calls(&function);
        calls.sort_by_key(|&(block, ..)| std::cmp::Reverse(depth[block]));
        calls.retain(|&(block, _, callee)| {
            let Some(Finished { size: added, loops, is_helper }) =
                finished[callee].filter(|_| function.likely_callees.is_none())
            else {
                return false;
            };
            let repeats = graph.is_hot(id) || depth[block] > 0;
            let moved = sites[callee] == 1 && (added <= ALWAYS_MOVED || added <= moves);
            let available = budget.saturating_sub(if graph.only_by_text[id] {
                0
            } else {
                demand.above(graph.heat[id] + depth[block])
            });
            let copied = added <= LARGEST_COPIED.min(available) && (repeats || loops);
            let grown = size + added - if depth[block] > 0 { straight } else { 0 };
            let fits = added <= TINY || (grown <= LARGEST_CALLER && (moved || copied));
            let helps = is_helper && repeats && added <= *for_helpers && grown <= LARGEST_CALLER + HELPERS_ROOM;
            if !(fits || helps) {
                return false;
            }
            if moved {
                moves = moves.saturating_sub(added);
            } else {
                *(if fits { &mut *budget } else { &mut *for_helpers }) -= if added > TINY { added } else { 0 };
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
        scalars::run(module, id, graph.is_hot(id), simplifier);

        let function = &module.functions[id];
        let calls_itself = |data: &BlockData| {
            data.insts.iter().any(|inst| inst.op == Op::Call(id)) || data.terminator.tail_callee() == Some(id)
        };
        if function.blocks.values().any(calls_itself) {
            recursion::unroll(module, id, budget, simplifier);
        } else if function.likely_callees.is_none() {
            finished[id] = Some(Finished::new(function));
        }
    }
    let graph = CallGraph::new(module);
    for members in graph.recursions.iter().rev() {
        recursion::shorten(module, members, &mut budgets[usize::from(graph.only_by_text[members[0]])].0, simplifier);
    }
}

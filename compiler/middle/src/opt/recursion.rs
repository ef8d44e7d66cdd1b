//! Makes fewer calls of recursive functions: a small one is unrolled into itself, and the tests for
//! its base cases are done before it is called.
//!
//! Assumes SSA form, and that tail calls have become loops. Guarantees that every call of the source still does its
//! work, in the same order, and that no function grows past a fixed size or the inliner's budget.
//!
//! ```text
//! v1 = call f(v0)    =>    v1 = v0 < 2 ? v0 : call f(v0)
//! ```

use std::collections::BTreeSet;

use cranelift_entity::PrimaryMap;
use rustc_hash::FxHashMap;
use xppc_abi::Core;

use super::expand::{calls, expand};
use super::simplify::Simplifier;
use crate::ir::{BlockData, Cfg, ENTRY, FuncId, Function, Inst, Module, Op, Site, SiteData, Terminator, Value, Values};

/// The size that unrolling takes a recursive function to.
const UNROLLED: usize = 250;
const MOST_COPIES: usize = 20;
/// Nested loops crowd the registers, so a function with a loop is unrolled only up to this size.
const UNROLLED_WITH_LOOP: usize = 24;
/// The most code of a recursive function's first tests that is copied to each call.
const BASE_CASES: usize = 12;
const QUICK: [Core; 9] =
    [Core::Lt, Core::Le, Core::Gt, Core::Ge, Core::Eq, Core::Ne, Core::Same, Core::Truth, Core::Not];

pub fn unroll(module: &mut Module, id: FuncId, budget: &mut usize, simplifier: &Simplifier) {
    let function = &mut module.functions[id];
    let original = without_loop(function, id, &mut module.sites).unwrap_or_else(|| function.clone());
    let cfg = Cfg::new(&original);
    let rounds = match (cfg.order.iter().any(|&block| cfg.is_header(block)), original.params().len()) {
        (false, _) => usize::MAX,
        _ if original.size() > UNROLLED_WITH_LOOP => 0,
        (_, 3..) => 1,
        _ => 3,
    };
    for _ in 0..rounds {
        let calls: Vec<_> = calls(function).into_iter().filter(|call| call.2 == id).collect();
        let added = calls.len() * original.size();
        let fits =
            added <= *budget && function.size() + added <= UNROLLED && function.size() <= MOST_COPIES * original.size();
        if added == 0 || !fits {
            break;
        }
        *budget -= added;
        for &(block, position, _) in calls.iter().rev() {
            expand(function, block, position, &original, &mut module.sites);
        }
    }
    simplifier.run(module, id);
}

/// For a function with several parameters that is one loop over them, as tail calls leave it: a
/// version that calls the function for any later pass. Copies of that nest without nesting loops.
fn without_loop(function: &Function, id: FuncId, sites: &mut PrimaryMap<Site, SiteData>) -> Option<Function> {
    let BlockData { params, insts, terminator: Terminator::Jump(start) } = &function.blocks[ENTRY] else { return None };
    let later = || function.blocks.values().skip(1);
    let mut unchanged: BTreeSet<_> = later().flat_map(BlockData::uses).collect();
    let each_has_one_role = start.args.iter().all(|&arg| params.contains(&arg) && unchanged.insert(arg));
    if !(insts.is_empty() && each_has_one_role && start.args.len() > 2) {
        return None;
    }
    let mut version = function.clone();
    let again = version.new_block();
    let edges = version.blocks.values_mut().skip(1).flat_map(|data| data.terminator.edges_mut());
    edges.filter(|edge| edge.to == start.to).for_each(|edge| edge.to = again);
    let changed: Vec<_> = start.args.iter().map(|_| version.new_value()).collect();
    let next =
        |param: &Value| start.args.iter().position(|arg| arg == param).map_or(*param, |position| changed[position]);
    let args: Values = params.iter().map(next).collect();
    version.blocks[again] = BlockData { params: changed, ..hidden_call(&mut version, id, &args, sites) };
    Some(version)
}

/// A block that returns the results of a call, which call stacks do not show.
fn hidden_call(
    function: &mut Function,
    id: FuncId,
    args: &[Value],
    sites: &mut PrimaryMap<Site, SiteData>,
) -> BlockData {
    let site = sites.push(SiteData { span: Default::default(), ..sites[function.site] });
    let results: Values = (0..function.width).map(|_| function.new_value()).collect();
    let insts = vec![Inst::new(Op::Call(id), args, &results, site)];
    BlockData { params: Vec::new(), insts, terminator: Terminator::Return(results) }
}

/// Copies each function's first tests to its calls from the functions that it can call back.
pub fn shorten(module: &mut Module, members: &[FuncId], budget: &mut usize, simplifier: &Simplifier) {
    let shortcut = |&id: &FuncId| Some((id, base_cases(&module.functions[id], id, &mut module.sites)?));
    let shortcuts: FxHashMap<_, _> = members.iter().filter_map(shortcut).collect();
    for &id in members {
        let function = &mut module.functions[id];
        let mut calls = calls(function);
        calls.retain(|(.., callee)| shortcuts.contains_key(callee) && function.likely_callees.is_none());
        let Some(rest) = budget.checked_sub(calls.len() * BASE_CASES).filter(|_| !calls.is_empty()) else { continue };
        *budget = rest;
        for (block, position, callee) in calls.into_iter().rev() {
            expand(function, block, position, &shortcuts[&callee], &mut module.sites);
        }
        simplifier.run(module, id);
    }
}

/// A function that returns as `function` does where a few tests with no effect lead straight to a
/// result, and otherwise calls it. Most calls of a branching recursion end so.
fn base_cases(function: &Function, id: FuncId, sites: &mut PrimaryMap<Site, SiteData>) -> Option<Function> {
    let is_quick = |inst: &Inst| inst.core().is_some_and(|core| QUICK.contains(&core));
    let mut shortcut = function.clone();
    shortcut.blocks.values_mut().for_each(|data| (data.insts, data.terminator) = (Vec::new(), Terminator::Unreachable));
    let call = shortcut.new_block();
    let (cfg, mut room, mut returns) = (Cfg::new(function), BASE_CASES, false);
    let mut pending = BTreeSet::from([ENTRY]);
    while let Some(block) = pending.pop_first() {
        let (data, copy) = (&function.blocks[block], &mut shortcut.blocks[block]);
        let goes_on = matches!(data.terminator, Terminator::Return(_) | Terminator::Branch(..) | Terminator::Jump(_));
        if !(goes_on && data.insts.len() < room && data.insts.iter().all(is_quick)) {
            copy.terminator = Terminator::Jump(call.into());
            continue;
        }
        room -= data.insts.len() + 1;
        returns |= matches!(data.terminator, Terminator::Return(_));
        *copy = data.clone();
        for edge in copy.terminator.edges_mut() {
            if cfg.goes_back(block, edge.to) { *edge = call.into() } else { _ = pending.insert(edge.to) }
        }
    }
    shortcut.blocks[call] = hidden_call(&mut shortcut, id, function.params(), sites);
    returns.then_some(shortcut)
}

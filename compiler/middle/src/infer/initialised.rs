//! Guesses which globals are set before they are read, so that their types need not allow for null.
//!
//! Assumes final IR. It guarantees nothing: typed code checks what it loads.

use rustc_hash::FxHashMap;

use crate::ir::{Block, Cfg, ENTRY, Global, Inst, Module, Op, Role};
use crate::opt::CallGraph;
use crate::ownership::{Analyses, Analysis};

/// How a function uses a global, with blocks given by their ranks.
struct Uses {
    starts_by_setting: bool,
    /// Whether the root has held it from the start, so that its memory has only what the root puts there.
    is_held: bool,
    first: usize,
    last: usize,
}

/// A global qualifies if each function that uses it sets it on every path to its other uses, or if it lasts and a
/// function that runs once does that, before its calls too.
pub fn globals(module: &Module, graph: &CallGraph, analyses: &Analyses) -> impl Iterator<Item = Global> {
    // For each global: whether every function so far sets it first, and whether one does at the start of the run.
    let mut found = FxHashMap::<Global, (bool, bool)>::default();
    for &id in &graph.order {
        let (cfg, mut all, mut last_call) = (&analyses.of(id).cfg, FxHashMap::<Global, Uses>::default(), 0);
        for (rank, &block) in cfg.order.iter().enumerate() {
            for (position, inst) in module.functions[id].blocks[block].insts.iter().enumerate() {
                let (global, sets) = match inst.op {
                    _ if discards_global(analyses.of(id), block, position, inst) => continue,
                    Op::Load(global) | Op::Take(global) => (global, false),
                    Op::Store(global) | Op::Put(global) => (global, true),
                    Op::Call(_) => {
                        last_call = rank;
                        continue;
                    }
                    _ => continue,
                };
                let is_held = id == module.root && inst.op == Op::Put(global);
                all.entry(global).or_insert(Uses { starts_by_setting: sets, is_held, first: rank, last: rank }).last =
                    rank;
            }
        }
        let ends = if all.is_empty() { Vec::new() } else { ends_of_dominance(cfg) };
        for (global, Uses { starts_by_setting, is_held, first, last }) in all {
            let sets_first = starts_by_setting && last < ends[first];
            let sets_early = is_held || (sets_first && last_call < ends[first] && !graph.is_hot(id));
            let (always, early) = found.entry(global).or_insert((true, false));
            *always &= sets_first;
            *early |= sets_early && module.globals[global].role == Role::Lasting;
        }
    }
    found.into_iter().filter_map(|(global, (always, early))| (always || early).then_some(global))
}

/// Whether an instruction takes a global as its function starts, only for that to be replaced unread.
pub fn discards_global(analysis: &Analysis, block: Block, position: usize, inst: &Inst) -> bool {
    block == ENTRY && matches!(inst.op, Op::Take(_)) && !analysis.live.deaths(block, position).is_empty()
}

/// For each rank, the first later one that an edge from an earlier block leads to. A block dominates those between.
fn ends_of_dominance(cfg: &Cfg) -> Vec<usize> {
    let (mut ends, mut open) = (vec![cfg.order.len(); cfg.order.len()], Vec::new());
    for (rank, &block) in cfg.order.iter().enumerate() {
        let earliest = cfg.preds[block].iter().map(|&pred| cfg.rank(pred)).min().unwrap_or(0);
        while let Some(passed) = open.pop_if(|open| *open > earliest) {
            ends[passed] = rank;
        }
        open.push(rank);
    }
    ends
}

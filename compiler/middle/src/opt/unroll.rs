//! Unrolls the innermost loops that make a few passes, counted by constants, in code that repeats. What each pass reads
//! from a literal then folds, and the loop around may be unrolled in turn.
//!
//! Assumes simplified SSA form, and leaves that. Guarantees that the program grows by a bounded amount.
//!
//! ```text
//! for dx [-1, 0, 1] { if (dx != 0) { f dx } }    =>    f -1; f 1
//! ```

use std::cmp::Reverse;

use rustc_hash::FxHashMap;
use xppc_abi::Core;

use super::graph::CallGraph;
use super::simplify::Simplifier;
use super::{duplicate, scalars, ssa};
use crate::ir::{Block, Cfg, Constants, FuncId, Function, Inst, Module, Terminator, Value, ValueMap};

const MOST_PASSES: usize = 10;
/// The most code that a loop becomes,
const LARGEST: usize = 140;
/// or if its counter picks from a literal.
const LARGEST_OVER_LITERAL: usize = 480;
/// A function stops growing at this size.
const LARGEST_FUNCTION: usize = 2_500;
/// The most that unrolling adds to a program.
const BUDGET: usize = 2_000;
/// How many loops within one another are unrolled.
const DEEPEST: usize = 3;

/// A loop that is sure to leave by its first test after some passes, if not sooner by another way. The test then
/// stays false, even if an error goes round again before reaching it.
struct Counted {
    /// The header comes first.
    blocks: Vec<Block>,
    /// The block that ends with the test, whose second edge leaves.
    test: Block,
    counter: Value,
    passes: usize,
}

pub fn run(module: &mut Module, simplifier: &Simplifier) {
    let graph = CallGraph::new(module);
    let (mut order, mut budget) = (graph.order.clone(), BUDGET);
    order.sort_by_key(|&id| Reverse(graph.heat[id]));
    for id in order {
        for _ in 0..DEEPEST {
            let chosen = choose(module, id, graph.is_hot(id), &mut budget);
            if chosen.is_empty() {
                break;
            }
            let function = &mut module.functions[id];
            let mut regions: Vec<_> = chosen.iter().map(|counted| counted.blocks.clone()).collect();
            duplicate::isolate(function, &mut regions);
            chosen
                .into_iter()
                .zip(regions)
                .for_each(|(counted, blocks)| unroll(function, &Counted { blocks, ..counted }));
            ssa::build(function);
            simplifier.run(module, id);
            scalars::run(module, id, graph.is_hot(id), simplifier);
        }
    }
}

/// The loops to unroll, the deepest first.
fn choose(module: &Module, id: FuncId, is_hot: bool, budget: &mut usize) -> Vec<Counted> {
    let function = &module.functions[id];
    let (cfg, definitions) = (Cfg::new(function), ValueMap::from(function.definitions()));
    let loops = cfg.loops();
    let repeated = loops.bodies.iter().filter(|&(&header, _)| is_hot || loops.depth[header] > 1);
    let innermost = repeated.filter(|&(&header, _)| loops.is_innermost(header));
    let mut chosen: Vec<_> =
        innermost.filter_map(|(_, blocks)| count(function, &cfg, &definitions, &module.constants, blocks)).collect();
    chosen.sort_by_key(|counted| Reverse(loops.depth[counted.blocks[0]]));
    let typed = function.blocks.iter().filter(|&(block, _)| is_hot || loops.depth[block] > 0);
    let mut room = LARGEST_FUNCTION.saturating_sub(typed.map(|(_, data)| data.size()).sum());
    chosen.retain(|counted| {
        let blocks = || counted.blocks.iter().map(|&block| &function.blocks[block]);
        let picks = |inst: &Inst| {
            inst.core() == Some(Core::Index)
                && inst.args[1] == counted.counter
                && definitions.get(inst.args[0]).copied().flatten().and_then(Inst::core) == Some(Core::MakeList)
        };
        let largest = if blocks().flat_map(|data| &data.insts).any(picks) { LARGEST_OVER_LITERAL } else { LARGEST };
        // The blocks that a `try` cuts code into cost next to nothing.
        let splits = blocks().filter(|data| matches!(data.terminator, Terminator::Check(_))).count();
        let size = counted.passes * (blocks().map(|data| data.size()).sum::<usize>() - splits);
        let fits = size <= largest.min(room).min(*budget);
        if fits {
            (room, *budget) = (room - size, *budget - size);
        }
        fits
    });
    chosen
}

fn count(
    function: &Function,
    cfg: &Cfg,
    definitions: &ValueMap<Option<&Inst>>,
    constants: &Constants,
    blocks: &[Block],
) -> Option<Counted> {
    let header = blocks[0];
    let mut test = header;
    if let Terminator::Check([ok, _]) = &function.blocks[header].terminator {
        test = Some(ok.to).filter(|&next| cfg.preds[next].len() == 1 && blocks.contains(&next))?;
    }
    let Terminator::Branch(condition, [_, exit]) = &function.blocks[test].terminator else { return None };
    let comparison = definitions.get(*condition).copied()??;
    let (&[counter, limit], false) = (&comparison.args[..], blocks.contains(&exit.to)) else { return None };
    let (limit, position) =
        (constants.as_int(limit)?, function.blocks[header].params.iter().position(|&param| param == counter)?);

    // What all the edges into the loop pass for the counter, or all those that go round.
    let passed = |goes_back: bool| {
        let preds = cfg.preds[header].iter().filter(|&&pred| cfg.goes_back(pred, header) == goes_back);
        let edges = preds.flat_map(|&pred| function.blocks[pred].terminator.edges());
        let mut args = edges.filter(|edge| edge.to == header).map(|edge| edge.args[position]);
        args.next().filter(|&first| args.all(|arg| arg == first))
    };
    let (mut current, update) = (constants.as_int(passed(false)?)?, definitions.get(passed(true)?).copied()??);
    let step = match (update.core()?, &update.args[..]) {
        (Core::Add, &[from, by]) if from == counter => constants.as_int(by)?,
        (Core::Sub, &[from, by]) if from == counter => constants.as_int(by)?.checked_neg()?,
        _ => return None,
    };
    for passes in 0..=MOST_PASSES {
        let goes_on = match comparison.core()? {
            Core::Lt => current < limit,
            Core::Le => current <= limit,
            Core::Gt => current > limit,
            Core::Ge => current >= limit,
            _ => return None,
        };
        if !goes_on {
            // Only a test that has once held shows that the steps lead away from those values.
            return (passes > 0).then(|| Counted { blocks: blocks.to_vec(), test, counter, passes });
        }
        current = current.checked_add(step)?;
    }
    None
}

/// The loop's own blocks become the first pass. A last copy gets as far as the test.
fn unroll(function: &mut Function, Counted { blocks, test, passes, .. }: &Counted) {
    let mut copies: Vec<FxHashMap<_, _>> = vec![blocks.iter().map(|&block| (block, block)).collect()];
    copies.extend((0..*passes).map(|_| duplicate::copy(function, blocks)));
    for (pass, own) in copies.iter().enumerate() {
        for block in blocks {
            for edge in function.blocks[own[block]].terminator.edges_mut() {
                let copy = if edge.to == blocks[0] { copies.get(pass + 1).unwrap_or(own) } else { own };
                edge.to = *copy.get(&edge.to).unwrap_or(&edge.to);
            }
        }
        let terminator = &mut function.blocks[own[test]].terminator;
        *terminator = Terminator::Jump(terminator.edges()[usize::from(pass == *passes)].clone());
    }
}

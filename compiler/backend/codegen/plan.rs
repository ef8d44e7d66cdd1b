//! Decides which parts of the program get typed code.
//!
//! A function that runs many times gets a typed copy of its own, and so does each outermost loop
//! of the others. When typed code gives up, generic code runs until it reaches the start of a loop
//! that has a copy; so, while a budget lasts, the remaining loops get one too, innermost first.
//!
//! In a program too large for all that, what is within the most loops and recursions comes first.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use super::symbol::{Symbol, World};
use crate::backend::Analysed;
use crate::backend::ir::{Block, FuncId};

/// The most instructions in typed code, besides a share of the program's size.
const BUDGET: usize = 10_000;
const SHARE: usize = 8;
/// The most in the copies of loops that other typed code already has.
const SPARE_COPIES: usize = 1_500;
/// What the ways into and out of a copy cost, as instructions.
const OVERHEAD: usize = 12;
/// The most instructions times live values in one copy: the size of the code that leaves it.
const LARGEST_COPY: usize = 1_000_000;

#[derive(Default)]
pub struct Plan {
    pub functions: BTreeSet<(FuncId, World)>,
    /// Each loop, by its function and header.
    pub loops: BTreeSet<(FuncId, Block, World)>,
}

/// A function, or one of its loops.
struct Candidate {
    id: FuncId,
    header: Option<Block>,
    /// Whether another candidate includes it.
    spare: bool,
    heat: u32,
    size: usize,
}

fn candidates(Analysed { module, graph, shapes, predictions }: &Analysed, world: World) -> Vec<Candidate> {
    let mut candidates = Vec::new();
    for &id in &graph.order {
        let (function, shape) = (&module.functions[id], shapes.of(id));
        let entry =
            |world: World, block| Some(&predictions[world].functions[id].as_ref()?.blocks[block].as_ref()?.entry);
        let size = |block: &Block| entry(world, *block).map_or(0, |_| function.blocks[*block].insts.len() + 1);
        let measure = |blocks: &[Block]| {
            let resident = shape.live.inherited[blocks[0]].len();
            let weight = |block: &Block| size(block) * shape.live.inherited[*block].len().saturating_sub(resident);
            let fits = entry(world, blocks[0]).is_some() && blocks.iter().map(weight).sum::<usize>() <= LARGEST_COPY;
            fits.then(|| OVERHEAD + blocks.iter().map(size).sum::<usize>())
        };
        let whole = graph.is_hot(id).then(|| measure(&shape.cfg.order)).flatten();
        candidates.extend(whole.map(|size| Candidate { id, header: None, spare: false, heat: graph.heat[id], size }));
        for (&header, blocks) in &shape.loops.bodies {
            let kinds = |world| entry(world, header).map(|types| types.iter().map(|ty| ty.kinds).collect::<Vec<_>>());
            let (depth, is_new) = (shape.loops.depth[header], (0..world).all(|earlier| kinds(earlier) != kinds(world)));
            let spare = whole.is_some() || depth > 1;
            if let Some(size) = measure(blocks).filter(|_| is_new && !(spare && world > 0)) {
                candidates.push(Candidate { id, header: Some(header), spare, heat: graph.heat[id] + depth, size });
            }
        }
    }
    candidates
}

impl Plan {
    pub fn new(analysed: &Analysed) -> Self {
        let mut plan = Self::default();
        for world in 0..analysed.predictions.len() {
            let mut candidates = candidates(analysed, world);
            candidates.sort_by_key(|candidate| (Reverse(candidate.heat), candidate.size));
            let mut budget = BUDGET + analysed.size() / SHARE;
            let needed: usize =
                candidates.iter().filter(|candidate| !candidate.spare).map(|candidate| candidate.size).sum();
            let all_fit = needed <= budget;
            if all_fit {
                budget = SPARE_COPIES;
            }
            for Candidate { id, header, spare, size, .. } in candidates {
                let Some(rest) = budget.checked_sub(if all_fit && !spare { 0 } else { size }) else { continue };
                budget = rest;
                match header {
                    Some(header) => plan.loops.insert((id, header, world)),
                    None => plan.functions.insert((id, world)),
                };
            }
        }
        plan
    }

    /// The loops that are expected to run, and that no typed code includes.
    pub fn generic_loops(&self, Analysed { graph, shapes, predictions, .. }: &Analysed) -> Vec<(FuncId, Block)> {
        let mut left = Vec::new();
        for &id in graph.order.iter().filter(|&&id| !self.functions.contains(&(id, 0))) {
            let Some(typing) = predictions.first().and_then(|first| first.functions[id].as_ref()) else { continue };
            let bodies = &shapes.of(id).loops.bodies;
            let copied = bodies.iter().filter(|&(&header, _)| self.loops.contains(&(id, header, 0)));
            let typed: BTreeSet<_> = copied.flat_map(|(_, blocks)| blocks).collect();
            let headers = bodies.keys().filter(|header| typing.blocks[**header].is_some() && !typed.contains(header));
            left.extend(headers.map(|&header| (id, header)));
        }
        left
    }

    /// The copies of a loop, in the order to try them.
    pub fn worlds_of_loop(&self, id: FuncId, header: Block) -> impl Iterator<Item = World> {
        self.loops.range((id, header, 0)..=(id, header, World::MAX)).map(|&(.., world)| world)
    }

    /// What to call with a function's arguments in the transfer area, to try the worlds from one on.
    pub fn entry_from(&self, id: FuncId, first: World) -> Symbol {
        let typed = self.functions.range((id, first)..=(id, World::MAX)).next();
        typed.map_or(Symbol::Generic(id), |&(_, world)| Symbol::Checked(id, world))
    }

    pub fn entry(&self, id: FuncId) -> Symbol {
        self.entry_from(id, 0)
    }
}

//! Decides which parts of the program get typed code.
//!
//! A function that runs many times gets a typed copy of its own, and so does each outermost loop
//! of the others. When typed code gives up, generic code runs until it reaches the start of a loop
//! that has a copy; so, while a budget lasts, the remaining loops get one too, innermost first.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use super::symbol::Symbol;
use crate::backend::Analysed;
use crate::backend::ir::{Block, FuncId};

/// The most instructions in the copies of loops that other typed code already has.
const SPARE_COPIES: usize = 1_500;
/// The most instructions times live values in one copy: the size of the code that leaves it.
const LARGEST_COPY: usize = 1_000_000;

#[derive(Default)]
pub struct Plan {
    pub functions: BTreeSet<FuncId>,
    /// The blocks of each loop, by its function and header.
    pub loops: BTreeMap<(FuncId, Block), Vec<Block>>,
}

impl Plan {
    pub fn new(analysed: &Analysed) -> Self {
        let Analysed { module, graph, shapes, prediction: Some(prediction) } = analysed else { return Self::default() };
        let mut plan = Self::default();
        let mut spare = Vec::new();
        for &id in &graph.order {
            let Some(typing) = &prediction.functions[id] else { continue };
            let (function, shape) = (&module.functions[id], shapes.of(id));
            let size = |block: Block| function.blocks[block].insts.len() + 1;
            let fits = |blocks: &[Block]| {
                let resident = shape.live.inherited[blocks[0]].len();
                let live = |block: Block| shape.live.inherited[block].len().saturating_sub(resident);
                blocks.iter().map(|&block| size(block) * live(block)).sum::<usize>() <= LARGEST_COPY
            };
            let whole = graph.hot[id] && fits(&shape.cfg.order);
            plan.functions.extend(whole.then_some(id));
            for (&header, blocks) in &shape.loops.bodies {
                if typing.blocks[header].is_none() || !fits(blocks) {
                    continue;
                } else if !whole && shape.loops.depth[header] == 1 {
                    plan.loops.insert((id, header), blocks.clone());
                } else {
                    let innermost = blocks[1..].iter().all(|block| !shape.loops.bodies.contains_key(block));
                    spare.push((
                        Reverse(innermost),
                        blocks.iter().map(|&block| size(block)).sum(),
                        (id, header),
                        blocks,
                    ));
                }
            }
        }
        spare.sort_unstable();
        let mut budget = SPARE_COPIES;
        for (_, size, key, blocks) in spare {
            if let Some(rest) = budget.checked_sub(size) {
                budget = rest;
                plan.loops.insert(key, blocks.clone());
            }
        }
        plan
    }

    pub fn has_loop(&self, id: FuncId, header: Block) -> bool {
        self.loops.contains_key(&(id, header))
    }

    /// What to call with a function's arguments in the transfer area.
    pub fn entry(&self, id: FuncId) -> Symbol {
        if self.functions.contains(&id) { Symbol::Checked(id) } else { Symbol::Generic(id) }
    }
}

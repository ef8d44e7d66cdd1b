//! Decides which parts of the program get typed code.
//!
//! A function that runs many times gets a typed copy of its own, and so does each outermost loop
//! of the others. When typed code gives up, generic code runs until it reaches the start of a loop
//! that has a copy; so, while a budget lasts, the remaining loops get one too, innermost first.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use super::symbol::{Symbol, World};
use crate::backend::Analysed;
use crate::backend::ir::{Block, FuncId};

/// The most instructions in the copies of loops that other typed code already has.
const SPARE_COPIES: usize = 1_500;
/// The most instructions times live values in one copy: the size of the code that leaves it.
const LARGEST_COPY: usize = 1_000_000;

#[derive(Default)]
pub struct Plan {
    pub functions: BTreeSet<(FuncId, World)>,
    /// Each loop, by its function and header.
    pub loops: BTreeSet<(FuncId, Block, World)>,
}

impl Plan {
    pub fn new(analysed: &Analysed) -> Self {
        let mut plan = Self::default();
        (0..analysed.predictions.len()).for_each(|world| plan.add(analysed, world));
        plan
    }

    fn add(&mut self, Analysed { module, graph, shapes, predictions }: &Analysed, world: World) {
        let mut spare = Vec::new();
        for &id in &graph.order {
            let entry =
                |world: World, block| Some(&predictions[world].functions[id].as_ref()?.blocks[block].as_ref()?.entry);
            let (function, shape) = (&module.functions[id], shapes.of(id));
            let size = |block: Block| function.blocks[block].insts.len() + 1;
            let fits = |blocks: &[Block]| {
                let resident = shape.live.inherited[blocks[0]].len();
                let live = |block: Block| shape.live.inherited[block].len().saturating_sub(resident);
                entry(world, blocks[0]).is_some()
                    && blocks.iter().map(|&block| size(block) * live(block)).sum::<usize>() <= LARGEST_COPY
            };
            let whole = graph.hot[id] && fits(&shape.cfg.order);
            self.functions.extend(whole.then_some((id, world)));
            for (&header, blocks) in &shape.loops.bodies {
                let kinds = |world| entry(world, header).into_iter().flatten().map(|ty| ty.kinds);
                if !fits(blocks)
                    || (0..world).any(|earlier| kinds(earlier).eq(kinds(world)) && entry(earlier, header).is_some())
                {
                    continue;
                } else if !whole && shape.loops.depth[header] == 1 {
                    self.loops.insert((id, header, world));
                } else if world == 0 {
                    let size = blocks.iter().map(|&block| size(block)).sum();
                    spare.push((Reverse(shape.loops.is_innermost(header)), size, (id, header, world)));
                }
            }
        }
        spare.sort_unstable();
        let mut budget = SPARE_COPIES;
        for (_, size, key) in spare {
            if let Some(rest) = budget.checked_sub(size) {
                budget = rest;
                self.loops.insert(key);
            }
        }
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

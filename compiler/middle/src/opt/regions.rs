//! Chooses which globals to keep in values, and where: in a whole function, or only in one of its loops.
//!
//! Assumes SSA form. Guarantees that regions nest, that a global belongs to at most one of those around a block,
//! and that the values and the instructions that a region adds are in proportion to its size. The globals that are
//! used most come first, and a loop takes up those that the regions around it had no room for.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;

use super::touched::Touched;
use crate::ir::{Block, Cfg, FuncId, Function, Global, Loops, Module, Op, Role};

/// The globals that a region may hold, times its size.
const BUDGET: usize = 24_000;
const MOST_HELD: usize = 48;
/// Even the largest loop holds this many.
const FEWEST_IN_LOOP: usize = 4;
/// The instructions that a region may spend on moving globals to and from memory, besides half its size.
const MOVES: usize = 150;
/// The most calls around which a global is moved, for each instruction that uses it.
const MOVES_PER_USE: usize = 6;
/// The largest region that holds what it writes, if it must put that back at every error.
const LARGEST_GUARDED: usize = 600;

#[derive(Default)]
struct Region {
    parent: Option<usize>,
    /// Each global that it holds, and whether it writes that, and so has its only reference.
    held: BTreeMap<Global, bool>,
}

pub struct Regions {
    /// The first is the whole function.
    all: Vec<Region>,
    /// The innermost region of each block.
    pub of: SecondaryMap<Block, usize>,
}

#[derive(Default)]
struct Uses {
    count: usize,
    weight: u64,
    in_loop: bool,
    written: bool,
}

struct Chooser<'a> {
    module: &'a Module,
    touched: &'a Touched,
    id: FuncId,
    function: &'a Function,
    loops: &'a Loops,
    /// Whether a caller may catch an error, so that each instruction that can raise one is a way out.
    guarded: bool,
}

impl Regions {
    pub fn new(module: &Module, touched: &Touched, id: FuncId, guarded: bool) -> Self {
        let function = &module.functions[id];
        let cfg = Cfg::new(function);
        let loops = cfg.loops();
        let chooser = Chooser { module, touched, id, function, loops: &loops, guarded };
        let whole = Region { parent: None, held: chooser.for_function(&cfg.order) };
        let mut regions = Self { all: vec![whole], of: SecondaryMap::new() };
        for header in cfg.order.iter().filter(|_| loops.nested) {
            let Some(body) = loops.bodies.get(header) else { continue };
            let parent = regions.of[*header];
            let held = chooser.for_loop(body, |global| regions.held_around(parent, global));
            if !held.is_empty() {
                body.iter().for_each(|&block| regions.of[block] = regions.all.len());
                regions.all.push(Region { parent: Some(parent), held });
            }
        }
        regions
    }

    pub fn is_empty(&self) -> bool {
        self.all.iter().all(|region| region.held.is_empty())
    }

    /// A region, and then those around it.
    pub fn chain(&self, region: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(region), |&region| self.all[region].parent)
    }

    pub fn held(&self, region: usize) -> impl Iterator<Item = (Global, bool)> {
        self.all[region].held.iter().map(|(&global, &owned)| (global, owned))
    }

    /// Whether a region, or one around it, holds a global.
    pub fn held_around(&self, region: usize, global: Global) -> bool {
        self.chain(region).any(|region| self.all[region].held.contains_key(&global))
    }
}

impl Chooser<'_> {
    fn for_function(&self, blocks: &[Block]) -> BTreeMap<Global, bool> {
        let mut uses = self.uses(blocks);
        // Spilled locals have already been found to be too many for the function.
        uses.retain(|(global, _)| self.module.globals[*global].role == Role::Lasting);
        let room = (BUDGET / self.size(blocks)).min(MOST_HELD);
        if uses.len() > room {
            uses.retain(|(_, uses)| uses.in_loop);
        }
        let exits = blocks.iter().filter(|&&block| self.function.blocks[block].terminator.edges().is_empty()).count();
        self.affordable(blocks, uses, room, exits)
    }

    fn for_loop(&self, blocks: &[Block], is_held: impl Fn(Global) -> bool) -> BTreeMap<Global, bool> {
        let (held, uses): (Vec<_>, Vec<_>) = self.uses(blocks).into_iter().partition(|&(global, _)| is_held(global));
        if uses.is_empty() {
            return BTreeMap::new();
        }
        let room = (BUDGET / self.size(blocks)).min(MOST_HELD).saturating_sub(held.len()).max(FEWEST_IN_LOOP);
        let edges = blocks.iter().flat_map(|&block| self.function.blocks[block].terminator.edges());
        let inside: FxHashSet<_> = blocks.iter().collect();
        let exits: FxHashSet<_> = edges.map(|edge| edge.to).filter(|to| !inside.contains(to)).collect();
        self.affordable(blocks, uses, room, exits.len())
    }

    fn size(&self, blocks: &[Block]) -> usize {
        blocks.iter().map(|&block| self.function.blocks[block].size()).sum()
    }

    /// The globals that the blocks name, the most used first.
    fn uses(&self, blocks: &[Block]) -> Vec<(Global, Uses)> {
        let mut all = BTreeMap::<Global, Uses>::new();
        for &block in blocks {
            for inst in &self.function.blocks[block].insts {
                if let Op::Load(global) | Op::Store(global) = inst.op
                    && self.module.globals[global].role != Role::Flag
                {
                    let uses = all.entry(global).or_default();
                    uses.count += 1;
                    uses.weight += self.loops.frequency(block);
                    uses.in_loop |= self.loops.depth[block] > 0;
                    uses.written |= matches!(inst.op, Op::Store(_));
                }
            }
        }
        let mut all: Vec<_> = all.into_iter().collect();
        all.sort_by_key(|(_, uses)| Reverse(uses.weight));
        all
    }

    /// Of the first `room` globals, those whose moves the region can pay for.
    fn affordable(
        &self,
        blocks: &[Block],
        uses: Vec<(Global, Uses)>,
        room: usize,
        exits: usize,
    ) -> BTreeMap<Global, bool> {
        let insts = blocks.iter().flat_map(|&block| &self.function.blocks[block].insts);
        let calls: Vec<_> = insts.filter(|inst| Touched::reaches_out(self.module, inst)).collect();
        let mut moves = MOVES + self.size(blocks) / 2;
        let may_write = !self.guarded || self.size(blocks) <= LARGEST_GUARDED;
        let is_eligible =
            |(global, uses): &(_, Uses)| may_write || !uses.written || Touched::is_own(self.module, self.id, *global);
        let mut held = BTreeMap::new();
        for (global, Uses { written, count, .. }) in uses.into_iter().filter(is_eligible).take(room) {
            let shared =
                calls.iter().filter(|inst| self.touched.by(self.module, self.id, inst, global, written)).count();
            let cost = if written { 2 * shared + exits } else { shared };
            if cost <= moves && shared <= MOVES_PER_USE * count {
                moves -= cost;
                held.insert(global, written);
            }
        }
        held
    }
}

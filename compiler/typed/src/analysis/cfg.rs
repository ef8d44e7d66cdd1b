//! A function's control flow: block order, predecessors, dominators and loops.

use cranelift_entity::SecondaryMap;
use smallvec::SmallVec;

use crate::ir::{Block, ENTRY, Function};

pub struct Cfg {
    /// The reachable blocks in reverse postorder.
    pub order: Vec<Block>,
    /// One entry for each edge from a reachable block.
    pub preds: SecondaryMap<Block, SmallVec<[Block; 2]>>,
    rank: SecondaryMap<Block, usize>,
    /// By rank: where a block's part of the dominator tree starts and ends, in a walk of that tree.
    spans: Vec<(usize, usize)>,
}

/// A cycle that is entered only through its header.
pub struct Loop {
    pub header: Block,
    /// Its blocks in order, from the header.
    pub blocks: Vec<Block>,
    /// The blocks that jump back to the header.
    pub latches: Vec<Block>,
    /// The block that jumps into it, if there is just one.
    pub preheader: Option<Block>,
    pub is_innermost: bool,
}

impl Cfg {
    pub fn new(function: &Function) -> Self {
        let mut order = Vec::with_capacity(function.blocks.len());
        let mut preds = SecondaryMap::<Block, SmallVec<[Block; 2]>>::with_capacity(function.blocks.len());
        let targets = |block: Block| {
            let mut targets = SmallVec::<[Block; 2]>::from(function.blocks[block].terminator.targets());
            // What is searched last comes first, and a cold block belongs beside its branch.
            targets.sort_by_key(|&target| !function.blocks[target].cold);
            targets
        };
        let mut stack = vec![(ENTRY, targets(ENTRY))];
        while let Some((block, pending)) = stack.last_mut() {
            let Some(next) = pending.pop() else {
                order.push(*block);
                stack.pop();
                continue;
            };
            preds[next].push(*block);
            if preds[next].len() == 1 && next != ENTRY {
                stack.push((next, targets(next)));
            }
        }
        order.reverse();
        let mut rank = SecondaryMap::with_default(usize::MAX);
        order.iter().enumerate().for_each(|(position, &block)| rank[block] = position);
        let mut cfg = Self { order, preds, rank, spans: Vec::new() };
        cfg.spans = spans(&cfg.immediate_dominators());
        cfg
    }

    /// By rank, after Cooper, Harvey and Kennedy.
    fn immediate_dominators(&self) -> Vec<usize> {
        let mut parents = vec![usize::MAX; self.order.len()];
        parents[0] = 0;
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for (rank, &block) in self.order.iter().enumerate().skip(1) {
                let known =
                    self.preds[block].iter().map(|&pred| self.rank[pred]).filter(|&at| parents[at] != usize::MAX);
                let common = known.reduce(|mut a, mut b| {
                    while a != b {
                        if a > b { a = parents[a] } else { b = parents[b] }
                    }
                    a
                });
                let parent = common.expect("a block comes after one of its predecessors");
                changed |= std::mem::replace(&mut parents[rank], parent) != parent;
            }
        }
        parents
    }

    /// A block's position in `order`.
    pub fn rank(&self, block: Block) -> usize {
        self.rank[block]
    }

    /// Whether every path to `later` goes through `earlier`, which may be the same block.
    pub fn dominates(&self, earlier: Block, later: Block) -> bool {
        let ((start, end), (position, _)) = (self.spans[self.rank[earlier]], self.spans[self.rank[later]]);
        (start..end).contains(&position)
    }

    pub fn goes_back(&self, from: Block, to: Block) -> bool {
        self.rank[to] <= self.rank[from]
    }

    /// Whether an edge goes back to the block. Every cycle has such a block.
    pub fn is_header(&self, block: Block) -> bool {
        self.preds[block].iter().any(|&pred| self.goes_back(pred, block))
    }

    /// The loop that a header starts, unless one of its cycles has another way in.
    pub fn loop_at(&self, header: Block) -> Option<Loop> {
        let (latches, entries): (Vec<_>, Vec<_>) =
            self.preds[header].iter().partition(|&&pred| self.goes_back(pred, header));
        if latches.is_empty() || !latches.iter().all(|&latch| self.dominates(header, latch)) {
            return None;
        }
        let (mut seen, mut pending) = (rustc_hash::FxHashSet::from_iter([header]), latches.clone());
        while let Some(block) = pending.pop() {
            if seen.insert(block) {
                pending.extend(&self.preds[block]);
            }
        }
        let mut blocks: Vec<_> = seen.into_iter().collect();
        blocks.sort_unstable_by_key(|&block| self.rank[block]);
        let is_innermost = blocks[1..].iter().all(|&block| !self.is_header(block));
        Some(Loop { header, blocks, latches, preheader: (entries.len() == 1).then(|| entries[0]), is_innermost })
    }

    /// Every loop, each before those within it.
    pub fn loops(&self) -> impl Iterator<Item = Loop> {
        self.order.iter().filter(|&&block| self.is_header(block)).filter_map(|&header| self.loop_at(header))
    }
}

/// Numbers a tree in preorder, given each node's parent, which comes before it.
fn spans(parents: &[usize]) -> Vec<(usize, usize)> {
    let mut sizes = vec![1; parents.len()];
    (1..parents.len()).rev().for_each(|node| sizes[parents[node]] += sizes[node]);
    let (mut spans, mut next) = (vec![(0, sizes[0]); parents.len()], vec![1; parents.len()]);
    for node in 1..parents.len() {
        let start = next[parents[node]];
        next[parents[node]] += sizes[node];
        (spans[node], next[node]) = ((start, start + sizes[node]), start + 1);
    }
    spans
}

impl Loop {
    pub fn contains(&self, cfg: &Cfg, block: Block) -> bool {
        self.blocks.binary_search_by_key(&cfg.rank(block), |&own| cfg.rank(own)).is_ok()
    }

    /// Whether every whole pass runs the block.
    pub fn always_runs(&self, cfg: &Cfg, block: Block) -> bool {
        self.latches.iter().all(|&latch| cfg.dominates(block, latch))
    }
}

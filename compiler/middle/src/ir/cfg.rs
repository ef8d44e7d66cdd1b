//! The shape of a function's control flow: block order, predecessors, loops and liveness.

use std::collections::BTreeMap;

use cranelift_entity::{EntityRef, SecondaryMap};
use smallvec::SmallVec;

use super::{Block, ENTRY, Function};

pub struct Cfg {
    /// The reachable blocks in reverse postorder.
    pub order: Vec<Block>,
    /// One entry for each edge from a reachable block.
    pub preds: SecondaryMap<Block, SmallVec<[Block; 2]>>,
    rank: SecondaryMap<Block, u32>,
    is_header: SecondaryMap<Block, bool>,
}

/// Which blocks repeat.
pub struct Loops {
    /// How many loops a block is in.
    pub depth: SecondaryMap<Block, u32>,
    /// The blocks of each loop, by its header, in order.
    pub bodies: BTreeMap<Block, Vec<Block>>,
    /// Whether every loop is entered only through its header.
    pub nested: bool,
}

impl Loops {
    /// A guess at how many times a block runs in one call.
    pub fn frequency(&self, block: Block) -> u64 {
        8_u64.pow(self.depth[block].min(6))
    }

    /// Whether a loop has no other way in than its header, and no loop inside it.
    pub fn is_innermost(&self, header: Block) -> bool {
        self.nested && self.bodies[&header][1..].iter().all(|block| !self.bodies.contains_key(block))
    }
}

impl Cfg {
    pub fn new(function: &Function) -> Self {
        let count = function.blocks.len();
        let mut order = Vec::with_capacity(count);
        let mut preds = SecondaryMap::<Block, SmallVec<[Block; 2]>>::with_capacity(count);
        let mut stack = vec![(ENTRY, function.blocks[ENTRY].terminator.edges().iter().rev())];
        while let Some((block, edges)) = stack.last_mut() {
            let Some(edge) = edges.next() else {
                order.push(*block);
                stack.pop();
                continue;
            };
            preds[edge.to].push(*block);
            if preds[edge.to].len() == 1 {
                stack.push((edge.to, function.blocks[edge.to].terminator.edges().iter().rev()));
            }
        }
        order.reverse();
        let mut rank = SecondaryMap::with_default(u32::MAX);
        for (position, &block) in order.iter().enumerate() {
            rank[block] = position as u32;
        }
        let mut is_header = SecondaryMap::with_capacity(count);
        for &block in &order {
            is_header[block] = preds[block].iter().any(|&pred| rank[block] <= rank[pred]);
        }
        Self { order, preds, rank, is_header }
    }

    /// A block's position in `order`.
    pub fn rank(&self, block: Block) -> usize {
        self.rank[block] as usize
    }

    pub fn goes_back(&self, from: Block, to: Block) -> bool {
        self.rank[to] <= self.rank[from]
    }

    /// Whether an edge goes back to the block. Every cycle has such a block.
    pub fn is_header(&self, block: Block) -> bool {
        self.is_header[block]
    }

    pub fn loops(&self) -> Loops {
        let mut loops = Loops { depth: SecondaryMap::new(), bodies: BTreeMap::new(), nested: true };
        let mut seen = SecondaryMap::<Block, Option<Block>>::new();
        for &header in self.order.iter().filter(|&&block| self.is_header(block)) {
            let mut body = vec![header];
            let mut stack: Vec<_> = self.preds[header].iter().copied().filter(|&p| self.goes_back(p, header)).collect();
            seen[header] = Some(header);
            loops.depth[header] += 1;
            while let Some(block) = stack.pop() {
                if self.rank[block] < self.rank[header] {
                    loops.nested = false;
                } else if seen[block].replace(header) != Some(header) {
                    loops.depth[block] += 1;
                    body.push(block);
                    stack.extend(&self.preds[block]);
                }
            }
            body.sort_unstable_by_key(|&block| self.rank[block]);
            loops.bodies.insert(header, body);
        }
        loops
    }
}

/// For each block, the variables live on entry, in order. `exposed` pairs a variable with a block
/// that reads it before any write, and `written` with a block that writes it.
pub fn live_in<V: EntityRef + Ord>(
    cfg: &Cfg,
    mut exposed: Vec<(V, Block)>,
    mut written: Vec<(V, Block)>,
) -> SecondaryMap<Block, Vec<V>> {
    exposed.sort_unstable();
    written.sort_unstable();
    let mut live = SecondaryMap::<Block, Vec<V>>::new();
    let mut writes = SecondaryMap::<Block, Option<V>>::new();
    let mut written = written.into_iter().peekable();
    let mut stack = Vec::new();
    for uses in exposed.chunk_by(|a, b| a.0 == b.0) {
        let variable = uses[0].0;
        while let Some((writer, block)) = written.next_if(|&(writer, _)| writer <= variable) {
            writes[block] = Some(writer);
        }
        stack.extend(uses.iter().map(|&(_, block)| block));
        while let Some(block) = stack.pop() {
            if live[block].last() != Some(&variable) {
                live[block].push(variable);
                stack.extend(cfg.preds[block].iter().filter(|&&pred| writes[pred] != Some(variable)));
            }
        }
    }
    live
}

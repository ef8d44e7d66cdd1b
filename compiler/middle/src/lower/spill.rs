//! Moves a function's cold locals to memory, since every later stage pays for each live value at each block.
//!
//! Assumes a function that is not yet in SSA form. Guarantees that, but for locals that live only briefly, a bounded
//! number are live at any block, and that the most densely used are the ones that stay. A local that a computed
//! statement can name also gets a global, which is up to date whenever one runs, so the statement itself moves
//! nothing. Within a block, a spilled local is loaded at most once and stored at most once.
//!
//! The globals are adjacent, and [`activation`](super::activation) gives each call its own. The optimiser later
//! takes them into values again, for the loops that use them.
//!
//! ```text
//! v1 = get x; v2 = add(v1, 1); set x(v2)    =>    v1 = load x; v2 = add(v1, 1); store x(v2)
//! ```

use std::cmp::Reverse;

use cranelift_entity::{EntityRef, SecondaryMap};
use rustc_hash::{FxHashMap, FxHashSet};
use xppc_abi::Flags;

use crate::ir::{Block, BlockData, Cfg, Function, Global, Inst, Local, Op, Terminator};

/// The live locals that a function may have, times its size.
const BUDGET: usize = 60_000;
const FEWEST_LIVE: usize = 12;
const MOST_LIVE: usize = 48;
/// Blocks are cut to this length, so that few locals can begin and end within one.
const LONGEST_BLOCK: usize = 96;
/// A local that is live on entry to no more blocks than this is never spilled for want of room.
const BRIEF: usize = 3;

#[derive(Clone, Copy, PartialEq, Eq, Default)]
pub enum Residence {
    #[default]
    Value,
    /// In a value, with each change also stored.
    Both,
    Memory,
}

#[derive(Clone, Default)]
struct Uses {
    /// The blocks that read it before they write it, in order.
    exposed: Vec<Block>,
    written: Vec<Block>,
    is_set_in_loop: bool,
    /// How often it is expected to be touched.
    weight: u64,
    /// The ranks of the first and last blocks that touch it.
    span: Option<(usize, usize)>,
}

/// Decides where each local lives. Those in `named` are reached by the instructions that reflect.
pub fn choose(function: &mut Function, named: &[Local]) -> SecondaryMap<Local, Residence> {
    let mut residences = SecondaryMap::new();
    let room = (BUDGET / function.size()).clamp(FEWEST_LIVE, MOST_LIVE);
    if named.is_empty() && function.local_count as usize <= room {
        return residences;
    }
    cut_blocks(function);
    named.iter().for_each(|&local| residences[local] = Residence::Both);
    let cfg = Cfg::new(function);
    let uses = survey(function, &cfg);
    let mut locals: Vec<_> = (0..function.local_count as usize).map(Local::new).collect();
    locals.sort_by_key(|&local| {
        Reverse(uses[local].span.map(|(first, last)| (uses[local].weight << 16) / (last - first + 1) as u64))
    });

    // A walk that fails still counts as a try, which bounds the time that all of them take.
    let (mut held, mut tried) = (SecondaryMap::<Block, usize>::new(), SecondaryMap::<Block, usize>::new());
    let (mut writer, mut visitor) = (SecondaryMap::<Block, Option<Local>>::new(), SecondaryMap::new());
    for local in locals {
        // A loop takes the global into a value, and one that also had the local would hold a list twice.
        if residences[local] == Residence::Both && uses[local].is_set_in_loop {
            residences[local] = Residence::Memory;
            continue;
        }
        uses[local].written.iter().for_each(|&block| writer[block] = Some(local));
        let (mut pending, mut live, mut is_crowded) = (uses[local].exposed.clone(), Vec::new(), false);
        while let Some(block) = pending.pop() {
            if Option::replace(&mut visitor[block], local) == Some(local) {
                continue;
            }
            live.push(block);
            tried[block] += usize::from(live.len() > BRIEF);
            is_crowded |= held[block] >= room || tried[block] > 8 * room;
            let is_reached = residences[local] == Residence::Both && reflects(&function.blocks[block]);
            if is_reached || (is_crowded && live.len() > BRIEF) {
                residences[local] = Residence::Memory;
                break;
            }
            pending.extend(cfg.preds[block].iter().filter(|&&pred| writer[pred] != Some(local)));
        }
        if residences[local] != Residence::Memory && live.len() > BRIEF {
            live.into_iter().for_each(|block| held[block] += 1);
        }
    }
    residences
}

/// Whether a block is one that [`cut_blocks`] has made for an instruction that reflects.
fn reflects(data: &BlockData) -> bool {
    data.insts.first().is_some_and(|inst| inst.has(Flags::SCOPES))
}

/// Cuts long blocks, and gives each instruction that reaches locals by name a block to itself.
fn cut_blocks(function: &mut Function) {
    for block in function.blocks.keys() {
        let BlockData { insts, terminator, .. } = &mut function.blocks[block];
        let (insts, terminator, mut current) = (std::mem::take(insts), std::mem::take(terminator), block);
        for inst in insts {
            let data = &function.blocks[current];
            if data.insts.len() >= LONGEST_BLOCK || reflects(data) || inst.has(Flags::SCOPES) {
                let next = function.new_block();
                function.blocks[current].terminator = Terminator::Jump(next.into());
                current = next;
            }
            function.blocks[current].insts.push(inst);
        }
        function.blocks[current].terminator = terminator;
    }
}

fn survey(function: &Function, cfg: &Cfg) -> SecondaryMap<Local, Uses> {
    let (mut all, loops) = (SecondaryMap::<Local, Uses>::new(), cfg.loops());
    for (rank, &block) in cfg.order.iter().enumerate() {
        for inst in &function.blocks[block].insts {
            let (Op::Get(local) | Op::Set(local)) = inst.op else { continue };
            let uses = &mut all[local];
            let is_first = uses.span.is_none_or(|(_, last)| last != rank);
            match inst.op {
                Op::Get(_) if is_first => uses.exposed.push(block),
                Op::Set(_) if uses.written.last() != Some(&block) => uses.written.push(block),
                _ => {}
            }
            uses.is_set_in_loop |= inst.op == Op::Set(local) && loops.depth[block] > 0;
            uses.weight += loops.frequency(block);
            uses.span = Some((uses.span.map_or(rank, |(first, _)| first), rank));
        }
    }
    all
}

/// Which locals are set on the way to some call, and read on the way from some call.
pub fn outlast_calls(function: &Function) -> SecondaryMap<Local, bool> {
    let cfg = Cfg::new(function);
    let calls = |inst: &Inst| matches!(inst.op, Op::Call(_)) || inst.reflects;
    let calling: Vec<_> = cfg.order.iter().filter(|&&block| function.blocks[block].insts.iter().any(calls)).collect();
    let beyond = |neighbours: &dyn Fn(Block) -> Vec<Block>| {
        let mut reached = SecondaryMap::<Block, bool>::new();
        let mut pending: Vec<_> = calling.iter().flat_map(|&&block| neighbours(block)).collect();
        while let Some(block) = pending.pop() {
            if !std::mem::replace(&mut reached[block], true) {
                pending.extend(neighbours(block));
            }
        }
        reached
    };
    let before = beyond(&|block| cfg.preds[block].to_vec());
    let after = beyond(&|block| function.blocks[block].terminator.edges().iter().map(|edge| edge.to).collect());
    let (mut set, mut read) = (SecondaryMap::<Local, bool>::new(), SecondaryMap::<Local, bool>::new());
    for &block in &cfg.order {
        let insts = &function.blocks[block].insts;
        let (first, last) = (insts.iter().position(calls), insts.iter().rposition(calls));
        for (position, inst) in insts.iter().enumerate() {
            match inst.op {
                Op::Set(local) => set[local] |= before[block] || last.is_some_and(|last| position < last),
                Op::Get(local) => read[local] |= after[block] || first.is_some_and(|first| position > first),
                _ => {}
            }
        }
    }
    set.iter_mut().for_each(|(local, set)| *set &= read[local]);
    set
}

/// Adds the loads and stores of the locals that have globals.
pub fn rewrite(
    function: &mut Function,
    residences: &SecondaryMap<Local, Residence>,
    globals: &SecondaryMap<Local, Option<Global>>,
) {
    for block in function.blocks.keys() {
        let old = std::mem::take(&mut function.blocks[block].insts);
        let mut last_set = FxHashMap::default();
        for (position, inst) in old.iter().enumerate() {
            if let Op::Set(local) = inst.op {
                last_set.insert(local, position);
            }
        }
        let (mut insts, mut touched) = (Vec::new(), FxHashSet::default());
        for (position, inst) in old.into_iter().enumerate() {
            if let Op::Get(local) | Op::Set(local) = inst.op
                && let Some(global) = globals[local]
            {
                let is_first = touched.insert(local);
                if inst.op == Op::Get(local) && is_first && residences[local] == Residence::Memory {
                    insts.push(Inst { op: Op::Load(global), ..inst.clone() });
                    insts.push(Inst::new(Op::Set(local), &inst.results, &[], inst.site));
                    continue;
                }
                if last_set.get(&local) == Some(&position) {
                    insts.push(Inst { op: Op::Store(global), ..inst.clone() });
                }
            }
            insts.push(inst);
        }
        function.blocks[block].insts = insts;
    }
}

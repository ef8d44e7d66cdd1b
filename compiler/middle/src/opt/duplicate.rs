//! The copying of blocks within a function, which unrolling and jump threading share.
//!
//! Assumes SSA form. Leaves locals for the values that the copied blocks hand on, so `ssa::build` must follow.

use std::collections::{BTreeMap, BTreeSet};

use rustc_hash::FxHashMap;

use crate::ir::{Block, BlockData, Function, Inst, Op, Terminator};

/// Has other blocks get each region's values through locals, so that it makes no difference which copy of it ran.
/// A region is entered only through its first block, and no two overlap. It may gain blocks.
pub fn isolate(function: &mut Function, regions: &mut [Vec<Block>]) {
    let (mut region_of, mut home) = (FxHashMap::default(), FxHashMap::default());
    for (region, blocks) in regions.iter().enumerate() {
        region_of.extend(blocks.iter().map(|&block| (block, region)));
        home.extend(blocks.iter().flat_map(|&block| function.blocks[block].definitions()).map(|value| (value, region)));
    }
    let (site, mut exports) = (function.site, vec![BTreeMap::new(); regions.len()]);
    for block in function.blocks.keys() {
        let is_foreign = |value: &_| home.get(value).is_some_and(|region| region_of.get(&block) != Some(region));
        let imported: BTreeSet<_> = function.blocks[block].uses().filter(is_foreign).collect();
        let (mut copies, mut gets) = (FxHashMap::default(), Vec::new());
        for value in imported {
            let local = *exports[home[&value]].entry(value).or_insert_with(|| function.new_local());
            let copy = *copies.entry(value).or_insert(function.new_value());
            gets.push(Inst::new(Op::Get(local), &[], &[copy], site));
        }
        function.blocks[block].map_uses(|value| *copies.get(&value).unwrap_or(&value));
        function.blocks[block].insts.splice(0..0, gets);
    }
    for (blocks, exports) in regions.iter_mut().zip(exports).filter(|(_, exports)| !exports.is_empty()) {
        for block in blocks.clone() {
            let (data, mut checked) = (&mut function.blocks[block], Vec::new());
            let set = |value| exports.get(&value).map(|&local| Inst::new(Op::Set(local), &[value], &[], site));
            let mut sets: Vec<_> = data.definitions().filter_map(set).collect();
            let mut end = data.insts.len();
            if matches!(data.terminator, Terminator::Check(_)) {
                end -= 1;
                checked = sets.extract_if(.., |set| data.insts[end].results.contains(&set.args[0])).collect();
            }
            data.insts.splice(end..end, sets);
            // The results of a checked instruction exist only in the block that follows its success.
            if !checked.is_empty() {
                let position = data.insts.len() - 1;
                function.insert_after(block, position, checked);
                blocks.push(function.blocks[block].terminator.edges()[0].to);
            }
        }
    }
}

/// Adds a copy of some blocks, and gives each one's copy. The copies' edges still lead to the originals.
pub fn copy(function: &mut Function, blocks: &[Block]) -> FxHashMap<Block, Block> {
    let mut copies: Vec<BlockData> = blocks.iter().map(|&block| function.blocks[block].clone()).collect();
    let mut renamed = FxHashMap::default();
    for data in &mut copies {
        for value in data.params.iter_mut().chain(data.insts.iter_mut().flat_map(|inst| &mut inst.results)) {
            *value = *renamed.entry(*value).or_insert(function.new_value());
        }
    }
    copies.iter_mut().for_each(|data| data.map_uses(|value| *renamed.get(&value).unwrap_or(&value)));
    blocks.iter().zip(copies).map(|(&block, data)| (block, function.blocks.push(data))).collect()
}

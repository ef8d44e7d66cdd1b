//! Lets side exits share the code that saves their values.
//!
//! Assumes that dead code is gone, and that each state is whole. Guarantees that each exit saves what it did. Most of
//! what is live at one exit was live at the last, so with the oldest values first the states form a trie. Each inner
//! node of that becomes a state, which is the `rest` of those below it.
//!
//! ```text
//! s0: {a, b, c, d}; s1: {a, b, c, e}    =>    s0: {d, s2}; s1: {e, s2}; s2: {a, b, c}
//! ```

use std::collections::BTreeSet;

use cranelift_entity::SecondaryMap;
use xppc_middle::ir as source;

use crate::analysis::Cfg;
use crate::ir::{FrameState, Function, State, Value};

/// Saving fewer values than this is no more code than a jump to them.
const FEWEST_SHARED: usize = 3;

type Saves = Vec<(source::Value, Value)>;

pub fn run(function: &mut Function) {
    let cfg = Cfg::new(function);
    // Constants, and what a state rebuilds, have no age and come last.
    let (mut ages, mut states) = (SecondaryMap::with_default(usize::MAX), BTreeSet::new());
    let blocks = cfg.order.iter().map(|&block| &function.blocks[block]);
    let defined =
        blocks.clone().flat_map(|data| data.params.iter().copied().chain(data.insts.iter().filter_map(|it| it.result)));
    defined.enumerate().for_each(|(age, value)| ages[value] = age);
    states.extend(blocks.flat_map(|data| data.exits()).map(|exit| function.exits[exit].state));

    let mut all: Vec<(Saves, State)> = Vec::new();
    for state in states {
        let mut saves = std::mem::take(&mut function.states[state].saves);
        saves.sort_unstable_by_key(|&(slot, value)| (ages[value], slot));
        all.push((saves, state));
    }
    all.sort_unstable();
    let mut pending = vec![(&all[..], 0, 0, None)];
    // Each group agrees before `depth`, and what is before `start` is saved by `rest`.
    while let Some((group, mut start, depth, mut rest)) = pending.pop() {
        let (first, last) = match group {
            [] => continue,
            [(saves, state)] => {
                (function.states[*state].saves, function.states[*state].rest) = (saves[start..].to_vec(), rest);
                continue;
            }
            [(first, _), .., (last, _)] => (first, last),
        };
        let depth = depth + first[depth..].iter().zip(&last[depth..]).take_while(|(a, b)| a == b).count();
        if depth - start >= FEWEST_SHARED {
            rest = Some(function.states.push(FrameState {
                saves: first[start..depth].to_vec(),
                rest,
                rebuilds: Vec::new(),
            }));
            start = depth;
        }
        let agree = |(a, _): &(Saves, State), (b, _): &(Saves, State)| a.len() > depth && a.get(depth) == b.get(depth);
        pending.extend(group.chunk_by(agree).map(|group| (group, start, depth, rest)));
    }
}

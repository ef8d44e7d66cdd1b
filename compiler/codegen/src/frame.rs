//! Where generic code keeps a function's values, and the points at which it can be resumed.
//!
//! Every value has a slot for as long as it is live. A slot whose value is dead never holds a
//! counted tag, so an error can release the whole frame without knowing where it was raised.

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;
use xppc_abi::layout::VALUE_SIZE;

use xppc_middle::ir::{ENTRY, Function, Value, ValueMap};
use xppc_middle::ownership::Analysis;
use xppc_typed::ir::Point;

pub struct Frame {
    slots: ValueMap<u32>,
    /// The number of slots. The function's parameters have the first.
    pub size: usize,
    /// The points that side exits resume at, numbered from 1; 0 is the function's start.
    pub points: Vec<Point>,
    numbers: FxHashMap<Point, usize>,
}

/// The offset of the value at a position in an array of them.
pub fn offset(position: usize) -> i32 {
    position as i32 * VALUE_SIZE
}

impl Frame {
    pub fn new(function: &Function, analysis: &Analysis) -> Self {
        let mut slots = ValueMap::new(function, 0);
        let mut size = 0;
        // What each parameter would best share a slot with: the first argument passed for it.
        let mut sources = ValueMap::new(function, Value::UNSET);
        for &block in &analysis.cfg.order {
            let data = &function.blocks[block];
            if block == ENTRY || !(data.params.is_empty() && data.insts.is_empty()) {
                let mut taken = vec![false; size];
                analysis.live.inherited[block].iter().for_each(|&value| taken[slots[value] as usize] = true);
                let mut free: BTreeSet<u32> = (0..size as u32).filter(|&slot| !taken[slot as usize]).collect();
                let mut fresh = |free: &mut BTreeSet<u32>| {
                    free.pop_first().unwrap_or_else(|| {
                        size += 1;
                        size as u32 - 1
                    })
                };
                let mut homeless = Vec::new();
                for &param in &data.params {
                    match slots.get(sources[param]).and_then(|slot| free.take(slot)) {
                        Some(slot) => slots[param] = slot,
                        None => homeless.push(param),
                    }
                }
                homeless.into_iter().for_each(|param| slots[param] = fresh(&mut free));
                free.extend(
                    data.params.iter().filter(|&&param| analysis.live.is_unused(param)).map(|&param| slots[param]),
                );
                for (position, inst) in data.insts.iter().enumerate() {
                    inst.results.iter().for_each(|&result| slots[result] = fresh(&mut free));
                    free.extend(analysis.live.deaths(block, position).iter().map(|&value| slots[value]));
                }
            }
            for edge in data.terminator.edges() {
                for (&arg, &param) in edge.args.iter().zip(&function.blocks[edge.to].params) {
                    if sources[param].is_constant() {
                        sources[param] = arg;
                    }
                }
            }
        }
        Self { slots, size, points: Vec::new(), numbers: FxHashMap::default() }
    }

    /// The offset of a value's slot.
    pub fn offset(&self, value: Value) -> i32 {
        offset(self.slots[value] as usize)
    }

    pub fn number(&mut self, point: Point) -> i64 {
        *self.numbers.entry(point).or_insert_with(|| {
            self.points.push(point);
            self.points.len()
        }) as i64
    }
}

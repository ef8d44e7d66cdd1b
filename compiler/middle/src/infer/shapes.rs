//! The shapes of a program's records: each list of text keys that a dict literal spells.
//!
//! The runtime gives a literal its shape whatever code makes it. If there are too many, those made most often come
//! first, and the other literals make maps.

use std::cmp::Reverse;

use rustc_hash::{FxHashMap, FxHashSet};
use xppc_abi::Core;
use xppc_abi::layout::shape;

use crate::ir::{Const, Constants, Module, Value};
use crate::opt::CallGraph;
use crate::ownership::Analyses;

/// How many multipliers are tried for a perfect hash. Each serves at least one time in ten.
const TRIES: u64 = 500;

/// The number of a shape, from 1.
pub type ShapeId = u8;

pub struct Shape {
    pub keys: Vec<Value>,
    /// The table, multiplier and shift that find a short key's position, as [`shape`] describes.
    pub positions: Vec<u8>,
    pub multiplier: u64,
    pub shift: u32,
}

#[derive(Default)]
pub struct Shapes {
    pub all: Vec<Shape>,
    numbers: FxHashMap<Vec<Value>, ShapeId>,
}

impl Shape {
    fn new(keys: Vec<Value>, constants: &Constants) -> Option<Self> {
        let are_names = keys.iter().all(|&key| constants.as_text(key).is_some());
        if !are_names || FxHashSet::from_iter(&keys).len() < keys.len() {
            return None;
        }
        let size = (keys.len() * keys.len() / 4).next_power_of_two().max(4);
        let shift = u64::BITS - size.ilog2();
        let place_all = |multiplier| {
            let mut table = vec![None; size];
            for (position, &key) in keys.iter().enumerate() {
                let Some((payload, tag)) = constants.get(key).and_then(Const::words) else { continue };
                if table[shape::slot(payload as u64, tag, multiplier, shift)].replace(position as u8).is_some() {
                    return None;
                }
            }
            Some((table.into_iter().map(Option::unwrap_or_default).collect(), multiplier))
        };
        let mut multipliers = (1..=TRIES).map(|seed| seed.wrapping_mul(0x9e37_79b9_7f4a_7c15).wrapping_pow(3) | 1);
        let (positions, multiplier) = multipliers.find_map(place_all)?;
        Some(Self { keys, positions, multiplier, shift })
    }

    pub fn position(&self, key: Value) -> Option<usize> {
        self.keys.iter().position(|&own| own == key)
    }
}

/// Adds the keys of each dict within the first value that some operands of [`Core::MakeNested`] describe.
fn nested_keys(parts: &mut &[Value], constants: &Constants, found: &mut Vec<Vec<Value>>) {
    if parts.split_off_first() != Some(&Value::UNSET) {
        return;
    }
    let count = parts.split_off_first().and_then(|&count| constants.as_int(count)).unwrap_or(0);
    let mut keys = Vec::new();
    for _ in 0..count.max(!count) {
        keys.extend(if count < 0 { parts.split_off_first() } else { None });
        nested_keys(parts, constants, found);
    }
    found.push(keys);
}

impl Shapes {
    pub fn new(module: &Module, graph: &CallGraph, analyses: &Analyses) -> Self {
        let mut literals = Vec::new();
        for &id in &graph.order {
            for (block, data) in &module.functions[id].blocks {
                let mut found = Vec::new();
                for inst in &data.insts {
                    match inst.core() {
                        Some(Core::MakeDict) => found.push(inst.args.iter().copied().step_by(2).collect()),
                        Some(Core::MakeNested) => nested_keys(&mut &inst.args[..], &module.constants, &mut found),
                        _ => {}
                    }
                }
                let heat = graph.heat[id] + analyses.of(id).loops.depth[block];
                found.retain(|keys| (1..=shape::MOST_KEYS).contains(&keys.len()));
                literals.extend(found.into_iter().map(|keys| (heat, keys)));
            }
        }
        literals.sort_by_key(|&(heat, _)| Reverse(heat));
        let mut shapes = Self::default();
        for (_, keys) in literals {
            if shapes.all.len() < shape::MOST && !shapes.numbers.contains_key(&keys) {
                let Some(shape) = Shape::new(keys, &module.constants) else { continue };
                shapes.numbers.insert(shape.keys.clone(), shapes.all.len() as ShapeId + 1);
                shapes.all.push(shape);
            }
        }
        shapes
    }

    /// The shape of a literal with these keys, if it makes a record.
    pub fn with_keys(&self, keys: &[Value]) -> Option<ShapeId> {
        self.numbers.get(keys).copied()
    }

    pub fn get(&self, id: ShapeId) -> &Shape {
        &self.all[usize::from(id) - 1]
    }
}

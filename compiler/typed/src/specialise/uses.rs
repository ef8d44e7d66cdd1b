//! Where each value of a unit's source is made and used, for inline code that looks beyond one instruction.

use rustc_hash::FxHashMap;
use xppc_middle::infer::InstTypes;
use xppc_middle::ir::{Block, Inst, Value};

use super::source::Source;

pub struct Uses<'a> {
    source: Source<'a>,
    definitions: FxHashMap<Value, (Block, usize)>,
    /// The place of the instruction that is a value's one use in the unit. Any other use makes it `None`.
    only: FxHashMap<Value, Option<(Block, usize)>>,
}

impl<'a> Uses<'a> {
    pub fn new(source: Source<'a>) -> Self {
        let (mut definitions, mut only) = (FxHashMap::default(), FxHashMap::default());
        for &block in source.blocks {
            let data = &source.function.blocks[block];
            for (position, inst) in data.insts.iter().enumerate() {
                definitions.extend(inst.results.iter().map(|&result| (result, (block, position))));
                for &arg in &inst.args {
                    only.entry(arg).and_modify(|place| *place = None).or_insert(Some((block, position)));
                }
            }
            only.extend(data.terminator.uses().map(|value| (value, None)));
        }
        Self { source, definitions, only }
    }

    fn at(&self, (block, position): (Block, usize)) -> Option<(&'a Inst, &'a InstTypes)> {
        let types = self.source.includes(block).then(|| self.source.types(block))?.insts.get(position)?;
        Some((&self.source.function.blocks[block].insts[position], types))
    }

    /// The instruction of the unit that makes a value, if it is expected to run.
    pub fn made(&self, value: Value) -> Option<(&'a Inst, &'a InstTypes)> {
        self.at(*self.definitions.get(&value)?)
    }

    /// The one instruction of the unit that uses a value, if it is expected to run and the value is then dead.
    pub fn only(&self, value: Value) -> Option<(&'a Inst, &'a InstTypes)> {
        let (analysis, (block, position)) = (self.source.analysis, (*self.only.get(&value)?)?);
        let is_last = analysis.loops.nested && analysis.live.deaths(block, position).contains(&value);
        self.at((block, position)).filter(|_| is_last)
    }
}

//! Removes the bounds checks that ranges make needless.
//!
//! Assumes that no later pass moves a load, since an item's load is afterwards no longer tied to a check. Guarantees
//! that a check is gone if its index was compared with the length, is a constant below one that was checked, or starts
//! below the length and grows no faster. A length that is [provided](Op::Provided) just for a check becomes a guard and
//! the plain length, which is cheaper unless it could be worked out before a loop.
//!
//! ```text
//! bounds(2, v0); bounds(0, v0)    =>    bounds(2, v0)
//! ```

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use crate::analysis::{Cfg, Facts, Induction, Loop};
use crate::ir::{Block, Condition, Function, Index, Inst, Op, Terminator, Value};

struct Checks<'a> {
    cfg: &'a Cfg,
    facts: Facts<'a>,
    loops: Vec<Loop>,
    /// For each block of an innermost loop, that loop's position in `loops`.
    innermost: SecondaryMap<Block, Option<usize>>,
    /// For each length, the values that are below it from some block on.
    below: FxHashMap<Value, Vec<(Block, Value)>>,
    /// For each flag, the blocks from which a guard that this pass added has proved it.
    guarded: FxHashMap<Value, Vec<Block>>,
    /// The plain length that stands for each provided one, after its first check.
    lengths: SecondaryMap<Value, Option<Value>>,
    /// The index that stands for the result of each check that is gone.
    positions: SecondaryMap<Value, Option<Value>>,
}

pub fn run(function: &mut Function) {
    let cfg = Cfg::new(function);
    let (loops, mut innermost) =
        (cfg.loops().filter(|cycle| cycle.is_innermost).collect::<Vec<_>>(), SecondaryMap::new());
    for (number, cycle) in loops.iter().enumerate() {
        cycle.blocks.iter().for_each(|&block| innermost[block] = Some(number));
    }
    let (below, guarded, lengths, positions) = Default::default();
    let mut checks = Checks {
        cfg: &cfg,
        facts: Facts::of_whole(function, &cfg),
        loops,
        innermost,
        below,
        guarded,
        lengths,
        positions,
    };
    for &block in &cfg.order {
        let mut insts = Vec::new();
        for inst in std::mem::take(&mut function.blocks[block].insts) {
            if matches!(inst.op, Op::Bounds(_)) {
                checks.check(function, block, inst, &mut insts)
            } else {
                insts.push(inst)
            }
        }
        function.blocks[block].insts = insts;
        if let Terminator::Branch { condition, targets: [yes, _], .. } = function.blocks[block].terminator
            && let Some((Op::Compare(Condition::Lt), index, length)) = checks.facts.definition(condition)
        {
            checks.below.entry(length).or_default().push((yes, index));
        }
    }
    function.replace_uses(|value| checks.positions[value].unwrap_or(value));
}

impl Checks<'_> {
    /// Adds to `insts` what is left of a check.
    fn check(&mut self, function: &Function, block: Block, mut inst: Inst, insts: &mut Vec<Inst>) {
        let [index, bound] = [inst.args[0], inst.args[1]].map(|arg| self.positions[arg].unwrap_or(arg));
        if let Some((Op::Provided, flag, length)) = self.facts.definition(bound)
            && self.facts.home(bound) == Some(block)
        {
            let guarded = self.guarded.entry(flag).or_default();
            if !guarded.iter().any(|&from| self.cfg.dominates(from, block)) {
                guarded.push(block);
                insts.push(Inst { exit: inst.exit, ..Inst::new(Op::Guard, &[flag], None, inst.site) });
            }
            self.lengths[bound] = Some(length);
        }
        let length = self.lengths[bound].unwrap_or(bound);
        if inst.op == Op::Bounds(Index::Natural) && self.is_below(function, block, index, length) {
            self.positions[inst.result.expect("a check gives a position")] = Some(index);
        } else {
            self.below.entry(length).or_default().push((block, index));
            inst.args[1] = length;
            insts.push(inst);
        }
    }

    fn is_below(&self, function: &Function, block: Block, index: Value, length: Value) -> bool {
        let is_less = |other| function.as_int(index).is_some_and(|index| Some(index) <= function.as_int(other));
        let covers =
            |&(from, other): &(Block, Value)| (other == index || is_less(other)) && self.cfg.dominates(from, block);
        let induction = |value| Induction::of(function, &self.facts, &self.loops[self.innermost[block]?], value);
        let trails = |(index, length): (Induction, Induction)| {
            index.first.base == length.first.base
                && index.first.offset < length.first.offset
                && index.step <= length.step
        };
        self.below.get(&length).is_some_and(|known| known.iter().any(covers))
            || function.as_int(index).is_some_and(|index| Some(index) < function.as_int(length))
            || induction(index).zip(induction(length)).is_some_and(trails)
    }
}

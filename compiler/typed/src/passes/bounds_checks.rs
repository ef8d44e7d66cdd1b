//! Removes the bounds checks that a dominating check or branch has made needless.
//!
//! Assumes that no later pass moves a load, since an item's load is afterwards no longer tied to a check. Guarantees
//! that a check is gone if its index was compared with the length, or is a constant below one that was checked. A
//! length that is [provided](Op::Provided) just for a check becomes a guard and the plain length, which is cheaper
//! unless it could be worked out before a loop.
//!
//! ```text
//! bounds(2, v0); bounds(0, v0)    =>    bounds(2, v0)
//! ```

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use crate::analysis::{Cfg, Facts};
use crate::ir::{Block, Condition, Function, Index, Inst, Op, Terminator, Value};

pub fn run(function: &mut Function) {
    let cfg = Cfg::new(function);
    let (mut facts, mut replacements) = (Facts::new(&cfg), SecondaryMap::<Value, Option<Value>>::new());
    // For each length, the values that are below it from some block on.
    let mut below = FxHashMap::<Value, Vec<(Block, Value)>>::default();
    for &block in &cfg.order {
        let (mut insts, mut provided) = (Vec::new(), Vec::new());
        for mut inst in std::mem::take(&mut function.blocks[block].insts) {
            inst.args.iter_mut().for_each(|arg| *arg = replacements[*arg].unwrap_or(*arg));
            facts.pass(function, block, &inst);
            provided.extend(inst.result.filter(|_| inst.op == Op::Provided));
            if let (Op::Bounds(index), Some(position)) = (inst.op, inst.result) {
                if let Some((_, flag, length)) =
                    facts.definition(inst.args[1]).filter(|_| provided.contains(&inst.args[1]))
                {
                    if facts.truth(function, block, flag) != Some(true) {
                        let guard = Inst { exit: inst.exit, ..Inst::new(Op::Guard, &[flag], None, inst.site) };
                        facts.pass(function, block, &guard);
                        insts.push(guard);
                    }
                    replacements[inst.args[1]] = Some(length);
                    inst.args[1] = length;
                }
                let (wanted, known) = (inst.args[0], below.entry(inst.args[1]).or_default());
                let is_less =
                    |other| function.as_int(wanted).is_some_and(|wanted| Some(wanted) <= function.as_int(other));
                let covers =
                    |&(from, other): &(Block, Value)| (other == wanted || is_less(other)) && cfg.dominates(from, block);
                if index == Index::Natural && known.iter().any(covers) {
                    replacements[position] = Some(wanted);
                    continue;
                }
                known.push((block, wanted));
            }
            insts.push(inst);
        }
        function.blocks[block].insts = insts;
        if let Terminator::Branch { condition, targets: [yes, _], .. } = function.blocks[block].terminator
            && let Some((Op::Compare(Condition::Lt), index, length)) = facts.definition(condition)
        {
            below.entry(length).or_default().push((yes, index));
        }
    }
    let is_position = |value: Value| matches!(facts.definition(value), Some((Op::Bounds(_), ..)));
    function.replace_uses(|value| replacements[value].filter(|_| is_position(value)).unwrap_or(value));
}

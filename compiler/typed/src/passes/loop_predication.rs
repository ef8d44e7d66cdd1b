//! Lowers the limit of a loop that counts to what its lists allow, so that one test stands for all their bounds checks.
//!
//! Assumes that invariants have been moved out, and that the checkpoint before the loop's test still offers its exit.
//! Guarantees that a pass beyond the lowered limit is left to generic code. An item's load is afterwards no longer
//! tied to a check, so no later pass may move one.
//!
//! ```text
//! whl (i < n) { a[i] + b[i + 1] }    =>    stop = min(len a, len b - 1, n); whl (i < stop) { ... }
//! ```

use cranelift_entity::SecondaryMap;

use crate::analysis::{Cfg, Facts, Loop, Sum};
use crate::ir::{Arithmetic, Binary, Block, Builder, Condition, Form, Function, Index, Inst, Op, Terminator, Value};

/// Beyond any length.
const HUGE: i64 = 1 << 62;

/// The test that starts each pass of a loop: `counter < limit`, or `<=`.
struct Test {
    condition: Value,
    counter: Value,
    limit: Value,
    inclusive: bool,
    /// Where it goes on, and where it ends.
    targets: [Block; 2],
}

struct Predication<'a> {
    function: &'a mut Function,
    cfg: &'a Cfg,
    facts: Facts<'a>,
    replacements: SecondaryMap<Value, Option<Value>>,
}

pub fn run(function: &mut Function) {
    let cfg = Cfg::new(function);
    let facts = Facts::of_whole(function, &cfg);
    let mut predication = Predication { function, cfg: &cfg, facts, replacements: SecondaryMap::new() };
    cfg.loops().filter(|cycle| cycle.is_innermost).for_each(|cycle| _ = predication.lower(&cycle));
    let replacements = predication.replacements;
    function.replace_uses(|value| replacements[value].unwrap_or(value));
}

impl Predication<'_> {
    fn test(&self, cycle: &Loop) -> Option<Test> {
        let header = &self.function.blocks[cycle.header];
        let Terminator::Branch { condition, targets, .. } = header.terminator else { return None };
        let (counter, limit, inclusive) = match self.facts.definition(condition)? {
            (Op::Compare(less @ (Condition::Lt | Condition::Le)), a, b) => (a, b, less == Condition::Le),
            (Op::Compare(more @ (Condition::Gt | Condition::Ge)), a, b) => (b, a, more == Condition::Ge),
            _ => return None,
        };
        let counts = self.function.form(counter) == Form::Int && self.facts.is_from_outside(cycle, limit);
        let ends = cycle.contains(self.cfg, targets[0]) && !cycle.contains(self.cfg, targets[1]);
        (counts && ends).then_some(Test { condition, counter, limit, inclusive, targets })
    }

    /// What a value adds to the counter, if that is a small constant.
    fn offset(&self, counter: Value, value: Value) -> Option<i64> {
        let (counter, sum) = (Sum::of(self.function, &self.facts, counter), Sum::of(self.function, &self.facts, value));
        (sum.base == counter.base).then_some(sum.offset - counter.offset)
    }

    /// For a check of the counter against an invariant length: that length, and what the index adds.
    fn reach(&self, cycle: &Loop, counter: Value, inst: &Inst) -> Option<(Value, i64)> {
        let is_check = inst.op == Op::Bounds(Index::Natural) && self.facts.is_from_outside(cycle, inst.args[1]);
        is_check.then(|| Some((inst.args[1], self.offset(counter, inst.args[0])?)))?
    }

    fn lower(&mut self, cycle: &Loop) -> Option<()> {
        let (test, preheader) = (self.test(cycle)?, cycle.preheader?);
        let exit = self.function.blocks[cycle.header].offered_exit()?;
        let site = self.function.blocks[cycle.header].insts.last()?.site;
        let mut reaches = std::collections::BTreeMap::new();
        for &block in cycle.blocks[1..].iter().filter(|&&block| cycle.always_runs(self.cfg, block)) {
            for (length, offset) in
                self.function.blocks[block].insts.iter().filter_map(|it| self.reach(cycle, test.counter, it))
            {
                reaches.entry(length).and_modify(|most: &mut i64| *most = offset.max(*most)).or_insert(offset);
            }
        }
        if reaches.is_empty() {
            return None;
        }

        for &block in &cycle.blocks[1..] {
            let mut insts = std::mem::take(&mut self.function.blocks[block].insts);
            insts.retain_mut(|inst| {
                let is_covered = |(length, offset)| reaches.get(&length).is_some_and(|&most| offset <= most);
                let Some(result) = inst.result else { return true };
                if self.reach(cycle, test.counter, inst).is_some_and(is_covered) {
                    self.replacements[result] = Some(inst.args[0]);
                    return false;
                } else if matches!(inst.op, Op::Checked(Arithmetic::Add, _))
                    && inst.args[0] == test.counter
                    && self.offset(test.counter, result) >= Some(0)
                {
                    (inst.op, inst.exit) = (Op::Binary(Binary::Add), None);
                }
                true
            });
            self.function.blocks[block].insts = insts;
        }

        let (function, mut stop) = (&mut *self.function, test.limit);
        let mut code = Builder::at(function, preheader, site);
        if test.inclusive {
            let last = code.with(Binary::Min, stop, HUGE);
            stop = code.with(Binary::Add, last, 1);
        }
        for (length, offset) in reaches {
            let end = if offset == 0 { length } else { code.with(Binary::Add, length, -offset) };
            stop = code.binary(Binary::Min, stop, end);
        }
        code.block = cycle.header;
        let condition = code.compare(Condition::Lt, test.counter, stop);
        code.end(Terminator::Branch { condition, targets: test.targets, likely: 0 });

        let ended = function.new_value(Form::Flag);
        let guard = Inst { exit: Some(exit), ..Inst::new(Op::Guard, &[ended], None, site) };
        let first = [Inst::new(Op::Not, &[test.condition], Some(ended), site), guard];
        function.blocks[test.targets[1]].insts.splice(0..0, first);
        Some(())
    }
}

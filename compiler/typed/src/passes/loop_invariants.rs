//! Loop-invariant code motion, and the promotion of fields to registers, in innermost loops.
//!
//! Assumes that the checkpoint before a loop still offers its exit. Guarantees that what the
//! [analysis](Invariance) finds invariant runs once, before the loop. The exit of a check that moves resumes at the
//! loop's start. A promoted field is read before the loop, follows the loop's stores, and is read again on the way
//! back from a cold block that may have written it. Stores stay, so memory is always up to date.
//!
//! ```text
//! loop: v1 = load length(v0); store length(v0, v2)    =>    v3 = load length(v0)
//!                                                           loop(v1): store length(v0, v2); jump loop(v2)
//! ```

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use crate::analysis::{Cfg, Invariance, Loop};
use crate::ir::{Block, Builder, Condition, Exit, Form, Function, Index, Inst, Op, Regions, Value, Values};

type Replacements = SecondaryMap<Value, Option<Value>>;

pub fn run(function: &mut Function) {
    let (cfg, mut replacements) = (Cfg::new(function), Replacements::new());
    for cycle in cfg.loops().filter(|cycle| cycle.is_innermost) {
        let Some((preheader, exit)) =
            cycle.preheader.and_then(|block| Some((block, function.blocks[block].offered_exit()?)))
        else {
            continue;
        };
        // An earlier loop may have given a value two names, and two names are taken for two objects.
        for &block in &cycle.blocks {
            let args = function.blocks[block].insts.iter_mut().flat_map(|inst| &mut inst.args);
            args.for_each(|arg| *arg = replacements[*arg].unwrap_or(*arg));
        }
        let invariance = Invariance::new(function, &cfg, &cycle);
        hoist(function, &invariance, preheader, exit);
        rewrite(function, &cfg, &cycle, &invariance, preheader, &mut replacements);
    }
    function.replace_uses(|mut value| {
        while let Some(replacement) = replacements[value] {
            value = replacement;
        }
        value
    });
}

fn hoist(function: &mut Function, invariance: &Invariance, preheader: Block, exit: Exit) {
    let site = function.blocks[preheader].insts.last().expect("it ends with a checkpoint").site;
    let moved = |inst: &Inst| {
        // An index's sign may have followed from a branch that the check now comes before.
        let loses_sign = matches!(inst.op, Op::Bounds(_)) && !function.is_constant(inst.args[0]);
        let op = if loses_sign { Op::Bounds(Index::Unknown) } else { inst.op };
        Inst { op, exit: inst.exit.map(|_| exit), ..inst.clone() }
    };
    let insts: Vec<_> = invariance.invariant.iter().map(moved).collect();
    function.blocks[preheader].insts.extend(insts);
    let mut code = Builder::at(function, preheader, site);
    for &(a, b) in &invariance.distinct {
        let [a, b] = [a, b].map(|object| code.make(Op::Payload, &[object], Form::Int));
        let differ = code.compare(Condition::Ne, a, b);
        code.push(Op::Guard, &[differ], None, Some(exit));
    }
}

/// The promoted values at some point, and what cold blocks have written since they were worked out.
#[derive(Clone)]
struct Promoted {
    values: Vec<Value>,
    outdated: Regions,
}

impl Promoted {
    /// The values at the end of a block, where those that are missing or outdated are worked out.
    fn refreshed(&self, function: &mut Function, invariance: &Invariance, block: Block) -> Vec<Value> {
        let mut values: Vec<Value> = Vec::new();
        for (position, inst) in invariance.promoted.iter().enumerate() {
            let is_unchanged = |&arg: &Value| invariance.promotion(arg).is_none_or(|at| values[at] == self.values[at]);
            let is_current =
                |_: &_| !inst.effects(function).reads.meets(self.outdated) && inst.args.iter().all(is_unchanged);
            let value = self.values.get(position).copied().filter(is_current).unwrap_or_else(|| {
                let args: Values =
                    inst.args.iter().map(|&arg| invariance.promotion(arg).map_or(arg, |at| values[at])).collect();
                let form = function.form(inst.result.expect("only a value is promoted"));
                Builder::at(function, block, inst.site).make(inst.op, &args, form)
            });
            values.push(value);
        }
        values
    }
}

/// Takes the covered instructions out of a loop, and carries the promoted values through it.
fn rewrite(
    function: &mut Function,
    cfg: &Cfg,
    cycle: &Loop,
    invariance: &Invariance,
    preheader: Block,
    replacements: &mut Replacements,
) {
    let initial = Promoted { values: Vec::new(), outdated: Regions::ALL }.refreshed(function, invariance, preheader);
    let params: Vec<_> = initial.iter().map(|&value| function.new_param(cycle.header, function.form(value))).collect();
    function.pass(preheader, initial);
    let (mut ends, mut covered) = (FxHashMap::<Block, Promoted>::default(), invariance.covered.iter().peekable());
    for &block in &cycle.blocks {
        let mut current = match block == cycle.header {
            true => Promoted { values: params.clone(), outdated: Regions::NONE },
            false => join(function, cfg, invariance, block, &ends),
        };
        for (position, inst) in std::mem::take(&mut function.blocks[block].insts).into_iter().enumerate() {
            if covered.next_if_eq(&&(block, position)).is_some() {
                let Some(result) = inst.result else { continue };
                let new = invariance.promotion(result).map_or(invariance.first(result), |at| current.values[at]);
                replacements[result] = (new != result).then_some(new);
                continue;
            } else if function.blocks[block].cold {
                current.outdated |= inst.effects(function).writes;
            } else if let Op::Store(field) = inst.op {
                let object = [invariance.first(inst.args[0])];
                let stored =
                    invariance.promoted.iter().position(|load| load.op == Op::Load(field) && load.args[..] == object);
                stored.into_iter().for_each(|at| current.values[at] = inst.args[1]);
            }
            function.blocks[block].insts.push(inst);
        }
        ends.insert(block, current);
    }
    for &latch in &cycle.latches {
        let values = ends[&latch].refreshed(function, invariance, latch);
        function.pass(latch, values);
    }
}

/// The promoted values at the start of a block, with a parameter for each that differs between the ways in. Only in a
/// cold block can they be outdated.
fn join(
    function: &mut Function,
    cfg: &Cfg,
    invariance: &Invariance,
    block: Block,
    ends: &FxHashMap<Block, Promoted>,
) -> Promoted {
    let (preds, is_cold, mut outdated) = (&cfg.preds[block], function.blocks[block].cold, Regions::NONE);
    let mut incoming = Vec::new();
    for (&pred, end) in preds.iter().map(|pred| (pred, &ends[pred])) {
        if is_cold || end.outdated == Regions::NONE {
            outdated |= end.outdated;
            incoming.push(end.values.clone());
        } else {
            incoming.push(end.refreshed(function, invariance, pred));
        }
    }
    let mut values = incoming[0].clone();
    for (at, value) in
        values.iter_mut().enumerate().filter(|(at, _)| incoming.iter().any(|it| it[*at] != incoming[0][*at]))
    {
        *value = function.new_param(block, function.form(*value));
        preds.iter().zip(&incoming).for_each(|(&pred, values)| function.pass(pred, [values[at]]));
    }
    Promoted { values, outdated }
}

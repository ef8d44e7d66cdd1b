//! Loop-invariant code motion, and the promotion of fields to registers, in innermost loops.
//!
//! Assumes that the checkpoint before a loop still offers its exit. Guarantees that what the
//! [analysis](Invariance) finds invariant runs once, before the loop. A check moves only if every pass makes it, and
//! then leaves for the loop's start. A promoted field is read before the loop, follows the loop's stores, and is read
//! again on the way back from a cold block that writes anything. Stores stay, so memory is always up to date.
//!
//! ```text
//! loop: v1 = load length(v0); store length(v0, v2)    =>    v3 = load length(v0)
//!                                                           loop(v1): store length(v0, v2); jump loop(v2)
//! ```

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;

use crate::analysis::{Cfg, Invariance, Loop};
use crate::ir::{Block, Condition, Exit, Form, Function, Index, Inst, Op, Regions, Terminator, Value, Values};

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
    let mut insts: Vec<_> = invariance.invariant.iter().map(moved).collect();
    for &(a, b) in &invariance.distinct {
        let (words, differ) = ([a, b].map(|_| function.new_value(Form::Int)), function.new_value(Form::Flag));
        insts.extend(
            [a, b].into_iter().zip(words).map(|(object, word)| Inst::new(Op::Payload, &[object], Some(word), site)),
        );
        insts.push(Inst::new(Op::Compare(Condition::Ne), &words, Some(differ), site));
        insts.push(Inst { exit: Some(exit), ..Inst::new(Op::Guard, &[differ], None, site) });
    }
    function.blocks[preheader].insts.append(&mut insts);
}

/// Works out every promoted value at the end of a block.
fn evaluate(function: &mut Function, invariance: &Invariance, block: Block) -> Vec<Value> {
    let mut values: Vec<Value> = Vec::new();
    for inst in &invariance.promoted {
        let args: Values =
            inst.args.iter().map(|&arg| invariance.promotion(arg).map_or(arg, |at| values[at])).collect();
        let result = function.new_value(function.form(inst.result.expect("only a value is promoted")));
        function.blocks[block].insts.push(Inst::new(inst.op, &args, Some(result), inst.site));
        values.push(result);
    }
    values
}

/// The promoted values at the end of a block, or none if a cold block has written to memory since they were read.
type Current = Option<Vec<Value>>;

/// Takes the covered instructions out of a loop, and carries the promoted values through it.
fn rewrite(
    function: &mut Function,
    cfg: &Cfg,
    cycle: &Loop,
    invariance: &Invariance,
    preheader: Block,
    replacements: &mut Replacements,
) {
    let initial = evaluate(function, invariance, preheader);
    let params: Vec<_> = initial.iter().map(|&value| function.new_param(cycle.header, function.form(value))).collect();
    pass(function, preheader, initial);
    let (mut ends, mut covered) = (FxHashMap::<Block, Current>::default(), invariance.covered.iter().peekable());
    for &block in &cycle.blocks {
        let mut current =
            if block == cycle.header { Some(params.clone()) } else { join(function, cfg, invariance, block, &ends) };
        let is_cold = function.blocks[block].cold;
        for (position, inst) in std::mem::take(&mut function.blocks[block].insts).into_iter().enumerate() {
            if covered.next_if_eq(&&(block, position)).is_some() {
                let Some(result) = inst.result else { continue };
                let promoted = invariance.promotion(result).zip(current.as_ref()).map(|(at, values)| values[at]);
                replacements[result] = Some(promoted.unwrap_or(invariance.first(result))).filter(|&new| new != result);
                continue;
            } else if is_cold && inst.effects(function).writes != Regions::NONE {
                current = None;
            } else if let (Op::Store(field), Some(values)) = (inst.op, &mut current) {
                let object = [invariance.first(inst.args[0])];
                let stored =
                    invariance.promoted.iter().position(|load| load.op == Op::Load(field) && load.args[..] == object);
                stored.into_iter().for_each(|at| values[at] = inst.args[1]);
            }
            function.blocks[block].insts.push(inst);
        }
        ends.insert(block, current);
    }
    for &latch in &cycle.latches {
        let values = ends[&latch].clone().unwrap_or_else(|| evaluate(function, invariance, latch));
        pass(function, latch, values);
    }
}

/// The promoted values at the start of a block, with a parameter for each that differs between the ways in.
fn join(
    function: &mut Function,
    cfg: &Cfg,
    invariance: &Invariance,
    block: Block,
    ends: &FxHashMap<Block, Current>,
) -> Current {
    let preds = &cfg.preds[block];
    if function.blocks[block].cold && preds.iter().any(|pred| ends[pred].is_none()) {
        return None;
    }
    let at_end = |&pred: &Block| ends[&pred].clone().unwrap_or_else(|| evaluate(function, invariance, pred));
    let incoming: Vec<_> = preds.iter().map(at_end).collect();
    let mut values = incoming[0].clone();
    for (at, value) in
        values.iter_mut().enumerate().filter(|(at, _)| incoming.iter().any(|it| it[*at] != incoming[0][*at]))
    {
        *value = function.new_param(block, function.form(*value));
        preds.iter().zip(&incoming).for_each(|(&pred, values)| pass(function, pred, [values[at]]));
    }
    Some(values)
}

/// Adds arguments to the jump that ends a block.
fn pass(function: &mut Function, block: Block, values: impl IntoIterator<Item = Value>) {
    let Terminator::Jump(_, args) = &mut function.blocks[block].terminator else {
        unreachable!("only jumps lead to a join")
    };
    args.extend(values);
}

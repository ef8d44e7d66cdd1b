//! Removes what nothing needs: instructions, parameters and checkpoints.
//!
//! Assumes that no later pass moves a guard, since it withdraws the exits that checkpoints offer. Guarantees that every
//! remaining value is used by something that has an effect, checks, or leaves the function.

use cranelift_entity::{EntitySet, SecondaryMap};

use crate::analysis::Cfg;
use crate::ir::{Block, ENTRY, Function, Inst, Mobility, Op, Terminator, Value};

#[derive(Clone, Copy)]
enum Definition {
    Param(Block, usize),
    Result(Block, usize),
}

fn must_stay(function: &Function, inst: &Inst) -> bool {
    matches!(inst.effects(function).mobility, Mobility::Checks | Mobility::Fixed)
}

pub fn run(function: &mut Function) {
    let cfg = Cfg::new(function);
    let (mut exits, mut named) = (EntitySet::new(), EntitySet::new());
    for &block in &cfg.order {
        let checkpoints = function.blocks[block].insts.iter_mut().filter(|inst| matches!(inst.op, Op::Checkpoint(_)));
        checkpoints.for_each(|inst| inst.exit = None);
        function.blocks[block].exits().for_each(|exit| _ = exits.insert(exit));
    }
    let (mut definitions, mut pending) = (SecondaryMap::<Value, Option<Definition>>::new(), Vec::new());
    for exit in exits.iter() {
        pending.extend(function.needs(exit));
        function.exits[exit].checkpoint.into_iter().for_each(|checkpoint| _ = named.insert(checkpoint));
    }
    for &block in &cfg.order {
        let data = &function.blocks[block];
        data.params.iter().enumerate().for_each(|(at, &param)| definitions[param] = Some(Definition::Param(block, at)));
        for (position, inst) in data.insts.iter().enumerate() {
            inst.result.into_iter().for_each(|result| definitions[result] = Some(Definition::Result(block, position)));
            pending.extend(inst.args.iter().filter(|_| must_stay(function, inst)));
        }
        pending.extend(data.terminator.args().iter().filter(|_| !matches!(data.terminator, Terminator::Jump(..))));
    }
    pending.extend(&function.blocks[ENTRY].params);

    let mut live = EntitySet::new();
    while let Some(value) = pending.pop() {
        match definitions[value].filter(|_| live.insert(value)) {
            Some(Definition::Result(block, position)) => pending.extend(&function.blocks[block].insts[position].args),
            Some(Definition::Param(block, position)) => {
                pending.extend(cfg.preds[block].iter().map(|&pred| function.blocks[pred].terminator.args()[position]));
            }
            None => {}
        }
    }

    for &block in &cfg.order {
        let mut data = std::mem::take(&mut function.blocks[block]);
        data.insts.retain(|inst| match inst.op {
            Op::Checkpoint(checkpoint) => named.contains(checkpoint),
            _ => inst.result.is_some_and(|result| live.contains(result)) || must_stay(function, inst),
        });
        if let Terminator::Jump(to, args) = &mut data.terminator {
            let mut params = if *to == block { &data.params } else { &function.blocks[*to].params }.iter();
            args.retain(|_| params.next().is_some_and(|&param| live.contains(param)));
        }
        function.blocks[block] = data;
    }
    cfg.order.iter().for_each(|&block| function.blocks[block].params.retain(|&param| live.contains(param)));
}

//! The rules of blocks, edges and definitions.

use cranelift_entity::SecondaryMap;

use super::{Verdict, ensure};
use crate::analysis::Cfg;
use crate::ir::{Block, ENTRY, Exit, Function, Mobility, Op, Terminator, Value};

pub fn verify(function: &Function, cfg: &Cfg) -> Verdict {
    let mut homes = SecondaryMap::<Value, Option<Block>>::new();
    for &block in &cfg.order {
        let data = &function.blocks[block];
        // A definition that dominates a use has been seen before it.
        let are_defined = |homes: &SecondaryMap<Value, Option<Block>>, args: &[Value], exit: Option<Exit>| {
            let counted =
                exit.iter().flat_map(|&exit| &function.exits[exit].counts).flat_map(|inst| inst.args.iter().copied());
            let mut used =
                args.iter().copied().chain(exit.iter().flat_map(|&exit| function.needs(exit))).chain(counted);
            used.all(|value| function.is_constant(value) || homes[value].is_some_and(|home| cfg.dominates(home, block)))
        };
        for &param in &data.params {
            ensure(homes[param].replace(block).is_none(), (block, 0), "a value is defined twice")?;
        }
        for (position, inst) in data.insts.iter().enumerate() {
            let at = (block, position);
            ensure(are_defined(&homes, &inst.args, inst.exit), at, "a value is used where it may not be defined")?;
            ensure(
                inst.result.is_none_or(|result| homes[result].replace(block).is_none()),
                at,
                "a value is defined twice",
            )?;
            let checks = matches!(inst.op, Op::Admit { .. } | Op::StoreNumber { .. })
                || (!inst.args.is_empty() && inst.effects(function).mobility == Mobility::Checks);
            let is_right = inst.exit.is_some() == checks || matches!(inst.op, Op::Checkpoint(_));
            ensure(is_right, at, "an instruction lacks its side exit, or has one that it cannot take")?;
        }
        let (at, last) = ((block, data.insts.len()), &data.terminator);
        ensure(are_defined(&homes, last.args(), last.exit()), at, "a value is used where it may not be defined")?;
        ensure(!last.targets().contains(&ENTRY), at, "an edge leads to the entry")?;
        match last {
            Terminator::Jump(to, args) => {
                let params = &function.blocks[*to].params;
                let fit = args.iter().zip(params).all(|(&arg, &param)| function.form(arg).fits(function.form(param)));
                ensure(args.len() == params.len() && fit, at, "a jump has the wrong arguments")?;
            }
            Terminator::Branch { targets, .. } => {
                let is_own = |&to: &Block| cfg.preds[to].len() == 1 && function.blocks[to].params.is_empty();
                ensure(targets.iter().all(is_own), at, "a branch leads straight to a join")?;
            }
            _ => {}
        }
    }
    Ok(())
}

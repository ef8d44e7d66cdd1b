//! Quiet loops: those in which nothing can free an object, so that every value in them can be borrowed.
//!
//! A walk along a linked list is one. Its nodes stay alive because the first does, so the loop is made to *keep* each
//! object that it is given, until it ends.

use std::collections::BTreeSet;

use cranelift_entity::EntitySet;
use xppc_middle::ir::Site;

use crate::analysis::{Cfg, Loop, References};
use crate::ir::{Block, Function, Gives, Inst, Op, Terminator, Value};

fn is_quiet(function: &Function, references: &References, cycle: &Loop) -> bool {
    let is_root = |value: Value| references.root(value) == Some(value);
    cycle.blocks.iter().flat_map(|&block| &function.blocks[block].insts).all(|inst| {
        let effects = inst.effects(function);
        let takes = inst.args[effects.takes].iter().any(|&arg| references.root(arg).is_some());
        !(effects.frees || takes || (effects.gives == Gives::Owned && inst.result.is_some_and(is_root)))
    })
}

/// The roots from outside a loop that its blocks are passed, if it has one way in.
fn given(function: &Function, cfg: &Cfg, references: &References, cycle: &Loop) -> Option<BTreeSet<Value>> {
    let blocks = || cycle.blocks.iter().map(|&block| &function.blocks[block]);
    if blocks().flat_map(|data| &data.params).all(|&param| references.root(param).is_none()) {
        return Some(BTreeSet::new());
    }
    let jumps = blocks().chain([&function.blocks[cycle.preheader?]]).filter_map(|data| match &data.terminator {
        Terminator::Jump(to, args) if cycle.contains(cfg, *to) => Some(args),
        _ => None,
    });
    let mut roots: BTreeSet<_> = jumps.flatten().filter_map(|&arg| references.root(arg)).collect();
    let own = blocks().flat_map(|data| data.params.iter().copied().chain(data.insts.iter().filter_map(|it| it.result)));
    own.for_each(|value| _ = roots.remove(&value));
    Some(roots)
}

/// Gives the blocks of all the quiet loops, and has each keep what it is given.
pub fn prepare(function: &mut Function, cfg: &Cfg, references: &References, site: Site) -> EntitySet<Block> {
    let mut quiet = EntitySet::new();
    for cycle in cfg.loops() {
        if !quiet.contains(cycle.header)
            && is_quiet(function, references, &cycle)
            && let Some(roots) = given(function, cfg, references, &cycle)
        {
            cycle.blocks.iter().for_each(|&block| _ = quiet.insert(block));
            let header = &mut function.blocks[cycle.header].insts;
            let site = header.first().map_or(site, |inst| inst.site);
            header.splice(0..0, roots.into_iter().map(|root| Inst::new(Op::Keep, &[root], None, site)));
        }
    }
    quiet
}

//! Drops the checks that a spilled local is set, where every path has set it.
//!
//! The simplifier does this for the locals in values. A check that stayed between a call and its return would keep that
//! from being a tail call. Those in loops stay, since they narrow the types there.
//!
//! Assumes a function that is not yet in SSA form, in which only a removal or the runtime unsets a variable.

use std::collections::BTreeSet;

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;
use xppc_abi::{Core, Flags};

use crate::bits::Bits;
use crate::ir::{Cfg, ENTRY, Function, Inst, Local, Op, Value};

/// The most locals that are followed, times the function's blocks.
const BUDGET: usize = 1 << 28;

pub fn drop_checks(function: &mut Function, spilled: &[Local]) {
    let spilled = &spilled[..spilled.len().min(BUDGET / function.blocks.len())];
    let mut bits = SecondaryMap::<Local, Option<usize>>::new();
    spilled.iter().enumerate().for_each(|(bit, &local)| bits[local] = Some(bit));
    let from_tables = function.insts().filter(|inst| inst.op == Op::Hint).map(|inst| inst.results[0]);
    let doubtful: FxHashSet<_> = from_tables.chain([Value::UNSET]).collect();
    let step = |inst: &Inst, unset: &mut Bits| match inst.op {
        Op::Set(local) if let Some(bit) = bits[local] => unset.set(bit, doubtful.contains(&inst.args[0])),
        _ if inst.has(Flags::SCOPES) => unset.fill(),
        _ => {}
    };

    let cfg = Cfg::new(function);
    let mut on_entry = SecondaryMap::with_default(Bits::new(spilled.len()));
    on_entry[ENTRY].fill();
    let (mut pending, mut next) = (BTreeSet::from_iter(0..cfg.order.len()), 0);
    while let Some(&rank) = pending.range(next..).next().or(pending.first()) {
        pending.remove(&rank);
        let (data, mut unset) = (&function.blocks[cfg.order[rank]], on_entry[cfg.order[rank]].clone());
        data.insts.iter().for_each(|inst| step(inst, &mut unset));
        pending.extend(
            data.terminator.edges().iter().filter(|edge| on_entry[edge.to].add(&unset)).map(|edge| cfg.rank(edge.to)),
        );
        next = rank;
    }

    let (depth, mut known) = (cfg.loops().depth, FxHashSet::default());
    for &block in cfg.order.iter().filter(|&&block| depth[block] == 0) {
        let (data, unset, mut keeps_last) = (&mut function.blocks[block], &mut on_entry[block], true);
        data.insts.retain(|inst| {
            if let Op::Get(local) = inst.op
                && bits[local].is_some_and(|bit| !unset.get(bit))
            {
                known.insert(inst.results[0]);
            }
            step(inst, unset);
            keeps_last = inst.core() != Some(Core::Require) || !known.contains(&inst.args[0]);
            keeps_last
        });
        if !keeps_last {
            data.drop_check();
        }
    }
}

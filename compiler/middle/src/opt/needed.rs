//! Where something may yet read what a global has in memory.
//!
//! Assumes that the globals are promoted. Guarantees that no read is missed, whether by the function, its callees, its
//! callers, a handler or the runtime. A global that is not followed is always needed.

use std::collections::{BTreeMap, BTreeSet};

use cranelift_entity::SecondaryMap;
use xppc_abi::Dynamic;

use super::touched::Touched;
use crate::bits::Bits;
use crate::ir::{Block, Cfg, Const, ENTRY, FuncId, Global, Inst, Module, Op, Terminator, Value};

/// The most globals that are followed, times the function's size.
const BUDGET: usize = 1 << 27;
/// The most of them that are not the function's own, since each call is asked about each.
const MOST_SHARED: usize = 256;

pub struct Needed<'a> {
    module: &'a Module,
    touched: &'a Touched,
    id: FuncId,
    bits: BTreeMap<Global, usize>,
    /// Those that are not the function's own.
    shared: Vec<Global>,
    none: Bits,
    on_return: Bits,
    on_raise: Bits,
    on_entry: SecondaryMap<Block, Bits>,
}

impl<'a> Needed<'a> {
    /// With `guarded`, a caller may catch an error.
    pub fn new(
        module: &'a Module,
        touched: &'a Touched,
        id: FuncId,
        guarded: bool,
        cfg: &Cfg,
        globals: impl Iterator<Item = Global>,
    ) -> Self {
        let (mut own, mut shared): (Vec<_>, Vec<_>) =
            BTreeSet::from_iter(globals).into_iter().partition(|&global| Touched::is_own(module, id, global));
        // Between a `Take` and a `Put` the memory of one of these has a value that it does not own.
        let moved = |inst: &Inst| if let Op::Take(global) | Op::Put(global) = inst.op { Some(global) } else { None };
        let promoted: BTreeSet<_> = module.functions[id].insts().filter_map(moved).collect();
        shared.retain(|global| !promoted.contains(global));
        own.truncate(BUDGET / module.functions[id].size());
        shared.truncate(MOST_SHARED);
        let bits: BTreeMap<_, _> = shared.iter().chain(&own).copied().zip(0..).collect();
        let none = Bits::new(bits.len());
        let mut on_return = none.clone();
        (0..shared.len()).for_each(|bit| on_return.set(bit, true));
        let on_raise = if guarded { on_return.clone() } else { none.clone() };
        let on_entry = SecondaryMap::with_default(none.clone());
        let mut needed = Self { module, touched, id, bits, shared, none, on_return, on_raise, on_entry };
        let mut pending: BTreeSet<_> = (0..cfg.order.len()).collect();
        let mut next = 0;
        // Each sweep goes from the last block to the first.
        while let Some(&rank) = pending.range(..next).next_back().or(pending.last()) {
            pending.remove(&rank);
            let block = cfg.order[rank];
            let set = needed.visit(block, |_, _, _| {});
            if set != needed.on_entry[block] {
                needed.on_entry[block] = set;
                pending.extend(cfg.preds[block].iter().map(|&pred| cfg.rank(pred)));
            }
            next = rank;
        }
        needed
    }

    pub fn among(&self, set: &Bits, global: Global) -> bool {
        self.bits.get(&global).is_none_or(|&bit| set.get(bit))
    }

    /// Goes through a block from its end, and gives what is needed at its start. `each` gets each position, what is
    /// needed before the instruction there if it succeeds, and what is needed after it if it fails.
    pub fn visit(&self, block: Block, mut each: impl FnMut(usize, &Bits, &Bits)) -> Bits {
        let data = &self.module.functions[self.id].blocks[block];
        let (mut set, mut handler) = (self.none.clone(), None);
        match &data.terminator {
            Terminator::Return(_) | Terminator::TailCall(_) => _ = set.add(&self.on_return),
            Terminator::Raise => _ = set.add(&self.on_raise),
            Terminator::Check([next, failed]) => {
                set.add(&self.on_entry[next.to]);
                handler = Some(&self.on_entry[failed.to]);
            }
            terminator => terminator.edges().iter().for_each(|edge| _ = set.add(&self.on_entry[edge.to])),
        }
        for (position, inst) in data.insts.iter().enumerate().rev() {
            let on_failure = handler.take().unwrap_or(if inst.can_fail() { &self.on_raise } else { &self.none });
            self.step_back(inst, &mut set);
            each(position, &set, on_failure);
            set.add(on_failure);
        }
        set
    }

    /// For each block, the globals that may hold something somewhere in it. One that a loop has taken holds nothing.
    pub fn filled(&self, cfg: &Cfg) -> SecondaryMap<Block, Bits> {
        let (mut on_entry, mut within) =
            (SecondaryMap::with_default(self.none.clone()), SecondaryMap::with_default(self.none.clone()));
        on_entry[ENTRY].fill();
        let (mut pending, mut next) = (BTreeSet::from_iter(0..cfg.order.len()), 0);
        while let Some(&rank) = pending.range(next..).next().or(pending.first()) {
            pending.remove(&rank);
            let block = cfg.order[rank];
            let (data, mut set) = (&self.module.functions[self.id].blocks[block], on_entry[block].clone());
            within[block].add(&set);
            for inst in &data.insts {
                match inst.op {
                    Op::Store(global) | Op::Put(global) if let Some(&bit) = self.bits.get(&global) => {
                        set.set(bit, inst.op == Op::Store(global) || inst.args[0] != Value::UNSET);
                        within[block].set(bit, true);
                    }
                    _ if inst.reflects => {
                        set.fill();
                        within[block].fill();
                    }
                    _ => {}
                }
            }
            let grown = data.terminator.edges().iter().filter(|edge| on_entry[edge.to].add(&set));
            pending.extend(grown.map(|edge| cfg.rank(edge.to)));
            next = rank;
        }
        within
    }

    fn step_back(&self, inst: &Inst, set: &mut Bits) {
        let mut mark = |global, is_needed| {
            if let Some(bit) = self.bits.get(&global) {
                set.set(*bit, is_needed);
            }
        };
        let constants = &self.module.constants;
        match inst.op {
            Op::Load(global) | Op::Take(global) => mark(global, true),
            Op::Store(global) | Op::Put(global) => mark(global, false),
            op if op == Op::Prim(Dynamic::ClearVariables.into())
                && let Some(&Const::Address(first)) = constants.get(inst.args[0])
                && let Some(count) = constants.as_int(inst.args[1]) =>
            {
                let end = Global::from_u32(first.as_u32() + count as u32);
                self.bits.range(first..end).for_each(|(&global, _)| mark(global, false));
            }
            _ if inst.reflects => set.fill(),
            _ if Touched::reaches_out(self.module, inst) => {
                let seen =
                    self.shared.iter().filter(|&&global| self.touched.by(self.module, self.id, inst, global, true));
                seen.for_each(|&global| mark(global, true));
            }
            _ => {}
        }
    }
}

//! Which values stand for references, and where each is live.
//!
//! Boxing or unboxing an object gives another name for the same reference. The value that first had it is their
//! *root*, and a root is live while any of its names is.

use cranelift_entity::{EntitySet, SecondaryMap};

use super::cfg::Cfg;
use crate::ir::{Block, Exit, Function, Gives, Inst, Op, Value};

pub struct References {
    roots: SecondaryMap<Value, Option<Value>>,
    residents: EntitySet<Value>,
}

impl References {
    pub fn new(function: &Function, cfg: &Cfg) -> Self {
        let (mut roots, mut residents) = (SecondaryMap::<Value, Option<Value>>::new(), EntitySet::new());
        let is_counted = |value: &Value| function.form(*value).may_be_counted();
        for data in cfg.order.iter().map(|&block| &function.blocks[block]) {
            data.params.iter().copied().filter(is_counted).for_each(|param| roots[param] = Some(param));
            for (inst, result) in data.insts.iter().filter_map(|inst| Some((inst, inst.result.filter(is_counted)?))) {
                let gives = inst.effects(function).gives;
                roots[result] = if gives == Gives::Alias { roots[inst.args[0]] } else { Some(result) };
                if gives == Gives::Resident {
                    residents.insert(result);
                }
            }
        }
        Self { roots, residents }
    }

    /// None for a constant, and for a value that is never counted.
    pub fn root(&self, value: Value) -> Option<Value> {
        self.roots[value]
    }

    /// Whether the frame keeps a root alive.
    pub fn is_resident(&self, root: Value) -> bool {
        self.residents.contains(root)
    }

    /// The roots that must be alive for some operands and an exit.
    pub fn used(&self, function: &Function, args: &[Value], exit: Option<Exit>) -> impl Iterator<Item = Value> {
        let needed = exit.into_iter().flat_map(|exit| function.needs(exit));
        args.iter().copied().chain(needed).filter_map(|value| self.roots[value])
    }

    pub fn used_by(&self, function: &Function, inst: &Inst) -> impl Iterator<Item = Value> {
        // What is adopted comes with its own reference, whatever became of the operand's.
        self.used(function, if inst.op == Op::Adopt { &[] } else { &inst.args }, inst.exit)
    }

    /// For each block, the roots that are live on entry, other than its parameters, in order.
    pub fn live_in(&self, function: &Function, cfg: &Cfg) -> SecondaryMap<Block, Vec<Value>> {
        let (mut homes, mut uses) = (SecondaryMap::<Value, Option<Block>>::new(), Vec::new());
        for &block in &cfg.order {
            let data = &function.blocks[block];
            let results = data.insts.iter().filter_map(|inst| inst.result);
            data.params.iter().copied().chain(results).for_each(|value| homes[value] = Some(block));
            let last = self.used(function, data.terminator.args(), data.terminator.exit());
            let used = data.insts.iter().flat_map(|inst| self.used_by(function, inst)).chain(last);
            uses.extend(used.filter(|&root| homes[root] != Some(block)).map(|root| (root, block)));
        }
        uses.sort_unstable();
        let (mut live, mut pending) = (SecondaryMap::<Block, Vec<Value>>::new(), Vec::new());
        for (root, block) in uses {
            pending.push(block);
            while let Some(block) = pending.pop() {
                if homes[root] != Some(block) && live[block].last() != Some(&root) {
                    live[block].push(root);
                    pending.extend(&cfg.preds[block]);
                }
            }
        }
        live
    }
}

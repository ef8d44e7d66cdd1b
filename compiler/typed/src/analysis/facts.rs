//! What the branches and guards that dominate a point have proved: which flags hold, and what kinds values have.
//!
//! It is gathered in a walk over the blocks in order, and answers for the place that the walk has reached, or for
//! the end of an earlier block.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use xppc_abi::Kinds;

use super::cfg::{Cfg, Loop};
use crate::ir::{Block, Function, Inst, Op, Terminator, Value};

type Proofs<T> = FxHashMap<Value, SmallVec<[(Block, T); 2]>>;

pub struct Facts<'a> {
    cfg: &'a Cfg,
    /// The operation that made each value, with its first and last operands.
    definitions: SecondaryMap<Value, Option<(Op, Value, Value)>>,
    homes: SecondaryMap<Value, Option<Block>>,
    truths: Proofs<bool>,
    kinds: Proofs<Kinds>,
}

impl<'a> Facts<'a> {
    pub fn new(cfg: &'a Cfg) -> Self {
        Self {
            cfg,
            definitions: SecondaryMap::new(),
            homes: SecondaryMap::new(),
            truths: Proofs::default(),
            kinds: Proofs::default(),
        }
    }

    /// The facts once every block has been walked.
    pub fn of_whole(function: &Function, cfg: &'a Cfg) -> Self {
        let mut facts = Self::new(cfg);
        for &block in &cfg.order {
            facts.enter(function, block);
            function.blocks[block].insts.iter().for_each(|inst| facts.pass(function, block, inst));
        }
        facts
    }

    /// Learns from the branch that leads to a block.
    pub fn enter(&mut self, function: &Function, block: Block) {
        function.blocks[block].params.iter().for_each(|&param| self.homes[param] = Some(block));
        if let [pred] = self.cfg.preds[block][..]
            && let Terminator::Branch { condition, targets, .. } = function.blocks[pred].terminator
        {
            self.assume(block, condition, block == targets[0]);
        }
    }

    /// Learns from an instruction that has not taken its exit.
    pub fn pass(&mut self, function: &Function, block: Block, inst: &Inst) {
        if let (Some(result), Some(&first), Some(&last)) = (inst.result, inst.args.first(), inst.args.last()) {
            self.definitions[result] = Some((inst.op, first, last));
        }
        inst.result.into_iter().for_each(|result| self.homes[result] = Some(block));
        match (inst.op, inst.result) {
            (Op::Guard, _) => self.assume(block, inst.args[0], true),
            (Op::Check, Some(result)) => self.narrow(block, inst.args[0], function.form(result).kinds()),
            _ => {}
        }
    }

    fn assume(&mut self, block: Block, flag: Value, truth: bool) {
        self.truths.entry(flag).or_default().push((block, truth));
        match self.definitions[flag] {
            Some((Op::Not, opposite, _)) => self.assume(block, opposite, !truth),
            Some((op @ (Op::Both | Op::Either), a, b)) if truth == (op == Op::Both) => {
                self.assume(block, a, truth);
                self.assume(block, b, truth);
            }
            Some((Op::Is(kinds), value, _)) => self.narrow(block, value, if truth { kinds } else { Kinds(!kinds.0) }),
            _ => {}
        }
    }

    fn narrow(&mut self, block: Block, value: Value, kinds: Kinds) {
        self.kinds.entry(self.original(value)).or_default().push((block, kinds));
    }

    /// The value that this is another form of, or itself.
    pub fn original(&self, mut value: Value) -> Value {
        while let Some((Op::Box | Op::Unbox | Op::Check, from, _)) = self.definitions[value] {
            value = from;
        }
        value
    }

    /// The operation that made a value, with its first and last operands.
    pub fn definition(&self, value: Value) -> Option<(Op, Value, Value)> {
        self.definitions[value]
    }

    /// The block that defines a value.
    pub fn home(&self, value: Value) -> Option<Block> {
        self.homes[value]
    }

    pub fn is_from_outside(&self, cycle: &Loop, value: Value) -> bool {
        self.homes[value].is_none_or(|home| !cycle.contains(self.cfg, home))
    }

    fn proved<T: Copy>(&self, proofs: Option<&[(Block, T)]>, block: Block) -> impl Iterator<Item = T> {
        proofs.into_iter().flatten().filter(move |(from, _)| self.cfg.dominates(*from, block)).map(|&(_, fact)| fact)
    }

    pub fn truth(&self, function: &Function, block: Block, flag: Value) -> Option<bool> {
        function.as_flag(flag).or_else(|| self.proved(self.truths.get(&flag).map(|all| &all[..]), block).next())
    }

    /// The kinds that a value can have.
    pub fn kinds(&self, function: &Function, block: Block, value: Value) -> Kinds {
        let original = self.original(value);
        let stated = function.form(value).kinds() & function.form(original).kinds();
        self.proved(self.kinds.get(&original).map(|all| &all[..]), block).fold(stated, |a, b| a & b)
    }
}

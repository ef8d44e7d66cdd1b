//! What the branches and guards that dominate a point have proved: which flags hold, and what kinds values have.
//!
//! It is gathered in a walk over the blocks in order, and answers for the place that the walk has reached, or for
//! the end of an earlier block.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use xppc_abi::Kinds;

use super::cfg::Cfg;
use crate::ir::{Block, Function, Inst, Op, Terminator, Value};

type Proofs<T> = FxHashMap<Value, SmallVec<[(Block, T); 2]>>;

pub struct Facts<'a> {
    cfg: &'a Cfg,
    /// The operation that made each value, with its first and last operands.
    definitions: SecondaryMap<Value, Option<(Op, Value, Value)>>,
    truths: Proofs<bool>,
    kinds: Proofs<Kinds>,
}

impl<'a> Facts<'a> {
    pub fn new(cfg: &'a Cfg) -> Self {
        Self { cfg, definitions: SecondaryMap::new(), truths: Proofs::default(), kinds: Proofs::default() }
    }

    /// Learns from the branch that leads to a block.
    pub fn enter(&mut self, function: &Function, block: Block) {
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
    fn original(&self, mut value: Value) -> Value {
        while let Some((Op::Box | Op::Unbox | Op::Check, from, _)) = self.definitions[value] {
            value = from;
        }
        value
    }

    /// The operation that made a value, with its first and last operands.
    pub fn definition(&self, value: Value) -> Option<(Op, Value, Value)> {
        self.definitions[value]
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

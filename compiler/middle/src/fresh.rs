//! What a container holds when it is stored straight after it is made.
//!
//! Assumes SSA form. Guarantees that, at the store, the stored value reaches nothing but new containers, to which
//! nothing else refers, and what the values that [`Fresh::older_parts`] gives reach.
//!
//! ```text
//! v2 = make_list(); v3 = make_dict("key", v1, "kids", v2); push(v0, v3)        v1
//! ```

use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use xppc_abi::Core;

use crate::ir::{Block, Cfg, Function, Inst, Value};

/// How many instructions before a store are looked at.
const FARTHEST: usize = 48;

pub struct Fresh<'f> {
    function: &'f Function,
    cfg: Cfg,
}

impl<'f> Fresh<'f> {
    pub fn new(function: &'f Function) -> Self {
        Self { function, cfg: Cfg::new(function) }
    }

    /// For the instruction at a position, which stores its last operand: that value or, if it is new, its parts.
    pub fn older_parts(&self, mut block: Block, position: usize) -> SmallVec<[Value; 4]> {
        let store = &self.function.blocks[block].insts[position];
        let mut parts: SmallVec<_> = store.args.last().copied().into_iter().collect();
        // How often each value is used from the instruction that is being looked at to the store.
        let mut uses = FxHashMap::<Value, usize>::default();
        let (mut insts, mut left) = (&self.function.blocks[block].insts[..=position], FARTHEST);
        loop {
            for inst in insts.iter().rev().take(left) {
                let made =
                    parts.iter().position(|part| is_literal(inst) && *part == inst.results[0] && uses[part] == 1);
                if let Some(made) = made {
                    parts.swap_remove(made);
                    parts.extend(inst.args.iter().copied().filter(|arg| !arg.is_constant()));
                }
                inst.args.iter().for_each(|&arg| *uses.entry(arg).or_default() += 1);
            }
            left = left.saturating_sub(insts.len() + 1);
            let (&[pred], 1..) = (self.cfg.preds[block].as_slice(), left) else { return parts };
            let data = &self.function.blocks[pred];
            data.terminator.uses().for_each(|value| *uses.entry(value).or_default() += 1);
            (block, insts) = (pred, &data.insts);
        }
    }
}

fn is_literal(inst: &Inst) -> bool {
    matches!(inst.core(), Some(Core::MakeList | Core::MakeDict))
}

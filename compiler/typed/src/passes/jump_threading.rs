//! Branches where a condition is worked out, rather than passing it to a join that only tests it.
//!
//! Assumes that dead code is gone. Guarantees that no block does nothing but branch on its one parameter.
//!
//! ```text
//! b1: jump b3(v1)    b2: jump b3(false)    b3(v2): if v2 then b4 else b5    =>    b1: if v1 then b4 else b5    b2: jump b5
//! ```

use cranelift_entity::SecondaryMap;

use crate::analysis::Cfg;
use crate::ir::{Block, Function, Terminator, Value};

/// How many empty blocks may lie between the join and the branch.
const MOST_BETWEEN: usize = 4;

pub fn run(function: &mut Function) {
    let cfg = Cfg::new(function);
    let mut uses = SecondaryMap::<Value, u32>::new();
    for data in cfg.order.iter().map(|&block| &function.blocks[block]) {
        let operands = data.insts.iter().flat_map(|inst| &inst.args).chain(data.terminator.args()).copied();
        operands.chain(data.exits().flat_map(|exit| function.needs(exit))).for_each(|value| uses[value] += 1);
    }
    // From the end, so that a join which is given a branch here can pass that on in turn.
    for &join in cfg.order[1..].iter().rev().filter(|&&join| !cfg.is_header(join)) {
        let [flag] = function.blocks[join].params[..] else { continue };
        let Some((targets, likely)) = branch_after(function, &cfg, join, flag).filter(|_| uses[flag] == 1) else {
            continue;
        };
        for &pred in &cfg.preds[join] {
            let (condition, cold) = (function.blocks[pred].terminator.args()[0], function.blocks[pred].cold);
            function.blocks[pred].terminator = match function.as_flag(condition) {
                Some(truth) => Terminator::Jump(targets[usize::from(!truth)], Vec::new()),
                None => {
                    let targets = targets.map(|target| {
                        let edge = function.new_block(cold || function.blocks[target].cold);
                        function.blocks[edge].terminator = Terminator::Jump(target, Vec::new());
                        edge
                    });
                    Terminator::Branch { condition, targets, likely }
                }
            };
        }
    }
}

/// The targets of the branch on a join's flag, and the likely one, if nothing happens before it.
fn branch_after(function: &Function, cfg: &Cfg, join: Block, flag: Value) -> Option<([Block; 2], usize)> {
    let next = |&block: &Block| match &function.blocks[block].terminator {
        Terminator::Jump(to, args) if args.is_empty() && cfg.preds[*to].len() == 1 => Some(*to),
        _ => None,
    };
    let blocks = std::iter::successors(Some(join), next).take(MOST_BETWEEN + 1).map(|block| &function.blocks[block]);
    blocks.take_while(|data| data.insts.is_empty()).find_map(|data| match data.terminator {
        Terminator::Branch { condition, targets, likely } if condition == flag => Some((targets, likely)),
        _ => None,
    })
}

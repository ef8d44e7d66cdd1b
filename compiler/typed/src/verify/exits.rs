//! The rule that no side exit repeats an effect.
//!
//! An *epoch* is a stretch of code with nothing observable in it. A new one starts after each effect, at each loop's
//! header, and where different ones meet. An exit must be taken in the epoch of its checkpoint.

use cranelift_entity::SecondaryMap;

use super::{Verdict, ensure};
use crate::analysis::Cfg;
use crate::ir::{Block, Checkpoint, Function, Op};

pub fn verify(function: &Function, cfg: &Cfg) -> Verdict {
    let mut checkpoints = SecondaryMap::<Checkpoint, Option<(Block, usize)>>::new();
    let (mut ends, mut latest) = (SecondaryMap::<Block, usize>::new(), 0);
    for &block in &cfg.order {
        latest += 1;
        let mut incoming = cfg.preds[block].iter().map(|&pred| ends[pred]);
        let shared = incoming.next().filter(|&first| !cfg.is_header(block) && incoming.all(|other| other == first));
        let (data, mut epoch) = (&function.blocks[block], shared.unwrap_or(latest));
        for position in 0..=data.insts.len() {
            let inst = data.insts.get(position);
            if let Some(Op::Checkpoint(checkpoint)) = inst.map(|inst| inst.op) {
                checkpoints[checkpoint] = Some((block, epoch));
            }
            let exit = inst.map_or(data.terminator.exit(), |inst| inst.exit).map(|exit| &function.exits[exit]);
            if let Some(exit) = exit.filter(|exit| inst.is_some() || exit.checkpoint.is_some()) {
                let reached =
                    exit.checkpoint.and_then(|it| checkpoints[it]).filter(|&(home, _)| cfg.dominates(home, block));
                ensure(reached.is_some(), (block, position), "a side exit's checkpoint is not on every path to it")?;
                ensure(
                    reached.is_some_and(|(_, then)| then == epoch),
                    (block, position),
                    "a side exit repeats an effect",
                )?;
            }
            if inst.is_some_and(|inst| inst.effects(function).is_observable) {
                latest += 1;
                epoch = latest;
            }
        }
        ends[block] = epoch;
    }
    Ok(())
}

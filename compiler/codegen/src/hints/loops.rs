//! What the register allocator should be told of typed code's innermost loops.

use std::collections::BTreeSet;

use cranelift_entity::SecondaryMap;
use xppc_typed::Cfg;
use xppc_typed::ir::{Block, Function, Inst, Op, Search, Value};

#[derive(Clone, Default)]
pub struct BlockHints {
    /// Whether the code around it calls out anyway, so that one more call costs its registers nothing.
    pub calls_out: bool,
    /// For a block that runs often in an innermost loop: the block before that loop.
    pub preheader: Option<Block>,
    /// For that block: the values of which a nested loop gets its own copies. The allocator would otherwise rank them
    /// with the outer loops' values, which are as long-lived.
    pub copied: Vec<Value>,
}

pub fn hints(function: &Function, cfg: &Cfg) -> SecondaryMap<Block, BlockHints> {
    let warm =
        |blocks: &[Block]| -> Vec<Block> { blocks.iter().copied().filter(|&it| !function.blocks[it].cold).collect() };
    let any =
        |blocks: &[Block], test: fn(&Inst) -> bool| blocks.iter().flat_map(|&it| &function.blocks[it].insts).any(test);
    let calls = |inst: &Inst| {
        matches!(
            inst.op,
            Op::Call(_) | Op::Runtime { .. } | Op::Find(Search::Hash) | Op::Digits | Op::NewRecord(_) | Op::NewList(_)
        )
    };
    let (mut hints, mut homes) =
        (SecondaryMap::<Block, BlockHints>::new(), SecondaryMap::<Value, Option<Block>>::new());
    let calls_out = any(&warm(&cfg.order), calls);
    for &block in &cfg.order {
        let data = &function.blocks[block];
        hints[block].calls_out = calls_out && !data.cold;
        data.params
            .iter()
            .copied()
            .chain(data.insts.iter().filter_map(|inst| inst.result))
            .for_each(|it| homes[it] = Some(block));
    }
    let mut is_nested = SecondaryMap::<Block, bool>::new();
    for cycle in cfg.loops() {
        if !cycle.is_innermost {
            cycle.blocks.iter().for_each(|&block| is_nested[block] = true);
            continue;
        }
        let blocks = warm(&cycle.blocks);
        let calls_out = any(&blocks, calls);
        blocks
            .iter()
            .for_each(|&block| hints[block] = BlockHints { calls_out, preheader: cycle.preheader, copied: Vec::new() });
        // Around a call of a section they are spilled anyway.
        let wants_copies = is_nested[cycle.header] && !any(&blocks, |inst| matches!(inst.op, Op::Call(_)));
        if let Some(preheader) = cycle.preheader.filter(|_| wants_copies) {
            let used = blocks.iter().flat_map(|&block| &function.blocks[block].insts).flat_map(|inst| &inst.args);
            let is_older = |value: &&Value| homes[**value].is_some_and(|home| cfg.rank(home) < cfg.rank(preheader));
            hints[preheader].copied = used.filter(is_older).copied().collect::<BTreeSet<_>>().into_iter().collect();
        }
    }
    hints
}

//! Keeps apart the paths on which a value is a new object and those on which it is a constant, if a test is about to
//! part them again. The object can then stay virtual, as when an inlined section returns a pair or null.
//!
//! Assumes simplified SSA form, and leaves locals. Guarantees that it adds only a few instructions for each such test.
//!
//! ```text
//! jump b1(v0); ... jump b1(null)            jump b1(v0); ... jump b3()
//! b1(v1): if v1 then b2() else b3()    =>   b1(v1): if v1 then b2() else b3()
//! ```

use std::collections::BTreeMap;

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashSet;
use xppc_abi::Core;

use super::duplicate;
use super::objects::Layout;
use crate::ir::{Block, BlockData, Cfg, FuncId, Module, Terminator, Value};

/// The most instructions in a block that is copied.
const LONGEST: usize = 3;

/// Says whether anything changed. Without `is_hot` that is only in loops.
pub fn run(module: &mut Module, id: FuncId, is_hot: bool) -> bool {
    let function = &mut module.functions[id];
    let made = function.insts().filter(|inst| Layout::made_by(inst, &module.constants).is_some());
    let made: FxHashSet<_> = made.map(|inst| inst.results[0]).collect();
    if made.is_empty() {
        return false;
    }
    let cfg = Cfg::new(function);
    let (depth, mut inputs) = (cfg.loops().depth, SecondaryMap::<Block, Vec<&[Value]>>::new());
    function.blocks.values().flat_map(|data| data.terminator.edges()).for_each(|edge| inputs[edge.to].push(&edge.args));
    let mixed = |&block: &Block| {
        let position = tested_param(&function.blocks[block])?;
        let inputs = || inputs[block].iter().map(|args| args[position]);
        let is_mixed = inputs().any(Value::is_constant) && inputs().any(|input| made.contains(&input));
        (is_mixed && (is_hot || depth[block] > 0) && !cfg.is_header(block)).then_some((block, position))
    };
    let tests: BTreeMap<_, _> = cfg.order.iter().filter_map(mixed).collect();
    if tests.is_empty() {
        return false;
    }
    duplicate::isolate(function, &mut tests.keys().map(|&block| vec![block]).collect::<Vec<_>>());
    let copies: BTreeMap<_, _> =
        tests.keys().map(|&block| (block, duplicate::copy(function, &[block])[&block])).collect();
    for edge in function.blocks.values_mut().flat_map(|data| data.terminator.edges_mut()) {
        if tests.get(&edge.to).is_some_and(|&position| edge.args[position].is_constant()) {
            edge.to = copies[&edge.to];
        }
    }
    true
}

/// The position of the parameter whose kind or truth a short block branches on.
fn tested_param(data: &BlockData) -> Option<usize> {
    use Core::*;
    let (Terminator::Branch(test, _), ..=LONGEST) = (&data.terminator, data.insts.len()) else { return None };
    let inst = data.insts.iter().find(|inst| inst.results.contains(test))?;
    let is_test = matches!(inst.core()?, IsKind | Truth | Not | Eq | Ne | Same)
        && inst.args[1..].iter().all(|arg| arg.is_constant());
    data.params.iter().position(|&param| is_test && param == inst.args[0])
}

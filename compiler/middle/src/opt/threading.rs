//! Jump threading: a path that gives a parameter a constant gets its own copy of a test of that, which then folds.
//! When an inlined section returns something or null, the two no longer meet. So a number needs no tag, and a new
//! object stays virtual.
//!
//! Assumes simplified SSA form, and leaves locals. Guarantees that it adds only a few instructions for each such test.
//!
//! ```text
//! jump b1(v0); ... jump b1(null)            jump b1(v0); ... jump b3()
//! b1(v1): if v1 then b2() else b3()    =>   b1(v1): if v1 then b2() else b3()
//! ```

use std::collections::BTreeMap;

use cranelift_entity::SecondaryMap;
use xppc_abi::Core;

use super::duplicate;
use crate::ir::{Block, BlockData, Cfg, Constants, FuncId, Inst, Module, Terminator, Value};

/// The most instructions in a block that is copied.
const LONGEST: usize = 3;

/// Says whether anything changed. Without `is_hot` that is only in loops.
pub fn run(module: &mut Module, id: FuncId, is_hot: bool) -> bool {
    let (function, constants) = (&mut module.functions[id], &module.constants);
    let mut inputs = SecondaryMap::<Block, Vec<&[Value]>>::new();
    function.blocks.values().flat_map(|data| data.terminator.edges()).for_each(|edge| inputs[edge.to].push(&edge.args));
    let decided = |(block, data)| {
        let (position, test) = tested_param(data)?;
        let constant = inputs[block].iter().map(|args| args[position]).find(|&arg| decides(arg, test, constants))?;
        Some((block, (position, constant)))
    };
    let mut tests: BTreeMap<_, _> = function.blocks.iter().filter_map(decided).collect();
    if tests.is_empty() {
        return false;
    }
    let cfg = Cfg::new(function);
    let depth = cfg.loops().depth;
    tests.retain(|&block, _| (is_hot || depth[block] > 0) && !cfg.is_header(block));
    if tests.is_empty() {
        return false;
    }
    duplicate::isolate(function, &mut tests.keys().map(|&block| vec![block]).collect::<Vec<_>>());
    let copies: BTreeMap<_, _> =
        tests.keys().map(|&block| (block, duplicate::copy(function, &[block])[&block])).collect();
    for edge in function.blocks.values_mut().flat_map(|data| data.terminator.edges_mut()) {
        if tests.get(&edge.to).is_some_and(|&(position, constant)| edge.args[position] == constant) {
            edge.to = copies[&edge.to];
        }
    }
    true
}

/// The position of the parameter that a short block branches on, and the instruction that tests it.
fn tested_param(data: &BlockData) -> Option<(usize, &Inst)> {
    let (Terminator::Branch(test, _), ..=LONGEST) = (&data.terminator, data.insts.len()) else { return None };
    let inst = data.insts.iter().find(|inst| inst.results.contains(test))?;
    Some((data.params.iter().position(|param| inst.args.first() == Some(param))?, inst))
}

/// Whether a test folds, given a value for its first argument.
fn decides(value: Value, test: &Inst, constants: &Constants) -> bool {
    use Core::*;
    let are_integers = || [value, test.args[1]].iter().all(|&arg| constants.as_int(arg).is_some());
    match test.core() {
        _ if !value.is_constant() => false,
        Some(IsKind | Truth | Not) => true,
        Some(Eq | Ne | Same) if test.args[1] == Value::NULL => true,
        Some(Eq | Ne | Same | Lt | Le | Gt | Ge) => are_integers(),
        _ => false,
    }
}

//! Folds the reads of a short list or dict that nothing changes, even if other reads need the object itself.
//!
//! Assumes simplified SSA form, and leaves SSA form. Guarantees that a search compares as the runtime would, in order.
//!
//! ```text
//! v1 = make_list(v0, 2); v2 = len(v1); v3 = index(v1, 0)    =>    v2 = 2; v3 = v0
//! v1 = make_list("+", "-"); v2 = contains(v1, v0)           =>    v2 = eq("+", v0) or eq("-", v0)
//! ```

use rustc_hash::FxHashMap;
use xppc_abi::Core;

use super::objects::{Access, Layout};
use crate::ir::{Block, BlockData, Cfg, Const, Edge, FuncId, Function, Inst, Module, Op, Terminator, Value, Values};

/// The most comparisons that stand for a search.
const MOST_COMPARED: usize = 6;

/// Says whether anything changed. Without `is_hot` that is only in loops.
pub fn fold(module: &mut Module, id: FuncId, is_hot: bool) -> bool {
    let objects = unchanging(module, id);
    if objects.is_empty() {
        return false;
    }
    let (function, constants) = (&mut module.functions[id], &mut module.constants);
    let (depth, mut folded, mut changed) = (Cfg::new(function).loops().depth, FxHashMap::default(), false);
    let blocks = function.blocks.iter().filter(|&(block, data)| !fails(data) && (is_hot || depth[block] > 0));
    for block in blocks.map(|(block, _)| block).collect::<Vec<_>>() {
        for position in (0..function.blocks[block].insts.len()).rev() {
            let inst = &function.blocks[block].insts[position];
            let Some((layout, fields)) = inst.args.first().and_then(|first| objects.get(first)) else { continue };
            // A search takes a NaN to be equal to itself.
            let is_plain = |&field: &Value| !matches!(constants.get(field), None | Some(Const::Float(_)));
            let value = match layout.access(inst, constants) {
                Some(Access::Get(field)) => fields[field],
                Some(Access::Known(constant)) => constants.intern(constant),
                _ if inst.core() == Some(Core::Contains)
                    && matches!(layout, Layout::List(1..=MOST_COMPARED))
                    && fields.iter().all(is_plain) =>
                {
                    compare_with_each(function, block, position, fields);
                    changed = true;
                    continue;
                }
                _ => continue,
            };
            folded.insert(inst.results[0], value);
            let (is_checked, data) = (function.handler(block, position).is_some(), &mut function.blocks[block]);
            data.insts.remove(position);
            if is_checked {
                data.drop_check();
            }
        }
    }
    function.substitute(&folded);
    changed || !folded.is_empty()
}

/// Whether a block ends in an error that leaves the function, so that no other sees what it does to an object.
fn fails(data: &BlockData) -> bool {
    matches!(data.terminator, Terminator::Raise | Terminator::Unreachable)
}

/// The new objects that are only looked at, other than in a block that fails, with their fields.
fn unchanging(module: &Module, id: FuncId) -> FxHashMap<Value, (Layout, Values)> {
    use Core::*;
    let (function, mut objects) = (&module.functions[id], FxHashMap::default());
    for data in function.blocks.values().filter(|data| !fails(data)) {
        for inst in &data.insts {
            let looks =
                matches!(inst.core(), Some(Len | IsKind | Truth | Not | Index | Lookup | Contains | Find | Slice));
            inst.args.iter().skip(usize::from(looks)).for_each(|arg| _ = objects.remove(arg));
            if let Some(layout) = Layout::made_by(inst, &module.constants) {
                objects.insert(inst.results[0], (layout.clone(), layout.fields(inst)));
            }
        }
        data.terminator.uses().for_each(|value| _ = objects.remove(&value));
    }
    objects
}

/// Replaces the search at a position. The instructions before it keep their positions.
fn compare_with_each(function: &mut Function, block: Block, position: usize, items: &[Value]) {
    let handler = function.handler(block, position).cloned();
    let data = &mut function.blocks[block];
    let (rest, search) = (data.insts.split_off(position + 1), data.insts.remove(position));
    let terminator = match handler {
        Some(_) => Terminator::Jump(data.terminator.edges()[0].clone()),
        None => std::mem::take(&mut data.terminator),
    };
    let after = function.blocks.push(BlockData { params: search.results.to_vec(), insts: rest, terminator });
    let answer = |truth| Edge { to: after, args: vec![truth] };
    let mut next = answer(Value::FALSE);
    for &item in items.iter().rev() {
        let is_equal = function.new_value();
        let mut terminator = Terminator::Branch(is_equal, [answer(Value::TRUE), next]);
        if let Some(handler) = &handler {
            let branch = function.blocks.push(BlockData { terminator, ..BlockData::default() });
            terminator = Terminator::Check([branch.into(), handler.clone()]);
        }
        let (op, args) = (Op::Prim(Core::Eq.into()), [item, search.args[1]][..].into());
        let insts = vec![Inst { op, args, results: [is_equal][..].into(), ..search.clone() }];
        next = function.blocks.push(BlockData { params: Vec::new(), insts, terminator }).into();
    }
    function.blocks[block].terminator = Terminator::Jump(next);
}

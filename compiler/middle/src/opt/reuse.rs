//! Reuses the result of a call of a function with no effects, where an earlier call had the same
//! arguments. Unrolling a branching recursion makes many such pairs.
//!
//! The earlier call may not have run, and only a number can be shared, so the later call stays
//! behind a test. Arguments match if they add the same constant to the same value, an integer.
//!
//! ```text
//! a = f(n - 1 - 2) ... b = f(n - 2 - 1)    =>    a = f(n - 1 - 2) ... b = a is a number ? a : f(n - 2 - 1)
//! ```

use rustc_hash::FxHashMap;
use xppc_abi::{Core, Flags, Kinds, Prim};

use super::ssa;
use crate::ir::{BlockData, Cfg, Constants, Edge, Exit, FuncId, Function, Inst, Module, Op, Value};

/// A value plus a constant.
type Sum = (Value, i64);

/// Whether a function that calls only itself does nothing but compute its result, with no loop.
fn is_pure(function: &Function, id: FuncId) -> bool {
    let has_no_effect = |inst: &Inst| match inst.op {
        Op::Prim(prim) => matches!(prim, Prim::Core(_)) && (!prim.has(Flags::EFFECT) || prim.has(Flags::DIVERGES)),
        op => op == Op::Call(id) || matches!(op, Op::Load(_)),
    };
    let cfg = Cfg::new(function);
    function.width == 1
        && function.insts().all(has_no_effect)
        && function.blocks.values().all(|data| !matches!(data.exit, Exit::Check(_) | Exit::TailCall(_)))
        && cfg.order.iter().all(|&block| !cfg.is_header(block))
}

fn as_sum(mut value: Value, definitions: &[Option<&Inst>], constants: &Constants) -> Sum {
    let mut total = 0;
    while let Some(Some(inst)) = definitions.get(value.as_u32() as usize) {
        let step = inst.args.get(1).and_then(|&step| i32::try_from(constants.as_int(step)?).ok());
        total += match (inst.core(), step) {
            (Some(Core::Add), Some(step)) => i64::from(step),
            (Some(Core::Sub), Some(step)) => -i64::from(step),
            _ => break,
        };
        value = inst.args[0];
    }
    (value, total)
}

pub fn run(module: &mut Module, id: FuncId) {
    // Arithmetic on a Python object can do anything.
    if module.has_python || !is_pure(&module.functions[id], id) {
        return;
    }
    let (function, constants) = (&mut module.functions[id], &mut module.constants);
    let mut groups = FxHashMap::<Vec<Sum>, Vec<_>>::default();
    let definitions = function.definitions();
    for (block, data) in &function.blocks {
        for (position, inst) in data.insts.iter().enumerate().filter(|(_, inst)| inst.op == Op::Call(id)) {
            let sums = inst.args.iter().map(|&arg| as_sum(arg, &definitions, constants)).collect();
            groups.entry(sums).or_default().push((block, position));
        }
    }
    let mut calls = Vec::new();
    let mut groups: Vec<_> = groups.into_iter().filter(|(_, group)| group.len() > 1).collect();
    groups.sort_unstable();
    for (sums, group) in groups {
        let args = |position: usize| group.iter().map(move |&(block, at)| (block, at, position));
        let differs = |position: &usize| {
            let mut values =
                args(*position).map(|(block, at, position)| function.blocks[block].insts[at].args[position]);
            values.next().is_some_and(|first| values.any(|other| other != first))
        };
        let bases: Vec<_> = (0..sums.len()).filter(differs).map(|position| sums[position].0).collect();
        let kept = function.new_local();
        calls.extend(group.iter().enumerate().map(|(order, &place)| (place, kept, order == 0, bases.clone())));
    }

    // From the last, so that the positions of the others hold.
    calls.sort_unstable_by_key(|call| std::cmp::Reverse(call.0));
    let [number, integer] = [Kinds::NUMBER | Kinds::BOOL, Kinds::INT].map(|kinds| constants.int(kinds.0.into()));
    for ((block, position), kept, is_first, bases) in calls {
        let mut call = function.blocks[block].insts[position].clone();
        let (site, result) = (call.site, call.results[0]);
        let keep = Inst::new(Op::Set(kept), &[result], &[], site);
        if is_first {
            function.blocks[block].insts.insert(position + 1, keep);
            continue;
        }
        let data = &mut function.blocks[block];
        let (mut insts, exit) = (data.insts.split_off(position), std::mem::take(&mut data.exit));
        insts[0] = keep;
        let after = function.blocks.push(BlockData { params: vec![result], insts, exit });
        let (earlier, fresh) = (function.new_value(), function.new_value());
        call.results[0] = fresh;
        let exit = Exit::Jump(Edge { to: after, args: vec![fresh] });
        let again = function.blocks.push(BlockData { params: Vec::new(), insts: vec![call], exit });

        function.blocks[block].insts.push(Inst::new(Op::Get(kept), &[], &[earlier], site));
        let mut current = block;
        for (value, kinds) in bases.into_iter().map(|base| (base, integer)).chain([(earlier, number)]) {
            let (fits, next) = (function.new_value(), function.new_block());
            function.blocks[current].insts.push(Inst::new(
                Op::Prim(Core::IsKind.into()),
                &[value, kinds],
                &[fits],
                site,
            ));
            function.blocks[current].exit = Exit::Branch(fits, [next.into(), again.into()]);
            current = next;
        }
        function.blocks[current].exit = Exit::Jump(Edge { to: after, args: vec![earlier] });
    }
    ssa::build(function);
}

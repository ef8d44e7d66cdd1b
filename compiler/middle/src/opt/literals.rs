//! Makes a constant list or dict literal once, when the program starts, if it stands in code that repeats.
//! Before that, a loop over a constant global can be given the literal itself.
//!
//! Assumes simplified SSA form, and leaves that. Guarantees that code which could change or keep any part of the value still gets
//! a new one each time, and that no long literal is left among the operands of code that repeats.
//!
//! ```text
//! loop: v1 = make_list(-1, 0, 1); v2 = index(v1, v0)    =>    loop: v1 = load (literal); ...
//! loop: v1 = make_list(1, 2, ..., 99); push(v1, v0)     =>    loop: v2 = load (literal); v1 = copy_nested(v2, 1); ...
//! ```

use rustc_hash::FxHashMap;
use xppc_abi::Core;

use super::graph::CallGraph;
use super::objects::Layout;
use super::scalars;
use super::simplify::Simplifier;
use crate::ir::{Block, Cfg, Constants, ENTRY, FuncId, Function, Global, GlobalData, Inst, LONG_LITERAL, Terminator};
use crate::ir::{BlockData, Module, Op, Role, Value, ValueMap};

/// The most levels of a literal that is made by several instructions, and shared.
const DEEPEST: i64 = 4;

fn is_maker(inst: &Inst) -> bool {
    matches!(inst.core(), Some(Core::MakeList | Core::MakeDict | Core::MakeNested))
}

fn is_literal(inst: &Inst) -> bool {
    is_maker(inst) && inst.args.iter().all(|arg| arg.is_constant())
}

/// How many levels of containers a literal has.
fn depth(literal: &Inst, constants: &Constants) -> i64 {
    fn of_next(parts: &mut &[Value], constants: &Constants) -> i64 {
        if parts.split_off_first() != Some(&Value::UNSET) {
            return 0;
        }
        let count = parts.split_off_first().and_then(|&count| constants.as_int(count)).unwrap_or(0);
        1 + (0..count.max(2 * !count)).map(|_| of_next(parts, constants)).max().unwrap_or(0)
    }
    if literal.core() == Some(Core::MakeNested) { of_next(&mut literal.args.as_slice(), constants) } else { 1 }
}

/// The blocks of a function that may run many times, if it has an instruction that is wanted.
fn repeating(module: &Module, graph: &CallGraph, id: FuncId, wanted: impl Fn(&Inst) -> bool) -> Vec<Block> {
    let function = &module.functions[id];
    if !function.insts().any(wanted) {
        return Vec::new();
    }
    let depth = Cfg::new(function).loops().depth;
    function.blocks.keys().filter(|&block| graph.is_hot(id) || depth[block] > 0).collect()
}

/// Has each long literal copied from an original. That comes before inlining, and leaves little to inline.
pub fn copy_long(module: &mut Module) {
    let (graph, mut originals) = (CallGraph::new(module), Originals::default());
    let is_long = |inst: &Inst| inst.args.len() >= LONG_LITERAL && is_literal(inst);
    for &id in &graph.order {
        for block in repeating(module, &graph, id, is_long) {
            for inst in std::mem::take(&mut module.functions[id].blocks[block].insts) {
                if !is_long(&inst) {
                    module.functions[id].blocks[block].insts.push(inst);
                    continue;
                }
                let depth = depth(&inst, &module.constants);
                let args = [module.functions[id].new_value(), module.constants.int(depth)];
                let copy = Inst::new(Op::Prim(Core::CopyNested.into()), &args, &inst.results, inst.site);
                let load = Inst::new(Op::Load(originals.add(module, vec![inst])), &[], &args[..1], copy.site);
                module.functions[id].blocks[block].insts.extend([load, copy]);
            }
        }
    }
    originals.make(module);
}

/// The instructions that make each constant literal, innermost first, and how many levels it has. A literal that
/// holds others counts only if nothing else uses those.
fn trees(function: &Function, constants: &Constants) -> FxHashMap<Value, (Vec<Inst>, i64)> {
    let (mut trees, uses) = (FxHashMap::<Value, (Vec<Inst>, i64)>::default(), use_counts(function));
    for inst in function.insts().filter(|inst| is_maker(inst) && inst.is_removable()) {
        let inner = || inst.args.iter().filter(|arg| !arg.is_constant());
        if inner().all(|arg| uses[*arg] == 1 && trees.get(arg).is_some_and(|(_, depth)| *depth < DEEPEST)) {
            let insts = inner().flat_map(|arg| &trees[arg].0).chain([inst]).cloned().collect();
            let depth = inner().map(|arg| trees[arg].1 + 1).max().unwrap_or_else(|| depth(inst, constants));
            trees.insert(inst.results[0], (insts, depth));
        }
    }
    trees
}

fn use_counts(function: &Function) -> ValueMap<usize> {
    let mut counts = ValueMap::new(function, 0);
    let uses = function.blocks.values().flat_map(BlockData::uses);
    uses.filter(|value| !value.is_constant()).for_each(|value| counts[value] += 1);
    counts
}

/// A tree's instructions with new results, which are values of `function`.
fn copy_tree(tree: &[Inst], function: &mut Function) -> Vec<Inst> {
    let renamed: FxHashMap<_, _> = tree.iter().map(|inst| (inst.results[0], function.new_value())).collect();
    let rename = |values: &[Value]| values.iter().map(|value| *renamed.get(value).unwrap_or(value)).collect();
    tree.iter().map(|inst| Inst { args: rename(&inst.args), results: rename(&inst.results), ..inst.clone() }).collect()
}

/// Has a loop over a global go through a literal, if the global only ever gets that short list and nothing changes it.
/// Then the loop can be unrolled. It still starts by asking the global for its items, which fails if that is unset.
pub fn expose(module: &mut Module, simplifier: &Simplifier) {
    let graph = CallGraph::new(module);
    let tables = constant_globals(module, &graph);
    for &id in graph.order.iter().filter(|_| !tables.is_empty()) {
        let blocks = repeating(module, &graph, id, |inst| inst.core() == Some(Core::Items));
        let (function, mut held) = (&mut module.functions[id], FxHashMap::default());
        for inst in function.insts() {
            let table = match inst.op {
                Op::Load(global) => tables.get(&global),
                _ if inst.core() == Some(Core::Settle) => held.get(&inst.args[0]).copied(),
                _ => None,
            };
            held.extend(table.map(|table| (inst.results[0], table)));
        }
        let mut literals = FxHashMap::default();
        for block in blocks {
            for position in (0..function.blocks[block].insts.len()).rev() {
                let inst = &function.blocks[block].insts[position];
                if inst.core() == Some(Core::Items)
                    && let Some(table) = held.get(&inst.args[0])
                {
                    let items = inst.results[0];
                    let copy = copy_tree(table, function);
                    literals.insert(items, copy[copy.len() - 1].results[0]);
                    function.insert_after(block, position, copy);
                }
            }
        }
        if !literals.is_empty() {
            function.substitute(&literals);
            simplifier.run(module, id);
            scalars::run(module, id, graph.is_hot(id), simplifier);
        }
    }
}

/// The globals that are either unset or one short constant list, with the instructions that make that.
fn constant_globals(module: &Module, graph: &CallGraph) -> FxHashMap<Global, Vec<Inst>> {
    let (mut stored, mut looked_at) = (FxHashMap::default(), FxHashMap::<Global, i64>::default());
    for function in graph.order.iter().map(|&id| &module.functions[id]) {
        let (trees, uses, levels) =
            (trees(function, &module.constants), use_counts(function), levels_looked_at(function));
        for inst in function.insts() {
            match inst.op {
                Op::Store(global) if inst.args[0] != Value::UNSET => {
                    let tree = trees.get(&inst.args[0]).filter(|_| uses[inst.args[0]] == 1);
                    stored.entry(global).and_modify(|tree| *tree = None).or_insert(tree.cloned());
                }
                Op::Load(global) => {
                    let least = looked_at.entry(global).or_insert(i64::MAX);
                    *least = levels[inst.results[0]].min(*least);
                }
                _ => {}
            }
        }
    }
    let constant = |(global, tree): (Global, Option<(Vec<Inst>, i64)>)| {
        let (GlobalData { bound, role, .. }, (insts, depth)) = (&module.globals[global], tree?);
        let is_short_list = matches!(Layout::made_by(insts.last()?, &module.constants), Some(Layout::List(_)))
            && insts.iter().map(|inst| inst.args.len()).sum::<usize>() < 2 * LONG_LITERAL;
        (!bound && *role == Role::Lasting && is_short_list && depth <= *looked_at.get(&global)?)
            .then_some((global, insts))
    };
    stored.into_iter().filter_map(constant).collect()
}

/// Uses an original itself wherever the value is only looked at.
pub fn share(module: &mut Module, simplifier: &Simplifier) {
    let (graph, mut originals) = (CallGraph::new(module), Originals::default());
    let is_copy = |inst: &Inst| inst.core() == Some(Core::CopyNested);
    for &id in &graph.order {
        let blocks = repeating(module, &graph, id, |inst| is_literal(inst) || is_copy(inst));
        if blocks.is_empty() {
            continue;
        }
        let (levels, mut changed) = (levels_looked_at(&module.functions[id]), false);
        let mut trees = trees(&module.functions[id], &module.constants);
        for block in blocks {
            let mut data = std::mem::take(&mut module.functions[id].blocks[block]);
            let mut replaced_last = false;
            for position in 0..data.insts.len() {
                let inst = &data.insts[position];
                let is_within = |depth| depth <= levels[inst.results[0]];
                let original = match data.insts[..position].last() {
                    Some(Inst { op: Op::Load(global), results, .. }) if is_copy(inst) && results[0] == inst.args[0] => {
                        module.constants.as_int(inst.args[1]).is_some_and(is_within).then_some(*global)
                    }
                    _ => {
                        let tree = inst.results.first().and_then(|result| trees.remove(result));
                        tree.filter(|&(_, depth)| is_within(depth)).map(|(insts, _)| originals.add(module, insts))
                    }
                };
                replaced_last = original.is_some();
                if let Some(global) = original {
                    (data.insts[position], changed) =
                        (Inst::new(Op::Load(global), &[], &inst.results, inst.site), true);
                }
            }
            if replaced_last {
                data.drop_check();
            }
            module.functions[id].blocks[block] = data;
        }
        if changed {
            simplifier.run(module, id);
        }
    }
    originals.make(module);
}

/// For each value, how many levels of it are only looked at: 0 if it could be changed or kept, 1 if its items could.
fn levels_looked_at(function: &Function) -> ValueMap<i64> {
    let mut levels = ValueMap::new(function, i64::MAX);
    let uses = function.blocks.values().flat_map(|data| data.terminator.uses());
    uses.filter(|value| !value.is_constant()).for_each(|value| levels[value] = 0);
    // Backwards, so that the uses of a result come before its definition.
    for inst in function.blocks.values().rev().flat_map(|data| data.insts.iter().rev()) {
        for (position, &arg) in inst.args.iter().enumerate().filter(|(_, arg)| !arg.is_constant()) {
            let allowed = match (inst.core(), position) {
                (Some(Core::Len | Core::IsKind | Core::Truth | Core::IsUnset | Core::Require), 0) => i64::MAX,
                (Some(Core::Index | Core::Lookup), 0) => levels[inst.results[0]].saturating_add(1),
                // A comparison can hand an item to a Python object.
                (Some(Core::Contains | Core::Find), 0) | (Some(Core::Extend), 1) => 1,
                (Some(Core::Items | Core::Settle), 0) => levels[inst.results[0]],
                _ => 0,
            };
            levels[arg] = levels[arg].min(allowed);
        }
    }
    levels
}

/// Each literal that the root is to make, and where it is to keep that.
#[derive(Default)]
pub struct Originals(Vec<(Global, Vec<Inst>)>);

impl Originals {
    pub fn add(&mut self, module: &mut Module, literal: Vec<Inst>) -> Global {
        let global = module.globals.push(GlobalData { name: "(literal)".into(), bound: false, role: Role::Lasting });
        self.0.push((global, literal));
        global
    }

    pub fn make(self, module: &mut Module) {
        let root = &mut module.functions[module.root];
        let (mut first, mut last) = (Vec::new(), Vec::new());
        for (global, tree) in self.0 {
            first.extend(copy_tree(&tree, root));
            last.extend(module.releases_at_exit.then(|| Inst::new(Op::Store(global), &[Value::UNSET], &[], root.site)));
            first.push(Inst::new(Op::Store(global), &first[first.len() - 1].results, &[], root.site));
        }
        root.blocks[ENTRY].insts.splice(0..0, first);
        let ends = root.blocks.values_mut().filter(|data| matches!(data.terminator, Terminator::Return(_)));
        ends.for_each(|data| data.insts.extend(last.clone()));
    }
}

//! Has a function that always returns a new object of one layout return its fields, if some caller only reads them.
//! Each caller makes the object instead, and there it can stay virtual.
//!
//! Assumes simplified SSA form, and leaves that. Guarantees that tail calls, and the functions that the runtime calls,
//! stay as they are.
//!
//! ```text
//! return(make_list(v0, v1)) ... v2 = call f()    =>    return(v0, v1) ... v3, v4 = call f(); v2 = make_list(v3, v4)
//! ```

use std::collections::BTreeMap;

use rustc_hash::FxHashSet;
use xppc_abi::Core;

use super::escape::{Calls, Escapes};
use super::expand::calls;
use super::graph::CallGraph;
use super::objects::Layout;
use super::scalars;
use super::simplify::Simplifier;
use crate::ir::{FuncId, Function, Module, Op, Terminator, Value, Values};

const MOST_FIELDS: usize = 6;
/// The most results that a function gets.
const MOST_RESULTS: usize = 10;
/// How often the functions of one recursion are looked at again, before all are left as they are.
const MOST_ROUNDS: usize = 4;

/// The layout of each result that is taken apart, by its function and position.
#[derive(Default)]
struct Fresh(BTreeMap<(FuncId, usize), Layout>);

impl Calls for Fresh {
    fn makes(&self, callee: FuncId, position: usize) -> Option<Layout> {
        self.0.get(&(callee, position)).cloned()
    }
}

pub fn run(module: &mut Module, simplifier: &Simplifier) {
    let graph = CallGraph::new(module);
    let (wanted, mut fresh) = (wanted(module, &graph), Fresh::default());
    for members in &graph.groups {
        let results =
            members.iter().flat_map(|&id| (0..module.functions[id].given).map(move |position| (id, position)));
        settle(module, &results.filter(|result| wanted.contains(result)).collect::<Vec<_>>(), &mut fresh);
    }
    let mut changed = Vec::new();
    for &id in graph.order.iter().filter(|_| !fresh.0.is_empty()) {
        if split_returns(module, id, &fresh) | split_calls(&mut module.functions[id], &fresh) {
            changed.push(id);
        }
    }
    for id in changed {
        simplifier.run(module, id);
        scalars::run(module, id, graph.is_hot(id), simplifier);
    }
}

/// The results of hot functions that a caller reads and neither stores nor passes on, or returns as such a result.
fn wanted(module: &Module, graph: &CallGraph) -> FxHashSet<(FuncId, usize)> {
    let mut fixed: FxHashSet<_> = module.call_section.into_iter().collect();
    let (mut pending, mut returned) = (Vec::new(), BTreeMap::<(FuncId, usize), Vec<_>>::new());
    for &id in &graph.order {
        let function = &module.functions[id];
        let (mut read, mut kept, mut returns) = (FxHashSet::default(), FxHashSet::<Value>::default(), BTreeMap::new());
        for data in function.blocks.values() {
            fixed.extend(data.terminator.tail_callee().into_iter().flat_map(|callee| [id, callee]));
            if let Terminator::Return(values) = &data.terminator {
                returns.extend(values.iter().enumerate().map(|(position, &value)| (value, position)));
            }
            for inst in &data.insts {
                match inst.core() {
                    Some(Core::Index | Core::Lookup) if inst.args[1].is_constant() => _ = read.insert(inst.args[0]),
                    Some(Core::SetIndex) if inst.args[1].is_constant() => _ = kept.insert(inst.args[2]),
                    Some(Core::Len | Core::Truth | Core::IsKind) => {}
                    _ => kept.extend(&inst.args),
                }
            }
        }
        let receivers = function.receivers();
        for inst in function.insts() {
            let Op::Call(callee) = inst.op else { continue };
            for (position, result) in inst.results.iter().enumerate().filter(|(_, result)| !kept.contains(result)) {
                for name in receivers.get(result).into_iter().flatten().chain([result]) {
                    pending.extend(read.contains(name).then_some((callee, position)));
                    returns
                        .get(name)
                        .into_iter()
                        .for_each(|&own| returned.entry((id, own)).or_default().push((callee, position)));
                }
            }
        }
    }
    let mut wanted = FxHashSet::default();
    while let Some(result @ (id, _)) = pending.pop() {
        if graph.is_hot(id) && !fixed.contains(&id) && wanted.insert(result) {
            pending.extend(returned.get(&result).into_iter().flatten());
        }
    }
    wanted
}

/// Adds those results of one group of functions that are always new. Each is taken to be until a return differs.
fn settle(module: &Module, results: &[(FuncId, usize)], fresh: &mut Fresh) {
    for _ in 0..MOST_ROUNDS {
        let unknown: Vec<_> = results.iter().filter(|result| !fresh.0.contains_key(result)).collect();
        for &(id, position) in unknown {
            let guess = returned(module, id, position, fresh).into_iter().flatten().next();
            let others = fresh.0.range((id, 0)..(id, usize::MAX)).map(|(_, layout)| layout.width() - 1).sum::<usize>();
            let room = MOST_RESULTS.saturating_sub(module.functions[id].width + others - 1).min(MOST_FIELDS);
            fresh.0.extend(
                guess.filter(|layout| (1..=room).contains(&layout.width())).map(|layout| ((id, position), layout)),
            );
        }
        if results.len() == 1 || results.iter().all(|result| fresh.0.contains_key(result)) {
            break;
        }
    }
    for _ in 0..MOST_ROUNDS {
        let is_wrong = |&&(id, position): &&(FuncId, usize)| {
            let Some(supposed) = fresh.0.get(&(id, position)) else { return false };
            returned(module, id, position, fresh).iter().any(|layout| layout.as_ref() != Some(supposed))
        };
        let wrong: Vec<_> = results.iter().filter(is_wrong).collect();
        if wrong.is_empty() {
            return;
        }
        wrong.into_iter().for_each(|result| _ = fresh.0.remove(result));
    }
    results.iter().for_each(|result| _ = fresh.0.remove(result));
}

/// For each return, the layout of a result if that is virtual there and no other result is the same object.
fn returned(module: &Module, id: FuncId, position: usize, fresh: &Fresh) -> Vec<Option<Layout>> {
    let function = &module.functions[id];
    let Some(escapes) = Escapes::new(function, &module.constants, fresh) else { return vec![None] };
    let mut layouts = Vec::new();
    for (block, data) in &function.blocks {
        if let Terminator::Return(values) = &data.terminator {
            let is_alone = values.iter().filter(|&&value| value == values[position]).count() == 1;
            layouts.push(escapes.on_exit(block).remove(&values[position]).filter(|_| is_alone));
        }
    }
    layouts
}

fn split_returns(module: &mut Module, id: FuncId, fresh: &Fresh) -> bool {
    let (function, own) = (&mut module.functions[id], fresh.0.range((id, 0)..(id, usize::MAX)));
    for (&(_, position), layout) in own.clone().rev() {
        (function.width, function.given) = (function.width + layout.width() - 1, function.given + layout.width() - 1);
        for block in function.blocks.keys() {
            let Terminator::Return(values) = function.blocks[block].terminator.clone() else { continue };
            let reads = layout.take_apart(values[position], function.site, function, &mut module.constants);
            let fields: Vec<_> = reads.iter().map(|read| read.results[0]).collect();
            function.blocks[block].terminator = Terminator::Return(spliced(&values, position, &fields));
            function.blocks[block].insts.extend(reads);
        }
    }
    own.count() > 0
}

fn split_calls(function: &mut Function, fresh: &Fresh) -> bool {
    let mut changed = false;
    for (block, at, callee) in calls(function).into_iter().rev() {
        let mut makes = Vec::new();
        for (&(_, position), layout) in fresh.0.range((callee, 0)..(callee, usize::MAX)).rev() {
            let fields: Vec<_> = (0..layout.width()).map(|_| function.new_value()).collect();
            let call = &mut function.blocks[block].insts[at];
            makes.push(layout.make(&fields, call.results[position], call.site));
            call.results = spliced(&call.results, position, &fields);
        }
        if !makes.is_empty() {
            function.insert_after(block, at, makes);
            changed = true;
        }
    }
    changed
}

fn spliced(values: &[Value], position: usize, fields: &[Value]) -> Values {
    [&values[..position], fields, &values[position + 1..]].concat().into()
}

//! Passes a [virtual](super::escape) object as its fields, to a copy of a callee that only reads it. The copy starts by
//! making an object of its own, which stays virtual there.
//!
//! Assumes simplified SSA form, and leaves that. Guarantees that the program grows by a bounded amount, and that tail
//! calls and call stacks stay as they are.
//!
//! ```text
//! v2 = make_list(v0, v1); call f(v2)    =>    call f'(v0, v1)
//! ```

use std::collections::{BTreeMap, VecDeque};

use rustc_hash::{FxHashMap, FxHashSet};
use xppc_abi::Core;

use super::escape::{Calls, Escapes};
use super::graph::CallGraph;
use super::objects::Layout;
use super::scalars;
use super::simplify::Simplifier;
use crate::ir::{Block, Constants, ENTRY, FuncId, Function, Inst, Module, Op, Value, ValueMap};

const MOST_FIELDS: usize = 6;
/// The most parameters that a copy gets.
const MOST_PARAMETERS: usize = 16;
/// The most code in all the copies.
const BUDGET: usize = 4_000;
/// The most parameters of other functions that an argument is followed to.
const MOST_FOLLOWED: usize = 16;

/// For each argument, its layout if it is passed as its fields.
type Signature = Vec<Option<Layout>>;

/// What a function does with a parameter that it neither keeps nor changes.
#[derive(Default)]
struct Reads {
    /// One of each sort of read.
    insts: Vec<Inst>,
    /// The parameters that it is passed to.
    onward: Vec<(FuncId, usize)>,
}

struct Readers<'a> {
    reads: &'a FxHashMap<(FuncId, usize), Reads>,
    constants: &'a Constants,
}

impl Calls for Readers<'_> {
    fn only_reads(&self, callee: FuncId, position: usize, layout: &Layout) -> bool {
        let (mut reached, mut next) = (vec![(callee, position)], 0);
        while let Some(param) = reached.get(next) {
            let fits = |reads: &&Reads| reads.insts.iter().all(|inst| layout.access(inst, self.constants).is_some());
            let Some(reads) = self.reads.get(param).filter(fits).filter(|_| next < MOST_FOLLOWED) else { return false };
            let unseen: Vec<_> = reads.onward.iter().filter(|param| !reached.contains(param)).collect();
            reached.extend(unseen);
            next += 1;
        }
        (1..=MOST_FIELDS).contains(&layout.width())
    }
}

pub fn run(module: &mut Module, simplifier: &Simplifier) {
    let graph = CallGraph::new(module);
    let mut reads = FxHashMap::default();
    for &id in graph.order.iter().filter(|&&id| graph.is_hot(id) && module.functions[id].likely_callees.is_none()) {
        reads.extend(reads_of(module, id).into_iter().map(|(position, found)| ((id, position), found)));
    }
    if reads.is_empty() {
        return;
    }
    // Copies are made of the functions as they are now, whose calls are those that `reads` describes.
    let callees: FxHashSet<_> = reads.keys().map(|&(id, _)| id).collect();
    let originals: FxHashMap<_, _> = callees.into_iter().map(|id| (id, module.functions[id].clone())).collect();
    let (mut copies, mut budget) = (FxHashMap::<(FuncId, Signature), FuncId>::default(), BUDGET);
    let mut pending: VecDeque<_> = graph.order.iter().map(|&id| (id, graph.is_hot(id), false)).collect();
    while let Some((id, is_hot, mut changed)) = pending.pop_front() {
        let readers = Readers { reads: &reads, constants: &module.constants };
        for (block, at, callee, signature) in virtual_calls(&module.functions[id], &readers).into_iter().rev() {
            let key = (callee, signature);
            if !copies.contains_key(&key) {
                let Some(rest) = budget.checked_sub(originals[&callee].size()) else { continue };
                let copy = module.functions.push(taking_fields(&originals[&callee], &key.1));
                pending.push_front((copy, true, true));
                copies.insert(key.clone(), copy);
                budget = rest;
            }
            pass_fields(module, id, (block, at), copies[&key], &key.1);
            changed = true;
        }
        if changed {
            simplifier.run(module, id);
            scalars::run(module, id, is_hot, simplifier);
        }
    }
}

/// The parameters that a function only reads or passes on, by their positions.
fn reads_of(module: &Module, id: FuncId) -> BTreeMap<usize, Reads> {
    use Core::*;
    let function = &module.functions[id];
    if function.params().len() >= MOST_PARAMETERS {
        return BTreeMap::new();
    }
    let (receivers, definitions) = (function.receivers(), ValueMap::from(function.definitions()));
    let reads = |&param: &Value| {
        let (mut names, mut pending, mut found) = (FxHashSet::default(), vec![param], Reads::default());
        while let Some(name) = pending.pop() {
            pending.extend(receivers.get(&name).filter(|_| !names.contains(&name)).into_iter().flatten());
            names.insert(name);
        }
        for data in function.blocks.values() {
            // Where it joins a real object, the copy would have to build it.
            let may_be_virtual = |arg: &Value| {
                let make = definitions.get(*arg).copied().flatten();
                names.contains(arg) || make.is_some_and(|make| Layout::made_by(make, &module.constants).is_some())
            };
            let passed =
                data.terminator.edges().iter().flat_map(|edge| edge.args.iter().zip(&function.blocks[edge.to].params));
            if passed.filter(|(_, param)| names.contains(param)).any(|(arg, _)| !may_be_virtual(arg))
                || data.terminator.operands().iter().any(|value| names.contains(value))
            {
                return None;
            }
            for inst in &data.insts {
                for (position, _) in inst.args.iter().enumerate().filter(|(_, arg)| names.contains(arg)) {
                    let is_same = |known: &Inst| known.op == inst.op && known.args[1..] == inst.args[1..];
                    match (inst.op, inst.core(), position) {
                        (Op::Call(callee), ..) if found.onward.contains(&(callee, position)) => {}
                        (Op::Call(callee), ..) => found.onward.push((callee, position)),
                        (_, Some(Len | Truth | Not | IsKind), 0) => {}
                        (_, Some(Index | Lookup | Contains), 0) if inst.args[1].is_constant() => {
                            if !found.insts.iter().any(is_same) {
                                found.insts.push(inst.clone());
                            }
                        }
                        _ => return None,
                    }
                }
            }
        }
        Some(found)
    };
    function.params().iter().enumerate().filter_map(|(position, param)| Some((position, reads(param)?))).collect()
}

/// The calls that have a virtual argument, in order.
fn virtual_calls(function: &Function, readers: &Readers) -> Vec<(Block, usize, FuncId, Signature)> {
    let has_call = function.insts().any(|inst| matches!(inst.op, Op::Call(_)));
    let Some(escapes) = has_call.then(|| Escapes::new(function, readers.constants, readers)).flatten() else {
        return Vec::new();
    };
    let mut found = Vec::new();
    for (block, data) in &function.blocks {
        let mut virtuals = escapes.on_entry(block).clone();
        for (at, inst) in data.insts.iter().enumerate() {
            escapes.step(inst, &mut virtuals);
            let Op::Call(callee) = inst.op else { continue };
            let signature: Signature = inst.args.iter().map(|arg| virtuals.get(arg).cloned()).collect();
            let count: usize = signature.iter().map(|layout| layout.as_ref().map_or(1, Layout::width)).sum();
            if signature.iter().any(Option::is_some) && count <= MOST_PARAMETERS {
                found.push((block, at, callee, signature));
            }
        }
    }
    found
}

fn taking_fields(original: &Function, signature: &Signature) -> Function {
    let (mut copy, mut params, mut makes) = (original.clone(), Vec::new(), Vec::new());
    for (&param, layout) in original.params().iter().zip(signature) {
        let Some(layout) = layout else {
            params.push(param);
            continue;
        };
        let fields: Vec<_> = (0..layout.width()).map(|_| copy.new_value()).collect();
        makes.push(layout.make(&fields, param, copy.site));
        params.extend(fields);
    }
    copy.blocks[ENTRY].params = params;
    copy.blocks[ENTRY].insts.splice(0..0, makes);
    copy
}

/// Turns a call into one of a copy. The instructions before it keep their positions.
fn pass_fields(module: &mut Module, id: FuncId, (block, at): (Block, usize), copy: FuncId, signature: &Signature) {
    let function = &mut module.functions[id];
    let (call, mut insts, mut args) = (function.blocks[block].insts[at].clone(), Vec::new(), Vec::new());
    for (&arg, layout) in call.args.iter().zip(signature) {
        let Some(layout) = layout else {
            args.push(arg);
            continue;
        };
        let reads = layout.take_apart(arg, call.site, function, &mut module.constants);
        args.extend(reads.iter().map(|read| read.results[0]));
        insts.extend(reads);
    }
    insts.push(Inst { op: Op::Call(copy), args: args.into(), ..call });
    function.blocks[block].insts.splice(at..=at, insts);
}

//! Keeps globals in values, and so in registers.
//!
//! A function takes the globals it writes on entry, and puts them back when it leaves and around
//! each call that touches them. It loads those it only reads on entry, and again after a call that
//! writes them. Once everything is inlined into the root, its globals never reach memory at all.
//!
//! ```text
//! loop: v1 = load @n; v2 = add(v1, 1); store @n(v2)    =>    v0 = take @n
//!                                                            loop(v1): v2 = add(v1, 1)
//!                                                            put @n(v1)
//! ```

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use cranelift_entity::SecondaryMap;

use super::expand::route_errors;
use super::graph::{CallGraph, callee};
use super::simplify::Simplifier;
use super::ssa;
use crate::ir::{Cfg, ENTRY, Exit, FuncId, Function, Global, Inst, Local, Module, Op, Site, Value};

/// The most globals times blocks that are promoted in one function: the cost of analysing them.
const LARGEST: usize = 100_000;
/// A function that touches more globals than this is taken to touch them all.
const MOST_TRACKED: usize = 256;

/// The globals that a function and its callees use.
#[derive(Clone, Default)]
struct Touched {
    everything: bool,
    /// Every global that a table binds.
    bound: bool,
    read: BTreeSet<Global>,
    written: BTreeSet<Global>,
}

impl Touched {
    fn add(&mut self, other: &Self) {
        self.bound |= other.bound;
        self.everything |= other.everything || self.read.len() + self.written.len() > MOST_TRACKED;
        if !self.everything {
            self.read.extend(&other.read);
            self.written.extend(&other.written);
        }
    }
}

/// Drops the stores to globals that nothing reads, such as the constants of an imported package.
pub fn drop_unread(module: &mut Module, simplifier: &Simplifier) {
    let loaded = |inst: &Inst| if let Op::Load(global) = inst.op { Some(global) } else { None };
    let read: BTreeSet<_> = module.functions.values().flat_map(Function::insts).filter_map(loaded).collect();
    for id in module.functions.keys() {
        let globals = &module.globals;
        let is_idle =
            |inst: &Inst| matches!(inst.op, Op::Store(global) if !globals[global].bound && !read.contains(&global));
        if module.functions[id].insts().any(is_idle) {
            module.functions[id].blocks.values_mut().for_each(|block| block.insts.retain(|inst| !is_idle(inst)));
            simplifier.run(module, id);
        }
    }
}

pub fn run(module: &mut Module, simplifier: &Simplifier) {
    let graph = CallGraph::new(module);
    let mut touched = SecondaryMap::<FuncId, Rc<Touched>>::new();
    for members in &graph.groups {
        let mut all = Touched::default();
        for &id in members {
            for inst in module.functions[id].insts() {
                match inst.op {
                    Op::Load(global) => _ = all.read.insert(global),
                    Op::Store(global) => _ = all.written.insert(global),
                    _ => all.bound |= inst.reflects,
                }
            }
            graph.calls[id].iter().for_each(|call| all.add(&touched[call.callee]));
        }
        let all = Rc::new(all);
        members.iter().for_each(|&id| touched[id] = all.clone());
    }
    for &id in &graph.order {
        let variables = chosen(&module.functions[id], graph.guarded[id], graph.calls[id].len());
        if variables.is_empty() {
            continue;
        }
        let mut function = module.functions[id].clone();
        let variable = |(global, owned)| (global, Variable { local: function.new_local(), owned });
        let variables = variables.into_iter().map(variable).collect();
        Promotion { module, touched: &touched, variables, site: function.site }.run(
            id,
            &mut function,
            graph.guarded[id],
        );
        ssa::build(&mut function);
        module.functions[id] = function;
        simplifier.run(module, id);
    }
}

/// The globals to promote, and whether the function writes each. If they cannot all be, those in
/// the deepest loops are.
fn chosen(function: &Function, guarded: bool, calls: usize) -> Vec<(Global, bool)> {
    let depth = Cfg::new(function).loops().depth;
    let mut uses = BTreeMap::<Global, (u32, bool)>::new();
    for (block, data) in &function.blocks {
        for inst in &data.insts {
            if let Op::Load(global) | Op::Store(global) = inst.op {
                let (deepest, written) = uses.entry(global).or_default();
                (*deepest, *written) = (depth[block].max(*deepest), *written || matches!(inst.op, Op::Store(_)));
            }
        }
    }
    let room = LARGEST / (if guarded { function.size() } else { function.blocks.len() } + 10 * calls);
    let mut uses: Vec<_> = uses.into_iter().collect();
    if uses.len() > room {
        uses.retain(|(_, (deepest, _))| *deepest > 0);
        uses.sort_by_key(|(_, (deepest, _))| Reverse(*deepest));
    }
    uses.into_iter().take(room).map(|(global, (_, written))| (global, written)).collect()
}

#[derive(Clone, Copy)]
struct Variable {
    local: Local,
    /// Whether the function writes it, and so holds its only reference.
    owned: bool,
}

struct Promotion<'a> {
    module: &'a Module,
    touched: &'a SecondaryMap<FuncId, Rc<Touched>>,
    variables: BTreeMap<Global, Variable>,
    site: Site,
}

impl Promotion<'_> {
    fn run(&self, id: FuncId, function: &mut Function, guarded: bool) {
        let is_root = id == self.module.root;
        let owned: Vec<_> =
            self.variables.iter().filter(|(_, variable)| variable.owned).map(|(&global, _)| global).collect();
        if guarded && !owned.is_empty() {
            let blocks: Vec<_> = function.blocks.keys().collect();
            let landing = function.new_block();
            function.blocks[landing].exit = Exit::Raise;
            blocks.into_iter().for_each(|block| route_errors(function, block, &landing.into()));
        }
        for block in function.blocks.keys() {
            let mut insts = Vec::new();
            // Every global is unset when the root starts, as is a local that was never set.
            if block == ENTRY && !is_root {
                self.variables.keys().for_each(|&global| self.fetch(function, global, &mut insts));
            }
            let old = std::mem::take(&mut function.blocks[block].insts);
            let checked = matches!(function.blocks[block].exit, Exit::Check(_)).then(|| old.len() - 1);
            for (position, mut inst) in old.into_iter().enumerate() {
                match inst.op {
                    Op::Load(global) if let Some(variable) = self.variables.get(&global) => {
                        inst.op = Op::Get(variable.local)
                    }
                    Op::Store(global) if let Some(variable) = self.variables.get(&global) => {
                        inst.op = Op::Set(variable.local)
                    }
                    _ => {}
                }
                let shared = self.shared_with(&inst);
                shared.iter().for_each(|&global| self.put(function, global, &mut insts));
                insts.push(inst);
                if checked != Some(position) {
                    shared.iter().for_each(|&global| self.fetch(function, global, &mut insts));
                    continue;
                }
                for side in (0..2).filter(|_| !shared.is_empty()) {
                    let between = function.new_block();
                    let mut fetches = Vec::new();
                    shared.iter().for_each(|&global| self.fetch(function, global, &mut fetches));
                    let onward = std::mem::replace(&mut function.blocks[block].exit.edges_mut()[side], between.into());
                    (function.blocks[between].insts, function.blocks[between].exit) = (fetches, Exit::Jump(onward));
                }
            }
            if !is_root && matches!(function.blocks[block].exit, Exit::Return(_) | Exit::TailCall(_) | Exit::Raise) {
                owned.iter().for_each(|&global| self.put(function, global, &mut insts));
            }
            function.blocks[block].insts = insts;
        }
    }

    /// The globals that must be in memory for an instruction, or fetched again after it.
    fn shared_with(&self, inst: &Inst) -> Vec<Global> {
        let none = Touched::default();
        let touched = match callee(self.module, inst) {
            Some(callee) => &self.touched[callee],
            None if inst.reflects => &none,
            None => return Vec::new(),
        };
        let is_shared = |global: &Global, variable: &Variable| {
            touched.everything
                || ((touched.bound || inst.reflects) && self.module.globals[*global].bound)
                || touched.written.contains(global)
                || (variable.owned && touched.read.contains(global))
        };
        self.variables
            .iter()
            .filter(|(global, variable)| is_shared(global, variable))
            .map(|(&global, _)| global)
            .collect()
    }

    fn fetch(&self, function: &mut Function, global: Global, insts: &mut Vec<Inst>) {
        let (variable, value) = (self.variables[&global], function.new_value());
        insts.push(self.inst(if variable.owned { Op::Take(global) } else { Op::Load(global) }, &[], &[value]));
        insts.push(self.inst(Op::Set(variable.local), &[value], &[]));
    }

    fn put(&self, function: &mut Function, global: Global, insts: &mut Vec<Inst>) {
        if let Variable { local, owned: true } = self.variables[&global] {
            let value = function.new_value();
            insts.push(self.inst(Op::Get(local), &[], &[value]));
            insts.push(self.inst(Op::Put(global), &[value], &[]));
        }
    }

    fn inst(&self, op: Op, args: &[Value], results: &[Value]) -> Inst {
        Inst::new(op, args, results, self.site)
    }
}

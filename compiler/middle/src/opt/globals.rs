//! Keeps globals in values, and so in registers.
//!
//! A [region](super::regions) takes the globals it writes on entry, and puts them back when it is left and around
//! each call that touches them. It loads those it only reads on entry, and again after a call that writes them. Once
//! everything is inlined into the root, its globals never reach memory at all.
//!
//! Assumes SSA form and that nothing more will be inlined, and leaves SSA form. Guarantees that a global is in memory
//! whenever other code can see it, which includes after an error that a caller may catch.
//!
//! ```text
//! loop: v1 = load @n; v2 = add(v1, 1); store @n(v2)    =>    v0 = take @n
//!                                                            loop(v1): v2 = add(v1, 1)
//!                                                            put @n(v1)
//! ```

use std::collections::BTreeSet;

use rustc_hash::FxHashMap;
use xppc_abi::Dynamic;

use super::expand::route_errors;
use super::graph::CallGraph;
use super::regions::Regions;
use super::simplify::Simplifier;
use super::ssa;
use super::touched::Touched;
use crate::ir::{Block, BlockData, ENTRY, Edge, FuncId, Function, Global, Inst, Local, Module, Op, Terminator, Value};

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
    let touched = Touched::new(module, &graph);
    for &id in &graph.order {
        let function = &module.functions[id];
        if !function.insts().any(|inst| matches!(inst.op, Op::Load(_) | Op::Store(_))) {
            continue;
        }
        let regions = Regions::new(module, &touched, id, graph.guarded[id]);
        if regions.is_empty() {
            continue;
        }
        let (function, locals) = (function.clone(), FxHashMap::default());
        let mut promotion = Promotion { module, touched: &touched, id, regions, function, locals };
        if graph.guarded[id] {
            promotion.intercept_errors();
        }
        let raising = promotion.function.blocks.iter().filter(|(_, data)| only_raises(data));
        let raising: BTreeSet<_> = raising.map(|(block, _)| block).collect();
        promotion.function.blocks.keys().for_each(|block| promotion.block(block));
        promotion.cross_borders(&raising);
        module.functions[id] = promotion.function;
        ssa::build(&mut module.functions[id]);
        simplifier.run(module, id);
    }
}

/// Whether a block passes an error on without reading any spilled local.
fn only_raises(data: &BlockData) -> bool {
    matches!(data.terminator, Terminator::Raise)
        && data.insts.iter().all(|inst| inst.op == Op::Prim(Dynamic::ClearVariables.into()))
}

struct Promotion<'a> {
    module: &'a Module,
    touched: &'a Touched,
    id: FuncId,
    regions: Regions,
    function: Function,
    /// Where each global is while a region holds it.
    locals: FxHashMap<Global, Local>,
}

/// A global, and whether its region has the only reference to its value.
type Held = (Global, bool);

impl Promotion<'_> {
    /// What the regions around a block hold.
    fn held(&self, block: Block) -> impl Iterator<Item = Held> {
        self.regions.chain(self.regions.of[block]).flat_map(|region| self.regions.held(region))
    }

    /// Makes an error leave each region by an edge, so that its globals are put back.
    fn intercept_errors(&mut self) {
        let blocks = self.function.blocks.keys();
        let landing = self.function.blocks.push(BlockData { terminator: Terminator::Raise, ..BlockData::default() });
        for block in blocks {
            if self.held(block).any(|(global, owned)| owned && !self.is_own(global)) {
                let known = self.function.blocks.len();
                route_errors(&mut self.function, block, &landing.into());
                let added = (known..self.function.blocks.len()).map(|number| Block::from_u32(number as u32));
                added.for_each(|added| self.regions.of[added] = self.regions.of[block]);
            }
        }
    }

    fn block(&mut self, block: Block) {
        let is_root = self.id == self.module.root;
        let (region, mut insts) = (self.regions.of[block], Vec::new());
        // Every global is unset when the root starts, as is a local that was never set.
        if block == ENTRY && !is_root {
            self.fetch(&self.held(block).collect::<Vec<_>>(), &mut insts);
        }
        let old = std::mem::take(&mut self.function.blocks[block].insts);
        let checked = matches!(self.function.blocks[block].terminator, Terminator::Check(_)).then(|| old.len() - 1);
        for (position, mut inst) in old.into_iter().enumerate() {
            inst.op = match inst.op {
                Op::Load(global) if self.regions.held_around(region, global) => Op::Get(self.local(global)),
                Op::Store(global) if self.regions.held_around(region, global) => Op::Set(self.local(global)),
                op => op,
            };
            let mut shared = Vec::new();
            if Touched::reaches_out(self.module, &inst) {
                let is_shared = |&(global, owned): &Held| self.touched.by(self.module, self.id, &inst, global, owned);
                shared.extend(self.held(block).filter(is_shared));
            }
            self.put(&shared, &mut insts);
            insts.push(inst);
            if checked != Some(position) {
                self.fetch(&shared, &mut insts);
                continue;
            }
            for side in (0..2).filter(|_| !shared.is_empty()) {
                let (between, mut fetches) = (self.function.new_block(), Vec::new());
                self.fetch(&shared, &mut fetches);
                let onward =
                    std::mem::replace(&mut self.function.blocks[block].terminator.edges_mut()[side], between.into());
                self.function.blocks[between] =
                    BlockData { params: Vec::new(), insts: fetches, terminator: Terminator::Jump(onward) };
                self.regions.of[between] = region;
            }
        }
        if !is_root
            && matches!(
                self.function.blocks[block].terminator,
                Terminator::Return(_) | Terminator::TailCall(_) | Terminator::Raise
            )
        {
            self.put(&self.held(block).collect::<Vec<_>>(), &mut insts);
        }
        self.function.blocks[block].insts = insts;
    }

    /// Sends the edges from each region to each block of another through one block that moves the globals.
    fn cross_borders(&mut self, raising: &BTreeSet<Block>) {
        let mut crossings = FxHashMap::default();
        for block in self.function.blocks.keys() {
            for side in 0..self.function.blocks[block].terminator.edges().len() {
                let (from, to) = (self.regions.of[block], self.function.blocks[block].terminator.edges()[side].to);
                if from != self.regions.of[to] {
                    let crossing =
                        *crossings.entry((from, to)).or_insert_with(|| self.crossing(from, to, raising.contains(&to)));
                    self.function.blocks[block].terminator.edges_mut()[side].to = crossing;
                }
            }
        }
    }

    fn crossing(&mut self, from: usize, to: Block, raises: bool) -> Block {
        let only_around = |one: usize, other: usize| -> Vec<_> {
            let is_apart = |&region: &usize| self.regions.chain(other).all(|shared| shared != region);
            self.regions.chain(one).take_while(is_apart).flat_map(|region| self.regions.held(region)).collect()
        };
        let (mut left, entered) = (only_around(from, self.regions.of[to]), only_around(self.regions.of[to], from));
        // Keeping a local for an error that ends its life would keep a call from having the only reference to it.
        left.retain(|&(global, _)| !(raises && self.is_own(global)));
        let mut insts = Vec::new();
        self.put(&left, &mut insts);
        self.fetch(&entered, &mut insts);
        let params: Vec<_> = (0..self.function.blocks[to].params.len()).map(|_| self.function.new_value()).collect();
        self.function.blocks.push(BlockData {
            terminator: Terminator::Jump(Edge { to, args: params.clone() }),
            params,
            insts,
        })
    }

    fn is_own(&self, global: Global) -> bool {
        Touched::is_own(self.module, self.id, global)
    }

    fn local(&mut self, global: Global) -> Local {
        *self.locals.entry(global).or_insert_with(|| self.function.new_local())
    }

    fn fetch(&mut self, globals: &[Held], insts: &mut Vec<Inst>) {
        for &(global, owned) in globals {
            let (value, site) = (self.function.new_value(), self.function.site);
            insts.push(Inst::new(if owned { Op::Take(global) } else { Op::Load(global) }, &[], &[value], site));
            insts.push(Inst::new(Op::Set(self.local(global)), &[value], &[], site));
            // This one is not put back for calls and errors, which may release whatever its memory holds.
            if owned && self.is_own(global) {
                insts.push(Inst::new(Op::Put(global), &[Value::UNSET], &[], site));
            }
        }
    }

    fn put(&mut self, globals: &[Held], insts: &mut Vec<Inst>) {
        for &(global, _) in globals.iter().filter(|(_, owned)| *owned) {
            let (value, site) = (self.function.new_value(), self.function.site);
            insts.push(Inst::new(Op::Get(self.local(global)), &[], &[value], site));
            let op = if self.is_own(global) { Op::Store(global) } else { Op::Put(global) };
            insts.push(Inst::new(op, &[value], &[], site));
        }
    }
}

//! Who calls whom.

use cranelift_entity::SecondaryMap;
use xppc_abi::Flags;

use crate::components::Components;
use crate::ir::{Block, BlockData, Cfg, FuncId, Inst, Module, Op, Terminator};

#[derive(Default)]
pub struct CallGraph {
    /// The functions that can run, each after its callees except where they recurse.
    pub order: Vec<FuncId>,
    /// Groups of functions that all reach one another, each after the groups it calls.
    pub groups: Vec<Vec<FuncId>>,
    /// Whether it can be called while it is running.
    pub recursive: SecondaryMap<FuncId, bool>,
    /// Groups of functions that reach one another without the runtime's help, each before the groups it calls.
    pub recursions: Vec<Vec<FuncId>>,
    /// A function's position in `recursions`.
    pub recursion: SecondaryMap<FuncId, Option<usize>>,
    /// Whether only a computed statement or Python code leads to it.
    pub only_by_text: SecondaryMap<FuncId, bool>,
    /// How many loops it may be running within. A recursion counts as two.
    pub heat: SecondaryMap<FuncId, u32>,
    /// Whether a `try` further up may catch an error that leaves it.
    pub guarded: SecondaryMap<FuncId, bool>,
    /// How many calls of it the program has.
    pub sites: SecondaryMap<FuncId, usize>,
    pub calls: SecondaryMap<FuncId, Vec<CallSite>>,
}

#[derive(Clone, Copy)]
pub struct CallSite {
    pub callee: FuncId,
    block: Block,
    /// Whether the caller sees an error that the callee raises.
    pub(super) checked: bool,
}

/// The function that an instruction calls, directly or through the runtime.
pub fn callee(module: &Module, inst: &Inst) -> Option<FuncId> {
    match inst.op {
        Op::Call(callee) => Some(callee),
        _ => module.call_section.filter(|_| inst.has(Flags::SCOPES)),
    }
}

fn calls_in(module: &Module, block: Block, data: &BlockData, calls: &mut Vec<CallSite>) {
    for (position, inst) in data.insts.iter().enumerate() {
        // A computed statement can have a `try` of its own.
        let checked = inst.has(Flags::SCOPES)
            || (position + 1 == data.insts.len() && matches!(data.terminator, Terminator::Check(_)));
        calls.extend(callee(module, inst).map(|callee| CallSite { callee, block, checked }));
    }
    if let Some(callee) = data.terminator.tail_callee() {
        calls.push(CallSite { callee, block, checked: false });
    }
}

impl CallGraph {
    pub fn new(module: &Module) -> Self {
        let mut calls = SecondaryMap::<FuncId, Vec<CallSite>>::new();
        let Components { order, groups, group } = Components::new([module.root], |id| {
            module.functions[id].blocks.iter().for_each(|(block, data)| calls_in(module, block, data, &mut calls[id]));
            calls[id].iter().map(|call| call.callee).collect()
        });
        let mut graph = Self { order, groups, calls, ..Self::default() };
        for members in graph.groups.iter().rev() {
            let calls = || members.iter().flat_map(|&id| &graph.calls[id]);
            let inside = |call: &CallSite| group[&call.callee] == group[&members[0]];
            let recursive = calls().any(inside);
            let guarded =
                calls().any(|call| call.checked && inside(call)) || members.iter().any(|&id| graph.guarded[id]);
            for &id in members {
                (graph.recursive[id], graph.guarded[id]) = (recursive, guarded);
                for call in &graph.calls[id] {
                    graph.sites[call.callee] += 1;
                    graph.guarded[call.callee] |= guarded || call.checked;
                }
            }
        }
        graph.follow_compiled_calls(module);
        graph
    }

    /// Finds the recursions and the heat. A call through the runtime or a relay counts for neither: beside what it
    /// costs, the callee's speed hardly matters, and one computed statement would make every section look hot.
    fn follow_compiled_calls(&mut self, module: &Module) {
        let is_compiled =
            |call: &&CallSite| Some(call.callee) != module.call_section && !module.relays.contains(&call.callee);
        let compiled = |id: FuncId| self.calls[id].iter().filter(is_compiled);
        let roots = [module.root].into_iter().chain(self.order.iter().copied());
        let Components { groups, group, .. } =
            Components::new(roots, |id| compiled(id).map(|call| call.callee).collect());
        for members in groups.into_iter().rev() {
            let inside = |call: &CallSite| group[&call.callee] == group[&members[0]];
            let recurs = members.iter().flat_map(|&id| compiled(id)).any(inside);
            let heat = members.iter().map(|&id| self.heat[id]).max().unwrap_or(0) + 2 * u32::from(recurs);
            for &id in &members {
                (self.heat[id], self.recursion[id]) = (heat, recurs.then_some(self.recursions.len()));
                self.only_by_text[id] = group[&id] > group[&module.root];
                let mut outward = compiled(id).filter(|call| !inside(call)).peekable();
                let depth = outward.peek().map(|_| Cfg::new(&module.functions[id]).loops().depth).unwrap_or_default();
                outward.for_each(|call| self.heat[call.callee] = self.heat[call.callee].max(heat + depth[call.block]));
            }
            self.recursions.extend(recurs.then_some(members));
        }
    }

    /// Whether a function may run many times.
    pub fn is_hot(&self, id: FuncId) -> bool {
        self.heat[id] > 0
    }
}

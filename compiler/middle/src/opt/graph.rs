//! Who calls whom.

use cranelift_entity::SecondaryMap;
use xppc_abi::Flags;

use crate::ir::{Block, BlockData, Cfg, Exit, FuncId, Inst, Module, Op};

pub struct CallGraph {
    /// The functions that can run, each after its callees except where they recurse.
    pub order: Vec<FuncId>,
    /// Groups of functions that all reach one another, each after the groups it calls.
    pub groups: Vec<Vec<FuncId>>,
    /// A function's position in `groups`.
    pub group: SecondaryMap<FuncId, usize>,
    pub recursive: SecondaryMap<FuncId, bool>,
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
    checked: bool,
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
        let checked =
            inst.has(Flags::SCOPES) || (position + 1 == data.insts.len() && matches!(data.exit, Exit::Check(_)));
        calls.extend(callee(module, inst).map(|callee| CallSite { callee, block, checked }));
    }
    if let Some(callee) = data.exit.tail_callee() {
        calls.push(CallSite { callee, block, checked: false });
    }
}

impl CallGraph {
    pub fn new(module: &Module) -> Self {
        let mut graph = Self {
            order: Vec::new(),
            groups: Vec::new(),
            group: SecondaryMap::with_default(usize::MAX),
            recursive: SecondaryMap::new(),
            heat: SecondaryMap::new(),
            guarded: SecondaryMap::new(),
            sites: SecondaryMap::new(),
            calls: SecondaryMap::new(),
        };
        graph.search(module);
        for members in graph.groups.iter().rev() {
            let calls = || members.iter().flat_map(|&id| &graph.calls[id]);
            let inside = |call: &CallSite| graph.group[call.callee] == graph.group[members[0]];
            let recursive = calls().any(inside);
            let heat = members.iter().map(|&id| graph.heat[id]).max().unwrap_or(0) + 2 * u32::from(recursive);
            let guarded =
                calls().any(|call| call.checked && inside(call)) || members.iter().any(|&id| graph.guarded[id]);
            for &id in members {
                (graph.recursive[id], graph.heat[id], graph.guarded[id]) = (recursive, heat, guarded);
                let depth = Cfg::new(&module.functions[id]).loops().depth;
                for call in &graph.calls[id] {
                    graph.sites[call.callee] += 1;
                    if graph.group[call.callee] != graph.group[id] {
                        graph.heat[call.callee] = graph.heat[call.callee].max(heat + depth[call.block]);
                    }
                    graph.guarded[call.callee] |= guarded || call.checked;
                }
            }
        }
        graph
    }

    /// Whether a function may run many times.
    pub fn is_hot(&self, id: FuncId) -> bool {
        self.heat[id] > 0
    }

    /// Tarjan's algorithm, without recursion since call chains can be as long as the program.
    fn search(&mut self, module: &Module) {
        let mut low = SecondaryMap::<FuncId, Option<usize>>::new();
        let (mut open, mut path) = (Vec::new(), Vec::<(FuncId, usize, usize)>::new());
        let mut found = Some(module.root);
        loop {
            if let Some(id) = found.take() {
                module.functions[id]
                    .blocks
                    .iter()
                    .for_each(|(block, data)| calls_in(module, block, data, &mut self.calls[id]));
                low[id] = Some(open.len());
                path.push((id, open.len(), 0));
                open.push(id);
            }
            let Some((id, depth, next)) = path.last_mut() else { return };
            let id = *id;
            match self.calls[id].get(*next).map(|call| call.callee) {
                Some(callee) if low[callee].is_none() => found = Some(callee),
                Some(callee) => {
                    if self.group[callee] == usize::MAX {
                        low[id] = low[id].min(low[callee]);
                    }
                    *next += 1;
                }
                None => {
                    if low[id] == Some(*depth) {
                        let members = open.split_off(*depth);
                        members.iter().for_each(|&member| self.group[member] = self.groups.len());
                        self.groups.push(members);
                    }
                    self.order.push(id);
                    path.pop();
                }
            }
        }
    }
}

//! Which globals a call may read or write.
//!
//! Guarantees that no access is missed; a function that touches many is taken to touch them all.

use std::collections::BTreeSet;
use std::rc::Rc;

use cranelift_entity::SecondaryMap;

use super::graph::{CallGraph, callee};
use crate::ir::{FuncId, Global, Inst, Module, Op, Role};

const MOST_TRACKED: usize = 256;

/// The globals that a function and its callees use.
#[derive(Clone, Default)]
struct Accesses {
    everything: bool,
    /// Every global that is bound.
    bound: bool,
    read: BTreeSet<Global>,
    written: BTreeSet<Global>,
}

impl Accesses {
    fn is_large(&self) -> bool {
        self.everything || self.read.len() + self.written.len() > MOST_TRACKED
    }

    fn add(&mut self, other: &Self) {
        self.bound |= other.bound;
        self.everything = self.is_large() || other.is_large();
        if !self.everything {
            self.read.extend(&other.read);
            self.written.extend(&other.written);
        }
    }
}

pub struct Touched {
    by_function: SecondaryMap<FuncId, Rc<Accesses>>,
    /// Whether any function but the root, which nothing calls, writes a global.
    changes: SecondaryMap<Global, bool>,
}

impl Touched {
    pub fn new(module: &Module, graph: &CallGraph) -> Self {
        let mut touched = SecondaryMap::<FuncId, Rc<Accesses>>::new();
        let mut changes = SecondaryMap::new();
        for members in &graph.groups {
            let mut all = Accesses::default();
            for &id in members {
                for inst in module.functions[id].insts() {
                    match inst.op {
                        Op::Load(global) => _ = all.read.insert(global),
                        Op::Store(global) | Op::Take(global) | Op::Put(global) => {
                            all.written.insert(global);
                            changes[global] |= id != module.root;
                        }
                        _ => all.bound |= inst.reflects,
                    }
                }
                graph.calls[id].iter().for_each(|call| all.add(&touched[call.callee]));
            }
            let all = Rc::new(all);
            members.iter().for_each(|&id| touched[id] = all.clone());
        }
        Self { by_function: touched, changes }
    }

    /// Whether an instruction can touch any global that it does not name.
    pub fn reaches_out(module: &Module, inst: &Inst) -> bool {
        inst.reflects || callee(module, inst).is_some()
    }

    /// Whether a global is one of the function's own locals. A call leaves those as it found them, whatever they
    /// hold, and nothing reads them once an error has left the function.
    pub fn is_own(module: &Module, id: FuncId, global: Global) -> bool {
        matches!(module.globals[global].role, Role::Spilled(owner) if owner == id || owner == module.root)
    }

    /// Whether such an instruction, in the function `id`, may write a global or, with `or_read`, read it.
    pub fn by(&self, module: &Module, id: FuncId, inst: &Inst, global: Global, or_read: bool) -> bool {
        if Self::is_own(module, id, global) {
            return inst.reflects;
        }
        let is_bound = module.globals[global].bound;
        let by_callee = |accesses: &Accesses| {
            (accesses.everything && (or_read || is_bound || self.changes[global]))
                || (accesses.bound && is_bound)
                || accesses.written.contains(&global)
                || (or_read && accesses.read.contains(&global))
        };
        (inst.reflects && is_bound) || callee(module, inst).is_some_and(|callee| by_callee(&self.by_function[callee]))
    }
}

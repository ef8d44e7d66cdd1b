//! Guesses which globals hold the same object as a value, from the loads, stores and edges that connect them.
//!
//! Assumes SSA form. It guarantees nothing.

use cranelift_entity::EntityRef;
use rustc_hash::FxHashMap;
use xppc_abi::Core;

use crate::ir::{Function, Global, Op, Value, ValueMap};

/// If more globals than this are connected, only those that a value itself comes from or goes to count.
const MOST_CONNECTED: usize = 6;

pub struct Holders {
    /// A forest over the values, in which those that are connected have one root.
    parents: Vec<usize>,
    connected: FxHashMap<usize, Vec<Global>>,
    /// The value that each is a settled copy of, or else itself.
    origins: ValueMap<Option<Value>>,
    direct: FxHashMap<Value, Vec<Global>>,
}

impl Holders {
    pub fn new(function: &Function) -> Self {
        let mut holders = Self {
            parents: (0..function.value_count as usize).collect(),
            connected: FxHashMap::default(),
            origins: ValueMap::new(function, None),
            direct: FxHashMap::default(),
        };
        let mut firsts = FxHashMap::default();
        for inst in function.insts() {
            let (global, value) = match inst.op {
                Op::Load(global) => (global, inst.results[0]),
                Op::Store(global) if !inst.args[0].is_constant() => (global, inst.args[0]),
                _ if inst.core() == Some(Core::Settle) => {
                    holders.origins[inst.results[0]] = Some(inst.args[0]);
                    holders.join(inst.results[0], inst.args[0]);
                    continue;
                }
                _ => continue,
            };
            holders.direct.entry(holders.origin(value)).or_default().push(global);
            holders.join(value, *firsts.entry(global).or_insert(value));
        }
        for edge in function.blocks.values().flat_map(|data| data.terminator.edges()) {
            edge.args.iter().zip(&function.blocks[edge.to].params).for_each(|(&arg, &param)| holders.join(param, arg));
        }
        for node in 0..holders.parents.len() {
            holders.parents[node] = holders.root(node);
        }
        for (global, value) in firsts {
            holders.connected.entry(holders.parents[value.index()]).or_default().push(global);
        }
        holders
    }

    fn origin(&self, value: Value) -> Value {
        self.origins.get(value).copied().flatten().unwrap_or(value)
    }

    fn root(&mut self, mut node: usize) -> usize {
        while self.parents[node] != node {
            self.parents[node] = self.parents[self.parents[node]];
            node = self.parents[node];
        }
        node
    }

    fn join(&mut self, value: Value, other: Value) {
        if !other.is_constant() {
            let root = self.root(value.index());
            self.parents[root] = self.root(other.index());
        }
    }

    /// The value is not a constant.
    pub fn of(&self, value: Value) -> impl Iterator<Item = Global> {
        let connected = self.connected.get(&self.parents[value.index()]);
        let direct = || self.direct.get(&self.origin(value));
        connected
            .filter(|all| all.len() <= MOST_CONNECTED)
            .or_else(direct)
            .into_iter()
            .flatten()
            .take(MOST_CONNECTED)
            .copied()
    }
}

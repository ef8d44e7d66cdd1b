//! Reference counting, as facts that both code generators follow.
//!
//! At every point a function owns one reference for each live value, and none for a dead one. So
//! an instruction that takes over an argument gets the function's own reference if the value dies
//! there, and a new one otherwise; a value that dies without being taken is released. Because the
//! rule depends on liveness alone, typed and generic code can hand over to each other anywhere.
//! Constants are immortal and never counted.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::ir::{Block, Cfg, Edge, FuncId, Function, Inst, Loops, Module, Terminator, Value, ValueMap, live_in};

pub struct Liveness {
    /// The values live on entry to a block, other than its parameters, in order.
    pub inherited: SecondaryMap<Block, Vec<Value>>,
    /// For each instruction, the arguments and results that are dead after it.
    deaths: SecondaryMap<Block, Vec<SmallVec<[Value; 4]>>>,
    /// The parameters that nothing uses.
    unused: ValueMap<bool>,
}

/// What to count around one instruction.
#[derive(Clone, Default)]
pub struct Step {
    /// For each argument, whether it gets a new reference for the instruction to take.
    pub retained: SmallVec<[bool; 4]>,
    /// The arguments whose own reference the instruction takes.
    pub moved: SmallVec<[Value; 4]>,
    /// The arguments and results to release once it has succeeded.
    pub released: SmallVec<[Value; 4]>,
}

/// What to count on the way out of a block.
#[derive(Default)]
pub struct Crossing {
    /// One entry for each new reference that the arguments need.
    pub retained: Vec<Value>,
    pub released: Vec<Value>,
}

impl Crossing {
    /// Hands `args` on, keeps the values for which `kept` holds, and releases the rest of `owned`.
    pub fn new(owned: &[Value], args: &[Value], kept: impl Fn(Value) -> bool) -> Self {
        let mut args: Vec<_> = args.iter().copied().filter(|arg| !arg.is_constant()).collect();
        args.sort_unstable();
        let mut crossing = Self::default();
        for same in args.chunk_by(|a, b| a == b) {
            crossing.retained.extend(&same[usize::from(!kept(same[0]))..]);
        }
        crossing.released.extend(owned.iter().filter(|&&value| !kept(value) && args.binary_search(&value).is_err()));
        crossing
    }
}

impl Liveness {
    pub fn new(function: &Function, cfg: &Cfg) -> Self {
        let mut home = ValueMap::new(function, None);
        let (mut exposed, mut written) = (Vec::new(), Vec::new());
        for &block in &cfg.order {
            let data = &function.blocks[block];
            for value in data.definitions() {
                home[value] = Some(block);
                written.push((value, block));
            }
            let uses = data.uses();
            exposed.extend(
                uses.filter(|&value| home.get(value).is_some_and(|&home| home != Some(block)))
                    .map(|value| (value, block)),
            );
        }
        let inherited = live_in(cfg, exposed, written);

        let mut deaths = SecondaryMap::<Block, Vec<_>>::new();
        let mut unused = ValueMap::new(function, false);
        let mut live = ValueMap::new(function, None);
        for &block in &cfg.order {
            let data = &function.blocks[block];
            let mut revive = |value: Value| !value.is_constant() && live[value].replace(block) != Some(block);
            let onward = data.terminator.edges().iter().flat_map(|edge| &inherited[edge.to]).copied();
            onward.chain(data.terminator.uses()).for_each(|value| _ = revive(value));
            let dying =
                |inst: &Inst| inst.results.iter().chain(&inst.args).copied().filter(|&value| revive(value)).collect();
            deaths[block] = data.insts.iter().rev().map(dying).collect();
            deaths[block].reverse();
            data.params.iter().for_each(|&param| unused[param] = revive(param));
        }
        Self { inherited, deaths, unused }
    }

    /// Whether a parameter is dead from the start, so that its block must release it at once.
    pub fn is_unused(&self, param: Value) -> bool {
        self.unused[param]
    }

    /// The arguments and results of an instruction that no path uses afterwards.
    pub fn deaths(&self, block: Block, position: usize) -> &[Value] {
        &self.deaths[block][position]
    }

    /// What a block owns as it starts: its parameters, then what it inherits.
    pub fn on_entry(&self, function: &Function, block: Block) -> Vec<Value> {
        [function.blocks[block].params.as_slice(), &self.inherited[block]].concat()
    }

    fn reaches(&self, value: Value, edge: &Edge) -> bool {
        edge.args.contains(&value) || self.inherited[edge.to].binary_search(&value).is_ok()
    }

    pub fn step(&self, function: &Function, block: Block, position: usize) -> Step {
        let data = &function.blocks[block];
        let inst = &data.insts[position];
        let mut step = Step { released: self.deaths[block][position].clone(), ..Step::default() };
        for (index, &arg) in inst.args.iter().enumerate() {
            let first = index == 0 && inst.takes_first();
            // A first argument survives a failure, so only the path of success decides whether it is needed.
            let free = match &data.terminator {
                Terminator::Check([ok, _]) if first && position + 1 == data.insts.len() => !self.reaches(arg, ok),
                _ => (first || inst.takes_all()) && step.released.contains(&arg),
            };
            let moves = free && !arg.is_constant() && !(first && inst.args[1..].contains(&arg));
            if moves {
                step.released.retain(|value| *value != arg);
                step.moved.push(arg);
            }
            step.retained.push((first || inst.takes_all()) && !moves && !arg.is_constant());
        }
        step
    }

    pub fn crossing(&self, owned: &[Value], edge: &Edge) -> Crossing {
        Crossing::new(owned, &edge.args, |value| self.inherited[edge.to].binary_search(&value).is_ok())
    }
}

impl Step {
    /// Updates what the function owns, once the instruction has succeeded.
    pub fn succeed(&self, inst: &Inst, owned: &mut Vec<Value>) {
        owned.extend(&inst.results);
        owned.retain(|value| !self.moved.contains(value) && !self.released.contains(value));
    }

    /// What the function owns if the instruction fails.
    pub fn after_failure(&self, inst: &Inst, owned: &[Value]) -> Vec<Value> {
        owned.iter().copied().filter(|value| !(inst.takes_all() && self.moved.contains(value))).collect()
    }
}

/// The control flow and liveness of a finished function.
pub struct Analysis {
    pub cfg: Cfg,
    pub loops: Loops,
    pub live: Liveness,
}

/// The shape of each function that can run.
pub struct Analyses(FxHashMap<FuncId, Analysis>);

impl Analyses {
    pub fn new(module: &Module, functions: &[FuncId]) -> Self {
        let analysis = |&id: &FuncId| {
            let cfg = Cfg::new(&module.functions[id]);
            (id, Analysis { loops: cfg.loops(), live: Liveness::new(&module.functions[id], &cfg), cfg })
        };
        Self(functions.iter().map(analysis).collect())
    }

    pub fn of(&self, id: FuncId) -> &Analysis {
        &self.0[&id]
    }
}

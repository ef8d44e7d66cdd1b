//! Cleans up a function in SSA form: folds instructions and branches, drops what is unreachable or
//! unused, joins straight-line blocks, and sends a path that already knows a test's answer past the
//! test.
//!
//! Assumes SSA form in the reachable blocks. Guarantees that no other block remains, and that blocks and values are
//! numbered in reverse postorder. It relies on no prediction, so what it leaves is right for every run.

use cranelift_entity::{EntityRef, PrimaryMap, SecondaryMap};
use xppc_abi::{Core, Dynamic, Flags, Kinds};

use super::check;
use super::fold::{Certain, fold};
use crate::ir::{Block, Cfg, Constants, ENTRY, Edge, FuncId, Function, Inst, Module, Op, Terminator, Value, ValueMap};

/// Each round is right on its own, so stopping early only leaves some tidying undone.
const MOST_ROUNDS: usize = 8;

pub struct Simplifier {
    optimise: bool,
}

impl Simplifier {
    pub fn new(optimise: bool) -> Self {
        Self { optimise }
    }

    pub fn run(&self, module: &mut Module, id: FuncId) {
        renumber(&mut module.functions[id]);
        for _ in 0..MOST_ROUNDS {
            let certain = Self::certainties(module, id);
            let function = &mut module.functions[id];
            let mut changed = self.fold_values(function, &certain, &mut module.constants);
            changed |= remove_unused(function);
            changed |= reshape(function);
            renumber(function);
            if !changed {
                break;
            }
        }
        check(module, id, "simplification");
    }

    fn certainties(module: &Module, id: FuncId) -> Certain {
        let (function, constants) = (&module.functions[id], &module.constants);
        let mut certain =
            Certain { kinds: ValueMap::new(function, Kinds::ANY), maybe_unset: ValueMap::new(function, false) };
        for inst in function.insts() {
            for (position, &result) in inst.results.iter().enumerate() {
                certain.maybe_unset[result] = match inst.op {
                    Op::Prim(prim) => {
                        certain.kinds[result] = prim.certain_kinds();
                        prim == Dynamic::TableGet.into() || prim == Dynamic::TableTake.into()
                    }
                    Op::Call(callee) => position >= module.functions[callee].given,
                    _ => true,
                };
            }
        }
        function
            .blocks
            .values()
            .skip(1)
            .flat_map(|block| &block.params)
            .for_each(|&param| certain.kinds[param] = Kinds::NONE);
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for edge in function.blocks.values().flat_map(|block| block.terminator.edges()) {
                for (&arg, &param) in edge.args.iter().zip(&function.blocks[edge.to].params) {
                    if certain.maybe_unset(arg) && !certain.maybe_unset[param] {
                        (certain.maybe_unset[param], changed) = (true, true);
                    }
                    let kinds = certain.kinds[param] | certain.kinds(arg, constants);
                    changed |= std::mem::replace(&mut certain.kinds[param], kinds) != kinds;
                }
            }
        }
        certain
    }

    /// Folds instructions, terminators, and parameters that only ever get one value.
    fn fold_values(&self, function: &mut Function, certain: &Certain, constants: &mut Constants) -> bool {
        let mut aliases = Aliases(ValueMap::new(function, None));
        let mut changed = false;
        while aliases.add_trivial_params(function) {
            changed = true;
        }
        for block in function.blocks.keys() {
            let data = &mut function.blocks[block];
            let mut last_folded = false;
            data.insts.retain_mut(|inst| {
                inst.args.iter_mut().for_each(|arg| *arg = aliases.resolve(*arg));
                let folded = fold(inst, certain, constants, self.optimise);
                last_folded = folded.is_some();
                if last_folded {
                    (aliases.0[inst.results[0]], changed) = (folded, true);
                }
                !last_folded
            });
            data.terminator.map_uses(|value| aliases.resolve(value));
            if let Some(terminator) = simpler_terminator(function, block, last_folded) {
                (function.blocks[block].terminator, changed) = (terminator, true);
            }
        }
        changed
    }
}

struct Aliases(ValueMap<Option<Value>>);

impl Aliases {
    fn resolve(&mut self, value: Value) -> Value {
        let mut target = value;
        while let Some(&Some(next)) = self.0.get(target) {
            target = next;
        }
        if target != value {
            self.0[value] = Some(target);
        }
        target
    }

    fn add_trivial_params(&mut self, function: &Function) -> bool {
        let mut incoming = SecondaryMap::<Block, Vec<&Edge>>::new();
        function
            .blocks
            .values()
            .flat_map(|block| block.terminator.edges())
            .for_each(|edge| incoming[edge.to].push(edge));
        let mut changed = false;
        for (block, data) in function.blocks.iter().skip(1) {
            for (position, &param) in data.params.iter().enumerate() {
                if self.0[param].is_some() {
                    continue;
                }
                let args = incoming[block].iter().map(|edge| self.resolve(edge.args[position]));
                let mut others = args.filter(|&arg| arg != param);
                if let Some(only) = others.next().filter(|&first| others.all(|arg| arg == first)) {
                    (self.0[param], changed) = (Some(only), true);
                }
            }
        }
        changed
    }
}

fn simpler_terminator(function: &mut Function, block: Block, last_folded: bool) -> Option<Terminator> {
    let data = &function.blocks[block];
    match &data.terminator {
        Terminator::Branch(Value::TRUE, [edge, _]) | Terminator::Branch(Value::FALSE, [_, edge]) => {
            Some(Terminator::Jump(edge.clone()))
        }
        Terminator::Branch(_, [yes, no]) if yes == no => Some(Terminator::Jump(yes.clone())),
        Terminator::Branch(test, edges) if edges.iter().any(|edge| edge.args.contains(test)) => {
            let known = |edge: &Edge, truth| Edge {
                to: edge.to,
                args: edge.args.iter().map(|&arg| if arg == *test { truth } else { arg }).collect(),
            };
            Some(Terminator::Branch(*test, [known(&edges[0], Value::TRUE), known(&edges[1], Value::FALSE)]))
        }
        Terminator::Branch(test, [yes, no])
            if data.insts.last().is_some_and(|not| not.core() == Some(Core::Not) && not.results[0] == *test) =>
        {
            let (edges, mut truth) = ([no.clone(), yes.clone()], data.insts[data.insts.len() - 1].clone());
            (truth.op, truth.results[0]) = (Op::Prim(Core::Truth.into()), function.new_value());
            let terminator = Terminator::Branch(truth.results[0], edges);
            function.blocks[block].insts.push(truth);
            Some(terminator)
        }
        Terminator::Check([ok, _]) if last_folded => Some(Terminator::Jump(ok.clone())),
        Terminator::Check([_, failed])
            if data.insts.last()?.core() == Some(Core::Fail) && function.catches(failed.to) =>
        {
            // No program can see the message of an error that is caught at once.
            let terminator = Terminator::Jump(failed.clone());
            function.blocks[block].insts.pop();
            Some(terminator)
        }
        _ => None,
    }
}

/// Removes the instructions and parameters on which nothing with an effect depends. Says whether an edge went too.
fn remove_unused(function: &mut Function) -> bool {
    let mut inputs = ValueMap::new(function, smallvec::SmallVec::<[Value; 4]>::new());
    let mut pending = function.params().to_vec();
    for data in function.blocks.values() {
        for inst in &data.insts {
            if inst.is_removable() {
                inputs[inst.results[0]].extend_from_slice(&inst.args);
            } else {
                pending.extend(inst.args.iter().chain(&inst.results));
            }
        }
        pending.extend(data.terminator.operands());
        for edge in data.terminator.edges() {
            edge.args.iter().zip(&function.blocks[edge.to].params).for_each(|(&arg, &param)| inputs[param].push(arg));
        }
    }
    let mut used = ValueMap::new(function, false);
    while let Some(value) = pending.pop() {
        if !value.is_constant() && !std::mem::replace(&mut used[value], true) {
            pending.extend_from_slice(&inputs[value]);
        }
    }
    let kept: PrimaryMap<Block, Vec<bool>> =
        function.blocks.values().map(|data| data.params.iter().map(|&param| used[param]).collect()).collect();
    let (stays, mut lost_edge) = (|inst: &Inst| inst.results.first().is_none_or(|&result| used[result]), false);
    for data in function.blocks.values_mut() {
        if let (Terminator::Check([ok, _]), false) = (&data.terminator, data.insts.last().is_none_or(stays)) {
            (data.terminator, lost_edge) = (Terminator::Jump(ok.clone()), true);
        }
        data.params.retain(|&param| used[param]);
        data.insts.retain(stays);
        for edge in data.terminator.edges_mut() {
            let mut kept = kept[edge.to].iter();
            edge.args.retain(|_| kept.next() == Some(&true));
        }
    }
    lost_edge
}

/// Joins and bypasses blocks.
fn reshape(function: &mut Function) -> bool {
    let cfg = Cfg::new(function);
    // A block can be bypassed only if no other block uses a value of its own.
    let mut home = ValueMap::new(function, ENTRY);
    let mut exports = SecondaryMap::<Block, bool>::new();
    for &block in &cfg.order {
        let data = &function.blocks[block];
        data.definitions().for_each(|value| home[value] = block);
        for value in data.uses() {
            if let Some(&owner) = home.get(value).filter(|&&owner| owner != block) {
                exports[owner] = true;
            }
        }
    }
    let mut changed = false;
    for &block in cfg.order.iter().rev() {
        let bypassable = |to: Block| !exports[to] && !cfg.is_header(to);
        let mut terminator = std::mem::take(&mut function.blocks[block].terminator);
        let tested = tested(&function.blocks[block].insts, &terminator);
        for (side, edge) in terminator.edges_mut().iter_mut().enumerate().filter(|(_, edge)| bypassable(edge.to)) {
            if let Some(direct) = destination(function, edge, tested.map(|value| (value, side))) {
                (*edge, changed) = (direct, true);
            }
        }
        if let Terminator::Jump(edge) = &terminator
            && bypassable(edge.to)
            && let Some(copy) = copy_terminator(function, block, edge)
        {
            (terminator, changed) = (copy, true);
        }
        function.blocks[block].terminator = terminator;
    }

    let cfg = Cfg::new(function);
    for &block in &cfg.order {
        while let Terminator::Jump(edge) = &function.blocks[block].terminator
            && edge.args.is_empty()
            && cfg.preds[edge.to].len() == 1
        {
            let to = edge.to;
            let next = std::mem::take(&mut function.blocks[to]);
            function.blocks[block].insts.extend(next.insts);
            (function.blocks[block].terminator, changed) = (next.terminator, true);
        }
    }
    changed
}

/// What a value of the edge's target is when that edge is taken.
fn along(function: &Function, edge: &Edge, value: Value) -> Value {
    function.blocks[edge.to]
        .params
        .iter()
        .position(|&param| param == value)
        .map_or(value, |position| edge.args[position])
}

/// The value on whose truth a block branches.
fn tested(insts: &[Inst], terminator: &Terminator) -> Option<Value> {
    let Terminator::Branch(test, _) = terminator else { return None };
    let truth = insts.last().filter(|truth| truth.core() == Some(Core::Truth) && truth.results[0] == *test);
    Some(truth.map_or(*test, |truth| truth.args[0]))
}

/// Where an edge to an empty block leads next, if that is known. `known` is a value, with the side
/// that a branch on it takes.
fn destination(function: &Function, edge: &Edge, known: Option<(Value, usize)>) -> Option<Edge> {
    let target = &function.blocks[edge.to];
    let next = match (&target.terminator, tested(&target.insts, &target.terminator)) {
        (Terminator::Jump(next), _) if target.insts.is_empty() => next,
        (Terminator::Branch(test, edges), Some(tested)) if target.insts.len() == usize::from(tested != *test) => {
            let mut sides = [(Value::TRUE, 0), (Value::FALSE, 1)].into_iter().chain(known);
            let (_, side) = sides.find(|&(value, _)| value == along(function, edge, tested))?;
            Some(&edges[side]).filter(|next| !next.args.contains(test))?
        }
        _ => return None,
    };
    Some(Edge { to: next.to, args: next.args.iter().map(|&arg| along(function, edge, arg)).collect() })
}

/// The terminator of a jump's target, if that block only returns or tests a parameter, for `block` to use.
fn copy_terminator(function: &mut Function, block: Block, edge: &Edge) -> Option<Terminator> {
    let target = &function.blocks[edge.to];
    let mut terminator = match (&target.terminator, target.insts.as_slice()) {
        (Terminator::Return(_) | Terminator::Unreachable, []) => target.terminator.clone(),
        (Terminator::Branch(test, _), []) if target.params.contains(test) => target.terminator.clone(),
        (Terminator::Branch(test, _), [truth])
            if truth.core() == Some(Core::Truth)
                && truth.results[0] == *test
                && target.params.contains(&truth.args[0]) =>
        {
            target.terminator.clone()
        }
        _ => return None,
    };
    if let Some(mut truth) = target.insts.first().cloned() {
        debug_assert!(!truth.has(Flags::FAILS));
        let (old, new) = (truth.results[0], function.new_value());
        (truth.args[0], truth.results[0]) = (along(function, edge, truth.args[0]), new);
        terminator.map_uses(|value| if value == old { new } else { value });
        function.blocks[block].insts.push(truth);
    }
    terminator.map_uses(|value| along(function, edge, value));
    Some(terminator)
}

/// Drops unreachable blocks, and numbers the blocks and values that are left in order.
fn renumber(function: &mut Function) {
    let cfg = Cfg::new(function);
    let mut old = std::mem::take(&mut function.blocks);
    let mut numbers = ValueMap::new(function, Value::UNSET);
    function.value_count = 0;
    for &block in &cfg.order {
        let mut data = std::mem::take(&mut old[block]);
        let mut define = |numbers: &mut ValueMap<Value>, value: &mut Value| {
            numbers[*value] = function.new_value();
            *value = numbers[*value];
        };
        data.params.iter_mut().for_each(|param| define(&mut numbers, param));
        for inst in &mut data.insts {
            inst.args.iter_mut().for_each(|arg| *arg = numbers.get(*arg).copied().unwrap_or(*arg));
            inst.results.iter_mut().for_each(|result| define(&mut numbers, result));
        }
        data.terminator.map_uses(|value| numbers.get(value).copied().unwrap_or(value));
        data.terminator.edges_mut().iter_mut().for_each(|edge| edge.to = Block::new(cfg.rank(edge.to)));
        function.blocks.push(data);
    }
}

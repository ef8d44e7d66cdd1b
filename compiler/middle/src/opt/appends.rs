//! Lets a list that variables in memory hold grow in place, as one in a value does.
//!
//! Only a list with one reference is extended in place. So before an addition, or a call that may make one, each
//! global that may hold the operand lets go of it, if nothing will read it there again. If only an error would lead to
//! a read, the addition's error puts it back. Meanwhile the global has its own address, which types take no account of.
//!
//! Assumes simplified SSA form, with globals already promoted, and leaves that. Guarantees that nothing reads a global
//! that has let go, and that code which runs once is left as it is.
//!
//! ```text
//! v1 = load @a; v2 = add(v1, v0); store @a(v2)    =>    v1 = load @a; store @a(&@a); v2 = add(v1, v0); store @a(v2)
//! ```

use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};
use xppc_abi::{Core, Kinds};

use super::graph::CallGraph;
use super::holders::Holders;
use super::needed::Needed;
use super::simplify::Simplifier;
use super::touched::Touched;
use crate::ir::{
    Block, BlockData, Cfg, Const, ENTRY, FuncId, Function, Global, Inst, Module, Op, Role, Terminator, Value, ValueMap,
};

/// The instructions that may be searched for what a global holds, for each that a function has.
const SEARCH: usize = 32;

/// The globals that let go before an instruction, each with whether an error must put the first operand back.
struct Release {
    block: Block,
    position: usize,
    globals: Vec<(Global, bool)>,
}

pub fn run(module: &mut Module, simplifier: &Simplifier) {
    let graph = CallGraph::new(module);
    let touched = Touched::new(module, &graph);
    let mut appends = SecondaryMap::<FuncId, bool>::new();
    for members in &graph.groups {
        let calls = members.iter().flat_map(|&id| &graph.calls[id]).any(|call| appends[call.callee]);
        let any = calls || members.iter().any(|&id| has_append(&module.functions[id]));
        members.iter().for_each(|&id| appends[id] = any);
    }
    for &id in graph.order.iter().filter(|&&id| appends[id]) {
        if !module.functions[id].insts().any(|inst| matches!(inst.op, Op::Store(_) | Op::Load(_))) {
            continue;
        }
        let mut has_new_blocks = false;
        for release in releases(module, &graph, &touched, &appends, id) {
            has_new_blocks |= release.globals.iter().any(|&(_, restores)| restores);
            apply(module, id, release);
        }
        if has_new_blocks {
            simplifier.run(module, id);
        }
    }
}

fn has_append(function: &Function) -> bool {
    let definitions = ValueMap::from(function.definitions());
    function.insts().any(|inst| may_append(&definitions, inst))
}

fn may_append(definitions: &ValueMap<Option<&Inst>>, inst: &Inst) -> bool {
    inst.core() == Some(Core::Add) && inst.args.iter().all(|&arg| may_be_list(definitions, arg))
}

fn may_be_list(definitions: &ValueMap<Option<&Inst>>, value: Value) -> bool {
    use Core::*;
    definitions.get(value).is_some_and(|inst| {
        inst.is_none_or(|inst| match (inst.op, inst.core()) {
            (
                _,
                Some(Sub | Div | DivExact | FloorDiv | Mod | Pow | Neg | Abs | Shl | Shr | ToInt | ToFloat | ToNumber),
            ) => false,
            (_, Some(Add)) => !inst.args.iter().any(|arg| arg.is_constant()),
            (Op::Prim(prim), _) => prim.certain_kinds().meets(Kinds::LIST),
            _ => true,
        })
    })
}

/// Those of one block are in order from the last.
fn releases(
    module: &Module,
    graph: &CallGraph,
    touched: &Touched,
    appends: &SecondaryMap<FuncId, bool>,
    id: FuncId,
) -> Vec<Release> {
    let function = &module.functions[id];
    let (cfg, definitions) = (Cfg::new(function), ValueMap::from(function.definitions()));
    let (loops, holders) = (cfg.loops(), Holders::new(function));
    let (mut innermost, mut stored) = (SecondaryMap::<Block, Option<Block>>::new(), FxHashSet::default());
    for (&header, body) in cfg.order.iter().filter_map(|block| loops.bodies.get_key_value(block)) {
        for &block in body {
            innermost[block] = Some(header);
            for inst in &function.blocks[block].insts {
                if let Op::Store(global) = inst.op {
                    stored.insert((header, global));
                }
            }
        }
    }
    let mut wanted = FxHashMap::default();
    for &block in &cfg.order {
        let repeats = |&global: &Global| match module.globals[global].role {
            _ if let Some(header) = innermost[block] => stored.contains(&(header, global)),
            _ if graph.is_hot(id) => true,
            Role::Lasting => module.call_section.is_some() && id != module.root,
            role => role != Role::Spilled(module.root) && graph.recursive[id],
        };
        let is_hidden = |&global: &Global| {
            !module.has_python || !module.globals[global].bound || Touched::is_own(module, id, global)
        };
        for (position, inst) in function.blocks[block].insts.iter().enumerate() {
            let operands = match inst.op {
                Op::Call(callee) if appends[callee] => &inst.args[..],
                _ if may_append(&definitions, inst) => &inst.args[..1],
                _ => continue,
            };
            let lists = operands.iter().filter(|&&operand| may_be_list(&definitions, operand));
            let mut globals: Vec<_> =
                lists.flat_map(|&list| holders.of(list)).filter(repeats).filter(is_hidden).collect();
            globals.sort_unstable();
            globals.dedup();
            wanted.extend((!globals.is_empty()).then_some(((block, position), globals)));
        }
    }
    if wanted.is_empty() {
        return Vec::new();
    }

    let needed = Needed::new(module, touched, id, graph.guarded[id], &cfg, wanted.values().flatten().copied());
    let mut search = Search { module, touched, id, cfg: &cfg, steps: SEARCH * function.size() };
    let (mut found, filled) = (Vec::new(), needed.filled(&cfg));
    for &block in &cfg.order {
        needed.visit(block, |position, on_success, on_failure| {
            let inst = &function.blocks[block].insts[position];
            let mut globals = Vec::new();
            for &global in wanted.get(&(block, position)).into_iter().flatten() {
                let restores = needed.among(on_failure, global);
                if needed.among(&filled[block], global)
                    && !needed.among(on_success, global)
                    && (!restores || (inst.takes_first() && search.holds(global, inst.args[0], block, position)))
                {
                    globals.push((global, restores));
                }
            }
            found.extend((!globals.is_empty()).then_some(Release { block, position, globals }));
        });
    }
    found
}

struct Search<'a> {
    module: &'a Module,
    touched: &'a Touched,
    id: FuncId,
    cfg: &'a Cfg,
    steps: usize,
}

impl Search<'_> {
    /// Whether a global is sure to have a value, on every path to a position.
    fn holds(&mut self, global: Global, value: Value, block: Block, position: usize) -> bool {
        let function = &self.module.functions[self.id];
        let (mut pending, mut at_end) = (vec![(block, position, value)], FxHashMap::default());
        'paths: while let Some((block, end, value)) = pending.pop() {
            let data = &function.blocks[block];
            for inst in data.insts[..end].iter().rev() {
                self.steps = self.steps.saturating_sub(1);
                match inst.op {
                    Op::Load(loaded) if loaded == global && inst.results[0] == value => continue 'paths,
                    Op::Store(stored) if stored == global && inst.args[0] == value => continue 'paths,
                    Op::Store(other) | Op::Take(other) | Op::Put(other) if other == global => return false,
                    _ if inst.results.contains(&value) => return false,
                    _ if self.touched.by(self.module, self.id, inst, global, false) => return false,
                    _ => {}
                }
            }
            self.steps = self.steps.saturating_sub(1);
            if block == ENTRY || self.steps == 0 {
                return false;
            }
            let param = data.params.iter().position(|&param| param == value);
            for &pred in &self.cfg.preds[block] {
                for edge in function.blocks[pred].terminator.edges().iter().filter(|edge| edge.to == block) {
                    let value = param.map_or(value, |param| edge.args[param]);
                    match at_end.insert(pred, value) {
                        None => pending.push((pred, function.blocks[pred].insts.len(), value)),
                        Some(other) if other != value => return false,
                        Some(_) => {}
                    }
                }
            }
        }
        true
    }
}

fn apply(module: &mut Module, id: FuncId, Release { block, position, globals }: Release) {
    let function = &mut module.functions[id];
    let inst = function.blocks[block].insts[position].clone();
    let store = |global, value| Inst::new(Op::Store(global), &[value], &[], inst.site);
    let restored = globals.iter().filter(|(_, restores)| *restores);
    let insts: Vec<_> = restored.map(|&(global, _)| store(global, inst.args[0])).collect();
    if !insts.is_empty() {
        let data = &mut function.blocks[block];
        let rest = data.insts.split_off(position + 1);
        let (next, terminator) = match std::mem::take(&mut data.terminator) {
            Terminator::Check([next, failed]) if rest.is_empty() => (next, Terminator::Jump(failed)),
            terminator => (
                function.blocks.push(BlockData { params: Vec::new(), insts: rest, terminator }).into(),
                Terminator::Raise,
            ),
        };
        let failed = function.blocks.push(BlockData { params: Vec::new(), insts, terminator });
        function.blocks[block].terminator = Terminator::Check([next, failed.into()]);
    }
    let stores = globals.iter().map(|&(global, _)| store(global, module.constants.intern(Const::Address(global))));
    function.blocks[block].insts.splice(position..position, stores);
}

//! Predicts the type of every value in the program.
//!
//! The prediction is optimistic: integers stay within 64 bits, and an operation that could only
//! fail on some kind of operand does not get it. It need not be right. Typed code checks what comes
//! from outside a function (arguments, results, globals, items) and each overflow, and leaves for
//! generic code when a check fails. So a weak rule for those costs time, never an answer; only the
//! flow within a function (`flow`, `ranges` and the rules of inline operations) must be exact.
//!
//! Even that flow holds only for a run in which every check has passed. Code that it never reaches may
//! well run, as generic code. So nothing but typed code may rely on a prediction.

mod flow;
mod initialised;
mod numbers;
mod ranges;
mod rules;
mod types;
mod typing;

use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};
use xppc_abi::Kinds;

pub use self::flow::teaches;
pub use self::numbers::{NUMERIC, compares_integers, range_of};
pub use self::types::{AliasClass, EXACT, MODEST, SMALL, Type, WHOLE};
use self::types::{Heap, Side};
pub use self::typing::{BlockTypes, InstTypes, Prediction, Typing};
use super::ir::{FuncId, Global, Module, Value};
use super::opt::CallGraph;
use super::ownership::Analyses;

/// Something outside a function that its types depend on.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Source {
    Global(Global),
    Heap(AliasClass, Side),
    /// The items under a literal key.
    Field(AliasClass, Value),
    Result(FuncId, usize),
}

/// What to assume once the evidence has run out.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Stage {
    Evidence,
    /// A section that nothing else calls is called by a computed name.
    AnySection,
    /// A container or global that nothing was seen to fill holds anything.
    AnyContents,
}

#[derive(Clone, Default)]
struct Summary {
    params: Option<Vec<Type>>,
    results: Vec<Type>,
    /// What it read when it was last followed.
    reads: FxHashMap<Source, Type>,
    stale: bool,
    following: bool,
    has_grown: bool,
}

struct Inference<'m> {
    module: &'m Module,
    analyses: &'m Analyses,
    recursive: &'m SecondaryMap<FuncId, bool>,
    text_may_be_float: bool,
    parses_numbers: bool,
    stage: Stage,
    depth: usize,
    heap: Heap,
    classes: FxHashMap<(FuncId, Value, usize), AliasClass>,
    /// The loops' parameters that may start as integers, and are floats after the first pass.
    turn_float: FxHashSet<(FuncId, Value)>,
    globals: SecondaryMap<Global, Type>,
    summaries: SecondaryMap<FuncId, Summary>,
    typings: SecondaryMap<FuncId, Option<Typing>>,
}

/// A recursive function is expected to get integers of at most this size, which a caller checks
/// once, so that the small steps it takes from them need no checks.
const ROOMY: i64 = 1 << 62;
/// Stopping early is safe, since whatever is not yet predicted is checked.
const MOST_ROUNDS: usize = 30;
/// The largest function that is expected to call a section by a name that a computed statement has set.
const MOST_RELAYING_BLOCKS: usize = 100;
/// How deep to follow calls as they are met, which saves rounds.
const DEEPEST: usize = 100;

/// With `text_may_be_float`, text read as a number is expected to be a float as well as an integer.
pub fn predict(module: &Module, graph: &CallGraph, analyses: &Analyses, text_may_be_float: bool) -> Prediction {
    let mut inference = Inference {
        module,
        analyses,
        recursive: &graph.recursive,
        text_may_be_float,
        parses_numbers: false,
        stage: Stage::Evidence,
        depth: 0,
        heap: Heap::default(),
        classes: FxHashMap::default(),
        turn_float: FxHashSet::default(),
        globals: SecondaryMap::with_default(Type::of(Kinds::NULL)),
        summaries: SecondaryMap::new(),
        typings: SecondaryMap::new(),
    };
    initialised::globals(module, graph, analyses).for_each(|global| inference.globals[global] = Type::NEVER);
    inference.offer(module.root, &[]);
    for stage in [Stage::Evidence, Stage::AnySection, Stage::AnyContents] {
        inference.stage = stage;
        if let (Some(id), Stage::AnySection) = (module.call_section, stage) {
            inference.offer(id, &[Type::of(Kinds::INT), Type::of(Kinds::LIST)]);
        }
        for &id in &graph.order {
            inference.summaries[id].stale |= module.functions[id].likely_callees.is_some();
        }
        for _ in 0..MOST_ROUNDS {
            if graph.order.iter().rev().filter(|&&id| inference.refresh(id)).count() == 0 {
                break;
            }
        }
    }
    Prediction { parses_numbers: inference.parses_numbers, functions: inference.typings }
}

impl Inference<'_> {
    fn current(&mut self, source: Source) -> Type {
        let known = match source {
            Source::Global(global) => self.globals[global],
            Source::Heap(class, side) => self.heap.get(class, side),
            Source::Field(class, key) => self.heap.field(class, key),
            Source::Result(id, position) => {
                return self.summaries[id].results.get(position).copied().unwrap_or(Type::NEVER);
            }
        };
        let set_by_name =
            matches!(source, Source::Global(global) if self.module.globals[global].bound && known.kinds == Kinds::NULL);
        if self.stage == Stage::AnyContents && (known.is_never() || set_by_name) { Type::ANY } else { known }
    }

    /// The present prediction for a source, on which the function now depends.
    fn read(&mut self, id: FuncId, source: Source) -> Type {
        let current = self.current(source);
        self.summaries[id].reads.entry(source).or_insert(current);
        current
    }

    /// Like `read`, but never more than the evidence.
    fn seen(&mut self, id: FuncId, source: Source) -> Type {
        self.read(id, source);
        let stage = std::mem::replace(&mut self.stage, Stage::Evidence);
        let seen = self.current(source);
        self.stage = stage;
        seen
    }

    /// Follows a function again if anything it depends on has changed, and says whether it did.
    fn refresh(&mut self, id: FuncId) -> bool {
        let Some(params) = self.summaries[id].params.clone().filter(|_| !self.summaries[id].following) else {
            return false;
        };
        let reads = std::mem::take(&mut self.summaries[id].reads);
        if !self.summaries[id].stale && reads.iter().all(|(&source, &seen)| self.current(source) == seen) {
            self.summaries[id].reads = reads;
            return false;
        }
        (self.summaries[id].stale, self.summaries[id].following) = (false, true);
        self.depth += 1;
        self.typings[id] = Some(flow::follow(self, id, params));
        self.depth -= 1;
        self.summaries[id].following = false;
        true
    }

    /// Records that a function may be given these arguments.
    fn offer(&mut self, id: FuncId, args: &[Type]) {
        let roomy = |arg: &Type| {
            if self.recursive[id] && arg.low < ROOMY && arg.high > -ROOMY { arg.between(-ROOMY, ROOMY) } else { *arg }
        };
        let args: Vec<_> = args.iter().map(roomy).collect();
        let summary = &mut self.summaries[id];
        summary.stale |= summary.params.is_none();
        let mut grew = false;
        for (param, &arg) in summary.params.get_or_insert_with(|| args.clone()).iter_mut().zip(&args) {
            let joined = self.heap.join(*param, arg);
            grew |= joined != *param;
            *param = if summary.has_grown {
                joined.widened(*param).between(joined.low.min(-ROOMY), joined.high.max(ROOMY))
            } else {
                joined
            };
        }
        summary.has_grown |= grew;
        summary.stale |= grew;
    }

    fn call(&mut self, caller: FuncId, callee: FuncId, args: &[Type]) -> Vec<Type> {
        // Compiled code calls this only if a computed statement has hidden a section with a variable.
        // A small caller gets typed code for that too, since it may be how a recursion goes round.
        let is_large = || self.module.functions[caller].blocks.len() > MOST_RELAYING_BLOCKS;
        if Some(callee) == self.module.call_section || (self.module.relays.contains(&callee) && is_large()) {
            return vec![Type::NEVER; self.module.functions[callee].width];
        }
        let likely =
            self.module.functions[caller].likely_callees.as_ref().is_none_or(|likely| likely.contains(&callee));
        if likely || (self.stage >= Stage::AnySection && self.summaries[callee].params.is_none()) {
            self.offer(callee, args);
        }
        for _ in 0..MOST_ROUNDS {
            if !(self.summaries[callee].stale && self.depth < DEEPEST && self.refresh(callee)) {
                break;
            }
        }
        (0..self.module.functions[callee].width)
            .map(|position| self.read(caller, Source::Result(callee, position)))
            .collect()
    }

    fn returned(&mut self, id: FuncId, results: &[Type]) {
        let known = &mut self.summaries[id].results;
        known.resize(results.len(), Type::NEVER);
        known.iter_mut().zip(results).for_each(|(known, &result)| *known = self.heap.join(*known, result).unbounded());
    }
}

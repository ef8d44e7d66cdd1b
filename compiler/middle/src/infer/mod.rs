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
mod heap;
mod initialised;
mod large;
mod numbers;
mod ranges;
mod rules;
mod shapes;
mod texts;
mod types;
mod typing;
mod unexpected;

use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};
use xppc_abi::Kinds;

pub use self::flow::teaches;
pub use self::heap::{Heap, Holders};
use self::heap::{Name, Side};
pub use self::numbers::{NUMERIC, compares_integers, range_of};
pub use self::shapes::{Shape, ShapeId, Shapes};
pub use self::types::{AliasClass, EXACT, MODEST, SMALL, Type, WHOLE};
pub use self::typing::{BlockTypes, InstTypes, Prediction, Typing};
use self::unexpected::{CAREFUL_ROUNDS, Unexpected};
use super::ir::{FuncId, Global, Module, Value};
use super::opt::CallGraph;
use super::ownership::Analyses;

/// Something outside a function that its types depend on.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Source {
    Global(Global),
    Heap(AliasClass, Side),
    /// The items under a literal key, or at a literal position.
    Field(AliasClass, Name),
    /// The kinds of all the items.
    Kinds(AliasClass),
    Result(FuncId, usize),
}

/// What to assume once the evidence has run out.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Stage {
    Evidence,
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
    /// Whether its types are final, whatever an unexpected call would do.
    settled: bool,
}

struct Inference<'m> {
    module: &'m Module,
    analyses: &'m Analyses,
    graph: &'m CallGraph,
    text_may_be_float: bool,
    parses_numbers: bool,
    has_high_literals: bool,
    stage: Stage,
    depth: usize,
    unexpected: Unexpected,
    heap: Heap,
    shapes: Shapes,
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
/// How deep to follow calls as they are met, which saves rounds.
const DEEPEST: usize = 100;

/// With `text_may_be_float`, text read as a number is expected to be a float as well as an integer.
pub fn predict(module: &Module, graph: &CallGraph, analyses: &Analyses, text_may_be_float: bool) -> Prediction {
    let mut inference = Inference {
        module,
        analyses,
        graph,
        text_may_be_float,
        parses_numbers: false,
        has_high_literals: module.constants.has_high_integers(),
        stage: Stage::Evidence,
        depth: 0,
        unexpected: Unexpected::default(),
        heap: Heap::default(),
        shapes: Shapes::new(module, graph, analyses),
        classes: FxHashMap::default(),
        turn_float: FxHashSet::default(),
        globals: SecondaryMap::with_default(Type::of(Kinds::NULL)),
        summaries: SecondaryMap::new(),
        typings: SecondaryMap::new(),
    };
    initialised::globals(module, graph, analyses).for_each(|global| inference.globals[global] = Type::NEVER);
    inference.offer(module.root, &[]);
    inference.solve();
    if inference.offer_unexpected_calls() {
        inference.solve();
    }
    let Inference { parses_numbers, typings: functions, heap, shapes, .. } = inference;
    Prediction { functions, heap, shapes, parses_numbers }
}

impl Inference<'_> {
    fn solve(&mut self) {
        for stage in [Stage::Evidence, Stage::AnyContents] {
            self.stage = stage;
            self.iterate();
            for round in 0..MOST_ROUNDS {
                if !self.pass_marks(round < CAREFUL_ROUNDS) {
                    break;
                }
                self.iterate();
            }
        }
    }

    fn iterate(&mut self) {
        for _ in 0..MOST_ROUNDS {
            if self.graph.order.iter().rev().filter(|&&id| self.refresh(id)).count() == 0 {
                break;
            }
        }
    }

    fn current(&mut self, source: Source) -> Type {
        let known = match source {
            Source::Global(global) => self.globals[global],
            Source::Heap(class, side) => self.heap.get(class, side),
            Source::Field(class, key) => self.heap.field(class, key),
            Source::Kinds(class) => Type::of(self.heap.kinds(class)),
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
        let summary = &self.summaries[id];
        let Some(params) = summary.params.clone().filter(|_| !summary.following && !summary.settled) else {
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
        if self.summaries[id].settled {
            return;
        }
        let roomy = |arg: &Type| {
            if self.graph.recursive[id] && arg.low < ROOMY && arg.high > -ROOMY {
                arg.between(-ROOMY, ROOMY)
            } else {
                *arg
            }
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
        let width = self.module.functions[callee].width;
        if Some(callee) == self.module.call_section {
            return vec![Type::NEVER; width];
        }
        if self.module.relays.contains(&callee) {
            return self.call_relay(caller, callee, args);
        }
        let likely =
            self.module.functions[caller].likely_callees.as_ref().is_none_or(|likely| likely.contains(&callee));
        if likely || (self.unexpected.is_followed && self.summaries[callee].params.is_none()) {
            self.offer(callee, args);
        }
        for _ in 0..MOST_ROUNDS {
            if !(self.summaries[callee].stale && self.depth < DEEPEST && self.refresh(callee)) {
                break;
            }
        }
        (0..width).map(|position| self.read(caller, Source::Result(callee, position))).collect()
    }

    fn returned(&mut self, id: FuncId, results: &[Type]) {
        let known = &mut self.summaries[id].results;
        known.resize(results.len(), Type::NEVER);
        known.iter_mut().zip(results).for_each(|(known, &result)| *known = self.heap.join(*known, result).unbounded());
    }
}

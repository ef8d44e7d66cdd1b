//! Decides which parts of the program get typed code.
//!
//! A function that runs many times gets a typed copy of its own, and so does each outermost loop
//! of the others. When typed code gives up, generic code runs until it reaches the start of a loop
//! that has a copy; so, while a budget lasts, the remaining loops get one too, innermost first.
//!
//! In a program too large for all that, what is within the most loops and recursions comes first.
//! Sizes count operands and live values as well as instructions.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use xppc_middle::Analysed;
use xppc_middle::ir::{Block, FuncId, Function};
use xppc_middle::ownership::Analysis;

use crate::ir::{Part, Specialisation, Unit};

/// The most instructions in typed code, besides a share of the program's size.
const BUDGET: usize = 10_000;
const SHARE: usize = 8;
/// The most in the copies of loops that other typed code already has.
const SPARE_COPIES: usize = 1_500;
/// The most in the sections that only a computed statement or Python code can call, of which few usually run.
const BY_TEXT: usize = 1_000;
/// What the ways into and out of a copy cost, as instructions.
const OVERHEAD: usize = 12;
/// Each guard must be able to write out every live value. So many cost no more than an ordinary instruction does,
const ORDINARY_LIVE: usize = 8;
/// and each further group of so many costs that again.
const LIVE_PER_INSTRUCTION: usize = 24;
/// A function with more gets typed code only for its loops: the register allocator's time goes with their square.
const MOST_PARAMETERS: usize = 512;

#[derive(Default)]
pub struct Plan {
    pub functions: BTreeSet<(FuncId, Specialisation)>,
    /// Each loop, by its function and header.
    pub loops: BTreeSet<(FuncId, Block, Specialisation)>,
}

/// A function, or one of its loops.
struct Candidate {
    id: FuncId,
    header: Option<Block>,
    /// Whether another candidate includes it.
    spare: bool,
    heat: u32,
    size: usize,
}

/// What typed code for a block costs, with an ordinary instruction as [`LIVE_PER_INSTRUCTION`].
fn cost(function: &Function, analysis: &Analysis, block: Block, resident: usize) -> usize {
    let data = &function.blocks[block];
    let crowding = |live: usize| live.saturating_sub(resident + ORDINARY_LIVE);
    let mut live = data.params.len() + analysis.live.inherited[block].len();
    let mut cost = data.size() * LIVE_PER_INSTRUCTION;
    for (position, inst) in data.insts.iter().enumerate() {
        cost += crowding(live);
        live = (live + inst.results.len()).saturating_sub(analysis.live.deaths(block, position).len());
    }
    cost + crowding(live)
}

fn candidates(
    Analysed { module, graph, analyses, predictions, .. }: &Analysed,
    specialisation: Specialisation,
) -> Vec<Candidate> {
    let mut candidates = Vec::new();
    for &id in &graph.order {
        let (function, analysis) = (&module.functions[id], analyses.of(id));
        let entry = |specialisation: Specialisation, block| {
            Some(&predictions[specialisation].functions[id].as_ref()?.blocks[block].as_ref()?.entry)
        };
        let measure = |blocks: &[Block]| {
            // What is live all through a loop stays in the frame.
            let resident = analysis.live.inherited[blocks[0]].len();
            let expected = blocks.iter().filter(|&&block| entry(specialisation, block).is_some());
            let size = || expected.map(|&block| cost(function, analysis, block, resident)).sum::<usize>();
            entry(specialisation, blocks[0]).map(|_| OVERHEAD + size() / LIVE_PER_INSTRUCTION)
        };
        let may_have_copy = graph.is_hot(id) && function.params().len() <= MOST_PARAMETERS;
        let whole = may_have_copy.then(|| measure(&analysis.cfg.order)).flatten();
        candidates.extend(whole.map(|size| Candidate { id, header: None, spare: false, heat: graph.heat[id], size }));
        for (&header, blocks) in &analysis.loops.bodies {
            let kinds = |specialisation| {
                entry(specialisation, header).map(|types| types.iter().map(|ty| ty.kinds).collect::<Vec<_>>())
            };
            let (depth, is_new) = (
                analysis.loops.depth[header],
                (0..specialisation).all(|earlier| kinds(earlier) != kinds(specialisation)),
            );
            let spare = whole.is_some() || depth > 1;
            if let Some(size) = measure(blocks).filter(|_| is_new && !(spare && specialisation > 0)) {
                candidates.push(Candidate { id, header: Some(header), spare, heat: graph.heat[id] + depth, size });
            }
        }
    }
    candidates
}

impl Plan {
    pub fn new(analysed: &Analysed) -> Self {
        let mut plan = Self::default();
        for specialisation in 0..analysed.predictions.len() {
            let mut candidates = candidates(analysed, specialisation);
            candidates.sort_by_key(|candidate| (Reverse(candidate.heat), candidate.size));
            let (by_text, called) = candidates.into_iter().partition(|each| analysed.graph.only_by_text[each.id]);
            plan.add(called, specialisation, BUDGET + analysed.size() / SHARE, SPARE_COPIES);
            plan.add(by_text, specialisation, BY_TEXT, BY_TEXT / 4);
        }
        plan
    }

    /// Adds candidates, in order, while a budget lasts. If all but the spare ones fit it, those have their own.
    fn add(&mut self, candidates: Vec<Candidate>, specialisation: Specialisation, budget: usize, for_spares: usize) {
        let needed = candidates.iter().filter(|candidate| !candidate.spare).map(|candidate| candidate.size);
        let all_fit = needed.sum::<usize>() <= budget;
        let mut budget = if all_fit { for_spares } else { budget };
        for Candidate { id, header, spare, size, .. } in candidates {
            let Some(rest) = budget.checked_sub(if all_fit && !spare { 0 } else { size }) else { continue };
            budget = rest;
            match header {
                Some(header) => self.loops.insert((id, header, specialisation)),
                None => self.functions.insert((id, specialisation)),
            };
        }
    }

    /// The loops that are expected to run, and that no typed code includes.
    pub fn generic_loops(&self, Analysed { graph, analyses, predictions, .. }: &Analysed) -> Vec<(FuncId, Block)> {
        let mut left = Vec::new();
        for &id in graph.order.iter().filter(|&&id| !self.functions.contains(&(id, 0))) {
            let Some(typing) = predictions.first().and_then(|first| first.functions[id].as_ref()) else { continue };
            let bodies = &analyses.of(id).loops.bodies;
            let copied = bodies.iter().filter(|&(&header, _)| self.loops.contains(&(id, header, 0)));
            let typed: BTreeSet<_> = copied.flat_map(|(_, blocks)| blocks).collect();
            let headers = bodies.keys().filter(|header| typing.blocks[**header].is_some() && !typed.contains(header));
            left.extend(headers.map(|&header| (id, header)));
        }
        left
    }

    /// The copies of a loop, in the order to try them.
    pub fn specialisations_of_loop(&self, id: FuncId, header: Block) -> impl Iterator<Item = Specialisation> {
        self.loops
            .range((id, header, 0)..=(id, header, Specialisation::MAX))
            .map(|&(.., specialisation)| specialisation)
    }

    /// The functions and loops that get typed code. A function's entry is made only if something calls it.
    pub fn units(&self) -> impl Iterator<Item = Unit> {
        let functions =
            self.functions.iter().map(|&(id, specialisation)| Unit { id, part: Part::Body, specialisation });
        functions.chain(self.loops.iter().map(|&(id, header, specialisation)| Unit {
            id,
            part: Part::Loop(header),
            specialisation,
        }))
    }

    /// The first typed copy of a function, from one specialisation on.
    pub fn first_copy(&self, id: FuncId, from: Specialisation) -> Option<Specialisation> {
        self.functions.range((id, from)..=(id, Specialisation::MAX)).next().map(|&(_, specialisation)| specialisation)
    }
}

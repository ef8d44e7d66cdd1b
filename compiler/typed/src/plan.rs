//! Decides which parts of the program get typed code.
//!
//! A function that runs many times gets a typed copy of its own, and so does each outermost loop
//! of the others. When typed code gives up, generic code runs until it reaches the start of a loop
//! that has a copy; so, while a budget lasts, the remaining loops get one too, innermost first.
//!
//! In a program too large for all that, what is within the most loops and recursions comes first.

use std::cmp::Reverse;
use std::collections::BTreeSet;

use xppc_middle::Analysed;
use xppc_middle::ir::{Block, FuncId};

use crate::ir::{Part, Specialisation, Unit};

/// The most instructions in typed code, besides a share of the program's size.
const BUDGET: usize = 10_000;
const SHARE: usize = 8;
/// The most in the copies of loops that other typed code already has.
const SPARE_COPIES: usize = 1_500;
/// What the ways into and out of a copy cost, as instructions.
const OVERHEAD: usize = 12;
/// The most instructions times live values in one copy: the size of the code that leaves it.
const LARGEST_COPY: usize = 1_000_000;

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

fn candidates(
    Analysed { module, graph, analyses, predictions }: &Analysed,
    specialisation: Specialisation,
) -> Vec<Candidate> {
    let mut candidates = Vec::new();
    for &id in &graph.order {
        let (function, analysis) = (&module.functions[id], analyses.of(id));
        let entry = |specialisation: Specialisation, block| {
            Some(&predictions[specialisation].functions[id].as_ref()?.blocks[block].as_ref()?.entry)
        };
        let size = |block: &Block| entry(specialisation, *block).map_or(0, |_| function.blocks[*block].insts.len() + 1);
        let measure = |blocks: &[Block]| {
            let resident = analysis.live.inherited[blocks[0]].len();
            let weight = |block: &Block| size(block) * analysis.live.inherited[*block].len().saturating_sub(resident);
            let fits =
                entry(specialisation, blocks[0]).is_some() && blocks.iter().map(weight).sum::<usize>() <= LARGEST_COPY;
            fits.then(|| OVERHEAD + blocks.iter().map(size).sum::<usize>())
        };
        let whole = graph.is_hot(id).then(|| measure(&analysis.cfg.order)).flatten();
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
            let mut budget = BUDGET + analysed.size() / SHARE;
            let needed: usize =
                candidates.iter().filter(|candidate| !candidate.spare).map(|candidate| candidate.size).sum();
            let all_fit = needed <= budget;
            if all_fit {
                budget = SPARE_COPIES;
            }
            for Candidate { id, header, spare, size, .. } in candidates {
                let Some(rest) = budget.checked_sub(if all_fit && !spare { 0 } else { size }) else { continue };
                budget = rest;
                match header {
                    Some(header) => plan.loops.insert((id, header, specialisation)),
                    None => plan.functions.insert((id, specialisation)),
                };
            }
        }
        plan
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

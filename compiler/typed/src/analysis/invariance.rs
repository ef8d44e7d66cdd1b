//! What stays the same while an innermost loop runs.
//!
//! An instruction is *invariant* if its operands are, and nothing in the loop writes what it reads. One that is nearly
//! so can be *promoted* to a register: a field that only cold blocks change, what is computed from such fields, and
//! a field that the loop itself stores to.
//!
//! Two lists share a region. So where the loop stores to a field of one invariant list, those that are likely to be
//! other lists are taken to be, which a guard before the loop must then check.

use rustc_hash::{FxHashMap, FxHashSet};

use super::cfg::{Cfg, Loop};
use crate::ir::{Block, Field, Form, Function, Inst, Mobility, Op, Regions, Value, Values};

/// More than these would not stay in registers.
const MOST_LOADS_AND_CHECKS: usize = 24;
const MOST_PROMOTED: usize = 12;

/// An instruction of the loop that writes to memory.
struct Writer {
    regions: Regions,
    is_cold: bool,
    /// The one object that it writes to, if that is invariant.
    object: Option<Value>,
    /// The field, if it is a plain store.
    field: Option<Field>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Change {
    Never,
    /// Only in cold blocks.
    Rarely,
    /// By the loop's own stores.
    Stored,
    Unknown,
}

#[derive(Default)]
pub struct Invariance {
    /// In order, without repeats. Their operands are from outside the loop, or the results of earlier ones.
    pub invariant: Vec<Inst>,
    /// Likewise, and their operands may be the results of those.
    pub promoted: Vec<Inst>,
    /// The places of all the instructions that these two stand for.
    pub covered: Vec<(Block, usize)>,
    /// The pairs of objects that must differ.
    pub distinct: Vec<(Value, Value)>,
    /// For the result of each covered instruction: the result that stands for it, and how that changes.
    firsts: FxHashMap<Value, (Value, Change)>,
}

struct Classifier<'a> {
    function: &'a Function,
    cfg: &'a Cfg,
    cycle: &'a Loop,
    /// What the loop defines, with the instruction of each value that is not a parameter.
    own: FxHashMap<Value, Option<&'a Inst>>,
    /// The addresses of fields that a check has found. A loop is given one only if no dict's keys change meanwhile.
    checked_fields: FxHashSet<Value>,
}

impl Invariance {
    pub fn new(function: &Function, cfg: &Cfg, cycle: &Loop) -> Self {
        let (mut own, mut writers) = (FxHashMap::default(), Vec::new());
        for data in cycle.blocks.iter().map(|&block| &function.blocks[block]) {
            own.extend(data.params.iter().map(|&param| (param, None)));
            for inst in &data.insts {
                let effects = inst.effects(function);
                own.extend(inst.result.map(|result| (result, Some(inst))));
                if effects.writes != Regions::NONE {
                    let object = effects.is_local.then(|| inst.args[0]);
                    let field = if let Op::Store(field) = inst.op { Some(field) } else { None };
                    writers.push((object, Writer { regions: effects.writes, is_cold: data.cold, object, field }));
                }
            }
        }
        let insts = cfg.order.iter().flat_map(|&block| &function.blocks[block].insts);
        let checks = insts.filter(|inst| matches!(inst.op, Op::Shaped(_) | Op::Expect(_)));
        let checked_fields = checks.filter_map(|check| check.result).collect();
        let classifier = Classifier { function, cfg, cycle, own, checked_fields };
        let (objects, mut writers): (Vec<_>, Vec<_>) = writers.into_iter().unzip();
        // Whether a written object is invariant depends on the loads, and they on it. So hope, and then retreat.
        let mut is_first = true;
        loop {
            let invariance = classifier.classify(&writers);
            let mut settled = true;
            for (writer, object) in writers.iter_mut().zip(&objects).filter(|(writer, _)| writer.object.is_some()) {
                let found = object.and_then(|object| classifier.operand(&invariance, object));
                let found = found.filter(|&(_, change)| change == Change::Never).map(|(first, _)| first);
                if found != writer.object {
                    (writer.object, settled) = (found.filter(|_| is_first), false);
                }
            }
            if settled {
                return invariance;
            }
            is_first = false;
        }
    }

    /// The result that stands for a covered instruction's.
    pub fn first(&self, value: Value) -> Value {
        self.firsts.get(&value).map_or(value, |&(first, _)| first)
    }

    /// The position in `promoted` of the instruction that stands for a value's.
    pub fn promotion(&self, value: Value) -> Option<usize> {
        let &(first, _) = self.firsts.get(&value).filter(|(_, change)| *change != Change::Never)?;
        self.promoted.iter().position(|inst| inst.result == Some(first))
    }
}

impl Classifier<'_> {
    /// The value that stands for an operand, and how it changes, unless that is unknown.
    fn operand(&self, invariance: &Invariance, value: Value) -> Option<(Value, Change)> {
        if self.own.contains_key(&value) {
            invariance.firsts.get(&value).copied()
        } else {
            Some((value, Change::Never))
        }
    }

    fn classify(&self, writers: &[Writer]) -> Invariance {
        let mut invariance = Invariance::default();
        let mut known = FxHashMap::<(Op, Values, Option<Form>), (Option<Value>, Change)>::default();
        let stored_to =
            writers.iter().filter(|it| it.field.is_some() && !it.is_cold).filter_map(|it| it.object).collect();
        let mut counted = 0;
        for &block in self.cycle.blocks.iter().filter(|&&block| !self.function.blocks[block].cold) {
            for (position, inst) in self.function.blocks[block].insts.iter().enumerate() {
                let operands: Option<Vec<_>> = inst.args.iter().map(|&arg| self.operand(&invariance, arg)).collect();
                let Some(operands) = operands else { continue };
                let inst = Inst { args: operands.iter().map(|&(first, _)| first).collect(), ..inst.clone() };
                let key = (inst.op, inst.args.clone(), inst.result.map(|result| self.function.form(result)));
                let mut same = known.get(&key).copied();
                if same.is_none() {
                    let of_operands = operands.iter().map(|&(_, change)| change).max().unwrap_or(Change::Never);
                    let counts = inst.exit.is_some() || inst.effects(self.function).reads != Regions::NONE;
                    let mut distinct = Vec::new();
                    let change = self.change(block, &inst, of_operands, (writers, &stored_to), &mut distinct);
                    match change {
                        Change::Never if !counts || counted < MOST_LOADS_AND_CHECKS => {
                            invariance.invariant.push(inst.clone())
                        }
                        Change::Rarely | Change::Stored if invariance.promoted.len() < MOST_PROMOTED => {
                            invariance.promoted.push(inst.clone());
                        }
                        _ => continue,
                    }
                    counted += usize::from(counts);
                    invariance.distinct.append(&mut distinct);
                    same = Some(*known.entry(key).or_insert((inst.result, change)));
                }
                invariance.covered.push((block, position));
                if let (Some(result), Some((Some(first), change))) = (inst.result, same) {
                    invariance.firsts.insert(result, (first, change));
                }
            }
        }
        invariance.distinct.sort_unstable();
        invariance.distinct.dedup();
        invariance
    }

    /// Two variables seldom name one list, and a list is seldom its own item. But an item often has another name.
    fn likely_differ(&self, written: Value, read: Value) -> bool {
        let holder = |value: &Value| self.own.get(value).copied().flatten()?.args.first().copied();
        let are_from_outside = !self.own.contains_key(&written) && !self.own.contains_key(&read);
        let holds_written = || std::iter::successors(Some(written), holder).any(|it| it == read);
        written != read && (are_from_outside || holds_written() || self.is_new(written))
    }

    /// Whether a list is made just before the loop and not stored, so that it is no item yet.
    fn is_new(&self, list: Value) -> bool {
        let Some(preheader) = self.cycle.preheader else { return false };
        let mut insts = self.function.blocks[preheader].insts.iter();
        let only_touches = |inst: &Inst| matches!(inst.op, Op::Load(_) | Op::Grow) || !inst.args.contains(&list);
        insts.any(|inst| matches!(inst.op, Op::NewList(_)) && inst.result == Some(list)) && insts.all(only_touches)
    }

    /// Whether a check is worth making before the loop. If the loop then makes no pass, the check must still be
    /// likely to hold: a key may be absent, a value null or a divisor 0 for that very reason.
    fn may_check_early(&self, block: Block, inst: &Inst) -> bool {
        let is_of_a_load = inst.op == Op::Check && self.function.form(inst.args[0]) == Form::ANY;
        let seldom_fails = is_of_a_load || matches!(inst.op, Op::Checked(..) | Op::Bounds(_) | Op::Shaped(_));
        block == self.cycle.header || (seldom_fails && self.cycle.always_runs(self.cfg, block))
    }

    /// How an instruction's result changes, so long as the pairs of objects that this adds are distinct.
    fn change(
        &self,
        block: Block,
        inst: &Inst,
        of_operands: Change,
        (writers, stored_to): (&[Writer], &FxHashSet<Value>),
        distinct: &mut Vec<(Value, Value)>,
    ) -> Change {
        let effects = inst.effects(self.function);
        let field = if let Op::Load(field) = inst.op { Some(field) } else { None };
        let mut change = if of_operands == Change::Stored { Change::Unknown } else { of_operands };
        for writer in writers.iter().filter(|writer| writer.regions.meets(effects.reads)) {
            change = change.max(match writer.object.filter(|_| field.is_some()) {
                Some(object) if stored_to.contains(&object) && self.likely_differ(object, inst.args[0]) => {
                    distinct.push((object.min(inst.args[0]), object.max(inst.args[0])));
                    Change::Never
                }
                Some(object) if object == inst.args[0] && writer.field.is_some() && writer.field != field => {
                    Change::Never
                }
                _ if writer.is_cold => Change::Rarely,
                Some(object) if object == inst.args[0] && writer.field == field => Change::Stored,
                _ => Change::Unknown,
            });
        }
        let may_move = match effects.mobility {
            // An object that is loaded again in a cold block would need its reference there.
            Mobility::Free => {
                change == Change::Never || inst.result.is_some_and(|it| !self.function.form(it).may_be_counted())
            }
            Mobility::After(position) => {
                change == Change::Never
                    && match self.own.get(&inst.args[position]) {
                        Some(source) => source.is_some_and(|source| source.effects(self.function).validates),
                        None => self.checked_fields.contains(&inst.args[position]),
                    }
            }
            Mobility::Checks => change == Change::Never && self.may_check_early(block, inst),
            Mobility::Pinned | Mobility::Volatile | Mobility::Fixed => false,
        };
        if may_move { change } else { Change::Unknown }
    }
}

//! Value numbering, with load forwarding and folding.
//!
//! Assumes that references are not yet counted. Guarantees that no instruction repeats one that dominates it, that no
//! load repeats a load, a store or the length of a literal unless its region may have been written between them, and that no guard or branch
//! tests what is already proved.
//!
//! ```text
//! v1 = load length(v0); store_item(v0, ...); v2 = load length(v0); add(v1, v2)    =>    ...; add(v1, v1)
//! ```
//!
//! Each region of memory has a version, which a write replaces by a later one than any before. A load is numbered by
//! its operands and the latest version among the regions that it reads.

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use xppc_abi::{Core, Prim};

use super::fold::{Folded, fold};
use crate::analysis::{Cfg, Facts};
use crate::ir::{
    Block, ENTRY, Field, Form, Function, Index, Inst, Mobility, Op, Regions, Search, Terminator, Value, Values,
};

type Versions = [u32; Regions::COUNT];

#[derive(PartialEq, Eq, Hash)]
struct Expression {
    op: Op,
    args: Values,
    form: Form,
    version: u32,
}

struct Numbering<'a> {
    function: &'a mut Function,
    cfg: &'a Cfg,
    facts: Facts<'a>,
    replacements: SecondaryMap<Value, Option<Value>>,
    available: FxHashMap<Expression, SmallVec<[(Block, Value); 1]>>,
    /// The versions at the end of each block that can still be reached.
    ends: SecondaryMap<Block, Option<Versions>>,
    latest: u32,
}

pub fn run(function: &mut Function) {
    let cfg = Cfg::new(function);
    let mut numbering = Numbering {
        function,
        cfg: &cfg,
        facts: Facts::new(&cfg),
        replacements: SecondaryMap::new(),
        available: FxHashMap::default(),
        ends: SecondaryMap::new(),
        latest: 0,
    };
    cfg.order.iter().for_each(|&block| numbering.block(block));
    let replacements = numbering.replacements;
    function.replace_uses(|value| replacements[value].unwrap_or(value));
}

/// One operation for all those that give the same result, if they give any.
fn canonical(op: Op) -> Op {
    match op {
        Op::Unbox => Op::Check,
        Op::Bounds(_) => Op::Bounds(Index::Unknown),
        Op::LoadAny(_) => Op::LoadAny(None),
        Op::Expect(_) => Op::Expect(Search::Hash),
        Op::Find(Search::Cached(_) | Search::Table(_) | Search::TableFirst(..)) => Op::Find(Search::Hash),
        _ => op,
    }
}

/// The operations whose result would serve for this one's.
fn substitutes(op: Op) -> impl Iterator<Item = Op> {
    let stronger: &[Op] =
        if matches!(op, Op::Find(_)) { &[Op::Expect(Search::Hash), Op::Find(Search::Hash)] } else { &[] };
    stronger.iter().copied().chain([canonical(op)])
}

/// The load that would give back what a store is given, and the form of its result unless that is the value's own.
fn load_of(store: Op) -> Option<(Op, Option<Form>)> {
    Some(match store {
        Op::Store(field) => (Op::Load(field), None),
        Op::StoreItem => (Op::LoadItem, None),
        Op::StoreAny => (Op::LoadAny(None), Some(Form::ANY)),
        Op::StoreEntry(entry) => (Op::LoadEntry(entry), Some(Form::ANY)),
        Op::StoreGlobal(global) => (Op::LoadGlobal(global), Some(Form::ANY)),
        _ => return None,
    })
}

impl Numbering<'_> {
    fn write(&mut self, versions: &mut Versions, regions: Regions) {
        self.latest += 1;
        regions.each().for_each(|region| versions[region] = self.latest);
    }

    /// The versions at the start of a block, unless nothing leads there any more.
    fn arrive(&mut self, block: Block) -> Option<Versions> {
        let leads_here = |pred: &Block| self.function.blocks[*pred].terminator.targets().contains(&block);
        let preds = self.cfg.preds[block].iter().copied().filter(|&pred| !self.cfg.goes_back(pred, block));
        let preds: SmallVec<[Block; 4]> = preds.filter(|&pred| self.ends[pred].is_some()).filter(leads_here).collect();
        self.latest += 1;
        let (fresh, ends) = (self.latest, preds.iter().filter_map(|&pred| self.ends[pred]));
        let met =
            ends.reduce(|a, b| std::array::from_fn(|region| if a[region] == b[region] { a[region] } else { fresh }));
        if block == ENTRY {
            return Some([fresh; Regions::COUNT]);
        } else if !self.cfg.is_header(block) {
            self.drop_redundant_params(block, &preds);
            return met;
        }
        let Some(cycle) = self.cfg.loop_at(block) else { return Some([fresh; Regions::COUNT]) };
        let insts = cycle.blocks.iter().flat_map(|&block| &self.function.blocks[block].insts);
        let written = insts.fold(Regions::NONE, |all, inst| all | inst.effects(self.function).writes);
        let mut versions = met?;
        self.write(&mut versions, written);
        Some(versions)
    }

    fn drop_redundant_params(&mut self, block: Block, preds: &[Block]) {
        for (position, &param) in self.function.blocks[block].params.iter().enumerate() {
            let mut args = preds.iter().map(|&pred| self.function.blocks[pred].terminator.args()[position]);
            self.replacements[param] = args.next().filter(|&first| args.all(|arg| arg == first));
        }
    }

    fn block(&mut self, block: Block) {
        let Some(mut versions) = self.arrive(block) else { return };
        self.facts.enter(self.function, block);
        let mut insts = std::mem::take(&mut self.function.blocks[block].insts);
        insts.retain_mut(|inst| self.keeps(block, inst, &mut versions));
        let mut terminator = std::mem::take(&mut self.function.blocks[block].terminator);
        terminator.args_mut().iter_mut().for_each(|arg| *arg = self.replacements[*arg].unwrap_or(*arg));
        if let Terminator::Branch { condition, targets, .. } = terminator
            && let Some(truth) = self.facts.truth(self.function, block, condition)
        {
            terminator = Terminator::Jump(targets[usize::from(!truth)], Vec::new());
        }
        (self.function.blocks[block].insts, self.function.blocks[block].terminator) = (insts, terminator);
        self.ends[block] = Some(versions);
    }

    /// Numbers an instruction, and says whether it is still needed.
    fn keeps(&mut self, block: Block, inst: &mut Inst, versions: &mut Versions) -> bool {
        inst.args.iter_mut().for_each(|arg| *arg = self.replacements[*arg].unwrap_or(*arg));
        let same = match fold(self.function, &self.facts, block, inst) {
            Folded::Away => return false,
            Folded::Into(value) => Some(value),
            Folded::Kept => self.earlier(block, inst, versions),
        };
        match inst.result.zip(same) {
            Some((result, same)) => self.replacements[result] = Some(same),
            None => self.facts.pass(self.function, block, inst),
        }
        same.is_none()
    }

    /// An earlier value that is the instruction's result. Without one, it records what the instruction makes known.
    fn earlier(&mut self, block: Block, inst: &Inst, versions: &mut Versions) -> Option<Value> {
        let effects = inst.effects(self.function);
        self.write(versions, effects.writes);
        if let (Some((op, form)), Some((&value, args))) = (load_of(inst.op), inst.args.split_last()) {
            let expression = self.expression(op, args, form.unwrap_or(self.function.form(value)), self.latest);
            self.available.entry(expression).or_default().push((block, value));
        } else if let (Op::NewList(_) | Op::Runtime { prim: Prim::Core(Core::MakeList), .. }, Some(list)) =
            (inst.op, inst.result)
        {
            let expression =
                self.expression(Op::Load(Field::Length), &[list], Form::Int, version(versions, Regions::LENGTHS));
            self.available.entry(expression).or_default().push((block, self.function.int(inst.args.len() as i64)));
        }
        let result = inst.result.filter(|_| !matches!(effects.mobility, Mobility::Volatile | Mobility::Fixed))?;
        let expression =
            |op| self.expression(op, &inst.args, self.function.form(result), version(versions, effects.reads));
        let known = substitutes(inst.op).filter_map(|op| self.available.get(&expression(op)));
        let same = known.flatten().find(|(from, _)| self.cfg.dominates(*from, block)).map(|&(_, value)| value);
        if same.is_none() {
            self.available.entry(expression(canonical(inst.op))).or_default().push((block, result));
        }
        same
    }

    fn expression(&self, op: Op, args: &[Value], form: Form, version: u32) -> Expression {
        let mut args = Values::from(args);
        // An object has the same fields under each of its names.
        if matches!(op, Op::Load(_)) {
            args[0] = self.facts.original(args[0]);
        }
        Expression { op, args, form, version }
    }
}

fn version(versions: &Versions, reads: Regions) -> u32 {
    reads.each().map(|region| versions[region]).max().unwrap_or(0)
}

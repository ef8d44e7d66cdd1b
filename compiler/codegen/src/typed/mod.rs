//! Typed code: a function or a loop, compiled for the types that were predicted.
//!
//! The blocks are walked in order with a [`State`] that says how each live value is held. An
//! operation on the predicted types becomes inline code behind *guards*. A guard that fails leaves
//! for generic code at the current instruction, which must therefore not have changed anything yet.

mod appending;
mod calls;
mod compare;
mod counted_loops;
mod dicts;
mod edges;
mod enter;
mod growing;
mod held;
mod hoist;
mod integers;
mod invariants;
mod leave;
mod lists;
mod modular;
mod number_lists;
mod numbers;
mod powers;
mod primitives;
mod references;
mod select;
mod strings;
mod tables;
mod views;

use std::collections::BTreeMap;

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{InstBuilder, StackSlot};
use cranelift_codegen::isa::TargetFrontendConfig;
use cranelift_entity::SecondaryMap;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::{SmallVec, smallvec};
use xppc_abi::Kinds;

use self::dicts::Found;
use self::edges::{Arrival, Header};
use self::held::{Form, Held};
use self::integers::Int;
use self::invariants::Fixed;
use self::leave::Stub;
use self::modular::Wide;
use self::strings::Text;
use self::views::View;
use super::data::{Data, Payload};
use super::emit::{self, Built, Emitter, Label, Memory, Pair, Reg};
use super::frame::{Frame, Point, offset};
use super::symbol::{Area, Symbol};
use super::{Slow, Subject, locate};
use xppc_middle::infer::{BlockTypes, InstTypes, Prediction, Type, Typing};
use xppc_middle::ir::{Block, ENTRY, Global, Inst, Op, Value};
use xppc_middle::ownership::Step;
use xppc_typed::Plan;
use xppc_typed::Specialisation;

/// The live values. A loop's state omits the resident ones that it does not use.
type State = BTreeMap<Value, Held>;
type Results = SmallVec<[Held; 1]>;

pub struct Job<'a, 'd> {
    pub symbol: Symbol,
    pub subject: Subject<'a>,
    pub specialisation: Specialisation,
    pub prediction: &'a Prediction,
    pub plan: &'a Plan,
    pub data: &'a mut Data<'d>,
    pub frame: &'a mut Frame,
    pub slow: &'a mut Vec<Slow>,
    /// How many guards have been numbered, if the checking runtime may make them fail.
    pub stressed_guards: Option<&'a mut i64>,
}

struct Translator<'a, 'd, 'f> {
    code: &'a mut Emitter<'f>,
    job: Job<'a, 'd>,
    typing: &'a Typing,
    /// The blocks that are compiled, in order.
    blocks: &'a [Block],
    /// For a loop: where it keeps the address of its caller's frame, which is not worth a register.
    slots: Option<StackSlot>,
    /// The values that are live all through a loop, and so stay in that frame.
    residents: &'a [Value],
    used: FxHashSet<Value>,
    arrivals: SecondaryMap<Block, Vec<Arrival>>,
    headers: SecondaryMap<Block, Option<Header>>,

    block: Block,
    position: usize,
    /// What remains to be counted for the current instruction.
    step: Step,
    state: State,
    views: Vec<View>,
    found: Vec<Found>,
    /// Each string that an innermost loop indexes, by that loop's header.
    texts: FxHashMap<(Block, Value), Text>,
    /// Each value that was worked out before its loop.
    fixed: FxHashMap<Value, Fixed>,
    /// Each float that is an integer divided by a constant.
    ratios: FxHashMap<Value, (Int, i64)>,
    /// Each integer of which the state has only the low word.
    wide: FxHashMap<Value, Wide>,
    /// In the header of a loop whose limit has been lowered: its counter, and where that stops.
    counting: Option<(Reg, Reg)>,
    /// Where a failed guard can go without new code.
    stub: Option<Stub>,
    /// Whether the current instruction has done something that must not be done twice.
    has_acted: bool,
    /// While set, a failed guard goes here, to ask the runtime, instead of leaving.
    miss: Option<Label>,
    /// Whether the current loop calls out anyway, so that a call costs its registers nothing more.
    calls_out: bool,
}

pub fn build(job: Job, config: TargetFrontendConfig) -> Built {
    let Job { symbol, subject, prediction, .. } = job;
    let typing = prediction.functions[subject.id].as_ref().expect("the plan has only functions with types");
    let entry = typing.blocks[ENTRY].iter().flat_map(|block| &block.entry);
    let params: Vec<_> = entry.flat_map(|&ty| Form::of(ty).registers()).copied().collect();
    let blocks = match symbol {
        Symbol::Loop(_, header, _) => &subject.analysis.loops.bodies[&header],
        _ => &subject.analysis.cfg.order,
    };
    emit::build(symbol, &params, config, |code, params| {
        let mut translator = Translator {
            code,
            job,
            typing,
            blocks,
            slots: None,
            residents: &subject.analysis.live.inherited[blocks[0]],
            used: FxHashSet::default(),
            arrivals: SecondaryMap::new(),
            headers: SecondaryMap::new(),
            block: blocks[0],
            position: 0,
            step: Step::default(),
            state: State::new(),
            views: Vec::new(),
            found: Vec::new(),
            texts: FxHashMap::default(),
            fixed: FxHashMap::default(),
            ratios: FxHashMap::default(),
            wide: FxHashMap::default(),
            counting: None,
            stub: None,
            has_acted: false,
            miss: None,
            calls_out: false,
        };
        match symbol {
            Symbol::Checked(..) => return translator.check_arguments(),
            Symbol::Typed(..) => translator.enter_function(params),
            _ => translator.enter_loop(params[0]),
        }
        blocks.iter().for_each(|&block| translator.block(block));
    })
}

impl<'a> Translator<'a, '_, '_> {
    fn typed(&self, block: Block) -> &'a BlockTypes {
        self.typing.blocks[block].as_ref().expect("only a block with types is entered")
    }

    fn current(&self) -> &'a Inst {
        &self.job.subject.function.blocks[self.block].insts[self.position]
    }

    fn get(&mut self, value: Value) -> Held {
        let Some(constant) = self.job.subject.module.constants.get(value) else { return self.state[&value] };
        let (payload, tag) = self.job.data.words(value);
        let ty = Type::of_constant(constant);
        let payload = match payload {
            Payload::Bits(bits) if ty.kinds == Kinds::FLOAT => {
                return Held::new(ty, &[self.code.ins().f64const(f64::from_bits(bits as u64))]);
            }
            Payload::Bits(bits) => self.code.int(bits),
            Payload::Address(area, offset) => self.code.address(area, offset),
        };
        let tag = self.code.int(tag);
        self.code.unboxed(Pair { payload, tag }, ty)
    }

    fn block(&mut self, block: Block) {
        if !self.arrive(block) {
            return;
        }
        let Subject { function, analysis, .. } = self.job.subject;
        let (data, typed) = (&function.blocks[block], self.typed(block));
        (self.block, self.position) = (block, 0);
        data.params.iter().filter(|&&param| analysis.live.is_unused(param)).for_each(|&param| self.release(param));
        for (inst, typed) in data.insts.iter().zip(&typed.insts) {
            self.inst(inst, typed);
        }
        if typed.insts.len() < data.insts.len() { self.leave(self.here()) } else { self.exit(&data.exit) }
    }

    fn here(&self) -> Point {
        Point::Before(self.block, self.position)
    }

    fn inst(&mut self, inst: &'a Inst, typed: &'a InstTypes) {
        let Subject { function, analysis, .. } = self.job.subject;
        locate(self.code, inst.site);
        self.step = analysis.live.step(function, self.block, self.position);
        for (&arg, wanted) in inst.args.iter().zip(&typed.args).filter(|(arg, _)| !arg.is_constant()) {
            let narrowed = self.require(self.state[&arg], wanted.kinds);
            self.state.insert(arg, narrowed);
        }
        self.review(typed);
        self.review_entries();
        let results = match inst.op {
            Op::Prim(_) if let Some(fixed) = self.fixed.get(&inst.results[0]) => smallvec![fixed.held],
            Op::Prim(_) if let Some(held) = self.modular(typed) => smallvec![held],
            Op::Prim(prim) => smallvec![self.primitive(prim, typed)],
            Op::Call(callee) => self.call(callee, &typed.results),
            Op::Load(global) => smallvec![self.global(global, typed.results[0]).lent()],
            Op::Take(global) => smallvec![self.global(global, typed.results[0])],
            Op::Store(global) | Op::Put(global) => {
                self.store(global, matches!(inst.op, Op::Store(_)));
                Results::new()
            }
            Op::Sample => smallvec![self.get(Value::NULL)],
            Op::Hint => {
                let value = self.first_again();
                smallvec![self.require(value, typed.results[0].kinds)]
            }
            Op::CheckStack => {
                let (limit, pointer) = (self.code.area(Area::StackLimit), self.code.ins().get_stack_pointer(I64));
                let limit = self.code.load(Memory::Slots, limit, 0);
                let has_room = self.code.below(limit, pointer);
                self.guard(has_room);
                Results::new()
            }
            Op::Get(_) | Op::Set(_) => unreachable!("the function is in SSA form"),
        };
        let is_wide = inst.results.iter().any(|result| self.wide.contains_key(result));
        let convert = |(&held, &ty)| if is_wide { held } else { self.code.convert(held, ty) };
        let results: Results = results.iter().zip(&typed.results).map(convert).collect();
        self.finish(&results);
        self.age_stub();
    }

    /// Accounts for the success of the current instruction, and moves past it.
    fn finish(&mut self, results: &[Held]) {
        let step = std::mem::take(&mut self.step);
        step.moved.iter().for_each(|value| _ = self.state.remove(value));
        self.state.extend(self.current().results.iter().copied().zip(results.iter().copied()));
        self.position += 1;
        self.release_all(&step.released);
    }

    /// The value in the form of these kinds, behind a guard if it may be of others.
    fn require(&mut self, held: Held, kinds: Kinds) -> Held {
        if held.ty.within(kinds) {
            return held;
        }
        let fits = self.code.is(held, kinds);
        self.guard(fits);
        self.code.convert(held, if held.ty.meets(kinds) { held.ty.only(kinds) } else { Type::of(kinds) })
    }

    /// The current instruction's first argument, as its result.
    fn first_again(&mut self) -> Held {
        let first = self.current().args[0];
        let held = self.get(first);
        if self.step.moved.contains(&first) || first.is_constant() { held } else { held.lent() }
    }

    fn global_address(&mut self, global: Global) -> Reg {
        self.code.address(Area::Globals, offset(global.as_u32() as usize))
    }

    fn global(&mut self, global: Global, ty: Type) -> Held {
        let address = self.global_address(global);
        let pair = self.code.load_pair(address, 0);
        let held = self.code.unboxed(pair, Type::ANY);
        self.require(held, ty.kinds)
    }

    fn store(&mut self, global: Global, releases_old: bool) {
        let new = self.surrender_arguments()[0];
        let (new, address) = (self.code.boxed(new), self.global_address(global));
        let old = self.code.load_pair(address, 0);
        self.code.store_pair(new, address, 0);
        self.act();
        if releases_old {
            let old = self.code.unboxed(old, Type::ANY);
            self.discard(old);
        }
    }

    /// The result of one of two pieces of code, neither of which may change the state.
    fn either(
        &mut self,
        condition: Reg,
        ty: Type,
        yes: impl FnOnce(&mut Self) -> Held,
        no: impl FnOnce(&mut Self) -> Held,
    ) -> Held {
        let otherwise = self.code.label();
        self.choose(condition, otherwise, ty, yes, no)
    }

    /// Like `either`, when the condition nearly always holds.
    fn mostly(
        &mut self,
        condition: Reg,
        ty: Type,
        yes: impl FnOnce(&mut Self) -> Held,
        no: impl FnOnce(&mut Self) -> Held,
    ) -> Held {
        let otherwise = self.code.cold_label();
        self.choose(condition, otherwise, ty, yes, no)
    }

    fn choose(
        &mut self,
        condition: Reg,
        otherwise: Label,
        ty: Type,
        yes: impl FnOnce(&mut Self) -> Held,
        no: impl FnOnce(&mut Self) -> Held,
    ) -> Held {
        let join = self.code.label();
        self.code.unless(condition, otherwise);
        let held = yes(self);
        self.pass(held, ty, join);
        self.code.switch_to_block(otherwise);
        let held = no(self);
        self.pass(held, ty, join);
        self.code.switch_to_block(join);
        self.code.parameter(join, ty)
    }

    /// Jumps to a block that takes a value of a type, with a reference of its own.
    fn pass(&mut self, held: Held, ty: Type, to: Label) {
        let held = self.own(held);
        let held = self.code.convert(held, ty);
        self.code.jump(to, &held.regs());
    }
}

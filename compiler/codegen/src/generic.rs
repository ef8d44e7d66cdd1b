//! Generic code: right for values of every type, small, and quick to compile.
//!
//! It is all there is at `-O0`. Otherwise it runs what happens once, calls typed code for each
//! loop, and takes over wherever typed code meets something that was not predicted.
//!
//! Cranelift's time goes with the number of blocks, so there are few. The helpers that do an instruction's work skip it
//! once an earlier one has failed, and a run of them has one test. All the errors that go along the same edge to a
//! handler share the code for that edge.

use std::collections::BTreeMap;

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{InstBuilder, JumpTableData, StackSlot};
use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use xppc_abi::layout::{self, tag};
use xppc_abi::{Arity, Core, Kinds, Prim};

use super::Subject;
use super::data::Data;
use super::emit::{Emitter, Label, Memory, Pair, Reg};
use super::frame::{Frame, offset};
use super::symbol::{Area, Routine, Symbol, Thunk};
use xppc_middle::ir::{Block, ENTRY, Edge, Global, Inst, Op, Terminator, Value};
use xppc_middle::ownership::{Crossing, Step};
use xppc_typed::Plan;
use xppc_typed::ir::Point;

struct Generic<'a, 'd, 'f> {
    code: &'a mut Emitter<'f>,
    subject: Subject<'a>,
    plan: &'a Plan,
    data: &'a mut Data<'d>,
    frame: &'a Frame,
    slots: StackSlot,
    starts: SecondaryMap<Block, Option<Label>>,
    points: FxHashMap<Point, Label>,
    /// Goes to the point whose number it is given.
    resume: Label,
    unwind: Label,
    /// Whether one of the primitives since the last test has failed, and where to go if so.
    has_failed: Option<(Reg, Label)>,
    landings: BTreeMap<(Block, &'a [Value]), Landing>,
}

/// The code for an edge that errors take to a handler.
struct Landing {
    label: Label,
    /// By its offset, each slot that any of them may leave a reference in which the handler has no use for.
    released: BTreeMap<i32, Value>,
}

pub fn build(code: &mut Emitter, point: Reg, subject: Subject, plan: &Plan, data: &mut Data, frame: &Frame) {
    let slots = code.reserve(frame.size);
    let mut points: FxHashMap<_, _> = frame.points.iter().map(|&point| (point, code.create_block())).collect();
    let unwind = *points.entry(Point::Unwind).or_insert_with(|| code.create_block());
    let resume = code.create_block();
    let mut generic = Generic {
        code,
        subject,
        plan,
        data,
        frame,
        slots,
        starts: SecondaryMap::new(),
        points,
        resume,
        unwind,
        has_failed: None,
        landings: BTreeMap::new(),
    };
    generic.prologue(point);
    let (order, mut is_open) = (&subject.analysis.cfg.order, false);
    for (rank, &block) in order.iter().enumerate() {
        is_open = generic.block(block, is_open, order.get(rank + 1).copied());
    }
    generic.landings();
    generic.unwind();
}

impl<'a> Generic<'a, '_, '_> {
    fn prologue(&mut self, point: Reg) {
        self.code.locate(self.subject.function.site);
        let (slots, transfer) = (self.base(), self.code.area(Area::Transfer));
        let size = self.code.int(self.frame.size as i64);
        self.code.call(Symbol::Runtime(Routine::MoveAll), &[slots, transfer, size]);
        self.code.jump(self.resume, &[point]);

        let point = self.code.append_block_param(self.resume, I64);
        self.code.switch_to_block(self.resume);
        let start = self.start(ENTRY);
        if self.frame.points.is_empty() {
            return self.code.jump(start, &[]);
        }
        let labels = [start].into_iter().chain(self.frame.points.iter().map(|point| self.points[point]));
        let calls: Vec<_> = labels.map(|label| self.code.func.dfg.block_call(label, &[])).collect();
        let table = self.code.create_jump_table(JumpTableData::new(calls[0], &calls));
        let point = self.code.ins().ireduce(I32, point);
        self.code.ins().br_table(point, table);
    }

    fn unwind(&mut self) {
        self.code.switch_to_block(self.unwind);
        let (slots, size) = (self.base(), self.code.int(self.frame.size as i64));
        self.code.call(Symbol::Runtime(Routine::ReleaseAll), &[slots, size]);
        let error = self.code.pair(0, tag::ERROR);
        self.code.ins().return_(&error.words());
    }

    fn start(&mut self, block: Block) -> Label {
        *self.starts[block].get_or_insert_with(|| self.code.create_block())
    }

    fn base(&mut self) -> Reg {
        self.code.ins().stack_addr(I64, self.slots, 0)
    }

    fn address(&mut self, value: Value) -> Reg {
        if value.is_constant() {
            self.code.address(Area::Constants, self.data.array(&[value]))
        } else {
            self.code.ins().stack_addr(I64, self.slots, self.frame.offset(value))
        }
    }

    fn global(&mut self, global: Global) -> Reg {
        self.code.address(Area::Globals, offset(global.as_u32() as usize))
    }

    fn read(&mut self, value: Value) -> Pair {
        if let Some((payload, tag)) = self.subject.module.constants.get(value).and_then(|constant| constant.words()) {
            return self.code.pair(payload, tag);
        }
        let address = self.address(value);
        self.code.load_pair(address, 0)
    }

    fn write(&mut self, value: Value, pair: Pair) {
        let address = self.address(value);
        self.code.store_pair(pair, address, 0);
    }

    fn release(&mut self, value: Value) {
        if self.subject.may_be_counted(value) {
            // After a failure, the slot may still hold a value that the handler needs.
            self.test_failure_unless_for(self.unwind);
            let address = self.address(value);
            self.code.call(Symbol::Clear, &[address]);
        }
    }

    fn forget(&mut self, value: Value) {
        if self.subject.may_be_counted(value) {
            let address = self.address(value);
            self.code.forget(address, 0);
        }
    }

    fn retain(&mut self, value: Value) {
        if self.subject.may_be_counted(value) {
            let pair = self.read(value);
            self.code.call(Symbol::Retain, &pair.words());
        }
    }

    /// The arguments of an instruction that takes them whatever happens.
    fn surrender(&mut self, args: &[Value], step: &Step) -> Vec<Pair> {
        args.iter().zip(&step.retained).filter(|(_, retained)| **retained).for_each(|(&arg, _)| self.retain(arg));
        let pairs = args.iter().map(|&arg| self.read(arg)).collect();
        step.moved.iter().for_each(|&value| self.forget(value));
        pairs
    }

    fn test_failure(&mut self) {
        if let Some((has_failed, failed)) = self.has_failed.take() {
            let next = self.code.create_block();
            self.code.divert(has_failed, failed, next);
            self.code.switch_to_block(next);
        }
    }

    fn test_failure_unless_for(&mut self, failed: Label) {
        if self.has_failed.is_some_and(|(_, pending)| pending != failed) {
            self.test_failure();
        }
    }

    /// The first argument of a helper that does nothing after a failure.
    fn skips(&mut self) -> Reg {
        self.has_failed.map_or_else(|| self.code.int(0), |(has_failed, _)| has_failed)
    }

    /// Where an error goes to take an edge, when the function owns these values.
    fn landing(&mut self, edge: &'a Edge, owned: &[Value]) -> Label {
        let new = || Landing { label: self.code.create_block(), released: BTreeMap::new() };
        let landing = self.landings.entry((edge.to, &edge.args)).or_insert_with(new);
        let released = self.subject.analysis.live.crossing(owned, edge).released.into_iter();
        let counted = released.filter(|&value| self.subject.may_be_counted(value));
        landing.released.extend(counted.map(|value| (self.frame.offset(value), value)));
        landing.label
    }

    fn landings(&mut self) {
        for ((to, args), Landing { label, released }) in std::mem::take(&mut self.landings) {
            self.code.switch_to_block(label);
            released.into_values().for_each(|value| self.release(value));
            self.edge(&Edge { to, args: args.to_vec() }, &[]);
        }
    }

    fn mark(&mut self, point: Point) {
        if let Some(&label) = self.points.get(&point) {
            self.test_failure();
            self.code.fall_into(label);
        }
    }

    /// If `is_open`, the block before has run on into this one. Says whether this one runs on into `next`.
    fn block(&mut self, block: Block, is_open: bool, next: Option<Block>) -> bool {
        let Subject { id, function, analysis, .. } = self.subject;
        let data = &function.blocks[block];
        if !is_open {
            let start = self.start(block);
            self.code.switch_to_block(start);
        }
        for specialisation in self.plan.specialisations_of_loop(id, block) {
            data.insts.iter().take(1).for_each(|inst| self.code.locate(inst.site));
            let (slots, refused) = (self.base(), self.code.create_block());
            let point = self.code.call(Symbol::Loop(id, block, specialisation), &[slots])[0];
            self.code.ins().brif(point, self.resume, &[point.into()], refused, &[]);
            self.code.switch_to_block(refused);
        }
        let mut owned = analysis.live.on_entry(function, block);
        for &param in data.params.iter().filter(|&&param| analysis.live.is_unused(param)) {
            self.release(param);
            owned.retain(|&value| value != param);
        }
        let mut failure = None;
        for (position, inst) in data.insts.iter().enumerate() {
            self.mark(Point::Before(block, position));
            self.code.locate(inst.site);
            let step = analysis.live.step(function, block, position);
            let failed = match function.handler(block, position) {
                Some(edge) => {
                    let landing = self.landing(edge, &step.after_failure(inst, &owned));
                    failure = self.points.get(&Point::Failed(block)).map(|&point| (point, landing));
                    landing
                }
                None => self.unwind,
            };
            let site = if inst.can_fail() && function.traces(block, position) { self.data.site(inst.site) } else { 0 };
            self.inst(inst, &step, site, failed);
            step.succeed(inst, &mut owned);
        }
        self.mark(Point::Before(block, data.insts.len()));
        if let (Terminator::Check([ok, _]), None) = (&data.terminator, failure)
            && Some(ok.to) == next
            && ok.args.is_empty()
            && analysis.cfg.preds[ok.to].len() == 1
        {
            self.cross(&analysis.live.crossing(&owned, ok));
            return true;
        }
        self.test_failure();
        self.terminator(&data.terminator, &owned);
        if let Some((point, landing)) = failure {
            self.code.switch_to_block(point);
            self.code.jump(landing, &[]);
        }
        false
    }

    /// Goes on unless `failed` holds, in which case it traces the site and jumps.
    fn check(&mut self, has_failed: Reg, site: u32, failed: Label, before: impl FnOnce(&mut Emitter)) {
        let (trace, next) = (self.code.cold_label(), self.code.create_block());
        self.code.divert(has_failed, trace, next);
        self.code.switch_to_block(trace);
        before(self.code);
        if site != 0 {
            let site = self.code.int(site.into());
            self.code.call(Symbol::Runtime(Routine::Trace), &[site]);
        }
        self.code.jump(failed, &[]);
        self.code.switch_to_block(next);
    }

    fn inst(&mut self, inst: &Inst, step: &Step, site: u32, failed: Label) {
        match inst.op {
            Op::Prim(_) if inst.can_fail() => self.test_failure_unless_for(failed),
            Op::Prim(_) | Op::Load(_) | Op::Store(_) => {}
            _ => self.test_failure(),
        }
        match inst.op {
            Op::Prim(prim) => return self.primitive(prim, inst, step, site, failed),
            Op::Call(callee) => {
                let args = self.surrender(&inst.args, step);
                let start = self.line_up(Area::Transfer, &args);
                let first = Pair::of(&self.code.call(Symbol::entry(self.plan, callee), &[start]));
                let has_failed = self.code.equals(first.tag, tag::ERROR);
                self.check(has_failed, site, failed, |_| ());
                for (position, &result) in inst.results.iter().enumerate() {
                    let pair = if position == 0 { first } else { self.load(Area::Results, offset(position)) };
                    self.write(result, pair);
                }
            }
            Op::Load(global) => {
                let (to, from) = (self.address(inst.results[0]), self.global(global));
                let skips = self.skips();
                self.code.call(Symbol::Assign(false), &[skips, to, from]);
            }
            Op::Store(global) => {
                let (to, from) = (self.global(global), self.address(inst.args[0]));
                let skips = self.skips();
                self.code.call(Symbol::Assign(!step.moved.is_empty()), &[skips, to, from]);
            }
            Op::Take(global) => {
                let address = self.global(global);
                let pair = self.code.load_pair(address, 0);
                self.write(inst.results[0], pair);
            }
            Op::Put(global) => {
                let (pair, address) = (self.surrender(&inst.args, step)[0], self.global(global));
                self.code.store_pair(pair, address, 0);
            }
            Op::Sample => {
                let null = self.read(Value::NULL);
                self.write(inst.results[0], null);
            }
            Op::Hint => {
                let pair = self.surrender(&inst.args[..1], step)[0];
                self.write(inst.results[0], pair);
            }
            Op::CheckStack => {
                let (limit, pointer) = (self.code.area(Area::StackLimit), self.code.ins().get_stack_pointer(I64));
                let limit = self.code.load(Memory::Slots, limit, 0);
                let too_deep = self.code.ins().icmp(IntCC::UnsignedLessThan, pointer, limit);
                let raise = Symbol::Runtime(Routine::Prim(Core::TooDeep.into()));
                self.check(too_deep, site, failed, |code| _ = code.call(raise, &[]));
            }
            Op::Get(_) | Op::Set(_) => unreachable!("the function is in SSA form"),
        }
        step.released.iter().for_each(|&value| self.release(value));
    }

    fn load(&mut self, area: Area, offset: i32) -> Pair {
        let start = self.code.area(area);
        self.code.load_pair(start, offset)
    }

    /// Stores values in an area, and gives the number of a function's first point.
    fn line_up(&mut self, area: Area, pairs: &[Pair]) -> Reg {
        let start = self.code.area(area);
        pairs.iter().enumerate().for_each(|(position, &pair)| self.code.store_pair(pair, start, offset(position)));
        self.code.int(0)
    }

    fn primitive(&mut self, prim: Prim, inst: &Inst, step: &Step, site: u32, failed: Label) {
        let mut thunk = Thunk { prim, released: 0, moved: !step.moved.is_empty() };
        let mut released = step.released.clone();
        let mut args = vec![self.skips(), self.address(inst.results[0])];
        let many = prim.decl().arity == Arity::Many;
        if many {
            args.extend([self.array(&inst.args), self.code.int(inst.args.len() as i64)]);
            // With no first argument there is no reference to lend.
            thunk.moved |= inst.args.is_empty();
        } else {
            for (position, &arg) in inst.args.iter().enumerate() {
                args.push(self.address(arg));
                if released.contains(&arg) && self.subject.may_be_counted(arg) {
                    released.retain(|value| *value != arg);
                    thunk.released |= 1 << position;
                }
            }
        }
        args.push(self.code.int(site.into()));
        let has_failed = self.code.call(Symbol::Thunk(thunk), &args)[0];
        if inst.can_fail() {
            self.has_failed = Some((has_failed, failed));
        }
        // Only a success has taken the first argument.
        if many && !step.moved.is_empty() {
            self.test_failure();
        }
        step.moved.iter().filter(|_| many).for_each(|&value| self.forget(value));
        released.into_iter().for_each(|value| self.release(value));
    }

    /// The address of a copy of the values, which has no references of its own.
    fn array(&mut self, values: &[Value]) -> Reg {
        match values {
            _ if values.iter().all(|value| value.is_constant()) => {
                self.code.address(Area::Constants, self.data.array(values))
            }
            &[only] => self.address(only),
            _ => {
                let scratch = self.code.scratch(values.len());
                let start = self.code.ins().stack_addr(I64, scratch, 0);
                for (position, &value) in values.iter().enumerate() {
                    let pair = self.read(value);
                    self.code.store_pair(pair, start, offset(position));
                }
                start
            }
        }
    }

    fn cross(&mut self, crossing: &Crossing) {
        crossing.retained.iter().for_each(|&value| self.retain(value));
        crossing.released.iter().for_each(|&value| self.release(value));
    }

    /// Releases all that the function owns, but for a reference to each of `values`.
    fn depart(&mut self, owned: &[Value], values: &[Value]) -> Vec<Pair> {
        self.cross(&Crossing::new(owned, values, |_| false));
        values.iter().map(|&value| self.read(value)).collect()
    }

    fn terminator(&mut self, terminator: &Terminator, owned: &[Value]) {
        match terminator {
            Terminator::Jump(edge) | Terminator::Check([edge, _]) => self.edge(edge, owned),
            Terminator::Branch(test, edges) => {
                let (truth, labels) = (self.read(*test).payload, [(); 2].map(|()| self.code.create_block()));
                self.code.divert(truth, labels[0], labels[1]);
                for (edge, label) in edges.iter().zip(labels) {
                    self.code.switch_to_block(label);
                    self.edge(edge, owned);
                }
            }
            Terminator::Return(values) => {
                let results = self.depart(owned, values);
                if results.len() > 1 {
                    self.line_up(Area::Results, &results);
                }
                let first = results.first().copied().unwrap_or_else(|| self.code.pair(layout::NULL, tag::NULL));
                self.code.ins().return_(&first.words());
            }
            Terminator::TailCall(call) => {
                self.code.locate(call.site);
                let args = self.depart(owned, &call.args);
                let start = self.line_up(Area::Transfer, &args);
                self.code.tail_call(
                    Symbol::entry(self.plan, terminator.tail_callee().expect("it calls a function")),
                    &[start],
                );
            }
            Terminator::Raise => self.code.jump(self.unwind, &[]),
            Terminator::Unreachable => self.code.unreachable(),
        }
    }

    fn edge(&mut self, edge: &Edge, owned: &[Value]) {
        let Subject { function, analysis, .. } = self.subject;
        self.cross(&analysis.live.crossing(owned, edge));
        let params = &function.blocks[edge.to].params;
        let stays = |arg: Value, param| !arg.is_constant() && self.frame.offset(arg) == self.frame.offset(param);
        let (staying, moving): (Vec<_>, Vec<_>) =
            edge.args.iter().copied().zip(params.iter().copied()).partition(|&(arg, param)| stays(arg, param));
        let pairs: Vec<_> = moving.iter().map(|&(arg, _)| self.read(arg)).collect();
        for &(arg, _) in &moving {
            if analysis.live.inherited[edge.to].binary_search(&arg).is_err() && staying.iter().all(|stay| stay.0 != arg)
            {
                self.forget(arg);
            }
        }
        moving.iter().zip(pairs).for_each(|(&(_, param), pair)| self.write(param, pair));
        let target = self.start(edge.to);
        self.code.jump(target, &[]);
    }
}

impl Subject<'_> {
    /// Whether the value can stand for a reference, whatever the program is given.
    fn may_be_counted(&self, value: Value) -> bool {
        match self.definitions.get(value) {
            None => false,
            Some(Some(Inst { op: Op::Prim(prim), .. })) => prim.certain_kinds().meets(Kinds::COUNTED),
            Some(_) => true,
        }
    }
}

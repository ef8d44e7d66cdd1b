//! Generic code: right for values of every type, small, and quick to compile.
//!
//! It is all there is at `-O0`. Otherwise it runs what happens once, calls typed code for each
//! loop, and takes over wherever typed code meets something that was not predicted.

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
use xppc_middle::ir::{Block, ENTRY, Edge, Exit, Inst, Op, Value};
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
    /// Whether one of the primitives since the last test has failed.
    has_failed: Option<Reg>,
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
    };
    generic.prologue(point);
    subject.analysis.cfg.order.iter().for_each(|&block| generic.block(block));
    generic.unwind();
}

impl Generic<'_, '_, '_> {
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

    fn test_failure(&mut self, failed: Label) {
        if let Some(has_failed) = self.has_failed.take() {
            let next = self.code.create_block();
            self.code.divert(has_failed, failed, next);
            self.code.switch_to_block(next);
        }
    }

    fn mark(&mut self, point: Point) {
        if let Some(&label) = self.points.get(&point) {
            self.test_failure(self.unwind);
            self.code.fall_into(label);
        }
    }

    fn block(&mut self, block: Block) {
        let Subject { id, function, analysis, .. } = self.subject;
        let (data, start) = (&function.blocks[block], self.start(block));
        self.code.switch_to_block(start);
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
            let failed = match self.subject.handler(block, position) {
                Some(edge) => {
                    let label = *self.points.entry(Point::Failed(block)).or_insert_with(|| self.code.create_block());
                    failure = Some((label, edge, step.after_failure(inst, &owned)));
                    label
                }
                None => self.unwind,
            };
            let site =
                if inst.can_fail() && self.subject.traces(block, position) { self.data.site(inst.site) } else { 0 };
            self.inst(inst, &step, site, failed);
            step.succeed(inst, &mut owned);
        }
        self.mark(Point::Before(block, data.insts.len()));
        self.test_failure(self.unwind);
        self.exit(&data.exit, &owned);
        if let Some((label, edge, owned)) = failure {
            self.code.switch_to_block(label);
            self.edge(edge, &owned);
        }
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
        if failed != self.unwind || !matches!(inst.op, Op::Prim(_)) {
            self.test_failure(self.unwind);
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
            Op::Load(global) | Op::Take(global) => {
                let pair = self.load(Area::Globals, offset(global.as_u32() as usize));
                self.write(inst.results[0], pair);
                if matches!(inst.op, Op::Load(_)) {
                    self.code.call(Symbol::Retain, &pair.words());
                }
            }
            Op::Store(global) | Op::Put(global) => {
                let pair = self.surrender(&inst.args, step)[0];
                let address = self.code.address(Area::Globals, offset(global.as_u32() as usize));
                if matches!(inst.op, Op::Store(_)) {
                    self.code.call(Symbol::Clear, &[address]);
                }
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
        let mut args = vec![self.has_failed.unwrap_or_else(|| self.code.int(0)), self.address(inst.results[0])];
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
            self.has_failed = Some(has_failed);
        }
        // Only a success has taken the first argument, and a handler may need the others.
        if failed != self.unwind || (many && !step.moved.is_empty()) {
            self.test_failure(failed);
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

    fn exit(&mut self, exit: &Exit, owned: &[Value]) {
        match exit {
            Exit::Jump(edge) | Exit::Check([edge, _]) => self.edge(edge, owned),
            Exit::Branch(test, edges) => {
                let (truth, labels) = (self.read(*test).payload, [(); 2].map(|()| self.code.create_block()));
                self.code.divert(truth, labels[0], labels[1]);
                for (edge, label) in edges.iter().zip(labels) {
                    self.code.switch_to_block(label);
                    self.edge(edge, owned);
                }
            }
            Exit::Return(values) => {
                let results = self.depart(owned, values);
                if results.len() > 1 {
                    self.line_up(Area::Results, &results);
                }
                let first = results.first().copied().unwrap_or_else(|| self.code.pair(layout::NULL, tag::NULL));
                self.code.ins().return_(&first.words());
            }
            Exit::TailCall(call) => {
                self.code.locate(call.site);
                let args = self.depart(owned, &call.args);
                let start = self.line_up(Area::Transfer, &args);
                self.code
                    .tail_call(Symbol::entry(self.plan, exit.tail_callee().expect("it calls a function")), &[start]);
            }
            Exit::Raise => self.code.jump(self.unwind, &[]),
            Exit::Unreachable => self.code.unreachable(),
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

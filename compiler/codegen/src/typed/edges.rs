//! From one block of typed code to the next.
//!
//! Each edge leaves the state in the forms that its target expects. A join then gets parameters
//! only for the values that differ between its edges.

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::IntCC;
use xppc_abi::layout::{self, tag};

use super::counted_loops::Stop;
use super::dicts::Found;
use super::held::Held;
use super::leave::Stub;
use super::views::{self, View};
use super::{State, Translator};
use crate::Subject;
use crate::emit::{Label, Reg};
use crate::frame::{Point, offset};
use crate::symbol::Area;
use xppc_middle::infer::Type;
use xppc_middle::ir::{Block, ENTRY, Exit, Op, Value};

/// A path that has reached a block, and waits in an empty block of machine code.
#[derive(Clone)]
pub struct Arrival {
    label: Label,
    state: State,
    views: Vec<View>,
    found: Vec<Found>,
    stub: Option<Stub>,
}

/// The start of a loop, and the values that are its parameters.
#[derive(Clone)]
pub struct Header {
    label: Label,
    params: Vec<Value>,
}

impl Translator<'_, '_, '_> {
    pub(super) fn includes(&self, block: Block) -> bool {
        self.blocks.binary_search(&block).is_ok() && self.typing.blocks[block].is_some()
    }

    pub(super) fn exit(&mut self, exit: &Exit) {
        match exit {
            Exit::Jump(_) | Exit::Check(_) => self.follow(0),
            Exit::Branch(test, _) => self.branch(*test),
            Exit::Return(values) => {
                let results: Vec<_> = self.depart(values).into_iter().map(|held| self.code.boxed(held)).collect();
                for (position, &pair) in results.iter().enumerate().skip(1) {
                    let area = self.code.area(Area::Results);
                    self.code.store_pair(pair, area, offset(position));
                }
                let first = results.first().copied().unwrap_or_else(|| self.code.pair(layout::NULL, tag::NULL));
                self.code.ins().return_(&first.words());
            }
            Exit::TailCall(call) => {
                let callee = exit.tail_callee().expect("it calls a function");
                self.fit_arguments(callee, &call.args);
                let args = self.depart(&call.args);
                let (callee, args) = self.route(callee, &args);
                self.code.tail_call(callee, &args);
            }
            Exit::Raise => self.unwind(),
            Exit::Unreachable => self.code.unreachable(),
        }
    }

    /// Releases the whole state, but for a reference to each of `values`.
    fn depart(&mut self, values: &[Value]) -> Vec<Held> {
        let kept = self.surrender(values, |_| true);
        std::mem::take(&mut self.state).into_values().for_each(|held| self.discard(held));
        kept
    }

    fn branch(&mut self, test: Value) {
        let held = self.get(test);
        if let Some((counter, stop)) = self.counting.take() {
            return self.count_up(test, held, counter, stop);
        } else if let Some(truth) = held.ty.constant() {
            return self.follow(usize::from(truth == 0));
        }
        let condition = self.code.payload(held);
        if self.select(condition) {
            return;
        }
        let labels = [(); 2].map(|()| self.code.create_block());
        if self.likelihood(0) >= self.likelihood(1) {
            self.code.branch(condition, labels[0], labels[1]);
        } else {
            self.code.divert(condition, labels[0], labels[1]);
        }
        for (side, label) in labels.into_iter().enumerate() {
            self.aside(label, |this| {
                let known = this.code.convert(held, Type::bool(Some(side == 0)));
                this.state.insert(test, known);
                this.follow(side);
            });
        }
    }

    /// Ranks the sides of a branch. One that stays in a loop is likelier, and a recursion's base case is not.
    fn likelihood(&self, side: usize) -> (u32, bool) {
        let Subject { function, analysis, .. } = self.job.subject;
        let to = function.blocks[self.block].exit.edges()[side].to;
        let recurses = function.blocks[ENTRY].insts.first().is_some_and(|first| first.op == Op::CheckStack);
        let joins = analysis.cfg.preds[to].len() > 1;
        let calls = function.blocks[to].insts.iter().any(|inst| matches!(inst.op, Op::Call(_)));
        let only_returns = matches!(function.blocks[to].exit, Exit::Return(_)) && !calls;
        let is_base_case = recurses && (joins || only_returns);
        (analysis.loops.depth[to], !is_base_case)
    }

    /// The branch that ends the header of a loop whose limit has been lowered.
    fn count_up(&mut self, test: Value, held: Held, counter: Reg, stop: Reg) {
        let [pass, stopped, beyond, done] = [(); 4].map(|()| self.code.create_block());
        self.code.set_cold_block(beyond);
        let goes_on = self.code.ins().icmp(IntCC::SignedLessThan, counter, stop);
        let goes_on = self.stressed(goes_on);
        self.code.branch(goes_on, pass, stopped);
        self.code.switch_to_block(stopped);
        let condition = self.code.payload(held);
        self.code.divert(condition, beyond, done);
        for (label, truth) in [(pass, true), (beyond, true), (done, false)] {
            self.aside(label, |this| {
                let known = this.code.convert(held, Type::bool(Some(truth)));
                this.state.insert(test, known);
                if label == beyond { this.leave(this.here()) } else { this.follow(usize::from(!truth)) }
            });
        }
    }

    /// Takes one of the current block's edges.
    pub(super) fn follow(&mut self, side: usize) {
        let data = &self.job.subject.function.blocks[self.block];
        let edge = &data.exit.edges()[side];
        if let Some(passed) = self.typed(self.block).edges[side].as_ref().filter(|_| self.includes(edge.to)) {
            let mut args: Vec<_> = edge.args.iter().map(|&arg| (arg, self.get(arg))).collect();
            for &position in &self.typed(self.block).confined[side] {
                let unchecked = self.code.convert(args[position].1, passed[position].unbounded());
                args[position].1 = self.fit(unchecked, passed[position]);
            }
            self.cross(edge.to, args);
        } else if side == 1 && matches!(data.exit, Exit::Check(_)) {
            self.leave(Point::Failed(self.block));
        } else {
            self.leave(Point::Before(self.block, data.insts.len()));
        }
    }

    /// Goes to a block, with a value for each of its parameters.
    pub(super) fn cross(&mut self, to: Block, args: Vec<(Value, Held)>) {
        let Subject { function, analysis, .. } = self.job.subject;
        let (params, types) = (&function.blocks[to].params, &self.typed(to).entry);
        let mut left = State::new();
        for (value, held) in std::mem::take(&mut self.state) {
            match analysis.live.inherited[to].binary_search(&value) {
                Ok(position) => self.state.insert(value, self.code.convert(held, types[params.len() + position])),
                Err(_) => left.insert(value, held),
            };
        }
        for ((&param, &ty), (arg, held)) in params.iter().zip(types).zip(args) {
            let moves = arg.is_constant() || left.remove(&arg).is_some();
            self.state.insert(param, self.code.convert(if moves { held } else { held.lent() }, ty));
        }
        self.keep_views_for(Some(to));
        left.into_values().for_each(|held| self.discard(held));
        self.wait_at(to);
    }

    /// Ends the current path at a block for which the state is ready.
    pub(super) fn wait_at(&mut self, block: Block) {
        if let Some(Header { label, params }) = self.headers[block].clone() {
            self.secure();
            let mut regs = views::carry(&self.views);
            regs.extend(params.iter().flat_map(|param| self.state[param].regs()));
            self.code.jump(label, &regs);
        } else {
            let label = self.code.label();
            self.code.jump(label, &[]);
            self.arrivals[block].push(Arrival {
                label,
                state: std::mem::take(&mut self.state),
                views: self.views.clone(),
                found: self.found.clone(),
                stub: self.stub,
            });
        }
    }

    /// Starts a block, unless nothing leads to it.
    pub(super) fn arrive(&mut self, block: Block) -> bool {
        let Subject { function, analysis, .. } = self.job.subject;
        let mut arrivals = std::mem::take(&mut self.arrivals[block]);
        let repeats = analysis.cfg.is_header(block) && self.includes(block);
        (self.has_acted, self.counting) = (false, None);
        let reached = !arrivals.is_empty();
        match arrivals.len() {
            // Where cycles overlap, a block may be reached only from one that comes later.
            0 if repeats && !analysis.loops.nested => {}
            0 => return false,
            1 => self.resume(arrivals.remove(0)),
            _ => self.join(&arrivals),
        }
        if !repeats {
            return true;
        }
        // What a loop inherits cannot change in it, unless there is another way in.
        let own = if analysis.loops.nested { function.blocks[block].params.len() } else { usize::MAX };
        let values = analysis.live.on_entry(function, block).into_iter().zip(&self.typed(block).entry).take(own);
        let varying: Vec<_> = values.filter(|(value, _)| !self.omits(*value)).collect();
        let label = self.code.create_block();
        (self.block, self.position) = (block, 0);
        if reached {
            self.secure();
        }
        let stop = self.hoist(block);
        let params = varying.iter().map(|&(value, _)| value).collect();
        self.headers[block] = Some(Header { label, params });
        if reached {
            self.wait_at(block);
        } else {
            self.state.clear();
        }
        self.code.switch_to_block(label);
        self.receive_views(label);
        varying.into_iter().for_each(|(value, &ty)| _ = self.state.insert(value, self.code.parameter(label, ty)));
        self.counting = stop.map(|Stop { counter, stop }| (self.code.payload(self.state[&counter]), stop));
        (self.stub, self.has_acted, self.calls_out) = (None, false, false);
        true
    }

    fn resume(&mut self, arrival: Arrival) {
        self.code.switch_to_block(arrival.label);
        (self.state, self.views, self.found, self.stub) = (arrival.state, arrival.views, arrival.found, arrival.stub);
    }

    fn join(&mut self, arrivals: &[Arrival]) {
        let mut joined = arrivals[0].state.clone();
        let mut differing = Vec::new();
        for (value, held) in &mut joined {
            held.borrowed = arrivals.iter().all(|arrival| arrival.state[value].borrowed);
            differing
                .extend(arrivals.iter().any(|arrival| arrival.state[value].regs() != held.regs()).then_some(*value));
        }
        self.views.clone_from(&arrivals[0].views);
        arrivals[1..].iter().for_each(|arrival| views::meet(&mut self.views, &arrival.views));
        self.found.clone_from(&arrivals[0].found);
        self.found.retain(|found| arrivals.iter().all(|arrival| arrival.found.contains(found)));
        let all_cold = arrivals.iter().all(|arrival| self.code.func.layout.is_cold(arrival.label));
        let label = if all_cold { self.code.cold_label() } else { self.code.create_block() };
        for arrival in arrivals {
            self.code.switch_to_block(arrival.label);
            for (value, &held) in &arrival.state {
                if !joined[value].borrowed {
                    self.own(held);
                }
            }
            let mut regs = views::carry(&arrival.views);
            regs.extend(differing.iter().flat_map(|value| arrival.state[value].regs()));
            self.code.jump(label, &regs);
        }
        self.code.switch_to_block(label);
        self.receive_views(label);
        for value in differing {
            let Held { ty, borrowed, .. } = joined[&value];
            let held = self.code.parameter(label, ty);
            joined.insert(value, if borrowed { held.lent() } else { held });
        }
        (self.state, self.stub, self.has_acted) = (joined, None, false);
    }
}

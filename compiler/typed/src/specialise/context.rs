//! The place that specialisation has reached, and the ways out of it: guards, errors and edges.
//!
//! A guard that fails resumes generic code at the current instruction, or at one shortly before it, so the instruction
//! must not have changed anything yet.

use std::collections::BTreeMap;

use cranelift_entity::SecondaryMap;
use rustc_hash::FxHashMap;
use xppc_abi::{Core, Kinds};
use xppc_middle::infer::{Type, WHOLE};
use xppc_middle::ir::{self as source, Const, FuncId};

use super::held::{Held, Int};
use super::source::Source;
use super::uses::Uses;
use crate::ir::{Block, Builder, Constant, Exit, Form, FrameState, Inst, Op, Part, Point, SideExit, Terminator, Value};

/// How many instructions one side exit serves. More means less code, but old values stay in registers.
const EXIT_LIFE: u8 = 8;

/// An instruction for which typed code calls the runtime, though it is not rare, and whether it always does.
pub type RuntimeCall = ((FuncId, source::Block, usize), bool);

/// One path through the source.
#[derive(Clone)]
pub struct Path {
    pub block: source::Block,
    pub position: usize,
    /// The live values. They do not include those that are [omitted](Context::omitted).
    pub values: BTreeMap<source::Value, Held>,
    /// An exit that a guard here can take, and how many instructions it has served.
    pub exit: Option<(Exit, u8)>,
    /// Where the code of the current instruction starts.
    pub start: (Block, usize),
    /// Whether the current instruction has done something that must not be done twice.
    pub has_acted: bool,
    /// Whether a key has been looked for in a dict since the last store in one, so that its place may be known.
    pub has_sought: bool,
}

/// How a block of the source is reached.
#[derive(Clone, Default)]
pub struct Ways {
    /// The paths that wait for it, each in a block that has yet to be ended.
    pub waiting: Vec<(Block, Path)>,
    /// Once a loop has been started: its header, and the values that are its parameters.
    pub header: Option<(Block, Vec<source::Value>)>,
}

/// An integer of 128 bits, less its low word.
#[derive(Clone, Copy)]
pub struct Wide {
    pub high: Value,
    /// The most that its magnitude can be.
    pub bound: u128,
    /// Whether any step so far has outgrown 64 bits. Only a division asks.
    pub overflowed: Option<Value>,
}

/// An integer of any size, as the way to work it out.
#[derive(Clone)]
pub enum Recipe {
    Known(Value),
    Step(Core, Box<[Recipe; 2]>),
}

/// What inline code remembers of earlier instructions.
#[derive(Default)]
pub struct Notes {
    /// Each integer of which the path has only the low word.
    pub wide: FxHashMap<source::Value, Wide>,
    /// Likewise, where there may be more than two words.
    pub wrapped: FxHashMap<source::Value, Recipe>,
    /// Each float that is an integer divided by a constant.
    pub ratios: FxHashMap<source::Value, (Int, i64)>,
}

impl Notes {
    /// Whether the path has only the low word of a value, which has no form but its own.
    pub fn is_low_word(&self, value: source::Value) -> bool {
        self.wide.contains_key(&value) || self.wrapped.contains_key(&value)
    }
}

impl Recipe {
    fn rebuild(&self, code: &mut Builder, state: &mut FrameState) -> Value {
        match self {
            Self::Known(value) => *value,
            Self::Step(core, operands) => {
                let args = operands.each_ref().map(|operand| operand.rebuild(code, state));
                let result = code.function.new_value(Form::Tagged(Kinds::INTEGER));
                state.rebuilds.push(Inst::new(Op::Exact(*core), &args, Some(result), code.site));
                result
            }
        }
    }
}

pub struct Context<'a> {
    pub source: Source<'a>,
    pub code: Builder<'a>,
    pub path: Path,
    pub ways: SecondaryMap<source::Block, Ways>,
    /// The resident values that a loop does not use, in order.
    pub omitted: Vec<source::Value>,
    pub notes: Notes,
    pub uses: Uses<'a>,
    /// While set, a failed guard goes here, to ask the runtime, instead of taking a side exit.
    pub miss: Option<Block>,
    /// How many guards have been numbered, if the checking runtime may make them fail.
    pub stressed_guards: Option<&'a mut u32>,
    pub runtime_calls: Vec<RuntimeCall>,
}

impl<'a> Context<'a> {
    pub fn current(&self) -> &'a source::Inst {
        &self.source.function.blocks[self.path.block].insts[self.path.position]
    }

    pub fn here(&self) -> Point {
        Point::Before(self.path.block, self.path.position)
    }

    pub fn get(&mut self, value: source::Value) -> Held {
        let Some(constant) = self.source.module.constants.get(value) else { return self.path.values[&value] };
        let ty = Type::of_constant(constant);
        let constant = match *constant {
            Const::Int(number) => Constant::Int(number),
            Const::Float(bits) => Constant::Float(bits),
            Const::Bool(truth) => Constant::Flag(truth),
            _ => Constant::Literal(value),
        };
        Held::new(ty, self.code.function.constant(constant, Form::of(ty)))
    }

    pub fn null(&mut self) -> Held {
        self.get(source::Value::NULL)
    }

    /// An argument of the current instruction.
    pub fn arg(&mut self, position: usize) -> Held {
        self.get(self.current().args[position])
    }

    /// Notes that the code of an instruction, or of a block's terminator, starts here.
    pub fn begin(&mut self) {
        let has_acted = std::mem::take(&mut self.path.has_acted);
        self.path.exit =
            self.path.exit.filter(|&(_, age)| age < EXIT_LIFE && !has_acted).map(|(exit, age)| (exit, age + 1));
        self.path.start = (self.code.block, self.code.function.blocks[self.code.block].insts.len());
    }

    /// Adds an instruction that must not run twice.
    pub fn act(&mut self, op: Op, args: &[Value], result: Option<Value>) {
        self.code.push(op, args, result, None);
        self.path.has_acted = true;
    }

    /// Drops a value that is dead. An exit that has it is not taken again, since that would keep the object alive.
    pub fn forget(&mut self, value: source::Value) {
        let was_counted = self.path.values.remove(&value).is_some_and(Held::may_be_counted);
        let function = &self.code.function;
        let saves =
            |&(exit, _): &(Exit, u8)| function.states[function.exits[exit].state].saves.iter().any(|it| it.0 == value);
        self.path.exit.take_if(|exit| was_counted && saves(exit));
    }

    /// Moves past the current instruction, which has succeeded.
    pub fn finish(&mut self, results: &[Held]) {
        let step = self.source.analysis.live.step(self.source.function, self.path.block, self.path.position);
        self.path.values.extend(self.current().results.iter().copied().zip(results.iter().copied()));
        step.moved.iter().chain(&step.released).for_each(|&value| self.forget(value));
        self.path.position += 1;
    }

    /// An exit that saves the live values.
    fn side_exit(&mut self, resume: Point, has_checkpoint: bool) -> Exit {
        let mut state = FrameState::default();
        for (&slot, held) in self.path.values.iter().filter(|(slot, _)| !self.source.is_resident(**slot)) {
            let mut value = held.value;
            if let Some(wide) = self.notes.wide.get(&slot) {
                value = self.code.function.new_value(Form::Tagged(Kinds::INTEGER));
                state.rebuilds.push(Inst::new(Op::Wide, &[held.value, wide.high], Some(value), self.code.site));
            } else if let Some(recipe) = self.notes.wrapped.get(&slot) {
                value = recipe.rebuild(&mut self.code, &mut state);
            }
            state.saves.push((slot, value));
        }
        let function = &mut self.code.function;
        let (state, checkpoint) = (function.states.push(state), has_checkpoint.then(|| function.new_checkpoint()));
        function.exits.push(SideExit { resume: Some(resume), checkpoint, counts: Vec::new(), state })
    }

    fn checkpoint(&self, exit: Exit) -> Inst {
        let checkpoint = self.code.function.exits[exit].checkpoint.expect("it was made with one");
        Inst::new(Op::Checkpoint(checkpoint), &[], None, self.code.site)
    }

    /// The exit for a guard of the current instruction.
    pub fn exit(&mut self) -> Exit {
        if let Some((exit, _)) = self.path.exit {
            return exit;
        }
        let (exit, (block, position)) = (self.side_exit(self.here(), true), self.path.start);
        let checkpoint = self.checkpoint(exit);
        self.code.function.blocks[block].insts.insert(position, checkpoint);
        self.path.exit.insert((exit, 0)).0
    }

    /// Adds a checkpoint that offers an exit, for the guards that passes may move here.
    pub fn offer_exit(&mut self) {
        let exit = self.side_exit(self.here(), true);
        let checkpoint = Inst { exit: Some(exit), ..self.checkpoint(exit) };
        self.code.function.blocks[self.code.block].insts.push(checkpoint);
    }

    /// Ends the path: generic code goes on from a point.
    pub fn deoptimise(&mut self, point: Point) {
        let exit = self.side_exit(point, false);
        self.code.end(Terminator::Deoptimise(exit));
    }

    /// Ends the path: the function is left with the current error.
    pub fn unwind(&mut self) {
        self.path.values.retain(|_, held| held.may_be_counted());
        if self.path.values.is_empty() && self.source.unit.part == Part::Body {
            self.code.end(Terminator::Fail);
        } else {
            self.deoptimise(Point::Unwind);
        }
    }

    /// Adds an instruction that checks something, and takes a side exit if that fails, even in an attempt.
    pub fn checked(&mut self, op: Op, args: &[Value], form: Option<Form>) -> Option<Value> {
        let (exit, result) = (self.exit(), form.map(|form| self.code.function.new_value(form)));
        self.code.push(op, args, result, Some(exit));
        result
    }

    /// Like `checked`, for an instruction with a result.
    pub fn make_checked(&mut self, op: Op, args: &[Value], form: Form) -> Value {
        self.checked(op, args, Some(form)).expect("it has a form")
    }

    /// A condition that only chooses the faster of two right paths. Under `--stress-guards` the checking runtime can
    /// make it false, so that tests reach the slower one.
    pub fn stressed(&mut self, condition: Value) -> Value {
        let Some(count) = self.stressed_guards.as_deref_mut() else { return condition };
        let holds = self.code.make(Op::Stress(std::mem::replace(count, *count + 1)), &[], Form::Flag);
        self.code.both(condition, holds)
    }

    /// Goes on if the condition holds. Otherwise something else does the current instruction.
    pub fn guard(&mut self, condition: Value) {
        match self.miss {
            _ if self.code.function.as_flag(condition) == Some(true) => {}
            Some(miss) => {
                let condition = self.stressed(condition);
                self.code.unless(condition, miss);
            }
            None => _ = self.checked(Op::Guard, &[condition], None),
        }
    }

    /// The value in the form of these kinds, behind a guard if it may be of others.
    pub fn require(&mut self, held: Held, kinds: Kinds) -> Held {
        if held.ty.within(kinds) {
            return held;
        }
        let ty = if held.ty.meets(kinds) { held.ty.only(kinds) } else { Type::of(kinds) };
        let boxed = if held.form().is_boxed() { held.value } else { self.code.boxed(held) };
        if self.miss.is_none() {
            return Held::new(ty, self.make_checked(Op::Check, &[boxed], Form::of(ty)));
        }
        let fits = self.code.make(Op::Is(kinds), &[boxed], Form::Flag);
        self.guard(fits);
        Held::new(ty, self.code.make(Op::Unbox, &[boxed], Form::of(ty)))
    }

    /// The value in the form of a type whose range it is known to be in, behind a guard if it may be of other kinds.
    pub fn coerce(&mut self, held: Held, ty: Type) -> Held {
        let held = self.require(held, ty.kinds);
        self.code.convert(held, ty)
    }

    /// The value, behind a guard that any integer is in a type's range, if only that keeps it out of the type.
    pub fn fit(&mut self, held: Held, ty: Type) -> Held {
        let fitted = held.ty.between(ty.low, ty.high);
        if !held.ty.within(ty.kinds) || held.ty.is_part_of(ty) || fitted.kinds != held.ty.kinds {
            return held;
        }
        let (other, payload) = (self.code.is(held, Kinds::ANY - WHOLE), self.code.payload(held));
        let low = if held.ty.low < ty.low { ty.low } else { i64::MIN };
        let inside = self.code.within(payload, low, if held.ty.high > ty.high { ty.high } else { i64::MAX });
        let fits = self.code.either(other, inside);
        self.guard(fits);
        self.code.convert(held, fitted)
    }

    /// Fills a block with a path that does not come back, and leaves the context as it was.
    pub fn aside(&mut self, block: Block, fill: impl FnOnce(&mut Self)) {
        let before = (self.path.clone(), self.miss.take(), std::mem::replace(&mut self.code.block, block));
        fill(self);
        (self.path, self.miss, self.code.block) = before;
    }

    /// Goes on if the condition holds, and otherwise takes a cold path that does not come back.
    pub fn unless(&mut self, condition: Value, fill: impl FnOnce(&mut Self)) {
        if self.code.function.as_flag(condition) != Some(true) {
            let otherwise = self.code.fork(condition, true);
            self.aside(otherwise, fill);
        }
    }

    /// The result of one of two pieces of code, neither of which may change the path's values.
    pub fn either(
        &mut self,
        condition: Value,
        odds: Odds,
        ty: Type,
        yes: impl FnOnce(&mut Self) -> Held,
        no: impl FnOnce(&mut Self) -> Held,
    ) -> Held {
        if let Some(truth) = self.code.function.as_flag(condition) {
            let held = if truth { yes(self) } else { no(self) };
            return self.code.convert(held, ty);
        }
        let join = self.code.new_block(false);
        let otherwise = self.code.fork(condition, odds == Odds::Mostly);
        let held = yes(self);
        self.pass(held, ty, join);
        self.code.block = otherwise;
        let held = no(self);
        self.pass(held, ty, join);
        self.receive(ty, join)
    }

    /// Jumps to a block that takes a value of a type.
    pub fn pass(&mut self, held: Held, ty: Type, to: Block) {
        let held = self.code.convert(held, ty);
        self.code.jump(to, &[held.value]);
    }

    /// Goes on in a block that is passed a value of a type.
    pub fn receive(&mut self, ty: Type, block: Block) -> Held {
        self.code.block = block;
        Held::new(ty, self.code.function.new_param(block, Form::of(ty)))
    }
}

/// How often a condition is expected to hold.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Odds {
    Even,
    Mostly,
}

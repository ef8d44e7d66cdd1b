//! The typed IR: functions of basic blocks in SSA form, over values that each have a machine [`Form`].
//!
//! Whatever was predicted is checked by an instruction with a [`SideExit`], which *deoptimises*: it puts a
//! [`FrameState`] in the frame, and generic code goes on from there. Constants belong to no block. Only a jump passes
//! arguments, and a branch's targets have no other way in, so there is always a place for code on an edge.

mod builder;
mod effects;
mod form;
mod op;
mod print;

use cranelift_entity::PrimaryMap;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use xppc_middle::entities;
use xppc_middle::ir::{self as source, FuncId, Site};

pub use self::builder::Builder;
pub use self::effects::{Effects, Gives, Mobility, Regions};
pub use self::form::{ERROR, Form, tag_of};
pub use self::op::*;

entities! {
    Value "v";
    Block "b";
    /// A [`SideExit`].
    Exit "e";
    /// A [`FrameState`].
    State "s";
    /// An [`Op::Checkpoint`].
    Checkpoint "c";
}

pub const ENTRY: Block = Block(0);

/// Which of the program's predictions typed code is for.
pub type Specialisation = usize;

/// A piece of the program that has typed code.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct Unit {
    pub id: FuncId,
    pub part: Part,
    pub specialisation: Specialisation,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Part {
    /// The whole function, for arguments of the predicted types.
    Body,
    /// The way in for any other caller, which checks the arguments.
    Entry,
    /// The loop with this header. It runs in the frame of the generic code that calls it.
    Loop(source::Block),
}

/// A place in a function at which generic code can go on.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Point {
    /// Before the instruction at this position, or before the terminator once the last has succeeded.
    Before(source::Block, usize),
    /// On the edge of failure, with the error already traced.
    Failed(source::Block),
    /// Leaving the function with an error.
    Unwind,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Constant {
    Int(i64),
    /// The bits, so that constants can be hashed.
    Float(u64),
    Flag(bool),
    /// Any other constant of the module. It is immortal, and never counted.
    Literal(source::Value),
}

#[derive(Clone, Debug)]
pub struct ValueData {
    pub form: Form,
    pub constant: Option<Constant>,
    /// For a block's parameter: that it is passed without a reference.
    pub borrowed: bool,
}

pub type Values = SmallVec<[Value; 4]>;

#[derive(Clone, Debug)]
pub struct Inst {
    pub op: Op,
    pub args: Values,
    pub result: Option<Value>,
    pub exit: Option<Exit>,
    pub site: Site,
}

impl Inst {
    pub fn new(op: Op, args: &[Value], result: Option<Value>, site: Site) -> Self {
        Self { op, args: args.into(), result, exit: None, site }
    }
}

#[derive(Clone, Debug, Default)]
pub enum Terminator {
    Jump(Block, Vec<Value>),
    /// Goes to the first target if the flag holds. The `likely` one of the two is laid out next.
    Branch {
        condition: Value,
        targets: [Block; 2],
        likely: usize,
    },
    Return(Vec<Value>),
    TailCall(Callee, Vec<Value>),
    Deoptimise(Exit),
    /// Returns the error mark.
    Fail,
    #[default]
    Unreachable,
}

impl Terminator {
    pub fn targets(&self) -> &[Block] {
        match self {
            Self::Jump(target, _) => std::slice::from_ref(target),
            Self::Branch { targets, .. } => targets,
            _ => &[],
        }
    }

    pub fn args(&self) -> &[Value] {
        match self {
            Self::Jump(_, args) | Self::Return(args) | Self::TailCall(_, args) => args,
            Self::Branch { condition, .. } => std::slice::from_ref(condition),
            _ => &[],
        }
    }

    pub fn args_mut(&mut self) -> &mut [Value] {
        match self {
            Self::Jump(_, args) | Self::Return(args) | Self::TailCall(_, args) => args,
            Self::Branch { condition, .. } => std::slice::from_mut(condition),
            _ => &mut [],
        }
    }

    pub fn exit(&self) -> Option<Exit> {
        if let Self::Deoptimise(exit) = *self { Some(exit) } else { None }
    }
}

#[derive(Clone, Debug, Default)]
pub struct BlockData {
    pub params: Vec<Value>,
    pub insts: Vec<Inst>,
    pub terminator: Terminator,
    /// Whether it is expected to run rarely.
    pub cold: bool,
}

impl BlockData {
    pub fn exits(&self) -> impl Iterator<Item = Exit> {
        self.insts.iter().filter_map(|inst| inst.exit).chain(self.terminator.exit())
    }

    /// The exit that the block's last instruction offers, if that is a checkpoint.
    pub fn offered_exit(&self) -> Option<Exit> {
        self.insts.last().filter(|inst| matches!(inst.op, Op::Checkpoint(_)))?.exit
    }
}

/// A way from typed code to generic code.
#[derive(Clone, Debug)]
pub struct SideExit {
    /// Where generic code goes on. With none, typed code has refused to start, and has changed nothing.
    pub resume: Option<Point>,
    /// Generic code repeats all that has run since this. An exit that only ends a block needs none.
    pub checkpoint: Option<Checkpoint>,
    /// The retains, and then the releases, that leave one reference for each saved value, and no other.
    pub counts: Vec<Inst>,
    pub state: State,
}

/// What generic code needs in its frame.
#[derive(Clone, Debug, Default)]
pub struct FrameState {
    /// Builds the saved values that typed code never made.
    pub rebuilds: Vec<Inst>,
    /// Each value of generic code, with the value that it is to have.
    pub saves: Vec<(source::Value, Value)>,
    /// Further values, which other states have too.
    pub rest: Option<State>,
}

#[derive(Clone, Debug)]
pub struct Function {
    pub unit: Unit,
    /// The first is the entry. Nothing jumps to it, and its parameters are the function's.
    pub blocks: PrimaryMap<Block, BlockData>,
    pub values: PrimaryMap<Value, ValueData>,
    pub exits: PrimaryMap<Exit, SideExit>,
    pub states: PrimaryMap<State, FrameState>,
    pub tables: Vec<Vec<u8>>,
    /// Whether a value may be a Python object, whose operations can change every container that Python has seen.
    pub has_python: bool,
    /// Whether retains and releases are in place.
    pub is_counted: bool,
    constants: FxHashMap<Constant, Value>,
    checkpoints: u32,
}

impl Function {
    pub fn new(unit: Unit, has_python: bool) -> Self {
        Self {
            unit,
            blocks: [BlockData::default()].into_iter().collect(),
            values: PrimaryMap::new(),
            exits: PrimaryMap::new(),
            states: PrimaryMap::new(),
            tables: Vec::new(),
            has_python,
            is_counted: false,
            constants: FxHashMap::default(),
            checkpoints: 0,
        }
    }

    pub fn form(&self, value: Value) -> Form {
        self.values[value].form
    }

    pub fn new_value(&mut self, form: Form) -> Value {
        self.values.push(ValueData { form, constant: None, borrowed: false })
    }

    pub fn new_block(&mut self, cold: bool) -> Block {
        self.blocks.push(BlockData { cold, ..BlockData::default() })
    }

    pub fn new_param(&mut self, block: Block, form: Form) -> Value {
        let param = self.new_value(form);
        self.blocks[block].params.push(param);
        param
    }

    /// Adds arguments to the jump that ends a block.
    pub fn pass(&mut self, block: Block, values: impl IntoIterator<Item = Value>) {
        let Terminator::Jump(_, args) = &mut self.blocks[block].terminator else {
            unreachable!("only a jump has arguments")
        };
        args.extend(values);
    }

    pub fn new_checkpoint(&mut self) -> Checkpoint {
        self.checkpoints += 1;
        Checkpoint(self.checkpoints - 1)
    }

    pub fn constant(&mut self, constant: Constant, form: Form) -> Value {
        let data = ValueData { form, constant: Some(constant), borrowed: false };
        *self.constants.entry(constant).or_insert_with(|| self.values.push(data))
    }

    pub fn int(&mut self, number: i64) -> Value {
        self.constant(Constant::Int(number), Form::Int)
    }

    pub fn flag(&mut self, truth: bool) -> Value {
        self.constant(Constant::Flag(truth), Form::Flag)
    }

    pub fn is_constant(&self, value: Value) -> bool {
        self.values[value].constant.is_some()
    }

    pub fn as_int(&self, value: Value) -> Option<i64> {
        if let Some(Constant::Int(number)) = self.values[value].constant { Some(number) } else { None }
    }

    pub fn as_flag(&self, value: Value) -> Option<bool> {
        if let Some(Constant::Flag(truth)) = self.values[value].constant { Some(truth) } else { None }
    }

    /// An exit's state, and then the rest of it.
    pub fn states_of(&self, exit: Exit) -> impl Iterator<Item = State> {
        std::iter::successors(Some(self.exits[exit].state), |&state| self.states[state].rest)
    }

    /// The values that an exit needs from typed code: one for each reference that it takes.
    pub fn needs(&self, exit: Exit) -> impl Iterator<Item = Value> {
        self.states_of(exit).map(|state| &self.states[state]).flat_map(|state| {
            let saved = state.saves.iter().map(|&(_, value)| value);
            let used = saved.chain(state.rebuilds.iter().flat_map(|inst| inst.args.iter().copied()));
            used.filter(|&value| state.rebuilds.iter().all(|inst| inst.result != Some(value)))
        })
    }

    /// Changes every use of a value.
    pub fn replace_uses(&mut self, replacement: impl Fn(Value) -> Value) {
        let replace = |value: &mut Value| *value = replacement(*value);
        for data in self.blocks.values_mut() {
            data.insts.iter_mut().flat_map(|inst| &mut inst.args).chain(data.terminator.args_mut()).for_each(replace);
        }
        for state in self.states.values_mut() {
            let rebuilds = state.rebuilds.iter_mut().flat_map(|inst| &mut inst.args);
            rebuilds.chain(state.saves.iter_mut().map(|(_, value)| value)).for_each(replace);
        }
    }
}

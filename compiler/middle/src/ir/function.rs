//! Functions, their blocks, and the edges between those.

use std::ops::Index;

use cranelift_entity::PrimaryMap;
use rustc_hash::FxHashMap;
use xppc_abi::Core;

use super::{Block, FuncId, Inst, Local, Op, Site, Value, Values};

#[derive(Clone, PartialEq, Debug)]
pub struct Edge {
    pub to: Block,
    pub args: Vec<Value>,
}

impl From<Block> for Edge {
    fn from(to: Block) -> Self {
        Self { to, args: Vec::new() }
    }
}

#[derive(Clone, Debug, Default)]
pub enum Terminator {
    Jump(Edge),
    /// Takes the first edge if the value, a boolean, is true.
    Branch(Value, [Edge; 2]),
    /// Takes the first edge if the block's last instruction succeeded, else the second.
    Check([Edge; 2]),
    Return(Values),
    /// Leaves the function by a call of another, which has as many results or none (which stands
    /// for null). Of the call's results only the number matters.
    TailCall(Inst),
    /// Leaves the function with the current error.
    Raise,
    #[default]
    Unreachable,
}

impl Terminator {
    pub fn edges(&self) -> &[Edge] {
        match self {
            Self::Jump(edge) => std::slice::from_ref(edge),
            Self::Branch(_, edges) | Self::Check(edges) => edges,
            _ => &[],
        }
    }

    pub fn edges_mut(&mut self) -> &mut [Edge] {
        match self {
            Self::Jump(edge) => std::slice::from_mut(edge),
            Self::Branch(_, edges) | Self::Check(edges) => edges,
            _ => &mut [],
        }
    }

    pub fn tail_callee(&self) -> Option<FuncId> {
        match self {
            Self::TailCall(Inst { op: Op::Call(callee), .. }) => Some(*callee),
            _ => None,
        }
    }

    /// The values it uses, other than its edges' arguments.
    pub fn operands(&self) -> &[Value] {
        match self {
            Self::Branch(condition, _) => std::slice::from_ref(condition),
            Self::Return(values) | Self::TailCall(Inst { args: values, .. }) => values,
            _ => &[],
        }
    }

    pub fn uses(&self) -> impl Iterator<Item = Value> {
        self.operands().iter().chain(self.edges().iter().flat_map(|edge| &edge.args)).copied()
    }

    pub fn map_uses(&mut self, mut map: impl FnMut(Value) -> Value) {
        let operands = match self {
            Self::Branch(condition, _) => std::slice::from_mut(condition),
            Self::Return(values) | Self::TailCall(Inst { args: values, .. }) => values.as_mut_slice(),
            _ => &mut [],
        };
        operands.iter_mut().for_each(|value| *value = map(*value));
        self.edges_mut().iter_mut().flat_map(|edge| &mut edge.args).for_each(|value| *value = map(*value));
    }
}

#[derive(Clone, Debug, Default)]
pub struct BlockData {
    pub params: Vec<Value>,
    pub insts: Vec<Inst>,
    pub terminator: Terminator,
}

impl BlockData {
    /// Notes that the last instruction has become one that cannot fail.
    pub(crate) fn drop_check(&mut self) {
        if let Terminator::Check([ok, _]) = &self.terminator {
            self.terminator = Terminator::Jump(ok.clone());
        }
    }

    /// Its parameters, and the results of its instructions.
    pub fn definitions(&self) -> impl Iterator<Item = Value> {
        self.params.iter().chain(self.insts.iter().flat_map(|inst| &inst.results)).copied()
    }

    pub fn uses(&self) -> impl Iterator<Item = Value> {
        self.insts.iter().flat_map(|inst| &inst.args).copied().chain(self.terminator.uses())
    }

    pub fn map_uses(&mut self, mut map: impl FnMut(Value) -> Value) {
        self.insts.iter_mut().flat_map(|inst| &mut inst.args).for_each(|arg| *arg = map(*arg));
        self.terminator.map_uses(map);
    }

    /// A measure of how much code it becomes.
    pub fn size(&self) -> usize {
        1 + self.insts.iter().map(Inst::size).sum::<usize>() + self.terminator.uses().count() / 8
    }
}

#[derive(Clone, Debug)]
pub struct Function {
    pub name: String,
    /// Its header line.
    pub site: Site,
    /// How many results it returns.
    pub width: usize,
    /// How many of the first results are never unset.
    pub given: usize,
    /// The first block is the entry. Nothing jumps to it, and its parameters are the function's.
    pub blocks: PrimaryMap<Block, BlockData>,
    pub value_count: u32,
    pub local_count: u32,
    /// For a function that calls sections by number: the callees whose names the program spells.
    pub likely_callees: Option<Vec<FuncId>>,
}

pub const ENTRY: Block = Block(0);

impl Function {
    pub fn new(name: String, site: Site, params: usize, width: usize) -> Self {
        let mut blocks = PrimaryMap::new();
        blocks.push(BlockData { params: (0..params as u32).map(Value).collect(), ..BlockData::default() });
        let given = width.min(1);
        Self { name, site, width, given, blocks, value_count: params as u32, local_count: 0, likely_callees: None }
    }

    pub fn params(&self) -> &[Value] {
        &self.blocks[ENTRY].params
    }

    pub fn new_value(&mut self) -> Value {
        self.value_count += 1;
        Value(self.value_count - 1)
    }

    pub fn new_local(&mut self) -> Local {
        self.local_count += 1;
        Local(self.local_count - 1)
    }

    /// Where an error of an instruction goes, if it stays in the function.
    pub fn handler(&self, block: Block, position: usize) -> Option<&Edge> {
        let data = &self.blocks[block];
        match &data.terminator {
            Terminator::Check([_, failed]) if position + 1 == data.insts.len() => Some(failed),
            _ => None,
        }
    }

    /// Whether the block starts by forgetting the current error.
    pub fn catches(&self, block: Block) -> bool {
        self.blocks[block].insts.first().and_then(Inst::core) == Some(Core::Catch)
    }

    /// Whether an error of an instruction may ever be shown.
    pub fn traces(&self, block: Block, position: usize) -> bool {
        self.handler(block, position).is_none_or(|edge| !self.catches(edge.to))
    }

    pub fn new_block(&mut self) -> Block {
        self.blocks.push(BlockData::default())
    }

    pub fn insts(&self) -> impl Iterator<Item = &Inst> {
        self.blocks.values().flat_map(|block| &block.insts)
    }

    /// A measure of how much code it becomes.
    pub fn size(&self) -> usize {
        self.blocks.values().map(BlockData::size).sum()
    }

    /// The parameters that edges pass each value to, constants aside.
    pub fn receivers(&self) -> FxHashMap<Value, Vec<Value>> {
        let mut receivers = FxHashMap::<Value, Vec<Value>>::default();
        for edge in self.blocks.values().flat_map(|data| data.terminator.edges()) {
            for (&arg, &param) in
                edge.args.iter().zip(&self.blocks[edge.to].params).filter(|(arg, _)| !arg.is_constant())
            {
                receivers.entry(arg).or_default().push(param);
            }
        }
        receivers
    }

    /// Replaces every use of some values by others, which may themselves be replaced.
    pub fn substitute(&mut self, others: &FxHashMap<Value, Value>) {
        let last = |value| std::iter::successors(Some(value), |value| others.get(value).copied()).last();
        self.blocks.values_mut().for_each(|data| data.map_uses(|value| last(value).unwrap_or(value)));
    }

    /// Lets instructions follow the one at a position, where that succeeds. Earlier ones keep their positions.
    pub fn insert_after(&mut self, block: Block, position: usize, insts: Vec<Inst>) {
        if self.handler(block, position).is_none() {
            self.blocks[block].insts.splice(position + 1..position + 1, insts);
            return;
        }
        let between = self.new_block();
        let onward = std::mem::replace(&mut self.blocks[block].terminator.edges_mut()[0], between.into());
        self.blocks[between] = BlockData { params: Vec::new(), insts, terminator: Terminator::Jump(onward) };
    }

    /// The instruction that defines each value, by the value's number.
    pub fn definitions(&self) -> Vec<Option<&Inst>> {
        let mut definitions = vec![None; self.value_count as usize];
        for inst in self.insts() {
            for result in &inst.results {
                definitions[result.0 as usize] = Some(inst);
            }
        }
        definitions
    }
}

/// A table with a row for each value of a function that is not a constant.
#[derive(Clone)]
pub struct ValueMap<T>(Vec<T>);

impl<T: Clone> ValueMap<T> {
    pub fn new(function: &Function, initial: T) -> Self {
        Self(vec![initial; function.value_count as usize])
    }
}

impl<T> ValueMap<T> {
    /// The row, or `None` for a constant.
    pub fn get(&self, value: Value) -> Option<&T> {
        self.0.get(value.0 as usize)
    }
}

impl<T> From<Vec<T>> for ValueMap<T> {
    fn from(rows: Vec<T>) -> Self {
        Self(rows)
    }
}

impl<T> Index<Value> for ValueMap<T> {
    type Output = T;
    fn index(&self, value: Value) -> &T {
        &self.0[value.0 as usize]
    }
}

impl<T> std::ops::IndexMut<Value> for ValueMap<T> {
    fn index_mut(&mut self, value: Value) -> &mut T {
        &mut self.0[value.0 as usize]
    }
}

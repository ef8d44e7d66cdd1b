//! The intermediate representation: functions of basic blocks in SSA form, over dynamic values.
//!
//! An instruction means the same whatever the types of its operands; types are facts about the IR
//! (see `infer`), and ownership follows from liveness (see `ownership`), so neither appears here.
//!
//! An instruction that raises an error leaves its function, unless it is the last of a block whose
//! terminator is [`Terminator::Check`].

mod cfg;
mod print;
mod verify;

use std::ops::Index;

use cranelift_entity::PrimaryMap;
use rustc_hash::{FxHashMap, FxHashSet};
use smallvec::SmallVec;
use xppc_abi::layout::{self, short, tag};
use xppc_abi::{Core, Flags, Kinds, Prim};
use xppc_syntax::tree::Span;

pub use self::cfg::{Cfg, Loops, live_in};
pub use self::verify::verify;
use xppc_front::SectionId;

/// Declares numbered entities, each with the prefix that listings give it.
#[macro_export]
macro_rules! entities {
    ($($(#[$doc:meta])* $name:ident $prefix:literal;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(u32);
        ::cranelift_entity::entity_impl!($name, $prefix);
    )*};
}

entities! {
    /// A block's parameter, an instruction's result or, with the top bit set, a constant.
    Value "v";
    Block "b";
    FuncId "f";
    /// A variable of a function, before it is put in SSA form.
    Local "local";
    /// A variable that lasts the whole run.
    Global "g";
    /// A place in the source, together with the calls it was inlined through.
    Site "site";
}

pub type Values = SmallVec<[Value; 3]>;

/// A literal with this many constants is made from data, rather than item by item.
pub(crate) const LONG_LITERAL: usize = 32;

const CONSTANT: u32 = 1 << 31;

impl Value {
    pub const UNSET: Self = Self(CONSTANT);
    pub const NULL: Self = Self(CONSTANT | 1);
    pub const FALSE: Self = Self(CONSTANT | 2);
    pub const TRUE: Self = Self(CONSTANT | 3);

    pub fn of_bool(truth: bool) -> Self {
        if truth { Self::TRUE } else { Self::FALSE }
    }

    /// The position in [`Constants`], if this is a constant.
    pub fn constant_index(self) -> Option<usize> {
        (self.0 & CONSTANT != 0).then_some((self.0 & !CONSTANT) as usize)
    }

    pub fn is_constant(self) -> bool {
        self.constant_index().is_some()
    }
}

#[derive(Clone, PartialEq, Eq, Hash, Debug)]
pub enum Const {
    Unset,
    Null,
    Bool(bool),
    Int(i64),
    /// An integer from 2⁶³ on.
    High(u64),
    /// The bits, so that constants can be hashed.
    Float(u64),
    Str(String),
    /// The address of a global, as an integer.
    Address(Global),
}

impl Const {
    /// The payload and tag, unless the payload is an address.
    pub fn words(&self) -> Option<(i64, i64)> {
        match self {
            Self::Unset => Some((layout::UNSET, tag::NULL)),
            Self::Null => Some((layout::NULL, tag::NULL)),
            Self::Bool(truth) => Some((i64::from(*truth), tag::BOOL)),
            Self::Int(number) => Some((*number, tag::INT)),
            Self::High(word) => Some((*word as i64, tag::HIGH)),
            Self::Float(bits) => Some((*bits as i64, tag::FLOAT)),
            Self::Str(text) => short::encode(text),
            Self::Address(_) => None,
        }
    }

    pub fn tag(&self) -> i64 {
        let of_address = if matches!(self, Self::Str(_)) { tag::LONG } else { tag::INT };
        self.words().map_or(of_address, |(_, tag)| tag)
    }

    pub fn kind(&self) -> Kinds {
        Kinds::of_tag(self.tag())
    }
}

/// The program's constants, each held once.
pub struct Constants {
    all: Vec<Const>,
    known: FxHashMap<Const, Value>,
    has_wide_text: bool,
}

impl Default for Constants {
    fn default() -> Self {
        let mut constants = Self { all: Vec::new(), known: FxHashMap::default(), has_wide_text: false };
        for fixed in [Const::Unset, Const::Null, Const::Bool(false), Const::Bool(true)] {
            constants.intern(fixed);
        }
        constants
    }
}

impl Constants {
    pub fn intern(&mut self, constant: Const) -> Value {
        *self.known.entry(constant).or_insert_with_key(|constant| {
            self.has_wide_text |= matches!(constant, Const::Str(text) if !text.is_ascii());
            self.all.push(constant.clone());
            Value(CONSTANT | (self.all.len() - 1) as u32)
        })
    }

    pub fn int(&mut self, number: i64) -> Value {
        self.intern(Const::Int(number))
    }

    pub fn text(&mut self, text: &str) -> Value {
        self.intern(Const::Str(text.to_owned()))
    }

    pub fn get(&self, value: Value) -> Option<&Const> {
        value.constant_index().map(|index| &self.all[index])
    }

    /// Whether any string has a character beyond ASCII.
    pub fn has_wide_text(&self) -> bool {
        self.has_wide_text
    }

    /// Whether any integer needs all 64 bits, without a sign.
    pub fn has_high_integers(&self) -> bool {
        self.all.iter().any(|constant| matches!(constant, Const::High(_)))
    }

    pub fn as_int(&self, value: Value) -> Option<i64> {
        match self.get(value) {
            Some(&Const::Int(number)) => Some(number),
            _ => None,
        }
    }

    pub fn as_text(&self, value: Value) -> Option<&str> {
        match self.get(value) {
            Some(Const::Str(text)) => Some(text),
            _ => None,
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Op {
    Prim(Prim),
    /// The callee owns the arguments, even when it fails.
    Call(FuncId),
    Get(Local),
    Set(Local),
    /// A new reference to a global's value.
    Load(Global),
    /// Replaces a global's value.
    Store(Global),
    /// Moves the value out of a global, which nothing may touch until the next `Put`.
    Take(Global),
    Put(Global),
    /// Null, which stands for the type of its argument without keeping that alive.
    Sample,
    /// Its first argument, which probably has the type that its second is a sample of.
    Hint,
    /// Raises an error if the stack is nearly used up.
    CheckStack,
}

#[derive(Clone, Debug)]
pub struct Inst {
    pub op: Op,
    pub args: Values,
    pub results: Values,
    pub site: Site,
    /// Whether it can read and write the globals that are [bound](GlobalData::bound).
    pub reflects: bool,
}

impl Inst {
    pub fn new(op: Op, args: &[Value], results: &[Value], site: Site) -> Self {
        Self { op, args: args.into(), results: results.into(), site, reflects: false }
    }

    pub fn core(&self) -> Option<Core> {
        match self.op {
            Op::Prim(Prim::Core(core)) => Some(core),
            _ => None,
        }
    }

    pub fn has(&self, flag: Flags) -> bool {
        matches!(self.op, Op::Prim(prim) if prim.has(flag))
    }

    /// A measure of how much code it becomes.
    pub fn size(&self) -> usize {
        1 + (self.args.len() + self.results.len()).saturating_sub(4) / 2
    }

    pub fn can_fail(&self) -> bool {
        matches!(self.op, Op::Call(_) | Op::CheckStack) || self.has(Flags::FAILS)
    }

    /// Whether nothing is lost by dropping it when its results are unused.
    pub fn is_removable(&self) -> bool {
        match self.op {
            Op::Prim(Prim::Core(Core::MakeList | Core::MakeNested | Core::CopyNested)) => true,
            Op::Prim(Prim::Core(Core::MakeDict)) => self.args.iter().step_by(2).all(|key| key.is_constant()),
            Op::Get(_) | Op::Load(_) | Op::Sample | Op::Hint => true,
            Op::Prim(prim) => !prim.has(Flags::FAILS) && !prim.has(Flags::EFFECT),
            _ => false,
        }
    }

    /// Whether it takes over its first argument when it succeeds, and only then.
    pub fn takes_first(&self) -> bool {
        !self.args.is_empty() && (self.op == Op::Hint || self.has(Flags::TAKES))
    }

    /// Whether it takes over every argument, whatever happens.
    pub fn takes_all(&self) -> bool {
        matches!(self.op, Op::Call(_) | Op::Store(_) | Op::Put(_))
    }
}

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

#[derive(Clone, Copy, Debug)]
pub struct SiteData {
    pub section: SectionId,
    pub span: Span,
    /// The call that this was inlined into.
    pub caller: Option<Site>,
}

#[derive(Clone, Debug)]
pub struct GlobalData {
    pub name: String,
    /// Whether the runtime has its address, as for a name by which computed names and statements reach it.
    pub bound: bool,
    pub(crate) role: Role,
}

/// What a global is for.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub(crate) enum Role {
    Lasting,
    /// It stands for a local of this function or, if that is the root, of a top level that runs once.
    Spilled(FuncId),
    /// It says whether a function with spilled locals is running, or how much such functions have moved aside.
    Flag,
}

/// The adjacent globals that stand for a function's locals.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Spills {
    pub first: Global,
    pub count: usize,
}

impl Spills {
    pub fn contains(self, global: Global) -> bool {
        global >= self.first && ((global.0 - self.first.0) as usize) < self.count
    }

    /// Their address and their number, as the primitives take them.
    pub fn operands(self, constants: &mut Constants) -> [Value; 2] {
        [constants.intern(Const::Address(self.first)), constants.int(self.count as i64)]
    }
}

/// A whole program.
pub struct Module {
    pub functions: PrimaryMap<FuncId, Function>,
    pub globals: PrimaryMap<Global, GlobalData>,
    pub sites: PrimaryMap<Site, SiteData>,
    pub constants: Constants,
    /// What runs first. Nothing calls it.
    pub root: FuncId,
    /// What the runtime calls sections through, if it can.
    pub call_section: Option<FuncId>,
    /// Whether the program can come by a Python object, on which any operation runs Python code.
    pub has_python: bool,
    /// Whether the root ends by unsetting every global, so that a checking runtime can find leaks.
    pub releases_at_exit: bool,
    /// The functions that must clear their spilled locals as they end, and do not yet.
    pub(crate) spills: FxHashMap<FuncId, Spills>,
    /// The functions that call a section whose name only a computed statement or Python code can have given.
    pub(crate) relays: FxHashSet<FuncId>,
}

impl Module {
    /// A module with nothing in it. The first function that it gets is its root.
    pub fn new(has_python: bool, releases_at_exit: bool) -> Self {
        Self {
            functions: PrimaryMap::new(),
            globals: PrimaryMap::new(),
            sites: PrimaryMap::new(),
            constants: Constants::default(),
            root: FuncId(0),
            call_section: None,
            has_python,
            releases_at_exit,
            spills: FxHashMap::default(),
            relays: FxHashSet::default(),
        }
    }
}

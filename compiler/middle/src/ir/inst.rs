//! Instructions.

use xppc_abi::{Core, Flags, Prim};

use super::{FuncId, Global, Local, Site, Value, Values};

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

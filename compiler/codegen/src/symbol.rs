//! Everything that generated code can call or take the address of, with its name and signature.

use cranelift_codegen::ir::types::I64;
use cranelift_codegen::ir::{AbiParam, Signature, Type};
use cranelift_codegen::isa::CallConv;
use xppc_abi::{Arity, Prim, symbols};

use xppc_middle::ir::{Block, FuncId};

use xppc_typed::Plan;
use xppc_typed::ir::{Part, Specialisation, Unit};

/// A function of the runtime.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Routine {
    Prim(Prim),
    SetShapes,
    Allocate,
    Track,
    Prefetch,
    Free,
    ReleaseAll,
    MoveAll,
    Admit,
    AdmitNumber,
    Entry,
    Digits,
    Wide,
    WideRemainder,
    Trace,
    StressGuard,
}

/// A primitive as generic code applies it to slots.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct Thunk {
    pub prim: Prim,
    /// A bit for each argument that is released after a success.
    pub released: u8,
    /// Whether the primitive takes the first argument's own reference.
    pub moved: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Symbol {
    Main,
    CallSection,
    /// `fn(point) -> value`: runs a function from a point, with its slots in [`Area::Transfer`].
    Generic(FuncId),
    /// `fn(arguments) -> value`: runs a function on arguments of the predicted types.
    Typed(FuncId, Specialisation),
    /// Like `Generic` at the first point, but runs `Typed` if the arguments allow.
    Checked(FuncId, Specialisation),
    /// `fn(frame) -> point`: runs a loop in the slots of the generic function that calls it, and
    /// says where that is to go on. It returns the first point if the types are not as predicted.
    Loop(FuncId, Block, Specialisation),
    /// `fn(failed, result, arguments, site) -> failed`, with each value by its address. It does
    /// nothing after a failure, so a run of them needs one test.
    Thunk(Thunk),
    /// `fn(payload, tag)`: adds a reference to a value of any kind.
    Retain,
    /// `fn(slot)`: releases the value in a slot, and leaves it unset.
    Clear,
    /// `fn(failed, to, from)`: replaces the value in a slot by that in another, whose reference it takes if this is
    /// true. Like a thunk, it does nothing after a failure.
    Assign(bool),
    Runtime(Routine),
    /// Calls a routine and keeps every register, so that a rare call costs the path around it
    /// nothing. Arguments and result are in [`Area::Rare`].
    Preserving(Routine),
    Data(Area),
}

/// A block of the program's data.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Area {
    Constants,
    Globals,
    /// Slots on their way into a generic function. All zero at any other time.
    Transfer,
    /// A call's results, of which the first is returned in registers instead.
    Results,
    /// The arguments and then the result of a [`Symbol::Preserving`].
    Rare,
    Sites,
    StackLimit,
    Heap,
}

impl Area {
    pub fn name(self) -> &'static str {
        match self {
            Self::Constants => "xpp_constants",
            Self::Globals => "xpp_globals",
            Self::Transfer => "xpp_transfer",
            Self::Results => "xpp_results",
            Self::Rare => "xpp_rare",
            Self::Sites => symbols::SITES,
            Self::StackLimit => symbols::STACK_LIMIT,
            Self::Heap => symbols::HEAP,
        }
    }
}

impl Routine {
    pub fn name(self) -> String {
        match self {
            Self::Prim(prim) => format!("xpp_{}", prim.decl().name),
            Self::SetShapes => symbols::SET_SHAPES.into(),
            Self::Allocate => symbols::ALLOCATE.into(),
            Self::Prefetch => symbols::PREFETCH.into(),
            Self::Track => symbols::TRACK.into(),
            Self::Free => symbols::FREE.into(),
            Self::ReleaseAll => symbols::RELEASE_ALL.into(),
            Self::MoveAll => symbols::MOVE_ALL.into(),
            Self::Admit => symbols::ADMIT.into(),
            Self::AdmitNumber => symbols::ADMIT_NUMBER.into(),
            Self::Entry => symbols::ENTRY.into(),
            Self::Digits => symbols::DIGITS.into(),
            Self::Wide => symbols::WIDE.into(),
            Self::WideRemainder => symbols::WIDE_REMAINDER.into(),
            Self::Trace => symbols::TRACE.into(),
            Self::StressGuard => symbols::STRESS_GUARD.into(),
        }
    }

    /// How many words it takes, and how many it returns.
    pub fn words(self) -> (usize, usize) {
        match self {
            Self::Prim(prim) => match prim.decl().arity {
                Arity::Fixed(count) => (2 * count, 2),
                Arity::Many => (2, 2),
            },
            Self::Trace | Self::Prefetch => (1, 0),
            Self::StressGuard | Self::Allocate => (1, 1),
            Self::Digits => (1, 2),
            Self::Wide => (2, 2),
            Self::AdmitNumber | Self::Entry | Self::WideRemainder => (3, 1),
            Self::SetShapes | Self::Track | Self::Free | Self::ReleaseAll => (2, 0),
            Self::MoveAll | Self::Admit => (3, 0),
        }
    }
}

impl Symbol {
    pub fn of(Unit { id, part, specialisation }: Unit) -> Self {
        match part {
            Part::Body => Self::Typed(id, specialisation),
            Part::Entry => Self::Checked(id, specialisation),
            Part::Loop(header) => Self::Loop(id, header, specialisation),
        }
    }

    /// What it is the typed code of, if it is typed code.
    pub fn unit(self) -> Option<Unit> {
        let (id, part, specialisation) = match self {
            Self::Typed(id, specialisation) => (id, Part::Body, specialisation),
            Self::Checked(id, specialisation) => (id, Part::Entry, specialisation),
            Self::Loop(id, header, specialisation) => (id, Part::Loop(header), specialisation),
            _ => return None,
        };
        Some(Unit { id, part, specialisation })
    }

    /// What to call with a function's arguments in the transfer area, to try its specialisations from one on.
    pub fn entry_from(plan: &Plan, id: FuncId, first: Specialisation) -> Self {
        plan.first_copy(id, first).map_or(Self::Generic(id), |specialisation| Self::Checked(id, specialisation))
    }

    pub fn entry(plan: &Plan, id: FuncId) -> Self {
        Self::entry_from(plan, id, 0)
    }

    /// The signature of a function. Only that of `Typed` depends on `params`.
    pub fn signature(self, params: &[Type]) -> Signature {
        let words = |count| vec![I64; count];
        let (convention, params, results) = match self {
            Self::Main => (CallConv::SystemV, words(0), words(2)),
            Self::CallSection => (CallConv::SystemV, words(4), words(2)),
            Self::Generic(_) | Self::Checked(..) => (CallConv::Tail, words(1), words(2)),
            Self::Typed(..) => (CallConv::Tail, params.to_vec(), words(2)),
            Self::Loop(..) => (CallConv::SystemV, words(1), words(1)),
            Self::Thunk(thunk) => {
                let count = if let Arity::Fixed(count) = thunk.prim.decl().arity { count } else { 2 };
                (CallConv::SystemV, words(count + 3), words(1))
            }
            Self::Assign(_) => (CallConv::SystemV, words(3), words(0)),
            Self::Retain => (CallConv::SystemV, words(2), words(0)),
            Self::Clear => (CallConv::SystemV, words(1), words(0)),
            Self::Runtime(routine) => (CallConv::SystemV, words(routine.words().0), words(routine.words().1)),
            Self::Preserving(_) => (CallConv::PreserveAll, words(0), words(0)),
            Self::Data(_) => unreachable!("data has no signature"),
        };
        let mut signature = Signature::new(convention);
        signature.params.extend(params.into_iter().map(AbiParam::new));
        signature.returns.extend(results.into_iter().map(AbiParam::new));
        signature
    }
}

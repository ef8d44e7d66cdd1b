//! The one table of what each instruction reads, writes, frees and owns. Every pass and the verifier ask it.

use std::ops::{BitOr, BitOrAssign, Range};

use xppc_abi::{Core, Dynamic, Flags, Kinds, Operator, Prim};

use super::op::{Entry, Field, Op};
use super::{Function, Inst};

/// A set of parts of memory that never overlap.
#[derive(Clone, Copy, PartialEq, Eq, Default, Debug)]
pub struct Regions(u32);

impl Regions {
    pub const NONE: Self = Self(0);
    /// Below these, each kind of item has a region, with the bit of its [`Kinds`].
    const ITEMS: Self = Self((1 << 14) - 1);
    pub const LENGTHS: Self = Self(1 << 14);
    /// Where a list keeps its items, and in what form.
    const LAYOUTS: Self = Self(1 << 15);
    /// The same, of a list that holds objects of one kind.
    const OBJECT_LAYOUTS: Self = Self(1 << 16);
    /// All of a list but its items.
    pub const LIST_HEADERS: Self = Self(Self::LENGTHS.0 | Self::LAYOUTS.0 | Self::OBJECT_LAYOUTS.0);
    const LISTS: Self = Self((1 << 17) - 1);
    const TABLE_LAYOUTS: Self = Self(1 << 17);
    const TABLE_ITEMS: Self = Self(1 << 18);
    const KEYS: Self = Self(1 << 19);
    const GLOBALS: Self = Self(1 << 20);
    /// The values of dicts. The literal keys share out these regions.
    const ENTRIES: Self = Self(((1 << Self::ENTRY_REGIONS) - 1) << 21);
    const ENTRY_REGIONS: usize = 11;
    pub const COUNT: usize = 21 + Self::ENTRY_REGIONS;
    pub const ALL: Self = Self(u32::MAX >> (32 - Self::COUNT));

    fn items(kinds: Kinds) -> Self {
        Self(kinds.0.into())
    }

    fn entry(entry: Entry) -> Self {
        let key = entry.key.and_then(|key| key.constant_index());
        key.map_or(Self::ENTRIES, |key| Self(1 << (21 + key % Self::ENTRY_REGIONS)))
    }

    pub fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    /// The number of each region, below [`Regions::COUNT`].
    pub fn each(self) -> impl Iterator<Item = usize> {
        let rests = std::iter::successors(Some(self.0), |bits| Some(bits & bits.wrapping_sub(1)));
        rests.take_while(|&bits| bits != 0).map(|bits| bits.trailing_zeros() as usize)
    }
}

impl BitOr for Regions {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitOrAssign for Regions {
    fn bitor_assign(&mut self, other: Self) {
        self.0 |= other.0;
    }
}

/// What a pass may do with an instruction, while what it reads is unchanged.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Mobility {
    /// It may run wherever its operands exist.
    Free,
    /// It is as free, if the operand at this position was [validated](Effects::validates). Otherwise it is pinned.
    After(usize),
    /// It checks something. Running it early risks a needless exit, and it is never dropped.
    Checks,
    /// It relies on the branches above it. An equal one before it can take its place.
    Pinned,
    /// It may only be dropped, when its result is unused.
    Volatile,
    /// It stays as it is.
    Fixed,
}

/// The reference that a counted result comes with.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Gives {
    Owned,
    /// None. Something else keeps the object alive, until anything may be freed.
    Borrowed,
    /// None. The frame keeps the object alive.
    Resident,
    /// It is the first operand in another form, and shares its reference.
    Alias,
}

#[derive(Clone, Debug)]
pub struct Effects {
    pub reads: Regions,
    pub writes: Regions,
    /// Whether it writes only to fields of its first operand.
    pub is_local: bool,
    /// Whether running it twice differs from running it once, so that no exit may resume before it.
    pub is_observable: bool,
    /// Whether it may free any object that has no reference from typed code.
    pub frees: bool,
    pub mobility: Mobility,
    /// Whether its result is a position or an address that it has checked to be safe to read.
    pub validates: bool,
    pub gives: Gives,
    /// The operands whose references it takes. It borrows the others.
    pub takes: Range<usize>,
}

impl Effects {
    const PURE: Self = Self {
        reads: Regions::NONE,
        writes: Regions::NONE,
        is_local: false,
        is_observable: false,
        frees: false,
        mobility: Mobility::Free,
        validates: false,
        gives: Gives::Borrowed,
        takes: 0..0,
    };
    const FIXED: Self = Self { mobility: Mobility::Fixed, gives: Gives::Owned, ..Self::PURE };
    const OBSERVABLE: Self = Self { is_observable: true, ..Self::FIXED };

    fn moving(mobility: Mobility) -> Self {
        Self { mobility, ..Self::PURE }
    }

    fn reading(reads: Regions, mobility: Mobility) -> Self {
        Self { reads, mobility, ..Self::PURE }
    }
}

impl Inst {
    pub fn effects(&self, function: &Function) -> Effects {
        use Mobility::*;
        let kinds = |position: usize| self.args.get(position).map_or(Kinds::NONE, |&arg| function.form(arg).kinds());
        let of_owner = |in_list, in_table| if kinds(0) == Kinds::TABLE { in_table } else { in_list };
        let items = |regions| of_owner(regions, Regions::TABLE_ITEMS);
        let layout = |regions| of_owner(regions, Regions::TABLE_LAYOUTS);
        let layouts = Regions::LAYOUTS | Regions::OBJECT_LAYOUTS;
        let field = |field| match field {
            Field::Length | Field::TableBase => Some(layout(Regions::LENGTHS)),
            Field::Payloads { objects: true } | Field::SharedTag { objects: true } => {
                Some(layout(Regions::OBJECT_LAYOUTS))
            }
            Field::Capacity | Field::Payloads { .. } | Field::SharedTag { .. } => Some(layout(Regions::LAYOUTS)),
            Field::CursorLength | Field::IsModulus => Some(Regions::NONE),
            // Counts are placed last, and the runtime indexes a string whenever it likes.
            _ => None,
        };
        let count = self.args.len();
        let storing = |writes| Effects { writes, takes: count - 1..count, ..Effects::OBSERVABLE };
        match self.op {
            Op::Box | Op::ReplaceNull => Effects { gives: Gives::Alias, ..Effects::PURE },
            Op::Unbox => Effects { gives: Gives::Alias, ..Effects::moving(Pinned) },
            Op::Check => Effects { gives: Gives::Alias, ..Effects::moving(Checks) },
            Op::Is(_) | Op::Payload | Op::Tag | Op::Short | Op::Unsigned | Op::Number | Op::ToFloat => Effects::PURE,
            Op::Unary(_) | Op::Binary(_) | Op::Overflows(_) | Op::FloatUnary(_) | Op::FloatBinary(_) => Effects::PURE,
            Op::Compare(_) | Op::IsNan | Op::Not | Op::Both | Op::Either | Op::Select => Effects::PURE,
            Op::Offset | Op::IsPresent | Op::Provided => Effects::PURE,
            Op::TextLength | Op::AsciiLength | Op::TextBytes => Effects::PURE,
            Op::Truncate | Op::Divide { .. } | Op::Remainder { .. } | Op::LookUp(_) => Effects::moving(Pinned),
            Op::Digits | Op::WideRemainder => Effects::moving(Pinned),
            Op::Checked(..) | Op::Guard => Effects::moving(Checks),
            Op::Bounds(_) => Effects { validates: true, ..Effects::moving(Checks) },
            Op::LoadByte | Op::LoadWord | Op::HasStack => Effects::moving(Volatile),

            Op::Load(which) => field(which).map_or(Effects::moving(Volatile), |reads| Effects::reading(reads, Free)),
            Op::Store(which) => {
                Effects { writes: field(which).unwrap_or_default(), is_local: true, ..Effects::OBSERVABLE }
            }
            Op::LoadItem => {
                let kinds = self.result.map_or(Kinds::ANY, |item| function.form(item).kinds());
                Effects::reading(items(Regions::items(kinds)), After(2))
            }
            Op::StoreItem => storing(items(Regions::items(kinds(3)))),
            Op::LoadAny(_) => Effects::reading(items(Regions::ITEMS), After(1)),
            Op::StoreAny => storing(items(Regions::ITEMS)),
            Op::Admit { .. } | Op::Grow => Effects { writes: layout(layouts), is_local: true, ..Effects::FIXED },
            Op::StoreNumber { grows: true } => Effects { writes: Regions::ITEMS | layouts, ..Effects::OBSERVABLE },
            // On a list of objects it exits, since the old item is counted.
            Op::StoreNumber { grows: false } => Effects {
                writes: Regions::items(Kinds::ANY - Kinds::COUNTED) | Regions::LAYOUTS,
                ..Effects::OBSERVABLE
            },

            Op::KeyCount => Effects::reading(Regions::KEYS, Free),
            Op::Find(_) => Effects::reading(Regions::KEYS, Pinned),
            Op::Expect(_) | Op::Shaped(_) => Effects { validates: true, ..Effects::reading(Regions::KEYS, Checks) },
            Op::LoadEntry(entry) => Effects::reading(Regions::entry(entry), After(1)),
            Op::StoreEntry(entry) => storing(Regions::entry(entry)),
            Op::NewRecord(_) | Op::NewList(_) => Effects { mobility: Volatile, takes: 0..count, ..Effects::FIXED },
            Op::StoreWord | Op::Trace | Op::ClearSlot(_) => Effects::OBSERVABLE,

            Op::LoadGlobal(_) => Effects::reading(Regions::GLOBALS, Free),
            Op::StoreGlobal(_) => storing(Regions::GLOBALS),
            Op::LoadSlot { resident: true, .. } => Effects { gives: Gives::Resident, ..Effects::moving(Volatile) },
            Op::LoadSlot { resident: false, .. } => Effects::moving(Volatile),

            Op::Runtime { prim, reflects } => {
                let runs_python = function.has_python && (0..count).any(|at| may_ask_python(prim, at, kinds(at)));
                let (writes, frees) =
                    if reflects || runs_python { (Regions::ALL, true) } else { changes(prim, kinds(0)) };
                let takes = 0..usize::from(prim.has(Flags::TAKES)).min(count);
                Effects { reads: Regions::ALL, writes, frees, takes, ..Effects::OBSERVABLE }
            }
            Op::Call(_) => Effects {
                reads: Regions::ALL,
                writes: Regions::ALL,
                frees: true,
                takes: 0..count,
                ..Effects::OBSERVABLE
            },
            Op::Result(_)
            | Op::Wide
            | Op::Exact(_)
            | Op::Adopt
            | Op::Retain
            | Op::Keep
            | Op::Prefetch
            | Op::Stress(_)
            | Op::Checkpoint(_) => Effects::FIXED,
            Op::Release => Effects { frees: true, takes: 0..1, ..Effects::FIXED },
            Op::Claim => Effects { takes: 0..1, ..Effects::FIXED },
        }
    }

    /// Whether a borrowed value may be freed once this has taken the last reference that typed code had to an object
    /// of these kinds. For a store in a container, `is_held` says whether typed code keeps that container alive.
    pub fn endangers_borrows(&self, taken: Kinds, is_held: impl FnOnce() -> bool) -> bool {
        match self.op {
            Op::StoreGlobal(_) | Op::NewRecord(_) | Op::NewList(_) => false,
            // The object may be all that kept the container alive, and the two are then a cycle to collect.
            Op::StoreItem | Op::StoreAny | Op::StoreEntry(_) => taken.meets(Kinds::CONTAINER) && !is_held(),
            _ => true,
        }
    }
}

/// Whether a primitive may hand a Python object an operation, when its argument at a position has these kinds.
fn may_ask_python(prim: Prim, position: usize, kinds: Kinds) -> bool {
    use Core::*;
    match (prim, position) {
        (Prim::Core(MakeList), _) | (Prim::Core(Push), 1) | (Prim::Core(SetIndex), 2) => false,
        // These never look at a container's items.
        (Prim::Core(Index | Lookup | SetIndex | Push | Pop | PopAt | Len | Slice | Items | Truth | Not), _) => {
            kinds.meets(Kinds::FOREIGN)
        }
        _ => kinds.meets(Kinds::FOREIGN | Kinds::CONTAINER),
    }
}

/// What a primitive may write when its first argument has these kinds, and whether it may free anything.
fn changes(prim: Prim, first: Kinds) -> (Regions, bool) {
    let within = |kind, regions| if first.meets(kind) { regions } else { Regions::NONE };
    let containers = within(Kinds::LIST, Regions::LISTS) | within(Kinds::DICT, Regions::KEYS | Regions::ENTRIES);
    match prim {
        Prim::Core(Core::Print | Core::NextLine | Core::Catch) => (Regions::NONE, false),
        Prim::Operator(Operator::Write | Operator::RandomInt) => (Regions::NONE, false),
        Prim::Core(Core::Push | Core::Pop) => (containers, false),
        Prim::Core(Core::SetIndex | Core::PopAt) => (containers, true),
        Prim::Core(Core::Add) => (within(Kinds::LIST, Regions::LISTS), first.meets(Kinds::LIST)),
        Prim::Dynamic(Dynamic::TableSet) => (Regions::TABLE_LAYOUTS | Regions::TABLE_ITEMS, true),
        _ if prim.has(Flags::EFFECT) => (Regions::ALL, true),
        _ => (Regions::NONE, false),
    }
}

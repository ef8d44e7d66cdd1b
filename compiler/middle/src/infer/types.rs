//! What is expected of a value, and of the items in containers.

use std::fmt;

use rustc_hash::FxHashMap;
use xppc_abi::Kinds;

use crate::ir::{Const, Value};

/// Integers of at most this size are exact as floats.
pub const EXACT: i64 = 1 << 53;

/// An integer that takes turns with floats is expected to be at most this size, so that it can be
/// kept as a float through some arithmetic.
pub const MODEST: i64 = 1 << 44;

/// Typed code holds an integer that takes turns with floats as a float, up to this size.
pub const SMALL: i64 = 1 << 50;

/// The containers that may be confused with one another. They share one type of item.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct AliasClass(u32);

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Type {
    pub kinds: Kinds,
    /// The least and greatest value of a 64-bit integer or a boolean; an empty range without those.
    pub low: i64,
    pub high: i64,
    /// For a container; `None` if nothing is known of its items.
    pub class: Option<AliasClass>,
}

/// The kinds whose payload is an integer that arithmetic can use.
pub const WHOLE: Kinds = Kinds::INT.or(Kinds::BOOL);

impl Type {
    pub const NEVER: Self = Self::of(Kinds::NONE);
    pub const ANY: Self = Self::of(Kinds::ANY);

    pub const fn of(kinds: Kinds) -> Self {
        let (low, high) = match (kinds.meets(Kinds::INT), kinds.meets(Kinds::BOOL)) {
            (true, _) => (i64::MIN, i64::MAX),
            (false, true) => (0, 1),
            (false, false) => (i64::MAX, i64::MIN),
        };
        Self { kinds, low, high, class: None }
    }

    pub fn int(low: i64, high: i64) -> Self {
        Self::of(Kinds::INT).between(low, high)
    }

    pub fn bool(known: Option<bool>) -> Self {
        known.map_or(Self::of(Kinds::BOOL), |truth| Self::of(Kinds::BOOL).between(truth.into(), truth.into()))
    }

    pub fn container(kinds: Kinds, class: AliasClass) -> Self {
        Self { class: Some(class), ..Self::of(kinds) }
    }

    pub fn of_constant(constant: &Const) -> Self {
        match *constant {
            Const::Int(number) => Self::int(number, number),
            Const::Bool(truth) => Self::bool(Some(truth)),
            _ => Self::of(constant.kind()),
        }
    }

    pub fn is_never(self) -> bool {
        self.kinds.is_empty()
    }

    pub fn within(self, kinds: Kinds) -> bool {
        self.kinds.within(kinds)
    }

    pub fn meets(self, kinds: Kinds) -> bool {
        self.kinds.meets(kinds)
    }

    /// Whether every value of this type is of the other.
    pub fn is_part_of(self, other: Self) -> bool {
        self.within(other.kinds) && (!self.meets(WHOLE) || (self.low >= other.low && self.high <= other.high))
    }

    /// The part of the type that is of these kinds.
    pub fn only(self, kinds: Kinds) -> Self {
        let class = self.class.filter(|_| self.meets(kinds & Kinds::CONTAINER));
        Self { class, ..Self::of(self.kinds & kinds) }.between(self.low, self.high)
    }

    /// The type without the integers outside a range.
    pub fn between(self, low: i64, high: i64) -> Self {
        let (low, high) = (self.low.max(low), self.high.min(high));
        if low <= high {
            Self { low, high, ..self }
        } else {
            Self { class: self.class, ..Self::of(self.kinds - WHOLE) }
        }
    }

    /// The type with only [`MODEST`] integers, if it is that of integers and floats.
    pub fn modest(self) -> Self {
        let fits = self.kinds == Kinds::NUMBER && self.low <= MODEST && self.high >= -MODEST;
        if fits { self.between(-MODEST, MODEST) } else { self }
    }

    /// Whether its integers are all [`SMALL`].
    pub fn is_small(self) -> bool {
        self.low >= -SMALL && self.high <= SMALL
    }

    /// Whether it is a type of [`modest`](Self::modest) numbers, or comes from arithmetic on such.
    pub fn is_mostly_float(self) -> bool {
        self.kinds == Kinds::NUMBER && self.is_small() && self.low <= -MODEST && self.high >= MODEST
    }

    /// The type with any integer allowed, as it is predicted where checking a range would cost too much.
    pub fn unbounded(self) -> Self {
        Self { class: self.class, ..Self::of(self.kinds) }
    }

    /// The type with strings of either form, if it has any.
    pub fn any_length(self) -> Self {
        if self.meets(Kinds::STR) { Self { kinds: self.kinds | Kinds::STR, ..self } } else { self }
    }

    /// The one integer or boolean it can be.
    pub fn constant(self) -> Option<i64> {
        (self.low == self.high && (self.kinds == Kinds::INT || self.kinds == Kinds::BOOL)).then_some(self.low)
    }

    /// Whether each of its integers is exact as a float.
    pub fn is_exact(self) -> bool {
        self.low > -EXACT && self.high < EXACT
    }

    /// `self`, which has grown from `old`, with each bound that moved taken to a round number, so
    /// that a loop's types settle in a few passes.
    pub fn widened(self, old: Self) -> Self {
        if self.is_mostly_float() && (self.low, self.high) != (old.low, old.high) {
            return Self { low: -SMALL, high: SMALL, ..self };
        }
        let mut widened = self;
        if self.low < old.low && old.meets(WHOLE) {
            widened.low = [0, -1, -(1 << 32)].into_iter().find(|&mark| mark <= self.low).unwrap_or(i64::MIN);
        }
        if self.high > old.high && old.meets(WHOLE) {
            widened.high = [1, (1 << 31) - 1, 1 << 32].into_iter().find(|&mark| mark >= self.high).unwrap_or(i64::MAX);
        }
        widened
    }
}

impl fmt::Display for Type {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}", self.kinds)?;
        if !self.meets(Kinds::INT) || (self.low, self.high) == (i64::MIN, i64::MAX) {
            return Ok(());
        }
        let bound = |bound: i64| if bound == i64::MIN || bound == i64::MAX { String::new() } else { bound.to_string() };
        write!(f, " [{}..{}]", bound(self.low), bound(self.high))
    }
}

/// The side of a container that a type describes.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Side {
    Items,
    /// A dict's keys; for a table, the values that were set through it.
    Keys,
}

/// The alias classes of containers, merged whenever a value can be of either of two.
#[derive(Default)]
pub struct Heap {
    parents: Vec<AliasClass>,
    sides: Vec<[Type; 2]>,
    /// The kinds of the items that were stored under each literal key or, for `None`, in any other way.
    fields: Vec<FxHashMap<Option<Value>, Kinds>>,
}

impl Heap {
    pub fn new_class(&mut self) -> AliasClass {
        let class = AliasClass(self.parents.len() as u32);
        self.parents.push(class);
        self.sides.push([Type::NEVER; 2]);
        self.fields.push(FxHashMap::default());
        class
    }

    pub fn root(&mut self, mut class: AliasClass) -> AliasClass {
        while self.parents[class.0 as usize] != class {
            let parent = self.parents[class.0 as usize];
            self.parents[class.0 as usize] = self.parents[parent.0 as usize];
            class = parent;
        }
        class
    }

    pub fn get(&mut self, class: AliasClass, side: Side) -> Type {
        let root = self.root(class);
        self.sides[root.0 as usize][side as usize]
    }

    /// The items that a class's dicts may have under a literal key.
    pub fn field(&mut self, class: AliasClass, key: Value) -> Type {
        let root = self.root(class).0 as usize;
        let kinds = |key| self.fields[root].get(&key).copied().unwrap_or_default();
        self.sides[root][Side::Items as usize].only(kinds(Some(key)) | kinds(None))
    }

    /// Records that a container may hold values of a type.
    pub fn add(&mut self, container: Type, side: Side, added: Type) {
        self.add_under(container, side, None, added);
    }

    /// Like `add`, with the literal key that an item is stored under, if there is one.
    pub fn add_under(&mut self, container: Type, side: Side, key: Option<Value>, added: Type) {
        let Some(class) = container.class else { return };
        let root = self.root(class);
        if side == Side::Items {
            *self.fields[root.0 as usize].entry(key).or_default() |= added.kinds;
        }
        let inner = self.widen(root, side as usize, added);
        self.merge(inner);
    }

    /// The smallest type that includes both. It keeps the class of `a`, if that has one.
    pub fn join(&mut self, a: Type, b: Type) -> Type {
        self.merge(a.class.zip(b.class));
        Type { kinds: a.kinds | b.kinds, low: a.low.min(b.low), high: a.high.max(b.high), class: a.class.or(b.class) }
    }

    /// Adds to one side of a class, and gives the two classes that must now be merged, if any.
    fn widen(&mut self, root: AliasClass, side: usize, added: Type) -> Option<(AliasClass, AliasClass)> {
        let held = &mut self.sides[root.0 as usize][side];
        *held = Type { class: held.class.or(added.class), ..Type::of(held.kinds | added.kinds) };
        held.class.zip(added.class)
    }

    fn merge(&mut self, pair: Option<(AliasClass, AliasClass)>) {
        let mut pending = smallvec::SmallVec::<[_; 4]>::from_iter(pair);
        while let Some((a, b)) = pending.pop() {
            let (a, b) = (self.root(a), self.root(b));
            if a != b {
                self.parents[b.0 as usize] = a;
                for (key, kinds) in std::mem::take(&mut self.fields[b.0 as usize]) {
                    *self.fields[a.0 as usize].entry(key).or_default() |= kinds;
                }
                (0..2).for_each(|side| pending.extend(self.widen(a, side, self.sides[b.0 as usize][side])));
            }
        }
    }
}

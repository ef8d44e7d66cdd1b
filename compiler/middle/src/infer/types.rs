//! What is expected of a value, and of the items in containers.

use std::fmt;

use xppc_abi::Kinds;

use super::texts::Texts;
use crate::ir::Const;

/// Integers of at most this size are exact as floats.
pub const EXACT: i64 = 1 << 53;

/// An integer that takes turns with floats is expected to be at most this size, so that it can be
/// kept as a float through some arithmetic.
pub const MODEST: i64 = 1 << 44;

/// Typed code holds an integer that takes turns with floats as a float, up to this size.
pub const SMALL: i64 = 1 << 50;

/// The containers that may be confused with one another. What they hold is predicted for them together.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub struct AliasClass(pub(super) u32);

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Type {
    pub kinds: Kinds,
    /// The least and greatest value of a 64-bit integer or a boolean; an empty range without those.
    pub low: i64,
    pub high: i64,
    /// For a container; `None` if nothing is known of its items.
    pub class: Option<AliasClass>,
    /// Whether it has big integers, and each is expected to be 2⁶⁴. Typed code checks that where it relies on it.
    pub is_modulus: bool,
    pub texts: Texts,
}

/// The kinds whose payload is an integer that arithmetic can use.
pub const WHOLE: Kinds = Kinds::INT.or(Kinds::BOOL);

impl Type {
    pub const NEVER: Self = Self::of(Kinds::NONE);
    pub const ANY: Self = Self::of(Kinds::ANY);
    /// Any integer from 0 up to 2⁶⁴ - 1.
    pub const UNSIGNED: Self = Self { low: 0, ..Self::of(Kinds::WORD) };
    /// 2⁶⁴.
    pub const MODULUS: Self = Self { is_modulus: true, ..Self::of(Kinds::BIG) };

    pub const fn of(kinds: Kinds) -> Self {
        let (low, high) = match (kinds.meets(Kinds::INT), kinds.meets(Kinds::BOOL)) {
            (true, _) => (i64::MIN, i64::MAX),
            (false, true) => (0, 1),
            (false, false) => (i64::MAX, i64::MIN),
        };
        let texts = if kinds.meets(Kinds::STR) { Texts::ANY } else { Texts::NONE };
        Self { kinds, low, high, class: None, is_modulus: false, texts }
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

    /// The smallest type that includes both, once their classes are merged.
    pub(super) fn or(self, other: Self) -> Self {
        let (low, high) = (self.low.min(other.low), self.high.max(other.high));
        let kinds = self.kinds | other.kinds;
        let is_modulus =
            kinds.meets(Kinds::BIG) && [self, other].iter().all(|it| it.is_modulus || !it.meets(Kinds::BIG));
        Self { kinds, low, high, class: self.class.or(other.class), is_modulus, texts: self.texts.or(other.texts) }
    }

    /// The part of the type that is of these kinds.
    pub fn only(self, kinds: Kinds) -> Self {
        let class = self.class.filter(|_| self.meets(kinds & Kinds::CONTAINER));
        let is_modulus = self.is_modulus && kinds.meets(Kinds::BIG);
        let texts = if self.meets(kinds & Kinds::STR) { self.texts } else { Texts::NONE };
        Self { class, is_modulus, texts, ..Self::of(self.kinds & kinds) }.between(self.low, self.high)
    }

    /// The type without the integers outside a range.
    pub fn between(self, low: i64, high: i64) -> Self {
        let (low, high) = (self.low.max(low), self.high.min(high));
        if low <= high {
            Self { low, high, ..self }
        } else {
            Self { class: self.class, is_modulus: self.is_modulus, texts: self.texts, ..Self::of(self.kinds - WHOLE) }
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
        Self { class: self.class, is_modulus: self.is_modulus, texts: self.texts, ..Self::of(self.kinds) }
    }

    /// The type with any string, if it has any.
    pub fn any_length(self) -> Self {
        if self.meets(Kinds::STR) { Self { kinds: self.kinds | Kinds::STR, texts: Texts::ANY, ..self } } else { self }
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

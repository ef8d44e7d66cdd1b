//! Sets of the kinds that a value can have.

use core::fmt;
use core::ops::{BitAnd, BitOr, BitOrAssign, Sub};

use crate::layout::tag;

/// A set of kinds of value. The bit of a kind with a fixed tag is `1 << tag`.
#[derive(Clone, Copy, PartialEq, Eq, Hash, Default)]
pub struct Kinds(pub u16);

impl Kinds {
    pub const NONE: Self = Self(0);
    pub const NULL: Self = Self(1 << tag::NULL);
    /// An integer that fits 64 bits.
    pub const INT: Self = Self(1 << tag::INT);
    pub const FLOAT: Self = Self(1 << tag::FLOAT);
    pub const BOOL: Self = Self(1 << tag::BOOL);
    /// An integer from 2⁶³ up to 2⁶⁴ - 1.
    pub const HIGH: Self = Self(1 << tag::HIGH);
    pub const BIG: Self = Self(1 << tag::BIG);
    pub const LONG: Self = Self(1 << tag::LONG);
    pub const LIST: Self = Self(1 << tag::LIST);
    pub const DICT: Self = Self(1 << tag::DICT);
    pub const TABLE: Self = Self(1 << tag::TABLE);
    pub const FOREIGN: Self = Self(1 << tag::FOREIGN);
    pub const CURSOR: Self = Self(1 << tag::CURSOR);
    /// Its bit is above that of every tag.
    pub const SHORT: Self = Self(1 << 13);

    pub const STR: Self = Self::SHORT.or(Self::LONG);
    /// An integer that is no `i64`.
    pub const LARGE: Self = Self::HIGH.or(Self::BIG);
    /// An integer whose payload is its low 64 bits.
    pub const WORD: Self = Self::INT.or(Self::HIGH);
    pub const INTEGER: Self = Self::INT.or(Self::LARGE);
    /// A 64-bit integer or a float.
    pub const NUMBER: Self = Self::INT.or(Self::FLOAT);
    pub const CONTAINER: Self = Self::LIST.or(Self::DICT).or(Self::TABLE).or(Self::CURSOR);
    pub const COUNTED: Self = Self::CONTAINER.or(Self::BIG).or(Self::LONG).or(Self::FOREIGN);
    pub const ANY: Self = Self::COUNTED.or(Self::NUMBER).or(Self::HIGH).or(Self::NULL).or(Self::BOOL).or(Self::SHORT);

    /// The kind of a value with this tag.
    pub const fn of_tag(tag: i64) -> Self {
        if tag < 0 { Self::SHORT } else { Self(1 << tag) }
    }

    pub const fn or(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub const fn is_empty(self) -> bool {
        self.0 == 0
    }

    /// Whether the sets share a kind.
    pub const fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    /// Whether every kind of this set is in `other`.
    pub const fn within(self, other: Self) -> bool {
        self.0 & !other.0 == 0
    }

    /// Each kind of the set, as a set of one.
    pub fn each(self) -> impl Iterator<Item = Self> + Clone {
        (0..=Self::SHORT.0.ilog2()).map(|bit| Self(1 << bit)).filter(move |one| one.within(self))
    }
}

impl BitOr for Kinds {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        self.or(other)
    }
}

impl BitOrAssign for Kinds {
    fn bitor_assign(&mut self, other: Self) {
        *self = self.or(other);
    }
}

impl BitAnd for Kinds {
    type Output = Self;
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl Sub for Kinds {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}

impl fmt::Debug for Kinds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        const NAMES: [(Kinds, &str); 13] = [
            (Kinds::ANY, "any"),
            (Kinds::NULL, "null"),
            (Kinds::BOOL, "bool"),
            (Kinds::INT, "int"),
            (Kinds::BIG, "big int"),
            (Kinds::HIGH, "high int"),
            (Kinds::FLOAT, "float"),
            (Kinds::STR, "str"),
            (Kinds::LIST, "list"),
            (Kinds::DICT, "dict"),
            (Kinds::TABLE, "table"),
            (Kinds::CURSOR, "cursor"),
            (Kinds::FOREIGN, "Python object"),
        ];
        let (mut rest, mut separator) = (*self, "");
        for (kinds, name) in NAMES {
            if rest.meets(kinds) && (kinds != Self::ANY || rest == kinds) {
                write!(f, "{separator}{name}")?;
                (rest, separator) = (rest - if kinds == Self::BIG { Self::LARGE } else { kinds }, " | ");
            }
        }
        if self.is_empty() { f.write_str("never") } else { Ok(()) }
    }
}

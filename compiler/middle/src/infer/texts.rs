//! The few literals that a string is expected to be one of, as the `side` in `node[side]` is "left" or "right".
//!
//! It only tells which fields a computed key reaches, and what is read from those is checked.

use cranelift_entity::EntityRef;

use crate::ir::Value;

const MOST: usize = 4;

/// The positions of the literals among the constants, in order, and then zeros. No text is the first constant.
#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub struct Texts([u16; MOST]);

impl Texts {
    pub const NONE: Self = Self([0; MOST]);
    pub const ANY: Self = Self([u16::MAX; MOST]);

    pub fn of(literal: Value) -> Self {
        let position = literal.constant_index().and_then(|position| u16::try_from(position).ok());
        position.filter(|&position| position < u16::MAX).map_or(Self::ANY, |position| Self([position, 0, 0, 0]))
    }

    pub fn or(self, other: Self) -> Self {
        if self == other || other == Self::NONE || self == Self::ANY {
            return self;
        } else if self == Self::NONE || other == Self::ANY {
            return other;
        }
        let mut all: smallvec::SmallVec<[u16; 2 * MOST]> =
            self.0.into_iter().chain(other.0).filter(|&it| it != 0).collect();
        all.sort_unstable();
        all.dedup();
        if all.len() > MOST { Self::ANY } else { Self(std::array::from_fn(|at| all.get(at).copied().unwrap_or(0))) }
    }

    /// The literals, unless it could be any text.
    pub fn each(self) -> Option<impl Iterator<Item = Value>> {
        let positions = self.0.into_iter().take_while(|&position| position != 0);
        (self != Self::ANY).then(|| positions.map(|position| Value::new(Value::UNSET.index() + usize::from(position))))
    }
}

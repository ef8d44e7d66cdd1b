//! The types of arithmetic on integers that may be no `i64`.
//!
//! Hashes and random generators keep to 64 bits without a sign, by a mask or a remainder. Their values have the type
//! [`Type::UNSIGNED`]. An operand that must not be negative for that is narrowed, and typed code checks it.

use xppc_abi::{Core, Kinds};

use super::ranges;
use super::types::{Type, WHOLE};
use super::typing::InstTypes;

/// Whether the type has such integers for a reason, rather than because nothing is known of it.
pub fn is_large(of: Type) -> bool {
    of.meets(Kinds::LARGE) && !of.meets(Kinds::FOREIGN)
}

/// The type of an integer that is no `i64`.
pub fn constant(integer: i128) -> Type {
    match integer {
        _ if u64::try_from(integer).is_ok() => Type::of(Kinds::HIGH),
        _ if integer == 1 << 64 => Type::MODULUS,
        _ => Type::of(Kinds::BIG),
    }
}

/// Whether `a << places` is expected to use all 64 bits and no more, as a board's bit or the upper half of a word does.
/// Where the operands' ranges do not tell, it is so in a program that spells such words.
pub fn fills_word(a: Type, places: Type, spells_words: bool) -> bool {
    if a.kinds != Kinds::INT || places.kinds != Kinds::INT || a.high < 0 || !(1..64).contains(&places.high.min(63)) {
        return false;
    }
    let most = ranges::of(Core::Shl, a, places).1;
    let is_exact_fit = a.low >= 0 && a.high < 1 << 62 && most <= u64::MAX.into();
    most > i64::MAX.into() && places.low < 64 && (is_exact_fit || (spells_words && (a.low >= 0 || places.low >= 32)))
}

/// Whether its numbers all have 64 bits, and some are not negative.
fn is_word(of: Type) -> bool {
    !of.meets(Kinds::BIG | Kinds::FLOAT | Kinds::BOOL) && (of.high >= 0 || of.kinds == Kinds::HIGH)
}

fn is_natural(of: Type) -> bool {
    of.within(WHOLE) && of.low >= 0
}

impl InstTypes {
    /// Expects the operands at these positions not to be negative, and gives the result's type.
    fn given_unsigned(&mut self, positions: &[usize], result: Type) -> Type {
        for &position in positions {
            self.args[position] = self.args[position].only(Kinds::WORD).between(0, i64::MAX);
        }
        result
    }

    /// The integers that an operation gives. A difference is at least `floor`.
    fn large_integers(&mut self, core: Core, floor: Option<i64>) -> Type {
        let (a, b) = (self.args[0], self.args[self.args.len() - 1]);
        let is_mask = |of: Type| of.kinds == Kinds::HIGH;
        let is_unsigned = |of: Type| is_word(of) && of.meets(Kinds::HIGH);
        let is_modulus = |of: Type| of == Type::MODULUS;
        match core {
            Core::Word | Core::Passes => Type::of(Kinds::INT),
            Core::Mod if is_modulus(b) || is_mask(b) => Type::UNSIGNED,
            Core::Mod if !b.meets(Kinds::LARGE) && b.low >= 0 => Type::int(0, b.high.max(1) - 1),
            Core::Mod if !b.meets(Kinds::LARGE) => Type::of(Kinds::INT),
            Core::BitAnd if is_mask(a) || is_mask(b) => Type::UNSIGNED,
            Core::BitAnd if is_natural(a) || is_natural(b) => Type::int(0, if is_natural(a) { a.high } else { b.high }),
            Core::BitAnd if is_unsigned(a) || is_unsigned(b) => {
                self.given_unsigned(&[usize::from(!is_unsigned(a))], Type::UNSIGNED)
            }
            Core::BitOr | Core::BitXor if is_word(a) && is_word(b) => self.given_unsigned(&[0, 1], Type::UNSIGNED),
            Core::Sub if is_word(a) && is_word(b) && floor >= Some(0) => self.given_unsigned(&[0, 1], Type::UNSIGNED),
            Core::Sub if is_modulus(a) && b.kinds == Kinds::INT && b.low > 0 => Type::of(Kinds::HIGH),
            Core::Shr | Core::FloorDiv if is_word(a) && b.kinds == Kinds::INT && (core == Core::Shr || b.low >= 0) => {
                let places = if core == Core::Shr { b.low.clamp(0, 63) as u32 } else { b.low.max(1).ilog2() };
                let result = if places == 0 { Type::UNSIGNED } else { Type::int(0, (u64::MAX >> places) as i64) };
                self.given_unsigned(&[0], result)
            }
            Core::Pos | Core::ToInt | Core::ToNumber if is_word(a) => a.only(Kinds::WORD),
            _ => Type::of(Kinds::INTEGER),
        }
    }

    /// The result of an operation that has such an operand.
    pub(super) fn with_large(&mut self, core: Core, bitwise: bool, floor: Option<i64>) -> Type {
        let (a, b) = (self.args[0], self.args[self.args.len() - 1]);
        if [a, b].iter().any(|operand| !operand.meets(Kinds::INTEGER | Kinds::FLOAT | Kinds::BOOL)) {
            return Type::NEVER;
        }
        let rounds = matches!(core, Core::Floor | Core::Ceil | Core::Round | Core::ToInt | Core::Passes);
        let floats = (!bitwise && !rounds).then_some([a, b]).into_iter().flatten();
        if matches!(core, Core::Div | Core::Sqrt | Core::ToFloat) || floats.clone().any(|it| it.kinds == Kinds::FLOAT) {
            return Type::of(Kinds::FLOAT);
        }
        let integers = self.large_integers(core, floor);
        let may_be_float = core == Core::DivExact || floats.clone().any(|it| it.meets(Kinds::FLOAT));
        match () {
            _ if may_be_float => Type::of(integers.kinds | Kinds::FLOAT),
            // A Python object may answer with any integer.
            _ if (a.kinds | b.kinds).meets(Kinds::FOREIGN) => integers.unbounded(),
            _ => integers,
        }
    }
}

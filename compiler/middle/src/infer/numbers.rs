//! The types of arithmetic and comparisons.
//!
//! When the only operands that would not raise an error are machine numbers, the rule narrows the
//! operands to those, and typed code checks for them. Otherwise it leaves them alone, and typed
//! code asks the runtime.

use xppc_abi::{Core, Kinds};

use super::large::{self, is_large};
use super::ranges::{self, Range};
use super::types::{SMALL, Type, WHOLE};
use super::typing::InstTypes;

pub const NUMERIC: Kinds = Kinds::NUMBER.or(Kinds::BOOL);

/// A multiplier this large is there to scramble bits, and is meant to overflow.
const SCRAMBLER: u64 = 1 << 44;

/// A multiplier up to this size is taken to scale a quantity, and not to make it large.
const SCALE: i64 = 1 << 16;

/// Integers alone, or floats and 64-bit integers.
fn numeric(of: Type) -> Type {
    of.only(if of.meets(Kinds::FLOAT) { Kinds::NUMBER } else { WHOLE })
}

/// Whether an operation on numbers that are mostly floats is expected to give no large integer.
fn stays_small(core: Core, a: Type, b: Type) -> bool {
    let is_tame = |of: Type| match core {
        Core::Add | Core::Sub => of.is_small(),
        Core::Pow => b.constant() == Some(2) && a.is_mostly_float(),
        Core::Mul => of.is_mostly_float() || (of.low >= -SCALE && of.high <= SCALE),
        _ => false,
    };
    (a.is_mostly_float() && is_tame(b)) || (b.is_mostly_float() && is_tame(a))
}

impl InstTypes {
    /// Narrows every operand to a number, and says whether that is possible.
    fn narrow_to_numbers(&mut self, kinds: Kinds) -> bool {
        self.args.iter_mut().for_each(|arg| *arg = numeric(arg.only(kinds)));
        self.args.iter().all(|arg| !arg.is_never())
    }

    /// The integers of a range that fit 64 bits, or big ones if none does.
    fn integers(&mut self, (low, high): Range) -> Type {
        let clamp = |bound: i128| bound.clamp(i64::MIN.into(), i64::MAX.into()) as i64;
        self.overflows = i64::try_from(low).is_err() || i64::try_from(high).is_err();
        if low > i64::MAX.into() || high < i64::MIN.into() {
            if low == high { large::constant(low) } else { Type::of(Kinds::LARGE) }
        } else {
            Type::int(clamp(low), clamp(high))
        }
    }

    /// The result of an operation on one or two numbers. A difference is at least `floor`.
    pub(super) fn arithmetic(&mut self, core: Core, floor: Option<i64>) -> Type {
        let bitwise = matches!(
            core,
            Core::Invert | Core::BitAnd | Core::BitOr | Core::BitXor | Core::Shl | Core::Shr | Core::Word
        );
        if self.args.iter().any(|&arg| is_large(arg)) {
            return self.with_large(core, bitwise, floor);
        }
        let keeps_booleans = matches!(core, Core::BitAnd | Core::BitOr | Core::BitXor);
        if keeps_booleans && self.args.iter().all(|arg| arg.only(WHOLE).kinds == Kinds::BOOL) {
            self.narrow_to_numbers(Kinds::BOOL);
            return Type::of(Kinds::BOOL);
        }
        if keeps_booleans && self.args.iter().all(|arg| arg.meets(Kinds::BOOL)) {
            self.args.iter_mut().filter(|arg| arg.meets(Kinds::INT)).for_each(|arg| *arg = arg.only(Kinds::INT));
        }
        if !self.narrow_to_numbers(if bitwise || core == Core::Passes { WHOLE } else { NUMERIC }) {
            return Type::NEVER;
        }
        let (a, b) = (self.args[0], self.args[self.args.len() - 1]);
        let (whole, floats) = (a.meets(WHOLE) && b.meets(WHOLE), a.meets(Kinds::FLOAT) || b.meets(Kinds::FLOAT));
        match core {
            Core::Div | Core::Sqrt | Core::ToFloat => return Type::of(Kinds::FLOAT),
            Core::Floor | Core::Ceil | Core::Round | Core::ToInt if floats => return Type::of(Kinds::INT),
            Core::Pow if b.high < 0 => return Type::of(Kinds::FLOAT),
            _ if !whole => return Type::of(Kinds::FLOAT),
            _ => {}
        }
        let (low, high) = ranges::of(core, a, b);
        if stays_small(core, a, b) {
            self.overflows = low < (-SMALL).into() || high > SMALL.into();
            let clamp = |bound: i128| bound.clamp((-SMALL).into(), SMALL.into()) as i64;
            return Type::of(Kinds::NUMBER).between(clamp(low), clamp(high));
        }
        let floor = floor.filter(|_| !floats).map_or(low, i128::from);
        let mut result = self.integers((low.max(floor), high));
        let scrambles = |factor: Type| factor.constant().is_some_and(|factor| factor.unsigned_abs() >= SCRAMBLER);
        if self.overflows && !floats && core == Core::Mul && (scrambles(a) || scrambles(b)) {
            result.kinds |= Kinds::LARGE;
        }
        if floats || core == Core::DivExact {
            result.kinds |= Kinds::FLOAT;
        }
        result
    }

    pub(super) fn comparison(&mut self, core: Core) -> Type {
        let (a, b) = (self.args[0], self.args[1]);
        let both = |kinds| a.meets(kinds) && b.meets(kinds);
        let orders = !matches!(core, Core::Eq | Core::Ne | Core::Same);
        let only_numbers = !(both(Kinds::STR) || both(Kinds::LIST) || is_large(a) || is_large(b));
        if orders && only_numbers && !self.narrow_to_numbers(NUMERIC) {
            return Type::NEVER;
        }
        let (a, b) = (self.args[0], self.args[1]);
        Type::bool(if compares_integers(core, a, b) { ranges::decide(core, a, b) } else { None })
    }
}

/// The type of an operation's result on integers where that fits 64 bits, and whether it may not.
pub fn range_of(core: Core, a: Type, b: Type) -> (Type, bool) {
    let mut typed = InstTypes::default();
    let result = typed.integers(ranges::of(core, a, b));
    (if result.kinds == Kinds::INT { result } else { Type::of(Kinds::INT) }, typed.overflows)
}

/// Whether a comparison of these types is that of their payloads.
pub fn compares_integers(core: Core, a: Type, b: Type) -> bool {
    let kinds = if core == Core::Same { Kinds::INT } else { WHOLE };
    matches!(core, Core::Eq | Core::Ne | Core::Same | Core::Lt | Core::Le | Core::Gt | Core::Ge)
        && a.within(kinds)
        && b.within(kinds)
}

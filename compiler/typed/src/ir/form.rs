//! How a value is held in registers.

use std::fmt;

use xppc_abi::Kinds;
use xppc_abi::layout::tag;
use xppc_middle::infer::Type;

/// Stands for the error mark among the kinds that a call's result may have.
pub const ERROR: Kinds = Kinds::of_tag(tag::ERROR);

#[derive(Clone, Copy, PartialEq, Eq, Hash, Debug)]
pub enum Form {
    /// 64 bits: an integer of the language, or any other word.
    Int,
    Float,
    /// A boolean of the language, or a condition.
    Flag,
    /// A place within an object. It keeps nothing alive, so whatever uses it also names the object.
    Address,
    /// A float, and a flag for whether it stands for a [small](Type::is_small) integer, which is never `-0.0`.
    /// This is how a sum that starts as `0` stays in a float register.
    Number,
    /// An integer of 64 bits without a sign. Its top bit tells its kind.
    Unsigned,
    /// A counted object of one kind.
    Pointer(Kinds),
    /// The payload and the tag of a value of these kinds.
    Tagged(Kinds),
}

/// The tag that every value of these kinds has.
pub fn tag_of(kinds: Kinds) -> Option<i64> {
    (kinds.0.is_power_of_two() && kinds != Kinds::SHORT).then(|| kinds.0.ilog2().into())
}

impl Form {
    pub const ANY: Self = Self::Tagged(Kinds::ANY);

    pub fn of(ty: Type) -> Self {
        match ty.kinds {
            Kinds::INT => Self::Int,
            Kinds::FLOAT => Self::Float,
            Kinds::BOOL => Self::Flag,
            Kinds::NUMBER if ty.is_small() => Self::Number,
            Kinds::WORD if ty.low >= 0 => Self::Unsigned,
            kinds if kinds.within(Kinds::COUNTED) && tag_of(kinds).is_some() => Self::Pointer(kinds),
            kinds => Self::Tagged(kinds),
        }
    }

    /// The kinds of the language's values that it can stand for.
    pub fn kinds(self) -> Kinds {
        match self {
            Self::Int => Kinds::INT,
            Self::Float => Kinds::FLOAT,
            Self::Flag => Kinds::BOOL,
            Self::Address => Kinds::NONE,
            Self::Number => Kinds::NUMBER,
            Self::Unsigned => Kinds::WORD,
            Self::Pointer(kinds) | Self::Tagged(kinds) => kinds,
        }
    }

    pub fn may_be_counted(self) -> bool {
        self.kinds().meets(Kinds::COUNTED)
    }

    /// Whether its kind is known only at run time.
    pub fn is_boxed(self) -> bool {
        matches!(self, Self::Tagged(_) | Self::Number | Self::Unsigned)
    }

    /// Whether a value of this form can stand, as it is, where the other is wanted.
    pub fn fits(self, wanted: Self) -> bool {
        match (self, wanted) {
            (Self::Tagged(kinds), Self::Tagged(wanted)) => kinds.within(wanted),
            _ => self == wanted,
        }
    }
}

/// Kinds as the IR prints them.
pub fn spelled(kinds: Kinds) -> String {
    let rest = kinds - ERROR;
    let names = match rest {
        Kinds::SHORT => "short".into(),
        Kinds::LONG => "long".into(),
        _ if rest == Kinds::ANY - Kinds::COUNTED => "uncounted".into(),
        _ => format!("{rest:?}"),
    };
    match (kinds.meets(ERROR), rest.is_empty()) {
        (true, true) => "error".into(),
        (true, false) => names + " | error",
        (false, _) => names,
    }
}

impl fmt::Display for Form {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Int => f.write_str("i64"),
            Self::Unsigned => f.write_str("u64"),
            Self::Float => f.write_str("f64"),
            Self::Flag => f.write_str("flag"),
            Self::Address => f.write_str("address"),
            Self::Number => f.write_str("number"),
            Self::Pointer(kind) => write!(f, "*{}", spelled(kind)),
            Self::Tagged(kinds) => write!(f, "tagged({})", spelled(kinds)),
        }
    }
}

//! Constants, which are values of every function.

use rustc_hash::FxHashMap;
use xppc_abi::Kinds;
use xppc_abi::layout::{self, short, tag};

use super::{Global, Value};

const CONSTANT: u32 = 1 << 31;

impl Value {
    pub const UNSET: Self = Self(CONSTANT);
    pub const NULL: Self = Self(CONSTANT | 1);
    pub const FALSE: Self = Self(CONSTANT | 2);
    pub const TRUE: Self = Self(CONSTANT | 3);

    pub fn of_bool(truth: bool) -> Self {
        if truth { Self::TRUE } else { Self::FALSE }
    }

    /// The position in [`Constants`], if this is a constant.
    pub fn constant_index(self) -> Option<usize> {
        (self.0 & CONSTANT != 0).then_some((self.0 & !CONSTANT) as usize)
    }

    pub fn is_constant(self) -> bool {
        self.constant_index().is_some()
    }
}

#[derive(Clone, PartialEq, Eq, Hash, Debug)]
pub enum Const {
    Unset,
    Null,
    Bool(bool),
    Int(i64),
    /// An integer from 2⁶³ on.
    High(u64),
    /// The bits, so that constants can be hashed.
    Float(u64),
    Str(String),
    /// The address of a global, as an integer.
    Address(Global),
}

impl Const {
    /// The payload and tag, unless the payload is an address.
    pub fn words(&self) -> Option<(i64, i64)> {
        match self {
            Self::Unset => Some((layout::UNSET, tag::NULL)),
            Self::Null => Some((layout::NULL, tag::NULL)),
            Self::Bool(truth) => Some((i64::from(*truth), tag::BOOL)),
            Self::Int(number) => Some((*number, tag::INT)),
            Self::High(word) => Some((*word as i64, tag::HIGH)),
            Self::Float(bits) => Some((*bits as i64, tag::FLOAT)),
            Self::Str(text) => short::encode(text),
            Self::Address(_) => None,
        }
    }

    pub fn tag(&self) -> i64 {
        let of_address = if matches!(self, Self::Str(_)) { tag::LONG } else { tag::INT };
        self.words().map_or(of_address, |(_, tag)| tag)
    }

    pub fn kind(&self) -> Kinds {
        Kinds::of_tag(self.tag())
    }
}

/// The program's constants, each held once.
pub struct Constants {
    all: Vec<Const>,
    known: FxHashMap<Const, Value>,
    has_wide_text: bool,
}

impl Default for Constants {
    fn default() -> Self {
        let mut constants = Self { all: Vec::new(), known: FxHashMap::default(), has_wide_text: false };
        for fixed in [Const::Unset, Const::Null, Const::Bool(false), Const::Bool(true)] {
            constants.intern(fixed);
        }
        constants
    }
}

impl Constants {
    pub fn intern(&mut self, constant: Const) -> Value {
        *self.known.entry(constant).or_insert_with_key(|constant| {
            self.has_wide_text |= matches!(constant, Const::Str(text) if !text.is_ascii());
            self.all.push(constant.clone());
            Value(CONSTANT | (self.all.len() - 1) as u32)
        })
    }

    pub fn int(&mut self, number: i64) -> Value {
        self.intern(Const::Int(number))
    }

    pub fn text(&mut self, text: &str) -> Value {
        self.intern(Const::Str(text.to_owned()))
    }

    pub fn get(&self, value: Value) -> Option<&Const> {
        value.constant_index().map(|index| &self.all[index])
    }

    /// Whether any string has a character beyond ASCII.
    pub fn has_wide_text(&self) -> bool {
        self.has_wide_text
    }

    /// Whether any integer needs all 64 bits, without a sign.
    pub fn has_high_integers(&self) -> bool {
        self.all.iter().any(|constant| matches!(constant, Const::High(_)))
    }

    pub fn as_int(&self, value: Value) -> Option<i64> {
        match self.get(value) {
            Some(&Const::Int(number)) => Some(number),
            _ => None,
        }
    }

    pub fn as_text(&self, value: Value) -> Option<&str> {
        match self.get(value) {
            Some(Const::Str(text)) => Some(text),
            _ => None,
        }
    }
}

//! A typed value together with its predicted type, and the conversions that need no guard.

use xppc_abi::Kinds;
use xppc_middle::infer::Type;

use crate::ir::{Builder, Condition, Form, Op, Value};

pub const INT: Type = Type::of(Kinds::INT);
pub const FLOAT: Type = Type::of(Kinds::FLOAT);
pub const BOOL: Type = Type::of(Kinds::BOOL);

/// The value's form fits that of the type, and the checks so far have made the type a fact.
#[derive(Clone, Copy)]
pub struct Held {
    pub value: Value,
    pub ty: Type,
}

impl Held {
    pub fn new(ty: Type, value: Value) -> Self {
        Self { value, ty }
    }

    pub fn form(self) -> Form {
        Form::of(self.ty)
    }

    pub fn may_be_counted(self) -> bool {
        self.ty.meets(Kinds::COUNTED)
    }
}

/// An integer, with the range that it is known to be in.
#[derive(Clone, Copy)]
pub struct Int {
    pub value: Value,
    pub low: i64,
    pub high: i64,
}

impl Int {
    pub fn any(value: Value) -> Self {
        Self { value, low: i64::MIN, high: i64::MAX }
    }

    pub fn constant(self) -> Option<i64> {
        (self.low == self.high).then_some(self.low)
    }
}

impl Builder<'_> {
    pub(super) fn payload(&mut self, held: Held) -> Value {
        match held.ty.constant() {
            Some(number) => self.int(number),
            None if held.form() == Form::Int => held.value,
            None => self.make(Op::Payload, &[held.value], Form::Int),
        }
    }

    pub(super) fn tag(&mut self, held: Held) -> Value {
        self.make(Op::Tag, &[held.value], Form::Int)
    }

    /// An integer or a boolean, as an integer.
    pub(super) fn integer(&mut self, held: Held) -> Int {
        Int { value: self.payload(held), low: held.ty.low, high: held.ty.high }
    }

    /// A number as a float.
    pub(super) fn as_float(&mut self, held: Held) -> Value {
        match held.ty.constant() {
            Some(number) => self.float(number as f64),
            None if held.form() == Form::Float => held.value,
            None => self.make(Op::ToFloat, &[held.value], Form::Float),
        }
    }

    /// A word, as an integer or a boolean of a type.
    pub(super) fn of_word(&mut self, ty: Type, word: Value) -> Held {
        Held::new(ty, if ty.kinds == Kinds::BOOL { self.test(Condition::Ne, word, 0) } else { word })
    }

    /// Whether a value is of one of these kinds.
    pub(super) fn is(&mut self, held: Held, kinds: Kinds) -> Value {
        if held.ty.within(kinds) || !held.ty.meets(kinds) {
            return self.function.flag(held.ty.within(kinds));
        }
        self.make(Op::Is(kinds), &[held.value], Form::Flag)
    }

    /// The value with its tag.
    pub(super) fn boxed(&mut self, held: Held) -> Value {
        match held.form() {
            Form::Tagged(_) => held.value,
            _ => self.make(Op::Box, &[held.value], Form::Tagged(held.ty.kinds)),
        }
    }

    /// A value in the form of a type that it is known to be of. If that has fewer kinds, a branch has shown so.
    pub(super) fn convert(&mut self, held: Held, ty: Type) -> Held {
        let (from, to) = (self.function.form(held.value), Form::of(ty));
        let is_compact = matches!(from, Form::Number | Form::Unsigned);
        let widens = to.is_boxed() && (!from.is_boxed() || (is_compact && from.kinds().within(ty.kinds)));
        match () {
            _ if from.fits(to) => Held::new(ty, held.value),
            _ if widens => Held::new(ty, self.make(Op::Box, &[held.value], to)),
            _ => Held::new(ty, self.make(Op::Unbox, &[held.value], to)),
        }
    }

    /// A boolean that is known.
    pub(super) fn truth(&mut self, truth: bool) -> Held {
        Held::new(Type::bool(Some(truth)), self.function.flag(truth))
    }
}

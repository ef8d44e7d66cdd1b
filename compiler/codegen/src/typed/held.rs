//! How typed code holds a value in registers. The form follows from the value's type alone.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I8, I64};
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData};
use smallvec::{SmallVec, smallvec};
use xppc_abi::Kinds;
use xppc_abi::layout::tag;

use crate::emit::{Emitter, Label, Pair, Reg};
use xppc_middle::infer::{Type, WHOLE};

/// Adding this to a [small](Type::is_small) float rounds it, and leaves the integer in the low bits.
const ROUNDER: f64 = (3u64 << 51) as f64;

pub const INT: Type = Type::of(Kinds::INT);
pub const FLOAT: Type = Type::of(Kinds::FLOAT);

/// Stands for the error mark among the kinds that a result may have.
pub const ERROR: Kinds = Kinds::of_tag(tag::ERROR);

#[derive(Clone, Copy, PartialEq, Eq, Debug)]
pub enum Form {
    /// The payload of a kind that has one tag.
    Word,
    Float,
    /// A float, and whether it stands for a [small](Type::is_small) integer, which is never `-0.0`.
    /// This is how a sum that starts as `0` stays in a float register.
    Number,
    /// The payload and the tag.
    Boxed,
}

impl Form {
    pub fn of(ty: Type) -> Self {
        match ty.kinds {
            Kinds::FLOAT => Self::Float,
            Kinds::NUMBER if ty.is_small() => Self::Number,
            kinds if tag_of(kinds).is_some() => Self::Word,
            _ => Self::Boxed,
        }
    }

    pub fn registers(self) -> &'static [ir::Type] {
        match self {
            Self::Word => &[I64],
            Self::Float => &[F64],
            Self::Number => &[F64, I8],
            Self::Boxed => &[I64, I64],
        }
    }
}

/// The tag that every value of these kinds has.
pub fn tag_of(kinds: Kinds) -> Option<i64> {
    (kinds.0.is_power_of_two() && kinds != Kinds::SHORT).then(|| kinds.0.ilog2().into())
}

#[derive(Clone, Copy)]
pub struct Held {
    pub ty: Type,
    /// As many as the form has.
    regs: [Reg; 2],
    /// Whether its reference is yet to be counted. Something else keeps the object alive, until
    /// anything is released or changed.
    pub borrowed: bool,
}

impl Held {
    pub fn new(ty: Type, regs: &[Reg]) -> Self {
        debug_assert_eq!(regs.len(), Form::of(ty).registers().len());
        Self { ty, regs: [regs[0], regs[regs.len() - 1]], borrowed: false }
    }

    pub fn form(self) -> Form {
        Form::of(self.ty)
    }

    pub fn regs(self) -> SmallVec<[Reg; 2]> {
        if self.form().registers().len() == 1 { smallvec![self.regs[0]] } else { self.regs.into() }
    }

    pub fn lent(self) -> Self {
        Self { borrowed: self.may_be_counted(), ..self }
    }

    pub fn owned(self) -> Self {
        Self { borrowed: false, ..self }
    }

    pub fn may_be_counted(self) -> bool {
        self.ty.meets(Kinds::COUNTED)
    }

    /// Whether dropping it means lowering a count.
    pub fn has_reference(self) -> bool {
        self.may_be_counted() && !self.borrowed
    }
}

impl Emitter<'_> {
    pub fn bits(&mut self, float: Reg) -> Reg {
        self.ins().bitcast(I64, MemFlagsData::new(), float)
    }

    pub fn float_of_bits(&mut self, bits: Reg) -> Reg {
        self.ins().bitcast(F64, MemFlagsData::new(), bits)
    }

    /// The integer nearest to a [small](Type::is_small) float, with ties to even.
    pub fn nearest(&mut self, float: Reg) -> Reg {
        let rounder = self.ins().f64const(ROUNDER);
        let sum = self.ins().fadd(float, rounder);
        let bits = self.bits(sum);
        self.ins().iadd_imm_s(bits, -(ROUNDER.to_bits() as i64))
    }

    pub fn payload(&mut self, held: Held) -> Reg {
        let [first, second] = held.regs;
        match (held.form(), held.ty.constant()) {
            (_, Some(number)) => self.int(number),
            (Form::Word | Form::Boxed, _) => first,
            (Form::Float, _) => self.bits(first),
            (Form::Number, _) => {
                let (integer, bits) = (self.nearest(first), self.bits(first));
                self.ins().select(second, integer, bits)
            }
        }
    }

    pub fn tag(&mut self, held: Held) -> Reg {
        match (held.form(), tag_of(held.ty.kinds)) {
            (_, Some(tag)) => self.int(tag),
            (Form::Number, _) => {
                let (int, float) = (self.int(tag::INT), self.int(tag::FLOAT));
                self.ins().select(held.regs[1], int, float)
            }
            _ => held.regs[1],
        }
    }

    pub fn boxed(&mut self, held: Held) -> Pair {
        Pair { payload: self.payload(held), tag: self.tag(held) }
    }

    /// A number as a float.
    pub fn float(&mut self, held: Held) -> Reg {
        if let Some(number) = held.ty.constant() {
            return self.ins().f64const(number as f64);
        } else if matches!(held.form(), Form::Float | Form::Number) {
            return held.regs[0];
        }
        let converted = self.ins().fcvt_from_sint(F64, held.regs[0]);
        if held.ty.within(WHOLE) {
            return converted;
        }
        let (is_float, float) = (self.is(held, Kinds::FLOAT), self.float_of_bits(held.regs[0]));
        self.ins().select(is_float, float, converted)
    }

    /// Whether a value is of one of these kinds.
    pub fn is(&mut self, held: Held, kinds: Kinds) -> Reg {
        let (inside, outside) = (held.ty.kinds & kinds, held.ty.kinds - kinds);
        if inside.is_empty() || outside.is_empty() {
            return self.ins().iconst(I8, i64::from(outside.is_empty()));
        } else if held.form() == Form::Number {
            return self.ins().bxor_imm_u(held.regs[1], i64::from(inside == Kinds::FLOAT));
        }
        let tag = held.regs[1];
        let (least, most) = (inside.0.trailing_zeros().into(), inside.0.ilog2().into());
        match (tag_of(inside), tag_of(outside)) {
            (Some(only), _) => self.equals(tag, only),
            (_, Some(other)) => self.compare(IntCC::NotEqual, tag, other),
            _ if inside == Kinds::SHORT => self.compare(IntCC::SignedLessThan, tag, 0),
            _ if outside == Kinds::SHORT => self.compare(IntCC::SignedGreaterThanOrEqual, tag, 0),
            _ if outside.within(Kinds::COUNTED) && !inside.meets(Kinds::COUNTED) => {
                self.compare(IntCC::SignedLessThan, tag, tag::FIRST_COUNTED)
            }
            _ if !inside.meets(Kinds::SHORT) && (least..=most).all(|tag| !outside.meets(Kinds::of_tag(tag))) => {
                self.within(tag, least, most)
            }
            _ => {
                let (mask, short) = (self.int(inside.0.into()), self.int(Kinds::SHORT.0.ilog2().into()));
                let bit = self.ins().umin(tag, short);
                let shifted = self.ins().ushr(mask, bit);
                let set = self.ins().band_imm_u(shifted, 1);
                self.compare(IntCC::NotEqual, set, 0)
            }
        }
    }

    /// A value that is known to be of a type, in the form of that type.
    pub fn convert(&mut self, held: Held, ty: Type) -> Held {
        let regs: SmallVec<[Reg; 2]> = match (held.form(), Form::of(ty)) {
            (from, to) if from == to => held.regs(),
            (_, Form::Boxed) => self.boxed(held).words().into(),
            (Form::Number, Form::Word) => smallvec![self.nearest(held.regs[0])],
            (_, Form::Word) => smallvec![self.payload(held)],
            (Form::Boxed, Form::Float) => smallvec![self.float_of_bits(held.regs[0])],
            (_, Form::Float) => smallvec![self.float(held)],
            (_, Form::Number) => smallvec![self.float(held), self.is(held, Kinds::INT)],
        };
        Held { borrowed: held.borrowed && ty.meets(Kinds::COUNTED), ..Held::new(ty, &regs) }
    }

    /// A value of these kinds, from its two words.
    pub fn unboxed(&mut self, pair: Pair, ty: Type) -> Held {
        self.convert(Held::new(Type::of(Kinds::ANY | ERROR), &pair.words()), ty)
    }

    /// A boolean, from a condition.
    pub fn boolean(&mut self, condition: Reg) -> Held {
        Held::new(Type::of(Kinds::BOOL), &[self.ins().uextend(I64, condition)])
    }

    /// Adds parameters for a value of a type to a block.
    pub fn parameter(&mut self, label: Label, ty: Type) -> Held {
        let regs: SmallVec<[Reg; 2]> =
            Form::of(ty).registers().iter().map(|&register| self.append_block_param(label, register)).collect();
        Held::new(ty, &regs)
    }
}

//! A typed value in registers, and the code that takes it from one form to another.

use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{F64, I8, I64};
use cranelift_codegen::ir::{self, InstBuilder, MemFlagsData};
use xppc_abi::Kinds;
use xppc_abi::layout::tag;
use xppc_typed::ir::{Form, tag_of};

use crate::emit::{Emitter, Pair, Reg};

/// Adding this to a float that is a small integer leaves the integer in the low bits.
const ROUNDER: f64 = (3u64 << 51) as f64;

pub fn registers(form: Form) -> &'static [ir::Type] {
    match form {
        Form::Int | Form::Unsigned | Form::Address | Form::Pointer(_) => &[I64],
        Form::Float => &[F64],
        Form::Flag => &[I8],
        Form::Number => &[F64, I8],
        Form::Tagged(_) => &[I64, I64],
    }
}

#[derive(Clone, Copy)]
pub struct Operand {
    pub form: Form,
    /// As many as the form has.
    regs: [Reg; 2],
}

impl Operand {
    pub fn new(form: Form, regs: &[Reg]) -> Self {
        Self { form, regs: [regs[0], regs[regs.len() - 1]] }
    }

    pub fn tagged(kinds: Kinds, pair: Pair) -> Self {
        Self::new(Form::Tagged(kinds), &pair.words())
    }

    pub fn regs(&self) -> &[Reg] {
        &self.regs[..registers(self.form).len()]
    }

    /// The first, and for most forms the only one.
    pub fn reg(self) -> Reg {
        self.regs[0]
    }
}

impl Emitter<'_> {
    fn bits(&mut self, float: Reg) -> Reg {
        self.ins().bitcast(I64, MemFlagsData::new(), float)
    }

    fn float_of_bits(&mut self, bits: Reg) -> Reg {
        self.ins().bitcast(F64, MemFlagsData::new(), bits)
    }

    /// The same word in a float register, if it has just been loaded. Cranelift would move it there from another.
    pub(super) fn load_as_float(&mut self, word: Reg) -> Option<Reg> {
        let (function, load) = (&*self.func, self.func.dfg.value_def(word).inst()?);
        let ir::InstructionData::Load { opcode: ir::Opcode::Load, arg, flags, offset } = function.dfg.insts[load]
        else {
            return None;
        };
        let mut since = std::iter::successors(Some(load), |&inst| function.layout.next_inst(inst));
        let is_fresh = function.layout.inst_block(load) == self.current_block()
            && since.all(|inst| function.dfg.insts[inst].opcode() == ir::Opcode::Load);
        let flags = function.dfg.mem_flags[flags];
        (is_fresh && function.dfg.value_type(word) == I64).then(|| self.ins().load(F64, flags, arg, offset))
    }

    fn integer_of(&mut self, float: Reg) -> Reg {
        let rounder = self.ins().f64const(ROUNDER);
        let sum = self.ins().fadd(float, rounder);
        let bits = self.bits(sum);
        self.ins().iadd_imm_s(bits, -(ROUNDER.to_bits() as i64))
    }

    pub(super) fn payload(&mut self, value: Operand) -> Reg {
        let [first, second] = value.regs;
        match value.form {
            Form::Float => self.bits(first),
            Form::Flag => self.ins().uextend(I64, first),
            Form::Number => {
                let (integer, bits) = (self.integer_of(first), self.bits(first));
                self.ins().select(second, integer, bits)
            }
            _ => first,
        }
    }

    pub(super) fn tag(&mut self, value: Operand) -> Reg {
        match (value.form, tag_of(value.form.kinds())) {
            (_, Some(tag)) => self.int(tag),
            (Form::Number, _) => {
                let (int, float) = (self.int(tag::INT), self.int(tag::FLOAT));
                self.ins().select(value.regs[1], int, float)
            }
            (Form::Unsigned, _) => {
                let top = self.ins().sshr_imm_u(value.reg(), 63);
                let step = self.ins().band_imm_u(top, tag::HIGH - tag::INT);
                self.ins().iadd_imm_s(step, tag::INT)
            }
            _ => value.regs[1],
        }
    }

    pub(super) fn boxed(&mut self, value: Operand) -> Pair {
        Pair { payload: self.payload(value), tag: self.tag(value) }
    }

    /// A number as a float.
    pub(super) fn float(&mut self, value: Operand) -> Reg {
        if matches!(value.form, Form::Float | Form::Number) {
            return value.reg();
        }
        let payload = self.payload(value);
        let converted = self.ins().fcvt_from_sint(F64, payload);
        if !value.form.kinds().meets(Kinds::FLOAT) {
            return converted;
        }
        let (is_float, float) = (self.is(value, Kinds::FLOAT), self.float_of_bits(payload));
        self.ins().select(is_float, float, converted)
    }

    /// Whether a value is of one of these kinds.
    pub(super) fn is(&mut self, value: Operand, kinds: Kinds) -> Reg {
        let (inside, outside) = (value.form.kinds() & kinds, value.form.kinds() - kinds);
        if inside.is_empty() || outside.is_empty() {
            return self.ins().iconst(I8, i64::from(outside.is_empty()));
        } else if value.form == Form::Number {
            return if inside == Kinds::INT { value.regs[1] } else { self.opposite(value.regs[1]) };
        } else if value.form == Form::Unsigned {
            let condition = if inside == Kinds::INT { IntCC::SignedGreaterThanOrEqual } else { IntCC::SignedLessThan };
            return self.compare(condition, value.reg(), 0);
        }
        let tag = value.regs[1];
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
            // Of two kinds, one is made to look like the other.
            _ if let Some(only) = tag_of(inside - Kinds::SHORT) => {
                let (is_short, wanted) = (self.compare(IntCC::SignedLessThan, tag, 0), self.int(only));
                let tag = self.ins().select(is_short, wanted, tag);
                self.equals(tag, only)
            }
            _ if let Some(only) = tag_of(inside - Kinds::NULL) => {
                let wanted = self.int(only);
                let tag = self.ins().select(tag, tag, wanted);
                self.equals(tag, only)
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

    /// A value in another form, whose kinds it is known to have.
    pub(super) fn convert(&mut self, value: Operand, to: Form) -> Operand {
        let one = match (value.form, to) {
            (from, _) if from == to => return value,
            (_, Form::Tagged(kinds)) => return Operand::tagged(kinds, self.boxed(value)),
            (from, Form::Number) => {
                let form = if let Form::Tagged(kinds) = from { Form::Tagged(kinds & Kinds::NUMBER) } else { from };
                let number = Operand { form, ..value };
                return Operand::new(to, &[self.float(number), self.is(number, Kinds::INT)]);
            }
            (Form::Number, Form::Float) => value.reg(),
            (Form::Number, Form::Int) => self.integer_of(value.reg()),
            _ => {
                let payload = self.payload(value);
                match to {
                    Form::Float => self.float_of_bits(payload),
                    Form::Flag => self.ins().ireduce(I8, payload),
                    _ => payload,
                }
            }
        };
        Operand::new(to, &[one])
    }
}

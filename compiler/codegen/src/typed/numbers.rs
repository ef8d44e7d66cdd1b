//! Arithmetic on floats, and on values that may be either floats or integers.

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{F64, I64};
use xppc_abi::{Core, Kinds};

use super::Translator;
use super::calls::Misses;
use super::held::{FLOAT, Form, Held, INT};
use super::integers::{Int, is_inline};
use crate::emit::Reg;
use xppc_middle::infer::{EXACT, InstTypes, NUMERIC, SMALL, Type, WHOLE};
use xppc_middle::ir::Const;

/// Whether the operation, on floats, is one instruction that cannot fail.
fn is_plain(core: Core) -> bool {
    use Core::*;
    matches!(core, Add | Sub | Mul | Neg | Abs | Pos | ToNumber | ToFloat)
}

fn rounds(core: Core) -> bool {
    matches!(core, Core::Floor | Core::Ceil | Core::Round | Core::ToInt)
}

impl Translator<'_, '_, '_> {
    /// Inline code for an operation, if there is any. For a unary one, `b` is `a`.
    pub(super) fn arithmetic(&mut self, core: Core, a: Held, b: Held, typed: &InstTypes) -> Option<Held> {
        let ty = typed.results[0];
        let both = |kinds| a.ty.within(kinds) && b.ty.within(kinds);
        let may_be_whole = a.ty.meets(WHOLE) && b.ty.meets(WHOLE);
        let on_integers = is_inline(core, a.ty, b.ty) && ty.meets(WHOLE) && may_be_whole;
        if both(WHOLE) && on_integers && !ty.meets(Kinds::BIG) {
            return Some(self.on_integers(core, a, b, ty, typed.overflows && !self.steps_within_bounds()));
        } else if !both(NUMERIC) || (both(WHOLE) && ty.meets(Kinds::BIG)) {
            let may_be_ints = a.ty.meets(Kinds::INT) && b.ty.meets(Kinds::INT) && ty.meets(Kinds::INT);
            return (on_integers && may_be_ints).then(|| {
                self.attempt(ty, Misses::Often, |this| {
                    let (a, b) = (this.require(a, Kinds::INT), this.require(b, Kinds::INT));
                    this.on_integers(core, a, b, INT, true)
                })
            });
        }
        let divides = matches!(core, Core::Div | Core::DivExact);
        if let (true, Some(divisor @ 1..SMALL)) =
            (divides && both(WHOLE) && self.job.subject.analysis.loops.nested, b.ty.constant())
        {
            let dividend = self.int(a);
            self.ratios.insert(self.current().results[0], (dividend, divisor));
        } else if let Some(&(dividend, divisor)) = self.ratios.get(&self.current().args[0]).filter(|_| rounds(core)) {
            return Some(self.attempt(ty, Misses::Rarely, |this| this.rounded_ratio(core, dividend, divisor)));
        }
        let has_floats_form = is_plain(core) || rounds(core) || divides || core == Core::Sqrt;
        Some(match core {
            Core::Div | Core::DivExact if may_be_whole && !(a.ty.is_exact() && b.ty.is_exact()) => {
                self.attempt(ty, Misses::Rarely, |this| {
                    let (a, b) = (this.exact(a), this.exact(b));
                    this.quotient(core, a, b, ty)
                })
            }
            Core::Div | Core::DivExact => self.quotient(core, a, b, ty),
            Core::Pow if ty.kinds == Kinds::FLOAT => self.float_power(a, b)?,
            _ if ty.kinds == Kinds::FLOAT && has_floats_form => self.on_floats(core, a, b),
            _ if Form::of(ty) == Form::Number && is_plain(core) && a.ty.is_exact() && b.ty.is_exact() => {
                self.on_numbers(core, a, b, ty, typed.overflows)
            }
            _ if rounds(core) && (!may_be_whole || a.form() == Form::Number) => self.rounded(core, a, ty),
            _ if on_integers && has_floats_form => {
                let whole = self.both_whole(a, b);
                let floats =
                    |this: &mut Self| if rounds(core) { this.rounded(core, a, ty) } else { this.on_floats(core, a, b) };
                self.either(whole, ty, |this| this.as_integers(core, a, b, typed.overflows), floats)
            }
            _ if on_integers => self.attempt(ty, Misses::Often, |this| {
                let whole = this.both_whole(a, b);
                this.guard(whole);
                this.as_integers(core, a, b, true)
            }),
            _ => return None,
        })
    }

    fn both_whole(&mut self, a: Held, b: Held) -> Reg {
        let (a, b) = (self.code.is(a, WHOLE), self.code.is(b, WHOLE));
        self.code.ins().band(a, b)
    }

    pub(super) fn on_integers(&mut self, core: Core, a: Held, b: Held, ty: Type, overflows: bool) -> Held {
        let (a, b) = (self.int(a), self.int(b));
        Held::new(ty.only(WHOLE), &[self.integer(core, a, b, overflows)])
    }

    /// An operation on values that have turned out to be integers.
    fn as_integers(&mut self, core: Core, a: Held, b: Held, overflows: bool) -> Held {
        let (a, b) = (self.code.convert(a, a.ty.only(WHOLE)), self.code.convert(b, b.ty.only(WHOLE)));
        self.on_integers(core, a, b, INT, overflows)
    }

    fn on_floats(&mut self, core: Core, a: Held, b: Held) -> Held {
        let (x, y) = (self.code.float(a), self.code.float(b));
        let result = match core {
            Core::Add => self.code.ins().fadd(x, y),
            Core::Sub => self.code.ins().fsub(x, y),
            Core::Mul if a.ty.constant() == Some(2) => self.code.ins().fadd(y, y),
            Core::Mul if b.ty.constant() == Some(2) => self.code.ins().fadd(x, x),
            Core::Mul => self.code.ins().fmul(x, y),
            Core::Neg => self.code.ins().fneg(x),
            Core::Abs => self.code.ins().fabs(x),
            Core::Sqrt => {
                let zero = self.code.ins().f64const(0.0);
                let allowed = self.code.ins().fcmp(FloatCC::UnorderedOrGreaterThanOrEqual, x, zero);
                self.guard_from_error(allowed);
                self.code.ins().sqrt(x)
            }
            _ => x,
        };
        Held::new(FLOAT, &[result])
    }

    /// Arithmetic on integers is exact in floats while they stay small, but for the sign of a zero.
    fn on_numbers(&mut self, core: Core, a: Held, b: Held, ty: Type, overflows: bool) -> Held {
        let (result, whole) = (self.on_floats(core, a, b), self.both_whole(a, b));
        let (mut float, zero) = (self.code.float(result), self.code.ins().f64const(0.0));
        if overflows {
            let checked = |this: &mut Self| {
                this.confine_float(float);
                Held::new(FLOAT, &[this.code.ins().fadd(float, zero)])
            };
            let is_float = self.code.equals(whole, 0);
            float = self.mostly(is_float, FLOAT, |_| result, checked).regs()[0];
        } else if core == Core::Neg || (core == Core::Mul && a.ty.low.min(b.ty.low) < 0 && a.ty.low.max(b.ty.low) <= 0)
        {
            let unsigned = self.code.ins().fadd(float, zero);
            float = self.code.ins().select(whole, unsigned, float);
        }
        Held::new(ty, &[float, whole])
    }

    /// Guards that a float is at most [`SMALL`] in size.
    fn confine_float(&mut self, float: Reg) {
        let (magnitude, limit) = (self.code.ins().fabs(float), self.code.ins().f64const(SMALL as f64));
        let small = self.code.ins().fcmp(FloatCC::LessThanOrEqual, magnitude, limit);
        self.guard(small);
    }

    /// A number, behind a guard that it is exact as a float.
    pub(super) fn exact(&mut self, held: Held) -> Held {
        if held.ty.within(WHOLE) {
            let number = self.int(held);
            self.confine(number, -EXACT, EXACT);
        } else if !held.ty.is_exact() {
            let (is_float, payload) = (self.code.is(held, Kinds::FLOAT), self.code.payload(held));
            let small = self.code.within(payload, -EXACT, EXACT);
            let fits = self.code.ins().bor(is_float, small);
            self.guard(fits);
        }
        held
    }

    /// Divides numbers that are exact as floats, if both are integers.
    fn quotient(&mut self, core: Core, a: Held, b: Held, ty: Type) -> Held {
        let (x, y) = (self.code.float(a), self.code.float(b));
        if !b.ty.within(WHOLE) {
            let (bits, known) = (self.code.bits(y), self.constant_float(1));
            if known.is_none_or(|divisor| divisor == 0.0) {
                let magnitude = self.code.ins().ishl_imm_u(bits, 1);
                self.guard_from_error(magnitude);
            }
        } else if b.ty.low <= 0 && b.ty.high >= 0 {
            let divisor = self.code.payload(b);
            self.guard_from_error(divisor);
        }
        let float = match b.ty.constant().filter(|&divisor| divisor > 0 && divisor.count_ones() == 1) {
            Some(divisor) => {
                let reciprocal = self.code.ins().f64const(1.0 / divisor as f64);
                self.code.ins().fmul(x, reciprocal)
            }
            None => self.code.ins().fdiv(x, y),
        };
        let float = Held::new(FLOAT, &[float]);
        if core == Core::Div || !ty.meets(Kinds::INT) {
            return float;
        }
        let whole = self.both_whole(a, b);
        let of_integers = |this: &mut Self| {
            let (a, b) = (this.code.convert(a, a.ty.only(WHOLE)), this.code.convert(b, b.ty.only(WHOLE)));
            let (a, b) = (this.int(a), this.int(b));
            let (quotient, remainder) = this.divide(a, b);
            let (integer, float) = (this.code.convert(Held::new(INT, &[quotient]), ty), this.code.convert(float, ty));
            let regs = float.regs().into_iter().zip(integer.regs());
            Held::new(
                ty,
                &regs.map(|(float, integer)| this.code.ins().select(remainder, float, integer)).collect::<Vec<_>>(),
            )
        };
        if a.ty.within(WHOLE) && b.ty.within(WHOLE) {
            of_integers(self)
        } else {
            self.either(whole, ty, of_integers, |_| float)
        }
    }

    /// An argument of the current instruction, if it is a float literal.
    pub(super) fn constant_float(&self, position: usize) -> Option<f64> {
        match self.job.subject.module.constants.get(self.current().args[position])? {
            &Const::Float(bits) => Some(f64::from_bits(bits)),
            _ => None,
        }
    }

    /// Rounds a quotient in integers, where dividing in floats is too exact to change the result.
    fn rounded_ratio(&mut self, core: Core, dividend: Int, divisor: i64) -> Held {
        let (low, high) = (dividend.low.clamp(-SMALL, SMALL), dividend.high.clamp(-SMALL, SMALL));
        self.confine(dividend, -SMALL, SMALL);
        let by = Int { reg: self.code.int(divisor), low: divisor, high: divisor };
        let (quotient, remainder) = self.divide(Int { low, high, ..dividend }, by);
        let inexact = self.code.compare(IntCC::NotEqual, remainder, 0);
        let rounds_up = match core {
            Core::Floor => return Held::new(INT, &[quotient]),
            Core::ToInt if low >= 0 => return Held::new(INT, &[quotient]),
            Core::Ceil => inexact,
            Core::ToInt => {
                let negative = self.code.compare(IntCC::SignedLessThan, dividend.reg, 0);
                self.code.ins().band(inexact, negative)
            }
            _ => {
                let (twice, odd) =
                    (self.code.ins().iadd(remainder, remainder), self.code.ins().band_imm_u(quotient, 1));
                let weight = self.code.ins().iadd(twice, odd);
                self.code.compare(IntCC::SignedGreaterThan, weight, divisor)
            }
        };
        let step = self.code.ins().uextend(I64, rounds_up);
        Held::new(INT, &[self.code.ins().iadd(quotient, step)])
    }

    fn rounded(&mut self, core: Core, held: Held, ty: Type) -> Held {
        self.attempt(ty, Misses::Rarely, |this| {
            let x = this.code.float(held);
            this.confine_float(x);
            if core == Core::ToInt {
                return Held::new(INT, &[this.code.ins().fcvt_to_sint(I64, x)]);
            }
            let nearest = this.code.nearest(x);
            if core == Core::Round {
                return Held::new(INT, &[nearest]);
            }
            let near = this.code.ins().fcvt_from_sint(F64, nearest);
            let (greater, lesser) = if core == Core::Floor { (near, x) } else { (x, near) };
            let overshot = this.code.ins().fcmp(FloatCC::GreaterThan, greater, lesser);
            let step = this.code.ins().uextend(I64, overshot);
            let result = if core == Core::Floor {
                this.code.ins().isub(nearest, step)
            } else {
                this.code.ins().iadd(nearest, step)
            };
            Held::new(INT, &[result])
        })
    }
}

//! Arithmetic on 64-bit integers. A guard stands wherever the operands' ranges allow a result that
//! does not fit, or an error.

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::IntCC;
use cranelift_codegen::ir::types::{I32, I64};
use xppc_abi::Core;

use super::Translator;
use super::held::Held;
use crate::emit::Reg;
use xppc_middle::infer::Type;

/// The highest constant power that becomes multiplications.
const HIGHEST_POWER: i64 = 8;

/// An integer, with the range that it is known to be in.
#[derive(Clone, Copy)]
pub struct Int {
    pub reg: Reg,
    pub low: i64,
    pub high: i64,
}

impl Int {
    pub fn any(reg: Reg) -> Self {
        Self { reg, low: i64::MIN, high: i64::MAX }
    }

    fn constant(self) -> Option<i64> {
        (self.low == self.high).then_some(self.low)
    }
}

/// Whether [`Translator::integer`] can do the operation.
pub fn is_inline(core: Core, a: Type, b: Type) -> bool {
    match core {
        Core::Pow => a.constant() == Some(2) || b.constant().is_some_and(|power| (0..=HIGHEST_POWER).contains(&power)),
        _ => !matches!(core, Core::Div | Core::DivExact | Core::Sqrt | Core::ToFloat),
    }
}

/// A multiplier and a shift such that `x * multiplier >> shift` is `x / divisor` up to `x = high`.
/// The product fits 64 bits if the shift is below 64.
fn reciprocal(divisor: u64, high: u64) -> (u64, u32) {
    let (divisor, high) = (u128::from(divisor), u128::from(high));
    let works = |shift: u32| {
        let multiplier = (1u128 << shift).div_ceil(divisor);
        let exact = (multiplier * divisor - (1 << shift)) * high < 1 << shift;
        let fits = if shift < 64 { multiplier * high } else { multiplier } <= u64::MAX.into();
        (exact && fits).then_some((multiplier as u64, shift))
    };
    (0..127).find_map(works).expect("63 bits more than the divisor has are always enough")
}

impl Translator<'_, '_, '_> {
    pub(super) fn int(&mut self, held: Held) -> Int {
        Int { reg: self.code.payload(held), low: held.ty.low, high: held.ty.high }
    }

    /// Guards that an integer is in a range.
    pub(super) fn confine(&mut self, number: Int, low: i64, high: i64) {
        if number.low < low || number.high > high {
            // A bound that always holds is left out, which spares a subtraction.
            let low = if number.low >= low { i64::MIN } else { low };
            let inside = self.code.within(number.reg, low, if number.high <= high { i64::MAX } else { high });
            self.guard(inside);
        }
    }

    fn guard_compare(&mut self, condition: IntCC, left: Reg, right: Reg) {
        let holds = self.code.ins().icmp(condition, left, right);
        self.guard(holds);
    }

    fn without_overflow(&mut self, (result, overflowed): (Reg, Reg)) -> Reg {
        let fits = self.code.equals(overflowed, 0);
        self.guard(fits);
        result
    }

    /// The result of an operation. A unary one ignores `b`.
    pub(super) fn integer(&mut self, core: Core, a: Int, b: Int, overflows: bool) -> Reg {
        match core {
            Core::Add if overflows => self.checked_add(a, b),
            Core::Add => self.code.ins().iadd(a.reg, b.reg),
            Core::Sub if overflows => self.checked_sub(a, b),
            Core::Sub => self.code.ins().isub(a.reg, b.reg),
            Core::Mul => self.multiply(a, b, overflows),
            Core::FloorDiv => self.divide(a, b).0,
            Core::Mod => self.divide(a, b).1,
            Core::Pow => match b.constant().filter(|power| (0..=HIGHEST_POWER).contains(power)) {
                Some(0) => self.code.int(1),
                Some(power) => (1..power).fold(a.reg, |product, _| self.multiply(Int::any(product), a, overflows)),
                None => {
                    self.confine(b, 0, 62);
                    let one = self.code.int(1);
                    self.code.ins().ishl(one, b.reg)
                }
            },
            Core::Neg | Core::Abs => {
                self.confine(a, i64::MIN + 1, i64::MAX);
                if core == Core::Neg { self.code.ins().ineg(a.reg) } else { self.code.ins().iabs(a.reg) }
            }
            Core::Invert => self.code.ins().bnot(a.reg),
            Core::BitAnd => self.code.ins().band(a.reg, b.reg),
            Core::BitOr => self.code.ins().bor(a.reg, b.reg),
            Core::BitXor => self.code.ins().bxor(a.reg, b.reg),
            Core::Shl => {
                self.confine(b, 0, 63);
                let shifted = self.code.ins().ishl(a.reg, b.reg);
                if overflows {
                    let restored = self.code.ins().sshr(shifted, b.reg);
                    self.guard_compare(IntCC::Equal, restored, a.reg);
                }
                shifted
            }
            Core::Shr => {
                self.confine(b, 0, 63);
                self.code.ins().sshr(a.reg, b.reg)
            }
            Core::Word => {
                let low = self.code.ins().ireduce(I32, a.reg);
                self.code.ins().sextend(I64, low)
            }
            Core::Passes if a.low < 0 => {
                let zero = self.code.int(0);
                self.code.ins().smax(a.reg, zero)
            }
            _ => a.reg,
        }
    }

    /// Where an operand's sign is known, one comparison finds an overflow.
    fn checked_add(&mut self, a: Int, b: Int) -> Reg {
        let signed = |number: Int| number.low >= 0 || number.high <= 0;
        let (a, b) = if signed(b) { (a, b) } else { (b, a) };
        if !signed(b) {
            let sum = self.code.ins().sadd_overflow(a.reg, b.reg);
            return self.without_overflow(sum);
        }
        let sum = self.code.ins().iadd(a.reg, b.reg);
        let floor = if a.low >= 0 && b.low >= 0 { self.code.int(0) } else { a.reg };
        self.guard_compare(
            if b.low >= 0 { IntCC::SignedGreaterThanOrEqual } else { IntCC::SignedLessThanOrEqual },
            sum,
            floor,
        );
        sum
    }

    fn checked_sub(&mut self, a: Int, b: Int) -> Reg {
        if b.low < 0 && b.high > 0 {
            let difference = self.code.ins().ssub_overflow(a.reg, b.reg);
            return self.without_overflow(difference);
        }
        let difference = self.code.ins().isub(a.reg, b.reg);
        let condition = if b.low >= 0 { IntCC::SignedLessThanOrEqual } else { IntCC::SignedGreaterThanOrEqual };
        self.guard_compare(condition, difference, a.reg);
        difference
    }

    fn multiply(&mut self, a: Int, b: Int, overflows: bool) -> Reg {
        let (a, b) = if a.constant().is_some() { (b, a) } else { (a, b) };
        match b.constant() {
            _ if !overflows => {}
            Some(factor @ 1..) if a.low >= 0 => self.confine(a, 0, i64::MAX / factor),
            _ => {
                let product = self.code.ins().smul_overflow(a.reg, b.reg);
                return self.without_overflow(product);
            }
        }
        match b.constant() {
            // A shift and an addition are quicker than a multiplication.
            Some(factor @ (3 | 5 | 9)) => {
                let shifted = self.code.ins().ishl_imm_u(a.reg, i64::from(factor.ilog2()));
                self.code.ins().iadd(a.reg, shifted)
            }
            _ => self.code.ins().imul(a.reg, b.reg),
        }
    }

    /// The quotient, rounded down, and the remainder.
    pub(super) fn divide(&mut self, a: Int, b: Int) -> (Reg, Reg) {
        let quotient = match b.constant() {
            Some(divisor @ 1..) if divisor.count_ones() == 1 => {
                let quotient = self.code.ins().sshr_imm_u(a.reg, i64::from(divisor.ilog2()));
                return (quotient, self.code.ins().band_imm_u(a.reg, divisor - 1));
            }
            Some(divisor @ 1..) if a.low >= 0 => self.divide_natural(a.reg, a.high, divisor),
            Some(divisor @ 1..) => {
                // Below zero, the complement of the quotient is the quotient of the complement.
                let sign = self.code.ins().sshr_imm_u(a.reg, 63);
                let natural = self.code.ins().bxor(a.reg, sign);
                let quotient = self.divide_natural(natural, a.high.max(!a.low), divisor);
                self.code.ins().bxor(quotient, sign)
            }
            _ => return self.divide_any(a, b),
        };
        (quotient, self.remainder(a, b, quotient))
    }

    fn divide_natural(&mut self, number: Reg, high: i64, divisor: i64) -> Reg {
        let (multiplier, shift) = reciprocal(divisor as u64, high as u64);
        let multiplier = self.code.int(multiplier as i64);
        let product = if shift < 64 {
            self.code.ins().imul(number, multiplier)
        } else {
            self.code.ins().umulhi(number, multiplier)
        };
        self.code.ins().ushr_imm_u(product, i64::from(shift % 64))
    }

    fn divide_any(&mut self, a: Int, b: Int) -> (Reg, Reg) {
        if b.low <= 0 && b.high >= 0 {
            let nonzero = self.code.compare(IntCC::NotEqual, b.reg, 0);
            self.guard_from_error(nonzero);
        }
        if a.low >= 0 && b.low >= 0 {
            return self.divide_naturals(a, b);
        }
        let (signed, join) = (self.code.cold_label(), self.code.label());
        let signs = self.code.ins().bor(a.reg, b.reg);
        let natural = self.code.compare(IntCC::SignedGreaterThanOrEqual, signs, 0);
        self.code.unless(natural, signed);
        let (quotient, remainder) = self.divide_naturals(a, b);
        self.code.jump(join, &[quotient, remainder]);

        self.code.switch_to_block(signed);
        self.confine(a, i64::MIN + 1, i64::MAX);
        let truncated = self.code.ins().sdiv(a.reg, b.reg);
        let (product, signs) = (self.code.ins().imul(truncated, b.reg), self.code.ins().bxor(a.reg, b.reg));
        let (differ, zero) = (self.code.ins().sshr_imm_u(signs, 63), self.code.int(0));
        let exact = self.code.ins().icmp(IntCC::Equal, product, a.reg);
        let correction = self.code.ins().select(exact, zero, differ);
        let quotient = self.code.ins().iadd(truncated, correction);
        let remainder = self.remainder(a, b, quotient);
        self.code.jump(join, &[quotient, remainder]);
        self.code.switch_to_block(join);
        (self.code.append_block_param(join, I64), self.code.append_block_param(join, I64))
    }

    /// Cranelift keeps a division whose result is unused, so `%` asks for the remainder alone.
    fn divide_naturals(&mut self, a: Int, b: Int) -> (Reg, Reg) {
        if self.current().core() == Some(Core::Mod) {
            return (self.code.int(0), self.code.ins().urem(a.reg, b.reg));
        }
        let quotient = self.code.ins().udiv(a.reg, b.reg);
        (quotient, self.remainder(a, b, quotient))
    }

    fn remainder(&mut self, a: Int, b: Int, quotient: Reg) -> Reg {
        let product = self.code.ins().imul(quotient, b.reg);
        self.code.ins().isub(a.reg, product)
    }
}

#[cfg(test)]
mod tests {
    use super::reciprocal;

    #[test]
    fn a_reciprocal_divides_exactly_up_to_its_limit() {
        let most = i64::MAX as u64;
        for divisor in [3, 7, 10, 26, 641, 65537, 1_000_000_007, (1 << 31) - 1, (1 << 62) + 1, most] {
            for high in [0, 1, 255, 1 << 31, 1 << 32, 48271 << 31, most - 1, most] {
                let (multiplier, shift) = reciprocal(divisor, high);
                let last_multiple = high - high % divisor;
                for x in [0, high / 2, last_multiple.saturating_sub(1), last_multiple, high] {
                    let product = u128::from(x) * u128::from(multiplier);
                    assert!(shift >= 64 || product <= u64::MAX.into());
                    assert_eq!(product >> shift, (x / divisor).into(), "{x} / {divisor}");
                }
            }
        }
    }
}

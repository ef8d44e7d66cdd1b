//! Squares and square roots of floats, written as powers.
//!
//! CPython's power is not always correctly rounded. So the one instruction is followed by working out
//! its error, and a result close to halfway between two floats is left to the runtime.

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::FloatCC;
use xppc_abi::Kinds;

use super::Translator;
use super::calls::Misses;
use super::held::Held;
use crate::emit::Reg;
use xppc_middle::infer::Type;

/// How much larger the error may be made without the result changing.
const MARGIN: f64 = 1.04;
/// Between these, working out the error neither overflows nor loses bits.
const SIZES: [f64; 2] = [1e-100, 1e100];

impl Translator<'_, '_, '_> {
    /// Inline code for a power that gives a float, if the exponent is 2 or a half.
    pub(super) fn float_power(&mut self, base: Held, exponent: Held) -> Option<Held> {
        let ty = Type::of(Kinds::FLOAT);
        let squares = exponent.ty.constant() == Some(2) || self.constant_float(1) == Some(2.0);
        (squares || self.constant_float(1) == Some(0.5)).then(|| {
            self.attempt(ty, Misses::Rarely, |this| {
                let x = this.code.float(base);
                let size = if squares { this.code.ins().fabs(x) } else { x };
                let [least, most] = SIZES.map(|bound| this.code.ins().f64const(bound));
                for (lower, higher) in [(least, size), (size, most)] {
                    let ordered = this.code.ins().fcmp(FloatCC::LessThan, lower, higher);
                    this.guard(ordered);
                }
                let (power, error) = if squares { this.square(x) } else { this.root(x) };
                let margin = this.code.ins().f64const(MARGIN);
                let error = this.code.ins().fmul(error, margin);
                let nudged = this.code.ins().fadd(power, error);
                let is_clear = this.code.ins().fcmp(FloatCC::Equal, nudged, power);
                this.guard(is_clear);
                Held::new(ty, &[power])
            })
        })
    }

    /// The rounded square, and what the exact one has more.
    fn square(&mut self, x: Reg) -> (Reg, Reg) {
        let first_bits = self.code.ins().f64const(f64::from_bits(u64::MAX << 27));
        let (square, high) = (self.code.ins().fmul(x, x), self.code.ins().band(x, first_bits));
        let (low, large) = (self.code.ins().fsub(x, high), self.code.ins().fmul(high, high));
        // x² - high² is low (x + high), of which a few bits are enough.
        let (excess, sum) = (self.code.ins().fsub(large, square), self.code.ins().fadd(x, high));
        let rest = self.code.ins().fmul(low, sum);
        (square, self.code.ins().fadd(excess, rest))
    }

    /// The rounded root, and what the exact one has more.
    fn root(&mut self, x: Reg) -> (Reg, Reg) {
        let root = self.code.ins().sqrt(x);
        let (square, error) = self.square(root);
        let (gap, slope) = (self.code.ins().fsub(x, square), self.code.ins().fadd(root, root));
        let gap = self.code.ins().fsub(gap, error);
        (root, self.code.ins().fdiv(gap, slope))
    }
}

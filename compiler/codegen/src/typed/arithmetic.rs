//! The instructions on integers and floats.

use cranelift_codegen::ir::InstBuilder;
use cranelift_codegen::ir::condcodes::{FloatCC, IntCC};
use cranelift_codegen::ir::types::{I32, I64};
use xppc_typed::ir::{Arithmetic, Binary, Condition, FloatBinary, FloatUnary, Signs, Unary};

use crate::emit::{Emitter, Reg};

pub fn unary(code: &mut Emitter, op: Unary, a: Reg) -> Reg {
    const ONES: i64 = 0x0101_0101_0101_0101;
    match op {
        Unary::Neg => code.ins().ineg(a),
        Unary::Abs => code.ins().iabs(a),
        Unary::Invert => code.ins().bnot(a),
        Unary::Word => {
            let low = code.ins().ireduce(I32, a);
            code.ins().sextend(I64, low)
        }
        Unary::Continuations => {
            let (top, next) = (code.ins().ushr_imm_u(a, 7), code.ins().ushr_imm_u(a, 6));
            let marks = code.ins().band_not(top, next);
            let marks = code.ins().band_imm_u(marks, ONES);
            let sums = code.ins().imul_imm_u(marks, ONES);
            code.ins().ushr_imm_u(sums, 56)
        }
    }
}

/// `known` is the second operand, if that is a constant.
pub fn binary(code: &mut Emitter, op: Binary, a: Reg, b: Reg, known: Option<i64>) -> Reg {
    match (op, known) {
        (Binary::Add | Binary::WrappingAdd, _) => code.ins().iadd(a, b),
        (Binary::Sub, _) => code.ins().isub(a, b),
        // Both processors do this in one instruction, which is quicker than a multiplication.
        (Binary::Mul, Some(factor @ (3 | 5 | 9))) => {
            let shifted = code.ins().ishl_imm_u(a, i64::from(factor.ilog2()));
            code.ins().iadd(a, shifted)
        }
        (Binary::Mul, _) => code.ins().imul(a, b),
        (Binary::MulHigh, _) => code.ins().smulhi(a, b),
        (Binary::UnsignedMulHigh, _) => code.ins().umulhi(a, b),
        (Binary::And, _) => code.ins().band(a, b),
        (Binary::Or, _) => code.ins().bor(a, b),
        (Binary::Xor, _) => code.ins().bxor(a, b),
        (Binary::Shl, _) => code.ins().ishl(a, b),
        (Binary::Shr, _) => code.ins().sshr(a, b),
        (Binary::UnsignedShr, _) => code.ins().ushr(a, b),
        (Binary::Min, _) => code.ins().smin(a, b),
        (Binary::Max, _) => code.ins().smax(a, b),
    }
}

/// The result, and whether it has overflowed.
pub fn overflowing(code: &mut Emitter, op: Arithmetic, a: Reg, b: Reg) -> (Reg, Reg) {
    match op {
        Arithmetic::Add => code.ins().sadd_overflow(a, b),
        Arithmetic::Sub => code.ins().ssub_overflow(a, b),
        Arithmetic::Mul => code.ins().smul_overflow(a, b),
    }
}

/// The result, and whether it fits. Where an operand's sign is known, one comparison tells.
pub fn checked(code: &mut Emitter, op: Arithmetic, signs: Signs, [a, b]: [Reg; 2], known: Option<i64>) -> (Reg, Reg) {
    let (result, rises) = match (op, signs, known) {
        (Arithmetic::Mul, Signs::Natural, Some(factor @ 1..)) => {
            return (
                binary(code, Binary::Mul, a, b, known),
                code.compare(IntCC::SignedLessThanOrEqual, a, i64::MAX / factor),
            );
        }
        (Arithmetic::Mul, ..) | (_, Signs::Unknown, _) => {
            let (result, overflowed) = overflowing(code, op, a, b);
            return (result, code.equals(overflowed, 0));
        }
        (Arithmetic::Add, Signs::Natural, _) => {
            let sum = code.ins().iadd(a, b);
            return (sum, code.compare(IntCC::SignedGreaterThanOrEqual, sum, 0));
        }
        (Arithmetic::Add, ..) => (code.ins().iadd(a, b), signs == Signs::Up),
        (Arithmetic::Sub, ..) => (code.ins().isub(a, b), signs == Signs::Down),
    };
    (
        result,
        code.ins().icmp(if rises { IntCC::SignedGreaterThanOrEqual } else { IntCC::SignedLessThanOrEqual }, result, a),
    )
}

/// Python's `//`, or with `remainder` its `%`. Division without signs is the quicker, and nearly always serves.
pub fn divide(code: &mut Emitter, [a, b]: [Reg; 2], natural: bool, remainder: bool) -> Reg {
    let unsigned = |code: &mut Emitter| if remainder { code.ins().urem(a, b) } else { code.ins().udiv(a, b) };
    if natural {
        return unsigned(code);
    }
    let (signed, join, signs) = (code.cold_label(), code.label(), code.ins().bor(a, b));
    let natural = code.compare(IntCC::SignedGreaterThanOrEqual, signs, 0);
    code.unless(natural, signed);
    let result = unsigned(code);
    code.jump(join, &[result]);

    code.switch_to_block(signed);
    let rest = code.ins().srem(a, b);
    let signs = code.ins().bxor(rest, b);
    let (differ, zero) = (code.ins().sshr_imm_u(signs, 63), code.int(0));
    // All ones if truncating has rounded up.
    let correction = code.ins().select(rest, differ, zero);
    let (truncated, step) =
        if remainder { (rest, code.ins().band(b, correction)) } else { (code.ins().sdiv(a, b), correction) };
    let result = code.ins().iadd(truncated, step);
    code.jump(join, &[result]);
    code.switch_to_block(join);
    code.append_block_param(join, I64)
}

pub fn float_unary(code: &mut Emitter, op: FloatUnary, a: Reg) -> Reg {
    match op {
        FloatUnary::Neg => code.ins().fneg(a),
        FloatUnary::Abs => code.ins().fabs(a),
        FloatUnary::Sqrt => code.ins().sqrt(a),
    }
}

pub fn float_binary(code: &mut Emitter, op: FloatBinary, a: Reg, b: Reg) -> Reg {
    match op {
        FloatBinary::Add => code.ins().fadd(a, b),
        FloatBinary::Sub => code.ins().fsub(a, b),
        FloatBinary::Mul => code.ins().fmul(a, b),
        FloatBinary::Div => code.ins().fdiv(a, b),
        FloatBinary::And => code.ins().band(a, b),
    }
}

pub fn compare(code: &mut Emitter, condition: Condition, a: Reg, b: Reg) -> Reg {
    let (of_integers, of_floats) = match condition {
        Condition::Eq => (IntCC::Equal, FloatCC::Equal),
        Condition::Ne => (IntCC::NotEqual, FloatCC::NotEqual),
        Condition::Lt => (IntCC::SignedLessThan, FloatCC::LessThan),
        Condition::Le => (IntCC::SignedLessThanOrEqual, FloatCC::LessThanOrEqual),
        Condition::Gt => (IntCC::SignedGreaterThan, FloatCC::GreaterThan),
        Condition::Ge => (IntCC::SignedGreaterThanOrEqual, FloatCC::GreaterThanOrEqual),
        Condition::Below => return code.below(a, b),
        Condition::AtMost => return code.ins().icmp(IntCC::UnsignedLessThanOrEqual, a, b),
    };
    if code.func.dfg.value_type(a).is_float() {
        code.ins().fcmp(of_floats, a, b)
    } else {
        code.ins().icmp(of_integers, a, b)
    }
}

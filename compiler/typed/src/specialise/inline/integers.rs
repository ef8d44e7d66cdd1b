//! Arithmetic on 64-bit integers. A guard stands wherever the operands' ranges allow a result that does not fit, or
//! an error.

use xppc_abi::Core;
use xppc_middle::infer::Type;

use crate::ir::{Arithmetic, Binary, Condition, Form, Op, Signs, Unary, Value};
use crate::specialise::context::{Context, Odds};
use crate::specialise::edges::guard_from_error;
use crate::specialise::held::{Held, INT, Int};

/// The highest constant power that becomes multiplications.
const HIGHEST_POWER: i64 = 8;
/// The most that is added to a position which then wraps around.
const LONGEST_STEP: i64 = 2;

/// Whether [`integer`] can do the operation.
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

pub fn constant(cx: &mut Context, number: i64) -> Int {
    Int { value: cx.code.int(number), low: number, high: number }
}

/// Guards that an integer is in a range.
pub fn confine(cx: &mut Context, number: Int, low: i64, high: i64) {
    if number.low < low || number.high > high {
        // A bound that always holds is left out, which spares a subtraction.
        let low = if number.low >= low { i64::MIN } else { low };
        let inside = cx.code.within(number.value, low, if number.high <= high { i64::MAX } else { high });
        cx.guard(inside);
    }
}

/// The result of an operation. A unary one ignores `b`.
pub fn integer(cx: &mut Context, core: Core, a: Int, b: Int, overflows: bool) -> Value {
    match core {
        Core::Add => add(cx, a, b, overflows),
        Core::Sub => match b.constant().and_then(i64::checked_neg) {
            Some(opposite) => {
                let opposite = constant(cx, opposite);
                add(cx, a, opposite, overflows)
            }
            None => arithmetic(cx, Arithmetic::Sub, a, b, overflows.then(|| direction(b))),
        },
        Core::Mul => multiply(cx, a, b, overflows),
        Core::FloorDiv => divide(cx, a, b).0,
        Core::Mod => remainder(cx, a, b),
        Core::Pow => match b.constant().filter(|power| (0..=HIGHEST_POWER).contains(power)) {
            Some(0) => cx.code.int(1),
            Some(power) => (1..power).fold(a.value, |product, _| multiply(cx, Int::any(product), a, overflows)),
            None => {
                confine(cx, b, 0, 62);
                let one = cx.code.int(1);
                cx.code.binary(Binary::Shl, one, b.value)
            }
        },
        Core::Neg if a.low == i64::MIN => {
            let zero = constant(cx, 0);
            arithmetic(cx, Arithmetic::Sub, zero, a, Some(Signs::Unknown))
        }
        Core::Neg => cx.code.unary(Unary::Neg, a.value),
        Core::Abs => {
            confine(cx, a, i64::MIN + 1, i64::MAX);
            cx.code.unary(Unary::Abs, a.value)
        }
        Core::Invert => cx.code.unary(Unary::Invert, a.value),
        Core::BitAnd => cx.code.binary(Binary::And, a.value, b.value),
        Core::BitOr => cx.code.binary(Binary::Or, a.value, b.value),
        Core::BitXor => cx.code.binary(Binary::Xor, a.value, b.value),
        Core::Shl => {
            confine(cx, b, 0, 63);
            let shifted = cx.code.binary(Binary::Shl, a.value, b.value);
            if overflows {
                let restored = cx.code.binary(Binary::Shr, shifted, b.value);
                let is_whole = cx.code.compare(Condition::Eq, restored, a.value);
                cx.guard(is_whole);
            }
            shifted
        }
        Core::Shr => {
            confine(cx, b, 0, 63);
            cx.code.binary(Binary::Shr, a.value, b.value)
        }
        Core::Word => cx.code.unary(Unary::Word, a.value),
        Core::Passes if a.low < 0 => cx.code.with(Binary::Max, a.value, 0),
        _ => a.value,
    }
}

/// With `check`, the result may not fit.
fn arithmetic(cx: &mut Context, op: Arithmetic, a: Int, b: Int, check: Option<Signs>) -> Value {
    let args = [a.value, b.value];
    match check {
        Some(signs) if cx.miss.is_none() => return cx.make_checked(Op::Checked(op, signs), &args, Form::Int),
        Some(_) => {
            let overflows = cx.code.make(Op::Overflows(op), &args, Form::Flag);
            let fits = cx.code.not(overflows);
            cx.guard(fits);
        }
        None => {}
    }
    let op = match op {
        Arithmetic::Add => Binary::Add,
        Arithmetic::Sub => Binary::Sub,
        Arithmetic::Mul => Binary::Mul,
    };
    cx.code.binary(op, a.value, b.value)
}

fn direction(step: Int) -> Signs {
    match step {
        Int { low: 0.., .. } => Signs::Up,
        Int { high: ..=0, .. } => Signs::Down,
        _ => Signs::Unknown,
    }
}

fn add(cx: &mut Context, a: Int, b: Int, overflows: bool) -> Value {
    let (a, b) = if a.constant().is_some() || direction(b) == Signs::Unknown { (b, a) } else { (a, b) };
    let signs = if a.low >= 0 && b.low >= 0 { Signs::Natural } else { direction(b) };
    arithmetic(cx, Arithmetic::Add, a, b, overflows.then_some(signs))
}

fn multiply(cx: &mut Context, a: Int, b: Int, overflows: bool) -> Value {
    let (a, b) = if a.constant().is_some() { (b, a) } else { (a, b) };
    let signs = if a.low >= 0 && b.constant() >= Some(1) { Signs::Natural } else { Signs::Unknown };
    arithmetic(cx, Arithmetic::Mul, a, b, overflows.then_some(signs))
}

pub fn remainder(cx: &mut Context, a: Int, b: Int) -> Value {
    if b.constant() >= Some(1) {
        return divide(cx, a, b).1;
    }
    let divided = |cx: &mut Context| {
        guard_divisor(cx, b);
        let natural = a.low >= 0 && b.low >= 0;
        Held::new(INT, cx.code.make(Op::Remainder { natural }, &[a.value, b.value], Form::Int))
    };
    if !is_near_range(cx) {
        return divided(cx).value;
    }
    let inside = cx.code.compare(Condition::Below, a.value, b.value);
    let is_positive = if b.low >= 0 { cx.code.function.flag(true) } else { cx.code.test(Condition::Gt, b.value, 0) };
    let inside = cx.code.both(inside, is_positive);
    let inside = cx.stressed(inside);
    cx.either(inside, Odds::Mostly, INT, |_| Held::new(INT, a.value), divided).value
}

/// Whether the dividend is a step from a position, as in `(i + 1) % size`, and so is mostly its own remainder.
fn is_near_range(cx: &Context) -> bool {
    let is_step = |ty: &Type| ty.low >= -LONGEST_STEP && ty.high <= LONGEST_STEP;
    let is_product = |&arg: &_| cx.uses.made(arg).is_some_and(|(inst, _)| inst.core() == Some(Core::Mul));
    cx.uses.made(cx.current().args[0]).is_some_and(|(inst, types)| {
        matches!(inst.core(), Some(Core::Add | Core::Sub))
            && types.args.iter().any(is_step)
            && !inst.args.iter().any(is_product)
    })
}

fn guard_divisor(cx: &mut Context, divisor: Int) {
    if divisor.low <= 0 && divisor.high >= 0 {
        let nonzero = cx.code.test(Condition::Ne, divisor.value, 0);
        guard_from_error(cx, nonzero);
    }
}

/// The quotient, rounded down, and the remainder.
pub fn divide(cx: &mut Context, a: Int, b: Int) -> (Value, Value) {
    let quotient = match b.constant() {
        Some(divisor @ 1..) if divisor.count_ones() == 1 => {
            return (
                cx.code.with(Binary::Shr, a.value, divisor.ilog2().into()),
                cx.code.with(Binary::And, a.value, divisor - 1),
            );
        }
        Some(divisor @ 1..) if a.low >= 0 => divide_natural(cx, a.value, a.high, divisor),
        Some(divisor @ 1..) => {
            // Below zero, the complement of the quotient is the quotient of the complement.
            let sign = cx.code.with(Binary::Shr, a.value, 63);
            let natural = cx.code.binary(Binary::Xor, a.value, sign);
            let quotient = divide_natural(cx, natural, a.high.max(!a.low), divisor);
            cx.code.binary(Binary::Xor, quotient, sign)
        }
        _ => {
            guard_divisor(cx, b);
            if b.low < 0 {
                confine(cx, a, i64::MIN + 1, i64::MAX);
            }
            cx.code.make(Op::Divide { natural: a.low >= 0 && b.low >= 0 }, &[a.value, b.value], Form::Int)
        }
    };
    let product = cx.code.binary(Binary::Mul, quotient, b.value);
    (quotient, cx.code.binary(Binary::Sub, a.value, product))
}

fn divide_natural(cx: &mut Context, number: Value, high: i64, divisor: i64) -> Value {
    let (multiplier, shift) = reciprocal(divisor as u64, high as u64);
    let product =
        cx.code.with(if shift < 64 { Binary::Mul } else { Binary::UnsignedMulHigh }, number, multiplier as i64);
    cx.code.with(Binary::UnsignedShr, product, (shift % 64).into())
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

//! The range of an integer operation's result, and what a comparison tells of its operands.

use xppc_abi::Core;

use super::types::Type;

/// Bounds that hold before any overflow is cut off.
pub type Range = (i128, i128);

/// Beyond every 64-bit integer.
const HUGE: i128 = 1 << 100;

fn hull(corners: [i128; 4]) -> Range {
    corners.into_iter().fold((i128::MAX, i128::MIN), |(low, high), corner| (low.min(corner), high.max(corner)))
}

/// The smallest `2ⁿ - 1` that is at least a number.
fn ones(number: i128) -> i128 {
    ((number as u128 + 1).next_power_of_two() - 1) as i128
}

/// The range of `core` on integers in the ranges of `a` and `b`, where it gives an integer. A unary
/// operation ignores `b`.
pub fn of(core: Core, a: Type, b: Type) -> Range {
    let (a_low, a_high, b_low, b_high) = (i128::from(a.low), i128::from(a.high), i128::from(b.low), i128::from(b.high));
    let (magnitude, any) = (a_low.abs().max(a_high.abs()), (i128::from(i64::MIN), i128::from(i64::MAX)));
    let corners =
        |f: &dyn Fn(i128, i128) -> i128| hull([f(a_low, b_low), f(a_low, b_high), f(a_high, b_low), f(a_high, b_high)]);
    match core {
        Core::Add => (a_low + b_low, a_high + b_high),
        Core::Sub => (a_low - b_high, a_high - b_low),
        Core::Mul => corners(&|a, b| a * b),
        Core::FloorDiv if b_low >= 0 => corners(&|a, b| a.div_euclid(b.max(1))),
        Core::FloorDiv | Core::DivExact => (-magnitude, magnitude),
        Core::Mod if b_low >= 0 && a_low >= 0 => (0, a_high.min(b_high - 1).max(0)),
        Core::Mod => ((b_low + 1).min(0), (b_high - 1).max(0)),
        Core::Pow => {
            let power = |base: i128, exponent: i128| {
                base.checked_pow(exponent.clamp(0, 200) as u32).map_or(HUGE, |power| power.min(HUGE))
            };
            let most = power(magnitude, b_high).max(1);
            let even = b_low == b_high && b_low % 2 == 0;
            (
                if a_low >= 1 {
                    power(a_low, b_low)
                } else if a_low >= 0 || even {
                    0
                } else {
                    -most
                },
                most,
            )
        }
        Core::Neg => (-a_high, -a_low),
        Core::Abs => (a_low.max(-a_high).max(0), magnitude),
        Core::Invert => (-a_high - 1, -a_low - 1),
        Core::BitAnd if a_low >= 0 && b_low >= 0 => (0, a_high.min(b_high)),
        Core::BitAnd if a_low >= 0 => (0, a_high),
        Core::BitAnd if b_low >= 0 => (0, b_high),
        Core::BitOr | Core::BitXor if a_low >= 0 && b_low >= 0 => (0, ones(a_high.max(b_high))),
        Core::BitAnd | Core::BitOr | Core::BitXor => {
            let most = ones(a_high.max(b_high).max(-a_low - 1).max(-b_low - 1));
            (-most - 1, most)
        }
        Core::Shl => corners(&|a, b| a.saturating_mul(1 << b.clamp(0, 64))),
        Core::Shr => corners(&|a, b| a >> b.clamp(0, 64)),
        Core::Word if a_low >= i32::MIN.into() && a_high <= i32::MAX.into() => (a_low, a_high),
        Core::Word => (i32::MIN.into(), i32::MAX.into()),
        Core::Passes => (a_low.max(0), a_high.max(0)),
        Core::Pos | Core::Floor | Core::Ceil | Core::Round | Core::ToInt | Core::ToNumber => (a_low, a_high),
        _ => any,
    }
}

/// The comparison that holds of integers when this one does not.
pub fn negated(core: Core) -> Core {
    match core {
        Core::Lt => Core::Ge,
        Core::Le => Core::Gt,
        Core::Gt => Core::Le,
        Core::Ge => Core::Lt,
        Core::Ne => Core::Eq,
        _ => Core::Ne,
    }
}

/// What is left of two integer types when a comparison of them holds.
pub fn assume(core: Core, a: Type, b: Type) -> (Type, Type) {
    let without = |of: Type, other: Type| match other.constant() {
        Some(point) if (of.low, of.high) == (point, point) => Type::NEVER,
        Some(point) if point == of.low => of.between(point + 1, i64::MAX),
        Some(point) if point == of.high => of.between(i64::MIN, point - 1),
        _ => of,
    };
    match core {
        Core::Lt if b.high == i64::MIN || a.low == i64::MAX => (Type::NEVER, Type::NEVER),
        Core::Lt => (a.between(i64::MIN, b.high - 1), b.between(a.low + 1, i64::MAX)),
        Core::Le => (a.between(i64::MIN, b.high), b.between(a.low, i64::MAX)),
        Core::Gt | Core::Ge => {
            let (b, a) = assume(if core == Core::Gt { Core::Lt } else { Core::Le }, b, a);
            (a, b)
        }
        Core::Ne => (without(a, b), without(b, a)),
        _ => (a.between(b.low, b.high), b.between(a.low, a.high)),
    }
}

/// The result of a comparison of integers, if their ranges decide it.
pub fn decide(core: Core, a: Type, b: Type) -> Option<bool> {
    let impossible = |core| matches!(assume(core, a, b), (a, b) if a.is_never() || b.is_never());
    if impossible(core) { Some(false) } else { impossible(negated(core)).then_some(true) }
}

#[cfg(test)]
mod tests {
    use super::*;

    const POINTS: [i64; 13] = [i64::MIN, -(1 << 40), -65, -3, -1, 0, 1, 2, 7, 63, 1 << 31, i64::MAX - 1, i64::MAX];

    fn ranges() -> impl Iterator<Item = (Type, &'static [i64])> {
        (0..POINTS.len())
            .flat_map(|i| (i..POINTS.len()).map(move |j| (Type::int(POINTS[i], POINTS[j]), &POINTS[i..=j])))
    }

    fn exact(core: Core, a: i128, b: i128) -> Option<i128> {
        let floor = |a: i128, b: i128| if b > 0 { a.div_euclid(b) } else { (-a).div_euclid(-b) };
        match core {
            Core::Add => Some(a + b),
            Core::Sub => Some(a - b),
            Core::Mul => Some(a * b),
            Core::FloorDiv => (b != 0).then(|| floor(a, b)),
            Core::Mod => (b != 0).then(|| a - b * floor(a, b)),
            Core::Pow => a.checked_pow(b.try_into().ok()?).filter(|power| power.unsigned_abs() < 1 << 90),
            Core::Abs => Some(a.abs()),
            Core::BitAnd => Some(a & b),
            Core::BitOr => Some(a | b),
            Core::BitXor => Some(a ^ b),
            Core::Shl => (0..64).contains(&b).then(|| a << b),
            _ => (b >= 0).then(|| a >> b.min(100)),
        }
    }

    #[test]
    fn every_result_lies_in_its_range() {
        use Core::*;
        for core in [Add, Sub, Mul, FloorDiv, Mod, Pow, Abs, BitAnd, BitOr, BitXor, Shl, Shr] {
            for ((a, xs), (b, ys)) in ranges().flat_map(|a| ranges().map(move |b| (a, b))) {
                let (low, high) = of(core, a, b);
                for (&x, &y) in xs.iter().flat_map(|x| ys.iter().map(move |y| (x, y))) {
                    let result = exact(core, x.into(), y.into());
                    assert!(
                        result.is_none_or(|result| (low..=high).contains(&result)),
                        "{core:?} {x} {y} in {a} and {b}"
                    );
                }
            }
        }
    }

    #[test]
    fn a_comparison_keeps_the_operands_that_satisfy_it() {
        let tests =
            [(Core::Lt, i64::lt as fn(_, _) -> bool), (Core::Ge, i64::ge), (Core::Eq, i64::eq), (Core::Ne, i64::ne)];
        for (core, holds) in tests {
            for ((a, xs), (b, ys)) in ranges().flat_map(|a| ranges().map(move |b| (a, b))) {
                let (a, b) = assume(core, a, b);
                for (x, y) in xs.iter().flat_map(|x| ys.iter().map(move |y| (x, y))).filter(|&(x, y)| holds(x, y)) {
                    assert!((a.low..=a.high).contains(x) && (b.low..=b.high).contains(y), "{core:?} {x} {y}");
                }
            }
        }
    }
}

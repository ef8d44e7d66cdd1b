//! Numbers with twice a float's precision.

/// The exact sum of two floats, of which `low` is much the smaller.
#[derive(Clone, Copy)]
pub struct DoubleDouble {
    pub high: f64,
    pub low: f64,
}

impl DoubleDouble {
    pub const fn of(x: f64) -> Self {
        Self { high: x, low: 0.0 }
    }

    /// `a + b`, exactly.
    #[inline]
    pub const fn sum(a: f64, b: f64) -> Self {
        let high = a + b;
        let from_b = high - a;
        Self { high, low: (a - (high - from_b)) + (b - from_b) }
    }

    /// `a + b`, exactly, when `a` is zero or no smaller than `b`.
    #[inline]
    pub const fn ordered_sum(a: f64, b: f64) -> Self {
        let high = a + b;
        Self { high, low: b - (high - a) }
    }

    /// `a * b`, with an error far below `low`.
    #[inline]
    pub const fn product(a: f64, b: f64) -> Self {
        let (high, a, b) = (a * b, Self::halves(a), Self::halves(b));
        Self { high, low: ((a.high * b.high - high) + a.high * b.low + a.low * b.high) + a.low * b.low }
    }

    /// The first 26 bits of `x`, and the rest.
    #[inline]
    pub const fn halves(x: f64) -> Self {
        let high = f64::from_bits(x.to_bits() >> 27 << 27);
        Self { high, low: x - high }
    }

    #[inline]
    pub const fn negated(self) -> Self {
        Self { high: -self.high, low: -self.low }
    }

    #[inline]
    pub const fn plus(self, other: Self) -> Self {
        let sum = Self::sum(self.high, other.high);
        Self::ordered_sum(sum.high, sum.low + (self.low + other.low))
    }

    #[inline]
    pub const fn times(self, other: Self) -> Self {
        let product = Self::product(self.high, other.high);
        Self::ordered_sum(product.high, product.low + (self.high * other.low + self.low * other.high))
    }

    #[inline]
    pub const fn over(self, other: Self) -> Self {
        let quotient = self.high / other.high;
        let rest = self.plus(other.times(Self::of(-quotient)));
        Self::ordered_sum(quotient, rest.high / other.high)
    }
}

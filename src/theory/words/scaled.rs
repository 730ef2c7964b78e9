//! A non-negative float with an exponent too wide to overflow.

use std::ops::{Add, AddAssign, Mul};

/// Mantissas stay within a factor of `2^STEP` of 1, so that any two multiply safely.
const STEP: i32 = 256;
const UP: f64 = f64::from_bits((1023 + STEP as u64) << 52);
const DOWN: f64 = 1.0 / UP;

/// `mantissa * 2^(STEP * level)`: the range of the log domain at the speed and precision of `f64`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Scaled {
    mantissa: f64,
    level: i32,
}

impl Scaled {
    /// Its level is below any other's, so sums need no special case.
    pub const ZERO: Self = Self { mantissa: 0.0, level: i32::MIN / 4 };
    pub const ONE: Self = Self { mantissa: 1.0, level: 0 };

    #[inline]
    fn new(mut mantissa: f64, mut level: i32) -> Self {
        if !(DOWN..UP).contains(&mantissa) {
            if mantissa == 0.0 {
                return Self::ZERO;
            }
            while (UP..f64::INFINITY).contains(&mantissa) {
                (mantissa, level) = (mantissa * DOWN, level + 1);
            }
            while (0.0..DOWN).contains(&mantissa) {
                (mantissa, level) = (mantissa * UP, level - 1);
            }
        }
        Self { mantissa, level }
    }

    pub fn is_zero(self) -> bool {
        self.mantissa == 0.0
    }

    pub fn ln(self) -> f64 {
        self.mantissa.ln() + f64::from(self.level) * f64::from(STEP) * std::f64::consts::LN_2
    }

    /// `self / other`, which is 0 or infinite where `f64` cannot hold it.
    #[inline]
    pub fn over(self, other: Self) -> f64 {
        let levels = (self.level - other.level).clamp(-8, 8);
        let step = if levels > 0 { UP } else { DOWN };
        (0..levels.abs()).fold(self.mantissa / other.mantissa, |ratio, _| ratio * step)
    }
}

impl From<f64> for Scaled {
    #[inline]
    fn from(value: f64) -> Self {
        Self::new(value, 0)
    }
}

impl Add for Scaled {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        let (high, low) = if self.level >= other.level { (self, other) } else { (other, self) };
        let alignment = match high.level - low.level {
            0 => 1.0,
            1 => DOWN,
            2 => DOWN * DOWN,
            _ => return high,
        };
        Self::new(high.mantissa + low.mantissa * alignment, high.level)
    }
}

impl AddAssign for Scaled {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl AddAssign<&Self> for Scaled {
    #[inline]
    fn add_assign(&mut self, other: &Self) {
        *self += *other;
    }
}

impl Mul for Scaled {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        Self::new(self.mantissa * other.mantissa, self.level + other.level)
    }
}

impl Mul<f64> for Scaled {
    type Output = Self;

    #[inline]
    fn mul(self, factor: f64) -> Self {
        self * Self::from(factor)
    }
}

impl std::iter::Sum for Scaled {
    fn sum<I: Iterator<Item = Self>>(values: I) -> Self {
        values.fold(Self::ZERO, Add::add)
    }
}

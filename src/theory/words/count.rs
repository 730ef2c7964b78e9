//! A count that is exact for as long as it can be.

use std::ops::{Add, AddAssign, Mul};

use super::Scaled;

/// A number of paths: exact in `u128`, and kept by its magnitude beyond. It never wraps.
#[derive(Debug, Clone, Copy)]
pub struct Count(Size);

#[derive(Debug, Clone, Copy)]
enum Size {
    /// In halves, which spares the padding that `u128`'s alignment would cost.
    Exact([u64; 2]),
    Large(Scaled),
}

impl Count {
    pub(crate) const ZERO: Self = Self::of(0);
    pub(crate) const ONE: Self = Self::of(1);

    const fn of(count: u128) -> Self {
        Self(Size::Exact([count as u64, (count >> 64) as u64]))
    }

    /// The count, if it fits.
    #[inline]
    pub fn exact(self) -> Option<u128> {
        match self.0 {
            Size::Exact([low, high]) => Some(u128::from(high) << 64 | u128::from(low)),
            Size::Large(_) => None,
        }
    }

    /// The natural log of the count: `-inf` for none.
    pub fn ln(self) -> f64 {
        self.scaled().ln()
    }

    #[inline]
    fn scaled(self) -> Scaled {
        match self.0 {
            Size::Exact([low, high]) => Scaled::from(high as f64 * 2_f64.powi(64) + low as f64),
            Size::Large(magnitude) => magnitude,
        }
    }
}

impl Add for Count {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        let sum = self.exact().zip(other.exact()).and_then(|(a, b)| a.checked_add(b));
        sum.map_or_else(|| Self(Size::Large(self.scaled() + other.scaled())), Self::of)
    }
}

impl AddAssign for Count {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Mul for Count {
    type Output = Self;

    #[inline]
    fn mul(self, other: Self) -> Self {
        let product = match (self.exact(), other.exact()) {
            (Some(0), _) | (_, Some(0)) => Some(0),
            (a, b) => a.zip(b).and_then(|(a, b)| a.checked_mul(b)),
        };
        product.map_or_else(|| Self(Size::Large(self.scaled() * other.scaled())), Self::of)
    }
}

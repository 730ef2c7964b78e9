//! The distribution of a number of errors.

use serde::{Deserialize, Serialize};

/// A negative binomial: Poisson, at a rate that itself varies.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(super) struct Count {
    pub mean: f64,
    /// By how much its variance exceeds its mean.
    pub excess: f64,
}

impl Count {
    /// The probabilities of 0, 1, 2 and so on.
    pub fn chances(self) -> impl Iterator<Item = f64> {
        let mean = self.mean.max(1e-9);
        let spread = (self.excess / mean).max(1e-6);
        let (shape, ratio) = (mean / spread, spread / (1.0 + spread));
        let first = (-shape * spread.ln_1p()).exp();
        (0..).scan(first, move |chance, count: u32| {
            let next = *chance * ratio * (shape + f64::from(count)) / f64::from(count + 1);
            Some(std::mem::replace(chance, next))
        })
    }

    pub fn chance(self, count: u32) -> f64 {
        self.chances().nth(count as usize).unwrap_or(0.0)
    }
}

impl std::ops::Add for Count {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { mean: self.mean + other.mean, excess: self.excess + other.excess }
    }
}

/// ln(x (x + 1) ⋯ (x + count − 1)): a few factors as they are, and the rest by Stirling's series.
pub(crate) fn ln_rising(x: f64, count: u64) -> f64 {
    let exact = count.min(8);
    let product: f64 = (0..exact).map(|step| x + step as f64).product();
    let (low, rest) = (x + exact as f64, (count - exact) as f64);
    if rest == 0.0 {
        return product.ln();
    }
    let high = low + rest;
    product.ln() + (low - 0.5) * (rest / low).ln_1p() + rest * (high.ln() - 1.0)
        - rest / (12.0 * low * high)
}

/// The binomial probability of `hits` in `trials`, each with this `chance`.
pub(super) fn binomial(hits: u32, trials: u32, chance: f64) -> f64 {
    let misses = trials - hits;
    let ways = ln_rising(f64::from(misses + 1), hits.into()) - ln_rising(1.0, hits.into());
    (ways + f64::from(hits) * chance.ln() + f64::from(misses) * (-chance).ln_1p()).exp()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rising_factorials_match_their_products() {
        for (x, count) in [(0.25, 0), (0.25, 9), (1.0, 100), (37.5, 1000), (1e11, 50)] {
            let sum: f64 = (0..count).map(|step| (x + step as f64).ln()).sum();
            assert!((ln_rising(x, count) - sum).abs() < 1e-4, "{x} {count}");
        }
    }

    #[test]
    fn a_count_has_its_mean_and_variance() {
        let count = Count { mean: 3.0, excess: 4.5 };
        let moment = |power| -> f64 {
            count.chances().zip(0..400).map(|(chance, x)| chance * f64::from(x).powi(power)).sum()
        };
        for (power, expected) in [(0, 1.0), (1, 3.0), (2, 9.0 + 7.5)] {
            assert!((moment(power) - expected).abs() < 1e-9);
        }
    }

    #[test]
    fn two_heads_in_five_tosses() {
        assert!((binomial(2, 5, 0.5) - 10.0 / 32.0).abs() < 1e-12);
    }
}

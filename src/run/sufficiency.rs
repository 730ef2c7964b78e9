//! Whether a raw run has the strands that its outer code needs, and if not, how many more reads that takes.

use serde::Serialize;

use crate::pool::{Forecast, Yield};

/// The summed confidence misses the number of right strands by about 15% of the wrong ones, or of the right ones if those are fewer.
/// Seen in samples of the real pools.
const MISCALIBRATION: f64 = 0.15;
/// A run has enough if it does with this probability.
const ENOUGH: f64 = 0.95;
/// Depths are tried in steps of 2^(1/8), or 9%, up to 2⁸ times the run's.
const STEPS_A_DOUBLING: i32 = 8;
const MOST_DOUBLINGS: i32 = 8;
/// Under a mean of 3 reads a strand, a run hardly shows how many strands there are, or how right deeper ones would be.
const TELLING_DEPTH: f64 = 3.0;

/// Whether a raw run has enough right strands.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Sufficiency {
    /// The right strands that are needed.
    pub strands: u64,
    /// The probability that the run has them.
    pub probability: f64,
    /// What to do.
    pub advice: Advice,
    /// How many more reads give them with a probability of 95%, if any number is known to.
    pub more_reads: Option<u64>,
}

/// What to do about a run's depth.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Advice {
    /// It has the strands, with a probability of 95% or more.
    Enough,
    /// More reads will give them.
    SequenceMore,
    /// It lacks them, and is too shallow to tell whether more reads will give them.
    TooShallow,
    /// The forecast levels off below them.
    OutOfReach,
}

/// The probability that a run with this `expected` yield has the `needed` right strands, where it has `found` now.
fn probability(Yield { found: later, right }: Yield, found: f64, needed: u64) -> f64 {
    let wrong = (later - right).max(0.0);
    // Each strand is right or not, the confidences may be off, and strands yet unread come as a Poisson count.
    let variance = right * wrong / later.max(1.0)
        + (MISCALIBRATION * right.min(wrong)).powi(2)
        + (later - found).max(0.0);
    // A logistic curve with this slope is within 0.01 of the normal distribution's.
    1.0 / (1.0 + (-1.702 * (right + 0.5 - needed as f64) / variance.sqrt().max(1e-9)).exp())
}

impl Sufficiency {
    /// The verdict on a run with this `forecast` and number of `reads`, of which these right `strands` are needed.
    pub(super) fn of(forecast: &Forecast, reads: u64, strands: u64) -> Self {
        let found = forecast.at(1.0).found;
        let chance = |depth: f64| probability(forecast.at(depth), found, strands);
        let mut depths = (0..=STEPS_A_DOUBLING * MOST_DOUBLINGS)
            .map(|step| (f64::from(step) / f64::from(STEPS_A_DOUBLING)).exp2());
        let depth = depths.find(|&depth| chance(depth) >= ENOUGH);
        let advice = match depth {
            Some(1.0) => Advice::Enough,
            Some(_) => Advice::SequenceMore,
            None if forecast.mean_depth() < TELLING_DEPTH => Advice::TooShallow,
            None => Advice::OutOfReach,
        };
        let more_reads = depth.map(|depth| ((depth - 1.0) * reads as f64).ceil() as u64);
        Self { strands, probability: chance(1.0), advice, more_reads }
    }
}

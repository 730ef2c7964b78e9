//! Learning how far to trust the likelihood, with no ground truth but the strand length.
//!
//! Real reads share errors, so the product of their likelihoods overstates the evidence. That is
//! hard to see in a few reads, because an error that most of them share looks like the strand.
//! But the search does not use the known length until it has finished. How well it foretells that
//! length is a test with a known answer, and the dependence that passes it best is taken.

use crate::channel::likelihood_exponent;
use crate::decode::search::Paths;

/// The dependences tried, evenly spaced in their square roots.
const STEP: f64 = 0.15;
const TRIALS: usize = 5;
/// Higher ones win only where the search is biased in length, which the known length then mends.
const MOST: f64 = 0.25;
/// Independence is kept unless it loses by this many standard errors.
const SIGNIFICANCE: f64 = 1.0;

/// One cluster's error in foretelling the length, under each dependence.
pub(super) struct LengthForecast([f64; TRIALS]);

impl LengthForecast {
    pub fn of(paths: &Paths, reads: usize) -> Self {
        Self(std::array::from_fn(|trial| {
            paths.length_error(likelihood_exponent((trial as f64 * STEP).powi(2) as f32, reads))
        }))
    }
}

/// The dependence that `forecasts` favour, or `None` if there are too few to tell.
pub(super) fn dependence(forecasts: &[LengthForecast]) -> Option<f32> {
    if forecasts.len() < 50 {
        return None;
    }
    let errors: [f64; TRIALS] =
        std::array::from_fn(|trial| forecasts.iter().map(|forecast| forecast.0[trial]).sum());
    let best = (0..TRIALS).min_by(|&a, &b| errors[a].total_cmp(&errors[b]))?;
    let noise = forecasts
        .iter()
        .map(|forecast| (forecast.0[0] - forecast.0[best]).powi(2))
        .sum::<f64>()
        .sqrt();
    if errors[0] - errors[best] <= SIGNIFICANCE * noise {
        return Some(0.0);
    }
    // The bottom of the parabola through the best and its neighbours.
    let nudge = errors.get(best + 1).map_or(0.0, |above| {
        (errors[best - 1] - above) / (2.0 * (errors[best - 1] + above - 2.0 * errors[best]))
    });
    Some(((best as f64 + nudge) * STEP).powi(2).min(MOST) as f32)
}

//! Learning how far to trust the likelihood, with no ground truth but the strand length.
//!
//! Real reads share errors, so the product of their likelihoods overstates the evidence. That is
//! hard to see in a few reads, because an error that most of them share looks like the strand.
//! But the search does not use the known length until it has finished. How well it foretells that
//! length is a test with a known answer, and the dependence that passes it best is taken.

use crate::channel::likelihood_exponent;

/// The dependences tried, evenly spaced in their square roots.
const STEP: f64 = 0.15;
const TRIALS: usize = 5;
/// No lower one is taken unless it wins by a standard error, as easy clusters hardly tell them apart.
const USUAL: usize = 2;
/// Higher ones win only where the search is biased in length, which the known length then mends.
const MOST: f32 = 0.25;

/// One cluster's error in foretelling the length, under each dependence.
pub(in crate::decode) struct LengthForecast([f64; TRIALS]);

impl LengthForecast {
    /// For so many `reads`, from the `error` under each exponent on their likelihood.
    pub fn of(reads: usize, error: impl Fn(f64) -> f64) -> Self {
        Self(std::array::from_fn(|trial| {
            error(likelihood_exponent(trial_dependence(trial as f64), reads))
        }))
    }
}

/// The dependence that `forecasts` favour, or `None` if there are too few to tell.
pub(in crate::decode) fn dependence(forecasts: &[LengthForecast]) -> Option<f32> {
    if forecasts.len() < 50 {
        return None;
    }
    let errors: [f64; TRIALS] =
        std::array::from_fn(|trial| forecasts.iter().map(|forecast| forecast.0[trial]).sum());
    let best = (0..TRIALS).min_by(|&a, &b| errors[a].total_cmp(&errors[b]))?;
    let noise = forecasts
        .iter()
        .map(|forecast| (forecast.0[USUAL] - forecast.0[best]).powi(2))
        .sum::<f64>()
        .sqrt();
    if best < USUAL && errors[USUAL] - errors[best] <= noise {
        return Some(trial_dependence(USUAL as f64));
    } else if best == 0 {
        return Some(0.0);
    }
    // The bottom of the parabola through the best and its neighbours.
    let nudge = errors.get(best + 1).map_or(0.0, |above| {
        (errors[best - 1] - above) / (2.0 * (errors[best - 1] + above - 2.0 * errors[best]))
    });
    Some(trial_dependence(best as f64 + nudge).min(MOST))
}

fn trial_dependence(trial: f64) -> f32 {
    (trial * STEP).powi(2) as f32
}

//! Learning how far to trust the likelihood, with no ground truth but the strand length.
//!
//! Real reads share errors, so the product of their likelihoods overstates the evidence. That is
//! hard to see in a few reads, because an error that most of them share looks like the strand.
//! But the search does not use the known length until it has finished. How well it foretells that
//! length is a test with a known answer, and the dependence that passes it best is taken.

use crate::channel::likelihood_exponent;
use crate::decode::parameters::DECODE;
use crate::decode::search::Paths;

/// The dependences that are tried, evenly spaced in their square roots.
const TRIALS: usize = 5;

/// One cluster's error in foretelling the length, under each dependence.
pub(super) struct LengthForecast([f64; TRIALS]);

impl LengthForecast {
    /// From the `paths` of so many `reads`, if they allow for other lengths.
    pub fn of(paths: &Paths, reads: usize) -> Option<Self> {
        let mut errors = [0.0; TRIALS];
        for (trial, error) in errors.iter_mut().enumerate() {
            let exponent = likelihood_exponent(trial_dependence(trial as f64), reads);
            *error = paths.with_exponent(exponent).length_error()?;
        }
        Some(Self(errors))
    }
}

/// The dependence that `forecasts` favour, or `None` if there are too few to tell.
pub(super) fn dependence(forecasts: &[LengthForecast]) -> Option<f32> {
    if forecasts.len() < DECODE.least_forecasts {
        return None;
    }
    let errors: [f64; TRIALS] =
        std::array::from_fn(|trial| forecasts.iter().map(|forecast| forecast.0[trial]).sum());
    let best = (0..TRIALS).min_by(|&a, &b| errors[a].total_cmp(&errors[b]))?;
    if best == 0 {
        return Some(0.0);
    }
    // The bottom of the parabola through the best and its neighbours.
    let nudge = errors.get(best + 1).map_or(0.0, |above| {
        (errors[best - 1] - above) / (2.0 * (errors[best - 1] + above - 2.0 * errors[best]))
    });
    Some(trial_dependence(best as f64 + nudge).min(DECODE.most_dependence))
}

fn trial_dependence(trial: f64) -> f32 {
    (trial * DECODE.dependence_step).powi(2) as f32
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::decode::fixtures::*;

    fn forecasts(count: usize, best: f64) -> Vec<LengthForecast> {
        (0..count)
            .map(|_| LengthForecast(std::array::from_fn(|trial| (trial as f64 - best).powi(2))))
            .collect()
    }

    #[test]
    fn the_dependence_is_where_the_forecasts_err_least() {
        assert_eq!(dependence(&forecasts(100, 0.0)), Some(0.0));
        assert_near(
            dependence(&forecasts(100, 2.4)).unwrap().into(),
            trial_dependence(2.4).into(),
            1e-6,
        );
        assert_eq!(dependence(&forecasts(10, 2.4)), None);
    }
}

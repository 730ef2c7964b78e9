//! Learning how far to trust the likelihood, with no ground truth but the strand length.
//!
//! Real reads share errors, so the product of their likelihoods overstates the evidence. That is
//! hard to see in a few reads, because an error that most of them share looks like the strand.
//! But the search does not use the known length until it has finished. How well it foretells that
//! length is a test with a known answer, and the dependence that passes it best is taken.

use crate::decode::parameters::DECODE;
use crate::decode::search::Paths;
use crate::model::channel::likelihood_exponent;

/// The dependences that are tried, evenly spaced in their square roots.
const TRIALS: usize = 5;

/// One cluster's error in foretelling the length, under each dependence.
pub(super) struct LengthForecast([f64; TRIALS]);

impl LengthForecast {
    /// The forecast from the `paths` of a search of `reads` reads, if they allow for other lengths.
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
    let total = |trial: usize| forecasts.iter().map(|forecast| forecast.0[trial]).sum::<f64>();
    let best = (0..TRIALS).min_by(|&a, &b| total(a).total_cmp(&total(b)))?;
    // Easy clusters hardly tell them apart. A low one that does not win by a standard error is then averaged with
    // the others, each by how well it keeps up.
    let weights: [f64; TRIALS] = std::array::from_fn(|trial| {
        let variance: f64 =
            forecasts.iter().map(|forecast| (forecast.0[trial] - forecast.0[best]).powi(2)).sum();
        (-(total(trial) - total(best)).powi(2) / (2.0 * variance).max(f64::MIN_POSITIVE)).exp()
    });
    let trial = if best < TRIALS / 2 && weights[TRIALS / 2] >= (-0.5_f64).exp() {
        (0..TRIALS).map(|trial| trial as f64 * weights[trial]).sum::<f64>()
            / weights.iter().sum::<f64>()
    } else if (1..TRIALS - 1).contains(&best) {
        // The bottom of the parabola through the best and its neighbours.
        let [below, at_best, above] = [best - 1, best, best + 1].map(total);
        best as f64 + (below - above) / (2.0 * (below + above - 2.0 * at_best))
    } else {
        best as f64
    };
    Some(trial_dependence(trial).min(DECODE.most_dependence))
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
        for best in [2.0, 2.4, 2.5] {
            assert_near(
                dependence(&forecasts(100, best)).unwrap().into(),
                trial_dependence(best).into(),
                1e-6,
            );
        }
        assert_eq!(dependence(&forecasts(10, 2.4)), None);
    }
}

//! Projected gradient ascent on the sum over traces of ln F(p, trace).

use super::Traces;
use crate::error::{Result, require};
use crate::marginals::Marginals;
use crate::theory::words::{RelaxedBinomial, Scaled};

/// The step that the authors' experiments amount to, before dividing by the number of traces.
const STEP: f64 = 0.05;
const ITERATIONS: usize = 100;
/// The paper's stopping rule: the traces' summed F changes by less than this share.
const TOLERANCE: f64 = 1e-3;
/// How often a step that makes a trace impossible is halved before giving up.
const HALVINGS: usize = 30;

impl Traces {
    /// A likely sequence, by climbing the relaxed likelihood from the prior. O(t n^2) an iteration.
    /// `step` is 0.05 / t and `iterations` 100 unless given.
    pub fn gradient_ascent(&self, step: Option<f64>, iterations: Option<usize>) -> Result<String> {
        let step = step.unwrap_or(STEP / self.traces.len().max(1) as f64);
        require!(step > 0.0 && step.is_finite(), "the step must be a positive number, not {step}");
        self.check_possible()?;
        let mut point = self.prior();
        let mut relaxed = self.relax(&point)?.ok_or_else(|| self.unexplained())?;
        'climb: for _ in 0..iterations.unwrap_or(ITERATIONS) {
            let mut gradient = vec![0.0; point.as_slice().len()];
            for trace in &relaxed {
                gradient
                    .iter_mut()
                    .zip(trace.log_gradient())
                    .for_each(|(total, slope)| *total += slope.min(1e100));
            }
            for halvings in 0..HALVINGS {
                let next = moved(&point, &gradient, step / (1_u32 << halvings) as f64);
                let Some(next_relaxed) = self.relax(&next)? else { continue };
                let total = |relaxed: &[RelaxedBinomial]| {
                    relaxed.iter().map(RelaxedBinomial::value).sum::<Scaled>()
                };
                let change = total(&next_relaxed).over(total(&relaxed)) - 1.0;
                (point, relaxed) = (next, next_relaxed);
                if change.abs() >= TOLERANCE {
                    continue 'climb;
                }
                break;
            }
            break;
        }
        Ok(self.alphabet.decode(&point.modes()))
    }

    /// F at `point` for each trace, or `None` if one is impossible there.
    fn relax(&self, point: &Marginals) -> Result<Option<Vec<RelaxedBinomial>>> {
        let relaxed = self.relaxed(point)?;
        Ok(relaxed.iter().all(|relaxed| !relaxed.value().is_zero()).then_some(relaxed))
    }

    pub(super) fn relaxed(&self, point: &Marginals) -> Result<Vec<RelaxedBinomial>> {
        self.traces.iter().map(|trace| RelaxedBinomial::of(point, trace)).collect()
    }
}

/// `point` after a step up `gradient`, projected back onto the simplex. The factor of two makes it
/// the paper's step on P(1) for a binary alphabet.
fn moved(point: &Marginals, gradient: &[f64], step: f64) -> Marginals {
    let symbols = point.symbols();
    let mut values: Vec<f64> = point
        .as_slice()
        .iter()
        .zip(gradient)
        .map(|(p, slope)| p + (2.0 * step * slope).min(1e100))
        .collect();
    let mut sorted = Vec::new();
    for row in values.chunks_mut(symbols) {
        let largest = row.iter().copied().fold(f64::MIN, f64::max);
        row.iter_mut().for_each(|value| *value -= largest);
        // The projection lowers every value by the one amount that leaves a positive part of 1.
        row.clone_into(&mut sorted);
        sorted.sort_by(|a, b| b.total_cmp(a));
        let sums =
            sorted.iter().scan(0.0, |sum, value| Some(*sum + value).inspect(|&next| *sum = next));
        let cut = sums
            .zip(1..)
            .map(|(sum, count)| (sum - 1.0) / f64::from(count))
            .fold(f64::MIN, f64::max);
        row.iter_mut().for_each(|value| *value = (*value - cut).max(0.0));
    }
    Marginals::normalised(values, symbols)
}

//! The monotone map from the model's confidence to the one that a control bears out.
//!
//! A confidence p is taken as a hazard h = −ln p, the errors that an answer is expected to have. The map
//! is h ↦ h + w·hᵇ. With b = 1 the model has too few errors by a factor, and with b = 0 it lacks a kind of
//! error that strikes sure answers as often as doubtful ones.

use serde::{Deserialize, Serialize};

use crate::decode::parameters::DECODE;

/// The values of b that are tried.
const POWERS: [f64; 3] = [1.0, 0.5, 0.0];
/// The range of w. At its top, no confidence is left.
const WEIGHTS: [f64; 2] = [1e-4, 100.0];

fn hazard(confidence: f64) -> f64 {
    (-confidence.ln()).clamp(0.0, DECODE.most_hazard)
}

/// A test that right answers pass.
#[derive(Debug, Clone)]
pub(in crate::decode) struct Trial {
    /// The model's confidence in each answer that must be right, as that of a whole strand.
    pub confidences: Vec<f64>,
    /// Its confidence in another answer that must be right too, but is not on trial.
    pub given: f64,
    /// The share of those answers' errors that the test can see.
    pub reach: f64,
    /// The probability that a wrong answer passes all the same, where that is known to be more than 0.
    pub by_chance: f64,
    pub is_passed: bool,
}

impl Trial {
    /// A trial that sees every error of answers with these `confidences`.
    pub fn of(confidences: &[f64], is_passed: bool) -> Self {
        Self {
            confidences: confidences.to_vec(),
            given: 1.0,
            reach: 1.0,
            by_chance: 0.0,
            is_passed,
        }
    }

    /// Σ hᵇ over its answers, as far as the test sees them.
    fn exposure(&self, power: f64) -> f64 {
        let least = DECODE.least_hazard;
        self.reach
            * self
                .confidences
                .iter()
                .map(|&confidence| hazard(confidence).max(least).powf(power))
                .sum::<f64>()
    }

    /// The probability that its answers are right, by the model.
    pub fn foretold(&self) -> f64 {
        self.given * self.confidences.iter().product::<f64>().powf(self.reach)
    }
}

/// The default changes nothing.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Correction {
    weight: f64,
    power: f64,
}

/// The likeliest correction for some trials.
pub(in crate::decode) struct Fit {
    likeliest: Correction,
    /// Twice the log of its likelihood over the model's. Where the model holds, that is χ² of one degree or 0.
    pub deviance: f64,
}

impl Fit {
    pub fn of(trials: &[Trial]) -> Self {
        let fits = POWERS.map(|power| Self::with_power(trials, power));
        fits.into_iter()
            .reduce(|best, next| if next.deviance > best.deviance { next } else { best })
            .expect("powers")
    }

    fn with_power(trials: &[Trial], power: f64) -> Self {
        let terms = Vec::from_iter(trials.iter().map(|trial| {
            (trial.exposure(1.0) + hazard(trial.given), trial.exposure(power), trial)
        }));
        let log_likelihood = |weight: f64| -> f64 {
            let term = |&(base, added, trial): &(f64, f64, &Trial)| {
                let hazard = base + weight * added;
                let [right, wrong] = [(-hazard).exp(), -(-hazard).exp_m1()];
                let chance = if trial.is_passed {
                    right + wrong * trial.by_chance
                } else {
                    wrong * (1.0 - trial.by_chance)
                };
                chance.max(f64::MIN_POSITIVE).ln()
            };
            terms.iter().map(term).sum()
        };
        // The likelihood has one peak, so thirds of the range can be ruled out in turn.
        let [mut low, mut high] = WEIGHTS.map(f64::ln);
        while high - low > 0.01 {
            let [left, right] = [1.0, 2.0].map(|third| low + (high - low) * third / 3.0);
            if log_likelihood(left.exp()) < log_likelihood(right.exp()) {
                low = left;
            } else {
                high = right;
            }
        }
        let weight = low.exp();
        let deviance = 2.0 * (log_likelihood(weight) - log_likelihood(0.0)).max(0.0);
        Self { likeliest: Correction { weight, power }, deviance }
    }

    /// The likeliest one, shrunk toward the model as James and Stein do. It is none unless the trials
    /// differ from the model by more than chance, and grows from there with no jump.
    pub(super) fn correction(&self) -> Correction {
        let trust = (1.0 - DECODE.chance_deviance / self.deviance).max(0.0);
        Correction { weight: trust * self.likeliest.weight, ..self.likeliest }
    }
}

impl Correction {
    /// What it puts on the model's `confidence`.
    pub fn factor(self, confidence: f64) -> f64 {
        (-self.weight * hazard(confidence).powf(self.power)).exp()
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::decode::fixtures::assert_near;

    /// The correction from answers whose true probability is a function of their confidence.
    fn corrected(count: usize, reach: f64, truth: fn(f64) -> f64) -> Correction {
        let mut rng = Rng::with_seed(1);
        let trial = |_| {
            let confidence = 1.0 - rng.f64().powi(3);
            Trial { reach, ..Trial::of(&[confidence], rng.f64() < truth(confidence).powf(reach)) }
        };
        Fit::of(&Vec::from_iter((0..count).map(trial))).correction()
    }

    #[test]
    fn a_model_that_holds_or_is_too_modest_keeps_its_value() {
        for count in [0, 30, 300, 3000] {
            assert_eq!(corrected(count, 1.0, |confidence| confidence).factor(0.7), 1.0);
            assert_eq!(corrected(count, 1.0, f64::sqrt).factor(0.7), 1.0);
        }
    }

    #[test]
    fn each_kind_of_overconfidence_is_mended() {
        let truths: [fn(f64) -> f64; 3] = [|p| p * p * p, |p| 0.8 * p, |_| 0.0];
        for (truth, reach) in truths.into_iter().flat_map(|truth| [(truth, 1.0), (truth, 0.25)]) {
            let correction = corrected(5000, reach, truth);
            for confidence in [0.3, 0.9, 0.999] {
                assert_near(confidence * correction.factor(confidence), truth(confidence), 0.04);
            }
        }
    }

    #[test]
    fn one_sure_answer_that_fails_is_no_pattern() {
        let trial = |index| Trial::of(&[1.0], index > 0);
        assert_eq!(Fit::of(&Vec::from_iter((0..30).map(trial))).correction().factor(1.0), 1.0);
    }
}

//! What known answers in the run itself have shown of the model's confidence. `learn::controls` makes the trials.
//!
//! Each control gives a `correction`. A wrong answer may pass too, so a control can show that the model is too
//! sure, but not that it is too modest. A confidence is the lowest that any control leaves it.

mod correction;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::parameters::DECODE;
use correction::Correction;
pub(super) use correction::{Fit, Trial};

/// What one of a run's controls has shown.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Control {
    /// `length`, `one read`, `two reads`, `three reads`, `halves`, `primers`, `pieces`, `overlaps` or `code`.
    pub name: &'static str,
    /// How many strands were tried.
    pub trials: usize,
    /// How many of those the model expected to pass, at least.
    pub foretold: f64,
    /// How many passed.
    pub seen: usize,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum Kind {
    Length,
    /// Holds the number of reads that are decoded, from 1 to [`FEW_READS`].
    Subsample(usize),
    Halves,
    Primers,
    Pieces,
    Overlaps,
    Code,
}

/// Up to this depth, each has a control of its own.
pub(super) const FEW_READS: usize = 3;

impl Kind {
    /// The control that speaks for answers whose depth is `reads`.
    pub fn of_depth(reads: usize) -> Self {
        if reads <= FEW_READS { Self::Subsample(reads) } else { Self::Halves }
    }

    fn is_split(self) -> bool {
        matches!(self, Self::Subsample(_) | Self::Halves)
    }

    fn speaks_for(self, reads: usize) -> bool {
        match self {
            Self::Subsample(_) | Self::Halves => self == Self::of_depth(reads),
            Self::Primers => reads > 1,
            Self::Pieces | Self::Overlaps => true,
            // The first corrects the molecules' model, and the search for codewords weighs what fails the second.
            Self::Length | Self::Code => false,
        }
    }

    /// Its name, and what is true of the strands that pass it.
    fn words(self) -> [&'static str; 2] {
        match self {
            Self::Subsample(reads) => [
                ["one read", "two reads", "three reads"][reads - 1],
                "come out the same from a few of their reads as from the others",
            ],
            Self::Halves => ["halves", "come out the same from both halves of their reads"],
            Self::Length => [
                "length",
                "have no indel in most of their reads, beyond those that the sequencer explains",
            ],
            Self::Primers => ["primers", "have the right primers by their own reads"],
            Self::Pieces => ["pieces", "are no piece of a longer one"],
            Self::Overlaps => [
                "overlaps",
                "hold all of a shorter strand that overlaps them, as a whole one would",
            ],
            Self::Code => ["code", "pass the pool's code unaided"],
        }
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
struct Outcome {
    trials: usize,
    foretold: f64,
    seen: usize,
    correction: Correction,
}

impl Outcome {
    /// What its correction puts on a typical good answer.
    fn factor(&self) -> f64 {
        self.correction.factor(0.9)
    }

    #[cfg(feature = "pool")]
    fn is_misfit(&self) -> bool {
        self.factor() < 0.5
    }
}

/// All that a run's controls have shown. The default has none.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Controls(BTreeMap<Kind, Outcome>);

impl Controls {
    /// Records the trials of a `kind`, which are recorded after any of fewer reads.
    pub fn record(&mut self, kind: Kind, trials: &[Trial]) {
        let foretold = trials.iter().map(Trial::foretold).sum();
        self.record_counts(
            kind,
            trials.len(),
            foretold,
            trials.iter().filter(|trial| trial.is_passed).count(),
        );
        let shallower =
            self.0.range(..kind).rfind(|(other, _)| other.is_split() && kind.is_split());
        let shallower = shallower.map(|(_, outcome)| outcome.clone());
        // A few odd clusters say nothing of the rest.
        let Some(outcome) =
            self.0.get_mut(&kind).filter(|_| trials.len() >= DECODE.least_controlled)
        else {
            return;
        };
        outcome.correction = Fit::of(trials).correction();
        // A split that no cluster has passed vouches for nothing, so it takes on what fewer reads have shown.
        if let Some(shallower) =
            shallower.filter(|other| outcome.seen == 0 && other.factor() < outcome.factor())
        {
            outcome.correction = shallower.correction;
        }
    }

    /// Records a control that corrects nothing by itself.
    pub fn record_counts(&mut self, kind: Kind, trials: usize, foretold: f64, seen: usize) {
        if trials > 0 {
            self.0.insert(
                kind,
                Outcome { trials, foretold, seen, correction: Correction::default() },
            );
        }
    }

    /// The factor, at most 1, on the model's `confidence` in an answer whose depth is `reads`.
    pub fn factor(&self, confidence: f64, reads: usize) -> f64 {
        let speaking = self.0.iter().filter(|(kind, _)| kind.speaks_for(reads));
        speaking.map(|(_, outcome)| outcome.correction.factor(confidence)).fold(1.0, f64::min)
    }

    /// What was seen, if even the answers of the most reads lose over half of their confidence.
    #[cfg(feature = "pool")]
    pub fn warning(&self) -> Option<String> {
        let deepest = self.0.iter().rfind(|(kind, _)| kind.is_split());
        let is_general = |kind: &Kind| match kind.is_split() {
            true => deepest.is_some_and(|(_, deepest)| deepest.is_misfit()),
            false => kind.speaks_for(usize::MAX),
        };
        let misfits =
            self.0.iter().filter(|(kind, outcome)| is_general(kind) && outcome.is_misfit());
        let (kind, Outcome { trials, foretold, seen, .. }) =
            misfits.max_by(|a, b| a.1.foretold.total_cmp(&b.1.foretold))?;
        Some(format!(
            "the model does not fit this run, so the confidences are lowered: of {trials} strands that were tried, \
             {seen} {}, where it foretold {foretold:.0}",
            kind.words()[1]
        ))
    }

    pub fn listed(&self) -> Vec<Control> {
        let control = |(kind, &Outcome { trials, foretold, seen, .. }): (&Kind, &Outcome)| {
            Control { name: kind.words()[0], trials, foretold, seen }
        };
        self.0.iter().map(control).collect()
    }
}

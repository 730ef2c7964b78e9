//! Holding the model's confidence against known answers that the run itself contains.
//!
//! | control | a right answer | where |
//! |---|---|---|
//! | one read, two reads, three reads | of so few of a cluster's reads is that of its other half | `splits` |
//! | halves | of half of a cluster's reads is that of the other half | `splits` |
//! | primers | for a cluster's primers, decoded with no prior, is the file's primers | `primers` |
//! | pieces | is no piece of a longer one | `overlaps` |
//! | overlaps | holds all of any piece that overlaps it | `overlaps` |
//! | code | passes the pool's code unaided | `learn::code` |
//!
//! Each gives a `correction`. A wrong answer may pass too, so a control can show that the model is too
//! sure, but not that it is too modest. A confidence is the lowest that any control leaves it.

mod correction;
mod length;
mod overlaps;
mod primers;
mod splits;

use serde::{Deserialize, Serialize};

use super::cluster::{Cluster, Doubt};
use super::decoder::Decoder;
use super::parameters::DECODE;
use crate::batch;
use crate::error::Result;
use crate::library::KnownBases;
use crate::source::{Sighting, Source};
use correction::{Correction, Fit, Trial};

/// What one of a run's controls has shown.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Control {
    /// `one read`, `two reads`, `three reads`, `halves`, `length`, `primers`, `pieces`, `overlaps` or `code`.
    pub name: &'static str,
    /// How many strands were tried.
    pub trials: usize,
    /// How many of those the model expected to pass, at least.
    pub foretold: f64,
    /// How many passed.
    pub seen: usize,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
enum Kind {
    /// From so many reads, up to [`FEW_READS`].
    Subsample(usize),
    Halves,
    Length,
    Primers,
    Pieces,
    Overlaps,
    Code,
}

/// Up to this depth, each has a control of its own.
const FEW_READS: usize = 3;

impl Kind {
    /// The control that speaks for answers of so many `reads`.
    fn of_depth(reads: usize) -> Self {
        if reads <= FEW_READS { Self::Subsample(reads) } else { Self::Halves }
    }

    fn is_split(self) -> bool {
        matches!(self, Self::Subsample(_) | Self::Halves)
    }

    fn speaks_for(self, reads: usize) -> bool {
        match self {
            Self::Subsample(_) | Self::Halves => self == Self::of_depth(reads),
            Self::Length | Self::Primers => reads > 1,
            Self::Pieces | Self::Overlaps => true,
            // The search for codewords weighs the answers that fail it.
            Self::Code => false,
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
    kind: Kind,
    trials: usize,
    foretold: f64,
    seen: usize,
    correction: Correction,
}

/// All that a run's controls have shown. The default has none.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Controls(Vec<Outcome>);

impl Controls {
    fn record(&mut self, kind: Kind, trials: &[Trial]) {
        self.0.retain(|outcome| outcome.kind != kind);
        self.0.extend((!trials.is_empty()).then(|| Outcome {
            kind,
            trials: trials.len(),
            foretold: trials.iter().map(Trial::foretold).sum(),
            seen: trials.iter().filter(|trial| trial.is_passed).count(),
            correction: Fit::of(trials).correction(),
        }));
    }

    /// Records the trials that `try_one` makes of the first `items`. A run that fits its model is let off with
    /// few. More are taken, up to a bound, while some control may show a misfit.
    fn try_in_turn<T: Sync>(
        &mut self,
        items: &[T],
        first: usize,
        try_one: impl Fn(&T) -> Result<Vec<(Kind, Trial)>> + Sync,
    ) -> Result<()> {
        let (mut by_kind, mut done) = (Vec::<(Kind, Vec<Trial>)>::new(), 0);
        let most = items.len().min(DECODE.control_growth * first);
        while done < most {
            let end = first.max(2 * done).min(most);
            for (kind, trial) in
                batch::map(&items[done..end], |_, item| try_one(item))?.into_iter().flatten()
            {
                match by_kind.iter_mut().find(|(other, _)| *other == kind) {
                    Some((_, trials)) => trials.push(trial),
                    None => by_kind.push((kind, vec![trial])),
                }
            }
            done = end;
            if by_kind
                .iter()
                .all(|(_, trials)| Fit::of(trials).deviance < DECODE.suspicious_deviance)
            {
                break;
            }
        }
        by_kind.sort_by_key(
            |&(kind, _)| if let Kind::Subsample(reads) = kind { reads } else { usize::MAX },
        );
        by_kind.iter().for_each(|(kind, trials)| self.record(*kind, trials));
        Ok(())
    }

    /// A split that no cluster has passed vouches for nothing, so it takes on what fewer reads have shown.
    fn pass_down(&mut self) {
        let mut shown = Correction::default();
        for outcome in self.0.iter_mut().filter(|outcome| outcome.kind.is_split()) {
            if outcome.seen == 0 && shown.factor(0.9) < outcome.correction.factor(0.9) {
                outcome.correction = shown;
            }
            shown = outcome.correction;
        }
    }

    /// Records whether the unaided answers of `sightings` pass the codes of the `source`.
    pub fn try_code(&mut self, sightings: &[Sighting], source: &Source) {
        let trial = |Sighting { file, strand, confidence, .. }: &Sighting| {
            let code = source.code(*file).filter(|code| code.length() == strand.len())?;
            let is_passed = code.ways.iter().any(|way| way.parity.passes(strand));
            Some(Trial::of(&[confidence * (1.0 - code.breakers)], is_passed))
        };
        self.record(Kind::Code, &Vec::from_iter(sightings.iter().filter_map(trial)));
    }

    /// What they have against an answer from so many `reads`, in which the model has this `confidence`.
    pub fn doubt(&self, confidence: f64, reads: usize) -> Option<Doubt> {
        let speaking = self.0.iter().filter(|outcome| outcome.kind.speaks_for(reads));
        let factor =
            speaking.map(|outcome| outcome.correction.factor(confidence)).fold(1.0, f64::min);
        (factor < 1.0).then_some(Doubt::Controls(factor))
    }

    /// What was seen, if even the answers of the most reads lose over half of a confidence of 0.9.
    pub fn warning(&self) -> Option<String> {
        let is_misfit =
            |outcome: &&Outcome| outcome.kind != Kind::Code && outcome.correction.factor(0.9) < 0.5;
        let deepest = self.0.iter().rfind(|outcome| outcome.kind.is_split());
        let is_general = |outcome: &&Outcome| {
            !outcome.kind.is_split() || deepest.is_some_and(|deepest| is_misfit(&deepest))
        };
        let Outcome { kind, trials, foretold, seen, .. } = self
            .0
            .iter()
            .filter(is_misfit)
            .filter(is_general)
            .max_by(|a, b| a.foretold.total_cmp(&b.foretold))?;
        Some(format!(
            "the model does not fit this run, so the confidences are lowered: of {trials} strands that were tried, \
             {seen} {}, where it foretold {foretold:.0}",
            kind.words()[1]
        ))
    }
}

impl Decoder {
    /// What the run's own controls have shown, once it has [learned](Self::learn). The confidences of its
    /// results are corrected by them.
    pub fn controls(&self) -> Vec<Control> {
        let control = |&Outcome { kind, trials, foretold, seen, .. }: &Outcome| Control {
            name: kind.words()[0],
            trials,
            foretold,
            seen,
        };
        self.controls.0.iter().map(control).collect()
    }

    /// Works out the other controls from some `clusters`, which are a sample of so many `strands` and may have had `primers`.
    pub(super) fn try_controls(
        &mut self,
        clusters: &[Cluster],
        primers: Option<&KnownBases>,
        strands: usize,
    ) -> Result<()> {
        let mut controls = self.controls.clone();
        let payloads = Vec::from_iter(clusters.iter().filter(|cluster| !cluster.target.is_strict));
        if payloads.len() < DECODE.least_controlled {
            return Ok(());
        }
        splits::try_all(&mut controls, &payloads, self.setting())?;
        if let Some(primers) = primers {
            primers::try_all(&mut controls, primers, self, payloads[0].target.length)?;
        }
        if let Some(complements) =
            self.channel.alphabet().complements().filter(|_| self.length.is_none())
        {
            overlaps::try_all(&mut controls, &payloads, strands, complements)?;
        }
        self.controls = controls;
        Ok(())
    }
}

//! The errors of synthesis as against those of sequencing, and the molecules among a strand's reads.

use serde::{Deserialize, Serialize};

use super::count::ln_rising;
use super::spectrum::{MOST_THETA, Spectrum};
#[cfg(feature = "io")]
use crate::model::channel::Rates;
use crate::seq::edits::{Change, Edit};
use crate::seq::pileup::Pileup;

/// Molecules are told only if reads share errors this many times as often as chance has them do, in
/// at least 20 groups, and if sequencing is left with at most 0.02 errors a symbol. A noisier
/// sequencer has sites that look the same, which the channel's dependence allows for.
const BEYOND_CHANCE: f64 = 2.0;
const LEAST_GROUPS: usize = 20;
pub(super) const NOISIEST: f64 = 0.02;
/// With fewer faults in a molecule than this, reads may as well count as witnesses.
const FEWEST_FAULTS: f64 = 0.03;
/// Given that one read has a substitution or an indel: how many times the rate of its kind it is
/// that another has the same. One of three symbols is substituted; a homopolymer has several places.
const COINCIDENCE: [f64; 2] = [1.0 / 3.0, 1.5];
/// The error of a molecule that is read once looks like the sequencer's. With fewer reads of each than this, the
/// real pools give the sequencer up to three times its errors.
#[cfg(feature = "io")]
const READS_A_MOLECULE: f64 = 2.5;
/// No kind of error is rarer than this in a read.
const RAREST: f64 = 0.002;

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Synthesis {
    /// The substitutions and the indels that a molecule has, and those that a read adds.
    faults: [f64; 2],
    misreads: [f64; 2],
    /// Two reads of a strand are of one molecule once in θ + 1 times.
    theta: f64,
    length: f64,
    /// The reads of a strand, on average, that it was learned from.
    depth: f64,
}

/// The reads of one molecule, or of several without a fault.
struct Family {
    /// The read that is likeliest to be just the molecule.
    founder: usize,
    size: usize,
    /// If the founder has no copy, a second read that is as likely to be the molecule.
    rival: Option<usize>,
}

/// A strand's reads, by the molecules that they are of.
#[derive(Clone)]
pub(crate) struct Families {
    /// The reads to decode from, in order. One that is there several times counts for as many.
    pub witnesses: Vec<usize>,
    pub count: usize,
    /// If just one witness has the strand's length: the nats by which its family says more than a read.
    pub surplus: f64,

    /// About how many molecules were read. Those with no fault are one family.
    pub molecules: usize,
}

impl Synthesis {
    /// The model of synthesis, from the spectra of substitutions and indels in `groups` of strands of `length` with
    /// this mean `depth`, if they tell it from sequencing.
    pub(super) fn of(
        spectra: [Spectrum; 2],
        length: usize,
        (groups, depth): (usize, f64),
    ) -> Option<Self> {
        let sum = |weigh: fn(f64) -> f64| {
            spectra.map(|spectrum| {
                spectrum.weights().map(|(theta, errors)| errors * weigh(theta)).sum::<f64>()
            })
        };
        let (all, length) = (sum(|_| 1.0), length as f64);
        let faults = spectra.map(|spectrum| spectrum.faults());
        let [first, second] = sum(|theta| f64::from(theta <= MOST_THETA) / (theta + 1.0));
        let misreads = [0, 1].map(|kind| (all[kind] - faults[kind]).max(RAREST));
        let chance: f64 = (0..2).map(|kind| all[kind].powi(2) / length * COINCIDENCE[kind]).sum();
        let is_told = groups >= LEAST_GROUPS
            && faults[0] + faults[1] >= FEWEST_FAULTS
            && first + second > BEYOND_CHANCE * chance
            && (misreads[0] + misreads[1]) / length <= NOISIEST
            && (all[0] + all[1]) / length <= 2.0 * NOISIEST;
        let theta = (faults[0] + faults[1]) / (first + second) - 1.0;
        is_told.then_some(Self { faults, misreads, theta, length, depth })
    }

    /// The model of this `share` of a strand.
    pub(super) fn for_part(self, share: f64) -> Self {
        let [faults, misreads] =
            [self.faults, self.misreads].map(|errors| errors.map(|rate| share * rate));
        Self { faults, misreads, length: share * self.length, ..self }
    }

    /// How many equally amplified molecules of a strand would give these families.
    #[cfg(feature = "io")]
    pub fn molecules(&self) -> f64 {
        self.theta + 1.0
    }

    /// The parts of the reads' `rates` that are of synthesis and of sequencing, if the reads tell them apart.
    #[cfg(feature = "io")]
    pub fn divide(&self, rates: Rates) -> Option<[Rates; 2]> {
        let parts = [self.faults, self.misreads].map(|errors| {
            let share = |kind: usize| errors[kind] / (self.faults[kind] + self.misreads[kind]);
            Rates {
                substitution: rates.substitution * share(0),
                insertion: rates.insertion * share(1),
                deletion: rates.deletion * share(1),
            }
        });
        (self.depth >= READS_A_MOLECULE * self.molecules()).then_some(parts)
    }

    /// The θ of the molecules that have no fault.
    fn flawless(&self) -> f64 {
        self.theta * (-self.faults[0] - self.faults[1]).exp()
    }

    /// The log probability of just `edit`, where `errors` are the expected substitutions and indels.
    fn log_chance(&self, errors: [f64; 2], edit: &Edit) -> f64 {
        let kind = usize::from(!matches!(edit.change, Change::Substitute(_)));
        (errors[kind] / self.length * COINCIDENCE[kind]).ln()
    }

    /// Seats the reads as in a Chinese restaurant: each joins a family as a misread of its molecule,
    /// or is a new molecule. Identical reads lie together in `pileup`, and go together.
    fn seated(&self, pileup: &Pileup) -> Vec<Family> {
        let (mut haplotypes, mut founder) = (Vec::new(), 0);
        for alike in pileup.reads.chunk_by(|a, b| a.codes == b.codes) {
            haplotypes.push(Family { founder, size: alike.len(), rival: None });
            founder += alike.len();
        }
        haplotypes.sort_by_key(|haplotype| {
            (usize::MAX - haplotype.size, pileup.distance(haplotype.founder))
        });
        let either = [0, 1].map(|kind| self.faults[kind] + self.misreads[kind]);
        let mut families: Vec<Family> = Vec::new();
        for haplotype in haplotypes {
            let Some(script) = pileup.script(haplotype.founder) else {
                families.push(haplotype);
                continue;
            };
            let new = self.flawless().ln()
                + ln_rising(1.0, haplotype.size as u64 - 1)
                + script.iter().map(|edit| self.log_chance(either, edit)).sum::<f64>();
            let joining = |(index, family): (usize, &Family)| {
                let theirs = pileup.script(family.founder)?;
                let lacking = theirs.iter().filter(|edit| !script.contains(edit));
                let unlike = script.iter().filter(|edit| !theirs.contains(edit)).chain(lacking);
                let misread: f64 = unlike.map(|edit| self.log_chance(self.misreads, edit)).sum();
                Some((haplotype.size as f64 * ((family.size as f64).ln() + misread), index))
            };
            let best = families.iter().enumerate().filter_map(joining);
            match best.max_by(|a, b| a.0.total_cmp(&b.0)) {
                Some((odds, index)) if odds > new => {
                    let family = &mut families[index];
                    family.rival = (family.size == 1).then_some(haplotype.founder);
                    family.size += haplotype.size;
                }
                _ => families.push(haplotype),
            }
        }
        families
    }

    /// The families of `pileup`. One read of each is a witness, as often as its size is worth. A family that is not
    /// of the strand's `length` is surely faulty, unless it is worth enough to be `overruling`.
    pub fn families(&self, pileup: &Pileup, length: Option<usize>, overruling: usize) -> Families {
        let (families, flawless) = (self.seated(pileup), self.flawless());
        // In nats: what one read says against a typical error, and a molecule that is free of misreads.
        let against = |errors: f64| (self.length / errors).ln();
        let (faults, misreads) =
            (self.faults[0] + self.faults[1], self.misreads[0] + self.misreads[1]);
        let [read, molecule] = [faults + misreads, faults].map(against);
        let (mut reads, mut most, mut surpluses) = (Vec::new(), (0, 0), Vec::new());
        for &Family { founder, size, rival } in &families {
            // The flawless molecules look like one family, so a large one is likelier to be those.
            let more: f64 = (1..size).map(|seated| (flawless / seated as f64).ln_1p()).sum();
            let worth = ((molecule + more) / read).round() as usize;
            let fits = length.is_none_or(|length| pileup.reads[founder].len() == length);
            let worth = if fits || worth >= overruling { worth.min(size) } else { 1 };
            let is_understated = worth == 1 && size > 2;
            surpluses.extend(fits.then_some(if is_understated {
                molecule + more - read
            } else {
                0.0
            }));
            match rival.filter(|_| fits) {
                Some(rival) => reads.extend([founder, rival]),
                None => reads.extend(std::iter::repeat_n(founder, worth)),
            }
            most = most.max((usize::from(fits) * worth, usize::from(fits) * size));
        }
        reads.sort_unstable();
        let hidden: f64 = (1..most.1).map(|seated| flawless / (flawless + seated as f64)).sum();
        Families {
            witnesses: reads,
            count: families.len(),
            surplus: if let [only] = surpluses[..] { only } else { 0.0 },
            molecules: families.len() + hidden.round() as usize,
        }
    }
}

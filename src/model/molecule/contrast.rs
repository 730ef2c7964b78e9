//! The one test of two groups of reads: two strands, or a strand and a faulty copy of it?
//!
//! Each side is how many such groups a strand is expected to have beside it. As a copy, the smaller
//! group needs just its reads to share these errors, which the spectrum says. As a strand, it needs
//! the pool's strands to have neighbours that close and of that kind, and to have that many reads.

use serde::{Deserialize, Serialize};

use super::Molecules;
use super::count::{Count, binomial};
use super::difference::Difference;
use super::spectrum::DEEPEST;
use crate::seq::edits::Edit;

/// Distances are binned by their logarithms, so that a bin spans about a third.
const BINS: usize = 40;
const BINS_A_NAT: f64 = 3.5;
/// How often the cheap passes deal the reads of one strand into two groups.
const PARTED: f64 = 0.1;
/// Votes do not mend an error that has others on both sides, since reads align it in too many ways.
/// That is all of them at this noise: drafts from simulated reads with 21% errors keep a third.
const SCATTERING: f64 = 0.35;
/// The mean number of other errors in the burst of an error that reads share.
const BURST: f64 = 0.5;
/// The odds that a design is another with an end cut off, against any other difference.
const TRUNCATED_DESIGN: f64 = 1e-3;
/// The fewest strands from which the pool's own [`Neighbours`] count.
#[cfg(feature = "pool")]
const PRIOR_STRANDS: f64 = 20.0;
/// Outside an index, this few events are what a faulty molecule has. So of the groups that are this
/// close, only those that are evidently strands show a habit of the pool's.
const LIKE_A_FAULT: u32 = 3;

fn bin(distance: u32) -> usize {
    ((BINS_A_NAT * f64::from(distance + 1).ln()) as usize).min(BINS - 1)
}

/// How a strand is related to its nearest neighbour.
#[derive(Clone, Copy)]
pub(crate) struct Kinship {
    #[cfg_attr(not(feature = "pool"), expect(dead_code))]
    pub is_indexed: bool,
    bin: usize,
}

/// The share of a pool's strands that have a neighbour at each distance: anywhere, and in the index.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
#[serde(from = "Vec<f64>", into = "Vec<f64>")]
pub(crate) struct Neighbours([[f64; BINS]; 2]);

// serde takes no array of this size.
impl From<Neighbours> for Vec<f64> {
    fn from(neighbours: Neighbours) -> Self {
        neighbours.0.concat()
    }
}

impl From<Vec<f64>> for Neighbours {
    fn from(shares: Vec<f64>) -> Self {
        Self([0, BINS].map(|first| std::array::from_fn(|bin| shares[first + bin])))
    }
}

impl Neighbours {
    /// Where nothing is known. No more than about this share of the clusters is split in error.
    pub const UNKNOWN: Self = Self([[0.02; BINS], [0.1; BINS]]);
    /// The shares for a first pass, which is to miss nothing that the pool's own would split.
    #[cfg(feature = "pool")]
    pub fn generous(index: &super::IndexField) -> Self {
        Self([[0.1; BINS], [if index.is_counter() { 1.0 } else { 0.5 }; BINS]])
    }

    /// The shares in a pool with this number of `strands`, some of which have these `kinships` with these
    /// probabilities. Each says whether it would be a strand where nothing is known.
    #[cfg(feature = "pool")]
    pub fn counted(kinships: impl Iterator<Item = (Kinship, f64, bool)>, strands: f64) -> Self {
        let mut counts = Self::UNKNOWN.0.map(|shares| shares.map(|share| share * PRIOR_STRANDS));
        let mut evident = [0.0; BINS];
        for (kin, chance, is_evident) in kinships {
            counts[usize::from(kin.is_indexed)][kin.bin] += chance;
            evident[kin.bin] +=
                chance * f64::from(is_evident && !kin.is_indexed) / (strands + PRIOR_STRANDS);
        }
        let mut shares = counts.map(|counts| counts.map(|count| count / (strands + PRIOR_STRANDS)));
        for bin in 0..=bin(LIKE_A_FAULT) {
            shares[0][bin] = shares[0][bin].min(Self::UNKNOWN.0[0][bin].max(evident[bin]));
        }
        Self(shares)
    }

    /// The share that have one at just this `distance`.
    fn at(&self, is_indexed: bool, distance: u32) -> (Kinship, f64) {
        let (kinship, width) =
            (Kinship { is_indexed, bin: bin(distance) }, f64::from(distance + 1) / BINS_A_NAT);
        (kinship, self.0[usize::from(is_indexed)][kinship.bin] / width.max(1.0))
    }
}

/// All that the test needs to know of a group and a larger one.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Contrast {
    pub difference: Difference,
    /// The reads of both.
    pub total: u64,
    /// How many such groups a strand's faulty copies are expected to make.
    pub copies: f64,
    /// The errors of the two drafts.
    errors: Count,
    /// The probability that as many of the events as do fall in the index by chance.
    scatter: f64,
}

impl Molecules {
    /// The contrast of a group of `depth` reads, whose draft is what `script` makes of the `draft` of `others`.
    pub fn contrast(&self, draft: &[u8], script: &[Edit], depth: u64, others: u64) -> Contrast {
        self.weigh(Difference::of(draft, script, &self.index), depth, others)
    }

    fn draft_errors(&self, depth: u64) -> f64 {
        self.drafts[(depth as usize).clamp(1, DEEPEST) - 1]
    }

    pub(super) fn weigh(&self, difference: Difference, depth: u64, others: u64) -> Contrast {
        let (Difference { events, substitutions, slips, indexed, .. }, total) =
            (difference, depth + others);
        let unmended = self.draft_errors(1) * (self.noise / SCATTERING).powi(2).min(1.0);
        let [ours, theirs] = [depth, others].map(|depth| {
            let is_voted = f64::from(depth > 2);
            let mean = self.draft_errors(depth) + is_voted * unmended;
            Count { mean, excess: mean * (is_voted * BURST + mean / self.evenness) }
        });
        let linked = Count { mean: self.linked, excess: self.linked * (BURST + self.linked / 2.0) };
        // Two reads are a group only if they share more errors than the drafted one has of its own.
        let private = if depth == 2 {
            Count { mean: ours.mean / 2.0, excess: ours.excess / 4.0 }
        } else {
            ours
        };
        let further = theirs + if private.mean > linked.mean { private } else { linked };

        let mut copies = PARTED * 2.0 / total as f64 * (ours + theirs).chance(events);
        if slips > 0 {
            // A slip is no part of a burst, so its molecule has only the faults that any has.
            let faults = self.errors.faults();
            let further = if faults < linked.mean && depth > 2 {
                theirs + ours + Count { mean: faults, excess: faults * BURST }
            } else {
                further
            };
            copies += self.slips.shared(depth, total) * further.chance(events - slips);
        } else if events > 0 {
            // A molecule with several errors is in the spectrum once for each.
            let molecules = self.errors.shared(depth, total) / f64::from(events);
            copies += molecules * further.chance(events - 1);
        }
        if depth > 1 {
            // A neighbour differs in the same kinds as shared errors do, or in either kind alike.
            let kinds = [
                (self.substituted, substitutions),
                (1.0 - self.substituted, events.saturating_sub(substitutions)),
            ];
            let alike: f64 =
                kinds.iter().map(|&(share, count)| -f64::from(count) * (2.0 * share).ln()).sum();
            copies *= 2.0 / (1.0 + alike.exp());
        }
        let scatter = if indexed > 0 { binomial(indexed, events, self.index.share) } else { 1.0 };
        // The draft of a strand may have slipped too.
        let slipped = [depth, others]
            .map(|depth| self.slipped_drafts[(depth as usize).clamp(1, DEEPEST) - 1]);
        let slipped = Count { mean: f64::from(slips > 0) * (slipped[0] + slipped[1]), excess: 0.0 };
        Contrast {
            difference,
            total,
            copies,
            errors: ours + theirs + slipped,
            scatter: scatter.max(1e-30),
        }
    }
}

impl Contrast {
    /// Each way for it to be a strand, with how many such neighbours a strand is expected to have.
    pub fn kinships(&self, neighbours: &Neighbours) -> impl Iterator<Item = (Kinship, f64)> {
        let Difference { events, indexed, is_truncation, .. } = self.difference;
        let anywhere = (1..=events).rev().zip(self.errors.chances());
        let anywhere = anywhere.map(move |(distance, chance)| {
            let is_only_cut = is_truncation && distance <= LIKE_A_FAULT;
            (
                neighbours.at(false, distance),
                if is_only_cut { TRUNCATED_DESIGN * chance } else { chance },
            )
        });
        let in_index = (indexed > 0 && !is_truncation).then(|| {
            (neighbours.at(true, indexed), self.errors.chance(events - indexed) / self.scatter)
        });
        anywhere.chain(in_index).map(|((kinship, share), chance)| (kinship, share * chance))
    }

    /// The probability that the drafts have exactly `errors` errors between them.
    #[cfg(feature = "pool")]
    pub fn chance_of(&self, errors: usize) -> f64 {
        self.errors.chance(errors as u32)
    }

    /// The odds that it is a strand, if any number of reads up to the other's is as likely.
    pub fn odds(&self, neighbours: &Neighbours) -> f64 {
        let strands: f64 = self.kinships(neighbours).map(|(_, strands)| strands).sum();
        strands * 2.0 / self.total as f64 / self.copies.max(1e-200)
    }
}

//! How often an error is in most of a strand's reads, or in all.
//!
//! Reads alone cannot tell an error of five in six from one of the sixth, and no variant shows an error of
//! all. So a spectrum only extrapolates to those, and may be far off. But an indel that wins the vote takes the
//! draft off the designed length. The drafts' lengths are therefore a control of the indels' spectrum, and
//! what they show of the molecules holds for their substitutions too. `length_control` does that fit.

use std::cmp::Ordering;

use serde::{Deserialize, Serialize};

use super::draft::{Draft, Site, diversity};
use super::spectrum::Spectrum;
use super::synthesis::NOISIEST;
use crate::seq::pileup::Pileup;

/// The shape of the gamma distribution of the strands' abundances. The real pools have 0.6 to 1.8, of which
/// uneven amplification causes some.
const COVERAGE_SHAPE: f64 = 2.0;
/// The substitutions that reads share for each indel, until a run shows its own: if they are clean, and if noisy. The real
/// pools have 0.4 to 1.9, and a pore's own errors 0.1.
const SUBSTITUTED: [f64; 2] = [0.7, 0.3];
/// This share of a molecule's indels are insertions, until a run shows its own. The real pools have 0.1 to 0.2.
pub(super) const LENGTHENING: f64 = 0.15;
/// This share of the errors of all the reads does not go by their diversity, since PCR makes some families as diverse as
/// several molecules. Judged.
const UNTILTED: f64 = 0.25;
/// Of the molecules that short indels take off the length, this share is off by two. The real pools have 0.25.
const OFF_BY_TWO: f64 = 0.25;
/// The most odds of a minority by its votes alone. In the real pools it is right less often than that at any count.
const SUREST_MINORITY: f64 = 0.9;
pub(super) const BANDS: usize = 4;
pub(super) const CLASSES: usize = 2 * BANDS;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum ErrorKind {
    Substitution,
    Indel,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Outvoting {
    /// By [`ErrorKind`].
    pub(super) spectra: [Spectrum; 2],
    /// The reads of a strand, on average, that those were learned from.
    pub(super) depth: f64,
    /// The errors a symbol of a read.
    pub(super) noise: f64,
    /// The most votes that the sequencer's errors alone often give an edit.
    pub(super) chance_votes: u64,
    /// By [`Self::class`] of the dissenting reads: the factor on the spectra's odds that the majority is wrong.
    pub(super) excess: [f64; CLASSES],
    /// A strand has this multiple of the indels that the spectrum puts in all its reads, and `unseen` more.
    pub(super) unanimous_excess: f64,
    pub(super) unseen: f64,
    /// The indels that most of a strand's reads have, where noise hides the dissent of the rest.
    pub(super) hidden: f64,
    /// By [`Self::band`]: the share of insertions among the indels of that band.
    pub(super) inserted: [f64; BANDS],
    /// The share of insertions among the indels of all the reads.
    pub(super) lengthening: f64,
    /// The substitutions that a molecule has for each indel.
    pub(super) substituted: f64,
    /// Reads of one molecule differ less than others. The odds of an error of all are multiplied by
    /// `tilt` for each variant, and divided by `mean_tilt`.
    pub(super) tilt: f64,
    pub(super) mean_tilt: f64,
}

impl Outvoting {
    /// As the `spectra` of groups of this mean `depth` have it, whose reads have this `noise` a symbol.
    pub(super) fn untested(spectra: [Spectrum; 2], depth: f64, noise: f64) -> Self {
        let is_noisy = noise > NOISIEST;
        Self {
            spectra,
            depth,
            noise,
            hidden: 0.0,
            chance_votes: if is_noisy { 2 } else { 0 },
            excess: [1.0; CLASSES],
            unanimous_excess: 1.0,
            unseen: 0.0,
            inserted: [0.5; BANDS],
            lengthening: LENGTHENING,
            substituted: SUBSTITUTED[usize::from(is_noisy)],
            tilt: 1.0,
            mean_tilt: 1.0,
        }
    }

    /// The model of this `share` of a strand.
    pub(super) fn for_part(self, share: f64) -> Self {
        let spectra = self.spectra.map(|spectrum| spectrum.scaled(share));
        Self {
            spectra,
            unseen: share * self.unseen,
            hidden: share * self.hidden,
            tilt: 1.0,
            mean_tilt: 1.0,
            ..self
        }
    }

    /// The tenth of the `voters` that `votes` falls in. A sequencer's indels are in the first, and go both
    /// ways. A molecule's are in the last, and are mostly deletions.
    pub(super) fn band(&self, votes: u64, voters: u64) -> usize {
        if votes <= self.chance_votes { 0 } else { ((10 * votes / voters) as usize).min(BANDS - 1) }
    }

    /// The band of a `site`. Those in homopolymers have bands of their own, since they say nothing of substitutions.
    pub(super) fn class(&self, site: Site, voters: u64) -> usize {
        self.band(site.votes, voters) + BANDS * usize::from(site.is_in_homopolymer)
    }

    /// The errors of a `kind` that are in exactly `carriers` of `total` reads, by the spectrum.
    pub(super) fn extrapolated(&self, kind: ErrorKind, carriers: u64, total: u64) -> f64 {
        // A strand with few reads has few molecules: this is the posterior mean of its abundance.
        let share = ((total as f64 + COVERAGE_SHAPE) / (self.depth + COVERAGE_SHAPE)).min(1.0);
        self.spectra[kind as usize].carried_in(share, carriers, total)
    }

    /// The odds that the symbol which `votes` of `total` reads show is the strand's, and not that of the others.
    pub(super) fn substitution_odds(&self, votes: u64, total: u64) -> f64 {
        match (2 * votes).cmp(&total) {
            Ordering::Equal => 1.0,
            Ordering::Greater => self.substitution_odds(total - votes, total).recip(),
            Ordering::Less => {
                let outvoting = self.excess[self.band(votes, total)]
                    * self.extrapolated(ErrorKind::Indel, total - votes, total);
                (self.substituted * outvoting
                    / self.extrapolated(ErrorKind::Substitution, votes, total))
                .min(SUREST_MINORITY)
            }
        }
    }

    /// The odds for the indel of a `site`.
    pub(super) fn site_odds(&self, site: Site, voters: u64) -> f64 {
        let share = |is_insertion: bool, band: usize| {
            if is_insertion { self.inserted[band] } else { 1.0 - self.inserted[band] }
        };
        let errors = |carriers, is_insertion, band| {
            self.extrapolated(ErrorKind::Indel, carriers, voters) * share(is_insertion, band)
        };
        self.excess[self.class(site, voters)]
            * errors(voters - site.votes, !site.is_insertion, BANDS - 1)
            / errors(site.votes, site.is_insertion, self.band(site.votes, voters))
                .max(f64::MIN_POSITIVE)
    }

    /// For each indel that some reads of `draft` show and that would give it the length: its [`Self::class`], and the
    /// odds that it is the strand's, on the scale of the draft's `lengths`.
    pub fn mends(&self, draft: &Draft) -> impl Iterator<Item = (usize, f64)> {
        let alike = draft.sites.chunk_by(PartialEq::eq).filter(|_| draft.is_near());
        alike.filter(|alike| alike[0].is_insertion == (draft.lacking > 0)).flat_map(|alike| {
            let mend = (
                self.class(alike[0], draft.voters),
                draft.own_length() * self.site_odds(alike[0], draft.voters),
            );
            std::iter::repeat_n(mend, alike.len())
        })
    }

    /// Whether the sequencer alone often makes the sites of a `class`, which the channel then weighs.
    pub fn is_sequencers(&self, class: usize) -> bool {
        self.chance_votes > 0 && class.is_multiple_of(BANDS)
    }

    /// The odds that a strand of no known length has an indel in most of the reads of `pileup`, or in all.
    pub fn indel_odds(&self, pileup: &Pileup) -> f64 {
        let Draft { mut sites, overruled, voters, .. } = Draft::of(pileup, pileup.draft.len());
        // An indel that half of the reads or more show is at least as doubtful as that of the largest minority.
        sites.extend(overruled.iter().map(|&site| Site { votes: (voters - 1) / 2, ..site }));
        // The channel has weighed the sequencer's own sites.
        let shared = sites.into_iter().filter(|site| site.votes > self.chance_votes.max(1));
        let none = shared
            .map(|site| 1.0 + self.site_odds(site, voters).min(SUREST_MINORITY))
            .product::<f64>();
        none * (1.0 + self.unanimous(ErrorKind::Indel, pileup)) - 1.0
    }

    /// The probability that the reads of `draft` have their lengths, if they all share a short indel.
    pub fn lengths_given_fault(&self, draft: &Draft) -> f64 {
        let shares = [1.0 - self.lengthening, self.lengthening]
            .map(|way| [way * (1.0 - OFF_BY_TWO), way * OFF_BY_TWO]);
        shares
            .as_flattened()
            .iter()
            .zip(draft.lengths.1)
            .map(|(share, chance)| share * chance)
            .sum()
    }

    /// The mean number of indels that are in every read of a strand whose depth is `reads`.
    pub(super) fn unanimous_indels(&self, reads: u64) -> f64 {
        self.unanimous_excess * self.extrapolated(ErrorKind::Indel, reads, reads) + self.unseen
    }

    /// In proportion to how much likelier this `diversity` is at a depth of `reads`, if all are of one molecule.
    pub(super) fn tilted(&self, diversity: [f64; 2], reads: u64) -> f64 {
        // Watterson's estimate of their variants.
        let variants = (diversity[0] + diversity[1])
            * (1..reads).map(|others| 1.0 / others as f64).sum::<f64>();
        self.tilt.powf(variants)
    }

    /// The odds that all the reads of `pileup` share an error of a `kind`. Two indels that cancel count as a
    /// substitution, since the length shows neither.
    pub fn unanimous(&self, kind: ErrorKind, pileup: &Pileup) -> f64 {
        let voters = pileup.voters().max(1);
        let indels = self.unanimous_indels(voters);
        let errors = match kind {
            ErrorKind::Indel => indels,
            ErrorKind::Substitution => {
                indels * (self.substituted + indels * self.lengthening * (1.0 - self.lengthening))
            }
        };
        // The length control has counted hidden indels with their sites.
        let hidden = f64::from(kind == ErrorKind::Substitution)
            * self.hidden
            * (self.substituted + self.lengthening);
        let tilted = if self.tilt < 1.0 {
            self.tilted(diversity(pileup), voters) / self.mean_tilt
        } else {
            1.0
        };
        errors.exp_m1() * (UNTILTED + (1.0 - UNTILTED) * tilted) + hidden
    }
}

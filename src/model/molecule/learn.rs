//! What is expected of a pool's molecules, and what its groups of reads then show.

use super::difference::Difference;
use super::outvoting::Outvoting;
use super::shortfall::{Shortfall, is_agreed};
use super::slippage::repeat_window;
use super::spectrum::{SCALES, Spectrum, Tally};
use super::synthesis::Synthesis;
use super::variant::variants;
use super::{IndexField, Molecules};
use crate::error::Result;
use crate::exec::batch;
use crate::median::median;
use crate::seq::edits::{Aligner, Edit};
use crate::seq::pileup::Pileup;
use crate::seq::trace::Read;

/// The groups that are sampled, and the reads of each. They tell the rates to about a tenth.
pub(crate) const SAMPLED_GROUPS: usize = 250;
pub(crate) const SAMPLED_READS: usize = 40;

/// Reads that share more events than this are likelier a neighbour than a molecule.
const MOST_SHARED: u32 = 6;
/// The weight, in errors, of the expected noise against the errors that are seen.
const PRIOR_ERRORS: f64 = 3.0;
/// The weight, in errors, of the expected linkage and evenness.
const PRIOR_SHARED: f64 = 10.0;

/// From this noise on, reads are taken to be a pore's. By θ from 1, these shares of a pore's errors
/// are at sites that it misreads again and again. The last is the mean number of other errors beside each. The figures
/// are rounded from those that are learned on the CNR reads.
const PORE_NOISE: f64 = 0.045;
const PORE_SITES: [f64; 4] = [0.006, 0.02, 0.07, 0.2];
const PORE_LINKED: f64 = 0.3;
/// The share of those that are substitutions, and the errors that a read has in long homopolymers.
const PORE_SUBSTITUTED: f64 = 0.2;
const PORE_SLIPS: f64 = 0.008;
/// Of any pool: a molecule in twenty is faulty, one in a hundred has slipped, and each is a family
/// of about this θ, as a power of two.
const FAULTY: (f64, usize) = (0.05, 4);
const SLIPPED: (f64, usize) = (0.01, 3);
const LINKED: f64 = 0.3;
/// The evenness that is expected, and the least and most that are believed. Real reads have 2 to 10.
const EVENNESS: (f64, [f64; 2]) = (5.0, [1.5, 30.0]);

impl Molecules {
    /// What is expected of strands of `length`, whose reads have this `noise` a symbol.
    fn expected(noise: f64, length: usize) -> Self {
        let (errors, poreness) = (noise * length as f64, (noise / PORE_NOISE).min(1.0).powi(4));
        let (mut spectrum, mut slips) = (Spectrum::default(), Spectrum::default());
        spectrum
            .0
            .iter_mut()
            .zip(PORE_SITES)
            .for_each(|(errors_at, share)| *errors_at = errors * poreness * share);
        let rest = errors - spectrum.0.iter().sum::<f64>();
        // Independent errors coincide too: indels in a homopolymer most, and substitutions least.
        for rarity in [2.0, 8.0] {
            spectrum.0[((rarity / noise).log2().round() as usize).min(SCALES - 1)] += rest / 2.0;
        }
        spectrum.0[FAULTY.1] += FAULTY.0;
        (slips.0[0], slips.0[SLIPPED.1]) = (PORE_SLIPS * poreness, SLIPPED.0);
        Self {
            errors: spectrum,
            drafts: spectrum.drafts(),
            slips,
            slipped_drafts: slips.drafts(),
            substituted: 0.5 + (PORE_SUBSTITUTED - 0.5) * poreness,
            linked: LINKED + PORE_LINKED * poreness,
            evenness: EVENNESS.0,
            noise,
            index: IndexField::default(),
            synthesis: None,
            shortfall: None,
            lengths: Vec::new(),
            outvoting: Outvoting::untested([spectrum.scaled(0.5); 2], 0.0, noise),
            are_few: false,
            is_tested: false,
        }
    }

    /// A guess for one `pileup` by itself, where this `noise` was expected.
    pub fn guessed(pileup: &Pileup, noise: f64) -> Self {
        let (depth, length) = (pileup.voters(), pileup.draft.len());
        // Slips align in many ways, each of which looks like a rare error.
        let repeat = repeat_window(&pileup.draft).unwrap_or(0..0);
        let plain =
            pileup.votes.iter().filter(|vote| !repeat.contains(&(vote.0.position as usize)));
        let rare = plain.map(|vote| vote.1).filter(|&votes| votes <= 1 + depth / 5);
        let seen = (rare.sum::<u64>() as f64 + PRIOR_ERRORS)
            / (depth as f64 * length.saturating_sub(repeat.len()) as f64
                + PRIOR_ERRORS / noise.max(1e-4));
        Self::expected(seen.min(pileup.noise(noise)), length)
    }

    /// Learns the model from `groups` of reads, most of them of one strand each, which may run either way if the pool
    /// `flips`. Strands have about this `length`, and reads this `noise` unless they show another. Only the index is
    /// also learned from `crowds`, which are further samples of the largest groups. One that is `known` stands, since
    /// groups that were split by it no longer show it.
    pub fn learned(
        groups: &[Vec<Read>],
        (crowds, known): (&[Vec<Read>], Option<&IndexField>),
        length: usize,
        noise: f64,
        flips: bool,
    ) -> Result<Self> {
        let groups = Vec::from_iter(groups.iter().filter(|reads| reads.len() > 1).chain(crowds));
        let mut pileups = batch::map(&groups, |index, _| {
            Ok(Pileup::polished(groups[index].iter().collect(), None, &mut Aligner::default()))
        })?;
        let known = known.filter(|index| !index.is_empty()).cloned();
        let index = known.unwrap_or_else(|| IndexField::of(&pileups, length, flips));
        pileups.truncate(groups.len() - crowds.len());
        let mut groups = batch::map(&pileups, |_, pileup| Ok(Group::of(pileup, &index)))?;
        groups.retain(|group| group.depth > 1);

        let sum = |value: &dyn Fn(&Group) -> f64| groups.iter().map(value).sum::<f64>();
        let noise = (sum(&|group| group.minority) + PRIOR_ERRORS)
            / (sum(&|group| group.depth as f64) * length as f64 + PRIOR_ERRORS / noise.max(1e-4));
        let expected = Self::expected(noise, length);
        let fitted = |prior: Spectrum, kind: usize| {
            let tally =
                |group: &Group| Tally { depth: group.depth, errors: group.errors[kind].clone() };
            prior.fitted(&Vec::from_iter(groups.iter().map(tally)))
        };
        let [substitutions, indels] = [0, 1].map(|kind| fitted(expected.errors.scaled(0.5), kind));
        let slips = fitted(expected.slips, 2);
        let linked = (sum(&|group| group.linked) + PRIOR_SHARED * expected.linked)
            / (sum(&|group| group.shared) + PRIOR_SHARED);
        let evenness = (sum(&|group| group.squared_mean) + PRIOR_SHARED)
            / (sum(&|group| group.excess).max(0.0) + PRIOR_SHARED / EVENNESS.0);
        let depth = sum(&|group| group.depth as f64) / groups.len().max(1) as f64;
        let synthesis = Synthesis::of([substitutions, indels], length, (groups.len(), depth));
        let shortfall = Shortfall::of(pileups.iter().filter(|group| is_agreed(group)));
        Ok(Self {
            outvoting: Outvoting::untested([substitutions, indels], depth, noise),
            are_few: synthesis.is_some() || shortfall.is_some(),
            is_tested: false,
            shortfall,
            lengths: pileups
                .iter()
                .filter(|group| group.voters() > 2)
                .map(|group| group.draft.len())
                .collect(),
            errors: substitutions + indels,
            drafts: (substitutions + indels).drafts(),
            substituted: substitutions.draft_errors(3) / (substitutions + indels).draft_errors(3),
            slips,
            slipped_drafts: slips.drafts(),
            linked,
            evenness: evenness.clamp(EVENNESS.1[0], EVENNESS.1[1]),
            noise,
            index,
            synthesis,
        })
    }
}

/// Which reads of `pileup` are further beyond the median than noise puts any.
pub(super) fn outliers(pileup: &Pileup) -> Vec<bool> {
    let reads = 0..pileup.reads.len();
    let usual = median(reads.clone().map(|read| pileup.distance(read))).unwrap_or(0);
    let furthest = 2 * usual + MOST_SHARED as usize;
    reads.map(|read| pileup.script(read).is_none_or(|script| script.len() > furthest)).collect()
}

/// What one group of reads shows.
#[derive(Default)]
struct Group {
    depth: u64,
    /// As a [`Tally`] has them: the substitutions, the indels and the slips.
    errors: [Vec<f64>; 3],
    /// The events of all its reads, counted for the fewer of the two sides of each.
    minority: f64,
    /// The events that more reads share than chance would give, and the others that came with each.
    shared: f64,
    linked: f64,
    /// Over its reads: the square of their mean number of events, and their variance beyond Poisson's.
    squared_mean: f64,
    excess: f64,
}

impl Group {
    fn of(all: &Pileup, index: &IndexField) -> Self {
        let outliers = outliers(all);
        let pileup = all.subset(|read| !outliers[read]);
        let depth = pileup.depth();
        let errors = std::array::from_fn(|_| vec![0.0; depth as usize / 2]);
        let mut group = Self { depth, errors, ..Self::default() };
        let difference = |script: &[Edit], test: &dyn Fn(&Edit) -> bool| {
            let kept = script.iter().filter(|edit| !index.has(edit.position) && test(edit));
            Difference::of(&pileup.draft, &Vec::from_iter(kept.copied()), index)
        };
        for variant in variants(&pileup, 2) {
            let difference = difference(&variant.script, &|_| true);
            if difference.events <= MOST_SHARED {
                group.count(difference, variant.depth);
            }
        }
        let is_private = |edit: &Edit| pileup.votes_for(*edit) == 1;
        let (mut sum, mut squares) = (0.0, 0.0);
        for (_, script) in pileup.aligned() {
            group.count(difference(script, &is_private), 1);
            let events = f64::from(difference(script, &|_| true).events);
            (sum, squares) = (sum + events, squares + events * (events - 1.0));
        }
        if depth > 2 {
            group.squared_mean = (sum * sum - squares - sum) / (depth - 1) as f64;
            group.excess = squares - group.squared_mean;
        }
        group
    }

    fn count(
        &mut self,
        Difference { events, substitutions, slips, .. }: Difference,
        carriers: u64,
    ) {
        let fewer = carriers.min(self.depth.saturating_sub(carriers));
        let Some(row) = (fewer as usize).checked_sub(1) else { return };
        let kinds = [substitutions, events.saturating_sub(substitutions + slips), slips];
        self.errors
            .iter_mut()
            .zip(kinds)
            .for_each(|(errors, count)| errors[row] += f64::from(count));
        let events = f64::from(events);
        self.minority += events * fewer as f64;
        if fewer >= 3.max(self.depth / 6) {
            self.shared += events;
            self.linked += events * (events - 1.0);
        }
    }
}

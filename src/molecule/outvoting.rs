//! How often an error is in most of a strand's reads.
//!
//! Reads alone cannot tell an error of five in six from one of the sixth, so a spectrum only
//! extrapolates to those, and from shallow groups it may be far off. But an indel that wins the vote
//! takes the draft off the designed length. So the drafts' lengths test the spectrum of the indels,
//! and what they show of the molecules holds for their substitutions too.

use super::spectrum::{SHALLOW, Spectrum};
use crate::edits::Edit;
use crate::pileup::Pileup;

/// The spectrum counts for so many outvoted drafts, against those that are seen.
const PRIOR_DRAFTS: f64 = 2.0;
/// Beyond so many times those that it foretells, and so many more, they are no chance.
const BEYOND_CHANCE: (f64, f64) = (3.0, 5.0);

pub(super) struct Outvoting {
    /// The drafts that an indel has taken off the length, and those that the spectrum foretells.
    seen: f64,
    foretold: f64,
    is_shallow: bool,
}

impl Outvoting {
    /// In `groups` whose `indels` have this spectrum. Their strands have the `designed` length, or else
    /// that of most drafts.
    pub fn of(groups: &[Pileup], designed: Option<usize>, indels: &Spectrum) -> Self {
        let mut lengths = Vec::from_iter(groups.iter().map(|group| group.draft.len()));
        lengths.sort_unstable();
        let commonest = lengths.chunk_by(PartialEq::eq).max_by_key(|alike| alike.len());
        let designed = designed.or(commonest.map(|alike| alike[0])).unwrap_or(0);
        let off_by = |sizes: [usize; 2]| {
            let is_off = |group: &&Pileup| {
                sizes.contains(&group.draft.len().abs_diff(designed)) && !is_tied(group, designed)
            };
            groups.iter().filter(is_off).count()
        };
        let mut depths = Vec::from_iter(groups.iter().map(Pileup::voters));
        depths.sort_unstable();
        let outvoted = |alike: &[u64]| alike.len() as f64 * -(-indels.outvoting(alike[0])).exp_m1();
        Self {
            // Errors seldom take a draft further off, so those show how far the designs vary. That may be
            // to one side only.
            seen: off_by([1, 2]).saturating_sub(2 * off_by([3, 4])) as f64,
            foretold: depths.chunk_by(PartialEq::eq).map(outvoted).sum(),
            is_shallow: depths.iter().sum::<u64>() < SHALLOW.0 * groups.len() as u64,
        }
    }

    /// How many times as common outvoting errors are as the spectrum has them. Deep groups show their
    /// spectrum well, and it can only miss the errors of all their reads.
    pub fn excess(&self) -> f64 {
        let ratio = (self.seen + PRIOR_DRAFTS) / (self.foretold + PRIOR_DRAFTS);
        if self.is_shallow { ratio } else { ratio.max(1.0) }
    }

    /// Whether reads share more than the spectrum could show.
    pub fn is_unexplained(&self) -> bool {
        self.seen >= BEYOND_CHANCE.0 * self.foretold + BEYOND_CHANCE.1
    }
}

/// Whether half of the reads of `group` would take its draft toward the `designed` length.
fn is_tied(group: &Pileup, designed: usize) -> bool {
    let lacking = designed as isize - group.draft.len() as isize;
    let is_tie = |&(edit, votes): &(Edit, u64)| {
        edit.change.growth() == lacking.signum() && 2 * votes >= group.voters()
    };
    group.votes.iter().any(is_tie)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::edits::Aligner;
    use crate::trace::Read;

    /// Of groups of five reads that agree, with drafts of these `lengths`.
    fn seen(lengths: impl Iterator<Item = usize>) -> f64 {
        let reads = Vec::from_iter(lengths.map(|length| Read::new(vec![0; length])));
        let group = |read| Pileup::polished(vec![read; 5], None, &mut Aligner::default());
        Outvoting::of(&Vec::from_iter(reads.iter().map(group)), None, &Spectrum::default()).seen
    }

    #[test]
    fn drafts_just_off_the_commonest_length_are_outvoted() {
        assert_eq!(
            seen([vec![60; 90], vec![59; 7], vec![58; 2], vec![30]].concat().into_iter()),
            9.0
        );
    }

    #[test]
    fn designs_of_many_lengths_are_not() {
        assert_eq!(seen((50..60).cycle().take(200)), 0.0);
        assert_eq!(seen((50..60).cycle().take(200).chain([55])), 0.0);
    }
}

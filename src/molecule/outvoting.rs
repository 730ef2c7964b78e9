//! How often an error is in most of a strand's reads.
//!
//! Reads alone cannot tell an error of five in six from one of the sixth, so a spectrum only
//! extrapolates to those, and from shallow groups it may be far off. But an indel that wins the vote
//! takes the draft off the designed length. So the drafts' lengths test the spectrum of the indels,
//! and what they show of the molecules holds for their substitutions too.

use super::spectrum::Spectrum;
use crate::edits::Edit;
use crate::pileup::Pileup;

/// The spectrum counts for so many outvoted drafts, against those that are seen.
const PRIOR_DRAFTS: f64 = 2.0;
/// Beyond so many times those that it foretells, and so many more, they are no chance.
const BEYOND_CHANCE: (f64, f64) = (3.0, 5.0);
/// A draft that is further off is of fragments, or of another designed length.
const FURTHEST: isize = 2;

pub(super) struct Outvoting {
    /// The drafts that an indel has taken off the length, and those that the spectrum foretells.
    seen: f64,
    foretold: f64,
}

impl Outvoting {
    /// In `groups` of strands of a `designed` length, whose `indels` have this spectrum.
    pub fn of(groups: &[Pileup], designed: usize, indels: &Spectrum) -> Self {
        let mut depths = Vec::from_iter(groups.iter().map(Pileup::voters));
        depths.sort_unstable();
        let outvoted = |alike: &[u64]| alike.len() as f64 * -(-indels.outvoting(alike[0])).exp_m1();
        Self {
            seen: groups.iter().filter(|group| is_outvoted(group, designed)).count() as f64,
            foretold: depths.chunk_by(PartialEq::eq).map(outvoted).sum(),
        }
    }

    /// How many times as common outvoting errors are as the spectrum has them.
    pub fn excess(&self) -> f64 {
        (self.seen + PRIOR_DRAFTS) / (self.foretold + PRIOR_DRAFTS)
    }

    /// Whether reads share more than the spectrum could show.
    pub fn is_unexplained(&self) -> bool {
        self.seen >= BEYOND_CHANCE.0 * self.foretold + BEYOND_CHANCE.1
    }
}

/// Whether most reads of `group` share an indel, which takes their draft off the `designed` length.
fn is_outvoted(group: &Pileup, designed: usize) -> bool {
    let lacking = designed as isize - group.draft.len() as isize;
    let is_tie = |&(edit, votes): &(Edit, u64)| {
        edit.change.growth() == lacking.signum() && 2 * votes >= group.voters()
    };
    (1..=FURTHEST).contains(&lacking.abs()) && !group.votes.iter().any(is_tie)
}

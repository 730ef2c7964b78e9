//! A pool whose strands have so few molecules that all the reads of one may lack a symbol.
//!
//! No variant shows such an error. But the lengths that reads agree on then fall off from the
//! designed one as a Poisson count of deletions does, with a sharp corner there.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Molecules;
use crate::seq::pileup::Pileup;

/// A draft's length is agreed on if it has 8 reads, and at most 1 in 4 has any one indel.
const LEAST_READS: u64 = 8;
const DISSENT: u64 = 4;
/// The fewest such drafts, and the least share of them with another length. Pores give 3%.
const LEAST_DRAFTS: usize = 40;
const LEAST_SHARE: f64 = 0.15;
/// The fewest drafts that show a corner where no length has a clear majority.
const FEWEST_DRAFTS: usize = 15;
/// The corner must be this many times as sharp as any other.
const LEAD: f64 = 2.5;

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Shortfall {
    /// The designed one.
    pub length: usize,
}

/// Whether the reads of `group` agree on its length, as those of one molecule would.
pub(super) fn is_agreed(group: &Pileup) -> bool {
    let (depth, mut indels) =
        (group.voters(), group.votes.iter().filter(|vote| vote.0.change.growth() != 0));
    indels.all(|vote| DISSENT * vote.1 <= depth)
}

impl Molecules {
    /// The length that the drafts show, if they clearly contradict the `given` one.
    pub fn length_against(&self, given: usize) -> Option<usize> {
        /// Even the drafts of reads with 20% errors have the right length a quarter as often as any.
        const LEAD: usize = 6;
        let count = |length: usize| self.lengths.iter().filter(|&&other| other == length).count();
        let commonest = self.lengths.iter().copied().max_by_key(|&length| count(length))?;
        match self.shortfall {
            Some(Shortfall { length, .. }) => Some(length).filter(|&length| length != given),
            None => (count(commonest) >= LEAD * (count(given) + 1)
                && 2 * count(commonest) > self.lengths.len())
            .then_some(commonest),
        }
    }
}

impl Shortfall {
    /// Among those of `groups` that are deep enough.
    pub(super) fn of<'a>(groups: impl Iterator<Item = &'a Pileup<'a>>) -> Option<Self> {
        let deep = groups.filter(|group| group.voters() >= LEAST_READS);
        Self::corner(deep.map(|group| group.draft.len()), LEAST_DRAFTS, LEAST_SHARE)
    }

    /// Among drafts of these `lengths`, of which too many have others for the commonest to be taken as it is.
    pub fn of_dissent(lengths: impl Iterator<Item = usize>) -> Option<Self> {
        Self::corner(lengths, FEWEST_DRAFTS, 0.0)
    }

    /// Among drafts of these `lengths`, if they number `least` or more, and the share `least_off` are off the designed one.
    fn corner(lengths: impl Iterator<Item = usize>, least: usize, least_off: f64) -> Option<Self> {
        let mut counts = BTreeMap::<usize, f64>::new();
        lengths
            .filter(|&length| length > 2)
            .for_each(|length| *counts.entry(length).or_default() += 1.0);
        let (total, count) = (counts.values().sum::<f64>(), |at| *counts.get(&at).unwrap_or(&0.0));
        let corner =
            |at: usize| (count(at).powi(2) / (count(at - 1) + 1.0) / (count(at + 1) + 1.0), at);
        let common = counts.keys().copied().filter(|&length| 10.0 * count(length) >= total);
        let mut corners = Vec::from_iter(common.map(corner));
        corners.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (sharpness, length) = corners.pop()?;
        let [whole, one, two] = [0, 1, 2].map(|lost| count(length - lost));
        // Two designed lengths that differ by one have nothing beyond them.
        let falls_off =
            3.0 * one >= total - whole && 3.0 * (two + 0.5) >= one * one / (2.0 * whole);
        let is_clear = sharpness > LEAD * corners.pop().map_or(1.0, |next| next.0);
        (total >= least as f64 && whole <= (1.0 - least_off) * total && falls_off && is_clear)
            .then_some(Self { length })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn length(counts: &[usize]) -> Option<usize> {
        let lengths = counts.iter().zip(100..).flat_map(|(&count, length)| vec![length; count]);
        Shortfall::corner(lengths, LEAST_DRAFTS, LEAST_SHARE).map(|found| found.length)
    }

    #[test]
    fn the_corner_is_the_length_though_most_molecules_are_short_of_it() {
        assert_eq!(length(&[9, 25, 50, 67, 45, 3]), Some(104));
    }

    #[test]
    fn designed_lengths_are_no_shortfall() {
        for counts in [&[60, 140][..], &[50; 4], &[6, 6, 6, 200], &[60, 0, 0, 0, 140]] {
            assert_eq!(length(counts), None);
        }
    }
}

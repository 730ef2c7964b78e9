//! A group of reads, held against the designed length.

use super::learn::outliers;
use crate::seq::edits::Edit;
use crate::seq::pileup::Pileup;

/// Most indels are no longer. A longer deletion makes a molecule easier to copy, and so is no guide to the others.
const SHORT_INDEL: usize = 2;
/// What the other lengths of [`Draft::lengths`] lack.
const LOST: [isize; 4] = [1, 2, -1, -2];
/// From this length on, a pore misreads a homopolymer again and again.
const HOMOPOLYMER: usize = 3;

/// An indel that some of a group's reads show against its draft.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Site {
    pub votes: u64,
    pub is_insertion: bool,
    pub is_in_homopolymer: bool,
}

pub(crate) struct Draft {
    pub(super) voters: u64,
    /// The symbols that it lacks, which may be negative.
    pub(super) lacking: isize,
    /// The short indels that a minority shows, in order of their votes.
    pub(super) sites: Vec<Site>,
    /// The indels that half of the reads or more show.
    pub(super) overruled: Vec<Site>,
    /// The votes for each substitution that a minority shows.
    pub(super) substitutions: Vec<u64>,
    /// Whether some read is nearer to the designed length than to its own.
    pub(super) has_dissent: bool,
    /// The substitutions and the indels between two of its reads, on average.
    pub(super) diversity: [f64; 2],
    /// By the channel, whose errors are independent: the probability of the designed length, and that of one
    /// symbol fewer, two fewer, one more and two more.
    pub lengths: (f64, [f64; 4]),
}

impl Draft {
    /// The draft of `pileup`. Until it is given other `lengths`, the channel is taken to be sure of the draft's.
    pub fn of(pileup: &Pileup, length: usize) -> Self {
        // A stray read has many edits, which are no separate sites.
        let outliers = outliers(pileup);
        let kept = outliers.contains(&true).then(|| pileup.subset(|read| !outliers[read]));
        let pileup = kept.as_ref().unwrap_or(pileup);
        let (voters, lacking) = (pileup.voters(), length as isize - pileup.draft.len() as isize);
        let short = indels(pileup).filter(|&(_, size)| size <= SHORT_INDEL).map(|(site, _)| site);
        let (mut sites, overruled): (Vec<_>, _) = short.partition(|site| 2 * site.votes < voters);
        sites.sort_unstable();
        let substitutions = pileup
            .votes
            .iter()
            .filter(|&&(edit, votes)| edit.change.growth() == 0 && 2 * votes < voters);
        let substitutions = substitutions.map(|&(_, votes)| votes).collect();
        let has_dissent = pileup
            .aligned()
            .any(|(read, _)| read.len().abs_diff(length) < read.len().abs_diff(pileup.draft.len()));
        let lengths = (f64::from(lacking == 0), LOST.map(|lost| f64::from(lacking == lost)));
        Self {
            voters,
            lacking,
            sites,
            overruled,
            substitutions,
            has_dissent,
            diversity: diversity(pileup),
            lengths,
        }
    }

    /// Whether several reads have voted for it.
    pub fn has_several(&self) -> bool {
        self.voters > 1
    }

    /// The probability of its own length, by the channel, if it is near the designed one.
    pub(super) fn own_length(&self) -> f64 {
        LOST.iter()
            .position(|&lost| lost == self.lacking)
            .map_or(0.0, |index| self.lengths.1[index])
    }

    /// Whether a short indel may have taken it off the length.
    pub fn is_near(&self) -> bool {
        (1..=SHORT_INDEL).contains(&self.lacking.unsigned_abs())
    }
}

/// Each indel of `pileup`, with its size. Adjacent ones that the same number of reads show are one.
fn indels(pileup: &Pileup) -> impl Iterator<Item = (Site, usize)> {
    [-1, 1].into_iter().flat_map(|growth| {
        let votes = Vec::from_iter(
            pileup.votes.iter().copied().filter(|(edit, _)| edit.change.growth() == growth),
        );
        let are_one =
            |a: &(Edit, u64), b: &(Edit, u64)| a.1 == b.1 && b.0.position - a.0.position <= 1;
        let site = |run: &[(Edit, u64)]| {
            let is_in_homopolymer = run[0].0.places(&pileup.draft).len() >= HOMOPOLYMER;
            (Site { votes: run[0].1, is_insertion: growth > 0, is_in_homopolymer }, run.len())
        };
        Vec::from_iter(votes.chunk_by(are_one).map(site))
    })
}

/// The substitutions and the indels between two reads of `pileup`, on average.
pub(super) fn diversity(pileup: &Pileup) -> [f64; 2] {
    let voters = pileup.voters();
    let differing = |votes: u64| {
        (2 * votes * voters.saturating_sub(votes)) as f64
            / (voters * voters.saturating_sub(1)).max(1) as f64
    };
    let substitutions = pileup.votes.iter().filter(|(edit, _)| edit.change.growth() == 0);
    [
        substitutions.map(|&(_, votes)| differing(votes)).sum(),
        indels(pileup).map(|(site, _)| differing(site.votes)).sum(),
    ]
}

//! One cluster, from its reads to a verdict.
//!
//! | step | where |
//! |---|---|
//! | What length is looked for, and do the reads overrule it? | `length` |
//! | Are they of one strand? | `mixture` |
//! | Which of them are separate molecules? | `witness` |
//! | What is their strand? | `verdict`, then `substitutions` where molecules are few |
//! | May most of its reads share an error? | `shared` |
//! | Which subpool is it of? | `tagged` |
//! | Is it a codeword? | `coded` |
//! | Which symbols does no read show? | `unshown` |
//! | How sure is that, and what is its status? | `confidence` |
//! | What does learning take from them? | `sample` |

mod coded;
mod confidence;
mod length;
mod mixture;
mod sample;
mod shared;
mod substitutions;
mod tagged;
mod unshown;
mod verdict;
mod witness;

pub(super) use confidence::judge;
pub(crate) use confidence::{Doubt, Support};
pub(super) use length::{is_far, is_within_reach};
pub(super) use sample::Posterior;
pub(super) use verdict::Verdict;

use super::controls::Controls;
use super::effort::Effort;
use super::parameters::DECODE;
use super::search::{Problem, SingleReads, Target};
use crate::error::Result;
use crate::layout::{Guide, KmerCounts, Library};
use crate::model::channel::Channel;
use crate::model::molecule::{Molecules, Synthesis};
use crate::model::source::{Code, Source, Tag};
use crate::seq::edits::Aligner;
use crate::seq::pileup::Pileup;
use crate::seq::trace::Read;

/// All that is assumed of a cluster beyond its reads.
#[derive(Clone, Copy)]
pub(super) struct Setting<'a> {
    pub channel: &'a Channel,
    pub source: &'a Source,
    /// The source's, for the cluster's file.
    pub code: Option<&'a Code>,
    /// The file's, until the cluster is decoded under one of its parts.
    pub tag: Option<&'a Tag>,
    pub effort: Effort,
    /// How many strands are to be listed, if any.
    pub listed: Option<usize>,
    /// If they were learned from the pool.
    pub molecules: Option<&'a Molecules>,
    pub single_reads: Option<&'a SingleReads>,
    pub controls: &'a Controls,
    /// If the length was only inferred: the share of the pool's strands that have another.
    pub other_lengths: Option<f64>,
}

impl Setting<'_> {
    fn synthesis(&self) -> Option<&Synthesis> {
        self.molecules?.synthesis.as_ref()
    }
}

/// A cluster's reads, best first, in an order that does not depend on the one given.
#[derive(Clone)]
pub(super) struct Cluster {
    reads: Vec<Read>,
    pub target: Target,
    /// If `reads` are only the witnesses among these.
    sequenced: Option<witness::Sequenced>,
}

impl Cluster {
    /// The cluster of a strand of a `known` length or any, or `None` if `reads` hold no symbols. The `library`
    /// orients them by the `guide`.
    pub fn new(
        mut reads: Vec<Read>,
        known: Option<usize>,
        channel: &Channel,
        library: &Library,
        guide: Guide,
    ) -> Result<Option<Self>> {
        let Some(target) = length::target(&mut reads, known, channel)? else { return Ok(None) };
        let mut keyed = Vec::from_iter(reads.into_iter().map(|read| (read.fingerprint(), read)));
        keyed.sort_unstable();
        // A read that has come twice is as good a draft as ranking would find, and so few are all weighed.
        let depth: u64 = keyed.iter().map(|(_, read)| u64::from(read.copies)).sum();
        if matches!(guide, Guide::Given)
            && depth <= DECODE.most_reads[Effort::Fast] as u64
            && let Some(twins) = most_repeated(&keyed)
        {
            keyed[..twins.end].rotate_left(twins.start);
            let reads =
                even_sample(keyed.into_iter().map(|(_, read)| read).collect(), DECODE.most_ranked);
            return Ok(Some(Self { reads, target, sequenced: None }));
        }
        let mut reads =
            even_sample(keyed.into_iter().map(|(_, read)| read).collect(), DECODE.most_ranked);
        if let Some(counts) = library.orient(&mut reads, target.length, guide, !target.is_strict) {
            rank(&counts, &mut reads, target.length);
        }
        Ok(Some(Self { reads, target, sequenced: None }))
    }

    pub fn reads(&self) -> &[Read] {
        &self.reads
    }

    fn problem<'a>(
        &self,
        Setting { channel, source, effort, listed, single_reads, .. }: Setting<'a>,
    ) -> Problem<'a> {
        Problem { channel, source, target: self.target, effort, listed, faults: None, single_reads }
    }

    /// Its reads on the draft that most of them vote for.
    fn pileup(&self) -> Pileup<'_> {
        Pileup::polished(
            self.reads.iter().collect(),
            self.target.known_length(),
            &mut Aligner::default(),
        )
    }

    /// The cluster of its reads with these `indices`.
    pub fn of_reads(&self, indices: &[usize]) -> Self {
        let is_kept = |(index, _): &(usize, &Read)| indices.contains(index);
        self.with_reads(
            self.reads.iter().enumerate().filter(is_kept).map(|(_, read)| read.clone()).collect(),
        )
    }

    /// The cluster of some other `reads` of its strand.
    fn with_reads(&self, reads: Vec<Read>) -> Self {
        Self { reads, target: self.target, sequenced: None }
    }
}

/// Where the commonest of some `reads`, sorted by their fingerprints, stands, if it has come twice.
fn most_repeated(reads: &[(u64, Read)]) -> Option<std::ops::Range<usize>> {
    let (mut end, mut best) = (0, (1, None));
    for alike in reads.chunk_by(|a, b| a.0 == b.0) {
        let copies: u32 = alike.iter().map(|(_, read)| read.copies).sum();
        end += alike.len();
        best = if copies > best.0 { (copies, Some(end - alike.len()..end)) } else { best };
    }
    best.1
}

/// Sorts the `reads` of these `counts` so that those which agree best with the rest come first.
fn rank(counts: &KmerCounts, reads: &mut [Read], length: usize) {
    let pooled = reads.len();
    reads.sort_by_cached_key(|read| {
        let size = read.len().max(length) + read.len().abs_diff(length);
        // The bits of floats that are not negative order as they do.
        std::cmp::Reverse((counts.shared(read, pooled).max(0.0) / size as f32).to_bits())
    });
}

/// `reads` with each copy by itself, or an even sample of the `most` that are wanted.
pub(crate) fn even_sample<T: Clone + AsMut<Read>>(mut reads: Vec<T>, most: usize) -> Vec<T> {
    let total: u64 = reads.iter_mut().map(|read| u64::from(read.as_mut().copies)).sum();
    if total == reads.len() as u64 && reads.len() <= most {
        return reads;
    }
    let (count, mut passed) = (total.min(most as u64), 0);
    let mut sample = Vec::new();
    for mut read in reads {
        passed += u64::from(std::mem::replace(&mut read.as_mut().copies, 1));
        sample.resize(((2 * passed * count + total) / (2 * total)) as usize, read);
    }
    sample
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::decode::fixtures::*;

    #[test]
    fn an_even_sample_keeps_each_reads_share() {
        let mut counted = reads(&["A", "C", "G"]);
        counted.iter_mut().zip([600, 300, 100]).for_each(|(read, copies)| read.copies = copies);
        let sample =
            String::from_iter(even_sample(counted, 10).iter().map(|read| text(&read.codes)));
        assert_eq!(sample, "AAAAAACCCG");
    }

    #[test]
    fn a_foreign_read_ranks_last() {
        let (strand, foreign, channel) =
            (random_strand(60, 0), random_strand(60, 1), channel(0.01));
        let given =
            reads(&[vec![foreign.clone()], channel.transmit(&strand, 12, 0).unwrap()].concat());
        let library = Library::new(channel.alphabet());
        let cluster =
            Cluster::new(given, Some(60), &channel, &library, Guide::Majority).unwrap().unwrap();
        let last = &cluster.reads()[12];
        assert!(
            [last.clone(), last.reverse_complemented([3, 2, 1, 0])]
                .iter()
                .any(|read| text(&read.codes) == foreign)
        );
    }
}

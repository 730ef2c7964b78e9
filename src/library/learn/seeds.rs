//! The k-mers that many reads of several strands share near their ends. A primer is grown from one.

use std::collections::HashMap;
use std::ops::Range;

use super::super::dna::kmers;
use super::sample::Sample;

/// Half of all nanopore reads have any one of a primer's k-mers, and chance gives about one read.
pub(super) const K: usize = 10;
/// Seeds lie within so many bases of an insert's end, or as far past it as a short-read adapter is
/// long, since that may be the primer.
const INSIDE: usize = 160;
const OUTSIDE: usize = 36;
/// One read in so many must have a seed. A file of 3% of some nanopore reads gives one in 60.
const RAREST: u32 = 200;
const LEAST_READS: u32 = 4;
/// Only the commonest are ranked.
const MOST_RANKED: usize = 1024;
/// Walks take about so many reads, and of each strand at least so many.
const MOST_HOLDERS: usize = 512;
const EACH_STRAND: usize = 6;

pub(super) struct Seeds<'a> {
    sample: &'a Sample,
    /// By half: where its k-mers start in its text, and those.
    kmers: Vec<(usize, Vec<u32>)>,
    /// By k-mer. All are zero between uses.
    counts: Vec<u16>,
    /// The reads that a seed needs.
    pub least: u32,
}

impl<'a> Seeds<'a> {
    pub fn new(sample: &'a Sample) -> Self {
        let of_half = |half: usize| {
            let zone = zone(sample, half);
            (zone.start, kmers(&sample.text(half)[zone], K).collect())
        };
        Self {
            sample,
            kmers: (0..2 * sample.reads.len()).map(of_half).collect(),
            counts: vec![0; 1 << (2 * K)],
            least: (sample.total() / RAREST).max(LEAST_READS),
        }
    }

    /// The seeds that `halves` of two strands or more have, most reads and strands first.
    pub fn ranked(&mut self, halves: &[usize]) -> Vec<u32> {
        let (least, mut common) = (self.least as u16, Vec::new());
        for &half in halves {
            let copies = self.sample.copies([half / 2]) as u16;
            for &kmer in &self.kmers[half].1 {
                let count = &mut self.counts[kmer as usize];
                if *count < least && *count + copies >= least && !is_repeat(kmer) {
                    common.push(kmer);
                }
                *count = count.saturating_add(copies);
            }
        }
        common.sort_by_key(|&kmer| (u16::MAX - self.counts[kmer as usize], kmer));
        common.truncate(MOST_RANKED);
        let reads: Vec<u16> = common.iter().map(|&kmer| self.counts[kmer as usize]).collect();
        self.counts.fill(0);
        if common.is_empty() {
            return common;
        }

        // A strand counts by the share of its reads that have the seed, so that errors count little.
        let mut depths = HashMap::<usize, f32>::new();
        halves
            .iter()
            .for_each(|&half| *depths.entry(self.sample.strand_end(half)).or_default() += 1.0);
        common.iter().zip(1..).for_each(|(&kmer, number)| self.counts[kmer as usize] = number);
        // By seed, from 1: its strands' weight, one of them, and whether it has another.
        let mut strands = vec![(0.0, None, false); common.len() + 1];
        for &half in halves {
            let strand = self.sample.strand_end(half);
            let weight = 1.0 / depths[&strand];
            for &kmer in &self.kmers[half].1 {
                if let number @ 1.. = usize::from(self.counts[kmer as usize]) {
                    let (sum, first, has_more) = &mut strands[number];
                    *sum += weight;
                    *has_more |= *first.get_or_insert(strand) != strand;
                }
            }
        }
        common.iter().for_each(|&kmer| self.counts[kmer as usize] = 0);
        let scored =
            common.into_iter().zip(reads).zip(&strands[1..]).filter(|(_, strands)| strands.2);
        let mut scored: Vec<_> =
            scored.map(|((kmer, reads), strands)| (f32::from(reads) * strands.0, kmer)).collect();
        scored.sort_by(|a, b| b.0.total_cmp(&a.0));
        scored.into_iter().map(|(_, kmer)| kmer).collect()
    }

    /// The seed that most of `halves` have in the first `bases` of their inserts.
    pub fn outermost(&self, halves: &[usize], bases: usize) -> Option<u32> {
        let near = |&half: &usize| {
            let (start, kmers) = &self.kmers[half];
            kmers.iter().skip(self.sample.insert(half).start - start).take(bases).copied()
        };
        let mut all: Vec<u32> =
            halves.iter().flat_map(near).filter(|&kmer| !is_repeat(kmer)).collect();
        all.sort_unstable();
        all.chunk_by(PartialEq::eq).max_by_key(|same| same.len()).map(|same| same[0])
    }

    /// How many of `halves` have `seed`.
    pub fn count(&self, halves: &[usize], seed: u32) -> usize {
        halves.iter().filter(|&&half| self.kmers[half].1.contains(&seed)).count()
    }

    /// Some of the `halves` that have `seed`, each with its place, and those of a strand together.
    pub fn holders(&self, halves: &[usize], seed: u32) -> Vec<(usize, usize)> {
        let holder = |&half: &usize| {
            let (start, kmers) = &self.kmers[half];
            let place =
                kmers.contains(&seed).then(|| kmers.iter().position(|&kmer| kmer == seed))??;
            Some((half, start + place))
        };
        let mut all: Vec<_> = halves.iter().filter_map(holder).collect();
        all.sort_by_key(|&(half, _)| self.sample.strand_end(half));
        let mut strands: Vec<_> = all
            .chunk_by(|a, b| self.sample.strand_end(a.0) == self.sample.strand_end(b.0))
            .collect();
        // Strands with several reads come first, as only they show what is tied to a strand.
        strands.sort_by_key(|holders| holders.len() < 2);
        let each = (MOST_HOLDERS / strands.len().max(1)).max(EACH_STRAND);
        strands
            .into_iter()
            .flat_map(|holders| holders.iter().take(each))
            .take(MOST_HOLDERS)
            .copied()
            .collect()
    }
}

/// Where a primer may be in the text of `half`.
pub(super) fn zone(sample: &Sample, half: usize) -> Range<usize> {
    let insert = sample.insert(half);
    let outside =
        if half.is_multiple_of(2) || sample.adapters.are_nanopore() { 0 } else { OUTSIDE };
    insert.start.saturating_sub(outside)..insert.start + (insert.len() / 2 + K / 2).min(INSIDE)
}

pub(super) fn bases(seed: u32) -> Vec<u8> {
    (0..K).rev().map(|place| (seed >> (2 * place) & 3) as u8).collect()
}

/// A homopolymer, or a repeat of a short unit, counts many times in one read.
fn is_repeat(kmer: u32) -> bool {
    (1..=3).any(|unit| kmer >> (2 * unit) == kmer & ((1 << (2 * (K - unit))) - 1))
}

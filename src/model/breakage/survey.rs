//! Whether some reads are pieces.
//!
//! Whole reads are of one length, or a few. Reads that were cut short all start where their strand does. Only pieces are
//! *staggered*: of two that overlap and were sequenced the same way, neither the starts nor the ends are together.

use std::collections::HashMap;
use std::collections::hash_map::Entry;

use super::Breakage;
use super::overhangs::{Overhangs, SeenEnd};
use super::parameters::BREAKAGE;
use crate::median::median;
use crate::seq::edits::Aligner;
use crate::seq::kmers::kmers;
use crate::seq::overlap::{Indexed, Spans};
use crate::seq::trace::Read;

/// Words of 16 bases find the pairs, and one in 4 is looked at.
const WORD: usize = 16;
const SPARSITY: u64 = 4;
/// The earlier reads that a read is tried on. The first may share only a primer with it.
const MOST_TRIED: usize = 3;
/// The 12 bases at each end of an overlap may be an overhang, and are not compared. Those between have at most one edit in 5.
const MARGIN: usize = 12;
const BASES_AN_EDIT: usize = 5;
/// Spacers and tails move the ends of whole reads by up to 7 bases.
const RAGGED: usize = 7;

/// Two reads that overlap.
struct Pair<'a> {
    reads: [&'a [u8]; 2],
    spans: Spans,
    /// The edits and the bases in the middle of the overlap.
    edits: usize,
    compared: usize,
}

impl<'a> Pair<'a> {
    fn of(reads: [&'a [u8]; 2], aligner: &mut Aligner) -> Option<Self> {
        let spans = Indexed::new(reads[0]).spans(reads[1])?;
        let [ours, theirs] = [0, 1].map(|side| {
            reads[side].get(spans[side].start + MARGIN..spans[side].end.saturating_sub(MARGIN))
        });
        let (ours, theirs) = ours.zip(theirs).filter(|(ours, _)| ours.len() >= WORD)?;
        let edits = aligner.distance(ours, theirs, ours.len() / BASES_AN_EDIT)?;
        Some(Self { reads, spans, edits, compared: ours.len() })
    }

    /// The bases by which a `read` sticks out before the overlap and after it.
    fn beyond(&self, read: usize) -> [usize; 2] {
        [self.spans[read].start, self.reads[read].len() - self.spans[read].end]
    }

    fn is_staggered(&self) -> bool {
        (0..2).all(|side| self.beyond(0)[side] + self.beyond(1)[side] > RAGGED)
    }

    /// The start or the end of a `read`, if it lies well inside the other, whose reads have this `noise`.
    fn seen_end(&self, read: usize, side: usize, noise: f64) -> Option<SeenEnd> {
        let (depth, other) = (BREAKAGE.longest_overhang + MARGIN / 2, 1 - read);
        let spare = self.beyond(other)[side];
        if spare < depth || self.spans[read].len() < depth + MARGIN {
            return None;
        }
        let inward = |codes: &[u8], skipped: usize, size: usize| match side {
            0 => Vec::from_iter(codes.iter().skip(skipped).take(size).copied()),
            _ => codes.iter().rev().skip(skipped).take(size).copied().collect(),
        };
        let bases = inward(self.reads[read], 0, depth);
        let guide = inward(self.reads[other], spare - MARGIN / 2, depth + MARGIN);
        // The fewest edits that put the innermost bases anywhere on the other read, for each number of them.
        let (mut row, mut fits) = (vec![0; guide.len() + 1], vec![1.0]);
        for (&base, count) in bases.iter().rev().zip(1..) {
            let mut diagonal = std::mem::replace(&mut row[0], count);
            for (column, &other) in guide.iter().rev().enumerate() {
                let best =
                    (diagonal + i32::from(base != other)).min(row[column].min(row[column + 1]) + 1);
                diagonal = std::mem::replace(&mut row[column + 1], best);
            }
            let edits = row.iter().copied().min().unwrap_or(0);
            fits.push(4_f64.powi(count) * (noise / 2.0).powi(edits));
        }
        fits.reverse();
        Some(SeenEnd { bases, fits })
    }
}

/// Some of the pairs among `reads`. Each read is paired with an earlier one, if it has any.
fn pairs(reads: &[Read]) -> Vec<Pair<'_>> {
    let (mut latest, mut pairs, mut aligner) = (HashMap::new(), Vec::new(), Aligner::default());
    for (index, read) in reads.iter().enumerate() {
        let words = kmers(read.codes.iter().copied(), WORD, 2);
        let mut others = Vec::new();
        for word in
            words.filter(|word| (word.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 40) % SPARSITY == 0)
        {
            match latest.entry(word) {
                Entry::Occupied(mut last) => others.push(last.insert(index)),
                Entry::Vacant(place) => _ = place.insert(index),
            }
        }
        others.retain(|&other| other != index);
        others.dedup();
        // The middle ones come first, since the ends may be primers.
        let middle = others.len() / 2;
        others.rotate_left(middle);
        let pair = |&other: &usize| Pair::of([&read.codes, &reads[other].codes], &mut aligner);
        pairs.extend(others.iter().take(MOST_TRIED).find_map(pair));
        if pairs.len() == BREAKAGE.most_pairs {
            break;
        }
    }
    pairs
}

/// The greatest length at which the cores of `reads` heap up, as those of whole molecules do. Reads that the last cycle has ended heap
/// up too, but none is longer.
fn whole_length(reads: &[Read], overhangs: &Overhangs) -> Option<usize> {
    let mut counts = vec![0; reads.iter().map(Read::len).max()? + 2];
    let longest = reads.iter().filter(|read| read.len() + 2 == counts.len()).count();
    reads.iter().for_each(|read| counts[overhangs.core(read).len()] += 1);
    let is_peak = |&length: &usize| {
        let (here, below): (usize, usize) = (
            counts[length - 1..=length + 1].iter().sum(),
            counts[length - 15..length - 6].iter().sum(),
        );
        here >= BREAKAGE.least_whole && here as f64 > BREAKAGE.whole_peak * below as f64 / 3.0
    };
    let peak = (median(reads.iter().map(Read::len))?.max(15)..counts.len() - 1).rfind(is_peak)?;
    let heap: usize = counts[peak - 5..].iter().sum();
    (2 * longest < heap).then_some(peak)
}

impl Breakage {
    /// Whether too few of `reads`, each a length and its copies, are of about one length for them to be whole. It costs far less than a [survey](Self::of).
    pub fn is_possible(reads: impl Iterator<Item = (usize, u32)>) -> bool {
        let mut lengths = Vec::from_iter(reads.map(|(length, copies)| (length, u64::from(copies))));
        lengths.sort_unstable();
        let (mut first, mut within, mut most) = (0, 0, 0);
        for &(length, copies) in &lengths {
            let width = 2.0 * (BREAKAGE.even_bases + BREAKAGE.even_share * length as f64);
            within += copies;
            while (length - lengths[first].0) as f64 > width {
                (within, first) = (within - lengths[first].1, first + 1);
            }
            most = most.max(within);
        }
        (most as f64)
            < BREAKAGE.least_even * lengths.iter().map(|(_, copies)| *copies as f64).sum::<f64>()
    }

    /// The breakage of a sample of `reads` as they were sequenced, if they are pieces. Chance overlaps grow with the `total`
    /// number of reads that may be joined.
    pub fn of(reads: &[Read], total: u64) -> Option<Self> {
        let mut pairs = pairs(reads);
        let staggered = pairs.iter().filter(|pair| pair.is_staggered()).count();
        if staggered < BREAKAGE.least_staggered
            || (staggered as f64) < BREAKAGE.staggered_share * pairs.len() as f64
        {
            return None;
        }
        // Pieces of two strands may overlap too, but seldom far, and they have more edits.
        pairs.sort_by_key(|pair| usize::MAX - pair.compared);
        let longest = &mut Vec::from_iter(&pairs[..pairs.len().div_ceil(3)]);
        longest.sort_by_key(|pair| 1000 * pair.edits / pair.compared);
        let cleaner = &longest[..(3 * longest.len()).div_ceil(4)];
        let sum = |count: fn(&&Pair) -> usize| cleaner.iter().map(count).sum::<usize>() as f64;
        let noise =
            (sum(|pair| pair.edits) / sum(|pair| pair.compared) / 2.0).max(BREAKAGE.least_noise);
        let seen = [0, 1].map(|side| {
            let ends =
                pairs.iter().flat_map(|pair| [0, 1].map(|read| pair.seen_end(read, side, noise)));
            ends.flatten().collect()
        });
        let mut lengths = Vec::from_iter(reads.iter().map(Read::len));
        lengths.sort_unstable();
        let bases = total as f64 * lengths[lengths.len() / 2] as f64;
        let overhangs = Overhangs::fitted(&seen, reads);
        let longest = match whole_length(reads, &overhangs) {
            Some(whole) => whole + BREAKAGE.spare_bases + (noise * whole as f64) as usize,
            None => BREAKAGE.longest_contig * lengths[lengths.len() * 99 / 100],
        };
        Some(Self {
            overhangs,
            has_families: false,
            noise,
            // A word of this size stands by chance about once in the run.
            least_overlap: (bases.log(4.0).ceil() as usize).max(WORD / 2 + 2),
            longest,
        })
    }
}

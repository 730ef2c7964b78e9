//! Foreign DNA in a run that has no primers to tell it by.
//!
//! PhiX and other genomes are read as pieces that start anywhere, so their reads overlap each other
//! by every amount. A strand's reads lie on top of each other, and strands that overlap by design do
//! so by a few set amounts.

use std::collections::{BTreeSet, HashMap};

use serde::{Deserialize, Serialize};

use super::dna::kmers;
use super::parameters::LAYOUT;
use crate::seq::complement::{COMPLEMENTS, reverse_complemented};
use crate::seq::edits::Aligner;

/// A k-mer this long is seldom in two unrelated reads of a sample, and often whole in a noisy one.
const K: usize = 15;
/// One k-mer in 4 is looked at.
const SPARSITY: u64 = 4;
/// Reads lie on top of each other if they start within 3 bases, and overlap if they share 40.
const STACKED: usize = 3;
const LEAST_OVERLAP: usize = 40;
/// Nearer than this, spacers or ragged ends may be all that parts two reads of a strand.
const LEAST_SHIFT: usize = 20;
/// Edits a base in an overlap: two nanopore reads have about 0.12.
const RADIUS: f32 = 0.2;

/// The k-mers of a run's foreign DNA, in order.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Foreign(Vec<u32>);

/// The chosen k-mers of `codes`, each the lesser of itself and its reverse complement, with its place
/// and whether it is the complement.
fn chosen(codes: &[u8]) -> Vec<(u32, usize, bool)> {
    let (mut found, mut count) = (vec![(0, 0, false); codes.len() + 1], 0);
    for (place, kmer) in kmers(codes, K).enumerate() {
        let pairs = (!kmer).reverse_bits() >> (32 - 2 * K);
        let other = (pairs >> 1) & 0x5555_5555 | (pairs & 0x5555_5555) << 1;
        let hash = u64::from(kmer.min(other)).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 40;
        // Written first and counted after, since a branch on the hash would be a coin toss.
        found[count] = (kmer.min(other), place, other < kmer);
        count += usize::from(hash % SPARSITY == 0);
    }
    found.truncate(count);
    found
}

/// How some reads that overlap lie on each other.
#[derive(Clone, Default)]
struct Contig {
    stacked: usize,
    shifts: Vec<usize>,
}

impl Foreign {
    /// The foreign DNA among the `inserts` of a sample, each with its number of copies.
    pub fn of(inserts: &[(&[u8], u32)]) -> Self {
        let (mut latest, mut aligner) =
            (HashMap::with_capacity(16 * inserts.len()), Aligner::default());
        let mut parents: Vec<usize> = (0..inserts.len()).collect();
        let mut contigs = vec![Contig::default(); inserts.len()];
        let root = |parents: &mut [usize], mut read: usize| {
            while parents[read] != read {
                (parents[read], read) = (parents[parents[read]], parents[read]);
            }
            read
        };
        for (read, &(codes, copies)) in inserts.iter().enumerate() {
            contigs[read].stacked += copies as usize - 1;
            let mut met = Vec::new();
            for (kmer, place, is_reversed) in chosen(codes) {
                let Some((other, there, way)) = latest.insert(kmer, (read, place, is_reversed))
                else {
                    continue;
                };
                // The reads that share its first and its last k-mer reach furthest each way.
                if other != read {
                    met.truncate(1);
                    met.push((other, there, way != is_reversed, place));
                }
            }
            met.dedup_by_key(|&mut (other, ..)| other);
            for (other, there, is_reversed, place) in met {
                let (oriented, place) = if is_reversed {
                    (&reverse_complemented(codes, COMPLEMENTS)[..], codes.len() - K - place)
                } else {
                    (codes, place)
                };
                let (early, late) = if there >= place {
                    (inserts[other].0, oriented)
                } else {
                    (oriented, inserts[other].0)
                };
                let shift = there.abs_diff(place);
                let overhang = (shift + late.len()).saturating_sub(early.len());
                if shift.max((shift + late.len()).abs_diff(early.len())) <= STACKED {
                    contigs[read].stacked += 1;
                } else if let (LEAST_SHIFT.., overlap @ LEAST_OVERLAP..) =
                    (shift.min(overhang), early.len() - shift)
                    && aligner
                        .distance(
                            &early[shift..],
                            &late[..overlap],
                            (RADIUS * overlap as f32) as usize,
                        )
                        .is_some()
                {
                    contigs[read].shifts.push(shift / STACKED);
                } else {
                    continue;
                }
                let [ours, theirs] = [read, other].map(|read| root(&mut parents, read));
                parents[ours] = theirs;
            }
        }
        let roots: Vec<usize> = (0..inserts.len()).map(|read| root(&mut parents, read)).collect();
        for (read, &root) in roots.iter().enumerate().filter(|(read, root)| read != *root) {
            let Contig { stacked, shifts } = std::mem::take(&mut contigs[read]);
            contigs[root].stacked += stacked;
            contigs[root].shifts.extend(shifts);
        }
        let is_genome: Vec<bool> = contigs.iter_mut().map(Contig::is_genome).collect();
        let kmers_of = |is_wanted: &dyn Fn(usize) -> bool| {
            let reads = inserts.iter().zip(&roots).filter(|&(_, &root)| is_wanted(root));
            reads.flat_map(|((codes, _), _)| chosen(codes)).map(|(kmer, ..)| kmer).collect()
        };
        let mut foreign: BTreeSet<u32> = kmers_of(&|root| is_genome[root]);
        // The reads of a tandem repeat overlap by every amount too, and strands may share its k-mers.
        if !foreign.is_empty() {
            foreign = &foreign - &kmers_of(&|root| contigs[root].is_strand());
        }
        Self(foreign.into_iter().collect())
    }

    /// Whether the insert `codes` is a piece of it. A nanopore read keeps two k-mers in five.
    pub fn has(&self, codes: &[u8]) -> bool {
        !self.0.is_empty() && {
            let kmers = chosen(codes);
            let known =
                kmers.iter().filter(|(kmer, ..)| self.0.binary_search(kmer).is_ok()).count();
            known >= (kmers.len() / 6).max(3)
        }
    }
}

impl Contig {
    /// Two pieces of a genome may lie on top of each other by chance, but hardly three.
    fn is_strand(&self) -> bool {
        self.stacked > self.shifts.len() + 1
    }

    fn is_genome(&mut self) -> bool {
        self.shifts.sort_unstable();
        let mut counts: Vec<usize> = self.shifts.chunk_by(PartialEq::eq).map(<[_]>::len).collect();
        counts.sort_unstable();
        let commonest: usize = counts.iter().rev().take(LAYOUT.least_shifts / 2).sum();
        counts.len() >= LAYOUT.least_shifts
            && 3 * commonest < 2 * self.shifts.len()
            && 2 * self.stacked < self.shifts.len()
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;

    /// The share of 300 pieces of one text that are foreign, if they start at multiples of `step`.
    fn share_foreign(step: usize) -> f32 {
        let mut rng = Rng::with_seed(1);
        let text: Vec<u8> = (0..3000).map(|_| rng.u8(..4)).collect();
        let pieces: Vec<_> =
            (0..300).map(|_| (&text[rng.usize(..2850 / step) * step..][..150], 1)).collect();
        let foreign = Foreign::of(&pieces);
        pieces
            .iter()
            .filter(|(piece, _)| foreign.has(&reverse_complemented(piece, COMPLEMENTS)))
            .count() as f32
            / 300.0
    }

    #[test]
    fn a_genome_is_foreign_and_strands_that_overlap_by_design_are_not() {
        assert!(share_foreign(1) > 0.99);
        assert_eq!(share_foreign(25), 0.0);
    }

    #[test]
    fn what_strands_share_with_a_genome_is_not_foreign() {
        let mut rng = Rng::with_seed(1);
        let text: Vec<u8> = (0..3000).map(|_| rng.u8(..4)).collect();
        let strand = Vec::from_iter(text[..60].iter().copied().chain((0..90).map(|_| rng.u8(..4))));
        let mut reads = Vec::from_iter((0..300).map(|_| (&text[rng.usize(..2850)..][..150], 1)));
        reads.push((&text[..150], 1));
        assert!(Foreign::of(&reads).has(&strand));
        reads.push((&strand, 5));
        let foreign = Foreign::of(&reads);
        assert!(!foreign.has(&strand) && foreign.has(&text[1000..1150]));
    }
}

//! Finding where a read belongs that does not start where its strand does.

use std::ops::Range;

use crate::decode::kernel::JOIN_SLACK;
use crate::decode::parameters::DECODE;
use crate::decode::search::Problem;
use crate::layout::Kmers;
use crate::seq::trace::Read;

/// Looks for a better start for each `unplaced` read whose `evidence` for `strand` is poor. Returns
/// whether any moved.
pub(super) fn place_all(
    problem: &Problem,
    reads: &mut [Read],
    unplaced: Range<usize>,
    strand: &[u8],
    evidence: &[f64],
) -> bool {
    let kmers = Kmers::new(problem.source.symbols(), problem.target.length);
    let poor = DECODE.stray_evidence * evidence.iter().copied().fold(0.0, f64::max);
    let strays = unplaced.filter(|&index| evidence[index] < poor);
    strays.filter(|&index| place(kmers, &mut reads[index], strand)).count() > 0
}

/// Crops `read` to where it starts to follow `strand`, if that is not where both start: it has an
/// adapter or a foreign head, or has lost its own. Returns whether it did.
fn place(kmers: Kmers, read: &mut Read, strand: &[u8]) -> bool {
    let spacing = DECODE.anchor_spacing;
    let mut starts: Vec<(usize, usize)> = kmers.of(strand.iter().copied()).zip(0..).collect();
    starts.sort_unstable();
    // By diagonal: the chain's first and last read positions, and its hits.
    let mut chains = std::collections::HashMap::new();
    let anchor =
        kmers.of(read.codes.iter().copied()).zip(0_usize..).find_map(|(kmer, consumed)| {
            let &(_, position) = starts
                .get(starts.partition_point(|&(other, _)| other < kmer))
                .filter(|&&(other, _)| other == kmer)?;
            let (first, last, hits) =
                chains.entry(consumed.wrapping_sub(position)).or_insert((consumed, consumed, 0));
            if consumed - *last > spacing {
                (*first, *hits) = (consumed, 0);
            }
            (*last, *hits) = (consumed, *hits + 1);
            (*hits >= DECODE.anchor_hits).then(|| (*first, position - (consumed - *first)))
        });
    let Some((consumed, position)) = anchor else { return false };
    if consumed.abs_diff(position) <= JOIN_SLACK && position < 2 * spacing {
        return false;
    }
    // Close to either start, trust the diagonal back to it.
    let back = Some(consumed.min(position)).filter(|&back| back < spacing).unwrap_or(0);
    read.crop((consumed - back).saturating_sub(JOIN_SLACK)..read.len());
    read.joins_at = Some(position - back);
    true
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::decode::fixtures::*;

    #[test]
    fn a_read_with_a_foreign_head_joins_where_it_starts_to_follow() {
        let (strand, kmers) = (random_strand(100, 0), Kmers::new(4, 100));
        let mut reads = reads(&[strand.clone(), random_strand(15, 1) + &strand[40..]]);
        assert!(!place(kmers, &mut reads[0], &codes(&strand)));
        assert!(place(kmers, &mut reads[1], &codes(&strand)));
        let start = reads[1].joins_at.unwrap();
        assert!(
            (37..=40).contains(&start) && text(&reads[1].codes[JOIN_SLACK..]) == strand[start..]
        );
    }
}

//! A first look at a cluster's reads, by their k-mers: which to take first, and where a fragment
//! belongs.

use crate::decode::kernel::JOIN_SLACK;
use crate::library::{KmerCounts, Kmers};
use crate::trace::Read;

/// Sorts the `reads` of these `counts` so that those which agree best with the rest come first.
pub(super) fn rank(counts: &KmerCounts, reads: &mut [Read], length: usize) {
    let most = reads.len();
    reads.sort_by_cached_key(|read| {
        let size = read.len().max(length) + read.len().abs_diff(length);
        -(1024.0 * counts.shared(read, most) / size as f32) as i64
    });
}

/// Crops `read` to where it starts to follow `strand`, if that is not where both start: it has an
/// adapter or a foreign head, or has lost its own. Returns whether it did.
pub(in crate::decode) fn place(kmers: Kmers, read: &mut Read, strand: &[u8]) -> bool {
    /// Hits on one diagonal, each at most this far after the last, make a run.
    const GAP: usize = 12;
    const RUN: usize = 5;

    let mut starts: Vec<(usize, usize)> = kmers.of(strand.iter().copied()).zip(0..).collect();
    starts.sort_unstable();
    // By diagonal: the run's first and last read positions, and its hits.
    let mut runs = std::collections::HashMap::new();
    let anchor =
        kmers.of(read.codes.iter().copied()).zip(0_usize..).find_map(|(kmer, consumed)| {
            let &(_, position) = starts
                .get(starts.partition_point(|&(other, _)| other < kmer))
                .filter(|&&(other, _)| other == kmer)?;
            let (first, last, hits) =
                runs.entry(consumed.wrapping_sub(position)).or_insert((consumed, consumed, 0));
            if consumed - *last > GAP {
                (*first, *hits) = (consumed, 0);
            }
            (*last, *hits) = (consumed, *hits + 1);
            (*hits >= RUN).then(|| (*first, position - (consumed - *first)))
        });
    let Some((consumed, position)) = anchor else { return false };
    if consumed.abs_diff(position) <= JOIN_SLACK && position < 2 * GAP {
        return false;
    }
    // Close to either start, trust the diagonal back to it.
    let back = Some(consumed.min(position)).filter(|&back| back < GAP).unwrap_or(0);
    read.crop((consumed - back).saturating_sub(JOIN_SLACK)..read.len());
    read.joins_at = Some(position - back);
    true
}

//! Whether strands share stretches of their payloads, as those of a file with no scrambler do.
//!
//! Reads of one strand share k-mers too, but go on alike. Strands go on in ways of their own.

use super::parameters::POOL;
use crate::seq::kmers::kmers;

/// Whether they do, in a `sample` of payloads whose bases each say `entropy` bits.
pub(super) fn share_stretches(sample: &[Vec<u8>], entropy: f64) -> bool {
    // A homopolymer goes on in one way far more often than in any other, and so makes no fork.
    let has_run = |payload: &&Vec<u8>| {
        payload.chunk_by(PartialEq::eq).any(|run| run.len() >= POOL.shared_run)
    };
    let forks_after = |bases: f64| forks(sample, (2.0 * bases / entropy) as usize);
    2 * sample.iter().filter(has_run).count() > sample.len()
        || forks_after(POOL.long_context) >= POOL.long_context_forks
        || forks_after(POOL.short_context) >= POOL.short_context_forks
}

/// How often a payload of a `sample` forks: where those that hold its last `k` bases part, or its
/// next `k` if that is more often.
fn forks(sample: &[Vec<u8>], k: usize) -> f64 {
    let count = |is_backward: bool| -> usize {
        // Each stretch as a number, with the base that it goes on to in the lowest bits.
        let mut stretches = Vec::new();
        for codes in sample.iter().map(|payload| payload.iter().copied()) {
            match is_backward {
                true => stretches.extend(kmers(codes.rev(), k + 1, 2)),
                false => stretches.extend(kmers(codes, k + 1, 2)),
            }
        }
        stretches.sort_unstable();
        let is_fork = |holders: &&[u64]| {
            let mut ways = [0; 4];
            holders.iter().for_each(|stretch| ways[(stretch & 3) as usize] += 1);
            ways.sort_unstable();
            ways[2] >= POOL.least_fork_reads && POOL.most_fork_ratio * ways[2] >= ways[3]
        };
        stretches.chunk_by(|a, b| a >> 2 == b >> 2).filter(is_fork).map(<[_]>::len).sum()
    };
    count(false).max(count(true)) as f64 / sample.len().max(1) as f64
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;

    #[test]
    fn copies_of_a_few_strands_do_not_fork_and_words_in_any_order_do() {
        let mut rng = Rng::with_seed(0);
        let words = Vec::from_iter((0..8).map(|_| [(); 20].map(|()| rng.u8(..4))));
        let copies = Vec::from_iter((0..400).map(|read| words[read % 8].to_vec()));
        let sentence = |_| Vec::from_iter((0..5).flat_map(|_| words[rng.usize(..8)]));
        let text = Vec::from_iter((0..400).map(sentence));
        assert_eq!(forks(&copies, 12), 0.0);
        assert!(forks(&text, 12) > 4.0);
    }
}

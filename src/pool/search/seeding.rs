//! Which k-mers stand for a sequence.

use serde::{Deserialize, Serialize};

use crate::pool::parameters::POOL;
use crate::pool::subpool_stats::SubpoolStats;
use crate::seq::alphabet::UNCALLED;

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Seeding {
    pub(super) k: usize,
    /// The seeds are the k-mers whose hashes are at most this.
    pub(super) threshold: u64,
    /// Whether a k-mer and its reverse complement are one.
    pub(super) flips: bool,
    /// The length of a payload.
    pub(super) length: usize,
    /// What a base of a payload says, in bits.
    entropy: f64,
    /// Whether the reads are so noisy that chance gives as many votes as a rare k-mer.
    pub is_shortened: bool,
    /// Whether strands share k-mers, and need longer stretches as seeds too.
    pub is_shared: bool,
}

impl Seeding {
    /// The seeds for a subpool with this number of `reads`: long enough that chance hits stay few. Where the
    /// `typical` distance of two reads is known to be small, longer and fewer k-mers do.
    pub fn new(reads: u64, stats: &SubpoolStats, typical: Option<f64>) -> Self {
        let &SubpoolStats { length, flips, entropy, is_shared, .. } = stats;
        let noisiness = typical.map_or(1.0, |distance| distance / POOL.noisy);
        let cleanness = (1.0 - noisiness).max(0.0);
        let shortened = POOL.seed_shortening * (noisiness - 2.0).clamp(0.0, POOL.most_shortenings);
        let (reads, size) = (reads.max(1) as f64, length.max(1) as f64);
        let bases = ((reads * size).log(4.0) + POOL.clean_seed_bases * cleanness)
            .clamp(POOL.shortest_seed, POOL.longest_seed)
            - shortened;
        let k = ((2.0 * bases / entropy).round() as usize).min(31).min(length / 3).max(5);
        // Noisier reads need more, for as many to be whole in both.
        let whole = typical.map_or(0.0, |distance| (1.0 - distance).powi(k as i32));
        let seeds = (POOL.most_seeds * POOL.small_pool / reads)
            .clamp(POOL.fewest_seeds, POOL.most_seeds)
            * ((1.0 - POOL.clean_seed_saving) / whole).min(1.0);
        Self {
            k,
            threshold: ((seeds / size).max(POOL.least_seeded) * u64::MAX as f64) as u64,
            flips,
            length,
            entropy,
            is_shortened: shortened > 0.0,
            is_shared,
        }
    }

    /// A `share` of the words of `k` bases, for pieces of strands.
    pub fn of_pieces(k: usize, share: f64, flips: bool) -> Self {
        let threshold = (share * u64::MAX as f64) as u64;
        Self { k, threshold, flips, length: 0, entropy: 2.0, is_shortened: false, is_shared: false }
    }

    /// The same k-mers, but as many of them as a pool with this number of `reads` can afford.
    pub fn densest(self, reads: u64, stats: &SubpoolStats) -> Self {
        Self { threshold: Self::new(reads, stats, None).threshold, ..self }
    }

    /// About how many a sequence of this `length` has.
    pub fn count(&self, length: usize) -> f64 {
        length.saturating_sub(self.k - 1) as f64 * self.threshold as f64 / u64::MAX as f64
    }

    /// The edits a symbol between two unrelated payloads.
    pub fn unrelated(&self) -> f64 {
        POOL.unrelated_binary + (self.entropy - 1.0) * (POOL.unrelated_dna - POOL.unrelated_binary)
    }

    /// The hash of each chosen k-mer of `codes`, with its lowest bit set if it is of the complement.
    pub(super) fn seeds(&self, codes: &[u8], seeds: &mut Vec<u64>) {
        // This loop rolls both strands and the count of called bases at once: it sees every base of a run.
        let (mask, top) = ((1_u64 << (2 * self.k)) - 1, 2 * (self.k - 1));
        let (mut forward, mut backward, mut called) = (0, 0, 0);
        seeds.clear();
        if self.is_shared {
            return self.stretches(codes, seeds);
        }
        seeds.resize(codes.len() + 1, 0);
        let mut count = 0;
        for &code in codes {
            called = if code == UNCALLED { 0 } else { called + 1 };
            forward = (forward << 2 | u64::from(code & 3)) & mask;
            backward = backward >> 2 | u64::from(!code & 3) << top;
            let is_reversed = self.flips && backward < forward;
            let choice = (if is_reversed { backward } else { forward } ^ 0x5555_AAAA)
                .wrapping_mul(0x9E37_79B9_7F4A_7C15);
            // Written first and counted after, since a branch on the hash would be a coin toss.
            seeds[count] = (choice ^ choice >> 31).wrapping_mul(0xD6E8_FEB8_6659_FD93) & !1
                | u64::from(is_reversed);
            count += usize::from(called >= self.k && choice <= self.threshold);
        }
        seeds.truncate(count);
    }
}

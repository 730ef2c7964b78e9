//! Seeds of many lengths, for strands that have most of their k-mers in common with others.
//!
//! A word of a text is in thousands of strands, but three words in a row may be in one, and so may
//! a word in its place. Which length is rare differs from place to place, so all are offered, and
//! the votes go by how many hold each.

use super::Seeding;
use crate::pool::parameters::POOL;

/// An odd number with well-mixed bits: the golden ratio's.
const RADIX: u64 = 0x9E37_79B9_7F4A_7C15;

/// The hash of any stretch of one sequence, in constant time.
struct Stretches {
    prefixes: Vec<u64>,
    powers: Vec<u64>,
}

impl Stretches {
    fn of(codes: impl Iterator<Item = u8>) -> Self {
        let (mut prefixes, mut powers) = (vec![0_u64], vec![1_u64]);
        for (last, code) in codes.enumerate() {
            prefixes.push(prefixes[last].wrapping_mul(RADIX).wrapping_add(u64::from(code) + 1));
            powers.push(powers[last].wrapping_mul(RADIX));
        }
        Self { prefixes, powers }
    }

    /// The hash of all but the first `head` and the last `tail` bases. One that reaches an end is like no other.
    fn inside(&self, head: usize, tail: usize) -> u64 {
        let end = self.prefixes.len() - 1 - tail;
        let before = self.prefixes[head].wrapping_mul(self.powers[end - head]);
        let ends = u64::from(head == 0) << 62 | u64::from(tail == 0) << 63;
        mixed(self.prefixes[end].wrapping_sub(before) ^ ends)
    }

    /// The hash of just the first `head` and the last `tail` bases.
    fn outside(&self, head: usize, tail: usize) -> u64 {
        let length = self.prefixes.len() - 1;
        mixed(self.inside(0, length - head).wrapping_add(self.inside(length - tail, 0)))
    }
}

fn mixed(hash: u64) -> u64 {
    let hash = (hash ^ hash >> 32).wrapping_mul(RADIX);
    hash ^ hash >> 29
}

impl Seeding {
    /// Adds the seeds of `codes` from a length of `k` on. The lowest bit is set if the hash is of the
    /// reverse complement.
    pub(super) fn stretches(&self, codes: &[u8], seeds: &mut Vec<u64>) {
        let (length, forward) = (codes.len(), Stretches::of(codes.iter().copied()));
        let backward = self.flips.then(|| Stretches::of(codes.iter().rev().map(|&code| !code & 3)));
        let either_way = |hash: fn(&Stretches, usize, usize) -> u64, head, tail| {
            let other = backward.as_ref().map_or(u64::MAX, |back| hash(back, tail, head) | 1);
            (hash(&forward, head, tail) & !1).min(other)
        };
        let (mut span, mut most) = (self.k, (POOL.stretch_share * self.threshold as f64) as u64);
        while span < length.min(POOL.longest_stretch) {
            // A stretch may hang over an end by half.
            for end in span / 2..length + span / 2 {
                let (head, tail) = (end.saturating_sub(span), length.saturating_sub(end));
                let seed = either_way(Stretches::inside, head, tail);
                if (seed >> 1).wrapping_mul(RADIX) <= most {
                    let offset =
                        if self.flips { head.abs_diff(tail) } else { length + head - tail } / 2;
                    let place = if span < POOL.placed_below { offset / POOL.place_bin } else { 0 };
                    seeds.push(mixed((seed >> 1) + place as u64) & !1 | seed & 1);
                }
            }
            (span, most) = (2 * span, most / 2);
        }
        // All but one gap finds a read's own strand behind any one error, however many are close to it.
        for gap in 0..POOL.gaps {
            let [head, tail] =
                [gap, POOL.gaps - 1 - gap].map(|gaps| gaps * self.length / POOL.gaps);
            seeds.extend(
                (head + tail <= length).then(|| either_way(Stretches::outside, head, tail)),
            );
        }
    }
}

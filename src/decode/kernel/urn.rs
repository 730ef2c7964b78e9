//! The forward recursion of the deletion channel, for a strand whose length is known.
//!
//! Each read then lacks a known number of symbols, and which ones is a draw from an urn, whatever
//! the rate. So a read's only state is how many deletions it has left, and its weights already
//! allow for the rest of the strand.

use std::ops::Range;

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x8};

use super::lanes::Lanes;
use super::recursion::NEGLIGIBLE;
use super::step::Outcome;
use crate::alphabet::UNCALLED;
use crate::trace::Read;
use crate::words::Scaled;

const LANES: usize = 8;
/// A window reaches so many standard deviations to either side, and has room for so many cells.
const REACH: f64 = 7.0;
const LEAST_ROOM: usize = 64;

/// One read. Its window has a cell for each number of deletions left, around the expected one.
struct Urn {
    /// Its codes, between `width` places that match nothing.
    codes: Vec<f32>,
    deletions: usize,
    /// Its deletions for each strand symbol.
    rate: f64,
    /// Where its window is in a slot, between zeros.
    start: usize,
    width: usize,
}

/// The reads of one cluster. A slot holds all their windows after one prefix, each summing to 1.
pub(super) struct Urns {
    level: Level,
    urns: Vec<Urn>,
    length: usize,
    symbols: f32,
    slot_size: usize,
}

impl Urn {
    /// The deletions left in the first cell, with `rest` strand symbols to come.
    #[inline(always)]
    fn least(&self, rest: usize) -> usize {
        let highest = (self.deletions + 1).saturating_sub(self.width);
        if highest == 0 {
            0
        } else {
            ((self.rate * rest as f64) as usize).saturating_sub(self.width / 2).min(highest)
        }
    }
}

impl Urns {
    /// No read is longer than `length`.
    pub fn new(reads: &[Read], length: usize, symbols: usize) -> Self {
        let mut slot_size = LANES;
        let urn = |read: &Read| {
            let deletions = length - read.len();
            let rate = deletions as f64 / length as f64;
            let room = (REACH * (deletions as f64 * (1.0 - rate)).sqrt()) as usize;
            let width = (deletions + 1).min(room.max(LEAST_ROOM)).next_multiple_of(LANES);
            let mut codes = vec![-1.0; read.len() + 2 * width];
            codes[width..]
                .iter_mut()
                .zip(&read.codes)
                .for_each(|(place, &code)| *place = code.into());
            let start = slot_size;
            slot_size += width + LANES;
            Urn { codes, deletions, rate, start, width }
        };
        let urns = reads.iter().map(urn).collect();
        Self { level: Level::new(), urns, length, symbols: symbols as f32, slot_size }
    }

    /// Where the `slot`th lies, among slots end to end.
    #[inline]
    pub fn cells(&self, slot: usize) -> Range<usize> {
        slot * self.slot_size..(slot + 1) * self.slot_size
    }

    /// The slot of the empty prefix.
    pub fn first_slot(&self) -> Vec<f32> {
        let mut slot = vec![0.0; self.slot_size];
        self.urns
            .iter()
            .for_each(|urn| slot[urn.start + urn.deletions - urn.least(self.length)] = 1.0);
        slot
    }

    /// Extends the prefix in `from` by `symbol` at `position`, into `to`. The strand's end changes nothing.
    #[inline]
    pub fn advance(&self, symbol: u8, position: usize, from: &[f32], to: &mut [f32]) -> Outcome {
        let (mut gain, mut product, mut progress) = (0.0, 1.0_f64, 0.0);
        if position < self.length {
            // A double has room for the product of a few growths.
            let grow = |_, growth: f32| {
                product *= f64::from(growth);
                if !(1e-200..1e200).contains(&product) {
                    gain += std::mem::replace(&mut product, 1.0).ln();
                }
            };
            progress =
                dispatch!(self.level, simd => self.step(simd, symbol, position, from, to, grow));
        }
        Outcome { gain: (gain + product.ln()) as f32, progress, unread: 0.0, near_end: false }
    }

    /// Each read's log likelihood given `strand`, less that of a random read of its length.
    pub fn evidence(&self, strand: &[u8]) -> Vec<f64> {
        let (mut from, mut to) = (self.first_slot(), vec![0.0; self.slot_size]);
        let mut likelihoods = vec![Scaled::ONE; self.urns.len()];
        for (position, &symbol) in strand.iter().enumerate() {
            let grow = |read: usize, growth: f32| {
                likelihoods[read] = likelihoods[read] * f64::from(growth)
            };
            dispatch!(self.level, simd => self.step(simd, symbol, position, &from, &mut to, grow));
            std::mem::swap(&mut from, &mut to);
        }
        likelihoods.into_iter().map(Scaled::ln).collect()
    }

    /// Whether two slots place no more than `limit` of the reads' mass differently.
    #[inline]
    pub fn are_alike(&self, [ours, theirs]: [&[f32]; 2], limit: f32) -> bool {
        dispatch!(self.level, simd => self.differ_within(simd, ours, theirs, limit))
    }

    #[inline(always)]
    fn differ_within<S: Simd>(&self, simd: S, ours: &[f32], theirs: &[f32], limit: f32) -> bool {
        let mut distance = f32x8::splat(simd, 0.0);
        for (ours, theirs) in ours.chunks(8 * LANES).zip(theirs.chunks(8 * LANES)) {
            for (ours, theirs) in ours.as_chunks().0.iter().zip(theirs.as_chunks().0) {
                distance +=
                    (f32x8::load_array(simd, *ours) - f32x8::load_array(simd, *theirs)).abs();
            }
            if distance.reduce_sum() > 2.0 * limit {
                return false;
            }
        }
        true
    }

    /// Tells `grow` the factor on each read's mass, and returns how many symbols they consumed, on average.
    #[inline(always)]
    fn step<S: Simd>(
        &self,
        simd: S,
        symbol: u8,
        position: usize,
        from: &[f32],
        to: &mut [f32],
        mut grow: impl FnMut(usize, f32),
    ) -> f32 {
        let rest = self.length - position;
        let (zero, each) = (f32x8::splat(simd, 0.0), 1.0 / rest as f32);
        let steps = f32x8::load_array(simd, std::array::from_fn(|lane| lane as f32));
        let (matched, uncalled) =
            (f32x8::splat(simd, self.symbols * each), f32x8::splat(simd, each));
        let mut consumed = zero;
        for (read, urn) in self.urns.iter().enumerate() {
            let least = urn.least(rest - 1);
            let from = &from[urn.start + least - urn.least(rest)..][..=urn.width];
            let codes = &urn.codes[urn.width + position + least - urn.deletions..][..urn.width];
            let to = to[urn.start..][..urn.width].as_chunks_mut::<LANES>().0;
            let sources =
                from.as_chunks().0.iter().zip(from[1..].as_chunks().0).zip(codes.as_chunks().0);
            let (mut left, mut total, mut moment) = (steps + least as i32 as f32, zero, zero);
            for (cells, ((same, more), codes)) in to.iter_mut().zip(sources) {
                let (same, codes) =
                    (f32x8::load_array(simd, *same), f32x8::load_array(simd, *codes));
                let shown = matched.only(codes.simd_eq(f32::from(symbol)))
                    + uncalled.only(codes.simd_eq(f32::from(UNCALLED)));
                let deleted = f32x8::load_array(simd, *more) * left.mul_add(each, each);
                let weights = (same * shown).mul_add(-left + rest as i32 as f32, deleted);
                let weights = weights.only(weights.exceeds(NEGLIGIBLE * NEGLIGIBLE));
                weights.store_slice(cells);
                (total, moment) = (total + weights, weights.mul_add(left, moment));
                consumed -= same * left;
                left += LANES as f32;
            }
            let growth = total.reduce_sum();
            grow(read, growth);
            let scale = 1.0 / (growth + 1e-30);
            to.iter_mut()
                .for_each(|cells| (f32x8::load_array(simd, *cells) * scale).store_slice(cells));
            consumed = moment.mul_add(scale, consumed);
        }
        1.0 + consumed.reduce_sum() / self.urns.len() as f32
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::words::log_binomial;

    #[test]
    fn evidence_counts_the_embeddings() {
        let mut rng = Rng::with_seed(1);
        // The longest strand needs windows that move.
        for (length, symbols, delta) in [(1, 2, 0.5), (9, 3, 0.6), (100, 2, 0.3), (1500, 4, 0.2)] {
            let strand: Vec<u8> = (0..length).map(|_| rng.u8(..symbols)).collect();
            let read =
                |_| Read::new(strand.iter().copied().filter(|_| rng.f64() > delta).collect());
            let reads: Vec<Read> = (0..10).map(read).collect();
            let found = Urns::new(&reads, length, symbols.into()).evidence(&strand);
            for (read, found) in reads.iter().zip(found) {
                let patterns = log_binomial(&vec![0; length], &vec![0; read.len()]);
                let chance = log_binomial(&strand, &read.codes) - patterns;
                let expected = chance + read.len() as f64 * f64::from(symbols).ln();
                assert!((found - expected).abs() < 1e-3, "{length}: {found} against {expected}");
            }
        }
    }
}

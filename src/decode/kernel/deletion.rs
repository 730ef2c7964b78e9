//! The forward recursion of the deletion channel, for a strand whose length is known.
//!
//! Each read then lacks a known number of symbols, and every choice of them is as likely, whatever
//! the rate. So a read's only state is how many deletions it has had, and its weights already
//! allow for the rest of the strand. Reads of about one length share a vector, a lane each.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x8};

use super::lanes::Lanes;
use super::recursion::NEGLIGIBLE;
use super::step::{Outcome, product};
use crate::seq::alphabet::UNCALLED;
use crate::seq::trace::Read;
use crate::theory::words::Scaled;

const LANES: usize = 8;
/// A read has room for 7 standard deviations of its deletions, and for at least 64 cells.
const REACH: f64 = 7.0;
const LEAST_ROOM: usize = 64;
/// A window lets go of more deletions once they have this share of the mass. Of fewer it keeps
/// all, since they alone may leave a read a way to its end.
const LEAST_LAGGING: f32 = 1e-8;

type Cell = [f32; LANES];

/// Up to [`LANES`] reads.
struct Pack {
    /// Which reads they are.
    reads: Vec<usize>,
    deletions: Cell,
    /// Last symbol first: its code, and 1 if it is uncalled. A spare lane is uncalled throughout.
    symbols: Vec<[Cell; 2]>,
}

/// What goes with a pack's cells after one prefix.
#[derive(Clone, Copy)]
struct Window {
    /// The deletions in its first cell. Each cell has one more.
    fewest: usize,
    width: usize,
    /// The factor that makes each lane sum to 1.
    scale: Cell,
    mean_deletions: Cell,
}

impl Window {
    const START: Self =
        Self { fewest: 0, width: 1, scale: [1.0; LANES], mean_deletions: [0.0; LANES] };
}

/// Numbered slots, each with a window and room for its cells for every pack.
#[derive(Default)]
pub(super) struct Slots {
    windows: Vec<Window>,
    cells: Vec<Cell>,
}

/// The reads of one cluster.
pub(super) struct DeletionKernel {
    level: Level,
    packs: Vec<Pack>,
    reads: usize,
    length: usize,
    symbols: f32,
    /// The most cells in a window.
    room: usize,
}

impl Pack {
    fn new(members: &[usize], reads: &[&Read], length: usize) -> Self {
        let mut pack = Self {
            reads: members.to_vec(),
            deletions: [0.0; LANES],
            symbols: vec![[[-1.0; LANES], [1.0; LANES]]; length],
        };
        for (lane, read) in members.iter().map(|&read| &reads[read]).enumerate() {
            pack.deletions[lane] = (length - read.len()) as f32;
            for ([codes, uncalled], &code) in pack.symbols.iter_mut().rev().zip(&read.codes) {
                (codes[lane], uncalled[lane]) = (code.into(), f32::from(code == UNCALLED));
            }
        }
        pack
    }
}

impl DeletionKernel {
    /// No read is longer than `length`.
    pub fn new(reads: &[&Read], length: usize, symbols: usize) -> Self {
        let mut order = Vec::from_iter(0..reads.len());
        order.sort_by_key(|&read| reads[read].len());
        let (mut packs, mut room, mut rest) = (Vec::new(), 0, &order[..]);
        while let Some(shortest) = rest.first().map(|&read| reads[read].len()) {
            let deviation = ((length - shortest) as f64 * shortest as f64 / length as f64).sqrt();
            let reach = ((REACH * deviation) as usize).max(LEAST_ROOM);
            let is_near = |read: &&usize| reads[**read].len() <= shortest + reach;
            let members;
            (members, rest) = rest.split_at(rest.iter().take(LANES).take_while(is_near).count());
            packs.push(Pack::new(members, reads, length));
            room = room.max((2 * reach).min(length - shortest) + 2);
        }
        let (level, reads, symbols) = (Level::new(), reads.len(), symbols as f32);
        Self { level, packs, reads, length, symbols, room }
    }

    /// Makes slot 0 the empty prefix.
    pub fn start(&self, slots: &mut Slots) {
        self.reserve(slots, 1);
        slots.windows[..self.packs.len()].fill(Window::START);
        slots
            .cells
            .chunks_mut(self.room)
            .take(self.packs.len())
            .for_each(|cells| cells[0] = [1.0; LANES]);
    }

    /// Makes sure that there are `count` slots.
    #[inline]
    pub fn reserve(&self, slots: &mut Slots, count: usize) {
        let windows = count * self.packs.len();
        slots.windows.resize(windows.max(slots.windows.len()), Window::START);
        slots.cells.resize((windows * self.room).max(slots.cells.len()), [0.0; LANES]);
    }

    /// Extends the prefix in the first of `pair` by `symbol` at `position`, into the second. The
    /// strand's end changes nothing.
    #[inline]
    pub fn advance(
        &self,
        symbol: u8,
        position: usize,
        slots: &mut Slots,
        pair: [usize; 2],
    ) -> Outcome {
        let (mut growth, mut progress) = (Scaled::ONE, 0.0);
        if position < self.length {
            let grow = |_: &Pack, growths: &Cell| growth = growth * product(growths);
            progress =
                dispatch!(self.level, simd => self.step(simd, symbol, position, slots, pair, grow));
        }
        Outcome { gain: growth.ln() as f32, progress, unread: 0.0, near_end: false }
    }

    /// Each read's log likelihood given `strand`, less that of a random read of its length.
    pub fn evidence(&self, strand: &[u8]) -> Vec<f64> {
        let (mut slots, mut likelihoods) = (Slots::default(), vec![Scaled::ONE; self.reads]);
        self.reserve(&mut slots, 2);
        self.start(&mut slots);
        for (position, &symbol) in strand.iter().enumerate() {
            let grow = |pack: &Pack, growths: &Cell| {
                for (&read, &growth) in pack.reads.iter().zip(growths) {
                    likelihoods[read] = likelihoods[read] * f64::from(growth);
                }
            };
            let pair = [position % 2, 1 - position % 2];
            dispatch!(self.level, simd => self.step(simd, symbol, position, &mut slots, pair, grow));
        }
        likelihoods.into_iter().map(Scaled::ln).collect()
    }

    /// Whether a `pair` of slots place no more than `limit` of the reads' mass differently.
    #[inline]
    pub fn are_alike(&self, slots: &Slots, pair: [usize; 2], limit: f32) -> bool {
        dispatch!(self.level, simd => self.differ_within(simd, slots, pair, limit))
    }

    #[inline(always)]
    fn differ_within<S: Simd>(&self, simd: S, slots: &Slots, pair: [usize; 2], limit: f32) -> bool {
        let (load, mut distance) = (f32x8::<S>::load_array, 0.0);
        for pack in 0..self.packs.len() {
            let indices = pair.map(|slot| slot * self.packs.len() + pack);
            let [left, right] = indices.map(|index| &slots.windows[index]);
            let [ours, theirs] = indices.map(|index| {
                let Window { fewest, width, .. } = slots.windows[index];
                let unshared = (left.fewest.max(right.fewest) - fewest).min(width);
                &slots.cells[index * self.room..][unshared..width]
            });
            let (scales, mut shared) =
                ([load(simd, left.scale), load(simd, right.scale)], f32x8::splat(simd, 0.0));
            for (&ours, &theirs) in ours.iter().zip(theirs) {
                shared += (load(simd, ours) * scales[0]).min(load(simd, theirs) * scales[1]);
            }
            distance += LANES as f32 - shared.reduce_sum();
            if distance > limit {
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
        slots: &mut Slots,
        pair: [usize; 2],
        mut grow: impl FnMut(&Pack, &Cell),
    ) -> f32 {
        let (load, zero) = (f32x8::<S>::load_array, f32x8::splat(simd, 0.0));
        let (rest, matched) = (self.length - position, f32x8::splat(simd, self.symbols));
        let (draws, mut deleted) = (f32x8::splat(simd, rest as i32 as f32), zero);
        for (index, pack) in self.packs.iter().enumerate() {
            let [source, target] = pair.map(|slot| slot * self.packs.len() + index);
            let before = slots.windows[source];
            let places = [source, target].map(|index| index * self.room..(index + 1) * self.room);
            let Ok([from, to]) = slots.cells.get_disjoint_mut(places) else {
                unreachable!("a step goes from one reserved slot to another")
            };
            let symbols = &pack.symbols[rest - 1 + before.fewest..];
            let scale = load(simd, before.scale) / draws;
            let mut left = load(simd, pack.deletions) - before.fewest as i32 as f32;
            let (mut fewest, mut width) = (before.fewest, 0);
            let (mut carried, mut total, mut running) = (zero, zero, zero);
            for (&cell, &[codes, uncalled]) in from[..before.width].iter().zip(symbols) {
                let weight = load(simd, cell) * scale;
                let shown = matched.only(load(simd, codes).simd_eq(f32::from(symbol)))
                    + load(simd, uncalled);
                let cell = (weight * shown).mul_add(draws - left, carried);
                let matters = cell.exceeds(NEGLIGIBLE * NEGLIGIBLE);
                cell.only(matters).store_slice(&mut to[width]);
                (carried, left, total) = (weight * left, left - 1.0, total + cell.only(matters));
                running += total;
                // Empty cells at the start are written over.
                let is_kept = width > 0 || matters.any_true();
                (fewest, width) = (fewest + usize::from(!is_kept), width + usize::from(is_kept));
            }
            carried = carried.only(carried.exceeds(NEGLIGIBLE * NEGLIGIBLE));
            carried.store_slice(&mut to[width]);
            total += carried;
            let scale = f32x8::splat(simd, 1.0) / (total + 1e-30);
            let mean = -(running + total) * scale + (fewest + width + 1) as i32 as f32;
            while width > 0 && !(load(simd, to[width]) * scale).exceeds(LEAST_LAGGING).any_true() {
                width -= 1;
            }
            if width + 1 == self.room {
                to.copy_within(1.., 0);
                (fewest, width) = (fewest + 1, width - 1);
            }
            let (scale, mean_deletions) = (scale.into(), mean.into());
            slots.windows[target] = Window { fewest, width: width + 1, scale, mean_deletions };
            deleted += mean - load(simd, before.mean_deletions);
            grow(pack, &total.into());
        }
        1.0 - deleted.reduce_sum() / self.reads as f32
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::theory::words::log_binomial;

    #[test]
    fn evidence_counts_the_embeddings() {
        let mut rng = Rng::with_seed(1);
        // The longest strand needs windows that move.
        for (length, symbols, delta) in [(1, 2, 0.5), (9, 3, 0.6), (100, 2, 0.3), (1500, 4, 0.2)] {
            let strand: Vec<u8> = (0..length).map(|_| rng.u8(..symbols)).collect();
            let read =
                |_| Read::new(strand.iter().copied().filter(|_| rng.f64() > delta).collect());
            let mut reads: Vec<Read> = (0..10).map(read).collect();
            reads.extend([Read::new(strand.clone()), Read::new(Vec::new())]);
            let found = DeletionKernel::new(&Vec::from_iter(&reads), length, symbols.into())
                .evidence(&strand);
            for (read, found) in reads.iter().zip(found) {
                let patterns = log_binomial(&vec![0; length], &vec![0; read.len()]);
                let chance = log_binomial(&strand, &read.codes) - patterns;
                let expected = chance + read.len() as f64 * f64::from(symbols).ln();
                assert!((found - expected).abs() < 1e-3, "{length}: {found} against {expected}");
            }
        }
    }
}

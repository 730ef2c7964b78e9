//! One step of every read, in SIMD. One source serves SSE, AVX2, AVX-512 and NEON,
//! chosen at run time.

use fearless_simd::Level;
use fearless_simd::prelude::*;

use super::band::{Arena, Band, BandMut, Cell, SPARE_CELLS};
use super::lanes::{Lanes, selector, vectorised};
use super::packed::PackedReads;
use super::recursion::{Mass, NEGLIGIBLE, emit, hold, recurse, slide};
use crate::model::channel::{RateFactors, Row};
use crate::theory::words::Scaled;

/// Keeps the expected length of the rest of a read from being sharper than about a symbol.
const LEAST_VARIANCE: f32 = 0.4;
/// How far, in cells, a read's mass may lie from the middle of its window before the window moves.
const OFF_CENTRE: f32 = 1.25;

/// How a read's length follows from its strand's.
#[derive(Debug, Clone, Copy)]
pub(in crate::decode) struct LengthModel {
    /// Read symbols per strand symbol.
    pub mean: f32,
    /// The variance that each strand symbol adds.
    pub variance: f32,
    /// Whether the channel inserts, without which no read outlasts its strand.
    pub inserts: bool,
}

/// One strand symbol, or the tail, and all that the recursion needs to know there.
#[derive(Clone, Copy)]
pub(in crate::decode) struct Step<'a> {
    pub row: Row<'a>,
    pub symbol: u8,
    pub position: usize,
    /// How many strand symbols follow, if that is to be held against the rest of each read.
    pub rest: Option<usize>,
}

/// Four symbols that may come next in a strand.
pub(in crate::decode) struct Next {
    pub position: usize,
    /// Which four of the alphabet's `symbols` they are.
    pub block: usize,
    pub symbols: usize,
    /// For each symbol, roughly the growth of a read that does not show it next.
    pub misses: [f32; 4],
}

/// What a step did to a group of reads.
#[derive(Debug, Clone, Copy)]
pub(in crate::decode) struct Outcome {
    /// The log of the factor by which their joint mass grew.
    pub gain: f32,
    /// How many symbols they consumed, on average.
    pub progress: f32,
    /// How many they have left, on average.
    pub unread: f32,
    /// Whether any is within a few symbols of its end.
    pub near_end: bool,
}

/// How the recursion is set up for one cluster on this CPU.
#[derive(Debug, Clone, Copy)]
pub(in crate::decode) struct Config {
    pub level: Level,
    /// The cells in a band.
    pub width: usize,
    /// The weight of a read having nothing to do with the strand.
    pub unrelated: f32,
    /// The weight, at each step, of a read leaving the strand for good.
    pub straying: f32,
    pub rate_factors: Option<RateFactors>,
    pub length_model: LengthModel,
}

impl Config {
    /// Makes slot 0 of `arena` the bands of `packs` before any symbol.
    pub(super) fn start<const L: usize>(&self, packs: &[PackedReads], arena: &mut Arena<L>) {
        arena.start(packs, self.width, self.unrelated);
    }

    /// Extends the bands in the first of `slots` by `step`, into the second.
    #[inline]
    pub(super) fn advance<const L: usize>(
        &self,
        step: &Step,
        packs: &[PackedReads],
        arena: &mut Arena<L>,
        slots: [usize; 2],
    ) -> Outcome {
        vectorised!(self.level, L, advance(self, step, packs, arena, slots))
    }

    /// A cheap estimate of the gain that each of the `next` symbols would bring.
    #[inline]
    pub(super) fn guess<const L: usize>(
        &self,
        packs: &[PackedReads],
        arena: &Arena<L>,
        slot: usize,
        next: &Next,
    ) -> [f32; 4] {
        vectorised!(self.level, L, guess(packs, arena, slot, next))
    }

    /// Whether two slots place no more than `limit` of the reads' mass differently.
    #[inline]
    pub(super) fn are_alike<const L: usize>(
        &self,
        arena: &Arena<L>,
        slots: [usize; 2],
        limit: f32,
    ) -> bool {
        vectorised!(self.level, L, are_alike(arena, slots, limit))
    }

    /// Weighs each cell's posterior by how well the `unread` symbols after the first cell, by their
    /// number alone, fit the rest of the strand.
    #[inline(always)]
    fn hold_to_length<S: Simd, V: Lanes<S>, const L: usize>(
        &self,
        simd: S,
        step: &Step,
        mut unread: V,
        cells: &mut [Cell<L>],
    ) -> Mass<V> {
        let most = match step.rest {
            _ if step.row.is_tail => 0.0,
            Some(rest) if !self.length_model.inserts => rest as f32,
            _ => f32::INFINITY,
        };
        let mut mass = Mass { total: V::splat(simd, 0.0), running: V::splat(simd, 0.0) };
        for cell in cells {
            let mut posterior = V::from_slice(simd, &cell.posterior)
                .only(unread.simd_ge(0.0) & unread.simd_le(most));
            if let Some(rest) = step.rest {
                let spread = 16.0 * (rest as f32 * self.length_model.variance + LEAST_VARIANCE);
                posterior *= (unread - rest as f32 * self.length_model.mean).bell(spread);
            }
            posterior.store_slice(&mut cell.posterior);
            mass.add(posterior);
            unread -= 1.0;
        }
        mass
    }

    /// Completes the head of `to` from its `mass`, and moves its window to keep that in the middle.
    #[inline(always)]
    fn rescale<S: Simd, V: Lanes<S>, const L: usize>(
        &self,
        mass: Mass<V>,
        is_active: V::Mask,
        lengths: V,
        from: Band<L>,
        to: &mut BandMut<L>,
    ) {
        let (simd, width) = (lengths.token(), from.cells.len() as i32 as f32);
        let one = V::splat(simd, 1.0);
        let strayed = V::from_slice(simd, &from.head.following)
            .mul_add(self.straying, V::from_slice(simd, &from.head.strayed));
        let growth = mass.total + strayed;
        let scale = one / (growth + 1e-30);
        let centre = (mass.total * width - mass.running) / (mass.total + 1e-30);
        let first = V::from_slice(simd, &from.head.first) + 1.0;
        // A read that follows well drives this toward zero, but never into the denormals.
        let strayed = (strayed * scale).only((strayed * scale).simd_ge(NEGLIGIBLE));
        for (new, old, stored) in [
            (first, &from.head.first, &mut to.head.first),
            (first + centre, &from.head.consumed, &mut to.head.consumed),
            (scale, &from.head.scale, &mut to.head.scale),
            (mass.total * scale, &from.head.following, &mut to.head.following),
            (strayed, &from.head.strayed, &mut to.head.strayed),
            (growth, &[1.0; L], &mut to.head.growth),
        ] {
            is_active.select(new, V::from_slice(simd, old)).store_slice(stored);
        }

        let off_centre = centre - (width - 1.0) / 2.0;
        let spans = lengths.simd_le(width - SPARE_CELLS as f32);
        if (is_active & (spans | off_centre.abs().simd_gt(OFF_CENTRE))).any_true() {
            // Every window that gains by it moves too, which puts the next slide off.
            let moves = is_active & (spans | off_centre.abs().simd_gt(0.5));
            slide(simd, spans.select(-one, one.copysign(off_centre)).only(moves), to);
        }
    }
}

/// Which reads have anything to say of the strand symbol at `position`.
#[inline(always)]
fn active<S: Simd, V: Lanes<S>, const L: usize>(
    simd: S,
    pack: &PackedReads,
    band: Band<L>,
    position: usize,
) -> V::Mask {
    V::from_slice(simd, &band.head.following).simd_gt(0.0)
        & V::from_slice(simd, &pack.joins_at[..L]).simd_le(position as i32 as f32)
}

#[inline(always)]
fn advance<S: Simd, V: Lanes<S>, const L: usize>(
    simd: S,
    config: &Config,
    step: &Step,
    packs: &[PackedReads],
    arena: &mut Arena<L>,
    slots: [usize; 2],
) -> Outcome {
    let rescaled;
    let odds = match config.rate_factors {
        None => step.row.odds,
        Some(rate_factors) => {
            rescaled = step.row.rescaled(rate_factors);
            &rescaled
        }
    };
    let zero = V::splat(simd, 0.0);
    let (mut progress, mut followers, mut all_unread) = (zero, zero, zero);
    let (mut growth, mut near_end) = (Scaled::ONE, false);
    for (index, pack) in packs.iter().enumerate() {
        let (from, mut to) = arena.pair(slots, index);
        let is_active = active::<S, V, L>(simd, pack, from, step.position);
        let first = V::from_slice(simd, &from.head.first);
        let lengths = V::from_slice(simd, &pack.lengths[..L]);

        let offsets = pack.offsets(first);
        emit::<S, V, L>(simd, &step.row, step.symbol, pack, &offsets, to.cells);
        let scale = V::from_slice(simd, &from.head.scale).only(is_active);
        let mut mass = recurse(simd, odds, scale, from.cells, to.cells);
        let unread = lengths - first - 1.0;
        let sees_an_end = (is_active & unread.simd_lt(from.cells.len() as i32 as f32)).any_true();
        if sees_an_end || step.rest.is_some() || step.row.is_tail {
            mass = config.hold_to_length(simd, step, unread, to.cells);
        }
        if V::from_slice(simd, &pack.joins_at[..L]).simd_gt(step.position as i32 as f32).any_true()
        {
            hold(pack, step.position, from, to.cells);
        }
        config.rescale(mass, is_active, lengths, from, &mut to);

        let following = V::from_slice(simd, &to.head.following).only(is_active);
        let consumed = V::from_slice(simd, &to.head.consumed);
        progress += following * (consumed - V::from_slice(simd, &from.head.consumed));
        followers += following;
        all_unread += following * (lengths - consumed);
        near_end |= (is_active & (lengths - consumed).simd_lt(4.0)).any_true();
        growth = growth * product(&to.head.growth);
    }
    // The seed values make a step through reads that have all strayed count as one symbol.
    let followers = followers.reduce_sum() + 1e-3;
    Outcome {
        gain: growth.ln() as f32,
        progress: (progress.reduce_sum() + 1e-3) / followers,
        unread: all_unread.reduce_sum() / followers,
        near_end,
    }
}

/// A double has room for the product of all the lanes.
#[inline(always)]
pub(super) fn product<const L: usize>(factors: &[f32; L]) -> f64 {
    let mut products = [1.0; 4];
    for factors in factors.as_chunks::<4>().0 {
        for (product, &factor) in products.iter_mut().zip(factors) {
            *product *= f64::from(factor);
        }
    }
    (products[0] * products[2]) * (products[1] * products[3])
}

#[inline(always)]
fn guess<S: Simd, V: Lanes<S>, const L: usize>(
    simd: S,
    packs: &[PackedReads],
    arena: &Arena<L>,
    slot: usize,
    next: &Next,
) -> [f32; 4] {
    let mut logs = [V::splat(simd, 0.0); 4];
    for (index, pack) in packs.iter().enumerate() {
        let band = arena.band(slot, index);
        let offsets: [usize; L] = pack.offsets(V::from_slice(simd, &band.head.first));
        let mut shown = [V::splat(simd, 0.0); 4];
        for (part, quarters) in band.cells.as_chunks::<4>().0.chunks(4).enumerate() {
            let words = V::gather(simd, &pack.calls[next.block][16 * part..], &offsets);
            for (cells, word) in quarters.iter().zip(&words) {
                for (cell, byte) in cells.iter().zip(0..4) {
                    let (posterior, selectors) =
                        (V::from_slice(simd, &cell.posterior), word.selectors(byte));
                    for (shown, entry) in shown.iter_mut().zip(0..4) {
                        *shown += posterior.only(selectors.is(selector(entry)));
                    }
                }
            }
        }
        // A symbol that was not identified shows nothing, so it lowers the four guesses alike.
        let scale = V::from_slice(simd, &band.head.scale) * next.symbols as i32 as f32;
        let strayed = V::from_slice(simd, &band.head.strayed);
        let is_active = active::<S, V, L>(simd, pack, band, next.position);
        for ((log, shown), miss) in logs.iter_mut().zip(shown).zip(next.misses) {
            *log += shown.mul_add(scale, strayed + miss).rough_log().only(is_active);
        }
    }
    [logs[0].reduce_sum(), logs[1].reduce_sum(), logs[2].reduce_sum(), logs[3].reduce_sum()]
}

#[inline(always)]
fn are_alike<S: Simd, V: Lanes<S>, const L: usize>(
    simd: S,
    arena: &Arena<L>,
    slots: [usize; 2],
    limit: f32,
) -> bool {
    let mut distance = 0.0;
    for pack in 0..arena.packs() {
        let (left, right) = (arena.band(slots[0], pack), arena.band(slots[1], pack));
        let scales =
            [V::from_slice(simd, &left.head.scale), V::from_slice(simd, &right.head.scale)];
        let lags = V::from_slice(simd, &right.head.first) - V::from_slice(simd, &left.head.first);
        let mut shared =
            V::from_slice(simd, &left.head.strayed).min(V::from_slice(simd, &right.head.strayed));
        // The lanes whose two windows lie equally far apart are compared together.
        let mut waiting = lags.simd_lt(f32::INFINITY).to_bitmask();
        while waiting != 0 {
            let lag = lags[waiting.trailing_zeros() as usize];
            let (ours, theirs) = (left.cells.iter(), right.cells.iter());
            let mut overlap = V::splat(simd, 0.0);
            for (ours, theirs) in ours.skip(lag as usize).zip(theirs.skip(-lag as usize)) {
                overlap += (V::from_slice(simd, &ours.posterior) * scales[0])
                    .min(V::from_slice(simd, &theirs.posterior) * scales[1]);
            }
            shared += overlap.only(lags.simd_eq(lag));
            waiting &= !lags.simd_eq(lag).to_bitmask();
        }
        distance += L as f32 - shared.reduce_sum();
        if distance > limit {
            return false;
        }
    }
    true
}

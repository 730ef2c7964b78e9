//! The forward recursion on a band, in SIMD. One source serves SSE, AVX2, AVX-512 and NEON, chosen
//! at run time. `channel/likelihood.rs` is its scalar reference.

use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x16, i32x16};

use super::band::Band;
use super::profile::Profile;
use super::wide::{Wide, sum_four};
use crate::channel::{Odds, Row, SETTLE, State, Tilt};

/// Cells below this share of a read's mass become zero, so that no product is ever denormal.
const NEGLIGIBLE: f32 = 1e-12;
/// Keeps the expected length of the rest of a read from being sharper than about a symbol.
const LEAST_VARIANCE: f32 = 0.4;
const INSERTED: usize = State::Inserted as usize;

/// How a read's length follows from its strand's.
#[derive(Debug, Clone, Copy)]
pub(super) struct Pace {
    /// Read symbols per strand symbol.
    pub mean: f32,
    /// The variance that each strand symbol adds.
    pub variance: f32,
    /// Whether the channel inserts, without which no read outlasts its strand.
    pub inserts: bool,
}

/// One strand symbol, or the tail, and all that the recursion needs to know there.
#[derive(Clone, Copy)]
pub(super) struct Step<'a> {
    pub row: Row<'a>,
    pub symbol: u8,
    pub position: usize,
    /// How many strand symbols follow, if that is to be held against the rest of each read.
    pub rest: Option<usize>,
}

/// What a step did to a group of reads.
#[derive(Debug, Clone, Copy)]
pub(super) struct Outcome {
    /// The log of the factor by which their joint mass grew.
    pub gain: f32,
    /// How many symbols they consumed, on average.
    pub progress: f32,
    /// How many they have left, on average.
    pub unread: f32,
    /// Whether any is within a few symbols of its end.
    pub near_end: bool,
}

/// The kernel, set up for one cluster on this CPU.
#[derive(Debug, Clone, Copy)]
pub(super) struct Kernel {
    pub level: Level,
    /// The weight of a read having nothing to do with the strand.
    pub unrelated: f32,
    /// The weight, at each step, of a read leaving the strand for good.
    pub straying: f32,
    pub tilt: Option<Tilt>,
    pub pace: Pace,
}

impl Kernel {
    /// Extends each read's band by `step`.
    #[inline]
    pub fn advance<const B: usize>(
        &self,
        step: &Step,
        reads: &[Profile],
        from: &[Band<B>],
        to: &mut [Band<B>],
    ) -> Outcome {
        dispatch!(self.level, simd => {
            // Two passes, because one long dependency chain would keep the reads from overlapping.
            let tilted;
            let odds = match self.tilt {
                None => step.row.odds,
                Some(tilt) => {
                    tilted = step.row.tilted(tilt);
                    &tilted
                }
            };
            let powers = powers(odds[3][INSERTED]);
            for ((read, from), to) in reads.iter().zip(from).zip(&mut *to) {
                if from.is_active(read, step.position) {
                    self.recurse(simd, step, odds, &powers, read, from, to);
                }
            }
            self.rescale(simd, step, reads, from, to)
        })
    }

    /// A cheap estimate of the gain that each of four symbols, from `first_symbol` on, would
    /// bring, where a read that does not show a symbol next contributes its share of `misses`.
    #[inline]
    pub fn guess<const B: usize>(
        &self,
        reads: &[Profile],
        bands: &[Band<B>],
        position: usize,
        first_symbol: usize,
        misses: [f32; 4],
    ) -> [f32; 4] {
        dispatch!(self.level, simd => guess(simd, reads, bands, position, first_symbol, misses))
    }

    /// Whether two prefixes place no more than `limit` of the reads' mass differently.
    #[inline]
    pub fn are_alike<const B: usize>(
        &self,
        left: &[Band<B>],
        right: &[Band<B>],
        limit: f32,
    ) -> bool {
        dispatch!(self.level, simd => are_alike(simd, left, right, limit))
    }

    #[inline(always)]
    #[expect(clippy::too_many_arguments, reason = "the loop's invariants, kept out of the loop")]
    fn recurse<S: Simd, const B: usize>(
        &self,
        simd: S,
        step: &Step,
        odds: &Odds,
        powers: &[f32; 4],
        read: &Profile,
        from: &Band<B>,
        to: &mut Band<B>,
    ) {
        let [copy, substitute, delete, insert] = odds;
        let first = from.first + from.shift;
        let carried = [
            Wide::<S, B>::load(simd, from.states[0].as_flattened()).shifted(from.shift),
            Wide::load(simd, from.states[1].as_flattened()).shifted(from.shift),
            Wide::load(simd, from.states[2].as_flattened()).shifted(from.shift),
            Wide::load(simd, from.states[3].as_flattened()).shifted(from.shift),
        ];
        let copies =
            Wide::load(simd, read.calls(usize::from(step.symbol), first, Band::<B>::WIDTH))
                .scaled(from.scale);
        let [substitutes, inserts] = if let (Ok(substitutes), Ok(inserts)) =
            (<&[f32; 4]>::try_from(step.row.substitutes), <&[f32; 4]>::try_from(step.row.inserts))
        {
            emissions(simd, substitutes, inserts, read, first) // Unrolled for DNA.
        } else {
            emissions(simd, step.row.substitutes, step.row.inserts, read, first)
        };

        // The window moves on with the strand, so a step that consumes a read symbol keeps its
        // lane, an insertion moves up one and a deletion down one.
        let inserted = mix(&carried, insert).times(inserts).up::<15>().running_sum(powers);
        let [calm, shaky, substituted, deleted] = carried;
        let copied_shaky = shaky.scaled(copy[1]);
        let after_error = inserted
            .scaled_plus(copy[INSERTED], deleted.scaled_plus(copy[3], substituted.scaled(copy[2])));
        let next = [
            copied_shaky.scaled_plus(SETTLE, calm.scaled(copy[0])).times(copies),
            copied_shaky.scaled_plus(1.0 - SETTLE, after_error).times(copies),
            inserted
                .scaled_plus(substitute[INSERTED], mix(&carried, substitute))
                .times(substitutes.scaled(from.scale)),
            inserted.scaled_plus(delete[INSERTED], mix(&carried, delete)).down().scaled(from.scale),
        ];
        let mass = next[0].plus(next[1]).plus(next[2].plus(next[3]));
        for (state, cells) in next.iter().zip(&mut to.states) {
            state.where_above(mass, NEGLIGIBLE).store(cells);
        }
        inserted.store(&mut to.states[INSERTED]);

        let mut outlook = mass.where_above(mass, NEGLIGIBLE);
        let last_lane = read.length - first - 1;
        if last_lane < Band::<B>::WIDTH as i32 || step.rest.is_some() || step.row.is_tail {
            outlook = self.held_to_length(simd, step, outlook, last_lane);
        }
        outlook.store(&mut to.outlook);
    }

    /// `mass` weighted by how well the rest of the read, by its length alone, fits the strand's.
    #[inline(always)]
    fn held_to_length<S: Simd, const B: usize>(
        &self,
        simd: S,
        step: &Step,
        mass: Wide<S, B>,
        last_lane: i32,
    ) -> Wide<S, B> {
        let unread = Wide::lanes(simd).scaled_plus(-1.0, Wide::splat(simd, last_lane as f32));
        let mass = mass.where_above(unread, -0.5);
        if step.row.is_tail {
            return mass.where_above(unread.scaled(-1.0), -0.5);
        }
        let Some(rest) = step.rest else { return mass };
        let rest = rest as f32;
        let miss = unread.plus(Wide::splat(simd, -rest * self.pace.mean));
        let mass = mass.times(miss.bell(16.0 * (rest * self.pace.variance + LEAST_VARIANCE)));
        if self.pace.inserts { mass } else { mass.where_above(unread.scaled(-1.0), -rest - 0.5) }
    }

    /// Sums each new band, to rescale it and to see where its window should go.
    #[inline(always)]
    fn rescale<S: Simd, const B: usize>(
        &self,
        simd: S,
        step: &Step,
        reads: &[Profile],
        from: &[Band<B>],
        to: &mut [Band<B>],
    ) -> Outcome {
        let middle = (Band::<B>::WIDTH - 1) as f32 / 2.0;
        let (mut gain, mut product) = (0.0, 1.0_f64);
        // The seed values make a step through reads that have all strayed count as one symbol.
        let (mut progress, mut followers) = (1e-3, 1e-3);
        let (mut all_unread, mut least_unread) = (0.0, f32::MAX);
        for ((read, from), to) in reads.iter().zip(from).zip(to) {
            if !from.is_active(read, step.position) {
                *to = Band { growth: 1.0, ..*from };
                continue;
            }
            let outlook = Wide::<S, B>::load(simd, to.outlook.as_flattened());
            let [following, moment] =
                sum_two(outlook.folded(), outlook.times(Wide::lanes(simd)).folded());
            let strayed = from.strayed + self.straying * from.following;
            let centre = moment / (following + 1e-30);
            to.growth = following + strayed;
            to.scale = (to.growth + 1e-30).recip();
            to.following = following * to.scale;
            to.strayed = strayed * to.scale;
            // A read that follows well drives this toward zero, but never into the denormals.
            to.strayed = if to.strayed < NEGLIGIBLE { 0.0 } else { to.strayed };
            to.first = from.first + from.shift + 1;
            to.consumed = to.first as f32 + centre;
            to.shift = if Band::<B>::spans(read) {
                -1
            } else {
                i32::from(centre > middle + 1.25) - i32::from(centre < middle - 1.25)
            };

            progress += to.following * (to.consumed - from.consumed);
            followers += to.following;
            let unread = read.length as f32 - to.consumed;
            all_unread += to.following * unread;
            least_unread = if unread < least_unread { unread } else { least_unread };
            // A logarithm costs as much as a step, so take as few as a double allows.
            product *= f64::from(to.growth);
            if !(1e-200..1e200).contains(&product) {
                (gain, product) = (gain + product.ln(), 1.0);
            }
        }
        Outcome {
            gain: (gain + product.ln()) as f32,
            progress: progress / followers,
            unread: all_unread / followers,
            near_end: least_unread < 4.0,
        }
    }
}

/// The first, second, fourth and eighth powers of `ratio`, or zero where they cannot matter.
#[inline(always)]
fn powers(ratio: f32) -> [f32; 4] {
    let mut powers = [ratio; 4];
    for index in 1..4 {
        let root = if powers[index - 1] > 1e-4 { powers[index - 1] } else { 0.0 };
        powers[index] = root * root;
    }
    powers
}

/// The weight of each read symbol as a substitution, and as the start of an insertion.
#[inline(always)]
fn emissions<S: Simd, const B: usize>(
    simd: S,
    substitutes: &[f32],
    inserts: &[f32],
    read: &Profile,
    first: i32,
) -> [Wide<S, B>; 2] {
    let (mut substituted, mut inserted) = (Wide::splat(simd, 0.0), Wide::splat(simd, 0.0));
    for (symbol, (&substitute, &insert)) in substitutes.iter().zip(inserts).enumerate() {
        let calls = Wide::load(simd, read.calls(symbol, first, Band::<B>::WIDTH));
        substituted = calls.scaled_plus(substitute, substituted);
        inserted = calls.scaled_plus(insert, inserted);
    }
    if read.has_qualities {
        let [substitution, insertion] = read.doubts(first, Band::<B>::WIDTH);
        return [
            substituted.times(Wide::load(simd, substitution)),
            inserted.times(Wide::load(simd, insertion)),
        ];
    }
    [substituted, inserted]
}

#[inline(always)]
fn mix<S: Simd, const B: usize>(states: &[Wide<S, B>; 4], weights: &[f32; 8]) -> Wide<S, B> {
    let errors = states[2].scaled_plus(weights[2], states[3].scaled(weights[3]));
    states[0].scaled_plus(weights[0], states[1].scaled_plus(weights[1], errors))
}

#[inline(always)]
fn sum_two<S: Simd>(a: f32x16<S>, b: f32x16<S>) -> [f32; 2] {
    let (low, high) = (a.zip_low(b) + a.zip_high(b)).split();
    let (low, high) = (low + high).split();
    let pairs = low + high;
    let sums = pairs + pairs.slide::<2>(pairs);
    [sums[0], sums[1]]
}

#[inline(always)]
fn guess<S: Simd, const B: usize>(
    simd: S,
    reads: &[Profile],
    bands: &[Band<B>],
    position: usize,
    first_symbol: usize,
    misses: [f32; 4],
) -> [f32; 4] {
    /// A float's bits are close to a scaled logarithm. This many low ones are dropped so that sums fit.
    const DROPPED: u32 = 12;
    let misses = f32x16::load_array(simd, std::array::from_fn(|lane| misses[lane / 4]));
    let mut logs = i32x16::splat(simd, 0);
    for (read, band) in reads.iter().zip(bands) {
        if band.is_active(read, position) {
            let outlook = Wide::<S, B>::load(simd, band.outlook.as_flattened());
            let mut shown = [misses; 4];
            for (symbol, shown) in shown.iter_mut().enumerate() {
                *shown = outlook
                    .times(Wide::load(
                        simd,
                        read.calls(first_symbol + symbol, band.first, Band::<B>::WIDTH),
                    ))
                    .folded();
            }
            let growth = sum_four(shown).mul_add(band.scale, misses + band.strayed);
            logs += (growth.bitcast::<i32x16<S>>() - 1.0_f32.to_bits() as i32) >> DROPPED;
        }
    }
    let nats = std::f32::consts::LN_2 / (1 << (23 - DROPPED)) as f32;
    [logs[0] as f32 * nats, logs[4] as f32 * nats, logs[8] as f32 * nats, logs[12] as f32 * nats]
}

#[inline(always)]
fn are_alike<S: Simd, const B: usize>(
    simd: S,
    left: &[Band<B>],
    right: &[Band<B>],
    limit: f32,
) -> bool {
    let mut distance = 0.0;
    for (left, right) in left.iter().zip(right) {
        let (early, late) = if left.first <= right.first { (left, right) } else { (right, left) };
        let mut outlook =
            Wide::<S, B>::load(simd, early.outlook.as_flattened()).scaled(early.scale);
        for _ in 0..(late.first - early.first).min(Band::<B>::WIDTH as i32) {
            outlook = outlook.down();
        }
        let overlap = outlook
            .least(Wide::load(simd, late.outlook.as_flattened()).scaled(late.scale))
            .folded()
            .reduce_sum();
        distance += 1.0 - overlap - left.strayed.min(right.strayed);
        if distance > limit {
            return false;
        }
    }
    true
}

//! The forward recursion on a short stretch of a strand, for four reads in both directions at once.
//!
//! The low half of a vector runs left to right, and the high half right to left along the other
//! strand. Under a directed channel that gives each read's likelihood for either direction of
//! sequencing. Under any channel the two halves are a forward and a backward pass, which
//! `neighbours` joins. A stretch is too short to need rescaling, or a band that moves.

use std::ops::Range;

use fastrand::Rng;
use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x4, f32x8};

use super::lanes::{Lanes, selector};
use super::recursion::{Weights, four};
use crate::model::channel::{
    Bursts, Event, Model, QualityOdds, RateFactors, Row, STATES, State, Table, draw,
};
use crate::seq::alphabet::UNCALLED;

/// The reads in a vector.
pub(in crate::decode) const QUARTET: usize = 4;
/// A pass starts from 2^60, which centres its values, and the products of two, in a float's range.
const START: f32 = (1_u64 << 60) as f32;

type Both = [f32; 2 * QUARTET];
/// By [`State`].
pub(super) type Cell = [Both; 5];

/// One symbol of each read, from its start and from its end.
#[derive(Clone, Copy)]
pub(super) struct Column {
    pub codes: Both,
    selectors: Both,
    /// The weight that an uncalled symbol has as any one.
    pub uncalled: Both,
    /// What the cluster's rates and the symbol's quality put on each error.
    pub substitution: Both,
    insertion: Both,
}

impl Column {
    /// Past the end of every read.
    const EMPTY: Self = Self {
        codes: [-1.0; 8],
        selectors: [-1.0; 8],
        uncalled: [0.0; 8],
        substitution: [0.0; 8],
        insertion: [0.0; 8],
    };
}

/// A strand as each half of a vector runs along it, with its table rows.
#[derive(Default)]
pub(in crate::decode) struct BothWays {
    pub symbols: [Vec<u8>; 2],
    pub rows: [Vec<usize>; 2],
}

impl BothWays {
    /// `span` as each half sees it.
    pub fn spans(&self, span: Range<usize>) -> [Range<usize>; 2] {
        let length = self.symbols[0].len();
        [span.clone(), length - span.end..length - span.start]
    }
}

/// Pieces of up to four reads, and their last pass.
#[derive(Default)]
pub(in crate::decode) struct Quartet {
    pub(super) columns: Vec<Column>,
    pub(super) sizes: Vec<usize>,
    /// By strand position and diagonal, which is how many more read symbols are consumed.
    cells: Vec<Cell>,
    /// The diagonals that are kept. Each row has a spare cell on either side.
    pub(super) diagonals: Range<isize>,
}

impl Quartet {
    pub fn reads(&self) -> usize {
        self.sizes.len()
    }

    /// The cell after the given numbers of symbols of the strand and of the reads, if it is kept.
    #[inline]
    pub(super) fn cell(&self, position: usize, consumed: usize) -> Option<&Cell> {
        let (width, diagonal) = (self.diagonals.len(), consumed as isize - position as isize);
        let offset = (diagonal - self.diagonals.start) as usize;
        (offset < width).then(|| &self.cells[position * (width + 2) + offset + 1])
    }

    /// The numbers of read symbols whose cells are kept at `position`.
    #[inline]
    pub(super) fn band(&self, position: usize) -> Range<usize> {
        let end = position.saturating_add_signed(self.diagonals.end).min(self.columns.len());
        position.saturating_add_signed(self.diagonals.start).min(end)..end
    }
}

/// A quartet that has just been filled for a span of a strand.
pub(in crate::decode) struct Pass<'a> {
    pub strand: &'a BothWays,
    pub span: Range<usize>,
    pub quartet: &'a Quartet,
}

/// The channel as it is for one cluster.
#[derive(Clone, Copy)]
pub(in crate::decode) struct StretchKernel<'a> {
    pub(super) level: Level,
    pub table: &'a Table,
    pub(super) bursts: Bursts,
    /// If the high half is the other direction of sequencing, and not only a backward pass.
    complements: Option<[u8; 4]>,
    pub(super) rate_factors: RateFactors,
    quality_odds: Option<&'a QualityOdds>,
}

impl<'a> StretchKernel<'a> {
    /// A kernel for the channel `model`, by direction if it has that.
    pub fn new(
        model: &'a Model,
        rate_factors: RateFactors,
        quality_odds: Option<&'a QualityOdds>,
    ) -> Self {
        let (table, bursts, complements) = match &model.directed {
            Some(directed) => (&directed.table, directed.bursts, Some(directed.complements)),
            None => (&model.table, model.bursts, None),
        };
        Self { level: Level::new(), table, bursts, complements, rate_factors, quality_odds }
    }

    pub fn is_directed(&self) -> bool {
        self.complements.is_some()
    }

    /// This kernel with the blend of both directions.
    pub fn blended(self, model: &'a Model) -> Self {
        Self { table: &model.table, bursts: model.bursts, complements: None, ..self }
    }

    #[inline]
    fn opposite(&self, code: u8) -> u8 {
        self.complements
            .and_then(|complements| complements.get(usize::from(code)).copied())
            .unwrap_or(code)
    }

    /// Makes `strand` the one that has these `parts`.
    pub fn lay_out<const N: usize>(&self, parts: [&[u8]; N], strand: &mut BothWays) {
        let [forward, backward] = &mut strand.symbols;
        forward.clear();
        parts.into_iter().for_each(|part| forward.extend_from_slice(part));
        backward.clear();
        backward.extend(forward.iter().rev().map(|&symbol| self.opposite(symbol)));
        for (symbols, rows) in strand.symbols.iter().zip(&mut strand.rows) {
            self.table.shape.fill_rows(symbols, rows);
        }
    }

    /// Puts up to four `pieces` of reads, each with its qualities if it has any, into `quartet`.
    pub fn load<'r>(
        &self,
        pieces: impl Iterator<Item = (&'r [u8], &'r [u8])>,
        quartet: &mut Quartet,
    ) {
        let Quartet { columns, sizes, .. } = quartet;
        let any = 1.0 / self.table.shape.symbols as f32;
        columns.clear();
        sizes.clear();
        for (lane, (codes, qualities)) in pieces.enumerate().take(QUARTET) {
            sizes.push(codes.len());
            columns.resize(columns.len().max(codes.len() + 1), Column::EMPTY);
            for (position, &code) in codes.iter().enumerate() {
                let [substitution, insertion] = match (self.quality_odds, qualities.get(position)) {
                    // An uncalled symbol's low score says no more than that it is uncalled.
                    (Some(odds), Some(&quality)) if code != UNCALLED => odds[usize::from(quality)],
                    _ => [1.0; 2],
                };
                let mirrored = (codes.len() - 1 - position, lane + QUARTET, self.opposite(code));
                for (position, lane, code) in [(position, lane, code), mirrored] {
                    let column = &mut columns[position];
                    column.substitution[lane] =
                        substitution * self.rate_factors[Event::Substitute as usize];
                    column.insertion[lane] = insertion * self.rate_factors[Event::Insert as usize];
                    if code == UNCALLED {
                        column.uncalled[lane] = any;
                    } else {
                        (column.codes[lane], column.selectors[lane]) =
                            (code.into(), selector(code % 4));
                    }
                }
            }
        }
    }

    /// By direction and read: the probability that `span` of `strand` gives its piece, after a calm
    /// start and with no error to follow. An alignment may stray by `spare` diagonals.
    pub fn fill(
        &self,
        strand: &BothWays,
        span: Range<usize>,
        spare: usize,
        quartet: &mut Quartet,
    ) -> [[f32; QUARTET]; 2] {
        let (length, spare) = (span.len() as isize, spare as isize);
        let growths = || quartet.sizes.iter().map(|&size| size as isize - length).chain([0]);
        quartet.diagonals =
            growths().min().unwrap_or(0) - spare..growths().max().unwrap_or(0) + spare + 1;
        let size = (span.len() + 2) * (quartet.diagonals.len() + 2);
        quartet.cells.resize(size.max(quartet.cells.len()), Cell::default());
        let spans = strand.spans(span);
        dispatch!(self.level, simd => self.recurse(simd, strand, &spans, quartet));
        [0, 1].map(|way| {
            let closing = self.closing(strand.rows[way][spans[way].end]);
            let mut likelihoods = [0.0; QUARTET];
            for (read, (likelihood, &size)) in
                likelihoods.iter_mut().zip(&quartet.sizes).enumerate()
            {
                let states = quartet.cell(spans[way].len(), size).into_iter().flatten();
                let closed =
                    states.zip(closing).map(|(state, factor)| state[way * QUARTET + read] * factor);
                // A cluster's own rates add to the odds of errors and take nothing from a copy's. Over the
                // many alignments of a long homopolymer, that can pass the largest float.
                *likelihood = closed.sum::<f32>().min(f32::MAX) * START.recip();
            }
            likelihoods
        })
    }

    /// By state: the factor on making no error from `row` on.
    #[inline]
    fn closing(&self, row: usize) -> [f32; 5] {
        let row = self.table.row(row);
        let (onward, aftermath) =
            (row.onward(), if row.is_tail { 1.0 } else { self.bursts.aftermath });
        let scale = aftermath / onward[State::Calm as usize];
        std::array::from_fn(
            |state| if state == State::Calm as usize { 1.0 } else { onward[state] * scale },
        )
    }

    /// The weights of each read symbol among `chances`. Beyond four symbols, all count as equally likely.
    #[inline(always)]
    fn emissions<S: Simd>(simd: S, chances: [&[f32]; 2]) -> f32x8<S> {
        match chances[0].len() {
            symbols @ 5.. => f32x8::splat(simd, 1.0 / symbols as f32),
            _ => four(simd, chances[0]).combine(four(simd, chances[1])),
        }
    }

    #[inline(always)]
    fn weights<S: Simd>(&self, simd: S, [low, high]: [Row; 2]) -> Weights<f32x8<S>> {
        let mut odds = [[f32x8::splat(simd, 0.0); 5]; 4];
        for (event, odds) in odds.iter_mut().enumerate() {
            for (state, odds) in odds.iter_mut().enumerate() {
                *odds = halves(simd, [low.odds[event][state], high.odds[event][state]]);
            }
        }
        // All but the first symbol of an insertion are uniform.
        odds[Event::Insert as usize][State::Inserted as usize] *=
            self.rate_factors[Event::Insert as usize] / low.inserts.len() as f32;
        Weights::new(odds)
    }

    #[inline(always)]
    fn recurse<S: Simd>(
        &self,
        simd: S,
        strand: &BothWays,
        spans: &[Range<usize>; 2],
        quartet: &mut Quartet,
    ) {
        let (load, zero) = (f32x8::<S>::load_array, f32x8::splat(simd, 0.0));
        let (stride, lowest) = (quartet.diagonals.len() + 2, quartet.diagonals.start);
        let deletion = f32x8::splat(simd, self.rate_factors[Event::Delete as usize]);
        quartet.cells[..stride].fill(Cell::default());
        quartet.cells[lowest.unsigned_abs() + 1][State::Calm as usize] = [START; 8];
        for position in 0..=spans[0].len() {
            let at = [spans[0].start + position, spans[1].start + position];
            let rows =
                [self.table.row(strand.rows[0][at[0]]), self.table.row(strand.rows[1][at[1]])];
            let symbols = [strand.symbols[0].get(at[0]), strand.symbols[1].get(at[1])];
            let symbols = halves(
                simd,
                [f32::from(*symbols[0].unwrap_or(&0)), f32::from(*symbols[1].unwrap_or(&0))],
            );
            let substitutes = Self::emissions(simd, [rows[0].substitutes, rows[1].substitutes]);
            let inserts = Self::emissions(simd, [rows[0].inserts, rows[1].inserts]);
            let (weights, band) = (self.weights(simd, rows), quartet.band(position));

            // A copy stays on its diagonal, an insertion moves up one, and a deletion down one.
            let first = (band.start as isize - position as isize - lowest) as usize;
            let (here, next) = quartet.cells[position * stride + first..].split_at_mut(stride);
            let (mut inserted, mut below) = (zero, [zero; 3]);
            let cells = here[1..=band.len()].iter_mut().zip(&mut *next);
            for ((cell, lower), column) in cells.zip(&quartet.columns[band.clone()]) {
                inserted.store_slice(&mut cell[State::Inserted as usize]);
                let sources = [
                    load(simd, cell[0]),
                    load(simd, cell[1]),
                    load(simd, cell[2]),
                    load(simd, cell[3]),
                    inserted,
                ];
                let (is_own, selectors) =
                    (load(simd, column.codes).simd_eq(symbols), load(simd, column.selectors));
                let uncalled = load(simd, column.uncalled);
                let shown = [
                    is_own.select(f32x8::splat(simd, 1.0), uncalled),
                    is_own.select(
                        zero,
                        (selectors.pick(substitutes) + uncalled) * load(simd, column.substitution),
                    ),
                    (selectors.pick(inserts) + uncalled) * load(simd, column.insertion),
                ];
                store(below, weights.delete(sources) * deletion, lower);
                let [calm, shaky, substituted, inserting] = weights.consume(sources, shown);
                (below, inserted) = ([calm, shaky, substituted], inserting);
            }
            store(below, zero, &mut next[band.len()]);
        }
    }

    /// Appends the events of one `read` in a pass, drawn from the posterior. They
    /// run the `way` of that half, but from the last back.
    pub fn walk_back(
        &self,
        &Pass { strand, ref span, quartet }: &Pass,
        (way, read): (usize, usize),
        events: &mut Vec<Event>,
        rng: &mut Rng,
    ) {
        let (span, lane) = (strand.spans(span.clone())[way].clone(), way * QUARTET + read);
        let (mut position, mut consumed) = (span.len(), quartet.sizes[read]);
        let mut onward = self.closing(strand.rows[way][span.end]);
        while position + consumed > 0 {
            let cell = quartet.cell(position, consumed);
            let weights: [f32; 5] = std::array::from_fn(|state| {
                cell.map_or(0.0, |cell| cell[state][lane] * onward[state])
            });
            let state = STATES[draw(&weights, rng)];
            // Only rounding can leave an edge of the matrix with no way back.
            let event = match (position, consumed) {
                (0, _) => Event::Insert,
                (_, 0) => Event::Delete,
                _ => state.cause(),
            };
            events.push(event);
            position -= usize::from(event != Event::Insert);
            consumed -= usize::from(event != Event::Delete);
            let row = self.table.row(strand.rows[way][span.start + position]);
            onward = STATES.map(|source| {
                row.odds[event as usize][source as usize] * source.leads_to(event, state)
            });
            if event == Event::Insert {
                let Column { codes, insertion, .. } = &quartet.columns[consumed];
                let any = 1.0 / row.inserts.len() as f32;
                let first = if codes[lane] < 0.0 { any } else { row.inserts[codes[lane] as usize] };
                onward[State::Inserted as usize] *=
                    self.rate_factors[Event::Insert as usize] * any / (first * insertion[lane]);
            }
        }
    }
}

#[inline(always)]
fn halves<S: Simd>(simd: S, [low, high]: [f32; 2]) -> f32x8<S> {
    f32x4::splat(simd, low).combine(f32x4::splat(simd, high))
}

#[inline(always)]
fn store<S: Simd>([calm, shaky, substituted]: [f32x8<S>; 3], deleted: f32x8<S>, cell: &mut Cell) {
    for (state, stored) in [calm, shaky, substituted, deleted].into_iter().zip(cell) {
        state.store_slice(stored);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::decode::fixtures::*;
    use crate::decode::kernel::probe::levels;

    #[test]
    fn raised_rates_over_a_long_homopolymer_leave_the_likelihood_finite() {
        let (channel, strand) = (channel(0.04), codes(&"A".repeat(300)));
        let kernel = StretchKernel::new(channel.model(), [1.0, 8.0, 8.0, 8.0], None);
        let (mut laid_out, mut quartet) = (BothWays::default(), Quartet::default());
        kernel.lay_out([&strand], &mut laid_out);
        kernel.load([(&strand[..], &[][..])].into_iter(), &mut quartet);
        let [[forward, ..], [backward, ..]] = kernel.fill(&laid_out, 0..300, 8, &mut quartet);
        assert!(forward.is_finite() && backward.is_finite() && forward > 1e20, "{forward}");
    }

    #[test]
    fn both_halves_match_the_scalar_reference_at_every_simd_level() {
        let (channel, strand) = (channel(0.04), "GATTACAG");
        let texts = ["GATTACAG", "GATACAG", "CGATTNCAGG", "GTTAGAG"];
        let (cluster, mut laid_out, mut quartet) =
            (reads(&texts), BothWays::default(), Quartet::default());
        for (_, level) in levels() {
            let kernel =
                StretchKernel { level, ..StretchKernel::new(channel.model(), [1.0; 4], None) };
            kernel.lay_out([&codes(strand)], &mut laid_out);
            kernel.load(cluster.iter().map(|read| (&read.codes[..], &[][..])), &mut quartet);
            let [forward, backward] = kernel.fill(&laid_out, 0..8, 8, &mut quartet);
            let reversed = |text: &str| String::from_iter(text.chars().rev());
            for (lane, read) in texts.into_iter().enumerate() {
                assert_near(
                    f64::from(forward[lane]).ln(),
                    channel.log_likelihood(strand, read).unwrap(),
                    1e-4,
                );
                assert_near(
                    f64::from(backward[lane]).ln(),
                    channel.log_likelihood(reversed(strand), reversed(read)).unwrap(),
                    1e-4,
                );
            }
        }
    }
}

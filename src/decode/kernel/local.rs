//! The forward recursion for one read, on only the stretch where it differs from a strand.
//!
//! The stretch is a few symbols long, so there is nothing to rescale and no band to move. A vector
//! holds what one cell passes on by each of the four events.

use std::ops::Range;

use fastrand::Rng;
use fearless_simd::prelude::*;
use fearless_simd::{Level, dispatch, f32x4};

use crate::alphabet::UNCALLED;
use crate::channel::{Event, QualityOdds, RateFactors, RelativeTable, SETTLE, STATES, State, draw};
use crate::edits::{common_prefix, common_suffix};

/// How many diagonals are kept on either side of those that the stretch's corners lie on.
const SPARE_DIAGONALS: usize = 2;
/// A longer stretch is unrelated, and its odds would be out of range.
const LONGEST: usize = 64;

const COPY: usize = Event::Copy as usize;
const SUBSTITUTE: usize = Event::Substitute as usize;
const DELETE: usize = Event::Delete as usize;
const INSERT: usize = Event::Insert as usize;

/// A piece of a strand, and the piece of a read that comes from it.
#[derive(Clone, Copy)]
pub(in crate::decode) struct Pair<'a> {
    pub strand: &'a [u8],
    /// The table row of each strand symbol, and of what follows.
    pub rows: &'a [usize],
    pub read: &'a [u8],
    /// Empty if the read has none.
    pub qualities: &'a [u8],
}

#[derive(Clone, Copy, Default)]
struct Cell {
    /// By event.
    passed: [f32; 4],
    /// The part of what is copied that leaves the channel calm.
    calm: f32,
}

/// A read symbol, and the factors on each event that shows it.
#[derive(Clone, Copy)]
struct Column {
    code: usize,
    factors: [f32; 4],
}

/// The recursion for the reads of one cluster, with its storage.
pub(in crate::decode) struct Local<'a> {
    level: Level,
    rate_factors: RateFactors,
    quality_odds: Option<&'a QualityOdds>,
    /// By strand position and then by read position, after a border.
    cells: Vec<Cell>,
    columns: Vec<Column>,
}

impl<'a> Local<'a> {
    pub fn new(rate_factors: RateFactors, quality_odds: Option<&'a QualityOdds>) -> Self {
        let (cells, columns) = (Vec::with_capacity(128), Vec::with_capacity(16));
        Self { level: Level::new(), rate_factors, quality_odds, cells, columns }
    }

    /// How much likelier the read of `pair` is than one with no error, over all alignments.
    #[inline]
    pub fn odds(&mut self, table: &RelativeTable, pair: Pair) -> f32 {
        let Some([ours, theirs]) = pair.difference() else { return 1.0 };
        match pair.lone_error(&ours, &theirs) {
            Some(event) => self.places(table, pair, event, ours, theirs).sum(),
            None => self.fill(table, pair, pair.widened([ours, theirs])),
        }
    }

    /// The odds of the one error between a stretch and its read, at each place where it may be.
    #[inline]
    fn places(
        &self,
        table: &RelativeTable,
        pair: Pair,
        event: Event,
        ours: Range<usize>,
        theirs: Range<usize>,
    ) -> impl Iterator<Item = f32> {
        let count = ours.len().max(theirs.len());
        (ours.start..ours.start + count).map(move |position| {
            let (row, state) = (pair.rows[position], State::after(event) as usize);
            let next = if event == Event::Insert { row } else { pair.rows[position + 1] };
            let shown = if event == Event::Delete {
                self.rate_factors[DELETE]
            } else {
                let Column { code, factors } = self.column(pair, position);
                factors[event as usize]
                    * table.emissions[row * table.shape.symbols + code][event as usize]
            };
            table.rows[row].odds[State::Calm as usize][event as usize]
                * shown
                * table.rows[next].odds[state][COPY]
                * table.aftermath(next)
        })
    }

    #[inline]
    fn column(&self, pair: Pair, position: usize) -> Column {
        let mut factors = self.rate_factors;
        if let (Some(odds), Some(&quality)) = (self.quality_odds, pair.qualities.get(position)) {
            factors[SUBSTITUTE] *= odds[usize::from(quality)][0];
            factors[INSERT] *= odds[usize::from(quality)][1];
        }
        Column { code: pair.read[position].into(), factors }
    }

    /// Like [`Self::odds`], and appends to `events` those of an alignment drawn from the posterior.
    /// They mean nothing if the odds are zero.
    pub fn draw(
        &mut self,
        table: &RelativeTable,
        pair: Pair,
        events: &mut Vec<Event>,
        rng: &mut Rng,
    ) -> f32 {
        let Some([ours, theirs]) = pair.difference() else {
            events.resize(events.len() + pair.strand.len(), Event::Copy);
            return 1.0;
        };
        // A substitution may also be two gaps, which learning must be free to count.
        if let Some(event) =
            pair.lone_error(&ours, &theirs).filter(|&event| event != Event::Substitute)
        {
            let (first, places) = (
                events.len() + ours.start,
                Vec::from_iter(self.places(table, pair, event, ours, theirs)),
            );
            events.resize(events.len() + pair.strand.len().max(pair.read.len()), Event::Copy);
            events[first + draw(&places, rng)] = event;
            return places.iter().sum();
        }
        let [ours, theirs] = pair.widened([ours, theirs]);
        let odds = self.fill(table, pair, [ours.clone(), theirs]);
        if odds > 0.0 {
            let first = events.len() + ours.start;
            events.resize(first, Event::Copy);
            self.walk_back(table, &pair.rows[ours.start..=ours.end], events, rng);
            events[first..].reverse();
            events.resize(events.len() + pair.strand.len() - ours.end, Event::Copy);
        }
        odds
    }

    fn fill(
        &mut self,
        table: &RelativeTable,
        pair: Pair,
        [ours, theirs]: [Range<usize>; 2],
    ) -> f32 {
        if ours.len().max(theirs.len()) > LONGEST {
            return 0.0;
        }
        self.columns.clear();
        for position in theirs {
            self.columns.push(self.column(pair, position));
        }
        // What follows the stretch is copied, whatever it is.
        self.columns.push(Column { code: UNCALLED.into(), factors: self.rate_factors });
        let rows = &pair.rows[ours.start..=ours.end];
        let size = (rows.len() + 1) * (self.columns.len() + 1);
        if self.cells.len() < size {
            self.cells.resize(size, Cell::default());
        }
        dispatch!(self.level, simd => recurse(simd, table, rows, &self.columns, self.rate_factors[INSERT], &mut self.cells));
        let last = self.cells[size - 1];
        let aftermath = table.aftermath(pair.rows[ours.end]);
        (last.calm + (last.passed[COPY] - last.calm) * aftermath) * table.shape.symbols as f32
    }

    /// Appends the events of the stretch that was last filled, from its end back.
    fn walk_back(
        &self,
        table: &RelativeTable,
        rows: &[usize],
        events: &mut Vec<Event>,
        rng: &mut Rng,
    ) {
        let (stride, symbols) = (self.columns.len() + 1, table.shape.symbols);
        let (mut position, mut consumed) = (rows.len() - 1, self.columns.len() - 1);
        let (mut event, mut next) = (Event::Copy, None);
        while position + consumed > 0 {
            let cell = |row: usize, column: usize| &self.cells[row * stride + column];
            let (before, Column { code, factors }) =
                (cell(position, consumed), self.columns[consumed]);
            let mut weights = [
                before.calm,
                (before.passed[COPY] - before.calm).max(0.0),
                before.passed[SUBSTITUTE],
                cell(position, consumed + 1).passed[DELETE],
                cell(position + 1, consumed).passed[INSERT],
            ];
            if event == Event::Insert && code < symbols {
                let opening = table.emissions[rows[position] * symbols + code][INSERT];
                weights[State::Inserted as usize] *=
                    self.rate_factors[INSERT] / (opening * factors[INSERT] * symbols as f32);
            }
            for ((weight, odds), state) in
                weights.iter_mut().zip(table.rows[rows[position]].odds).zip(STATES)
            {
                *weight *=
                    odds[event as usize] * next.map_or(1.0, |next| state.leads_to(event, next));
            }
            let state = STATES[draw(&weights, rng)];
            // Only rounding can leave an edge of the matrix with no way back.
            event = match (position, consumed) {
                (0, _) => Event::Insert,
                (_, 0) => Event::Delete,
                _ => state.cause(),
            };
            next = Some(state);
            position -= usize::from(event != Event::Insert);
            consumed -= usize::from(event != Event::Delete);
            events.push(event);
        }
    }
}

impl Pair<'_> {
    /// Where the strand and the read differ, with every place in a repeat that a gap may lie at.
    #[inline]
    fn difference(self) -> Option<[Range<usize>; 2]> {
        let (sizes, prefix) =
            ([self.strand.len(), self.read.len()], common_prefix(self.strand, self.read));
        if sizes == [prefix; 2] {
            return None;
        }
        let (shorter, suffix) = (sizes[0].min(sizes[1]), common_suffix(self.strand, self.read));
        let (start, after) = (prefix.min(shorter - suffix), suffix.min(shorter - prefix));
        Some(sizes.map(|size| start..size - after))
    }

    /// The one error that makes the stretch `theirs` of `ours`, if one does.
    #[inline]
    fn lone_error(self, ours: &Range<usize>, theirs: &Range<usize>) -> Option<Event> {
        let (strand, read) = (&self.strand[ours.clone()], &self.read[theirs.clone()]);
        let is_run = |symbols: &[u8], of: u8| symbols.iter().all(|&symbol| symbol == of);
        match (strand, read) {
            // An uncalled symbol may stand for a neighbour, and so hide where the error is.
            _ if read.contains(&UNCALLED) => None,
            (&[_], &[_]) => Some(Event::Substitute),
            (&[symbol, ..], _)
                if strand.len() == read.len() + 1
                    && is_run(strand, symbol)
                    && is_run(read, symbol) =>
            {
                Some(Event::Delete)
            }
            (_, &[code, ..])
                if read.len() == strand.len() + 1 && is_run(strand, code) && is_run(read, code) =>
            {
                Some(Event::Insert)
            }
            _ => None,
        }
    }

    /// `stretches` with a symbol more on either side, since several errors can be aligned in many ways.
    #[inline]
    fn widened(self, stretches: [Range<usize>; 2]) -> [Range<usize>; 2] {
        let has_gap = self.strand.len() != self.read.len();
        let (before, after) =
            (&self.strand[..stretches[0].start], &self.strand[stretches[0].end..]);
        let run = |symbols: &mut dyn Iterator<Item = &u8>| {
            let first = symbols.next();
            usize::from(first.is_some())
                + symbols.take_while(|&symbol| has_gap && Some(symbol) == first).count()
        };
        let (before, after) = (run(&mut before.iter().rev()), run(&mut after.iter()));
        stretches.map(|stretch| stretch.start - before..stretch.end + after)
    }
}

#[inline(always)]
fn recurse<S: Simd>(
    simd: S,
    table: &RelativeTable,
    rows: &[usize],
    columns: &[Column],
    insertion_factor: f32,
    cells: &mut [Cell],
) {
    let (symbols, stride) = (table.shape.symbols, columns.len() + 1);
    let any = 1.0 / symbols as f32;
    let uncalled = [any, any, 1.0, any];
    // All but the first symbol of a run of insertions are uniform.
    let others = f32x4::load_array(simd, [1.0, 1.0, 1.0, 0.0]);
    let extension = f32x4::load_array(simd, [0.0, 0.0, 0.0, any * insertion_factor]);
    let behind = rows.len().saturating_sub(columns.len()) + SPARE_DIAGONALS;
    let ahead = columns.len().saturating_sub(rows.len()) + SPARE_DIAGONALS;

    let (mut above, mut cells) = cells.split_at_mut(stride);
    above.fill(Cell::default());
    above[0] = Cell { passed: [1.0, 0.0, 0.0, 0.0], calm: 1.0 };
    for (position, &row) in rows.iter().enumerate() {
        let (here, below) = cells.split_at_mut(stride);
        let odds = &table.rows[row].odds;
        let (calm_odds, shaky_odds) =
            (f32x4::load_array(simd, odds[0]), f32x4::load_array(simd, odds[1]));
        let emissions = &table.emissions[row * symbols..][..symbols];
        let (first, end) =
            (position.saturating_sub(behind), (position + ahead + 1).min(columns.len()));
        here[first] = Cell::default();
        if let Some(border) = here.get_mut(end + 1) {
            *border = Cell::default();
        }
        let mut inserted = f32x4::splat(simd, 0.0);
        let sources = above[first..end].iter().zip(&above[first + 1..=end]);
        for ((cell, column), (before, over)) in
            here[first + 1..=end].iter_mut().zip(&columns[first..end]).zip(sources)
        {
            let emitted = f32x4::load_array(simd, *emissions.get(column.code).unwrap_or(&uncalled))
                * f32x4::load_array(simd, column.factors);
            let calm = calm_odds * before.calm;
            let shaky = shaky_odds * (before.passed[COPY] - before.calm);
            let carried = f32x4::load_array(simd, odds[2]).mul_add(before.passed[SUBSTITUTE], calm)
                + f32x4::load_array(simd, odds[3]).mul_add(over.passed[DELETE], shaky);
            let extended = f32x4::load_array(simd, odds[4]) * emitted.mul_add(others, extension);
            let passed = inserted.mul_add(extended, carried * emitted);
            passed.store_slice(&mut cell.passed);
            cell.calm = (shaky.mul_add(SETTLE, calm) * emitted)[COPY];
            inserted = f32x4::splat(simd, passed[INSERT]);
        }
        (above, cells) = (here, below);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::channel::{Channel, UNIT_FACTORS};
    use crate::edits::{Change, Edit, apply};
    use crate::{Alphabet, Rates};

    #[test]
    fn odds_match_the_scalar_reference_and_draws_make_the_read() {
        let rates = Rates { insertion: 0.01, deletion: 0.02, substitution: 0.03 };
        let (mut rng, mut local) = (Rng::with_seed(1), Local::new(UNIT_FACTORS, None));
        for channel in
            [Channel::iid(Alphabet::dna(), rates).unwrap(), Channel::generic(Alphabet::dna())]
        {
            let (model, mut errors) = (channel.model(), Vec::new());
            for _ in 0..1000 {
                let strand: Vec<u8> = (0..30).map(|_| rng.u8(..4)).collect();
                let edit = |position| {
                    let symbol = rng.u8(..=4);
                    let code = if symbol == 4 { UNCALLED } else { symbol };
                    let changes = [Change::Delete, Change::Insert(code), Change::Substitute(code)];
                    changes.get(rng.usize(..7)).map(|&change| Edit { position, change })
                };
                let (read, rows) =
                    (apply(&strand, (12..16).filter_map(edit)), model.table.shape.rows(&strand));
                let pair = Pair { strand: &strand, rows: &rows, read: &read, qualities: &[] };
                let found =
                    model.relative.log_flawless(&rows) + local.odds(&model.relative, pair).ln();
                errors.push(
                    (f64::from(found) - model.table.log_likelihood(&strand, &read).unwrap()).abs(),
                );

                let mut events = Vec::new();
                local.draw(&model.relative, pair, &mut events, &mut rng);
                let (mut symbols, mut codes) = (strand.iter(), read.iter());
                for event in events {
                    let symbol = (event != Event::Insert).then(|| symbols.next().unwrap());
                    let code = (event != Event::Delete).then(|| codes.next().unwrap());
                    assert!(code == Some(&UNCALLED) || (symbol == code) == (event == Event::Copy));
                }
                assert_eq!((symbols.next(), codes.next()), (None, None));
            }
            // Alignments that stray far from the stretch are left out.
            errors.sort_by(f64::total_cmp);
            assert!(errors[500] < 0.03 && errors[990] < 0.5, "{} {}", errors[500], errors[990]);
        }
    }
}

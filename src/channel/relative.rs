//! A table's probabilities relative to a read with no error, so that only the stretches where a read
//! and its strand differ need any work.

use super::{Event, SETTLE, STATES, Shape, State, Table};

/// One row of a [`RelativeTable`].
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct RelativeRow {
    /// By state and event. Those that use up the strand symbol are odds against a calm copy. At the
    /// tail, the read's end stands in for the copy.
    pub odds: [[f32; 4]; 5],
    /// The log probability of a calm copy.
    pub log_copy: f32,
}

/// A [`Table`] laid out for one cell at a time.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct RelativeTable {
    pub shape: Shape,
    pub rows: Vec<RelativeRow>,
    /// By row and read symbol: the probability that each event shows that symbol.
    pub emissions: Vec<[f32; 4]>,
    pub bursts: Bursts,
}

/// How a shaky channel stands to a calm one, on average over the contexts.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Bursts {
    /// The factors on the probabilities of a copy and of an error.
    copy: f32,
    error: f32,
    /// The factor on all the copies until it is calm.
    aftermath: f32,
}

impl Bursts {
    fn of(table: &Table) -> Self {
        let [calm, shaky] =
            [State::Calm, State::Shaky].map(|state| table.mean_chance(Event::Copy, state));
        let (copy, error) = ((shaky / calm).min(1.0), (1.0 - shaky) / (1.0 - calm).max(1e-9));
        Self { copy, error, aftermath: copy * SETTLE / (1.0 - copy * (1.0 - SETTLE)) }
    }

    /// The probability that the next copy calms a shaky channel, with so many `copies` to the next error.
    pub fn settling(self, copies: usize) -> f32 {
        let lasting = (self.copy * (1.0 - SETTLE)).powi(copies.min(32) as i32);
        self.copy * SETTLE / (self.aftermath + lasting * (self.error - self.aftermath))
    }
}

impl RelativeTable {
    pub fn of(table: &Table) -> Self {
        let (shape, mut emissions) = (table.shape, Vec::with_capacity(table.inserts.len()));
        let relative = |index: usize| {
            let (row, own) = (table.row(index), shape.symbol(index));
            let emitted = row.substitutes.iter().zip(row.inserts).enumerate();
            emissions.extend(emitted.map(|(symbol, (&substituted, &inserted))| {
                [f32::from(symbol == own), substituted, 1.0, inserted]
            }));
            let [copy, substitute, delete, insert] = row.odds;
            let (copy, delete) = if row.is_tail { (delete, copy) } else { (copy, delete) };
            let calm = copy[State::Calm as usize];
            let odds = STATES.map(|state| state as usize).map(|state| {
                [copy[state] / calm, substitute[state] / calm, delete[state] / calm, insert[state]]
            });
            RelativeRow { odds, log_copy: calm.ln() }
        };
        let rows = (0..table.odds.len()).map(relative).collect();
        Self { shape, rows, emissions, bursts: Bursts::of(table) }
    }

    /// The factor on a read that is shaky after a copy at `row`, and makes no more errors.
    #[inline]
    pub fn aftermath(&self, row: usize) -> f32 {
        if row + 1 == self.rows.len() { 1.0 } else { self.bursts.aftermath }
    }

    /// The log probability that the strand with these `rows` is read with no error.
    pub fn log_flawless(&self, rows: &[usize]) -> f32 {
        rows.iter().map(|&row| self.rows[row].log_copy).sum()
    }
}

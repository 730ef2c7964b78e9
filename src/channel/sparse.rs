//! The channel's view of errors that stand alone, which need no recursion.

use super::{Event, RelativeTable, State};
use crate::edits::{Change, Edit};

impl Change {
    /// The one that is an `event` with this `symbol`, if it takes one.
    pub fn of(event: Event, symbol: u8) -> Self {
        match event {
            Event::Insert => Self::Insert(symbol),
            Event::Delete => Self::Delete,
            Event::Copy | Event::Substitute => Self::Substitute(symbol),
        }
    }

    pub fn event(self) -> Event {
        match self {
            Self::Insert(_) => Event::Insert,
            Self::Substitute(_) => Event::Substitute,
            Self::Delete => Event::Delete,
        }
    }
}

impl RelativeTable {
    /// How much likelier a read of `strand` is with only `edit` than with no error, summed over
    /// the places in a run where it may have happened.
    pub fn edit_odds(&self, strand: &[u8], edit: Edit) -> f32 {
        edit.places(strand).map(|position| self.odds_at(strand, position, edit.change)).sum()
    }

    fn odds_at(&self, strand: &[u8], position: usize, change: Change) -> f32 {
        let (row, event) = (self.shape.row(strand, position), change.event());
        let emissions = &self.emissions[row * self.shape.symbols..][..self.shape.symbols];
        let emission = match change {
            Change::Insert(symbol) | Change::Substitute(symbol) => {
                emissions.get(usize::from(symbol)).map(|emitted| emitted[event as usize])
            }
            Change::Delete => Some(1.0),
        };
        let odds = &self.rows[row].odds;
        emission.map_or(1.0, |emission| {
            odds[State::Calm as usize][event as usize]
                * emission
                * odds[State::after(event) as usize][Event::Copy as usize]
        })
    }
}

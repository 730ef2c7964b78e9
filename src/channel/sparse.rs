//! The channel's view of errors that stand alone, which need no recursion.

use super::{Event, State, Table};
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

impl Table {
    /// How much likelier a read of `strand` is with only `edit` than with no error, summed over
    /// the places in a run where it may have happened.
    pub fn edit_odds(&self, strand: &[u8], edit: Edit) -> f32 {
        edit.places(strand).map(|position| self.odds_at(strand, position, edit.change)).sum()
    }

    fn odds_at(&self, strand: &[u8], position: usize, change: Change) -> f32 {
        let row = self.at(strand, position);
        let emitted = |weights: &[f32], symbol: u8| weights.get(usize::from(symbol)).copied();
        let emission = match change {
            Change::Insert(symbol) => emitted(row.inserts, symbol),
            Change::Substitute(symbol) => emitted(row.substitutes, symbol),
            Change::Delete => Some(1.0),
        };
        let Some(emission) = emission else { return 1.0 };
        // At the tail, what takes the place of a copy is the read's end.
        let onward = row.odds[if row.is_tail { Event::Delete } else { Event::Copy } as usize];
        let (calm, after) =
            (onward[State::Calm as usize], onward[State::after(change.event()) as usize]);
        let replaced = if change.event() == Event::Insert { 1.0 } else { calm };
        row.odds[change.event() as usize][State::Calm as usize] * emission * after
            / (calm * replaced)
    }
}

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
    /// the places in a homopolymer where it may have happened.
    pub fn edit_odds(&self, strand: &[u8], edit: Edit) -> f32 {
        edit.places(strand).map(|position| self.odds_at(strand, position, edit.change)).sum()
    }

    fn odds_at(&self, strand: &[u8], position: usize, change: Change) -> f32 {
        let (row, event) = (self.at(strand, position), change.event());
        let emission = match change {
            Change::Insert(symbol) => row.inserts.get(usize::from(symbol)),
            Change::Substitute(symbol) => row.substitutes.get(usize::from(symbol)),
            Change::Delete => Some(&1.0),
        };
        let onward = row.onward();
        emission.map_or(1.0, |emission| {
            row.odds[event as usize][State::Calm as usize]
                * emission
                * onward[State::after(event) as usize]
                / (onward[State::Calm as usize] * onward[State::Calm as usize])
        })
    }

    /// The probability that a calm channel makes no error at any of these `rows`.
    #[inline]
    pub fn flawless(&self, rows: &[usize]) -> f64 {
        let tail = self.odds.len() - 1;
        let onward = |&row: &usize| {
            let event = if row == tail { Event::Delete } else { Event::Copy };
            f64::from(self.odds[row][event as usize][State::Calm as usize])
        };
        rows.iter().map(onward).product()
    }
}

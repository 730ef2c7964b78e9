//! The channel's view of errors that stand alone, which need no recursion.

use super::{Event, Model, Row, State, Table};
use crate::seq::edits::{Change, Edit};

impl Change {
    /// The change that is an `event` with this `symbol`, if it takes one.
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

impl Row<'_> {
    /// How much likelier a read is with only `change` here than with no error.
    #[inline]
    fn odds_of(self, change: Change) -> f32 {
        let (event, onward) = (change.event(), self.onward());
        let emission = match change {
            Change::Insert(symbol) => self.inserts.get(usize::from(symbol)),
            Change::Substitute(symbol) => self.substitutes.get(usize::from(symbol)),
            Change::Delete => Some(&1.0),
        };
        emission.map_or(1.0, |emission| {
            self.odds[event as usize][State::Calm as usize]
                * emission
                * onward[State::after(event) as usize]
                / (onward[State::Calm as usize] * onward[State::Calm as usize])
        })
    }
}

impl Table {
    /// How much likelier a read of `strand` is with only `edit` than with no error, summed over
    /// the places in a homopolymer where it may have happened.
    pub fn edit_odds(&self, strand: &[u8], edit: Edit) -> f32 {
        edit.places(strand).map(|position| self.at(strand, position).odds_of(edit.change)).sum()
    }

    /// The probability that a calm channel makes no error at this `row`.
    #[inline]
    pub fn flawless(&self, row: usize) -> f64 {
        f64::from(self.row(row).onward()[State::Calm as usize])
    }
}

impl Model {
    /// The factor that `edit` puts on the likelihood of a read of `strand`, which has these `rows`, with
    /// the copies up to its `next` edit.
    pub fn isolated_odds(
        &self,
        (strand, rows): (&[u8], &[usize]),
        edit: Edit,
        next: Option<&Edit>,
    ) -> f32 {
        if edit.is_uncalled() {
            return 1.0 / self.table.shape.symbols as f32;
        }
        let copies = next
            .filter(|next| !next.is_uncalled())
            .map(|next| (next.position - edit.position).saturating_sub(2));
        let onward =
            copies.map_or(self.bursts.aftermath, |copies| self.bursts.bridging(copies as usize));
        onward
            * edit
                .places(strand)
                .map(|place| self.table.row(rows[place]).odds_of(edit.change))
                .sum::<f32>()
    }
}

//! The channel's view of errors that stand alone, which need no recursion.

use fastrand::Rng;

use super::{Alignment, Event, Move, SETTLE, State, Table};
use crate::edits::{Change, Edit};

impl Change {
    pub fn event(self) -> Event {
        match self {
            Self::Insert(_) => Event::Insert,
            Self::Substitute(_) => Event::Substitute,
            Self::Delete => Event::Delete,
        }
    }

    fn state(self) -> State {
        match self {
            Self::Insert(_) => State::Inserted,
            Self::Substitute(_) => State::Substituted,
            Self::Delete => State::Deleted,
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
        let (calm, after) = (onward[State::Calm as usize], onward[change.state() as usize]);
        let replaced = if change.event() == Event::Insert { 1.0 } else { calm };
        row.odds[change.event() as usize][State::Calm as usize] * emission * after
            / (calm * replaced)
    }

    /// The log probability that the strand with these `rows` is read with no error.
    pub fn log_flawless(&self, rows: &[usize]) -> f64 {
        let copy = |&row: &usize| {
            let event = if row + 1 == self.odds.len() { Event::Delete } else { Event::Copy };
            f64::from(self.odds[row][event as usize][State::Calm as usize])
        };
        rows.chunks(64).map(|rows| rows.iter().map(copy).product::<f64>().ln()).sum()
    }

    /// The alignment that the well-separated `edits` stand for, each at a place drawn in its run.
    pub fn draw_alignment(&self, strand: &[u8], edits: &[Edit], rng: &mut Rng) -> Alignment {
        let (mut moves, mut state) =
            (Vec::with_capacity(strand.len() + edits.len() + 1), State::Calm);
        let mut position = 0;
        let copy = |count: usize, state: &mut State, moves: &mut Vec<Move>, rng: &mut Rng| {
            for _ in 0..count {
                moves.push(Move { state: *state, event: Event::Copy });
                let settles =
                    *state == State::Calm || (*state == State::Shaky && rng.f32() < SETTLE);
                *state = if settles { State::Calm } else { State::Shaky };
            }
        };
        for edit in edits {
            let places = edit.places(strand).filter(|&place| place >= position);
            let odds: Vec<f32> =
                places.map(|place| self.odds_at(strand, place, edit.change)).collect();
            let place = edit.position as usize + 1 - odds.len() + super::draw(&odds, rng);
            copy(place - position, &mut state, &mut moves, rng);
            moves.push(Move { state, event: edit.change.event() });
            state = edit.change.state();
            position = place + usize::from(state != State::Inserted);
        }
        copy(strand.len() - position, &mut state, &mut moves, rng);
        moves.push(Move { state, event: Event::Delete });
        Alignment(moves)
    }
}

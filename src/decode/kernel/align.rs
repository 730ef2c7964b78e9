//! Drawing the reads' alignments to a strand from the bands of a forward pass.

use fastrand::Rng;

use super::band::{Arena, Band};
use super::packed::PackedReads;
use crate::channel::{
    Alignment, Event, Move, Odds, RateFactors, SETTLE, STATES, State, Table, draw,
};

/// A read that was ever this unlikely to follow the strand has a foreign stretch, which would
/// teach the channel bursts that it does not make.
const LOST: f32 = 1e-4;

/// One strand position of a pass.
struct Layer<'a, const L: usize> {
    pack: &'a PackedReads,
    before: Band<'a, L>,
    after: Band<'a, L>,
    odds: &'a Odds,
    inserts: &'a [f32],
}

/// One read's steps so far, from the last back.
struct Walk {
    state: State,
    consumed: i32,
    moves: Vec<Move>,
}

/// The alignment of each read of `pack` that follows the whole strand. `arena` has a slot for the
/// bands before each of the strand's `rows`, and one after the last.
pub(super) fn alignments<const L: usize>(
    pack: &PackedReads,
    arena: &Arena<L>,
    (table, rate_factors): (&Table, Option<RateFactors>),
    rows: &[usize],
    rng: &mut Rng,
) -> impl Iterator<Item = Option<Alignment>> + use<L> {
    let start = |lane: usize| {
        let follows = arena.band(rows.len(), 0).head.following[lane] >= 0.5;
        (follows && !pack.is_placed[lane]).then(|| Walk {
            state: State::Deleted,
            consumed: pack.lengths[lane] as i32,
            moves: Vec::with_capacity(rows.len() + 16),
        })
    };
    let mut walks: Vec<_> = (0..pack.reads).map(start).collect();
    // The reads go back together, because they share each layer's cache lines.
    for (position, &row) in rows.iter().enumerate().rev() {
        let row = table.row(row);
        let rescaled = rate_factors.map(|rate_factors| row.rescaled(rate_factors));
        let layer = Layer {
            pack,
            before: arena.band(position, 0),
            after: arena.band(position + 1, 0),
            odds: rescaled.as_ref().unwrap_or(row.odds),
            inserts: row.inserts,
        };
        for (lane, walk) in walks.iter_mut().enumerate().take(L) {
            if walk.as_mut().is_some_and(|walk| walk.cross(&layer, lane, rng).is_none()) {
                *walk = None;
            }
        }
    }
    walks.into_iter().map(|walk| {
        let mut moves = walk.filter(|walk| walk.consumed == 0)?.moves;
        moves.reverse();
        Some(Alignment(moves))
    })
}

impl Walk {
    /// Draws the steps at one strand position, each in proportion to its forward mass, unless the
    /// read is lost there.
    #[inline]
    fn cross<const L: usize>(
        &mut self,
        layer: &Layer<L>,
        lane: usize,
        rng: &mut Rng,
    ) -> Option<()> {
        if layer.before.head.following[lane] < LOST {
            return None;
        }
        loop {
            let event = self.state.cause();
            self.consumed -= i32::from(event != Event::Delete);
            let consumed = usize::try_from(self.consumed).ok()?;
            let cell = (self.consumed - layer.before.head.first[lane] as i32) as usize;
            let (carried, odds) =
                (&layer.before.cells.get(cell)?.states, &layer.odds[event as usize]);
            let mass = |source: State| carried[source as usize][lane] * odds[source as usize];
            // Most steps are calm, and only two states lead there.
            self.state = if self.state == State::Calm {
                let (calm, shaky) = (mass(State::Calm), mass(State::Shaky) * SETTLE);
                if rng.f32() * (calm + shaky) < shaky { State::Shaky } else { State::Calm }
            } else {
                let opening = match event {
                    Event::Insert => layer.pack.opening_weight(lane, consumed, layer.inserts),
                    _ => 1.0,
                };
                let inserted = layer.after.cells[cell].states[State::Inserted as usize][lane];
                let mut weights = STATES.map(|source| mass(source) * opening);
                weights[State::Inserted as usize] = inserted * odds[State::Inserted as usize];
                for (weight, source) in weights.iter_mut().zip(STATES) {
                    *weight *= source.leads_to(event, self.state);
                }
                STATES[draw(&weights, rng)]
            };
            self.moves.push(Move { state: self.state, event });
            if self.state != State::Inserted {
                return Some(());
            }
        }
    }
}

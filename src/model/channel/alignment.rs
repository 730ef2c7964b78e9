//! The steps by which the channel made a read from its strand.

use fastrand::Rng;

use super::{Bursts, Event, State};
use crate::seq::trace::Read;

/// One step of the channel.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Move {
    pub state: State,
    pub event: Event,
}

/// The steps that made a read from its strand, ending with the tail's.
#[derive(Debug, Clone)]
pub(crate) struct Alignment(pub Vec<Move>);

impl Alignment {
    /// The alignment with these `events` before the read's end. When the channel calms down after
    /// an error is hidden, and so is drawn.
    pub fn of(events: &[Event], bursts: Bursts, rng: &mut Rng) -> Self {
        let (mut moves, mut state) = (Vec::with_capacity(events.len() + 1), State::Calm);
        let mut rest = events;
        loop {
            let copies = rest.iter().position(|&event| event != Event::Copy);
            let mut left = copies.unwrap_or(rest.len());
            while left > 0 && state != State::Calm {
                moves.push(Move { state, event: Event::Copy });
                let to_error = if copies.is_some() { left } else { usize::MAX };
                let settles = state == State::Shaky && rng.f32() < bursts.settling(to_error);
                (state, left) = (if settles { State::Calm } else { State::Shaky }, left - 1);
            }
            moves.resize(moves.len() + left, Move { state, event: Event::Copy });
            let Some(copies) = copies else { break };
            moves.push(Move { state, event: rest[copies] });
            (state, rest) = (State::after(rest[copies]), &rest[copies + 1..]);
        }
        moves.push(Move { state, event: Event::Delete });
        Self(moves)
    }

    /// Each move with the strand position and the read position that it happened at.
    pub fn steps(&self) -> impl Iterator<Item = (Move, usize, usize)> {
        self.0.iter().scan((0, 0), |(position, consumed), &step| {
            let here = (step, *position, *consumed);
            *position += usize::from(step.event != Event::Insert);
            *consumed += usize::from(step.event != Event::Delete);
            Some(here)
        })
    }
}

/// A strand and the reads aligned to it.
#[derive(Default)]
pub(crate) struct Aligned {
    pub strand: Vec<u8>,
    pub reads: Vec<(Read, Alignment)>,
    /// If the channel is directed, for each read: whether it was sequenced from the other strand,
    /// and its alignment as it was sequenced.
    pub directions: Vec<(bool, Alignment)>,
    /// If it was asked for: how much likelier direction makes the reads, in nats.
    pub direction_gain: Option<f32>,
}

impl Aligned {
    /// How many strand symbols were read.
    pub fn symbols(&self) -> usize {
        self.reads.len() * self.strand.len()
    }
}

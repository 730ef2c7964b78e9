//! The channel by the direction of sequencing.
//!
//! A pore errs by the strand that went through it. So one table serves both directions: a read of
//! the other strand is the reverse complement of a read of the strand's reverse complement.

use std::sync::Arc;

use super::{Bursts, Channel, Event, Model, Table, UNIT_FACTORS};
use crate::seq::trace::Read;

/// How reads err in the direction that they were sequenced.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Directed {
    pub table: Table,
    pub bursts: Bursts,
    /// The share of the reads that are given as they were sequenced.
    pub as_given: f32,
    pub complements: [u8; 4],
}

impl Directed {
    pub fn new(table: Table, as_given: f32, complements: [u8; 4]) -> Self {
        Self { bursts: Bursts::of(&table), table, as_given, complements }
    }

    /// The odds that `read` was sequenced as it now runs, before a look at its errors.
    pub fn odds_forward(&self, read: &Read) -> f32 {
        let odds = self.as_given / (1.0 - self.as_given);
        if read.is_reversed { odds.recip() } else { odds }
    }

    /// The log likelihood of `read`, from those if it was sequenced forward and backward.
    pub fn mixed(&self, read: &Read, [forward, backward]: [f64; 2]) -> f64 {
        let (odds, larger) = (f64::from(self.odds_forward(read)), forward.max(backward));
        if !larger.is_finite() {
            return larger;
        }
        larger + ((odds * (forward - larger).exp() + (backward - larger).exp()) / (odds + 1.0)).ln()
    }
}

impl Channel {
    /// This channel with a first guess at direction, for learning to bear out or drop. Two
    /// directions that start alike would stay so.
    pub(crate) fn with_guessed_direction(&self) -> Self {
        /// Pores take one purine for the other more often than one pyrimidine for the other.
        const TRANSITIONS: [(&[u8], f32); 4] =
            [(b"AG", 1.7), (b"GA", 1.7), (b"CT", 0.3), (b"TC", 0.3)];
        /// Pores also lose a symbol this much more often for each one like it that has just gone through.
        const HOMOPOLYMER_LOSS: f32 = 2.0;

        let Some(complements) = self.alphabet().complements() else { return self.clone() };
        let mut table = self.model().table.clone();
        let shape = table.shape;
        for (pair, factor) in TRANSITIONS {
            let Ok(&[first, other]) = self.alphabet().encode_word(pair).as_deref() else {
                return self.clone();
            };
            for row in (0..shape.tail()).filter(|&row| shape.symbol(row) == usize::from(first)) {
                let (cells, run) =
                    (row * shape.symbols..(row + 1) * shape.symbols, shape.run_behind(row).min(2));
                let mut factors = UNIT_FACTORS;
                factors[Event::Substitute as usize] =
                    scale(&mut table.substitutes[cells.clone()], other, factor);
                factors[Event::Delete as usize] = HOMOPOLYMER_LOSS.powi(run as i32);
                if run > 0 {
                    scale(&mut table.inserts[cells], first, HOMOPOLYMER_LOSS.recip());
                }
                table.odds[row] = table.row(row).rescaled(factors);
            }
        }
        self.with_direction(Some(Directed::new(table, 0.5, complements)))
    }

    pub(crate) fn is_directed(&self) -> bool {
        self.model().directed.is_some()
    }

    pub(crate) fn with_direction(&self, directed: Option<Directed>) -> Self {
        Self(Arc::new(Model { directed, ..self.model().clone() }))
    }
}

/// Puts a `factor` on the odds of `symbol` among `chances`, and returns what that puts on their sum.
fn scale(chances: &mut [f32], symbol: u8, factor: f32) -> f32 {
    chances[usize::from(symbol)] *= factor;
    let total: f32 = chances.iter().sum();
    chances.iter_mut().for_each(|chance| *chance /= total);
    total
}

//! The errors of a read that has no other to be held against.

use serde::{Deserialize, Serialize};

use crate::seq::trace::Read;

/// A read has `events` × level errors a symbol, where level = 1 − q + q × its mean doubt / `mean_doubt`, and q is
/// `by_quality`.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(in crate::decode) struct SingleReads {
    /// The probability of an error that the pool's qualities give a symbol, on average.
    pub mean_doubt: f64,
    /// The share of the errors that follow the qualities.
    pub by_quality: f64,
    /// Substitutions, deletions and insertions. A burst counts once, by what it does to the length.
    pub events: [f64; 3],
    /// The probability that a deletion and an insertion are of one size, and so leave the length as it is.
    pub cancelling: f64,
}

impl SingleReads {
    /// The events a symbol that a search of single symbols must allow for in `read`. If it `knows_length`, indels
    /// matter only as far as they cancel.
    pub fn events_of(&self, read: &Read, knows_length: bool) -> [f64; 3] {
        let ([substitutions, deletions, insertions], level) = (self.events, self.level(read));
        let each = if knows_length { self.cancelling.sqrt() } else { 1.0 };
        [substitutions, each * deletions, each * insertions].map(|events| level * events)
    }

    /// How many times the pool's errors `read` has.
    pub fn level(&self, read: &Read) -> f64 {
        let doubt = read.mean_doubt().filter(|_| self.mean_doubt > 0.0);
        1.0 + self.by_quality * doubt.map_or(0.0, |doubt| doubt / self.mean_doubt - 1.0)
    }
}

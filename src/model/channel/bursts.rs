//! How a channel that has just erred stands to a calm one, on average over the contexts.

use super::{EVENTS, Event, SETTLE, State, Table};

#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct Bursts {
    /// The factors on the probabilities of a copy and of an error.
    copy: f32,
    error: f32,
    /// The factor on all the copies until it is calm.
    pub aftermath: f32,
    /// By event: how much likelier a read is with just that one at a position than with none.
    /// It is the root mean square of the contexts, as several reads err together where each is likely to.
    pub isolated: [f32; 4],
}

impl Bursts {
    pub fn of(table: &Table) -> Self {
        let [calm, shaky] =
            [State::Calm, State::Shaky].map(|state| table.mean_chance(Event::Copy, state));
        let (copy, error) = ((shaky / calm).min(1.0), (1.0 - shaky) / (1.0 - calm).max(1e-9));
        let aftermath = copy * SETTLE / (1.0 - copy * (1.0 - SETTLE));
        let contexts = &table.odds[..table.shape.contexts()];
        let isolated = EVENTS.map(|event| {
            let squares =
                contexts.iter().map(|odds| odds[event as usize][State::Calm as usize].powi(2));
            let onward = table.mean_chance(Event::Copy, State::after(event)) * aftermath;
            (squares.sum::<f32>() / contexts.len() as f32).sqrt() * onward / (calm * calm)
        });
        Self { copy, error, aftermath, isolated }
    }

    /// The factor that a shaky channel puts on a run of `copies`, and on the error after it.
    pub fn bridging(self, copies: usize) -> f32 {
        let lasting = (self.copy * (1.0 - SETTLE)).powi(copies.min(32) as i32);
        self.aftermath + lasting * (self.error - self.aftermath)
    }

    /// The probability that the next copy calms a shaky channel, where `copies` are left before the next error.
    pub fn settling(self, copies: usize) -> f32 {
        self.copy * SETTLE / self.bridging(copies)
    }
}

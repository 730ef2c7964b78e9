//! Drawing reads from a channel.

use fastrand::Rng;

use super::{Channel, EVENTS, Event, STATES, State, Table};
use crate::error::Result;
use crate::exec::interrupt;
use crate::seq::complement::reverse_complemented;

impl Channel {
    /// `count` independent reads of `strand`. The same `seed` gives the same reads.
    ///
    /// ```
    /// use tracerecon::{Alphabet, Channel};
    ///
    /// let channel = Channel::deletion(Alphabet::dna(), 0.2)?;
    /// let reads = channel.transmit("GATTACA", 3, 7)?;
    /// assert!(reads.iter().all(|read| read.len() <= 7));
    /// assert_eq!(reads, channel.transmit("GATTACA", 3, 7)?);
    /// # Ok::<(), tracerecon::Error>(())
    /// ```
    pub fn transmit(
        &self,
        strand: impl AsRef<[u8]>,
        count: usize,
        seed: u64,
    ) -> Result<Vec<String>> {
        let strand = self.encode_strand(strand.as_ref())?;
        let mut rng = Rng::with_seed(seed);
        (0..count)
            .map(|_| {
                interrupt::check()
                    .map(|()| self.alphabet().decode(&self.draw_read(&strand, &mut rng)))
            })
            .collect()
    }

    fn draw_read(&self, strand: &[u8], rng: &mut Rng) -> Vec<u8> {
        let Some(directed) = &self.model().directed else {
            return self.model().table.draw_read(strand, rng);
        };
        if rng.f32() < directed.as_given {
            return directed.table.draw_read(strand, rng);
        }
        let read =
            directed.table.draw_read(&reverse_complemented(strand, directed.complements), rng);
        reverse_complemented(&read, directed.complements)
    }
}

impl Table {
    fn draw_read(&self, strand: &[u8], rng: &mut Rng) -> Vec<u8> {
        let mut read = Vec::with_capacity(strand.len() + 8);
        let (mut position, mut state) = (0, State::Calm);
        while position <= strand.len() {
            let row = self.at(strand, position);
            let event = EVENTS[draw(&row.chances(state).map(|chance| chance as f32), rng)];
            match event {
                Event::Copy => read.push(strand[position]),
                Event::Substitute => read.push(draw(row.substitutes, rng) as u8),
                Event::Delete => {}
                Event::Insert if state == State::Inserted => {
                    read.push(rng.u8(..row.inserts.len() as u8))
                }
                Event::Insert => read.push(draw(row.inserts, rng) as u8),
            }
            position += usize::from(event != Event::Insert);
            state = STATES[draw(&STATES.map(|next| state.leads_to(event, next)), rng)];
        }
        read
    }
}

/// An index drawn in proportion to `weights`. It has zero weight only if all do.
#[inline]
pub(crate) fn draw(weights: &[f32], rng: &mut Rng) -> usize {
    let mut rest = rng.f32() * weights.iter().sum::<f32>();
    let passed = weights.iter().position(|&weight| {
        rest -= weight;
        rest < 0.0
    });
    passed.or_else(|| weights.iter().rposition(|&weight| weight > 0.0)).unwrap_or(0)
}

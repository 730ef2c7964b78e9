//! The forward recursion in plain scalar code, with no band: the reference for the SIMD kernel.

use super::{Channel, Event, STATES, State, Table};
use crate::error::{Error, Result};
use crate::exec::interrupt;
use crate::seq::alphabet::UNCALLED;
use crate::seq::complement::reverse_complemented;
use crate::seq::trace::Read;
use crate::theory::words::{Scaled, log_embeddings, log_pattern_probability};

impl Channel {
    /// The natural log of P(`read` | `strand`), summed over every alignment. O(nm).
    ///
    /// A symbol that was not identified, such as `N`, counts as the average of all symbols.
    pub fn log_likelihood(&self, strand: impl AsRef<[u8]>, read: impl AsRef<[u8]>) -> Result<f64> {
        let strand = self.encode_strand(strand.as_ref())?;
        let read = self
            .alphabet()
            .encode_read(read.as_ref())
            .map_err(|cause| Error::InvalidRead { read: 0, cause })?;
        self.joint_log_likelihood(&strand, &[Read::new(read)])
    }

    pub(crate) fn joint_log_likelihood(&self, strand: &[u8], reads: &[Read]) -> Result<f64> {
        let of_read = |read: &Read| {
            if let Some(directed) = &self.model().directed {
                let [other_strand, other_read] = [strand, &read.codes]
                    .map(|codes| reverse_complemented(codes, directed.complements));
                let forward = directed.table.log_likelihood(strand, &read.codes)?;
                let backward = directed.table.log_likelihood(&other_strand, &other_read)?;
                return Ok(directed.mixed(read, [forward, backward]));
            } else if !self.only_deletes() {
                return self.model().table.log_likelihood(strand, &read.codes);
            }
            // Every embedding is as likely as any other, so counting them is enough.
            let log_count = log_embeddings(strand, &read.codes, |&symbol, &code| {
                (code == symbol) | (code == UNCALLED)
            })?;
            let uncalled = read.codes.iter().filter(|&&code| code == UNCALLED).count() as f64;
            Ok(log_count + log_pattern_probability(self.rates().deletion, strand.len(), read.len())
                - uncalled * (self.alphabet().size() as f64).ln())
        };
        reads.iter().map(of_read).sum()
    }
}

impl Table {
    pub(crate) fn log_likelihood(&self, strand: &[u8], read: &[u8]) -> Result<f64> {
        let uniform = 1.0 / self.shape.symbols as f64;
        let emit = |weights: &[f32], code: u8| {
            let total: f64 = weights.iter().copied().map(f64::from).sum();
            weights.get(usize::from(code)).map_or(uniform, |&weight| f64::from(weight) / total)
        };
        // cells[j][state] is P(the first j read symbols, state | the strand so far).
        let mut cells = vec![[Scaled::ZERO; 5]; read.len() + 1];
        cells[0][State::Calm as usize] = Scaled::ONE;
        for position in 0..=strand.len() {
            interrupt::check()?;
            let row = self.at(strand, position);
            let chances = STATES.map(|state| row.chances(state));
            let mut next = vec![[Scaled::ZERO; 5]; read.len() + 1];
            for consumed in 0..=read.len() {
                for state in STATES {
                    let mass = cells[consumed][state as usize];
                    let [copy, substitute, delete, insert] = chances[state as usize];
                    next[consumed][State::Deleted as usize] += mass * delete;
                    let Some(&code) = read.get(consumed) else { continue };

                    let inserted =
                        if state == State::Inserted { uniform } else { emit(row.inserts, code) };
                    cells[consumed + 1][State::Inserted as usize] += mass * (insert * inserted);
                    next[consumed + 1][State::Substituted as usize] +=
                        mass * (substitute * emit(row.substitutes, code));
                    let copied = if usize::from(code) < self.shape.symbols {
                        f64::from(strand.get(position) == Some(&code))
                    } else {
                        uniform
                    };
                    for after in [State::Calm, State::Shaky] {
                        next[consumed + 1][after as usize] +=
                            mass * (copy * copied * f64::from(state.leads_to(Event::Copy, after)));
                    }
                }
            }
            cells = next;
        }
        Ok(cells[read.len()][State::Deleted as usize].ln())
    }
}

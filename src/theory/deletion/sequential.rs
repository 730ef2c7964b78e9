//! Sequential symbolwise MAP: each trace's posteriors are the next one's prior.

use super::Traces;
use crate::error::Result;
use crate::marginals::Marginals;
use crate::theory::words::RelaxedBinomial;

impl Traces {
    /// Posteriors updated by one trace at a time. They are exact for one trace, and a heuristic
    /// for more that depends on their order. O(t n^2).
    pub fn sequential_posteriors(&self) -> Result<Marginals> {
        self.check_possible()?;
        let mut belief = self.prior();
        for trace in &self.traces {
            let relaxed = RelaxedBinomial::of(&belief, trace)?;
            if relaxed.value().is_zero() {
                return Err(self.unexplained());
            }
            let symbols = belief.symbols();
            let update = |(cell, &chance): (usize, &f64)| {
                let joint = relaxed.fixed(cell / symbols, cell % symbols) * chance;
                // Underflow must not rule out a symbol that a later trace may need.
                if joint.is_zero() {
                    0.0
                } else {
                    joint.over(relaxed.value()).max(f64::MIN_POSITIVE)
                }
            };
            belief = Marginals::normalised(
                belief.as_slice().iter().enumerate().map(update).collect(),
                symbols,
            );
        }
        Ok(belief)
    }
}

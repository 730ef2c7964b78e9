//! The coordinate switch heuristic: fix one position at a time to its best symbol.

use std::collections::HashSet;

use super::Traces;
use crate::error::Result;
use crate::marginals::{Marginals, last_largest};
use crate::theory::words::{RelaxedBinomial, Scaled};

/// Where [`Traces::coordinate_switch`] starts.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Start {
    /// The prior, which is uniform unless one was given.
    #[default]
    Interior,
    /// The longest trace, padded with the alphabet's first symbol.
    Lattice,
}

impl Traces {
    /// A likely sequence, by setting each position in turn to its best symbol until a round repeats.
    /// The paper's heuristic for one trace; for more it takes the product of their F. O(t n^3) a round.
    pub fn coordinate_switch(&self, start: Start) -> Result<String> {
        self.check_possible()?;
        let mut point = self.prior();
        if start == Start::Lattice {
            let longest =
                self.traces.iter().max_by_key(|trace| trace.len()).map_or(&[][..], Vec::as_slice);
            (0..self.length).for_each(|position| {
                point.fix(position, longest.get(position).copied().unwrap_or(0))
            });
        }
        let mut relaxed = self.relaxed(&point)?;
        let mut visited = HashSet::new();
        loop {
            // Positions where the choice matters most go first.
            let unit = relaxed
                .iter()
                .map(RelaxedBinomial::value)
                .filter(|value| !value.is_zero())
                .fold(Scaled::ONE, |unit, value| unit * value);
            let stakes = |position| {
                let values: Vec<f64> = choices(&relaxed, &point, position)
                    .iter()
                    .map(|value| value.over(unit))
                    .collect();
                values.iter().copied().fold(0.0, f64::max)
                    - values.iter().copied().fold(f64::MAX, f64::min)
            };
            let mut order: Vec<(usize, f64)> =
                (0..self.length).map(|position| (position, stakes(position))).collect();
            order.sort_by(|a, b| b.1.total_cmp(&a.1));
            for (position, _) in order {
                let values = choices(&relaxed, &point, position);
                let total: Scaled = values.iter().copied().sum();
                let best =
                    last_largest(&values.iter().map(|value| value.over(total)).collect::<Vec<_>>());
                if point.row(position)[usize::from(best)] < 1.0 {
                    point.fix(position, best);
                    relaxed = self.relaxed(&point)?;
                }
            }
            if !visited.insert(point.modes()) {
                return Ok(self.alphabet.decode(&point.modes()));
            }
        }
    }
}

/// The product of the traces' F with `position` fixed to each symbol. A trace that is impossible
/// counts as very unlikely instead, so that the others still guide the choice.
fn choices(relaxed: &[RelaxedBinomial], point: &Marginals, position: usize) -> Vec<Scaled> {
    let floored = |value: Scaled| if value.is_zero() { Scaled::from(1e-100) } else { value };
    (0..point.symbols())
        .map(|symbol| {
            relaxed.iter().fold(Scaled::ONE, |product, trace| {
                product * floored(trace.fixed(position, symbol))
            })
        })
        .collect()
}

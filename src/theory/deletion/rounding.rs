//! Rounding a fractional point without lowering the relaxed likelihood.

use super::Traces;
use crate::error::{Error, Result};
use crate::marginals::{Marginals, last_largest};

impl Traces {
    /// A sequence whose likelihood is at least the expected likelihood under `point`: for one trace,
    /// at least F(`point`, trace). That expectation is affine in each position, so one of the
    /// position's symbols does as well as their mixture. It costs n times [`Self::posteriors`].
    pub fn round(&self, point: &Marginals) -> Result<String> {
        point.check_shape(self.length, self.alphabet.size())?;
        let mut point = point.clone();
        for position in 0..self.length {
            if point.row(position).iter().filter(|&&chance| chance > 0.0).count() == 1 {
                continue;
            }
            let posteriors = match self.exact(&point) {
                Ok(exact) => exact.posteriors,
                // The expectation is 0, which no sequence can lower.
                Err(Error::Unexplained(_)) => break,
                Err(error) => return Err(error),
            };
            let gain = |(posterior, &chance): (&f64, &f64)| {
                if chance > 0.0 { posterior / chance } else { 0.0 }
            };
            let gains: Vec<f64> =
                posteriors.row(position).iter().zip(point.row(position)).map(gain).collect();
            point.fix(position, last_largest(&gains));
        }
        Ok(self.alphabet.decode(&point.modes()))
    }
}

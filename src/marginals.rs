//! A distribution over the alphabet at each position: priors and posteriors alike.

use crate::error::{Result, require};

/// How far from 1 a row may sum, which allows for single-precision input.
const SUM_TOLERANCE: f64 = 1e-5;
/// Relative gap under which two probabilities differ only by rounding.
const TIE_TOLERANCE: f64 = 1e-12;

/// One distribution over the alphabet for each position of a sequence.
///
/// ```
/// use tracerecon::Marginals;
///
/// let prior = Marginals::new(vec![0.9, 0.1, 0.5, 0.5], 2)?;
/// assert_eq!(prior.length(), 2);
/// assert_eq!(prior.row(0), [0.9, 0.1]);
/// # Ok::<(), tracerecon::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Marginals {
    values: Vec<f64>,
    symbols: usize,
}

impl Marginals {
    /// Marginals from `values` in row-major order, `symbols` to a row. Each row must be a distribution.
    pub fn new(values: Vec<f64>, symbols: usize) -> Result<Self> {
        require!(
            symbols > 0 && values.len().is_multiple_of(symbols),
            "{} probabilities do not make rows of {symbols}",
            values.len()
        );
        for (position, row) in values.chunks(symbols).enumerate() {
            require!(
                row.iter().all(|&p| p >= 0.0)
                    && (row.iter().sum::<f64>() - 1.0).abs() <= SUM_TOLERANCE,
                "the probabilities at position {} are not a distribution: {row:?}",
                position + 1
            );
        }
        Ok(Self { values, symbols })
    }

    /// Every symbol equally likely at each of `length` positions.
    pub fn uniform(length: usize, symbols: usize) -> Self {
        let symbols = symbols.max(1);
        Self { values: vec![1.0 / symbols as f64; length * symbols], symbols }
    }

    /// Scales each row of non-negative `weights` to sum to 1.
    pub(crate) fn normalised(mut weights: Vec<f64>, symbols: usize) -> Self {
        for row in weights.chunks_mut(symbols) {
            let total: f64 = row.iter().sum();
            row.iter_mut().for_each(|weight| *weight /= total);
        }
        Self { values: weights, symbols }
    }

    pub(crate) fn of_distributions(values: Vec<f64>, symbols: usize) -> Self {
        Self { values, symbols }
    }

    /// The number of positions.
    pub fn length(&self) -> usize {
        self.values.len() / self.symbols
    }

    /// The distribution at `position`, counted from 0.
    ///
    /// # Panics
    /// If `position` is not below [`Self::length`].
    pub fn row(&self, position: usize) -> &[f64] {
        &self.values[position * self.symbols..][..self.symbols]
    }

    /// Every probability, in row-major order.
    pub fn as_slice(&self) -> &[f64] {
        &self.values
    }

    /// Every probability, in row-major order.
    pub fn into_vec(self) -> Vec<f64> {
        self.values
    }

    pub(crate) fn without_ends(&self, before: usize, after: usize) -> Self {
        let symbols = self.symbols();
        let kept = &self.as_slice()[before * symbols..(self.length() - after) * symbols];
        Self::of_distributions(kept.to_vec(), symbols)
    }

    pub(crate) fn symbols(&self) -> usize {
        self.symbols
    }

    /// Whether every symbol is as likely as any other, everywhere.
    pub(crate) fn is_uniform(&self) -> bool {
        self.values.iter().all(|chance| (chance * self.symbols as f64 - 1.0).abs() <= SUM_TOLERANCE)
    }

    /// Makes `position` certain to hold `symbol`.
    pub(crate) fn fix(&mut self, position: usize, symbol: u8) {
        let row = &mut self.values[position * self.symbols..][..self.symbols];
        row.fill(0.0);
        row[usize::from(symbol)] = 1.0;
    }

    pub(crate) fn log_probability(&self, codes: &[u8]) -> f64 {
        self.values
            .chunks(self.symbols)
            .zip(codes)
            .map(|(row, &code)| row[usize::from(code)].ln())
            .sum()
    }

    /// The likeliest symbol at each position.
    pub(crate) fn modes(&self) -> Vec<u8> {
        self.values.chunks(self.symbols).map(last_largest).collect()
    }

    pub(crate) fn check_shape(&self, length: usize, symbols: usize) -> Result<()> {
        require!(
            (self.length(), self.symbols) == (length, symbols),
            "the probabilities have shape ({}, {}), but the length and alphabet need ({length}, {symbols})",
            self.length(),
            self.symbols
        );
        Ok(())
    }
}

/// The index of the largest non-negative value. Ties go to the last, so P(1) = 0.5 gives 1.
pub(crate) fn last_largest(values: &[f64]) -> u8 {
    let largest = values.iter().copied().fold(0.0, f64::max);
    values.iter().rposition(|&value| value >= largest * (1.0 - TIE_TOLERANCE)).unwrap_or(0) as u8
}

//! The relaxed binomial coefficient F(p, y), and its dependence on each position.

use super::{Checkpoints, Scaled};
use crate::error::{Error, Result};
use crate::exec::interrupt;
use crate::limits::DEFAULT_MEMORY_LIMIT;
use crate::marginals::Marginals;
use crate::seq::alphabet::Alphabet;

/// F(p, y): the expected number of times that `y` is a subsequence of a word whose symbols are
/// drawn independently from `p`. O(m (n - m)), with no overflow or underflow at any length.
///
/// ```
/// use tracerecon::{Alphabet, Marginals, RelaxedBinomial};
///
/// // Each of the six pairs of positions spells "10" with probability 1/4.
/// let relaxed = RelaxedBinomial::new(&Alphabet::binary(), &Marginals::uniform(4, 2), "10")?;
/// assert!((relaxed.ln().exp() - 1.5).abs() < 1e-12);
/// # Ok::<(), tracerecon::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct RelaxedBinomial {
    symbols: usize,
    total: Scaled,
    /// By position: the part of F that does not use it.
    skipping: Vec<Scaled>,
    /// By position and symbol: the derivative of F by that probability.
    using: Vec<Scaled>,
}

impl RelaxedBinomial {
    /// F(`p`, `word`) and its gradient.
    pub fn new(alphabet: &Alphabet, p: &Marginals, word: impl AsRef<[u8]>) -> Result<Self> {
        p.check_shape(p.length(), alphabet.size())?;
        Self::of(p, &alphabet.encode_word(word.as_ref()).map_err(Error::InvalidArgument)?)
    }

    pub(crate) fn of(p: &Marginals, word: &[u8]) -> Result<Self> {
        let (length, symbols) = (p.length(), p.symbols());
        let total = if word.is_empty() { Scaled::ONE } else { Scaled::ZERO };
        let mut relaxed = Self {
            symbols,
            total,
            skipping: vec![Scaled::ZERO; length],
            using: vec![Scaled::ZERO; length * symbols],
        };
        let Some(slack) = length.checked_sub(word.len()) else { return Ok(relaxed) };

        // A layer holds F of the first positions and each prefix of the word that can be completed.
        let prefixes =
            |position: usize| position.saturating_sub(slack)..position.min(word.len()) + 1;
        let forward = |position: usize, layer: &Vec<Scaled>| {
            interrupt::check()?;
            let (first, row) = (prefixes(position).start, p.row(position));
            let before = |matched: usize| layer.get(matched.wrapping_sub(first)).copied();
            let cell = |matched: usize| {
                let used = before(matched.wrapping_sub(1))
                    .map_or(Scaled::ZERO, |value| value * row[usize::from(word[matched - 1])]);
                before(matched).map_or(used, |skipped| skipped + used)
            };
            Ok(prefixes(position + 1).map(cell).collect())
        };
        // rest[j] is F of the later positions and the word from its symbol j on.
        let mut rest = vec![Scaled::ZERO; word.len() + 1];
        rest[word.len()] = Scaled::ONE;
        let backward = |position: usize, layer: &Vec<Scaled>| {
            interrupt::check()?;
            for (matched, &before) in prefixes(position).zip(layer) {
                relaxed.skipping[position] += before * rest[matched];
                if let Some(&symbol) = word.get(matched) {
                    let after = rest[matched + 1];
                    relaxed.using[position * symbols + usize::from(symbol)] += before * after;
                    rest[matched] += after * p.row(position)[usize::from(symbol)];
                }
            }
            Ok(())
        };
        let sizes: Vec<f64> = (0..=length)
            .map(|position| (prefixes(position).len() * size_of::<Scaled>()) as f64)
            .collect();
        Checkpoints::plan(&sizes, DEFAULT_MEMORY_LIMIT).sweep(
            vec![Scaled::ONE],
            forward,
            backward,
        )?;
        relaxed.total = rest[0];
        Ok(relaxed)
    }

    /// The natural log of F: `-inf` if the word cannot occur.
    pub fn ln(&self) -> f64 {
        self.total.ln()
    }

    /// The derivative of F by each probability of `p`, row-major. It may leave the range of `f64`.
    pub fn gradient(&self) -> Vec<f64> {
        self.using.iter().map(|derivative| derivative.over(Scaled::ONE)).collect()
    }

    /// The gradient of ln F, which stays in range at any length. It is not finite where F is 0.
    pub fn log_gradient(&self) -> Vec<f64> {
        self.using.iter().map(|derivative| derivative.over(self.total)).collect()
    }

    pub(crate) fn value(&self) -> Scaled {
        self.total
    }

    /// F once `position` is certain to hold `symbol`.
    pub(crate) fn fixed(&self, position: usize, symbol: usize) -> Scaled {
        self.skipping[position] + self.using[position * self.symbols + symbol]
    }
}

//! Exact and heuristic estimators for the deletion channel.
//!
//! They follow Srinivasavaradhan, Du, Diggavi and Fragouli, *Algorithms for reconstruction over
//! single and multiple deletion channels*, and take any alphabet. Start from [`Traces`].

mod coordinate_switch;
mod estimator;
mod gradient_ascent;
mod graph_posteriors;
mod ml;
mod remnant;
mod rounding;
mod sequential;
mod trellis;

pub use coordinate_switch::Start;
pub use estimator::{Estimator, Method};
pub use remnant::{CascadeChannel, RemnantChannel};

use crate::error::{Error, Result};
use crate::limits::{DEFAULT_MEMORY_LIMIT, check_length};
use crate::marginals::Marginals;
use crate::seq::alphabet::{Alphabet, UNCALLED};
use crate::seq::trace::Read;
use crate::theory::words::check_common_supersequence;

/// Traces of one sequence of known length through the deletion channel.
///
/// No estimate depends on the deletion probability: given the length, it only scales the likelihood.
///
/// ```
/// use tracerecon::{Alphabet, deletion::Traces};
///
/// let traces = Traces::new(&Alphabet::dna(), &["GATACA", "GTTACA", "GATTCA"], 7)?;
/// assert_eq!(traces.ml_sequences()?, ["GATTACA"]);
/// assert_eq!(traces.posteriors()?.row(0), [0.0, 0.0, 1.0, 0.0]);
/// # Ok::<(), tracerecon::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Traces {
    alphabet: Alphabet,
    pub(crate) traces: Vec<Vec<u8>>,
    length: usize,
    prior: Option<Marginals>,
    memory_limit: u64,
}

impl Traces {
    /// `traces` of a sequence of `length` symbols, all equally likely beforehand.
    pub fn new(alphabet: &Alphabet, traces: &[impl AsRef<[u8]>], length: usize) -> Result<Self> {
        check_length(length)?;
        let blank = Self {
            alphabet: alphabet.clone(),
            traces: Vec::new(),
            length,
            prior: None,
            memory_limit: DEFAULT_MEMORY_LIMIT,
        };
        blank.holding(traces.iter().map(AsRef::as_ref))
    }

    fn holding<'a>(self, texts: impl Iterator<Item = &'a [u8]>) -> Result<Self> {
        let texts: Vec<&[u8]> = texts.collect();
        let traces: Vec<Vec<u8>> =
            Read::encode_all(&self.alphabet, &texts)?.into_iter().map(|read| read.codes).collect();
        for (index, trace) in traces.iter().enumerate() {
            if trace.len() > self.length {
                return Err(Error::trace_too_long(index, trace.len(), self.length));
            }
            if trace.contains(&UNCALLED) {
                return Err(Error::Unexplained(format!(
                    "trace {} has an unidentified symbol, which only the method beam takes",
                    index + 1
                )));
            }
        }
        Ok(Self { traces, ..self })
    }

    /// A quick test for the heuristics, which would otherwise answer an impossible question.
    pub(crate) fn check_possible(&self) -> Result<()> {
        check_common_supersequence(
            &self.traces.iter().take(8).map(Vec::as_slice).collect::<Vec<_>>(),
            self.length,
        )
    }

    /// The symbols are independent draws from `prior`. The posteriors use it, and the searches for
    /// a likely sequence start from it.
    pub fn with_prior(self, prior: Marginals) -> Result<Self> {
        prior.check_shape(self.length, self.alphabet.size())?;
        Ok(Self { prior: Some(prior), ..self })
    }

    /// Exact methods refuse a job that would take more than `bytes`.
    pub fn with_memory_limit(self, bytes: u64) -> Self {
        Self { memory_limit: bytes, ..self }
    }

    fn prior(&self) -> Marginals {
        self.prior.clone().unwrap_or_else(|| Marginals::uniform(self.length, self.alphabet.size()))
    }

    fn unexplained(&self) -> Error {
        Error::unexplained(self.length, self.prior.is_some())
    }
}

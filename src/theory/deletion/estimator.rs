//! The paper's estimators behind the same calls as the default decoder.

use super::{Start, Traces};
use crate::error::{Error, Result, require};
use crate::exec::batch;
use crate::limits::MAX_READS;
use crate::marginals::Marginals;
use crate::reconstruction::{Reconstruction, Status};
use crate::seq::alphabet::Alphabet;
use crate::seq::trace::Trace;
use crate::theory::words::log_pattern_probability;
use crate::theory::words::try_log_binomial;

/// An estimator of the paper.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// The likeliest symbol at each position of [`Traces::posteriors`].
    SmapExact,
    /// Likewise, of [`Traces::sequential_posteriors`].
    SmapSequential,
    /// [`Traces::gradient_ascent`].
    GradientAscent,
    /// [`Traces::coordinate_switch`].
    CoordinateSwitch(Start),
    /// The first of [`Traces::ml_sequences`].
    MlExact,
}

/// Runs one [`Method`] on clusters of traces.
///
/// ```
/// use tracerecon::Alphabet;
/// use tracerecon::deletion::{Estimator, Method};
///
/// let estimator = Estimator::new(Method::SmapExact, Alphabet::binary(), 6)?;
/// assert_eq!(estimator.decode(&["1010"])?.sequence, "100110");
/// # Ok::<(), tracerecon::Error>(())
/// ```
#[derive(Debug, Clone)]
pub struct Estimator {
    method: Method,
    /// Everything but the traces.
    template: Traces,
    delta: Option<f64>,
}

impl Estimator {
    /// An estimator for sequences of `length` symbols of `alphabet`.
    pub fn new(method: Method, alphabet: Alphabet, length: usize) -> Result<Self> {
        Ok(Self { method, template: Traces::new(&alphabet, &[""; 0], length)?, delta: None })
    }

    /// See [`Traces::with_prior`].
    pub fn with_prior(self, prior: Marginals) -> Result<Self> {
        Ok(Self { template: self.template.with_prior(prior)?, ..self })
    }

    /// See [`Traces::with_memory_limit`]. It holds for each cluster.
    pub fn with_memory_limit(self, bytes: u64) -> Self {
        Self { template: self.template.with_memory_limit(bytes), ..self }
    }

    /// The deletion probability to report likelihoods under, instead of each cluster's own share
    /// of lost symbols.
    pub fn with_delta(self, delta: f64) -> Result<Self> {
        require!(
            (0.0..=1.0).contains(&delta),
            "the deletion probability must be between 0 and 1, not {delta}"
        );
        Ok(Self { delta: Some(delta), ..self })
    }

    /// The estimate from `traces`.
    pub fn decode<T: Trace>(&self, traces: &[T]) -> Result<Reconstruction> {
        let Traces { alphabet, length, .. } = &self.template;
        // Copies go last, so that a bad read keeps its place.
        let extra = |trace: &T| (trace.copies() as usize).clamp(1, MAX_READS) - 1;
        let copies = traces.iter().flat_map(|trace| std::iter::repeat_n(trace, extra(trace)));
        let reads = traces.iter().chain(copies.take(MAX_READS));
        let problem = self.template.clone().holding(reads.map(Trace::symbols))?;
        if problem.traces.iter().all(Vec::is_empty) {
            return Ok(Reconstruction::empty(alphabet.size()));
        }
        let modes = |posteriors: &Marginals| alphabet.decode(&posteriors.modes());
        let (sequence, posteriors, log_evidence) = match self.method {
            Method::SmapExact => problem.exact(&problem.prior()).map(|exact| {
                (modes(&exact.posteriors), Some(exact.posteriors), Some(exact.log_evidence))
            })?,
            Method::SmapSequential => problem
                .sequential_posteriors()
                .map(|posteriors| (modes(&posteriors), Some(posteriors), None))?,
            Method::GradientAscent => (problem.gradient_ascent(None, None)?, None, None),
            Method::CoordinateSwitch(start) => (problem.coordinate_switch(start)?, None, None),
            Method::MlExact => (problem.ml_sequences()?.swap_remove(0), None, None),
        };

        let codes = alphabet.encode_word(sequence.as_bytes()).map_err(Error::InvalidArgument)?;
        let log_embeddings = problem
            .traces
            .iter()
            .map(|trace| try_log_binomial(&codes, trace))
            .sum::<Result<f64>>()?;
        let (sent, kept) =
            (length * problem.traces.len(), problem.traces.iter().map(Vec::len).sum());
        let delta = self.delta.unwrap_or(1.0 - kept as f64 / sent as f64);
        let confidence = log_evidence.map(|log_evidence| {
            (problem.prior().log_probability(&codes) + log_embeddings - log_evidence).exp().min(1.0)
        });
        Ok(Reconstruction {
            sequence,
            confidence,
            posteriors,
            log_likelihood: Some(log_embeddings + log_pattern_probability(delta, sent, kept)),
            reads_used: problem.traces.iter().filter(|trace| !trace.is_empty()).count(),
            status: confidence.map_or(Status::Ok, Status::of_confidence),
            candidates: Vec::new(),
            file: None,
            molecules: None,
        })
    }

    /// The estimate from each of `clusters`, on the current rayon pool. A cluster that nothing
    /// explains, or that is too large, gets that [`Status`] and the rest go on.
    pub fn decode_batch<C, T>(&self, clusters: &[C]) -> Result<Vec<Reconstruction>>
    where
        C: AsRef<[T]> + Sync,
        T: Trace,
    {
        batch::reconstruct(clusters, &self.template.alphabet, |traces| self.decode(traces.as_ref()))
    }
}

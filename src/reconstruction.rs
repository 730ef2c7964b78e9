//! What every method returns.

use crate::error::{Error, Result};
use crate::marginals::Marginals;
use crate::seq::alphabet::Alphabet;

/// Whether a result can be trusted, and if not, why.
#[derive(
    Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize,
)]
#[non_exhaustive]
pub enum Status {
    /// Nothing is known against it.
    Ok,
    /// The cluster has no symbols to decode.
    Empty,
    /// The sequence is more likely wrong than right.
    LowConfidence,
    /// The reads come from several strands in similar numbers, or half of them contradict it.
    Mixed,
    /// No sequence was found that can have produced the reads.
    Unexplained,
    /// An exact method would have passed its memory limit.
    TooLarge,
    /// The reads clearly show another length than the one given, or in a raw run, than its strands'.
    LengthMismatch,
    /// The caller's [check](crate::Acceptor) took no candidate.
    Rejected,
    /// The strand is broken, and its pieces do not cover all of it. What they lack is written `N`.
    Partial,
}

impl Status {
    /// The name used in Python and in output files, such as `low-confidence`.
    pub fn as_str(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Empty => "empty",
            Self::LowConfidence => "low-confidence",
            Self::Mixed => "mixed",
            Self::Unexplained => "unexplained",
            Self::TooLarge => "too-large",
            Self::LengthMismatch => "length-mismatch",
            Self::Rejected => "rejected",
            Self::Partial => "partial",
        }
    }

    pub(crate) fn of_confidence(confidence: f64) -> Self {
        if confidence < 0.5 { Self::LowConfidence } else { Self::Ok }
    }
}

/// The estimate of one cluster's strand.
#[derive(Debug, Clone, PartialEq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub struct Reconstruction {
    /// The estimate; empty for an empty cluster.
    pub sequence: String,
    /// The probability that the whole sequence is right, if the method can tell.
    pub confidence: Option<f64>,
    /// The probability of each symbol at each position, if the method can tell.
    pub posteriors: Option<Marginals>,
    /// The natural log of the probability of the reads that were weighed, given the sequence.
    pub log_likelihood: Option<f64>,
    /// How many reads counted: neither strays nor those left over once the answer was certain.
    pub reads_used: usize,
    /// Whether the result can be trusted.
    pub status: Status,
    /// The likeliest distinct strands with their probabilities, best first, if they were
    /// [asked for](crate::Decoder::with_candidates).
    pub candidates: Vec<(String, f64)>,
    /// The number of its file, from 1 with most reads first, if that is known. A file is the strands
    /// behind one pair of primers.
    #[serde(default)]
    pub file: Option<usize>,
    /// About how many synthesised molecules its reads descend from, if the pool shows that.
    #[serde(default)]
    pub molecules: Option<usize>,
}

impl Reconstruction {
    /// The result of a cluster that has no answer, or `error` if the fault is not the cluster's own.
    pub(crate) fn failed(error: Error, alphabet: &Alphabet) -> Result<Self> {
        let status = match error {
            Error::Unexplained(_) => Status::Unexplained,
            Error::TooLarge { .. } => Status::TooLarge,
            _ => return Err(error),
        };
        Ok(Self { status, ..Self::empty(alphabet.size()) })
    }

    /// Drops these numbers of symbols from its start and its end.
    pub(crate) fn cut_ends(&mut self, before: usize, after: usize) {
        let candidates = self.candidates.iter_mut().map(|(sequence, _)| sequence);
        for sequence in candidates.chain([&mut self.sequence]) {
            *sequence = sequence
                .get(before..sequence.len().saturating_sub(after))
                .unwrap_or_default()
                .to_owned();
        }
        let posteriors = self.posteriors.take().filter(|rows| rows.length() >= before + after);
        self.posteriors = posteriors.map(|rows| rows.without_ends(before, after));
    }

    pub(crate) fn empty(symbols: usize) -> Self {
        Self {
            sequence: String::new(),
            confidence: Some(0.0),
            posteriors: Some(Marginals::uniform(0, symbols)),
            log_likelihood: None,
            reads_used: 0,
            status: Status::Empty,
            candidates: Vec::new(),
            file: None,
            molecules: None,
        }
    }
}

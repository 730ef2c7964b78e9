//! The [`Decoder`]: its options, and what it reports of a cluster.

use super::cluster::{Budget, Cluster, Effort, Setting, Target};
use crate::alphabet::UNCALLED;
use crate::batch;
use crate::channel::{Channel, Rates};
use crate::error::{Error, Result, require};
use crate::limits::{MAX_LENGTH, check_length};
use crate::marginals::Marginals;
use crate::reconstruction::{Reconstruction, Status};
use crate::trace::{Read, Trace};
use crate::words::check_common_supersequence;

/// Below this length chance matches are too common to tell a stray read from a noisy one.
const SHORTEST_TRIAGED: usize = 20;

/// Reconstructs strands by a beam search on the true likelihood of their reads.
///
/// A cluster costs O(length × reads × beam). Its result does not depend on the order of its reads.
///
/// ```
/// use tracerecon::{Alphabet, Channel, Decoder};
///
/// let reads = ["GATTACAGGCTTAACCGTATCGAT", "GATTCAGGCTTAACCGTATCGGAT", "GATTACAGGCTAACCGTTTCGGAT"];
/// let decoder = Decoder::new(Channel::generic(Alphabet::dna())).with_length(25);
/// let result = decoder.decode(&reads)?;
/// assert_eq!(result.sequence, "GATTACAGGCTTAACCGTATCGGAT");
/// assert!(result.confidence > Some(0.9));
/// # Ok::<(), tracerecon::Error>(())
/// ```
///
/// It serialises, for sending to a worker that runs the same version.
#[derive(Debug, Clone, serde::Serialize, serde::Deserialize)]
pub struct Decoder {
    pub(super) channel: Channel,
    pub(super) length: Option<usize>,
    pub(super) prior: Option<Marginals>,
    pub(super) effort: Effort,
    pub(super) orient: bool,
}

impl Decoder {
    /// A decoder under `channel` that finds each strand's length itself.
    pub fn new(channel: Channel) -> Self {
        Self { channel, length: None, prior: None, effort: Effort::Default, orient: true }
    }

    /// Every strand has this length. Knowing it mends many insertions and deletions.
    pub fn with_length(self, length: usize) -> Self {
        Self { length: Some(length), ..self }
    }

    /// The strands' symbols are independent draws from `prior`, which also gives their length.
    pub fn with_prior(self, prior: Marginals) -> Self {
        Self { length: self.length.or(Some(prior.length())), prior: Some(prior), ..self }
    }

    /// Trades time for accuracy.
    pub fn with_effort(self, effort: Effort) -> Self {
        Self { effort, ..self }
    }

    /// Whether DNA reads may come from either strand, and are turned the way that most of their
    /// cluster runs. On by default.
    pub fn with_orientation(self, orient: bool) -> Self {
        Self { orient, ..self }
    }

    /// The channel, as given or learned.
    pub fn channel(&self) -> &Channel {
        &self.channel
    }

    /// The length of every strand, if it was given or inferred.
    pub fn length(&self) -> Option<usize> {
        self.length
    }

    /// The strand behind `traces`.
    ///
    /// # Errors
    /// [`Error::Unexplained`] if no strand of the length can have produced them.
    pub fn decode<T: Trace>(&self, traces: &[T]) -> Result<Reconstruction> {
        self.check()?;
        let alphabet = self.channel.alphabet();
        let Some(mut cluster) = self.cluster(Read::encode_all(alphabet, traces)?)? else {
            return Ok(Reconstruction::empty(alphabet.size()));
        };
        let setting = self.setting(&cluster);
        let Some(verdict) = cluster.decode(setting)? else { return self.best_effort(cluster) };
        let confidence = verdict.solution.confidence * verdict.majority.unwrap_or(1.0);
        // The search rescales the deletion rate, so its likelihood is not the channel's.
        let log_likelihood = if self.channel.only_deletes() {
            self.channel.joint_log_likelihood(&verdict.solution.strand, cluster.reads())?
        } else {
            verdict.log_likelihood
        };
        Ok(Reconstruction {
            sequence: alphabet.decode(&verdict.solution.strand),
            confidence: Some(confidence),
            posteriors: Some(verdict.solution.posterior.into_marginals(alphabet.size())),
            log_likelihood: Some(log_likelihood),
            reads_used: verdict.reads_used,
            status: if verdict.majority.is_some() {
                Status::Mixed
            } else {
                Status::of_confidence(confidence)
            },
        })
    }

    /// The strand behind each of `clusters`, on the current rayon pool. A cluster that nothing
    /// explains gets [`Status::Unexplained`], and the rest go on.
    pub fn decode_batch<C, T>(&self, clusters: &[C]) -> Result<Vec<Reconstruction>>
    where
        C: AsRef<[T]> + Sync,
        T: Trace,
    {
        self.check()?;
        batch::reconstruct(clusters, self.channel.alphabet(), |traces| self.decode(traces.as_ref()))
    }

    pub(super) fn check(&self) -> Result<()> {
        let Some(length) = self.length else {
            let Rates { deletion, .. } = self.channel.rates();
            require!(
                deletion < 1.0,
                "a channel that deletes everything says nothing of the length"
            );
            return Ok(());
        };
        check_length(length)?;
        self.prior
            .as_ref()
            .map_or(Ok(()), |prior| prior.check_shape(length, self.channel.alphabet().size()))
    }

    /// `reads` made ready to decode, or `None` if they hold no symbols.
    pub(super) fn cluster(&self, mut reads: Vec<Read>) -> Result<Option<Cluster>> {
        let mut lengths: Vec<usize> =
            reads.iter().map(Read::len).filter(|&length| length > 0).collect();
        lengths.sort_unstable();
        let (Some(&shortest), Some(&longest)) = (lengths.first(), lengths.last()) else {
            return Ok(None);
        };
        let only_deletes = self.channel.only_deletes();
        let length = self.length.unwrap_or(if only_deletes {
            longest
        } else {
            lengths[(lengths.len() - 1) / 2]
        });
        if length > MAX_LENGTH {
            return Err(Error::Unexplained(format!(
                "the reads have about {length} symbols, over the limit of {MAX_LENGTH} on a strand"
            )));
        }
        let is_strict = only_deletes || length < SHORTEST_TRIAGED;
        if self.channel.rates().insertion == 0.0
            && is_strict
            && self.length.is_some()
            && longest > length
        {
            return Err(Error::trace_too_long(
                reads.iter().take_while(|read| read.len() < longest).count(),
                longest,
                length,
            ));
        }
        let is_too_long = |read: usize| read > 2 * length + 16;
        if !only_deletes && (is_too_long(shortest) || 4 * longest + 16 < length) {
            return Err(Error::Unexplained(format!(
                "reads of {shortest} to {longest} symbols cannot come from a strand of length {length}"
            )));
        }
        if !only_deletes {
            reads.retain(|read| if is_strict { !is_too_long(read.len()) } else { read.len() > 0 });
        }
        let target = Target { length, knows_length: self.length.is_some(), is_strict };
        Ok(Some(Cluster::new(self.channel.alphabet(), reads, target, self.orient)))
    }

    /// Whether there are so few strands that the search can weigh all that matter.
    fn is_exhaustive(&self, target: Target) -> bool {
        let strands = (self.channel.alphabet().size() as f64).powi(target.length as i32);
        target.knows_length
            && target.length < SHORTEST_TRIAGED
            && strands <= self.effort.most_listed()
    }

    pub(super) fn setting(&self, cluster: &Cluster) -> Setting<'_> {
        let length = cluster.target.length;
        let budget = if self.is_exhaustive(cluster.target) {
            Budget::exhaustive()
        } else if self.channel.only_deletes() {
            Budget::deletion(self.effort, length)
        } else {
            Budget::sequencing(self.effort, length, self.channel.model().drift)
        };
        Setting {
            channel: &self.channel,
            prior: self.prior.as_ref(),
            budget,
            target: cluster.target,
        }
    }

    /// When the search finds no possible strand: an error if there is provably none, and otherwise
    /// the best under a channel that also makes the errors that this one rules out.
    fn best_effort(&self, mut cluster: Cluster) -> Result<Reconstruction> {
        let (alphabet, Target { length, knows_length, .. }) =
            (self.channel.alphabet(), cluster.target);
        if self.channel.only_deletes() && knows_length {
            check_common_supersequence(
                &cluster
                    .reads()
                    .iter()
                    .filter(|read| !read.codes.contains(&UNCALLED))
                    .map(|read| &read.codes[..])
                    .collect::<Vec<_>>(),
                length,
            )?;
        }
        let unexplained = || Error::unexplained(length, self.prior.is_some());
        if self.is_exhaustive(cluster.target) || self.prior.is_some() {
            return Err(unexplained());
        }
        let rates = self.channel.rates();
        let soften = |rate: f64| 0.9 * rate + 0.002;
        let rates = Rates {
            insertion: soften(rates.insertion),
            deletion: soften(rates.deletion),
            substitution: soften(rates.substitution),
        };
        let lenient = Self { channel: Channel::iid(alphabet.clone(), rates)?, ..self.clone() };
        let setting = lenient.setting(&cluster);
        let verdict = cluster.decode(setting)?.ok_or_else(unexplained)?;
        Ok(Reconstruction {
            sequence: alphabet.decode(&verdict.solution.strand),
            posteriors: Some(verdict.solution.posterior.into_marginals(alphabet.size())),
            reads_used: verdict.reads_used,
            status: Status::Unexplained,
            ..Reconstruction::empty(alphabet.size())
        })
    }
}

//! From the options to a plan for decoding clusters: what must first be learned from a sample of them.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use serde::{Deserialize, Serialize};

use super::chunk::{Chunk, Filling};
use super::intake::Intake;
use super::options::{ChannelChoice, CodeChoice, Method, Options, PrimerChoice};
use super::screen::Screen;
use super::strand::Batch;
use crate::decode::{Answer, Decoder, Effort};
use crate::error::{Error, Result};
use crate::exec::job::Job;
use crate::limits::check_length;
use crate::marginals::Marginals;
use crate::model::channel::Channel;
use crate::seq::alphabet::Alphabet;
use crate::theory::deletion::Estimator;

/// The deletion rate that is assumed until a length is known.
const FIRST_DELTA: f64 = 0.1;
/// A sample with no deletions must not rule them out for the rest of the run.
const LEAST_DELTA: f64 = 1e-4;

/// All that a method needs besides the reads. It serialises, so that a worker can follow it.
#[derive(Serialize, Deserialize)]
pub(crate) struct Plan {
    pub method: Method,
    pub alphabet: Alphabet,
    pub length: Option<usize>,
    pub prior: Option<Marginals>,
    /// As it was given or learned; none for a method that needs none.
    pub channel: Option<Channel>,
    /// The decoder of the method `beam`.
    pub decoder: Option<Decoder>,
    pub threads: Option<usize>,
    memory_limit: u64,
    splits: bool,
    /// By a cluster's index: its answers, if learning has already found them.
    #[serde(skip)]
    answered: Mutex<BTreeMap<usize, Vec<Answer>>>,
}

impl Plan {
    /// The plan as far as it goes with no learning. A deletion rate is fitted to any `sample`.
    fn unlearned(
        options: &Options,
        screen: &Screen,
        alphabet: &Alphabet,
        sample: Option<&Chunk>,
    ) -> Result<Self> {
        let length = options.length.or(options.prior.as_ref().map(Marginals::length));
        length.map_or(Ok(()), check_length)?;
        let channel = match options.channel {
            ChannelChoice::FittedDeletion => {
                Some(Channel::deletion(alphabet.clone(), fitted_delta(sample, length))?)
            }
            _ => options.known_channel(alphabet)?,
        };
        let decoder = || {
            let decoder = options
                .decoder(channel.clone().unwrap_or_else(|| Channel::generic(alphabet.clone())))?;
            Ok(screen.prepared(decoder, options, sample.is_some_and(|sample| sample.is_alone)))
        };
        let plan = Self {
            method: options.method.clone(),
            alphabet: alphabet.clone(),
            length,
            prior: options.prior.clone(),
            decoder: (options.method == Method::Beam).then(decoder).transpose()?,
            channel,
            threads: options.threads,
            memory_limit: options.memory_limit,
            splits: options.split,
            answered: Mutex::default(),
        };
        Ok(plan)
    }

    /// The plan for the one cluster of `intake`, which teaches nothing but which way a reverse primer is spelled, and whether it is in pieces.
    pub(super) fn for_one(
        options: &Options,
        screen: &Screen,
        intake: &mut Intake,
    ) -> Result<(Self, Option<Chunk>)> {
        let chunk = Chunk { is_alone: true, ..intake.take(Filling::new(1, 1))? };
        let mut plan = Self::unlearned(options, screen, &intake.alphabet, Some(&chunk))?;
        if options.primers != PrimerChoice::Kept {
            plan.learn_from(&chunk, true)?;
            plan.answered = Mutex::default();
        } else if let Some(decoder) = &plan.decoder {
            let for_pieces = chunk.run(|clusters| {
                clusters.first().map_or(Ok(None), |reads| decoder.for_pieces(reads))
            })?;
            plan.decoder = for_pieces.or(plan.decoder);
        }
        Ok((plan, Some(chunk)))
    }

    /// The plan for all of `intake`, and the first clusters if they were taken to settle it.
    pub(super) fn learned(
        options: &Options,
        screen: &Screen,
        intake: &mut Intake,
    ) -> Result<(Self, Option<Chunk>)> {
        let fits_delta = matches!(options.channel, ChannelChoice::FittedDeletion);
        let is_settled = matches!(options.channel, ChannelChoice::Deletion(_))
            && options.length.is_some()
            && options.primers == PrimerChoice::Kept
            && !matches!(options.code, CodeChoice::Examples(_));
        if options.method != Method::Beam || is_settled {
            let sample = fits_delta.then(|| intake.sample(options.effort)).transpose()?;
            return Ok((
                Self::unlearned(options, screen, &intake.alphabet, sample.as_ref())?,
                sample,
            ));
        }
        // A code takes more strands to show than a fast run learns its channel from.
        let is_widened = options.effort == Effort::Fast && !fits_delta;
        let sample = intake.sample(if is_widened { Effort::Default } else { options.effort })?;
        let mut plan = Self::unlearned(options, screen, &intake.alphabet, Some(&sample))?;
        if fits_delta && plan.length.is_none() {
            plan.learn_from(&sample, true)?;
            let options = Options { length: plan.length, ..options.clone() };
            plan = Self::unlearned(&options, screen, &intake.alphabet, Some(&sample))?;
        }
        plan.learn_from(&sample, plan.channel.is_some())?;
        Ok((plan, Some(sample)))
    }

    fn learn_from(&mut self, sample: &Chunk, keeps_channel: bool) -> Result<()> {
        let Some(decoder) = self.decoder.take() else { return Ok(()) };
        let (chunk, splits) = (sample.clone(), self.splits);
        let learn =
            move |_| chunk.run(|clusters| decoder.learn_text(clusters, keeps_channel, splits));
        let (decoder, answers) = Job::start(self.threads, learn)?.wait()?;
        self.channel.get_or_insert_with(|| decoder.channel().clone());
        (self.length, self.decoder) = (decoder.length(), Some(decoder));
        self.answered = Mutex::new((sample.first..).zip(answers).collect());
        Ok(())
    }

    pub fn known_length(&self) -> Result<usize> {
        self.length.ok_or_else(|| {
            Error::InvalidArgument(format!(
                "the method {} needs the strand length",
                self.method.name()
            ))
        })
    }

    /// The rate of deletion, for a method of the deletion channel.
    pub fn delta(&self) -> Option<f64> {
        self.channel.as_ref().map(|channel| channel.rates().deletion)
    }

    /// The strands of `chunk`, on the current rayon pool.
    pub fn decode(&self, chunk: &Chunk) -> Result<Batch> {
        let results = match &self.decoder {
            Some(decoder) if chunk.is_alone => {
                vec![chunk.run(|clusters| decoder.decode(&clusters[0]))?]
            }
            Some(decoder) => {
                let decode = || chunk.run(|clusters| decoder.answer_all(clusters, self.splits));
                let answers = self.take_answered(chunk).map_or_else(decode, Ok)?;
                let parts = |answers: Vec<Answer>| {
                    answers.into_iter().map(|answer| (answer.reads, answer.result))
                };
                return Ok(Batch::of(chunk, &self.alphabet, answers.into_iter().map(parts)));
            }
            None => {
                let estimator = self.estimator()?;
                chunk.run(|clusters| match chunk.is_alone {
                    true => Ok(vec![estimator.decode(&clusters[0])?]),
                    false => estimator.decode_batch(clusters),
                })?
            }
        };
        Ok(Batch::of_results(chunk, &self.alphabet, results))
    }

    /// The answers of `chunk`, if learning has found them all.
    fn take_answered(&self, chunk: &Chunk) -> Option<Vec<Vec<Answer>>> {
        let mut answered = self.answered.lock().unwrap_or_else(PoisonError::into_inner);
        (chunk.first..chunk.first + chunk.len()).map(|index| answered.remove(&index)).collect()
    }

    fn estimator(&self) -> Result<Estimator> {
        let unknown =
            || Error::InvalidArgument(format!("the crate has no method {}", self.method.name()));
        let method = self.method.estimator().ok_or_else(unknown)?;
        let mut estimator = Estimator::new(method, self.alphabet.clone(), self.known_length()?)?
            .with_memory_limit(self.memory_limit);
        if let Some(prior) = &self.prior {
            estimator = estimator.with_prior(prior.clone())?;
        }
        self.delta().into_iter().try_fold(estimator, Estimator::with_delta)
    }
}

/// The share of the symbols of strands of `length` that the reads of `sample` have lost.
fn fitted_delta(sample: Option<&Chunk>, length: Option<usize>) -> f64 {
    let Some((sample, length)) = sample.zip(length) else { return FIRST_DELTA };
    let reads = sample.clusters.iter().flat_map(|cluster| sample.reads_of(cluster));
    let (count, kept) = reads
        .fold((0, 0), |(count, kept), read| (count + 1, kept + read.symbols.len().min(length)));
    if count == 0 {
        FIRST_DELTA
    } else {
        (1.0 - kept as f64 / (count * length) as f64).clamp(LEAST_DELTA, 1.0 - LEAST_DELTA)
    }
}

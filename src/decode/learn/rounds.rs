//! Learning the channel and the source from reads, by stochastic expectation-maximisation.
//!
//! Each round draws a strand for every cluster from its posterior, draws each read's alignment to
//! it, and counts the events. Drawing, where taking the best strand would be simpler, is what
//! keeps two or three reads from teaching the channel their own errors. The source is learned from
//! the same strands, or else the channel would take a code's pattern for its own.

use std::ops::Range;

use super::{encode, lone};
use crate::alphabet::{Alphabet, UNCALLED};
use crate::batch;
use crate::channel::{Aligned, Channel, Rates, estimate};
use crate::decode::cluster::{Cluster, Drawn, Effort, LengthForecast, dependence};
use crate::decode::decoder::Decoder;
use crate::error::{Error, Result, require};
use crate::pileup::DENSE;
use crate::source::LEAST_STRANDS;
use crate::trace::{Read, Trace};

/// Each round's part of the sample, in sixteenths. Strands are drawn for that part. The clusters
/// before it keep theirs and are only aligned again, which is cheap and is what sorts out direction.
const ROUNDS: [Range<usize>; 8] = [0..1, 0..2, 0..4, 4..4, 4..4, 4..8, 8..16, 16..16];
/// The rounds that find the overall rates, with a narrow search.
const ROUGH_ROUNDS: usize = 2;
/// A sixteenth has at least so many clusters, if there are as many.
const LEAST_CLUSTERS: usize = 48;
/// With less doubt than this in its strands on average, a pool is easy, and learning stops early.
const EASY: f64 = 0.03;
/// But it is learned from until it has shown so many errors, as only they break its ties.
const ENOUGH_ERRORS: f64 = 3000.0;
/// The error rates between which direction is looked for. Below, errors are too few to show it.
const DIRECTED: Range<f64> = 0.01..DENSE;
/// Direction is kept if it makes new reads this much likelier, in nats a symbol, and by more
/// than a few reads may by chance.
const LEAST_DIRECTION_GAIN: f64 = 0.001;
const CHANCE_GAIN: f64 = 3.0;

/// Reads of a pore share errors, which two reads cannot show: not in their rates, and hardly in
/// their forecasts. The dependence has to stand in for both.
const THIN_DEPENDENCE: f32 = 0.33;
/// Theirs where there is no length to test it by.
const UNTESTED_DEPENDENCE: f32 = 0.18;

/// With fewer clusters of two reads or more, many lone reads teach more than they do.
const LEAST_INFORMATIVE: usize = 10;
/// How many reads of a cluster are aligned.
const ALIGNED: usize = 8;
/// The rounds when the strands are known. Direction takes the longest to settle.
const FITTING_ROUNDS: usize = 8;

/// What the clusters that a channel was not fitted to say of it.
#[derive(Default)]
struct Trials {
    forecasts: Vec<LengthForecast>,
    /// Summed over reads of so many `symbols`.
    direction_gain: f64,
    symbols: usize,
}

impl Decoder {
    /// Takes the source from the reads as they are, errors and all, for the rounds to sharpen.
    pub(super) fn start_source(&mut self, sample: &[Vec<Read>]) {
        let any =
            sample.iter().filter_map(|reads| reads.iter().min_by_key(|read| read.fingerprint()));
        let reads = any.filter(|read| !read.codes.contains(&UNCALLED));
        self.fit_source(&reads.map(|read| &read.codes[..]).collect::<Vec<_>>(), None);
    }

    fn fit_source(&mut self, strands: &[&[u8]], length: Option<usize>) {
        if self.learns_source {
            self.source = self.source.fitted(strands, self.channel.alphabet().size(), length);
        }
    }

    pub(super) fn run_rounds(&mut self, clusters: &[Cluster], keeps_channel: bool) -> Result<()> {
        if keeps_channel {
            return self.sharpen_source(clusters);
        }
        let informative: Vec<_> =
            clusters.iter().filter(|cluster| cluster.reads().len() > 1).collect();
        if informative.len() < LEAST_INFORMATIVE
            && let Some(rates) = self.length.and_then(|length| lone::rates(clusters, length))
        {
            self.channel = Channel::steady(self.channel.alphabet().clone(), rates);
            return Ok(());
        } else if informative.is_empty() {
            return Ok(());
        }
        let is_thin = 2 * informative.iter().filter(|cluster| cluster.reads().len() > 2).count()
            < informative.len();
        self.learn_channel(&informative, is_thin)?;
        // With no length, two reads cannot tell one's insertion from the other's deletion, and the
        // rounds drift to either. To claim to know would make the confidence far too high.
        if is_thin && self.length.is_none() {
            let Rates { insertion, deletion, substitution } = self.channel.rates();
            let gaps = (insertion + deletion) / 2.0;
            let rates = Rates { insertion: gaps, deletion: gaps, substitution };
            let even = if self.channel.has_bursts() { Channel::bursty } else { Channel::steady };
            self.channel = even(self.channel.alphabet().clone(), rates);
        } else if self.length.is_none() {
            // Nothing can be foretold, so only bursts say whether the reads are a pore's, and share errors.
            let dependence = if self.channel.has_bursts() { UNTESTED_DEPENDENCE } else { 0.0 };
            self.channel = self.channel.with_dependence(dependence);
        } else if is_thin && (self.channel.is_directed() || self.is_noisy_in_bursts()) {
            self.channel = self.channel.with_dependence(THIN_DEPENDENCE);
        }
        Ok(())
    }

    fn is_noisy_in_bursts(&self) -> bool {
        self.channel.rates().total() >= DIRECTED.start && self.channel.has_bursts()
    }

    fn learn_channel(&mut self, clusters: &[&Cluster], is_thin: bool) -> Result<()> {
        let (effort, sixteenth) = (self.effort, clusters.len().div_ceil(16).max(LEAST_CLUSTERS));
        let (mut aligned, mut trials, mut is_easy) = (Vec::new(), Trials::default(), false);
        for (round, part) in ROUNDS.into_iter().enumerate() {
            let [kept, end] =
                [part.start, part.end].map(|part| (part * sixteenth).min(clusters.len()));
            let (is_rough, is_directed) = (round < ROUGH_ROUNDS, self.channel.is_directed());
            if kept == end && round > ROUGH_ROUNDS && !is_directed {
                continue;
            }
            // Confidence is calibrated for the search that it will be used with.
            self.effort =
                if is_rough || effort == Effort::Fast { Effort::Fast } else { Effort::Default };
            let doubt =
                self.draw_and_align(&clusters[..end], kept, round, &mut aligned, &mut trials)?;
            if round + 1 == ROUGH_ROUNDS {
                is_easy = doubt < EASY && effort != Effort::Thorough;
            }
            let is_final = !is_easy && part.end == 16 && (kept == end || !is_directed);
            let channel = estimate(
                self.channel.alphabet(),
                &aligned,
                dependence(&trials.forecasts),
                is_final,
            );
            self.channel = channel.unwrap_or_else(|| self.channel.clone());

            let rate = self.channel.rates().total();
            // Two reads draw a strand that suits the blend, which skews the trial. Bursts mark a pore too.
            if trials.refute_direction() && !(is_thin && self.channel.has_bursts()) {
                self.channel = self.channel.with_direction(None);
            } else if round == 0
                && effort != Effort::Fast
                && DIRECTED.contains(&rate)
                && end < clusters.len()
            {
                self.channel = self.channel.with_guessed_direction();
            }
            let errors = rate * aligned.iter().map(Aligned::symbols).sum::<usize>() as f64;
            let is_tried = trials.symbols > 0 || !self.channel.is_directed();
            if is_easy && !is_rough && is_tried && errors > ENOUGH_ERRORS {
                break;
            }
        }
        if trials.symbols == 0 {
            self.channel = self.channel.with_direction(None);
        }
        self.effort = effort;
        let strands: Vec<_> = aligned.iter().map(|cluster| &cluster.strand[..]).collect();
        self.fit_source(&strands, self.length);
        Ok(())
    }

    /// Aligns `clusters` anew, to drawn strands but for the first `kept`. Returns their mean doubt.
    fn draw_and_align(
        &self,
        clusters: &[&Cluster],
        kept: usize,
        round: usize,
        aligned: &mut Vec<Aligned>,
        trials: &mut Trials,
    ) -> Result<f64> {
        // A small sample has no new clusters to try the channel on.
        let first_new = if round == ROUGH_ROUNDS { 0 } else { aligned.len() };
        let lessons = batch::map(clusters, |index, cluster| {
            let (setting, is_tried) =
                (self.setting(cluster), round >= ROUGH_ROUNDS && index >= first_new);
            let Drawn { strand, doubt, forecast } = match aligned[..kept].get(index) {
                Some(known) => Drawn { strand: known.strand.clone(), ..Drawn::default() },
                None => cluster.draw(setting, is_tried)?,
            };
            Ok((
                cluster.align(setting, strand, ALIGNED, is_tried && round > ROUGH_ROUNDS)?,
                (doubt, forecast),
            ))
        })?;
        let (doubts, forecasts): (Vec<f64>, Vec<_>);
        (*aligned, (doubts, forecasts)) = lessons.into_iter().unzip();
        trials.forecasts.extend(forecasts.into_iter().flatten());
        trials.add(aligned);
        Ok(doubts.iter().sum::<f64>() / clusters.len() as f64)
    }

    /// Learns only the source, from strands drawn under the channel as it is.
    fn sharpen_source(&mut self, clusters: &[Cluster]) -> Result<()> {
        if !self.learns_source || clusters.len() < LEAST_STRANDS {
            return Ok(());
        }
        let quick = self.clone().with_effort(Effort::Fast);
        let draws = batch::map(clusters, |_, cluster| {
            Ok(cluster.draw(quick.setting(cluster), false)?.strand)
        })?;
        self.fit_source(&draws.iter().map(Vec::as_slice).collect::<Vec<_>>(), self.length);
        Ok(())
    }
}

impl Trials {
    fn add(&mut self, clusters: &[Aligned]) {
        for (gain, cluster) in
            clusters.iter().filter_map(|cluster| Some((cluster.direction_gain?, cluster)))
        {
            self.direction_gain += f64::from(gain);
            self.symbols += cluster.symbols();
        }
    }

    fn refute_direction(&self) -> bool {
        self.symbols > 0
            && self.direction_gain < LEAST_DIRECTION_GAIN * self.symbols as f64 + CHANCE_GAIN
    }
}

impl Channel {
    /// The channel learned from `clusters` of reads and their true `strands`, in the same order.
    ///
    /// ```
    /// use tracerecon::{Alphabet, Channel};
    ///
    /// let strands = ["GATTACAGGCTTAACCGTATCGGAT"];
    /// let clusters = [Channel::deletion(Alphabet::dna(), 0.1)?.transmit(strands[0], 50, 1)?];
    /// let rates = Channel::fit(Alphabet::dna(), &clusters, &strands)?.rates();
    /// assert!(rates.deletion > 5.0 * rates.insertion);
    /// # Ok::<(), tracerecon::Error>(())
    /// ```
    pub fn fit<C, T>(
        alphabet: Alphabet,
        clusters: &[C],
        strands: &[impl AsRef<[u8]> + Sync],
    ) -> Result<Self>
    where
        C: AsRef<[T]> + Sync,
        T: Trace,
    {
        require!(
            clusters.len() == strands.len(),
            "there are {} clusters but {} strands",
            clusters.len(),
            strands.len()
        );
        let mut learner = Decoder::new(Self::generic(alphabet.clone()));
        let reads = encode(&alphabet, clusters)?;
        let sample = batch::map(&reads, |index, reads| {
            let strand = learner.channel.encode_strand(strands[index].as_ref())?;
            let cluster = learner.cluster(reads.clone(), Some(strand.len())).ok().flatten();
            Ok(cluster.map(|cluster| (cluster.facing(&strand, alphabet.complements()), strand)))
        })?;
        let sample: Vec<_> = sample.into_iter().flatten().collect();
        // Until the last round but one, some clusters are held out to try direction on.
        let (taught, mut trials) = (sample.len() - sample.len() / 8, Trials::default());
        for round in 1..=FITTING_ROUNDS {
            let is_trial = round + 1 == FITTING_ROUNDS;
            let part = if round + 1 < FITTING_ROUNDS {
                &sample[..taught.min(Effort::Default.sample_size())]
            } else {
                &sample
            };
            let aligned = batch::map(part, |index, (cluster, strand)| {
                let is_new = is_trial && index >= taught;
                cluster.align(learner.setting(cluster), strand.clone(), usize::MAX, is_new)
            })?;
            trials.add(&aligned);
            if round == FITTING_ROUNDS {
                let tried = &sample[..sample.len().min(Effort::Default.sample_size())];
                let forecast = |_, (cluster, _): &(Cluster, _)| {
                    Ok(cluster.draw(learner.setting(cluster), true)?.forecast)
                };
                trials.forecasts.extend(batch::map(tried, forecast)?.into_iter().flatten());
            }
            let unlike = "no read resembles its strand; are they in the same order?";
            let channel = estimate(
                &alphabet,
                &aligned,
                dependence(&trials.forecasts),
                round == FITTING_ROUNDS,
            );
            learner.channel = channel.ok_or_else(|| Error::InvalidArgument(unlike.to_owned()))?;
            if round == 1
                && DIRECTED.contains(&learner.channel.rates().total())
                && sample.len() > LEAST_CLUSTERS
            {
                learner.channel = learner.channel.with_guessed_direction();
            } else if is_trial && trials.refute_direction() {
                learner.channel = learner.channel.with_direction(None);
            }
        }
        Ok(learner.channel)
    }
}

//! Learning the channel and the source from reads, by stochastic expectation-maximisation.
//!
//! Each round draws a strand for every cluster from its posterior, draws each read's alignment to
//! it, and counts the events. Drawing, where taking the best strand would be simpler, is what
//! keeps two or three reads from teaching the channel their own errors. The source is learned from
//! the same strands, or else the channel would take a code's pattern for its own.

use super::calibrate::{LengthForecast, dependence};
use super::{any_reads, encode, lone};
use crate::alphabet::{Alphabet, UNCALLED};
use crate::batch;
use crate::channel::{Aligned, Channel, Rates, estimate};
use crate::decode::cluster::{Cluster, Effort};
use crate::decode::decoder::Decoder;
use crate::error::{Error, Result, require};
use crate::source::LEAST_STRANDS;
use crate::trace::{Read, Trace};

/// The rounds of learning: what share of the sample each takes, as a right shift. The early
/// ones only need to find the overall rates.
const ROUNDS: [u32; 4] = [4, 3, 2, 0];
const THIN_ROUNDS: [u32; 2] = [1, 0];
/// No round takes fewer clusters than this, if there are as many.
const LEAST_CLUSTERS: usize = 64;

/// With fewer clusters of two reads or more, many lone reads teach more than they do.
const LEAST_INFORMATIVE: usize = 10;
/// The clusters that are searched in the last round even if they are clear, to calibrate on.
const CALIBRATING: usize = 1000;
/// Below this error rate, clear clusters are so clear that they would say nothing of calibration.
const CLEAN: f64 = 0.01;
/// How many reads of a cluster are aligned: in the early rounds, and in the last.
const ALIGNED: [usize; 2] = [8, 16];

impl Decoder {
    /// Takes the source from the reads as they are, errors and all, for the rounds to sharpen.
    pub(super) fn start_source(&mut self, sample: &[Vec<Read>]) {
        let reads = any_reads(sample, 1).into_iter().filter(|read| !read.codes.contains(&UNCALLED));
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
        // Two reads cannot outvote each other, and long training fits their ties. Stopping early
        // leaves the channel near the generic one, which decodes them better.
        let is_thin = 2 * informative.iter().filter(|cluster| cluster.reads().len() > 2).count()
            < informative.len();
        let effort = std::mem::replace(&mut self.effort, Effort::Fast);
        for &shift in if is_thin { &THIN_ROUNDS[..] } else { &ROUNDS } {
            let sample = &informative
                [..(informative.len() >> shift).max(LEAST_CLUSTERS).min(informative.len())];
            let is_last = shift == 0;
            if is_last && effort != Effort::Fast {
                // Confidence is calibrated for the search that it will be used with.
                self.effort = Effort::Default;
            }
            let draws = batch::map(sample, |index, cluster| self.draw(cluster, index, is_last))?;
            let (aligned, forecasts): (Vec<Aligned>, Vec<_>) = draws.into_iter().unzip();
            let forecasts: Vec<_> = forecasts.into_iter().flatten().collect();
            if let Some(channel) =
                estimate(self.channel.alphabet(), &aligned, dependence(&forecasts))
            {
                self.channel = channel;
            }
            if is_last {
                self.fit_source(
                    &aligned.iter().map(|cluster| &cluster.strand[..]).collect::<Vec<_>>(),
                    self.length,
                );
            }
        }
        self.effort = effort;
        // With no length, two reads cannot tell one's insertion from the other's deletion, and the
        // rounds drift to either. To claim to know would make the confidence far too high.
        if is_thin && self.length.is_none() {
            let Rates { insertion, deletion, substitution } = self.channel.rates();
            let gaps = (insertion + deletion) / 2.0;
            let rates = Rates { insertion: gaps, deletion: gaps, substitution };
            self.channel = Channel::bursty(self.channel.alphabet().clone(), rates);
        }
        Ok(())
    }

    /// Learns only the source, from strands drawn under the channel as it is.
    fn sharpen_source(&mut self, clusters: &[Cluster]) -> Result<()> {
        if !self.learns_source || clusters.len() < LEAST_STRANDS {
            return Ok(());
        }
        let quick = self.clone().with_effort(Effort::Fast);
        let draws = batch::map(clusters, |_, cluster| {
            Ok(cluster.draw(quick.setting(cluster), 0, false)?.0.strand)
        })?;
        self.fit_source(&draws.iter().map(Vec::as_slice).collect::<Vec<_>>(), self.length);
        Ok(())
    }

    /// A strand drawn for the `index`th `cluster`, with reads aligned to it. The last round also
    /// tells how well the search foretold the strand's length.
    fn draw(
        &self,
        cluster: &Cluster,
        index: usize,
        is_last: bool,
    ) -> Result<(Aligned, Option<LengthForecast>)> {
        let is_tested = is_last && cluster.target.knows_length;
        let must_search = is_tested && index < CALIBRATING && self.channel.rates().total() > CLEAN;
        let (aligned, search) =
            cluster.draw(self.setting(cluster), ALIGNED[usize::from(is_last)], must_search)?;
        // A cluster with more reads than a search takes is searched only if it is hard, so it is
        // no fair test unless it was chosen blindly.
        let is_fair = |reads: usize| must_search || reads == cluster.reads().len();
        let search =
            search.filter(|(paths, reads)| is_tested && is_fair(*reads) && !paths.is_even());
        Ok((aligned, search.map(|(paths, reads)| LengthForecast::of(&paths, reads))))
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
        for round in 0..ROUNDS.len() {
            let is_last = round + 1 == ROUNDS.len();
            let aligned = batch::map(&sample, |_, (cluster, strand)| {
                cluster.align(learner.setting(cluster), strand.clone(), usize::MAX)
            })?;
            let tested = &sample
                [..if is_last { sample.len().min(Effort::Default.sample_size()) } else { 0 }];
            let forecasts =
                batch::map(tested, |_, (cluster, _)| Ok(learner.draw(cluster, 0, true)?.1))?;
            let forecasts: Vec<_> = forecasts.into_iter().flatten().collect();
            learner.channel =
                estimate(&alphabet, &aligned, dependence(&forecasts)).ok_or_else(|| {
                    Error::InvalidArgument(
                        "no read resembles its strand; are they in the same order?".to_owned(),
                    )
                })?;
        }
        Ok(learner.channel)
    }
}

//! Learning the channel from reads, by stochastic expectation-maximisation.
//!
//! Each round draws a strand for every cluster from its posterior, draws each read's alignment to
//! it, and counts the events. Drawing, where taking the best strand would be simpler, is what
//! keeps two or three reads from teaching the channel their own errors.

use super::calibrate::{LengthForecast, dependence};
use crate::alphabet::Alphabet;
use crate::batch;
use crate::channel::{Aligned, Channel, estimate};
use crate::decode::cluster::{Cluster, Effort};
use crate::decode::decoder::Decoder;
use crate::error::{Error, Result, require};
use crate::trace::{Read, Trace};

/// The rounds of learning: what share of the sample each takes, as a right shift. The early
/// ones only need to find the overall rates.
const ROUNDS: [u32; 4] = [4, 3, 2, 0];
const THIN_ROUNDS: [u32; 2] = [1, 0];
/// No round takes fewer clusters than this, if there are as many.
const LEAST_CLUSTERS: usize = 64;

impl Effort {
    /// How many clusters, from the first on, [`Decoder::learn`] looks at.
    pub fn sample_size(self) -> usize {
        match self {
            Self::Fast => 300,
            Self::Default => 1000,
            Self::Thorough => 5000,
        }
    }
}

impl Decoder {
    /// This decoder with its channel learned from `clusters`, with no ground truth. If it has no
    /// length, it also takes the strands' [common length](Self::common_length), if there is one.
    ///
    /// It looks at the first [`Effort::sample_size`] clusters, or fewer of long strands, and keeps
    /// the channel that it has if none of them holds two reads.
    pub fn learn<C, T>(mut self, clusters: &[C]) -> Result<Self>
    where
        C: AsRef<[T]> + Sync,
        T: Trace,
    {
        self.check()?;
        if self.length.is_none() {
            let rough = Self {
                channel: self.clone().with_effort(Effort::Fast).learn_channel(clusters)?,
                ..self.clone()
            };
            self.length = rough.common_length(clusters)?;
        }
        Ok(Self { channel: self.learn_channel(clusters)?, ..self })
    }

    /// A strand drawn for `cluster`, with reads aligned to it. The last round also tells how well
    /// the search foretold the strand's length.
    fn draw(&self, cluster: &Cluster, is_last: bool) -> Result<(Aligned, Option<LengthForecast>)> {
        let (aligned, search) = cluster.draw(self.setting(cluster), is_last)?;
        let forecast = search
            .filter(|(paths, _)| is_last && self.length.is_some() && !paths.is_even())
            .map(|(paths, reads)| LengthForecast::of(&paths, reads));
        Ok((aligned, forecast))
    }

    fn learn_channel<C: AsRef<[T]> + Sync, T: Trace>(&self, clusters: &[C]) -> Result<Channel> {
        let sample =
            encode(self.channel.alphabet(), first_filled(clusters, self.effort.sample_size()))?;
        let mut learner = Self { effort: Effort::Fast, prior: None, ..self.clone() };
        // Ranking a cluster's reads does not depend on the channel, so it is done once.
        let informative = sample
            .into_iter()
            .filter(|reads| reads.iter().filter(|read| read.len() > 0).count() > 1);
        let sample: Vec<_> = within_budget(informative, self.effort);
        self.length.map_or(Ok(()), |length| check_plausible(length, &sample))?;
        let sample =
            batch::map(&sample, |_, reads| Ok(learner.cluster(reads.clone()).ok().flatten()))?;
        let sample: Vec<_> = sample.into_iter().flatten().collect();

        // Two reads cannot outvote each other, and long training fits their ties. Stopping early
        // leaves the channel near the generic one, which decodes them better.
        let is_thin =
            2 * sample.iter().filter(|cluster| cluster.reads().len() > 2).count() < sample.len();
        let rounds = if is_thin { &THIN_ROUNDS[..] } else { &ROUNDS };
        for &shift in rounds {
            let sample = &sample[..(sample.len() >> shift).max(LEAST_CLUSTERS).min(sample.len())];
            let is_last = shift == 0;
            if is_last {
                // Confidence is calibrated for the search that it will be used with.
                learner.effort =
                    if self.effort == Effort::Fast { Effort::Fast } else { Effort::Default };
            }
            let draws = batch::map(sample, |_, cluster| learner.draw(cluster, is_last))?;
            let (aligned, forecasts): (Vec<Aligned>, Vec<Option<LengthForecast>>) =
                draws.into_iter().unzip();
            let forecasts: Vec<_> = forecasts.into_iter().flatten().collect();
            learner.channel =
                estimate(learner.channel.alphabet(), &aligned, dependence(&forecasts))
                    .unwrap_or(learner.channel);
        }
        Ok(learner.channel)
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
            let cluster =
                learner.clone().with_length(strand.len()).cluster(reads.clone()).ok().flatten();
            Ok(cluster.map(|cluster| (cluster.facing(&strand, alphabet.complements()), strand)))
        })?;
        let sample: Vec<_> = sample.into_iter().flatten().collect();
        for round in 0..ROUNDS.len() {
            let is_last = round + 1 == ROUNDS.len();
            let aligned = batch::map(&sample, |_, (cluster, strand)| {
                cluster.align(learner.setting(cluster), strand)
            })?;
            let tested = &sample
                [..if is_last { sample.len().min(Effort::Default.sample_size()) } else { 0 }];
            let forecasts = batch::map(tested, |_, (cluster, strand)| {
                Ok(learner.clone().with_length(strand.len()).draw(cluster, true)?.1)
            })?;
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

/// The start of `clusters`, up to the last of the first `count` that have reads.
pub(in crate::decode) fn first_filled<C: AsRef<[T]>, T>(clusters: &[C], count: usize) -> &[C] {
    let mut filled = clusters.iter().enumerate().filter(|(_, traces)| !traces.as_ref().is_empty());
    &clusters[..filled.nth(count).map_or(clusters.len(), |(index, _)| index)]
}

fn encode<C: AsRef<[T]> + Sync, T: Trace>(
    alphabet: &Alphabet,
    clusters: &[C],
) -> Result<Vec<Vec<Read>>> {
    batch::map(clusters, |_, traces| Read::encode_all(alphabet, traces.as_ref()))
}

/// Fails if a whole pool's reads are far from `length`, which one odd cluster does not show.
fn check_plausible(length: usize, sample: &[Vec<Read>]) -> Result<()> {
    let mut sizes: Vec<usize> =
        sample.iter().flatten().map(Read::len).filter(|&size| size > 0).collect();
    if sample.len() >= 10 {
        let middle = sizes.len() / 2;
        let median = *sizes.select_nth_unstable(middle).1;
        require!(
            3 * median + 4 >= length && 3 * median <= 4 * length + 6,
            "the reads are typically {median} symbols long, so the strand length cannot be {length}"
        );
    }
    Ok(())
}

/// The first of `clusters`, until they hold as many strand symbols as a sample of short strands.
fn within_budget(clusters: impl Iterator<Item = Vec<Read>>, effort: Effort) -> Vec<Vec<Read>> {
    let mut left = 200 * effort.sample_size();
    let fits = |reads: &Vec<Read>| {
        let had_room = left > 0;
        left = left.saturating_sub(reads.iter().map(Read::len).sum::<usize>() / reads.len());
        had_room
    };
    clusters.take_while(fits).collect()
}

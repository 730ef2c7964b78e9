//! Learning the channel from reads whose strands are known.

use super::encode;
use super::forecast::{LengthForecast, dependence};
use super::rounds::{Trials, may_be_directed};
use crate::decode::cluster::Cluster;
use crate::decode::decoder::Decoder;
use crate::decode::effort::Effort;
use crate::decode::parameters::DECODE;
use crate::decode::pool_model::PoolModel;
use crate::error::{Error, Result, require};
use crate::exec::batch;
use crate::layout::Guide;
use crate::model::channel::{Channel, estimate};
use crate::seq::alphabet::Alphabet;
use crate::seq::trace::Trace;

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
        let sample = batch::map(&encode(&alphabet, clusters)?, |index, reads| {
            let (PoolModel { channel, library, .. }, strand) =
                (&learner.model, strands[index].as_ref());
            let strand = channel.encode_strand(strand)?;
            let cluster = Cluster::new(
                reads.clone(),
                Some(strand.len()),
                channel,
                library,
                Guide::Strand(&strand),
            );
            Ok(cluster.ok().flatten().map(|cluster| (cluster, strand)))
        })?;
        let sample = Vec::from_iter(sample.into_iter().flatten());
        // Until the last round but one, some clusters are held out to try direction on.
        let rounds = DECODE.fitting_rounds;
        let (taught, mut trials) =
            (sample.len() - sample.len() / DECODE.held_out_interval, Trials::default());
        for left in (0..rounds).rev() {
            let part = if left > 1 {
                &sample[..taught.min(Effort::Default.sample_size())]
            } else {
                &sample
            };
            let aligned = batch::map(part, |index, (cluster, strand)| {
                Ok(cluster.align(
                    learner.setting(),
                    strand.clone(),
                    usize::MAX,
                    left == 1 && index >= taught,
                ))
            })?;
            trials.add(&aligned);
            if left == 0 {
                let forecasts = batch::map(
                    &sample[..sample.len().min(Effort::Default.sample_size())],
                    |_, (cluster, _)| {
                        let posterior = cluster.posterior(
                            learner.setting(),
                            DECODE.first_reads[learner.options.effort],
                            None,
                        )?;
                        Ok(posterior
                            .and_then(|found| LengthForecast::of(&found.paths, found.reads)))
                    },
                )?;
                trials.forecasts.extend(forecasts.into_iter().flatten());
            }
            let unlike = "no read resembles its strand; are they in the same order?";
            let channel = estimate(&alphabet, &aligned, dependence(&trials.forecasts), left == 0);
            learner.model.channel =
                channel.ok_or_else(|| Error::InvalidArgument(unlike.to_owned()))?;
            if left + 1 == rounds && may_be_directed(&learner.model.channel, sample.len()) {
                learner.model.channel = learner.model.channel.with_guessed_direction();
            } else if left == 1 && trials.refute_direction() {
                learner.model.channel = learner.model.channel.with_direction(None);
            }
        }
        Ok(learner.model.channel)
    }
}

//! What many clusters teach together, with no ground truth.
//!
//! First the library finds the primers, since all else is learned from what lies between them.
//! Then come the pool's molecules, and the strands' `length`. Then, in `rounds` of stochastic
//! expectation-maximisation, the channel and the source together, while a `forecast` of the length
//! calibrates them. A pool of `singletons` has only their lengths and qualities to learn from.
//! The `controls` then test the whole model, with what `single_reads` show. Last, the answers that all
//! this gives show the `code`.

mod code;
mod controls;
mod fit;
mod forecast;
mod length;
mod rounds;
mod single_reads;
mod singletons;

use length::Origin;

use super::answer::Answer;
use super::cluster::Cluster;
use super::decoder::Decoder;
use super::effort::Effort;
use super::parameters::DECODE;
use super::pool_model::PoolModel;
use crate::error::Result;
use crate::exec::batch;
use crate::layout::Insert;
use crate::median::median;
use crate::model::molecule::{Molecules, SAMPLED_GROUPS, SAMPLED_READS};
use crate::seq::alphabet::Alphabet;
use crate::seq::trace::{Read, Trace};

/// How deep a pool's clusters are, which decides what they can teach.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Coverage {
    /// Hardly any read can be held against another.
    Singletons,
    /// Most that can be are pairs, which cannot tell one's insertion from the other's deletion.
    Pairs,
    Deep,
}

impl Coverage {
    fn of(clusters: &[Cluster]) -> Self {
        let [all, several, deep] = [0, 1, 2]
            .map(|reads| clusters.iter().filter(|cluster| cluster.reads().len() > reads).count());
        match () {
            _ if several < DECODE.least_informative && 2 * several < all => Self::Singletons,
            _ if 2 * deep < several => Self::Pairs,
            _ => Self::Deep,
        }
    }
}

impl Decoder {
    /// This decoder with its channel learned from `clusters`, with no ground truth, and with all
    /// that [`Self::learn_strands`] learns.
    ///
    /// It looks at the first [`Effort::sample_size`] clusters, or fewer of long strands, and keeps
    /// the channel that it has if they cannot teach another.
    pub fn learn<C, T>(self, clusters: &[C]) -> Result<Self>
    where
        C: AsRef<[T]> + Sync,
        T: Trace,
    {
        Ok(self.learn_text(clusters, false, false)?.0)
    }

    /// This decoder with its channel as it is, and with what `clusters` show of their strands: the
    /// ends that they share, their patterns, their code, and if it has no length, their
    /// [common one](Self::common_length). Clear reads overrule a length that was inferred so.
    pub fn learn_strands<C, T>(self, clusters: &[C]) -> Result<Self>
    where
        C: AsRef<[T]> + Sync,
        T: Trace,
    {
        Ok(self.learn_text(clusters, true, false)?.0)
    }

    /// Also the answers for the first of `clusters`, if those were sought for a code and showed none.
    /// They are as if it `splits` the clusters.
    pub(crate) fn learn_text<C: AsRef<[T]> + Sync, T: Trace>(
        mut self,
        clusters: &[C],
        keeps_channel: bool,
        splits: bool,
    ) -> Result<(Self, Vec<Vec<Answer>>)> {
        self.check()?;
        let sample = encode(
            self.model.channel.alphabet(),
            first_filled(clusters, self.options.effort.sample_size()),
        )?;
        let sample = within_budget(sample, self.options.effort, Read::len);
        // A deletion channel's traces are no sequencer's.
        if !self.model.channel.only_deletes() || self.model.library.is_asked_to_cut() {
            let template = self.template().cloned();
            self.model.library.learn(&sample, template.as_ref())?;
        }
        (self.model.pieces, self.model.letters) = (None, None);
        if let Some(pieces) = self.pieces_of(&sample) {
            return Ok((self.learn_pieces(pieces, false, keeps_channel)?, Vec::new()));
        }
        let sample = self.inserts(&sample)?;
        let decoder = self.learn_inserts(sample.clone(), sample.len(), keeps_channel)?;

        let clusters = first_filled(
            clusters,
            decoder.options.effort.sample_size().max(Effort::Default.sample_size()),
        );
        let length = median(sample.iter().flatten().map(|insert| insert.payload.len()));
        if !decoder.wants_observations(clusters.len(), length.unwrap_or(0)) {
            return Ok((decoder, Vec::new()));
        }
        let mut answers = decoder.answer_all(clusters, splits)?;
        let observations = Vec::from_iter(
            answers.iter_mut().flatten().map(|answer| std::mem::take(&mut answer.observation)),
        );
        Ok(match decoder.with_codes_of(&observations, false)? {
            Some(coded) => (coded.tried_on(&sample, &observations, keeps_channel)?, Vec::new()),
            None => (decoder, answers),
        })
    }

    fn inserts(&self, sample: &[Vec<Read>]) -> Result<Vec<Vec<Insert>>> {
        batch::map(sample, |_, reads| Ok(self.model.library.inserts(reads.clone())))
    }

    /// The parts of the reads of `sample` that are decoded. Clusters that are treated otherwise than
    /// the pool, for lacking its primers or breaking them, are left out.
    fn payloads(&self, sample: Vec<Vec<Insert>>) -> Vec<Vec<Read>> {
        let (library, rate) = (&self.model.library, self.model.channel.rates().total());
        let payloads = |inserts: Vec<Insert>| {
            let is_filed =
                library.primers().is_none() || inserts.iter().any(|insert| insert.file.is_some());
            let (reads, wrapping) = library.unwrap(inserts, rate);
            (is_filed && !wrapping.is_whole).then_some(reads)
        };
        sample.into_iter().filter_map(payloads).collect()
    }

    /// Learns from a `sample` of clusters that the library has cut. `strands` counts those of the whole file.
    /// With `keeps_channel`, it learns only of their strands.
    pub(crate) fn learn_inserts(
        mut self,
        sample: Vec<Vec<Insert>>,
        strands: usize,
        keeps_channel: bool,
    ) -> Result<Self> {
        let inserts = within_budget(sample, self.options.effort, |insert| insert.read.len());
        self.model.source.codes.clear();
        self.model.source.tags.clear();
        if let Some([before, after]) =
            self.model.length.and_then(|length| self.model.library.primers_within(length, &inserts))
        {
            self.model.length = self.model.length.map(|length| length - before - after);
            if let Some(prior) = self.options.prior.take() {
                self = self.with_prior(prior.without_ends(before, after));
            }
        }
        self.model.library.choose_treatment(
            &inserts,
            self.model.length,
            self.options.learns_source && self.stated().is_none(),
        );
        let primers = self.model.library.known_bases(&inserts);
        let sample = self.payloads(inserts);

        // The learner sees only what is decoded, and knows nothing that would skew its counts.
        let restored = self.model.library.restored_size();
        let length = self.model.length.map(|length| length - restored);
        if self.learn_letters(&sample, length, keeps_channel)? {
            return Ok(self);
        }
        let mut learner = Self::new(self.model.channel.clone())
            .with_orientation(self.model.library.orients)
            .with_effort(self.options.effort)
            .with_source_learning(self.options.learns_source && !self.model.channel.only_deletes());
        learner.model.source = self.model.source.clone().with_prior(None);
        learner.model.length = length;
        learner.start_source(&sample);
        learner.model.molecules = learner.learn_molecules(&sample)?;
        let origin = learner.settle_length(&sample, keeps_channel)?;
        let clusters = learner.clusters(&sample)?;
        self.findings.has_unshown =
            self.model.library.has_unshown_base() || have_unshown(&clusters);
        learner.run_rounds(&clusters, keeps_channel)?;
        let written = learner.model.length.map(|length| length + restored);
        self.findings.shown_length = written.filter(|_| origin == Origin::Contradiction);
        // A channel that is given by its rates alone is taken at its word.
        if !keeps_channel
            || learner.model.channel.has_bursts()
            || learner.model.channel.model().quality_odds.is_some()
        {
            let reads = Vec::from_iter(sample.iter().flatten().take(DECODE.single_sample));
            learner.model.single_reads = single_reads::learned(
                &reads,
                learner.model.length,
                learner.model.channel.rates(),
                primers.as_ref(),
            );
        }
        learner.try_lengths(&clusters, primers.as_ref())?;
        if origin == Origin::Clusters {
            learner.model.other_lengths = Some(learner.share_of_other_lengths(&clusters)?);
        }
        self.model.other_lengths = learner.model.other_lengths.or(self.model.other_lengths);
        learner.try_controls(&clusters, primers.as_ref(), strands)?;
        let PoolModel { channel, source, mut molecules, single_reads, controls, .. } =
            learner.model;
        if origin != Origin::Contradiction {
            self.model.source = source.with_prior(self.stated());
        } else if let Some(molecules) = &mut molecules {
            // The drafts were held against another length than the answers will be.
            molecules.is_tested = false;
        }
        let length = self.model.length.or(written);
        self.model = PoolModel { channel, molecules, single_reads, controls, length, ..self.model };
        Ok(self)
    }

    /// What `sample` shows of its molecules, if it has more than one cluster of a sequencer's reads.
    fn learn_molecules(&self, sample: &[Vec<Read>]) -> Result<Option<Molecules>> {
        let several =
            Vec::from_iter(sample.iter().filter(|reads| reads.len() > 1).take(SAMPLED_GROUPS));
        let groups = batch::map(&several, |_, &reads| {
            let cluster = self.cluster(reads.clone(), None).ok().flatten();
            let cluster = cluster.filter(|cluster| !cluster.target.is_strict);
            Ok(cluster.map(|cluster| (cluster.target.length, cluster.spread(SAMPLED_READS))))
        })?;
        let (lengths, groups): (Vec<_>, Vec<_>) = groups.into_iter().flatten().unzip();
        let learned = || {
            Molecules::learned(
                &groups,
                (&[], None),
                self.model.length.or(median(lengths)).unwrap_or(0),
                self.model.channel.rates().total(),
                false,
            )
        };
        (groups.len() > 1).then(learned).transpose()
    }

    /// The clusters of `sample` that can be decoded.
    fn clusters(&self, sample: &[Vec<Read>]) -> Result<Vec<Cluster>> {
        // Among few clusters, one that is a mixture would teach the channel its strands' differences.
        let (setting, are_few) = (self.setting(), sample.len() < DECODE.few_clusters);
        let cluster = |_, reads: &Vec<Read>| {
            let cluster = self.cluster(reads.clone(), self.model.length).ok().flatten();
            let cluster =
                cluster.map(|cluster| if are_few { cluster.unmixed(setting) } else { cluster });
            Ok(cluster.map(|cluster| cluster.witnessed(setting).unwrap_or(cluster)))
        };
        Ok(batch::map(sample, cluster)?.into_iter().flatten().collect())
    }
}

/// Whether `clusters` have bases that no read shows: over 1% of those with several reads, or half of all.
/// A single read may have the odd uncalled base in any run.
fn have_unshown(clusters: &[Cluster]) -> bool {
    let unshown =
        Vec::from_iter(clusters.iter().filter(|cluster| {
            cluster.has_uncalled() && !cluster.unshown(&cluster.draft()).is_empty()
        }));
    let is_deep = |cluster: &&Cluster| cluster.sequenced().len() > 1;
    2 * unshown.len() > clusters.len()
        || unshown.into_iter().filter(is_deep).count()
            > clusters.iter().filter(is_deep).count() / 100
}

/// The start of `clusters`, up to the last of the first `count` that have reads.
fn first_filled<C: AsRef<[T]>, T>(clusters: &[C], count: usize) -> &[C] {
    let mut filled = clusters.iter().enumerate().filter(|(_, traces)| !traces.as_ref().is_empty());
    &clusters[..filled.nth(count).map_or(clusters.len(), |(index, _)| index)]
}

fn encode<C: AsRef<[T]> + Sync, T: Trace>(
    alphabet: &Alphabet,
    clusters: &[C],
) -> Result<Vec<Vec<Read>>> {
    batch::map(clusters, |_, traces| Read::encode_all(alphabet, traces.as_ref()))
}

/// The first of `clusters` that have reads, until they hold as many strand symbols as a sample of short strands.
fn within_budget<T>(clusters: Vec<Vec<T>>, effort: Effort, size: fn(&T) -> usize) -> Vec<Vec<T>> {
    let mut left = DECODE.sampled_length * effort.sample_size();
    let fits = |reads: &Vec<T>| {
        let had_room = left > 0;
        left = left.saturating_sub(reads.iter().map(size).sum::<usize>() / reads.len());
        had_room
    };
    clusters
        .into_iter()
        .filter(|reads| reads.iter().any(|read| size(read) > 0))
        .take_while(fits)
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Channel;
    use crate::decode::fixtures::*;

    #[test]
    fn coverage_says_what_a_pool_can_teach() {
        let decoder = Decoder::new(channel(0.01));
        let coverage = |depth| {
            let sample = Vec::from_iter(
                pool(&channel(0.01), 30, 40, depth).1.iter().map(|cluster| reads(cluster)),
            );
            Coverage::of(&decoder.clusters(&sample).unwrap())
        };
        assert_eq!(
            [1, 2, 3].map(coverage),
            [Coverage::Singletons, Coverage::Pairs, Coverage::Deep]
        );
    }

    #[test]
    fn the_rates_and_the_length_are_learned_with_no_truth() {
        let (_, clusters) = pool(&channel(0.01), 300, 80, 4);
        let decoder = Decoder::new(Channel::generic(Alphabet::dna())).learn(&clusters).unwrap();
        let rates = decoder.channel().rates();
        assert_eq!(decoder.length(), Some(80));
        assert!(!decoder.channel().is_directed());
        for rate in [rates.insertion, rates.deletion, rates.substitution] {
            assert_near(rate, 0.01, 0.0015);
        }
    }

    #[test]
    fn empty_clusters_do_not_count_toward_a_sample() {
        let clusters = [vec![], vec![1], vec![], vec![2], vec![3]];
        assert_eq!(first_filled(&clusters, 2), &clusters[..4]);
    }
}

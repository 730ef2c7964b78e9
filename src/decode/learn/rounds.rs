//! Learning the channel and the source from reads, by stochastic expectation-maximisation.
//!
//! Each round draws a strand for every cluster from its posterior, draws each read's alignment to
//! it, and counts the events. Drawing, where taking the best strand would be simpler, is what
//! keeps two or three reads from teaching the channel their own errors. The source is learned from
//! the same strands, or else the channel would take a code's pattern for its own.

use super::forecast::{LengthForecast, dependence};
use super::{Coverage, singletons};
use crate::decode::cluster::{Cluster, Posterior, Setting};
use crate::decode::decoder::Decoder;
use crate::decode::effort::Effort;
use crate::decode::parameters::DECODE;
use crate::decode::search::phred_odds;
use crate::error::Result;
use crate::exec::batch;
use crate::model::channel::{Aligned, Channel, Rates, estimate};
use crate::model::source::LEAST_STRANDS;
use crate::seq::alphabet::UNCALLED;
use crate::seq::trace::Read;

/// What the clusters that a channel was not fitted to say of it.
#[derive(Default)]
pub(super) struct Trials {
    pub forecasts: Vec<LengthForecast>,
    /// Summed over reads that have `symbols` symbols in all.
    direction_gain: f64,
    symbols: usize,
}

impl Trials {
    pub fn add(&mut self, clusters: &[Aligned]) {
        for (gain, cluster) in
            clusters.iter().filter_map(|cluster| Some((cluster.direction_gain?, cluster)))
        {
            self.direction_gain += f64::from(gain);
            self.symbols += cluster.symbols();
        }
    }

    pub fn refute_direction(&self) -> bool {
        self.symbols > 0
            && self.direction_gain
                < DECODE.direction_gain * self.symbols as f64 + DECODE.direction_chance_gain
    }
}

/// Whether direction is worth a trial on this number of `clusters`.
pub(super) fn may_be_directed(channel: &Channel, clusters: usize) -> bool {
    clusters > DECODE.least_clusters
        && (DECODE.least_directed..DECODE.dense).contains(&channel.rates().total())
}

/// A strand drawn from the posterior of a cluster.
#[derive(Default)]
struct Draw {
    strand: Vec<u8>,
    /// How well its reads foretell the length, if that was tried.
    forecast: Option<LengthForecast>,
    /// The probability that the best strand is wrong, if that was asked.
    doubt: f64,
}

impl Draw {
    /// The draw is empty if nothing explains the reads of `cluster`.
    fn of(cluster: &Cluster, setting: Setting, is_tried: bool) -> Result<Self> {
        let mut rng = cluster.rng(setting).fork();
        let Some(Posterior { paths, reads }) =
            cluster.posterior(setting, DECODE.first_reads[setting.effort], Some(&mut rng))?
        else {
            return Ok(Self::default());
        };
        let forecast = (is_tried && cluster.target.knows_length)
            .then(|| LengthForecast::of(&paths, reads))
            .flatten();
        let doubt =
            if is_tried { 0.0 } else { 1.0 - paths.likeliest().map_or(0.0, |(_, chance)| chance) };
        Ok(Self { strand: paths.with_exponent(1.0).sample(&mut rng), forecast, doubt })
    }
}

impl Decoder {
    /// Takes the source from the reads as they are, errors and all, for the rounds to sharpen.
    pub(super) fn start_source(&mut self, sample: &[Vec<Read>]) {
        let any =
            sample.iter().filter_map(|reads| reads.iter().min_by_key(|read| read.fingerprint()));
        let reads = any.filter(|read| !read.codes.contains(&UNCALLED));
        self.fit_source(reads.map(|read| &read.codes[..]), None);
    }

    fn fit_source<'a>(&mut self, strands: impl Iterator<Item = &'a [u8]>, length: Option<usize>) {
        if self.options.learns_source {
            self.model.source = self.model.source.fitted(&Vec::from_iter(strands), length);
        }
    }

    pub(super) fn run_rounds(&mut self, clusters: &[Cluster], keeps_channel: bool) -> Result<()> {
        if keeps_channel {
            return self.sharpen_source(clusters);
        }
        let (coverage, alphabet) = (Coverage::of(clusters), self.model.channel.alphabet().clone());
        let reads = || clusters.iter().flat_map(Cluster::reads).collect();
        if coverage == Coverage::Singletons
            && let Some(rates) =
                self.model.length.and_then(|length| singletons::rates(reads(), length))
        {
            let quality_odds = phred_odds(clusters.iter().flat_map(Cluster::reads));
            self.model.channel =
                Channel::steady(alphabet, rates).with_quality_odds(quality_odds.map(|odds| *odds));
            return Ok(());
        }
        let informative =
            Vec::from_iter(clusters.iter().filter(|cluster| cluster.reads().len() > 1));
        if informative.is_empty() {
            return Ok(());
        }
        self.learn_channel(&informative, coverage)?;

        let (channel, has_bursts) = (&self.model.channel, self.model.channel.has_bursts());
        let is_uneven =
            channel.is_directed() || has_bursts && channel.rates().total() >= DECODE.least_directed;
        self.model.channel = match (coverage, self.model.length) {
            // Two reads cannot show which of them errs, so their channel's contexts may be the wrong way round.
            (Coverage::Pairs, Some(_)) if is_uneven => {
                channel.with_dependence(DECODE.most_dependence)
            }
            (_, Some(_)) => channel.clone(),
            // Bursts mark a pore, whose reads share errors. With no length, nothing shows by how much.
            (Coverage::Deep, None) if has_bursts => channel.clone(),
            (Coverage::Deep, None) => channel.with_dependence(0.0),
            // The rounds have drifted to insertions or deletions. To claim to know would make the confidence far too high.
            _ => {
                let Rates { insertion, deletion, substitution } = channel.rates();
                let indels = (insertion + deletion) / 2.0;
                let even = if has_bursts { Channel::bursty } else { Channel::steady };
                even(alphabet, Rates { insertion: indels, deletion: indels, substitution })
            }
        };
        Ok(())
    }

    fn learn_channel(&mut self, clusters: &[&Cluster], coverage: Coverage) -> Result<()> {
        let sixteenth = clusters.len().div_ceil(16).max(DECODE.least_clusters);
        let (mut aligned, mut trials, mut is_easy) = (Vec::new(), Trials::default(), false);
        for (round, part) in DECODE.rounds.into_iter().enumerate() {
            let [kept, end] = part.map(|part| (part * sixteenth).min(clusters.len()));
            let (is_rough, is_directed) =
                (round < DECODE.rough_rounds, self.model.channel.is_directed());
            if kept == end && round > DECODE.rough_rounds && !is_directed {
                continue;
            }
            let doubt =
                self.draw_and_align(&clusters[..end], kept, round, &mut aligned, &mut trials)?;
            is_easy =
                if is_rough { doubt < DECODE.easy_doubt[self.options.effort] } else { is_easy };
            let is_final = !is_easy && part[1] == 16 && (kept == end || !is_directed);
            let channel = estimate(
                self.model.channel.alphabet(),
                &aligned,
                dependence(&trials.forecasts),
                is_final,
            );
            self.model.channel = channel.unwrap_or_else(|| self.model.channel.clone());

            // Two reads draw a strand that suits the blend, which skews the trial. Bursts mark a pore too.
            if trials.refute_direction()
                && !(coverage == Coverage::Pairs && self.model.channel.has_bursts())
            {
                self.model.channel = self.model.channel.with_direction(None);
            } else if round == 0 && may_be_directed(&self.model.channel, clusters.len()) {
                self.model.channel = self.model.channel.with_guessed_direction();
            }
            let errors = self.model.channel.rates().total()
                * aligned.iter().map(Aligned::symbols).sum::<usize>() as f64;
            let is_tried = trials.symbols > 0 || !self.model.channel.is_directed();
            if is_easy && !is_rough && is_tried && errors > DECODE.enough_errors {
                break;
            }
        }
        if trials.symbols == 0 {
            self.model.channel = self.model.channel.with_direction(None);
        }
        // A file may be sorted by an index, so the source needs the clusters that an early stop has left too.
        let left = if self.options.learns_source { &clusters[aligned.len()..] } else { &[] };
        let mut drafts = batch::map(left, |_, cluster| Ok(cluster.draft()))?;
        drafts.retain(|draft| self.model.length.is_none_or(|length| length == draft.len()));
        let strands = aligned.iter().map(|cluster| &cluster.strand).chain(&drafts);
        self.fit_source(strands.map(Vec::as_slice), self.model.length);
        Ok(())
    }

    /// Makes `aligned` the alignments of `clusters`, of which the first `kept` keep their strands. The new ones
    /// add to the `trials`. Returns the mean doubt in the strands of a rough `round`.
    fn draw_and_align(
        &self,
        clusters: &[&Cluster],
        kept: usize,
        round: usize,
        aligned: &mut Vec<Aligned>,
        trials: &mut Trials,
    ) -> Result<f64> {
        let is_rough = round < DECODE.rough_rounds;
        // A draw need only be typical, which those of fast windows are, but not those of a fast beam.
        let needs_care = match self.options.effort {
            Effort::Default => self.model.channel.rates().total() > DECODE.dense,
            effort => effort == Effort::Thorough,
        };
        let effort = if needs_care && !is_rough { Effort::Default } else { Effort::Fast };
        let setting = Setting { effort, ..self.setting() };
        // A small sample has no new clusters to try the channel on.
        let first_new = if round == DECODE.rough_rounds { 0 } else { aligned.len() };
        let lessons = batch::map(clusters, |index, cluster| {
            let is_tried = !is_rough && index >= first_new;
            let mut draw = match aligned[..kept].get(index).filter(|known| !known.strand.is_empty())
            {
                Some(known) => Draw { strand: known.strand.clone(), ..Draw::default() },
                None => Draw::of(cluster, setting, is_tried)?,
            };
            let (strand, tries_direction) =
                (std::mem::take(&mut draw.strand), is_tried && round > DECODE.rough_rounds);
            let alignment = (!strand.is_empty())
                .then(|| cluster.align(setting, strand, DECODE.aligned_reads, tries_direction));
            Ok((alignment.unwrap_or_default(), draw))
        })?;
        let draws: Vec<Draw>;
        (*aligned, draws) = lessons.into_iter().unzip();
        let doubt = draws.iter().map(|draw| draw.doubt).sum::<f64>() / draws.len() as f64;
        trials.forecasts.extend(draws.into_iter().filter_map(|draw| draw.forecast));
        trials.add(aligned);
        Ok(doubt)
    }

    /// Learns only the source, from strands drawn under the channel as it is.
    fn sharpen_source(&mut self, clusters: &[Cluster]) -> Result<()> {
        if self.options.learns_source && clusters.len() >= LEAST_STRANDS {
            let quick = Setting { effort: Effort::Fast, ..self.setting() };
            let draws = batch::map(clusters, |_, cluster| Draw::of(cluster, quick, false))?;
            self.fit_source(
                draws.iter().map(|draw| &draw.strand[..]).filter(|strand| !strand.is_empty()),
                self.model.length,
            );
        }
        Ok(())
    }
}

//! From a cluster's text to its [`Reconstruction`].

use std::borrow::Cow;

use super::cluster::{Cluster, Doubt, Setting, Support, Verdict, is_within_reach};
use super::decoder::Decoder;
use super::parameters::DECODE;
use super::pool_model::PoolModel;
use super::search::Solution;
use crate::error::Result;
use crate::exec::batch;
use crate::layout::{Guide, Insert, Library};
use crate::model::source::{CodeObservation, PartId, Source};
use crate::reconstruction::{Reconstruction, Status};
use crate::seq::edits::Aligner;
use crate::seq::pileup::Pileup;
use crate::seq::trace::{Read, Trace};

/// What is known of a cluster's reads beforehand.
#[derive(Clone, Copy)]
pub(crate) enum Purity<'a> {
    /// Nothing. A second strand makes the answer mixed.
    Unknown,
    /// Each strand among them is wanted.
    Split,
    /// They run one way and are of one strand, of which the pool has this doubt if it is of that
    /// length, and has that support from a code.
    #[cfg_attr(not(feature = "pool"), expect(dead_code))]
    Pure(&'a dyn Fn(usize, Support) -> Doubt),
}

impl Purity<'_> {
    /// The pool's doubt of a strand of `length` with this `support`, if it has one.
    fn doubt(self, length: usize, support: Support) -> Option<Doubt> {
        if let Self::Pure(doubt) = self { Some(doubt(length, support)) } else { None }
    }
}

/// One strand of a cluster.
#[derive(Clone)]
pub(crate) struct Answer {
    pub reads: usize,
    pub result: Reconstruction,
    pub observation: CodeObservation,
    /// Whether most of its reads dispute a base of the primers beside the payload.
    is_disputed: bool,
}

impl Answer {
    fn unobserved(reads: usize, result: Reconstruction) -> Self {
        Self { reads, result, observation: CodeObservation::default(), is_disputed: false }
    }
}

/// The clusters of a batch that a code and learned primers are held against at a time.
pub(crate) const BLOCK: usize = 1024;

impl Decoder {
    /// The strand behind `traces`, which may be pieces of it.
    ///
    /// # Errors
    /// [`Error::Unexplained`](crate::Error::Unexplained) if no strand of the length can have
    /// produced them.
    pub fn decode<T: Trace>(&self, traces: &[T]) -> Result<Reconstruction> {
        let for_pieces = self.for_pieces(traces)?;
        Ok(for_pieces
            .as_ref()
            .unwrap_or(self)
            .decode_text(traces, Purity::Unknown)?
            .swap_remove(0)
            .result)
    }

    /// Like [`Self::decode`], but where that would report a mixture, every strand that two reads or
    /// more agree on. Each comes with its number of reads, most first.
    pub fn split<T: Trace>(&self, traces: &[T]) -> Result<Vec<(usize, Reconstruction)>> {
        Ok(self
            .decode_text(traces, Purity::Split)?
            .into_iter()
            .map(|answer| (answer.reads, answer.result))
            .collect())
    }

    /// The strand behind each of `clusters`, on the current rayon pool. A cluster that nothing
    /// explains gets [`Status::Unexplained`], and the rest go on.
    ///
    /// A pool may be sorted, so that its later strands break checks which the first ones pass, or use
    /// what seemed to be a primer's base. So each 1,024 clusters are decoded without what they refute.
    pub fn decode_batch<C, T>(&self, clusters: &[C]) -> Result<Vec<Reconstruction>>
    where
        C: AsRef<[T]> + Sync,
        T: Trace,
    {
        let answers = self.answer_all(clusters, false)?;
        Ok(answers.into_iter().map(|mut answers| answers.swap_remove(0).result).collect())
    }

    /// The answer for each of `clusters`, or if it `splits` them, one or more.
    pub(crate) fn answer_all<C: AsRef<[T]> + Sync, T: Trace>(
        &self,
        clusters: &[C],
        splits: bool,
    ) -> Result<Vec<Vec<Answer>>> {
        self.check()?;
        let answer = |decoder: &Self, traces: &[T]| {
            decoder
                .decode_text(traces, if splits { Purity::Split } else { Purity::Unknown })
                .or_else(|error| {
                    let reads = traces.iter().map(|trace| trace.copies() as usize).sum();
                    Ok(vec![Answer::unobserved(
                        reads,
                        Reconstruction::failed(error, self.model.channel.alphabet())?,
                    )])
                })
        };
        let mut answers = batch::map(clusters, |_, traces| answer(self, traces.as_ref()))?;
        let blocks = answers.chunks_mut(BLOCK).zip(clusters.chunks(BLOCK));
        for (answers, clusters) in blocks.filter(|_| self.goes_by_blocks()) {
            let disputed = answers.iter().filter(|answers| answers[0].is_disputed).count();
            let library = self.model.library.refuted(disputed, answers.len());
            let observations =
                answers.iter_mut().flatten().filter(|_| !self.model.source.codes.is_empty());
            let revised = self.revised(&Vec::from_iter(
                observations.map(|answer| std::mem::take(&mut answer.observation)),
            ));
            let revised = match library {
                Some(library) => {
                    Some(revised.unwrap_or_else(|| self.clone()).with_refuted(library))
                }
                None => revised,
            };
            if let Some(decoder) = revised {
                answers.swap_with_slice(&mut batch::map(clusters, |_, traces| {
                    answer(&decoder, traces.as_ref())
                })?);
            }
        }
        Ok(answers)
    }

    /// Whether its answers depend on the other clusters of their [`BLOCK`].
    pub(crate) fn goes_by_blocks(&self) -> bool {
        !self.model.source.codes.is_empty() || self.model.library.has_primer_prior()
    }

    /// This decoder with a `library` whose primers most clusters may dispute.
    fn with_refuted(mut self, library: Library) -> Self {
        self.model.library = library;
        let files = 0..self.model.library.files().count();
        self.model.whole_sources = files.map(|file| self.whole_source(file, true)).collect();
        self
    }

    /// The source of a `file`'s strands with their primers.
    fn whole_source(&self, file: usize, keeps_codes: bool) -> Source {
        let payload = self.model.length.map(|length| length - self.model.library.restored_size());
        self.model.source.between(self.model.library.primer_prior(file), payload, keeps_codes)
    }

    fn decode_text<T: Trace>(&self, traces: &[T], purity: Purity) -> Result<Vec<Answer>> {
        self.check()?;
        let reads = Read::encode_all(self.model.channel.alphabet(), traces)?;
        if let Some(pieces) = &self.model.pieces {
            let depth = reads.iter().map(|read| read.copies as usize).sum();
            let strands = self.mend_cluster(pieces, reads, matches!(purity, Purity::Split));
            let is_one = strands.len() == 1;
            let answer =
                |(reads, result)| Answer::unobserved(if is_one { depth } else { reads }, result);
            return Ok(strands.into_iter().map(answer).collect());
        }
        self.decode_inserts(self.model.library.inserts(reads), self.model.length, purity)
    }

    /// One answer or more, for a strand that is written with this `length`, or with any.
    pub(crate) fn decode_inserts(
        &self,
        inserts: Vec<Insert>,
        length: Option<usize>,
        purity: Purity,
    ) -> Result<Vec<Answer>> {
        let depth = inserts.iter().map(|insert| insert.read.copies as usize).sum();
        let (reads, wrapping) =
            self.model.library.unwrap(inserts, self.model.channel.rates().total());
        let length = length.map(|length| length.saturating_add_signed(-wrapping.growth));
        if let Some(letters) = &self.model.letters {
            let doubts = |size: usize| {
                let pooled =
                    purity.doubt(size.saturating_add_signed(wrapping.growth), Support::NONE);
                pooled.into_iter().chain([Doubt::Premise(wrapping.certainty)]).collect()
            };
            let flips =
                self.model.library.leaves_orientation_open() && !matches!(purity, Purity::Pure(_));
            let mut result = self.spell(letters, (&reads, flips), length, doubts);
            self.model.library.put_back(&mut result, &wrapping);
            return Ok(vec![Answer::unobserved(depth, result)]);
        }
        let source = wrapping.file.filter(|_| wrapping.is_whole).map_or(
            Cow::Borrowed(&self.model.source),
            |file| {
                self.model
                    .whole_sources
                    .get(file)
                    .map_or_else(|| Cow::Owned(self.whole_source(file, false)), Cow::Borrowed)
            },
        );
        let setting = Setting {
            source: &source,
            code: source.code(PartId::whole(wrapping.file)),
            tag: source.tag(wrapping.file),
            ..self.setting()
        };
        let report = |(reads, mut verdict): (usize, Verdict)| {
            let size = verdict.solution.strand().len().saturating_add_signed(wrapping.growth);
            let mut observation =
                CodeObservation { file: wrapping.file, ..std::mem::take(&mut verdict.observation) };
            observation
                .cut(self.model.library.primer_sizes(wrapping.file.filter(|_| wrapping.is_whole)));
            let pooled = purity.doubt(size, verdict.support);
            let mut result =
                self.report(verdict.with(pooled).with([Doubt::Premise(wrapping.certainty)]));
            if observation.outcome.is_none() {
                observation.confidence =
                    observation.confidence.min(result.confidence.unwrap_or(0.0));
            }
            self.model.library.put_back(&mut result, &wrapping);
            Answer { reads, result, observation, is_disputed: wrapping.is_disputed }
        };

        let all = matches!(purity, Purity::Split).then(|| reads.clone());
        // An inferred length is no reason to refuse a cluster.
        let is_odd = self.model.other_lengths.is_some()
            && length.is_some_and(|length| !is_within_reach(&reads, length));
        let guide = if let Purity::Pure(_) = purity { Guide::Given } else { Guide::Majority };
        let Some(cluster) = self.guided(reads, length.filter(|_| !is_odd), guide)? else {
            return Ok(vec![Answer::unobserved(
                depth,
                Reconstruction::empty(self.model.channel.alphabet().size()),
            )]);
        };
        let parts = all.as_ref().map_or_else(Vec::new, |_| cluster.split(self.setting()));
        let Some(all) = all.filter(|_| !parts.is_empty()) else {
            let verdict = self.verdict(&cluster, setting, !matches!(purity, Purity::Unknown))?;
            return Ok(vec![report((
                depth,
                verdict.with(is_odd.then_some(Doubt::OddLength(1.0))),
            ))]);
        };
        let verdict = |(part, doubt): &(Cluster, Doubt)| {
            Ok(self.verdict(part, setting, true)?.with([*doubt]))
        };
        let verdicts = parts.iter().map(verdict).collect::<Result<Vec<_>>>()?;
        let mut answers =
            Vec::from_iter(self.shares(all, &verdicts).into_iter().zip(verdicts).map(report));
        answers.sort_by_key(|answer| usize::MAX - answer.reads);
        Ok(answers)
    }

    fn verdict(&self, cluster: &Cluster, setting: Setting, is_pure: bool) -> Result<Verdict> {
        let unlisted =
            self.options.lists_only_doubts.then(|| cluster.decode(setting, is_pure)).transpose()?;
        let mut verdict = match unlisted
            .filter(|verdict| verdict.solution.probability() >= DECODE.all_but_certain)
        {
            Some(verdict) => verdict,
            None => {
                cluster.decode(Setting { listed: self.options.candidates, ..setting }, is_pure)?
            }
        };
        if self.model.channel.alphabet().complements().is_some() && !self.options.decides_symbols {
            // A code, a template or a primer may know what no read shows. Patterns were learned from guesses there.
            let Solution { posteriors, .. } = &verdict.solution;
            let may_know = setting.code.is_some()
                || setting.tag.is_some()
                || self.stated().is_some()
                || !std::ptr::eq(setting.source, &self.model.source);
            let mut unshown = cluster.unshown(verdict.solution.strand());
            unshown.retain(|&position| {
                !may_know || posteriors.row(position).iter().all(|&chance| chance < DECODE.settled)
            });
            verdict.solution.withhold(&unshown);
        }
        Ok(verdict)
    }

    /// How many of `reads` are nearest each of the strands.
    fn shares(&self, mut reads: Vec<Read>, verdicts: &[Verdict]) -> Vec<usize> {
        let mut nearest = vec![(usize::MAX, 0); reads.len()];
        for (index, strand) in verdicts.iter().map(|verdict| verdict.solution.strand()).enumerate()
        {
            self.model.library.orient(&mut reads, strand.len(), Guide::Strand(strand), true);
            let pileup =
                Pileup::new(strand.to_vec(), reads.iter().collect(), &mut Aligner::default());
            for (read, nearest) in nearest.iter_mut().enumerate() {
                *nearest = pileup
                    .script(read)
                    .map_or(*nearest, |script| (script.len(), index).min(*nearest));
            }
        }
        let mut shares = vec![0; verdicts.len()];
        for (read, (_, index)) in
            reads.iter().zip(nearest).filter(|(_, (distance, _))| *distance < usize::MAX)
        {
            shares[index] += read.copies as usize;
        }
        shares
    }

    fn report(&self, verdict: Verdict) -> Reconstruction {
        let (alphabet, Solution { candidates, posteriors, fit }) =
            (self.model.channel.alphabet(), &verdict.solution);
        let modes = self.options.decides_symbols.then(|| posteriors.modes());
        let strand = modes.as_deref().unwrap_or(&candidates[0].0);
        let rank = candidates.iter().position(|(other, _)| other == strand);
        let probability = rank.map_or(0.0, |rank| candidates[rank].1);
        let (factor, status) = verdict.judge(probability);
        let listed = candidates.iter().take(self.options.candidates.unwrap_or(0));
        Reconstruction {
            sequence: alphabet.decode(strand),
            confidence: Some(factor * probability),
            log_likelihood: (rank == Some(0) && status != Status::Unexplained)
                .then_some(fit.log_likelihood),
            reads_used: fit.reads_used,
            status,
            candidates: listed
                .map(|(strand, chance)| (alphabet.decode(strand), factor * chance))
                .collect(),
            file: None,
            molecules: verdict.molecules,
            posteriors: Some(verdict.solution.posteriors),
        }
    }

    /// `reads` made ready to decode, for a strand of a `known` length or any, or `None` if they hold no symbols.
    pub(super) fn cluster(
        &self,
        reads: Vec<Read>,
        known: Option<usize>,
    ) -> Result<Option<Cluster>> {
        self.guided(reads, known, Guide::Majority)
    }

    /// The cluster of these reads with a `guide` for where there is no template.
    fn guided(
        &self,
        reads: Vec<Read>,
        known: Option<usize>,
        guide: Guide,
    ) -> Result<Option<Cluster>> {
        let guide = self.template().map_or(guide, Guide::Template);
        Cluster::new(reads, known, &self.model.channel, &self.model.library, guide)
    }

    pub(super) fn setting(&self) -> Setting<'_> {
        let PoolModel { ref channel, ref source, other_lengths, .. } = self.model;
        Setting {
            channel,
            source,
            code: None,
            tag: None,
            effort: self.options.effort,
            listed: None,
            molecules: self.model.molecules.as_ref(),
            single_reads: self.model.single_reads.as_ref(),
            controls: &self.model.controls,
            other_lengths,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::decode::fixtures::*;

    #[test]
    fn the_order_of_the_reads_changes_nothing() {
        let decoder = Decoder::new(channel(0.03)).with_length(60);
        for mut reads in pool(&channel(0.03), 30, 60, 4).1 {
            let first = decoder.decode(&reads).unwrap();
            reads.reverse();
            let second = decoder.decode(&reads).unwrap();
            assert_eq!((first.sequence, first.confidence), (second.sequence, second.confidence));
        }
    }

    #[test]
    fn splitting_gives_each_strand_with_its_reads() {
        let [major, minor] = [0, 1].map(|seed| random_strand(60, seed));
        let reads = [vec![major.clone(); 7], vec![minor.clone(); 4]].concat();
        let parts = Decoder::new(channel(0.005)).split(&reads).unwrap();
        let found =
            Vec::from_iter(parts.into_iter().map(|(reads, result)| (reads, result.sequence)));
        assert_eq!(found, [(7, major), (4, minor)]);
    }

    #[test]
    fn the_log_likelihood_is_the_scalar_references() {
        let model = Model::new(0.02);
        let decoder = Decoder::new(model.channel.clone()).with_length(60);
        for cluster in pool(&model.channel, 20, 60, 4).1 {
            let result = decoder.decode(&cluster).unwrap();
            let expected = model.log_likelihood(&codes(&result.sequence), &reads(&cluster));
            assert_near(result.log_likelihood.unwrap(), expected, 0.03 * expected.abs());
        }
    }
}

//! From a cluster's text to its [`Reconstruction`].

use super::cluster::{Budget, Cluster, Setting, Target, Verdict};
use super::decoder::Decoder;
use crate::alphabet::UNCALLED;
use crate::batch;
use crate::channel::{Channel, Rates};
use crate::edits::Aligner;
use crate::error::{Error, Result};
use crate::library::{Insert, runs_against};
use crate::limits::MAX_LENGTH;
use crate::pileup::Pileup;
use crate::reconstruction::{Reconstruction, Status};
use crate::trace::{Read, Trace};
use crate::words::check_common_supersequence;

/// Below this length chance matches are too common to tell a stray read from a noisy one.
const SHORTEST_TRIAGED: usize = 20;

const ALL_BUT_CERTAIN: f64 = 0.999;

/// What is known of a cluster's reads beforehand.
#[derive(Clone, Copy)]
pub(crate) enum Purity<'a> {
    /// Nothing. A second strand makes the answer mixed.
    Unknown,
    /// Each strand among them is wanted.
    Split,
    /// They were already found to be of one strand, which has this standing if it is of that length.
    #[cfg_attr(not(feature = "pool"), expect(dead_code))]
    Pure(&'a dyn Fn(usize) -> Standing),
}

/// What a pool says of a sequence, beyond its own reads.
pub(crate) struct Standing {
    /// The probability that the reads are of a designed strand at all.
    pub credence: f64,
    /// Whether its length is one that the pool's strands have.
    pub has_length: bool,
}

impl Decoder {
    /// The strand behind `traces`.
    ///
    /// # Errors
    /// [`Error::Unexplained`] if no strand of the length can have produced them.
    pub fn decode<T: Trace>(&self, traces: &[T]) -> Result<Reconstruction> {
        Ok(self.decode_text(traces, Purity::Unknown)?.swap_remove(0).1)
    }

    /// Like [`Self::decode`], but where that would report a mixture, every strand that two reads or
    /// more agree on. Each comes with its number of reads, most first.
    pub fn split<T: Trace>(&self, traces: &[T]) -> Result<Vec<(usize, Reconstruction)>> {
        self.decode_text(traces, Purity::Split)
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

    fn decode_text<T: Trace>(
        &self,
        traces: &[T],
        purity: Purity,
    ) -> Result<Vec<(usize, Reconstruction)>> {
        self.check()?;
        let reads = Read::encode_all(self.channel.alphabet(), traces)?;
        self.decode_inserts(self.library.inserts(reads), self.length, purity)
    }

    /// One answer or more, for a strand that is written with this `length`, or with any.
    pub(crate) fn decode_inserts(
        &self,
        inserts: Vec<Insert>,
        mut length: Option<usize>,
        purity: Purity,
    ) -> Result<Vec<(usize, Reconstruction)>> {
        let depth = inserts.iter().map(|insert| insert.read.copies as usize).sum();
        let (reads, wrapping) = self.library.unwrap(inserts, self.channel.rates().total());
        if wrapping.is_restored() {
            length = length.map(|length| length - self.library.restored_size());
        }
        let report = |mut verdict: Verdict| {
            verdict.discount(wrapping.certainty());
            if let Purity::Pure(standing) = purity {
                let restored = usize::from(wrapping.is_restored()) * self.library.restored_size();
                let Standing { credence, has_length } = standing(verdict.strand.len() + restored);
                verdict.discount(credence);
                verdict.objection =
                    verdict.objection.or((!has_length).then_some(Status::LengthMismatch));
            }
            let mut result = self.report(verdict);
            self.library.put_back(&mut result, &wrapping);
            result
        };

        let all = matches!(purity, Purity::Split).then(|| reads.clone());
        let fits = self.other_lengths.is_none()
            || length.is_none_or(|length| is_within_reach(&reads, length));
        let Some(cluster) = self.cluster(reads, length.filter(|_| fits))? else {
            return Ok(vec![(depth, Reconstruction::empty(self.channel.alphabet().size()))]);
        };
        let setting = self.setting(&cluster);
        let parts = all.as_ref().map_or_else(Vec::new, |_| cluster.split(setting));
        if let Some(all) = all.filter(|_| !parts.is_empty()) {
            let mut verdicts = Vec::new();
            for (part, distinctness) in parts {
                let mut verdict = self.verdict(&part, Cluster::decode_alone)?;
                verdict.discount(distinctness);
                verdicts.push(verdict);
            }
            let mut answers: Vec<_> = self
                .shares(&all, &verdicts)
                .into_iter()
                .zip(verdicts.into_iter().map(report))
                .collect();
            answers.sort_by_key(|&(reads, _)| usize::MAX - reads);
            return Ok(answers);
        }
        let mut verdict = self.verdict(
            &cluster,
            if matches!(purity, Purity::Unknown) { Cluster::decode } else { Cluster::decode_alone },
        )?;
        if !fits {
            verdict.objection = Some(Status::LengthMismatch);
        }
        Ok(vec![(depth, report(verdict))])
    }

    fn verdict(
        &self,
        cluster: &Cluster,
        decode: fn(&Cluster, Setting) -> Result<Option<Verdict>>,
    ) -> Result<Verdict> {
        let setting = self.setting(cluster);
        let Some(mut verdict) = decode(cluster, setting)? else { return self.best_effort(cluster) };
        if let Some(count) = self
            .candidates
            .filter(|_| !self.lists_only_doubts || verdict.confidence < ALL_BUT_CERTAIN)
        {
            let budget = setting.budget.for_candidates(count, verdict.confidence > 0.9);
            if let Some(mut listed) = decode(cluster, Setting { budget, ..setting })? {
                // Confidence is calibrated for the usual search, and a wider one spreads it thinner.
                if listed.strand == verdict.strand {
                    listed.recalibrate(verdict.confidence);
                }
                verdict = listed;
            }
        }
        // The search rescales the deletion rate, so its likelihood is not the channel's.
        if self.channel.only_deletes() {
            verdict.log_likelihood =
                self.channel.joint_log_likelihood(&verdict.strand, cluster.reads())?;
        }
        Ok(verdict)
    }

    /// How many of `reads` are nearest each of the strands, in either orientation.
    fn shares(&self, reads: &[Read], verdicts: &[Verdict]) -> Vec<usize> {
        let mut turned = reads.to_vec();
        if let Some(complements) =
            self.channel.alphabet().complements().filter(|_| self.library.orients)
        {
            turned.iter_mut().for_each(|read| read.reverse_complement(complements));
        }
        let mut nearest = vec![(usize::MAX, 0); reads.len()];
        for (index, verdict) in verdicts.iter().enumerate() {
            for reads in [reads, &turned] {
                let pileup = Pileup::new(
                    verdict.strand.clone(),
                    reads.iter().collect(),
                    &mut Aligner::default(),
                );
                for (read, nearest) in nearest.iter_mut().enumerate() {
                    *nearest = pileup
                        .script(read)
                        .map_or(*nearest, |script| (script.len(), index).min(*nearest));
                }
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
        let Verdict {
            mut strand,
            mut confidence,
            posteriors,
            candidates,
            reads_used,
            molecules,
            objection,
            ..
        } = verdict;
        let (alphabet, is_explained) =
            (self.channel.alphabet(), objection != Some(Status::Unexplained));
        let mut log_likelihood = is_explained.then_some(verdict.log_likelihood);
        if let Some(modes) =
            self.decides_symbols.then(|| posteriors.modes()).filter(|modes| *modes != strand)
        {
            confidence = candidates
                .iter()
                .find(|(other, _)| *other == modes)
                .map_or(0.0, |&(_, chance)| chance);
            (strand, log_likelihood) = (modes, None);
        }
        let listed = candidates.iter().take(self.candidates.unwrap_or(0));
        Reconstruction {
            sequence: alphabet.decode(&strand),
            confidence: Some(confidence),
            posteriors: Some(posteriors),
            log_likelihood,
            reads_used,
            status: objection.unwrap_or(Status::of_confidence(confidence)),
            candidates: listed.map(|(strand, chance)| (alphabet.decode(strand), *chance)).collect(),
            file: None,
            molecules,
        }
    }

    /// `reads` made ready to decode, for a strand of a `known` length or any, or `None` if they hold no symbols.
    pub(super) fn cluster(
        &self,
        mut reads: Vec<Read>,
        known: Option<usize>,
    ) -> Result<Option<Cluster>> {
        let mut lengths: Vec<usize> =
            reads.iter().map(Read::len).filter(|&length| length > 0).collect();
        lengths.sort_unstable();
        let (Some(&shortest), Some(&longest)) = (lengths.first(), lengths.last()) else {
            return Ok(None);
        };
        let only_deletes = self.channel.only_deletes();
        let length =
            known.unwrap_or(if only_deletes { longest } else { lengths[(lengths.len() - 1) / 2] });
        if length > MAX_LENGTH {
            return Err(Error::Unexplained(format!(
                "the reads have about {length} symbols, over the limit of {MAX_LENGTH} on a strand"
            )));
        }
        let is_strict = only_deletes || length < SHORTEST_TRIAGED;
        if self.channel.rates().insertion == 0.0 && is_strict && known.is_some() && longest > length
        {
            return Err(Error::trace_too_long(
                reads.iter().take_while(|read| read.len() < longest).count(),
                longest,
                length,
            ));
        }
        if !only_deletes && !is_within_reach(&reads, length) {
            return Err(Error::Unexplained(format!(
                "reads of {shortest} to {longest} symbols cannot come from a strand of length {length}"
            )));
        }
        if !only_deletes {
            reads.retain(
                |read| if is_strict { !is_too_long(read.len(), length) } else { read.len() > 0 },
            );
        }
        let target = Target { length, knows_length: known.is_some(), is_strict };
        let mut cluster =
            Cluster::new(self.channel.alphabet(), reads, target, self.library.orients);
        if let (Some(template), Some(complements)) =
            (self.template(), self.channel.alphabet().complements())
            && self.library.leaves_orientation_open()
            && runs_against(
                template,
                cluster.reads().iter().map(|read| &read.codes[..]),
                complements,
            )
        {
            cluster.reverse_complement(complements);
        }
        Ok(Some(cluster))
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
            prior: self.prior.as_ref().filter(|_| cluster.target.knows_length),
            source: &self.source,
            molecules: self.molecules.as_ref(),
            other_lengths: self.other_lengths,
            budget,
            target: cluster.target,
        }
    }

    /// When the search finds no possible strand: an error if there is provably none, and otherwise
    /// the best under a channel that also makes the errors that this one rules out.
    fn best_effort(&self, cluster: &Cluster) -> Result<Verdict> {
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
        let mut verdict = cluster.decode(lenient.setting(cluster))?.ok_or_else(unexplained)?;
        verdict.discount(0.0);
        Ok(Verdict { objection: Some(Status::Unexplained), ..verdict })
    }
}

/// Whether some of `reads` can have come from a strand of `length`.
fn is_within_reach(reads: &[Read], length: usize) -> bool {
    let lengths = || reads.iter().map(Read::len).filter(|&size| size > 0);
    lengths().min().is_none_or(|shortest| !is_too_long(shortest, length))
        && lengths().max().is_none_or(|longest| 4 * longest + 16 >= length)
}

fn is_too_long(read: usize, length: usize) -> bool {
    read > 2 * length + 16
}

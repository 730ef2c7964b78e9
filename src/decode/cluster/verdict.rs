//! A cluster's answer, and what there is against it.

use std::ops::Range;

use super::Cluster;
use super::consensus::{Consensus, log_likelihood};
use super::solve::{Setting, Solution, Solver, Target};
use super::triage::place;
use crate::decode::search::Weighted;
use crate::edits::{Aligner, Change, Edit};
use crate::error::Result;
use crate::marginals::Marginals;
use crate::molecule::{Allele, Molecules, Neighbours, Splitter};
use crate::pileup::{CONTRADICTION, DENSE, Pileup};
use crate::reconstruction::Status;
use crate::trace::Read;

/// A read counts when it is this much likelier, in nats, from the strand than from chance.
const LEAST_EVIDENCE: f64 = 3.0;
/// A second strand makes a cluster mixed from this share of the first's reads.
const LEAST_RIVAL: f64 = 0.3;
/// Fewer reads than this never overrule the length.
pub(super) const LEAST_OVERRULING: usize = 4;
/// The share of clusters whose reads all descend from one faulty molecule, however clear they are.
const FAULTY_MOLECULES: f64 = 0.002;
/// The reads contradict the length if they leave it lower odds than this.
const CONTRADICTED_LENGTH: f64 = FAULTY_MOLECULES / 10.0;
/// A pore may shorten a run this long in most reads, however many there are, with about these odds.
const LONG_RUN: usize = 4;
const SHORTENED_RUN: f64 = 0.02;
/// The length then says that symbols are missing, but hardly where: the chance to put them back right.
const MENDED_RUN: f64 = 0.6;

/// Why reads clearly show another length than the known one.
#[derive(Clone, Copy)]
pub(super) enum OtherLength {
    /// They contradict it, and leave it these odds.
    Contradicts(f64),
    /// Most of them may have shortened a long run.
    ShortenedRun,
}

impl OtherLength {
    /// The odds that the strand has the known length even so.
    fn odds(self) -> f64 {
        match self {
            Self::Contradicts(odds) => odds,
            Self::ShortenedRun => SHORTENED_RUN,
        }
    }
}

/// A cluster's answer.
pub(in crate::decode) struct Verdict {
    pub strand: Vec<u8>,
    pub confidence: f64,
    pub posteriors: Marginals,
    /// The n best strands with their probabilities, if there was a search.
    pub candidates: Vec<(Vec<u8>, f64)>,
    pub log_likelihood: f64,
    pub reads_used: usize,
    /// About how many molecules were read, if the pool shows that.
    pub molecules: Option<usize>,
    /// What is against it, besides a low confidence.
    pub objection: Option<Status>,
}

impl Verdict {
    /// Allows for an assumption that holds only with this `probability`.
    pub fn discount(&mut self, probability: f64) {
        self.confidence *= probability;
        self.candidates.iter_mut().for_each(|(_, chance)| *chance *= probability);
    }

    /// Gives the strand this `confidence`, at the other candidates' expense.
    pub fn recalibrate(&mut self, confidence: f64) {
        let factor = ((1.0 - confidence) / (1.0 - self.confidence)).min(1.0);
        self.candidates
            .iter_mut()
            .for_each(|(_, chance)| *chance = (*chance * factor).min(confidence));
        self.confidence = confidence;
        self.candidates.iter_mut().take(1).for_each(|(_, chance)| *chance = confidence);
    }

    fn object(&mut self, objection: Status, probability: f64) {
        self.discount(probability);
        self.objection = self.objection.or(Some(objection));
    }
}

impl Cluster {
    /// The best strand, unless none was found that can have produced the reads.
    pub fn decode(&self, setting: Setting) -> Result<Option<Verdict>> {
        if self.target.is_strict {
            return self.search(setting);
        }
        let pileup = self.pileup(&mut Aligner::default());
        let whole = || match self.witnessed(setting) {
            Some(witnesses) => {
                witnesses.reviewed(&witnesses.pileup(&mut Aligner::default()), setting)
            }
            None => self.reviewed(&pileup, setting),
        };
        let Some((major, share)) = self.major_of(&pileup, setting) else { return whole() };
        // All the reads give a blend of the strands, unless they agree on one after all.
        let mut verdict = whole()?;
        if verdict.as_ref().is_none_or(|verdict| verdict.confidence < 0.9) {
            verdict = major.decode_alone(setting)?;
        }
        if let Some(verdict) = &mut verdict {
            verdict.objection = None;
            verdict.object(Status::Mixed, share);
        }
        Ok(verdict)
    }

    /// If it is a mixture: the cluster of its largest strand, and that one's share of the reads.
    pub(super) fn major_of(&self, pileup: &Pileup, setting: Setting) -> Option<(Self, f64)> {
        let alleles = self.alleles(pileup, setting, LEAST_RIVAL / 2.0);
        let sizes: Vec<f64> =
            alleles.iter().map(|allele| allele.pileup.reads.len() as f64).collect();
        let share = sizes.first()? / sizes.iter().sum::<f64>();
        (sizes[1] >= LEAST_RIVAL * sizes[0] || share <= 0.5)
            .then(|| (self.part(alleles[0].pileup.reads.iter().copied()), share))
    }

    /// The cluster of each strand among the reads, with the probability that it is one. It is empty
    /// unless there are several.
    pub fn split(&self, setting: Setting) -> Vec<(Self, f64)> {
        if self.target.is_strict {
            return Vec::new();
        }
        let pileup = self.pileup(&mut Aligner::default());
        let part =
            |allele: &Allele| (self.part(allele.pileup.reads.iter().copied()), allele.distinctness);
        self.alleles(&pileup, setting, 0.0).iter().map(part).collect()
    }

    fn part<'a>(&self, reads: impl Iterator<Item = &'a Read>) -> Self {
        Self { reads: reads.cloned().collect(), sequenced: None, ..*self }
    }

    /// The strands that two reads or more agree on, if there are several.
    fn alleles<'a>(
        &self,
        pileup: &Pileup<'a>,
        setting: Setting,
        least_share: f64,
    ) -> Vec<Allele<'a>> {
        if pileup.reads.len() < 4 {
            return Vec::new();
        }
        let guessed = std::cell::LazyCell::new(|| {
            Molecules::guessed(pileup, setting.channel.rates().total())
        });
        let molecules = setting.molecules.unwrap_or_else(|| &guessed);
        let length = self.target.known_length();
        let mut splitter = Splitter::new(molecules, Neighbours::UNKNOWN, length, least_share);
        let mut alleles = splitter.split(pileup).unwrap_or_default();
        alleles.retain(|allele| allele.pileup.reads.len() > 1);
        if alleles.len() < 2 { Vec::new() } else { alleles }
    }

    /// Like [`Self::decode`], for reads with no second strand among them.
    pub fn decode_alone(&self, setting: Setting) -> Result<Option<Verdict>> {
        if self.target.is_strict {
            return self.search(setting);
        }
        let witnesses = self.witnessed(setting);
        let cluster = witnesses.as_ref().unwrap_or(self);
        cluster.reviewed(&cluster.pileup(&mut Aligner::default()), setting)
    }

    fn reviewed(&self, pileup: &Pileup, setting: Setting) -> Result<Option<Verdict>> {
        let mut verdict = self.decode_one(pileup, setting)?;
        verdict.iter_mut().for_each(|verdict| self.review(verdict, setting));
        Ok(verdict)
    }

    fn decode_one(&self, pileup: &Pileup, setting: Setting) -> Result<Option<Verdict>> {
        let consensus = Consensus::of(pileup, setting, None)?;
        let strands = consensus.as_ref().map(Consensus::strands);
        let other_length = strands.as_ref().and_then(|strands| self.other_length(pileup, strands));
        // Until the pool has shown other lengths, only reads beyond all doubt make one.
        if let (Some(odds), Some(share)) =
            (other_length.map(OtherLength::odds), setting.other_lengths)
            && odds < share + 1e-9
        {
            let target = Target { length: pileup.draft.len(), knows_length: false, ..self.target };
            let free = Self { target, ..self.clone() };
            let mut verdict =
                free.decode_one(pileup, Setting { target, prior: None, ..setting })?;
            let share = share.max(FAULTY_MOLECULES);
            verdict
                .iter_mut()
                .for_each(|verdict| verdict.discount(share / (share + FAULTY_MOLECULES + odds)));
            return Ok(verdict);
        }
        let clear = consensus.as_ref().zip(strands);
        let clear = clear.map_or(Ok(None), |(consensus, strands)| consensus.verdict(&strands))?;
        let is_clear = clear.is_some();
        let Some(mut verdict) =
            clear.map_or_else(|| self.search(setting), |verdict| Ok(Some(verdict)))?
        else {
            return Ok(None);
        };
        match other_length {
            Some(OtherLength::ShortenedRun) => verdict.discount(MENDED_RUN),
            Some(OtherLength::Contradicts(odds)) if setting.other_lengths.is_none() => {
                verdict.object(Status::LengthMismatch, odds / (odds + FAULTY_MOLECULES));
            }
            _ => {}
        }

        // Where the doubt is large, the dependence has already allowed for errors that all reads share.
        let unseen = setting.channel.unseen_odds(self.reads.len(), verdict.strand.len());
        let doubt = (1.0 - verdict.confidence).hypot(verdict.confidence * unseen / (1.0 + unseen));
        verdict.discount(((1.0 - doubt) / verdict.confidence).min(1.0));

        let realigned = (verdict.strand != pileup.draft && (is_clear || other_length.is_none()))
            .then(|| {
                Pileup::new(verdict.strand.clone(), pileup.reads.clone(), &mut Aligner::default())
            });
        if is_clear {
            let pileup = realigned.as_ref().unwrap_or(pileup);
            verdict.log_likelihood = log_likelihood(pileup, setting);
            verdict.reads_used = pileup.aligned().count();
        }
        let pileup = realigned.as_ref().filter(|_| other_length.is_none()).unwrap_or(pileup);
        let (count, noise) = (self.reads.len(), pileup.noise(setting.channel.rates().total()));
        // Of two reads, the answer may follow either one into its errors.
        let noise = if count == 2 { (2.0 * noise).min(0.25) } else { noise };
        let test = pileup.stretch_test(noise, CONTRADICTION);
        let against = (0..count).filter(|&read| pileup.is_foreign(read, test)).count();
        if count > 1 && (2 * against >= count || (count == 2 && verdict.reads_used < 2)) {
            verdict.object(
                Status::Mixed,
                (1.0 - against as f64 / count as f64).clamp(1.0 / count as f64, 0.5),
            );
        }
        Ok(Some(verdict))
    }

    /// Whether the reads clearly say that the strand has another length than the known one.
    pub(super) fn other_length(&self, pileup: &Pileup, strands: &Weighted) -> Option<OtherLength> {
        let length = self.target.known_length().filter(|&length| length != pileup.draft.len())?;
        let (odds, agreeing) = (strands.length_probability(), pileup.aligned().count());
        let is_clear = agreeing >= LEAST_OVERRULING
            && 2 * agreeing > self.reads.len()
            && odds < CONTRADICTED_LENGTH;
        if !is_clear {
            return None;
        }
        let least_votes = (pileup.voters() / 10).max(2);
        let lengthens_a_run = |&(edit, votes): &(Edit, u64)| {
            matches!(edit.change, Change::Insert(_))
                && edit.places(&pileup.draft).len() > LONG_RUN
                && votes >= least_votes
        };
        let is_shortened = (1..=2).contains(&length.saturating_sub(pileup.draft.len()))
            && pileup.votes.iter().any(lengthens_a_run);
        Some(if is_shortened { OtherLength::ShortenedRun } else { OtherLength::Contradicts(odds) })
    }

    /// Searches under more and more reads, until the answer is settled.
    fn search(&self, setting: Setting) -> Result<Option<Verdict>> {
        // Of very noisy reads, the first few would settle nothing.
        let is_noisy = !self.target.is_strict && setting.channel.rates().total() > DENSE;
        let passed = if is_noisy { setting.budget.first_reads } else { 0 };
        let (mut taken, mut placed) = (self.next_count(&setting.budget, passed), 0);
        let mut reads = self.reads[..self.reads.len().min(setting.budget.most_reads)].to_vec();
        let solution = loop {
            let Some(solution) = Solver::new(setting, &reads[..taken]).solve()? else {
                return Ok(None);
            };
            let unplaced = std::mem::replace(&mut placed, taken)..taken;
            if !self.target.is_strict && self.place_strays(&mut reads, &solution, unplaced) {
                continue;
            }
            let more = self.next_count(&setting.budget, taken);
            if more == taken || solution.is_settled(&setting.budget) {
                break solution;
            }
            taken = more;
        };
        let symbols: usize = reads[..taken].iter().map(Read::len).sum();
        let counts = |&(read, &evidence): &(&Read, &f64)| {
            if self.target.is_strict { read.len() > 0 } else { evidence > LEAST_EVIDENCE }
        };
        Ok(Some(Verdict {
            log_likelihood: solution.evidence.iter().sum::<f64>()
                - symbols as f64 * setting.symbol_cost(),
            reads_used: reads.iter().zip(&solution.evidence).filter(counts).count(),
            strand: solution.strand,
            confidence: solution.confidence,
            posteriors: solution.posteriors,
            candidates: solution.candidates,
            molecules: None,
            objection: None,
        }))
    }

    /// Looks for a better start for each `unplaced` read that fits badly. Returns whether any moved.
    fn place_strays(
        &self,
        reads: &mut [Read],
        solution: &Solution,
        unplaced: Range<usize>,
    ) -> bool {
        let best = solution.evidence.iter().copied().fold(0.0, f64::max);
        let mut moved = false;
        for index in unplaced.filter(|&index| solution.evidence[index] < 0.1 * best) {
            moved |= place(self.kmers, &mut reads[index], &solution.strand);
        }
        moved
    }
}

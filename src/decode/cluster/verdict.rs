//! A cluster's answer, and what there is against it.

use std::ops::Deref;

use super::confidence::judge;
use super::length::OtherLength;
use super::mixture::{contradiction, division, short_contradiction};
use super::shared::LengthOdds;
use super::{Cluster, Doubt, Setting, Support};
use crate::decode::parameters::DECODE;
use crate::decode::search::{Beam, Problem, Solution, Target, Windows};
use crate::error::{Error, Result};
use crate::model::channel::{Channel, Rates};
use crate::model::source::CodeObservation;
use crate::reconstruction::Status;
use crate::seq::alphabet::UNCALLED;
use crate::seq::pileup::Pileup;
use crate::theory::words::check_common_supersequence;

pub(in crate::decode) struct Verdict {
    pub solution: Solution,
    pub doubts: Vec<Doubt>,
    /// About how many molecules were read, if the pool shows that.
    pub molecules: Option<usize>,
    pub observation: CodeObservation,
    pub support: Support,
}

impl Verdict {
    fn of(solution: Solution) -> Self {
        Self {
            solution,
            doubts: Vec::new(),
            molecules: None,
            observation: CodeObservation::default(),
            support: Support::NONE,
        }
    }

    pub fn with(mut self, doubts: impl IntoIterator<Item = Doubt>) -> Self {
        self.doubts.extend(doubts);
        self
    }

    /// The odds that its doubts give an error of all the reads.
    pub(super) fn shared_odds(&self) -> f64 {
        self.doubts.iter().map(Doubt::shared_odds).sum()
    }

    /// What the doubts put on each candidate's probability, and the status of an answer that the
    /// search gave this `probability`.
    pub fn judge(&self, probability: f64) -> (f64, Status) {
        judge(probability, &self.doubts)
    }

    /// The share of the reads that are of its strand, if they are a mixture, or else 1.
    pub fn mixed_share(&self) -> f64 {
        self.doubts
            .iter()
            .map(|doubt| if let Doubt::Mixture(share) = doubt { *share } else { 1.0 })
            .product()
    }

    /// The probability that its best strand is right.
    pub fn confidence(&self) -> f64 {
        let probability = self.solution.probability();
        self.judge(probability).0 * probability
    }
}

impl Cluster {
    /// The best strand. Unless the reads `are_pure`, they are first checked for a second one.
    pub fn decode(&self, setting: Setting, are_pure: bool) -> Result<Verdict> {
        if let Some(tag) = setting.tag {
            return self.decode_tagged(tag, setting, are_pure);
        }
        if self.target.is_strict {
            return self.under_code(self.decode_strictly(setting)?, setting);
        }
        let pileup = std::cell::LazyCell::new(|| self.pileup());
        let Some((major, doubt)) = (!are_pure).then(|| self.major(&pileup, setting)).flatten()
        else {
            let may_be_divided = self.reads.len() as u64 >= 2 * DECODE.least_divided_reads;
            let doubt = may_be_divided.then(|| division(&pileup, setting)).flatten();
            return Ok(self.decode_pure(&pileup, setting)?.with(doubt));
        };
        // All the reads give a blend of the strands, unless they agree on one after all.
        let mut verdict = self.decode_pure(&pileup, setting)?;
        if verdict.solution.probability() < DECODE.unblended {
            verdict = major.decode(setting, true)?;
        }
        Ok(verdict.with([doubt]))
    }

    /// The best strand after the check for a second one, or `None` if no strand explains the reads.
    pub fn verdict(&self, setting: Setting) -> Result<Option<Verdict>> {
        match self.decode(setting, false) {
            Err(Error::Unexplained(_)) => Ok(None),
            verdict => verdict.map(Some),
        }
    }

    /// The best strand of all the reads, whose `pileup` is made only if it is needed.
    fn decode_pure<'a>(
        &self,
        pileup: &impl Deref<Target = Pileup<'a>>,
        setting: Setting,
    ) -> Result<Verdict> {
        let witnesses = self.witnessed(setting);
        let verdict = match &witnesses {
            Some(witnesses) => witnesses.search(&witnesses.pileup(), setting)?,
            None => self.search(pileup, setting)?,
        };
        match verdict {
            Some(verdict) => {
                let witnesses = witnesses.as_ref().unwrap_or(self);
                let verdict = witnesses.weigh_substitutions(verdict, setting);
                let factor = setting.controls.factor(verdict.confidence(), self.reads.len());
                let doubt = (factor < 1.0).then_some(Doubt::Controls(factor));
                witnesses.under_code(verdict.with(doubt), setting)
            }
            None => self.best_effort(setting),
        }
    }

    /// The verdict for the deletion channel and the shortest strands, whose reads make no draft worth the name.
    fn decode_strictly(&self, setting: Setting) -> Result<Verdict> {
        let Some(mut solution) = Beam::solve(self.problem(setting), &self.reads)? else {
            return self.best_effort(setting);
        };
        // The search rescales the deletion rate, so its likelihood is not the channel's.
        if setting.channel.only_deletes() {
            let log_likelihood =
                setting.channel.joint_log_likelihood(solution.strand(), &self.reads)?;
            solution.fit.log_likelihood = log_likelihood;
            return Ok(Verdict::of(solution));
        }
        let doubt = short_contradiction(solution.strand(), &self.reads, setting);
        Ok(Verdict::of(solution).with(doubt))
    }

    /// `None` if no strand was found that can have produced the reads of `pileup`, which are its own.
    fn search(&self, pileup: &Pileup, setting: Setting) -> Result<Option<Verdict>> {
        let problem = self.problem(setting);
        let stratified = pileup.stratified();
        let pileup = stratified.as_ref().unwrap_or(pileup);
        // A fast search settles most clusters. For the rest it gives a better draft, around which less is missed.
        let fast = Windows::fast(problem, pileup)?;
        let best = fast.as_ref().and_then(|fast| fast.paths.likeliest());
        let doubtful =
            best.filter(|(_, chance)| *chance < DECODE.settled || problem.listed.is_some());
        let redrafted = doubtful.as_ref().and_then(|(strand, _)| pileup.on_another(strand));
        let windows = match fast.filter(|_| doubtful.is_none()) {
            None => Windows::of(problem, redrafted.as_ref().unwrap_or(pileup), None)?,
            settled => settled,
        };
        let length_odds =
            windows.as_ref().map(|windows| self.length_odds(pileup, &windows.paths, setting));
        let shown = length_odds.and_then(|odds| OtherLength::of(pileup, odds, self.target));
        if let Some((shown, share)) =
            shown.zip(setting.other_lengths).filter(|(shown, share)| shown.overrules(*share))
        {
            let target = Target { length: pileup.draft.len(), knows_length: false, ..self.target };
            let unshown = length_odds.map_or(0.0, |odds| odds.elsewhere);
            let verdict = Self { target, ..self.clone() }.search(pileup, setting)?;
            return Ok(
                verdict.map(|verdict| verdict.with([Doubt::OwnLength { shown, share, unshown }]))
            );
        }
        let solution = match windows.map_or(Ok(None), |windows| windows.solution())? {
            None => Beam::solve(problem, &Vec::from_iter(pileup.reads.iter().copied().cloned()))?,
            clear => clear,
        };
        let Some(solution) = solution else { return Ok(None) };

        // Reads that contradict the length are held against their own draft.
        let searched = redrafted.as_ref().filter(|_| shown.is_none()).unwrap_or(pileup);
        let realigned = shown.is_none().then(|| searched.on_another(solution.strand())).flatten();
        let answered = realigned.as_ref().unwrap_or(searched);
        let by_length = length_odds.map_or(0.0, LengthOdds::against_answer);
        let doubts = [
            Some(self.shared_doubt(answered, solution.strand(), by_length, setting)),
            self.indel_doubt(answered, setting),
            shown.map(|shown| Doubt::Length { shown, is_given: setting.other_lengths.is_none() }),
            contradiction(answered, solution.fit.reads_used, self.target, setting),
        ];
        Ok(Some(Verdict::of(solution).with(doubts.into_iter().flatten())))
    }

    /// When the search finds no possible strand: an error if there is provably none, and otherwise
    /// the best under a channel that also makes the errors that this one rules out.
    fn best_effort(&self, setting: Setting) -> Result<Verdict> {
        let (problem, Setting { channel, source, .. }) = (self.problem(setting), setting);
        if channel.only_deletes() && self.target.knows_length {
            let called = self.reads.iter().filter(|read| !read.codes.contains(&UNCALLED));
            check_common_supersequence(
                &Vec::from_iter(called.map(|read| &read.codes[..])),
                self.target.length,
            )?;
        }
        let is_stated = source.is_stated(self.target.known_length());
        let unexplained = || Error::unexplained(self.target.length, is_stated);
        if problem.is_exhaustive() || is_stated {
            return Err(unexplained());
        }
        let Rates { insertion, deletion, substitution } = channel.rates();
        let [insertion, deletion, substitution] = [insertion, deletion, substitution]
            .map(|rate| DECODE.softening_factor * rate + DECODE.softening_rate);
        let lenient =
            Channel::iid(channel.alphabet().clone(), Rates { insertion, deletion, substitution })?;
        let solution = Beam::solve(Problem { channel: &lenient, ..problem }, &self.reads)?;
        Ok(Verdict::of(solution.ok_or_else(unexplained)?).with([Doubt::Unexplained]))
    }
}

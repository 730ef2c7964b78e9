//! From the network to a verdict, with a closer look where the best strands are close.

use std::collections::HashSet;

use super::Consensus;
use crate::channel::Event;
use crate::decode::cluster::Verdict;
use crate::decode::cluster::rescore::Rescored;
use crate::decode::cluster::solve::{Setting, Solver};
use crate::decode::search::Weighted;
use crate::error::Result;
use crate::marginals::Marginals;
use crate::trace::Read;

/// A length that is less likely may lie outside the windows, so the whole strand is searched.
const LEAST_LENGTH_PROBABILITY: f64 = 1e-5;
/// But a longer draft always has some rough spot, and the beam does no better on it.
const LONGEST_SEARCHED: usize = 1000;
const FEW_READS: usize = 6;
/// Direction seldom puts a strand first that is further down, or has a smaller share of the best
/// one's probability.
const MOST_RESCORED: usize = 32;
const LEAST_RESCORED_SHARE: f64 = 0.01;

impl Consensus<'_> {
    /// Whether `strands` can stand in for a search of the whole strand.
    pub fn suffices(&self, strands: &Weighted) -> bool {
        let least = if self.is_searchable() { LEAST_LENGTH_PROBABILITY } else { 1e-200 };
        self.setting.budget.takes_consensus
            && self.setting.prior.is_none()
            && strands.length_probability() > least
    }

    fn is_searchable(&self) -> bool {
        self.pileup.draft.len() <= LONGEST_SEARCHED && self.pileup.reads.len() > 1
    }

    /// The answer among `strands`, unless a search of the whole strand may find a better.
    pub fn verdict(&self, strands: &Weighted) -> Result<Option<Verdict>> {
        let Setting { budget, channel, .. } = self.setting;
        let wanted = budget.listed.max(1);
        let mut candidates =
            if self.suffices(strands) { strands.best(wanted, 0.0) } else { Vec::new() };
        if candidates.len() < wanted {
            return Ok(None);
        }
        let is_doubtful = 1.0 - candidates[0].1 > budget.tolerable_doubt && self.is_searchable();
        // Among few reads, what a fragment or a chimera has of the strand is worth a search.
        let voters = self.pileup.aligned().count();
        let lacks_reads = voters < self.pileup.reads.len().min(FEW_READS) && self.is_searchable();
        if lacks_reads || (is_doubtful && self.is_rough) {
            return Ok(None);
        }
        let mut rescored = None;
        if is_doubtful && (channel.is_directed() || budget.listed > 0) {
            if budget.listed == 0 {
                candidates = strands.best(MOST_RESCORED, LEAST_RESCORED_SHARE);
            }
            candidates = rescored.insert(self.rescore(candidates)?).candidates.clone();
        }
        let (strand, symbols) = (candidates[0].0.clone(), channel.alphabet().size());
        let mut posteriors = strands.posteriors(strand.len(), symbols);
        if let Some(rescored) = rescored {
            rescored.amend(&mut posteriors, strands.probability_of(strand.len()));
        }
        if budget.listed == 0 {
            let unsubstituted = self.add_substitutions(&strand, &mut posteriors, symbols);
            candidates.iter_mut().for_each(|(_, chance)| *chance *= unsubstituted);
        }
        Ok(Some(Verdict {
            strand,
            confidence: candidates[0].1,
            posteriors: Marginals::normalised(posteriors, symbols),
            candidates,
            log_likelihood: 0.0,
            reads_used: 0,
            molecules: None,
            objection: None,
        }))
    }

    fn rescore(&self, candidates: Vec<(Vec<u8>, f64)>) -> Result<Rescored> {
        let budget = self.setting.budget.for_second_look(self.pileup.aligned().count());
        let reads: Vec<Read> =
            self.pileup.aligned().map(|(read, _)| read.clone()).take(budget.most_reads).collect();
        let solver =
            Solver::new(Setting { budget, ..self.setting }, &reads).at_rates(self.rate_factors);
        // The beam finds strands that no window holds, but two reads leave too many to gain by that.
        let mut others = Vec::new();
        if reads.len() > 2 || budget.listed > 0 {
            let known: HashSet<_> = candidates.iter().map(|(strand, _)| strand).collect();
            others = solver.best_strands(candidates[0].0.len())?;
            others.retain(|strand| !known.contains(strand));
        }
        solver.rescore(candidates, others)
    }

    /// Adds to the `posteriors` of `strand` the substitutions of the clear stretches, which the
    /// network leaves out. Returns the probability that there is none.
    fn add_substitutions(&self, strand: &[u8], posteriors: &mut [f64], symbols: usize) -> f64 {
        let (draft, mut total_odds) = (&self.pileup.draft, 1.0);
        for (position, row) in posteriors.chunks_mut(symbols).enumerate().take(draft.len()) {
            let odds = self.ballot.of(position, Event::Substitute);
            let total: f32 = odds.iter().sum();
            if total > 0.0 {
                total_odds *= 1.0 + f64::from(total);
                let is_in_step = strand[position] == draft[position];
                for (chance, &odds) in row.iter_mut().zip(odds) {
                    *chance += f64::from(if is_in_step { odds } else { total / symbols as f32 });
                }
            }
        }
        total_odds.recip()
    }
}

//! The answer in closed form, for a cluster whose reads leave no real doubt.
//!
//! Where errors are sparse, or reads are many, each rival of the draft is a few edits away, and the
//! edits can be weighed one by one.

use fastrand::Rng;

use super::Verdict;
use super::ballot::Ballot;
use super::lone::Lone;
use super::pileup::Pileup;
use super::solve::Setting;
use crate::edits::{Aligner, Change};
use crate::marginals::{Marginals, last_largest};

/// Below these odds, an edit or a pair of them does not need the search.
const NEGLIGIBLE: f64 = 0.006;

/// The same for a lone read, which has no better answer than itself.
const LONE_TOLERANCE: f64 = 0.02;

/// The odds of the edits of a draft.
pub(super) struct Consensus<'a> {
    pileup: &'a Pileup<'a>,
    pub symbols: usize,
    /// By position and symbol: its odds against the draft's.
    pub odds: Vec<f64>,
    /// The summed odds of all single insertions, and of all single deletions.
    pub longer: f64,
    pub shorter: f64,
    /// For a lone read, by position: the odds of inserting each symbol, and then of a deletion.
    pub gaps: Vec<f64>,
}

impl<'a> Consensus<'a> {
    /// `None` if errors are so close together that they cannot be weighed one by one.
    pub fn of(pileup: &'a Pileup<'a>, setting: Setting<'a>) -> Option<Self> {
        let ballot = Ballot::new(pileup, setting)?;
        let (draft, symbols) = (&pileup.draft, setting.channel.alphabet().size());
        let mut consensus = Self {
            pileup,
            symbols,
            odds: vec![0.0; draft.len() * symbols],
            longer: 0.0,
            shorter: 0.0,
            gaps: Vec::new(),
        };
        ballot.weigh_unseen(&mut consensus);
        for &(edit, votes) in &pileup.votes {
            let odds = ballot.odds(edit, votes as u32);
            match edit.change {
                _ if !odds.is_finite() => return None,
                Change::Insert(_) => consensus.longer += odds,
                Change::Delete => consensus.shorter += odds,
                Change::Substitute(_) if odds > NEGLIGIBLE && !ballot.is_undisputed(edit) => {
                    return None;
                }
                Change::Substitute(symbol) => {
                    consensus.odds[edit.position as usize * symbols + usize::from(symbol)] = odds;
                }
            }
        }
        Some(consensus)
    }

    /// The odds that the strand has `length` symbols, against the draft's, at most.
    pub fn odds_of_length(&self, length: usize) -> f64 {
        let draft = self.pileup.draft.len();
        if length > draft { self.longer } else { self.shorter }.powi(length.abs_diff(draft) as i32)
    }

    /// The probability of the draft's length, where none is known.
    pub fn length_probability(&self) -> f64 {
        (-self.longer - self.shorter).exp()
    }

    /// The probability that the draft has no insertion or deletion wrong, if rivals that differ by
    /// those are too unlikely to need the search.
    fn gap_probability(&self, setting: Setting) -> Option<f64> {
        let pairs = self.longer * self.shorter;
        let odds = match setting.target.known_length() {
            _ if !setting.budget.takes_consensus || setting.prior.is_some() => return None,
            Some(length) if length != self.pileup.draft.len() => return None,
            // As many insertions as deletions keep the length: the start of a Bessel series.
            Some(_) => pairs * (1.0 + pairs / 4.0),
            None => (self.longer + self.shorter).exp_m1(),
        };
        let tolerated = if self.pileup.reads.len() == 1 { LONE_TOLERANCE } else { NEGLIGIBLE };
        (odds < tolerated).then(|| 1.0 / (1.0 + odds))
    }

    /// For a lone read: the sum over all its edits, unless some are so likely that they interact.
    fn lone(&self, setting: Setting) -> Option<Lone<'_>> {
        let is_plain =
            self.gaps.iter().all(|&odds| odds < 1.0) && self.odds.iter().all(|&odds| odds <= 1.0);
        let applies = setting.budget.takes_consensus
            && setting.prior.is_none()
            && !self.gaps.is_empty()
            && is_plain;
        let lone = Lone {
            read: &self.pileup.draft,
            substitutions: &self.odds,
            gaps: &self.gaps,
            symbols: self.symbols,
        };
        applies.then_some(lone)
    }

    /// A strand drawn from the posterior, if the search is not needed.
    pub fn draw(&self, setting: Setting, rng: &mut Rng) -> Option<Vec<u8>> {
        self.gap_probability(setting)?;
        let symbol = |row: &[f64]| {
            let mut rest = rng.f64() * row.iter().sum::<f64>();
            let passed = row.iter().take_while(|&odds| {
                rest -= odds;
                rest >= 0.0
            });
            passed.count().min(row.len() - 1) as u8
        };
        Some(self.odds.chunks(self.symbols).map(symbol).collect())
    }

    /// The best strand that differs from the draft only by substitutions, with its probability and
    /// the posteriors, given the `probability` that it needs no other edit.
    fn substituted(self, mut probability: f64) -> (Vec<u8>, f64, Marginals) {
        let (mut strand, posteriors) =
            (self.pileup.draft.clone(), Marginals::normalised(self.odds, self.symbols));
        for (symbol, row) in strand.iter_mut().zip(posteriors.as_slice().chunks(self.symbols)) {
            if row[usize::from(*symbol)] < 0.5 {
                *symbol = last_largest(row);
            }
            probability *= row[usize::from(*symbol)];
        }
        (strand, probability, posteriors)
    }

    /// The answer, if the search is not needed.
    pub fn verdict(self, setting: Setting) -> Option<Verdict> {
        let pileup = self.pileup;
        let (strand, confidence, posteriors) = match self.gap_probability(setting) {
            Some(probability) => self.substituted(probability),
            None if setting.target.knows_length => {
                self.lone(setting)?.at_length(setting.target.length)?
            }
            None => self
                .lone(setting)
                .map(|_| self.length_probability())
                .map(|probability| self.substituted(probability))?,
        };
        let realigned = (strand != pileup.draft)
            .then(|| Pileup::new(strand.clone(), pileup.reads.clone(), &mut Aligner::default()));
        let (log_likelihood, reads_used) =
            log_likelihood(realigned.as_ref().unwrap_or(pileup), setting);
        let candidates = Vec::new();
        Some(Verdict {
            strand,
            confidence,
            posteriors,
            candidates,
            log_likelihood,
            reads_used,
            objection: None,
        })
    }
}

/// Of the reads that follow the draft, each along its shortest edit script, and their number.
fn log_likelihood(pileup: &Pileup, setting: Setting) -> (f64, usize) {
    let (table, draft) = (&setting.channel.model().table, &pileup.draft);
    let errors = pileup.votes.iter().map(|&(edit, votes)| {
        votes as f64 * f64::from(table.edit_odds(draft, edit).max(1e-12).ln())
    });
    let reads = pileup.aligned().count();
    (reads as f64 * table.log_flawless(&table.shape.rows(draft)) + errors.sum::<f64>(), reads)
}

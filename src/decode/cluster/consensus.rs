//! The answer in closed form, for a cluster whose reads leave no real doubt.
//!
//! Where errors are sparse, or reads are many, each rival of the draft is a few edits away, and the
//! edits can be weighed one by one. A read that shows an edit is for it, a read that follows the
//! draft there is against it, and a read with another error nearby abstains.

use fastrand::Rng;

use super::Verdict;
use super::pileup::{Pileup, is_uncalled};
use super::solve::{Setting, phred_odds};
use crate::channel::{Event, RateFactors, Tally, likelihood_exponent};
use crate::edits::{Aligner, Change, Edit};
use crate::marginals::{Marginals, last_largest};
use crate::trace::Read;

/// A read abstains this far on either side of its own errors.
const NEARBY: usize = 1;
/// So many reads against an edit that none shows leave it no chance.
const DECISIVE: u32 = 7;
/// Below these odds, an edit or a pair of them does not need the search.
const NEGLIGIBLE: f64 = 0.002;

/// The odds of the edits of a draft.
pub(super) struct Consensus<'a> {
    pileup: &'a Pileup<'a>,
    symbols: usize,
    /// By position and symbol: its odds against the draft's.
    odds: Vec<f64>,
    /// The summed odds of all single insertions, and of all single deletions.
    longer: f64,
    shorter: f64,
}

/// What a draft's reads say, before any edit is weighed.
struct Ballot<'a> {
    pileup: &'a Pileup<'a>,
    setting: Setting<'a>,
    rate_factors: RateFactors,
    exponent: f64,
    /// By position: how many reads follow the draft around it.
    followers: Vec<u32>,
    /// By position: the product of the factors that their qualities put on a substitution.
    quality_factors: Vec<f32>,
    /// The same for the reads that show each substitution.
    shown_factors: Vec<(Edit, f32)>,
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
        // A lone read has no better answer than itself, unless the source speaks against it.
        let tolerated = if self.pileup.reads.len() == 1 { 0.25 } else { NEGLIGIBLE };
        (odds < tolerated).then(|| 1.0 / (1.0 + odds))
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

    /// The answer, if the search is not needed.
    pub fn verdict(self, setting: Setting) -> Option<Verdict> {
        let mut confidence = self.gap_probability(setting)?;
        let (pileup, posteriors) = (self.pileup, Marginals::normalised(self.odds, self.symbols));
        let mut strand = pileup.draft.clone();
        for (position, symbol) in strand.iter_mut().enumerate() {
            let row = posteriors.row(position);
            if row[usize::from(*symbol)] < 0.5 {
                *symbol = last_largest(row);
            }
            confidence *= row[usize::from(*symbol)];
        }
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

impl<'a> Ballot<'a> {
    fn new(pileup: &'a Pileup<'a>, setting: Setting<'a>) -> Option<Self> {
        let (draft, model) = (&pileup.draft, setting.channel.model());
        let (mut reads, mut observed) = (0, [0.0; 4]);
        // How many more reads depart from the draft at each position than at the one before.
        let mut departures = vec![0_i32; draft.len() + 2];
        for (_, script) in pileup.aligned() {
            let mut covered = 0;
            for edit in script {
                observed[edit.change.event() as usize] += f32::from(!is_uncalled(edit));
                let around = around(*edit, draft);
                departures[around.start.max(covered).min(around.end)] += 1;
                departures[around.end] -= 1;
                covered = around.end;
            }
            reads += 1;
        }
        let followers: Vec<u32> = departures[..=draft.len()]
            .iter()
            .scan(reads, |followers, change| {
                *followers -= change;
                Some(*followers as u32)
            })
            .collect();
        // Reads that depart in different ways may agree on a strand that the votes do not show.
        let is_thin = |&followers: &u32| {
            followers < DECISIVE && (3 * followers < reads as u32 + 1 || followers == 0)
        };
        if 2 * (reads as usize) <= pileup.reads.len()
            || draft.is_empty()
            || followers.iter().any(is_thin)
        {
            return None;
        }
        let tally =
            Tally::of_counts(model.rates, ((reads - 1) as usize * draft.len()) as f32, observed);
        let mut ballot = Self {
            pileup,
            setting,
            rate_factors: model.variation.rate_factors(&[tally]),
            exponent: likelihood_exponent(model.variation.dependence, reads as usize),
            followers,
            quality_factors: Vec::new(),
            shown_factors: Vec::new(),
        };
        if pileup.reads.iter().any(|read| !read.qualities.is_empty()) && reads < 2 * DECISIVE as i32
        {
            ballot.quality_factors = vec![1.0; draft.len()];
            let phred = model
                .quality_odds
                .is_none()
                .then(|| phred_odds(pileup.reads.iter().copied()))
                .flatten();
            let odds = model.quality_odds.as_ref().or(phred.as_ref())?;
            pileup.aligned().for_each(|(read, script)| {
                ballot.add_qualities(read, script, |quality| odds[quality][0])
            });
        }
        Some(ballot)
    }

    fn add_qualities(&mut self, read: &Read, script: &[Edit], factor: impl Fn(usize) -> f32) {
        let mut factors = read.qualities.iter().map(|&quality| factor(usize::from(quality)));
        let mut position = 0;
        for edit in script.iter().map(Some).chain([None]) {
            let end = edit.map_or(self.quality_factors.len(), |edit| edit.position as usize);
            for (product, factor) in
                self.quality_factors[position..end].iter_mut().zip(&mut factors)
            {
                *product *= factor;
            }
            let Some(&edit) = edit else { break };
            position = end + usize::from(edit.change.event() != Event::Insert);
            if edit.change != Change::Delete {
                self.shown_factors.extend(factors.next().map(|factor| (edit, factor)));
            }
        }
    }

    fn quality_factor(&self, position: usize) -> f64 {
        self.quality_factors.get(position).map_or(1.0, |&factor| f64::from(factor))
    }

    /// Whether every read either shows `edit` alone or follows the draft around it.
    fn is_undisputed(&self, edit: Edit) -> bool {
        let near = |(other, _): &&(Edit, u64)| {
            other.position.abs_diff(edit.position) as usize <= 4 * NEARBY
        };
        self.pileup.votes.iter().filter(near).count() == 1
    }

    /// The odds of the draft with `edit`, which so many reads show.
    fn odds(&self, edit: Edit, votes: u32) -> f64 {
        let (draft, table) = (&self.pileup.draft, &self.setting.channel.model().table);
        let against = self.followers[edit.position as usize];
        if against >= DECISIVE + 3 * votes {
            return 0.0;
        }
        let error = |strand: &[u8], edit: Edit| {
            f64::from(
                table.edit_odds(strand, edit) * self.rate_factors[edit.change.event() as usize],
            )
            .ln()
        };
        let (rival, undoing) = edit.reversed(draft);
        let mut log_odds =
            f64::from(against) * error(&rival, undoing) - f64::from(votes) * error(draft, edit);
        if edit.change.event() == Event::Substitute {
            let shown = self.shown_factors.iter().filter(|(other, _)| *other == edit);
            let shown: f64 = shown.map(|&(_, factor)| f64::from(factor)).product();
            log_odds += (self.quality_factor(edit.position as usize) / shown).ln();
        }
        (self.exponent * log_odds + self.setting.source.log_ratio(draft, edit)).exp()
    }

    /// Weighs the edits that no read shows, at the channel's average rates.
    fn weigh_unseen(&self, consensus: &mut Consensus) {
        let (draft, symbols, source) = (&self.pileup.draft, consensus.symbols, self.setting.source);
        let rates = self.setting.channel.rates();
        let odds = |rate: f64, event: Event, ways: usize| {
            rate * f64::from(self.rate_factors[event as usize])
                / (ways as f64 * (1.0 - rates.total()))
        };
        let errors = [
            odds(rates.substitution, Event::Substitute, symbols - 1),
            odds(rates.deletion, Event::Delete, 1),
            odds(rates.insertion, Event::Insert, symbols),
        ];
        // By the number of reads that would all have made each kind of error.
        let by_followers: [[f64; 3]; DECISIVE as usize] =
            std::array::from_fn(|count| errors.map(|odds| odds.powf(self.exponent * count as f64)));
        let (mut run, mut raised) = (0, Powers::new(self.exponent));
        for (position, (&symbol, row)) in
            draft.iter().zip(consensus.odds.chunks_mut(symbols)).enumerate()
        {
            run = if position > 0 && draft[position - 1] == symbol { run + 1 } else { 1 };
            let followers = self.followers[position];
            if let Some([substituted, deleted, inserted]) = by_followers.get(followers as usize) {
                let prior =
                    |change| source.ratio(draft, Edit { position: position as u32, change });
                let substituted = substituted * raised.of(self.quality_factor(position));
                for (other, odds) in (0..).zip(row.iter_mut()) {
                    *odds = substituted * prior(Change::Substitute(other));
                    // A symbol that lengthens a run is counted at the run's end, in all its places.
                    let lengthened = position > 0 && draft[position - 1] == other;
                    let places = if lengthened {
                        Edit { position: position as u32, change: Change::Insert(other) }
                            .places(draft)
                            .len()
                    } else {
                        1
                    };
                    if other != symbol {
                        consensus.longer += deleted
                            * raised.of((places as f64).powi(followers as i32))
                            * prior(Change::Insert(other));
                    }
                }
                if draft.get(position + 1) != Some(&symbol) {
                    consensus.shorter += inserted
                        * raised.of(f64::from(run).powi(followers as i32))
                        * prior(Change::Delete);
                }
            }
            row[usize::from(symbol)] = 1.0;
        }
    }
}

/// Numbers raised to one power. Few different ones come up, so the last few are remembered.
struct Powers {
    exponent: f64,
    known: [(f64, f64); 8],
    next: usize,
}

impl Powers {
    fn new(exponent: f64) -> Self {
        Self { exponent, known: [(1.0, 1.0); 8], next: 0 }
    }

    #[inline]
    fn of(&mut self, base: f64) -> f64 {
        if base == 1.0 || self.exponent == 1.0 {
            return base;
        }
        if let Some(&(_, power)) = self.known.iter().find(|(other, _)| *other == base) {
            return power;
        }
        self.next = (self.next + 1) % self.known.len();
        self.known[self.next] = (base, base.powf(self.exponent));
        self.known[self.next].1
    }
}

/// The positions at which a read with `edit` says nothing sure of the draft.
fn around(edit: Edit, draft: &[u8]) -> std::ops::Range<usize> {
    let places = edit.places(draft);
    let reach = if is_uncalled(&edit) { 0 } else { NEARBY };
    places.start.saturating_sub(reach)..(places.end + reach).min(draft.len() + 1)
}

//! Weighing the edits of a draft one by one.
//!
//! A read that shows an edit is for it, a read that follows the draft there is against it, and a
//! read with another error nearby abstains.

use super::consensus::Consensus;
use super::pileup::{Pileup, is_uncalled};
use super::solve::{Setting, phred_odds};
use crate::channel::{Event, RateFactors, Tally, likelihood_exponent};
use crate::edits::{Change, Edit};
use crate::trace::Read;

/// A read abstains this far on either side of its own errors.
const NEARBY: usize = 1;
/// So many reads against an edit that none shows leave it no chance.
const DECISIVE: u32 = 7;

/// Odds that even a whole strand's edits do not add up to anything.
const HOPELESS: f64 = 1e-8;

/// What a draft's reads say, before any edit is weighed.
pub(super) struct Ballot<'a> {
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

impl<'a> Ballot<'a> {
    /// `None` if errors are so close together that they cannot be weighed one by one.
    pub fn new(pileup: &'a Pileup<'a>, setting: Setting<'a>) -> Option<Self> {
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
    pub fn is_undisputed(&self, edit: Edit) -> bool {
        let near = |(other, _): &&(Edit, u64)| {
            other.position.abs_diff(edit.position) as usize <= 4 * NEARBY
        };
        self.pileup.votes.iter().filter(near).count() == 1
    }

    /// The odds of the draft with `edit`, which so many reads show.
    pub fn odds(&self, edit: Edit, votes: u32) -> f64 {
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
    pub fn weigh_unseen(&self, consensus: &mut Consensus) {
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
        let (is_lone, is_steered) = (self.pileup.reads.len() == 1, source.is_strong());
        if is_lone {
            consensus.gaps = vec![0.0; (draft.len() + 1) * (symbols + 1)];
        }
        let (mut run, mut raised) = (0, Powers::new(self.exponent));
        for (position, &followers) in self.followers.iter().enumerate() {
            let (symbol, previous) =
                (draft.get(position).copied(), draft[..position].last().copied());
            let run_before = run;
            run = if symbol == previous { run + 1 } else { 1 };
            if let Some(symbol) = symbol {
                consensus.odds[position * symbols + usize::from(symbol)] = 1.0;
            }
            let Some(&[substituted, deleted, inserted]) = by_followers.get(followers as usize)
            else {
                continue;
            };
            if !is_steered
                && (substituted * self.quality_factor(position)).max(deleted).max(inserted)
                    < HOPELESS
            {
                continue;
            }
            let prior = |change| {
                if is_steered {
                    source.log_ratio(draft, Edit { position: position as u32, change }).exp()
                } else {
                    1.0
                }
            };
            let substituted = substituted * raised.of(self.quality_factor(position));
            // A gap in a run is counted at the run's end, in all its places.
            let mut in_places =
                |places: u32| raised.of((0..followers).map(|_| f64::from(places)).product());
            for other in (0..symbols as u8).filter(|&other| Some(other) != symbol) {
                let places = if Some(other) == previous { in_places(run_before + 1) } else { 1.0 };
                let odds = deleted * places * prior(Change::Insert(other));
                consensus.longer += odds;
                if is_lone {
                    consensus.gaps[position * (symbols + 1) + usize::from(other)] = odds;
                }
                if symbol.is_some() {
                    consensus.odds[position * symbols + usize::from(other)] =
                        substituted * prior(Change::Substitute(other));
                }
            }
            if symbol.is_some() && draft.get(position + 1).copied() != symbol {
                let odds = inserted * in_places(run) * prior(Change::Delete);
                consensus.shorter += odds;
                if is_lone {
                    consensus.gaps[position * (symbols + 1) + symbols] = odds;
                }
            }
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

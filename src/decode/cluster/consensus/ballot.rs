//! Weighing the edits of a draft one by one.
//!
//! A read that shows an edit is for it, a read that follows the draft there is against it, and a
//! read with another error nearby abstains. Where that is too close to call, a window opens.

use std::ops::Range;

use crate::channel::{Event, QualityOdds, RateFactors};
use crate::decode::cluster::solve::Setting;
use crate::edits::{Change, Edit};
use crate::pileup::Pileup;

/// A read abstains this far on either side of its own errors.
const NEARBY: usize = 1;
/// So many reads against an edit that none shows leave it no chance.
const DECISIVE: u32 = 7;
/// Where some reads abstain, an edit is in doubt unless so many more are against it than for it.
const CLEAR_LEAD: u32 = 2;
/// An edit that no read shows is in doubt from these odds.
const DOUBTFUL: f32 = 0.3;
/// Odds that even a whole strand's edits do not add up to anything.
const HOPELESS: f32 = 1e-8;

/// The odds of each single edit of a draft.
pub(super) struct Ballot {
    symbols: usize,
    /// By position: substituting each symbol, inserting each, and then deleting.
    odds: Vec<f32>,
    /// The stretches of positions whose edits cannot be weighed alone, in order.
    pub doubts: Vec<Doubt>,
}

/// A stretch of positions in doubt.
pub(super) struct Doubt {
    pub span: Range<usize>,
    /// The edits there that no read shows, and only the source asks for.
    pub unseen: Vec<Edit>,
}

/// What a draft's reads say, before any edit is weighed.
pub(super) struct Poll<'a> {
    pub pileup: &'a Pileup<'a>,
    pub setting: Setting<'a>,
    pub rate_factors: RateFactors,
    pub quality_odds: Option<&'a QualityOdds>,
    pub exponent: f32,
    /// A rival within so many nats of the best is in doubt.
    pub margin: f32,
}

impl Ballot {
    fn stride(&self) -> usize {
        2 * self.symbols + 1
    }

    fn cell(&mut self, edit: Edit) -> &mut f32 {
        let column = match edit.change {
            Change::Substitute(symbol) => usize::from(symbol),
            Change::Insert(symbol) => self.symbols + usize::from(symbol),
            Change::Delete => 2 * self.symbols,
        };
        let stride = self.stride();
        &mut self.odds[edit.position as usize * stride + column]
    }

    /// The odds of the edits that are such an `event` at `position`, by symbol.
    #[inline]
    pub fn of(&self, position: usize, event: Event) -> &[f32] {
        let row = &self.odds[position * self.stride()..][..self.stride()];
        match event {
            Event::Substitute => &row[..self.symbols],
            Event::Insert => &row[self.symbols..2 * self.symbols],
            _ => &row[2 * self.symbols..],
        }
    }

    /// Those at all `positions` that have a chance.
    pub fn edits(
        &self,
        positions: Range<usize>,
        event: Event,
    ) -> impl Iterator<Item = (Edit, f32)> {
        positions.flat_map(move |position| {
            let edit = move |symbol: u8| Edit {
                position: position as u32,
                change: Change::of(event, symbol),
            };
            let odds = self
                .of(position, event)
                .iter()
                .zip(0..)
                .filter(|(odds, _)| **odds > f32::MIN_POSITIVE);
            odds.map(move |(&odds, symbol)| (edit(symbol), odds))
        })
    }
}

impl Poll<'_> {
    pub fn ballot(&self) -> Ballot {
        let (draft, symbols) = (&self.pileup.draft, self.setting.channel.alphabet().size());
        let odds = vec![0.0; (draft.len() + 1) * (2 * symbols + 1)];
        let mut ballot = Ballot { symbols, odds, doubts: Vec::new() };
        let (followers, voters) = (self.followers(), self.pileup.voters() as u32);
        let qualities = self.quality_factors(voters);

        let mut is_doubtful = vec![false; draft.len() + 1];
        let (mut doubted, least_doubted) = (Vec::new(), (-self.margin).exp());
        for &(edit, votes) in &self.pileup.votes {
            let (votes, against) = (votes as u32, followers[edit.position as usize]);
            if against as f32 >= DECISIVE as f32 + 3.0 * votes as f32 + (self.margin - 5.0).max(0.0)
            {
                continue;
            }
            // Reads that depart in different ways may agree on a strand that the votes do not show.
            let is_thin = against + votes < voters
                && against < votes + CLEAR_LEAD + u32::from(self.margin > 7.0);
            let odds = if is_thin {
                f32::INFINITY
            } else {
                self.log_odds(draft, edit, votes, against).exp()
            };
            if odds < least_doubted {
                *ballot.cell(edit) = odds;
            } else {
                // Its window weighs it, so nothing else is to.
                *ballot.cell(edit) = f32::MIN_POSITIVE;
                doubted.push(edit);
                is_doubtful[around(edit, draft)].fill(true);
            }
        }
        // Such an edit may be only a part of what its reads show.
        for (_, script) in self.pileup.aligned().filter(|_| !doubted.is_empty()) {
            for burst in script
                .chunk_by(|&a, &b| around(b, draft).start < around(a, draft).end)
                .filter(|burst| burst.len() > 1)
            {
                let shows = |edit: &Edit| doubted.binary_search(edit).is_ok();
                if burst.iter().filter(|edit| shows(edit)).count() * 2 >= burst.len() {
                    is_doubtful
                        [around(burst[0], draft).start..around(burst[burst.len() - 1], draft).end]
                        .fill(true);
                }
            }
        }

        let mut unseen =
            self.weigh_unseen(&followers, &qualities, &is_doubtful, voters, &mut ballot);
        unseen.iter().for_each(|&edit| is_doubtful[around(edit, draft)].fill(true));
        let mut start = 0;
        for run in is_doubtful.chunk_by(PartialEq::eq) {
            let span = start..start + run.len();
            start = span.end;
            if run[0] {
                let within = unseen.partition_point(|edit| (edit.position as usize) < span.end);
                ballot.doubts.push(Doubt { span, unseen: unseen.drain(..within).collect() });
            }
        }
        ballot
    }

    /// By position: how many reads follow the draft around it.
    fn followers(&self) -> Vec<u32> {
        let draft = &self.pileup.draft;
        // First, how many more reads follow at each position than at the one before.
        let mut followers = vec![0_u32; draft.len() + 2];
        for (_, script) in self.pileup.aligned() {
            let mut covered = 0;
            followers[0] = followers[0].wrapping_add(1);
            for &edit in script {
                let around = around(edit, draft);
                let start = around.start.max(covered).min(around.end);
                followers[start] = followers[start].wrapping_sub(1);
                followers[around.end] = followers[around.end].wrapping_add(1);
                covered = around.end;
            }
        }
        followers.pop();
        let mut running = 0_u32;
        for count in &mut followers {
            running = running.wrapping_add(*count);
            *count = running;
        }
        followers
    }

    /// By position: the product of the factors that the qualities of its followers put on a
    /// substitution, under the exponent. Empty if there are none, or too many reads for them to matter.
    fn quality_factors(&self, voters: u32) -> Vec<f32> {
        let Some(odds) = self.quality_odds.filter(|_| voters < DECISIVE) else { return Vec::new() };
        let raised = odds.map(|[substitution, _]| {
            if self.exponent == 1.0 { substitution } else { substitution.powf(self.exponent) }
        });
        let mut products = vec![1.0; self.pileup.draft.len()];
        for (read, script) in self.pileup.aligned() {
            let mut factors = read.qualities.iter().map(|&quality| raised[usize::from(quality)]);
            let mut position = 0;
            for edit in script.iter().map(Some).chain([None]) {
                let end = edit.map_or(products.len(), |edit| edit.position as usize);
                products[position..end]
                    .iter_mut()
                    .zip(&mut factors)
                    .for_each(|(product, factor)| *product *= factor);
                let Some(edit) = edit else { break };
                position = end + usize::from(edit.change.event() != Event::Insert);
                if edit.change != Change::Delete {
                    factors.next();
                }
            }
        }
        products
    }

    /// The log odds of `strand` with `edit`, by the reads that are for it and `against` it.
    pub fn log_odds(&self, strand: &[u8], edit: Edit, votes: u32, against: u32) -> f32 {
        let table = &self.setting.channel.model().relative;
        let error = |strand: &[u8], edit: Edit| {
            (table.edit_odds(strand, edit) * self.rate_factors[edit.change.event() as usize]).ln()
        };
        // Only the symbols nearby have a say, and a long draft is dear to copy.
        let places = edit.places(strand);
        let start = places.start.saturating_sub(CONTEXT);
        let piece = &strand[start..(places.end + 2 * CONTEXT).min(strand.len())];
        let (rival, undoing) =
            Edit { position: edit.position - start as u32, ..edit }.reversed(piece);
        let shown = if votes == 0 { 0.0 } else { votes as f32 * error(strand, edit) };
        let log_odds = against as f32 * error(&rival, undoing) - shown;
        self.exponent * log_odds + self.setting.source.log_ratio(strand, edit) as f32
    }

    /// Weighs the edits that no read shows, and returns those that are in doubt even so.
    fn weigh_unseen(
        &self,
        followers: &[u32],
        qualities: &[f32],
        is_doubtful: &[bool],
        voters: u32,
        ballot: &mut Ballot,
    ) -> Vec<Edit> {
        let (draft, symbols, source) = (&self.pileup.draft, ballot.symbols, self.setting.source);
        let rates = self.setting.channel.rates();
        let odds = |rate: f64, event: Event, ways: usize| {
            (rate / (ways as f64 * (1.0 - rates.total()))) as f32
                * self.rate_factors[event as usize]
        };
        let errors = [
            odds(rates.substitution, Event::Substitute, symbols - 1),
            odds(rates.deletion, Event::Delete, 1),
            odds(rates.insertion, Event::Insert, symbols),
        ]
        .map(|odds| odds.powf(self.exponent));
        // By the number of reads that would all have made each kind of error, at the average rates.
        let by_followers: [[f32; 3]; DECISIVE as usize] =
            std::array::from_fn(|count| errors.map(|odds| odds.powi(count as i32)));
        let doubled: [f32; DECISIVE as usize] =
            std::array::from_fn(|count| (self.exponent * count as f32).exp2());
        let (is_steered, stride, mut doubted) = (source.is_strong(), ballot.stride(), Vec::new());
        let is_listing = self.setting.budget.listed > 0;
        let mut run = 0;
        for (position, &against) in followers.iter().enumerate() {
            let (symbol, previous) =
                (draft.get(position).copied(), draft[..position].last().copied());
            let run_before = run;
            run = if symbol == previous { run + 1 } else { 1 };
            // In a window, it takes all the reads to hide an edit.
            let against = if is_doubtful[position] { voters } else { against };
            let Some(&[substituted, deleted, inserted]) = by_followers.get(against as usize) else {
                continue;
            };
            let substituted = substituted * qualities.get(position).unwrap_or(&1.0);
            if !is_steered && substituted.max(deleted).max(inserted) < HOPELESS {
                continue;
            }
            let row = &mut ballot.odds[position * stride..][..stride];
            let edit = |change| Edit { position: position as u32, change };
            let mut weigh = |column: usize, change: Change, average: f32, is_exact: bool| {
                if row[column] == 0.0 {
                    row[column] = if is_exact {
                        self.log_odds(draft, edit(change), 0, against).exp()
                    } else if is_steered {
                        average * source.log_ratio(draft, edit(change)).exp() as f32
                    } else {
                        average
                    };
                    if row[column] >= DOUBTFUL {
                        row[column] = 0.0;
                        doubted.push(edit(change));
                    }
                }
            };
            // A gap in a run is counted at the run's end, in all its places.
            let is_telling = |average: f32| average > 1e-3 * (-self.margin).exp();
            for other in (0..symbols as u8).filter(|&other| Some(other) != symbol) {
                let in_run = Some(other) == previous && run_before > 1;
                let lengthened = if Some(other) == previous {
                    doubled[against as usize] * deleted
                } else {
                    deleted
                };
                weigh(
                    symbols + usize::from(other),
                    Change::Insert(other),
                    lengthened,
                    is_listing || (in_run && is_telling(deleted)),
                );
                if symbol.is_some() {
                    weigh(
                        other.into(),
                        Change::Substitute(other),
                        substituted,
                        is_listing && qualities.is_empty(),
                    );
                }
            }
            if symbol.is_some() && draft.get(position + 1).copied() != symbol {
                weigh(
                    2 * symbols,
                    Change::Delete,
                    inserted,
                    is_listing || (run > 1 && is_telling(inserted)),
                );
            }
        }
        doubted
    }
}

/// The symbols on either side of an edit that its odds may depend on.
const CONTEXT: usize = 8;

/// The positions at which a read with `edit` says nothing sure of the draft.
#[inline]
pub(super) fn around(edit: Edit, draft: &[u8]) -> Range<usize> {
    let places = edit.places(draft);
    let reach = if edit.is_uncalled() { 0 } else { NEARBY };
    places.start.saturating_sub(reach)..(places.end + reach).min(draft.len() + 1)
}

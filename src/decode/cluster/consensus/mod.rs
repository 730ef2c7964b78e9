//! The answer from a draft, with work only where its reads leave doubt.
//!
//! Most of a draft is clear, and a `ballot` weighs each edit there in closed form. Each stretch in
//! doubt is a `window` with a search of its own. All go into one confusion network, in which the
//! length picks, and from which the `answer` comes.
//! `reading` weighs and aligns whole reads, as sparsely.

mod answer;
mod ballot;
mod reading;
mod window;

use std::ops::Range;

use fastrand::Rng;

use super::solve::{Setting, phred_odds};
use crate::channel::{Event, QualityOdds, RateFactors, Tally, likelihood_exponent};
use crate::decode::kernel::Local;
use crate::decode::search::{Network, Support, Weighted};
use crate::edits::{Change, Edit};
use crate::error::Result;
use crate::interrupt;
use crate::pileup::Pileup;
use ballot::{Ballot, Poll};
pub(super) use reading::{align, log_likelihood};
use window::{Window, WindowSearch};

/// A clear stretch is parted into slots of at most so many symbols, and such odds of a gap, since a
/// slot takes only one.
const LONGEST_SLOT: usize = 16;
const LIKELIEST_SLOT: f32 = 0.05;

/// The nats by which the margin grows for a draft of the wrong length. If the length turns out to
/// cost that much more again, the windows are searched anew.
const DETOUR: f32 = 1.5;

/// What a cluster's own reads say of how they err.
pub(super) struct Noise {
    rate_factors: RateFactors,
    phred_odds: Option<Box<QualityOdds>>,
}

impl Noise {
    /// With the draft's own errors, which the reads do not show, taken to be about one read's worth.
    pub fn of(pileup: &Pileup, setting: Setting) -> Self {
        let (model, mut observed) = (setting.channel.model(), [0.0; 4]);
        for edit in pileup.aligned().flat_map(|(_, script)| script) {
            observed[edit.change.event() as usize] += f32::from(!edit.is_uncalled());
        }
        let steps = pileup.aligned().count().saturating_sub(1) * pileup.draft.len();
        let steps =
            if pileup.reads.len() > 2 { steps + 4 * pileup.draft.len() / 5 } else { 2 * steps };
        let phred = || phred_odds(pileup.reads.iter().copied()).map(Box::new);
        Self {
            rate_factors: model.variation.rate_factors(&[Tally::of_counts(
                model.rates,
                steps as f32,
                observed,
            )]),
            phred_odds: if model.quality_odds.is_none() { phred() } else { None },
        }
    }

    fn quality_odds<'a>(&'a self, setting: Setting<'a>) -> Option<&'a QualityOdds> {
        setting.channel.model().quality_odds.as_ref().or(self.phred_odds.as_deref())
    }

    pub fn local<'a>(&'a self, setting: Setting<'a>) -> Local<'a> {
        Local::new(self.rate_factors, self.quality_odds(setting))
    }
}

/// The strands that are a few edits from a draft, with their weights.
pub(super) struct Consensus<'a> {
    pileup: &'a Pileup<'a>,
    setting: Setting<'a>,
    exponent: f64,
    rate_factors: RateFactors,
    ballot: Ballot,
    network: Network,
    /// Whether a read was left out somewhere.
    pub is_rough: bool,
}

impl<'a> Consensus<'a> {
    /// `None` if the reads are too unlike the draft. A slot's edits of one kind are all stood for
    /// by the likeliest, or with an `rng`, by one that is drawn.
    pub fn of(
        pileup: &'a Pileup<'a>,
        setting: Setting<'a>,
        mut rng: Option<&mut Rng>,
    ) -> Result<Option<Self>> {
        // The right length may be a detour from the best strand, whose rivals cost as much.
        let (least, length) = (setting.budget.window_margin, setting.target.known_length());
        let detour =
            if length.is_some_and(|length| length != pileup.draft.len()) { DETOUR } else { 0.0 };
        let Some(consensus) = Self::within(least + detour, pileup, setting, rng.as_deref_mut())?
        else {
            return Ok(None);
        };
        let cost = consensus.strands().cost();
        if cost < detour + DETOUR || consensus.pileup.reads.len() == 1 {
            return Ok(Some(consensus));
        }
        Self::within(least + cost.min(12.0), pileup, setting, rng)
    }

    fn within(
        margin: f32,
        pileup: &'a Pileup<'a>,
        setting: Setting<'a>,
        rng: Option<&mut Rng>,
    ) -> Result<Option<Self>> {
        let (model, voters) = (setting.channel.model(), pileup.aligned().count());
        if 2 * voters <= pileup.reads.len() || pileup.draft.is_empty() || pileup.is_dense() {
            return Ok(None);
        }
        let (noise, exponent) =
            (Noise::of(pileup, setting), likelihood_exponent(model.variation.dependence, voters));
        let has_qualities = pileup.reads.iter().any(|read| !read.qualities.is_empty());
        let poll = Poll {
            pileup,
            setting,
            rate_factors: noise.rate_factors,
            quality_odds: noise.quality_odds(setting).filter(|_| has_qualities),
            exponent: exponent as f32,
            margin,
        };
        let (ballot, mut local) = (poll.ballot(), noise.local(setting));
        let mut windows = Vec::with_capacity(ballot.doubts.len());
        if !ballot.doubts.is_empty() {
            let mut search = WindowSearch::new(&poll, &mut local);
            for doubt in &ballot.doubts {
                interrupt::check()?;
                windows.push(search.search(doubt));
            }
        }
        let is_sound = |window: &Window| {
            window.candidates.iter().all(|candidate| candidate.evidence.is_finite())
        };
        if !windows.iter().all(is_sound) {
            return Ok(None);
        }
        let is_rough = voters < pileup.reads.len() || windows.iter().any(|window| window.is_rough);
        let network = Network::new(pileup.draft.len(), model.alphabet.size());
        let mut consensus = Self {
            pileup,
            setting,
            exponent,
            rate_factors: noise.rate_factors,
            ballot,
            network,
            is_rough,
        };
        consensus.fill_network(&windows, rng);
        Ok(Some(consensus))
    }

    fn fill_network(&mut self, windows: &[Window], mut rng: Option<&mut Rng>) {
        let (mut start, mut unweighed) = (0, [0.0; 2]);
        for window in windows {
            self.add_clear(start..window.span.start, unweighed, &mut rng);
            unweighed = [Event::Insert, Event::Delete].map(|event| {
                window.span.clone().flat_map(|position| self.ballot.of(position, event)).sum()
            });
            self.network.add_slot();
            for candidate in &window.candidates {
                let support = Support {
                    evidence: candidate.evidence,
                    prior: candidate.prior,
                    multiplicity: 1.0,
                };
                self.network.add_choice(&[window.symbols(candidate)], support);
            }
            start = window.span.end;
        }
        self.add_clear(start..self.pileup.draft.len() + 1, unweighed, &mut rng);
    }

    /// Adds the slots for the clear `positions`, the last of which may be past the draft's end.
    fn add_clear(
        &mut self,
        mut positions: Range<usize>,
        mut unweighed: [f32; 2],
        rng: &mut Option<&mut Rng>,
    ) {
        let (draft, is_listing) = (&self.pileup.draft, self.setting.budget.listed > 0);
        // A lone read of the wrong length has a gap somewhere, and the posteriors are to show where.
        let is_misfit = self.pileup.reads.len() == 1
            && self.setting.target.known_length().is_some_and(|length| length != draft.len());
        let longest = if is_misfit {
            1
        } else if is_listing {
            LONGEST_SLOT / 4
        } else {
            LONGEST_SLOT
        };
        while !positions.is_empty() {
            let (start, mut totals) = (positions.start, [0.0; 2]);
            while positions.start < positions.end.min(start + longest)
                && totals[0] + totals[1] < LIKELIEST_SLOT
            {
                totals[0] += self.ballot.of(positions.start, Event::Insert).iter().sum::<f32>();
                totals[1] += self.ballot.of(positions.start, Event::Delete)[0];
                positions.start += 1;
            }
            let (slot, piece) =
                (start..positions.start, &draft[start..positions.start.min(draft.len())]);
            self.network.add_slot();
            self.network
                .add_choice(&[piece], Support { evidence: 0.0, prior: 0.0, multiplicity: 1.0 });
            let mut add = |(edit, odds): (Edit, f32), total: f32| {
                let (before, rest) = piece.split_at(edit.position as usize - start);
                let parts: [&[u8]; 3] = match &edit.change {
                    Change::Insert(symbol) => [before, std::slice::from_ref(symbol), rest],
                    Change::Substitute(symbol) => {
                        [before, std::slice::from_ref(symbol), &rest[1..]]
                    }
                    Change::Delete => [before, &[], &rest[1..]],
                };
                let evidence = odds.ln() / self.exponent as f32;
                self.network.add_choice(
                    &parts,
                    Support { evidence, prior: 0.0, multiplicity: total / odds },
                );
            };
            if is_listing {
                let edits = [Event::Substitute, Event::Insert, Event::Delete]
                    .map(|event| self.ballot.edits(slot.clone(), event));
                edits.into_iter().flatten().for_each(|(edit, odds)| add((edit, odds), odds));
                continue;
            }
            for ((event, total), extra) in [Event::Insert, Event::Delete]
                .into_iter()
                .zip(totals)
                .zip(std::mem::take(&mut unweighed))
                .filter(|((_, total), _)| *total > 1e-12)
            {
                let edits = self.ballot.edits(slot.clone(), event);
                let picked = match rng {
                    Some(rng) => {
                        let mut rest = rng.f32() * total;
                        edits.fold(None, |picked, edit| {
                            let is_reached = rest >= 0.0;
                            rest -= edit.1;
                            if is_reached { Some(edit) } else { picked }
                        })
                    }
                    None => edits.max_by(|a, b| a.1.total_cmp(&b.1)),
                };
                picked.into_iter().for_each(|edit| add(edit, total + extra));
            }
        }
    }

    /// The strands of `length`, or of any, with the likelihood raised to `exponent`.
    pub fn weighted(&self, exponent: f64, length: Option<usize>) -> Weighted<'_> {
        self.network.weighted(exponent, length, self.setting.source)
    }

    /// The strands that are looked for.
    pub fn strands(&self) -> Weighted<'_> {
        self.weighted(self.exponent, self.setting.target.known_length())
    }
}

//! Where a draft is in doubt.
//!
//! Each single edit is weighed by itself. A read that shows it is for it, a read that follows the
//! draft there is against it, and a read with another error nearby might be either. Where that is
//! close, a window opens. Elsewhere these odds stand.

use std::ops::Range;

use super::Scope;
use crate::decode::kernel::EditTable;
use crate::decode::parameters::DECODE;
use crate::decode::search::reads::around;
use crate::model::channel::Event;
use crate::seq::edits::{Change, Edit, append_edited};

/// The symbols on either side of an edit that its odds may depend on: a context and a table's edge.
const CONTEXT: usize = 7;

pub(super) struct Sites {
    /// The odds of the edits outside the windows, under the exponent and the source.
    pub odds: EditTable,
    /// The positions of each window, in order. The last may be the one past the draft's end.
    pub windows: Vec<Range<usize>>,
}

struct Survey<'a> {
    scope: &'a Scope<'a>,
    draft: &'a [u8],
    /// By position: how many reads follow the draft around it.
    followers: Vec<u32>,
    odds: EditTable,
    is_doubtful: Vec<bool>,
    edited: Vec<u8>,
}

impl Sites {
    pub fn of(scope: &Scope) -> Self {
        let (draft, mut odds) = (scope.reads.draft, EditTable::default());
        odds.reset(draft.len() + 1, scope.problem.source.symbols());
        let (followers, is_doubtful) = (followers(scope), vec![false; draft.len() + 1]);
        let mut survey = Survey { scope, draft, followers, odds, is_doubtful, edited: Vec::new() };
        survey.weigh_shown();
        survey.weigh_unseen();
        scope.problem.faults.into_iter().for_each(|odds| survey.allow_faults(odds));
        let (mut windows, mut end) = (Vec::new(), 0);
        for stretch in survey.is_doubtful.chunk_by(PartialEq::eq) {
            end += stretch.len();
            windows.extend(stretch[0].then_some(end - stretch.len()..end));
        }
        windows.iter().cloned().flatten().for_each(|position| survey.odds.clear(position));
        Self { odds: survey.odds, windows }
    }
}

fn followers(scope: &Scope) -> Vec<u32> {
    let draft = scope.reads.draft;
    let mut followers = vec![scope.reads.reads.len() as u32; draft.len() + 1];
    for read in &scope.reads.reads {
        let mut covered = 0;
        for &edit in read.script {
            let Range { start, end } = around(edit, draft, DECODE.unsettled);
            followers[start.max(covered).min(end)..end].iter_mut().for_each(|count| *count -= 1);
            covered = covered.max(end);
        }
    }
    followers
}

impl Survey<'_> {
    fn doubt(&mut self, edit: Edit) {
        self.is_doubtful[around(edit, self.draft, DECODE.unsettled)].fill(true);
    }

    /// The log odds of `edit`, given the source and the number of reads `against` it, and what a read that
    /// shows it adds.
    fn log_odds(&mut self, edit: Edit, against: u32) -> [f32; 2] {
        let Scope { problem, noise, exponent, .. } = self.scope;
        let error = |strand: &[u8], edit: Edit| {
            let odds = problem.channel.model().table.edit_odds(strand, edit);
            exponent
                * (odds * noise.rate_factors[edit.change.event() as usize])
                    .max(f32::MIN_POSITIVE)
                    .ln()
        };
        // Only the symbols nearby have a say, and a long draft is dear to copy.
        let places = edit.places(self.draft);
        let start = places.start.saturating_sub(CONTEXT);
        let piece = &self.draft[start..(places.end + CONTEXT).min(self.draft.len())];
        let local = Edit { position: edit.position - start as u32, ..edit };
        self.edited.clear();
        append_edited(piece, [local], &mut self.edited);
        let undone = error(&self.edited, local.undoing(piece, &self.edited));
        [
            against as f32 * undone + problem.source.log_ratio(self.draft, edit) as f32,
            -error(piece, local),
        ]
    }

    fn weigh_shown(&mut self) {
        let Scope { pileup, margin, .. } = self.scope;
        for &(edit, votes) in &pileup.votes {
            let (votes, against) = (votes as u32, self.followers[edit.position as usize]);
            if against >= DECODE.decisive_reads + DECODE.decisive_reads_a_vote * votes {
                continue;
            }
            let [odds, vote] = self.log_odds(edit, against);
            let odds = odds + votes as f32 * vote;
            self.odds.set(edit, odds.exp().max(f32::MIN_POSITIVE));
            if odds + self.scope.length_bonus(edit.change.growth()) > -margin {
                self.doubt(edit);
            }
        }
        // A read with a substitution in a homopolymer may align as an indel elsewhere in it, and so count against its own length.
        pileup.contested_indels().into_iter().for_each(|indel| self.doubt(indel));
    }

    /// By position: the product of the factors that the reads' qualities put on a substitution,
    /// under the exponent. It is empty if there are none.
    fn quality_factors(&self) -> Vec<f32> {
        let Scope { noise, reads, exponent, .. } = self.scope;
        let has_qualities = reads.reads.iter().any(|scripted| !scripted.read.qualities.is_empty());
        let is_telling = has_qualities && reads.reads.len() < DECODE.decisive_reads as usize;
        let Some(odds) = noise.quality_odds().filter(|_| is_telling) else { return Vec::new() };
        let raised =
            odds.map(|[factor, _]| if *exponent == 1.0 { factor } else { factor.powf(*exponent) });
        let mut products = vec![1.0; self.draft.len()];
        for scripted in &reads.reads {
            let mut factors =
                scripted.read.qualities.iter().map(|&quality| raised[usize::from(quality)]);
            let mut position = 0;
            for edit in scripted.script.iter().map(Some).chain([None]) {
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

    /// Gives each substitution and each indel the odds that all the reads have undone it.
    fn allow_faults(&mut self, [substitution, indel]: [f32; 2]) {
        let (draft, symbols) = (self.draft, self.scope.problem.source.symbols() as u8);
        for position in 0..=draft.len() {
            let drafted = draft.get(position).copied();
            let mut allow = |change: Change, odds: f32| {
                let edit = Edit { position: position as u32, change };
                self.odds.set(edit, self.odds.get(edit) + odds);
            };
            for other in (0..symbols).filter(|&other| Some(other) != drafted) {
                allow(Change::Insert(other), indel);
                drafted.into_iter().for_each(|_| allow(Change::Substitute(other), substitution));
            }
            if drafted.is_some() && draft.get(position + 1).copied() != drafted {
                allow(Change::Delete, indel);
            }
        }
    }

    /// Weighs the edits that no read shows: every read would have made the opposite error.
    fn weigh_unseen(&mut self) {
        let Scope { problem, noise, exponent, reads, .. } = self.scope;
        let (draft, source, isolated) =
            (self.draft, problem.source, problem.channel.model().bursts.isolated);
        let symbols = source.symbols();
        let opposite = |event: Event, ways: f32| {
            (isolated[event as usize] * noise.rate_factors[event as usize] * ways).powf(*exponent)
        };
        // To insert, substitute, delete, and double a symbol, of which a read could have lost either copy.
        let opposites = [
            opposite(Event::Delete, 1.0),
            opposite(Event::Substitute, 1.0 / (symbols - 1) as f32),
            opposite(Event::Insert, 1.0 / symbols as f32),
            opposite(Event::Delete, 2.0),
        ];
        let by_followers = Vec::from_iter(
            (0..DECODE.decisive_reads as i32).map(|count| opposites.map(|odds| odds.powi(count))),
        );
        // A window adds nothing to a single read's odds, unless the source overturns it.
        let is_single = reads.reads.len() == 1;
        let doubtful = [1, 0, -1, 1].map(|growth| {
            DECODE.doubtful_odds
                * if is_single { 1.0 } else { (-self.scope.length_bonus(growth)).exp() }
        });
        let (qualities, is_steered) = (self.quality_factors(), source.is_strong());

        for position in 0..=draft.len() {
            let against = self.followers[position];
            let Some(&(mut averages)) = by_followers.get(against as usize) else { continue };
            let quality = *qualities.get(position).unwrap_or(&1.0);
            averages[1] *= quality;
            let is_hopeless =
                !is_steered && averages.iter().all(|&odds| odds < DECODE.hopeless_odds);
            if self.is_doubtful[position] || is_hopeless {
                continue;
            }
            let drafted = draft.get(position).copied();
            let before = |back: usize| draft.get(position.wrapping_sub(back)).copied();
            let mut weigh = |change: Change, kind: usize, is_in_homopolymer: bool| {
                let edit = Edit { position: position as u32, change };
                if self.odds.get(edit) > 0.0 {
                    return;
                }
                let is_telling = is_in_homopolymer
                    && averages[kind] > DECODE.telling_odds * doubtful[kind]
                    || problem.faults.is_some() && against <= DECODE.coded_contexts;
                let odds = if is_telling {
                    self.log_odds(edit, against)[0].exp() * if kind == 1 { quality } else { 1.0 }
                } else if is_steered {
                    averages[kind] * source.log_ratio(draft, edit).exp() as f32
                } else {
                    averages[kind]
                };
                self.odds.set(edit, odds);
                if odds >= doubtful[kind] {
                    self.doubt(edit);
                }
            };
            // An indel in a homopolymer is counted at its end, for all its places.
            for other in (0..symbols as u8).filter(|&other| Some(other) != drafted) {
                let doubles = before(1) == Some(other);
                weigh(
                    Change::Insert(other),
                    if doubles { 3 } else { 0 },
                    doubles && before(2) == Some(other),
                );
                if drafted.is_some() {
                    weigh(Change::Substitute(other), 1, false);
                }
            }
            if drafted.is_some() && draft.get(position + 1).copied() != drafted {
                weigh(Change::Delete, 2, before(1) == drafted);
            }
        }
    }
}

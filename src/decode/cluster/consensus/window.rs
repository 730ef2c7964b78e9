//! A stretch of the draft that is in doubt, and what may stand there instead.
//!
//! The search is best first. A candidate's neighbours are the edits that the reads show against it,
//! and each is scored by the reads' whole likelihood within the window.

use std::ops::Range;

use super::ballot::{Doubt, Poll, around};
use crate::decode::kernel::{Local, Pair};
use crate::edits::{Aligner, Change, Edit, apply};

/// The symbols kept on either side, which hold every context that a change can touch.
const PADDING: usize = 5;
/// A read abstains if its errors run on further than this beyond the window, or shift it by more.
const MOST_OVERRUN: usize = 12;
/// No read is less likely than this, so that one that has strayed cannot outvote the rest.
pub(super) const LEAST_ODDS: f32 = 1e-24;

/// In nats: a candidate this near the margin's far edge is not expanded, one this far beyond it is
/// dropped, and an edit is scored if its estimate is no further beyond than that.
const LEAST_ROOM: f32 = 1.5;
const KEPT_BEYOND: f32 = 2.0;
const TRIED_BEYOND: f32 = 1.0;
/// An edit is tried only if one read in so many shows it.
const RAREST: u32 = 12;
/// What a burst costs each read that lacks it, in nats, besides one for each edit.
const BURST_COST: f32 = 2.5;

/// What some reads show in a window, with the draft around it.
struct Variant {
    piece: Vec<u8>,
    qualities: Vec<u8>,
    /// How many reads show it.
    votes: u32,
}

/// What may stand in a window, with the draft around it.
pub(super) struct Candidate {
    pub piece: Vec<u8>,
    /// The reads' log likelihood. It is minus infinity if it was found to be out of the running.
    pub evidence: f32,
    pub prior: f32,
    is_expanded: bool,
}

pub(super) struct Window {
    /// The symbols of the draft that it replaces.
    pub span: Range<usize>,
    /// How many symbols each piece has before and after that.
    flanks: [usize; 2],
    variants: Vec<Variant>,
    /// The draft's is first.
    pub candidates: Vec<Candidate>,
    /// Whether a read was left out.
    pub is_rough: bool,
}

/// The search of one cluster's windows, with its storage.
pub(super) struct WindowSearch<'a, 'l> {
    poll: &'a Poll<'a>,
    local: &'l mut Local<'a>,
    aligner: Aligner,
    rows: Vec<usize>,
    script: Vec<Edit>,
    /// Parts of `script`, each with the number of reads that show it.
    moves: Vec<(Range<usize>, u32)>,
}

impl Window {
    /// The symbols of `candidate` that replace the span.
    pub fn symbols<'c>(&self, candidate: &'c Candidate) -> &'c [u8] {
        &candidate.piece[self.flanks[0]..candidate.piece.len() - self.flanks[1]]
    }

    /// The window at `doubt` with the draft as its only candidate, not yet scored.
    fn open(poll: &Poll, doubt: &Range<usize>) -> Self {
        let (pileup, draft) = (poll.pileup, &poll.pileup.draft);
        let (mut extent, mut is_rough) = (doubt.clone(), false);
        let mut shown = Vec::with_capacity(pileup.reads.len());
        for read in 0..pileup.reads.len().min(poll.setting.budget.most_reads) {
            let Some(script) = pileup.script(read) else { continue };
            let (edits, reach) = touching(script, doubt, draft);
            let growth: isize = script[edits.clone()].iter().map(|edit| edit.change.growth()).sum();
            if reach.len() > doubt.len() + MOST_OVERRUN || growth.unsigned_abs() > MOST_OVERRUN {
                is_rough = true;
                continue;
            }
            extent = extent.start.min(reach.start)..extent.end.max(reach.end);
            shown.push((read, script, edits));
        }
        let padding = PADDING.max(poll.setting.source.memory() + 1);
        let (start, end) =
            (extent.start.saturating_sub(padding), (extent.end + padding).min(draft.len()));
        let piece = &draft[start..end];

        let mut variants: Vec<Variant> = Vec::with_capacity(shown.len());
        let mut scripts: Vec<&[Edit]> = Vec::with_capacity(shown.len());
        for (index, script, edits) in shown {
            let (read, own) = (pileup.reads[index], &script[edits.clone()]);
            let twin = scripts.iter().position(|other| *other == own);
            if let Some(twin) = twin.filter(|_| read.qualities.is_empty()) {
                variants[twin].votes += 1;
                continue;
            }
            let piece = apply(
                piece,
                own.iter().map(|&edit| Edit { position: edit.position - start as u32, ..edit }),
            );
            let mut qualities = Vec::new();
            if let Some(last) = read.qualities.len().checked_sub(1) {
                let shift: isize =
                    script[..edits.start].iter().map(|edit| edit.change.growth()).sum();
                let quality = |position: usize| {
                    read.qualities[position.saturating_add_signed(shift).min(last)]
                };
                qualities.extend((start..start + piece.len()).map(quality));
            }
            variants.push(Variant { piece, qualities, votes: 1 });
            scripts.push(own);
        }
        // The commonest first, as they rule a candidate out soonest.
        variants.sort_by_key(|variant| u32::MAX - variant.votes);
        let span = doubt.start..doubt.end.min(draft.len());
        let flanks = [span.start - start, end - span.end];
        let mut candidates = Vec::with_capacity(8);
        candidates.push(Candidate {
            piece: piece.to_vec(),
            evidence: 0.0,
            prior: 0.0,
            is_expanded: false,
        });
        Self { span, flanks, variants, candidates, is_rough }
    }

    /// Whether `piece` keeps the flanks, and is no candidate yet.
    fn admits(&self, piece: &[u8]) -> bool {
        let (draft, [before, after]) = (&self.candidates[0].piece, self.flanks);
        piece.len() >= before + after
            && piece.starts_with(&draft[..before])
            && piece.ends_with(&draft[draft.len() - after..])
            && self.candidates.iter().all(|candidate| candidate.piece != piece)
    }
}

/// The edits of `script` in `span`, or joined to it by others, and the positions that they unsettle.
fn touching(script: &[Edit], span: &Range<usize>, draft: &[u8]) -> (Range<usize>, Range<usize>) {
    let first = script.partition_point(|edit| (edit.position as usize) < span.start);
    let (mut edits, mut reach) = (first..first, span.clone());
    while let Some(around) = script.get(edits.end).map(|&edit| around(edit, draft))
        && around.start <= reach.end
    {
        (edits.end, reach) =
            (edits.end + 1, reach.start.min(around.start)..reach.end.max(around.end));
    }
    while let Some(around) = script[..edits.start].last().map(|&edit| around(edit, draft))
        && around.end >= reach.start
    {
        (edits.start, reach.start) = (edits.start - 1, reach.start.min(around.start));
    }
    (edits, reach)
}

impl<'a, 'l> WindowSearch<'a, 'l> {
    pub fn new(poll: &'a Poll<'a>, local: &'l mut Local<'a>) -> Self {
        let (rows, script, moves) =
            (Vec::with_capacity(48), Vec::with_capacity(32), Vec::with_capacity(32));
        Self { poll, local, aligner: Aligner::default(), rows, script, moves }
    }

    /// The window at `doubt`, with the candidates that are in the running.
    pub fn search(&mut self, doubt: &Doubt) -> Window {
        let mut window = Window::open(self.poll, &doubt.span);
        let draft = window.candidates.swap_remove(0).piece;
        self.enter(&mut window, draft);
        let start = (window.span.start - window.flanks[0]) as u32;
        for &edit in &doubt.unseen {
            self.try_edits(&mut window, 0, &[Edit { position: edit.position - start, ..edit }]);
        }
        let most = self.poll.setting.budget.window_candidates + 2 * window.span.len();
        loop {
            let weights = || window.candidates.iter().map(|candidate| self.weight(candidate));
            let best = weights().fold(f32::MIN, f32::max);
            let open =
                weights().enumerate().filter(|&(index, _)| !window.candidates[index].is_expanded);
            let Some((next, weight)) = open.max_by(|a, b| a.1.total_cmp(&b.1)) else { break };
            let room = self.poll.margin - (best - weight);
            if room < LEAST_ROOM || window.candidates.len() >= most {
                break;
            }
            self.expand(&mut window, next, room);
        }
        let least = self.least_weight(&window);
        let mut index = 0;
        window
            .candidates
            .retain(|candidate| (self.weight(candidate) >= least || index == 0, index += 1).0);
        window
    }

    fn weight(&self, candidate: &Candidate) -> f32 {
        self.poll.exponent * candidate.evidence + candidate.prior
    }

    /// What it takes to be in the running.
    fn least_weight(&self, window: &Window) -> f32 {
        let weights = window.candidates.iter().map(|candidate| self.weight(candidate));
        weights.fold(f32::MIN, f32::max) - self.poll.margin - KEPT_BEYOND
    }

    /// Tries the edits that the reads show against the `index`th candidate: each alone, each burst,
    /// and all of a read's.
    fn expand(&mut self, window: &mut Window, index: usize, room: f32) {
        window.candidates[index].is_expanded = true;
        let (mut script, mut moves) =
            (std::mem::take(&mut self.script), std::mem::take(&mut self.moves));
        script.clear();
        moves.clear();
        let piece = window.candidates[index].piece.clone();
        // For each variant: the positions that it unsettles, as bits, and its reads.
        let mut unsettled = Vec::with_capacity(window.variants.len());
        let bits = |edits: &[Edit], reach: usize| {
            edits.iter().fold(0_u128, |bits, &edit| {
                let places = edit.places(&piece);
                let (start, end) =
                    (places.start.saturating_sub(reach).min(127), (places.end + reach).min(127));
                bits | ((1 << end) - (1 << start))
            })
        };
        for variant in &window.variants {
            let first = script.len();
            self.aligner.align(&piece, &variant.piece, 2 * MOST_OVERRUN, &mut script);
            unsettled.push((bits(&script[first..], 1), variant.votes));
            let mut vote = |part: Range<usize>| match moves
                .iter_mut()
                .find(|(other, _)| script[other.clone()] == script[part.clone()])
            {
                Some((_, votes)) => *votes += variant.votes,
                None => moves.push((part, variant.votes)),
            };
            let mut start = first;
            for burst in script[first..].chunk_by(|a, b| b.position <= a.position + 1) {
                if 1 < burst.len() && burst.len() < script.len() - first {
                    vote(start..start + burst.len());
                }
                (start..start + burst.len()).for_each(|edit| vote(edit..edit + 1));
                start += burst.len();
            }
            if script.len() > first + 1 {
                vote(first..script.len());
            }
        }
        // What looks like a substitution may be two symbols, of which each read has lost one.
        for index in 0..script.len() {
            let Edit { position, change: Change::Substitute(symbol) } = script[index] else {
                continue;
            };
            for position in position..=position + 1 {
                script.push(Edit { position, change: Change::Insert(symbol) });
                moves.push((script.len() - 1..script.len(), 0));
            }
        }
        // Every read may have shortened a run.
        let mut end = window.flanks[0];
        for run in window.symbols(&window.candidates[index]).chunk_by(PartialEq::eq) {
            end += run.len();
            let edit = Edit { position: end as u32, change: Change::Insert(run[0]) };
            if run.len() > 1 && !script.contains(&edit) {
                script.push(edit);
                moves.push((script.len() - 1..script.len(), 0));
            }
        }
        let voters: u32 = window.variants.iter().map(|variant| variant.votes).sum();
        moves.retain(|(part, votes)| {
            (*votes == 0 || votes * RAREST >= voters)
                && !script[part.clone()].iter().any(|edit| edit.is_uncalled())
        });
        moves.sort_by_key(|(_, votes)| u32::MAX - votes);
        for (part, votes) in &moves {
            let edits = &script[part.clone()];
            let own = bits(edits, 0);
            let against: u32 =
                unsettled.iter().filter(|(bits, _)| bits & own == 0).map(|(_, votes)| votes).sum();
            // A read with another error nearby is seldom for an edit, but nor is it wholly against.
            let against = against + (voters - against).saturating_sub(*votes) / 3;
            let estimate = match edits {
                _ if against <= *votes => 0.0,
                &[edit] => self.poll.log_odds(&piece, edit, *votes, against),
                _ => {
                    -self.poll.exponent
                        * (against - votes) as f32
                        * (BURST_COST + edits.len() as f32)
                }
            };
            if -estimate < room + TRIED_BEYOND {
                self.try_edits(window, index, edits);
            }
        }
        (self.script, self.moves) = (script, moves);
    }

    fn try_edits(&mut self, window: &mut Window, index: usize, edits: &[Edit]) {
        let piece = apply(&window.candidates[index].piece, edits.iter().copied());
        if window.admits(&piece) {
            self.enter(window, piece);
        }
    }

    /// Scores `piece`, as far as it stays in the running, and makes it a candidate.
    fn enter(&mut self, window: &mut Window, piece: Vec<u8>) {
        let Poll { setting, exponent, .. } = *self.poll;
        let (table, prior) =
            (&setting.channel.model().relative, setting.source.log_weight_anywhere(&piece) as f32);
        let least = self.least_weight(window);
        table.shape.fill_rows(&piece, &mut self.rows);
        let voters: u32 = window.variants.iter().map(|variant| variant.votes).sum();
        let mut evidence = voters as f32 * table.log_flawless(&self.rows);
        for variant in &window.variants {
            let pair = Pair {
                strand: &piece,
                rows: &self.rows,
                read: &variant.piece,
                qualities: &variant.qualities,
            };
            evidence += variant.votes as f32 * self.local.odds(table, pair).max(LEAST_ODDS).ln();
            if exponent * evidence + prior < least {
                evidence = f32::NEG_INFINITY;
                break;
            }
        }
        window.candidates.push(Candidate { piece, evidence, prior, is_expanded: false });
    }
}

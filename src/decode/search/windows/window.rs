//! A stretch of the draft that is in doubt, and what may stand there instead.
//!
//! The search starts from the draft and from what each read shows, and goes on best first. Scoring a
//! candidate also estimates every single edit of it, and those that may be in the running are
//! scored in turn. The rest keep their estimates.

use std::ops::Range;

use super::Scope;
use super::pieces::{Pieces, evidence};
use crate::decode::kernel::EditTable;
use crate::decode::parameters::DECODE;
use crate::decode::search::lattice::Support;
use crate::model::channel::Event;
use crate::seq::edits::{Change, Edit, append_edited};

/// What may stand in a window.
pub(super) struct Candidate {
    /// Its part of the window's symbols.
    symbols: Range<usize>,
    pub support: Support,
}

/// A candidate with one edit, which has only been estimated.
pub(super) struct Neighbour {
    pub parent: usize,
    pub edit: Edit,
    pub support: Support,
    /// How many symbols it has more than the draft.
    pub growth: isize,
    /// As [`Scope::weight`] has it.
    pub weight: f32,
}

#[derive(Default)]
pub(super) struct Window {
    /// The draft's is first.
    pub candidates: Vec<Candidate>,
    pub neighbours: Vec<Neighbour>,
    symbols: Vec<u8>,
}

impl Window {
    pub fn spelling(&self, candidate: usize) -> &[u8] {
        &self.symbols[self.candidates[candidate].symbols.clone()]
    }
}

/// The search of one window after another, in the same storage.
pub(super) struct WindowSearch<'a> {
    scope: &'a Scope<'a>,
    pub pieces: Pieces<'a>,
    pub window: Window,
    /// For each piece: the probability that it was sequenced forward, by the rest of its read.
    forward: Vec<f64>,
    likelihoods: Vec<[f64; 2]>,
    gains: EditTable,
    /// The weight of the best candidate.
    best: f32,
}

impl<'a> WindowSearch<'a> {
    pub fn new(scope: &'a Scope<'a>) -> Self {
        let (window, forward, likelihoods, gains) = Default::default();
        Self {
            scope,
            pieces: Pieces::new(scope, DECODE.least_likelihood),
            window,
            forward,
            likelihoods,
            gains,
            best: 0.0,
        }
    }

    /// Makes the window that at `positions`.
    pub fn search(&mut self, positions: &Range<usize>) {
        let (scope, Window { candidates, neighbours, symbols }) = (self.scope, &mut self.window);
        candidates.clear();
        neighbours.clear();
        symbols.clear();
        self.best = f32::MIN;
        self.pieces.cut(positions, DECODE.searching_cut[scope.problem.effort]);
        self.enter_edited(&[]);
        // The steps toward what a read shows may each look hopeless.
        for index in 0..self.pieces.reads.len() {
            let (reads, edits) = (&self.pieces.reads, self.pieces.reads[index].1);
            let showing = reads.iter().filter(|(_, other)| *other == edits).count();
            if !edits.is_empty()
                && showing * DECODE.rarest_version >= reads.len()
                && !edits.iter().any(|edit| edit.is_uncalled())
            {
                self.enter_edited(edits);
            }
        }
        let most = DECODE.window_candidates[scope.problem.effort]
            + positions.len()
            + scope.problem.listed.unwrap_or(0);
        let mut parent = Vec::new();
        while self.window.candidates.len() < most
            && let Some(next) = self.take_best_neighbour()
        {
            let start = self.window.symbols.len();
            self.window.spelling(next.parent).clone_into(&mut parent);
            append_edited(&parent, [next.edit], &mut self.window.symbols);
            self.enter(start);
        }
        self.window.neighbours.retain(|neighbour| neighbour.weight > self.best - scope.reach);
    }

    fn take_best_neighbour(&mut self) -> Option<Neighbour> {
        let (mut best, mut most) = (None, self.best - self.scope.margin);
        for (index, neighbour) in self.window.neighbours.iter().enumerate() {
            if neighbour.weight > most {
                (best, most) = (Some(index), neighbour.weight);
            }
        }
        best.map(|index| self.window.neighbours.swap_remove(index))
    }

    fn enter_edited(&mut self, edits: &[Edit]) {
        let start = self.window.symbols.len();
        self.pieces.spell(edits, &mut self.window.symbols);
        self.enter(start);
    }

    /// Makes the window's symbols from `start` on a candidate, unless they already are one.
    fn enter(&mut self, start: usize) {
        let (scope, window) = (self.scope, &mut self.window);
        let (symbols, index) = (start..window.symbols.len(), window.candidates.len());
        if (0..index).any(|other| *window.spelling(other) == window.symbols[start..]) {
            return window.symbols.truncate(start);
        }
        self.likelihoods.clear();
        self.pieces.score(&window.symbols[start..], &mut self.likelihoods);
        if index == 0 {
            // The odds of a direction hold this window's own say on the draft, which is taken out.
            let share = |(&(read, _), [forward, backward]): (&(usize, _), &[f64; 2])| {
                scope.directions.get(read).map_or(1.0, |odds| odds / (odds + forward / backward))
            };
            self.forward.clear();
            self.forward.extend(self.pieces.reads.iter().zip(&self.likelihoods).map(share));
        }
        let prior = scope.problem.source.log_weight_anywhere(self.pieces.scored().0) as f32;
        let support = Support::of(evidence(&self.likelihoods, &self.forward) as f32, prior);
        let growth = symbols.len() as isize - self.pieces.span.len() as isize;
        let weight = scope.weight(support, growth);
        window.candidates.push(Candidate { symbols, support });
        // What helps the length must not crowd out the rest, as another window may do that better.
        self.best = self.best.max(weight - scope.length.bonus(growth).max(0.0));
        if weight > self.best - scope.reach {
            self.expand(support, growth);
        }
    }

    /// Estimates the neighbours of the candidate that was just scored, which has this `support` and `growth`.
    fn expand(&mut self, support: Support, growth: isize) {
        let (scope, source, (strand, core)) =
            (self.scope, self.scope.problem.source, self.pieces.scored());
        // An insertion after the window belongs to what follows, if anything does.
        let is_last = self.pieces.span.end == scope.reads.draft.len();
        self.pieces.estimate(core.len() + usize::from(is_last), &mut self.gains);
        let (parent, least) = (self.window.candidates.len() - 1, self.best - scope.reach);
        for (event, growth) in
            [(Event::Insert, growth + 1), (Event::Substitute, growth), (Event::Delete, growth - 1)]
        {
            let least_gain = if source.is_strong() {
                f32::MIN
            } else {
                (least - scope.weight(support, growth)) / scope.exponent
            };
            for offset in 0..core.len() + usize::from(is_last && event == Event::Insert) {
                let position = core.start + offset;
                for (edit, gain) in self.gains.above(least_gain, offset, event) {
                    // An indel in a homopolymer is counted at its end.
                    let is_repeated = match edit.change {
                        Change::Insert(symbol) | Change::Substitute(symbol) => {
                            strand.get(position) == Some(&symbol)
                        }
                        Change::Delete => strand.get(position + 1) == Some(&strand[position]),
                    };
                    if is_repeated {
                        continue;
                    }
                    let prior =
                        source.log_ratio(strand, Edit { position: position as u32, ..edit }) as f32;
                    let support = Support::of(support.evidence + gain, support.prior + prior);
                    let weight = scope.weight(support, growth);
                    if weight > least && weight.is_finite() {
                        self.window.neighbours.push(Neighbour {
                            parent,
                            edit,
                            support,
                            growth,
                            weight,
                        });
                    }
                }
            }
        }
    }
}

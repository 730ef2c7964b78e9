//! Windows and the clear stretches between them as one lattice, a confusion network.

use std::ops::Range;

use fastrand::Rng;

use super::Scope;
use super::window::{Neighbour, Window};
use crate::decode::kernel::EditTable;
use crate::decode::parameters::DECODE;
use crate::decode::search::lattice::{Lattice, Support};
use crate::model::channel::Event;
use crate::seq::edits::{Edit, append_edited};

/// Which of the unlikely edits between two nodes get an edge.
pub(super) enum Detail<'r> {
    Every,
    /// One of each length stands for all.
    Likeliest,
    Drawn(&'r mut Rng),
}

impl Detail<'_> {
    /// One of `choices` with its weight, and the weight of all.
    fn pick<T>(&mut self, choices: impl Iterator<Item = (T, f32)>) -> Option<(T, f32, f32)> {
        let (mut picked, mut total) = (None, 0.0);
        for (choice, weight) in choices {
            total += weight;
            let is_taken = match (&mut *self, &picked) {
                (Self::Drawn(rng), Some(_)) => rng.f32() * total < weight,
                (_, Some((_, most))) => weight > *most,
                (_, None) => true,
            };
            if is_taken {
                picked = Some((choice, weight));
            }
        }
        picked.map(|(choice, weight)| (choice, weight, total))
    }
}

pub(super) struct Chain<'a, 'r> {
    scope: &'a Scope<'a>,
    odds: &'a EditTable,
    detail: Detail<'r>,
    lattice: Lattice,
    /// How much of the draft it has.
    covered: usize,
}

impl<'a, 'r> Chain<'a, 'r> {
    /// A chain with these `odds` for the edits of the clear stretches.
    pub fn new(scope: &'a Scope<'a>, odds: &'a EditTable, detail: Detail<'r>) -> Self {
        let cost = [0.0, scope.problem.source.symbol_cost() as f32];
        Self {
            scope,
            odds,
            detail,
            lattice: Lattice::new(scope.reads.draft.len(), cost),
            covered: 0,
        }
    }

    pub fn finish(mut self) -> Lattice {
        self.add_clear(self.covered..self.scope.reads.draft.len() + 1);
        self.lattice
    }

    /// Adds all up to the end of `span`, for which the `window` stands.
    pub fn add_window(&mut self, span: &Range<usize>, window: &Window) {
        self.add_clear(self.covered..span.start);
        self.covered = span.end;
        let (from, neighbours) = (self.lattice.add_node(), &window.neighbours);
        for (index, candidate) in window.candidates.iter().enumerate() {
            self.lattice.add_edge(from, candidate.support, |symbols| {
                symbols.extend_from_slice(window.spelling(index))
            });
        }
        let mut add = |neighbour: &Neighbour, multiplicity: f32| {
            self.lattice.add_edge(from, Support { multiplicity, ..neighbour.support }, |symbols| {
                append_edited(window.spelling(neighbour.parent), [neighbour.edit], symbols)
            });
        };
        if let Detail::Every = self.detail {
            return neighbours.iter().for_each(|neighbour| add(neighbour, 1.0));
        }
        let growths = || neighbours.iter().map(|neighbour| neighbour.growth);
        for growth in growths().min().unwrap_or(1)..=growths().max().unwrap_or(0) {
            let alike = neighbours.iter().filter(|neighbour| neighbour.growth == growth);
            let most = alike.clone().map(|neighbour| neighbour.weight).fold(f32::MIN, f32::max);
            let weights = alike.map(|neighbour| (neighbour, (neighbour.weight - most).exp()));
            self.detail
                .pick(weights)
                .into_iter()
                .for_each(|(neighbour, weight, total)| add(neighbour, total / weight));
        }
    }

    /// Adds the clear `positions`, the last of which may be past the draft's end. An edge has at most
    /// one edit, so they are parted wherever a second one would become likely.
    fn add_clear(&mut self, mut positions: Range<usize>) {
        let (Scope { reads, problem, exponent, .. }, odds) = (self.scope, self.odds);
        // A single read of the wrong length has an indel somewhere, and the posteriors are to show where.
        let is_misfit = reads.reads.len() == 1
            && problem.target.known_length().is_some_and(|length| length != reads.draft.len());
        let is_detailed = matches!(self.detail, Detail::Every);
        let longest = DECODE.longest_edge;
        let longest = if is_misfit || is_detailed { 1 } else { longest };
        while !positions.is_empty() {
            let (start, mut indels) = (positions.start, 0.0);
            while positions.start < positions.end.min(start + longest)
                && indels < DECODE.most_edge_odds
            {
                indels += odds.of(positions.start, Event::Insert).iter().sum::<f32>()
                    + odds.of(positions.start, Event::Delete)[0];
                positions.start += 1;
            }
            let (from, piece) = (
                self.lattice.add_node(),
                &reads.draft[start..positions.start.min(reads.draft.len())],
            );
            self.lattice
                .add_edge(from, Support::of(0.0, 0.0), |symbols| symbols.extend_from_slice(piece));
            let edits = |event: Event| {
                (start..positions.start).flat_map(move |position| odds.above(0.0, position, event))
            };
            let mut add = |edit: Edit, odds: f32, total: f32| {
                let support = Support {
                    evidence: odds.ln() / exponent,
                    prior: 0.0,
                    multiplicity: total / odds,
                };
                let local = Edit { position: edit.position - start as u32, ..edit };
                self.lattice
                    .add_edge(from, support, |symbols| append_edited(piece, [local], symbols));
            };
            if is_detailed {
                [Event::Substitute, Event::Insert, Event::Delete]
                    .into_iter()
                    .flat_map(edits)
                    .for_each(|(edit, odds)| add(edit, odds, odds));
            } else if indels > 0.0 {
                let picks =
                    [Event::Insert, Event::Delete].map(|event| self.detail.pick(edits(event)));
                picks.into_iter().flatten().for_each(|(edit, odds, total)| add(edit, odds, total));
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::decode::fixtures::*;

    #[test]
    fn one_edit_stands_for_all_with_their_weight() {
        let choices = || [('a', 1.0), ('b', 3.0), ('c', 1.0)].into_iter();
        assert_eq!(Detail::Likeliest.pick(choices()), Some(('b', 3.0, 5.0)));
        let mut rng = Rng::with_seed(1);
        let drawn = (0..5000).filter(|_| Detail::Drawn(&mut rng).pick(choices()).unwrap().0 == 'b');
        assert_near(drawn.count() as f64 / 5000.0, 0.6, 0.02);
    }
}

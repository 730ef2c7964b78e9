//! The best paths of a lattice, in order.
//!
//! Walking back from the end, the best path always takes the best edge. Any other path follows a
//! better one for a while, leaves it by one edge, and takes the best edges from there (Eppstein).

use std::cmp::Reverse;
use std::collections::{BinaryHeap, HashSet};

use super::paths::{Paths, Place};

/// So few strands are quicker to compare than to hash.
const FEW: usize = 16;

/// A strand and its probability.
pub(in crate::decode) type Candidate = (Vec<u8>, f64);

/// A path that is yet to be listed. It orders by its loss, kept as bits, which order as such floats do.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Detour {
    loss: u64,
    /// The listed path that it follows, and for how many edges.
    followed: (usize, usize),
    edge: Option<usize>,
    place: Place,
}

impl Paths<'_> {
    /// By node and shift: the log weight of the best path there.
    pub(super) fn bests(&self) -> Vec<f64> {
        let (lattice, width) = (&self.lattice, self.width);
        let mut bests = vec![f64::NEG_INFINITY; lattice.arrivals.len() * width];
        bests[width / 2] = 0.0;
        for (node, arrivals) in lattice.arrivals.iter().enumerate() {
            let (earlier, here) = bests.split_at_mut(node * width);
            for edge in arrivals.clone() {
                let [from, to] = self.shifts(edge);
                let before = &earlier[lattice.edges[edge].from * width..][from.clone()];
                let reached = here[to]
                    .iter_mut()
                    .zip(before)
                    .zip(from)
                    .filter(|((_, before), _)| before.is_finite());
                for ((after, before), shift) in reached {
                    let weight = before + self.log_weight(edge, shift);
                    *after = if weight > *after { weight } else { *after };
                }
            }
        }
        bests
    }

    /// The best strand, if any path has the wanted length.
    pub fn likeliest(&self) -> Option<Candidate> {
        self.best(1, f64::MAX, 0.0).pop()
    }

    /// Up to `count` distinct strands, best first, none more than `margin` nats behind the first.
    /// If its probability is `enough`, only that one.
    pub fn best(&self, count: usize, margin: f64, enough: f64) -> Vec<Candidate> {
        let (bests, end) = (self.bests(), self.lattice.end());
        let best_at = |(node, shift): Place| bests[node * self.width + shift];
        let top = self.goals.clone().map(|shift| best_at((end, shift))).fold(f64::MIN, f64::max);
        let count = if top.exp() / self.length_probability() > enough { 1 } else { count };
        let ending = |shift: usize| {
            let (place, loss) = ((end, shift), top - best_at((end, shift)));
            (loss <= margin).then_some(Reverse(Detour {
                loss: loss.to_bits(),
                followed: (0, 0),
                edge: None,
                place,
            }))
        };
        let mut detours = BinaryHeap::from_iter(self.goals.clone().filter_map(ending));
        let (mut paths, mut candidates, mut seen) =
            (Vec::<Vec<usize>>::new(), Vec::new(), HashSet::new());
        while candidates.len() < count
            && let Some(Reverse(Detour { loss, followed, edge, mut place })) = detours.pop()
        {
            let loss = f64::from_bits(loss);
            let mut path =
                paths.get(followed.0).map_or_else(Vec::new, |path| path[..followed.1].to_vec());
            path.extend(edge);
            while place.0 > 0 {
                let mut taken = None;
                for (edge, from) in self.arrivals(place) {
                    let more = best_at(place) - (best_at(from) + self.log_weight(edge, from.1));
                    if more == 0.0 && taken.is_none() {
                        taken = Some((edge, from));
                    } else if count > 1 && loss + more <= margin {
                        let (loss, followed) = ((loss + more).to_bits(), (paths.len(), path.len()));
                        detours.push(Reverse(Detour {
                            loss,
                            followed,
                            edge: Some(edge),
                            place: from,
                        }));
                    }
                }
                let (edge, from) = taken.expect("a reached place has a best way in");
                path.push(edge);
                place = from;
            }
            let strand = self.lattice.strand(&path);
            // Neighbouring windows may spell one strand in two ways, each of which has its whole weight.
            let is_known = |(other, _): &Candidate| *other == strand;
            if if count <= FEW {
                !candidates.iter().any(is_known)
            } else {
                seen.insert(strand.clone())
            } {
                candidates
                    .push((strand, ((top - loss).exp() / self.length_probability()).min(1.0)));
            }
            paths.push(path);
        }
        candidates
    }
}

#[cfg(test)]
mod tests {
    use crate::decode::fixtures::*;
    use crate::decode::search::paths::tests::example;
    use crate::model::source::Source;

    fn listed(length: Option<usize>, count: usize, margin: f64, enough: f64) -> Vec<String> {
        let best = example(length, &Source::uniform(4)).best(count, margin, enough);
        best.iter().map(|(strand, chance)| format!("{} {chance:.2}", text(strand))).collect()
    }

    #[test]
    fn strands_come_in_order_with_their_probabilities() {
        assert_eq!(listed(Some(4), 9, f64::MAX, 1.0), ["GATC 0.60", "GACC 0.24", "GTTC 0.16"]);
        assert_eq!(
            listed(None, 4, f64::MAX, 1.0),
            ["GATC 0.34", "GATTC 0.27", "GACC 0.14", "GTC 0.11"]
        );
    }

    #[test]
    fn a_margin_or_a_likely_first_ends_the_list() {
        assert_eq!(listed(Some(4), 9, 1.0, 1.0), ["GATC 0.60", "GACC 0.24"]);
        assert_eq!(listed(Some(4), 9, f64::MAX, 0.5), ["GATC 0.60"]);
    }
}

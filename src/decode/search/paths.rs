//! The distribution over a lattice's paths, given the strand's length and its source.
//!
//! A node can be reached with different numbers of symbols, so each has a few shifts around the
//! depth of its best path. One forward pass over node and shift gives the total weight, and from
//! that come the posteriors, draws, and the probability of each length.

use std::ops::Range;
use std::rc::Rc;

use fastrand::Rng;

use super::lattice::Lattice;
use crate::decode::parameters::DECODE;
use crate::marginals::last_largest;
use crate::model::channel::draw;
use crate::model::source::{Source, fits};

/// An edge at a shift that is less likely than this adds nothing to the posteriors.
const NEGLIGIBLE: f64 = 1e-9;

/// A node, and a shift at it.
pub(super) type Place = (usize, usize);

#[derive(Clone)]
pub(in crate::decode) struct Paths<'a> {
    pub(super) lattice: Rc<Lattice>,
    source: &'a Source,
    length: Option<usize>,
    /// The number of shifts. A node's best path has the middle one.
    pub(super) width: usize,
    /// By node: the symbols on its best path.
    depths: Vec<usize>,
    /// By edge: what it adds to a shift.
    steps: Vec<isize>,
    /// By edge: its log weight, on the scales of its two nodes, and that weight with all that it stands for.
    weights: Vec<(f64, f64)>,
    /// By edge and the shift before it: the source's weight by position. It is empty if there is none.
    positional: Vec<f64>,
    /// By node and shift: the weight of all paths there. Each node's sum to 1.
    totals: Vec<f64>,
    /// The shifts that a path may end at.
    pub(super) goals: Range<usize>,
}

impl<'a> Paths<'a> {
    /// The paths of a lattice, with the likelihood raised to `exponent`, for strands of `length` or of any.
    pub(super) fn new(
        lattice: Rc<Lattice>,
        exponent: f64,
        length: Option<usize>,
        source: &'a Source,
    ) -> Self {
        Self::within(DECODE.drift, lattice, exponent, length, source)
    }

    /// Like [`Self::new`], if a short path may be `drift` symbols off the best.
    pub(super) fn within(
        drift: usize,
        lattice: Rc<Lattice>,
        exponent: f64,
        length: Option<usize>,
        source: &'a Source,
    ) -> Self {
        let edges = &lattice.edges;
        let weights = Vec::from_iter(edges.iter().map(|edge| {
            let support = edge.support;
            let log = exponent * f64::from(support.evidence) + f64::from(support.prior);
            (log, f64::from(support.multiplicity))
        }));
        let (mut bests, mut depths, mut steps) =
            (vec![0.0], vec![0], Vec::with_capacity(edges.len()));
        for arrivals in &lattice.arrivals[1..] {
            let weight = |edge: usize| bests[edges[edge].from] + weights[edge].0;
            let depth = |edge: usize| depths[edges[edge].from] + edges[edge].size();
            let best = arrivals.clone().fold(arrivals.start, |best, edge| {
                if weight(edge) > weight(best) { edge } else { best }
            });
            steps.extend(arrivals.clone().map(|edge| depth(edge) as isize - depth(best) as isize));
            let (weight, depth) = (weight(best), depth(best));
            bests.push(weight);
            depths.push(depth);
        }

        let natural = depths[lattice.end()];
        let forced = length.map_or(0, |length| length.abs_diff(natural));
        let is_reachable = forced <= DECODE.most_forced;
        let drift = drift + natural.isqrt() / DECODE.drift_divisor;
        let is_even = forced == 0 && steps.iter().all(|&step| step == 0);
        let reach = if is_even || !is_reachable { 0 } else { forced + drift };
        let width = 2 * reach + 1;
        let goals = match length {
            Some(length) if is_reachable => reach + length - natural..reach + length - natural + 1,
            Some(_) => 0..0,
            None => 0..width,
        };
        let (positional, totals) = (Vec::new(), Vec::new());
        let mut paths = Self {
            lattice,
            source,
            length,
            width,
            depths,
            steps,
            weights,
            positional,
            totals,
            goals,
        };
        if source.has_positions(length) {
            paths.weigh_positions();
        }
        paths.sum();
        paths
    }

    /// The same paths, with the likelihood raised to another `exponent`.
    pub fn with_exponent(&self, exponent: f64) -> Self {
        Self::new(self.lattice.clone(), exponent, self.length, self.source)
    }

    /// The paths that have only the `allowed` symbols. Their weights stay on the scale of these.
    pub(super) fn restricted(&self, allowed: &[u8]) -> Self {
        let (lattice, width) = (&self.lattice, self.width);
        let (mut totals, mut positional) =
            (vec![0.0; self.totals.len()], vec![0.0; lattice.edges.len() * width]);
        totals[width / 2] = 1.0;
        for (node, arrivals) in lattice.arrivals.iter().enumerate() {
            for edge in arrivals.clone() {
                let ([from, to], before) = (self.shifts(edge), lattice.edges[edge].from);
                for (from, to) in from.zip(to) {
                    let (total, cell) = (totals[before * width + from], edge * width + from);
                    if total > 0.0
                        && allowed
                            .get(self.depth((before, from))..)
                            .is_some_and(|spelled| fits(spelled, lattice.spelling(edge)))
                    {
                        positional[cell] = *self.positional.get(cell).unwrap_or(&1.0);
                        totals[node * width + to] +=
                            total * self.weights[edge].1 * positional[cell];
                    }
                }
            }
        }
        Self { totals, positional, ..self.clone() }
    }

    /// Only a whole path knows its positions, so those weights go by shift.
    fn weigh_positions(&mut self) {
        let (symbols, factors) = (self.source.symbols(), &self.source.factors);
        self.positional.reserve(self.lattice.edges.len() * self.width);
        for (index, edge) in self.lattice.edges.iter().enumerate() {
            for shift in 0..self.width {
                let rows =
                    factors.get(self.depth((edge.from, shift)) * symbols..).unwrap_or_default();
                let pairs = rows.chunks_exact(symbols).zip(self.lattice.spelling(index));
                self.positional
                    .push(pairs.map(|(row, &symbol)| row[usize::from(symbol)]).product());
            }
        }
    }

    /// The forward pass. It puts each node on a scale of its own, so no strand is too long for it.
    fn sum(&mut self) {
        let (lattice, width) = (self.lattice.clone(), self.width);
        let (mut totals, mut scales) =
            (vec![0.0; self.depths.len() * width], vec![0.0; self.depths.len()]);
        totals[width / 2] = 1.0;
        for (node, arrivals) in lattice.arrivals.iter().enumerate().skip(1) {
            let (earlier, here) = totals[..(node + 1) * width].split_at_mut(node * width);
            arrivals
                .clone()
                .for_each(|edge| self.weights[edge].0 += scales[lattice.edges[edge].from]);
            let top = self.weights[arrivals.clone()]
                .iter()
                .fold(f64::MIN, |top, weight| top.max(weight.0));
            for edge in arrivals.clone() {
                let (log, weight) = &mut self.weights[edge];
                *weight *= if *log == top { 1.0 } else { (*log - top).exp() };
                let [from, to] = self.shifts(edge);
                let before = &earlier[lattice.edges[edge].from * width..][from.clone()];
                for ((after, before), shift) in here[to].iter_mut().zip(before).zip(from) {
                    *after += before * self.weight(edge, shift);
                }
            }
            let total = here.iter().sum::<f64>().max(f64::MIN_POSITIVE);
            let unit = total.recip();
            scales[node] = if total == 1.0 { top } else { top + total.ln() };
            here.iter_mut().for_each(|weight| *weight *= unit);
            for (log, weight) in &mut self.weights[arrivals.clone()] {
                (*log, *weight) = (*log - scales[node], *weight * unit);
            }
        }
        self.totals = totals;
    }

    /// How many symbols lead to `place`.
    pub(super) fn depth(&self, (node, shift): Place) -> usize {
        (self.depths[node] + shift).saturating_sub(self.width / 2)
    }

    /// The shifts before `edge` that stay in range, and those that they become.
    #[inline]
    pub(super) fn shifts(&self, edge: usize) -> [Range<usize>; 2] {
        let lost = self.steps[edge].unsigned_abs().min(self.width);
        let (low, high) = (0..self.width - lost, lost..self.width);
        if self.steps[edge] > 0 { [low, high] } else { [high, low] }
    }

    /// The weight of `edge` from `shift`, with all that it stands for.
    #[inline]
    pub(super) fn weight(&self, edge: usize, shift: usize) -> f64 {
        self.weights[edge].1 * self.positional.get(edge * self.width + shift).unwrap_or(&1.0)
    }

    /// The log weight of just `edge` from `shift`.
    #[inline]
    pub(super) fn log_weight(&self, edge: usize, shift: usize) -> f64 {
        self.weights[edge].0
            + self.positional.get(edge * self.width + shift).map_or(0.0, |weight| weight.ln())
    }

    /// The ways into a place: each an edge, and where it comes from.
    #[inline]
    pub(super) fn arrivals(&self, (node, shift): Place) -> impl Iterator<Item = (usize, Place)> {
        self.lattice.arrivals[node].clone().filter_map(move |edge| {
            let from =
                shift.checked_add_signed(-self.steps[edge]).filter(|&from| from < self.width)?;
            Some((edge, (self.lattice.edges[edge].from, from)))
        })
    }

    pub(super) fn total_at(&self, (node, shift): Place) -> f64 {
        self.totals[node * self.width + shift]
    }

    /// By shift: the probability of that length, among all.
    fn ends(&self) -> &[f64] {
        &self.totals[self.totals.len() - self.width..]
    }

    /// The probability of the wanted length among all.
    pub fn length_probability(&self) -> f64 {
        self.ends()[self.goals.clone()].iter().sum()
    }

    /// The probability of the wanted length, and those of one symbol fewer, two fewer, one more and two more.
    pub fn lengths_around(&self) -> (f64, [f64; 4]) {
        let other = |growth: isize| {
            let shift =
                self.goals.start.checked_add_signed(growth).filter(|_| self.goals.len() == 1);
            shift.and_then(|shift| self.ends().get(shift)).copied().unwrap_or(0.0)
        };
        (self.length_probability(), [-1, -2, 1, 2].map(other))
    }

    /// The likeliest length of all, and its probability.
    pub fn likeliest_length(&self) -> (usize, f64) {
        let shift = usize::from(last_largest(self.ends()));
        (self.depth((self.lattice.end(), shift)), self.ends()[shift])
    }

    /// How many symbols the wanted length adds to the likeliest, and what that costs in nats.
    pub(super) fn detour(&self) -> (isize, f32) {
        let (likeliest, probability) = self.likeliest_length();
        let cost = (probability / self.length_probability()).ln().max(0.0) as f32;
        (self.length.map_or(0, |length| length as isize - likeliest as isize), cost)
    }

    /// The Brier score of the distribution over lengths, against the wanted one. There is none if
    /// the search allowed no other.
    pub fn length_error(&self) -> Option<f64> {
        let error = |(shift, chance): (usize, &f64)| {
            (chance - f64::from(self.goals.contains(&shift))).powi(2)
        };
        (self.width > 1).then(|| self.ends().iter().enumerate().map(error).sum())
    }

    /// A strand drawn in proportion to its weight. Some path has the wanted length.
    pub fn sample(&self, rng: &mut Rng) -> Vec<u8> {
        let share = |chance: &f64| (chance / self.length_probability()) as f32;
        let mut shares = Vec::from_iter(self.ends()[self.goals.clone()].iter().map(share));
        let (mut place, mut edges) =
            ((self.lattice.end(), self.goals.start + draw(&shares, rng)), Vec::new());
        while place.0 > 0 {
            let share = |(edge, from): (usize, Place)| {
                self.total_at(from) * self.weight(edge, from.1) / self.total_at(place)
            };
            shares.clear();
            shares.extend(self.arrivals(place).map(|arrival| share(arrival) as f32));
            let (edge, from) =
                self.arrivals(place).nth(draw(&shares, rng)).expect("a reached place has a way in");
            edges.push(edge);
            place = from;
        }
        self.lattice.strand(&edges)
    }

    /// By place: the weight of all paths from there to a strand of `length`, over that of all such strands.
    /// It passes over the places that have less than the `least` probability, and shows `visit` each edge of
    /// the others with where it comes from and its probability.
    pub(super) fn onward(
        &self,
        length: usize,
        least: f64,
        mut visit: impl FnMut(usize, Place, f64),
    ) -> Vec<f64> {
        let (end, width) = (self.lattice.end(), self.width);
        let (goal, mut onward) =
            (width / 2 + length - self.depths[end], vec![0.0; self.totals.len()]);
        onward[end * width + goal] = self.ends()[goal].recip();
        for place in (1..=end).rev().flat_map(|node| (0..width).map(move |shift| (node, shift))) {
            let after = onward[place.0 * width + place.1];
            if after * self.total_at(place) < least {
                continue;
            }
            for (edge, from) in self.arrivals(place) {
                let weight = after * self.weight(edge, from.1);
                onward[from.0 * width + from.1] += weight;
                visit(edge, from, weight * self.total_at(from));
            }
        }
        onward
    }

    /// The probability of each symbol at each position among the strands of `length`, which some path
    /// has, and the probability of that length among those that are wanted.
    pub(super) fn posteriors(&self, length: usize) -> (Vec<f64>, f64) {
        let (lattice, symbols) = (&self.lattice, self.source.symbols());
        let mut posteriors = vec![0.0; length * symbols];
        self.onward(length, NEGLIGIBLE, |edge, from, probability| {
            if probability >= NEGLIGIBLE {
                let rows = posteriors[self.depth(from) * symbols..].chunks_exact_mut(symbols);
                rows.zip(lattice.spelling(edge))
                    .for_each(|(row, &symbol)| row[usize::from(symbol)] += probability);
            }
        });
        let goal = self.width / 2 + length - self.depths[lattice.end()];
        (posteriors, self.ends()[goal] / self.length_probability())
    }
}

#[cfg(test)]
pub(super) mod tests {
    use super::*;
    use crate::decode::fixtures::*;
    use crate::decode::search::lattice::Support;
    use crate::marginals::Marginals;

    /// Two windows. By hand, its strands of four symbols are GATC, GACC and GTTC, as 15 : 6 : 4.
    pub fn example(length: Option<usize>, source: &Source) -> Paths<'_> {
        let mut lattice = Lattice::new(4, [0.0; 2]);
        for window in [&[("GA", 3.0), ("G", 1.0)][..], &[("TC", 5.0), ("CC", 2.0), ("TTC", 4.0)]] {
            let from = lattice.add_node();
            for (spelling, weight) in window {
                lattice.add_edge(from, Support::of(f32::ln(*weight), 0.0), |symbols| {
                    symbols.extend(codes(spelling))
                });
            }
        }
        Paths::new(Rc::new(lattice), 1.0, length, source)
    }

    #[test]
    fn each_length_has_the_share_of_its_paths() {
        let source = Source::uniform(4);
        for (length, weight) in [(2, 0.0), (3, 7.0), (4, 25.0), (5, 12.0), (500, 0.0)] {
            assert_near(example(Some(length), &source).length_probability(), weight / 44.0, 1e-6);
        }
        assert_eq!(example(None, &source).likeliest_length().0, 4);
    }

    #[test]
    fn an_exponent_of_zero_makes_all_paths_alike() {
        let source = Source::uniform(4);
        assert_near(
            example(Some(4), &source).with_exponent(0.0).length_probability(),
            3.0 / 6.0,
            1e-9,
        );
    }

    #[test]
    fn posteriors_sum_the_paths_of_the_length() {
        let (found, _) = example(Some(4), &Source::uniform(4)).posteriors(4);
        let expected = [[0, 0, 25, 0], [21, 0, 0, 4], [0, 6, 0, 19], [0, 25, 0, 0]];
        for (found, &weight) in found.into_iter().zip(expected.as_flattened()) {
            assert_near(found, f64::from(weight) / 25.0, 1e-6);
        }
    }

    #[test]
    fn draws_follow_the_weights() {
        let (source, mut rng) = (Source::uniform(4), Rng::with_seed(1));
        let paths = example(Some(4), &source);
        let draws = Vec::from_iter((0..5000).map(|_| text(&paths.sample(&mut rng))));
        for (strand, weight) in [("GATC", 15.0), ("GACC", 6.0), ("GTTC", 4.0)] {
            let count = draws.iter().filter(|draw| *draw == strand).count();
            assert_near(count as f64 / 5000.0, weight / 25.0, 0.02);
        }
    }

    #[test]
    fn a_prior_weighs_a_symbol_by_where_its_path_puts_it() {
        let rows = [[0.25; 4], [0.1, 0.0, 0.0, 0.9], [0.25; 4], [0.25; 4]];
        let source =
            Source::uniform(4).with_prior(Some(&Marginals::new(rows.concat(), 4).unwrap()));
        let (found, _) = example(Some(4), &source).posteriors(4);
        assert_near(found[7], 4.0 * 0.9 / (4.0 * 0.9 + 21.0 * 0.1), 1e-6);
    }

    #[test]
    fn a_detour_is_what_the_length_costs() {
        let (lacking, cost) = example(Some(3), &Source::uniform(4)).detour();
        assert_eq!(lacking, -1);
        assert_near(cost.into(), f64::ln(25.0 / 7.0), 1e-5);
    }
}

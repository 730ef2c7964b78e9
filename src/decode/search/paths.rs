//! The paths of one length in a lattice: the best few, their distribution, and draws from it.
//!
//! A node can be reached with different numbers of symbols, so each has a small window of depths
//! around that of its best path. Weights are relative to that best path, which keeps them in range.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;

use fastrand::Rng;

use super::lattice::{END, Edge, Lattice, NodeId, ORIGIN};
use crate::channel::draw;

/// How far, in symbols, a path may drift from the best beyond what the wanted length forces.
const DRIFT: usize = 4;
/// The most that the wanted length may force.
const MOST_FORCED: usize = 64;

/// A strand, and how far its log weight is below the best strand's.
pub(in crate::decode) struct Path {
    pub strand: Vec<u8>,
    pub deficit: f32,
}

/// The distribution over the paths of the wanted length.
pub(in crate::decode) struct Posterior {
    /// The probability of each symbol at each position, row-major.
    pub by_symbol: Vec<f64>,
    /// The probability of the best path.
    pub best: f64,
    /// The probability of the wanted length among all in the lattice.
    pub length: f64,
}

pub(in crate::decode) struct Paths {
    lattice: Lattice,
    length: usize,
    /// The window's size. Depth `node.depth + offset - window / 2` is at `offset`.
    window: usize,
    /// By node and offset: the least slack of any path there.
    slacks: Vec<f32>,
    /// Where in the end node's window the wanted length is.
    goal: usize,
}

impl Paths {
    /// `None` if no path has `length` symbols. In an `even` lattice every path does.
    pub fn new(lattice: &Lattice, length: usize, even: bool) -> Option<Self> {
        let best_length =
            lattice.best_length().filter(|best| best.abs_diff(length) <= MOST_FORCED)?;
        let reach = if even { 0 } else { best_length.abs_diff(length) + DRIFT };
        let (lattice, window) = (lattice.trimmed(), 2 * reach + 1);
        let mut paths = Self {
            length,
            window,
            slacks: Vec::new(),
            goal: reach + length - best_length,
            lattice,
        };

        let mut slacks = vec![f32::INFINITY; paths.lattice.nodes.len() * window];
        slacks[paths.cell(ORIGIN, reach)] = 0.0;
        for edge in &paths.lattice.edges {
            let slack = paths.lattice.slack(edge);
            let [from, to] = paths.windows(edge, &mut slacks);
            to.iter_mut()
                .zip(from)
                .for_each(|(to, from)| *to = if *from + slack < *to { *from + slack } else { *to });
        }
        paths.slacks = slacks;
        paths.cost().is_finite().then_some(paths)
    }

    pub fn length(&self) -> usize {
        self.length
    }

    /// What the wanted length costs against the best path of any length, in nats.
    pub fn cost(&self) -> f32 {
        self.slacks[self.cell(END, self.goal)]
    }

    /// How many symbols the wanted length differs by from the best path's.
    pub fn forced(&self) -> usize {
        self.goal.abs_diff(self.window / 2)
    }

    /// Whether the search allowed no other length.
    pub fn is_even(&self) -> bool {
        self.window == 1
    }

    fn cell(&self, node: NodeId, offset: usize) -> usize {
        node as usize * self.window + offset
    }

    /// What `edge` adds to an offset.
    #[inline]
    fn shift(&self, edge: &Edge) -> isize {
        self.lattice.nodes[edge.from as usize].depth as isize + 1
            - self.lattice.nodes[edge.to as usize].depth as isize
    }

    /// The offsets at the start of `edge` that stay in the window, and those that they become.
    #[inline]
    fn offsets(&self, edge: &Edge) -> [Range<usize>; 2] {
        let shift = self.shift(edge);
        let lost = shift.unsigned_abs().min(self.window);
        if shift > 0 {
            [0..self.window - lost, lost..self.window]
        } else {
            [lost..self.window, 0..self.window - lost]
        }
    }

    /// The matching parts of the windows at the two ends of `edge`.
    #[inline]
    fn windows<'a, T>(&self, edge: &Edge, values: &'a mut [T]) -> [&'a mut [T]; 2] {
        let [from, to] = self.offsets(edge);
        let cells = |node, offsets: Range<usize>| {
            self.cell(node, offsets.start)..self.cell(node, offsets.end)
        };
        values.get_disjoint_mut([cells(edge.from, from), cells(edge.to, to)]).unwrap_or_default()
    }

    /// The edges into a cell, each with the offset that it comes from.
    fn arrivals(&self, node: NodeId, offset: usize) -> impl Iterator<Item = (&Edge, usize)> {
        let source = move |edge| {
            Some((
                edge,
                offset
                    .checked_add_signed(-self.shift(edge))
                    .filter(|&source| source < self.window)?,
            ))
        };
        self.lattice.edges_into(node).filter_map(source)
    }

    /// Up to `count` paths within `margin` of the best, best first.
    ///
    /// Each path after the first follows an earlier one back from the end, leaves it by one edge,
    /// and takes the best edges from there.
    pub fn best(&self, count: usize, margin: f32) -> Vec<Path> {
        let mut paths: Vec<Path> = Vec::new();
        // The deficit is kept as bits, which order as non-negative floats do.
        let mut detours = BinaryHeap::from([(Reverse(0), 0, self.length + 1, 0, (END, self.goal))]);
        while paths.len() < count
            && let Some((Reverse(deficit), followed, position, symbol, (mut node, mut offset))) =
                detours.pop()
        {
            let deficit = f32::from_bits(deficit);
            let mut strand =
                paths.get(followed).map_or_else(Vec::new, |path: &Path| path.strand.clone());
            strand.resize(self.length + 2, 0);
            strand[position] = symbol;
            for position in (0..position).rev() {
                let (least, mut taken) = (self.slacks[self.cell(node, offset)], false);
                for (edge, source) in self.arrivals(node, offset) {
                    let loss = self.slacks[self.cell(edge.from, source)] + self.lattice.slack(edge)
                        - least;
                    if loss == 0.0 && !taken {
                        (node, offset, strand[position], taken) =
                            (edge.from, source, edge.symbol, true);
                    } else if deficit + loss <= margin {
                        detours.push((
                            Reverse((deficit + loss).to_bits()),
                            paths.len(),
                            position,
                            edge.symbol,
                            (edge.from, source),
                        ));
                    }
                }
            }
            strand.truncate(self.length);
            paths.push(Path { strand, deficit });
        }
        paths
    }

    fn weight(&self, edge: &Edge, exponent: f64) -> f64 {
        let slack = self.lattice.slack(edge);
        if slack == 0.0 { 1.0 } else { (-exponent * f64::from(slack)).exp() }
    }

    /// By node and offset: the summed weight of the paths there, each raised to `exponent`.
    fn totals(&self, exponent: f64) -> Vec<f64> {
        let mut totals = vec![0.0; self.slacks.len()];
        totals[self.cell(ORIGIN, self.window / 2)] = 1.0;
        for edge in &self.lattice.edges {
            let weight = self.weight(edge, exponent);
            let [from, to] = self.windows(edge, &mut totals);
            // Saturating keeps a long, hopeless strand finite. Its confidence is 0 either way.
            to.iter_mut().zip(from).for_each(|(to, from)| *to = (*to + *from * weight).min(1e300));
        }
        totals
    }

    /// The distribution over paths, with weights raised to the power `exponent`.
    pub fn posterior(&self, symbols: usize, exponent: f64) -> Posterior {
        let totals = self.totals(exponent);
        let total = totals[self.cell(END, self.goal)];
        let mut posteriors = vec![0.0; (self.length + 1) * symbols];
        let mut visits = vec![0.0; totals.len()];
        visits[self.cell(END, self.goal)] = 1.0;
        for edge in self.lattice.edges.iter().rev() {
            let weight = self.weight(edge, exponent);
            let [sources, targets] = self.offsets(edge);
            for (source, target) in sources.zip(targets) {
                let (from, to) = (self.cell(edge.from, source), self.cell(edge.to, target));
                if visits[to] > 0.0 && totals[from] * weight > 0.0 {
                    let probability = visits[to] * totals[from] * weight / totals[to];
                    let position = self.lattice.nodes[edge.from as usize].depth as usize + source
                        - self.window / 2;
                    posteriors[position * symbols + usize::from(edge.symbol)] += probability;
                    visits[from] += probability;
                }
            }
        }
        posteriors.truncate(self.length * symbols);
        Posterior {
            by_symbol: posteriors,
            best: if total > 0.0 {
                (-exponent * f64::from(self.cost())).exp() / total
            } else {
                0.0
            },
            length: total / totals[self.cell(END, 0)..][..self.window].iter().sum::<f64>(),
        }
    }

    /// The Brier score of the lattice's distribution over lengths, against the wanted one.
    pub fn length_error(&self, exponent: f64) -> f64 {
        let totals = &self.totals(exponent)[self.cell(END, 0)..][..self.window];
        let total: f64 = totals.iter().sum();
        totals
            .iter()
            .enumerate()
            .map(|(offset, weight)| (weight / total - f64::from(offset == self.goal)).powi(2))
            .sum()
    }

    /// A strand drawn in proportion to its weight.
    pub fn sample(&self, rng: &mut Rng) -> Vec<u8> {
        let totals = self.totals(1.0);
        let mut strand = vec![0; self.length + 1];
        let (mut node, mut offset, mut shares) = (END, self.goal, Vec::new());
        for slot in strand.iter_mut().rev() {
            let arrivals = || {
                self.arrivals(node, offset)
                    .filter(|&(edge, source)| self.slacks[self.cell(edge.from, source)].is_finite())
            };
            let share = |(edge, source): (&Edge, usize)| {
                totals[self.cell(edge.from, source)] * self.weight(edge, 1.0)
                    / totals[self.cell(node, offset)]
            };
            shares.clear();
            shares.extend(arrivals().map(|arrival| share(arrival) as f32));
            let (edge, source) =
                arrivals().nth(draw(&shares, rng)).expect("a reached cell has a reached source");
            (*slot, node, offset) = (edge.symbol, edge.from, source);
        }
        strand.truncate(self.length);
        strand
    }
}

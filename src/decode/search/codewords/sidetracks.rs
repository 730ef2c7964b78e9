//! A lattice as one main path and the ways to leave it, each with what it does to a syndrome.
//!
//! Walking back from the end, any path follows a tree of main edges but for a few sidetracks
//! (Eppstein). A syndrome is a sum, so each sidetrack changes it by the same amount on any path.
//!
//! The main edge into a place is the one that most of the weight takes. That of the best path would not
//! do: where a deletion may be anywhere, it would take a sidetrack to pass each likelier position.

use std::ops::Range;

use crate::decode::search::Paths;
use crate::model::source::{Parity, Syndrome};

const NONE: u32 = u32::MAX;

/// A place of the lattice. Its weights are relative to that of the main path there.
#[derive(Default)]
pub(super) struct Stop {
    /// That path's syndrome and weight, its last edge, and the stop before.
    pub syndrome: Syndrome,
    pub weight: f64,
    edge: u32,
    pub parent: u32,
    pub depth: usize,
    pub sidetracks: Range<usize>,
    /// The weight of the paths there with a sidetrack, and with two or more.
    pub strayed: [f64; 2],
    /// The most of the second that one sidetrack leads to.
    pub most_promising: f64,
    /// Its own number in a tour of the tree, and those of the stops whose main paths pass it.
    tour: Range<u32>,
}

/// An edge that is not the main way into its stop.
pub(super) struct Sidetrack {
    pub change: Syndrome,
    /// The factor that it puts on a path's weight.
    pub ratio: f64,
    /// The same factor for all the paths that take it and another, and that × the credit of where it comes from.
    pub further: f64,
    pub promise: f64,
    pub from: u32,
    to: u32,
    edge: u32,
    /// The next one of its bucket.
    next: u32,
}

/// A way into a stop: an edge, the stop that it comes from, and its weight.
type Arrival = (usize, u32, f64);

pub(super) struct Tree<'a> {
    paths: &'a Paths<'a>,
    pub parity: &'a Parity,
    /// By depth: 2 to the number of checks that lie wholly beyond it.
    pub credits: Vec<f64>,
    /// Each after its parent. The last stands for all that follows the checks.
    pub stops: Vec<Stop>,
    pub sidetracks: Vec<Sidetrack>,
    /// By the hash of a change: the first sidetrack.
    buckets: Vec<u32>,
}

impl<'a> Tree<'a> {
    /// The tree of the edges of `paths` that have the `least` probability or more, unless those make no path.
    pub fn new(paths: &'a Paths<'a>, parity: &'a Parity, least: f64) -> Option<Self> {
        let origin = Stop { weight: 1.0, ..Stop::default() };
        let credit = |depth| 2_f64.powi((parity.checks() - parity.open(depth)) as i32);
        let credits = (0..=parity.length()).map(credit).collect();
        let mut tree = Self {
            paths,
            parity,
            credits,
            stops: vec![origin],
            sidetracks: Vec::new(),
            buckets: Vec::new(),
        };
        let (onward, width) = (paths.onward(parity.length(), least, |_, _, _| {}), paths.width);
        let (mut stops, mut arrivals, mut last) =
            (vec![NONE; onward.len()], Vec::new(), Vec::new());
        stops[width / 2] = 0;
        for (index, &after) in onward.iter().enumerate().skip(width) {
            let place = (index / width, index % width);
            if after * paths.total_at(place) < least {
                continue;
            }
            arrivals.clear();
            for (edge, from) in paths.arrivals(place) {
                let (stop, weight) = (stops[from.0 * width + from.1], paths.weight(edge, from.1));
                if stop != NONE && paths.total_at(from) * weight * after >= least {
                    arrivals.push((edge, stop, weight));
                }
            }
            if paths.depth(place) >= parity.span.end {
                last.extend(
                    arrivals.iter().map(|&(edge, stop, weight)| (edge, stop, weight * after)),
                );
            } else if let Some(stop) = tree.add_stop(&arrivals, paths.depth(place)) {
                stops[index] = stop;
            }
        }
        tree.add_stop(&last, parity.span.end)?;
        tree.number_stops();
        tree.fill_buckets();
        Some(tree)
    }

    fn add_stop(&mut self, arrivals: &[Arrival], depth: usize) -> Option<u32> {
        let Self { paths, parity, credits, stops, sidetracks, .. } = self;
        let weight = |&(_, from, weight): &Arrival| stops[from as usize].weight * weight;
        let syndrome = |&(edge, from, _): &Arrival| {
            let from = &stops[from as usize];
            from.syndrome ^ parity.sum(from.depth, paths.lattice.spelling(edge))
        };
        let traffic =
            |arrival: &Arrival| weight(arrival) * (1.0 + stops[arrival.1 as usize].strayed[0]);
        let main @ &(edge, parent, _) =
            arrivals.iter().max_by(|a, b| traffic(a).total_cmp(&traffic(b)))?;
        let (to, first) = (stops.len() as u32, sidetracks.len());
        let Stop { strayed, most_promising, .. } = stops[parent as usize];
        let (syndrome_there, edge) = (syndrome(main), edge as u32);
        let mut stop = Stop {
            syndrome: syndrome_there,
            edge,
            parent,
            depth,
            strayed,
            most_promising,
            ..Stop::default()
        };
        for arrival @ &(edge, from, _) in arrivals {
            let change = syndrome(arrival) ^ stop.syndrome;
            // What the code cannot tell from the main way in is one with it.
            if change == 0 && (from == parent || depth <= parity.span.start) {
                stop.weight += weight(arrival);
            } else {
                let (ratio, edge) = (weight(arrival), edge as u32);
                sidetracks.push(Sidetrack {
                    change,
                    ratio,
                    further: 0.0,
                    promise: 0.0,
                    from,
                    to,
                    edge,
                    next: NONE,
                });
            }
        }
        for sidetrack in &mut sidetracks[first..] {
            sidetrack.ratio /= stop.weight;
            let from = &stops[sidetrack.from as usize];
            let further = sidetrack.ratio * from.strayed[0];
            (sidetrack.further, sidetrack.promise) = (further, further * credits[from.depth]);
            stop.strayed = [stop.strayed[0] + sidetrack.ratio + further, stop.strayed[1] + further];
            stop.most_promising = stop.most_promising.max(further);
        }
        stops.push(Stop { sidetracks: first..sidetracks.len(), ..stop });
        Some(to)
    }

    fn number_stops(&mut self) {
        let mut sizes = vec![1; self.stops.len()];
        for (index, stop) in self.stops.iter().enumerate().skip(1).rev() {
            sizes[stop.parent as usize] += sizes[index];
        }
        self.stops[0].tour = 0..1;
        // A stop's range grows as its children take their parts of it.
        for (index, size) in sizes.into_iter().enumerate().skip(1) {
            let parent = self.stops[index].parent as usize;
            let start = self.stops[parent].tour.end;
            self.stops[parent].tour.end += size;
            self.stops[index].tour = start..start + 1;
        }
    }

    fn fill_buckets(&mut self) {
        self.buckets = vec![NONE; (4 * self.sidetracks.len()).next_power_of_two()];
        for index in 0..self.sidetracks.len() {
            let bucket = self.bucket(self.sidetracks[index].change);
            self.sidetracks[index].next =
                std::mem::replace(&mut self.buckets[bucket], index as u32);
        }
    }

    /// Fibonacci hashing.
    #[inline]
    fn bucket(&self, change: Syndrome) -> usize {
        let folded = change as u64 ^ (change >> 64) as u64;
        ((folded ^ folded >> 32).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) as usize
            & (self.buckets.len() - 1)
    }

    /// The sidetracks off the main path to `stop` that make this `change`.
    #[inline]
    pub fn mending(&self, stop: &Stop, change: Syndrome) -> impl Iterator<Item = usize> {
        let some = |index: u32| (index != NONE).then_some(index as usize);
        let first = some(self.buckets[self.bucket(change)]);
        std::iter::successors(first, move |&index| some(self.sidetracks[index].next)).filter(
            move |&index| {
                let sidetrack = &self.sidetracks[index];
                sidetrack.change == change
                    && self.stops[sidetrack.to as usize].tour.contains(&stop.tour.start)
            },
        )
    }

    /// The symbols of the path that takes these `sidetracks`, last first, as far as the checks go.
    pub fn prefix(&self, sidetracks: &[usize]) -> Vec<u8> {
        let (mut at, mut edges) = (self.stops.len() as u32 - 1, Vec::new());
        let mut sidetracks = sidetracks.iter().map(|&index| &self.sidetracks[index]).peekable();
        while at > 0 {
            let Stop { edge, parent, .. } = self.stops[at as usize];
            let (edge, from) = sidetracks
                .next_if(|turn| turn.to == at)
                .map_or((edge, parent), |turn| (turn.edge, turn.from));
            edges.push(edge as usize);
            at = from;
        }
        self.paths.lattice.strand(&edges)
    }
}

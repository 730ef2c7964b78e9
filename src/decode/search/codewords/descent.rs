//! The search of a tree of sidetracks for the paths whose syndrome is 0.
//!
//! It takes one sidetrack after another, and looks the last one up by the change that is needed. So
//! it weighs all n² paths with two in n steps. A branch's promise is the weight that its codewords are
//! expected to have: its own, doubled for each check that it has passed. That is Fano's metric, so
//! local checks steer it as they do a sequential decoder. What is too unpromising is left unexplored.

use super::sidetracks::{Stop, Tree};
use crate::decode::effort::Effort;
use crate::decode::parameters::DECODE;
use crate::error::Result;
use crate::exec::interrupt;
use crate::model::source::Syndrome;

/// Weights are under a uniform code, which gives a codeword 2^checks times its probability.
#[derive(Default)]
pub(super) struct Finds {
    /// The best paths, each as its weight and its sidetracks.
    pub paths: Vec<(f64, Vec<usize>)>,
    /// The weight of the codewords that are not kept.
    pub minor: f64,
    /// What the rest of the tree is expected to hold.
    pub unexplored: f64,
}

impl Finds {
    fn best(&self) -> f64 {
        self.paths.first().map_or(0.0, |(weight, _)| *weight)
    }

    /// These, of a round that was cut short, with those of the `whole` one before.
    fn with(mut self, whole: Self) -> Self {
        self.paths.extend(whole.paths);
        self.paths.sort_by(|a, b| b.0.total_cmp(&a.0));
        Self {
            minor: self.minor.max(whole.minor),
            unexplored: self.unexplored.min(whole.unexplored),
            ..self
        }
    }
}

struct Descent<'a> {
    tree: &'a Tree<'a>,

    wanted: usize,
    least_promise: f64,
    steps_left: usize,
    taken: Vec<usize>,
    finds: Finds,
}

/// At most `wanted` paths of `tree`. It looks deeper and deeper, while that may yet outweigh both
/// what it has and a `rival`.
pub(super) fn search(tree: &Tree, effort: Effort, wanted: usize, rival: f64) -> Result<Finds> {
    let (parity, end) = (tree.parity, &tree.stops[tree.stops.len() - 1]);
    let mut steps_left = DECODE.most_codeword_steps[effort];
    let mut least_promise = DECODE.first_promise;
    let mut last = None::<Finds>;
    let mut unconfirmed = 0;
    loop {
        interrupt::check()?;
        let (taken, finds) = Default::default();
        let mut descent = Descent { tree, wanted, least_promise, steps_left, taken, finds };
        if end.syndrome == parity.constant {
            descent.keep(end.weight, None);
        }
        descent.visit(end, end.syndrome ^ parity.constant, end.weight, least_promise);
        let finds = descent.finds;
        steps_left = descent.steps_left;
        if steps_left == 0 {
            return Ok(last.into_iter().fold(finds, Finds::with));
        }
        let all = finds.best() + finds.minor + finds.unexplored + rival;
        let floor = (DECODE.least_codeword_promise[effort] * all.min(1.0))
            .max(DECODE.settled_promise_share * finds.best());
        let is_better = finds.best() > last.as_ref().map_or(0.0, Finds::best);
        unconfirmed = if is_better && parity.is_local() {
            DECODE.confirming_rounds
        } else {
            unconfirmed.max(1) - 1
        };
        least_promise = match finds.unexplored
            <= DECODE.settled_unexplored_share * (finds.best() + rival)
            || least_promise <= floor
        {
            true if unconfirmed == 0 => return Ok(finds),
            true => least_promise / DECODE.deepening,
            false => (least_promise.min(finds.unexplored) / DECODE.deepening).max(floor / 2.0),
        };
        last = Some(finds);
    }
}

impl<'a> Descent<'a> {
    /// Goes on from `stop`, where the main path would leave this `syndrome` and have this `weight`. A step
    /// must have the `least` promise.
    fn visit(&mut self, mut stop: &'a Stop, syndrome: Syndrome, weight: f64, mut least: f64) {
        let Tree { stops, sidetracks, parity, credits, .. } = self.tree;
        for last in self.tree.mending(stop, syndrome) {
            self.keep(weight * sidetracks[last].ratio, Some(last));
        }
        // Once a broken check lies wholly behind, no sidetrack can mend it.
        let shallowest = parity.last_broken(syndrome).map_or(1, |start| start + 1);
        let is_promising = weight * stop.most_promising * credits[shallowest] >= least;
        if !is_promising || self.steps_left == 0 {
            self.finds.unexplored += weight * stop.strayed[1] * credits[stop.depth];
            return;
        }

        while stop.depth >= shallowest {
            // The bar rises as checks are passed, or else the right path would try ever more edits.
            least = least
                .max(self.least_promise * weight * (1.0 + stop.strayed[0]) * credits[stop.depth]);
            self.steps_left = self.steps_left.saturating_sub(stop.sidetracks.len());
            let mut unexplored = 0.0;
            for (index, sidetrack) in
                stop.sidetracks.clone().zip(&sidetracks[stop.sidetracks.clone()])
            {
                if weight * sidetrack.promise < least {
                    unexplored += sidetrack.further;
                    continue;
                }
                let (from, syndrome) =
                    (&stops[sidetrack.from as usize], syndrome ^ sidetrack.change);
                if parity.last_broken(syndrome).is_none_or(|start| start < from.depth) {
                    self.taken.push(index);
                    self.visit(from, syndrome, weight * sidetrack.ratio, least);
                    self.taken.pop();
                }
            }
            self.finds.unexplored += weight * unexplored * credits[stop.depth];
            stop = &stops[stop.parent as usize];
        }
    }

    /// Notes the path of this `probability` that takes the sidetracks so far, and a `last` one.
    fn keep(&mut self, probability: f64, last: Option<usize>) {
        let (weight, Finds { paths, minor, .. }) =
            (probability * self.tree.credits[0], &mut self.finds);
        self.steps_left = self.steps_left.saturating_sub(1);
        let rank = paths.partition_point(|(other, _)| *other >= weight);
        if rank == self.wanted {
            return *minor += weight;
        }
        paths.insert(rank, (weight, self.taken.iter().copied().chain(last).collect()));
        *minor +=
            paths.drain(self.wanted.min(paths.len())..).map(|(weight, _)| weight).sum::<f64>();
    }
}

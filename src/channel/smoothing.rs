//! Turning sparse event counts into probabilities.
//!
//! A wide context has too few events to stand alone. So the probabilities start flat and are
//! corrected in stages, each of which pools the rows that share a short window of the context.
//! A stage moves them only as far as its groups differ by more than counting noise, so a channel
//! with no context dependence is learned as one.

use super::Shape;
use super::table::EDGE;

/// Windows of the context as (symbols behind, symbols ahead), coarse to fine.
const WINDOWS: [(usize, usize); 12] = [
    (0, 0),
    (1, 0),
    (0, 1),
    (2, 0),
    (1, 1),
    (0, 2),
    (3, 0),
    (2, 1),
    (1, 2),
    (3, 1),
    (2, 2),
    (3, 2),
];

/// No group's correction rests on fewer prior events than this.
const LEAST_PRIOR_EVENTS: f32 = 2.0;
/// Keeps every possible outcome from becoming certain or impossible.
const LEAST_PROBABILITY: f32 = 1e-6;

/// Counts of some outcomes, and their probabilities, as `[row][state][outcome]`.
pub(super) struct Outcomes<'a> {
    pub counts: &'a [f32],
    pub chances: &'a mut [f32],
    pub states: usize,
    pub outcomes: usize,
}

/// One stage: the group of each row that takes part.
pub(super) struct Stage {
    groups: Vec<Option<u32>>,
    size: usize,
    /// Whether groups differ for certain, so that no evidence of it is needed.
    trusted: bool,
}

/// The stages for `shape`, in the order to apply them.
pub(super) fn stages(shape: Shape) -> Vec<Stage> {
    let (contexts, tail) = (shape.contexts(), shape.tail());
    let stage = |size: usize, trusted: bool, group: &dyn Fn(usize) -> Option<usize>| Stage {
        groups: (0..=tail).map(|row| group(row).map(|group| group as u32)).collect(),
        size,
        trusted,
    };
    let mut stages = vec![
        stage(2, true, &|row| Some(usize::from(row == tail))),
        stage(shape.symbols, false, &|row| (row < tail).then(|| shape.symbol(row))),
        stage(2 * EDGE, false, &|row| {
            (contexts..tail).contains(&row).then(|| (row - contexts) / shape.symbols)
        }),
        stage(tail - contexts, false, &|row| {
            (contexts..tail).contains(&row).then(|| row - contexts)
        }),
    ];
    for (behind, ahead) in WINDOWS
        .into_iter()
        .skip(1)
        .filter(|&(behind, ahead)| behind <= shape.behind && ahead <= shape.ahead)
    {
        let lower_places = shape.symbols.pow((shape.ahead - ahead) as u32);
        let size = Shape { behind, ahead, ..shape }.contexts();
        stages.push(stage(size, false, &|row| (row < contexts).then(|| row / lower_places % size)));
    }
    stages
}

impl Outcomes<'_> {
    pub fn fit(&mut self, stages: &[Stage]) {
        // Each state's visits, repeated for all its outcomes.
        let visits = |counts: &[f32]| std::iter::repeat_n(counts.iter().sum(), counts.len());
        let visits: Vec<f32> = self.counts.chunks(self.outcomes).flat_map(visits).collect();
        for stage in stages {
            self.correct(stage, &visits);
            if stage.trusted {
                // Correcting odds undershoots, which matters when the start is far off.
                self.correct(stage, &visits);
            }
        }
    }

    fn correct(&mut self, stage: &Stage, visits: &[f32]) {
        let (outcomes, width) = (self.outcomes, self.states * self.outcomes);
        let mut observed = vec![0.0; stage.size * width];
        let mut expected = observed.clone();
        for (row, group) in stage.members() {
            let (from, to) = (row * width..(row + 1) * width, group * width..(group + 1) * width);
            for (observed, count) in observed[to.clone()].iter_mut().zip(&self.counts[from.clone()])
            {
                *observed += count;
            }
            let events = visits[from.clone()].iter().zip(&self.chances[from]);
            for (expected, (visits, chance)) in expected[to].iter_mut().zip(events) {
                *expected += visits * chance;
            }
        }
        let mut factors = observed.clone();
        for column in 0..width {
            let cells = (column..observed.len()).step_by(width);
            let prior = if stage.trusted {
                LEAST_PRIOR_EVENTS
            } else {
                prior_events(cells.clone().map(|cell| (observed[cell], expected[cell])))
            };
            cells.for_each(|cell| {
                factors[cell] = (observed[cell] + prior) / (expected[cell] + prior)
            });
        }
        for (row, group) in stage.members() {
            let chances = &mut self.chances[row * width..][..width];
            for (chance, factor) in chances.iter_mut().zip(&factors[group * width..]) {
                *chance =
                    if *chance > 0.0 { (*chance * factor).max(LEAST_PROBABILITY) } else { 0.0 };
            }
            // Four outcomes are the usual case, and a fixed size vectorises.
            if outcomes == 4 {
                chances.as_chunks_mut::<4>().0.iter_mut().for_each(|chances| normalise(chances));
            } else {
                chances.chunks_mut(outcomes).for_each(normalise);
            }
        }
    }
}

#[inline(always)]
fn normalise(chances: &mut [f32]) {
    let scale = chances.iter().sum::<f32>().recip();
    chances.iter_mut().for_each(|chance| *chance *= scale);
}

impl Stage {
    fn members(&self) -> impl Iterator<Item = (usize, usize)> {
        self.groups.iter().enumerate().filter_map(|(row, group)| Some((row, (*group)? as usize)))
    }
}

/// The strength of the gamma prior on observed/expected that explains the groups' scatter beyond
/// Poisson noise (empirical Bayes, by moments).
fn prior_events(groups: impl Iterator<Item = (f32, f32)>) -> f32 {
    let (mut excess, mut weight) = (0.0, 0.0);
    for (observed, expected) in groups {
        // Weighs large groups alike, so that one common context does not decide alone.
        let damping = (expected + 10.0).powi(-2);
        excess += damping * ((observed - expected).powi(2) - observed.max(expected));
        weight += damping * expected * expected;
    }
    if excess > 0.0 { (weight / excess).clamp(LEAST_PRIOR_EVENTS, 1e9) } else { 1e9 }
}

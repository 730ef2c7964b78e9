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
    /// How many times its Poisson variance a count has, since the reads of a strand share errors.
    pub design_effect: f32,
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
            // Correcting odds undershoots, which matters when the start is far off.
            for _ in 0..if stage.trusted { 2 } else { 1 } {
                // These sizes are DNA's, and a fixed size vectorises.
                match [self.states, self.outcomes] {
                    [5, 4] => self.correct(stage, &visits, [5, 4]),
                    [1, 4] => self.correct(stage, &visits, [1, 4]),
                    sizes => self.correct(stage, &visits, sizes),
                }
            }
        }
    }

    #[inline(always)]
    fn correct(&mut self, stage: &Stage, visits: &[f32], [states, outcomes]: [usize; 2]) {
        let width = states * outcomes;
        let mut observed = vec![0.0; stage.size * width];
        let mut expected = observed.clone();
        for (row, group) in stage.members() {
            let [counts, visits, chances] =
                [self.counts, visits, self.chances].map(|values| &values[row * width..][..width]);
            let (observed, expected) =
                (&mut observed[group * width..][..width], &mut expected[group * width..][..width]);
            for column in 0..width {
                observed[column] += counts[column];
                expected[column] += visits[column] * chances[column];
            }
        }
        let priors = if stage.trusted {
            vec![LEAST_PRIOR_EVENTS; width]
        } else {
            prior_events(&observed, &expected, width, self.design_effect)
        };
        for (row, group) in stage.members() {
            let chances = &mut self.chances[row * width..][..width];
            let [observed, expected, priors] =
                [(&observed, group), (&expected, group), (&priors, 0)]
                    .map(|(values, group)| &values[group * width..][..width]);
            for column in 0..width {
                let factor =
                    (observed[column] + priors[column]) / (expected[column] + priors[column]);
                let corrected = (chances[column] * factor).max(LEAST_PROBABILITY);
                chances[column] = if chances[column] > 0.0 { corrected } else { 0.0 };
            }
            for chances in chances.chunks_exact_mut(outcomes) {
                let total: f32 = chances.iter().sum();
                chances.iter_mut().for_each(|chance| *chance /= total);
            }
        }
    }
}

impl Stage {
    fn members(&self) -> impl Iterator<Item = (usize, usize)> {
        self.groups.iter().enumerate().filter_map(|(row, group)| Some((row, (*group)? as usize)))
    }
}

/// For each of `width` columns: the strength of the gamma prior on observed/expected that explains
/// the groups' scatter beyond counting noise (empirical Bayes, by moments).
#[inline(always)]
fn prior_events(observed: &[f32], expected: &[f32], width: usize, design_effect: f32) -> Vec<f32> {
    let (mut excesses, mut weights) = (vec![0.0; width], vec![0.0; width]);
    for (observed, expected) in observed.chunks_exact(width).zip(expected.chunks_exact(width)) {
        for column in 0..width {
            let (observed, expected) = (observed[column], expected[column]);
            // Weighs large groups alike, so that one common context does not decide alone.
            let damping = (expected + 10.0).powi(2).recip();
            excesses[column] +=
                damping * ((observed - expected).powi(2) - design_effect * observed.max(expected));
            weights[column] += damping * expected * expected;
        }
    }
    let strength = |(excess, weight): (f32, f32)| {
        if excess > 0.0 {
            (design_effect * weight / excess).clamp(LEAST_PRIOR_EVENTS, 1e9)
        } else {
            1e9
        }
    };
    excesses.into_iter().zip(weights).map(strength).collect()
}

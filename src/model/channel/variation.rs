//! How clusters and reads stray from the pool's error rates, and how reads err together.

use serde::{Deserialize, Serialize};

use super::{Aligned, Alignment, Event, RateFactors, Rates, Table, UNIT_FACTORS};
use crate::error::{Result, require};

const ERRORS: [Event; 3] = [Event::Substitute, Event::Delete, Event::Insert];

/// What a table of average rates leaves out.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Variation {
    /// Relative variance between clusters of the substitution, deletion and insertion rates.
    pub clusters: [f32; 3],
    /// How much the reads of a cluster repeat each other: see [`likelihood_exponent`].
    pub dependence: f32,
}

/// The events of one read: those that happened, and those the table expected.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Tally {
    observed: [f32; 4],
    expected: [f32; 4],
}

impl Tally {
    /// The tally of reads that took `steps` steps at these `rates`, and had the `observed` events.
    pub fn of_counts(rates: Rates, steps: f32, observed: [f32; 4]) -> Self {
        Self { observed, expected: rates.chances([1.0; 3]).map(|chance| chance * steps) }
    }

    /// `rows` is the table row of each strand position.
    pub fn of(table: &Table, rows: &[usize], alignment: &Alignment) -> Self {
        let mut tally = Self::default();
        for (step, position, _) in
            alignment.steps().take_while(|&(_, position, _)| position + 1 < rows.len())
        {
            tally.observed[step.event as usize] += 1.0;
            for (expected, odds) in tally.expected.iter_mut().zip(&table.odds[rows[position]]) {
                *expected += odds[step.state as usize];
            }
        }
        tally
    }
}

/// The posterior mean of a rate's ratio to its expectation, under a gamma prior with mean 1.
fn shrunk_ratio(observed: f32, expected: f32, variance: f32) -> f32 {
    (1.0 + variance * observed) / (1.0 + variance * expected)
}

impl Variation {
    pub const NONE: Self = Self { clusters: [0.0; 3], dependence: 0.0 };
    pub const GENERIC: Self = Self { clusters: [0.5; 3], dependence: 0.15 };

    pub fn check(self) -> Result<()> {
        let mut values = self.clusters.into_iter().chain([self.dependence]);
        require!(values.all(|value| (0.0..=1.0).contains(&value)), "its variation is out of range");
        Ok(())
    }

    /// Two reads of a cluster both have more errors than expected only if the cluster's rate is
    /// high, so their covariance over their expectations is the rate's relative variance.
    pub fn estimate(table: &Table, clusters: &[Aligned], dependence: Option<f32>) -> Self {
        /// The generic variance counts for a few clusters' worth of pairs.
        const PRIOR_WEIGHT: f32 = 100.0;
        let (mut covariances, mut scales) =
            (Self::GENERIC.clusters.map(|variance| variance * PRIOR_WEIGHT), [PRIOR_WEIGHT; 3]);
        for cluster in clusters {
            let rows = table.shape.rows(&cluster.strand);
            let mut earlier = Tally::default();
            for (_, alignment) in &cluster.reads {
                let read = Tally::of(table, &rows, alignment);
                for (kind, event) in ERRORS.map(|event| event as usize).into_iter().enumerate() {
                    covariances[kind] += (read.observed[event] - read.expected[event])
                        * (earlier.observed[event] - earlier.expected[event]);
                    scales[kind] += read.expected[event] * earlier.expected[event];
                    earlier.observed[event] += read.observed[event];
                    earlier.expected[event] += read.expected[event];
                }
            }
        }
        Self {
            clusters: std::array::from_fn(|kind| {
                (covariances[kind] / scales[kind]).clamp(0.0, 1.0)
            }),
            dependence: dependence.unwrap_or(Self::GENERIC.dependence),
        }
    }

    /// How one cluster's rates stand to the pool's, judged from its reads' tallies.
    pub fn rate_factors(self, tallies: &[Tally]) -> RateFactors {
        let mut rate_factors = UNIT_FACTORS;
        for (event, variance) in ERRORS.map(|event| event as usize).into_iter().zip(self.clusters) {
            let observed = tallies.iter().map(|tally| tally.observed[event]).sum();
            let expected = tallies.iter().map(|tally| tally.expected[event]).sum();
            rate_factors[event] = shrunk_ratio(observed, expected, variance);
        }
        rate_factors
    }
}

/// The power to raise the likelihood of `reads` reads to, since reads that share errors say less
/// than independent ones. It is the inverse of a survey's design effect.
pub(crate) fn likelihood_exponent(dependence: f32, reads: usize) -> f64 {
    /// The dependence is judged on a few reads. Carried much further, it understates real evidence.
    const MOST_DEPENDENT: usize = 12;
    1.0 / (1.0 + f64::from(dependence) * (reads.clamp(1, MOST_DEPENDENT) - 1) as f64)
}

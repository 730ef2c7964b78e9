//! How many strands a run would give with more reads, or with fewer.
//!
//! The strands' read counts are taken as negative binomial: Poisson, at an abundance that has a gamma distribution. That gives the
//! strands with no read yet, and each strand's reads at another depth. Its chance of being right then is that of the run's strands
//! with as many molecules read. `docs/raw-runs.md` has the formulas.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::model::molecule::ln_rising;

/// The prior on the log of the gamma's shape is normal, with this mean and a variance of 1. The real pools have shapes of 0.5 to 2.5.
const LOG_SHAPE: f64 = 1.0;
/// Past 256 reads, more change no strand.
const DEEPEST: u64 = 256;
/// A number of reads that is less likely than this is left out of a sum.
const NEGLIGIBLE: f64 = 1e-9;

/// The strands that have one number of reads.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Stratum {
    /// How many are expected to be designs and no faulty copies, whether or not they are decoded rightly.
    pub strands: f64,
    /// The sum of their confidences.
    pub right: f64,
}

/// By the number of a subpool, and then by the number of reads: all its strands, written or not.
pub(crate) type Strata = BTreeMap<Option<usize>, BTreeMap<u64, Stratum>>;

/// The strands that are expected at some depth.
#[derive(Clone, Copy, Default)]
pub(crate) struct Yield {
    pub found: f64,
    pub right: f64,
}

/// The fitted coverage and accuracy of each subpool of a run.
pub(crate) struct Forecast(Vec<Coverage>);

struct Coverage {
    /// The mean reads of a strand, and the shape of their gamma distribution.
    mean: f64,
    shape: f64,
    /// The effective molecules of a strand of mean abundance, if they are few.
    molecules: Option<f64>,
    /// The strands with each number of reads, from none on.
    strands: Vec<(u64, f64)>,
    /// The share of the strands that are right, by the molecules read. It rises.
    accuracy: Vec<(f64, f64)>,
    now: Yield,
}

impl Forecast {
    /// The forecast from a run's `strata`. Each strand has this effective number of `molecules`, if they are few.
    pub fn new(strata: &Strata, molecules: Option<f64>) -> Self {
        Self(strata.values().filter_map(|strata| Coverage::fitted(strata, molecules)).collect())
    }

    /// The strands that are expected from `depth` × the run's reads.
    pub fn at(&self, depth: f64) -> Yield {
        let add = |sum: Yield, more: Yield| Yield {
            found: sum.found + more.found,
            right: sum.right + more.right,
        };
        self.0.iter().map(|coverage| coverage.at(depth)).fold(Yield::default(), add)
    }

    /// The mean reads of a strand of the pool, counting those that have none.
    pub fn mean_depth(&self) -> f64 {
        let strands =
            |coverage: &Coverage| coverage.strands.iter().map(|(_, count)| count).sum::<f64>();
        self.0.iter().map(|coverage| coverage.mean * strands(coverage)).sum::<f64>()
            / self.0.iter().map(strands).sum::<f64>().max(f64::MIN_POSITIVE)
    }
}

/// The log of the negative binomial's probability of no read.
fn log_unread(mean: f64, shape: f64) -> f64 {
    -shape * (mean / shape).ln_1p()
}

/// The mean and the shape that best explain `strata`, in which strands with no read do not show.
fn fitted_counts(strata: &BTreeMap<u64, Stratum>) -> (f64, f64) {
    let total: f64 = strata.values().map(|stratum| stratum.strands).sum();
    // Half a read more keeps a run of only single reads from a pool of no end.
    let reads =
        0.5 + strata.iter().map(|(&depth, stratum)| depth as f64 * stratum.strands).sum::<f64>();
    let likeliest_mean = |shape: f64| {
        let (mut low, mut high) = (0.0, reads / total);
        while high - low > 1e-4 * high {
            let mean = (low + high) / 2.0;
            *(if mean / -log_unread(mean, shape).exp_m1() < reads / total {
                &mut low
            } else {
                &mut high
            }) = mean;
        }
        high
    };
    let log_posterior = |log_shape: f64| {
        let (shape, mean) = (log_shape.exp(), likeliest_mean(log_shape.exp()));
        let unread = log_unread(mean, shape);
        strata
            .iter()
            .map(|(&depth, stratum)| stratum.strands * ln_rising(shape, depth))
            .sum::<f64>()
            + reads * (mean / (mean + shape)).ln()
            + total * (unread - (-unread.exp_m1()).ln())
            - (log_shape - LOG_SHAPE).powi(2) / 2.0
    };
    // Shapes from 0.05 to 150, in steps of 5%.
    let tried = (-60..100)
        .map(|step| f64::from(step) / 20.0)
        .map(|log_shape| (log_posterior(log_shape), log_shape));
    let shape =
        tried.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(1.0, |(_, log_shape)| log_shape.exp());
    (likeliest_mean(shape), shape)
}

/// The share that is right in each of `strata`, pooled with its neighbours as far as it takes to rise.
fn rising_shares<'a>(strata: impl Iterator<Item = &'a Stratum>) -> Vec<f64> {
    let share = |stratum: &Stratum| (stratum.right / stratum.strands).min(1.0);
    let mut pools = Vec::<(Stratum, usize)>::new();
    for &stratum in strata {
        let (mut pool, mut size) = (stratum, 1);
        while let Some((before, count)) = pools.pop_if(|(before, _)| share(before) > share(&pool)) {
            (pool.strands, pool.right, size) =
                (pool.strands + before.strands, pool.right + before.right, size + count);
        }
        pools.push((pool, size));
    }
    pools.iter().flat_map(|(pool, size)| std::iter::repeat_n(share(pool), *size)).collect()
}

impl Coverage {
    fn fitted(strata: &BTreeMap<u64, Stratum>, molecules: Option<f64>) -> Option<Self> {
        let mut strata = strata.clone();
        strata.retain(|_, stratum| stratum.strands > 0.0);
        strata.first_key_value()?;
        let (mean, shape) = fitted_counts(&strata);
        let now = Yield {
            found: strata.values().map(|stratum| stratum.strands).sum(),
            right: strata.values().map(|stratum| stratum.right).sum(),
        };
        let unread = now.found / (-log_unread(mean, shape)).exp_m1();
        let counts = strata.iter().map(|(&depth, stratum)| (depth, stratum.strands));
        let strands = [(0, unread)].into_iter().chain(counts).collect();
        let coverage = Self { mean, shape, molecules, strands, accuracy: Vec::new(), now };
        let witnesses = strata.keys().map(|&depth| coverage.witnesses(depth, depth));
        Some(Self { accuracy: witnesses.zip(rising_shares(strata.values())).collect(), ..coverage })
    }

    /// The abundance that is expected of a strand that has `seen` reads, where the mean is 1.
    fn abundance(&self, seen: u64) -> f64 {
        (self.shape + seen as f64) / (self.shape + self.mean)
    }

    /// The distinct molecules among `reads` reads of a strand that has `seen` now. A rare strand has few, however often it is read.
    fn witnesses(&self, reads: u64, seen: u64) -> f64 {
        self.molecules.map_or(reads as f64, |molecules| {
            let molecules = (molecules * self.abundance(seen)).max(1.0);
            molecules * (1.0 - (1.0 - molecules.recip()).powf(reads as f64))
        })
    }

    /// What a strand that has `seen` reads now adds with `reads` reads.
    fn of_strand(&self, reads: u64, seen: u64) -> Yield {
        let witnesses = self.witnesses(reads, seen);
        let next = self
            .accuracy
            .partition_point(|&(known, _)| known < witnesses)
            .min(self.accuracy.len() - 1);
        let ((start, low), (end, high)) =
            (self.accuracy[next.saturating_sub(1)], self.accuracy[next]);
        let along = if end > start { ((witnesses - start) / (end - start)).min(1.0) } else { 1.0 };
        if reads == 0 {
            Yield::default()
        } else {
            Yield { found: 1.0, right: low + along * (high - low) }
        }
    }

    /// The probability of each number of reads at `depth` × the run's, for a strand that has `seen` now.
    fn reads_at(&self, depth: f64, seen: u64) -> Vec<(u64, f64)> {
        if seen > DEEPEST {
            return vec![((depth * seen as f64).ceil() as u64, 1.0)];
        }
        // Fewer reads are a binomial sample of those seen, and more add a negative binomial count to them.
        let (shape, odds) =
            (self.shape + seen as f64, (depth - 1.0) * self.mean / (self.shape + self.mean));
        let (first, last, mut chance) = match depth < 1.0 {
            true => (0, seen, (1.0 - depth).powf(seen as f64)),
            false => (seen, DEEPEST, (1.0 + odds).powf(-shape)),
        };
        let mut chances = Vec::new();
        for reads in first..last {
            chances.extend((chance > NEGLIGIBLE).then_some((reads, chance)));
            let count = (reads - first) as f64;
            chance *= match depth < 1.0 {
                true => (seen as f64 - count) * depth / (1.0 - depth),
                false => (shape + count) * odds / (1.0 + odds),
            } / (count + 1.0);
        }
        let rest = 1.0 - chances.iter().map(|(_, chance)| chance).sum::<f64>();
        chances.push((last, rest.max(0.0)));
        chances
    }

    fn at(&self, depth: f64) -> Yield {
        let mut total = self.now;
        for &(seen, strands) in &self.strands {
            let before = self.of_strand(seen, seen);
            for (reads, chance) in self.reads_at(depth, seen) {
                let after = self.of_strand(reads, seen);
                total.found += strands * chance * (after.found - before.found);
                total.right += strands * chance * (after.right - before.right);
            }
        }
        Yield { right: total.right.max(0.0), ..total }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The strata of 10,000 strands with geometric read counts of this `mean`. One of d reads is right with probability 1 − 2⁻ᵈ.
    fn geometric(mean: f64) -> Strata {
        let stratum = |depth: u64| {
            let strands = 1e4 / (1.0 + mean) * (mean / (1.0 + mean)).powf(depth as f64);
            (depth, Stratum { strands, right: strands * (1.0 - 0.5_f64.powf(depth as f64)) })
        };
        [(Some(1), (1..300).map(stratum).collect())].into()
    }

    #[test]
    fn it_foretells_the_closed_form_of_a_geometric_pool() {
        let forecast = Forecast::new(&geometric(3.0), None);
        for depth in [0.25, 0.5, 1.0, 2.0, 4.0, 100.0] {
            let (Yield { found, right }, mean) = (forecast.at(depth), 3.0 * depth);
            assert!((found - 1e4 * mean / (1.0 + mean)).abs() < 10.0, "{depth}: {found}");
            assert!((right - 1e4 * mean / (2.0 + mean)).abs() < 10.0, "{depth}: {right}");
        }
        assert!((forecast.mean_depth() - 3.0).abs() < 0.01);
    }

    #[test]
    fn more_reads_of_few_molecules_gain_less() {
        let [many, few] =
            [None, Some(3.0)].map(|molecules| Forecast::new(&geometric(3.0), molecules).at(4.0));
        assert!(few.right < many.right - 500.0 && (few.found - many.found).abs() < 1e-6);
    }
}

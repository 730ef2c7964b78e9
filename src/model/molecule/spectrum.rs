//! How many errors are expected in just k of a strand's n reads.
//!
//! If reads fall into families as in Ewens' sampling formula, two are of one molecule with
//! probability 1 / (θ + 1), and an error of that molecule is in a beta-binomial number of the others.
//! The errors of a run are a mixture over θ. A small one is a few molecules, an early PCR cycle or a
//! site that a pore misreads again and again. A large one is a sequencer's independent errors.

use serde::{Deserialize, Serialize};

use super::count::ln_rising;

/// θ is each power of two up to 4,096, from which reads share too little to matter.
pub(super) const SCALES: usize = 13;
/// The rounds of expectation-maximisation, from a flat start. It stops short on purpose, which leaves
/// up to a third too many errors that half of the reads share. Run to its end, it has too few in
/// most reads for the real pools, whose summed confidence is then up to 6% too high.
const ROUNDS: usize = 60;
/// Groups of fewer reads than this, on average, get no θ below this power of two that was not expected.
/// They cannot tell a few errors of two molecules from more of ten, and would drift to the first.
const SHALLOW: (u64, usize) = (16, 2);
/// The expected spectrum weighs as much as 10 groups of 10 reads.
const PRIOR: (f64, u64) = (10.0, 10);

/// Up to this θ, shared errors are taken for a molecule's. A sequencer's worst sites start above it.
pub(super) const MOST_THETA: f64 = 64.0;

/// More reads than this mend nothing more in a draft.
pub(super) const DEEPEST: usize = 16;

pub(super) fn theta(scale: usize) -> f64 {
    f64::from(1 << scale)
}

/// For each θ: the errors of one read.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Spectrum(pub [f64; SCALES]);

/// The errors in 1, 2, … of `total` reads, for one error a read.
fn kernel(theta: f64, total: u64) -> impl Iterator<Item = f64> {
    let total = total as f64;
    (1..=total as u32).scan(total * theta / (total - 1.0 + theta), move |errors, k| {
        let k = f64::from(k);
        let next = *errors * k / (k + 1.0) * (total - k) / (total - k - 1.0 + theta);
        Some(std::mem::replace(errors, next))
    })
}

/// One term of that.
fn term(theta: f64, carriers: u64, total: u64) -> f64 {
    let others = (total - carriers) as f64;
    let log = ln_rising(others + 1.0, carriers - 1) - ln_rising(others + theta, carriers);
    total as f64 / carriers as f64 * theta * log.exp()
}

/// For each k up to half of `total`, by θ: the errors that part k reads from the rest.
fn folded(total: u64) -> Vec<[f64; SCALES]> {
    let mut rows = vec![[0.0; SCALES]; total as usize / 2];
    for (scale, errors) in (0..SCALES).map(|scale| (scale, kernel(theta(scale), total))) {
        for (errors, k) in errors.zip(1..total) {
            rows[k.min(total - k) as usize - 1][scale] += errors;
        }
    }
    rows
}

/// The errors of one group of reads.
pub(super) struct Tally {
    pub depth: u64,
    /// The errors that part 1, 2, … of them from the rest, up to half.
    pub errors: Vec<f64>,
}

impl Spectrum {
    /// The errors that are in exactly `carriers` of `total` reads, or in exactly the others.
    pub fn shared(&self, carriers: u64, total: u64) -> f64 {
        self.carried(carriers, total) + self.carried(total - carriers, total)
    }

    /// The errors that are in exactly `carriers` of `total` reads.
    pub fn carried(&self, carriers: u64, total: u64) -> f64 {
        self.carried_in(1.0, carriers, total)
    }

    /// Like [`Self::carried`], in a strand with this `share` of the usual molecules.
    pub fn carried_in(&self, share: f64, carriers: u64, total: u64) -> f64 {
        self.weights().map(|(theta, weight)| weight * term(share * theta, carriers, total)).sum()
    }

    /// The errors in a draft that `depth` reads have voted for.
    pub fn draft_errors(&self, depth: u64) -> f64 {
        let outvoting = |theta| -> f64 {
            let share =
                |k: u64| f64::from(u8::from(2 * k > depth) + u8::from(2 * k >= depth)) / 2.0;
            kernel(theta, depth).zip(1..).map(|(errors, k)| errors * share(k)).sum()
        };
        self.weights().map(|(theta, weight)| weight * outvoting(theta)).sum()
    }

    /// The errors in a draft of 1, 2, … reads.
    pub fn drafts(&self) -> [f64; DEEPEST] {
        std::array::from_fn(|index| self.draft_errors(index as u64 + 1))
    }

    /// Each θ that has errors, with those.
    pub fn weights(&self) -> impl Iterator<Item = (f64, f64)> {
        (0..SCALES).map(|scale| (theta(scale), self.0[scale])).filter(|&(_, weight)| weight > 0.0)
    }

    /// The errors of a molecule, as against those of its reads.
    pub fn faults(&self) -> f64 {
        self.weights().filter(|&(theta, _)| theta <= MOST_THETA).map(|(_, errors)| errors).sum()
    }

    pub fn scaled(self, factor: f64) -> Self {
        Self(self.0.map(|weight| factor * weight))
    }

    /// The spectrum that `groups` show, where this one was expected.
    pub fn fitted(self, groups: &[Tally]) -> Self {
        self.fitted_in(ROUNDS, groups)
    }

    fn fitted_in(self, rounds: usize, groups: &[Tally]) -> Self {
        let deepest = groups.iter().map(|group| group.depth).max().unwrap_or(0).max(PRIOR.1);
        let tables = Vec::from_iter((0..=deepest).map(folded));
        let exposure = |depth: u64, scale: usize| -> f64 {
            tables[depth as usize].iter().map(|row| row[scale]).sum()
        };
        let prior: [f64; SCALES] = std::array::from_fn(|scale| PRIOR.0 * exposure(PRIOR.1, scale));
        // One group is no pattern, and may be the very mixture that is to be tested. So for each θ,
        // the group that speaks most for it is left out.
        let counted = 1.0 - 1.0 / groups.len().max(1) as f64;
        let seen: [f64; SCALES] = std::array::from_fn(|scale| {
            counted * groups.iter().map(|group| exposure(group.depth, scale)).sum::<f64>()
        });
        let start = self.0.iter().sum::<f64>() / SCALES as f64;
        let reads: u64 = groups.iter().map(|group| group.depth).sum();
        let lowest = if reads < SHALLOW.0 * groups.len() as u64 { SHALLOW.1 } else { 0 };
        let mut weights = self.0;
        weights[lowest..].iter_mut().for_each(|weight| *weight += start);
        for _ in 0..rounds {
            let (mut all, mut most) = ([0.0; SCALES], [0.0_f64; SCALES]);
            for group in groups {
                let mut by_scale = [0.0; SCALES];
                let cells = tables[group.depth as usize].iter().zip(&group.errors);
                for (row, errors) in cells.filter(|(_, errors)| **errors > 0.0) {
                    let parts: [f64; SCALES] = std::array::from_fn(|at| row[at] * weights[at]);
                    let share = errors / parts.iter().sum::<f64>().max(f64::MIN_POSITIVE);
                    by_scale
                        .iter_mut()
                        .zip(parts)
                        .for_each(|(by_scale, part)| *by_scale += part * share);
                }
                for scale in 0..SCALES {
                    (all[scale], most[scale]) =
                        (all[scale] + by_scale[scale], most[scale].max(by_scale[scale]));
                }
            }
            weights = std::array::from_fn(|at| {
                (all[at] - most[at] + self.0[at] * prior[at]) / (seen[at] + prior[at])
            });
        }
        Self(weights)
    }
}

impl std::ops::Add for Spectrum {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(std::array::from_fn(|scale| self.0[scale] + other.0[scale]))
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;

    #[test]
    fn a_kernel_gives_each_read_one_error() {
        for (theta, total) in [(1.0, 1), (1.0, 7), (8.0, 30), (512.0, 200)] {
            let errors: f64 =
                kernel(theta, total).zip(1..).map(|(sum, k)| sum * f64::from(k)).sum();
            assert!((errors - total as f64).abs() < 1e-9);
            for (errors, k) in kernel(theta, total).zip(1..).take(20) {
                assert!((term(theta, k, total) / errors - 1.0).abs() < 1e-3);
            }
        }
    }

    #[test]
    fn the_families_of_a_chinese_restaurant_give_back_its_spectrum() {
        let mut rng = Rng::with_seed(1);
        let group = |_| {
            let mut families: Vec<usize> = Vec::new();
            for read in 0..30 {
                families.push(families.get(rng.usize(..read + 4)).copied().unwrap_or(read));
            }
            let mut errors = vec![0.0; 15];
            for size in
                (0..30).map(|family| families.iter().filter(|&&member| member == family).count())
            {
                if (1..30).contains(&size) {
                    errors[size.min(30 - size) - 1] += 1.0;
                }
            }
            Tally { depth: 30, errors }
        };
        let (start, groups) = (Spectrum([0.01; SCALES]), Vec::from_iter((0..1000).map(group)));
        let [settled, early] = [start.fitted_in(2000, &groups), start.fitted(&groups)];
        for k in [1, 2, 5, 12] {
            let expected = term(4.0, k, 30) + term(4.0, 30 - k, 30);
            let [settled, early] =
                [settled, early].map(|spectrum| spectrum.shared(k, 30) / expected);
            assert!(
                (0.85..1.15).contains(&settled) && (0.85..1.4).contains(&early),
                "{k} {settled} {early}"
            );
        }
    }
}

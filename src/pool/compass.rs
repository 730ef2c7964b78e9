//! Which way strands run where no primer says: by the bases that they favour, as a tag, a marker or a pattern does.
//!
//! A strand `x` or its reverse complement is drawn from P(x) = Π P(base | context). Expectation-maximisation fits
//! P to half of a sample. It is kept if it foretells the other half better than a P that is the same both ways.

use serde::{Deserialize, Serialize};

use super::flow::{Task, Work};
use super::orientation::Orientation;
use super::parameters::POOL;
use super::resolve::groups;
use super::store::parcels::Parcels;
use crate::error::Result;
use crate::layout::both_ways;

/// A draft, and its reverse complement.
type Ways = [Vec<u8>; 2];

/// What a base depends on.
#[derive(Clone, Serialize, Deserialize)]
enum Context {
    /// Its distance from the nearer end, if that is marked here as one at which strands favour some base.
    Position(Vec<bool>),
    /// The two bases before it.
    Word,
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Compass {
    context: Context,
    /// By context: the log probability of each base.
    rows: Vec<[f64; 4]>,
}

impl Context {
    /// The distances at which the bases of a `sample`, taken both ways, are not as they are overall, and one
    /// has the `least` share.
    fn positions(sample: &[Ways], least: f64) -> Self {
        let reach = sample.iter().map(|ways| ways[0].len() / 2).min().unwrap_or(0);
        let (mut counts, mut overall) = (vec![[0.0; 4]; reach], [0.0; 4]);
        for codes in sample.as_flattened() {
            counts.iter_mut().zip(codes).for_each(|(row, &code)| row[usize::from(code & 3)] += 1.0);
            codes.iter().for_each(|&code| overall[usize::from(code & 3)] += 1.0);
        }
        let scale = 2.0 * sample.len() as f64 / overall.iter().sum::<f64>();
        let chi_square = |row: &[f64; 4]| {
            let cells = row.iter().zip(overall.map(|count| scale * count + 1.0));
            cells.map(|(seen, expected)| (seen - expected).powi(2) / expected).sum::<f64>()
        };
        let is_marked = |row: &[f64; 4]| {
            chi_square(row) > POOL.marked_chi_square
                && row.iter().any(|&count| count >= least * 2.0 * sample.len() as f64)
        };
        Self::Position(counts.iter().map(is_marked).collect())
    }

    fn count(&self) -> usize {
        match self {
            Self::Position(marked) => 2 * marked.len(),
            Self::Word => 16,
        }
    }

    /// Shows `visit` the context and the base of each position of `codes` that counts.
    fn each(&self, codes: &[u8], mut visit: impl FnMut(usize, usize)) {
        let base = |place: usize| usize::from(codes[place] & 3);
        match self {
            Self::Position(marked) => {
                for distance in
                    (0..marked.len().min(codes.len())).filter(|&distance| marked[distance])
                {
                    visit(2 * distance, base(distance));
                    visit(2 * distance + 1, base(codes.len() - 1 - distance));
                }
            }
            Self::Word => (2..codes.len())
                .for_each(|place| visit(4 * base(place - 2) + base(place - 1), base(place))),
        }
    }
}

impl Compass {
    /// The compass of a `sample` whose drafts run `forward` with these probabilities.
    fn counted(context: &Context, sample: &[Ways], forward: impl Iterator<Item = f64>) -> Self {
        let mut counts = vec![[1.0; 4]; context.count()];
        for (ways, forward) in sample.iter().zip(forward) {
            for (codes, weight) in ways.iter().zip([forward, 1.0 - forward]) {
                context.each(codes, |row, base| counts[row][base] += weight);
            }
        }
        let logs = |row: &[f64; 4]| row.map(|count| (count / row.iter().sum::<f64>()).ln());
        Self { context: context.clone(), rows: counts.iter().map(logs).collect() }
    }

    fn log_probabilities(&self, ways: &Ways) -> [f64; 2] {
        ways.each_ref().map(|codes| {
            let mut sum = 0.0;
            self.context.each(codes, |row, base| sum += self.rows[row][base]);
            sum
        })
    }

    /// The probability that the first of the `ways` is forward.
    fn forward(&self, ways: &Ways) -> f64 {
        let [same, other] = self.log_probabilities(ways);
        1.0 / (1.0 + (other - same).exp())
    }

    /// The log probability of a draft that may run either way.
    fn evidence(&self, ways: &Ways) -> f64 {
        let [same, other] = self.log_probabilities(ways);
        same.max(other) + (-(same - other).abs()).exp().ln_1p() - std::f64::consts::LN_2
    }

    /// The compass of a `context`, if it gains on new drafts and leaves few in doubt. Strands that merely vary in
    /// their bases give the first but not the second.
    fn fitted(context: Context, sample: &[Ways]) -> Option<Self> {
        let (taught, tried) = sample.split_at(sample.len() / 2);
        let mut rng = fastrand::Rng::with_seed(0);
        let mut compass =
            Self::counted(&context, taught, taught.iter().map(|_| f64::from(rng.bool())));
        for _ in 0..POOL.compass_rounds {
            compass =
                Self::counted(&context, taught, taught.iter().map(|ways| compass.forward(ways)));
        }
        let even = Self::counted(&context, taught, taught.iter().map(|_| 0.5));
        let gains = tried.iter().map(|ways| compass.evidence(ways) - even.evidence(ways));
        let (gain, squares) =
            gains.fold((0.0, 0.0), |sums, gain| (sums.0 + gain, sums.1 + gain * gain));
        let doubt: f64 = tried.iter().map(|ways| 0.5 - (compass.forward(ways) - 0.5).abs()).sum();
        (gain > POOL.compass_gain * f64::sqrt(squares)
            && doubt < POOL.most_misled * tried.len() as f64)
            .then_some(compass)
    }

    /// The compass of some `drafts`, each with its reads that were sequenced its way and the other, if they show one.
    fn learn(drafts: &[(Vec<u8>, [u64; 2])]) -> Option<Self> {
        let sample = Vec::from_iter(drafts.iter().map(|(codes, _)| both_ways(codes)));
        // Fixed bases come first: data has patterns of its own, which need not run its strands' way.
        let positions =
            [POOL.fixed_base_share, 0.0].map(|least| Context::positions(&sample, least));
        let compass = positions
            .into_iter()
            .chain([Context::Word])
            .find_map(|context| Self::fitted(context, &sample))?;
        let forward = Vec::from_iter(sample.iter().map(|ways| compass.forward(ways)));
        let [found, mirrored] = [0.0, 1.0].map(|flip: f64| {
            Self::counted(
                &compass.context,
                &sample,
                forward.iter().map(|share| (share - flip).abs()),
            )
        });
        let with_it = |((_, [same, other]), forward): (&(_, [u64; 2]), &f64)| {
            (forward * *same as f64 + (1.0 - forward) * *other as f64) / (same + other) as f64
        };
        let share = drafts.iter().zip(&forward).map(with_it).sum::<f64>() / drafts.len() as f64;
        // Unless the reads have a way, either will do, but a larger run must get the same one.
        let is_kept = if share.max(1.0 - share) > POOL.directed_share {
            share > 0.5
        } else {
            found.signature() > mirrored.signature()
        };
        Some(if is_kept { found } else { mirrored })
    }

    /// A number that is all but the same for every sample of a pool. Fixed bases near an end count most.
    fn signature(&self) -> f64 {
        let of_row = |(row, place): (&[f64; 4], u32)| {
            let cubes = row
                .iter()
                .zip([1.0, 2.0, 3.0, 5.0])
                .map(|(log, weight)| weight * (log.exp() - 0.25).powi(3));
            cubes.sum::<f64>() / f64::from(place).powi(2)
        };
        self.rows.iter().zip(1..).map(of_row).sum()
    }

    /// Whether `codes` more likely runs backward, unless both ways are as likely.
    pub(super) fn reverses(&self, codes: &[u8]) -> Option<bool> {
        let [same, other] = self.log_probabilities(&both_ways(codes));
        (same != other).then_some(other > same)
    }

    pub(super) fn name(&self) -> &'static str {
        match self.context {
            Context::Position(_) => "marker",
            Context::Word => "pattern",
        }
    }
}

/// Learns a compass from the first groups, whose payloads have about this length.
#[derive(Serialize, Deserialize)]
pub(crate) struct LearnCompass(pub(super) usize);

impl Work for LearnCompass {
    const ACTIVITY: &str = "Learning";
    type Report = Option<Compass>;

    fn run(&self, task: &Task, _: &mut [Parcels]) -> Result<Option<Compass>> {
        let mut drafts = Vec::new();
        for bucket in &task.inputs {
            let parts =
                groups(bucket, &Orientation::Fixed, None)?.into_iter().filter(|(link, part)| {
                    !link.is_chimera
                        && !part.is_partial()
                        && part.draft.len().abs_diff(self.0) <= self.0.isqrt()
                });
            drafts.extend(parts.map(|(_, part)| (part.draft.clone(), part.ways())));
            if drafts.len() >= POOL.compass_drafts {
                break;
            }
        }
        // A bucket has its deepest first, and the two halves are to be alike.
        drafts.sort_by_cached_key(|(codes, _)| xxhash_rust::xxh3::xxh3_64(codes));
        drafts.truncate(POOL.compass_drafts);
        Ok(Compass::learn(&drafts))
    }
}

//! How often a noisy read has each kind of error, by its own qualities.
//!
//! A single read is right if it has no error at all, so it is events that count, and a burst is one. A thin run's few
//! clusters cannot tell how many those are. But every read's length shows its indels, and its primers its substitutions.

use crate::decode::parameters::DECODE;
use crate::decode::search::SingleReads;
use crate::layout::KnownBases;
use crate::median::median;
use crate::model::channel::Rates;
use crate::seq::edits::{Aligner, Edit};
use crate::seq::trace::Read;

/// Reads that are four symbols or more off the strands' length count as four off.
const FURTHEST: isize = 4;
const OFFSETS: usize = 2 * FURTHEST as usize + 1;
/// No read that matters has lost or gained more symbols.
const MOST_SYMBOLS: usize = 32;

/// The model of single reads, from `reads` of strands of `length`, or of about the median read's. They have errors at
/// about these `rates`, and may have had `primers`. It is `None` unless they are noisy.
pub(super) fn learned(
    reads: &[&Read],
    length: Option<usize>,
    rates: Rates,
    primers: Option<&KnownBases>,
) -> Option<SingleReads> {
    let mean_doubt =
        reads.iter().filter_map(|read| read.mean_doubt()).sum::<f64>() / reads.len() as f64;
    if reads.len() < DECODE.least_singletons
        || rates.total().max(mean_doubt) < DECODE.noisiest_molecule
    {
        return None;
    }
    let length = length.or_else(|| median(reads.iter().map(|read| read.len())))?;
    let by_quality = if mean_doubt > 0.0 { DECODE.by_quality } else { 0.0 };
    let mut model = SingleReads { mean_doubt, by_quality, events: [0.0; 3], cancelling: 1.0 };
    let [deletions, insertions, further] = indels(&classes(reads, length, &model));
    // Without primers, the substitutions are taken to be misjudged as much as the indels.
    let by_rates = match rates.deletion + rates.insertion {
        0.0 => rates.substitution,
        expected => (deletions + insertions) / length as f64 * rates.substitution / expected,
    };
    let substitutions =
        primers.and_then(|primers| substitutions(primers, &model)).unwrap_or(by_rates);
    model.events = [substitutions, deletions / length as f64, insertions / length as f64];
    // The probability that two geometric sizes are equal.
    model.cancelling = 1.0 / (1.0 + 2.0 * further);
    Some(model)
}

/// For each tenth of the `reads` by quality: their mean level, and how many are off the `length` by each number.
fn classes(reads: &[&Read], length: usize, model: &SingleReads) -> Vec<(f64, [f64; OFFSETS])> {
    let offset = |read: &Read| {
        ((read.len() as isize - length as isize).clamp(-FURTHEST, FURTHEST) + FURTHEST) as usize
    };
    let mut reads = Vec::from_iter(reads.iter().map(|read| (model.level(read), offset(read))));
    // Equal levels keep their order, which says nothing of their lengths.
    reads.sort_by(|a, b| a.0.total_cmp(&b.0));
    let class = |reads: &[(f64, usize)]| {
        let mut counts = [0.0; OFFSETS];
        reads.iter().for_each(|&(_, offset)| counts[offset] += 1.0);
        (reads.iter().map(|&(level, _)| level).sum::<f64>() / reads.len() as f64, counts)
    };
    reads.chunks(reads.len().div_ceil(10)).map(class).collect()
}

/// What best explains the lengths of those `classes`: the deletions and the insertions of a read, and the symbols that
/// each has beyond its first.
fn indels(classes: &[(f64, [f64; OFFSETS])]) -> [f64; 3] {
    let misfit = |[deletions, insertions, further]: [f64; 3]| -> f64 {
        let of_class = |&(level, counts): &(f64, [f64; OFFSETS])| -> f64 {
            let chances =
                offsets([deletions, insertions].map(|events| symbols(events * level, further)));
            counts
                .iter()
                .zip(chances)
                .map(|(count, chance)| -count * (chance + DECODE.stray_length_probability).ln())
                .sum()
        };
        classes.iter().map(of_class).sum()
    };
    // A pattern search, in steps that shrink from a factor of two to one of 1%.
    let (mut best, mut step) = ((f64::MAX, [1.0; 3]), 2.0_f64);
    while step > 1.01 {
        let moves = [[1, 0, 0], [0, 1, 0], [0, 0, 1], [1, 1, 0], [1, 1, -2]].into_iter();
        let moved = |powers: [i32; 3]| {
            std::array::from_fn(|at| (best.1[at] * step.powi(powers[at])).clamp(1e-3, 8.0))
        };
        let mut tried = moves
            .flat_map(|powers| [powers, powers.map(|power| -power)])
            .map(moved)
            .map(|next| (misfit(next), next));
        match tried.find(|next| next.0 < best.0) {
            Some(better) => best = better,
            None => step = step.sqrt(),
        }
    }
    best.1
}

/// The probability of each number of symbols in a Poisson count with mean `events`, each of a geometric size with
/// mean 1 + `further`. This is Panjer's recursion.
fn symbols(events: f64, further: f64) -> [f64; MOST_SYMBOLS] {
    let (again, mut chances) = (further / (1.0 + further), [(-events).exp(); MOST_SYMBOLS]);
    // Over the sizes k: Σ again^(k − 1) chances[n − k], and the same with each term k times.
    let (mut plain, mut weighted) = (0.0, 0.0);
    for count in 1..MOST_SYMBOLS {
        plain = chances[count - 1] + again * plain;
        weighted = plain + again * weighted;
        chances[count] = events * (1.0 - again) * weighted / count as f64;
    }
    chances
}

/// The probability of each offset from the length, given the distributions of the symbols deleted and inserted.
fn offsets([deleted, inserted]: [[f64; MOST_SYMBOLS]; 2]) -> [f64; OFFSETS] {
    let mut chances = [0.0; OFFSETS];
    for (lost, first) in (0_isize..).zip(deleted) {
        for (gained, second) in (0_isize..).zip(inserted) {
            chances[((gained - lost).clamp(-FURTHEST, FURTHEST) + FURTHEST) as usize] +=
                first * second;
        }
    }
    chances
}

/// The errors a symbol that leave the length as it is, in the reads of `primers`.
fn substitutions(primers: &KnownBases, model: &SingleReads) -> Option<f64> {
    let (mut events, mut symbols, mut aligner, mut script) =
        (0, 0.0, Aligner::default(), Vec::new());
    for read in primers.clusters.iter().flatten().take(DECODE.single_sample) {
        script.clear();
        aligner.align(&primers.codes, &read.codes, usize::MAX, &mut script);
        let bursts = script.chunk_by(|a, b| b.position - a.position <= DECODE.burst_gap);
        let keeps_length =
            |burst: &&[Edit]| burst.iter().map(|edit| edit.change.growth()).sum::<isize>() == 0;
        events += bursts.filter(keeps_length).count();
        symbols += model.level(read) * primers.codes.len() as f64;
    }
    (events >= DECODE.least_singletons).then(|| events as f64 / symbols)
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;
    use crate::decode::fixtures::assert_near;

    #[test]
    fn lengths_show_the_events_of_each_quality_and_their_sizes() {
        let mut rng = Rng::with_seed(1);
        let mut read = |quality: u8, level: f64| {
            let mut length = 100;
            for (rate, growth) in [(0.015, -1), (0.01, 1)].repeat(100) {
                let mut goes_on = rng.f64() < level * rate;
                while goes_on {
                    (length, goes_on) = (length + growth, rng.f64() < 1.0 / 3.0);
                }
            }
            Read {
                qualities: vec![quality; length as usize],
                ..Read::new(vec![0; length as usize])
            }
        };
        // Doubts of 0.01 and 0.1 are 2/11 and 20/11 of their mean.
        let reads = [(20, 0.22), (10, 1.78)].repeat(3000).into_iter();
        let reads = Vec::from_iter(reads.map(|(quality, level)| read(quality, level)));
        let rates = Rates { insertion: 0.02, deletion: 0.02, substitution: 0.02 };
        let model = learned(&Vec::from_iter(&reads), Some(100), rates, None).unwrap();
        assert_near(model.events[1], 0.015, 0.0015);
        assert_near(model.events[2], 0.01, 0.001);
        assert_near(model.cancelling, 0.5, 0.05);
    }
}

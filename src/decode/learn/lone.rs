//! What a pool of single reads teaches, though no read can be held against another.

use crate::channel::Rates;
use crate::decode::cluster::Cluster;
use crate::trace::Read;

/// Fewer reads teach nothing.
const LEAST_READS: usize = 50;
/// No rate of gaps is taken for lower than the first, nor of substitutions than the second.
const LEAST_RATES: (f64, f64) = (5e-5, 1e-3);

/// A cluster's best read would not do, as it is ranked by its length too.
fn all_reads(clusters: &[Cluster]) -> Vec<&Read> {
    clusters.iter().flat_map(Cluster::reads).collect()
}

/// The errors that the qualities of `read` foretell.
fn expected_errors(read: &Read) -> f64 {
    read.qualities.iter().map(|&quality| 10_f64.powf(f64::from(quality) / -10.0)).sum()
}

/// The strands' length, if the reads' lengths alone make it clear.
pub(super) fn length(clusters: &[Cluster]) -> Option<usize> {
    fitted_length(&all_reads(clusters)).or_else(|| modal_length(clusters))
}

/// With few gaps in a read, and those independent, its length is the strand's plus one Poisson count
/// less another. The skew of that tells the strand's, even where most reads are short of it.
fn fitted_length(reads: &[&Read]) -> Option<usize> {
    /// Lengths this far from the median are fitted, and nearly all must be.
    const REACH: usize = 8;
    /// In nats: how far the best must lead, and how much better the counts themselves may fit.
    const LEAD: f64 = 5.0;
    const MISFIT: f64 = 12.0;
    const MOST_GAPS: f64 = 3.0;
    let mut lengths: Vec<usize> = reads.iter().map(|read| read.len()).collect();
    lengths.sort_unstable();
    let median = *lengths.get(lengths.len() / 2).filter(|&&median| median > REACH)?;
    lengths.retain(|length| length.abs_diff(median) <= REACH);
    let count = lengths.len() as f64;
    let mean = lengths.iter().sum::<usize>() as f64 / count;
    let variance =
        lengths.iter().map(|&length| (length as f64 - mean).powi(2)).sum::<f64>() / count;
    let poisson = |mean: f64, count: usize| {
        (1..=count).fold((-mean).exp(), |chance, k| chance * mean / k as f64)
    };
    let misfit = |length: usize| -> f64 {
        let net = mean - length as f64;
        let (inserted, deleted) =
            ((variance + net).max(0.02) / 2.0, (variance - net).max(0.02) / 2.0);
        let deviance = |run: &[usize]| {
            let (more, fewer) = (run[0].saturating_sub(length), length.saturating_sub(run[0]));
            let chance: f64 = (0..16)
                .map(|both| poisson(inserted, both + more) * poisson(deleted, both + fewer))
                .sum();
            run.len() as f64 * (run.len() as f64 / count / (chance + 1e-4)).ln()
        };
        lengths.chunk_by(PartialEq::eq).map(deviance).sum()
    };
    let mut fits: Vec<(f64, usize)> =
        (median - 3..=median + 3).map(|length| (misfit(length), length)).collect();
    fits.sort_by(|a, b| a.0.total_cmp(&b.0));
    let is_sound = lengths.len() >= LEAST_READS.max(reads.len() * 19 / 20) && variance <= MOST_GAPS;
    (is_sound && fits[0].0 < MISFIT && fits[1].0 - fits[0].0 > LEAD).then_some(fits[0].1)
}

/// The length of most reads, if that stands out so far that it must be the strands' own. Where
/// there are qualities, the best reads are asked, since gaps blur the others' lengths.
fn modal_length(clusters: &[Cluster]) -> Option<usize> {
    let mut reads = all_reads(clusters);
    if reads.iter().any(|read| {
        read.qualities
            .iter()
            .any(|&quality| quality != reads[0].qualities.first().copied().unwrap_or(0))
    }) {
        reads.sort_by_cached_key(|read| {
            (1e6 * expected_errors(read) / read.len().max(1) as f64) as u64
        });
        reads.truncate(reads.len() / 3);
    }
    let mut lengths: Vec<usize> = reads.iter().map(|read| read.len()).collect();
    lengths.sort_unstable();
    let mut runs: Vec<&[usize]> = lengths.chunk_by(PartialEq::eq).collect();
    runs.sort_by_key(|run| run.len());
    let (best, second) = (runs.pop()?, runs.pop().map_or(0, <[_]>::len));
    let near =
        lengths.iter().filter(|length| length.abs_diff(best[0]) <= 4 + best[0].isqrt()).count();
    let stands_out = best.len() as f64 >= 1.4 * second as f64 + 2.0 * (best.len() as f64).sqrt();
    (lengths.len() >= LEAST_READS && stands_out && 20 * near >= 19 * lengths.len())
        .then_some(best[0])
}

/// The rates that the reads' lengths show, for strands of `length`: their mean gives insertions
/// less deletions, and their variance the sum. Substitutions leave no trace there, so they are
/// taken from the qualities, or else to be about as common.
pub(super) fn rates(clusters: &[Cluster], length: usize) -> Option<Rates> {
    let mut reads = all_reads(clusters);
    let mut gaps: Vec<usize> = reads.iter().map(|read| read.len().abs_diff(length)).collect();
    gaps.sort_unstable();
    // Fragments would swamp the variance.
    let most = 2 + 4 * gaps.get(3 * gaps.len() / 4)?;
    reads.retain(|read| read.len().abs_diff(length) <= most);
    let mean = |value: &dyn Fn(&Read) -> f64| {
        reads.iter().map(|read| value(read)).sum::<f64>() / reads.len() as f64
    };
    let net = mean(&|read| read.len() as f64 - length as f64);
    let both = mean(&|read| (read.len() as f64 - length as f64 - net).powi(2)).max(net.abs());
    let rate = |count: f64| (count / length as f64).clamp(LEAST_RATES.0, 0.15);
    let substitution = rate((both / 2.0).max((mean(&expected_errors) - both).min(4.0 * both)));
    (reads.len() >= LEAST_READS).then(|| Rates {
        insertion: rate((both + net) / 2.0),
        deletion: rate((both - net) / 2.0),
        substitution: substitution.max(LEAST_RATES.1),
    })
}

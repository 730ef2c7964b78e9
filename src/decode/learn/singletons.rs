//! What a pool of single reads teaches, though no read can be held against another.

use std::collections::BTreeMap;

use crate::decode::parameters::DECODE;
use crate::median::median;
use crate::model::channel::Rates;
use crate::seq::trace::Read;

/// The errors that the qualities of `read` foretell.
fn expected_errors(read: &Read) -> f64 {
    read.mean_doubt().unwrap_or(0.0) * read.len() as f64
}

/// The strands' length, if the reads' lengths alone make it clear.
pub(super) fn length(reads: &[&Read]) -> Option<usize> {
    fitted_length(reads).or_else(|| modal_length(reads))
}

/// With few indels in a read, and those independent, its length is the strand's plus one Poisson count
/// less another. The skew of that tells the strand's, even where most reads are short of it.
fn fitted_length(reads: &[&Read]) -> Option<usize> {
    let mut lengths: Vec<usize> = reads.iter().map(|read| read.len()).collect();
    lengths.sort_unstable();
    let median = median(lengths.iter().copied()).filter(|&median| median > DECODE.fitted_reach)?;
    lengths.retain(|length| length.abs_diff(median) <= DECODE.fitted_reach);
    let count = lengths.len() as f64;
    let mean = lengths.iter().sum::<usize>() as f64 / count;
    let variance =
        lengths.iter().map(|&length| (length as f64 - mean).powi(2)).sum::<f64>() / count;
    let poisson = |mean: f64, count: usize| {
        (1..=count).fold((-mean).exp(), |chance, k| chance * mean / k as f64)
    };
    let misfit = |length: usize| -> f64 {
        let net = mean - length as f64;
        let [inserted, deleted] = [variance + net, variance - net]
            .map(|twice| twice.max(DECODE.fewest_fitted_indels) / 2.0);
        // Rare insertions are lost in the variance's noise, but the reads that are too long show them.
        let longer = lengths.iter().filter(|&&other| other > length).count() as f64 / count;
        let inserted = inserted.max((longer * deleted.exp()).min(deleted / 10.0));
        let deviance = |tally: &[usize]| {
            let (more, fewer) = (tally[0].saturating_sub(length), length.saturating_sub(tally[0]));
            let chance: f64 = (0..16)
                .map(|both| poisson(inserted, both + more) * poisson(deleted, both + fewer))
                .sum();
            tally.len() as f64
                * (tally.len() as f64 / count / (chance + DECODE.stray_length_probability)).ln()
        };
        lengths.chunk_by(PartialEq::eq).map(deviance).sum()
    };
    let mut fits: Vec<(f64, usize)> =
        (median - 3..=median + 3).map(|length| (misfit(length), length)).collect();
    fits.sort_by(|a, b| a.0.total_cmp(&b.0));
    let is_sound = lengths.len()
        >= DECODE.least_singletons.max(reads.len() - reads.len() / DECODE.rarest_far)
        && variance <= DECODE.most_fitted_indels;
    (is_sound
        && fits[0].0 < DECODE.most_length_misfit
        && fits[1].0 - fits[0].0 > DECODE.fitted_lead)
        .then_some(fits[0].1)
}

/// The length of most reads, if that stands out so far that it must be the strands' own. Indels blur the lengths of
/// poor reads, so each counts by the probability that its qualities give it of having none.
fn modal_length(reads: &[&Read]) -> Option<usize> {
    // By length: the summed weights, and the variance of that sum.
    let mut votes = BTreeMap::<usize, [f64; 2]>::new();
    let fewest = reads.iter().map(|read| expected_errors(read)).fold(f64::MAX, f64::min);
    for read in reads {
        let weight = (-DECODE.indels_an_error * (expected_errors(read) - fewest)).exp();
        let [sum, variance] = votes.entry(read.len()).or_default();
        (*sum, *variance) = (*sum + weight, *variance + weight * weight);
    }
    let mut ranked =
        Vec::from_iter(votes.iter().map(|(&length, &[sum, variance])| (sum, variance, length)));
    ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (best, variance, length) = ranked.pop()?;
    let (second, its_variance, _) = ranked.pop().unwrap_or_default();
    let is_far = |read: &&&Read| read.len().abs_diff(length) > DECODE.scattered + length.isqrt();
    (reads.len() >= DECODE.least_singletons
        && best
            >= (DECODE.modal_lead_factor * second)
                .max(second + DECODE.modal_lead_errors * (variance + its_variance).sqrt())
        && DECODE.rarest_far * reads.iter().filter(is_far).count() <= reads.len())
    .then_some(length)
}

/// The rates that the reads' lengths show, for strands of `length`: their mean gives insertions
/// less deletions, and their variance the sum. Substitutions leave no trace there, so they are
/// taken from the qualities, or else to be what is usual at that rate of indels.
pub(super) fn rates(mut reads: Vec<&Read>, length: usize) -> Option<Rates> {
    let mean = |reads: &[&Read], value: &dyn Fn(&Read) -> f64| {
        reads.iter().map(|read| value(read)).sum::<f64>() / reads.len() as f64
    };
    let growth = |read: &Read| read.len() as f64 - length as f64;
    // Fragments would swamp the variance, so it is that of the reads within three deviations.
    let (net, indels) = loop {
        let (count, net) = (reads.len(), mean(&reads, &growth));
        let variance = mean(&reads, &|read| (growth(read) - net).powi(2));
        reads.retain(|read| (growth(read) - net).abs() <= (DECODE.trim * variance.sqrt()).max(2.5));
        if reads.len() == count {
            break (net, variance.max(net.abs()));
        }
    };
    let most = DECODE.most_singleton_rate;
    let each = |count: f64| count / length as f64;
    let usual = DECODE.base_substitution
        + (DECODE.substitutions_an_indel * each(indels)).min(
            DECODE.synthesis_substitution.max(DECODE.pore_substitutions_an_indel * each(indels)),
        );
    let foretold = each((mean(&reads, &expected_errors) - indels).min(4.0 * indels));
    (reads.len() >= DECODE.least_singletons).then(|| Rates {
        insertion: each((indels + net) / 2.0).clamp(DECODE.least_singleton_rate, most),
        deletion: each((indels - net) / 2.0).clamp(DECODE.least_singleton_rate, most),
        substitution: usual.max(foretold).min(most),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::decode::fixtures::*;
    use crate::{Alphabet, Channel};

    fn singletons(insertion: f64, deletion: f64) -> Vec<Read> {
        let channel =
            Channel::iid(Alphabet::dna(), Rates { insertion, deletion, substitution: 0.0 })
                .unwrap();
        reads(&pool(&channel, 2000, 120, 1).1.concat())
    }

    #[test]
    fn the_skew_shows_a_length_that_most_reads_are_short_of() {
        assert_eq!(length(&Vec::from_iter(&singletons(0.0005, 0.012))), Some(120));
    }

    #[test]
    fn lengths_show_the_rates_of_indels_despite_fragments() {
        let mut cluster = singletons(0.004, 0.01);
        cluster
            .iter_mut()
            .step_by(20)
            .zip((60..110).cycle())
            .for_each(|(read, kept)| read.crop(0..kept));
        let found = rates(cluster.iter().collect(), 120).unwrap();
        assert_near(found.insertion, 0.004, 0.001);
        assert_near(found.deletion, 0.01, 0.001);
    }
}

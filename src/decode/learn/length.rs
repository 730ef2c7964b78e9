//! The one place where a pool's length is settled.

use std::collections::BTreeMap;

use super::{Coverage, encode, first_filled, singletons};
use crate::decode::cluster::{Cluster, is_far};
use crate::decode::decoder::Decoder;
use crate::decode::effort::Effort;
use crate::decode::parameters::DECODE;
use crate::error::{Result, require};
use crate::exec::batch;
use crate::median::median;
use crate::model::molecule::{Shortfall, is_slippery};
use crate::seq::trace::{Read, Trace};

/// Where a pool's length comes from.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Origin {
    /// The user, or nowhere.
    Given,
    /// The drafts clearly show another than the user gave.
    Contradiction,
    /// The corner of the molecules' lengths. Whole clusters are short of it, so none can overrule it.
    Shortfall,
    /// Most clusters agree on it.
    Clusters,
}

impl Decoder {
    /// The length that the strands of `clusters` share, if they share one. It looks at the first
    /// few hundred, and does better once the channel is [learned](Self::learn).
    pub fn common_length<C, T>(&self, clusters: &[C]) -> Result<Option<usize>>
    where
        C: AsRef<[T]> + Sync,
        T: Trace,
    {
        let sample =
            encode(self.model.channel.alphabet(), first_filled(clusters, DECODE.length_sample))?;
        let restored = self.model.library.restored_size();
        let free = self.clone().without_length();
        Ok(free
            .infer_length(&self.payloads(self.inserts(&sample)?), true)?
            .map(|(length, _)| length + restored))
    }

    /// Takes the length that the channel is to be learned at. A wrong one would teach it indels that
    /// the reads do not have.
    pub(super) fn settle_length(
        &mut self,
        sample: &[Vec<Read>],
        keeps_channel: bool,
    ) -> Result<Origin> {
        let molecules = self.model.molecules.as_ref();
        let (length, origin) = if let Some(given) = self.model.length {
            if !keeps_channel {
                check_plausible(given, sample)?;
            }
            let shown = molecules.and_then(|molecules| molecules.length_against(given));
            shown.map_or((Some(given), Origin::Given), |shown| (Some(shown), Origin::Contradiction))
        } else if let Some(shortfall) = molecules.and_then(|molecules| molecules.shortfall) {
            (Some(shortfall.length), Origin::Shortfall)
        } else {
            self.infer_length(sample, keeps_channel)?
                .map_or((None, Origin::Given), |(length, origin)| (Some(length), origin))
        };
        self.model.length = length;
        Ok(origin)
    }

    /// Infers the length, for a decoder with no length. Unless it `keeps_channel`, it may learn a rough one first.
    fn infer_length(
        &self,
        sample: &[Vec<Read>],
        keeps_channel: bool,
    ) -> Result<Option<(usize, Origin)>> {
        let mut clusters = self.clusters(&sample[..sample.len().min(DECODE.length_sample)])?;
        let is_thin = Coverage::of(&clusters) != Coverage::Deep;
        if is_thin
            && let Some(length) = singletons::length(&Vec::from_iter(sample.iter().flatten()))
        {
            return Ok(Some((length, Origin::Clusters)));
        }
        // Most molecules may be short, but three seldom lack the same symbol outside a repeat.
        keep_if_enough(&mut clusters, |cluster| !is_slippery(&cluster.reads()[0]));
        if self.synthesis().is_some() {
            keep_if_enough(&mut clusters, |cluster| cluster.families() > 2);
        }
        // Noisy reads lean short, and a singleton has no other to put that right.
        if clusters.iter().any(|cluster| cluster.reads()[0].len() != clusters[0].reads()[0].len()) {
            clusters.retain(|cluster| cluster.reads().len() > 1);
        }
        // Nor can either of two settle it, if their lengths are far apart.
        clusters.retain(|cluster| match cluster.reads() {
            [one, other] => !is_far(one.len().abs_diff(other.len()), one.len()),
            _ => true,
        });
        let guesses = |decoder: &Self, searched: usize| -> Result<Vec<(usize, f64)>> {
            let guess = |_, cluster: &Cluster| {
                // The shortest strands have no windows, and the others alone would give their length to all.
                let searched =
                    if cluster.target.is_strict { DECODE.length_reads } else { searched };
                Ok(cluster
                    .posterior(decoder.setting(), searched, None)?
                    .map(|found| found.paths.likeliest_length()))
            };
            Ok(batch::map(&clusters, guess)?.into_iter().flatten().collect())
        };
        let mut rough = self.clone().with_effort(Effort::Fast);
        let sure = DECODE.clear_length_probability;
        let mut clear = guesses(&rough, 0)?;
        clear.retain(|&(_, probability)| probability > sure);
        if let Some(length) =
            consensus(&clear).filter(|_| clear.len() >= DECODE.enough_clear_lengths)
        {
            return Ok(Some((length, Origin::Clusters)));
        }
        if !keeps_channel {
            rough.run_rounds(&clusters[..clusters.len().min(Effort::Fast.sample_size())], false)?;
            // Where indels have no pattern, two reads only guess their own mean length.
            if is_thin && !rough.model.channel.has_bursts() {
                return Ok(None);
            }
        }
        let guesses = guesses(&rough.with_effort(self.options.effort), DECODE.length_reads)?;
        // Many may be sure of a shorter one, if their molecules are few.
        let corner = || {
            Shortfall::of_dissent(
                guesses.iter().filter(|guess| guess.1 > sure).map(|guess| guess.0),
            )
        };
        Ok(consensus(&guesses)
            .map(|length| (length, Origin::Clusters))
            .or_else(|| Some((corner()?.length, Origin::Shortfall))))
    }

    /// Among `clusters` with enough reads to tell.
    pub(super) fn share_of_other_lengths(&self, clusters: &[Cluster]) -> Result<f64> {
        let overrules = |_, cluster: &Cluster| cluster.overrules_length(self.setting());
        let told: Vec<bool> =
            batch::map(&clusters[..clusters.len().min(DECODE.length_sample)], overrules)?
                .into_iter()
                .flatten()
                .collect();
        // One such cluster is no pattern yet.
        let others = told.iter().filter(|&&overrules| overrules).count().saturating_sub(1);
        Ok(others as f64 / told.len().max(1) as f64)
    }
}

/// Fails if a whole pool's reads are far from `length`, which one odd cluster does not show.
fn check_plausible(length: usize, sample: &[Vec<Read>]) -> Result<()> {
    let sizes = sample.iter().flatten().map(Read::len).filter(|&size| size > 0);
    if sample.iter().filter(|reads| reads.len() > 1).count() >= DECODE.least_informative
        && let Some(median) = median(sizes)
    {
        let [least, most] = [DECODE.least_median_share, DECODE.most_median_share]
            .map(|share| (share * length as f64) as usize);
        require!(
            (least.saturating_sub(1)..=most + 2).contains(&median),
            "the reads are typically {median} symbols long, so the strand length cannot be {length}"
        );
    }
    Ok(())
}

/// Keeps only the `clusters` that pass `test`, if enough do.
fn keep_if_enough(clusters: &mut Vec<Cluster>, test: impl Fn(&Cluster) -> bool) {
    let are_enough =
        clusters.iter().filter(|cluster| test(cluster)).nth(DECODE.enough_trusted - 1).is_some();
    clusters.retain(|cluster| !are_enough || test(cluster));
}

/// The length that `guesses`, each a length and its probability, favour, if the others can be
/// mistakes: it is guessed about as often as the guesses expect to be right, and few are far from
/// it or sure of another.
fn consensus(guesses: &[(usize, f64)]) -> Option<usize> {
    let length = clear_favourite(guesses)?;
    let count = |test: &dyn Fn(usize, f64) -> bool| {
        guesses
            .iter()
            .filter(|&&(other, probability)| test(other.abs_diff(length), probability))
            .count()
    };
    let agreeing = count(&|difference, _| difference == 0);
    let expected: f64 = guesses.iter().map(|(_, probability)| probability).sum();
    let far = count(&|difference, _| is_far(difference, length));
    let sure_of_another = count(&|difference, probability| {
        difference > 0 && probability > DECODE.dissent_probability
    });
    (agreeing >= DECODE.least_agreeing
        && agreeing as f64 >= expected / 2.0
        && DECODE.rarest_far * far <= guesses.len()
        && DECODE.rarest_dissent * sure_of_another <= guesses.len())
    .then_some(length)
}

/// The length with the most probability on it, if no other comes close. A median would not do:
/// reads share deletions, so the wrong guesses lean short, and a wrong length spoils every strand.
fn clear_favourite(guesses: &[(usize, f64)]) -> Option<usize> {
    // By length: the summed probability, and the variance of that sum.
    let mut votes = BTreeMap::<usize, (f64, f64)>::new();
    for &(length, probability) in guesses {
        let (sum, variance) = votes.entry(length).or_default();
        *sum += probability;
        *variance += probability * probability;
    }
    let mut votes: Vec<_> = votes.into_iter().collect();
    votes.sort_by(|(_, a), (_, b)| a.0.total_cmp(&b.0));
    let (length, best) = votes.pop()?;
    let (_, second) = votes.pop().unwrap_or_default();
    (best.0 > DECODE.length_lead_factor * second.0
        && best.0 - second.0 > DECODE.length_lead_errors * (best.1 + second.1).sqrt())
    .then_some(length)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unsure_guesses_that_scatter_agree_on_a_length() {
        let guesses = [vec![(110, 0.7); 60], vec![(109, 0.6); 25], vec![(111, 0.6); 5]].concat();
        assert_eq!(consensus(&guesses), Some(110));
    }

    #[test]
    fn a_close_second_or_a_sure_minority_leaves_no_common_length() {
        assert_eq!(consensus(&[vec![(110, 0.6); 50], vec![(109, 0.6); 45]].concat()), None);
        assert_eq!(consensus(&[vec![(110, 1.0); 80], vec![(108, 1.0); 20]].concat()), None);
    }
}

//! Inferring the length that a pool's strands have in common.

use std::collections::BTreeMap;

use super::{encode, first_filled, lone};
use crate::batch;
use crate::decode::cluster::{Cluster, Effort};
use crate::decode::decoder::Decoder;
use crate::error::Result;
use crate::molecule::is_slippery;
use crate::trace::{Read, Trace};

/// Enough clusters to tell a length from its neighbours.
const SAMPLE: usize = 400;
/// So many clusters whose votes are clear settle it, with no search.
const ENOUGH_CLEAR: usize = 60;
/// So many clusters that can be trusted say more than all would.
const ENOUGH_TRUSTED: usize = 20;
/// Fewer than this may agree by chance.
const LEAST_AGREEING: usize = 3;

impl Decoder {
    /// The length that the strands of `clusters` share, if they share one. It looks at the first
    /// few hundred, and does better once the channel is [learned](Self::learn).
    pub fn common_length<C, T>(&self, clusters: &[C]) -> Result<Option<usize>>
    where
        C: AsRef<[T]> + Sync,
        T: Trace,
    {
        let sample = encode(self.channel.alphabet(), first_filled(clusters, SAMPLE))?;
        let restored = self.library.restored_size();
        let free = Self { length: None, prior: None, ..self.clone() };
        Ok(free
            .infer_length(&self.payloads(self.inserts(&sample)?), true)?
            .map(|length| length + restored))
    }

    /// For a decoder with no length. Unless it `keeps_channel`, it may learn a rough one first.
    pub(super) fn infer_length(
        &self,
        sample: &[Vec<Read>],
        keeps_channel: bool,
    ) -> Result<Option<usize>> {
        let is_thin = 4 * sample.iter().filter(|reads| reads.len() > 2).count() < sample.len();
        if is_thin && let Some(length) = lone::length(&self.clusters(sample)?) {
            return Ok(Some(length));
        }
        let mut clusters = self.clusters(&sample[..sample.len().min(SAMPLE)])?;
        // Most molecules may be short, but three seldom lack the same symbol outside a repeat.
        keep_if_enough(&mut clusters, |cluster| !is_slippery(&cluster.reads()[0]));
        if self.synthesis().is_some() {
            keep_if_enough(&mut clusters, |cluster| cluster.families() > 2);
        }
        // Noisy reads lean short, and a lone one has no other to put that right.
        if clusters.iter().any(|cluster| cluster.reads()[0].len() != clusters[0].reads()[0].len()) {
            clusters.retain(|cluster| cluster.reads().len() > 1);
        }
        // Nor can either of two settle it, if their lengths are far apart.
        clusters.retain(|cluster| match cluster.reads() {
            [one, other] => !is_far(one.len().abs_diff(other.len()), one.len()),
            _ => true,
        });
        let clear =
            batch::map(&clusters, |_, cluster| cluster.clear_length(self.setting(cluster)))?;
        let clear: Vec<_> =
            clear.into_iter().flatten().filter(|&(_, probability)| probability > 0.9).collect();
        if clear.len() >= ENOUGH_CLEAR
            && let Some(length) = consensus(&clear)
        {
            return Ok(Some(length));
        }
        let mut rough = self.clone().with_effort(Effort::Fast);
        if !keeps_channel {
            rough.run_rounds(&clusters[..clusters.len().min(Effort::Fast.sample_size())], false)?;
            // Where gaps have no pattern, two reads only guess their own mean length.
            if is_thin && !rough.channel.has_bursts() {
                return Ok(None);
            }
        }
        rough.effort = self.effort;
        let guesses =
            batch::map(&clusters, |_, cluster| cluster.guess_length(rough.setting(cluster)))?;
        Ok(consensus(&guesses.into_iter().flatten().collect::<Vec<_>>()))
    }

    /// Among `clusters` with enough reads to tell.
    pub(super) fn share_of_other_lengths(&self, clusters: &[Cluster]) -> Result<f64> {
        let overrules = |_, cluster: &Cluster| cluster.overrules_length(self.setting(cluster));
        let told: Vec<bool> = batch::map(&clusters[..clusters.len().min(SAMPLE)], overrules)?
            .into_iter()
            .flatten()
            .collect();
        // One such cluster is no pattern yet.
        let others = told.iter().filter(|&&overrules| overrules).count().saturating_sub(1);
        Ok(others as f64 / told.len().max(1) as f64)
    }
}

/// Keeps only the `clusters` that pass `test`, if enough do.
fn keep_if_enough(clusters: &mut Vec<Cluster>, test: impl Fn(&Cluster) -> bool) {
    let are_enough =
        clusters.iter().filter(|cluster| test(cluster)).nth(ENOUGH_TRUSTED - 1).is_some();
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
    let agreeing = count(&|gap, _| gap == 0);
    let expected: f64 = guesses.iter().map(|(_, probability)| probability).sum();
    let far = count(&|gap, _| is_far(gap, length));
    let sure_of_another = count(&|gap, probability| gap > 0 && probability > 0.97);
    (agreeing >= LEAST_AGREEING
        && agreeing as f64 >= expected / 2.0
        && 20 * far <= guesses.len()
        && 10 * sure_of_another <= guesses.len())
    .then_some(length)
}

/// Whether errors hardly ever make such a `gap` between two lengths of about `length`.
fn is_far(gap: usize, length: usize) -> bool {
    gap > 4 + length.isqrt() / 2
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
    (best.0 > 1.25 * second.0 && best.0 - second.0 > 1.5 * (best.1 + second.1).sqrt())
        .then_some(length)
}

//! rayon over clusters.

use rayon::prelude::*;

use crate::error::Result;
use crate::exec::interrupt::Interrupt;
use crate::reconstruction::Reconstruction;
use crate::seq::alphabet::Alphabet;

/// `work` on every cluster, in parallel and in order. Of several failures the first is reported,
/// with its cluster's index, whatever the number of threads.
pub(crate) fn map<C: Sync, R: Send>(
    clusters: &[C],
    work: impl Fn(usize, &C) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let interrupt = Interrupt::current();
    let run = |(index, cluster)| {
        interrupt.check()?;
        interrupt.govern(|| work(index, cluster)).map_err(|error| error.in_cluster(index))
    };
    // One hard cluster can cost as much as a hundred easy ones, so split finely.
    let results: Vec<Result<R>> =
        clusters.par_iter().enumerate().with_max_len(4).map(run).collect();
    results.into_iter().collect()
}

/// Like [`map`], but a cluster that has no answer gets a status and does not stop the rest.
pub(crate) fn reconstruct<C: Sync>(
    clusters: &[C],
    alphabet: &Alphabet,
    work: impl Fn(&C) -> Result<Reconstruction> + Sync,
) -> Result<Vec<Reconstruction>> {
    map(clusters, |_, cluster| {
        work(cluster).or_else(|error| Reconstruction::failed(error, alphabet))
    })
}

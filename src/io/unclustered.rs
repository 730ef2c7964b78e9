//! Telling a file that is one cluster from a whole run that was never clustered.

use crate::error::{Error, Result};
use crate::io::cluster::Cluster;
use crate::seq::complement::reverse_complement_text;
use crate::seq::edits::Aligner;

/// A file this small is taken for a cluster, and left for the decoder to doubt.
const TRUSTED_READS: usize = 100;
/// A cluster that grows to this size is looked at straight away.
pub(super) const EARLY_LOOK: usize = 20_000;
/// Edits a symbol: unrelated DNA has about 0.5, and two very noisy reads of one strand 0.3.
const UNRELATED: f64 = 0.35;
const PAIRS: usize = 60;
const LONGEST: usize = 2_000;
/// Below this, the middle of a read is too short to judge.
const SHORTEST_WITH_PRIMERS: usize = 40;

/// Fails if `cluster`, which is all that a file has so far, is mostly of different strands.
pub(super) fn check_one_strand(cluster: &Cluster) -> Result<()> {
    if cluster.len() <= TRUSTED_READS {
        return Ok(());
    }
    let (reads, mut aligner) = (cluster.reads(), Aligner::default());
    let (firsts, seconds) = reads.split_at(reads.len() / 2);
    let clipped = |symbols: &[u8]| {
        symbols[..symbols.len().min(LONGEST)]
            .iter()
            .map(|symbol| symbol.to_ascii_uppercase() & 0x7F)
            .collect::<Vec<_>>()
    };
    let pairs = firsts.iter().zip(seconds).step_by((firsts.len() / PAIRS).max(1));
    let mut distances: Vec<f64> = pairs
        .map(|(first, second)| {
            let [first, same, flipped] =
                [first.symbols, second.symbols, &reverse_complement_text(second.symbols)]
                    .map(clipped);
            distance(&first, &same, &mut aligner).min(distance(&first, &flipped, &mut aligner))
        })
        .collect();
    distances.sort_by(f64::total_cmp);
    if distances[distances.len() / 4] <= UNRELATED {
        return Ok(());
    }
    Err(Error::Format {
        file: cluster.file.as_deref().unwrap_or_default().to_owned(),
        line: None,
        cause: "the reads are of many strands and nothing groups them. For a raw run, use \
                `tracerecon recover`. If they were clustered first, name them <cluster>_<k>, tag \
                them MI:Z:<cluster>, or say how with --group-by"
            .to_owned(),
    })
}

/// Edits a symbol, over the whole reads or over their middles: shared primers hide the first.
fn distance(first: &[u8], second: &[u8], aligner: &mut Aligner) -> f64 {
    let mut script = Vec::new();
    aligner.align(first, second, usize::MAX, &mut script);
    let whole = script.len() as f64 / first.len().max(second.len()).max(1) as f64;
    if first.len() < SHORTEST_WITH_PRIMERS {
        return whole;
    }
    let middle = 3 * first.len() / 10..7 * first.len() / 10;
    let edits = script.iter().filter(|edit| middle.contains(&(edit.position as usize))).count();
    // A short stretch is noisier, so it needs a little more to count as unrelated.
    whole.max(0.85 * edits as f64 / middle.len() as f64)
}

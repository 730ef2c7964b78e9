//! Deep clusters, decoded again from parts of their reads. Two right answers agree.

use super::try_in_turn;
use crate::decode::cluster::{Cluster, Setting};
use crate::decode::controls::{Controls, FEW_READS, Kind, Trial};
use crate::decode::parameters::DECODE;
use crate::error::Result;

pub(super) fn try_all(
    controls: &mut Controls,
    clusters: &[&Cluster],
    setting: Setting,
) -> Result<()> {
    // A half of one read is too seldom right to judge another by.
    let mut deep = Vec::from_iter(clusters.iter().filter(|cluster| cluster.sequenced().len() > 2));
    // A file may be sorted, by depth or by an index.
    deep.sort_by_cached_key(|cluster| cluster.reads()[0].fingerprint());
    try_in_turn(controls, &deep, DECODE.first_splits, |cluster| {
        trials(&cluster.with_all_reads(), setting)
    })
}

/// The larger half of `cluster` against the smaller, and against a few reads of that.
fn trials(cluster: &Cluster, setting: Setting) -> Result<Vec<(Kind, Trial)>> {
    let mut order = Vec::from_iter(0..cluster.reads().len());
    cluster.rng(setting).shuffle(&mut order);
    order.truncate(2 * DECODE.most_reads[setting.effort]);
    let (smaller, larger) = order.split_at(order.len() / 2);
    let Some(judge) = cluster.of_reads(larger).verdict(setting)? else { return Ok(Vec::new()) };
    let mut trials = Vec::new();
    for reads in (1..=smaller.len()).filter(|&reads| reads <= FEW_READS || reads == smaller.len()) {
        let Some(part) = cluster.of_reads(&smaller[..reads]).verdict(setting)? else { continue };
        // Two parts of a mixture give the same one of its strands at least as often as its share.
        let share = judge.mixed_share().max(part.mixed_share());
        let (confidence, kind) = ((part.confidence() / share).min(1.0), Kind::of_depth(reads));
        let is_passed = part.solution.strand() == judge.solution.strand();
        let trial = match Kind::of_depth(larger.len()) == kind {
            true => Trial::of(&[confidence, judge.confidence()], is_passed),
            false => Trial { given: judge.confidence(), ..Trial::of(&[confidence], is_passed) },
        };
        trials.push((kind, trial));
    }
    Ok(trials)
}

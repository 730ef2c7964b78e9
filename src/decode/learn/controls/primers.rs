//! The primers, decoded from each cluster's own reads as if nothing were known of them.
//!
//! They were synthesised with the payload, so they show the errors that a strand's reads share.

use super::try_in_turn;
use crate::decode::cluster::{Cluster, Setting, Verdict};
use crate::decode::controls::{Controls, Kind, Trial};
use crate::decode::decoder::Decoder;
use crate::decode::parameters::DECODE;
use crate::error::Result;
use crate::layout::{Guide, KnownBases};
use crate::model::source::Source;

/// Where the payloads have about this `length`.
pub(super) fn try_all(
    controls: &mut Controls,
    primers: &KnownBases,
    decoder: &Decoder,
    length: usize,
) -> Result<()> {
    let reach = primers.codes.len() as f64 / length as f64;
    let (source, molecules) = (
        Source::uniform(decoder.model.channel.alphabet().size()),
        decoder.model.molecules.as_ref().map(|molecules| molecules.for_part(reach)),
    );
    let setting = Setting { source: &source, molecules: molecules.as_ref(), ..decoder.setting() };
    // A payload of unknown length may have any indel that its reads share, and so must its control.
    let known_length = decoder.model.length.map(|_| primers.codes.len());
    let mut clusters = Vec::from_iter(
        primers
            .clusters
            .iter()
            .filter(|reads| reads.iter().map(|read| read.copies).sum::<u32>() > 1),
    );
    clusters.sort_by_cached_key(|reads| {
        reads.iter().map(|read| read.fingerprint()).fold(0, u64::wrapping_add)
    });
    try_in_turn(controls, &clusters, DECODE.first_primers, |&reads| {
        let cluster = Cluster::new(
            reads.clone(),
            known_length,
            &decoder.model.channel,
            &decoder.model.library,
            Guide::Given,
        );
        let Some(cluster) = cluster.ok().flatten() else { return Ok(Vec::new()) };
        let trial = |verdict: Verdict| {
            let of_strand = verdict.confidence().powf(reach.recip());
            Trial { reach, ..Trial::of(&[of_strand], primers.are_right(verdict.solution.strand())) }
        };
        Ok(Vec::from_iter(cluster.verdict(setting)?.map(|verdict| (Kind::Primers, trial(verdict)))))
    })
}

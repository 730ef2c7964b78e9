//! Strands that are pieces of longer ones, as where molecules have broken.
//!
//! A piece shares seeds with its fellows, and agrees with each all along their overlap. Text shares seeds
//! too, but soon parts again. Strands that were designed to overlap have one length.

use std::collections::{BTreeSet, HashMap};

use super::correction::Trial;
use crate::alphabet::Alphabet;
use crate::batch;
use crate::decode::cluster::{Cluster, is_far};
use crate::decode::parameters::DECODE;
use crate::edits::Aligner;
use crate::error::Result;
use crate::trace::reverse_complemented;

/// One for each of the `clusters`, which are a sample of so many `strands`.
pub(super) fn trials(
    clusters: &[&Cluster],
    strands: usize,
    alphabet: &Alphabet,
) -> Result<Vec<Trial>> {
    let Some(complements) = alphabet.complements() else { return Ok(Vec::new()) };
    let drafts = batch::map(clusters, |_, cluster| Ok(cluster.draft()))?;
    let mut holders = Holders::new();
    for (index, draft) in drafts.iter().enumerate() {
        for (start, seed) in draft.windows(DECODE.overlap_seed).enumerate() {
            holders.entry(seed).or_default().push((index, start));
        }
    }
    // A seed that is twice in one strand is a repeat, and fixes no overlap.
    holders.retain(|_, places| places.windows(2).all(|pair| pair[0].0 != pair[1].0));
    let reach = (drafts.len() as f64 / strands as f64).min(1.0);
    batch::map(&drafts, |_, draft| {
        let ways = [draft.clone(), reverse_complemented(draft, complements)];
        let overlaps =
            Vec::from_iter(ways.iter().flat_map(|piece| overlaps(piece, &drafts, &holders)));
        let whole = overlaps.iter().filter(|&&is_whole| is_whole).count();
        Ok(Trial { confidences: vec![1.0], reach, is_passed: 2 * whole <= overlaps.len() })
    })
}

/// For each seed: the drafts that hold it, and where.
type Holders<'a> = HashMap<&'a [u8], Vec<(usize, usize)>>;

/// For each of the far longer `drafts` that share a seed with `piece`, up to a bound: whether the two
/// agree all along their overlap.
fn overlaps(piece: &[u8], drafts: &[Vec<u8>], holders: &Holders) -> Vec<bool> {
    let (mut seen, mut aligner) = (BTreeSet::new(), Aligner::default());
    let seeds = piece.windows(DECODE.overlap_seed).enumerate();
    let hits = seeds.flat_map(|(own, seed)| {
        holders.get(seed).into_iter().flatten().map(move |&(draft, start)| (own, draft, start))
    });
    let is_longer =
        |draft: usize| is_far(drafts[draft].len().saturating_sub(piece.len()), piece.len());
    let agrees = |(own, draft, start): (usize, usize, usize)| {
        let before = own.min(start);
        let [ours, theirs] = [&piece[own - before..], &drafts[draft][start - before..]];
        let size = ours.len().min(theirs.len());
        let most_edits = (DECODE.overlap_edits * size as f64) as usize;
        aligner.distance(&ours[..size], &theirs[..size], most_edits).is_some()
    };
    hits.filter(|&(_, draft, _)| is_longer(draft) && seen.insert(draft))
        .take(DECODE.most_overlaps)
        .map(agrees)
        .collect()
}

//! Strands that are pieces, as where molecules have broken.
//!
//! A piece shares seeds with its fellows, and agrees with each all along their overlap. Text shares seeds
//! too, but soon parts again. Strands that were designed to overlap have one length, and are passed over.

use std::collections::{BTreeSet, HashMap};

use crate::decode::cluster::{Cluster, is_far};
use crate::decode::controls::{Controls, Kind, Trial};
use crate::decode::parameters::DECODE;
use crate::error::Result;
use crate::exec::batch;
use crate::seq::complement::reverse_complemented;
use crate::seq::edits::Aligner;

/// For each seed: the drafts that hold it, and where.
type Holders<'a> = HashMap<&'a [u8], Vec<(usize, usize)>>;

/// A far longer draft that shares a seed with a piece.
struct Overlap {
    /// Whether the two agree all along.
    is_true: bool,
    /// Whether the piece goes on past its end, so that it is no whole strand either.
    is_overhung: bool,
}

/// Records the `pieces` and `overlaps` controls of the sampled `clusters`. `strands` counts those of the whole file.
pub(super) fn try_all(
    controls: &mut Controls,
    clusters: &[&Cluster],
    strands: usize,
    complements: [u8; 4],
) -> Result<()> {
    let drafts = batch::map(clusters, |_, cluster| Ok(cluster.draft()))?;
    let mut holders = Holders::new();
    for (index, draft) in drafts.iter().enumerate() {
        for (start, seed) in draft.windows(DECODE.overlap_seed).enumerate() {
            holders.entry(seed).or_default().push((index, start));
        }
    }
    // A seed that is twice in one strand is a repeat, and fixes no overlap.
    holders.retain(|_, places| places.windows(2).all(|pair| pair[0].0 != pair[1].0));
    // For each draft that is a piece: whether it overhangs most of the longer ones.
    let pieces = batch::map(&drafts, |_, draft| {
        let ways = [draft.clone(), reverse_complemented(draft, complements)];
        let all = Vec::from_iter(ways.iter().flat_map(|piece| overlaps(piece, &drafts, &holders)));
        let true_ones = Vec::from_iter(all.iter().filter(|overlap| overlap.is_true));
        let overhung = true_ones.iter().filter(|overlap| overlap.is_overhung).count();
        Ok((2 * true_ones.len() > all.len()).then_some(2 * overhung > true_ones.len()))
    })?;
    // A piece is seen only if the longer strand is in the sample too.
    let reach = (drafts.len() as f64 / strands as f64).min(1.0);
    controls.record(
        Kind::Pieces,
        &Vec::from_iter(
            pieces.iter().map(|piece| Trial { reach, ..Trial::of(&[1.0], piece.is_none()) }),
        ),
    );
    // Of two random pieces that overlap, one holds the other half of the time.
    let longer = Vec::from_iter(
        pieces
            .iter()
            .flatten()
            .map(|&overhangs| Trial { by_chance: 0.5, ..Trial::of(&[1.0], !overhangs) }),
    );
    controls.record(Kind::Overlaps, &longer);
    Ok(())
}

/// The overlaps of `piece` among the `drafts`, up to a bound.
fn overlaps(piece: &[u8], drafts: &[Vec<u8>], holders: &Holders) -> Vec<Overlap> {
    let (mut seen, mut aligner) = (BTreeSet::new(), Aligner::default());
    let seeds = piece.windows(DECODE.overlap_seed).enumerate();
    let hits = seeds.flat_map(|(offset, seed)| {
        holders.get(seed).into_iter().flatten().map(move |&(draft, start)| (offset, draft, start))
    });
    let is_longer =
        |draft: usize| is_far(drafts[draft].len().saturating_sub(piece.len()), piece.len());
    let overlap = |(offset, draft, start): (usize, usize, usize)| {
        let before = offset.min(start);
        let [ours, theirs] = [&piece[offset - before..], &drafts[draft][start - before..]];
        let size = ours.len().min(theirs.len());
        let most_edits = (DECODE.overlap_edits * size as f64) as usize;
        let is_true = aligner.distance(&ours[..size], &theirs[..size], most_edits).is_some();
        Overlap { is_true, is_overhung: is_far(piece.len() - size, piece.len()) }
    };
    hits.filter(|&(_, draft, _)| is_longer(draft) && seen.insert(draft))
        .take(DECODE.most_overlaps)
        .map(overlap)
        .collect()
}

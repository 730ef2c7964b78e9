//! The best strands of a chain, scored again with more care.
//!
//! A window sees a short piece of each read, takes its direction from the draft, and ignores the
//! window next to it. Outside the windows, odds are averages. Each is off by up to a nat, which
//! decides a close call. So here whole strands are compared, wherever any of them leaves the draft.

use std::ops::Range;

use super::Scope;
use super::pieces::{Pieces, evidence, within};
use crate::decode::parameters::DECODE;
use crate::decode::search::Candidate;
use crate::decode::search::reads::around;
use crate::error::Result;
use crate::exec::interrupt;
use crate::seq::edits::{Aligner, Edit};

/// No read says more than this of a strand, which keeps the product of eight in a double.
const FURTHEST: f64 = 1e36;
/// These pieces are longer than a window's, and may be as unlikely as a float can say.
const LEAST_LIKELIHOOD: f32 = 1e-36;

/// For each of the `listed` strands: the reads' log likelihood, less that given the draft.
pub(super) fn gains(scope: &Scope, listed: &[Candidate]) -> Result<Vec<f64>> {
    let (draft, count, cut) = (scope.reads.draft, scope.offered().len(), DECODE.rescoring_cut);
    let (mut aligner, mut edits) = (Aligner::default(), Vec::with_capacity(4 * listed.len()));
    let scripts = Vec::from_iter(listed.iter().map(|(strand, _)| {
        let start = edits.len();
        aligner.align(draft, strand, usize::MAX, &mut edits);
        start..edits.len()
    }));

    // By strand and read: its likelihood in either direction, over that given the draft.
    let mut ratios = vec![[1.0; 2]; listed.len() * count];
    let (mut pieces, mut spelling, mut likelihoods) =
        (Pieces::new(scope, LEAST_LIKELIHOOD), Vec::new(), Vec::new());
    let mut versions: Vec<&[Edit]> = Vec::new();
    for [positions, reach] in neighbourhoods(edits.clone(), draft) {
        interrupt::check()?;
        pieces.cut(&reach, cut);
        versions.clear();
        likelihoods.clear();
        let mut version_of = |edits| {
            versions.iter().position(|&other| other == edits).unwrap_or_else(|| {
                spelling.clear();
                pieces.spell(edits, &mut spelling);
                pieces.score(&spelling, &mut likelihoods);
                versions.push(edits);
                versions.len() - 1
            })
        };
        version_of(&[]);
        let taken = Vec::from_iter(
            scripts.iter().map(|script| version_of(within(&edits[script.clone()], &positions))),
        );
        for (ratios, version) in
            ratios.chunks_mut(count).zip(taken).filter(|&(_, version)| version > 0)
        {
            let pairs = likelihoods[version * pieces.reads.len()..].iter().zip(&likelihoods);
            for (&(read, _), (edited, drafted)) in pieces.reads.iter().zip(pairs) {
                ratios[read] = [0, 1].map(|way| {
                    (ratios[read][way] * edited[way] / drafted[way])
                        .clamp(FURTHEST.recip(), FURTHEST)
                });
            }
        }
    }
    let forward = Vec::from_iter(
        (0..count).map(|read| scope.directions.get(read).map_or(1.0, |odds| odds / (odds + 1.0))),
    );
    Ok(ratios.chunks(count).map(|ratios| evidence(ratios, &forward)).collect())
}

/// The `edits` of `draft` in groups that are scored together: the positions of each, and all within its
/// reach. A long list has edits everywhere, and a whole read's likelihood would not fit a float.
fn neighbourhoods(mut edits: Vec<Edit>, draft: &[u8]) -> Vec<[Range<usize>; 2]> {
    let (reach, longest) = (DECODE.rescoring_reach, DECODE.longest_rescored_piece);
    let mut groups = Vec::<[Range<usize>; 2]>::new();
    edits.sort_unstable();
    edits.dedup();
    for edit in edits {
        let (position, near) = (edit.position as usize, around(edit, draft, reach));
        let joins = |[edited, all]: &&mut [Range<usize>; 2]| {
            position < edited.end || (near.start <= all.end && near.end <= all.start + longest)
        };
        match groups.last_mut().filter(joins) {
            Some([edited, all]) => {
                (edited.end, *all) =
                    (position + 1, all.start.min(near.start)..all.end.max(near.end))
            }
            None => groups.push([position..position + 1, near]),
        }
    }
    groups
}

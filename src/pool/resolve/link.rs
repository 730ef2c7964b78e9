//! Each part's nearest larger neighbour, and how the two differ.

use std::collections::HashMap;

use serde::{Deserialize, Serialize};

use super::Node;
use super::addresses::Tenancy;
use super::clans::Member;
use super::parts::Traits;
use super::splice::second_parent;
use crate::error::Result;
use crate::exec::interrupt;
use crate::model::molecule::{Contrast, Molecules, Neighbours};
use crate::pool::flow::{Task, Work};
use crate::pool::parameters::POOL;
use crate::pool::search::{self, Candidates, Forest, Outline, Rank};
use crate::pool::store::parcels::Parcels;
use crate::pool::store::wire;
use crate::pool::subpool_stats::SubpoolStats;
use crate::seq::complement::{COMPLEMENTS, reverse_complement};
use crate::seq::edits::{Aligner, Edit};

/// Makes a node of each part, and sends those that are close to another to their clans.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct LinkParts {
    pub(super) molecules: Molecules,
    /// The parts with a large share of all reads, by rank.
    pub(super) jackpots: Vec<Outline>,
    /// Neighbours are looked for up to this many edits a symbol.
    pub(super) reach: f64,
    pub(super) stats: SubpoolStats,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Neighbour {
    pub rank: Rank,
    pub length: usize,
    pub is_flipped: bool,
    pub contrast: Contrast,
    pub splice: Option<Splice>,
    /// If the two have one length and differ only within a few bases: the first of those, and a bit for each.
    pub digits: Option<(usize, u32)>,
}

impl Neighbour {
    /// Whether a part of this `length` differs from it as a chimera does.
    pub fn may_be_accident(&self, length: usize) -> bool {
        self.splice.is_some()
            || self.contrast.difference.events as usize * POOL.accident_spacing <= length
    }
}

/// A part as the head of one larger part and the tail of another.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Splice {
    /// The reads of the rarer.
    pub parents: u64,
    /// The probability of the differences that this leaves.
    pub fit: f64,
}

/// A part's draft, aligned to a larger one's.
pub(super) struct Alignment {
    /// The index of that among the candidates.
    pub candidate: usize,
    /// What makes the larger from the part.
    pub script: Vec<Edit>,
}

impl Work for LinkParts {
    const ACTIVITY: &str = "Linking";
    /// How many are close to their neighbours.
    type Report = usize;

    /// Its inputs 3 and 4 are empty at first. Then they have the nearest of each part's clan, and the
    /// nodes so far. The last has the tenancies of their addresses.
    fn run(&self, task: &Task, outputs: &mut [Parcels]) -> Result<usize> {
        let (parts, found) = (search::outlines(&task.inputs[0])?, Candidates::of(&task.inputs[1])?);
        let (traits, kin) =
            (wire::decode_all::<Traits>(&task.inputs[2])?, Candidates::of(&task.inputs[3])?);
        let mut earlier = wire::decode_all::<Node>(&task.inputs[4])?.into_iter();
        let tenancies = HashMap::<usize, Tenancy>::from_iter(wire::decode_all(&task.inputs[5])?);
        let (mut aligner, mut close) = (Aligner::default(), 0);
        for (part, Traits { is_partial, sibling }) in parts.iter().zip(traits) {
            interrupt::check()?;
            let &Outline { rank, depth, ref draft } = part;
            let neighbour = match earlier.next() {
                Some(node) if kin.for_index(rank.index()).next().is_none() => node.neighbour,
                _ => {
                    let mut candidates =
                        Vec::from_iter(sibling.map(|at| (parts[at].clone(), false)));
                    // A draft with no errors has its nearest among the first few.
                    let tried = if depth >= POOL.deep && self.stats.is_shared {
                        POOL.shared_read_tried
                    } else {
                        usize::MAX
                    };
                    for candidate in
                        kin.for_index(rank.index()).chain(found.for_index(rank.index()).take(tried))
                    {
                        candidates.push(candidate?);
                    }
                    // Of very many reads of one strand, a few have lost every k-mer.
                    let jackpots = self.jackpots.iter().filter(|other| other.rank < rank);
                    candidates.extend(
                        jackpots
                            .flat_map(|jackpot| [false, true].map(|way| (jackpot.clone(), way))),
                    );
                    self.neighbour(part, candidates, &mut aligner)
                }
            };
            let edge = neighbour
                .filter(|near| {
                    near.contrast.difference.events as usize * POOL.closeness <= draft.len()
                })
                .map(|near| (near.rank, near.is_flipped));
            // Long seeds have found the nearest of a draft with one error or none.
            let is_one_off = neighbour.is_some_and(|near| near.contrast.difference.events <= 1);
            let is_placed = self.stats.is_shared && (depth >= POOL.deep || is_one_off);
            let member =
                edge.map(|_| wire::encode(&Member { is_placed, outline: &wire::encode(part) }));
            Forest::plant(rank, edge, member.as_deref(), outputs);
            close += usize::from(edge.is_some());
            let address = self.molecules.index.address(draft);
            let tenancy = tenancies.get(&rank.index()).copied().unwrap_or_default();
            let node =
                Node { rank, depth, length: draft.len(), is_partial, address, tenancy, neighbour };
            outputs[3].add(task.bucket, &node);
        }
        Ok(close)
    }
}

impl LinkParts {
    fn neighbour(
        &self,
        part: &Outline,
        mut candidates: Vec<(Outline, bool)>,
        aligner: &mut Aligner,
    ) -> Option<Neighbour> {
        for (other, _) in candidates.iter_mut().filter(|(_, is_flipped)| *is_flipped) {
            reverse_complement(&mut other.draft, COMPLEMENTS);
        }
        let nearest = self.nearest(part, &candidates, aligner)?;
        // A chimera may be nearest to another of the same parents, but it comes from those. The second
        // may have given it too little to be found.
        if nearest.rank.depth() <= POOL.most_accident_reads
            && nearest.contrast.odds(&Neighbours::UNKNOWN) > 1.0
        {
            candidates.retain(|(other, _)| other.depth > POOL.accident_source_ratio * part.depth);
            let most = nearest.contrast.difference.events as usize + POOL.least_spared;
            let is_likelier = |parent: &Neighbour| match parent.splice {
                Some(splice) => splice.fit > nearest.contrast.copies,
                None => {
                    parent.contrast.difference.events as usize <= most
                        && parent.may_be_accident(part.draft.len())
                }
            };
            return self.nearest(part, &candidates, aligner).filter(is_likelier).or(Some(nearest));
        }
        Some(nearest)
    }

    /// The nearest of the `candidates` that run the part's way.
    fn nearest(
        &self,
        Outline { draft, depth, .. }: &Outline,
        candidates: &[(Outline, bool)],
        aligner: &mut Aligner,
    ) -> Option<Neighbour> {
        let radius = (self.reach * draft.len() as f64) as usize;
        let mut align = |candidate: usize, radius: usize| {
            let (other, mut script) = (&candidates[candidate].0.draft, Vec::new());
            // What a fragment lacks is no distance.
            let limit = radius.saturating_add(other.len().abs_diff(draft.len()));
            aligner.align(draft, other, limit, &mut script)?;
            Some(Alignment { candidate, script })
        };
        let mut nearest: Option<(Alignment, Contrast)> = None;
        for (candidate, (larger, _)) in candidates.iter().enumerate() {
            let limit = nearest.as_ref().map_or(radius, |(best, _)| best.script.len().min(radius));
            let Some(other) = align(candidate, limit) else { continue };
            let found = self.molecules.contrast(draft, &other.script, *depth, larger.depth);
            let is_nearer = nearest.as_ref().is_none_or(|(_, best)| found.copies > best.copies);
            // What has the pool's length is no copy of something that lacks an end.
            let misfit = |draft: &[u8]| draft.len().abs_diff(self.stats.length);
            let is_whole = self.stats.is_even
                && found.difference.is_truncation
                && misfit(draft) < misfit(&larger.draft);
            if is_nearer && !is_whole && found.difference.events as usize <= radius {
                nearest = Some((other, found));
            }
        }
        let (first, contrast) = nearest?;
        let (parent, is_flipped) = (&candidates[first.candidate].0, candidates[first.candidate].1);
        let others = (0..candidates.len()).filter(|&other| candidates[other].0.rank != parent.rank);
        let others = others.take(POOL.most_tried).filter_map(|other| align(other, usize::MAX));
        let splice = second_parent(&first, others).map(|(second, edits)| Splice {
            parents: std::cmp::max_by_key(parent, &candidates[second].0, |candidate| {
                candidate.rank
            })
            .depth,
            fit: contrast.chance_of(edits),
        });
        Some(Neighbour {
            rank: parent.rank,
            length: parent.draft.len(),
            is_flipped,
            contrast,
            splice,
            digits: digits(draft, &parent.draft),
        })
    }
}

/// Where two drafts of one length differ, if an index can hold all of that.
fn digits(ours: &[u8], theirs: &[u8]) -> Option<(usize, u32)> {
    let differing = (0..).zip(ours.iter().zip(theirs)).filter(|(_, (ours, theirs))| ours != theirs);
    let mut positions = differing.map(|(position, _)| position);
    let first: usize = positions.next().filter(|_| ours.len() == theirs.len())?;
    let bit =
        |position: usize| (position - first < POOL.longest_index).then(|| 1 << (position - first));
    Some((first, positions.try_fold(1, |bits, position| Some(bits | bit(position)?))?))
}

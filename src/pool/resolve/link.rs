//! The fourth stage: each part's nearest larger neighbour, and how the two differ.

use serde::{Deserialize, Serialize};

use super::clans::Clans;
use super::splice::second_parent;
use crate::edits::{Aligner, Edit};
use crate::error::Result;
use crate::interrupt;
use crate::molecule::{Contrast, Molecules};
use crate::pool::gather::index::{Index, Scratch};
use crate::pool::parameters::POOL;
use crate::pool::unique::reverse_complement;

/// What every task of the stage knows. Parts are numbered by rank, most reads first.
#[derive(Serialize, Deserialize)]
pub(crate) struct Linker {
    /// Of their drafts.
    pub index: Index,
    pub depths: Vec<u64>,
    /// For each: the nearest larger part of its own group.
    pub siblings: Vec<Option<u32>>,
    /// So many of the first have a large share of all reads.
    pub jackpots: u32,
    /// Empty on the first pass.
    pub clans: Clans,
    pub molecules: Molecules,
    /// Neighbours are looked for up to this many edits a symbol.
    pub reach: f64,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Neighbour {
    pub rank: u32,
    pub is_flipped: bool,
    pub contrast: Contrast,
    pub splice: Option<Splice>,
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
    pub rank: u32,
    pub is_flipped: bool,
    /// What makes the larger from the part.
    pub script: Vec<Edit>,
}

impl Linker {
    pub fn run(&self, ranks: Vec<u32>) -> Result<Vec<Option<Neighbour>>> {
        let (mut scratch, mut aligner) = (Scratch::default(), Aligner::default());
        let neighbour = |rank| {
            interrupt::check().map(|()| self.neighbour(rank as usize, &mut scratch, &mut aligner))
        };
        ranks.into_iter().map(neighbour).collect()
    }

    fn neighbour(
        &self,
        rank: usize,
        scratch: &mut Scratch,
        aligner: &mut Aligner,
    ) -> Option<Neighbour> {
        let (drafts, depth) = (self.index.targets(), self.depths[rank]);
        let draft = drafts.get(rank);
        let mut candidates = Vec::from_iter(self.siblings[rank].map(|sibling| (sibling, false)));
        candidates.extend(self.clans.nearest(rank as u32, drafts, aligner));
        candidates.extend(self.index.candidates(draft, rank, scratch));
        // Of very many reads of one strand, a few have lost every k-mer.
        let ways = |rank| [(rank, false), (rank, true)];
        candidates.extend((0..self.jackpots.min(rank as u32)).flat_map(ways));
        let radius = (self.reach * draft.len() as f64) as usize;
        let mut align = |&(rank, is_flipped): &(u32, bool), radius: usize| {
            let (mut other, mut script) = (drafts.get(rank as usize).to_vec(), Vec::new());
            if is_flipped {
                reverse_complement(&mut other);
            }
            // What a fragment lacks is no distance.
            let limit = radius.saturating_add(other.len().abs_diff(draft.len()));
            aligner.align(draft, &other, limit, &mut script)?;
            Some(Alignment { rank, is_flipped, script })
        };
        let contrast = |other: &Alignment| {
            self.molecules.contrast(draft, &other.script, depth, self.depths[other.rank as usize])
        };
        let mut nearest: Option<(Alignment, Contrast)> = None;
        for candidate in &candidates {
            let limit = nearest.as_ref().map_or(radius, |(best, _)| best.script.len().min(radius));
            let Some(other) = align(candidate, limit) else { continue };
            let found = contrast(&other);
            let is_nearer = nearest.as_ref().is_none_or(|(_, best)| found.copies > best.copies);
            if is_nearer && found.difference.events as usize <= radius {
                nearest = Some((other, found));
            }
        }
        let (first, contrast) = nearest?;
        let others =
            candidates.iter().filter(|(rank, _)| *rank != first.rank).take(POOL.most_tried);
        let second = second_parent(&first, others.filter_map(|other| align(other, usize::MAX)));
        let splice = second.map(|(second, edits)| Splice {
            parents: self.depths[second.max(first.rank) as usize],
            fit: contrast.chance_of(edits),
        });
        Some(Neighbour { rank: first.rank, is_flipped: first.is_flipped, contrast, splice })
    }
}

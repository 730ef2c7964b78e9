//! Large sets of parts that are nearly alike, as the strands of one payload behind an index are.
//!
//! Their k-mers are too common to tell which is nearest, so each is compared with them all.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Node;
use crate::edits::Aligner;
use crate::molecule::nearest;
use crate::pool::gather::index::Sequences;
use crate::pool::parameters::POOL;
use crate::pool::unique::reverse_complement;

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Clans {
    /// By rank: that of its clan's largest part, and whether it runs the other way.
    chiefs: BTreeMap<u32, (u32, bool)>,
    /// By that: the ranks of the clan.
    members: BTreeMap<u32, Vec<u32>>,
}

impl Clans {
    /// Those of `nodes` that have more parts than a k-mer names.
    pub fn of(nodes: &[Node]) -> Self {
        let (mut chiefs, mut sizes) = (Vec::<(u32, bool)>::new(), vec![0; nodes.len()]);
        for (node, rank) in nodes.iter().zip(0..) {
            let close = node.neighbour.filter(|near| {
                near.contrast.difference.events as usize * POOL.closeness <= node.length
            });
            let chief = close.map_or((rank, false), |near| {
                let (chief, is_flipped) = chiefs[near.rank as usize];
                (chief, is_flipped != near.is_flipped)
            });
            sizes[chief.0 as usize] += 1;
            chiefs.push(chief);
        }
        let mut clans = Self::default();
        for (chief, rank) in chiefs
            .into_iter()
            .zip(0..)
            .filter(|(chief, _)| sizes[chief.0 as usize] > POOL.most_targets)
        {
            clans.chiefs.insert(rank, chief);
            clans.members.entry(chief.0).or_default().push(rank);
        }
        clans
    }

    pub fn ranks(&self) -> Vec<u32> {
        self.chiefs.keys().copied().collect()
    }

    /// The larger part of its clan that is nearest to that of this `rank`, and whether it runs the other way.
    pub(super) fn nearest(
        &self,
        rank: u32,
        drafts: &Sequences,
        aligner: &mut Aligner,
    ) -> Option<(u32, bool)> {
        let (chief, way) = self.chiefs.get(&rank)?;
        let is_flipped = |other: &u32| self.chiefs[other].1 != *way;
        let flipped = |other: &u32| {
            let mut draft = drafts.get(*other as usize).to_vec();
            if is_flipped(other) {
                reverse_complement(&mut draft);
            }
            draft
        };
        let members = &self.members[chief];
        let larger = members.iter().take_while(|&&other| other < rank);
        let found = &members[nearest(drafts.get(rank as usize), larger.map(flipped), aligner)?];
        Some((*found, is_flipped(found)))
    }
}

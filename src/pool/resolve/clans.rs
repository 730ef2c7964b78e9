//! Large sets of parts that are nearly alike, as the strands of one payload behind an index are.
//!
//! Their k-mers are too common to tell which is nearest, so each is compared with them all.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::error::Result;
use crate::exec::interrupt::Interrupt;
use crate::model::molecule::nearest;
use crate::pool::flow::{Task, Work};
use crate::pool::parameters::POOL;
use crate::pool::search::{Answer, Hop, Outline};
use crate::pool::store::parcels::Parcels;
use crate::pool::store::wire;
use crate::seq::complement::{COMPLEMENTS, reverse_complement};
use crate::seq::edits::Aligner;

/// A part on its way to its clan.
#[derive(Serialize, Deserialize)]
pub(super) struct Member<'a> {
    /// Whether its nearest is known already.
    pub is_placed: bool,
    #[serde(with = "serde_bytes")]
    pub outline: &'a [u8],
}

/// Tells each member of a clan the nearest earlier one, if they are more than a k-mer names.
#[derive(Serialize, Deserialize)]
pub(crate) struct GroupNearDuplicates;

impl Work for GroupNearDuplicates {
    const ACTIVITY: &str = "Linking";
    /// Whether there was any such clan.
    type Report = bool;

    fn run(&self, task: &Task, outputs: &mut [Parcels]) -> Result<bool> {
        let (mut clans, interrupt) = (Hop::by_root(&task.inputs[0])?, Interrupt::current());
        let chiefs = Vec::from_iter(wire::wholes(&task.inputs[1]));
        clans.retain(|hops| hops.len() >= POOL.most_targets);
        for hops in &clans {
            let chief = Member { is_placed: true, outline: chiefs[hops[0].to.index()] };
            let mut members = Vec::new();
            let others = hops
                .iter()
                .map(|hop| wire::decode(hop.cargo).map(|member| (member, hop.is_flipped)));
            for member in others.chain([Ok((chief, false))]) {
                let (member, is_flipped) = member?;
                let Outline { rank, mut draft, .. } = wire::decode(member.outline)?;
                if is_flipped {
                    reverse_complement(&mut draft, COMPLEMENTS);
                }
                members.push((rank, draft, member, is_flipped));
            }
            members.sort_unstable_by_key(|&(rank, ..)| rank);
            let nearest_to = |aligner: &mut Aligner, place: usize| {
                let (_, draft, member, _) = &members[place];
                let earlier = members[..if member.is_placed { 0 } else { place }]
                    .iter()
                    .map(|other| &other.1);
                interrupt.check().map(|()| nearest(draft, earlier, aligner))
            };
            let found = (0..members.len()).into_par_iter().map_init(Aligner::default, nearest_to);
            for ((rank, _, _, is_flipped), found) in
                members.iter().zip(found.collect::<Result<Vec<_>>>()?)
            {
                let Some((_, _, other, other_way)) = found.map(|place| &members[place]) else {
                    continue;
                };
                let query = (rank.index(), 0, is_flipped != other_way);
                outputs[0].add(rank.bucket(), &Answer(query, other.outline));
            }
        }
        Ok(!clans.is_empty())
    }
}

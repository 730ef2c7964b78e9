//! Large sets of parts that are nearly alike, as the strands of one payload behind an index are.
//!
//! Their k-mers are too common to tell which is nearest, so each is compared with them all.

use rayon::prelude::*;
use serde::{Deserialize, Serialize};

use crate::edits::Aligner;
use crate::error::Result;
use crate::interrupt::Interrupt;
use crate::molecule::nearest;
use crate::pool::flow::{Task, Work};
use crate::pool::parameters::POOL;
use crate::pool::search::{Answer, Hop, Outline};
use crate::pool::store::parcels::Parcels;
use crate::pool::store::wire;
use crate::pool::unique::reverse_complement;

/// Tells each member of a clan the nearest earlier one, if they are more than a k-mer names.
#[derive(Serialize, Deserialize)]
pub(crate) struct Musterer;

impl Work for Musterer {
    const ACTIVITY: &str = "Linking";
    /// Whether there was any such clan.
    type Report = bool;

    fn run(&self, task: &Task, outputs: &mut [Parcels]) -> Result<bool> {
        let (mut clans, interrupt) = (Hop::by_root(&task.inputs[0])?, Interrupt::current());
        let chiefs = Vec::from_iter(wire::wholes(&task.inputs[1]));
        clans.retain(|hops| hops.len() >= POOL.most_targets);
        for hops in &mut clans {
            hops.push(Hop { to: hops[0].to, is_flipped: false, cargo: chiefs[hops[0].to.index()] });
            let member = |hop| {
                let &Hop { cargo, is_flipped, .. } = hop;
                let Outline { rank, mut draft, .. } = wire::decode(cargo)?;
                if is_flipped {
                    reverse_complement(&mut draft);
                }
                Ok((rank, draft, hop))
            };
            let mut members = hops.iter().map(member).collect::<Result<Vec<_>>>()?;
            members.sort_unstable_by_key(|&(rank, ..)| rank);
            let nearest_to = |aligner: &mut Aligner, place: usize| {
                let earlier = members[..place].iter().map(|(_, draft, _)| draft);
                interrupt.check().map(|()| nearest(&members[place].1, earlier, aligner))
            };
            let found = (0..members.len()).into_par_iter().map_init(Aligner::default, nearest_to);
            for ((rank, _, own), found) in members.iter().zip(found.collect::<Result<Vec<_>>>()?) {
                let Some(other) = found.map(|place| members[place].2) else { continue };
                let query = (rank.index(), 0, own.is_flipped != other.is_flipped);
                outputs[0].add(rank.bucket(), &Answer(query, other.cargo));
            }
        }
        Ok(!clans.is_empty())
    }
}

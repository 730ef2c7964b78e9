//! Sending each part that the census takes for a copy to its strand.

use serde::{Deserialize, Serialize};

use super::Node;
use super::census::Census;
use super::lengths::LengthCounts;
use crate::error::Result;
use crate::pool::flow::{Task, Work};
use crate::pool::parameters::POOL;
use crate::pool::search::Forest;
use crate::pool::store::parcels::Parcels;
use crate::pool::store::wire;

/// What a part is taken for.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Link {
    pub is_chimera: bool,
    /// Whether it is a single read with no neighbour.
    pub is_singleton: bool,
    /// The probability that it is a strand.
    pub credence: f32,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct JudgeParts(pub(super) Census);

/// The parts that are taken for strands.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Tally {
    pub(super) strands: u64,
    /// The lengths of the whole ones.
    pub(super) lengths: LengthCounts,
}

impl Tally {
    pub(super) fn add(&mut self, other: Self) {
        self.strands += other.strands;
        other
            .lengths
            .into_iter()
            .for_each(|(key, count)| *self.lengths.entry(key).or_default() += count);
    }
}

impl Work for JudgeParts {
    const ACTIVITY: &str = "Judging";
    type Report = Tally;

    fn run(&self, task: &Task, outputs: &mut [Parcels]) -> Result<Tally> {
        let (mut tally, mut cargo) = (Tally::default(), Vec::new());
        for (node, part) in wire::values::<Node>(&task.inputs[0]).zip(wire::wholes(&task.inputs[1]))
        {
            let node = node?;
            let (link, edge) = self.0.link(&node);
            cargo.clear();
            wire::append(&(node.rank, link), &mut cargo);
            cargo.extend_from_slice(part);
            Forest::plant(node.rank, edge, Some(&cargo), outputs);
            if edge.is_none() && !link.is_chimera {
                tally.strands += 1;
                *tally.lengths.entry((node.length, node.depth >= POOL.deep)).or_default() +=
                    usize::from(!node.is_partial);
            }
        }
        Ok(tally)
    }
}

//! Bringing what belongs to each sequence to the root of its tree, one edge in each pass.
//!
//! A parent has an earlier rank, which is all but random among equals, so the trees are low.

use serde::{Deserialize, Serialize};

use super::Rank;
use crate::error::Result;
use crate::pool::flow::{Executor, Input, Task, Work};
use crate::pool::store::parcels::Parcels;
use crate::pool::store::wire;

/// A sequence's parent, and whether that runs the other way. A root has none.
pub(crate) type Edge = Option<(Rank, bool)>;

/// Something on its way to a root, or that has reached it.
#[derive(Serialize, Deserialize)]
pub(crate) struct Hop<'a> {
    pub to: Rank,
    /// Whether it runs the other way than that.
    pub is_flipped: bool,
    #[serde(with = "serde_bytes")]
    pub cargo: &'a [u8],
}

impl Hop<'_> {
    /// The hops that have reached each root of a `bucket`, in the roots' order.
    pub fn by_root(bucket: &[u8]) -> Result<Vec<Vec<Hop<'_>>>> {
        let mut hops = wire::decode_all::<Hop>(bucket)?;
        hops.sort_by_key(|hop| hop.to);
        let mut groups = Vec::<Vec<Hop>>::new();
        for hop in hops {
            match groups.last_mut().filter(|last| last[0].to == hop.to) {
                Some(last) => last.push(hop),
                None => groups.push(vec![hop]),
            }
        }
        Ok(groups)
    }

    /// Deals it on along the `edge` of where it is, to the `outputs` for the climbing or the arrived.
    fn take(self, edge: Edge, outputs: &mut [Parcels]) {
        match edge {
            Some((to, is_flipped)) => outputs[0]
                .add(to.bucket(), &Self { to, is_flipped: is_flipped != self.is_flipped, ..self }),
            None => outputs[1].add(self.to.bucket(), &self),
        }
    }
}

/// The spools of a forest, as the pass that picks the parents leaves them.
pub(crate) struct Forest<S> {
    pub climbing: S,
    pub arrived: S,
    pub edges: S,
}

impl Forest<()> {
    /// Deals the next sequence of a bucket, with its `cargo` if it has any, to the `outputs` for those spools.
    pub fn plant(rank: Rank, edge: Edge, cargo: Option<&[u8]>, outputs: &mut [Parcels]) {
        outputs[2].add(rank.bucket(), &edge);
        if let Some(cargo) = cargo {
            Hop { to: rank, is_flipped: false, cargo }.take(edge, outputs);
        }
    }
}

impl<S> Forest<S> {
    pub fn new(executor: &impl Executor<Spool = S>) -> Self {
        let [climbing, arrived, edges] = executor.spools();
        Self { climbing, arrived, edges }
    }

    pub fn spools(&mut self) -> [&mut S; 3] {
        [&mut self.climbing, &mut self.arrived, &mut self.edges]
    }

    /// All cargo at its root, in a spool of `buckets` buckets.
    pub fn climbed(self, executor: &mut impl Executor<Spool = S>, buckets: usize) -> Result<S> {
        let Self { mut climbing, mut arrived, edges } = self;
        loop {
            let (mut further, mut is_done) = (executor.spool(), true);
            let inputs = [Input::Taken(climbing), Input::Kept(&edges)];
            let hear = |has_climbers: bool| is_done &= !has_climbers;
            executor.each(ClimbToRoots, 0..buckets, inputs, [&mut further, &mut arrived], hear)?;
            if is_done {
                return Ok(arrived);
            }
            climbing = further;
        }
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct ClimbToRoots;

impl Work for ClimbToRoots {
    const ACTIVITY: &str = "Joining";
    /// Whether any has further to go.
    type Report = bool;

    fn run(&self, task: &Task, outputs: &mut [Parcels]) -> Result<bool> {
        if task.inputs[0].is_empty() {
            return Ok(false);
        }
        let (edges, mut has_climbers) = (wire::decode_all::<Edge>(&task.inputs[1])?, false);
        for hop in wire::values::<Hop>(&task.inputs[0]) {
            let hop = hop?;
            let edge = edges[hop.to.index()];
            has_climbers |= edge.is_some();
            hop.take(edge, outputs);
        }
        Ok(has_climbers)
    }
}

//! What the index says of a part: a counter gives each value to one strand.
//!
//! A read with an error in its index mostly gets the *address* of a strand that has more reads. A rare strand
//! has an address of its own.

use serde::{Deserialize, Serialize};

use super::Node;
use crate::error::Result;
use crate::model::molecule::Address;
use crate::pool::flow::{Task, Work};
use crate::pool::parameters::POOL;
use crate::pool::search::Rank;
use crate::pool::store::parcels::Parcels;
use crate::pool::store::wire;

/// The digits that fit in an address.
const MOST_DIGITS: usize = 32;

/// Deals the `address` of the part of this `rank` to the `claims` of the one of the `buckets` that gets all its like.
pub(super) fn claim(address: Address, rank: Rank, buckets: usize, claims: &mut Parcels) {
    let hash = xxhash_rust::xxh3::xxh3_64(&address.0.to_le_bytes());
    claims.add((hash % buckets as u64) as usize, &(address, rank));
}

fn digits(address: Address) -> impl Iterator<Item = usize> {
    (0..MOST_DIGITS).map(move |place| (address.0 >> (2 * place) & 3) as usize)
}

/// Which other parts claim the address of one.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) enum Tenancy {
    /// One of an earlier rank does.
    #[default]
    Held,
    /// Only later ones do, of which one is a [rival](least_rival).
    Contested,
    Sole,
}

/// The fewest reads of a rival to a part of this `depth`.
fn least_rival(depth: u64) -> u64 {
    depth.div_ceil(2)
}

/// Sends the first part that claims each address its index and its [`Tenancy`].
#[derive(Serialize, Deserialize)]
pub(crate) struct RegisterAddresses;

impl Work for RegisterAddresses {
    const ACTIVITY: &str = "Linking";
    type Report = ();

    fn run(&self, task: &Task, outputs: &mut [Parcels]) -> Result<()> {
        let mut claims = wire::decode_all::<(Address, Rank)>(&task.inputs[0])?;
        claims.sort_unstable();
        for claims in claims.chunk_by(|a, b| a.0 == b.0) {
            let first = claims[0].1;
            let has_rival = claims
                .get(1)
                .is_some_and(|(_, second)| second.depth() >= least_rival(first.depth()));
            let tenancy = if has_rival { Tenancy::Contested } else { Tenancy::Sole };
            outputs[0].add(first.bucket(), &(first.index(), tenancy));
        }
        Ok(())
    }
}

/// How a pool's strands use their addresses.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Occupancy {
    /// By digit: the share of the strands with each base.
    bases: [[f64; 4]; MOST_DIGITS],
    /// The depths of the parts that claim an address first, most reads first, at every hundredth of them.
    percentiles: Vec<u64>,
    /// The number of those parts in the whole pool.
    holders: f64,
    /// Of the strands with one read, two and more: the share whose address is held. The first have misread it most.
    held: [f64; 3],
}

fn class(node: &Node) -> usize {
    node.depth.clamp(1, 3) as usize - 1
}

impl Occupancy {
    /// The occupancy of `nodes` in order, which are this `share` of all, and are `strands` with these probabilities.
    pub fn of(nodes: &[Node], strands: impl Iterator<Item = f64>, share: f64) -> Self {
        let deep = Vec::from_iter(nodes.iter().filter(|node| node.depth >= POOL.deep));
        let mut bases = [[0.0; 4]; MOST_DIGITS];
        for node in &deep {
            for (shares, base) in bases.iter_mut().zip(digits(node.address)) {
                shares[base] += 1.0 / deep.len() as f64;
            }
        }
        let holders = Vec::from_iter(nodes.iter().filter(|node| node.tenancy != Tenancy::Held));
        let percentile = |rank: usize| Some(holders.get(holders.len() * rank / 100)?.depth);
        let mut counts = [[1.0; 2]; 3];
        for (node, strand) in nodes.iter().zip(strands) {
            counts[class(node)][usize::from(node.tenancy == Tenancy::Held)] += strand;
        }
        Self {
            bases,
            percentiles: (0..100).filter_map(percentile).collect(),
            holders: holders.len() as f64 / share,
            held: counts.map(|[first, held]| held / (first + held)),
        }
    }

    /// The factor on the odds that `node` is a strand, and not its neighbour with an error in the index.
    pub fn factor(&self, node: &Node) -> f64 {
        let chance: f64 = self
            .bases
            .iter()
            .zip(digits(node.address))
            .map(|(shares, base)| shares[base])
            .product();
        let rivals = self.percentiles.partition_point(|&depth| depth >= least_rival(node.depth));
        // How likely an error is to hit an address that a rival has.
        let taken = ((self.holders * chance).min(1.0) * rivals as f64 / 100.0).min(POOL.fullest);
        // Addresses that are no more exclusive than chance say nothing.
        let shared = self.held[class(node)];
        match node.tenancy {
            Tenancy::Held if shared < taken => shared / taken,
            Tenancy::Sole if shared < taken => (1.0 - shared) / (1.0 - taken),
            _ => 1.0,
        }
    }
}

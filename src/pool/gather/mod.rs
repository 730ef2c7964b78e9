//! The second stage: each member joins the nearest representative, or becomes one.
//!
//! It only gathers. A strand may end up in several groups, and a group may hold several strands;
//! the later stages put both right. Buckets are taken in waves that double. Within a wave, tasks
//! first assign members to the representatives so far, and others then found new groups among the
//! orphans, which are shared out by their minimizers.

pub(super) mod index;
mod seed_table;

use serde::{Deserialize, Serialize};

use self::index::{Index, Scratch, Seeding, Sequences};
use crate::error::Result;
use crate::interrupt;
use crate::pool::member::Member;
use crate::pool::store::spool::Parcels;
use crate::pool::store::wire;

/// As shares of the distance between unrelated payloads: how far reads are gathered at most, and how
/// far if they are typically as far apart as that. Chance comes within the second once in 10,000.
const WIDEST: f64 = 0.57;
pub(super) const FURTHEST: f64 = 0.77;
/// Noisy reads of a strand are seldom more than this many times their typical distance apart.
const SCATTER: f64 = 1.35;
/// So many distances tell how noisy the reads are.
const LEAST_DISTANCES: u64 = 50;
/// Distances are counted as thousandths of the length.
const SCALE: f64 = 1000.0;

/// How far members were from their representatives.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Distances(std::collections::BTreeMap<u32, u64>);

impl Distances {
    fn count(&mut self, distance: u32, member: &Member) {
        let share = SCALE * f64::from(distance) / member.payload.len() as f64;
        *self.0.entry(share as u32).or_default() += 1;
        *self.0.entry(0).or_default() += (member.depth() - 1).min(1);
    }

    pub fn add(&mut self, other: &Self) {
        other.0.iter().for_each(|(&share, count)| *self.0.entry(share).or_default() += count);
    }

    /// The edits a symbol between two reads of a strand, if enough were seen. Reads of different
    /// strands are among those counted, so it is the mean of the nearer ones.
    pub fn typical(&self) -> Option<f64> {
        let total: u64 = self.0.values().sum();
        let (mut wanted, mut sum) = (3 * total / 4, 0.0);
        for (&share, &count) in &self.0 {
            sum += f64::from(share) * count.min(wanted) as f64;
            wanted = wanted.saturating_sub(count);
        }
        (total >= LEAST_DISTANCES).then(|| 1.2 * sum / SCALE / (3 * total / 4) as f64)
    }
}

/// The most edits between a read of this `length` and its representative.
fn radius(seeding: &Seeding, typical: Option<f64>, length: usize) -> usize {
    let [widest, furthest] = [WIDEST, FURTHEST].map(|share| share * seeding.unrelated());
    let widest = (SCATTER * typical.unwrap_or(0.0)).clamp(widest, furthest) * length as f64;
    let mean = typical.map_or(widest, |typical| typical * length as f64);
    (2.0 * mean + 3.0 * mean.sqrt() + 4.0).min(widest) as usize
}

/// What every task of a wave's first half knows.
#[derive(Serialize, Deserialize)]
pub(crate) struct Assigner {
    pub(crate) index: Index,
    pub(crate) seeding: Seeding,
    pub(crate) typical: Option<f64>,
    pub(crate) buckets: usize,
    /// Among how many tasks the orphans are shared out.
    pub(crate) partitions: usize,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Assigned {
    /// Each member with its group's number, by that number.
    pub grouped: Parcels,
    pub orphans: Parcels,
    pub distances: Distances,
}

impl Assigner {
    pub(crate) fn run(&self, bucket: &[u8]) -> Result<Assigned> {
        let (mut assigned, mut scratch) = (Assigned::default(), Scratch::default());
        for mut member in Member::collapse(wire::decode_all(bucket)?) {
            interrupt::check()?;
            let radius = radius(&self.seeding, self.typical, member.payload.len());
            let Some(hit) = self.index.nearest(member.payload(), radius, &mut scratch) else {
                let partition =
                    if self.partitions > 1 { self.seeding.minimizer(member.payload()) } else { 0 };
                assigned.orphans.add((partition % self.partitions as u64) as usize, &member);
                continue;
            };
            if hit.is_flipped {
                member.flip();
            }
            assigned.distances.count(hit.distance, &member);
            assigned.grouped.add(hit.target as usize % self.buckets, &(hit.target, member));
        }
        Ok(assigned)
    }
}

/// What every task of a wave's second half knows.
#[derive(Serialize, Deserialize)]
pub(crate) struct Founder {
    pub(crate) seeding: Seeding,
    pub(crate) typical: Option<f64>,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Founded {
    pub representatives: Sequences,
    /// Each member as bytes, with the number of its representative among these.
    pub members: Vec<(u32, serde_bytes::ByteBuf)>,
    pub distances: Distances,
}

impl Founder {
    pub(crate) fn run(&self, orphans: &[u8]) -> Result<Founded> {
        let orphans = Member::collapse(wire::decode_all(orphans)?);
        let mut index =
            Index::with_room(self.seeding, &Vec::from_iter(orphans.iter().map(Member::payload)));
        let (mut members, mut distances, mut scratch) =
            (Vec::new(), Distances::default(), Scratch::default());
        for mut member in orphans {
            interrupt::check()?;
            let radius = radius(&self.seeding, self.typical, member.payload.len());
            let target = match index.nearest(member.payload(), radius, &mut scratch) {
                None => index.insert(member.payload(), &mut scratch),
                Some(hit) => {
                    if hit.is_flipped {
                        member.flip();
                    }
                    distances.count(hit.distance, &member);
                    hit.target
                }
            };
            members.push((target, wire::encode(&member).into()));
        }
        Ok(Founded { representatives: index.into_targets(), members, distances })
    }
}

//! The second stage: each unique read joins the nearest centroid, or becomes one.
//!
//! It only gathers. A strand may end up in several groups, and a group may hold several strands;
//! the later stages put both right. Buckets are taken in waves that double. Within a wave, tasks
//! first assign unique reads to the centroids so far, and others then found new groups among the
//! orphans, which are shared out by their minimizers.

pub(super) mod index;
mod seed_table;

use serde::{Deserialize, Serialize};

use self::index::{Index, Scratch, Seeding, Sequences};
use crate::error::Result;
use crate::interrupt;
use crate::pool::parameters::POOL;
use crate::pool::store::spool::Parcels;
use crate::pool::store::wire;
use crate::pool::unique::UniqueRead;

/// Distances are counted as thousandths of the length.
const SCALE: f64 = 1000.0;

/// How far unique reads were from their centroids.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Distances(std::collections::BTreeMap<u32, u64>);

impl Distances {
    fn count(&mut self, distance: u32, unique: &UniqueRead) {
        let share = SCALE * f64::from(distance) / unique.payload.len() as f64;
        *self.0.entry(share as u32).or_default() += 1;
        *self.0.entry(0).or_default() += (unique.depth() - 1).min(1);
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
        (total >= POOL.least_distances)
            .then(|| POOL.trimmed_mean * sum / SCALE / (3 * total / 4) as f64)
    }
}

/// The most edits between a read of this `length` and its centroid.
fn radius(seeding: &Seeding, typical: Option<f64>, length: usize) -> usize {
    let [widest, furthest] = POOL.widest.map(|share| share * seeding.unrelated());
    let widest = (POOL.scatter * typical.unwrap_or(0.0)).clamp(widest, furthest) * length as f64;
    let mean = typical.map_or(widest, |typical| typical * length as f64);
    let [means, roots, edits] = POOL.radius;
    (means * mean + roots * mean.sqrt() + edits).min(widest) as usize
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
    /// Each unique read with its group's number, by that number.
    pub grouped: Parcels,
    pub orphans: Parcels,
    pub distances: Distances,
}

impl Assigner {
    pub(crate) fn run(&self, bucket: &[u8]) -> Result<Assigned> {
        let (mut assigned, mut scratch) = (Assigned::default(), Scratch::default());
        for mut unique in UniqueRead::collapse(wire::decode_all(bucket)?) {
            interrupt::check()?;
            let radius = radius(&self.seeding, self.typical, unique.payload.len());
            let Some(hit) = self.index.nearest(unique.payload(), radius, &mut scratch) else {
                let partition =
                    if self.partitions > 1 { self.seeding.minimizer(unique.payload()) } else { 0 };
                assigned.orphans.add((partition % self.partitions as u64) as usize, &unique);
                continue;
            };
            if hit.is_flipped {
                unique.flip();
            }
            assigned.distances.count(hit.distance, &unique);
            assigned.grouped.add(hit.target as usize % self.buckets, &(hit.target, unique));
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
    pub centroids: Sequences,
    /// Each unique read as bytes, with the number of its centroid among these.
    pub uniques: Vec<(u32, serde_bytes::ByteBuf)>,
    pub distances: Distances,
}

impl Founder {
    pub(crate) fn run(&self, orphans: &[u8]) -> Result<Founded> {
        let orphans = UniqueRead::collapse(wire::decode_all(orphans)?);
        let mut index = Index::with_room(
            self.seeding,
            &Vec::from_iter(orphans.iter().map(UniqueRead::payload)),
        );
        let (mut uniques, mut distances, mut scratch) =
            (Vec::new(), Distances::default(), Scratch::default());
        for mut unique in orphans {
            interrupt::check()?;
            let radius = radius(&self.seeding, self.typical, unique.payload.len());
            let target = match index.nearest(unique.payload(), radius, &mut scratch) {
                None => index.insert(unique.payload(), &mut scratch),
                Some(hit) => {
                    if hit.is_flipped {
                        unique.flip();
                    }
                    distances.count(hit.distance, &unique);
                    hit.target
                }
            };
            uniques.push((target, wire::encode(&unique).into()));
        }
        Ok(Founded { centroids: index.into_targets(), uniques, distances })
    }
}

//! From the seeds that sequences share to each one's few best candidates.

use std::cmp::Reverse;

use serde::{Deserialize, Serialize};

use super::{Outline, Query, Rank, Seeding};
use crate::error::Result;
use crate::pool::flow::{Task, Work};
use crate::pool::parameters::POOL;
use crate::pool::store::parcels::Parcels;

/// How one search is held.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Poll {
    pub seeding: Seeding,
    pub buckets: usize,
    /// The number of a seed's first holders that its later ones vote for.
    pub named: usize,
    /// The number of candidates that are fetched, most votes first.
    pub tried: usize,
}

/// A seed or a vote. They are many, so they have a fixed size and no format.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Record {
    /// Of a seed: the low half of its hash. Of a vote: the voter's index.
    key: u32,
    /// The holder, or who is voted for.
    rank: Rank,
    /// Whether the holder has it the other way round, or the two run opposite ways.
    is_flipped: bool,
    weight: u8,
}

impl Record {
    const SIZE: usize = 13;

    #[inline]
    fn write(self, bytes: &mut Vec<u8>) {
        let mut record = [self.weight; Self::SIZE];
        record[..4].copy_from_slice(&(self.key << 1 | u32::from(self.is_flipped)).to_le_bytes());
        record[4..12].copy_from_slice(&self.rank.0.to_le_bytes());
        bytes.extend_from_slice(&record);
    }

    fn all(bytes: &[u8]) -> impl ExactSizeIterator<Item = Self> + Clone {
        bytes.as_chunks().0.iter().map(|&[a, b, c, d, rank @ .., weight]: &[u8; Self::SIZE]| {
            let key = u32::from_le_bytes([a, b, c, d]);
            Self {
                key: key >> 1,
                rank: Rank(u64::from_le_bytes(rank)),
                is_flipped: key & 1 == 1,
                weight,
            }
        })
    }
}

/// Deals `records` into `bins` bins, and shows `visit` each that has the `least` number or more.
fn by_bin(
    records: impl Iterator<Item = (usize, Record)> + Clone,
    (bins, least): (usize, usize),
    mut visit: impl FnMut(usize, &mut [Record]),
) {
    const LEFT_OUT: usize = usize::MAX;
    let mut places = vec![0; bins];
    records.clone().for_each(|(bin, _)| places[bin] += 1);
    let mut total = 0;
    for place in &mut places {
        (*place, total) = if *place < least { (LEFT_OUT, total) } else { (total, total + *place) };
    }
    let mut sorted = vec![Record::default(); total];
    for (bin, record) in records {
        if let Some(slot) = sorted.get_mut(places[bin]) {
            *slot = record;
            places[bin] += 1;
        }
    }
    let mut start = 0;
    for (bin, &end) in places.iter().enumerate().filter(|&(_, &end)| end != LEFT_OUT) {
        visit(bin, &mut sorted[std::mem::replace(&mut start, end)..end]);
    }
}

impl Poll {
    /// Deals the `seeds` of one bucket's `sequences` to their shards.
    pub fn deal_seeds(&self, sequences: &[Outline], seeds: &mut Parcels, votes: &mut Parcels) {
        let (mut all, mut of_one) = (Vec::new(), Vec::new());
        for &Outline { rank, ref draft, .. } in sequences {
            self.seeding.seeds(draft, &mut of_one);
            all.extend(of_one.iter().map(|&seed| (seed, rank)));
        }
        let sharded = all.iter().map(|&(seed, rank)| {
            let shard = ((seed >> 32) * self.buckets as u64) >> 32;
            let (key, is_flipped) = (seed as u32 >> 1, seed & 1 == 1);
            (shard as usize, Record { key, rank, is_flipped, weight: 0 })
        });
        let swollen = 2 * all.len() / self.buckets + POOL.crowd;
        by_bin(sharded, (self.buckets, 1), |shard, records| {
            let mut send = |records: &[Record]| {
                seeds.write(shard, |bytes| records.iter().for_each(|record| record.write(bytes)));
            };
            if records.len() < swollen {
                return send(records);
            }
            // A k-mer that nearly all have would swamp its shard, so only its first holder here goes there.
            records.sort_unstable();
            for holders in records.chunk_by(|a, b| a.key == b.key) {
                if holders.len() < POOL.crowd {
                    send(holders);
                } else {
                    send(&holders[..1]);
                    Self { named: 1, ..*self }.vote(holders, votes);
                }
            }
        });
    }

    /// Deals the `votes` of all the `seeds` of one shard to the voters' buckets.
    pub fn vote_all(&self, seeds: &[u8], votes: &mut Parcels) {
        let bins = Record::all(seeds).len().next_power_of_two();
        let binned = Record::all(seeds).map(|record| (record.key as usize & (bins - 1), record));
        by_bin(binned, (bins, 2), |_, records| {
            records.sort_unstable_by_key(|record| (record.key, record.rank, record.is_flipped));
            records.chunk_by(|a, b| a.key == b.key).for_each(|holders| self.vote(holders, votes));
        });
    }

    /// Casts the votes for the `holders` of one seed, in order.
    fn vote(&self, holders: &[Record], votes: &mut Parcels) {
        let mut last = holders[0].rank;
        for (place, voter) in holders.iter().enumerate().skip(1) {
            if std::mem::replace(&mut last, voter.rank) == voter.rank {
                continue;
            }
            // A rare k-mer says far more: in a family of strands, only those of the index tell.
            let weight = match self.seeding {
                Seeding { is_shared: true, .. } => {
                    (f32::from(u8::MAX) / (place as f32).sqrt()) as usize
                }
                Seeding { is_shortened: true, .. } => 1,
                _ => (self.named / place.min(self.named)).pow(2),
            };
            let crowd = if self.seeding.is_shared { POOL.shared_crowd } else { POOL.crowd };
            let named = &holders[..place.min(if place < crowd { self.named } else { 1 })];
            votes.write(voter.rank.bucket(), |bytes| {
                for first in named {
                    let (key, is_flipped) =
                        (voter.rank.index() as u32, first.is_flipped != voter.is_flipped);
                    Record { key, rank: first.rank, is_flipped, weight: weight as u8 }.write(bytes);
                }
            });
        }
    }

    /// Shows `visit` the best candidates of each sequence of a bucket, by its `votes`, with their weights.
    pub fn elect(&self, votes: &[u8], mut visit: impl FnMut(Query, Rank, usize)) {
        let binned = Record::all(votes).map(|vote| (vote.key as usize, vote));
        let voters = binned.clone().map(|(index, _)| index + 1).max().unwrap_or(0);
        let (mut totals, mut slots) = (Vec::new(), Vec::new());
        by_bin(binned, (voters, 1), |index, votes| {
            total(votes, &mut totals, &mut slots);
            // Chimeras would crowd out their parents, and reads that share errors by chance their strands.
            let least_favoured =
                if self.seeding.is_shared { 2 } else { POOL.accident_source_ratio + 1 };
            for (Reverse(weight), rank, _) in &mut totals {
                *weight *= if rank.depth() >= least_favoured { POOL.repeated_vote } else { 1 };
            }
            if totals.len() > self.tried {
                totals.select_nth_unstable(self.tried);
                totals.truncate(self.tried);
            }
            totals.sort_unstable();
            for (&(Reverse(weight), rank, is_flipped), place) in totals.iter().zip(1..) {
                visit((index, place, is_flipped), rank, weight);
            }
        });
    }
}

/// Makes `totals` the weight of the `votes` for each candidate in each orientation. `slots` is a hash table of
/// their places there.
fn total(votes: &[Record], totals: &mut Vec<(Reverse<usize>, Rank, bool)>, slots: &mut Vec<u32>) {
    let mask = (2 * votes.len()).next_power_of_two() - 1;
    totals.clear();
    slots.clear();
    slots.resize(mask + 1, u32::MAX);
    for &Record { rank, is_flipped, weight, .. } in votes {
        let mut slot = (rank.0.wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) as usize & mask;
        loop {
            match totals.get_mut(slots[slot] as usize) {
                Some((sum, other, way)) if (*other, *way) == (rank, is_flipped) => {
                    break sum.0 += usize::from(weight);
                }
                Some(_) => slot = (slot + 1) & mask,
                None => {
                    slots[slot] = totals.len() as u32;
                    break totals.push((Reverse(weight.into()), rank, is_flipped));
                }
            }
        }
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct CountVotes(pub Poll);

impl Work for CountVotes {
    const ACTIVITY: &str = "Matching k-mers";
    type Report = ();

    fn run(&self, task: &Task, outputs: &mut [Parcels]) -> Result<()> {
        self.0.vote_all(&task.inputs[0], &mut outputs[0]);
        Ok(())
    }
}

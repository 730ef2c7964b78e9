//! An open hash table from seeds to the targets that have them, in shards that fill in parallel.
//!
//! A seed is a k-mer's hash, with its orientation in the lowest bit. The highest bits pick its shard.

use crate::pool::parameters::POOL;
use rayon::prelude::*;

const SHARD_BITS: u32 = 6;
const SHARDS: usize = 1 << SHARD_BITS;

/// Puts a target's seeds in place of what a vector held.
pub(super) trait SeedsOf: Fn(usize, &mut Vec<u64>) + Sync {}
impl<F: Fn(usize, &mut Vec<u64>) + Sync> SeedsOf for F {}

#[derive(Default)]
pub(super) struct SeedTable(Vec<Shard>);

/// Each slot has the low half of a seed, then its target's number from 1. Zero is free.
struct Shard(Vec<u64>);

fn shard_of(seed: u64) -> usize {
    (seed >> (u64::BITS - SHARD_BITS)) as usize
}

impl SeedTable {
    /// An empty one, with room for so many `targets`.
    pub fn with_room(targets: usize, seeds_of: &impl SeedsOf) -> Self {
        let count = |(mut counts, mut seeds): ([usize; SHARDS], Vec<u64>), target| {
            seeds_of(target, &mut seeds);
            seeds.iter().for_each(|&seed| counts[shard_of(seed)] += 1);
            (counts, seeds)
        };
        let parts = (0..targets).into_par_iter().fold(|| ([0; SHARDS], Vec::new()), count);
        let parts: Vec<_> = parts.map(|(counts, _)| counts).collect();
        let shard = |shard: usize| {
            let entries: usize = parts.iter().map(|counts| counts[shard]).sum();
            Shard(vec![0; entries + entries / 2 + 1])
        };
        Self((0..SHARDS).into_par_iter().map(shard).collect())
    }

    /// The same as [inserting](Self::insert) so many `targets` in order.
    pub fn filled(targets: usize, seeds_of: &impl SeedsOf) -> Self {
        let mut table = Self::with_room(targets, seeds_of);
        let slots: usize = table.0.iter().map(|shard| shard.0.len()).sum();
        let step = (POOL.seed_tasks.0 * targets / slots).max(1);
        let share_out = |&first: &usize| {
            let (mut entries, mut seeds) = (vec![Vec::new(); SHARDS], Vec::new());
            for target in first..targets.min(first + step) {
                seeds_of(target, &mut seeds);
                seeds.iter().for_each(|&seed| entries[shard_of(seed)].push((seed, target as u32)));
            }
            entries
        };
        for firsts in Vec::from_iter((0..targets).step_by(step)).chunks(POOL.seed_tasks.1) {
            let parts: Vec<_> = firsts.par_iter().map(share_out).collect();
            table.0.par_iter_mut().enumerate().for_each(|(number, shard)| {
                for entries in parts.iter().map(|part| &part[number]) {
                    warm(entries.iter().map(|&(seed, _)| shard.0[shard.home(seed)]));
                    entries.iter().for_each(|&(seed, target)| shard.insert(seed, target));
                }
            });
        }
        table
    }

    /// Adds the `seeds` of a `target` that it has room for.
    pub fn insert(&mut self, seeds: &[u64], target: u32) {
        self.warm(seeds);
        seeds.iter().for_each(|&seed| self.0[shard_of(seed)].insert(seed, target));
    }

    /// Brings the slots of `seeds` into the cache.
    pub fn warm(&self, seeds: &[u64]) {
        warm(seeds.iter().map(|&seed| {
            let shard = &self.0[shard_of(seed)];
            shard.0[shard.home(seed)]
        }));
    }

    /// Shows `visit` each target that has `seed`, and whether it has it the other way round.
    #[inline]
    pub fn find(&self, seed: u64, mut visit: impl FnMut(u32, bool)) {
        self.0[shard_of(seed)]
            .probe(seed, |entry| visit(entry as u32 - 1, (entry >> 32 ^ seed) & 1 == 1));
    }
}

/// Reads `slots` one after another, so that their cache misses overlap, where each would stall.
fn warm(slots: impl Iterator<Item = u64>) {
    std::hint::black_box(slots.fold(0, |sum, slot| sum ^ slot));
}

impl Shard {
    fn home(&self, seed: u64) -> usize {
        ((u128::from((seed & !1) << SHARD_BITS) * self.0.len() as u128) >> 64) as usize
    }

    /// Shows `visit` the entries of `seed`, and returns the free slot after them.
    #[inline]
    fn probe(&self, seed: u64, mut visit: impl FnMut(u64)) -> usize {
        let mut place = self.home(seed);
        while self.0[place] != 0 {
            if self.0[place] >> 33 == (seed << 32) >> 33 {
                visit(self.0[place]);
            }
            place = if place + 1 == self.0.len() { 0 } else { place + 1 };
        }
        place
    }

    fn insert(&mut self, seed: u64, target: u32) {
        let (entry, mut count) = (seed << 32 | u64::from(target + 1), 0);
        let free =
            self.probe(seed, |other| count += if other == entry { POOL.most_targets } else { 1 });
        if count < POOL.most_targets {
            self.0[free] = entry;
        }
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use fastrand::Rng;

    use super::*;

    #[test]
    fn each_seed_names_its_first_targets_in_order() {
        let mut rng = Rng::with_seed(1);
        let hashes: Vec<u64> = (0..50_000).map(|_| rng.u64(..) & !1).collect();
        // Enough for several rounds, with some seeds past the cap and some twice in a target.
        let mut seed = || hashes[rng.usize(..hashes.len())] | u64::from(rng.bool());
        let targets: Vec<Vec<u64>> =
            (0..6000).map(|target| (0..target % 200).map(|_| seed()).collect()).collect();
        let mut expected = HashMap::<u64, Vec<(u32, bool)>>::new();
        for (seeds, target) in targets.iter().zip(0..) {
            for seed in seeds {
                let (named, entry) =
                    (expected.entry(seed & !1).or_default(), (target, seed & 1 == 1));
                if named.len() < POOL.most_targets && !named.contains(&entry) {
                    named.push(entry);
                }
            }
        }

        let seeds_of = |target: usize, seeds: &mut Vec<u64>| seeds.clone_from(&targets[target]);
        let mut inserted = SeedTable::with_room(targets.len(), &seeds_of);
        targets.iter().zip(0..).for_each(|(seeds, target)| inserted.insert(seeds, target));
        for table in [inserted, SeedTable::filled(targets.len(), &seeds_of)] {
            for hash in &hashes {
                let mut found = Vec::new();
                table.find(*hash, |target, is_reversed| found.push((target, is_reversed)));
                assert_eq!(found, expected.get(hash).cloned().unwrap_or_default());
            }
        }
    }
}

//! Counting once a read that was given twice: repeated in a file, in two formats, or in two analyses of a run.
//!
//! Only the hashes of names and bases are dealt to buckets, so a run with no repeats pays little.

use serde::{Deserialize, Serialize};

use super::{Manifest, Raw, ReadId, Spots};
use crate::error::Result;
use crate::pool::flow::Input::{Kept, Taken};
use crate::pool::flow::{Executor, Task, Work};
use crate::pool::parameters::POOL;
use crate::pool::store::parcels::Parcels;
use crate::pool::store::wire;

/// A key has a sixteenth of a read's bytes, so a bucket holds 16 times as many.
const KEYS_A_READ: u64 = 16;
/// Ordinary names tell reads apart if under 1 in 100 of those that recur have different bases. Two files that are
/// numbered from 1 have most, even with their strands in the same order.
const AGREEING_FOR_A_CLASH: u64 = 100;
/// A name that comes with the same bases over 4 times on average is a strand's, and not a read's.
const MOST_COPIES: u64 = 4;

/// `spots` without the later copies of any read, and how many those are. If it `tracks_reads`, `dropped` hears of each.
pub(in crate::pool) fn without_repeats<E: Executor>(
    executor: &mut E,
    mut spots: Spots<E::Spool>,
    manifest: &Manifest,
    tracks_reads: bool,
    mut dropped: impl FnMut(u64),
) -> Result<(Spots<E::Spool>, u64)> {
    if !manifest.receipts.iter().any(|receipt| receipt.has_ids) {
        return Ok((spots, 0));
    }
    let [mut keys, mut repeats, mut kept] = executor.spools();
    let buckets =
        ((spots.count / (KEYS_A_READ * POOL.bucket)) as usize).clamp(1, POOL.most_buckets);
    executor.each(
        DealKeys { buckets },
        0..spots.buckets,
        [Kept(&spots.blocks)],
        [&mut keys],
        drop,
    )?;
    let mut total = Recurrences::default();
    executor
        .each(FindRepeats, 0..buckets, [Taken(keys)], [&mut repeats], |found| total.add(&found))?;

    let names_tell = AGREEING_FOR_A_CLASH * total.clashing_names <= total.agreeing_names
        && total.copies < MOST_COPIES * total.agreeing_names;
    let count = total.unique_copies + if names_tell { total.copies } else { 0 };
    if count > 0 {
        let work = DropRepeats { names_tell, firsts: tracks_reads.then(|| spots.firsts.clone()) };
        let hear = |numbers: Vec<u64>| numbers.into_iter().for_each(&mut dropped);
        executor.each(
            work,
            0..spots.buckets,
            [Taken(spots.blocks), Taken(repeats)],
            [&mut kept],
            hear,
        )?;
        (spots.blocks, spots.count) = (kept, spots.count - count);
    }
    Ok((spots, count))
}

#[derive(Clone, Copy, Serialize, Deserialize)]
struct Key {
    id: ReadId,
    #[serde(with = "postcard::fixint::le")]
    bases: u64,
    /// The read's bucket, and its number there.
    place: (usize, u64),
}

/// Deals each read's key to one of the `buckets`, by its name.
#[derive(Serialize, Deserialize)]
pub(crate) struct DealKeys {
    buckets: usize,
}

impl Work for DealKeys {
    const ACTIVITY: &str = "Sorting names";
    type Report = ();

    fn run(&self, task: &Task, outputs: &mut [Parcels]) -> Result<()> {
        for raw in wire::values::<Raw>(&task.inputs[0]) {
            if let Raw { id: Some(id), hash, number, .. } = raw? {
                let key = Key { id, bases: hash, place: (task.bucket, number) };
                outputs[0].add((id.name % self.buckets as u64) as usize, &key);
            }
        }
        Ok(())
    }
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Recurrences {
    /// The later copies of reads that a sequencer has named.
    unique_copies: u64,
    /// The other names that recur: always with the same bases, and not.
    agreeing_names: u64,
    clashing_names: u64,
    /// The later copies of the agreeing ones.
    copies: u64,
}

impl Recurrences {
    fn add(&mut self, other: &Self) {
        self.unique_copies += other.unique_copies;
        self.agreeing_names += other.agreeing_names;
        self.clashing_names += other.clashing_names;
        self.copies += other.copies;
    }
}

/// Sends the key of each later copy back to its read's bucket.
#[derive(Serialize, Deserialize)]
pub(crate) struct FindRepeats;

impl Work for FindRepeats {
    const ACTIVITY: &str = "Finding repeats";
    type Report = Recurrences;

    fn run(&self, task: &Task, outputs: &mut [Parcels]) -> Result<Recurrences> {
        let (mut keys, mut found) =
            (wire::decode_all::<Key>(&task.inputs[0])?, Recurrences::default());
        // Of two basecalls, the one that is kept does not depend on their order.
        keys.sort_unstable_by_key(|key| (key.id.name, key.bases, key.place));
        for namesakes in keys.chunk_by(|a, b| a.id.name == b.id.name) {
            let [first, later @ ..] = namesakes else { continue };
            if first.id.is_unique {
                found.unique_copies += later.len() as u64;
            } else if later.iter().any(|key| key.bases != first.bases) {
                found.clashing_names += 1;
                continue;
            } else {
                found.agreeing_names += u64::from(!later.is_empty());
                found.copies += later.len() as u64;
            }
            later.iter().for_each(|key| outputs[0].add(key.place.0, key));
        }
        Ok(found)
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct DropRepeats {
    /// Whether ordinary names tell this run's reads apart.
    names_tell: bool,
    /// If reads are tracked: by bucket, what to add to their numbers, if anything.
    firsts: Option<Vec<u64>>,
}

impl Work for DropRepeats {
    const ACTIVITY: &str = "Dropping repeats";
    /// The numbers of those that are tracked.
    type Report = Vec<u64>;

    fn run(&self, task: &Task, outputs: &mut [Parcels]) -> Result<Vec<u64>> {
        let keys = wire::decode_all::<Key>(&task.inputs[1])?.into_iter();
        let mut repeats = Vec::from_iter(
            keys.filter(|key| key.id.is_unique || self.names_tell).map(|key| key.place.1),
        );
        repeats.sort_unstable();
        for raw in wire::decode_all::<Raw>(&task.inputs[0])? {
            if repeats.binary_search(&raw.number).is_err() {
                outputs[0].add(task.bucket, &raw);
            }
        }
        let first = self.firsts.as_ref().map(|firsts| *firsts.get(task.bucket).unwrap_or(&0));
        Ok(first
            .map_or_else(Vec::new, |first| repeats.iter().map(|number| first + number).collect()))
    }
}

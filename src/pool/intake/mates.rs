//! Reuniting the mates that lie apart, in buckets by their names.

use std::collections::{BTreeMap, VecDeque};

use serde::{Deserialize, Serialize};

use super::{Manifest, MateTag, Raw, Spots};
use crate::error::Result;
use crate::pool::flow::{Executor, Input::Taken, Task, Work};
use crate::pool::parameters::POOL;
use crate::pool::store::parcels::Parcels;
use crate::pool::store::wire;

/// The `blocks` of a `manifest` with each pair as one, under its earlier number. If it `tracks_reads`,
/// `absorbed` hears of the later.
pub(in crate::pool) fn reunited<E: Executor>(
    executor: &mut E,
    blocks: E::Spool,
    manifest: &Manifest,
    tracks_reads: bool,
    mut absorbed: impl FnMut(u64),
) -> Result<Spots<E::Spool>> {
    let (buckets, mut count, firsts) = (manifest.receipts.len(), manifest.count, manifest.firsts());
    if !manifest.has_mates_apart() {
        return Ok(Spots { blocks, buckets, count, firsts });
    }
    let [mut waiting, mut whole] = executor.spools();
    let meetings = ((count / POOL.bucket) as usize).clamp(1, POOL.most_buckets);
    let separate_mates = SeparateMates { firsts, meetings };
    executor.each(separate_mates, 0..buckets, [Taken(blocks)], [&mut waiting, &mut whole], drop)?;
    let hear = |(pairs, later): (u64, Vec<u64>)| {
        count -= pairs;
        later.into_iter().for_each(&mut absorbed);
    };
    executor.each(JoinMates { tracks_reads }, 0..meetings, [Taken(waiting)], [&mut whole], hear)?;
    Ok(Spots { blocks: whole, buckets: buckets.max(meetings), count, firsts: Vec::new() })
}

/// Deals the reads that await a mate to `meetings` buckets, and leaves the others where they are.
#[derive(Serialize, Deserialize)]
pub(crate) struct SeparateMates {
    firsts: Vec<u64>,
    meetings: usize,
}

impl Work for SeparateMates {
    const ACTIVITY: &str = "Sorting mates";
    type Report = ();

    fn run(&self, task: &Task, outputs: &mut [Parcels]) -> Result<()> {
        for mut raw in wire::decode_all::<Raw>(&task.inputs[0])? {
            raw.number += self.firsts[task.bucket];
            match raw.awaits {
                Some(tag) => outputs[0].add((tag.name % self.meetings as u64) as usize, &raw),
                None => outputs[1].add(task.bucket, &raw),
            }
        }
        Ok(())
    }
}

#[derive(Serialize, Deserialize)]
pub(crate) struct JoinMates {
    tracks_reads: bool,
}

impl Work for JoinMates {
    const ACTIVITY: &str = "Pairing mates";
    /// How many pairs it made, and the numbers of their later mates.
    type Report = (u64, Vec<u64>);

    fn run(&self, task: &Task, outputs: &mut [Parcels]) -> Result<Self::Report> {
        let mut waiting = wire::decode_all::<Raw>(&task.inputs[0])?;
        // A name that several lanes use is paired in the order of the reads.
        waiting.sort_unstable_by_key(|raw| raw.number);
        let (mut unpaired, mut later) = (BTreeMap::<MateTag, VecDeque<Raw>>::new(), Vec::new());
        let mut room = Vec::new();
        for raw in waiting {
            let Some(tag) = raw.awaits else { continue };
            let wanted = MateTag { is_second: !tag.is_second, ..tag };
            let Some(earlier) = unpaired.get_mut(&wanted).and_then(VecDeque::pop_front) else {
                unpaired.entry(tag).or_default().push_back(raw);
                continue;
            };
            later.push(raw.number);
            let [first, second] = if tag.is_second { [earlier, raw] } else { [raw, earlier] };
            let pair = (first.spot()?.0, Some(second.spot()?.0));
            outputs[0].add(
                task.bucket,
                &Raw { id: first.id, ..Raw::new(earlier.number, pair, &mut room) },
            );
        }
        unpaired.into_values().flatten().for_each(|raw| outputs[0].add(task.bucket, &raw));
        Ok((later.len() as u64, if self.tracks_reads { later } else { Vec::new() }))
    }
}

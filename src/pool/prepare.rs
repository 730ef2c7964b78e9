//! From reads as they were sequenced to each file's oriented, unique reads.

use serde::{Deserialize, Serialize};

use super::flow::{Task, Work};
use super::intake::Raw;
use super::store::parcels::Parcels;
use super::store::wire;
use super::subpool_stats::SubpoolStats;
use super::summary::{Discards, Fate};
use super::unique::UniqueRead;
use crate::error::Result;
use crate::layout::{Library, Refusal, is_after_its_complement};
use crate::seq::edits::Aligner;

/// Cuts the reads of a block, and deals each subpool's by the hashes of their payloads.
#[derive(Serialize, Deserialize)]
pub(crate) struct CutReads {
    pub(super) library: Library,
    /// The statistics of each of the library's subpools.
    pub(super) subpools: Vec<SubpoolStats>,
    /// If reads are tracked: by bucket, what to add to their numbers, if anything.
    pub(super) firsts: Option<Vec<u64>>,
}

impl Work for CutReads {
    const ACTIVITY: &str = "Orienting";
    /// How many reads each subpool got, and those that none did.
    type Report = (Vec<u64>, Discards);

    fn run(&self, task: &Task, outputs: &mut [Parcels]) -> Result<Self::Report> {
        let (mut discards, mut aligner) = (Discards::default(), Aligner::default());
        let mut uniques = vec![Vec::new(); self.subpools.len()];
        let first = self.firsts.as_ref().map(|firsts| *firsts.get(task.bucket).unwrap_or(&0));
        for raw in wire::values::<Raw>(&task.inputs[0]) {
            let (raw, (read, mate)) = raw.and_then(|raw| Ok((raw, raw.spot()?)))?;
            let (copies, number) = (read.copies, first.map(|first| first + raw.number));
            let inserts = self.library.cut(read, mate, &mut aligner);
            // A read of several strands meets the fate of the first.
            let mut fate =
                Some(inserts.as_ref().err().map_or(Fate::Stray, |&refusal| refusal.into()));
            for insert in inserts.into_iter().flatten() {
                let subpool = insert.file.unwrap_or(self.subpools.len() - 1);
                let SubpoolStats { flips, longest, .. } = self.subpools[subpool];
                if insert.payload.len() <= longest {
                    let mut unique = match fate.take() {
                        Some(_) => UniqueRead::new(insert, number),
                        None => UniqueRead::extra(insert),
                    };
                    if flips && is_after_its_complement(unique.payload()) {
                        unique.flip();
                    }
                    uniques[subpool].push(unique);
                }
            }
            fate.into_iter().for_each(|fate| discards.add(fate, copies.into(), number));
        }
        let counts = uniques
            .iter()
            .map(|in_subpool| in_subpool.iter().map(UniqueRead::depth).sum())
            .collect();
        for ((uniques, subpool), output) in uniques.into_iter().zip(&self.subpools).zip(outputs) {
            for unique in UniqueRead::counted(uniques) {
                output.add((unique.hash() % subpool.buckets as u64) as usize, &unique);
            }
        }
        Ok((counts, discards))
    }
}

impl From<Refusal> for Fate {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::NoPrimers => Self::NoPrimers,
            Refusal::NoPayload => Self::NoPayload,
            Refusal::Fragment => Self::Fragment,
            Refusal::Unmerged => Self::Unmerged,
        }
    }
}

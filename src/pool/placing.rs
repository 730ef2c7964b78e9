//! Counting a run's reads by their nearest designs, for quality control. Nothing of it reaches the clustering or the decoder.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::flow::{Executor, Input, Task, Work};
use super::intake::{Raw, Spots};
use super::store::parcels::Parcels;
use super::store::wire;
use crate::designs::{Evidence, Sheet};
use crate::error::Result;
use crate::layout::merged;
use crate::seq::edits::Aligner;

/// The reads of each design of a sheet, and their errors.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Placed {
    pub reads: Vec<u64>,
    pub evidence: Evidence,
}

pub(super) fn placed<E: Executor>(
    executor: &mut E,
    spots: &Spots<E::Spool>,
    sheet: Arc<Sheet>,
) -> Result<Placed> {
    let mut all = Placed { reads: vec![0; sheet.designs.len()], evidence: Evidence::default() };
    executor.each(
        PlaceReads(sheet),
        0..spots.buckets,
        [Input::Kept(&spots.blocks)],
        [],
        |(reads, evidence)| {
            reads.into_iter().for_each(|(design, copies)| all.reads[design] += u64::from(copies));
            all.evidence.add(&evidence);
        },
    )?;
    Ok(all)
}

#[derive(Serialize, Deserialize)]
pub(crate) struct PlaceReads(Arc<Sheet>);

impl Work for PlaceReads {
    const ACTIVITY: &str = "Placing reads";
    /// The design and the copies of each read that has a place, and what all show.
    type Report = (Vec<(usize, u32)>, Evidence);

    fn run(&self, task: &Task, _: &mut [Parcels]) -> Result<Self::Report> {
        let (mut reads, mut evidence, mut aligner) =
            (Vec::new(), Evidence::default(), Aligner::default());
        for raw in wire::values::<Raw>(&task.inputs[0]) {
            let (read, mate) = raw?.spot()?;
            let whole = mate.as_ref().and_then(|mate| merged(&read, mate, &mut aligner));
            // A pair that does not merge counts once, by the first mate that has a place.
            let mut tried = whole.iter().chain([&read]).chain(&mate);
            match tried.find_map(|read| self.0.nearest(&read.codes, &mut aligner)) {
                Some(placement) => {
                    evidence.count(&self.0, &placement, read.copies.into());
                    reads.push((placement.design, read.copies));
                }
                None => evidence.unplaced += u64::from(read.copies),
            }
        }
        Ok((reads, evidence))
    }
}

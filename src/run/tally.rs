//! Counting a run's strands as they pass.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::strand::Strand;
use crate::reconstruction::Status;

/// From this confidence on, a strand counts as sure.
pub(crate) const SURE: f64 = 0.99;

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Counts {
    pub reads: u64,
    /// The results that have a sequence.
    pub strands: u64,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Tally {
    pub clusters: usize,
    pub statuses: BTreeMap<Status, u64>,
    /// How many have a confidence in each tenth of the range.
    pub tenths: [u64; 10],
    pub sure: u64,
    /// The sum of one less each confidence.
    pub expected_wrong: f64,
    /// Whether a method has given some strand no confidence.
    pub lacks_confidence: bool,
    /// By the number of each file, with 0 for none.
    files: BTreeMap<usize, Counts>,
}

impl Tally {
    pub fn add(&mut self, Strand { reads, rank, result, .. }: &Strand) {
        self.clusters += usize::from(*rank == 1);
        *self.statuses.entry(result.status).or_default() += 1;
        let file = self.files.entry(result.file.unwrap_or(0)).or_default();
        file.reads += *reads as u64;
        if let Some(confidence) = result.confidence {
            self.tenths[((10.0 * confidence) as usize).min(9)] += 1;
            self.sure += u64::from(confidence >= SURE);
        }
        if !result.sequence.is_empty() {
            file.strands += 1;
            self.expected_wrong += result.confidence.map_or(0.0, |confidence| 1.0 - confidence);
            self.lacks_confidence |= result.confidence.is_none();
        }
    }

    /// The counts of the file with this `number`, or with 0, of none.
    pub fn of_file(&self, number: usize) -> Counts {
        self.files.get(&number).copied().unwrap_or_default()
    }

    pub fn total(&self) -> Counts {
        let add = |sum: Counts, file: &Counts| Counts {
            reads: sum.reads + file.reads,
            strands: sum.strands + file.strands,
        };
        self.files.values().fold(Counts::default(), add)
    }
}

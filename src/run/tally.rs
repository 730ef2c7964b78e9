//! Counting a run's strands as they pass.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::strand::Strand;
use crate::reconstruction::Status;

/// From this confidence on, a strand counts as sure.
pub(crate) const SURE: f64 = 0.99;
/// The bands are finer toward 1, where most strands are.
pub(super) const BANDS: [f64; 13] =
    [0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, SURE, 0.999];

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
    /// How many strands have a confidence from each of [`BANDS`] to the next.
    pub bands: [u64; BANDS.len()],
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
            self.bands[BANDS[1..].partition_point(|&least| least <= confidence)] += 1;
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

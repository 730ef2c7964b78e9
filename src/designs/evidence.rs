//! What a run's reads show against the designs, with no decoder: each design's reads, and their true errors.

use serde::{Deserialize, Serialize};

use super::nearest::{Placement, Sheet};

/// The substitutions, insertions and deletions at some bases, and the number of those bases in the reads.
pub(crate) type ErrorCounts = [u64; 4];

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Evidence {
    /// The reads that are near no design, or equally near two.
    pub unplaced: u64,
    pub by_position: Vec<ErrorCounts>,
    /// By the design's base, A to T. An insertion counts for the base after it, and an ambiguous letter for none.
    pub by_base: [ErrorCounts; 4],
}

impl Evidence {
    /// Counts a read with these `copies` at its `placement` on `sheet`.
    pub fn count(
        &mut self,
        sheet: &Sheet,
        Placement { design, span, errors }: &Placement,
        copies: u64,
    ) {
        let letters = &sheet.designs[*design];
        self.by_position.resize(self.by_position.len().max(span.end), [0; 4]);
        self.by_position[span.clone()].iter_mut().for_each(|counts| counts[3] += copies);
        for (base, counts) in self.by_base.iter_mut().enumerate() {
            counts[3] += copies
                * letters[span.clone()].iter().filter(|&&letter| letter == 1 << base).count()
                    as u64;
        }
        for edit in errors {
            let (position, kind) = (edit.position as usize, edit.change.kind());
            self.by_position[position][kind] += copies;
            if letters[position].is_power_of_two() {
                self.by_base[letters[position].trailing_zeros() as usize][kind] += copies;
            }
        }
    }

    pub fn add(&mut self, other: &Self) {
        self.unplaced += other.unplaced;
        self.by_position.resize(self.by_position.len().max(other.by_position.len()), [0; 4]);
        let ours = self
            .by_position
            .iter_mut()
            .zip(&other.by_position)
            .chain(self.by_base.iter_mut().zip(&other.by_base));
        ours.flat_map(|(ours, theirs)| ours.iter_mut().zip(theirs))
            .for_each(|(total, count)| *total += count);
    }
}

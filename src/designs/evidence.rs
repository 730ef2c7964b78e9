//! What a run's reads show against the designs, with no decoder: each design's reads, and their true errors.

use serde::{Deserialize, Serialize};

use super::nearest::{Placement, Sheet};

/// The substitutions, insertions and deletions at some bases, and the number of those bases in the reads.
pub(crate) type BaseCounts = [u64; 4];

/// Those counts for each position, or for each kind of base.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct ErrorCounts(pub Vec<BaseCounts>);

impl ErrorCounts {
    /// The first `size` of them, which are made where they are lacking.
    fn first(&mut self, size: usize) -> &mut [BaseCounts] {
        self.0.resize(self.0.len().max(size), [0; 4]);
        &mut self.0[..size]
    }

    pub fn add(&mut self, other: &Self) {
        let cells = self.first(other.0.len()).as_flattened_mut().iter_mut();
        cells.zip(other.0.as_flattened()).for_each(|(total, count)| *total += count);
    }

    pub fn rates(&self) -> Vec<[f64; 3]> {
        let rates = |&[errors @ .., reads]: &BaseCounts| {
            errors.map(|count| count as f64 / reads.max(1) as f64)
        };
        self.0.iter().map(rates).collect()
    }
}

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Evidence {
    /// The reads that are near no design, or equally near two.
    pub unplaced: u64,
    pub by_position: ErrorCounts,
    /// By the design's base, A to T. An insertion counts for the base after it, and an ambiguous letter for none.
    pub by_base: ErrorCounts,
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
        let (by_position, by_base) = (self.by_position.first(span.end), self.by_base.first(4));
        by_position[span.clone()].iter_mut().for_each(|counts| counts[3] += copies);
        for (base, counts) in by_base.iter_mut().enumerate() {
            counts[3] += copies
                * letters[span.clone()].iter().filter(|&&letter| letter == 1 << base).count()
                    as u64;
        }
        for edit in errors {
            let (position, kind) = (edit.position as usize, edit.change.kind());
            by_position[position][kind] += copies;
            if letters[position].is_power_of_two() {
                by_base[letters[position].trailing_zeros() as usize][kind] += copies;
            }
        }
    }

    pub fn add(&mut self, other: &Self) {
        self.unplaced += other.unplaced;
        self.by_position.add(&other.by_position);
        self.by_base.add(&other.by_base);
    }
}

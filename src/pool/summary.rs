//! What became of a run's reads.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::unique::UniqueRead;
use crate::decode::{CompositeLetter, Tagged};
use crate::layout::Primers;

/// What became of one read.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Fate {
    /// It belongs to a strand that is written.
    Assigned,
    /// Its strand has fewer reads than were asked for.
    TooFew,
    /// It is of no length that its file has, and few others are like it.
    Stray,
    /// It has the primers of no file, or of none that was asked for.
    NoPrimers,
    /// It has next to nothing between its primers, or it is an adapter dimer or dark.
    NoPayload,
    /// Its mates do not overlap in one clear way.
    Unmerged,
    /// It has only one of its file's two primers, and helps no strand.
    Fragment,
    /// It is the head of one strand and the tail of another, as PCR makes them.
    Chimera,
    /// Its strand has a lower confidence than was asked for.
    Doubtful,
}

impl Fate {
    pub(super) const ALL: [Self; 9] = [
        Self::Assigned,
        Self::TooFew,
        Self::Stray,
        Self::NoPrimers,
        Self::NoPayload,
        Self::Unmerged,
        Self::Fragment,
        Self::Chimera,
        Self::Doubtful,
    ];

    /// The name used in output files, such as `no-primers`.
    pub fn as_str(self) -> &'static str {
        [
            "assigned",
            "too-few",
            "stray",
            "no-primers",
            "no-payload",
            "unmerged",
            "fragment",
            "chimera",
            "doubtful",
        ][self as usize]
    }
}

/// The figures of a whole run.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// How many reads met each fate. Every read meets one, and a pair counts as one read.
    pub fates: BTreeMap<Fate, u64>,
    /// How many strands are written with each number of reads.
    pub coverage: BTreeMap<u64, u64>,
    /// What a forecast is made from.
    #[serde(skip)]
    pub(crate) strata: super::forecast::Strata,
    /// What the reads show against an order sheet, if there is one.
    #[serde(skip)]
    pub(crate) placed: super::placing::Placed,
    /// By position of the payload: the rates of substitution, insertion and deletion, in a sample
    /// of the reads of sure strands.
    pub errors: Vec<[f64; 3]>,
    /// How many strands are left out, for too few reads or too low a confidence.
    pub withheld: u64,
    /// The strands that are left out for their confidence alone.
    pub doubtful: u64,
    /// How many of the strands written are expected to be no design, by their confidences.
    pub expected_wrong: f64,
    /// How many bytes went to temporary files.
    pub spilled: u64,
    /// The run's files, most reads first. A run with no primers is one file.
    pub files: Vec<FileSummary>,
    /// Why the reads cannot give the strands, and what to do about it. A sound run has none.
    pub warnings: Vec<String>,
    /// What was passed over in the run's folders.
    pub notes: Vec<String>,
}

/// The strands behind one pair of primers.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FileSummary {
    /// Its primers, as given or found.
    pub primers: Option<Primers>,
    /// The length of its strands as they are written, if they share one.
    pub length: Option<usize>,
    /// How many reads have its primers. One that holds several strands counts for each.
    pub reads: u64,
    /// How many strands are written.
    pub strands: u64,
    /// What its reads are made of, in words, from the forward primer's side to the reverse one's.
    pub layout: String,
    /// How many parity checks its strands were decoded under.
    pub checks: usize,
    /// The stretches of its strands, as they are written, that those cover.
    pub checked: Vec<std::ops::Range<usize>>,
    /// The parts that a tag tells apart, if it has one.
    pub subpools: Vec<Tagged>,
    /// Its composite letters, if it has any.
    pub letters: Vec<CompositeLetter>,
    /// What makes its strands run one way, if anything does: `primers`, `reads`, `template`, `examples`, `code`,
    /// `marker` or `pattern`.
    pub oriented_by: Option<&'static str>,
}

/// The reads that a task set aside.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Discards {
    pub counts: BTreeMap<Fate, u64>,
    /// The numbers of those that are tracked.
    pub reads: Vec<(u64, Fate)>,
}

impl Discards {
    pub fn add(&mut self, fate: Fate, copies: u64, numbers: impl IntoIterator<Item = u64>) {
        if copies > 0 {
            *self.counts.entry(fate).or_default() += copies;
        }
        self.reads.extend(numbers.into_iter().map(|number| (number, fate)));
    }

    pub fn extend(&mut self, other: Self) {
        other.counts.into_iter().for_each(|(fate, count)| self.add(fate, count, None));
        self.reads.extend(other.reads);
    }

    pub(super) fn add_unique(&mut self, fate: Fate, unique: &UniqueRead) {
        self.add(
            fate,
            unique.depth() - unique.extras,
            unique.origins.iter().map(|&(number, _)| number),
        );
    }
}

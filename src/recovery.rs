//! A set of strands, scored against the designs.

use crate::seq::complement::reverse_complement_text;
use std::collections::HashSet;

/// How a run's strands compare with the designs. DNA matches exactly, in either orientation and case.
///
/// ```
/// let score = tracerecon::Recovery::of(["GATTACA", "CCCC"], ["TGTAATC", "ACGT"]);
/// assert_eq!((score.designs, score.recovered, score.wrong), (2, 1, 1));
/// assert_eq!(score.are_right, [true, false]);
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Recovery {
    /// The distinct designs.
    pub designs: usize,
    /// The designs that are among the strands.
    pub recovered: usize,
    /// The distinct strands that are no design.
    pub wrong: usize,
    /// For each strand, in order: whether it is a design.
    pub are_right: Vec<bool>,
}

impl Recovery {
    /// The score of `strands` against `designs`. An empty one of either does not count.
    pub fn of(
        strands: impl IntoIterator<Item = impl AsRef<str>>,
        designs: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Self {
        let mut designs =
            HashSet::<_>::from_iter(designs.into_iter().map(|design| canonical(design.as_ref())));
        designs.remove(&[][..]);
        let strands = Vec::from_iter(strands.into_iter().map(|strand| canonical(strand.as_ref())));
        let distinct = HashSet::<_>::from_iter(strands.iter().filter(|strand| !strand.is_empty()));
        let recovered = distinct.iter().filter(|&&strand| designs.contains(strand)).count();
        let are_right = strands.iter().map(|strand| designs.contains(strand)).collect();
        Self { designs: designs.len(), recovered, wrong: distinct.len() - recovered, are_right }
    }
}

fn canonical(strand: &str) -> Vec<u8> {
    let bases = strand.to_ascii_uppercase().replace('U', "T").into_bytes();
    if !bases.iter().all(|base| b"ACGTN".contains(base)) {
        return strand.into();
    }
    reverse_complement_text(&bases).min(bases)
}

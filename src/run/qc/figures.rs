//! What a lab asks of a synthesis vendor: the dropouts, the spread of coverage, its causes, and the true errors.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use serde::Serialize;

use super::{Outcome, QcRow};
use crate::designs::BaseCounts;
use crate::pool::Placed;
use crate::run::strand::Strand;

/// The worst designs, and the strands that were never ordered, are listed up to this number.
const MOST_LISTED: usize = 10;
/// GC content is binned in steps of 5%.
const GC_BINS: f64 = 20.0;

/// One sample against the order sheet.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct QcFigures {
    /// The sample, if the run has several.
    pub name: Option<String>,
    /// The rows of the sheet.
    pub designs: usize,
    /// The designs that are among the strands.
    pub exact: usize,
    /// The designs that have reads, but no exact strand.
    pub wrong: usize,
    /// The designs that have no read.
    pub unread: usize,
    /// The reads that are nearest to one design.
    pub placed_reads: u64,
    /// The reads that are near no design, or equally near two.
    pub unplaced_reads: u64,
    /// The Gini coefficient of the designs' reads: 0 if all have as many, and 1 if one has them all.
    pub gini: f64,
    /// The reads of the 95th percentile over those of the 5th, unless that has none.
    pub spread: Option<f64>,
    /// The designs by their number of reads.
    pub by_reads: Vec<Bin>,
    /// The designs by their share of G and C, in steps of 0.05.
    pub by_gc: Vec<Bin>,
    /// The designs by their longest homopolymer.
    pub by_homopolymer: Vec<Bin>,
    /// The errors a base of the placed reads.
    pub rates: ErrorRates,
    /// The rates at each position of the designs.
    pub rates_by_position: Vec<ErrorRates>,
    /// The rates at each base of the designs.
    pub rates_by_base: BTreeMap<char, ErrorRates>,
    /// The designs whose strands have most edits.
    pub worst: Vec<Worst>,
    /// How many strands are near no design.
    pub unordered_strands: usize,
    /// Those of them with most reads.
    pub unordered: Vec<Unordered>,
}

/// The designs that have one value of some trait.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Bin {
    /// The value, or the start of its step.
    pub from: f64,
    /// How many designs have it.
    pub designs: usize,
    /// Their mean reads.
    pub reads: f64,
    /// How many of them are wrong or unread.
    pub failed: usize,
}

/// Errors against the designs, as shares of the bases that were read.
#[derive(Debug, Clone, Copy, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ErrorRates {
    /// Another base in its place.
    pub substitution: f64,
    /// Bases before it.
    pub insertion: f64,
    /// No base in its place.
    pub deletion: f64,
}

/// A design whose strand is wrong.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Worst {
    /// Its name.
    pub design: String,
    /// Its reads.
    pub reads: u64,
    /// The edits between it and its strand.
    pub edits: usize,
    /// It and its strand, with `-` in the gaps.
    pub alignment: Vec<String>,
}

/// A strand that was read but never ordered.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Unordered {
    /// Its bases.
    pub sequence: String,
    /// Its reads.
    pub reads: usize,
}

pub(super) struct Design<'a> {
    pub row: &'a QcRow,
    pub letters: &'a [u8],
    pub alignment: Option<&'a [String; 2]>,
}

impl ErrorRates {
    fn of([substitutions, insertions, deletions, bases]: BaseCounts) -> Self {
        let [substitution, insertion, deletion] =
            [substitutions, insertions, deletions].map(|count| count as f64 / bases.max(1) as f64);
        Self { substitution, insertion, deletion }
    }
}

/// The `designs` by the number of their `bin`, of which there are `steps` to a unit.
fn binned(designs: &[Design], steps: f64, bin: impl Fn(&Design) -> u64) -> Vec<Bin> {
    let mut bins = BTreeMap::new();
    for design in designs {
        let number = bin(design);
        let bin = bins.entry(number).or_insert(Bin {
            from: number as f64 / steps,
            designs: 0,
            reads: 0.0,
            failed: 0,
        });
        bin.designs += 1;
        bin.reads += design.row.reads as f64;
        bin.failed += usize::from(design.row.outcome != Outcome::Exact);
    }
    bins.into_values().map(|bin| Bin { reads: bin.reads / bin.designs as f64, ..bin }).collect()
}

/// The Gini coefficient of `sorted` counts: 2 Σ i xᵢ / (n Σ x) − (n + 1) / n, with i from 1.
fn gini(sorted: &[u64]) -> f64 {
    let (count, total) = (sorted.len() as f64, sorted.iter().sum::<u64>() as f64);
    let ranked: f64 =
        sorted.iter().zip(1..).map(|(&reads, rank)| reads as f64 * f64::from(rank)).sum();
    if total == 0.0 { 0.0 } else { 2.0 * ranked / (count * total) - (count + 1.0) / count }
}

fn longest_homopolymer(letters: &[u8]) -> u64 {
    letters.chunk_by(|a, b| a == b && a.is_power_of_two()).map(<[_]>::len).max().unwrap_or(0) as u64
}

impl QcFigures {
    /// The figures of the sample `name`. Its `unordered` strands come with most reads first.
    pub(super) fn of(
        name: Option<String>,
        designs: &[Design],
        placed: &Placed,
        unordered: &[&Strand],
    ) -> Self {
        let count = |outcome| designs.iter().filter(|design| design.row.outcome == outcome).count();
        let mut reads = Vec::from_iter(designs.iter().map(|design| design.row.reads));
        reads.sort_unstable();
        let [low, high] = [5, 95].map(|percent| reads[reads.len() * percent / 100] as f64);
        let evidence = &placed.evidence;
        let total = std::array::from_fn(|kind| {
            evidence.by_position.0.iter().map(|counts| counts[kind]).sum()
        });
        let by_base = (0..4).map(|base| evidence.by_base.0.get(base).copied().unwrap_or_default());
        let mut wrong = Vec::from_iter(
            designs.iter().filter_map(|design| Some((design.row, design.alignment?))),
        );
        wrong.sort_by_key(|(row, _)| Reverse((row.edits, row.reads)));
        let worst = |&(row, alignment): &(&QcRow, &[String; 2])| Worst {
            design: row.design.clone(),
            reads: row.reads,
            edits: row.edits.unwrap_or(0),
            alignment: alignment.to_vec(),
        };
        let listed = |strand: &&Strand| Unordered {
            sequence: strand.result.sequence.clone(),
            reads: strand.reads,
        };
        Self {
            name,
            designs: designs.len(),
            exact: count(Outcome::Exact),
            wrong: count(Outcome::Wrong),
            unread: count(Outcome::Unread),
            placed_reads: placed.reads.iter().sum(),
            unplaced_reads: evidence.unplaced,
            gini: gini(&reads),
            spread: (low > 0.0).then(|| high / low),
            by_reads: binned(designs, 1.0, |design| design.row.reads),
            by_gc: binned(designs, GC_BINS, |design| (design.row.gc * GC_BINS + 1e-9) as u64),
            by_homopolymer: binned(designs, 1.0, |design| longest_homopolymer(design.letters)),
            rates: ErrorRates::of(total),
            rates_by_position: evidence.by_position.0.iter().copied().map(ErrorRates::of).collect(),
            rates_by_base: "ACGT".chars().zip(by_base.map(ErrorRates::of)).collect(),
            worst: wrong.iter().take(MOST_LISTED).map(worst).collect(),
            unordered_strands: unordered.len(),
            unordered: unordered.iter().take(MOST_LISTED).map(listed).collect(),
        }
    }
}

//! The vendors' published adapters, in a consensus and in single reads.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::dna::{G, encoded};
use super::pattern::{Hit, Pattern};
use super::primers::{bits_of, complemented};
use crate::alphabet::UNCALLED;

pub(super) struct Adapter {
    pub name: &'static str,
    /// As a read runs into it from the insert.
    bases: &'static str,
    /// Whether reads start after it, as short reads do, and so can only run into it.
    pub is_read_through: bool,
}

const fn short(name: &'static str, bases: &'static str) -> Adapter {
    Adapter { name, bases, is_read_through: true }
}

const fn nanopore(name: &'static str, bases: &'static str) -> Adapter {
    Adapter { name, bases, is_read_through: false }
}

const ADAPTERS: [Adapter; 9] = [
    short("TruSeq adapter", "AGATCGGAAGAGCACACGTCTGAA"),
    short("TruSeq adapter", "AGATCGGAAGAGCGTCGTGTAGGG"),
    short("Nextera adapter", "CTGTCTCTTATACACATCT"),
    short("small RNA adapter", "TGGAATTCTCGGGTGCCAAGG"),
    short("MGI adapter", "AAGTCGGAGGCCAAGCGGTCTTAG"),
    short("MGI adapter", "AAGTCGGATCGTAGCCATGTCGTT"),
    nanopore("nanopore ligation adapter", "AGCAATACGTAACTGAACGAAGT"),
    nanopore("nanopore native barcode", "AGGTGCTGNNNNNNNNNNNNNNNNNNNNNNNNTTAACCTTAGCAAT"),
    nanopore("nanopore rapid adapter", "TGAAGCGGCGCACGAAAAACGCGAAAGCGTTTCACG"),
];

/// So many matches, less three for each mismatch, are an adapter in a consensus. Chance gives that
/// to about one primer in 10,000.
const CONVINCING: i32 = 12;

impl Adapter {
    /// Each adapter that `outward`, a consensus, clearly has, and where it starts. If the run
    /// `is_nanopore`, a barcode's flank is enough.
    pub fn all_in(outward: &[u8], is_nanopore: bool) -> Vec<(usize, &'static Self)> {
        let adapters = ADAPTERS.each_ref().map(|adapter| (adapter, encoded(adapter.bases)));
        let at = |offset: usize| {
            // The first base comes from A-tailing, which some protocols do without.
            let fits = |codes: &[u8]| {
                [0, 1].iter().any(|&skip| is_at(&outward[offset..], codes, skip, is_nanopore))
            };
            Some((offset, adapters.iter().find(|(_, codes)| fits(codes))?.0))
        };
        let mut found: Vec<_> = (0..outward.len()).filter_map(at).collect();
        found.dedup_by(|later, kept| later.0 == kept.0 + 1);
        found
    }

    /// Whether it is of neither of the kits that nearly all short reads are made with.
    pub fn is_rare(&self) -> bool {
        !["TruSeq", "Nextera"].iter().any(|kit| self.name.starts_with(kit))
    }

    /// The adapter that a read ends in, if `rest` is all that it shows of one.
    pub fn starting_with(rest: &[u8]) -> Option<&'static Self> {
        let fits = |adapter: &&Self| encoded(adapter.bases).starts_with(rest);
        ADAPTERS.iter().filter(|adapter| adapter.is_read_through).find(fits)
    }
}

fn is_at(text: &[u8], adapter: &[u8], skip: usize, is_nanopore: bool) -> bool {
    let adapter = &adapter[skip..];
    // Where a run has several barcodes, its consensus ends with their inner flank.
    if let Some(flank) = adapter.iter().position(|&code| code == UNCALLED)
        && is_nanopore
        && text.starts_with(&adapter[..flank])
        && (skip == 0 || text.len() <= flank + 4)
    {
        return true;
    }
    let mut score = 0;
    text.first() == adapter.first()
        && text.iter().zip(adapter).filter(|&(_, &code)| code != UNCALLED).any(|(ours, theirs)| {
            score += if ours == theirs { 1 } else { -3 };
            score >= CONVINCING
        })
}

/// So many reads are searched for every adapter.
const SURVEYED: usize = 256;
/// The scores that show that a run has an adapter, and that cut a read anywhere: two and three
/// edits in 24 bases. Chance gives the second to about one read in 100,000.
const PRESENT: f32 = 20.0;
const CERTAIN: f32 = 16.0;
/// The score of the last six bases of a read, if they are an adapter's first.
const GLIMPSE: f32 = 4.5;
/// Two adapters that are closer have a barcode between them, and no insert.
const LONGEST_BARCODE: usize = 60;

/// The adapters that one run has.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Adapters(Vec<Present>);

#[derive(Debug, Clone, Serialize, Deserialize)]
struct Present {
    index: usize,
    pattern: Pattern,
    /// At the start and at the end of a read: whether most have it, so that a trace is enough.
    is_usual: [bool; 2],
}

impl Adapters {
    /// Those of `reads`, each from both its ends. `has_cycles` if a sequencer set their length.
    pub fn of(reads: &[[Vec<u8>; 2]], has_cycles: bool) -> Self {
        let reads = Vec::from_iter(reads.iter().step_by(reads.len().div_ceil(SURVEYED).max(1)));
        let (mut found, mut are_primers) = (Vec::new(), false);
        for (index, adapter) in ADAPTERS.iter().enumerate() {
            let pattern = Pattern::new(&complemented(&bits_of(&encoded(adapter.bases))));
            let best = |hits: Vec<Hit>| hits.iter().fold(0.0, |best, hit| hit.score.max(best));
            let scores: Vec<[f32; 2]> =
                reads.iter().map(|[start, end]| pattern.hits([start, end]).map(best)).collect();
            let count = |end: usize, least: f32| {
                scores.iter().filter(|scores| scores[end] >= least).count()
            };
            let is_usual = [0, 1].map(|end| 2 * count(end, GLIMPSE) > reads.len());
            // A short read never starts with its sequencer's adapter, so there the strands have it.
            are_primers |= adapter.is_read_through && 10 * count(0, CERTAIN) > reads.len();
            let is_glimpsed = adapter.is_read_through && has_cycles && is_usual[1];
            if count(0, PRESENT) + count(1, PRESENT) >= 2 || is_glimpsed {
                found.push(Present { index, pattern, is_usual });
            }
        }
        found.retain(|present| !(are_primers && ADAPTERS[present.index].is_read_through));
        Self(found)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn are_nanopore(&self) -> bool {
        self.0.iter().any(|present| !ADAPTERS[present.index].is_read_through)
    }

    /// The names of those that most reads have.
    #[cfg(feature = "pool")]
    pub fn usual(&self) -> Vec<&'static str> {
        let usual = self.0.iter().filter(|present| present.is_usual.contains(&true));
        let mut names: Vec<_> = usual.map(|present| ADAPTERS[present.index].name).collect();
        names.dedup();
        names
    }

    /// What lies between the adapters of a read, which is given from both its ends.
    pub fn inserts(&self, texts: &[Vec<u8>; 2]) -> Vec<Range<usize>> {
        let length = texts[0].len();
        // Where each adapter starts, and where it ends if an insert follows it.
        let mut marks: Vec<(usize, Option<usize>)> = Vec::new();
        for Present { index, pattern, is_usual } in &self.0 {
            let [starts, ends] = pattern.hits([&texts[0], &texts[1]]);
            let is_believed = |end: usize, hit: &Hit| {
                let is_outermost = hit.end <= 2 * pattern.len();
                hit.score >= if is_usual[end] && is_outermost { 0.0 } else { CERTAIN }
            };
            if !ADAPTERS[*index].is_read_through {
                let starts = starts.iter().filter(|hit| is_believed(0, hit));
                marks.extend(
                    starts.map(|hit| (hit.end.saturating_sub(pattern.len()), Some(hit.end))),
                );
            }
            marks.extend(
                ends.iter().filter(|hit| is_believed(1, hit)).map(|hit| (length - hit.end, None)),
            );
        }
        marks.sort_unstable();
        let (mut inserts, mut start) = (Vec::new(), Some(0));
        for (place, next) in marks.into_iter().chain([(length, None)]) {
            let least = if next.is_some() { LONGEST_BARCODE } else { 1 };
            inserts.extend(start.map(|start| start..place).filter(|insert| insert.len() >= least));
            start = next.map(|next| next.max(start.unwrap_or(0)));
        }
        inserts
    }
}

/// Whether a read has no insert: it starts with an adapter, or it is dark, which two-colour
/// sequencers read as G.
pub(super) fn is_blank(codes: &[u8]) -> bool {
    /// The bases that all of a vendor's adapters start with.
    const HEAD: usize = 13;
    static HEADS: std::sync::LazyLock<Vec<Vec<u8>>> = std::sync::LazyLock::new(|| {
        let adapters = ADAPTERS.iter().filter(|adapter| adapter.is_read_through);
        adapters.map(|adapter| encoded(&adapter.bases[..HEAD])).collect()
    });
    let dark = codes.iter().filter(|&&code| code == G || code == UNCALLED).count();
    6 * dark >= 5 * codes.len() || HEADS.iter().any(|head| codes.starts_with(head))
}

#[cfg(test)]
mod tests {
    use super::super::dna::both_ways;
    use super::*;

    const INSERT: &str =
        "GATTACAGGCTTAACCGTATCGGATCCATGAAGTCTGACCACGGTCATTGCAGCTAGGCTAATCGCGATATGCC";
    const LIGATION: &str = "TTGTACTTCGTTCAGTTACGTATTGCT";

    fn inserts(read: &str) -> Vec<&str> {
        let texts = both_ways(&encoded(read));
        let adapters = Adapters::of(&vec![texts.clone(); 10], false);
        adapters.inserts(&texts).into_iter().map(|insert| &read[insert]).collect()
    }

    #[test]
    fn a_read_is_cut_where_it_runs_into_the_adapter() {
        assert_eq!(inserts(&format!("{INSERT}AGATCGGAAGAGCACACGTCTGAACTCGGGGGGGG")), [INSERT]);
    }

    #[test]
    fn adapters_inside_a_read_part_its_inserts() {
        let molecule = format!("{LIGATION}{INSERT}AGCAATACGTAACTGAACGAAGT");
        assert_eq!(inserts(&molecule.repeat(2)), [INSERT; 2]);
    }

    #[test]
    fn an_adapter_that_starts_the_reads_is_a_primer() {
        let strand = format!("ACACGACGCTCTTCCGATCT{INSERT}AGATCGGAAGAGCACACGTCT");
        assert_eq!(inserts(&strand), [&strand]);
    }

    #[test]
    fn a_consensus_shows_where_the_adapter_starts() {
        let found = Adapter::all_in(&encoded("AATGTAGGCGGAAAGTGCAAAGGTGCTG"), true);
        assert_eq!((found[0].0, found[0].1.name), (20, "nanopore native barcode"));
    }
}

//! The vendors' published adapters: which ones a run has, and what they leave of a read.

use std::ops::Range;
use std::sync::LazyLock;

use serde::{Deserialize, Serialize};

use super::dna::{G, encoded};
use super::parameters::LAYOUT;
use super::pattern::{Hit, Pattern};
use super::primers::bits_of;
use crate::median::median;
use crate::seq::alphabet::UNCALLED;
use crate::seq::complement::reverse_complement_letters;

#[derive(Clone, Copy, PartialEq)]
enum Kit {
    /// Short reads start after their adapter, and so can only run into it.
    Common,
    Rare,
    /// A nanopore read has its adapter at both ends.
    Nanopore,
    /// Another kit's adapter and a few bases more, which a primer may start with by chance.
    Extension,
}

/// Each as a read runs into it from the insert. The nanopore ones are from Oxford Nanopore's Dorado.
const ADAPTERS: [(&str, Kit, &str); 20] = [
    ("TruSeq adapter", Kit::Common, "AGATCGGAAGAGCACACGTCTGAA"),
    ("TruSeq adapter", Kit::Common, "AGATCGGAAGAGCGTCGTGTAGGG"),
    ("Nextera adapter", Kit::Common, "CTGTCTCTTATACACATCT"),
    ("small RNA adapter", Kit::Rare, "TGGAATTCTCGGGTGCCAAGG"),
    ("MGI adapter", Kit::Rare, "AAGTCGGAGGCCAAGCGGTCTTAG"),
    ("MGI adapter", Kit::Rare, "AAGTCGGATCGTAGCCATGTCGTT"),
    ("Element adapter", Kit::Rare, "ATGTCGGAAGGTGTGCAGGCTACC"),
    ("Element adapter", Kit::Rare, "ATGTCGGAAGGTGTCTGGTGAGCC"),
    ("Ion Torrent adapter", Kit::Rare, "ATCACCGACTGCCCATAGAGAGG"),
    ("nanopore ligation adapter", Kit::Nanopore, "AGCAATACGTAACTGAACGAAGT"),
    ("nanopore native barcode", Kit::Nanopore, "AGGTGCTGNNNNNNNNNNNNNNNNNNNNNNNNTTAACCTTAGCAAT"),
    ("nanopore rapid adapter", Kit::Nanopore, "TGAAGCGGCGCACGAAAAACGCGAAAGCGTTTCACG"),
    ("nanopore rapid PCR barcode", Kit::Nanopore, "GAAGCGGCGCACGAAAAACG"),
    ("nanopore amplicon barcode", Kit::Nanopore, "AAGGGCGACACGGATATGG"),
    ("nanopore PCR tail", Kit::Nanopore, "GCAATATCAGCACCAACAGAAA"),
    ("nanopore PCR tail", Kit::Nanopore, "GAAGATAGAGCGACAGGCAAGT"),
    ("nanopore cDNA primer", Kit::Extension, "CCCAGCAATATCAGCACCAACAGAAA"),
    ("nanopore cDNA primer", Kit::Extension, "AAAGAAGATAGAGCGACAGGCAAGT"),
    ("nanopore PCR-cDNA primer", Kit::Extension, "AAAGCAATATCAGCACCAACAGAAA"),
    ("nanopore PCR-cDNA primer", Kit::Extension, "AAAACTTGCGGGCGGCGGACTCTCCTCTGAAGATAG"),
];

/// The bases that all of a vendor's short-read adapters start with.
const HEAD: usize = 13;
/// The reads that are searched for every adapter.
const SURVEYED: usize = 256;

struct Adapter {
    name: &'static str,
    kit: Kit,
    codes: Vec<u8>,
    /// Its bases, from a read's end inward.
    pattern: Pattern,
}

static KNOWN: LazyLock<[Adapter; ADAPTERS.len()]> = LazyLock::new(|| {
    ADAPTERS.map(|(name, kit, bases)| {
        let codes = encoded(bases);
        Adapter {
            name,
            kit,
            pattern: Pattern::new(&reverse_complement_letters(&bits_of(&codes))),
            codes,
        }
    })
});

impl Adapter {
    fn is_read_through(&self) -> bool {
        matches!(self.kit, Kit::Common | Kit::Rare)
    }
}

fn read_through() -> impl Iterator<Item = (usize, &'static Adapter)> {
    KNOWN.iter().enumerate().filter(|(_, adapter)| adapter.is_read_through())
}

/// The adapters that one run has.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Adapters {
    present: Vec<Present>,
    /// Whether the reads start with a short-read adapter, which the strands then have as a primer.
    pub are_primers: bool,
    /// Whether a few do, as the pieces of such strands would.
    may_be_primers: bool,
    /// Whether the sequencer's software has overwritten them with `N`.
    is_masked: bool,
    /// An adapter that the reads show too little of to be found in each.
    pub glimpse: Option<Glimpse>,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
struct Present {
    index: usize,
    /// From the start and from the end of a read: how far in most reads have it, or 0 if they lack it.
    depths: [usize; 2],
}

/// The first few `bases` of an adapter, at the end of the reads.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(super) struct Glimpse {
    index: usize,
    pub bases: usize,
}

impl Glimpse {
    pub fn name(self) -> &'static str {
        KNOWN[self.index].name
    }

    /// How many bases of it the read `codes` ends in, which an indel moves by one or two.
    fn size_in(self, codes: &[u8]) -> usize {
        let sizes = [0, 1, -1, 2].map(|shift| self.bases.saturating_add_signed(shift));
        let fits = |&size: &usize| {
            KNOWN[self.index].codes.get(..size).is_some_and(|start| codes.ends_with(start))
        };
        sizes.into_iter().find(fits).unwrap_or(self.bases).min(codes.len())
    }
}

impl Adapters {
    /// The adapters of `reads`, each given from both its ends.
    pub fn of(reads: &[[Vec<u8>; 2]]) -> Self {
        let reads = Vec::from_iter(reads.iter().step_by(reads.len().div_ceil(SURVEYED).max(1)));
        let (mut found, mut lacking) = (Self::default(), Vec::new());
        for (index, adapter) in KNOWN.iter().enumerate() {
            let best = |hits: Vec<Hit>| hits.into_iter().max_by(|a, b| a.score.total_cmp(&b.score));
            let hits = Vec::from_iter(
                reads.iter().map(|[start, end]| adapter.pattern.hits([start, end]).map(best)),
            );
            let places = |side: usize, least: f32| {
                let hits =
                    hits.iter().filter_map(|hits| hits[side]).filter(|hit| hit.score >= least);
                Vec::from_iter(hits.map(|hit| hit.end))
            };
            let count = |side: usize, least: f32| places(side, least).len();
            let starting = usize::from(adapter.is_read_through()) * count(0, LAYOUT.certain_score);
            found.are_primers |= 10 * starting > reads.len();
            found.may_be_primers |= 100 * starting > reads.len();
            let sure = count(0, LAYOUT.present_score) + count(1, LAYOUT.present_score);
            // Reads that all end inside it may show no more than a dozen bases.
            let is_shown = sure > 1 || 10 * count(1, LAYOUT.certain_score) > reads.len();
            let ends_exactly = |read: &&&[Vec<u8>; 2]| {
                read[1].windows(HEAD).any(|word| word == &adapter.codes[..HEAD])
            };
            if !is_shown
                || adapter.kit == Kit::Extension
                    && 10 * reads.iter().filter(ends_exactly).count() < count(0, 0.0)
            {
                lacking.push(adapter.name);
                continue;
            }
            let depths = [0, 1].map(|side| {
                let places = places(side, LAYOUT.glimpse_score);
                // A kit with two sequences has each on half of the reads. Trimmed reads all differ, so of
                // the distinct ones few are whole and still end in their adapter.
                let shares = if adapter.is_read_through() { 2 } else { 4 };
                let ending = places.iter().filter(|&&place| place < adapter.codes.len()).count();
                let is_usual = (shares * places.len()).max(8 * ending) > reads.len();
                median(places).filter(|_| is_usual).map_or(0, |place| place + adapter.codes.len())
            });
            found.present.push(Present { index, depths });
        }
        found.present.retain(|present| match &KNOWN[present.index] {
            Adapter { kit: Kit::Extension, name, .. } => !lacking.contains(name),
            adapter => !(found.are_primers && adapter.is_read_through()),
        });
        // A mask starts wherever the insert ends. Dead last cycles are few, and the same in every read.
        let mut masks = Vec::from_iter(reads.iter().map(|[read, _]| mask(read)));
        masks.sort_unstable();
        let [short, long] =
            [1, 49].map(|rank| masks.get(masks.len() * rank / 50).copied().unwrap_or(0));
        Self { is_masked: long > short.min(4), ..found }
    }

    /// Those of a run that is in pieces, few of which have a primer.
    pub fn of_pieces(mut self) -> Self {
        self.present
            .retain(|present| !(self.may_be_primers && KNOWN[present.index].is_read_through()));
        self
    }

    pub fn is_empty(&self) -> bool {
        self.present.is_empty() && !self.is_masked && self.glimpse.is_none()
    }

    /// The names of those that most reads have.
    #[cfg(feature = "pool")]
    pub fn usual(&self) -> Vec<&'static str> {
        let usual = self.present.iter().filter(|present| present.depths != [0; 2]);
        let mut names = Vec::from_iter(usual.map(|present| KNOWN[present.index].name));
        names.extend(
            self.glimpse
                .map(Glimpse::name)
                .into_iter()
                .chain(self.is_masked.then_some("masked adapter")),
        );
        names.dedup();
        names
    }

    /// What lies between the adapters of a read, which is given from both its ends.
    pub fn inserts(&self, texts: &[Vec<u8>; 2]) -> Vec<Range<usize>> {
        let length = texts[0].len();
        // Where each adapter starts, and where it ends if an insert follows it.
        let mut marks: Vec<(usize, Option<usize>)> = Vec::new();
        for Present { index, depths } in &self.present {
            let adapter = &KNOWN[*index];
            let [starts, ends] = adapter.pattern.hits([&texts[0], &texts[1]]);
            if !adapter.is_read_through() {
                let mark = |hit: Hit| (hit.end.saturating_sub(adapter.codes.len()), Some(hit.end));
                marks.extend(believed(adapter, starts, depths[0]).map(mark));
            }
            marks.extend(believed(adapter, ends, depths[1]).map(|hit| (length - hit.end, None)));
        }
        let hidden = self.glimpse.map_or(0, |glimpse| glimpse.size_in(&texts[0]));
        marks.push((length - if self.is_masked { mask(&texts[0]) } else { hidden }, None));
        marks.sort_unstable();
        let (mut inserts, mut start) = (Vec::new(), Some(0));
        for (place, next) in marks {
            let least = if next.is_some() { LAYOUT.longest_barcode } else { 1 };
            inserts.extend(start.map(|start| start..place).filter(|insert| insert.len() >= least));
            start = next.map(|next| next.max(start.unwrap_or(0)));
        }
        inserts
    }

    /// The adapter that reads end in, if any. They all end in the first `shown` bases of `consensus`,
    /// and those that a deletion lets go on show the rest.
    pub fn glimpsed(&self, consensus: &[u8], shown: usize) -> Option<Glimpse> {
        // With nothing beyond, the reads were likely trimmed, and it takes six bases.
        let mut best = (if consensus.len() > shown { 0.05 } else { 50.0 }, None);
        for (index, adapter) in read_through() {
            let is_present = self.present.iter().any(|present| present.index == index);
            let kit = [LAYOUT.shown_kit_odds, LAYOUT.common_kit_odds, LAYOUT.rare_kit_odds]
                [if is_present { 0 } else { 1 + usize::from(adapter.kit == Kit::Rare) }];
            for bases in 0..=shown.min(adapter.codes.len()) {
                let seen = &consensus[shown - bases..];
                // Strands are often designed to be as long as the reads.
                let odds =
                    kit * if bases == 0 { 0.3 } else { 0.03 } * 4_f32.powi(seen.len() as i32);
                if odds > best.0
                    && seen.iter().zip(&adapter.codes).all(|(ours, theirs)| ours == theirs)
                {
                    best = (odds, Some(Glimpse { index, bases }));
                }
            }
        }
        best.1
    }
}

/// The `hits` of an adapter that are no chance, where most reads have it within this `depth`.
fn believed(adapter: &Adapter, mut hits: Vec<Hit>, depth: usize) -> impl Iterator<Item = Hit> {
    let least = |hit: &Hit| match hit.end <= 2 * adapter.codes.len() {
        true if depth > 0 && adapter.is_read_through() => LAYOUT.glimpse_score,
        true if depth > 0 => 0.0,
        false if hit.end <= depth && !adapter.is_read_through() => LAYOUT.clear_score,
        _ => LAYOUT.certain_score,
    };
    hits.retain(|hit| hit.score >= least(hit));
    let outer = hits.iter().filter(|hit| hit.end <= depth.max(2 * adapter.codes.len()));
    let best = outer.fold(f32::MIN, |best, hit| hit.score.max(best)).min(LAYOUT.certain_score);
    hits.into_iter().filter(move |hit| hit.score >= best)
}

/// How many uncalled bases a read ends in.
fn mask(codes: &[u8]) -> usize {
    codes.iter().rev().take_while(|&&code| code == UNCALLED).count()
}

/// Each short-read adapter in `outward`, a consensus that runs away from the payload: its offset and name.
pub(super) fn in_consensus(outward: &[u8]) -> Vec<(usize, &'static str)> {
    let at = |offset: usize| {
        let mut adapters = read_through().map(|(_, adapter)| adapter);
        Some((
            offset,
            adapters.find(|adapter| outward[offset..].starts_with(&adapter.codes[..HEAD]))?.name,
        ))
    };
    (0..outward.len()).filter_map(at).collect()
}

/// Whether a read has no insert: it starts with an adapter, or it is dark, which two-colour
/// sequencers read as G.
pub(super) fn is_blank(codes: &[u8]) -> bool {
    let dark = codes.iter().filter(|&&code| code == G || code == UNCALLED).count();
    6 * dark >= 5 * codes.len()
        || read_through().any(|(_, adapter)| codes.starts_with(&adapter.codes[..HEAD]))
}

#[cfg(test)]
mod tests {
    use super::super::dna::both_ways;
    use super::*;

    const INSERT: &str =
        "GATTACAGGCTTAACCGTATCGGATCCATGAAGTCTGACCACGGTCATTGCAGCTAGGCTAATCGCGATATGCC";

    fn inserts(read: &str) -> Vec<&str> {
        let texts = both_ways(&encoded(read));
        let adapters = Adapters::of(&vec![texts.clone(); 10]);
        adapters.inserts(&texts).into_iter().map(|insert| &read[insert]).collect()
    }

    #[test]
    fn a_read_is_cut_where_it_runs_into_the_adapter_or_its_mask() {
        assert_eq!(inserts(&format!("{INSERT}AGATCGGAAGAGCACACGTCTGAACTCGGGGGGGG")), [INSERT]);
        assert_eq!(inserts(&format!("{INSERT}NNNNNNNN")), [INSERT]);
    }

    #[test]
    fn adapters_inside_a_read_part_its_inserts() {
        let molecule = format!("TTGTACTTCGTTCAGTTACGTATTGCT{INSERT}AGCAATACGTAACTGAACGAAGT");
        assert_eq!(inserts(&molecule.repeat(2)), [INSERT; 2]);
    }

    #[test]
    fn an_adapter_that_starts_the_reads_is_a_primer() {
        let strand = format!("ACACGACGCTCTTCCGATCT{INSERT}AGATCGGAAGAGCACACGTCT");
        assert_eq!(inserts(&strand), [&strand]);
    }

    #[test]
    fn a_few_bases_are_an_adapter_only_if_longer_reads_go_on_with_it() {
        let bases = |consensus| {
            Adapters::default().glimpsed(&encoded(consensus), 7).map(|glimpse| glimpse.bases)
        };
        assert_eq!(
            ["CCCCAGATC", "CCCCAGAAG", "CCCCAGA", "CCCCAGAGG"].map(bases),
            [Some(3), Some(0), None, None]
        );
    }
}

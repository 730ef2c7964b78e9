//! From flanks to files: the pairs that reads have with a payload between them.

use std::collections::BTreeMap;

use super::super::description::File;
use super::super::parameters::LAYOUT;
use super::super::pattern::{Hit, Pattern};
use super::super::primers::{Primers, bits_of};
use super::flank::{Edge, Flank};
use super::sample::{Sample, deciles};

/// Part of the primer for read 1 in Illumina's TruSeq and Nextera kits.
const FIRST_READ: [&str; 2] = ["ACACGACGCTCTTCC", "TCGTCGGCAGCGTCA"];

/// A file, and the indices of its forward and reverse flank.
pub(super) struct Found {
    pub file: File,
    pub flanks: [Option<usize>; 2],
}

/// One read's first strand of a file.
#[derive(Clone, Copy)]
struct Occurrence {
    read: usize,
    payload: usize,
    /// Whether the file's first flank is the one toward the read's start.
    is_forward: bool,
    /// The bases of a primer that lie past the read's start, and past its end.
    clipped: [usize; 2],
}

/// The strands that the reads hold, by their flanks: two in order, or one alone.
fn occurrences(sample: &Sample, flanks: &[Flank]) -> BTreeMap<[Option<usize>; 2], Vec<Occurrence>> {
    let patterns = Vec::from_iter(flanks.iter().map(|flank| Pattern::new(&bits_of(&flank.primer))));
    let mut found = BTreeMap::<_, Vec<Occurrence>>::new();
    for (read, sampled) in sample.reads.iter().enumerate().take(LAYOUT.sample) {
        let ([start, end], mut marks) = (&sampled.texts, Vec::<(usize, usize, usize, Hit)>::new());
        for (flank, pattern) in patterns.iter().enumerate() {
            for (side, hits) in pattern.hits([start, end]).into_iter().enumerate() {
                let clear = hits.into_iter().filter(|&hit| pattern.is_clear(hit));
                marks.extend(clear.map(|hit| {
                    (if side == 0 { hit.end } else { start.len() - hit.end }, side, flank, hit)
                }));
            }
        }
        // Of two primers that have much in common, only one that is clearly better counts.
        marks.sort_by_key(|&(place, ..)| place);
        let rivals = marks.chunk_by(|a, b| a.1 == b.1 && b.0 - a.0 < LAYOUT.shortest_primer);
        let leads = |rivals: &[(usize, usize, usize, Hit)], hit: Hit| {
            rivals.iter().filter(|rival| rival.3.score + LAYOUT.clear_score > hit.score).count()
                == 1
        };
        let marks = Vec::from_iter(
            rivals.filter_map(|rivals| rivals.iter().find(|mark| leads(rivals, mark.3))),
        );
        let clipped = |flank: usize, hit: Hit| flanks[flank].primer.len().saturating_sub(hit.end);
        let mut add = |key, occurrence: Occurrence| {
            let all = found.entry(key).or_default();
            all.extend(
                (occurrence.payload >= LAYOUT.shortest_payload
                    && all.last().is_none_or(|last| last.read != read))
                .then_some(occurrence),
            );
        };
        if let [&(_, side, flank, hit)] = marks[..] {
            add(
                [Some(flank), None],
                Occurrence {
                    read,
                    payload: start.len() - hit.end,
                    is_forward: side == 0,
                    clipped: [0; 2],
                },
            );
        }
        for pair in marks.windows(2) {
            if let [&(from, 0, first, opening), &(to, 1, last, closing)] = *pair {
                let clipped = [clipped(first, opening), clipped(last, closing)];
                let occurrence =
                    Occurrence { read, payload: to - from, is_forward: first <= last, clipped };
                add([Some(first.min(last)), Some(first.max(last))], occurrence);
            }
        }
    }
    found
}

/// The subpools that are neither chance nor fragments of others, most reads first.
pub(super) fn files(sample: &Sample, flanks: &[Flank]) -> Vec<Found> {
    let total = sample.copies(0..sample.reads.len().min(LAYOUT.sample)) as f32;
    let mut all =
        Vec::from_iter(occurrences(sample, flanks).into_iter().filter(|(_, seen)| seen.len() >= 4));
    all.sort_by_key(|(_, seen)| u32::MAX - sample.copies(seen.iter().map(|seen| seen.read)));
    // By flank: the reads that start with it, whether or not they show the other.
    let mut starts = vec![0.0; flanks.len()];
    for (key, seen) in all.iter().flat_map(|(key, seen)| seen.iter().map(move |seen| (key, seen))) {
        key[usize::from(!seen.is_forward)].into_iter().for_each(|flank| starts[flank] += 1.0);
    }
    let (mut pairs, mut singles) = (Vec::<Found>::new(), Vec::new());
    for (mut key, seen) in all {
        let share = |test: &dyn Fn(&Occurrence) -> bool| {
            seen.iter().filter(|seen| test(seen)).count() as f32 / seen.len() as f32
        };
        let primers = |key: [Option<usize>; 2]| {
            Primers::of_codes(key.map(|flank| flank.map_or(&[][..], |flank| &flanks[flank].primer)))
        };
        let forward = share(&|seen| seen.is_forward);
        let counts = match key {
            [Some(first), Some(second)] if flanks.len() == 2 => [starts[first], starts[second]],
            _ => [forward, 1.0 - forward].map(|share| share * seen.len() as f32),
        };
        if is_backward(&primers(key), counts, &pairs) {
            key.reverse();
        }
        let lengths = deciles(seen.iter().map(|seen| seen.payload));
        let mut file = File::new(primers(key)).with_lengths(lengths);
        file.share = sample.copies(seen.iter().map(|seen| seen.read)) as f32 / total;
        file.is_clipped = share(&|seen| seen.clipped != [0; 2]) > 0.25;
        let is_open = |seen: &Occurrence| sample.reads[seen.read].is_open;
        if file.primers.are_two() {
            file.is_cut_short =
                key.iter().flatten().any(|&flank| flanks[flank].edge == Edge::CutShort)
                    || share(&|seen| {
                        is_open(seen) && 2 * seen.clipped[1] >= LAYOUT.shortest_payload
                    }) > 0.5;
            let is_even = lengths[7] - lengths[3] <= lengths[5].isqrt();
            pairs.extend((is_even || file.share > 0.25).then_some(Found { file, flanks: key }));
        } else {
            file.is_cut_short = share(&|seen| is_open(seen) && seen.is_forward) > 0.8;
            singles.push(Found { file, flanks: key });
        }
    }
    let paired = share_of(&pairs);
    pairs.retain(|found| found.file.share >= LAYOUT.least_file * paired);
    // A file that is longer than the reads may share its one primer with a shorter one.
    singles.retain(|Found { file, flanks: key }| {
        let is_paired = pairs
            .iter()
            .any(|pair| key.iter().flatten().any(|&flank| pair.flanks.contains(&Some(flank))));
        file.share >= LAYOUT.least_file && (!is_paired || file.is_cut_short && file.share > 0.1)
    });
    let cut_short = share_of(singles.iter().filter(|found| found.file.is_cut_short));
    if paired + cut_short > 0.5 || paired + share_of(&singles) > LAYOUT.least_one_ended {
        pairs.extend(singles);
    }
    pairs.sort_by(|a, b| b.file.share.total_cmp(&a.file.share));
    pairs
}

pub(super) fn share_of<'a>(files: impl IntoIterator<Item = &'a Found>) -> f32 {
    files.into_iter().map(|found| found.file.share).sum()
}

/// Whether the second of `primers` is the forward one. `first` and `second` count the reads that each starts.
///
/// A primer that files share has one role. Otherwise the forward one starts three quarters of the reads, or
/// else is Illumina's first, or else comes first in the alphabet.
fn is_backward(primers: &Primers, [first, second]: [f32; 2], known: &[Found]) -> bool {
    let share = first / (first + second);
    let shared = known.iter().find_map(|found| {
        let has =
            |ours: usize, theirs: usize| primers.heads[ours] == found.file.primers.heads[theirs];
        (0..4).find(|both| has(both / 2, both % 2)).map(|both| both / 2 != both % 2)
    });
    // A small lead would decide only once a run had grown enough to show it.
    let is_clear =
        (first - second).abs() > (3.0 * (first + second).sqrt()).max((first + second) / 2.0);
    let rank = |primer: String| (!FIRST_READ.iter().any(|start| primer.contains(start)), primer);
    match shared {
        Some(is_backward) => is_backward,
        None if !primers.are_two() => share < 0.25,
        None if is_clear => share < 0.5,
        None => rank(primers.reverse()) < rank(primers.forward()),
    }
}

//! A run's layout, from a sample of its reads.
//!
//! The `sample` is grouped roughly by strand. `seeds` are the k-mers that several strands share. A
//! `walk` grows one into a constant stretch, and what is `variable` on either side says whether that
//! `flank` is a primer. Pairs of primers are `files`, whose payloads have `lengths`, and whose primers may
//! have some `kinship`. This module keeps those that hold up.

#[cfg(feature = "pool")]
pub(super) mod faults;
mod files;
mod flank;
mod kinship;
mod lengths;
mod sample;
mod seeds;
mod variable;
mod walk;

use files::{Found, MOSTLY_OPEN, Search};
use kinship::overlap;
use lengths::Lengths;
pub(super) use sample::Sample;
#[cfg(feature = "pool")]
use sample::Witness;

use super::cutter::Cutter;
use super::layout::{File, Kind, Layout, Rest};
use super::primers::Primers;

/// Fewer reads than this do not tell what is shared from chance.
const LEAST_READS: u32 = 16;
/// So many tell a share of the reads.
const ENOUGH_READS: usize = 1024;
/// Fewer strands than this agree on their first base too often: four do once in 64.
const LEAST_STRANDS: usize = 5;
/// It takes this many to believe primers that most reads lack, or that given clusters share.
pub(super) const MANY_STRANDS: usize = 10;
/// One primer alone is weak evidence, and must be on this share of the reads.
const LEAST_ONE_ENDED: f32 = 0.75;
/// The least share of the files' reads that one has: a third of the 3% that is promised.
const LEAST_SHARE: f32 = 0.01;

/// A layout, and how far the sample bears it out.
pub(super) struct Survey {
    pub layout: Layout,
    /// The share of the reads that have a primer of some file, wanted or not.
    #[cfg_attr(not(feature = "pool"), expect(dead_code))]
    pub covered: f32,
    /// Whether a sample with more strands that have two reads would tell more.
    #[cfg_attr(not(feature = "pool"), expect(dead_code))]
    pub wants_pairs: bool,
}

/// The layout of `sample`, in which only the `given` files are wanted if there are any.
pub(super) fn survey(sample: &mut Sample, given: &[Primers], orients: bool) -> Survey {
    let (mut found, wants_pairs) = shown(sample);
    if !orients {
        found.extend(Vec::from_iter(found.iter().filter_map(|found| mirrored(sample, found))));
    }
    let mut files: Vec<File> = given.iter().map(|primers| stated(sample, primers)).collect();
    files.sort_by(|a, b| b.share.total_cmp(&a.share));
    let cutter = Cutter::new(files.iter().map(File::key));
    let clearly_stated = |reads: &[usize]| {
        let pieces = |&read: &usize| cutter.pieces(sample.text(2 * read), true);
        reads
            .iter()
            .filter(|read| pieces(read).iter().any(|piece| piece.is_whole && piece.is_clear))
            .count()
    };
    for Found { mut file, clear, .. } in found {
        // The run's other files are kept in view, so that none is taken for a noisy copy of a given one.
        let few = &clear[..clear.len().min(64)];
        if 2 * clearly_stated(few) < few.len() && (given.is_empty() || file.kind != Kind::Anchors) {
            file.kind = if given.is_empty() { file.kind } else { Kind::Unwanted };
            files.push(file);
        }
    }
    let (cutter, few) = (
        Cutter::new(files.iter().map(File::key)),
        (0..sample.reads.len()).step_by(1 + sample.reads.len() / ENOUGH_READS),
    );
    let has_primer = |&read: &usize| !cutter.pieces(sample.text(2 * read), true).is_empty();
    let covered =
        sample.copies(few.clone().filter(has_primer)) as f32 / sample.copies(few).max(1) as f32;
    let rest = match files.first() {
        None => Rest::Strands,
        Some(file) if file.kind == Kind::Anchors && !file.is_shared => Rest::Strands,
        _ if covered > 0.5 || !given.is_empty() => Rest::Foreign,
        _ => Rest::Doubtful,
    };
    Survey { layout: Layout::new(files, sample.adapters.clone(), rest), covered, wants_pairs }
}

/// The files that `sample` bears out, most reads first, or else the anchors of its few strands.
fn shown(sample: &mut Sample) -> (Vec<Found>, bool) {
    if sample.total() < LEAST_READS {
        return (Vec::new(), false);
    }
    let mut search = Search::new(sample);
    let (mut found, wants_pairs) = (sound(search.files(), sample), search.wants_pairs);
    let paired = |found: &[Found]| -> f32 {
        found
            .iter()
            .filter(|found| found.file.primers.are_two())
            .map(|found| found.file.share)
            .sum()
    };
    // The fragments and concatemers of a few strands part from them, as strands do from a primer.
    let anchors = if paired(&found) < 0.5 { search.anchors() } else { Vec::new() };
    if found.is_empty() || paired(&anchors) > paired(&found).max(0.25) {
        found = anchors;
    } else if found
        .iter()
        .all(|found| found.strands < LEAST_STRANDS && found.file.primers.are_two())
    {
        // The strands end where these do, but where their payloads begin is anyone's guess.
        found
            .iter_mut()
            .for_each(|found| (found.file.kind, found.file.is_shared) = (Kind::Anchors, true));
    }
    let deepest = sample.clusters().first().map_or(0, |reads| sample.copies(reads.iter().copied()));
    if found.iter().all(|found| found.file.kind == Kind::Anchors && !found.file.is_shared)
        && 2 * deepest > sample.total()
    {
        // Strands with a long marker in the middle look like one, and yet may part at both ends.
        let mut apart = sample.clone();
        apart.ungroup();
        let files = sound(Search::new(&apart).files(), &apart);
        if files.iter().any(|found| found.file.primers.are_two() && found.file.share > 0.5) {
            return (files, false);
        }
    }
    (found, wants_pairs)
}

/// Those of the files that were `found` that are neither chance nor fragments of others.
fn sound(mut found: Vec<Found>, sample: &Sample) -> Vec<Found> {
    let early = ends_early(sample);
    for Found { file, open, .. } in &mut found {
        file.is_cut_short |= sample.cycles.is_some() && *open > MOSTLY_OPEN && early != Some(false);
    }
    let share = |test: &dyn Fn(&Found) -> bool| -> f32 {
        found.iter().filter(|found| test(found)).map(|found| found.file.share).sum()
    };
    let is_pair =
        |found: &Found| found.file.primers.are_two() && (found.is_even || found.file.share > 0.25);
    let is_single = |found: &Found| {
        !found.file.primers.are_two() && (found.file.is_cut_short || !found.has_field_outside)
    };
    let paired: Vec<Vec<u8>> = found
        .iter()
        .filter(|found| is_pair(found))
        .flat_map(|found| found.file.primers.heads.clone())
        .collect();
    let is_fragment = |found: &Found| {
        found.file.primers.heads.iter().any(|head| paired.iter().any(|other| overlap(head, other)))
            && !(found.file.is_cut_short && found.strands >= MANY_STRANDS && found.file.share > 0.1)
    };
    let pairs = share(&is_pair);
    let has_pairs =
        pairs > 0.5 || found.iter().any(|found| is_pair(found) && found.strands >= MANY_STRANDS);
    let has_singles = pairs + share(&|found| is_single(found) && found.file.is_cut_short) > 0.5
        || pairs + share(&is_single) > LEAST_ONE_ENDED;
    let is_sound = |found: &Found| {
        let is_kept = is_pair(found) && (has_pairs || has_singles)
            || is_single(found)
                && has_singles
                && !is_fragment(found)
                && found.strands
                    >= if has_pairs {
                        2 * MANY_STRANDS
                    } else {
                        LEAST_STRANDS.min(sample.strands(0..sample.reads.len()))
                    };
        is_kept && found.file.share >= LEAST_SHARE * if is_pair(found) { pairs } else { 1.0 }
    };
    found.retain(is_sound);
    found.sort_by(|a, b| b.file.share.total_cmp(&a.file.share));
    found
}

/// Whether a sequencer's cycles end inside the strands, if the sample tells. A deletion lets a read
/// go on for one more base, which is the same in all if it is an adapter's.
fn ends_early(sample: &Sample) -> Option<bool> {
    /// The bases that show a read to be one ahead, and the strands that it takes to tell.
    const TAIL: usize = 12;
    const ENOUGH: u32 = 16;
    let cycles = sample.cycles.filter(|&cycles| cycles > TAIL)?;
    let mut beyond = [0; 4];
    for reads in sample.clusters() {
        let is_full = |read: &&usize| {
            sample.reads[**read].insert.end == cycles && !sample.reads[**read].is_reversed
        };
        let mut tails = Vec::from_iter(
            reads.iter().filter(is_full).map(|read| &sample.text(2 * read)[cycles - TAIL..]),
        );
        tails.sort_unstable();
        let usual = tails
            .chunk_by(PartialEq::eq)
            .max_by_key(|same| same.len())
            .filter(|same| same.len() > 1);
        let ahead = usual.and_then(|usual| {
            tails.iter().find(|tail| **tail != usual[0] && tail.starts_with(&usual[0][1..]))
        });
        ahead.into_iter().for_each(|tail| beyond[usize::from(tail[TAIL - 1] & 3)] += 1);
    }
    let total: u32 = beyond.iter().sum();
    (total >= ENOUGH).then(|| 5 * beyond.iter().max().unwrap_or(&0) < 3 * total)
}

/// The file of the `primers` that a user gave, with the reverse one in whichever spelling the reads show.
fn stated(sample: &Sample, primers: &Primers) -> File {
    let step = 1 + sample.reads.len() / ENOUGH_READS;
    let pieces = |primers: &Primers| {
        let cutter = Cutter::new([(primers, 0..0)]);
        let reads = (0..sample.reads.len()).step_by(step);
        Vec::from_iter(reads.filter_map(|read| sample.strand_in(read, &cutter)))
    };
    // Spelled the other way, a single reverse primer is found too, but at the far end of the read.
    let weight = |pieces: &[(usize, super::cutter::Piece)]| -> usize {
        pieces.iter().map(|(_, piece)| piece.payload.len()).sum()
    };
    let spellings =
        [primers.respelled(), primers.clone()].map(|primers| (pieces(&primers), primers));
    let Some((pieces, primers)) = spellings.into_iter().max_by_key(|(pieces, _)| weight(pieces))
    else {
        return File::new(primers.clone());
    };
    let share = sample.copies(pieces.iter().map(|&(read, _)| read)) as f32
        / sample.copies((0..sample.reads.len()).step_by(step)).max(1) as f32;
    match Lengths::of(sample, pieces.into_iter()) {
        Some(Lengths { usual, median, .. }) => {
            File { usual, payload: median, share, ..File::new(primers) }
        }
        None => File { share, ..File::new(primers) },
    }
}

/// Where no read may be reverse-complemented, the reads that run the other way are a file of their own.
fn mirrored(sample: &Sample, found: &Found) -> Option<Found> {
    let file = File { primers: found.file.primers.swapped(), share: 0.0, ..found.file.clone() };
    let cutter = Cutter::new([file.key()]);
    let has_it = |read: &usize| {
        cutter.pieces(sample.text(2 * read), false).iter().any(|piece| piece.is_whole)
    };
    let reads: Vec<usize> = found.reads.iter().copied().filter(has_it).collect();
    (file.primers != found.file.primers && 50 * reads.len() > found.reads.len()).then_some(Found {
        file,
        clear: reads.clone(),
        reads,
        ..*found
    })
}

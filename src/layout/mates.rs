//! Merging the two reads of a pair where they overlap.

use super::dna::{encoded, spelled};
use super::parameters::LAYOUT;
use crate::seq::complement::reverse_complement_text;
use crate::seq::edits::{Aligner, Change};
use crate::seq::kmers::kmers;
use crate::seq::trace::Read;

/// Overlaps are found by the words of this size that the mates share.
const SEED: usize = 6;
/// In nats: what a shared base is worth, and what an edit costs.
const MATCH: f32 = 1.35;
const EDIT: f32 = 5.5;
/// Diagonals this close belong to one overlap.
const DRIFT: usize = 3;
/// Longer reads are no mates, and would cost quadratic time.
pub(super) const LONGEST: usize = 2_000;

const PHRED_ZERO: u8 = b'!';
const HIGHEST_QUALITY: u8 = PHRED_ZERO + 60;
const LOWEST_QUALITY: u8 = PHRED_ZERO + 2;

/// Bases as text, and their Phred+33 qualities, which are empty if there are none.
pub(crate) type Mate<'a> = (&'a [u8], &'a [u8]);

/// Where two mates overlap: the range in each.
type Overlap = [std::ops::Range<usize>; 2];

/// The one read that a pair is, unless its mates do not overlap in one clear way.
pub(crate) fn merged(first: &Read, second: &Read, aligner: &mut Aligner) -> Option<Read> {
    let text = |read: &Read| {
        (
            spelled(&read.codes),
            Vec::from_iter(read.qualities.iter().map(|score| score + PHRED_ZERO)),
        )
    };
    let [ours, theirs] = [first, second].map(text);
    let (bases, qualities) =
        merge((ours.0.as_bytes(), &ours.1), (theirs.0.as_bytes(), &theirs.1), aligner)?;
    let qualities = qualities.into_iter().map(|quality| quality - PHRED_ZERO).collect();
    Some(Read {
        qualities,
        copies: first.copies,
        ..Read::new(encoded(str::from_utf8(&bases).ok()?))
    })
}

/// The fragment from the start of `first` to the start of `second`, which runs the other way,
/// with its qualities. `None` if they do not overlap in one clear way.
pub(crate) fn merge(
    first: Mate,
    second: Mate,
    aligner: &mut Aligner,
) -> Option<(Vec<u8>, Vec<u8>)> {
    let bases = [first.0.to_ascii_uppercase(), reverse_complement_text(second.0)];
    // What is no base is left for the decoder to name.
    let is_base = |base: &u8| b"ACGTUN.".contains(&base.to_ascii_uppercase());
    first.0.iter().chain(second.0).all(is_base).then_some(())?;
    let [ours, theirs] = best_overlap(&bases, aligner)?;
    let is_scored = !first.1.is_empty() && !second.1.is_empty();
    let quality = |mate: usize, at: usize| match mate {
        _ if !is_scored => PHRED_ZERO,
        0 => first.1[at],
        _ => second.1[second.1.len() - 1 - at],
    };
    let call = |mate: usize, at: usize| (bases[mate][at], quality(mate, at));

    let mut script = Vec::new();
    aligner.align(&bases[0][ours.clone()], &bases[1][theirs.clone()], usize::MAX, &mut script)?;
    let mut script = script.into_iter().peekable();
    let mut merged: Vec<(u8, u8)> = (0..ours.start).map(|at| call(0, at)).collect();
    let (mut i, mut j) = (ours.start, theirs.start);
    while i < ours.end || j < theirs.end {
        // Reads worsen toward their ends, so each mate decides the indels in the half nearer its start.
        let first_decides = 2 * i < ours.start + ours.end;
        let change = script.next_if(|edit| ours.start + edit.position as usize == i);
        match change.map(|edit| edit.change) {
            Some(Change::Insert(_)) => {
                merged.extend((!first_decides).then(|| (bases[1][j], LOWEST_QUALITY)));
                j += 1;
            }
            Some(Change::Delete) => {
                merged.extend(first_decides.then(|| (bases[0][i], LOWEST_QUALITY)));
                i += 1;
            }
            _ => {
                merged.push(combine(call(0, i), call(1, j)));
                (i, j) = (i + 1, j + 1);
            }
        }
    }
    merged.extend((theirs.end..bases[1].len()).map(|at| call(1, at)));
    let (bases, qualities) = merged.into_iter().unzip();
    Some((bases, if is_scored { qualities } else { Vec::new() }))
}

/// Two calls of one base as one. Their evidence adds up, or cancels out.
fn combine(ours: (u8, u8), theirs: (u8, u8)) -> (u8, u8) {
    let (better, worse) = if ours.1 >= theirs.1 { (ours, theirs) } else { (theirs, ours) };
    let evidence = worse.1.saturating_sub(PHRED_ZERO);
    match (better.0, worse.0) {
        (b'N', _) => worse,
        (_, b'N') => better,
        (one, other) if one == other => {
            (one, better.1.saturating_add(evidence).min(HIGHEST_QUALITY))
        }
        _ if better.1 == worse.1 => (b'N', LOWEST_QUALITY),
        (base, _) => (base, (better.1 - evidence).max(LOWEST_QUALITY)),
    }
}

fn best_overlap(bases: &[Vec<u8>; 2], aligner: &mut Aligner) -> Option<Overlap> {
    let [n, m] = [bases[0].len(), bases[1].len()];
    if n.max(m) > LONGEST {
        return None;
    }
    let mut seeds = shared_seeds(bases);
    let mut scored: Vec<(f32, Overlap)> = Vec::new();
    for _ in 0..2 {
        // A diagonal is the first mate's position less the second's, plus m.
        let mut votes = vec![0_u16; n + m];
        seeds.iter().for_each(|&(i, j)| votes[i + m - j] += 1);
        let peak = (0..n + m).max_by_key(|&diagonal| votes[diagonal])?;
        let is_near = |&(i, j): &(usize, usize)| (i + m - j).abs_diff(peak) <= DRIFT;
        // A single seed off the peak is more likely chance than the far side of an indel.
        let mut run = seeds.iter().filter(|seed| is_near(seed) && votes[seed.0 + m - seed.1] > 2);
        let Some(&start) = run.next() else { break };
        let end = *run.next_back().unwrap_or(&start);
        let (back, on) = (start.0.min(start.1), (n - end.0).min(m - end.1));
        let overlap = [start.0 - back..end.0 + on, start.1 - back..end.1 + on];
        let [ours, theirs] = [0, 1].map(|mate| &bases[mate][overlap[mate].clone()]);
        if let Some(edits) = aligner.distance(ours, theirs, ours.len() / 4) {
            scored.push((MATCH * ours.len() as f32 - EDIT * edits as f32, overlap));
        }
        seeds.retain(|seed| !is_near(seed));
    }
    let mut least = LAYOUT.least_overlap_score;
    // In homopolymers and tandem repeats, seeds miss the diagonal. Then its neighbours fit too, and all are tried.
    let (score, found) = scored.iter().max_by(|a, b| a.0.total_cmp(&b.0))?.clone();
    let found = found[0].start + m - found[1].start;
    let is_close = |&near: &usize| ungapped(bases, near).0 > score / 2.0;
    if [found - 1, found + 1, found + 2, found + 3].iter().any(is_close) {
        let all = (1..n + m).map(|diagonal| ungapped(bases, diagonal));
        let all = Vec::from_iter(all.filter(|&(score, _)| score >= least));
        // If none is as good, the mates differ by an indel.
        if all.iter().any(|(other, _)| other + MATCH * DRIFT as f32 >= score) {
            let foretold = foretold(&bases[0]);
            let rescored = |(score, overlap): (f32, Overlap)| {
                (score - foretold[overlap[0].end] + foretold[overlap[0].start], overlap)
            };
            (scored, least) = (all.into_iter().map(rescored).collect(), f32::MIN);
        }
    }
    scored.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (best, overlap) = scored.pop()?;
    // A second overlap close to the best leaves the length unknown.
    let rival = scored.pop().map_or(0.0, |(score, _)| score);
    (best >= least && best - rival >= LAYOUT.least_overlap_lead).then_some(overlap)
}

/// For each prefix of `bases`: the nats by which it is less of a surprise than random bases, given how often a
/// base repeats the last. A long overlap inside a homopolymer says little.
fn foretold(bases: &[u8]) -> Vec<f32> {
    let repeats = || [false].into_iter().chain(bases.windows(2).map(|pair| pair[0] == pair[1]));
    let share =
        (repeats().filter(|&repeats| repeats).count() + 1) as f32 / (bases.len() + 2) as f32;
    let sums = repeats().scan(0.0, |sum, repeats| {
        *sum += MATCH + if repeats { share } else { (1.0 - share) / 3.0 }.ln();
        Some(*sum)
    });
    [0.0].into_iter().chain(sums).collect()
}

/// The overlap on a `diagonal`, and its score with no indels.
fn ungapped(bases: &[Vec<u8>; 2], diagonal: usize) -> (f32, Overlap) {
    let starts = [diagonal.saturating_sub(bases[1].len()), bases[1].len().saturating_sub(diagonal)];
    let [ours, theirs] = [0, 1].map(|mate| bases[mate].get(starts[mate]..).unwrap_or_default());
    let (size, unequal) = (
        ours.len().min(theirs.len()),
        ours.iter().zip(theirs).filter(|(ours, theirs)| ours != theirs),
    );
    (MATCH * size as f32 - EDIT * unequal.count() as f32, starts.map(|start| start..start + size))
}

/// The starts in each mate of the words that they share, in the second mate's order.
fn shared_seeds(bases: &[Vec<u8>; 2]) -> Vec<(usize, usize)> {
    const NONE: u16 = u16::MAX;
    /// A word in a repeat says little, and would make many pairs.
    const MOST_REPEATS: usize = 8;
    // Bits 1 and 2 of the ASCII codes tell the four bases apart.
    let words = |mate: usize| {
        kmers(bases[mate].iter().map(|base| base >> 1), SEED, 2).map(|word| word as usize)
    };
    let (mut last, mut earlier) = ([NONE; 1 << (2 * SEED)], Vec::with_capacity(bases[0].len()));
    for (word, start) in words(0).zip(0..) {
        earlier.push(std::mem::replace(&mut last[word], start));
    }
    let mut seeds = Vec::new();
    for (j, word) in words(1).enumerate() {
        let chain =
            std::iter::successors(Some(last[word]), |&i| earlier.get(usize::from(i)).copied());
        seeds.extend(
            chain.take_while(|&i| i != NONE).take(MOST_REPEATS).map(|i| (usize::from(i), j)),
        );
    }
    seeds
}

//! The ends that no primer marks: whether the last cycle cuts them short, and how far strands reach there.

use std::collections::BTreeMap;

use super::super::adapters::Glimpse;
use super::super::foreign::Foreign;
use super::super::parameters::LAYOUT;
use super::super::reach::{Alignment, Reach};
use super::fields::{Field, WIDTH};
use super::pilot::Pilot;
use super::sample::{ReadEnd, Sample, deciles};

/// The most strands that a reach is learned from, their reads in all, and the fewest strands that will do.
const MOST_STRANDS: usize = 200;
const READS: usize = 2400;
pub(super) const LEAST_DEEP: usize = 8;

/// What the last cycle ends in.
#[derive(Clone, Copy)]
pub(super) enum Ending {
    Unknown,
    Adapter(Glimpse),
    Strand,
}

/// The ending of the reads of some `strands`, which `have_primer` at their other end. A deletion lets a read go on
/// for one more base, which is the same in all if it is an adapter's or a primer's.
pub(super) fn ending(
    sample: &Sample,
    pilot: &Pilot,
    strands: &[Vec<usize>],
    have_primer: bool,
) -> Ending {
    const TAIL: usize = 24;
    const ENOUGH: u32 = 16;
    // By place, from `TAIL` bases before the last cycle to two after it: the strands with each base.
    let mut votes = [[0_u32; 4]; TAIL + 2];
    for (reads, is_reversed) in strands.iter().flat_map(|reads| [(reads, false), (reads, true)]) {
        let open = reads.iter().filter(|&&read| {
            sample.reads[read].is_open && pilot.reads[read].is_reversed == is_reversed
        });
        let tail = |&read: &usize| {
            std::iter::repeat_n(
                sample.reads[read].texts[0].last_chunk::<TAIL>(),
                sample.copies([read]) as usize,
            )
        };
        let mut tails = Vec::from_iter(open.flat_map(tail).flatten());
        tails.sort_unstable();
        let Some(same) = tails.chunk_by(PartialEq::eq).max_by_key(|same| same.len()) else {
            continue;
        };
        let beyond = |ahead: usize| {
            let is_ahead = |tail: &&&[u8; TAIL]| {
                same.len() > 1 && **tail != same[0] && tail.starts_with(&same[0][ahead..])
            };
            tails.iter().find(is_ahead).map(|tail| tail[TAIL - 1])
        };
        for (votes, base) in
            votes.iter_mut().zip(same[0].map(Some).into_iter().chain([1, 2].map(beyond)))
        {
            base.into_iter().for_each(|base| votes[usize::from(base & 3)] += 1);
        }
    }
    let constant = |least: u32| {
        move |votes: &[u32; 4]| {
            (0..4).find(|&base| {
                votes[usize::from(base)] >= least.max(votes.iter().sum::<u32>() * 3 / 5 + 1)
            })
        }
    };
    let mut consensus: Vec<u8> = votes[..TAIL].iter().rev().map_while(constant(ENOUGH)).collect();
    consensus.reverse();
    let shown = consensus.len();
    consensus.extend(votes[TAIL..].iter().map_while(constant(3)));
    let is_told = votes[TAIL].iter().sum::<u32>() >= ENOUGH;
    match sample.adapters.glimpsed(&consensus, shown) {
        // Constant bases before it are likelier the start of a second primer, which chance goes on with.
        Some(glimpse) if !have_primer || glimpse.bases == shown || glimpse.bases > 2 => {
            Ending::Adapter(glimpse)
        }
        _ if is_told => Ending::Strand,
        _ => Ending::Unknown,
    }
}

/// How far some `strands` reach, if their reads do not just end with them.
pub(super) fn reach(sample: &Sample, pilot: &Pilot, strands: &[Vec<usize>]) -> Option<Reach> {
    let mut deep = Vec::from_iter(strands.iter().filter(|reads| reads.len() > 1));
    let reach = reach_of(sample, pilot, deep.clone())?;
    // The reads of a genome end anywhere too.
    let foreign = Foreign::of(&Vec::from_iter(
        sample.reads.iter().take(LAYOUT.sample).map(|read| (&read.texts[0][..], read.copies)),
    ));
    let has_foreign =
        deep.extract_if(.., |reads| foreign.has(&sample.reads[reads[0]].texts[0])).count() > 0;
    if has_foreign { reach_of(sample, pilot, deep) } else { Some(reach) }
}

fn reach_of(sample: &Sample, pilot: &Pilot, mut deep: Vec<&Vec<usize>>) -> Option<Reach> {
    let each = READS / deep.len().clamp(1, MOST_STRANDS);
    deep.sort_by_key(|reads| each - reads.len().min(each));
    deep.truncate(MOST_STRANDS);
    let text = |read: &usize| &sample.reads[*read].texts[0][..];
    let pairs = Vec::from_iter(deep.iter().flat_map(|reads| reads.windows(2).take(each)));
    let length = deciles(
        pairs.get(LAYOUT.least_reads as usize / 2..)?.iter().map(|pair| text(&pair[0]).len()),
    )[7];
    let edits = 2.0 * pilot.noise * length as f32;
    // Indels move a length by less than the root of the edits, and seldom at all if there are under two.
    let by_indels = if edits < 1.5 { 0.0 } else { edits.sqrt() };
    let uneven = pairs
        .iter()
        .filter(|pair| text(&pair[0]).len().abs_diff(text(&pair[1]).len()) as f32 > by_indels);
    let are_uneven = uneven.count() as f32 > LAYOUT.least_ragged * pairs.len() as f32;
    let is_unlike = |pair: &[usize], side: usize| {
        let [ours, theirs] = [pair[0], pair[1]].map(|read| {
            sample.text(ReadEnd { read, side: side ^ usize::from(pilot.reads[read].is_reversed) })
        });
        ours[..2] != theirs[..2]
    };
    let do_differ = (0..2)
        .any(|side| 2 * pairs.iter().filter(|pair| is_unlike(pair, side)).count() > pairs.len());
    if !(are_uneven || do_differ) || pilot.noise > LAYOUT.noisiest_reach {
        return None;
    }

    let aligned = |reads: &Vec<usize>| {
        Alignment::of(
            &Vec::from_iter(reads.iter().take(each).map(|read| (text(read), false))),
            true,
        )
    };
    let (deep, mut alignments): (Vec<_>, Vec<_>) =
        deep.into_iter().filter_map(|reads| Some((reads, aligned(reads)?))).unzip();
    let reach = Reach::learn(&alignments, pilot.noise);
    // An overhang of one width is random bases, or else the index of strands that the pilot has merged.
    let (mut fields, mut has_field) = (BTreeMap::<usize, Vec<_>>::new(), Vec::new());
    for (reads, alignment) in deep.iter().zip(&alignments) {
        let overhangs = reach.extent_of(alignment).overhangs;
        let [first, last] = [0, 1].map(|end| {
            let ends = reads.iter().flat_map(|&read| [0, 1].map(|side| ReadEnd { read, side }));
            let ends = Vec::from_iter(ends.filter(|&other| pilot.strand_end(other) % 2 == end));
            let widths = deciles(
                ends.iter()
                    .zip(&overhangs)
                    .filter_map(|(end, overhangs)| Some((*overhangs)?[end.side].max(0) as usize)),
            );
            let (width, is_field) =
                (widths[5].min(WIDTH), widths[2] > 0 && widths[7] - widths[3] <= 1 + widths[5] / 8);
            fields.entry(width).or_default().extend(
                ends.into_iter().filter(|_| is_field).map(|end| (end, &sample.text(end)[..width])),
            );
            is_field
        });
        has_field.push(first || last);
    }
    // In noisy reads, tails hardly make lengths more uneven, but the strands inside them have one length.
    let with_field = has_field.iter().filter(|&&has| has).count();
    let has_tails =
        deep.len() >= LEAST_DEEP && 4 * with_field < deep.len() && reach.length().is_some();
    let is_ragged = (are_uneven || has_tails) && reach.is_ragged(length);
    let values = fields.into_values().max_by_key(Vec::len)?;
    let is_usual = 2 * with_field > deep.len();
    let is_designed =
        Field { values, is_ragged: false, has_primer: false }.is_designed(sample, pilot);
    if is_designed != Some(true) {
        return (is_ragged || is_usual && is_designed.is_some()).then_some(reach);
    }
    let mut has_field = has_field.into_iter();
    alignments.retain(|_| has_field.next() == Some(false));
    (is_ragged && alignments.len() >= LEAST_DEEP).then(|| Reach::learn(&alignments, pilot.noise))
}

//! Reads of rolling circles, which start anywhere on a molecule and go round it several times.

use std::collections::HashMap;

use super::super::parameters::LAYOUT;
use super::flank::Flank;
use super::sample::{ReadEnd, Sample, deciles};
use super::search::MOST_FLANKS;
use super::seeds::{K, Seed, Zone, common, placed};

/// The first bases of a read that are searched. They hold a turn of any strand that is synthesised.
const SEARCHED: usize = 512;

/// The length of a turn, if `codes` repeats itself. A concatemer repeats only its primers.
fn period(codes: &[u8]) -> Option<usize> {
    let (codes, mut last) = (&codes[..codes.len().min(2 * SEARCHED)], HashMap::new());
    let gaps = placed(codes).filter_map(|(place, kmer)| Some(place - last.insert(kmer, place)?));
    let mut gaps = Vec::from_iter(gaps.filter(|&gap| gap > 2 * LAYOUT.shortest_primer));
    gaps.sort_unstable();
    // Indels move a gap by up to 5%.
    let alike = |at: usize| gaps.partition_point(|&gap| 20 * gap <= 21 * gaps[at]) - at;
    let (count, gap) = (0..gaps.len()).map(|at| (alike(at), gaps[at])).max()?;
    (2 * gap < codes.len() && count as f32 > LAYOUT.repeated * (codes.len() - gap) as f32)
        .then_some(gap)
}

/// The flanks of the circles, if many reads of `sample` go round one. Circles with no primers have none.
pub(super) fn flanks(sample: &Sample) -> Option<Vec<Flank>> {
    let lengths = deciles(sample.reads.iter().map(|read| read.texts[0].len()));
    // Reads of one length are strands, whatever they repeat.
    if 5 * (lengths[9] - lengths[1]) < lengths[5] {
        return None;
    }
    let turn = |read: usize| Some((read, period(&sample.reads[read].texts[0])?));
    let mut turns = HashMap::<_, _>::from_iter(sample.few().filter_map(turn));
    let (mut flanks, circles) = (Vec::new(), turns.len());
    if (circles as f32) < LAYOUT.least_circles * sample.few().count() as f32 {
        return None;
    }
    while turns.len() as f32 > LAYOUT.least_anchored * circles as f32 {
        let ends = sample.ends().filter(|end| turns.contains_key(&end.read));
        let mut seeds =
            common(sample, &Vec::from_iter(ends.map(|end| Zone { end, from: 0 })), SEARCHED);
        seeds.sort_by_key(|seed| usize::MAX - seed.holders.len());
        // A table's strands repeat themselves too, and so do concatemers of one strand, but they start with a primer.
        let mut steady =
            seeds.extract_if(.., |seed| seed.places[3] - seed.places[0] <= LAYOUT.steady);
        if steady.any(|seed| 3 * seed.holders.len() > circles) {
            return None;
        }
        drop(steady);
        let around = |seed: &Seed| {
            let turn = deciles(seed.holders.iter().map(|(zone, _)| turns[&zone.end.read]))[5];
            let fits =
                |[flank, _]: &[Flank; 2]| 2 * flank.primer.len() + LAYOUT.shortest_payload < turn;
            Some((Flank::around(sample, seed).filter(fits)?, seed.holders.len()))
        };
        let mut stretches = seeds.iter().take(MOST_FLANKS).filter_map(around);
        let Some((first, most)) = stretches.next() else { break };
        // Where UMIs part the bases that all these reads have, the two handles are the longest stretch.
        let is_longer =
            |[flank, _]: &[Flank; 2]| flank.primer.len() > first[0].primer.len() + K / 4;
        let mut rivals =
            stretches.take_while(|(_, holders)| 10 * holders > 9 * most).map(|(pair, _)| pair);
        let pair = rivals.find(is_longer).unwrap_or(first);
        let (find, left) = (pair[0].finder(sample, usize::MAX), turns.len());
        turns.retain(|&read, _| {
            (0..2).all(|side| find(Zone { end: ReadEnd { read, side }, from: 0 }).is_none())
        });
        // A stretch that only a few circles have is their strand's own.
        if ((left - turns.len()) as f32) < LAYOUT.least_anchored * circles as f32 {
            break;
        }
        flanks.extend(pair);
    }
    Some(flanks)
}

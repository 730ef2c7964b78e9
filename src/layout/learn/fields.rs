//! Choosing between two layouts, which differ in whether they cut a *field*: bases in which reads differ.
//!
//! Both pay alike for the rest of a read. One that keeps the field pays for it once a strand, and one that
//! cuts it once a read. So a field that the strand foretells, or that foretells the strand, is kept. Where
//! neither holds, keeping it would pay for each payload again with every value.

use fastrand::Rng;

use super::super::parameters::LAYOUT;
use super::pilot::Pilot;
use super::sample::{ReadEnd, Sample, deciles};
use crate::seq::edits::Aligner;

/// The bases of a field that are compared: as many as a long UMI has.
pub(super) const WIDTH: usize = 12;
/// The pairs of reads that tell a mean, and the fewest that tell anything.
const PAIRS: usize = 256;
const LEAST_PAIRS: usize = 4;

pub(super) struct Field<'a> {
    /// Each read's value.
    pub values: Vec<(ReadEnd, &'a [u8])>,
    /// Whether its width varies, as that of no index does.
    pub is_ragged: bool,
    /// Whether a constant stretch follows it on its inner side, after which the strands part.
    pub has_primer: bool,
}

fn mean(values: impl IntoIterator<Item = f32>) -> f32 {
    let (sum, count) =
        values.into_iter().fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / f32::max(count, 1.0)
}

impl Field<'_> {
    /// Whether it is part of the strands, and not a UMI, a barcode or a spacer. `None` if too few strands
    /// have two reads to tell.
    pub fn is_designed(&self, sample: &Sample, pilot: &Pilot) -> Option<bool> {
        let (mut rng, values) = (Rng::with_seed(0), &self.values);
        let random = Vec::from_iter(
            (0..PAIRS.min(values.len()))
                .map(|_| [(); 2].map(|()| values[rng.usize(..values.len())])),
        );
        let unequal = random.iter().filter(|[ours, theirs]| ours.1 != theirs.1);
        let is_random = mean(
            unequal
                .flat_map(|[ours, theirs]| ours.1.iter().zip(theirs.1))
                .map(|(ours, theirs)| f32::from(ours == theirs)),
        ) < LAYOUT.random_match;
        // A layout that cuts into the data may leave too little to tell strands by, so whole reads are asked too.
        if self.is_tied(pilot, &random)?
            || !is_random && self.is_tied(&Pilot::new(sample, []), &random) == Some(true)
        {
            return Some(true);
        }

        // Where strands are much alike, the pilot has merged them, and only random bases are known to be no data.
        let distances =
            Vec::from_iter(random.iter().map(|[ours, theirs]| pilot.distance(ours.0, theirs.0)));
        let are_unlike = deciles(distances.iter().map(|distance| (100.0 * distance) as usize))[9]
            as f32
            > 80.0 * LAYOUT.unrelated + 100.0 * pilot.noise;
        if self.is_ragged || !(is_random || are_unlike) {
            return Some(!(is_random || are_unlike));
        }

        // Does the field foretell the strand? Reads with one value are then nearer than any two.
        let Collisions { share, by_chance, pairs, distance } =
            self.collisions(sample, pilot, &mut rng);
        let unrelated = mean(distances.iter().copied());
        let spread = mean(distances.iter().map(|distance| (distance - unrelated).powi(2))).sqrt();
        // Among many reads of one payload the nearest are alike, so the pilot tells the noise too low.
        let alike = 2.0 * pilot.noise + 0.01;
        if unrelated
            < if self.has_primer { alike } else { LAYOUT.narrowest_radius.max(2.0 * alike) }
        {
            // With one payload, each value may as well be a strand.
            return Some(true);
        }
        let foretold = (unrelated - distance) / (unrelated - 2.0 * pilot.noise);
        if pairs < LEAST_PAIRS as f32
            || foretold < 0.25
            || unrelated - distance < 4.0 * spread / pairs.min(PAIRS as f32).sqrt()
        {
            return Some(false);
        }
        // So does a UMI whose molecules were read several times. But two of its strands share a value as
        // often as chance has them, and two of a counter's never.
        let is_counter =
            by_chance * pairs / share > 8.0 && (1.0 - foretold) * share < 0.75 * by_chance;
        Some(is_counter || !(self.has_primer && is_random && are_unlike))
    }

    /// Whether the strand foretells it: its reads in a `pilot` differ in it far less than `random` pairs do.
    fn is_tied(&self, pilot: &Pilot, random: &[[(ReadEnd, &[u8]); 2]]) -> Option<bool> {
        let (mut aligner, mut values) = (Aligner::default(), self.values.clone());
        values.sort_by_key(|&(end, _)| pilot.strand_end(end));
        let deep = Vec::from_iter(
            values
                .chunk_by(|a, b| pilot.strand_end(a.0) == pilot.strand_end(b.0))
                .filter(|reads| reads.len() > 1),
        );
        let mut edits = |ours: &[u8], theirs: &[u8]| {
            aligner.distance(ours, theirs, WIDTH).unwrap_or(WIDTH) as f32
        };
        let within = mean(deep.iter().map(|reads| {
            mean(reads.windows(2).take(PAIRS).map(|pair| edits(pair[0].1, pair[1].1)))
        }));
        let across = mean(random.iter().map(|[ours, theirs]| edits(ours.1, theirs.1)));
        // Either read may have an error, and an indel costs a second edit at the field's end.
        let by_errors =
            3.0 * pilot.noise * mean(values.iter().map(|(_, value)| value.len() as f32));
        let is_told = deep.iter().map(|reads| reads.len() - 1).sum::<usize>() >= LEAST_PAIRS;
        is_told.then_some(within - by_errors <= LAYOUT.untied * (across - by_errors).max(0.0))
    }

    fn collisions(&self, sample: &Sample, pilot: &Pilot, rng: &mut Rng) -> Collisions {
        let copied = |&(end, value): &(ReadEnd, _)| {
            std::iter::repeat_n((end, value), sample.copies([end.read]) as usize)
        };
        let mut values: Vec<(ReadEnd, &[u8])> = self.values.iter().flat_map(copied).collect();
        values.sort_by_key(|&(_, value)| value);
        let (groups, mut pairs) = (Vec::from_iter(values.chunk_by(|a, b| a.1 == b.1)), 0);
        let sums = Vec::from_iter(groups.iter().map(|group| {
            pairs += group.len() * (group.len() - 1) / 2;
            pairs
        }));
        let distance = mean((0..PAIRS.min(pairs)).map(|_| {
            let drawn = rng.usize(..pairs);
            let group = groups[sums.partition_point(|&sum| sum <= drawn)];
            let first = rng.usize(..group.len());
            pilot.distance(
                group[first].0,
                group[(first + rng.usize(1..group.len())) % group.len()].0,
            )
        }));
        let column = |index: usize| -> f32 {
            let count = |base: Option<u8>| {
                values.iter().filter(|(_, value)| value.get(index).copied() == base).count()
            };
            [Some(0), Some(1), Some(2), Some(3), None]
                .map(|base| (count(base) as f32 / values.len() as f32).powi(2))
                .iter()
                .sum()
        };
        let (pairs, all) = (pairs as f32, (values.len() as f32).powi(2) / 2.0);
        Collisions {
            share: pairs / all,
            by_chance: (0..WIDTH).map(column).product(),
            pairs,
            distance,
        }
    }

    /// What it is, if it is not designed. Its `widths` have these deciles.
    pub fn name(&self, widths: [usize; 11]) -> String {
        let mut values = Vec::from_iter(self.values.iter().map(|&(_, value)| value));
        values.sort_unstable();
        let alike: usize =
            values.chunk_by(PartialEq::eq).map(|same| same.len() * (same.len() - 1)).sum();
        match self.is_ragged {
            true => format!("spacer of {} to {}", widths[1], widths[9]),
            false if LAYOUT.most_barcodes * alike as f32 >= values.len().pow(2) as f32 => {
                format!("barcode of {}", widths[5])
            }
            false => format!("UMI of {}", widths[5]),
        }
    }
}

/// The pairs of reads that have one value.
struct Collisions {
    pairs: f32,
    /// Their share of all pairs, and the share that the field's bases would give if each were drawn apart.
    share: f32,
    by_chance: f32,
    /// The mean distance of their payloads.
    distance: f32,
}

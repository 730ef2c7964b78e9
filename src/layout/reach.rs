//! How far a strand reaches where no primer marks its end: as far as its own reads agree.
//!
//! Beyond it a read may have an *overhang*, such as a tail or a few random bases, or it may be cut
//! short. Each possible pair of ends is weighed by the reads' agreement inside it, and by the overhangs
//! and the length that it implies. The pool teaches how common each overhang and each length is.

use std::collections::BTreeMap;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::dna::both_ways;
use super::parameters::LAYOUT;
use super::pattern::Pattern;
use super::primers::bits_of;
use super::walk::{Text, Walk};
use crate::seq::complement::{COMPLEMENTS, reverse_complemented};

/// A read that lacks this many bases of its strand was cut short. Fewer are deletions.
const TRUNCATED: isize = 3;
/// Overhangs from -`TRUNCATED` on are told apart, up to this many.
const OVERHANGS: usize = 64;

/// What a pool has shown of its strands' open ends. Probabilities are logs.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Reach {
    /// At the start and at the end of a read as it was sequenced: that of each overhang.
    overhangs: [Vec<f32>; 2],
    /// The longest of those that is no accident. Reads that part further in are of different strands.
    widest: isize,
    lengths: BTreeMap<usize, f32>,
    /// Errors a base.
    noise: f32,
}

/// A read, and whether it is the reverse complement of what was sequenced.
pub(crate) type Oriented<'a> = (&'a [u8], bool);

/// The strand of some reads.
pub(crate) struct Extent {
    /// By read: how far it runs past the strand at its own start and end, unless it does not align.
    pub overhangs: Vec<Option<[isize; 2]>>,
    #[cfg_attr(not(feature = "pool"), expect(dead_code))]
    pub consensus: Vec<u8>,
    /// The probability that these are its ends.
    pub certainty: f64,
}

impl Extent {
    /// The part of a `read` of this `length` that is the strand's, and how many bases it lacks at each end.
    pub fn span(&self, read: usize, length: usize) -> Option<(Range<usize>, [usize; 2])> {
        let overhangs = self.overhangs[read]?;
        let [before, after] = overhangs.map(|overhang| overhang.max(0) as usize);
        let lacking =
            overhangs.map(|overhang| if overhang <= -TRUNCATED { -overhang as usize } else { 0 });
        Some((before..length - after, lacking))
    }
}

/// A `payload` that ends as `span` does, at each end whose primer has none of these `sizes`.
pub(super) fn bounded(
    payload: Range<usize>,
    span: Range<usize>,
    sizes: [usize; 2],
) -> Range<usize> {
    let start = if sizes[0] == 0 { span.start } else { payload.start };
    let end = if sizes[1] == 0 { span.end } else { payload.end };
    if start < end { start..end } else { payload }
}

/// Reads aligned from a stretch in their middle toward both ends.
pub(super) struct Alignment {
    /// By read: whether it runs against the first, and whether against that as it was sequenced.
    ways: Vec<Option<[bool; 2]>>,
    sides: [Side; 2],
}

/// The aligned reads, from the middle to one end.
struct Side {
    consensus: Vec<u8>,
    /// By column: the reads that reach it, and those that miss it.
    columns: Vec<[usize; 2]>,
    /// By read, then by the number of columns that are the strand's.
    overhangs: Vec<Vec<isize>>,
}

impl Alignment {
    /// The alignment, with the reads either way round if it `flips`. `None` if no read has others that align to it.
    pub fn of(reads: &[Oriented], flips: bool) -> Option<Self> {
        let texts = Vec::from_iter(reads.iter().map(|(codes, _)| both_ways(codes)));
        let mut references = Vec::from_iter(reads.iter().map(|&(codes, _)| codes));
        references.sort_by_key(|codes| (codes.len(), *codes));
        let anchored = |quartile: usize| {
            let reference =
                references.get(references.len() * quartile / 4).filter(|codes| codes.len() >= 4)?;
            let size = (reference.len() / 2).min(32);
            let pattern =
                Pattern::new(&bits_of(&reference[(reference.len() - size) / 2..][..size]));
            let place = |texts: &[Vec<u8>; 2]| {
                let hit =
                    |way: usize| (pattern.nearest(&texts[way], (texts[way].len() + size) / 2), way);
                let (hit, way) =
                    (0..=usize::from(flips)).map(hit).min_by_key(|(hit, _)| hit.edits)?;
                (3 * hit.edits <= size).then_some((hit.end, way))
            };
            let places = Vec::from_iter(texts.iter().map(place));
            (2 * places.iter().flatten().count() >= reads.len()).then_some(places)
        };
        let places = [3, 2, 1].into_iter().find_map(anchored)?;
        let sides = [0, 1].map(|side| {
            let text = |(read, place): (usize, &Option<(usize, usize)>)| {
                let (end, way) = (*place)?;
                let codes = &texts[read][way ^ side ^ 1];
                Some(Text {
                    codes: &codes[if side == 1 { end } else { codes.len() - end }..],
                    strand: read,
                })
            };
            let walk =
                Walk::to_the_end(&Vec::from_iter(places.iter().enumerate().filter_map(text)));
            let columns =
                walk.columns().iter().map(|column| [column.running, column.misses]).collect();
            Side { columns, overhangs: walk.overhangs(), consensus: walk.bases }
        });
        let way = |(place, read): (&Option<(usize, usize)>, &Oriented)| {
            place.map(|(_, way)| [way == 1, (way == 1) != read.1])
        };
        Some(Self { ways: places.iter().zip(reads).map(way).collect(), sides })
    }

    /// For each aligned read: which of its ends as sequenced is on this `side`, and its overhangs there.
    fn ends(&self, side: usize) -> impl Iterator<Item = (usize, &Vec<isize>)> {
        self.ways
            .iter()
            .flatten()
            .map(move |way| side ^ usize::from(way[1]))
            .zip(&self.sides[side].overhangs)
    }
}

fn class(overhang: isize) -> usize {
    ((overhang + TRUNCATED).max(0) as usize).min(OVERHANGS - 1)
}

impl Reach {
    /// Learns the reach from the `alignments` of some strands with two reads or more, which have this `noise`, by
    /// expectation-maximisation.
    pub(super) fn learn(alignments: &[Alignment], noise: f32) -> Self {
        let guess = |class: usize| {
            [0.01_f32, 0.03, 0.08][(class as isize - TRUNCATED >= 0) as usize
                + (class as isize == TRUNCATED) as usize]
                .ln()
        };
        let overhangs = [(); 2].map(|()| (0..OVERHANGS).map(guess).collect());
        let mut reach = Self { overhangs, widest: isize::MAX, lengths: BTreeMap::new(), noise };
        for _ in 0..4 {
            let (mut lengths, mut size) = (BTreeMap::<usize, f32>::new(), 0.0);
            let mut counts = [[0.0_f32; OVERHANGS]; 2];
            for alignment in alignments {
                let (columns, _) = reach.best(alignment);
                *lengths.entry(columns[0] + columns[1]).or_default() +=
                    1.0 / alignments.len() as f32;
                size += (columns[0] + columns[1]) as f32 / alignments.len() as f32;
                for (side, columns) in columns.into_iter().enumerate() {
                    alignment
                        .ends(side)
                        .for_each(|(end, overhangs)| counts[end][class(overhangs[columns])] += 1.0);
                }
            }
            reach.lengths =
                lengths.into_iter().map(|(length, share)| (length, share.ln())).collect();
            reach.overhangs = counts.map(|mut counts| {
                let total: f32 = counts.iter().sum();
                // A read may be cut short anywhere in the outer half.
                counts[0] /= size / 2.0;
                counts.iter().map(|count| (count / total).ln().max(LAYOUT.unseen_end)).collect()
            });
        }
        let is_usual =
            |class: &usize| reach.overhangs.iter().any(|overhangs| overhangs[*class].exp() > 0.01);
        Self { widest: (0..OVERHANGS).rfind(is_usual).unwrap_or(0) as isize, ..reach }
    }

    /// Whether a quarter of the reads start or end further off their strands than its noise puts any.
    pub(super) fn is_ragged(&self, length: usize) -> bool {
        let least = TRUNCATED as usize + 1 + (40.0 * self.noise) as usize;
        let share = |overhangs: &Vec<f32>| {
            overhangs[0].exp() * length as f32 / 2.0
                + overhangs[least..].iter().map(|chance| chance.exp()).sum::<f32>()
        };
        self.overhangs.iter().any(|overhangs| share(overhangs) > 0.25)
    }

    /// The columns of each side that are likeliest the strand's, and the probability of that.
    fn best(&self, alignment: &Alignment) -> ([usize; 2], f64) {
        let (noise, scatter) = (self.noise, LAYOUT.overhang_miss);
        let [matched, missed] = [(1.0 - noise) / (1.0 - scatter), noise / scatter].map(f32::ln);
        let sides = [0, 1].map(|side| {
            // One read only gives the base. No one column outweighs the overhangs, as strands may be mixed.
            let agreement =
                alignment.sides[side].columns.iter().scan(0.0, |sum, &[running, misses]| {
                    let gain =
                        (running as f32 - 1.0 - misses as f32) * matched + misses as f32 * missed;
                    *sum += gain.max(-1.5 * running as f32);
                    Some(*sum)
                });
            let score = |(columns, agreement): (usize, f32)| {
                let prior = |end: usize, overhang: isize| {
                    self.overhangs[end][class(overhang)]
                        - 1.5 * (overhang.max(self.widest) - self.widest) as f32
                };
                let ends =
                    alignment.ends(side).map(|(end, overhangs)| prior(end, overhangs[columns]));
                (agreement + ends.sum::<f32>(), columns)
            };
            let mut scores =
                Vec::from_iter([0.0].into_iter().chain(agreement).enumerate().map(score));
            scores.sort_by(|a, b| b.0.total_cmp(&a.0).then(b.1.cmp(&a.1)));
            scores.truncate(OVERHANGS / 2);
            scores
        });
        // The consensus of a few reads has indels of its own.
        let reads = alignment.sides[0].overhangs.len() as f32;
        let slip =
            (noise * (sides[0][0].1 + sides[1][0].1) as f32 / 3.0 / reads.powi(2)).min(0.5).ln();
        let prior = |length: usize| {
            let near = self.lengths.range(length.saturating_sub(4)..length + 5);
            near.fold(LAYOUT.unseen_end, |best, (other, share)| {
                best.max(share + slip * other.abs_diff(length) as f32)
            })
        };
        let pairs = sides[0].iter().flat_map(|first| {
            sides[1].iter().map(move |last| (first.0 + last.0, [first.1, last.1]))
        });
        let pairs =
            Vec::from_iter(pairs.map(|(score, ends)| (score + prior(ends[0] + ends[1]), ends)));
        let (top, ends) =
            pairs.iter().fold(pairs[0], |best, &pair| if pair.0 > best.0 { pair } else { best });
        (ends, pairs.iter().map(|(score, _)| f64::from(score - top).exp()).sum::<f64>().recip())
    }

    /// The extent of the strand of `reads`, which may run either way if it `flips`.
    pub fn extent(&self, reads: &[Oriented], flips: bool) -> Option<Extent> {
        Alignment::of(reads, flips).map(|alignment| self.extent_of(&alignment))
    }

    pub(super) fn extent_of(&self, alignment: &Alignment) -> Extent {
        let ((columns, certainty), sides) = (self.best(alignment), &alignment.sides);
        let mut aligned = 0..;
        let overhangs = alignment.ways.iter().map(|way| {
            let (is_flipped, read) = ((*way)?[0], aligned.next()?);
            Some(
                [0, 1]
                    .map(|end| end ^ usize::from(is_flipped))
                    .map(|side| sides[side].overhangs[read][columns[side]]),
            )
        });
        let mut consensus = reverse_complemented(&sides[0].consensus[..columns[0]], COMPLEMENTS);
        consensus.extend(&sides[1].consensus[..columns[1]]);
        Extent { overhangs: overhangs.collect(), consensus, certainty }
    }

    /// The overhang that nine reads in ten have at their start, 0, or their end, 1, if any.
    #[cfg(feature = "pool")]
    fn fixed_overhang(&self, end: usize) -> Option<usize> {
        let is_usual = |class: &usize| self.overhangs[end][*class].exp() > 0.9 - 4.0 * self.noise;
        (TRUNCATED as usize..OVERHANGS).find(is_usual).map(|class| class - TRUNCATED as usize)
    }

    /// The length that most strands have, if they share one.
    pub fn length(&self) -> Option<usize> {
        self.lengths.iter().find(|(_, share)| share.exp() > 0.5).map(|(&length, _)| length)
    }

    /// The part of a read of this `length` that is likely the strand's, before other reads can tell.
    #[cfg(feature = "pool")]
    pub(super) fn core(&self, length: usize) -> Range<usize> {
        let [before, after] =
            [0, 1].map(|end| self.fixed_overhang(end).map(|bases| bases.min(length / 4)));
        match (before, after, self.length()) {
            (Some(before), None, Some(strand)) => before..length.min(before + strand),
            (None, Some(after), Some(strand)) => {
                (length - after).saturating_sub(strand)..length - after
            }
            _ => before.unwrap_or(0)..length - after.unwrap_or(0),
        }
    }
}

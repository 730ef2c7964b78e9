//! The constant ends by which a sheet and its strands differ, such as primers that only one side has.
//!
//! A sample of the strands is matched to designs that they overlap exactly. What sticks out on either side is a *frame*. It counts only
//! if several designs show it and its bases are constant, so that no base in which designs differ is ever left unchecked.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet, HashMap};

use super::letters::{WORD, allows_all, plainest_word, words};
use crate::seq::complement::reverse_complement_letters;
use crate::seq::edits::Aligner;

/// A subpool with 3% of the strands has 60 in this sample.
const SAMPLED_STRANDS: usize = 2000;
/// A word that more strands hold is a primer's or a text's, and says little.
const MOST_HOLDERS: usize = 8;
/// Four designs share a base by chance once in 64 times.
const LEAST_DESIGNS: usize = 4;
/// An end is constant if 9 in 10 of the sequences that have all but its 4 inner bases have those too.
const INNER_BASES: usize = 4;
const CONSTANT_SHARE: f64 = 0.9;
/// A frame within 6 edits of a commoner one is that one with errors. The primers of two subpools differ in about 20.
const NEAR_EDITS: usize = 6;

/// The start and the end that only the designs have, and those that only the strands have, the way that the designs run.
#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Frame {
    of_designs: [Vec<u8>; 2],
    of_strands: [Vec<u8>; 2],
}

impl Frame {
    /// The frame in which `strand`, from `shift` on in `design`, agrees with it all along their overlap.
    fn between(design: &[u8], strand: &[u8], shift: isize) -> Option<Self> {
        let starts = [shift, -shift].map(|start| start.max(0) as usize);
        let size = (design.len() - starts[0]).min(strand.len() - starts[1]);
        let ends = |letters: &[u8], start: usize| {
            [letters[..start].to_vec(), letters[start + size..].to_vec()]
        };
        allows_all(&design[starts[0]..][..size], &strand[starts[1]..][..size]).then(|| Self {
            of_designs: ends(design, starts[0]),
            of_strands: ends(strand, starts[1]),
        })
    }

    /// The strand that `design` gives in this frame, if it has the frame's ends.
    pub fn applied(&self, design: &[u8]) -> Option<Vec<u8>> {
        let core =
            design.strip_prefix(&self.of_designs[0][..])?.strip_suffix(&self.of_designs[1][..])?;
        (core.len() >= WORD || *self == Self::default())
            .then(|| [&self.of_strands[0], core, &self.of_strands[1]].concat())
    }

    /// The bases that only the designs have, and those that only the strands have.
    pub fn sizes(&self) -> [[usize; 2]; 2] {
        [&self.of_designs, &self.of_strands].map(|ends| ends.each_ref().map(Vec::len))
    }

    fn is_near(&self, other: &Self) -> bool {
        let mut aligner = Aligner::default();
        let ends = |frame: &Self| [frame.of_designs.clone(), frame.of_strands.clone()].concat();
        let distances = ends(self)
            .into_iter()
            .zip(ends(other))
            .map(|(ours, theirs)| aligner.distance(&ours, &theirs, NEAR_EDITS));
        distances.sum::<Option<usize>>().is_some_and(|edits| edits <= NEAR_EDITS)
    }
}

/// Whether both `ends` are constant among `sequences`.
fn are_constant<'a>(ends: &[Vec<u8>; 2], sequences: impl Iterator<Item = &'a Vec<u8>>) -> bool {
    let [start, end] = ends;
    let outer =
        [&start[..start.len().saturating_sub(INNER_BASES)], &end[end.len().min(INNER_BASES)..]];
    let (mut alike, mut same) = (0.0, 0.0);
    for sequence in
        sequences.filter(|sequence| sequence.starts_with(outer[0]) && sequence.ends_with(outer[1]))
    {
        alike += 1.0;
        same += f64::from(sequence.starts_with(start) && sequence.ends_with(end));
    }
    same >= CONSTANT_SHARE * alike
}

/// The frames of `designs` and `strands`, commonest first. The empty frame is always among them.
pub(super) fn frames(designs: &[Vec<u8>], strands: &[Vec<u8>]) -> Vec<Frame> {
    let sample = strands.iter().step_by(strands.len().div_ceil(SAMPLED_STRANDS).max(1));
    let sample = Vec::from_iter(
        sample.flat_map(|strand| [strand.clone(), reverse_complement_letters(strand)]),
    );
    let mut holders = HashMap::<u64, Vec<(usize, usize)>>::new();
    for (index, strand) in sample.iter().enumerate() {
        words(strand)
            .zip(0..)
            .for_each(|(word, start)| holders.entry(word).or_default().push((index, start)));
    }
    holders.retain(|_, holders| holders.len() <= MOST_HOLDERS);

    // By frame: the designs that show it. Then the strands that were matched, each the way that its design runs.
    let mut shown = BTreeMap::from([(Frame::default(), BTreeSet::new())]);
    let mut matched = BTreeSet::new();
    for (number, design) in designs.iter().enumerate() {
        // Adapters may take a third of a design on either side, so its words come from the middle.
        let last = design.len().saturating_sub(WORD);
        for starts in [2, 3, 4].map(|part| part * last / 7..=(part + 1) * last / 7) {
            let Some((place, words)) = plainest_word(design, starts) else { continue };
            for &(index, start) in words.iter().filter_map(|word| holders.get(word)).flatten() {
                if let Some(frame) =
                    Frame::between(design, &sample[index], place as isize - start as isize)
                {
                    shown.entry(frame).or_default().insert(number);
                    matched.insert(index);
                }
            }
        }
    }

    let mut ranked =
        Vec::from_iter(shown.into_iter().map(|(frame, designs)| (Reverse(designs.len()), frame)));
    ranked.sort();
    let mut frames = Vec::<Frame>::new();
    for (Reverse(count), frame) in ranked {
        let is_sound = || {
            count >= LEAST_DESIGNS
                && !frames.iter().any(|commoner| frame.is_near(commoner))
                && are_constant(&frame.of_designs, designs.iter())
                && are_constant(&frame.of_strands, matched.iter().map(|&index| &sample[index]))
        };
        if frame == Frame::default() || is_sound() {
            frames.push(frame);
        }
    }
    frames
}

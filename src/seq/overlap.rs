//! Where two pieces of DNA overlap. The words that they share give a diagonal, which is followed until one of them ends.

use std::ops::Range;

use super::edits::{Aligner, Edit};
use super::kmers::{kmers, slot};

/// Words of 8 bases are short enough for an overlap of a dozen, and two pieces share one by chance about once in five times.
const WORD: usize = 8;
const NONE: u32 = u32::MAX;
/// A word is looked up at 16 places at most, which bounds the time of a long repeat.
const MOST_PLACES: usize = 16;

/// A sequence, with the places of its words.
pub(crate) struct Indexed<'a> {
    pub codes: &'a [u8],
    /// By a word's hash: its last place. By place: the one before it with that hash.
    lasts: Vec<u32>,
    earlier: Vec<u32>,
}

/// The stretches of two sequences that lie on each other, the indexed one first.
pub(crate) type Spans = [Range<usize>; 2];

/// Two spans, and the edits that make the second from the first. Their positions count from the first's start.
pub(crate) struct Overlap {
    pub spans: Spans,
    pub script: Vec<Edit>,
}

/// An exact match.
#[derive(Clone, Copy)]
struct Run {
    /// Where it starts in each sequence.
    starts: [usize; 2],
    size: usize,
}

impl Run {
    fn diagonal(self) -> isize {
        self.starts[0] as isize - self.starts[1] as isize
    }
}

impl<'a> Indexed<'a> {
    pub fn new(codes: &'a [u8]) -> Self {
        let mut lasts = vec![NONE; (2 * codes.len()).next_power_of_two()];
        let slots = lasts.len();
        let places = kmers(codes.iter().copied(), WORD, 2).zip(0..);
        let earlier =
            places.map(|(word, place)| std::mem::replace(&mut lasts[slot(word, slots)], place));
        Self { codes, earlier: earlier.collect(), lasts }
    }

    /// The longest exact matches along `other`, in its order.
    fn runs(&self, other: &[u8]) -> Vec<Run> {
        let (mut runs, mut start) = (Vec::new(), 0);
        while let Some(word) = other.get(start..start + WORD) {
            let word = word.iter().fold(0, |word, &code| word << 2 | u64::from(code & 3));
            let listed = |place: u32| (place != NONE).then_some(place as usize);
            let last = listed(self.lasts[slot(word, self.lasts.len())]);
            let places = std::iter::successors(last, |&place| listed(self.earlier[place]));
            let run = |place: usize| {
                let pairs = self.codes[place..].iter().zip(&other[start..]);
                Run { starts: [place, start], size: pairs.take_while(|(a, b)| a == b).count() }
            };
            let longest = places.take(MOST_PLACES).map(run).max_by_key(|run| run.size);
            let longest = longest.filter(|run| run.size >= WORD);
            start += longest.map_or(1, |run| run.size + 1 - WORD);
            runs.extend(longest);
        }
        runs
    }

    /// The spans in which it would overlap `other`, if they share a word.
    pub fn spans(&self, other: &[u8]) -> Option<Spans> {
        let runs = self.runs(other);
        let longest = *runs.iter().rev().max_by_key(|run| run.size)?;
        // Indels move a diagonal by a few bases, and a lost stretch by more. A match that is further off is of a repeat.
        let is_near = |run: &&Run| {
            let drift = run.diagonal().abs_diff(longest.diagonal());
            let is_in_order =
                (run.starts[0] < longest.starts[0]) == (run.starts[1] < longest.starts[1]);
            drift <= run.size / 2 && is_in_order
        };
        let mut near = runs.iter().filter(is_near);
        let first = *near.next()?;
        let last = *near.next_back().unwrap_or(&first);
        let back = first.starts[0].min(first.starts[1]);
        let on = (self.codes.len() - last.starts[0]).min(other.len() - last.starts[1]);
        Some([0, 1].map(|side| first.starts[side] - back..last.starts[side] + on))
    }

    /// Its overlap with `other`, if that has at most one edit in four bases.
    pub fn overlap(&self, other: &[u8], aligner: &mut Aligner) -> Option<Overlap> {
        let (spans, mut script) = (self.spans(other)?, Vec::new());
        let (ours, theirs) = (self.codes.get(spans[0].clone())?, other.get(spans[1].clone())?);
        aligner.align(ours, theirs, ours.len() / 4, &mut script)?;
        Some(Overlap { spans, script })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_two_stretches_of_a_strand_overlap_where_they_lie() {
        let mut rng = fastrand::Rng::with_seed(0);
        for _ in 0..300 {
            let strand = Vec::from_iter((0..150).map(|_| rng.u8(..4)));
            let [ours, theirs] = [(); 2].map(|()| rng.usize(..60)..rng.usize(90..150));
            let mut other = strand[theirs.clone()].to_vec();
            other.remove(75 - theirs.start);
            let overlap = Indexed::new(&strand[ours.clone()])
                .overlap(&other, &mut Aligner::default())
                .unwrap();
            let shared = ours.start.max(theirs.start)..ours.end.min(theirs.end);
            assert_eq!(overlap.spans[0], shared.start - ours.start..shared.end - ours.start);
            assert_eq!(
                overlap.spans[1],
                shared.start - theirs.start..shared.end - theirs.start - 1
            );
            assert_eq!(overlap.script.len(), 1);
        }
    }
}

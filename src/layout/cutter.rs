//! Finding the strands in a read, by the primers of a run's files.
//!
//! Every primer is looked for from both ends of the read. One that a read starts with opens a strand,
//! and one that it ends with closes it. The strands are the pairs that together explain most.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::parameters::LAYOUT;
use super::pattern::{Hit, MOST_MATCHED, Pattern};
use super::primers::Primers;
use crate::seq::complement::reverse_complement_letters;
use crate::seq::complement::{COMPLEMENTS, reverse_complemented};

/// In nats: a primer where the other foretells it has a few places, and not a hundred.
const FORETOLD: f32 = 4.5;
/// A primer closes a strand that one of the last 8 has opened, which keeps a read of nothing
/// but primers linear.
const MOST_OPEN: usize = 8;

/// One strand in a read. Its ranges are in the read once that runs forward.
#[derive(Debug, Clone, PartialEq)]
pub(super) struct Piece {
    pub file: usize,
    pub is_reversed: bool,
    /// The payload with its primers. Where one is missing, both run to the read's end.
    pub span: Range<usize>,
    pub payload: Range<usize>,
    /// Whether it has all of its file's primers.
    pub is_whole: bool,
    /// Whether each primer that it has would be believed by itself.
    pub is_clear: bool,
}

impl Piece {
    /// One of its ranges in the read as it is, which has this `length`.
    pub fn as_read(&self, range: Range<usize>, length: usize) -> Range<usize> {
        if self.is_reversed { length - range.end..length - range.start } else { range }
    }
}

/// A primer, 5' to 3'.
#[derive(Debug, Clone, Serialize, Deserialize)]
struct Head {
    bits: Vec<u8>,
    inward: Pattern,
    /// The reverse complement of what `inward` matches.
    outward: Pattern,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
struct Pair {
    /// The forward and the reverse primer, among the distinct ones.
    heads: [Option<usize>; 2],
    usual: Range<usize>,
}

/// The primers of some files, made ready for search.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Cutter {
    heads: Vec<Head>,
    files: Vec<Pair>,
}

/// A strand that a read may hold.
#[derive(Clone)]
struct Candidate {
    file: usize,
    is_reversed: bool,
    /// The primer toward the read's start and that toward its end, each as found from there.
    hits: [Option<Hit>; 2],
    score: f32,
}

impl Cutter {
    /// A cutter for some `files`, each with its primers and the usual lengths of a read's payload.
    pub fn new<'a>(files: impl IntoIterator<Item = (&'a Primers, Range<usize>)>) -> Self {
        let mut cutter = Self::default();
        for (primers, usual) in files {
            let heads = primers.heads.each_ref().map(|bits| cutter.head(bits));
            cutter.files.push(Pair { heads, usual });
        }
        cutter
    }

    fn head(&mut self, bits: &[u8]) -> Option<usize> {
        let inner = Some(&bits[bits.len().saturating_sub(MOST_MATCHED)..])
            .filter(|bits| !bits.is_empty())?;
        self.heads.iter().position(|head| head.bits == bits).or_else(|| {
            let [inward, outward] = [inner, &reverse_complement_letters(inner)].map(Pattern::new);
            self.heads.push(Head { bits: bits.to_vec(), inward, outward });
            Some(self.heads.len() - 1)
        })
    }

    /// Each file in each orientation that `orients` allows, with its primers from the read's start on.
    fn ways(&self, orients: bool) -> impl Iterator<Item = (usize, bool, [Option<usize>; 2])> {
        self.files.iter().enumerate().flat_map(
            move |(file, &Pair { heads: [forward, reverse], .. })| {
                let ways = [(file, false, [forward, reverse]), (file, true, [reverse, forward])];
                ways.into_iter().take(1 + usize::from(orients && forward != reverse))
            },
        )
    }

    /// The whole strands of the read `codes` in order, or else the part of one that has one primer.
    pub fn pieces(&self, codes: &[u8], orients: bool) -> Vec<Piece> {
        if self.files.is_empty() {
            return Vec::new();
        } else if let Some(piece) = self.exact(codes, orients) {
            return vec![piece];
        }
        let other = reverse_complemented(codes, COMPLEMENTS);
        let texts = [codes, &other];
        // Where there is room for only one strand, its primers are near the ends.
        let room = self.files.iter().map(|pair| pair.usual.start).min().unwrap_or(0);
        let margin = codes.len().saturating_sub(room + self.least_primer());
        let is_plain = |piece: &Piece| {
            piece.is_whole
                && piece.is_clear
                && self.files[piece.file].usual.contains(&piece.payload.len())
        };
        let near_ends = (margin < room
            && self.files.iter().all(|pair| !pair.heads.contains(&None)))
        .then(|| self.search(texts, margin, orients))
        .filter(|pieces| matches!(&pieces[..], [piece] if is_plain(piece)));
        near_ends.unwrap_or_else(|| self.search(texts, codes.len(), orients))
    }

    /// The fewest bases that a primer takes up, if it has lost a fifth.
    fn least_primer(&self) -> usize {
        self.heads.iter().map(|head| 4 * head.bits.len() / 5).min().unwrap_or(0)
    }

    /// The pieces of a read, which has these `texts` from its two ends, by the primers within a `margin` of those.
    fn search(&self, texts: [&[u8]; 2], margin: usize, orients: bool) -> Vec<Piece> {
        let (codes, searched) = (texts[0], texts.map(|text| &text[..margin]));
        let hits: Vec<_> = self.heads.iter().map(|head| head.inward.hits(searched)).collect();
        let (mut whole, mut partial) = (Vec::new(), None::<Candidate>);
        for (file, is_reversed, heads) in self.ways(orients) {
            let [opening, closing] =
                [0, 1].map(|end| heads[end].map_or(&[][..], |head| &hits[head][end]));
            let candidate = |hits, score| Candidate { file, is_reversed, hits, score };
            for &close in closing {
                let before =
                    opening.partition_point(|open| open.end + close.end <= codes.len() + 4);
                for &open in &opening[before.saturating_sub(MOST_OPEN)..before] {
                    let score = self.pair_score(file, [open, close], codes.len());
                    whole.extend(score.map(|score| candidate([Some(open), Some(close)], score)));
                }
            }
            let alone = opening.iter().map(|&hit| candidate([Some(hit), None], hit.score));
            let alone =
                alone.chain(closing.iter().map(|&hit| candidate([None, Some(hit)], hit.score)));
            let best = alone
                .filter(|one| one.score >= LAYOUT.clear_score)
                .max_by(|a, b| a.score.total_cmp(&b.score));
            match best {
                Some(best) if heads.contains(&None) => whole.push(best),
                Some(best) if partial.as_ref().is_none_or(|other| best.score > other.score) => {
                    partial = Some(best);
                }
                _ => {}
            }
        }
        let is_whole = !whole.is_empty();
        let chosen = if is_whole { best_set(whole, codes.len()) } else { Vec::from_iter(partial) };
        chosen.into_iter().map(|candidate| self.piece(candidate, texts, is_whole)).collect()
    }

    /// Most clean reads have just the primers, with no room for a second strand outside them.
    fn exact(&self, codes: &[u8], orients: bool) -> Option<Piece> {
        let room = self.files.iter().map(|pair| pair.usual.start).min()?;
        self.ways(orients).find_map(|(file, is_reversed, heads)| {
            let [first, last] = [&self.heads[heads[0]?], &self.heads[heads[1]?]];
            let (mut sizes, usual) = ([first.bits.len(), last.bits.len()], &self.files[file].usual);
            let spare = codes.len().checked_sub(sizes[0] + sizes[1] + usual.start)?.min(room);
            let before = first.inward.find(codes[..spare + sizes[0]].iter().copied())?;
            let tail = &codes[codes.len() - (spare - before + sizes[1])..];
            let after = last.inward.find(tail.iter().rev().map(|code| code ^ 3))?;
            let mut outside = [before, after];
            if is_reversed {
                sizes.reverse();
                outside.reverse();
            }
            let span = outside[0]..codes.len() - outside[1];
            let payload = span.start + sizes[0]..span.end - sizes[1];
            (usual.contains(&payload.len()) && sizes[0].max(sizes[1]) <= MOST_MATCHED).then_some(
                Piece { file, is_reversed, span, payload, is_whole: true, is_clear: true },
            )
        })
    }

    /// What two primers say for a strand between them, if that is enough.
    fn pair_score(&self, file: usize, [open, close]: [Hit; 2], length: usize) -> Option<f32> {
        let is_usual =
            self.files[file].usual.contains(&length.saturating_sub(open.end + close.end));
        let sum = open.score.max(0.0) + close.score.max(0.0);
        let is_enough = if is_usual {
            sum >= LAYOUT.clear_score
        } else {
            open.score.min(close.score) >= LAYOUT.clear_score
        };
        is_enough.then_some(open.score + close.score + if is_usual { FORETOLD } else { 0.0 })
    }

    fn piece(&self, candidate: Candidate, texts: [&[u8]; 2], is_whole: bool) -> Piece {
        let Candidate { file, is_reversed, hits, .. } = candidate;
        let length = texts[0].len();
        // For the forward and the reverse primer: its outer and inner edge, from its end of the read.
        let [first, last] = [0, 1].map(|primer| {
            let end = primer ^ usize::from(is_reversed);
            let (Some(hit), Some(head)) = (hits[end], self.files[file].heads[primer]) else {
                return (0, 0);
            };
            (hit.end.saturating_sub(self.heads[head].size_in(hit, texts[1 - end])), hit.end)
        });
        let payload = first.1..(length - last.1).max(first.1);
        let is_clear = |primer: usize| {
            let found = hits[primer ^ usize::from(is_reversed)].zip(self.files[file].heads[primer]);
            found.is_none_or(|(hit, head)| self.heads[head].inward.is_clear(hit))
        };
        let span = first.0..(length - last.0).max(payload.end);
        Piece { file, is_reversed, span, payload, is_whole, is_clear: is_clear(0) && is_clear(1) }
    }
}

impl Head {
    /// How many bases it takes up at `hit`, which is in the reverse complement of `other`.
    fn size_in(&self, hit: Hit, other: &[u8]) -> usize {
        if hit.edits == 0 || hit.end + 2 < self.inward.len() {
            return self.bits.len();
        }
        let outward = &other[other.len() - hit.end..][..hit.end.min(self.inward.len() + hit.edits)];
        let best = self.outward.best(outward);
        // A wrong outermost base is no worse a match than a missing one, and keeps the strand whole.
        let is_substituted = best.end + 1 == self.inward.len()
            && best.end < outward.len()
            && self.outward.without_last().best(&outward[..best.end]).edits < best.edits;
        best.end + usize::from(is_substituted) + self.bits.len() - self.inward.len()
    }
}

/// Among the `candidates` in a read of this `length`, those that score most together and do not overlap.
fn best_set(mut candidates: Vec<Candidate>, length: usize) -> Vec<Candidate> {
    let start = |candidate: &Candidate| candidate.hits[0].map_or(0, |hit| hit.end);
    let end = |candidate: &Candidate| length - candidate.hits[1].map_or(0, |hit| hit.end);
    candidates.sort_by_key(end);
    // For each number of the first candidates: their best total, and the last one in it.
    let mut best: Vec<(f32, Option<usize>)> = vec![(f32::MIN, None)];
    let before = |index: usize| {
        candidates[..index].partition_point(|other| end(other) < start(&candidates[index]))
    };
    for (index, candidate) in candidates.iter().enumerate() {
        let total = best[before(index)].0.max(0.0) + candidate.score;
        best.push(if total > best[index].0 { (total, Some(index)) } else { best[index] });
    }
    let chosen = std::iter::successors(best[candidates.len()].1, |&index| best[before(index)].1);
    let mut chosen: Vec<_> = chosen.map(|index| candidates[index].clone()).collect();
    chosen.reverse();
    chosen
}

#[cfg(test)]
mod tests {
    use super::super::dna::{encoded, spelled};
    use super::*;

    const FORWARD: &str = "ATAATTGGCTCCTGCTTGCA";
    const REVERSES: [&str; 2] = ["TTGCACTTTCCGCCTACATT", "CAGGAGCCACGTCGTACGTT"];
    const PAYLOAD: &str = "GATTACAGGCTTAACCGTATCGGATCCATGAAGTCTGACC";

    fn other_strand(bases: &str) -> String {
        spelled(&reverse_complemented(&encoded(bases), COMPLEMENTS))
    }

    fn strand(file: usize) -> String {
        format!("{FORWARD}{PAYLOAD}{}", other_strand(REVERSES[file]))
    }

    /// Each piece's file, whether it is whole, and its span.
    fn cut(read: &str) -> Vec<(usize, bool, String)> {
        let files = REVERSES.map(|reverse| Primers::new(FORWARD, reverse).unwrap());
        let cutter = Cutter::new(files.iter().map(|primers| (primers, 35..45)));
        let found = |piece: Piece| {
            let read = if piece.is_reversed { other_strand(read) } else { read.to_owned() };
            (piece.file, piece.is_whole, read[piece.span].to_owned())
        };
        cutter.pieces(&encoded(read), true).into_iter().map(found).collect()
    }

    #[test]
    fn the_second_primer_tells_files_that_share_the_first() {
        for file in 0..2 {
            assert_eq!(cut(&strand(file)), [(file, true, strand(file))]);
            assert_eq!(
                cut(&other_strand(&format!("CC{}A", strand(file)))),
                [(file, true, strand(file))]
            );
        }
    }

    #[test]
    fn a_concatemer_gives_each_strand_in_either_orientation() {
        let read = [strand(0), other_strand(&strand(1)), strand(0)].concat();
        assert_eq!(cut(&read), [0, 1, 0].map(|file| (file, true, strand(file))));
    }

    #[test]
    fn an_indel_in_a_primer_does_not_move_its_outer_edge() {
        let noisy = strand(0).replacen("GGCTCC", "GGCCC", 1);
        assert_eq!(cut(&format!("CCCC{noisy}GG")), [(0, true, noisy)]);
    }

    #[test]
    fn one_primer_gives_a_part_and_none_nothing() {
        assert_eq!(cut(&strand(1)[30..]), [(1, false, strand(1)[30..].to_owned())]);
        assert_eq!(cut(PAYLOAD), []);
    }
}

//! The design that a read or a strand is nearest to. Shared words propose a few, and an alignment of their overlap decides.

use std::cmp::Reverse;
use std::ops::Range;
use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

use super::letters::{ambiguity, plain_words};
use crate::seq::complement::{COMPLEMENTS, reverse_complemented};
use crate::seq::edits::{Aligner, Change, Edit};
use crate::seq::kmers::kmers;

/// Words of 14 bases seldom meet by chance among millions, and a read with 12% errors keeps one in six.
const WORD: usize = 14;
/// A word that stands for over 2⁴ plain ones is not listed.
const MOST_AMBIGUITY: f32 = 4.0;
/// A word that more designs hold is a primer's or a text's, and says little.
const MOST_HOLDERS: usize = 32;
/// A large sheet lists only every second, third or fourth word, to keep the index near 4 million of them.
const LISTED_WORDS: usize = 1 << 22;
const LONGEST_STRIDE: usize = 4;
/// The places along a read, in sevenths, whose words vote in turn until three agree. With 1% errors, two or more of six are whole in 99.9% of the reads.
const PROBES: [usize; 6] = [3, 6, 1, 5, 2, 4];
/// The designs with most votes that are aligned to.
const MOST_TRIED: usize = 4;
/// An overlap has at most one edit in 4 bases. Unrelated ones have 2.
pub(super) const BASES_AN_EDIT: usize = 4;
/// An overlap scores its bases, less 3 for each edit, so that a long one with a few errors beats a short exact one.
const EDIT_COST: usize = 3;

/// The distinct designs of an order sheet, as letters.
#[derive(Serialize, Deserialize)]
pub(crate) struct Sheet {
    pub designs: Vec<Vec<u8>>,
    #[serde(skip)]
    index: OnceLock<Index>,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Holder {
    word: u32,
    design: u32,
    start: u32,
}

struct Index {
    /// In the order of their words.
    holders: Vec<Holder>,
    /// By a word's highest bits: its first holder.
    directory: Vec<u32>,
    dropped_bits: u32,
    stride: usize,
}

impl Index {
    fn of(designs: &[Vec<u8>]) -> Self {
        let stride = designs
            .iter()
            .map(Vec::len)
            .sum::<usize>()
            .div_ceil(LISTED_WORDS)
            .clamp(1, LONGEST_STRIDE);
        let mut all = Vec::new();
        for (letters, design) in designs.iter().zip(0..) {
            for (letters, start) in letters.windows(WORD).zip(0..).step_by(stride) {
                if ambiguity(letters) <= MOST_AMBIGUITY {
                    all.extend(plain_words(letters).map(|word| Holder {
                        word: word as u32,
                        design,
                        start,
                    }));
                }
            }
        }
        all.sort_unstable();
        let rare =
            all.chunk_by(|a, b| a.word == b.word).filter(|alike| alike.len() <= MOST_HOLDERS);
        let holders = Vec::from_iter(rare.flatten().copied());
        let dropped_bits = (2 * WORD as u32).saturating_sub(holders.len().max(1).ilog2());
        let mut directory = vec![0; (1 << (2 * WORD as u32 - dropped_bits)) + 1];
        holders
            .iter()
            .for_each(|holder| directory[(holder.word >> dropped_bits) as usize + 1] += 1);
        (1..directory.len()).for_each(|slot| directory[slot] += directory[slot - 1]);
        Self { holders, directory, dropped_bits, stride }
    }

    /// Each design that holds a word of `codes` with one of these `starts`.
    fn votes(
        &self,
        codes: &[u8],
        starts: Range<usize>,
        is_reversed: bool,
    ) -> impl Iterator<Item = Vote> {
        let words = kmers(codes[starts.start..].iter().copied(), WORD, 2).zip(starts);
        words.flat_map(move |(word, start)| {
            let slot = (word >> self.dropped_bits) as usize;
            let near =
                &self.holders[self.directory[slot] as usize..self.directory[slot + 1] as usize];
            near.iter().filter(move |holder| u64::from(holder.word) == word).map(move |holder| {
                Vote {
                    design: holder.design as usize,
                    is_reversed,
                    start,
                    shift: holder.start as isize - start as isize,
                }
            })
        })
    }
}

/// A word that a read shares with a design, in which it starts `shift` bases later.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Vote {
    design: usize,
    is_reversed: bool,
    start: usize,
    shift: isize,
}

/// The `votes` for each design and way, most first.
fn polled(votes: impl Iterator<Item = Vote>) -> Vec<Vec<Vote>> {
    let mut votes = Vec::from_iter(votes);
    votes.sort_unstable();
    let alike = votes.chunk_by(|a, b| (a.design, a.is_reversed) == (b.design, b.is_reversed));
    let mut polls = Vec::from_iter(alike.map(<[_]>::to_vec));
    polls.sort_by_key(|poll| Reverse(poll.len()));
    polls
}

/// Where a read lies on a design.
pub(crate) struct Placement {
    pub design: usize,
    /// The part of the design that it covers, and its errors there, by the design's positions.
    pub span: Range<usize>,
    pub errors: Vec<Edit>,
}

/// The spans of a design and of a read that overlap, where the design is ahead by these `shifts` at their start and their end.
fn overlap([design, read]: [usize; 2], shifts: [isize; 2]) -> [Range<usize>; 2] {
    let starts = [shifts[0], -shifts[0]].map(|start| start.max(0) as usize);
    let ends = [
        design.min(read.saturating_add_signed(shifts[1])),
        read.min(design.saturating_add_signed(-shifts[1])),
    ];
    [0, 1].map(|side| starts[side].min(ends[side])..ends[side])
}

impl Sheet {
    #[cfg(feature = "io")]
    pub fn new(designs: Vec<Vec<u8>>) -> Self {
        Self { designs, index: OnceLock::new() }
    }

    /// The place of a read with these `codes`, unless it is near no design or equally near two.
    pub fn nearest(&self, codes: &[u8], aligner: &mut Aligner) -> Option<Placement> {
        let index = self.index.get_or_init(|| Index::of(&self.designs));
        let words = codes.len().checked_sub(WORD)? + 1;
        let reversed = reverse_complemented(codes, COMPLEMENTS);
        let way = |is_reversed: bool| if is_reversed { &reversed[..] } else { codes };
        let votes = |starts: Range<usize>| {
            [false, true].into_iter().flat_map(move |is_reversed| {
                index.votes(way(is_reversed), starts.clone(), is_reversed)
            })
        };
        // Each look-up misses the cache. So a few words vote in turn, and all only if those do not decide.
        let mut cast = Vec::<Vote>::new();
        for (turn, probe) in PROBES.into_iter().enumerate() {
            let start = words * probe / (PROBES.len() + 1);
            cast.extend(votes(start..words.min(start + index.stride)));
            let Some(&first) = cast.first() else { continue };
            if cast
                .iter()
                .any(|vote| (vote.design, vote.is_reversed) != (first.design, first.is_reversed))
            {
                continue;
            }
            // Most Illumina reads have no error, and one word of their middle finds their design.
            if turn == 0
                && let Some(placement) = self.exact(way(first.is_reversed), first)
            {
                return Some(placement);
            } else if cast.len() > 2 {
                break;
            }
        }
        let mut polls = polled(cast.into_iter());
        let sizes = [0, 1].map(|rank| polls.get(rank).map_or(0, Vec::len));
        if sizes[0] <= sizes[1].max(1) || words < (PROBES.len() + 1) * WORD / 2 {
            polls = polled(votes(0..words));
        }
        let most = polls.first()?.len();
        let tried = polls.iter().take(MOST_TRIED).filter(|poll| 2 * poll.len() >= most);
        let mut placements = Vec::from_iter(
            tried.filter_map(|poll| self.aligned(way(poll[0].is_reversed), poll, aligner)),
        );
        let score = |placement: &Placement| {
            placement.span.len().saturating_sub(EDIT_COST * placement.errors.len())
        };
        placements.sort_by_key(score);
        let best = placements.pop()?;
        placements
            .iter()
            .all(|other| other.design == best.design || score(other) < score(&best))
            .then_some(best)
    }

    /// The place that `vote` gives, if one of the design and the read holds the other with no error.
    fn exact(&self, codes: &[u8], vote: Vote) -> Option<Placement> {
        let design = &self.designs[vote.design];
        let [span, of_read] = overlap([design.len(), codes.len()], [vote.shift; 2]);
        let is_allowed = |(&letter, &code): (&u8, &u8)| code < 4 && letter >> code & 1 == 1;
        (span.len() == design.len().min(codes.len())
            && design[span.clone()].iter().zip(&codes[of_read]).all(is_allowed))
        .then_some(Placement { design: vote.design, span, errors: Vec::new() })
    }

    /// The place that one design's `votes` give, if the overlap aligns.
    fn aligned(&self, codes: &[u8], votes: &[Vote], aligner: &mut Aligner) -> Option<Placement> {
        let (number, usual) =
            (votes[0].design, crate::median::median(votes.iter().map(|vote| vote.shift))?);
        let design = &self.designs[number];
        // Indels move a word by a few bases. One that is further off is of a repeat.
        let mut shifts = votes
            .iter()
            .map(|vote| vote.shift)
            .filter(|shift| shift.abs_diff(usual) <= design.len() / 8);
        let first = shifts.next()?;
        let [span, of_read] =
            overlap([design.len(), codes.len()], [first, shifts.next_back().unwrap_or(first)]);
        let (letters, read, mut errors) = (&design[span.clone()], &codes[of_read], Vec::new());
        // An ambiguous letter is taken for the read's base at its place, if it allows that.
        let base = |(at, &letter): (usize, &u8)| {
            read.get(at)
                .copied()
                .filter(|&code| code < 4 && letter >> code & 1 == 1)
                .unwrap_or(letter.trailing_zeros() as u8)
        };
        let bases = Vec::from_iter(letters.iter().enumerate().map(base));
        aligner.align(&bases, read, span.len() / 2, &mut errors)?;
        errors.retain(|&edit| match edit.change {
            Change::Substitute(code) => {
                code < 4 && letters[edit.position as usize] >> code & 1 == 0
            }
            // An indel at either end only mends the guess of where the overlap ends.
            _ => edit.places(&bases).start > 0 && (edit.position as usize) + 1 < span.len(),
        });
        errors.iter_mut().for_each(|edit| edit.position += span.start as u32);
        (BASES_AN_EDIT * errors.len() <= span.len() && span.len() >= design.len().min(2 * WORD))
            .then_some(Placement { design: number, span, errors })
    }
}

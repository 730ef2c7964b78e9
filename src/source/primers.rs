//! Finding a pair of primers in a read, whichever way it runs.

use std::ops::Range;

use serde::{Deserialize, Serialize};

use super::template::{IUPAC, bases_of};
use crate::alphabet::{Alphabet, UNCALLED};
use crate::error::{Error, Result, require};
use crate::trace::Read;

const SHORTEST: usize = 8;
/// A machine word. Of a longer primer, the part next to the payload is looked for.
const MOST_MATCHED: usize = 64;

/// The two primers around a strand's payload.
///
/// ```
/// let primers = tracerecon::Primers::new("ACACGACGCTCTTCCGATCT", "gttcagacgtgtgctcttcc")?;
/// assert_eq!(primers.reverse(), "GTTCAGACGTGTGCTCTTCC");
/// # Ok::<(), tracerecon::Error>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Primers {
    /// Each 5' to 3', as the bits of the bases allowed. So each starts one orientation of a read.
    heads: [Vec<u8>; 2],
}

/// One primer's place in a read that runs forward.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Side {
    pub range: Range<usize>,
    pub edits: usize,
}

/// Where the primers are in a read, once it runs forward.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) struct Layout {
    pub is_reversed: bool,
    pub sides: [Option<Side>; 2],
    pub payload: Range<usize>,
}

impl Layout {
    /// The payload with its primers, but with no overhang.
    pub fn span(&self) -> Range<usize> {
        let [start, end] = &self.sides;
        start.as_ref().map_or(self.payload.start, |side| side.range.start)
            ..end.as_ref().map_or(self.payload.end, |side| side.range.end)
    }
}

impl Primers {
    /// As they are ordered, each 5' to 3', in IUPAC codes. Learning from reads also accepts the
    /// `reverse` one as it stands in the strand. One may be empty, for strands with only the other.
    pub fn new(forward: &str, reverse: &str) -> Result<Self> {
        let bits = |primer: &str| -> Result<Vec<u8>> {
            let bits = primer.chars().map(|code| {
                u8::try_from(code).ok().and_then(bases_of).ok_or_else(|| {
                    Error::InvalidArgument(format!(
                        "the primer {primer:?} has {code:?}, which is no IUPAC code"
                    ))
                })
            });
            let bits = bits.collect::<Result<Vec<_>>>()?;
            require!(
                bits.is_empty() || known_bases(&bits) >= SHORTEST as f32,
                "the primer {primer:?} is too short to find; it needs {SHORTEST} known bases"
            );
            Ok(bits)
        };
        require!(!(forward.is_empty() && reverse.is_empty()), "both primers are empty");
        Ok(Self { heads: [bits(forward)?, bits(reverse)?] })
    }

    /// The forward primer.
    pub fn forward(&self) -> String {
        spelled(&self.heads[0])
    }

    /// The reverse primer, 5' to 3' as it is ordered.
    pub fn reverse(&self) -> String {
        spelled(&self.heads[1])
    }

    /// The two as they stand in the strand.
    pub(crate) fn in_strand(&self) -> [String; 2] {
        [self.forward(), spelled(&complemented(&self.heads[1]))]
    }

    pub(crate) fn sizes(&self) -> [usize; 2] {
        self.heads.each_ref().map(Vec::len)
    }

    pub(crate) fn size(&self) -> usize {
        self.heads[0].len() + self.heads[1].len()
    }

    /// These primers with the reverse one in whichever spelling more of `reads` show.
    pub(crate) fn respelled(self, alphabet: &Alphabet, reads: &[&Read]) -> Self {
        let other = Self { heads: [self.heads[0].clone(), complemented(&self.heads[1])] };
        let found = |primers: &Self| {
            let finder = primers.finder(alphabet, true);
            let sides = reads
                .iter()
                .filter_map(|read| finder.locate(read))
                .filter_map(|layout| layout.sides[1].clone());
            sides.map(|side| primers.heads[1].len().saturating_sub(3 * side.edits)).sum::<usize>()
        };
        if found(&other) > found(&self) { other } else { self }
    }

    /// For reads over `alphabet`, the four bases. With `orient`, they may run either way.
    pub(crate) fn finder(&self, alphabet: &Alphabet, orient: bool) -> Finder {
        let bases: Vec<u8> = alphabet.symbols().bytes().filter_map(bases_of).collect();
        let pattern = |head: &[u8], is_complemented: bool| {
            let inner = &head[head.len().saturating_sub(MOST_MATCHED)..];
            let mut masks = [0; 5];
            for (mask, &base) in masks.iter_mut().zip(&bases) {
                let base = if is_complemented { complement(base) } else { base };
                *mask = inner
                    .iter()
                    .rev()
                    .fold(0, |mask, allowed| mask << 1 | u64::from(allowed & base != 0));
            }
            Pattern { masks, matched: inner.len(), size: head.len(), known: known_bases(inner) }
        };
        Finder {
            patterns: self.heads.each_ref().map(|head| [pattern(head, false), pattern(head, true)]),
            orient,
        }
    }
}

fn complement(bits: u8) -> u8 {
    bits.reverse_bits() >> 4
}

fn complemented(bits: &[u8]) -> Vec<u8> {
    bits.iter().rev().map(|&bits| complement(bits)).collect()
}

fn spelled(bits: &[u8]) -> String {
    bits.iter().map(|&bits| char::from(IUPAC[usize::from(bits)])).collect()
}

/// How many bases' worth a primer says. Where any of two will do, that is half a base.
fn known_bases(bits: &[u8]) -> f32 {
    bits.iter().map(|bits| 1.0 - (bits.count_ones() as f32).log2() / 2.0).sum()
}

/// One primer, for Myers' bit-parallel search.
#[derive(Debug, Clone, Serialize, Deserialize)]
struct Pattern {
    /// By code, and last for an uncalled base: the positions that it matches.
    masks: [u64; 5],
    matched: usize,
    size: usize,
    known: f32,
}

/// A primer's best match: how many symbols from the read's end it ends, and its edits.
#[derive(Clone, Copy)]
struct Hit {
    end: usize,
    edits: usize,
}

impl Pattern {
    /// The first match among the best. A good one ends the search a primer's length later, so of
    /// two strands joined in one read, it is the first's.
    fn search(&self, codes: impl Iterator<Item = u8>) -> Option<Hit> {
        let top = 1_u64 << self.matched.checked_sub(1)?;
        let (mut rises, mut falls, mut edits) = (u64::MAX, 0, self.matched);
        let (mut best, mut stop) = (Hit { end: 0, edits }, usize::MAX);
        for (code, end) in codes.zip(1..) {
            let equal = self.masks[if code == UNCALLED { 4 } else { usize::from(code & 3) }];
            let diagonal = ((equal & rises).wrapping_add(rises) ^ rises) | equal;
            let (up, down) = (falls | !(diagonal | rises), rises & diagonal);
            edits = edits + usize::from(up & top != 0) - usize::from(down & top != 0);
            (rises, falls) = (down << 1 | !(equal | falls | up << 1), up << 1 & (equal | falls));
            // Of equals the first is kept: a base left on the payload can be mended, a lost one not.
            if edits < best.edits {
                best = Hit { end, edits };
                stop = if edits == 0 {
                    end
                } else if self.score(best) > CLEAR {
                    end + self.matched
                } else {
                    stop
                };
            }
            if end >= stop {
                break;
            }
        }
        Some(best)
    }

    /// Whether `codes` start with just the primer.
    fn at_start(&self, codes: impl Iterator<Item = u8>) -> bool {
        let matches = |&(index, code): &(usize, u8)| {
            self.masks.get(usize::from(code)).is_some_and(|mask| mask >> index & 1 == 1)
        };
        self.size > 0
            && codes.take(self.matched).enumerate().take_while(matches).count() == self.size
    }

    /// Roughly the nats by which a match is likelier the primer than chance.
    fn score(&self, hit: Hit) -> f32 {
        1.39 * self.known - 3.9 * hit.edits as f32 - 4.5
    }
}

/// The scores at which a primer is believed by itself, and once the other is.
const CLEAR: f32 = 6.0;
const PLAUSIBLE: f32 = -4.5;

/// Primers made ready for search.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Finder {
    /// By primer: as it starts a read, and as it ends one, for reading from that end.
    patterns: [[Pattern; 2]; 2],
    orient: bool,
}

impl Finder {
    /// Where the primers are in `read`, if one or both are.
    pub fn locate(&self, read: &Read) -> Option<Layout> {
        // The first primer is at the start of a forward read, and at the end of a reversed one.
        let hits = |is_reversed: bool| -> [Option<(Hit, f32)>; 2] {
            std::array::from_fn(|primer| {
                let is_at_end = is_reversed == (primer == 0);
                let (pattern, codes) =
                    (&self.patterns[primer][usize::from(is_at_end)], read.codes.iter().copied());
                let reach = (2 * read.len() / 3).max(pattern.size + 8).min(pattern.size + 1000);
                let hit = if is_at_end {
                    pattern.search(codes.rev().take(reach))
                } else {
                    pattern.search(codes.take(reach))
                };
                // A primer right at a read's end had fewer places to match by chance.
                let bonus = |hit: Hit| if hit.end <= pattern.size + 2 { 3.0 } else { 0.0 };
                hit.map(|hit| (hit, pattern.score(hit) + bonus(hit)))
                    .filter(|&(_, score)| score > PLAUSIBLE)
            })
        };
        let total = |hits: &[Option<(Hit, f32)>; 2]| {
            hits.iter().flatten().map(|(_, score)| score.max(0.0)).sum::<f32>()
        };
        // Most clean reads start and end with just the primers, and need no search.
        let exact = |is_reversed: bool| {
            let [first, last] =
                [is_reversed, !is_reversed].map(|primer| &self.patterns[usize::from(primer)]);
            let is_exact = first[0].at_start(read.codes.iter().copied())
                && last[1].at_start(read.codes.iter().rev().copied());
            is_exact.then(|| {
                (
                    is_reversed,
                    self.patterns
                        .each_ref()
                        .map(|[pattern, _]| Some((Hit { end: pattern.size, edits: 0 }, CLEAR))),
                )
            })
        };
        let (is_reversed, hits) =
            exact(false).or_else(|| exact(self.orient)).unwrap_or_else(|| {
                let forward = hits(false);
                let backward =
                    self.orient.then(|| hits(true)).filter(|hits| total(hits) > total(&forward));
                (backward.is_some(), backward.unwrap_or(forward))
            });
        if total(&hits) < CLEAR {
            return None;
        }
        let [start, end] = hits.map(|hit| hit.map_or(0, |(hit, _)| hit.end));
        let payload = start..read.len().saturating_sub(end).max(start);
        let sizes = self.patterns.each_ref().map(|patterns| patterns[0].size);
        let ranges = [
            start.saturating_sub(sizes[0])..start,
            payload.end..(payload.end + sizes[1]).min(read.len()),
        ];
        let sides = std::array::from_fn(|side| {
            hits[side].map(|(hit, _)| Side { range: ranges[side].clone(), edits: hit.edits })
        });
        Some(Layout { is_reversed, sides, payload })
    }
}

//! Finding a primer or an adapter in a read, by Myers' bit-parallel search (J. ACM 1999).
//!
//! A text runs from one end of a read inward, so a match ends at the pattern's inner edge.

use serde::{Deserialize, Serialize};

use super::parameters::LAYOUT;
use super::primers::known_bases;

/// A machine word. Of a longer pattern, the inner part is looked for.
pub(super) const MOST_MATCHED: usize = 64;
/// Fewer bases of a pattern, where a read starts inside it, say nothing.
const LEAST_OVERLAP: usize = 6;

/// In nats: a base that matches, ln 4.
const MATCH: f32 = 1.39;
/// In nats, for the places that chance had: anywhere in a read, at its very end, and past its end.
const ANYWHERE: f32 = 4.5;
const AT_END: f32 = 1.5;
const CLIPPED: f32 = 3.5;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Pattern {
    /// By code, and last for an uncalled base: the positions that it matches.
    masks: [u64; 5],
    size: usize,
    known: f32,
}

/// One match.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Hit {
    pub end: usize,
    pub edits: usize,
    /// Roughly the nats by which it is likelier the pattern than chance.
    pub score: f32,
}

/// A column of the edit matrix, as the rows where it rises and falls, and its last cell.
#[derive(Clone, Copy)]
struct Column {
    rises: u64,
    falls: u64,
    edits: usize,
}

impl Pattern {
    /// `bits` is not empty, and has the bases allowed at each position.
    pub fn new(bits: &[u8]) -> Self {
        let inner = &bits[bits.len().saturating_sub(MOST_MATCHED)..];
        let mask = |base: usize| {
            inner.iter().rev().fold(0, |mask, allowed| mask << 1 | u64::from(allowed >> base & 1))
        };
        Self { masks: std::array::from_fn(mask), size: inner.len(), known: known_bases(inner) }
    }

    pub fn len(&self) -> usize {
        self.size
    }

    /// This pattern but for its last base.
    pub fn without_last(&self) -> Self {
        Self { size: self.size.max(2) - 1, ..*self }
    }

    /// Whether `hit` is neither chance nor another primer that has much in common with this.
    pub fn is_clear(&self, hit: Hit) -> bool {
        hit.score >= LAYOUT.clear_score && 5 * hit.edits <= self.size
    }

    #[inline(always)]
    fn step(&self, column: &mut Column, code: u8) {
        let (Column { rises, falls, edits }, top) = (*column, self.size - 1);
        let equal = self.masks[usize::from(code.min(4))];
        let diagonal = ((equal & rises).wrapping_add(rises) ^ rises) | equal;
        let (up, down) = (falls | !(diagonal | rises), rises & diagonal);
        *column = Column {
            rises: down << 1 | !(equal | falls | up << 1),
            falls: up << 1 & (equal | falls),
            edits: edits + (up >> top & 1) as usize - (down >> top & 1) as usize,
        };
    }

    /// The first of the best matches of the whole pattern.
    pub fn best(&self, text: &[u8]) -> Hit {
        self.cheapest(text, |_, edits| edits)
    }

    /// The best match, where ending off the `expected` place costs up to three edits, as a repeat has many.
    pub fn nearest(&self, text: &[u8], expected: usize) -> Hit {
        self.cheapest(text, |end, edits| 4 * edits + end.abs_diff(expected).min(12))
    }

    #[inline]
    fn cheapest(&self, text: &[u8], cost: impl Fn(usize, usize) -> usize) -> Hit {
        let mut column = Column { rises: u64::MAX, falls: 0, edits: self.size };
        let (mut end, mut edits) = (0, self.size);
        for (index, &code) in text.iter().enumerate() {
            self.step(&mut column, code);
            if cost(index + 1, column.edits) < cost(end, edits) {
                (end, edits) = (index + 1, column.edits);
            }
        }
        Hit { end, edits, score: MATCH * self.known - LAYOUT.edit_cost * edits as f32 - ANYWHERE }
    }

    /// Every plausible match in two `texts` of one length, in order. A text may start inside one.
    pub fn hits(&self, texts: [&[u8]; 2]) -> [Vec<Hit>; 2] {
        let most =
            ((MATCH * self.known - ANYWHERE - LAYOUT.plausible_score) / LAYOUT.edit_cost) as usize;
        let (mut columns, mut hits) =
            ([Column { rises: 0, falls: 0, edits: 0 }; 2], [vec![], vec![]]);
        // Each step waits for the last, so two texts take no longer than one.
        for (index, (&first, &second)) in texts[0].iter().zip(texts[1]).enumerate() {
            self.step(&mut columns[0], first);
            self.step(&mut columns[1], second);
            if columns[0].edits.min(columns[1].edits) <= most && index + 1 >= LEAST_OVERLAP {
                self.offer(index + 1, columns[0].edits, &mut hits[0]);
                self.offer(index + 1, columns[1].edits, &mut hits[1]);
            }
        }
        hits
    }

    #[inline]
    fn offer(&self, end: usize, edits: usize, hits: &mut Vec<Hit>) {
        let (place, least) = match end {
            _ if end + 2 < self.size => (CLIPPED, 0.0),
            _ if end <= self.size + 2 => (AT_END, LAYOUT.plausible_score + ANYWHERE - AT_END),
            _ => (ANYWHERE, LAYOUT.plausible_score),
        };
        let known = self.known * end.min(self.size) as f32 / self.size as f32;
        let hit =
            Hit { end, edits, score: MATCH * known - LAYOUT.edit_cost * edits as f32 - place };
        if hit.score <= least {
            return;
        }
        match hits.last_mut().filter(|last| 2 * (end - last.end) <= self.size) {
            // Of equals the first is kept: a base left on the payload can be mended, a lost one not.
            Some(last) if edits < last.edits || hit.score > last.score + LAYOUT.edit_cost => {
                *last = hit
            }
            Some(_) => {}
            None => hits.push(hit),
        }
    }

    /// Where the first exact match among `codes` starts (Baeza-Yates and Gonnet's shift-and).
    pub fn find(&self, mut codes: impl Iterator<Item = u8>) -> Option<usize> {
        let (mut prefixes, whole) = (0, 1 << (self.size - 1));
        let last = codes.position(|code| {
            prefixes = (prefixes << 1 | 1) & self.masks[usize::from(code.min(4))];
            prefixes & whole != 0
        });
        Some(last? + 1 - self.size)
    }
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::super::dna::encoded;
    use super::super::primers::bits_of;
    use super::*;
    use crate::seq::edits::Aligner;

    const PRIMER: &str = "ATAATTGGCTCCTGCTTGCA";

    fn clear_ends(text: &str) -> Vec<usize> {
        let text = encoded(text);
        let [hits, _] = Pattern::new(&bits_of(&encoded(PRIMER))).hits([&text, &text]);
        hits.iter().filter(|hit| hit.score >= LAYOUT.clear_score).map(|hit| hit.end).collect()
    }

    #[test]
    fn the_best_match_has_the_fewest_edits_of_any_substring() {
        let (mut rng, mut aligner) = (Rng::with_seed(1), Aligner::default());
        for _ in 0..300 {
            let [pattern, text] =
                [12, 25].map(|most| Vec::from_iter((0..rng.usize(1..most)).map(|_| rng.u8(..4))));
            let spans = (0..=text.len()).flat_map(|end| (0..=end).map(move |start| start..end));
            let fewest = spans.filter_map(|span| aligner.distance(&pattern, &text[span], 99)).min();
            assert_eq!(Some(Pattern::new(&bits_of(&pattern)).best(&text).edits), fewest);
        }
    }

    #[test]
    fn each_copy_is_one_hit() {
        let noisy = "ATAATGGCTCCTGATTGCA";
        assert_eq!(clear_ends(&format!("GG{PRIMER}CCCCCCCC{noisy}CC")), [22, 49]);
    }

    #[test]
    fn a_read_may_start_inside_the_pattern() {
        assert_eq!(clear_ends(&format!("{}CCCCCCCCCCCC", &PRIMER[10..])), [10]);
    }
}

//! The Phred scores of some copies of a read, with each run as one.

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use crate::seq::edits::common_prefix;
use crate::seq::trace::QUALITY_LEVELS;

/// A run is its score and then a byte from this up, for its further length.
const RUN: u8 = QUALITY_LEVELS as u8;
const BETWEEN_COPIES: u8 = u8::MAX;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Qualities(#[serde(with = "serde_bytes")] Vec<u8>);

impl Qualities {
    /// The packed qualities of one copy, which may have no scores.
    pub fn pack(mut scores: &[u8]) -> Self {
        let mut bytes = Vec::with_capacity(scores.len().min(16));
        while let [score, rest @ ..] = scores {
            let more = if rest.first() == Some(score) { common_prefix(scores, rest) } else { 0 };
            let more = more.min(usize::from(BETWEEN_COPIES - 1 - RUN));
            bytes.push(*score);
            bytes.extend((more > 0).then(|| RUN + more as u8));
            scores = &rest[more..];
        }
        Self(bytes)
    }

    fn copies(&self) -> impl Iterator<Item = &[u8]> {
        self.0.split(|&byte| byte == BETWEEN_COPIES)
    }

    pub fn count(&self) -> usize {
        self.copies().count()
    }

    /// The scores of each copy.
    pub fn each(&self) -> impl Iterator<Item = Vec<u8>> {
        self.copies().map(|bytes| {
            let size = bytes.iter().map(|byte| usize::from(byte.saturating_sub(RUN).max(1))).sum();
            let mut scores: Vec<u8> = Vec::with_capacity(size);
            for &byte in bytes {
                match (byte.checked_sub(RUN), scores.last()) {
                    (Some(more), Some(&score)) => {
                        scores.resize(scores.len() + usize::from(more), score)
                    }
                    _ => scores.push(byte),
                }
            }
            scores
        })
    }

    /// The qualities of the `most` copies among `all` that have the lowest hashes, in whatever order they come.
    pub fn pooled<'a>(all: impl Iterator<Item = &'a Self>, most: usize) -> Self {
        let mut copies =
            Vec::from_iter(all.flat_map(Self::copies).map(|bytes| (xxh3_64(bytes), bytes)));
        copies.sort_unstable();
        Self(
            Vec::from_iter(copies.iter().take(most).map(|&(_, bytes)| bytes)).join(&BETWEEN_COPIES),
        )
    }

    pub fn reverse(&mut self) {
        let reversed = |mut scores: Vec<u8>| {
            scores.reverse();
            Self::pack(&scores).0
        };
        self.0 = Vec::from_iter(self.each().map(reversed)).join(&BETWEEN_COPIES);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_of_any_length_come_back_both_ways() {
        let scores = [vec![7; 1], vec![63; 500], vec![0; 2], vec![9; 191], vec![8; 192]].concat();
        let mut both = Qualities::pooled([&scores[..], &[]].map(Qualities::pack).iter(), 4);
        both.reverse();
        let mut found = Vec::from_iter(both.each());
        found.sort();
        assert_eq!(found, [Vec::new(), scores.into_iter().rev().collect()]);
    }
}

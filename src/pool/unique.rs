//! A unique read of a pool, with all its copies.

use std::ops::Range;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::parameters::POOL;
use super::store::qualities::Qualities;
use super::store::wire;
use crate::layout::Insert;
use crate::seq::complement::{COMPLEMENTS, reverse_complement};
use crate::seq::trace::Read;

/// One input read: its number, and whether it runs the other way than its unique read.
pub(super) type Origin = (u64, bool);

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct UniqueRead {
    /// The read with its primers, but with no overhang.
    #[serde(with = "wire::bases")]
    pub codes: Vec<u8>,
    pub payload: Range<usize>,
    /// Whether it lacks one of its file's primers, and so can help a strand but be none.
    pub is_partial: bool,
    qualities: Qualities,
    /// How many copies were sequenced this way, and how many the other.
    pub copies: [u64; 2],
    /// How many of those were cut from reads that are counted with another strand.
    pub extras: u64,
    /// Empty unless reads are tracked.
    pub origins: Vec<Origin>,
}

impl UniqueRead {
    /// The unique read of `insert`, which is all or the first of the read with this `number`.
    pub fn new(Insert { read, payload, is_partial, .. }: Insert, number: Option<u64>) -> Self {
        let mut copies = [0; 2];
        copies[usize::from(read.is_reversed)] = read.copies.into();
        Self {
            qualities: Qualities::pack(&read.qualities),
            origins: Vec::from_iter(number.map(|number| (number, read.is_reversed))),
            codes: read.codes,
            payload,
            is_partial,
            copies,
            extras: 0,
        }
    }

    /// The unique read of `insert`, which is not the first in its read.
    pub fn extra(insert: Insert) -> Self {
        Self { extras: insert.read.copies.into(), ..Self::new(insert, None) }
    }

    pub fn payload(&self) -> &[u8] {
        &self.codes[self.payload.clone()]
    }

    pub fn depth(&self) -> u64 {
        self.copies[0] + self.copies[1]
    }

    pub fn hash(&self) -> u64 {
        xxh3_64(self.payload())
    }

    pub fn flip(&mut self) {
        reverse_complement(&mut self.codes, COMPLEMENTS);
        self.payload = self.codes.len() - self.payload.end..self.codes.len() - self.payload.start;
        self.qualities.reverse();
        self.copies.reverse();
        self.origins.iter_mut().for_each(|(_, is_reversed)| *is_reversed ^= true);
    }

    /// `uniques` with identical ones as one, in an order that their content decides: most copies
    /// first. It may be done in parts, and again on the whole.
    pub fn collapse(uniques: Vec<Self>) -> Vec<Self> {
        // Most are single, and stay in that order.
        let mut counted = Self::counted(uniques);
        let mut several = Vec::from_iter(counted.extract_if(.., |unique| unique.depth() > 1));
        several.sort_by_key(|unique| u64::MAX - unique.depth());
        counted.splice(..0, several);
        counted
    }

    /// The distinct reads of `uniques`, counted, in the order of their hashes.
    pub fn counted(uniques: Vec<Self>) -> Vec<Self> {
        let mut keys =
            Vec::from_iter(uniques.iter().map(|unique| xxh3_64(&unique.codes)).zip(0_usize..));
        keys.sort_unstable_by_key(|&(hash, _)| hash);
        for alike in keys.chunk_by_mut(|a, b| a.0 == b.0) {
            alike.sort_unstable_by_key(|&(_, index)| uniques[index].identity());
        }
        let (mut counted, mut copies) = (Vec::with_capacity(uniques.len()), Vec::<Self>::new());
        let mut slots = Vec::from_iter(uniques.into_iter().map(Some));
        for alike in keys.chunk_by(|a, b| a.0 == b.0) {
            copies.clear();
            copies.extend(alike.iter().filter_map(|&(_, index)| slots[index].take()));
            while let Some(mut kept) = copies.pop() {
                let first = copies.partition_point(|other| other.identity() != kept.identity());
                kept.absorb(&copies[first..]);
                copies.truncate(first);
                counted.push(kept);
            }
        }
        counted
    }

    fn identity(&self) -> (&[u8], usize, usize, bool) {
        (&self.codes, self.payload.start, self.payload.end, self.is_partial)
    }

    fn absorb(&mut self, others: &[Self]) {
        for other in others {
            self.copies = [self.copies[0] + other.copies[0], self.copies[1] + other.copies[1]];
            self.extras += other.extras;
            self.origins.extend(&other.origins);
        }
        if !others.is_empty() {
            let all = others.iter().chain([&*self]).map(|unique| &unique.qualities);
            self.qualities = Qualities::pooled(all, POOL.most_qualities);
        }
    }

    /// Its payload, for comparing.
    pub fn payload_read(&self) -> Read {
        Read {
            copies: u32::try_from(self.depth()).unwrap_or(u32::MAX),
            ..Read::new(self.payload().to_vec())
        }
    }

    /// All its bases, and the way that most copies were sequenced.
    pub fn sequenced(&self) -> Read {
        let copies = u32::try_from(self.depth()).unwrap_or(u32::MAX);
        Read {
            copies,
            is_reversed: self.copies[1] > self.copies[0],
            ..Read::new(self.codes.clone())
        }
    }

    /// Its copies, shared out among the qualities that were kept.
    pub fn inserts(&self) -> impl Iterator<Item = Insert> {
        let count = self.qualities.count() as u64;
        self.qualities.each().zip(0..).map(move |(qualities, index)| Insert {
            read: Read {
                qualities,
                copies: u32::try_from((self.depth() + index) / count).unwrap_or(u32::MAX),
                is_reversed: self.copies[1] > self.copies[0],
                ..Read::new(self.codes.clone())
            },
            payload: self.payload.clone(),
            // Each file is decoded by itself.
            file: Some(0),
            is_partial: self.is_partial,
        })
    }
}

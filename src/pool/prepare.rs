//! The first stage: from reads as they were sequenced to each file's oriented, unique reads.

use serde::{Deserialize, Serialize};

use super::intake::Raw;
use super::store::spool::Parcels;
use super::store::wire;
use super::summary::{Discards, Fate};
use super::unique::UniqueRead;
use crate::edits::Aligner;
use crate::error::Result;
use crate::library::{Library, Refusal, is_after_its_complement};
use crate::molecule::unslipped;
use crate::trace::Read;

/// What every task of the stage knows.
#[derive(Serialize, Deserialize)]
pub(crate) struct Preparer {
    pub(super) library: Library,
    /// For each of the library's shelves.
    pub(super) shelves: Vec<Shelving>,
    pub(super) tracks_reads: bool,
}

/// How the unique reads of one shelf are made and dealt.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Shelving {
    /// Whether a read may have to be reverse-complemented to match another, since no primers orient it.
    pub flips: bool,
    /// The median length of a payload, and the length past which it is of no strand.
    pub length: usize,
    pub longest: usize,
    /// Whether most payloads are within a base or two of that median.
    pub is_even: bool,
    /// What a base of a payload says, in bits: 1 if each has two letters, and 2 if four.
    pub entropy: f64,
    pub buckets: usize,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Prepared {
    /// For each shelf: how many reads it got, and its unique reads by the hash of their payload.
    pub uniques: Vec<(u64, Parcels)>,
    pub discards: Discards,
}

impl Preparer {
    pub(super) fn run(&self, block: &[u8]) -> Result<Prepared> {
        let (mut discards, mut aligner) = (Discards::default(), Aligner::default());
        let mut uniques = vec![Vec::new(); self.shelves.len()];
        for Raw { number, read, mate, .. } in wire::decode_all(block)? {
            let (copies, number) = (read.copies, self.tracks_reads.then_some(number));
            let inserts = self.library.cut(read, mate, &mut aligner);
            // A read of several strands meets the fate of the first.
            let mut fate =
                Some(inserts.as_ref().err().map_or(Fate::Stray, |&refusal| refusal.into()));
            for insert in inserts.into_iter().flatten() {
                let shelf = insert.file.unwrap_or(self.shelves.len() - 1);
                let Shelving { flips, longest, .. } = self.shelves[shelf];
                if insert.payload.len() <= longest {
                    let mut unique = match fate.take() {
                        Some(_) => UniqueRead::new(insert, number),
                        None => UniqueRead::extra(insert),
                    };
                    if flips && is_after_its_complement(unique.payload()) {
                        unique.flip();
                    }
                    uniques[shelf].push(unique);
                }
            }
            fate.into_iter().for_each(|fate| discards.add(fate, copies.into(), number));
        }
        let dealt = |(uniques, shelf): (Vec<UniqueRead>, &Shelving)| {
            let (reads, mut parcels) =
                (uniques.iter().map(UniqueRead::depth).sum(), Parcels::default());
            for unique in UniqueRead::collapse(uniques) {
                parcels.add((unique.hash() % shelf.buckets as u64) as usize, &unique);
            }
            (reads, parcels)
        };
        Ok(Prepared {
            uniques: uniques.into_iter().zip(&self.shelves).map(dealt).collect(),
            discards,
        })
    }
}

impl From<Refusal> for Fate {
    fn from(refusal: Refusal) -> Self {
        match refusal {
            Refusal::NoPrimers => Self::NoPrimers,
            Refusal::NoPayload => Self::NoPayload,
            Refusal::Fragment => Self::Fragment,
            Refusal::Unmerged => Self::Unmerged,
        }
    }
}

impl Shelving {
    /// The payload of `unique` for comparing: without the slips of PCR, if the pool's length shows those.
    pub(super) fn compared(&self, unique: &UniqueRead) -> Read {
        let read = unique.payload_read();
        self.is_even.then(|| unslipped(&read, self.length)).flatten().unwrap_or(read)
    }
}

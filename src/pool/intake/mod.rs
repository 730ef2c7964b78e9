//! Reads as they are added, in blocks. The `mates` that lie apart are then reunited, `repeats` are dropped, and a `survey`
//! of a sample shows the run's layout.

pub(super) mod mates;
pub(super) mod repeats;
pub(super) mod survey;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::parameters::POOL;
use super::store::spool::{Budget, Spool};
use super::store::wire;
use crate::error::Result;
use crate::layout::Spot;
use crate::seq::trace::Read;

/// A read, or a pair, as it was sequenced.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Raw<'a> {
    /// How many were added before it, less the first of its block.
    pub number: u64,
    /// The hash of its bases.
    #[serde(with = "postcard::fixint::le")]
    hash: u64,
    awaits: Option<MateTag>,
    id: Option<ReadId>,
    /// A [`Packed`], which few passes need to look at.
    #[serde(with = "serde_bytes")]
    spot: &'a [u8],
}

#[derive(Serialize, Deserialize)]
struct Packed(#[serde(with = "wire::read")] Read, #[serde(with = "wire::mate")] Option<Read>);

impl<'a> Raw<'a> {
    /// It packs `spot` in `room`.
    fn new(number: u64, (read, mate): Spot, room: &'a mut Vec<u8>) -> Self {
        let hash =
            mate.iter().chain([&read]).fold(0, |seed, read| xxh3_64_with_seed(&read.codes, seed));
        room.clear();
        wire::append(&Packed(read, mate), room);
        Self { number, hash, awaits: None, id: None, spot: room }
    }

    pub fn spot(&self) -> Result<Spot> {
        wire::decode(self.spot).map(|Packed(read, mate)| (read, mate))
    }
}

/// What a read whose mate may come later says of it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct MateTag {
    /// A hash of the name that the two share.
    pub name: u64,
    pub is_second: bool,
}

/// What a read's name says of which read it is.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct ReadId {
    /// A hash of the name.
    #[serde(with = "postcard::fixint::le")]
    pub name: u64,
    /// Whether a sequencer gave that name, so that no other read in the world has it.
    pub is_unique: bool,
}

/// Reads that were added one after another.
#[derive(Default)]
pub(crate) struct Block {
    reads: Vec<u8>,
    /// A line for each, if they are kept.
    pub names: Vec<u8>,
    pub receipt: Receipt,
    room: Vec<u8>,
}

/// What the driver needs to know of a block.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Receipt {
    pub count: u64,
    /// Whether any first mate awaits a second, and any second a first.
    awaiting: [bool; 2],
    /// Whether its file only numbers its reads, so that none so far is a mate after all.
    pub is_counted: bool,
    pub ends_file: bool,
    has_ids: bool,
}

impl Block {
    pub fn push(&mut self, spot: Spot, awaits: Option<MateTag>, id: Option<ReadId>) {
        let Receipt { count, awaiting, has_ids, .. } = &mut self.receipt;
        wire::append(
            &Raw { awaits, id, ..Raw::new(*count, spot, &mut self.room) },
            &mut self.reads,
        );
        *has_ids |= id.is_some();
        *count += 1;
        awaits.into_iter().for_each(|tag| awaiting[usize::from(tag.is_second)] = true);
    }

    pub fn size(&self) -> usize {
        self.reads.len() + self.names.len()
    }

    pub fn is_full(&self) -> bool {
        self.receipt.count >= POOL.block_reads || self.size() >= POOL.block_bytes
    }
}

/// The receipts of a run's blocks, by their buckets, which are in the order of the reads.
#[derive(Clone, Default, Serialize, Deserialize)]
pub(crate) struct Manifest {
    pub receipts: Vec<Receipt>,
    /// The number of the reads or pairs.
    pub count: u64,
}

impl Manifest {
    pub fn record(&mut self, receipt: Receipt) {
        self.receipts.push(receipt);
        self.count += receipt.count;
    }

    /// By bucket: the number of its first read.
    pub fn firsts(&self) -> Vec<u64> {
        let after = |first: &mut u64, receipt: &Receipt| {
            Some(std::mem::replace(first, *first + receipt.count))
        };
        self.receipts.iter().scan(0, after).collect()
    }

    fn has_mates_apart(&self) -> bool {
        let files = self.receipts.split_inclusive(|receipt| receipt.ends_file).rev();
        let later = files.take_while(|file| !file.iter().any(|receipt| receipt.is_counted));
        [0, 1].iter().all(|&mate| later.clone().flatten().any(|receipt| receipt.awaiting[mate]))
    }
}

/// The blocks that this process holds.
pub(crate) struct Intake {
    pub reads: Spool,
    pub names: Spool,
    pub manifest: Manifest,
}

impl Intake {
    pub fn new(budget: &Budget) -> Self {
        Self { reads: Spool::new(budget), names: Spool::new(budget), manifest: Manifest::default() }
    }

    pub fn add(&mut self, block: &Block) -> Result<()> {
        let bucket = self.manifest.receipts.len();
        self.manifest.record(block.receipt);
        self.reads.append(bucket, &block.reads)?;
        self.names.append(bucket, &block.names)
    }

    /// Drops all but the first `blocks`.
    #[cfg(feature = "io")]
    pub fn truncate(&mut self, blocks: usize) {
        for (receipt, bucket) in self.manifest.receipts.drain(blocks..).zip(blocks..) {
            self.manifest.count -= receipt.count;
            self.reads.clear(bucket);
            self.names.clear(bucket);
        }
    }
}

/// The reads of a run, with each pair as one.
pub(super) struct Spots<S> {
    pub blocks: S,
    pub buckets: usize,
    pub count: u64,
    /// By bucket: what to add to the numbers of its reads, if anything.
    pub firsts: Vec<u64>,
}

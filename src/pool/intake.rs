//! Reads as they are added: in blocks, with a sample of them, and with mates that lie apart reunited.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::parameters::POOL;
use super::store::spool::{Budget, Spool};
use super::store::wire;
use crate::error::Result;
use crate::interrupt;
use crate::library::{SAMPLE, Spot};
use crate::trace::Read;

/// A read, or a pair, as it was sequenced.
#[derive(Serialize, Deserialize)]
pub(super) struct Raw {
    /// How many were added before it.
    pub number: u64,
    #[serde(with = "wire::read")]
    pub read: Read,
    #[serde(with = "wire::mate")]
    pub mate: Option<Read>,
    pub awaits: Option<MateTag>,
}

/// What a read whose mate may come later says of it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct MateTag {
    /// A hash of the name that the two share.
    pub name: u64,
    pub is_second: bool,
}

/// The unique reads with the lowest hashes and their copies, which are the same in any order.
struct Lowest {
    size: usize,
    spots: BTreeMap<u64, Spot>,
}

impl Lowest {
    fn new(size: usize) -> Self {
        Self { size, spots: BTreeMap::new() }
    }

    fn offer(&mut self, Raw { read, mate, .. }: Raw) {
        let hash =
            mate.iter().chain([&read]).fold(0, |seed, read| xxh3_64_with_seed(&read.codes, seed));
        if self.spots.len() == self.size
            && self.spots.last_key_value().is_some_and(|(&last, _)| hash > last)
        {
            return;
        }
        // Which copy's qualities are kept would depend on the order.
        let spot =
            (Read { copies: 0, ..Read::new(read.codes) }, mate.map(|mate| Read::new(mate.codes)));
        let copies = &mut self.spots.entry(hash).or_insert(spot).0.copies;
        *copies = copies.saturating_add(read.copies);
        if self.spots.len() > self.size {
            self.spots.pop_last();
        }
    }
}

pub(super) struct Intake {
    pub blocks: Spool,
    /// How many reads or pairs it holds.
    pub count: u64,
    sample: Lowest,
    /// Whether any first mate awaits a second, and any second a first.
    awaiting: [bool; 2],
}

impl Intake {
    pub fn new(budget: &Budget) -> Self {
        Self {
            blocks: Spool::new(budget),
            count: 0,
            sample: Lowest::new(SAMPLE),
            awaiting: [false; 2],
        }
    }

    pub fn push(&mut self, raw: Raw) -> Result<()> {
        self.blocks
            .append_with((self.count / POOL.block) as usize, |bytes| wire::append(&raw, bytes))?;
        self.count += 1;
        raw.awaits.into_iter().for_each(|tag| self.awaiting[usize::from(tag.is_second)] = true);
        self.sample.offer(raw);
        Ok(())
    }

    /// Up to `size` unique reads.
    pub fn sample(&self, size: usize) -> Result<Vec<Spot>> {
        if size <= self.sample.size {
            return Ok(self.sample.spots.values().take(size).cloned().collect());
        }
        let mut sample = Lowest::new(size);
        for block in 0..self.blocks.len() {
            interrupt::check()?;
            wire::decode_all(&self.blocks.peek(block)?)?
                .into_iter()
                .for_each(|raw| sample.offer(raw));
        }
        Ok(sample.spots.into_values().collect())
    }

    /// These reads with each pair as one, under its earlier number. `absorbed` hears of the later.
    pub fn reunited(mut self, budget: &Budget, mut absorbed: impl FnMut(u64)) -> Result<Self> {
        if self.awaiting != [true; 2] {
            return Ok(self);
        }
        let (mut whole, mut waiting) = (Self::new(budget), Spool::new(budget));
        let meetings = (self.count / POOL.block).clamp(1, POOL.most_meetings);
        for block in 0..self.blocks.len() {
            interrupt::check()?;
            for raw in wire::decode_all::<Raw>(&self.blocks.take(block)?)? {
                match raw.awaits {
                    Some(tag) => waiting.append_with((tag.name % meetings) as usize, |bytes| {
                        wire::append(&raw, bytes)
                    })?,
                    None => whole.push(raw)?,
                }
            }
        }
        drop(self);
        for meeting in 0..waiting.len() {
            interrupt::check()?;
            // A name that several lanes use is paired in the order of the reads.
            let mut unpaired = BTreeMap::<MateTag, std::collections::VecDeque<Raw>>::new();
            for raw in wire::decode_all::<Raw>(&waiting.take(meeting)?)? {
                let Some(tag) = raw.awaits else { continue };
                let wanted = MateTag { is_second: !tag.is_second, ..tag };
                let Some(earlier) = unpaired.get_mut(&wanted).and_then(|reads| reads.pop_front())
                else {
                    unpaired.entry(tag).or_default().push_back(raw);
                    continue;
                };
                absorbed(raw.number);
                let [read, mate] =
                    if tag.is_second { [earlier.read, raw.read] } else { [raw.read, earlier.read] };
                whole.push(Raw { number: earlier.number, read, mate: Some(mate), awaits: None })?;
            }
            unpaired
                .into_values()
                .flatten()
                .try_for_each(|raw| whole.push(Raw { awaits: None, ..raw }))?;
        }
        Ok(whole)
    }

    /// Takes no read for a mate that is not yet paired.
    #[cfg(feature = "io")]
    pub fn forget_mates(&mut self) {
        self.awaiting = [false; 2];
    }
}

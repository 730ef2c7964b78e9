//! A finished run: its strands in order, and where each read went.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_bytes::ByteBuf;

use super::Product;
use super::store::spool::Spool;
use super::store::wire;
use super::summary::{Fate, Summary};
use super::unique::Origin;
use crate::decode::Decoder;
use crate::error::{Result, require};

/// Where one read went.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Assignment {
    /// What became of it.
    pub fate: Fate,
    /// If it is assigned: its strand's index in the output, and whether it runs the other way.
    pub strand: Option<(usize, bool)>,
}

/// For each read: a fate's number, or past those, its strand's number and then a bit for its way.
pub(super) struct Destinations(Vec<u32>);

/// In place of a fate: it is the later mate of a pair that lay apart, and has no place of its own.
const ABSORBED: u32 = Fate::ALL.len() as u32;
const FATES: u32 = ABSORBED + 1;

impl Destinations {
    /// An empty table with room for this number of `tracked` reads.
    pub fn new(tracked: u64) -> Self {
        Self(vec![0; tracked as usize])
    }

    pub fn discard(&mut self, read: u64, fate: Fate) {
        self.0[read as usize] = fate as u32;
    }

    /// The read with this number is now part of a pair with an earlier one.
    pub fn absorb(&mut self, read: u64) {
        self.0[read as usize] = ABSORBED;
    }

    /// Takes the reads of the strands of `pages` to have gone to those.
    fn assign(&mut self, pages: &Spool) -> Result<()> {
        let mut strand = 0;
        for page in 0..if self.0.is_empty() { 0 } else { pages.len() } {
            for Entry { origins, .. } in entries(pages, page)?.into_iter().rev() {
                require!(strand < 1 << 30, "assignments are over the limit of a billion strands");
                for (read, is_reversed) in origins {
                    self.0[read as usize] = FATES + (strand << 1 | u32::from(is_reversed));
                }
                strand += 1;
            }
        }
        Ok(())
    }
}

/// One strand of a page.
#[derive(Serialize, Deserialize)]
pub(super) struct Entry {
    pub depth: u64,
    /// Among those reads, the further strands of reads that hold several, which meet no fate of their own.
    pub extras: u64,
    pub key: u128,
    pub product: ByteBuf,
    pub origins: Vec<Origin>,
}

/// The entries of one of the `pages`, last first.
fn entries(pages: &Spool, page: usize) -> Result<Vec<Entry>> {
    let mut entries: Vec<Entry> = wire::decode_all(&pages.peek(page)?)?;
    entries.sort_unstable_by_key(|entry| (entry.depth, !entry.key));
    Ok(entries)
}

/// The strands of a run, each with its number of reads, most first.
pub struct Ranked<T> {
    summary: Summary,
    decoder: Decoder,
    destinations: Destinations,
    /// The records that became the later mates of pairs, in order.
    #[cfg_attr(not(feature = "io"), expect(dead_code))]
    absorbed: Vec<usize>,
    /// For each strand that was taken: whether a check has turned it, unless it was withheld after all.
    revisions: Vec<Option<bool>>,
    /// By the index of a strand that was taken: its extras, if it has any.
    extras: BTreeMap<usize, u64>,
    pages: Spool,
    next_page: usize,
    /// The rest of the current page, last first.
    page: Vec<Entry>,
    restore: fn(&[u8]) -> Result<T>,
}

impl<T> Ranked<T> {
    pub(super) fn new(
        summary: Summary,
        decoder: Decoder,
        mut destinations: Destinations,
        pages: Spool,
    ) -> Result<Self>
    where
        T: Product,
    {
        destinations.assign(&pages)?;
        let absorbed =
            (0..destinations.0.len()).filter(|&read| destinations.0[read] == ABSORBED).collect();
        destinations.0.retain(|&destination| destination != ABSORBED);
        let restore = |bytes: &[u8]| wire::decode(bytes).and_then(T::restore);
        Ok(Self {
            summary,
            decoder,
            destinations,
            absorbed,
            revisions: Vec::new(),
            extras: BTreeMap::new(),
            pages,
            next_page: 0,
            page: Vec::new(),
            restore,
        })
    }

    /// The figures of the whole run.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// The decoder as it was learned, with its channel, and the length and primers of the first file.
    pub fn decoder(&self) -> &Decoder {
        &self.decoder
    }

    /// Which read or pair the `record`th that was added is, unless it is the later mate of one.
    #[cfg(feature = "io")]
    pub(crate) fn read_of(&self, record: usize) -> Option<usize> {
        self.absorbed.binary_search(&record).err().map(|before| record - before)
    }

    #[cfg(feature = "io")]
    pub(crate) fn has_reunited_mates(&self) -> bool {
        !self.absorbed.is_empty()
    }

    /// Records that the `strand` with this index, which was taken, is written as its reverse complement.
    #[cfg(feature = "io")]
    pub(crate) fn turn(&mut self, strand: usize) {
        self.revisions[strand] = Some(true);
    }

    /// Records that the `strand` with this index, `depth` and `file`, which was taken, is too doubtful to be written.
    #[cfg(feature = "io")]
    pub(crate) fn withhold(&mut self, strand: usize, depth: u64, file: Option<usize>) {
        let (summary, reads) = (&mut self.summary, depth - self.extras.get(&strand).unwrap_or(&0));
        self.revisions[strand] = None;
        summary.fates.entry(Fate::Assigned).and_modify(|assigned| *assigned -= reads);
        *summary.fates.entry(Fate::Doubtful).or_default() += reads;
        summary.coverage.entry(depth).and_modify(|strands| *strands -= 1);
        file.into_iter().for_each(|file| summary.files[file - 1].strands -= 1);
        (summary.withheld, summary.doubtful) = (summary.withheld + 1, summary.doubtful + 1);
    }

    /// Records that a check has added this `change` to the confidence of a strand with this `depth` and `file`.
    #[cfg(feature = "io")]
    pub(crate) fn revise(&mut self, depth: u64, file: Option<usize>, change: f64) {
        self.summary.strata.entry(file).or_default().entry(depth).or_default().right += change;
    }

    /// Where the `read`th read or pair went, if the pool [kept track](super::Pool::with_assignments).
    pub fn assignment(&self, read: usize) -> Option<Assignment> {
        let destination = *self.destinations.0.get(read)?;
        let Some(place) = destination.checked_sub(FATES) else {
            return Some(Assignment { fate: Fate::ALL[destination as usize], strand: None });
        };
        let (strand, is_reversed) = ((place >> 1) as usize, place & 1 == 1);
        Some(match self.revisions.get(strand).unwrap_or(&Some(false)) {
            Some(is_turned) => Assignment {
                fate: Fate::Assigned,
                strand: Some((strand, is_reversed != *is_turned)),
            },
            None => Assignment { fate: Fate::Doubtful, strand: None },
        })
    }
}

impl<T> Iterator for Ranked<T> {
    type Item = Result<(usize, T)>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.page.is_empty() && self.next_page < self.pages.len() {
            let entries = entries(&self.pages, self.next_page);
            self.pages.clear(self.next_page);
            self.next_page += 1;
            match entries {
                Ok(page) => self.page = page,
                Err(error) => return Some(Err(error)),
            }
        }
        let Entry { depth, extras, product, .. } = self.page.pop()?;
        self.extras.extend((extras > 0).then_some((self.revisions.len(), extras)));
        self.revisions.push(Some(false));
        Some((self.restore)(&product).map(|product| (depth as usize, product)))
    }
}

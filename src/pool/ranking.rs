//! Putting a run's strands in order, each once, and saying where each read went.

use std::collections::HashMap;

use serde_bytes::ByteBuf;

use super::Settings;
use super::finish::{Finished, Product};
use super::parameters::POOL;
use super::store::spool::{Budget, Spool};
use super::store::wire;
use super::summary::{Discards, ErrorCounts, Fate, Summary, unseen_strands};
use crate::decode::Decoder;
use crate::error::Result;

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
struct Destinations(Vec<u32>);

/// In place of a fate: it is the later mate of a pair that lay apart, and has no place of its own.
const ABSORBED: u32 = Fate::ALL.len() as u32;
const FATES: u32 = ABSORBED + 1;

/// One strand, in the order that they were finished.
struct Entry {
    key: u128,
    file: Option<usize>,
    depth: u64,
    extras: u64,
    credence: f32,
    confidence: f64,
    size: usize,
}

/// What the stages give, until all of it is in.
pub(super) struct Ledger {
    entries: Vec<Entry>,
    products: Spool,
    pub summary: Summary,
    destinations: Destinations,
    errors: ErrorCounts,
    budget: Budget,
}

impl Ledger {
    /// With room for so many `tracked` reads.
    pub fn new(budget: &Budget, tracked: u64) -> Self {
        Self {
            entries: Vec::new(),
            products: Spool::new(budget),
            summary: Summary::default(),
            destinations: Destinations(vec![0; tracked as usize]),
            errors: ErrorCounts::default(),
            budget: budget.clone(),
        }
    }

    pub fn discard(&mut self, discards: Discards) {
        discards
            .counts
            .into_iter()
            .for_each(|(fate, count)| *self.summary.fates.entry(fate).or_default() += count);
        discards
            .reads
            .into_iter()
            .for_each(|(number, fate)| self.destinations.0[number as usize] = fate as u32);
    }

    /// The read with this `number` is now part of a pair with an earlier one.
    pub fn absorb(&mut self, number: u64) {
        self.destinations
            .0
            .get_mut(number as usize)
            .into_iter()
            .for_each(|place| *place = ABSORBED);
    }

    pub fn record(&mut self, finished: Finished, file: Option<usize>) -> Result<()> {
        self.discard(finished.discards);
        self.errors.add(&finished.errors);
        let bucket = self.products.len();
        for strand in finished.strands {
            let number = self.entries.len() as u32;
            for (read, is_reversed) in strand.origins {
                self.destinations.0[read as usize] = FATES + (number << 1 | u32::from(is_reversed));
            }
            self.products
                .append_with(bucket, |bytes| wire::append(&(number, &strand.product), bytes))?;
            self.entries.push(Entry {
                key: strand.key,
                file,
                depth: strand.depth,
                extras: strand.extras,
                credence: strand.credence,
                confidence: strand.confidence,
                size: strand.product.len(),
            });
        }
        Ok(())
    }

    /// The strands that the `settings` ask for. Those that came out alike are one, with the product of
    /// the surest.
    pub fn rank<T: Product>(mut self, settings: &Settings, decoder: Decoder) -> Result<Ranked<T>> {
        let mut alike = HashMap::<u128, (usize, u64)>::new();
        for (number, entry) in self.entries.iter().enumerate() {
            let (surest, depth) = alike.entry(entry.key).or_insert((number, 0));
            let merit = |entry: &Entry| (entry.confidence, entry.depth);
            *surest = if merit(entry) > merit(&self.entries[*surest]) { number } else { *surest };
            *depth += entry.depth;
        }
        let mut order: Vec<(usize, u64)> = alike.values().copied().collect();
        order.sort_unstable_by_key(|&(number, depth)| (u64::MAX - depth, self.entries[number].key));

        let mut summary = Summary { errors: self.errors.rates(), ..self.summary };
        let fate = |entry: &Entry| match alike[&entry.key] {
            (_, depth) if depth < settings.min_reads => Fate::TooFew,
            (surest, _) if self.entries[surest].confidence < settings.min_confidence => {
                Fate::Doubtful
            }
            _ => Fate::Assigned,
        };
        for entry in &self.entries {
            let fate = fate(entry);
            *summary.fates.entry(fate).or_default() += entry.depth - entry.extras;
        }
        summary.fates.retain(|_, count| *count > 0);
        let (mut places, mut rare, mut size) = (vec![None; self.entries.len()], [0.0; 4], 0);
        let mut rank = 0;
        for &(number, depth) in &order {
            let entry = &self.entries[number];
            rare.get_mut(depth as usize - 1)
                .into_iter()
                .for_each(|count| *count += f64::from(entry.credence));
            if fate(entry) == Fate::Assigned {
                summary.expected_wrong += 1.0 - entry.confidence;
                *summary.coverage.entry(depth).or_default() += 1;
                entry.file.into_iter().for_each(|file| summary.files[file - 1].strands += 1);
                places[number] = Some((rank, depth, size / POOL.page));
                (rank, size) = (rank + 1, size + entry.size);
            }
        }
        summary.withheld = order.len() as u64 - u64::from(rank);
        summary.missed = unseen_strands(rare);

        let mut pages = Spool::new(&self.budget);
        for bucket in 0..self.products.len() {
            for (number, product) in
                wire::decode_all::<(u32, ByteBuf)>(&self.products.take(bucket)?)?
            {
                if let Some((rank, depth, page)) = places[number as usize] {
                    pages
                        .append_with(page, |bytes| wire::append(&(rank, depth, product), bytes))?;
                }
            }
        }
        for destination in
            self.destinations.0.iter_mut().filter(|destination| **destination >= FATES)
        {
            let (number, way) = ((*destination - FATES) >> 1, (*destination - FATES) & 1);
            let entry = &self.entries[number as usize];
            let place = places[alike[&entry.key].0];
            *destination = place.map_or(fate(entry) as u32, |(rank, ..)| FATES + (rank << 1 | way));
        }
        summary.spilled = self.budget.spilled();
        let (mut destinations, page) = (self.destinations, Vec::new());
        let absorbed =
            (0..destinations.0.len()).filter(|&read| destinations.0[read] == ABSORBED).collect();
        destinations.0.retain(|&destination| destination != ABSORBED);
        Ok(Ranked {
            summary,
            decoder,
            destinations,
            absorbed,
            pages,
            next_page: 0,
            page,
            restore: |bytes| wire::decode(bytes).and_then(T::restore),
        })
    }
}

/// The strands of a run, each with its number of reads, most first.
pub struct Ranked<T> {
    summary: Summary,
    decoder: Decoder,
    destinations: Destinations,
    /// The records that became the later mates of pairs, in order.
    #[cfg_attr(not(feature = "python"), expect(dead_code))]
    absorbed: Vec<usize>,
    pages: Spool,
    next_page: usize,
    /// The rest of the current page, last first.
    page: Vec<(u32, u64, ByteBuf)>,
    restore: fn(&[u8]) -> Result<T>,
}

impl<T> Ranked<T> {
    /// The figures of the whole run.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// The decoder as it was learned, with its channel, and the length and primers of the first file.
    pub fn decoder(&self) -> &Decoder {
        &self.decoder
    }

    /// Which read or pair the `record`th that was added is, unless it is the later mate of one.
    #[cfg(feature = "python")]
    pub(crate) fn read_of(&self, record: usize) -> Option<usize> {
        self.absorbed.binary_search(&record).err().map(|before| record - before)
    }

    #[cfg(feature = "python")]
    pub(crate) fn has_reunited_mates(&self) -> bool {
        !self.absorbed.is_empty()
    }

    /// Where the `read`th read or pair went, if the pool [kept track](super::Pool::with_assignments).
    pub fn assignment(&self, read: usize) -> Option<Assignment> {
        let destination = *self.destinations.0.get(read)?;
        Some(match destination.checked_sub(FATES) {
            Some(strand) => Assignment {
                fate: Fate::Assigned,
                strand: Some(((strand >> 1) as usize, strand & 1 == 1)),
            },
            None => Assignment { fate: Fate::ALL[destination as usize], strand: None },
        })
    }
}

impl<T> Iterator for Ranked<T> {
    type Item = Result<(usize, T)>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.page.is_empty() && self.next_page < self.pages.len() {
            self.next_page += 1;
            match self.pages.take(self.next_page - 1).and_then(|bytes| wire::decode_all(&bytes)) {
                Ok(page) => self.page = page,
                Err(error) => return Some(Err(error)),
            }
            self.page.sort_unstable_by_key(|&(rank, ..)| u32::MAX - rank);
        }
        let (_, depth, product) = self.page.pop()?;
        Some((self.restore)(&product).map(|product| (depth as usize, product)))
    }
}

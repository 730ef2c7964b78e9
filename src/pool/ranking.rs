//! Putting a run's strands in order, each once: most reads first, and then by their keys.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::Settings;
use super::finish::{Finished, Strand};
use super::flow::{Executor, Input, Task, Work};
use super::forecast::Strata;
use super::parameters::POOL;
use super::ranked::{Destinations, Entry};
use super::store::parcels::Parcels;
use super::store::spool::Spool;
use super::store::wire;
use super::summary::{Discards, Fate, Summary};
use crate::designs::ErrorCounts;
use crate::error::Result;

/// What the passes give, until all of it is in.
pub(super) struct Ledger<S> {
    pub summary: Summary,
    pub destinations: Destinations,
    /// Each has `buckets` buckets.
    pub strands: Vec<S>,
    pub buckets: usize,
    errors: ErrorCounts,
    sizes: BTreeMap<u64, u64>,
}

impl<S> Ledger<S> {
    pub fn new(destinations: Destinations, buckets: usize) -> Self {
        let (summary, strands, errors, sizes) = Default::default();
        Self { summary, destinations, strands, buckets, errors, sizes }
    }

    pub fn discard(&mut self, Discards { counts, reads }: Discards) {
        counts
            .into_iter()
            .for_each(|(fate, count)| *self.summary.fates.entry(fate).or_default() += count);
        reads.into_iter().for_each(|(number, fate)| self.destinations.discard(number, fate));
    }

    pub fn record(&mut self, Finished { discards, errors, sizes, .. }: Finished) {
        self.discard(discards);
        self.errors.add(&errors);
        sizes.into_iter().for_each(|(depth, size)| *self.sizes.entry(depth).or_default() += size);
    }

    /// The pages of the strands that the `settings` ask for. The summary is then complete.
    pub fn rank(
        &mut self,
        executor: &mut impl Executor<Spool = S>,
        settings: &Settings,
    ) -> Result<Spool> {
        let mut before = 0;
        let mut spans = BTreeMap::new();
        for (&depth, &size) in self.sizes.iter().rev() {
            spans.insert(depth, (before, size));
            before += size;
        }
        let merge_strands = MergeStrands {
            min_reads: settings.min_reads,
            min_confidence: settings.min_confidence,
            spans,
        };
        let mut pages = executor.spool();
        let strands = Vec::from_iter(self.strands.drain(..).map(Input::Taken));
        executor.each(merge_strands, 0..self.buckets, strands, [&mut pages], |merged| {
            self.discard(merged.fates);
            let summary = &mut self.summary;
            summary.withheld += merged.withheld;
            summary.doubtful += merged.doubtful;
            summary.expected_wrong += merged.expected_wrong;
            for ((depth, file), count) in merged.written {
                *summary.coverage.entry(depth).or_default() += count;
                file.into_iter().for_each(|file| summary.files[file - 1].strands += count);
            }
            for (file, strata) in merged.strata {
                for (depth, added) in strata {
                    let total = summary.strata.entry(file).or_default().entry(depth).or_default();
                    (total.strands, total.right) =
                        (total.strands + added.strands, total.right + added.right);
                }
            }
        })?;
        self.summary.errors = self.errors.rates();
        executor.fetch(pages)
    }
}

/// Makes one of the strands that came out alike, with the product of the surest, and deals it to its page.
#[derive(Serialize, Deserialize)]
pub(crate) struct MergeStrands {
    min_reads: u64,
    min_confidence: f64,
    /// By depth: the bytes of the deeper strands, and of those that have it.
    spans: BTreeMap<u64, (u64, u64)>,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Merged {
    /// The fates, with the numbers of only those reads whose strands are withheld.
    fates: Discards,
    /// How many are written, by their depth and their file.
    written: BTreeMap<(u64, Option<usize>), u64>,
    withheld: u64,
    doubtful: u64,
    expected_wrong: f64,
    strata: Strata,
}

impl Work for MergeStrands {
    const ACTIVITY: &str = "Ranking";
    type Report = Merged;

    fn run(&self, task: &Task, outputs: &mut [Parcels]) -> Result<Merged> {
        let strands = task.inputs.iter().flat_map(|bucket| wire::values::<Strand>(bucket));
        let (mut strands, mut merged) = (strands.collect::<Result<Vec<_>>>()?, Merged::default());
        strands.sort_by(|a, b| {
            a.key
                .cmp(&b.key)
                .then(b.confidence.total_cmp(&a.confidence))
                .then(b.depth.cmp(&a.depth))
        });
        for alike in strands.chunk_by(|a, b| a.key == b.key) {
            let &Strand { key, file, credence, confidence, ref product, .. } = &alike[0];
            let depth: u64 = alike.iter().map(|strand| strand.depth).sum();
            let reads = depth - alike.iter().map(|strand| strand.extras).sum::<u64>();
            let origins = alike.iter().flat_map(|strand| strand.origins.iter().copied());
            let stratum = merged.strata.entry(file).or_default().entry(depth).or_default();
            // A code may vouch for a strand that its reads alone leave in doubt.
            stratum.strands += f64::from(credence).max(confidence);
            stratum.right += confidence;
            if depth < self.min_reads || confidence < self.min_confidence {
                let fate = if depth < self.min_reads { Fate::TooFew } else { Fate::Doubtful };
                merged.fates.add(fate, reads, origins.map(|(number, _)| number));
                merged.withheld += 1;
                merged.doubtful += u64::from(fate == Fate::Doubtful);
            } else {
                merged.fates.add(Fate::Assigned, reads, None);
                *merged.written.entry((depth, file)).or_default() += 1;
                merged.expected_wrong += 1.0 - confidence;
                let entry = Entry {
                    depth,
                    extras: depth - reads,
                    key,
                    product: product.clone(),
                    origins: origins.collect(),
                };
                outputs[0].add(self.page(depth, key), &entry);
            }
        }
        Ok(merged)
    }
}

impl MergeStrands {
    /// Keys are hashes, so they spread the strands of one depth evenly over its span.
    fn page(&self, depth: u64, key: u128) -> usize {
        let place = match self.spans.range(..=depth).next_back() {
            Some((&level, &(before, size))) if level == depth => {
                before + (((key >> 64) * u128::from(size)) >> 64) as u64
            }
            shallower => shallower.map_or(0, |(_, &(before, _))| before),
        };
        (place / POOL.page) as usize
    }
}

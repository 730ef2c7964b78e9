//! The samples of a raw run, each worked through by itself. Their strands come one sample after another, and are numbered throughout.

use super::raw::Finished;
use super::strand::Batch;
use super::tally::Tally;
use crate::decode::Decoder;
use crate::error::Result;
use crate::pool::Counted;

pub(super) struct Sample {
    pub name: String,
    pub finished: Finished,
    /// The tally of its strands that were given.
    pub tally: Tally,
    /// The strands or clusters of the samples before it, once those are all taken.
    first: usize,
}

pub(super) struct Samples {
    /// In the order of their files. There is at least one.
    pub all: Vec<Sample>,
    /// The index of the one with most reads.
    pub largest: usize,
    /// The index of the one whose strands are being taken.
    current: usize,
    taken: usize,
}

impl Samples {
    pub fn new(finished: Vec<(String, Finished)>) -> Self {
        let sample =
            |(name, finished)| Sample { name, finished, tally: Tally::default(), first: 0 };
        let reads = |index: &usize| finished[*index].1.summary().fates.values().sum::<u64>();
        let largest = (0..finished.len()).rev().max_by_key(reads).unwrap_or(0);
        Self { all: finished.into_iter().map(sample).collect(), largest, current: 0, taken: 0 }
    }

    pub fn are_several(&self) -> bool {
        self.all.len() > 1
    }

    /// The one with most reads, which speaks for the run.
    pub fn largest(&self) -> &Sample {
        &self.all[self.largest]
    }

    pub fn decoder(&self) -> &Decoder {
        self.largest().finished.decoder()
    }

    pub fn has_strands(&self) -> bool {
        self.all[0].finished.has_strands()
    }

    /// The sample of the last batch.
    pub fn current(&mut self) -> &mut Sample {
        &mut self.all[self.current]
    }

    /// What `take` gives of the first sample that has any left.
    fn next_of<T>(
        &mut self,
        take: impl Fn(&mut Finished) -> Result<Option<T>>,
    ) -> Result<Option<T>> {
        loop {
            let next = take(&mut self.current().finished)?;
            if next.is_some() || self.current + 1 == self.all.len() {
                return Ok(next);
            }
            self.current += 1;
            self.current().first = self.taken;
        }
    }

    /// The next strands, which are of one sample.
    pub fn next(&mut self, with_posteriors: bool) -> Result<Option<Batch>> {
        let Some(mut batch) = self.next_of(|finished| finished.next(with_posteriors))? else {
            return Ok(None);
        };
        let sample = self.are_several().then(|| self.current().name.clone());
        for strand in &mut batch.strands {
            self.taken += 1;
            (strand.id, strand.sample) = (self.taken.to_string(), sample.clone());
        }
        Ok(Some(batch))
    }

    /// The distinct reads of the next cluster, if the run gives clusters.
    pub fn next_cluster(&mut self) -> Result<Option<Counted>> {
        let next = self.next_of(Finished::next_cluster)?;
        self.taken += usize::from(next.is_some());
        Ok(next)
    }

    /// Hands `write` the table of what became of each read, a page at a time.
    pub fn write_assignments(&self, mut write: impl FnMut(&[u8]) -> Result<()>) -> Result<()> {
        let column = if self.are_several() { "\tsample" } else { "" };
        write(format!("read\tcluster\torientation\tfate{column}\n").as_bytes())?;
        self.all.iter().try_for_each(|Sample { name, finished, first, .. }| {
            finished.write_assignments(*first, self.are_several().then_some(name), &mut write)
        })
    }
}

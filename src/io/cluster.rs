//! The reads of one cluster, in a few flat buffers.

use std::sync::Arc;

use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64_with_seed;

use crate::error::{Error, Result};
use crate::io::log::Log;
use crate::io::record::Record;
use crate::limits::MAX_READS;
use crate::seq::alphabet::Alphabet;
use crate::seq::trace::Trace;

/// The reads of one strand, and where they came from.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Cluster {
    pub(crate) id: String,
    pub(crate) file: Option<Arc<str>>,
    #[serde(with = "serde_bytes")]
    symbols: Vec<u8>,
    #[serde(with = "serde_bytes")]
    qualities: Vec<u8>,
    entries: Vec<Entry>,
    /// What is to be added to the lines of those.
    pub(super) lines_before: u64,
    /// If they were worked out as it was read: a hash of its reads, and whether they have gaps.
    summary: Option<(u64, bool)>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
struct Entry {
    symbols: u32,
    qualities: Option<u32>,
    copies: u32,
    line: u64,
}

/// One read of a [`Cluster`].
#[derive(Debug, Clone, Copy)]
pub struct ClusterRead<'a> {
    pub(crate) symbols: &'a [u8],
    pub(crate) qualities: Option<&'a [u8]>,
    pub(crate) copies: u32,
    pub(crate) line: u64,
}

impl<'a> ClusterRead<'a> {
    pub(crate) fn of(trace: &'a impl Trace, line: u64) -> Self {
        Self {
            symbols: trace.symbols(),
            qualities: trace.qualities(),
            copies: trace.copies(),
            line,
        }
    }
}

impl Trace for ClusterRead<'_> {
    fn symbols(&self) -> &[u8] {
        self.symbols
    }

    fn qualities(&self) -> Option<&[u8]> {
        self.qualities
    }

    fn copies(&self) -> u32 {
        self.copies
    }
}

impl Cluster {
    pub(crate) fn new(id: String, file: Option<Arc<str>>) -> Self {
        Self { id, file, ..Self::default() }
    }

    /// One of `traces` that are in no file.
    pub(crate) fn of_traces(id: String, traces: &[impl Trace]) -> Result<Self> {
        let mut cluster = Self::new(id, None);
        traces
            .iter()
            .try_for_each(|trace| cluster.push(ClusterRead::of(trace, 0)))
            .map(|()| cluster)
    }

    /// An empty cluster of the same file, with room for as much as this one holds.
    pub(super) fn successor(&self, id: String) -> Self {
        Self {
            id,
            file: self.file.clone(),
            symbols: Vec::with_capacity(self.symbols.len().min(1 << 14)),
            qualities: Vec::with_capacity(self.qualities.len().min(1 << 14)),
            entries: Vec::with_capacity(self.entries.len().min(1 << 7)),
            lines_before: 0,
            summary: None,
        }
    }

    /// Its name, or its number from 1.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// Its reads, for a [`Decoder`](crate::Decoder).
    pub fn reads(&self) -> Vec<ClusterRead<'_>> {
        let (mut symbols, mut qualities) = (&self.symbols[..], &self.qualities[..]);
        let read = |entry: &Entry| ClusterRead {
            symbols: symbols.split_off(..entry.symbols as usize).unwrap_or_default(),
            qualities: entry.qualities.and_then(|size| qualities.split_off(..size as usize)),
            copies: entry.copies,
            line: self.lines_before + entry.line,
        };
        self.entries.iter().map(read).collect()
    }

    /// Its reads as records, each named by its line.
    pub(super) fn records(&self) -> impl DoubleEndedIterator<Item = Record> {
        self.reads().into_iter().map(|read| {
            let mut record = Record::default();
            record.set_unnamed(read.symbols, read.qualities.unwrap_or_default(), read.line);
            Record { copies: read.copies, ..record }
        })
    }

    pub(crate) fn len(&self) -> usize {
        self.entries.len()
    }

    #[inline]
    pub(crate) fn push(&mut self, read: ClusterRead) -> Result<()> {
        if let Some(file) = self.file.as_ref().filter(|_| self.entries.len() >= MAX_READS) {
            let cause = "a cluster is over the limit of 1,000,000 reads".to_owned();
            return Err(Error::Format { file: file.to_string(), line: Some(read.line), cause });
        }
        self.symbols.extend_from_slice(read.symbols);
        self.qualities.extend_from_slice(read.qualities.unwrap_or_default());
        self.entries.push(Entry {
            symbols: read.symbols.len() as u32,
            qualities: read.qualities.map(|qualities| qualities.len() as u32),
            copies: read.copies,
            line: read.line,
        });
        Ok(())
    }

    fn has_gaps(&self) -> bool {
        self.summary
            .map_or_else(|| memchr::memchr(b'-', &self.symbols).is_some(), |summary| summary.1)
    }

    /// Drops the gaps of aligned DNA, and if `log` skips bad records, the reads that are not over
    /// `alphabet`. Otherwise those are left for the decoder's threads to find.
    pub(crate) fn conform(&mut self, alphabet: &Alphabet, log: &Log) -> Result<()> {
        let Some(file) = &self.file else { return Ok(()) };
        if !log.skips_bad && !self.has_gaps() {
            return Ok(());
        }
        let mut kept = self.successor(self.id.clone());
        for mut record in self.records() {
            match record.conform(alphabet, log.skips_bad, file, log) {
                Ok(()) => kept.push(ClusterRead::of(&record, record.line))?,
                Err(cause) => log.reject(Error::format(file, record.line, cause))?,
            }
        }
        *self = kept;
        Ok(())
    }

    /// How many symbols its reads hold.
    pub(crate) fn size(&self) -> usize {
        self.symbols.len()
    }

    /// How many reads its records stand for.
    pub(crate) fn depth(&self) -> usize {
        self.entries.iter().map(|entry| entry.copies as usize).sum()
    }

    /// This one, which is complete, with what would take another look at its reads worked out.
    pub(super) fn summed_up(self) -> Self {
        Self { summary: Some((self.hash(), self.has_gaps())), ..self }
    }

    fn hash(&self) -> u64 {
        let shape = |seed: u64, entry: &Entry| {
            seed.wrapping_mul(31)
                .wrapping_add(u64::from(entry.symbols) << 32 | u64::from(entry.copies))
        };
        let parts = [&self.symbols, &self.qualities];
        parts
            .iter()
            .fold(self.entries.iter().fold(0, shape), |seed, part| xxh3_64_with_seed(part, seed))
    }

    /// A hash of its name and reads that goes on from `seed`.
    pub(crate) fn digest(&self, seed: u64) -> u64 {
        let reads = self.summary.map_or_else(|| self.hash(), |summary| summary.0);
        xxh3_64_with_seed(self.id.as_bytes(), xxh3_64_with_seed(&reads.to_le_bytes(), seed))
    }

    /// What is wrong with its `read`th read, by file and line if it came from a file.
    pub(crate) fn fault(&self, read: usize, cause: &str) -> Option<Error> {
        let (file, line) = (
            self.file.as_ref()?.to_string(),
            Some(self.lines_before + self.entries.get(read)?.line),
        );
        Some(Error::Format { file, line, cause: cause.to_owned() })
    }
}

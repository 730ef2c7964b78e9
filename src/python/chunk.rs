//! Clusters on their way to a decoder, with no Python object for a read.

use std::sync::Arc;

use pyo3::prelude::*;
use serde::{Deserialize, Serialize};

use super::answers::{Answers, Style};
use super::convert::{Pickled, Row, Text, from_row, pickled, unpickled};
use super::io::Log;
use crate::io::{Cluster, ClusterRead, escaped};
use crate::{Alphabet, Error, Result};

/// The fields of a `tracerecon.Cluster`, as they come and as they go.
#[derive(FromPyObject)]
struct Given<'py> {
    id: Bound<'py, PyAny>,
    reads: Vec<Text>,
    qualities: Option<Vec<Option<Text>>>,
    #[pyo3(attribute("_origin"))]
    origin: Option<(Text, Vec<u64>)>,
    copies: Option<Vec<u32>>,
}
type Fields = (
    String,
    Vec<String>,
    Option<Vec<Option<String>>>,
    Option<(String, Vec<u64>)>,
    Option<Vec<u32>>,
);

#[pyclass(module = "tracerecon._native")]
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Chunk {
    clusters: Arc<Vec<Cluster>>,
    /// The index of its first cluster in the whole input.
    pub first: usize,
    /// How many more hundredths of a cluster, and symbols, it takes.
    room: [usize; 2],
    skip_empty: bool,
    max_reads: Option<usize>,
    /// If its answers are to be written, as soon as they are made.
    pub style: Option<Style>,
}

impl Chunk {
    pub fn push(&mut self, cluster: Cluster) {
        let share = if self.skip_empty && cluster.len() == 0 { 1 } else { 100 };
        self.room =
            [self.room[0].saturating_sub(share), self.room[1].saturating_sub(cluster.size())];
        Arc::make_mut(&mut self.clusters).push(cluster);
    }

    pub fn all(&self) -> &[Cluster] {
        &self.clusters
    }

    /// The reads to decode.
    pub fn traces(&self) -> Vec<Vec<ClusterRead<'_>>> {
        self.clusters.iter().map(|cluster| self.first_reads(cluster)).collect()
    }

    fn first_reads<'a>(&self, cluster: &'a Cluster) -> Vec<ClusterRead<'a>> {
        let mut reads = cluster.reads();
        if let Some(mut left) = self.max_reads {
            reads.retain_mut(|read| {
                read.copies = read.copies.min(left as u32);
                left -= read.copies as usize;
                read.copies > 0
            });
        }
        reads
    }

    /// `work` on the reads, with a fault placed in its file, or else in the whole input.
    pub fn run<T>(&self, work: impl FnOnce(&[Vec<ClusterRead>]) -> Result<T>) -> Result<T> {
        work(&self.traces()).map_err(|error| self.placed(error))
    }

    fn placed(&self, error: Error) -> Error {
        let (index, source) = match &error {
            Error::InCluster { cluster, source } => (Some(*cluster), &**source),
            other => (None, other),
        };
        if let Error::InvalidRead { read, cause } = source
            && let Some(fault) = self.clusters[index.unwrap_or(0)].fault(*read, cause)
        {
            return fault;
        }
        index.map_or(source.clone(), |index| source.clone().in_cluster(self.first + index))
    }

    fn part(&self, start: usize, size: usize) -> Self {
        let clusters = self.clusters.iter().skip(start).take(size).cloned().collect();
        Self {
            clusters: Arc::new(clusters),
            first: self.first + start,
            style: self.style.clone(),
            ..*self
        }
    }
}

#[pymethods]
impl Chunk {
    #[new]
    fn new(
        first: usize,
        count: usize,
        symbols: usize,
        skip_empty: bool,
        max_reads: Option<usize>,
    ) -> Self {
        Self {
            clusters: Arc::default(),
            first,
            room: [100 * count, symbols],
            skip_empty,
            max_reads,
            style: None,
        }
    }

    fn __len__(&self) -> usize {
        self.clusters.len()
    }

    #[getter]
    pub fn is_full(&self) -> bool {
        self.room.contains(&0)
    }

    fn append(&mut self, cluster: Given) -> PyResult<()> {
        let Given { id, reads, qualities, origin, copies } = cluster;
        // Lines no longer fit reads that the caller has added to.
        let (file, lines) = origin.filter(|(_, lines)| lines.len() >= reads.len()).unzip();
        let file = file.map(|file| escaped(file.as_ref()).into());
        let mut cluster = Cluster::new(id.str()?.to_string_lossy().into_owned(), file);
        let (qualities, copies) = (qualities.unwrap_or_default(), copies.unwrap_or_default());
        for (index, read) in reads.iter().enumerate() {
            cluster.push(ClusterRead {
                symbols: read.as_ref(),
                qualities: qualities.get(index).and_then(Option::as_ref).map(AsRef::as_ref),
                copies: copies.get(index).map_or(1, |&copies| copies.max(1)),
                line: lines.as_ref().map_or(0, |lines| lines[index]),
            })?;
        }
        self.push(cluster);
        Ok(())
    }

    fn conform(&mut self, alphabet: &str, log: &Log) -> PyResult<()> {
        let alphabet = Alphabet::new(alphabet)?;
        let mut clusters = Arc::make_mut(&mut self.clusters).iter_mut();
        Ok(clusters.try_for_each(|cluster| cluster.conform(&alphabet, &log.0))?)
    }

    fn clusters(&self) -> Vec<Fields> {
        let fields = |cluster: &Cluster| {
            let reads = self.first_reads(cluster);
            let qualities = reads.iter().map(|read| read.qualities.map(escaped));
            let lines = || reads.iter().map(|read| read.line).collect();
            let copies = reads.iter().map(|read| read.copies);
            (
                cluster.id.clone(),
                reads.iter().map(|read| escaped(read.symbols)).collect(),
                reads.iter().any(|read| read.qualities.is_some()).then(|| qualities.collect()),
                cluster.file.as_ref().map(|file| (file.to_string(), lines())),
                copies.clone().any(|copies| copies > 1).then(|| copies.collect()),
            )
        };
        self.clusters.iter().map(fields).collect()
    }

    /// Moves its clusters to a chunk whose text is written by the thread that answers it.
    fn written_as(&mut self, style: Style) -> Self {
        Self { style: Some(style), clusters: std::mem::take(&mut self.clusters), ..*self }
    }

    fn ids(&self) -> Vec<String> {
        self.clusters.iter().map(|cluster| cluster.id.clone()).collect()
    }

    fn split(&self, size: usize) -> Vec<Self> {
        (0..self.clusters.len()).step_by(size).map(|start| self.part(start, size)).collect()
    }

    /// Its first `count` clusters, and the rest.
    fn cut(&self, count: usize) -> (Self, Self) {
        (self.part(0, count), self.part(count.min(self.clusters.len()), usize::MAX))
    }

    /// A hash of its clusters that goes on from `seed`, the same however they are chunked.
    fn digest(&self, seed: u64) -> u64 {
        self.clusters.iter().fold(seed, |seed, cluster| cluster.digest(seed))
    }

    /// The exception for a bad read that Python found.
    fn fault(&self, cluster: Option<usize>, read: usize, cause: String) -> PyErr {
        let error = Error::InvalidRead { read, cause };
        self.placed(cluster.map_or(error.clone(), |cluster| error.in_cluster(cluster))).into()
    }

    /// The answers of a method written in Python.
    fn answers(
        &self,
        alphabet: &str,
        rows: Vec<Row<pyo3::pybacked::PyBackedBytes, String>>,
    ) -> PyResult<Answers> {
        let alphabet = Alphabet::new(alphabet)?;
        let results =
            rows.into_iter().map(|row| from_row(row, &alphabet)).collect::<Result<_>>()?;
        Ok(Answers::of(self, alphabet, results))
    }

    fn __reduce__<'py>(this: &Bound<'py, Self>) -> PyResult<Pickled<'py>> {
        pickled(this.as_any(), &*this.borrow())
    }

    #[staticmethod]
    fn _restore(bytes: &[u8]) -> PyResult<Self> {
        unpickled(bytes)
    }
}

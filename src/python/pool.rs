//! [`crate::pool`] for Python.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;

use super::chunk::Chunk;
use super::cut::cut;
use super::decode::Decoder;
use super::io::{RunFiles, locked};
use super::remote::{Display, Remote};
use super::runtime::{Caller, Job, attend};
use super::strands::{Either, Strands};
use crate::Result;
use crate::io::{self, Feeder, ReadNames};
use crate::pool::flow::{Executor, Progress};
use crate::pool::store::journal::Journal;
use crate::pool::store::spool::Spool;
use crate::pool::store::wire;
use crate::pool::{self, Manifest};

/// The fields of `Options` that a pool reads.
#[derive(FromPyObject)]
struct Options {
    min_reads: u64,
    min_confidence: f64,
    max_reads: Option<usize>,
    memory_limit: u64,
    threads: Option<usize>,
}

#[pyclass(frozen, module = "tracerecon._native")]
pub(super) struct Pool {
    inner: Arc<Mutex<pool::Pool>>,
    threads: Option<usize>,
    /// Called with an activity, its steps done and, if that is known, their number.
    progress: Arc<Py<PyAny>>,
}

impl Pool {
    fn work<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(&mut pool::Pool, Display, Caller) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let (pool, show) = (self.inner.clone(), self.progress.clone());
        let work = move |caller: Caller| {
            work(&mut locked(&pool), Display::new(caller.clone(), show), caller)
        };
        Job::start_calling(py, self.threads, work)?.wait(py)
    }

    fn feed(
        &self,
        py: Python,
        feed: impl FnOnce(Feeder) -> Result<()> + Send + 'static,
    ) -> PyResult<()> {
        self.work(py, |pool, display, _| {
            let watcher = &|count| display.tell("Reading", count as usize, None);
            feed(Feeder { keeps_names: pool.tracks_reads(), intake: pool.intake()?, watcher })
        })
    }
}

#[pymethods]
impl Pool {
    #[new]
    fn new(
        decoder: &Decoder,
        options: Options,
        keep_channel: bool,
        track_reads: bool,
        progress: Py<PyAny>,
    ) -> PyResult<Self> {
        let mut pool = pool::Pool::new(crate::Decoder::clone(&decoder.inner))?
            .with_min_reads(options.min_reads)
            .with_min_confidence(options.min_confidence)
            .with_max_reads(options.max_reads)
            .with_memory_limit(options.memory_limit);
        pool = if keep_channel { pool.with_fixed_channel() } else { pool };
        pool = if track_reads { pool.with_assignments() } else { pool };
        Ok(Self {
            inner: Arc::new(Mutex::new(pool)),
            threads: options.threads,
            progress: Arc::new(progress),
        })
    }

    /// Adds the reads of one `group` of `files`. If it `defers` to workers, and those can read them, it returns their source instead.
    fn read(
        &self,
        py: Python,
        files: &RunFiles,
        group: usize,
        defers: bool,
    ) -> PyResult<Option<Source>> {
        let (RunFiles(files), keeps_names) = (files, locked(&self.inner).tracks_reads());
        let (readers, is_stated) =
            (attend(py, || files.readers(&files.groups[group]))?, files.are_mates_stated);
        match io::Source::of(&readers, is_stated, keeps_names).filter(|_| defers) {
            Some(source) => Ok(Some(Source(source))),
            None => self.feed(py, move |mut feeder| feeder.read(readers, is_stated)).map(|()| None),
        }
    }

    /// Adds the reads of `chunk`, whatever their clusters. With `as_pairs`, each cluster is two mates.
    fn add(&self, py: Python, chunk: &Chunk, as_pairs: bool) -> PyResult<()> {
        let chunk = chunk.clone();
        self.feed(py, move |mut feeder| feeder.add_clusters(chunk.all(), as_pairs))
    }

    /// The bytes of each block so far, from the `first` on.
    fn sizes(&self, first: usize) -> Result<Vec<usize>> {
        let mut pool = locked(&self.inner);
        let intake = pool.intake()?;
        let size = |block| intake.reads.size(block) + intake.names.size(block);
        Ok((first..intake.manifest.receipts.len()).map(size).collect())
    }

    /// Cuts of the reads and the names of the blocks from `start` to `end`, and their manifest.
    fn blocks<'py>(
        &self,
        py: Python<'py>,
        start: usize,
        end: usize,
    ) -> PyResult<([Bound<'py, PyBytes>; 2], Vec<u8>)> {
        let (mut pool, mut manifest) = (locked(&self.inner), Manifest::default());
        let intake = pool.intake()?;
        intake.manifest.receipts[start..end].iter().for_each(|&receipt| manifest.record(receipt));
        let [reads, names] =
            [&intake.reads, &intake.names].map(|spool| cut(py, spool, start..end, 0));
        Ok(([reads?, names?], wire::encode(&manifest)))
    }

    /// Its strands if it `decodes`, or else their clusters.
    fn run(&self, py: Python, decodes: bool, journal: Option<PathBuf>) -> PyResult<Strands> {
        self.work(py, move |pool, display, _| {
            let progress: Progress =
                Arc::new(move |activity, done, total| display.tell(activity, done, Some(total)));
            let (progress, journal) = (Some(progress), journal.map(Journal::open).transpose()?);
            let ranked = match decodes {
                true => Either::Results(pool.run_here(progress, journal)?),
                false => Either::Reads(pool.run_here(progress, journal)?),
            };
            let (none, intake) = (Spool::new(pool.budget()), pool.intake()?);
            Ok(Strands::new(
                ranked,
                ReadNames::new(std::mem::replace(&mut intake.names, none), &intake.manifest),
            ))
        })
    }

    /// The same on `workers`, who have the run's `blocks`: the shipments of their reads and their names,
    /// and their manifests. The first list is emptied, so that the reads can be dropped once they are cut.
    fn run_on(
        &self,
        py: Python,
        decodes: bool,
        workers: Py<PyAny>,
        blocks: (Bound<PyAny>, Vec<Py<PyAny>>, Vec<PyBackedBytes>),
    ) -> PyResult<Strands> {
        let shared =
            |shipments: Vec<Py<PyAny>>| Vec::from_iter(shipments.into_iter().map(Arc::new));
        let (reads, names, mut manifest) =
            (shared(blocks.0.extract()?), shared(blocks.1), Manifest::default());
        blocks.0.call_method0("clear")?;
        for own in &blocks.2 {
            wire::decode::<Manifest>(own)?
                .receipts
                .into_iter()
                .for_each(|receipt| manifest.record(receipt));
        }
        self.work(py, move |pool, _, caller| {
            let mut remote =
                Remote { caller, workers: Arc::new(workers), budget: pool.budget().clone() };
            let names = ReadNames::new(remote.fetch(names)?, &manifest);
            let ranked = match decodes {
                true => Either::Results(pool.run_on(&mut remote, (reads, &manifest))?),
                false => Either::Reads(pool.run_on(&mut remote, (reads, &manifest))?),
            };
            Ok(Strands::new(ranked, names))
        })
    }
}

/// One file or two that workers are to read.
#[pyclass(frozen, module = "tracerecon._native")]
pub(super) struct Source(io::Source);

#[pymethods]
impl Source {
    /// What a `Stream` takes.
    fn whole(&self) -> Vec<u8> {
        wire::encode(&self.0)
    }

    /// Its parts, if it has any, in so many lots at the `least` and of about so many bytes of `text` at
    /// most. Each is what `read_parts` takes, and where the bytes for that start and end.
    fn lots(&self, py: Python, least: usize, text: u64) -> Vec<(Vec<u8>, u64, u64)> {
        let lots =
            py.detach(|| self.0.parts()).map_or_else(Vec::new, |parts| parts.lots(least, text));
        lots.iter()
            .map(|lot| (wire::encode(lot), lot.span(0).start, lot.span(lot.len() - 1).end))
            .collect()
    }
}

//! [`crate::pool`] for Python.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use pyo3::prelude::*;

use super::answers::{Answer, Answers};
use super::chunk::Chunk;
use super::convert::positions;
use super::decode::Decoder;
use super::io::{Text, locked};
use super::remote::Attended;
use super::runtime::{Job, attend};
use crate::io::{Feeder, ReadNames, Reader, RunFiles};
use crate::pool::{self, Counted, FileSummary, Journaled, Product, Ranked};
use crate::{Alphabet, Error, Reconstruction, Result, Scored};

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
    /// Taken while a job works on it.
    state: Mutex<Option<(pool::Pool, Option<ReadNames>)>>,
    threads: Option<usize>,
    /// Called with an activity, its steps done and, if that is known, their number.
    progress: Arc<Py<PyAny>>,
}

impl Pool {
    fn take(&self) -> Result<(pool::Pool, Option<ReadNames>)> {
        locked(&self.state)
            .take()
            .ok_or_else(|| Error::InvalidArgument("the pool is used up".to_owned()))
    }

    fn feed(
        &self,
        py: Python,
        work: impl FnOnce(Feeder) -> Result<()> + Send + 'static,
    ) -> PyResult<()> {
        let ((mut pool, mut names), progress) = (self.take()?, self.progress.clone());
        let job = Job::start_calling(py, self.threads, move |caller| {
            let attended = Attended { caller, progress, workers: None };
            work(Feeder::new(&mut pool, &mut names, &|count| {
                attended.report("Reading", count as usize, None)
            }))?;
            Ok((pool, names))
        })?;
        let state = job.wait(py)?;
        *locked(&self.state) = Some(state);
        Ok(())
    }

    fn run<T: Product + 'static>(
        &self,
        py: Python,
        workers: Option<Py<PyAny>>,
        path: Option<PathBuf>,
    ) -> PyResult<(Ranked<T>, Option<ReadNames>)> {
        let ((pool, names), progress) = (self.take()?, self.progress.clone());
        let job = Job::start_calling(py, self.threads, move |caller| {
            pool.run(&mut Journaled {
                inner: Attended { caller, progress, workers: workers.map(Arc::new) },
                path,
                start: 0,
            })
        })?;
        Ok((job.wait(py)?, names))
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
        let names = track_reads.then(|| ReadNames::new(&pool));
        Ok(Self {
            state: Mutex::new(Some((pool, names))),
            threads: options.threads,
            progress: Arc::new(progress),
        })
    }

    /// Adds the reads of a file with its format, or the pairs of two, which must be in step if that
    /// `is_stated`.
    fn read(&self, py: Python, files: Vec<(PyRef<Text>, String)>, is_stated: bool) -> PyResult<()> {
        let files = files
            .iter()
            .map(|(text, format)| Ok((format.parse()?, text.take()?)))
            .collect::<Result<Vec<_>>>()?;
        self.feed(py, move |mut feeder| {
            let readers = files
                .into_iter()
                .map(|(format, text)| Reader::of(format, text))
                .collect::<Result<Vec<_>>>()?;
            feeder.read_group(readers, is_stated)
        })
    }

    /// Adds the reads of `chunk`, whatever their clusters. With `as_pairs`, each cluster is two mates.
    fn add(&self, py: Python, chunk: &Chunk, as_pairs: bool) -> PyResult<()> {
        let chunk = chunk.clone();
        self.feed(py, move |mut feeder| {
            chunk.all().iter().try_for_each(|cluster| feeder.add_cluster(cluster, as_pairs))
        })
    }

    fn recover(
        &self,
        py: Python,
        workers: Option<Py<PyAny>>,
        journal: Option<PathBuf>,
    ) -> PyResult<Strands> {
        let (ranked, names) = self.run(py, workers, journal)?;
        Ok(Strands {
            ranked: Either::Results(ranked),
            names,
            count: 0,
            unwritten: Default::default(),
        })
    }

    fn cluster(&self, py: Python, workers: Option<Py<PyAny>>) -> PyResult<Strands> {
        let (ranked, names) = self.run(py, workers, None)?;
        Ok(Strands {
            ranked: Either::Reads(ranked),
            names,
            count: 0,
            unwritten: Default::default(),
        })
    }
}

enum Either {
    Results(Ranked<Reconstruction>),
    Reads(Ranked<Counted>),
}

/// `$work` on whichever `$ranked` is there.
macro_rules! on_either {
    ($either:expr, |$ranked:ident| $work:expr) => {
        match $either {
            Either::Results($ranked) => $work,
            Either::Reads($ranked) => $work,
        }
    };
}

/// A finished run's strands, or their clusters.
#[pyclass(module = "tracerecon._native")]
pub(super) struct Strands {
    ranked: Either,
    names: Option<ReadNames>,
    /// How many were taken.
    count: usize,
    /// The reads of the last that are not yet written, last first, and how many are.
    unwritten: (Counted, u64),
}

/// The reads by fate, the strands by reads, the strands missed and withheld, the error rates, the bytes spilled,
/// the files and the warnings.
type Figures = (
    BTreeMap<&'static str, u64>,
    BTreeMap<u64, u64>,
    Option<u64>,
    u64,
    Vec<[f64; 3]>,
    u64,
    Vec<File>,
    Vec<String>,
);

/// Its primers, length, reads, strands, layout, checks, and the positions that those cover.
type File = (Option<(String, String)>, Option<usize>, u64, u64, String, usize, Vec<[usize; 2]>);

/// The files of a run, alone or in pairs, and notes on those that are passed over.
#[pyfunction]
pub(super) fn run_files(
    py: Python,
    paths: Vec<PathBuf>,
) -> PyResult<(Vec<Vec<OsString>>, Vec<String>)> {
    let RunFiles { groups, notes } = attend(py, || RunFiles::of(paths))?;
    Ok((
        groups.into_iter().map(|files| files.into_iter().map(OsString::from).collect()).collect(),
        notes,
    ))
}

#[pymethods]
impl Strands {
    #[getter]
    fn decoder(&self) -> Decoder {
        Decoder::of(on_either!(&self.ranked, |ranked| ranked.decoder().clone()), false)
    }

    fn figures(&self) -> Figures {
        let summary = on_either!(&self.ranked, |ranked| ranked.summary().clone());
        let fates = summary.fates.iter().map(|(fate, &count)| (fate.as_str(), count)).collect();
        let file = |FileSummary { primers, length, reads, strands, layout, checks, checked }| {
            (
                primers.map(|primers| (primers.forward(), primers.reverse())),
                length,
                reads,
                strands,
                layout,
                checks,
                positions(&checked),
            )
        };
        let files = summary.files.into_iter().map(file).collect();
        (
            fates,
            summary.coverage,
            summary.missed,
            summary.withheld,
            summary.errors,
            summary.spilled,
            files,
            summary.warnings,
        )
    }

    /// The next `count` strands.
    fn answers(&mut self, count: usize) -> PyResult<Answers> {
        let mut answers = Vec::new();
        while let Either::Results(ranked) = &mut self.ranked
            && answers.len() < count
            && let Some(strand) = ranked.next()
        {
            let ((reads, result), index) = (strand?, self.count);
            answers.push(Answer { index, id: (index + 1).to_string(), reads, rank: None, result });
            self.count += 1;
        }
        Ok(Answers { alphabet: Alphabet::dna(), answers })
    }

    /// The next cluster's reads and their qualities.
    fn reads(&mut self) -> PyResult<Option<(Vec<String>, Vec<String>)>> {
        let Either::Reads(ranked) = &mut self.ranked else { return Ok(None) };
        let Some((_, counted)) = ranked.next().transpose()? else { return Ok(None) };
        let reads = Vec::<Scored<String>>::restore(counted)?;
        Ok(Some(reads.into_iter().map(|Scored(bases, qualities)| (bases, qualities)).unzip()))
    }

    /// About a megabyte of the next clusters as text.
    fn reads_text(&mut self, format: &str) -> PyResult<String> {
        let (format, mut text) = (format.parse()?, Vec::new());
        let (reads, written) = &mut self.unwritten;
        while let Either::Reads(ranked) = &mut self.ranked
            && text.len() < 1 << 20
        {
            let Some((bases, qualities, copies)) = reads.last_mut() else {
                let Some((_, next)) = ranked.next().transpose()? else { break };
                (*reads, *written) = (next.into_iter().rev().collect(), 0);
                self.count += 1;
                continue;
            };
            let some = (*copies).min(1 << 10);
            let places = *written + 1..*written + 1 + u64::from(some);
            crate::io::write_cluster(
                &mut text,
                format,
                self.count,
                Scored(bases, qualities),
                places,
            )?;
            (*copies, *written) = (*copies - some, *written + u64::from(some));
            reads.pop_if(|(.., copies)| *copies == 0);
        }
        Ok(String::from_utf8(text)?)
    }

    /// One page of the table of each read's fate, or `None` past the last.
    fn assignments(&self, page: usize) -> PyResult<Option<String>> {
        let Some(names) = self.names.as_ref().filter(|names| page < names.pages()) else {
            return Ok(None);
        };
        let mut text = Vec::new();
        on_either!(&self.ranked, |ranked| names.write_page(page, ranked, &mut text))?;
        Ok(Some(String::from_utf8(text)?))
    }
}

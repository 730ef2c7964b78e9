//! What a Dask worker does for a raw run: it reads its parts, runs tasks, and keeps what they make.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::path::PathBuf;
use std::sync::{Arc, LazyLock, Mutex};

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyBytes, PyTuple};

use super::convert::unpickled;
use super::cut::{cut, paste};
use super::runtime::{locked, run};
use crate::error::{Error, Result};
use crate::io::{Blocks, Log};
use crate::limits::DEFAULT_MEMORY_LIMIT;
use crate::pool::Intake;
use crate::pool::flow::{Executor, Input, Pass, Stage, Threads, in_order};
use crate::pool::store::spool::{Budget, Spool};
use crate::pool::store::wire;

/// All that a worker keeps shares one budget, whichever run it is of.
static BUDGET: LazyLock<Budget> = LazyLock::new(|| Budget::new(DEFAULT_MEMORY_LIMIT));

#[pyfunction]
pub(super) fn limit_worker(memory_limit: u64) {
    BUDGET.set_limit(memory_limit);
}

/// All that one Dask task has made, in memory or on its worker's disk.
#[pyclass(frozen, module = "tracerecon._native")]
pub(super) struct Spools(Vec<Spool>);

impl Spools {
    /// With a spool for each of some lists of `cuts`.
    fn of(cuts: &[Vec<PyBackedBytes>], budget: &Budget) -> Result<Self> {
        let spool = |cuts: &Vec<PyBackedBytes>| {
            let mut spool = Spool::new(budget);
            cuts.iter().try_for_each(|cut| paste(cut, &mut spool))?;
            spool.rest().map(|()| spool)
        };
        cuts.iter().map(spool).collect::<Result<_>>().map(Self)
    }

    /// Those of the reads and the names of `intake`, and its manifest.
    fn of_intake(Intake { mut reads, mut names, manifest }: Intake) -> Result<(Self, Vec<u8>)> {
        reads.rest().and_then(|()| names.rest())?;
        Ok((Self(vec![reads, names]), wire::encode(&manifest)))
    }
}

#[pymethods]
impl Spools {
    #[new]
    fn new(py: Python, cuts: Vec<Vec<PyBackedBytes>>) -> PyResult<Self> {
        Ok(py.detach(|| Self::of(&cuts, &BUDGET))?)
    }

    /// For each spool: its first bucket, one past its last, and its bytes.
    fn extents(&self) -> Vec<(usize, usize, usize)> {
        let extent = |spool: &Spool| {
            let first =
                (0..spool.len()).find(|&bucket| spool.size(bucket) > 0).unwrap_or(spool.len());
            (first, spool.len(), (first..spool.len()).map(|bucket| spool.size(bucket)).sum())
        };
        self.0.iter().map(extent).collect()
    }

    /// The buckets from `start` to `end` of one `spool`, whose own numbers are lower by a `shift`.
    fn cut<'py>(
        &self,
        py: Python<'py>,
        spool: usize,
        start: usize,
        end: usize,
        shift: usize,
    ) -> PyResult<Bound<'py, PyBytes>> {
        cut(py, &self.0[spool], start - shift..end - shift, start)
    }

    fn __sizeof__(&self) -> usize {
        self.0.iter().map(Spool::held).sum()
    }

    fn __reduce__<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyTuple>> {
        let whole = |spool: &Spool| Ok([cut(this.py(), spool, 0..spool.len(), 0)?]);
        let cuts = this.get().0.iter().map(whole).collect::<PyResult<Vec<_>>>()?;
        (this.get_type(), (cuts,)).into_pyobject(this.py())
    }
}

/// What the tasks of the buckets from `start` to `end` make of their `inputs`, and their reports.
#[pyfunction]
pub(super) fn run_tasks(
    py: Python,
    work: PyBackedBytes,
    start: usize,
    end: usize,
    inputs: Vec<Vec<PyBackedBytes>>,
) -> PyResult<(Spools, Vec<Vec<u8>>)> {
    run(py, move || {
        let (stage, is_joint, outputs): (Stage, bool, usize) = wire::decode(&work)?;
        let inputs =
            Spools::of(&inputs, &Budget::new(u64::MAX))?.0.into_iter().map(Input::Taken).collect();
        let mut threads = Threads { budget: BUDGET.clone(), progress: None, journal: None };
        let (mut made, mut reports) =
            (Vec::from_iter((0..outputs).map(|_| threads.spool())), Vec::new());
        let pass = Pass {
            stage: &stage,
            buckets: start..end,
            is_joint,
            inputs,
            outputs: made.iter_mut().collect(),
        };
        threads.execute(pass, &mut |report| {
            reports.push(report.to_vec());
            Ok(())
        })?;
        Ok((Spools(made), reports))
    })
}

/// The blocks of a `lot` of parts and their manifest, if all are regular. What is sent of its `content` is
/// only the bytes that it needs.
#[pyfunction]
pub(super) fn read_parts(
    py: Python,
    lot: &[u8],
    content: Content,
) -> PyResult<Option<(Spools, Vec<u8>)>> {
    let parts: crate::io::Parts = unpickled(lot)?;
    run(py, move || {
        let (mut intake, mut is_regular, first) = (Intake::new(&BUDGET), true, parts.span(0).start);
        let read = |index| {
            let span = parts.span(index);
            Ok(match &content {
                Content::Seen(path) => parts.read_from(index, path),
                Content::Sent(pieces) => {
                    let own = pieces[0][(span.start - first) as usize..(span.end - first) as usize]
                        .to_vec();
                    parts.read(index, Cursor::new(own))
                }
            })
        };
        in_order((0..parts.len()).map(Ok), read, |block| {
            is_regular &= block.is_some();
            block.iter().try_for_each(|block| intake.add(block))
        })?;
        is_regular.then(|| Spools::of_intake(intake)).transpose()
    })
}

/// A file as a worker has it.
#[derive(FromPyObject)]
pub(super) enum Content {
    Sent(Vec<PyBackedBytes>),
    Seen(PathBuf),
}

impl Content {
    fn open(self) -> Result<Box<dyn Read + Send>> {
        match self {
            Self::Sent(pieces) => {
                Ok(Box::new(Pieces(pieces.into_iter().rev().map(Cursor::new).collect())))
            }
            Self::Seen(path) => {
                Ok(Box::new(File::open(&path).map_err(|error| Error::io(path.display(), &error))?))
            }
        }
    }
}

/// What is left of a file, last first.
struct Pieces(Vec<Cursor<PyBackedBytes>>);

impl Read for Pieces {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.0.pop_if(|piece| piece.position() == piece.get_ref().len() as u64).is_some() {}
        self.0.last_mut().map_or(Ok(0), |piece| piece.read(buffer))
    }
}

/// A source that can only be read from its start, which a worker does a step at a time.
#[pyclass(frozen, module = "tracerecon._native")]
pub(super) struct Stream {
    blocks: Arc<Mutex<Blocks>>,
    log: Log,
}

#[pymethods]
impl Stream {
    #[new]
    fn new(py: Python, source: &[u8], contents: Vec<Content>, skip_bad: bool) -> PyResult<Self> {
        let (source, log) = (unpickled::<crate::io::Source>(source)?, Log::new(skip_bad));
        run(py, move || {
            let contents = contents.into_iter().map(Content::open).collect::<Result<_>>()?;
            Ok(Self { blocks: Arc::new(Mutex::new(source.blocks(contents, &log)?)), log })
        })
    }

    /// Its next blocks, up to about this number of `bytes`, their manifest, and with the last its log.
    fn step<'py>(
        &self,
        py: Python<'py>,
        bytes: usize,
    ) -> PyResult<(Spools, Vec<u8>, Option<Bound<'py, PyBytes>>)> {
        let blocks = self.blocks.clone();
        let ((spools, manifest), has_ended) = run(py, move || {
            let (mut intake, mut size, mut has_ended) = (Intake::new(&BUDGET), 0, false);
            while size < bytes && !has_ended {
                let block = locked(&blocks).next()?.unwrap_or_default();
                (size, has_ended) =
                    (size + block.size(), block.receipt.ends_file || block.size() == 0);
                intake.add(&block)?;
            }
            Ok((Spools::of_intake(intake)?, has_ended))
        })?;
        Ok((spools, manifest, has_ended.then(|| PyBytes::new(py, &wire::encode(&self.log.take())))))
    }
}

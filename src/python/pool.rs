//! A raw run's pool, as Python hands it to Dask's workers.

use std::ffi::OsString;
use std::sync::{Arc, Mutex};

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;

use super::convert::unpickled;
use super::remote::Remote;
use super::runtime::{attend, call_python, locked};
use super::worker::written;
use crate::exec::job::Job;
use crate::io::Log;
use crate::pool;
use crate::pool::flow::Executor;
use crate::pool::store::wire;
use crate::run::worker::{block_sizes, cut_blocks, joined, lots};
use crate::run::{self, Deferred, Finished};
use crate::{Error, Result};

/// Has `workers`, a Python function of a [`Pool`] and its deferred [`Source`]s, see the pool through.
pub(super) fn on_workers(
    workers: Py<PyAny>,
    log: Log,
    options: run::Options,
    decodes: bool,
) -> run::Workers {
    Box::new(move |pool, deferred| {
        let pool = Pool {
            pool: Arc::new(Mutex::new(pool)),
            log: log.clone(),
            options: options.clone(),
            decodes,
            finished: Mutex::new(None),
        };
        let sources = Vec::from_iter(deferred.into_iter().map(Source));
        let finished = call_python(|py| {
            let pool = Bound::new(py, pool)?;
            workers.call1(py, (&pool, sources))?;
            Ok(locked(&pool.get().finished).take())
        });
        finished?.ok_or(Error::Panicked)
    })
}

#[pyclass(frozen, module = "tracerecon._native")]
pub(super) struct Pool {
    pool: Arc<Mutex<pool::Pool>>,
    log: Log,
    options: run::Options,
    decodes: bool,
    finished: Mutex<Option<Finished>>,
}

#[pymethods]
impl Pool {
    #[getter]
    fn memory_limit(&self) -> u64 {
        self.options.memory_limit
    }

    #[getter]
    fn skips_bad(&self) -> bool {
        self.log.skips_bad
    }

    /// Takes in the `log` of a `Stream`.
    fn hear(&self, log: &[u8]) -> PyResult<()> {
        unpickled(log).map(|entries| self.log.merge(entries))
    }

    /// The bytes of each block that the client has read itself.
    fn sizes(&self) -> Result<Vec<usize>> {
        Ok(block_sizes(locked(&self.pool).intake()?))
    }

    /// Cuts of the reads and the names of the blocks from `start` to `end`, and their manifest.
    fn blocks<'py>(
        &self,
        py: Python<'py>,
        start: usize,
        end: usize,
    ) -> PyResult<([Bound<'py, PyBytes>; 2], Vec<u8>)> {
        let mut pool = locked(&self.pool);
        let ([reads, names], manifest) = cut_blocks(pool.intake()?, start..end);
        Ok(([written(py, reads)?, written(py, names)?], manifest))
    }

    /// Runs on `workers`, who have the run's `blocks`: the shipments of their reads and their names, and their manifests.
    /// The first list is emptied, so that the reads can be dropped once they are cut.
    fn run_on(
        &self,
        py: Python,
        workers: Py<PyAny>,
        blocks: (Bound<PyAny>, Vec<Py<PyAny>>, Vec<PyBackedBytes>),
    ) -> PyResult<()> {
        let shared =
            |shipments: Vec<Py<PyAny>>| Vec::from_iter(shipments.into_iter().map(Arc::new));
        let (reads, names, manifest) =
            (shared(blocks.0.extract()?), shared(blocks.1), joined(&blocks.2)?);
        blocks.0.call_method0("clear")?;
        let (pool, decodes) = (self.pool.clone(), self.decodes);
        let work = move |caller| {
            let pool = locked(&pool);
            let mut remote =
                Remote { caller, workers: Arc::new(workers), budget: pool.budget().clone() };
            let names = remote.fetch(names)?;
            Finished::of(&pool, &mut remote, (reads, &manifest), names, decodes)
        };
        *locked(&self.finished) =
            Some(attend(py, || Job::start(self.options.threads, work)?.wait())?);
        Ok(())
    }
}

/// One file or two that workers are to read.
#[pyclass(frozen, module = "tracerecon._native")]
pub(super) struct Source(Deferred);

#[pymethods]
impl Source {
    #[getter]
    fn paths(&self) -> Vec<OsString> {
        self.0.paths.iter().map(Into::into).collect()
    }

    /// How many of the pool's own blocks come before it.
    #[getter]
    fn position(&self) -> usize {
        self.0.position
    }

    /// What a `Stream` takes.
    fn whole(&self) -> Vec<u8> {
        wire::encode(&self.0.source)
    }

    fn lots(&self, py: Python, least: usize, text: u64) -> Vec<(Vec<u8>, u64, u64)> {
        py.detach(|| lots(&self.0.source, least, text))
    }
}

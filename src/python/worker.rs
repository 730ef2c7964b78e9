//! [`crate::run::worker`] for Dask's workers.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyBytes, PyTuple};

use super::convert::unpickled;
use super::runtime::{locked, run};
use crate::pool::store::spool::Spool;
use crate::run::worker::{self, BUDGET, Cut};

/// `cut` as one `bytes`, which Dask moves with no further copy.
pub(super) fn written<'py>(py: Python<'py>, cut: Cut) -> PyResult<Bound<'py, PyBytes>> {
    PyBytes::new_with(py, cut.size(), |bytes| Ok(py.detach(|| cut.write(bytes))?))
}

#[pyfunction]
pub(super) fn limit_worker(memory_limit: u64) {
    BUDGET.set_limit(memory_limit);
}

/// All that one Dask task has made, in memory or on its worker's disk.
#[pyclass(frozen, module = "tracerecon._native")]
pub(super) struct Spools(Vec<Spool>);

#[pymethods]
impl Spools {
    #[new]
    fn new(py: Python, cuts: Vec<Vec<PyBackedBytes>>) -> PyResult<Self> {
        Ok(Self(py.detach(|| worker::spools_of(&cuts, &BUDGET))?))
    }

    fn extents(&self) -> Vec<(usize, usize, usize)> {
        self.0.iter().map(worker::extent).collect()
    }

    /// The buckets from `start` to `end` of one `spool`, which numbers them lower by `shift`.
    fn cut<'py>(
        &self,
        py: Python<'py>,
        spool: usize,
        start: usize,
        end: usize,
        shift: usize,
    ) -> PyResult<Bound<'py, PyBytes>> {
        written(py, Cut::new(&self.0[spool], start - shift..end - shift, start))
    }

    fn __sizeof__(&self) -> usize {
        self.0.iter().map(|spool| spool.held).sum()
    }

    fn __reduce__<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyTuple>> {
        let whole = |spool: &Spool| Ok([written(this.py(), Cut::new(spool, 0..spool.len(), 0))?]);
        let cuts = this.get().0.iter().map(whole).collect::<PyResult<Vec<_>>>()?;
        (this.get_type(), (cuts,)).into_pyobject(this.py())
    }
}

#[pyfunction]
pub(super) fn run_tasks(
    py: Python,
    work: PyBackedBytes,
    start: usize,
    end: usize,
    inputs: Vec<Vec<PyBackedBytes>>,
) -> PyResult<(Spools, Vec<Vec<u8>>)> {
    let (made, reports) = run(py, move || worker::run_tasks(&work, start..end, &inputs))?;
    Ok((Spools(made), reports))
}

#[derive(FromPyObject)]
pub(super) enum Content {
    Sent(Vec<PyBackedBytes>),
    Seen(PathBuf),
}

impl Content {
    fn converted(self) -> worker::Content<PyBackedBytes> {
        match self {
            Self::Sent(pieces) => worker::Content::Sent(pieces),
            Self::Seen(path) => worker::Content::Seen(path),
        }
    }
}

#[pyfunction]
pub(super) fn read_parts(
    py: Python,
    lot: &[u8],
    content: Content,
) -> PyResult<Option<(Spools, Vec<u8>)>> {
    let parts = unpickled(lot)?;
    let blocks = run(py, move || content.converted().read_parts(&parts))?;
    Ok(blocks.map(|(spools, manifest)| (Spools(spools), manifest)))
}

#[pyclass(frozen, module = "tracerecon._native")]
pub(super) struct Stream(Arc<Mutex<worker::Stream>>);

#[pymethods]
impl Stream {
    #[new]
    fn new(py: Python, source: &[u8], contents: Vec<Content>, skip_bad: bool) -> PyResult<Self> {
        let (source, contents) = (unpickled(source)?, contents.into_iter().map(Content::converted));
        let stream = run(py, move || worker::Stream::open(source, contents, skip_bad))?;
        Ok(Self(Arc::new(Mutex::new(stream))))
    }

    fn step(&self, py: Python, bytes: usize) -> PyResult<(Spools, Vec<u8>, Option<Vec<u8>>)> {
        let stream = self.0.clone();
        let ((spools, manifest), log) = run(py, move || locked(&stream).step(bytes))?;
        Ok((Spools(spools), manifest, log))
    }
}

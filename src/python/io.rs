//! [`crate::io`]'s readers for Python.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

use pyo3::prelude::*;

use super::chunk::Chunk;
use super::convert::Text;
use super::runtime::attend;
use crate::io::{self, Opener, ReadOptions, escaped};

pub(super) fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[pyclass(frozen, module = "tracerecon._native")]
pub(super) struct Log(pub io::Log);

#[pymethods]
impl Log {
    #[new]
    fn new() -> Self {
        Self(io::Log::default())
    }

    fn untold_notes(&self) -> Vec<String> {
        self.0.untold_notes()
    }

    fn notes(&self) -> Vec<String> {
        self.0.notes()
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings()
    }

    /// Takes in the log of a `Stream`.
    fn merge(&self, entries: &[u8]) -> PyResult<()> {
        super::convert::unpickled(entries).map(|entries| self.0.merge(entries))
    }

    #[getter]
    fn skips_bad(&self) -> bool {
        self.0.skips_bad
    }

    #[getter]
    fn skipped(&self) -> u64 {
        self.0.skipped()
    }
}

#[pyclass(frozen, module = "tracerecon._native")]
pub(super) struct Clusters(Mutex<io::Clusters>);

#[pymethods]
impl Clusters {
    #[new]
    fn new(
        py: Python,
        paths: Vec<PathBuf>,
        options: Bound<PyAny>,
        stdin: Option<Vec<u8>>,
    ) -> PyResult<Self> {
        let options = super::convert::fields(&options)?;
        let mut clusters = attend(py, || io::Clusters::open(paths, &options))?;
        clusters.opener.stdin = stdin;
        Ok(Self(Mutex::new(clusters)))
    }

    #[getter]
    fn files(&self) -> Vec<OsString> {
        locked(&self.0).files.iter().map(Into::into).collect()
    }

    #[getter]
    fn log(&self) -> Log {
        Log(locked(&self.0).opener.log.clone())
    }

    /// Has this number of `threads`, or all, parse large files.
    fn read_ahead(&self, py: Python, threads: Option<usize>) -> PyResult<()> {
        locked(&self.0).threads = Some(super::runtime::pool(py, threads)?);
        Ok(())
    }

    /// Reads until `chunk` is full or the files end.
    fn fill(&self, py: Python, chunk: &mut Chunk) -> PyResult<()> {
        attend(py, || {
            let mut clusters = locked(&self.0);
            while !chunk.is_full()
                && let Some(cluster) = clusters.next()
            {
                chunk.push(cluster?);
            }
            Ok(())
        })
    }

    fn close(&self) {
        locked(&self.0).close();
    }
}

#[pyclass(frozen, module = "tracerecon._native")]
pub(super) struct RunFiles(pub io::RunFiles);

#[pymethods]
impl RunFiles {
    #[new]
    fn new(
        py: Python,
        paths: Vec<PathBuf>,
        mates: Option<Vec<PathBuf>>,
        options: Bound<PyAny>,
        stdin: Option<Vec<u8>>,
    ) -> PyResult<Self> {
        let opener =
            Opener { stdin, ..Opener::new(&super::convert::fields::<ReadOptions>(&options)?) };
        attend(py, || io::RunFiles::find(&paths, mates.as_deref(), opener)).map(Self)
    }

    #[getter]
    fn groups(&self) -> Vec<Vec<OsString>> {
        self.0.groups.iter().map(|group| group.iter().map(Into::into).collect()).collect()
    }

    #[getter]
    fn log(&self) -> Log {
        Log(self.0.opener.log.clone())
    }
}

type ListedStrand = (Option<String>, String, Option<f64>, Option<u64>);

#[pyfunction]
pub(super) fn read_strands(
    py: Python,
    paths: Vec<PathBuf>,
    stdin: Option<Vec<u8>>,
    log: &Log,
) -> PyResult<Vec<ListedStrand>> {
    let strands =
        attend(py, || Opener { format: None, log: log.0.clone(), stdin }.strands(&paths))?;
    Ok(strands
        .into_iter()
        .map(|strand| (strand.id, strand.sequence, strand.confidence, strand.reads))
        .collect())
}

/// `paths`, with each folder replaced by its sequence files.
#[pyfunction]
pub(super) fn expanded(paths: Vec<PathBuf>) -> PyResult<Vec<OsString>> {
    Ok(io::expanded(&paths, &io::Log::default())?.into_iter().map(Into::into).collect())
}

#[pyfunction]
pub(super) fn one_line(name: Text) -> String {
    io::one_line(&escaped(name.as_ref())).into_owned()
}

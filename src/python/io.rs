//! [`crate::io`]'s readers for Python.

use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use pyo3::prelude::*;

use super::chunk::Chunk;
use super::convert::Text as Utf8;
use super::runtime::attend;
use crate::error::{Error, Result};
use crate::io::{self, Format, Grouping, Reader, Record, escaped};

#[pyclass(frozen, module = "tracerecon._native")]
pub(super) struct Log(pub io::Log);

#[pymethods]
impl Log {
    #[new]
    fn new(skip_bad: bool) -> Self {
        Self(io::Log::new(skip_bad))
    }

    fn take_notes(&self) -> Vec<String> {
        self.0.take_notes()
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

/// A file's lines, until a reader takes them over.
#[pyclass(frozen, module = "tracerecon._native")]
pub(super) struct Text(Mutex<Option<io::Text>>);

fn taken() -> Error {
    Error::InvalidArgument("the file is already being read".to_owned())
}

pub(super) fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Text {
    fn with<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce(&mut io::Text) -> Result<T> + Send,
    ) -> PyResult<T> {
        attend(py, || work(locked(&self.0).as_mut().ok_or_else(taken)?))
    }

    pub fn take(&self) -> Result<io::Text> {
        locked(&self.0).take().ok_or_else(taken)
    }
}

#[pymethods]
impl Text {
    #[new]
    fn new(py: Python, stdin: Option<Vec<u8>>, path: PathBuf, log: &Log) -> PyResult<Self> {
        let text = attend(py, || match stdin {
            Some(bytes) => {
                io::Text::from_reader(std::io::Cursor::new(bytes), "standard input", log.0.clone())
            }
            None => io::Text::open(&path, log.0.clone()),
        })?;
        Ok(Self(Mutex::new(Some(text))))
    }

    fn format(&self, py: Python) -> PyResult<String> {
        self.with(py, |text| Ok(format!("{:?}", Format::of(text)?).to_lowercase()))
    }

    fn head(&self, py: Python) -> PyResult<Vec<String>> {
        self.with(py, |text| Ok(text.head()?.into_iter().map(escaped).collect()))
    }

    fn skip(&self, py: Python, count: usize) -> PyResult<()> {
        self.with(py, |text| (0..count).try_for_each(|_| text.advance().map(drop)))
    }

    fn block(&self, py: Python) -> PyResult<Option<(u64, String)>> {
        self.with(py, |text| Ok(text.block()?.map(|(first, lines)| (first, escaped(lines)))))
    }

    fn reject(&self, py: Python, cause: String, line: Option<u64>) -> PyResult<()> {
        self.with(py, |text| text.log.reject(text.error(cause, line)))
    }

    /// Every record's header and sequence.
    fn records(&self, py: Python, format: &str) -> PyResult<Vec<(String, String)>> {
        attend(py, || {
            let mut reader = Reader::of(format.parse()?, self.take()?)?;
            let (mut record, mut all) = (Record::default(), Vec::new());
            while reader.read(&mut record)? {
                all.push((escaped(&record.header), escaped(&record.sequence)));
            }
            Ok(all)
        })
    }
}

#[pyclass(frozen, module = "tracerecon._native")]
pub(super) struct Clusters(Mutex<io::Clusters>);

#[pymethods]
impl Clusters {
    /// `pattern` is a function from a header to its cluster, and a description of it.
    #[new]
    fn new(pattern: Option<(Py<PyAny>, String)>, duplex: bool, log: &Log) -> Self {
        let pattern = pattern.map(|(function, description)| {
            let group_of = move |header: &str| {
                Python::attach(|py| {
                    let group = function.call1(py, (header,)).and_then(|group| group.extract(py));
                    group.map_err(super::runtime::defer)
                })
            };
            (Arc::new(group_of) as _, description)
        });
        Self(Mutex::new(io::Clusters::new(Grouping { pattern, duplex }, log.0.clone())))
    }

    fn start(
        &self,
        py: Python,
        text: &Text,
        format: &str,
        file_id: String,
        is_one_of_many: bool,
    ) -> PyResult<()> {
        attend(py, || locked(&self.0).start(format.parse()?, text.take()?, file_id, is_one_of_many))
    }

    /// Has so many `threads`, or all, parse the file that was just started.
    fn read_ahead(&self, py: Python, threads: Option<usize>) -> PyResult<()> {
        let threads = super::runtime::pool(py, threads)?;
        py.detach(|| locked(&self.0).read_ahead(threads));
        Ok(())
    }

    /// Reads until `chunk` is full, and returns whether it is, or else until the file ends.
    fn fill(&self, py: Python, chunk: &mut Chunk, numbered: bool) -> PyResult<bool> {
        attend(py, || {
            let mut clusters = locked(&self.0);
            let read = if numbered { io::Clusters::read } else { io::Clusters::read_unnumbered };
            while !chunk.is_full()
                && let Some(cluster) = read(&mut clusters)?
            {
                chunk.push(cluster);
            }
            Ok(chunk.is_full())
        })
    }

    fn claim(&self, name: &str) -> PyResult<Option<String>> {
        Ok(locked(&self.0).claim(name)?)
    }

    fn close(&self) {
        locked(&self.0).close();
    }

    #[getter]
    fn count(&self) -> u64 {
        *locked(&self.0).count()
    }

    #[setter]
    fn set_count(&self, count: u64) {
        *locked(&self.0).count() = count;
    }
}

#[pyfunction]
pub(super) fn is_separator(line: Utf8) -> bool {
    io::is_separator(line.as_ref())
}

#[pyfunction]
pub(super) fn line_read(content: Utf8, file: Utf8, line: u64) -> PyResult<String> {
    let fault = |cause| Error::Format { file: escaped(file.as_ref()), line: Some(line), cause };
    Ok(escaped(io::line_read(content.as_ref()).map_err(fault)?))
}

#[pyfunction]
pub(super) fn one_line(name: Utf8) -> String {
    io::one_line(&escaped(name.as_ref())).into_owned()
}

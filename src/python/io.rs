//! Files for Python: clusters and strands in, and whole files out.

use std::io::Write;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use pyo3::prelude::*;

use super::chunk::ClusterFields;
use super::convert::{Text, fields};
use super::runtime::{attend, call_python, locked};
use crate::io::{self, Opener, escaped};
use crate::run::{Destination, Sink};
use crate::{Error, Result};

#[pyclass(frozen, module = "tracerecon._native")]
pub(super) struct Clusters(pub Arc<Mutex<io::Clusters>>);

#[pymethods]
impl Clusters {
    #[new]
    fn new(
        py: Python,
        paths: Vec<PathBuf>,
        options: Bound<PyAny>,
        stdin: Option<Vec<u8>>,
    ) -> PyResult<Self> {
        let options = fields(&options)?;
        let mut clusters = attend(py, || io::Clusters::open(paths, &options))?;
        clusters.opener.stdin = stdin;
        Ok(Self(Arc::new(Mutex::new(clusters))))
    }

    fn next(&self, py: Python) -> PyResult<Option<ClusterFields>> {
        attend(py, || {
            Ok(locked(&self.0)
                .next()
                .transpose()?
                .map(|cluster| ClusterFields::of(&cluster, &cluster.reads())))
        })
    }

    fn untold_notes(&self) -> Vec<String> {
        locked(&self.0).opener.log.untold_notes()
    }

    fn skipped(&self) -> u64 {
        locked(&self.0).opener.log.skipped()
    }

    fn close(&self) {
        locked(&self.0).close();
    }
}

type ListedStrand = (Option<String>, String, Option<f64>, Option<u64>);

/// `note` hears what is passed over.
#[pyfunction]
pub(super) fn read_strands(
    paths: Vec<PathBuf>,
    stdin: Option<Vec<u8>>,
    note: &Bound<PyAny>,
) -> PyResult<Vec<ListedStrand>> {
    let opener = Opener { stdin, ..Opener::default() };
    let strands = attend(note.py(), || opener.strands(&paths));
    opener.log.notes().iter().try_for_each(|text| note.call1((text,)).map(drop))?;
    Ok(strands?
        .into_iter()
        .map(|strand| (strand.id, strand.sequence, strand.confidence, strand.reads))
        .collect())
}

/// A path, or an open text file of Python's.
#[derive(FromPyObject)]
pub(super) enum Target {
    Path(PathBuf),
    File(Py<PyAny>),
}

impl From<Target> for Destination {
    fn from(target: Target) -> Self {
        match target {
            Target::Path(path) => Self::Path(path),
            Target::File(file) => Self::Stream(Box::new(TextFile(file))),
        }
    }
}

struct TextFile(Py<PyAny>);

impl Write for TextFile {
    fn write(&mut self, text: &[u8]) -> std::io::Result<usize> {
        call_python(|py| self.0.call_method1(py, "write", (escaped(text),)))
            .map(|_| text.len())
            .map_err(std::io::Error::other)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        call_python(|py| self.0.call_method0(py, "flush")).map(drop).map_err(std::io::Error::other)
    }
}

/// A file that appears only once it is finished. It is `None` from then on, or once it is abandoned.
#[pyclass(frozen, module = "tracerecon._native")]
pub(super) struct Output(pub Mutex<Option<Sink>>);

impl Output {
    pub fn take(&self) -> Result<Sink> {
        locked(&self.0)
            .take()
            .ok_or_else(|| Error::InvalidArgument("the output is closed".to_owned()))
    }
}

#[pymethods]
impl Output {
    #[new]
    fn new(py: Python, target: Target) -> PyResult<Self> {
        attend(py, || Sink::open(target.into())).map(|sink| Self(Mutex::new(Some(sink))))
    }

    fn write(&self, py: Python, bytes: &[u8]) -> PyResult<()> {
        attend(py, || locked(&self.0).iter_mut().try_for_each(|sink| sink.write(bytes)))
    }

    fn finish(&self, py: Python) -> PyResult<()> {
        attend(py, || self.take()?.finish())
    }

    fn abandon(&self) {
        _ = self.take();
    }
}

#[pyfunction]
pub(super) fn protect(outputs: Vec<PathBuf>, inputs: Vec<PathBuf>) -> Result<()> {
    io::protect(&outputs, &inputs)
}

/// The name of the format that the suffix of `path` gives, or `None` if it gives none.
#[pyfunction]
pub(super) fn format_of(path: PathBuf) -> Result<Option<&'static str>> {
    Ok(io::OutputFormat::by_suffix(&path)?.map(io::OutputFormat::as_str))
}

#[pyfunction]
pub(super) fn one_line(name: Text) -> String {
    io::one_line(&escaped(name.as_ref())).into_owned()
}

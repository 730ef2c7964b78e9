//! Values that cross the boundary. Arrays cross as bytes, so that numpy is needed only to read them.

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{PyBytes, PyString};

use crate::{Alphabet, Error, Marginals, Reconstruction, Result, Trace};

mod raised {
    pyo3::import_exception!(tracerecon.errors, InputError);
    pyo3::import_exception!(tracerecon.errors, ReadError);
    pyo3::import_exception!(tracerecon.errors, TooLargeError);
    pyo3::import_exception!(tracerecon.errors, UnexplainedError);
}

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        match error {
            Error::InvalidRead { read, cause } => raised::ReadError::new_err((cause, read)),
            Error::InCluster { cluster, ref source } => match &**source {
                Error::InvalidRead { read, cause } => {
                    raised::ReadError::new_err((cause.clone(), *read, cluster))
                }
                _ => raised::InputError::new_err(error.to_string()),
            },
            Error::Unexplained(message) => raised::UnexplainedError::new_err(message),
            Error::TooLarge { .. } => raised::TooLargeError::new_err(error.to_string()),
            _ => raised::InputError::new_err(error.to_string()),
        }
    }
}

/// A `str` as UTF-8. One that has no such form still reaches the check for unknown symbols.
pub(super) struct Text(Vec<u8>);

impl FromPyObject<'_, '_> for Text {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        Ok(Self(object.cast::<PyString>()?.to_string_lossy().into_owned().into_bytes()))
    }
}

impl AsRef<[u8]> for Text {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

pub(super) struct Read {
    symbols: Text,
    qualities: Option<Text>,
}

impl Trace for Read {
    fn symbols(&self) -> &[u8] {
        &self.symbols.0
    }

    fn qualities(&self) -> Option<&[u8]> {
        self.qualities.as_ref().map(AsRef::as_ref)
    }
}

/// The reads of a `tracerecon.Cluster`.
pub(super) struct Cluster(pub Vec<Read>);

impl FromPyObject<'_, '_> for Cluster {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        let reads: Vec<Text> = object.getattr(pyo3::intern!(object.py(), "reads"))?.extract()?;
        let qualities: Option<Vec<Option<Text>>> =
            object.getattr(pyo3::intern!(object.py(), "qualities"))?.extract()?;
        let mut qualities = qualities.into_iter().flatten();
        Ok(Self(
            reads
                .into_iter()
                .map(|symbols| Read { symbols, qualities: qualities.next().flatten() })
                .collect(),
        ))
    }
}

impl AsRef<[Read]> for Cluster {
    fn as_ref(&self) -> &[Read] {
        &self.0
    }
}

/// Doubles that become `bytes` in native order.
pub(super) struct Doubles(pub Vec<f64>);

impl<'py> IntoPyObject<'py> for Doubles {
    type Target = PyBytes;
    type Output = Bound<'py, PyBytes>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        PyBytes::new_with(py, 8 * self.0.len(), |bytes| {
            bytes
                .as_chunks_mut()
                .0
                .iter_mut()
                .zip(&self.0)
                .for_each(|(bytes, value)| *bytes = value.to_ne_bytes());
            Ok(())
        })
    }
}

impl From<Marginals> for Doubles {
    fn from(marginals: Marginals) -> Self {
        Self(marginals.into_vec())
    }
}

pub(super) fn marginals(bytes: &PyBackedBytes, alphabet: &Alphabet) -> Result<Marginals> {
    Marginals::new(
        bytes.as_chunks().0.iter().copied().map(f64::from_ne_bytes).collect(),
        alphabet.size(),
    )
}

/// A result as `(sequence, confidence, posteriors, log_likelihood, reads_used, status)`.
pub(super) type Row = (String, Option<f64>, Option<Doubles>, Option<f64>, usize, &'static str);

pub(super) fn row(result: Reconstruction) -> Row {
    (
        result.sequence,
        result.confidence,
        result.posteriors.map(Doubles::from),
        result.log_likelihood,
        result.reads_used,
        result.status.as_str(),
    )
}

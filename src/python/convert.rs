//! Values that cross the boundary. Arrays cross as bytes, so that numpy is needed only to read them.

use pyo3::prelude::*;
use pyo3::types::{PyBytes, PyString};

use crate::pool::store::wire;
use crate::{Alphabet, Error, Marginals, Result};

mod raised {
    pyo3::import_exception!(tracerecon.errors, FormatError);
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
            Error::Format { file, line, cause } => {
                raised::FormatError::new_err((cause, file, line))
            }
            Error::Io { file, code, cause } => {
                let cause = cause.split(" (os error").next().map(str::to_owned);
                pyo3::exceptions::PyOSError::new_err((code, cause, file))
            }
            Error::Unexplained(message) => raised::UnexplainedError::new_err(message),
            Error::Panicked => pyo3::exceptions::PyRuntimeError::new_err(error.to_string()),
            Error::TooLarge { .. } => raised::TooLargeError::new_err(error.to_string()),
            _ => raised::InputError::new_err(error.to_string()),
        }
    }
}

/// The value whose fields a `dict` has by name.
pub(super) fn fields<T: serde::de::DeserializeOwned>(dict: &Bound<PyAny>) -> PyResult<T> {
    pythonize::depythonize(dict).map_err(|error| raised::InputError::new_err(error.to_string()))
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

pub(super) fn doubles(bytes: &[u8]) -> Vec<f64> {
    bytes.as_chunks().0.iter().copied().map(f64::from_ne_bytes).collect()
}

pub(super) fn marginals(bytes: &[u8], alphabet: &Alphabet) -> Result<Marginals> {
    Marginals::new(doubles(bytes), alphabet.size())
}

/// What `__reduce__` gives: the class's `_restore`, and the bytes that it takes.
pub(super) type Pickled<'py> = (Bound<'py, PyAny>, (Bound<'py, PyBytes>,));

pub(super) fn pickled<'py>(
    object: &Bound<'py, PyAny>,
    value: &impl serde::Serialize,
) -> PyResult<Pickled<'py>> {
    Ok((object.get_type().getattr("_restore")?, (PyBytes::new(object.py(), &wire::encode(value)),)))
}

pub(super) fn unpickled<T: serde::de::DeserializeOwned>(bytes: &[u8]) -> PyResult<T> {
    Ok(wire::decode(bytes)?)
}

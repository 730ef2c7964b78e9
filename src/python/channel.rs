//! [`crate::Channel`] for Python.

use pyo3::prelude::*;

use super::convert::Text;
use super::runtime::run_sized;
use crate::{Alphabet, Rates};

#[pyclass(frozen, module = "tracerecon._native")]
pub(super) struct Channel(pub crate::Channel);

#[pymethods]
impl Channel {
    #[staticmethod]
    fn iid(alphabet: &str, insertion: f64, deletion: f64, substitution: f64) -> PyResult<Self> {
        Ok(Self(crate::Channel::iid(
            Alphabet::new(alphabet)?,
            Rates { insertion, deletion, substitution },
        )?))
    }

    #[staticmethod]
    fn from_json(json: &str) -> PyResult<Self> {
        Ok(Self(crate::Channel::from_json(json)?))
    }

    fn to_json(&self) -> String {
        self.0.to_json()
    }

    #[getter]
    fn alphabet(&self) -> &str {
        self.0.alphabet().symbols()
    }

    #[getter]
    fn rates(&self) -> (f64, f64, f64) {
        let Rates { insertion, deletion, substitution } = self.0.rates();
        (insertion, deletion, substitution)
    }

    fn transmit(&self, py: Python, strand: Text, count: usize, seed: u64) -> PyResult<Vec<String>> {
        let channel = self.0.clone();
        run_sized(py, count.saturating_mul(strand.as_ref().len() + 1), move || {
            channel.transmit(strand, count, seed)
        })
    }

    fn log_likelihood(&self, py: Python, strand: Text, read: Text) -> PyResult<f64> {
        let channel = self.0.clone();
        run_sized(py, strand.as_ref().len() * read.as_ref().len(), move || {
            channel.log_likelihood(strand, read)
        })
    }
}

//! The options of a run, which cross the boundary here and only here.

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::{IntoPyDict, PyDict};

use super::channel::Channel;
use super::convert::{doubles, fields};
use crate::run::{self, ChannelChoice};
use crate::{Error, Marginals};

#[pyclass(frozen, module = "tracerecon._native")]
pub(super) struct Options(pub run::Options);

#[pymethods]
impl Options {
    /// `named` has the fields of the crate's options. A `prior` is its doubles and its number of columns.
    #[new]
    fn new(
        named: &Bound<PyDict>,
        channel: Option<&Channel>,
        prior: Option<(PyBackedBytes, usize)>,
    ) -> PyResult<Self> {
        let mut options: run::Options = fields(named).map_err(|_| culprit(named))?;
        options.channel =
            channel.map_or(options.channel, |channel| ChannelChoice::Given(channel.0.clone()));
        options.prior =
            prior.map(|(bytes, symbols)| Marginals::new(doubles(&bytes), symbols)).transpose()?;
        options.check()?;
        Ok(Self(options))
    }

    /// The alphabet, if it was given or a channel has it.
    #[getter]
    fn alphabet(&self) -> Option<String> {
        self.0.known_alphabet().map(String::from)
    }
}

/// The error for the first of the `named` options that is unknown or has a wrong value.
fn culprit(named: &Bound<PyDict>) -> PyErr {
    let fault = |(name, value): (Bound<PyAny>, Bound<PyAny>)| {
        let alone = [(&name, &value)].into_py_dict(named.py()).ok()?;
        let cause = fields::<run::Options>(&alone).err()?.value(named.py()).to_string();
        let value = String::from_iter(value.repr().ok()?.to_string().chars().take(60));
        Some(Error::InvalidArgument(format!("{name} cannot be {value}: {cause}")))
    };
    named.iter().find_map(fault).unwrap_or(Error::Panicked).into()
}

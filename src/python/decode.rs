//! [`crate::Decoder`] and [`crate::deletion::Estimator`] for Python.

use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use super::channel::Channel;
use super::convert::{Cluster, Row, marginals, row};
use super::runtime::{Job, run};
use crate::deletion::{self, Method, Start};
use crate::{Alphabet, Effort, Error, Reconstruction};

#[pyfunction]
pub(super) fn sample_size(effort: &str) -> PyResult<usize> {
    Ok(effort.parse::<Effort>()?.sample_size())
}

/// Clusters being decoded in the background.
#[pyclass(frozen, module = "tracerecon._native")]
pub(super) struct Batch(Job<Vec<Reconstruction>>);

#[pymethods]
impl Batch {
    fn result(&self, py: Python) -> PyResult<Vec<Row>> {
        Ok(self.0.wait(py)?.into_iter().map(row).collect())
    }
}

#[pyclass(frozen, module = "tracerecon._native")]
pub(super) struct Decoder(Arc<crate::Decoder>);

#[pymethods]
impl Decoder {
    #[new]
    fn new(
        channel: &Channel,
        length: Option<usize>,
        prior: Option<PyBackedBytes>,
        effort: &str,
        orient: bool,
    ) -> PyResult<Self> {
        let mut decoder = crate::Decoder::new(channel.0.clone())
            .with_effort(effort.parse()?)
            .with_orientation(orient);
        if let Some(length) = length {
            decoder = decoder.with_length(length);
        }
        if let Some(prior) = prior {
            decoder = decoder.with_prior(marginals(&prior, channel.0.alphabet())?);
        }
        Ok(Self(Arc::new(decoder)))
    }

    fn learn(
        &self,
        py: Python,
        clusters: Vec<Cluster>,
        threads: Option<usize>,
    ) -> PyResult<(Channel, Option<usize>)> {
        let decoder = crate::Decoder::clone(&self.0);
        let learned = Job::start(py, threads, move || decoder.learn(&clusters))?.wait(py)?;
        Ok((Channel(learned.channel().clone()), learned.length()))
    }

    fn common_length(
        &self,
        py: Python,
        clusters: Vec<Cluster>,
        threads: Option<usize>,
    ) -> PyResult<Option<usize>> {
        let decoder = self.0.clone();
        Job::start(py, threads, move || decoder.common_length(&clusters))?.wait(py)
    }

    fn decode(&self, py: Python, cluster: Cluster) -> PyResult<Row> {
        let decoder = self.0.clone();
        run(py, move || decoder.decode(&cluster.0)).map(row)
    }

    fn submit(
        &self,
        py: Python,
        clusters: Vec<Cluster>,
        threads: Option<usize>,
    ) -> PyResult<Batch> {
        let decoder = self.0.clone();
        Job::start(py, threads, move || decoder.decode_batch(&clusters)).map(Batch)
    }
}

#[pyclass(frozen, module = "tracerecon._native")]
pub(super) struct Estimator(Arc<deletion::Estimator>);

#[pymethods]
impl Estimator {
    #[new]
    fn new(
        method: &str,
        alphabet: &str,
        length: usize,
        prior: Option<PyBackedBytes>,
        delta: Option<f64>,
        memory_limit: u64,
    ) -> PyResult<Self> {
        let method = match method {
            "smap-exact" => Method::SmapExact,
            "smap-sequential" => Method::SmapSequential,
            "gradient-ascent" => Method::GradientAscent,
            "coordinate-switch" => Method::CoordinateSwitch(Start::Interior),
            "coordinate-switch-lattice" => Method::CoordinateSwitch(Start::Lattice),
            "ml-exact" => Method::MlExact,
            _ => {
                return Err(Error::InvalidArgument(format!("there is no method {method:?}")).into());
            }
        };
        let alphabet = Alphabet::new(alphabet)?;
        let mut estimator = deletion::Estimator::new(method, alphabet.clone(), length)?
            .with_memory_limit(memory_limit);
        if let Some(prior) = prior {
            estimator = estimator.with_prior(marginals(&prior, &alphabet)?)?;
        }
        if let Some(delta) = delta {
            estimator = estimator.with_delta(delta)?;
        }
        Ok(Self(Arc::new(estimator)))
    }

    fn decode(&self, py: Python, cluster: Cluster) -> PyResult<Row> {
        let estimator = self.0.clone();
        run(py, move || estimator.decode(&cluster.0)).map(row)
    }

    fn submit(
        &self,
        py: Python,
        clusters: Vec<Cluster>,
        threads: Option<usize>,
    ) -> PyResult<Batch> {
        let estimator = self.0.clone();
        Job::start(py, threads, move || estimator.decode_batch(&clusters)).map(Batch)
    }
}

//! [`crate::theory::deletion`] for Python.

use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use super::convert::{Doubles, Text, marginals};
use super::runtime::{run, run_on, run_sized};
use crate::theory::deletion::{self, CascadeChannel, RemnantChannel, Start};
use crate::{Alphabet, Result};

#[pyclass(frozen, module = "tracerecon._native")]
pub(super) struct Traces {
    traces: Arc<deletion::Traces>,
    alphabet: Alphabet,
    threads: Option<usize>,
}

impl Traces {
    fn run<T: Send + 'static>(
        &self,
        py: Python,
        work: impl FnOnce(&deletion::Traces) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let traces = self.traces.clone();
        run_on(py, self.threads, move || work(&traces))
    }
}

#[pymethods]
impl Traces {
    #[new]
    fn new(
        alphabet: &str,
        traces: Vec<Text>,
        length: usize,
        prior: Option<PyBackedBytes>,
        memory_limit: u64,
        threads: Option<usize>,
    ) -> PyResult<Self> {
        let alphabet = Alphabet::new(alphabet)?;
        let mut traces =
            deletion::Traces::new(&alphabet, &traces, length)?.with_memory_limit(memory_limit);
        if let Some(prior) = prior {
            traces = traces.with_prior(marginals(&prior, &alphabet)?)?;
        }
        Ok(Self { traces: Arc::new(traces), alphabet, threads })
    }

    fn posteriors(&self, py: Python) -> PyResult<Doubles> {
        self.run(py, deletion::Traces::posteriors).map(Doubles::from)
    }

    fn posteriors_by_edit_graph(&self, py: Python) -> PyResult<Doubles> {
        self.run(py, deletion::Traces::posteriors_by_edit_graph).map(Doubles::from)
    }

    fn remnant_posteriors(&self, py: Python) -> PyResult<Doubles> {
        self.run(py, deletion::Traces::remnant_posteriors).map(Doubles::from)
    }

    fn sequential_posteriors(&self, py: Python) -> PyResult<Doubles> {
        self.run(py, deletion::Traces::sequential_posteriors).map(Doubles::from)
    }

    fn ml_sequences(&self, py: Python) -> PyResult<Vec<String>> {
        self.run(py, deletion::Traces::ml_sequences)
    }

    fn gradient_ascent(
        &self,
        py: Python,
        step: Option<f64>,
        iterations: Option<usize>,
    ) -> PyResult<String> {
        self.run(py, move |traces| traces.gradient_ascent(step, iterations))
    }

    fn coordinate_switch(&self, py: Python, from_lattice: bool) -> PyResult<String> {
        self.run(py, move |traces| {
            traces.coordinate_switch(if from_lattice { Start::Lattice } else { Start::Interior })
        })
    }

    fn round(&self, py: Python, point: PyBackedBytes) -> PyResult<String> {
        let point = marginals(&point, &self.alphabet)?;
        self.run(py, move |traces| traces.round(&point))
    }
}

/// `traces` in the alphabet's own spelling, unless they are plainly impossible at `length`.
#[pyfunction]
pub(super) fn checked_traces(
    py: Python,
    alphabet: &str,
    traces: Vec<Text>,
    length: usize,
) -> PyResult<Vec<String>> {
    let alphabet = Alphabet::new(alphabet)?;
    run_sized(py, length * length, move || {
        let problem = deletion::Traces::new(&alphabet, &traces, length)?;
        problem.check_possible()?;
        Ok(problem.traces.iter().map(|trace| alphabet.decode(trace)).collect())
    })
}

/// Traces from the remnant channel, or with `cascade` from the cascade. Words are code points.
#[pyfunction]
pub(super) fn joint_transmit(
    py: Python,
    delta: f64,
    cascade: bool,
    word: Vec<u32>,
    count: usize,
    seed: u64,
) -> PyResult<Vec<Vec<u32>>> {
    run(py, move || {
        if cascade {
            CascadeChannel::new(delta)?.transmit(&word, count, seed)
        } else {
            RemnantChannel::new(delta)?.transmit(&word, count, seed)
        }
    })
}

#[pyfunction]
pub(super) fn joint_log_likelihood(
    py: Python,
    delta: f64,
    cascade: bool,
    word: Vec<u32>,
    traces: Vec<Vec<u32>>,
) -> PyResult<f64> {
    run(py, move || {
        if cascade {
            CascadeChannel::new(delta)?.log_likelihood(&word, &traces)
        } else {
            RemnantChannel::new(delta)?.log_likelihood(&word, &traces)
        }
    })
}

//! The word tools and the edit graph for Python. Words of any symbols cross as code points.

use std::sync::Arc;

use num_bigint::BigUint;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use super::convert::{Doubles, Text, marginals};
use super::runtime::{run, run_on, run_sized};
use crate::theory::words::{try_binomial, try_log_binomial};
use crate::{Alphabet, Count, RelaxedBinomial};

#[pyfunction]
pub(super) fn binomial(py: Python, word: Vec<u32>, part: Vec<u32>) -> PyResult<BigUint> {
    run_sized(py, word.len() * part.len(), move || try_binomial(&word, &part))
}

#[pyfunction]
pub(super) fn log_binomial(py: Python, word: Vec<u32>, part: Vec<u32>) -> PyResult<f64> {
    run_sized(py, word.len() * part.len(), move || try_log_binomial(&word, &part))
}

/// ln F, and the gradient of F or, with `log`, of ln F.
#[pyfunction]
pub(super) fn relaxed_binomial(
    py: Python,
    alphabet: &str,
    p: PyBackedBytes,
    word: Text,
    log: bool,
) -> PyResult<(f64, Doubles)> {
    let alphabet = Alphabet::new(alphabet)?;
    let p = marginals(&p, &alphabet)?;
    let relaxed = run_sized(py, p.length() * word.as_ref().len(), move || {
        RelaxedBinomial::new(&alphabet, &p, word)
    })?;
    Ok((relaxed.ln(), Doubles(if log { relaxed.log_gradient() } else { relaxed.gradient() })))
}

#[pyfunction]
pub(super) fn infiltration(
    py: Python,
    words: Vec<Vec<u32>>,
    memory_limit: u64,
) -> PyResult<Vec<(Vec<u32>, BigUint)>> {
    run(py, move || Ok(crate::infiltration(&words, memory_limit)?.into_iter().collect()))
}

#[pyfunction]
pub(super) fn infiltration_coefficient(
    py: Python,
    words: Vec<Vec<u32>>,
    term: Vec<u32>,
    memory_limit: u64,
) -> PyResult<BigUint> {
    run(py, move || crate::infiltration_coefficient(&words, &term, memory_limit))
}

/// A count as `(exact value or None, natural log)`.
type Counted = (Option<u128>, f64);

fn counted(count: Count) -> Counted {
    (count.exact(), count.ln())
}

fn by_length(terms: impl Iterator<Item = (usize, Count)>) -> Vec<(usize, Counted)> {
    terms.map(|(length, count)| (length, counted(count))).collect()
}

#[pyclass(frozen, module = "tracerecon._native")]
pub(super) struct EditGraph {
    graph: Arc<crate::EditGraph>,
    threads: Option<usize>,
}

#[pymethods]
impl EditGraph {
    #[new]
    fn new(
        py: Python,
        alphabet: &str,
        traces: Vec<Text>,
        max_length: Option<usize>,
        memory_limit: u64,
        threads: Option<usize>,
    ) -> PyResult<Self> {
        let alphabet = Alphabet::new(alphabet)?;
        let graph = run_on(py, threads, move || {
            crate::EditGraph::new(&alphabet, &traces, max_length, memory_limit)
        })?;
        Ok(Self { graph: Arc::new(graph), threads })
    }

    fn vertices(&self) -> Vec<Vec<usize>> {
        self.graph.vertices().collect()
    }

    fn edges(&self) -> Vec<(usize, usize, usize)> {
        self.graph.edges().map(|edge| (edge.from, edge.to, edge.symbol)).collect()
    }

    fn potential(&self, coordinates: Vec<usize>, reverse: bool) -> Option<Vec<(usize, Counted)>> {
        let vertex = self.graph.find(&coordinates)?;
        Some(if reverse {
            by_length(self.graph.reverse_potential(vertex))
        } else {
            by_length(self.graph.forward_potential(vertex))
        })
    }

    fn path_counts(&self) -> Vec<(usize, Counted)> {
        by_length(self.graph.path_counts())
    }

    fn symbol_counts(&self, py: Python, length: usize) -> PyResult<Vec<Counted>> {
        let graph = self.graph.clone();
        run_on(py, self.threads, move || {
            Ok(graph.symbol_counts(length)?.into_iter().map(counted).collect())
        })
    }
}

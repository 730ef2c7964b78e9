//! Results on their way to Python or to a file.

use std::collections::BTreeMap;

use pyo3::prelude::*;
use serde::{Deserialize, Serialize};

use super::chunk::Chunk;
use super::convert::{Doubles, Pickled, Row, pickled, row, unpickled};
use crate::io::Writer;
use crate::{Alphabet, Reconstruction};

#[derive(Serialize, Deserialize)]
pub(super) struct Answer {
    /// Its cluster's index in the whole input.
    pub index: usize,
    pub id: String,
    pub reads: usize,
    pub result: Reconstruction,
}

#[pyclass(module = "tracerecon._native")]
#[derive(Serialize, Deserialize)]
pub(super) struct Answers {
    pub alphabet: Alphabet,
    pub answers: Vec<Answer>,
}

impl Answers {
    /// From the `results` of each cluster of `chunk`.
    pub fn of(chunk: &Chunk, alphabet: Alphabet, results: Vec<Reconstruction>) -> Self {
        let answers = chunk.all().iter().zip(chunk.first..).zip(results);
        let answers = answers.map(|((cluster, index), result)| Answer {
            index,
            id: cluster.id.clone(),
            reads: cluster.depth(),
            result,
        });
        Self { alphabet, answers: answers.collect() }
    }
}

#[pymethods]
impl Answers {
    fn __len__(&self) -> usize {
        self.answers.len()
    }

    #[getter]
    fn alphabet(&self) -> &str {
        self.alphabet.symbols()
    }

    #[getter]
    fn has_sequence(&self) -> bool {
        self.answers.iter().any(|answer| !answer.result.sequence.is_empty())
    }

    fn rows(&self) -> Vec<(usize, &str, usize, Row<Doubles, &'static str>)> {
        let rows = self.answers.iter();
        rows.map(|answer| (answer.index, &*answer.id, answer.reads, row(answer.result.clone())))
            .collect()
    }

    fn statuses(&self) -> BTreeMap<&'static str, usize> {
        let mut counts = BTreeMap::new();
        for answer in &self.answers {
            *counts.entry(answer.result.status.as_str()).or_default() += 1;
        }
        counts
    }

    fn text(&self, format: &str, with_header: bool) -> PyResult<String> {
        let writer = Writer::new(Vec::new(), format.parse()?, self.alphabet.clone());
        let mut writer = if with_header { writer } else { writer.continuing() };
        for answer in &self.answers {
            writer.write(&answer.id, answer.reads, &answer.result)?;
        }
        Ok(String::from_utf8(writer.into_inner())?)
    }

    fn __reduce__<'py>(this: &Bound<'py, Self>) -> PyResult<Pickled<'py>> {
        pickled(this.as_any(), &*this.borrow())
    }

    #[staticmethod]
    fn _restore(bytes: &[u8]) -> PyResult<Self> {
        unpickled(bytes)
    }
}

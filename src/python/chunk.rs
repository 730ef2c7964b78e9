//! Clusters on their way from Python into a run, and chunks on their way to a worker or to a baseline.

use std::sync::{Arc, Mutex};

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use super::convert::{Pickled, Text, marginals, pickled, unpickled};
use super::runtime::{call_python, locked, run};
use crate::io::{self, Cluster, ClusterRead, escaped};
use crate::pool::store::wire;
use crate::run::{self as runs, ClusterSource, Filling};
use crate::{Alphabet, Error, Reconstruction, Result, Status};

/// The fields of a `tracerecon.Cluster`, as they come and as they go.
#[derive(FromPyObject)]
struct GivenCluster<'py> {
    id: Bound<'py, PyAny>,
    reads: Vec<Text>,
    qualities: Option<Vec<Option<Text>>>,
    copies: Option<Vec<u32>>,
    #[pyo3(attribute("_origin"))]
    origin: Option<(Text, Vec<u64>)>,
}

#[derive(IntoPyObject)]
pub(super) struct ClusterFields {
    id: String,
    reads: Vec<String>,
    qualities: Option<Vec<Option<String>>>,
    copies: Option<Vec<u32>>,
    _origin: Option<(String, Vec<u64>)>,
}

impl GivenCluster<'_> {
    fn converted(self) -> PyResult<Cluster> {
        // Lines no longer fit reads that the caller has added to.
        let (file, lines) =
            self.origin.filter(|(_, lines)| lines.len() >= self.reads.len()).unzip();
        let file = file.map(|file| escaped(file.as_ref()).into());
        let mut cluster = Cluster::new(self.id.str()?.to_string_lossy().into_owned(), file);
        let (qualities, copies) =
            (self.qualities.unwrap_or_default(), self.copies.unwrap_or_default());
        for (index, read) in self.reads.iter().enumerate() {
            cluster.push(ClusterRead {
                symbols: read.as_ref(),
                qualities: qualities.get(index).and_then(Option::as_ref).map(AsRef::as_ref),
                copies: copies.get(index).map_or(1, |&copies| copies.max(1)),
                line: lines.as_ref().map_or(0, |lines| lines[index]),
            })?;
        }
        Ok(cluster)
    }
}

impl ClusterFields {
    pub fn of(cluster: &Cluster, reads: &[ClusterRead]) -> Self {
        let (qualities, copies) = (
            reads.iter().map(|read| read.qualities.map(escaped)),
            reads.iter().map(|read| read.copies),
        );
        Self {
            id: cluster.id.clone(),
            reads: reads.iter().map(|read| escaped(read.symbols)).collect(),
            qualities: reads
                .iter()
                .any(|read| read.qualities.is_some())
                .then(|| qualities.collect()),
            copies: copies.clone().any(|copies| copies > 1).then(|| copies.collect()),
            _origin: cluster
                .file
                .as_ref()
                .map(|file| (file.to_string(), reads.iter().map(|read| read.line).collect())),
        }
    }
}

/// Clusters that the crate reads itself, with no Python object for a read, or a `tracerecon._core.given.Given`.
pub(super) enum Source {
    Files(Arc<Mutex<io::Clusters>>),
    Python(Py<PyAny>),
}

impl ClusterSource for Source {
    fn fill(&mut self, chunk: &mut Filling) -> Result<()> {
        let given = match self {
            Self::Files(clusters) => return locked(clusters).fill(chunk),
            Self::Python(given) => given,
        };
        call_python(|py| {
            let convert =
                |cluster: PyResult<Bound<PyAny>>| cluster?.extract::<GivenCluster>()?.converted();
            let mut clusters = given.bind(py).try_iter()?;
            while !chunk.is_full()
                && let Some(cluster) = clusters.next()
            {
                chunk.push(convert(cluster)?);
            }
            Ok(())
        })
    }

    fn alphabet(&mut self) -> Result<Option<Alphabet>> {
        let Self::Python(given) = self else { return Ok(None) };
        Alphabet::new(&call_python(|py| given.getattr(py, "alphabet")?.extract::<String>(py))?)
            .map(Some)
    }

    fn with_files(&mut self, visit: &mut dyn FnMut(&mut io::Clusters)) {
        if let Self::Files(clusters) = self {
            visit(&mut locked(clusters));
        }
    }
}

/// A baseline's answer.
#[derive(FromPyObject)]
struct Estimate {
    sequence: String,
    posteriors: Option<PyBackedBytes>,
    reads_used: usize,
    status: String,
}

#[pyclass(frozen, module = "tracerecon._native")]
pub(super) struct Chunk(pub runs::Chunk);

#[pymethods]
impl Chunk {
    #[getter]
    fn is_alone(&self) -> bool {
        self.0.is_alone
    }

    fn clusters(&self) -> Vec<ClusterFields> {
        self.0
            .clusters
            .iter()
            .map(|cluster| ClusterFields::of(cluster, &self.0.reads_of(cluster)))
            .collect()
    }

    fn ids(&self) -> Vec<&str> {
        self.0.clusters.iter().map(Cluster::id).collect()
    }

    /// The exception for a bad read that a baseline has found.
    fn fault(&self, cluster: usize, read: usize, cause: String) -> PyErr {
        let error = Error::InvalidRead { read, cause };
        self.0.placed(if self.0.is_alone { error } else { error.in_cluster(cluster) }).into()
    }

    /// The encoded batch of a baseline's `estimates`.
    fn answered(&self, alphabet: &str, estimates: Vec<Estimate>) -> Result<Vec<u8>> {
        let alphabet = Alphabet::new(alphabet)?;
        let result = |Estimate { sequence, posteriors, reads_used, status }| {
            let statuses = [Status::Empty, Status::Unexplained, Status::TooLarge];
            let status =
                statuses.into_iter().find(|known| known.as_str() == status).unwrap_or(Status::Ok);
            let posteriors = posteriors.map(|bytes| marginals(&bytes, &alphabet)).transpose()?;
            Ok(Reconstruction {
                sequence,
                confidence: None,
                posteriors,
                reads_used,
                status,
                ..Reconstruction::empty(1)
            })
        };
        let results = estimates.into_iter().map(result).collect::<Result<_>>()?;
        Ok(wire::encode(&runs::Batch::of_results(&self.0, &alphabet, results)))
    }

    fn __reduce__<'py>(this: &Bound<'py, Self>) -> PyResult<Pickled<'py>> {
        pickled(this.as_any(), &this.get().0)
    }

    #[staticmethod]
    fn _restore(bytes: &[u8]) -> PyResult<Self> {
        unpickled(bytes).map(Self)
    }
}

#[pyclass(frozen, module = "tracerecon._native")]
pub(super) struct Plan(pub Arc<runs::Plan>);

/// What a baseline needs of a plan.
#[derive(IntoPyObject)]
struct Problem {
    alphabet: String,
    length: usize,
    delta: Option<f64>,
    prior: Option<super::convert::Doubles>,
}

#[pymethods]
impl Plan {
    #[getter]
    fn method(&self) -> String {
        self.0.method.name()
    }

    #[getter]
    fn threads(&self) -> Option<usize> {
        self.0.threads
    }

    fn problem(&self) -> Result<Problem> {
        let (plan, prior) = (&self.0, self.0.prior.clone().map(Into::into));
        plan.prior
            .iter()
            .try_for_each(|prior| prior.check_shape(plan.known_length()?, plan.alphabet.size()))?;
        Ok(Problem {
            alphabet: plan.alphabet.symbols().to_owned(),
            length: plan.known_length()?,
            delta: plan.delta(),
            prior,
        })
    }

    /// The encoded batch of `chunk`, decoded on all the threads of a worker.
    fn decode(&self, py: Python, chunk: &Chunk) -> PyResult<Vec<u8>> {
        let (plan, chunk) = (self.0.clone(), chunk.0.clone());
        run(py, move || Ok(wire::encode(&plan.decode(&chunk)?)))
    }

    fn __reduce__<'py>(this: &Bound<'py, Self>) -> PyResult<Pickled<'py>> {
        pickled(this.as_any(), &this.get().0)
    }

    #[staticmethod]
    fn _restore(bytes: &[u8]) -> PyResult<Self> {
        unpickled(bytes).map(Self)
    }
}

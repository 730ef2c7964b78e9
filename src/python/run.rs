//! [`crate::run::Run`] for Python.

use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};

use pyo3::prelude::*;
use pythonize::pythonize;

use super::channel::Channel;
use super::chunk::{Chunk, Plan, Source};
use super::convert::{Doubles, unpickled};
use super::io::{Clusters, Output, Target};
use super::options::Options;
use super::pool::on_workers;
use super::runtime::{attend, call_python};
use crate::io::{ListedStrand, Opener, RunFiles};
use crate::run::{self, Check, ClusteredInput, Executor, Listener, Pending, RawInput, Strand};
use crate::{Error, Result, Scored};

pub(super) fn source(clusters: &Bound<PyAny>) -> Box<Source> {
    let files = clusters.cast::<Clusters>().map(|files| Source::Files(files.get().0.clone()));
    Box::new(files.unwrap_or_else(|_| Source::Python(clusters.clone().unbind())))
}

/// A `tracerecon._core.notes.Listener`.
struct PythonListener(Py<PyAny>);

impl Listener for PythonListener {
    fn note(&self, text: &str) -> Result<()> {
        call_python(|py| self.0.call_method1(py, "note", (text,)).map(drop))
    }

    fn progress(&self, activity: &str, done: usize, total: Option<usize>) -> Result<()> {
        call_python(|py| self.0.call_method1(py, "progress", (activity, done, total)).map(drop))
    }
}

/// A `tracerecon.methods.Executor`.
struct PythonExecutor(Py<PyAny>);

impl Executor for PythonExecutor {
    fn capacity(&mut self, plan: &Arc<run::Plan>) -> Result<usize> {
        call_python(|py| self.0.call_method1(py, "capacity", (Plan(plan.clone()),))?.extract(py))
    }

    fn submit(&mut self, plan: &Arc<run::Plan>, chunk: run::Chunk) -> Result<Pending> {
        let wait = call_python(|py| {
            self.0.call_method1(py, "submit", (Plan(plan.clone()), Chunk(chunk)))
        })?;
        Ok(Box::new(move || call_python(|py| unpickled(wait.bind(py).call0()?.extract()?))))
    }
}

/// A strand's index, and the fields of its `tracerecon.Result`.
#[derive(IntoPyObject)]
struct Row(usize, ResultFields);

#[derive(IntoPyObject)]
struct ResultFields {
    id: String,
    sequence: String,
    confidence: Option<f64>,
    _posteriors: Option<Doubles>,
    log_likelihood: Option<f64>,
    reads_used: usize,
    status: &'static str,
    reads: usize,
    alphabet: String,
    candidates: Vec<(String, f64)>,
    rank: usize,
    file: Option<usize>,
    molecules: Option<usize>,
    sample: Option<String>,
}

#[pyclass(frozen, module = "tracerecon._native")]
pub(super) struct Qc(run::Qc);

#[pymethods]
impl Qc {
    fn rows<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        Ok(pythonize(py, &self.0.rows)?)
    }

    fn summary<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        Ok(pythonize(py, &self.0.summary)?)
    }

    fn table(&self, format: &str) -> Result<String> {
        self.0.table(format.parse()?)
    }
}

/// The inputs of a raw run.
#[derive(FromPyObject)]
struct RawReads<'py> {
    paths: Vec<PathBuf>,
    mate_paths: Option<Vec<PathBuf>>,
    stdin: Option<Vec<u8>>,
    given: Option<Bound<'py, PyAny>>,
    are_given_in_pairs: bool,
}

#[pyclass(frozen, module = "tracerecon._native")]
pub(super) struct Run(Mutex<run::Run>);

impl Run {
    fn new(
        mut run: run::Run,
        listener: Py<PyAny>,
        accept: Option<(String, Py<PyAny>)>,
    ) -> Result<Self> {
        run.listener = Arc::new(PythonListener(listener));
        if let Some((name, accept)) = accept {
            let accepts = move |sequence: &str| {
                call_python(|py| accept.bind(py).call1((sequence,))?.is_truthy())
            };
            run = run.with_check(Check { name, accepts: Box::new(accepts) })?;
        }
        Ok(Self(Mutex::new(run)))
    }

    fn with<T: Send>(
        &self,
        py: Python,
        work: impl FnOnce(&mut run::Run) -> Result<T> + Send,
    ) -> PyResult<T> {
        // The user's own check or generator may ask, and would wait for itself.
        let busy = |_| Error::InvalidArgument("the run is busy with another call".to_owned());
        attend(py, || work(&mut *self.0.try_lock().map_err(busy)?))
    }
}

#[pymethods]
impl Run {
    #[staticmethod]
    fn of_clusters(
        clusters: &Bound<PyAny>,
        is_alone: bool,
        options: &Options,
        listener: Py<PyAny>,
        accept: Option<(String, Py<PyAny>)>,
        executor: Option<Py<PyAny>>,
    ) -> Result<Self> {
        let executor = executor.map(|executor| Box::new(PythonExecutor(executor)) as _);
        let input = ClusteredInput { source: source(clusters), executor, is_alone };
        Self::new(run::Run::of_clusters(input, options.0.clone())?, listener, accept)
    }

    /// It gives strands if it `decodes`, and else their clusters.
    #[staticmethod]
    fn of_raw(
        py: Python,
        reads: RawReads,
        decodes: bool,
        options: &Options,
        listener: Py<PyAny>,
        accept: Option<(String, Py<PyAny>)>,
        workers: Option<Py<PyAny>>,
    ) -> PyResult<Self> {
        let RawReads { paths, mate_paths, stdin, given, are_given_in_pairs: are_pairs } = reads;
        let opener = Opener { stdin, ..Opener::new(&options.0.read) };
        let workers = workers
            .map(|workers| on_workers(workers, opener.log.clone(), options.0.clone(), decodes));
        let files = attend(py, || RunFiles::find(&paths, mate_paths.as_deref(), opener))?;
        let input = RawInput {
            reads: given.map(|given| source(&given) as _),
            are_pairs,
            workers,
            decodes,
            ..RawInput::new(files)
        };
        Ok(Self::new(run::Run::of_raw(input, options.0.clone())?, listener, accept)?)
    }

    /// The next strands, or `None` after the last.
    fn next_rows(&self, py: Python) -> PyResult<Option<Vec<Row>>> {
        let Some(batch) = self.with(py, |run| run.next_batch(None))? else { return Ok(None) };
        let row = |Strand { id, reads, rank, sample, result, index, .. }| {
            let fields = ResultFields {
                id,
                sequence: result.sequence,
                confidence: result.confidence,
                _posteriors: result.posteriors.map(Doubles::from),
                log_likelihood: result.log_likelihood,
                reads_used: result.reads_used,
                status: result.status.as_str(),
                reads,
                alphabet: batch.alphabet.symbols().to_owned(),
                candidates: result.candidates,
                rank,
                file: result.file,
                molecules: result.molecules,
                sample,
            };
            Row(index, fields)
        };
        Ok(Some(batch.strands.into_iter().map(row).collect()))
    }

    /// The next cluster's reads, each with its qualities.
    fn next_cluster(&self, py: Python) -> PyResult<Option<Vec<(String, String)>>> {
        let pairs = |reads: Vec<_>| {
            reads.into_iter().map(|Scored(bases, qualities)| (bases, qualities)).collect()
        };
        Ok(self.with(py, run::Run::next_cluster)?.map(pairs))
    }

    /// `others` are the inputs and the outputs besides the run's own. It returns the output of the `assignments`, still empty.
    fn write_strands(
        &self,
        py: Python,
        strands: Target,
        format: Option<&str>,
        assignments: Option<Target>,
        resume: bool,
        others: (Vec<PathBuf>, Vec<PathBuf>),
    ) -> PyResult<Option<Output>> {
        let (format, (other_inputs, other_outputs)) = (format.map(str::parse).transpose()?, others);
        let assignments = assignments.map(Into::into);
        let output = run::Output {
            strands: strands.into(),
            format,
            assignments,
            resume,
            other_inputs,
            other_outputs,
        };
        Ok(self
            .with(py, |run| run.write_strands(output))?
            .map(|sink| Output(Mutex::new(Some(sink)))))
    }

    fn write_assignments(&self, py: Python, output: &Output) -> PyResult<()> {
        self.with(py, |run| run.write_assignments(output.take()?))
    }

    fn qc(&self, py: Python, designs: Vec<(Option<String>, String)>) -> PyResult<Qc> {
        let designs = Vec::from_iter(
            designs.into_iter().map(|(id, sequence)| ListedStrand::new(id, sequence)),
        );
        self.with(py, |run| run.qc(&designs)).map(Qc)
    }

    fn fit(&self, py: Python, designs: Vec<String>) -> PyResult<Channel> {
        self.with(py, |run| run.fit(&designs)).map(Channel)
    }

    fn close(&self, py: Python) -> PyResult<()> {
        self.with(py, |run| {
            run.close();
            Ok(())
        })
    }

    fn inputs(&self, py: Python) -> PyResult<Vec<OsString>> {
        self.with(py, |run| Ok(run.inputs.iter().map(Into::into).collect()))
    }

    fn channel(&self, py: Python) -> PyResult<Option<Channel>> {
        self.with(py, |run| Ok(run.channel()?.cloned().map(Channel)))
    }

    fn length(&self, py: Python) -> PyResult<Option<usize>> {
        self.with(py, run::Run::length)
    }

    fn summary<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        Ok(pythonize(py, &self.with(py, run::Run::summary)?)?)
    }

    fn figures<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        Ok(pythonize(py, &self.with(py, run::Run::figures)?)?)
    }
}

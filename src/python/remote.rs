//! A pool's tasks on workers that Python knows, and its progress on a display that Python draws.

use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;

use super::runtime::{Caller, run};
use crate::error::Result;
use crate::pool::{self, Executor, Task, Threads, Watcher, keep_in_flight, store::wire};

/// An executor that tells Python of its progress, and uses its `workers` if there are any.
#[derive(Clone)]
pub(super) struct Attended {
    pub caller: Caller,
    pub progress: Arc<Py<PyAny>>,
    /// With `start(stage)`, `capacity()` and `submit(task)`, which gives something with a `result()`.
    pub workers: Option<Arc<Py<PyAny>>>,
}

impl Attended {
    pub fn report(&self, activity: &'static str, done: usize, total: Option<usize>) -> Result<()> {
        let progress = self.progress.clone();
        self.caller.call(move |py| progress.call1(py, (activity, done, total)).map(drop))
    }
}

impl Executor for Attended {
    fn run(
        &mut self,
        stage: &pool::Stage,
        tasks: &mut dyn Iterator<Item = Task>,
        receive: &mut dyn FnMut(Vec<u8>) -> Result<()>,
    ) -> Result<()> {
        let Some(workers) = &self.workers else {
            return Threads::default().run(stage, tasks, receive);
        };
        let send = |method: &'static str, bytes: Vec<u8>| {
            let workers = workers.clone();
            self.caller.call(move |py| {
                let answer = workers.call_method1(py, method, (PyBytes::new(py, &bytes),))?;
                Ok((answer, workers.call_method0(py, "capacity")?.extract::<usize>(py)?))
            })
        };
        let output = |pending: Py<PyAny>| {
            self.caller.call(move |py| {
                Ok(pending.call_method0(py, "result")?.extract::<PyBackedBytes>(py)?.to_vec())
            })
        };
        send("start", wire::encode(stage))?;
        keep_in_flight(tasks, |task| send("submit", task), |pending| receive(output(pending)?))
    }

    fn watcher(&self) -> Watcher {
        let attended = self.clone();
        Box::new(move |activity, done, total| attended.report(activity, done, Some(total)))
    }
}

/// What all the tasks of one pass know, on a worker.
#[pyclass(frozen, module = "tracerecon._native")]
pub(super) struct Stage(Arc<pool::Stage>);

#[pymethods]
impl Stage {
    #[new]
    fn new(py: Python, bytes: PyBackedBytes) -> PyResult<Self> {
        // An index is built again as it is decoded, on all cores.
        Ok(Self(Arc::new(run(py, move || wire::decode(&bytes))?)))
    }

    fn run<'py>(&self, py: Python<'py>, task: PyBackedBytes) -> PyResult<Bound<'py, PyBytes>> {
        let stage = self.0.clone();
        Ok(PyBytes::new(py, &run(py, move || stage.run(&task))?))
    }

    fn __reduce__<'py>(this: &Bound<'py, Self>) -> (Bound<'py, PyAny>, (Bound<'py, PyBytes>,)) {
        (this.get_type().into_any(), (PyBytes::new(this.py(), &wire::encode(&this.get().0)),))
    }
}

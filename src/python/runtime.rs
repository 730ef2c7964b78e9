//! Running work off the GIL, where Ctrl-C can stop it, and calling back into Python from there.

use std::cell::Cell;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use pyo3::prelude::*;

use crate::error::{Error, Result};
use crate::exec::interrupt::Interrupt;
use crate::exec::job::Job;

/// Under a million steps, handing work to another thread costs more than doing it.
const SMALL_JOB: usize = 1 << 20;

thread_local! {
    /// What Python raised inside the work that this thread [attends](attend).
    static RAISED: Cell<Option<PyErr>> = const { Cell::new(None) };
}

/// Runs `work` on this thread and off the GIL. Signals are handled whenever it waits.
pub(super) fn attend<T: Send>(py: Python, work: impl FnOnce() -> Result<T> + Send) -> PyResult<T> {
    let mut interrupt = Interrupt::default();
    interrupt.watch = Some(Arc::new(|| call_python(|py| py.check_signals()).is_err()));
    py.detach(|| interrupt.govern(work))
        .map_err(|error| RAISED.take().unwrap_or_else(|| error.into()))
}

/// Calls Python from work that this thread attends. If it raises, the work ends and [`attend`] raises the same.
pub(super) fn call_python<T>(call: impl FnOnce(Python) -> PyResult<T>) -> Result<T> {
    Python::attach(call).map_err(|error| {
        RAISED.set(Some(error));
        Error::Interrupted
    })
}

/// Runs `work` on this number of `threads`, or on all, and waits for it.
pub(super) fn run_on<T: Send + 'static>(
    py: Python,
    threads: Option<usize>,
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> PyResult<T> {
    attend(py, || Job::start(threads, |_| work())?.wait())
}

pub(super) fn run<T: Send + 'static>(
    py: Python,
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> PyResult<T> {
    run_on(py, None, work)
}

/// Like [`run`], for sequential work of about this number of `steps`. A small job stays on this thread.
pub(super) fn run_sized<T: Send + 'static>(
    py: Python,
    steps: usize,
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> PyResult<T> {
    if steps < SMALL_JOB { Ok(py.detach(work)?) } else { run(py, work) }
}

pub(super) fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

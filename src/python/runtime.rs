//! Running work off the GIL, where Ctrl-C can stop it and `fork` cannot strand it.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Receiver, RecvTimeoutError, channel};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;
use rayon::{ThreadPool, ThreadPoolBuilder};

use crate::error::{Error, Result};
use crate::interrupt::Interrupt;

/// How often a wait looks for a signal.
const POLL: Duration = Duration::from_millis(50);
/// Pools of this many different sizes are kept.
const MOST_POOLS: usize = 4;

/// The process that made the pools, and each pool by the thread count asked for.
type Pools = (u32, Vec<(Option<usize>, Arc<ThreadPool>)>);
static POOLS: Mutex<Pools> = Mutex::new((0, Vec::new()));

/// Taking the GIL's token means that no thread can fork while this holds the lock.
pub(super) fn pool(_: Python, threads: Option<usize>) -> Result<Arc<ThreadPool>> {
    let (owner, pools) = &mut *POOLS.lock().unwrap_or_else(PoisonError::into_inner);
    if *owner != std::process::id() {
        // A forked child has none of the pools' threads, so it may not even shut them down.
        std::mem::forget(std::mem::take(pools));
        *owner = std::process::id();
    }
    if let Some((_, pool)) = pools.iter().find(|(size, _)| *size == threads) {
        return Ok(pool.clone());
    }
    let builder = ThreadPoolBuilder::new()
        .num_threads(threads.unwrap_or(0))
        .thread_name(|index| format!("tracerecon-{index}"));
    let pool =
        Arc::new(builder.build().map_err(|error| {
            Error::InvalidArgument(format!("cannot start the threads: {error}"))
        })?);
    pools.truncate(MOST_POOLS - 1);
    pools.insert(0, (threads, pool.clone()));
    Ok(pool)
}

/// Fails in a forked child of `owner`, which has none of the threads that it would wait for.
#[pyfunction]
pub(super) fn require_owner(owner: u32) -> PyResult<()> {
    let cause = "this run was started before the process was forked, and cannot go on in the child; start a new one there";
    if owner == std::process::id() {
        Ok(())
    } else {
        Err(Error::InvalidArgument(cause.to_owned()).into())
    }
}

/// Something for the waiting Python thread to do.
type Errand = Box<dyn FnOnce(Python) -> PyResult<()> + Send>;

enum Event<T> {
    Errand(Errand),
    Done(std::thread::Result<Result<T>>),
}

/// The way from a job back to the thread that waits for it, where Python may be called.
#[derive(Clone)]
pub(super) struct Caller(Arc<dyn Fn(Errand) -> bool + Send + Sync>);

impl Caller {
    /// If `call` raises, so does the wait, and this fails.
    pub fn call<T: Send + 'static>(
        &self,
        call: impl FnOnce(Python) -> PyResult<T> + Send + 'static,
    ) -> Result<T> {
        let (sender, answer) = channel();
        let is_heard = self.0(Box::new(move |py| call(py).map(|value| drop(sender.send(value)))));
        is_heard.then(|| answer.recv().ok()).flatten().ok_or(Error::Interrupted)
    }
}

/// Work under way on a pool. Dropping it stops the work.
pub(super) struct Job<T> {
    events: Mutex<Receiver<Event<T>>>,
    interrupt: Interrupt,
    /// The process whose threads do it.
    owner: u32,
}

impl<T: Send + 'static> Job<T> {
    /// `threads` is every core unless given.
    pub fn start(
        py: Python,
        threads: Option<usize>,
        work: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> PyResult<Self> {
        Self::start_calling(py, threads, |_| work())
    }

    /// The same for `work` that calls back into Python.
    pub fn start_calling(
        py: Python,
        threads: Option<usize>,
        work: impl FnOnce(Caller) -> Result<T> + Send + 'static,
    ) -> PyResult<Self> {
        let (sender, receiver) = channel();
        let errands = sender.clone();
        let caller = Caller(Arc::new(move |errand| errands.send(Event::Errand(errand)).is_ok()));
        let interrupt = Interrupt::default();
        let governor = interrupt.clone();
        // rayon would abort the interpreter on a panic. Sending fails only if nobody waits.
        pool(py, threads)?.spawn_fifo(move || {
            drop(sender.send(Event::Done(catch_unwind(AssertUnwindSafe(|| {
                governor.govern(|| work(caller))
            })))))
        });
        Ok(Self { events: Mutex::new(receiver), interrupt, owner: std::process::id() })
    }

    pub fn wait(&self, py: Python) -> PyResult<T> {
        require_owner(self.owner)?;
        loop {
            match py.detach(|| {
                self.events.lock().unwrap_or_else(PoisonError::into_inner).recv_timeout(POLL)
            }) {
                Ok(Event::Errand(errand)) => errand(py)
                    .and_then(|()| py.check_signals())
                    .inspect_err(|_| self.interrupt.raise())?,
                Ok(Event::Done(Ok(result))) => return Ok(result?),
                Ok(Event::Done(Err(_))) => {
                    return Err(PyRuntimeError::new_err(
                        "tracerecon has a bug; please report the message above",
                    ));
                }
                Err(RecvTimeoutError::Disconnected) => {
                    return Err(PyRuntimeError::new_err("the result was already taken"));
                }
                Err(RecvTimeoutError::Timeout) => {
                    py.check_signals().inspect_err(|_| self.interrupt.raise())?
                }
            }
        }
    }
}

impl<T> Drop for Job<T> {
    fn drop(&mut self) {
        self.interrupt.raise();
    }
}

/// Runs `work` on the default pool and waits for it.
pub(super) fn run<T: Send + 'static>(
    py: Python,
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> PyResult<T> {
    Job::start(py, None, work)?.wait(py)
}

/// Like [`run`], for sequential work of about `steps` steps. A small job stays on this thread,
/// since handing it over would cost more than doing it.
pub(super) fn run_sized<T: Send + 'static>(
    py: Python,
    steps: usize,
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> PyResult<T> {
    if steps < 1 << 20 { Ok(py.detach(work)?) } else { run(py, work) }
}

thread_local! {
    /// What Python raised inside the work that this thread [attends](attend).
    static RAISED: Cell<Option<PyErr>> = const { Cell::new(None) };
}

/// Keeps `error` for [`attend`] to raise, and gives the error that ends its work.
pub(super) fn defer(error: PyErr) -> Error {
    RAISED.set(Some(error));
    Error::Interrupted
}

/// Runs `work` on this thread and off the GIL. Signals are handled whenever it waits.
pub(super) fn attend<T: Send>(py: Python, work: impl FnOnce() -> Result<T> + Send) -> PyResult<T> {
    let watch =
        Interrupt::watched(|| Python::attach(|py| py.check_signals().map_err(defer).is_err()));
    py.detach(|| watch.govern(work)).map_err(|error| RAISED.take().unwrap_or_else(|| error.into()))
}

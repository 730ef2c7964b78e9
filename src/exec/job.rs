//! Work in the background, where an interruption can stop it and `fork` cannot strand it.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Receiver, channel};
use std::sync::{Arc, Mutex};

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::interrupt::{self, Interrupt};
use crate::error::{Error, Result, require};

/// Thread pools of up to 4 sizes are kept.
const MOST_POOLS: usize = 4;

struct Pools {
    /// The process that made them.
    owner: u32,
    /// Each with the thread count that was asked for.
    by_size: Vec<(Option<usize>, Arc<ThreadPool>)>,
}

static POOLS: Mutex<Pools> = Mutex::new(Pools { owner: 0, by_size: Vec::new() });

/// A pool with this number of `threads`, or one for each core.
pub(crate) fn thread_pool(threads: Option<usize>) -> Result<Arc<ThreadPool>> {
    // A child that was forked while the lock was held would wait for ever, so nobody waits.
    let Ok(mut pools) = POOLS.try_lock() else { return new_pool(threads) };
    if pools.owner != std::process::id() {
        // A forked child has none of the pools' threads, so it may not even shut them down.
        std::mem::forget(std::mem::take(&mut pools.by_size));
        pools.owner = std::process::id();
    }
    if let Some((_, pool)) = pools.by_size.iter().find(|(size, _)| *size == threads) {
        return Ok(pool.clone());
    }
    let pool = new_pool(threads)?;
    pools.by_size.truncate(MOST_POOLS - 1);
    pools.by_size.insert(0, (threads, pool.clone()));
    Ok(pool)
}

fn new_pool(threads: Option<usize>) -> Result<Arc<ThreadPool>> {
    let builder = ThreadPoolBuilder::new()
        .num_threads(threads.unwrap_or(0))
        .thread_name(|index| format!("tracerecon-{index}"));
    builder
        .build()
        .map(Arc::new)
        .map_err(|error| Error::InvalidArgument(format!("cannot start the threads: {error}")))
}

/// Fails in a forked child of `owner`, which has none of the threads that it would wait for.
pub(crate) fn require_owner(owner: u32) -> Result<()> {
    require!(
        owner == std::process::id(),
        "this run was started before the process was forked, and cannot go on in the child; start a new one there"
    );
    Ok(())
}

/// Something for the waiting thread to do.
type Errand = Box<dyn FnOnce() -> Result<()> + Send>;

enum Event<T> {
    Errand(Errand),
    Done(std::thread::Result<Result<T>>),
}

/// The way from a job back to the thread that waits for it, which alone may call the user's code.
#[derive(Clone)]
pub(crate) struct Caller(Arc<dyn Fn(Errand) -> bool + Send + Sync>);

impl Caller {
    /// If `call` fails, so do the wait and the job.
    pub fn call<T: Send + 'static>(
        &self,
        call: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let (sender, answer) = channel();
        let is_heard = self.0(Box::new(move || call().map(|value| drop(sender.send(value)))));
        is_heard.then(|| answer.recv().ok()).flatten().ok_or(Error::Interrupted)
    }
}

/// Work under way on a thread pool. Dropping it stops the work.
pub(crate) struct Job<T> {
    events: Receiver<Event<T>>,
    interrupt: Interrupt,
    /// The process whose threads do it.
    owner: u32,
}

impl<T: Send + 'static> Job<T> {
    /// `threads` is every core unless it is given.
    pub fn start(
        threads: Option<usize>,
        work: impl FnOnce(Caller) -> Result<T> + Send + 'static,
    ) -> Result<Self> {
        let (sender, events) = channel();
        let errands = sender.clone();
        let caller = Caller(Arc::new(move |errand| errands.send(Event::Errand(errand)).is_ok()));
        let interrupt = Interrupt::default();
        let governor = interrupt.clone();
        // rayon would abort the process on a panic. Sending fails only if nobody waits.
        let work = AssertUnwindSafe(move || governor.govern(|| work(caller)));
        thread_pool(threads)?
            .spawn_fifo(move || drop(sender.send(Event::Done(catch_unwind(work)))));
        Ok(Self { events, interrupt, owner: std::process::id() })
    }

    pub fn wait(self) -> Result<T> {
        require_owner(self.owner)?;
        loop {
            match interrupt::receive(&self.events)? {
                Some(Event::Errand(errand)) => {
                    errand().and_then(|()| interrupt::check_between_waits())?
                }
                Some(Event::Done(Ok(outcome))) => return outcome,
                Some(Event::Done(Err(_))) | None => return Err(Error::Panicked),
            }
        }
    }
}

impl<T> Drop for Job<T> {
    fn drop(&mut self) {
        self.interrupt.raise();
    }
}

//! Cooperative cancellation. The flag is thread-local so that no signature has to carry it.

use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::error::{Error, Result};

thread_local! {
    static CURRENT: RefCell<Option<Interrupt>> = const { RefCell::new(None) };
}

/// A shared flag that stops the work run under it.
#[derive(Clone, Default)]
pub(crate) struct Interrupt {
    is_raised: Arc<AtomicBool>,
    /// Asks the caller whether to stop, where no other thread is watching for that.
    #[cfg(feature = "io")]
    pub watch: Option<Arc<dyn Fn() -> bool + Send + Sync>>,
}

impl Interrupt {
    /// The flag that governs this thread, to be handed on to rayon's workers.
    pub(crate) fn current() -> Self {
        CURRENT.with_borrow(Clone::clone).unwrap_or_default()
    }

    /// Runs `work` with [`check`] answering to this flag.
    pub(crate) fn govern<T>(&self, work: impl FnOnce() -> T) -> T {
        let outer = CURRENT.replace(Some(self.clone()));
        let result = work();
        CURRENT.set(outer);
        result
    }

    #[cfg(feature = "io")]
    pub(crate) fn raise(&self) {
        self.is_raised.store(true, Ordering::Relaxed);
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self.is_raised.load(Ordering::Relaxed) { Err(Error::Interrupted) } else { Ok(()) }
    }
}

/// Fails once the flag that governs this thread is raised. Long loops call it.
pub(crate) fn check() -> Result<()> {
    CURRENT.with_borrow(|current| current.as_ref().map_or(Ok(()), Interrupt::check))
}

/// Like [`check`], but slow enough to be worth it only between waits.
#[cfg(feature = "io")]
pub(crate) fn check_between_waits() -> Result<()> {
    let current = Interrupt::current();
    if current.watch.as_ref().is_some_and(|watch| watch()) {
        Err(Error::Interrupted)
    } else {
        current.check()
    }
}

/// What another thread sends, unless that has gone. The wait looks for an interruption every 50 ms.
#[cfg(feature = "io")]
pub(crate) fn receive<T>(receiver: &std::sync::mpsc::Receiver<T>) -> Result<Option<T>> {
    loop {
        match receiver.recv_timeout(std::time::Duration::from_millis(50)) {
            Err(std::sync::mpsc::RecvTimeoutError::Timeout) => check_between_waits()?,
            outcome => return Ok(outcome.ok()),
        }
    }
}

/// Runs `work`, which can fail only by being interrupted, where nothing can interrupt it.
pub(crate) fn uninterrupted<T>(work: impl FnOnce() -> Result<T>) -> T {
    Interrupt::default().govern(work).expect("nobody else holds the flag")
}

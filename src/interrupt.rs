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
pub(crate) struct Interrupt(Arc<AtomicBool>);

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

    #[cfg(feature = "python")]
    pub(crate) fn raise(&self) {
        self.0.store(true, Ordering::Relaxed);
    }

    pub(crate) fn check(&self) -> Result<()> {
        if self.0.load(Ordering::Relaxed) { Err(Error::Interrupted) } else { Ok(()) }
    }
}

/// Fails once the flag that governs this thread is raised. Long loops call it.
pub(crate) fn check() -> Result<()> {
    CURRENT.with_borrow(|current| current.as_ref().map_or(Ok(()), Interrupt::check))
}

/// Runs `work`, which can fail only by being interrupted, where nothing can interrupt it.
pub(crate) fn uninterrupted<T>(work: impl FnOnce() -> Result<T>) -> T {
    Interrupt::default().govern(work).expect("nobody else holds the flag")
}

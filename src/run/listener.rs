//! Telling the user how a run goes.

use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use crate::error::Result;
use crate::exec::job::Caller;
use crate::io::Log;

/// Progress is told at most every 50 ms, since each time two threads wait for each other.
const REDRAW: Duration = Duration::from_millis(50);

/// It is called only on the thread that drives the run.
pub(crate) trait Listener: Send + Sync {
    /// Hears a note on the input, or a warning.
    fn note(&self, _text: &str) -> Result<()> {
        Ok(())
    }

    /// Hears of an `activity`, how many of its steps are `done`, and their `total` if that is known.
    fn progress(&self, activity: &str, done: usize, total: Option<usize>) -> Result<()>;

    /// Hears the notes of `log` that are new.
    fn tell(&self, log: &Log) -> Result<()> {
        log.untold_notes().iter().try_for_each(|note| self.note(note))
    }
}

impl<F: Fn(&str, usize, Option<usize>) + Send + Sync> Listener for F {
    fn progress(&self, activity: &str, done: usize, total: Option<usize>) -> Result<()> {
        self(activity, done, total);
        Ok(())
    }
}

/// A listener as a job's threads reach it.
pub(super) struct Relay {
    listener: Arc<dyn Listener>,
    caller: Caller,
    told_at: Mutex<Option<Instant>>,
}

impl Relay {
    pub fn new(listener: Arc<dyn Listener>, caller: Caller) -> Self {
        Self { listener, caller, told_at: Mutex::new(None) }
    }

    pub fn progress(
        &self,
        activity: &'static str,
        done: usize,
        total: Option<usize>,
    ) -> Result<()> {
        let (listener, mut told_at) =
            (self.listener.clone(), self.told_at.lock().unwrap_or_else(PoisonError::into_inner));
        if told_at.is_some_and(|told_at| told_at.elapsed() < REDRAW) {
            return Ok(());
        }
        *told_at = Some(Instant::now());
        self.caller.call(move || listener.progress(activity, done, total))
    }

    pub fn tell(&self, log: &Log) -> Result<()> {
        let (listener, log) = (self.listener.clone(), log.clone());
        self.caller.call(move || listener.tell(&log))
    }
}

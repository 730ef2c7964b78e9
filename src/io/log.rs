//! What readers passed over or assumed, for the user to be told.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::error::{Error, Result};

/// How many bad records are named.
const NAMED: u64 = 5;

/// The notes of one run's readers. Clones share them.
#[derive(Clone, Default)]
pub(crate) struct Log {
    /// Whether a bad record is passed over, where it would otherwise be an error.
    pub skips_bad: bool,
    entries: Arc<Mutex<Entries>>,
}

#[derive(Default)]
struct Entries {
    notes: Vec<String>,
    topics: Vec<&'static str>,
    skipped: u64,
    /// The records that failed quality control, and are not yet noted.
    failed: u64,
}

impl Log {
    pub fn new(skips_bad: bool) -> Self {
        Self { skips_bad, ..Self::default() }
    }

    fn entries(&self) -> MutexGuard<'_, Entries> {
        self.entries.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn note(&self, note: String) {
        self.entries().notes.push(note);
    }

    /// Takes only the first note on each `topic`.
    pub fn note_once(&self, topic: &'static str, note: impl FnOnce() -> String) {
        let mut entries = self.entries();
        if !entries.topics.contains(&topic) {
            entries.topics.push(topic);
            entries.notes.push(note());
        }
    }

    /// Fails with the `fault` of one record, or else counts it.
    pub fn reject(&self, fault: Error) -> Result<()> {
        if !self.skips_bad {
            return Err(fault);
        }
        let mut entries = self.entries();
        entries.skipped += 1;
        if entries.skipped <= NAMED {
            entries.notes.push(format!("skipped a bad record: {fault}"));
        }
        Ok(())
    }

    pub fn count_failed(&self) {
        self.entries().failed += 1;
    }

    pub fn note_failed(&self) {
        let count = std::mem::take(&mut self.entries().failed);
        if count > 0 {
            let s = if count > 1 { "s" } else { "" };
            self.note(format!("left out {count} record{s} flagged as failing quality control"));
        }
    }

    /// The notes since the last call.
    pub fn take_notes(&self) -> Vec<String> {
        std::mem::take(&mut self.entries().notes)
    }

    pub fn skipped(&self) -> u64 {
        self.entries().skipped
    }
}

//! What readers passed over or assumed, for the user to be told.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};

/// How many bad records are named.
const NAMED: usize = 5;
const SKIPPED: &str = "skipped";

/// The notes of one run's readers. Clones share them.
#[derive(Clone, Default)]
pub(crate) struct Log {
    /// Whether a bad record is passed over, where it would otherwise be an error.
    pub skips_bad: bool,
    entries: Arc<Mutex<Entries>>,
}

#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Entries {
    /// Each with its topic, if only so many on that are taken.
    notes: Vec<(Option<String>, String)>,
    topics: Vec<String>,
    skipped: u64,
    /// The records that failed quality control, and are not yet noted.
    failed: u64,
}

impl Entries {
    fn note_on(&mut self, topic: &str, note: impl FnOnce() -> String) {
        let most = if topic == SKIPPED { NAMED } else { 1 };
        if self.topics.iter().filter(|other| *other == topic).count() < most {
            self.topics.push(topic.to_owned());
            self.notes.push((Some(topic.to_owned()), note()));
        }
    }
}

impl Log {
    pub fn new(skips_bad: bool) -> Self {
        Self { skips_bad, ..Self::default() }
    }

    fn entries(&self) -> MutexGuard<'_, Entries> {
        self.entries.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn note(&self, note: String) {
        self.entries().notes.push((None, note));
    }

    /// Takes only the first note on each `topic`.
    pub fn note_once(&self, topic: &'static str, note: impl FnOnce() -> String) {
        self.entries().note_on(topic, note);
    }

    /// Fails with the `fault` of one record, or else counts it.
    pub fn reject(&self, fault: Error) -> Result<()> {
        if !self.skips_bad {
            return Err(fault);
        }
        let mut entries = self.entries();
        entries.skipped += 1;
        entries.note_on(SKIPPED, || format!("skipped a bad record: {fault}"));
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
        self.entries().notes.drain(..).map(|(_, note)| note).collect()
    }

    /// Whether any note is of a line.
    #[cfg(feature = "python")]
    pub fn names_lines(&self) -> bool {
        !self.entries().topics.is_empty()
    }

    /// All that it holds, for another to [merge](Self::merge).
    #[cfg(feature = "python")]
    pub fn take(&self) -> Entries {
        std::mem::take(&mut self.entries())
    }

    #[cfg(feature = "python")]
    pub fn merge(&self, other: Entries) {
        let mut entries = self.entries();
        entries.skipped += other.skipped;
        for (topic, note) in other.notes {
            match topic {
                Some(topic) => entries.note_on(&topic, || note),
                None => entries.notes.push((None, note)),
            }
        }
    }

    pub fn skipped(&self) -> u64 {
        self.entries().skipped
    }
}

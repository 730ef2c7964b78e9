//! What readers passed over or assumed, for the user to be told.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};

/// The first 5 bad records are named.
const NAMED_FAULTS: usize = 5;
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
    /// Each with its topic, if the notes on that are limited.
    notes: Vec<(Option<String>, String)>,
    /// How many of those the user has been told.
    told: usize,
    /// The topic of each such note.
    topics: Vec<String>,
    warnings: Vec<String>,
    skipped: u64,
    /// The records that failed quality control, and are not yet noted.
    failed: u64,
}

impl Entries {
    fn note_on(&mut self, topic: &str, note: impl FnOnce() -> String) {
        let most = if topic == SKIPPED { NAMED_FAULTS } else { 1 };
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

    /// Warns, once, that a sequencer's last `file` ends early.
    pub fn warn_unfinished(&self, file: &str) {
        let warning = format!(
            "{file} is cut short, as if the sequencer were still writing it, and is read as far as it is whole"
        );
        let warnings = &mut self.entries().warnings;
        if !warnings.contains(&warning) {
            warnings.push(warning);
        }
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

    pub fn notes(&self) -> Vec<String> {
        self.entries().notes.iter().map(|(_, note)| note.clone()).collect()
    }

    /// The notes since the last call.
    pub fn untold_notes(&self) -> Vec<String> {
        let Entries { notes, told, .. } = &mut *self.entries();
        notes[std::mem::replace(told, notes.len())..].iter().map(|(_, note)| note.clone()).collect()
    }

    pub fn warnings(&self) -> Vec<String> {
        self.entries().warnings.clone()
    }

    /// Whether any note is of a line.
    pub fn names_lines(&self) -> bool {
        !self.entries().topics.is_empty()
    }

    /// All that it holds, for another to [merge](Self::merge).
    pub fn take(&self) -> Entries {
        std::mem::take(&mut self.entries())
    }

    pub fn merge(&self, other: Entries) {
        let mut entries = self.entries();
        entries.skipped += other.skipped;
        entries.warnings.extend(other.warnings);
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

//! An output file that a killed run can go on with.
//!
//! Beside the output lie a hidden partial file and a checkpoint, which says how much of that is sound and what it was made
//! from. They go once the run ends, unless it fails and is to be resumed.

use std::collections::BTreeMap;
use std::fs::{self, File, TryLockError};
use std::io::{self, ErrorKind, Read, Seek, Write};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use xxhash_rust::xxh3::xxh3_64;

use super::output::{OutputFile, compression_suffix, copy_permissions, publish, resolved};
use crate::error::{Error, Result};

const BETWEEN_CHECKPOINTS: Duration = Duration::from_secs(1);
const PARTS: [&str; 4] = ["partial", "checkpoint", "new", "journal"];

/// A hash of each thing that an output depends on, by the name that a refusal gives it.
pub(crate) type Provenance = BTreeMap<String, u64>;

#[derive(Serialize, Deserialize)]
struct Checkpoint<P, S> {
    provenance: P,
    /// The sound bytes of the partial file.
    size: u64,
    state: S,
}

pub(crate) struct Resumable {
    path: PathBuf,
    /// The hidden files' path, less their suffixes.
    stem: PathBuf,
    partial: File,
    provenance: Provenance,
    saved_at: Option<Instant>,
    /// Whether the hidden files outlive a failure.
    is_kept: bool,
}

pub(crate) fn refusal(cause: &str) -> Error {
    Error::InvalidArgument(format!(
        "cannot resume, since {cause}; run without --resume to start again"
    ))
}

impl Resumable {
    /// The output for `path`. If it `resumes` an earlier run, that run's last state comes with it.
    pub fn open<S: DeserializeOwned>(
        path: &Path,
        provenance: Provenance,
        resumes: bool,
    ) -> Result<(Self, Option<S>)> {
        let (target, failure) = (resolved(path), |error| Error::io(path.display(), &error));
        let name = xxh3_64(target.file_name().unwrap_or_default().as_encoded_bytes());
        let stem = target.with_file_name(format!(".tracerecon-{name:016x}.stem"));
        let mut options = File::options();
        options.read(true).append(true).create(true);
        // The name can be foreseen, so a link that someone has put there is not followed.
        #[cfg(unix)]
        std::os::unix::fs::OpenOptionsExt::custom_flags(&mut options, libc::O_NOFOLLOW);
        let partial = options.open(stem.with_extension("partial")).map_err(failure)?;
        // Any other failure is of a network file system that has no locks.
        if let Err(TryLockError::WouldBlock) = partial.try_lock() {
            return Err(Error::InvalidArgument(format!(
                "another run is writing {}",
                path.display()
            )));
        }
        let output = Self {
            path: path.to_owned(),
            stem,
            partial,
            provenance,
            saved_at: None,
            is_kept: resumes,
        };
        if path.metadata().is_ok_and(|old| !old.permissions().readonly()) {
            copy_permissions(path, &output.partial).map_err(failure)?;
        }
        let saved = if resumes { output.load()? } else { None };
        if saved.is_none() {
            output.remove(&PARTS[1..]);
        }
        output.partial.set_len(saved.as_ref().map_or(0, |saved| saved.size)).map_err(failure)?;
        Ok((output, saved.map(|saved| saved.state)))
    }

    fn load<S: DeserializeOwned>(&self) -> Result<Option<Checkpoint<Provenance, S>>> {
        let text = match fs::read(self.stem.with_extension("checkpoint")) {
            Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
            text => text.map_err(|error| self.failure(&error))?,
        };
        let saved: Checkpoint<Provenance, S> = serde_json::from_slice(&text)
            .map_err(|_| refusal("the checkpoint is of another release, or damaged"))?;
        if let Some((changed, _)) =
            self.provenance.iter().find(|&(name, hash)| saved.provenance.get(name) != Some(hash))
        {
            return Err(refusal(&format!("{changed} has changed")));
        } else if self.partial.metadata().is_ok_and(|partial| partial.len() < saved.size) {
            return Err(refusal("the partial file is damaged"));
        }
        Ok(Some(saved))
    }

    /// A place for work in hand that is not yet text.
    pub fn journal(&self) -> PathBuf {
        self.stem.with_extension("journal")
    }

    pub fn write(&mut self, bytes: &[u8]) -> Result<()> {
        self.partial.write_all(bytes).map_err(|error| self.failure(&error))
    }

    /// Marks all that is written as sound, with this `state`, unless that was done a moment ago.
    pub fn checkpoint(&mut self, state: &impl Serialize) -> Result<()> {
        if self.saved_at.is_some_and(|saved_at| saved_at.elapsed() < BETWEEN_CHECKPOINTS) {
            return Ok(());
        }
        let save = || {
            self.partial.sync_all()?;
            let (size, new) = (self.partial.metadata()?.len(), self.stem.with_extension("new"));
            _ = fs::remove_file(&new);
            let mut file = File::create_new(&new)?;
            file.write_all(&serde_json::to_vec(&Checkpoint {
                provenance: &self.provenance,
                size,
                state,
            })?)?;
            publish(&file, &new, &self.stem.with_extension("checkpoint"))
        };
        save().map_err(|error| self.failure(&error))?;
        self.saved_at = Some(Instant::now());
        Ok(())
    }

    /// Puts the whole file at its path.
    pub fn finish(mut self) -> Result<()> {
        if compression_suffix(&self.path).is_some() {
            let (mut compressed, mut block) = (OutputFile::create(&self.path)?, vec![0; 1 << 20]);
            self.partial.rewind().map_err(|error| self.failure(&error))?;
            while let size @ 1.. =
                self.partial.read(&mut block).map_err(|error| self.failure(&error))?
            {
                compressed.write(&block[..size])?;
                crate::exec::interrupt::check_between_waits()?;
            }
            compressed.finish()?;
        } else {
            publish(&self.partial, &self.stem.with_extension("partial"), &self.path)
                .map_err(|error| self.failure(&error))?;
        }
        self.is_kept = false;
        Ok(())
    }

    fn failure(&self, error: &io::Error) -> Error {
        Error::io(self.path.display(), error)
    }

    fn remove(&self, parts: &[&str]) {
        parts.iter().for_each(|part| drop(fs::remove_file(self.stem.with_extension(part))));
    }
}

impl Drop for Resumable {
    fn drop(&mut self) {
        if !(self.is_kept && self.stem.with_extension("checkpoint").exists()) {
            self.remove(&PARTS);
        }
    }
}

//! Keeping the outcomes of the costly last tasks in a file, so that a killed run need not redo them.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::PathBuf;

use xxhash_rust::xxh3::xxh3_64;

use crate::error::{Error, Result};

/// An entry is a hash of a task and its stage, a size, a checksum and the outcome. So one that is stale
/// or half written is simply done again.
pub(crate) struct Journal {
    path: PathBuf,
    file: File,
    /// Whether every task so far was in it.
    is_replaying: bool,
}

impl Journal {
    #[cfg(feature = "io")]
    pub fn open(path: PathBuf) -> Result<Self> {
        let file = File::options().read(true).write(true).create(true).truncate(false).open(&path);
        let file = file.map_err(|error| Error::io(path.display(), &error))?;
        Ok(Self { path, file, is_replaying: true })
    }

    /// The next outcome, if it is of the task with this `key`. If not, the rest is dropped.
    pub fn replay(&mut self, key: u64) -> Result<Option<Vec<u8>>> {
        if !self.is_replaying {
            return Ok(None);
        }
        let mut attempt = || {
            let (kept, outcome) = (self.file.stream_position()?, entry(&mut self.file, key));
            if outcome.is_none() {
                self.is_replaying = false;
                self.file.set_len(kept)?;
                self.file.seek(io::SeekFrom::Start(kept))?;
            }
            Ok(outcome)
        };
        attempt().map_err(|error| Error::io(self.path.display(), &error))
    }

    pub fn record(&mut self, key: u64, outcome: &[u8]) -> Result<()> {
        let header = [key, outcome.len() as u64, xxh3_64(outcome)].map(u64::to_le_bytes);
        let written = self.file.write_all(header.as_flattened());
        written
            .and_then(|()| self.file.write_all(outcome))
            .map_err(|error| Error::io(self.path.display(), &error))
    }
}

fn entry(file: &mut File, wanted: u64) -> Option<Vec<u8>> {
    let (mut header, mut outcome) = ([[0; 8]; 3], Vec::new());
    file.read_exact(header.as_flattened_mut()).ok()?;
    let [key, size, checksum] = header.map(u64::from_le_bytes);
    (key == wanted).then(|| file.take(size).read_to_end(&mut outcome))?.ok()?;
    (xxh3_64(&outcome) == checksum).then_some(outcome)
}

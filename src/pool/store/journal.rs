//! Keeping the outputs of the costly last stage in a file, so that a killed run need not redo them.

use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::path::PathBuf;

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::wire;
use crate::error::{Error, Result};
use crate::pool::executor::{Executor, Stage, Task, Watcher};

/// An executor that replays what its file holds. An entry is a hash of a task and its stage, a
/// size, a checksum and the output. So one that is stale or half written is simply done again.
pub(crate) struct Journaled<E> {
    pub inner: E,
    pub path: Option<PathBuf>,
    /// Where the entries of the next file's stage start.
    pub start: u64,
}

impl<E: Executor> Executor for Journaled<E> {
    fn run(
        &mut self,
        stage: &Stage,
        tasks: &mut dyn Iterator<Item = Task>,
        receive: &mut dyn FnMut(Vec<u8>) -> Result<()>,
    ) -> Result<()> {
        let (Stage::Finish(_), Some(path)) = (stage, &self.path) else {
            return self.inner.run(stage, tasks, receive);
        };
        let failure = |error| Error::io(path.display(), &error);
        let mut file = File::options()
            .read(true)
            .write(true)
            .create(true)
            .truncate(false)
            .open(path)
            .map_err(failure)?;
        let seed = xxh3_64(&wire::encode(stage));
        let (mut tasks, mut kept) = (tasks.peekable(), self.start);
        file.seek(io::SeekFrom::Start(kept)).map_err(failure)?;
        while let Some(Ok(input)) = tasks.peek()
            && let Some(output) = replay(&mut file, xxh3_64_with_seed(input, seed))
        {
            kept = file.stream_position().map_err(failure)?;
            tasks.next();
            receive(output)?;
        }
        self.start = kept;
        if tasks.peek().is_none() {
            return Ok(());
        }
        file.set_len(kept).and_then(|()| file.seek(io::SeekFrom::Start(kept))).map_err(failure)?;

        let (sender, keys) = std::sync::mpsc::channel();
        let mut keyed = tasks.inspect(|task| {
            _ = sender.send(xxh3_64_with_seed(task.as_deref().unwrap_or_default(), seed))
        });
        self.inner.run(stage, &mut keyed, &mut |output| {
            let header = [keys.try_recv().unwrap_or(0), output.len() as u64, xxh3_64(&output)]
                .map(u64::to_le_bytes);
            file.write_all(header.as_flattened())
                .and_then(|()| file.write_all(&output))
                .map_err(failure)?;
            self.start += (header.as_flattened().len() + output.len()) as u64;
            receive(output)
        })
    }

    fn watcher(&self) -> Watcher {
        self.inner.watcher()
    }
}

fn replay(file: &mut File, wanted: u64) -> Option<Vec<u8>> {
    let (mut header, mut output) = ([[0; 8]; 3], Vec::new());
    file.read_exact(header.as_flattened_mut()).ok()?;
    let [key, size, checksum] = header.map(u64::from_le_bytes);
    (key == wanted).then(|| file.take(size).read_to_end(&mut output))?.ok()?;
    (xxh3_64(&output) == checksum).then_some(output)
}

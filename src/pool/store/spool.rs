//! Bytes in numbered buckets: in memory up to a budget, and past it in a temporary file.
//!
//! The file has no name, so the system removes it however the process ends.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use crate::error::{Error, Result};
use crate::pool::parameters::POOL;

/// The memory that the spools of one run share.
#[derive(Clone)]
pub(crate) struct Budget(Arc<Account>);

#[derive(Default)]
struct Account {
    limit: AtomicUsize,
    held: AtomicUsize,
    spilled: AtomicUsize,
}

impl Budget {
    pub fn new(memory_limit: u64) -> Self {
        let budget = Self(Arc::default());
        budget.set_limit(memory_limit);
        budget
    }

    pub fn set_limit(&self, bytes: u64) {
        self.0
            .limit
            .store(usize::try_from(bytes / POOL.spooled_share).unwrap_or(usize::MAX), Relaxed);
    }

    /// How many bytes have gone to disk.
    pub fn spilled(&self) -> u64 {
        self.0.spilled.load(Relaxed) as u64
    }
}

#[derive(Default)]
struct Bucket {
    /// The offset and size of each part in the file. They come before the pieces.
    extents: Vec<(u64, usize)>,
    pieces: Vec<Vec<u8>>,
}

pub(crate) struct Spool {
    buckets: Vec<Bucket>,
    budget: Budget,
    held: usize,
    file: Option<File>,
}

impl Spool {
    pub fn new(budget: &Budget) -> Self {
        Self { buckets: Vec::new(), budget: budget.clone(), held: 0, file: None }
    }

    /// One more than the highest bucket written to.
    pub fn len(&self) -> usize {
        self.buckets.len()
    }

    pub fn append(&mut self, bucket: usize, bytes: &[u8]) -> Result<()> {
        self.append_with(bucket, |piece| piece.extend_from_slice(bytes))
    }

    /// Appends to `bucket` what `write` appends to a vector.
    pub fn append_with(&mut self, bucket: usize, write: impl FnOnce(&mut Vec<u8>)) -> Result<()> {
        self.buckets.resize_with(self.buckets.len().max(bucket + 1), Bucket::default);
        let pieces = &mut self.buckets[bucket].pieces;
        let mut piece = pieces.pop_if(|piece| piece.len() < POOL.piece).unwrap_or_default();
        let before = piece.len();
        write(&mut piece);
        let size = piece.len() - before;
        pieces.push(if piece.len() < POOL.piece { piece } else { piece.as_slice().into() });
        self.held += size;
        let (held, limit) =
            (self.budget.0.held.fetch_add(size, Relaxed), self.budget.0.limit.load(Relaxed));
        if held > limit && self.held > POOL.least_spill.max(limit / 16) {
            self.spill().map_err(failure)?;
        }
        Ok(())
    }

    fn spill(&mut self) -> io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile()?),
        };
        let mut offset = file.seek(SeekFrom::End(0))?;
        let mut writer = io::BufWriter::with_capacity(4 * POOL.piece, file);
        for bucket in self.buckets.iter_mut().filter(|bucket| !bucket.pieces.is_empty()) {
            let size = bucket.pieces.iter().map(Vec::len).sum();
            bucket.pieces.drain(..).try_for_each(|piece| writer.write_all(&piece))?;
            bucket.extents.push((offset, size));
            offset += size as u64;
        }
        writer.flush()?;
        self.budget.0.spilled.fetch_add(self.held, Relaxed);
        self.budget.0.held.fetch_sub(std::mem::take(&mut self.held), Relaxed);
        Ok(())
    }

    /// A copy of `bucket`.
    pub fn peek(&self, bucket: usize) -> Result<Vec<u8>> {
        let Some(Bucket { extents, pieces }) = self.buckets.get(bucket) else {
            return Ok(Vec::new());
        };
        let sizes = extents.iter().map(|&(_, size)| size).chain(pieces.iter().map(Vec::len));
        let mut bytes = Vec::with_capacity(sizes.sum());
        for (mut file, &(offset, size)) in self.file.iter().cycle().zip(extents) {
            let start = bytes.len();
            bytes.resize(start + size, 0);
            file.seek(SeekFrom::Start(offset))
                .and_then(|_| file.read_exact(&mut bytes[start..]))
                .map_err(failure)?;
        }
        pieces.iter().for_each(|piece| bytes.extend_from_slice(piece));
        Ok(bytes)
    }

    /// Empties `bucket`.
    pub fn take(&mut self, bucket: usize) -> Result<Vec<u8>> {
        let bytes = self.peek(bucket)?;
        let pieces = self.buckets.get_mut(bucket).map(std::mem::take).unwrap_or_default().pieces;
        let size: usize = pieces.iter().map(Vec::len).sum();
        self.held -= size;
        self.budget.0.held.fetch_sub(size, Relaxed);
        Ok(bytes)
    }
}

impl Drop for Spool {
    fn drop(&mut self) {
        self.budget.0.held.fetch_sub(self.held, Relaxed);
    }
}

fn failure(error: io::Error) -> Error {
    Error::io(std::env::temp_dir().display(), &error)
}

/// What a task gives for a spool: bytes for each of some buckets.
#[derive(Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct Parcels(std::collections::BTreeMap<usize, serde_bytes::ByteBuf>);

impl Parcels {
    pub fn add(&mut self, bucket: usize, value: &impl serde::Serialize) {
        super::wire::append(value, self.0.entry(bucket).or_default());
    }

    pub fn deliver(self, spool: &mut Spool) -> Result<()> {
        self.0.into_iter().try_for_each(|(bucket, bytes)| spool.append(bucket, &bytes))
    }
}

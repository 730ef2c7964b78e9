//! Bytes in numbered buckets: in memory up to a budget, and past it in a temporary file.
//!
//! The file has no name, so the system removes it however the process ends.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, PoisonError};

use super::parcels::Parcels;
use crate::error::{Error, Result};
use crate::pool::parameters::POOL;

/// The memory that some spools share.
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

/// A stretch of the file. It follows a header with its bucket's stretch before, so that a bucket
/// takes the same memory however often it has spilled.
#[derive(Clone, Copy, Default)]
struct Extent {
    offset: u64,
    size: u64,
}

type Header = [[u8; 8]; 2];

#[derive(Default)]
struct Bucket {
    size: usize,
    /// The last of those in the file, which come before the pieces.
    extent: Extent,
    pieces: Vec<Vec<u8>>,
}

pub(crate) struct Spool {
    buckets: Vec<Bucket>,
    budget: Budget,
    /// The capacity of all pieces.
    pub held: usize,
    file: Mutex<Option<File>>,
}

impl Spool {
    pub fn new(budget: &Budget) -> Self {
        Self { buckets: Vec::new(), budget: budget.clone(), held: 0, file: Mutex::new(None) }
    }

    /// One more than the highest bucket written to.
    pub fn len(&self) -> usize {
        self.buckets.len()
    }

    pub fn size(&self, bucket: usize) -> usize {
        self.buckets.get(bucket).map_or(0, |bucket| bucket.size)
    }

    pub fn append(&mut self, bucket: usize, bytes: &[u8]) -> Result<()> {
        self.put(bucket, bytes);
        self.spill_past(self.budget.0.limit.load(Relaxed) / POOL.spilled_share)
    }

    pub fn deliver(&mut self, parcels: &Parcels) -> Result<()> {
        parcels.iter().try_for_each(|(bucket, bytes)| self.append(bucket, bytes))
    }

    /// Says that no more is coming for now, so that even a little is worth spilling.
    pub fn rest(&mut self) -> Result<()> {
        self.spill_past(0)
    }

    fn put(&mut self, bucket: usize, bytes: &[u8]) {
        self.buckets.resize_with(self.buckets.len().max(bucket + 1), Bucket::default);
        let Bucket { size, pieces, .. } = &mut self.buckets[bucket];
        let room = pieces.last().map_or(0, |last| last.capacity() - last.len());
        let (fitting, rest) = bytes.split_at(room.min(bytes.len()));
        pieces.last_mut().into_iter().for_each(|last| last.extend_from_slice(fitting));
        if !rest.is_empty() {
            // Pieces double up to a size, and none is ever copied.
            let last = pieces.last().map_or(0, Vec::capacity);
            let mut piece = Vec::with_capacity(rest.len().max((2 * last).min(POOL.piece)));
            piece.extend_from_slice(rest);
            self.held += piece.capacity();
            self.budget.0.held.fetch_add(piece.capacity(), Relaxed);
            pieces.push(piece);
        }
        *size += bytes.len();
    }

    /// Spills if the budget is spent, and it holds more than `least` bytes.
    fn spill_past(&mut self, least: usize) -> Result<()> {
        let Account { held, limit, .. } = &*self.budget.0;
        if held.load(Relaxed) > limit.load(Relaxed) && self.held > least.max(POOL.least_spill) {
            self.spill().map_err(failure)?;
        }
        Ok(())
    }

    fn spill(&mut self) -> io::Result<()> {
        let file = match self.file.get_mut().unwrap_or_else(PoisonError::into_inner) {
            Some(file) => file,
            none => none.insert(tempfile::tempfile()?),
        };
        let start = file.seek(SeekFrom::End(0))?;
        let (mut writer, mut offset) = (io::BufWriter::with_capacity(4 * POOL.piece, file), start);
        for Bucket { extent, pieces, .. } in &mut self.buckets {
            if pieces.is_empty() {
                continue;
            }
            let header: Header = [extent.offset, extent.size].map(u64::to_le_bytes);
            writer.write_all(header.as_flattened())?;
            *extent = Extent { offset, size: pieces.iter().map(|piece| piece.len() as u64).sum() };
            std::mem::take(pieces).iter().try_for_each(|piece| writer.write_all(piece))?;
            offset += size_of::<Header>() as u64 + extent.size;
        }
        writer.flush()?;
        self.budget.0.spilled.fetch_add((offset - start) as usize, Relaxed);
        self.budget.0.held.fetch_sub(std::mem::take(&mut self.held), Relaxed);
        Ok(())
    }

    /// A copy of `bucket`.
    pub fn peek(&self, bucket: usize) -> Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity(self.size(bucket));
        self.copy(bucket, &mut bytes).map(|()| bytes)
    }

    /// Writes `bucket` to a `sink` that has room for it.
    pub fn copy(&self, bucket: usize, sink: &mut impl Write) -> Result<()> {
        let Some(Bucket { size, extent, pieces }) = self.buckets.get(bucket) else { return Ok(()) };
        let mut spilled = vec![0; size - pieces.iter().map(Vec::len).sum::<usize>()];
        self.read_back(*extent, &mut spilled).map_err(failure)?;
        [&spilled]
            .into_iter()
            .chain(pieces)
            .try_for_each(|piece| sink.write_all(piece))
            .map_err(failure)
    }

    /// Fills `bytes` from their end, with the `extent` and those before it.
    fn read_back(&self, mut extent: Extent, mut bytes: &mut [u8]) -> io::Result<()> {
        let mut file = self.file.lock().unwrap_or_else(PoisonError::into_inner);
        while let Some(file) = file.as_mut().filter(|_| !bytes.is_empty()) {
            let start = bytes.len().checked_sub(extent.size as usize).filter(|_| extent.size > 0);
            let (before, tail) = bytes.split_at_mut(start.ok_or(io::ErrorKind::InvalidData)?);
            let mut header = Header::default();
            file.seek(SeekFrom::Start(extent.offset))?;
            file.read_exact(header.as_flattened_mut())?;
            file.read_exact(tail)?;
            let [offset, size] = header.map(u64::from_le_bytes);
            (extent, bytes) = (Extent { offset, size }, before);
        }
        Ok(())
    }

    /// Empties `bucket`.
    pub fn clear(&mut self, bucket: usize) {
        let pieces = self.buckets.get_mut(bucket).map(std::mem::take).unwrap_or_default().pieces;
        let size: usize = pieces.iter().map(Vec::capacity).sum();
        self.held -= size;
        self.budget.0.held.fetch_sub(size, Relaxed);
    }
}

impl Drop for Spool {
    fn drop(&mut self) {
        self.budget.0.held.fetch_sub(self.held, Relaxed);
    }
}

fn failure(error: io::Error) -> Error {
    Error::io(format!("a temporary file in {}", std::env::temp_dir().display()), &error)
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;

    #[test]
    fn buckets_come_back_as_written_however_often_they_spill() {
        let (mut rng, budget) = (Rng::with_seed(1), Budget::new(1));
        let (mut spool, mut expected) = (Spool::new(&budget), vec![Vec::new(); 9]);
        for _ in 0..3000 {
            let (bucket, size) = (rng.usize(..8), rng.usize(..2000));
            let bytes = Vec::from_iter((0..size).map(|_| rng.u8(..)));
            spool.append(bucket, &bytes).unwrap();
            expected[bucket].extend(bytes);
        }
        assert!(budget.spilled() > 2_000_000);
        assert_eq!(Vec::from_iter((0..9).map(|bucket| spool.peek(bucket).unwrap())), expected);
        (0..9).for_each(|bucket| spool.clear(bucket));
        assert_eq!(budget.0.held.load(Relaxed), 0);
    }
}

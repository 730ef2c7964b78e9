//! What a remote worker does for a raw run: it reads its parts of the files, runs tasks, and keeps what they make.
//!
//! Data move between workers as *cuts*. A cut is some buckets of a spool in one piece of memory: the number and the
//! size of each bucket, and then their contents.

use std::fs::File;
use std::io::{self, Cursor, Read};
use std::ops::Range;
use std::path::PathBuf;
use std::sync::LazyLock;

use crate::error::{Error, Result};
use crate::io::{Blocks, Log, Parts, Source};
use crate::limits::DEFAULT_MEMORY_LIMIT;
use crate::pool::flow::{Executor, Input, Pass, Stage, Threads, in_order};
use crate::pool::store::spool::{Budget, Spool};
use crate::pool::store::wire;
use crate::pool::{Intake, Manifest};

/// All that a worker keeps shares one budget, whichever run it is of.
pub(crate) static BUDGET: LazyLock<Budget> = LazyLock::new(|| Budget::new(DEFAULT_MEMORY_LIMIT));

/// A cut that is yet to be written, so that the caller can give the memory.
pub(crate) struct Cut<'a> {
    spool: &'a Spool,
    buckets: Range<usize>,
    header: Vec<u8>,
}

impl<'a> Cut<'a> {
    /// These `buckets` of `spool`, renumbered from `first` on.
    pub fn new(spool: &'a Spool, buckets: Range<usize>, first: usize) -> Self {
        let labels = (first..).zip(buckets.clone().map(|bucket| spool.size(bucket)));
        let mut header = Vec::new();
        wire::append_whole(&Vec::from_iter(labels.filter(|&(_, size)| size > 0)), &mut header);
        Self { spool, buckets, header }
    }

    pub fn size(&self) -> usize {
        self.header.len()
            + self.buckets.clone().map(|bucket| self.spool.size(bucket)).sum::<usize>()
    }

    pub fn write(self, bytes: &mut [u8]) -> Result<()> {
        let (start, mut rest) = bytes.split_at_mut(self.header.len());
        start.copy_from_slice(&self.header);
        self.buckets.into_iter().try_for_each(|bucket| self.spool.copy(bucket, &mut rest))
    }
}

/// Appends each bucket of `cut` to the same bucket of `spool`.
pub(crate) fn paste(cut: &[u8], spool: &mut Spool) -> Result<()> {
    let labels: Vec<(usize, usize)> = wire::decode(wire::wholes(cut).next().unwrap_or_default())?;
    let mut rest = &cut[cut.len() - labels.iter().map(|(_, size)| size).sum::<usize>()..];
    labels.into_iter().try_for_each(|(bucket, size)| {
        spool.append(bucket, rest.split_off(..size).unwrap_or_default())
    })
}

/// One spool for each list of `cuts`.
pub(crate) fn spools_of(cuts: &[Vec<impl AsRef<[u8]>>], budget: &Budget) -> Result<Vec<Spool>> {
    let mut spools = Vec::from_iter(cuts.iter().map(|_| Spool::new(budget)));
    for (spool, cuts) in spools.iter_mut().zip(cuts) {
        cuts.iter().try_for_each(|cut| paste(cut.as_ref(), spool))?;
        spool.rest()?;
    }
    Ok(spools)
}

/// The first bucket of `spool` that holds anything, one past its last, and its bytes.
pub(crate) fn extent(spool: &Spool) -> (usize, usize, usize) {
    let first = (0..spool.len()).find(|&bucket| spool.size(bucket) > 0).unwrap_or(spool.len());
    (first, spool.len(), (first..spool.len()).map(|bucket| spool.size(bucket)).sum())
}

/// What a worker must know of `pass` to run some of its tasks.
pub(crate) fn work_of<S>(pass: &Pass<S>) -> Vec<u8> {
    wire::encode(&(pass.stage, pass.is_joint, pass.outputs.len()))
}

/// Runs the tasks of these `buckets` on the cuts of their `inputs`, and returns their outputs and their reports.
pub(crate) fn run_tasks(
    work: &[u8],
    buckets: Range<usize>,
    inputs: &[Vec<impl AsRef<[u8]>>],
) -> Result<(Vec<Spool>, Vec<Vec<u8>>)> {
    let (stage, is_joint, outputs): (Stage, bool, usize) = wire::decode(work)?;
    let inputs = spools_of(inputs, &Budget::new(u64::MAX))?.into_iter().map(Input::Taken).collect();
    let mut threads = Threads { budget: BUDGET.clone(), progress: None, journal: None };
    let mut made = Vec::from_iter((0..outputs).map(|_| threads.spool()));
    let mut reports = Vec::new();
    let pass =
        Pass { stage: &stage, buckets, is_joint, inputs, outputs: made.iter_mut().collect() };
    threads.execute(pass, &mut |report| {
        reports.push(report.to_vec());
        Ok(())
    })?;
    Ok((made, reports))
}

/// The spools of the reads and the names of some blocks, and their encoded manifest.
pub(crate) type ReadBlocks = (Vec<Spool>, Vec<u8>);

fn read_blocks(Intake { mut reads, mut names, manifest }: Intake) -> Result<ReadBlocks> {
    reads.rest().and_then(|()| names.rest())?;
    Ok((vec![reads, names], wire::encode(&manifest)))
}

/// The bytes of each block of an `intake`, for a client that has read it itself and now sends it out.
pub(crate) fn block_sizes(intake: &Intake) -> Vec<usize> {
    let size = |block| intake.reads.size(block) + intake.names.size(block);
    (0..intake.manifest.receipts.len()).map(size).collect()
}

/// The cuts of the reads and the names of some `blocks` of `intake`, and their encoded manifest.
pub(crate) fn cut_blocks(intake: &Intake, blocks: Range<usize>) -> ([Cut<'_>; 2], Vec<u8>) {
    let mut manifest = Manifest::default();
    intake.manifest.receipts[blocks.clone()].iter().for_each(|&receipt| manifest.record(receipt));
    let cuts = [&intake.reads, &intake.names].map(|spool| Cut::new(spool, blocks.clone(), 0));
    (cuts, wire::encode(&manifest))
}

/// The manifest of all the blocks that the encoded `manifests` list.
pub(crate) fn joined(manifests: &[impl AsRef<[u8]>]) -> Result<Manifest> {
    let mut all = Manifest::default();
    for manifest in manifests {
        let Manifest { receipts, .. } = wire::decode(manifest.as_ref())?;
        receipts.into_iter().for_each(|receipt| all.record(receipt));
    }
    Ok(all)
}

/// The parts of `source`, if it has any, in `least` lots or more, each of at most about `text` bytes of text. A lot
/// is its encoded [`Parts`], and where their bytes start and end.
pub(crate) fn lots(source: &Source, least: usize, text: u64) -> Vec<(Vec<u8>, u64, u64)> {
    let lots = source.parts().map_or_else(Vec::new, |parts| parts.lots(least, text));
    lots.iter()
        .map(|lot| (wire::encode(lot), lot.span(0).start, lot.span(lot.len() - 1).end))
        .collect()
}

/// A file as a worker has it: in pieces that the client has sent, or on a disk that both see.
pub(crate) enum Content<Piece> {
    Sent(Vec<Piece>),
    Seen(PathBuf),
}

impl<Piece: AsRef<[u8]> + Send + Sync + 'static> Content<Piece> {
    /// The blocks of these `parts` of it, or `None` if any part has a fault. Only their own bytes are sent.
    pub fn read_parts(&self, parts: &Parts) -> Result<Option<ReadBlocks>> {
        let (mut intake, mut is_regular, first) = (Intake::new(&BUDGET), true, parts.span(0).start);
        let read = |index| {
            let Range { start, end } = parts.span(index);
            Ok(match self {
                Self::Seen(path) => parts.read_from(index, path),
                Self::Sent(pieces) => {
                    let bytes =
                        &pieces[0].as_ref()[(start - first) as usize..(end - first) as usize];
                    parts.read(index, Cursor::new(bytes.to_vec()))
                }
            })
        };
        in_order((0..parts.len()).map(Ok), read, |block| {
            is_regular &= block.is_some();
            block.iter().try_for_each(|block| intake.add(block))
        })?;
        is_regular.then(|| read_blocks(intake)).transpose()
    }

    fn open(self) -> Result<Box<dyn Read + Send>> {
        Ok(match self {
            Self::Sent(pieces) => {
                Box::new(Pieces(pieces.into_iter().rev().map(Cursor::new).collect()))
            }
            Self::Seen(path) => {
                Box::new(File::open(&path).map_err(|error| Error::io(path.display(), &error))?)
            }
        })
    }
}

/// The unread pieces of a file, last first. Each is dropped once it is read.
struct Pieces<Piece>(Vec<Cursor<Piece>>);

impl<Piece: AsRef<[u8]>> Read for Pieces<Piece> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let is_read =
            |piece: &mut Cursor<Piece>| piece.position() == piece.get_ref().as_ref().len() as u64;
        while self.0.pop_if(is_read).is_some() {}
        self.0.last_mut().map_or(Ok(0), |piece| piece.read(buffer))
    }
}

/// A source that can only be read from its start, which a worker does a step at a time.
pub(crate) struct Stream {
    blocks: Blocks,
    log: Log,
}

impl Stream {
    pub fn open<Piece: AsRef<[u8]> + Send + Sync + 'static>(
        source: Source,
        contents: impl IntoIterator<Item = Content<Piece>>,
        skips_bad: bool,
    ) -> Result<Self> {
        let log = Log::new(skips_bad);
        let contents = contents.into_iter().map(Content::open).collect::<Result<_>>()?;
        Ok(Self { blocks: source.blocks(contents, &log)?, log })
    }

    /// Its next blocks, up to about `bytes` in size, and with the last its encoded log.
    pub fn step(&mut self, bytes: usize) -> Result<(ReadBlocks, Option<Vec<u8>>)> {
        let (mut intake, mut size, mut has_ended) = (Intake::new(&BUDGET), 0, false);
        while size < bytes && !has_ended {
            let block = self.blocks.next()?.unwrap_or_default();
            size += block.size();
            has_ended = block.receipt.ends_file || block.size() == 0;
            intake.add(&block)?;
        }
        Ok((read_blocks(intake)?, has_ended.then(|| wire::encode(&self.log.take()))))
    }
}

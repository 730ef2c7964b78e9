//! A file's content, a block at a time: unpacked, and as UTF-8 if it is marked as UTF-16.

mod compression;
mod cram;
mod foreign;
mod sink;
mod workbook;

use std::fs::File;
use std::io::{self, BufReader, Cursor, ErrorKind, Read};
use std::path::Path;
use std::sync::mpsc::{Receiver, sync_channel};

pub(super) use compression::Compression;
use compression::MAGIC_SIZE;
use encoding_rs_io::{DecodeReaderBytes, DecodeReaderBytesBuilder};
use sink::{BLOCK, Sink};

use super::log::Log;
use crate::error::{Error, Result};
use crate::exec::interrupt;

const BLOCKS_AHEAD: usize = 16;

type Source = Box<dyn Read + Send>;

pub(super) struct Bytes {
    name: String,
    source: DecodeReaderBytes<Source, Vec<u8>>,
    /// The first few, which tell a binary format. They are the first block.
    start: Vec<u8>,
}

impl Bytes {
    /// If a sequencer may still be writing the file, `unfinished` hears that it is cut short. That is then no error.
    pub fn open(path: &Path, name: &str, unfinished: Option<Log>) -> Result<Self> {
        let failure = |error| Error::io(name, &error);
        let mut file = File::open(path).map_err(failure)?;
        if let Some(cause) = foreign::by_name(path) {
            return Err(Error::format(name, None, cause));
        }
        if !file.metadata().map_err(failure)?.is_file() {
            return Self::relayed(file, name, unfinished);
        }
        let start = magic(&mut file).map_err(failure)?;
        let is_plain = Compression::of(&start).is_none();
        let file = Cursor::new(start).chain(file);
        if is_plain {
            Self::direct(Box::new(file), name)
        } else {
            Self::relayed(file, name, unfinished)
        }
    }

    /// The bytes of a `source` that is not compressed and never waits, and so is quickest read in place.
    pub fn direct(source: Source, name: &str) -> Result<Self> {
        let mut source = DecodeReaderBytesBuilder::new().utf8_passthru(true).build(source);
        let start = magic(&mut source).map_err(|error| ours(error, name))?;
        match foreign::by_content(&start) {
            Some(cause) => Err(Error::format(name, None, cause)),
            None => Ok(Self { name: name.to_owned(), source, start }),
        }
    }

    /// The bytes of any `source`, which a thread reads ahead and unpacks.
    pub fn relayed(
        mut source: impl Read + Send + 'static,
        name: &str,
        unfinished: Option<Log>,
    ) -> Result<Self> {
        let (sender, blocks) = sync_channel(BLOCKS_AHEAD);
        let file = name.to_owned();
        let read_all = move || {
            let (mut sink, mut compression) = (Sink::new(&sender), None);
            let outcome = magic(&mut source).and_then(|start| {
                compression = Compression::of(&start);
                let source = Cursor::new(start).chain(source);
                match compression {
                    Some(format) => {
                        format.unpack(BufReader::with_capacity(BLOCK, source), &mut sink)
                    }
                    None => sink.drain(source).map(drop),
                }
            });
            let end = match (outcome, unfinished) {
                (Err(error), Some(log)) if error.kind() == ErrorKind::UnexpectedEof => {
                    log.warn_unfinished(&file);
                    Ok(())
                }
                (outcome, _) => outcome.map_err(|error| explained(&error, compression, &file)),
            };
            // Sending fails only if nobody is reading any more.
            _ = sender.send(end.map(|()| Vec::new()));
        };
        std::thread::Builder::new().spawn(read_all).map_err(|error| Error::io(name, &error))?;
        Self::direct(Box::new(Relay { blocks: Some(blocks), block: Cursor::default() }), name)
    }

    /// Whether it is BAM, of which nothing was taken yet.
    pub fn is_bam(&self) -> bool {
        self.start.starts_with(b"BAM\x01")
    }

    /// Appends the next block to `buffer`, and returns whether there was one.
    pub fn append_to(&mut self, buffer: &mut Vec<u8>) -> Result<bool> {
        let held = buffer.len();
        if !self.start.is_empty() {
            buffer.append(&mut self.start);
            return Ok(true);
        }
        buffer.resize(held + BLOCK, 0);
        let size = self.source.read(&mut buffer[held..]);
        buffer.truncate(held + *size.as_ref().unwrap_or(&0));
        Ok(size.map_err(|error| ours(error, &self.name))? > 0)
    }
}

/// The blocks that a thread sends. An empty one is the end.
struct Relay {
    blocks: Option<Receiver<Result<Vec<u8>>>>,
    block: Cursor<Vec<u8>>,
}

impl Read for Relay {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let is_used_up = self.block.position() == self.block.get_ref().len() as u64;
        if let Some(blocks) = self.blocks.as_ref().filter(|_| is_used_up) {
            let block = interrupt::receive(blocks).map_err(io::Error::other)?;
            let block = block.ok_or_else(|| io::Error::other("it could not be read to its end"))?;
            self.block = Cursor::new(block.map_err(io::Error::other)?);
            self.blocks.take_if(|_| self.block.get_ref().is_empty());
        }
        self.block.read(buffer)
    }
}

/// The error of ours that `error` carries, or else a failure to read `file`.
pub(super) fn ours(error: io::Error, file: &str) -> Error {
    error.downcast().unwrap_or_else(|error| Error::io(file, &error))
}

fn explained(error: &io::Error, compression: Option<Compression>, file: &str) -> Error {
    match compression.filter(|_| error.raw_os_error().is_none()) {
        Some(_) if error.kind() == ErrorKind::Unsupported => {
            Error::format(file, None, error.to_string())
        }
        Some(format) => {
            let cause = format!("the {} archive is cut short or damaged ({error})", format.name());
            Error::format(file, None, cause)
        }
        None => Error::io(file, error),
    }
}

fn magic(source: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    source.take(MAGIC_SIZE).read_to_end(&mut start)?;
    Ok(start)
}

//! A file's bytes, inflated if it is gzip, BGZF, bzip2, xz or zstd.
//!
//! Each may be several streams one after another. All must be whole, and nothing but the padding
//! that a format allows may follow them.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, ErrorKind, Read};
use std::path::Path;
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::time::Duration;

use crate::error::{Error, Result};
use crate::interrupt;

/// Small enough to stay in a core's cache while it is parsed.
const BLOCK: usize = 1 << 17;
const BLOCKS_AHEAD: usize = 16;
const POLL: Duration = Duration::from_millis(50);
const MAGIC_SIZE: u64 = 6;

#[derive(Clone, Copy)]
enum Compression {
    Gzip,
    Bzip2,
    Xz,
    Zstd,
}

impl Compression {
    fn of(start: &[u8]) -> Option<Self> {
        match start {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            [b'B', b'Z', b'h', b'1'..=b'9', ..] => Some(Self::Bzip2),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            // The second is a skippable frame, which pzstd starts with.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            _ => None,
        }
    }

    fn inflate(self, source: impl BufRead, sink: &mut Sink) -> io::Result<()> {
        match self {
            Self::Gzip => gzip_members(source, sink),
            Self::Bzip2 => sink.drain(bzip2::bufread::MultiBzDecoder::new(source)).map(drop),
            Self::Xz => {
                sink.drain(liblzma::bufread::XzDecoder::new_multi_decoder(source)).map(drop)
            }
            Self::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(source)?;
                // What `zstd --long=31` writes; a 32-bit machine keeps its lower limit.
                _ = decoder.window_log_max(31);
                sink.drain(decoder).map(drop)
            }
        }
    }

    fn name(self) -> &'static str {
        ["gz", "bz2", "xz", "zst"][self as usize]
    }
}

/// gzip's members, with any zeros between them. Each BGZF block is one, and since a BGZF file can
/// be cut between two, it ends with an empty one.
fn gzip_members(mut source: impl BufRead, sink: &mut Sink) -> io::Result<()> {
    let mut is_open_ended = false;
    loop {
        let start = source.fill_buf()?;
        let zeros = start.iter().take_while(|&&byte| byte == 0).count();
        if start.is_empty() && is_open_ended {
            return Err(io::Error::other("it is BGZF, and lacks the end marker"));
        } else if start.is_empty() {
            return Ok(());
        } else if zeros > 0 {
            source.consume(zeros);
            continue;
        }
        let mut member = flate2::bufread::GzDecoder::new(&mut source);
        let size = sink.drain(&mut member)?;
        is_open_ended =
            size > 0 && member.header().and_then(|header| header.extra()).is_some_and(is_bgzf);
    }
}

fn is_bgzf(mut subfields: &[u8]) -> bool {
    while let [first, second, low, high, rest @ ..] = subfields {
        if [*first, *second, *low, *high] == *b"BC\x02\0" {
            return true;
        }
        subfields = rest.get(usize::from(u16::from_le_bytes([*low, *high]))..).unwrap_or_default();
    }
    false
}

/// Where the reading thread puts its blocks.
struct Sink<'a> {
    send: &'a dyn Fn(Vec<u8>) -> bool,
    buffer: Vec<u8>,
}

impl Sink<'_> {
    /// Passes on all of `source`, and returns its size.
    fn drain(&mut self, mut source: impl Read) -> io::Result<usize> {
        let mut total = 0;
        loop {
            match source.read(&mut self.buffer) {
                Ok(0) => return Ok(total),
                Ok(size) if (self.send)(self.buffer[..size].to_vec()) => total += size,
                Ok(_) => return Err(ErrorKind::BrokenPipe.into()),
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
    }
}

/// The content of a file, a block at a time.
pub(super) enum Bytes {
    /// What is not compressed and never waits, and so is quickest read in place.
    Direct { name: String, source: Box<dyn Read + Send> },
    /// What a thread reads ahead and inflates. An empty block is the end.
    Relayed { blocks: Receiver<Result<Vec<u8>>>, has_ended: bool },
}

impl Bytes {
    pub fn open(path: &Path, name: &str) -> Result<Self> {
        let failure = |error| Error::io(name, &error);
        let mut file = File::open(path).map_err(failure)?;
        if !file.metadata().map_err(failure)?.is_file() {
            return Self::relay(file, name);
        }
        let start = magic(&mut file).map_err(failure)?;
        let is_plain = !is_compressed(&start);
        let file = Cursor::new(start).chain(file);
        if is_plain {
            Ok(Self::Direct { name: name.to_owned(), source: Box::new(file) })
        } else {
            Self::relay(file, name)
        }
    }

    pub fn relay(mut source: impl Read + Send + 'static, name: &str) -> Result<Self> {
        let (sender, blocks) = sync_channel(BLOCKS_AHEAD);
        let file = name.to_owned();
        let read_all = move || {
            let send = |block| sender.send(Ok(block)).is_ok();
            let mut sink = Sink { send: &send, buffer: vec![0; BLOCK] };
            let mut compression = None;
            let outcome = magic(&mut source).and_then(|start| {
                compression = Compression::of(&start);
                let source = Cursor::new(start).chain(source);
                match compression {
                    Some(format) => {
                        format.inflate(BufReader::with_capacity(BLOCK, source), &mut sink)
                    }
                    None => sink.drain(source).map(drop),
                }
            });
            let explain = |error: io::Error| match compression {
                Some(format) if error.raw_os_error().is_none() => Error::Format {
                    file,
                    line: None,
                    cause: format!(
                        "the {} archive is cut short or damaged ({error})",
                        format.name()
                    ),
                },
                _ => Error::io(file, &error),
            };
            // Sending fails only if nobody is reading any more.
            _ = sender.send(outcome.map(|()| Vec::new()).map_err(explain));
        };
        std::thread::Builder::new().spawn(read_all).map_err(|error| Error::io(name, &error))?;
        Ok(Self::Relayed { blocks, has_ended: false })
    }

    /// Appends the next block to `buffer`, and returns whether there was one.
    pub fn append_to(&mut self, buffer: &mut Vec<u8>) -> Result<bool> {
        match self {
            Self::Direct { name, source } => {
                buffer.reserve(BLOCK);
                let size = source.take(BLOCK as u64).read_to_end(buffer);
                Ok(size.map_err(|error| Error::io(name, &error))? > 0)
            }
            Self::Relayed { has_ended: true, .. } => Ok(false),
            Self::Relayed { blocks, has_ended } => {
                let unfinished =
                    || Error::InvalidArgument("the input could not be read to its end".into());
                let block = receive(blocks)?.ok_or_else(unfinished)??;
                buffer.extend_from_slice(&block);
                *has_ended = block.is_empty();
                Ok(!*has_ended)
            }
        }
    }
}

/// What another thread sends, unless that has gone. The wait can be interrupted.
pub(super) fn receive<T>(receiver: &Receiver<T>) -> Result<Option<T>> {
    loop {
        match receiver.recv_timeout(POLL) {
            Err(RecvTimeoutError::Timeout) => interrupt::check_between_waits()?,
            outcome => return Ok(outcome.ok()),
        }
    }
}

pub(super) fn is_compressed(start: &[u8]) -> bool {
    Compression::of(start).is_some()
}

fn magic(source: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut start = Vec::new();
    source.take(MAGIC_SIZE).read_to_end(&mut start)?;
    Ok(start)
}

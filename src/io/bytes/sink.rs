//! Where the thread that reads a file puts its blocks.

use std::io::{self, ErrorKind, Read, Write};
use std::sync::mpsc::SyncSender;

use crate::error::Result;

/// 128 KiB stay in a core's cache while they are parsed.
pub(super) const BLOCK: usize = 1 << 17;

pub(super) struct Sink<'a> {
    blocks: &'a SyncSender<Result<Vec<u8>>>,
    buffer: Vec<u8>,
}

impl<'a> Sink<'a> {
    pub fn new(blocks: &'a SyncSender<Result<Vec<u8>>>) -> Self {
        Self { blocks, buffer: vec![0; BLOCK] }
    }

    /// Passes on all of `source` as it arrives, and returns its size. `io::copy` would cut the blocks to 8 KiB.
    pub fn drain(&mut self, mut source: impl Read) -> io::Result<usize> {
        let mut total = 0;
        loop {
            match source.read(&mut self.buffer) {
                Ok(0) => return Ok(total),
                Ok(size) => total += self.send(&self.buffer[..size])?,
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => return Err(error),
            }
        }
    }

    fn send(&self, block: &[u8]) -> io::Result<usize> {
        // An empty block would mean the end.
        let is_sent = block.is_empty() || self.blocks.send(Ok(block.to_vec())).is_ok();
        if is_sent { Ok(block.len()) } else { Err(ErrorKind::BrokenPipe.into()) }
    }
}

impl Write for Sink<'_> {
    fn write(&mut self, block: &[u8]) -> io::Result<usize> {
        self.send(block)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

//! The one place where bytes become lines, whatever their line ends.

use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use memchr::{memchr, memchr_iter, memchr3, memrchr, memrchr2};

use crate::error::{Error, Result};
use crate::io::bytes::Bytes;
use crate::io::escape::{escaped, quoted};
use crate::io::log::Log;
use crate::io::paths::is_stdin;
use crate::io::sequence_cell::PADDING;

/// The most characters in a line, or in a wrapped record.
pub(super) const MAX_LINE: usize = 10_000_000;

const HEAD_BYTES: usize = 1 << 22;
const HEAD_LINES: usize = 400;
const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

/// A file's lines, one at a time.
pub(super) struct Text {
    pub name: Arc<str>,
    pub log: Log,
    /// If it is a regular file that is whole.
    pub path: Option<PathBuf>,
    /// Whether a sequencer may still be writing it.
    pub may_be_unfinished: bool,
    bytes: Bytes,
    /// Up to `whole`, clean lines that each end with `\n`; then the start of another.
    buffer: Vec<u8>,
    whole: usize,
    line: Range<usize>,
    /// Where the next line starts.
    next: usize,
    number: u64,
    has_ended: bool,
}

impl Text {
    /// The file at `path`, or standard input for `-`.
    pub fn open(path: &Path, log: Log) -> Result<Self> {
        if is_stdin(path) {
            return Self::from_reader(std::io::stdin(), "standard input", log);
        }
        let name = path.to_string_lossy();
        let text = Self::new(Bytes::open(path, &name, None)?, &name, log);
        // What `/dev/stdin` or `/dev/fd/3` names may not start afresh, nor be the same elsewhere.
        let is_regular =
            path.is_file() && !path.starts_with("/dev/fd") && path != Path::new("/dev/stdin");
        Ok(Self { path: is_regular.then(|| path.to_owned()), ..text })
    }

    /// A file that a sequencer may still be writing. It is read as far as it goes.
    pub fn open_unfinished(path: &Path, log: Log) -> Result<Self> {
        let name = path.to_string_lossy();
        let bytes = Bytes::open(path, &name, Some(log.clone()))?;
        Ok(Self { may_be_unfinished: true, ..Self::new(bytes, &name, log) })
    }

    pub fn from_reader(source: impl Read + Send + 'static, name: &str, log: Log) -> Result<Self> {
        Ok(Self::new(Bytes::relayed(source, name, None)?, name, log))
    }

    pub fn new(bytes: Bytes, name: &str, log: Log) -> Self {
        Self {
            name: name.into(),
            log,
            path: None,
            may_be_unfinished: false,
            bytes,
            buffer: Vec::new(),
            whole: 0,
            line: 0..0,
            next: 0,
            number: 0,
            has_ended: false,
        }
    }

    /// Whether it is BAM, which has no lines.
    pub fn is_bam(&self) -> bool {
        self.bytes.is_bam()
    }

    /// The remaining bytes, for a format that is not text, of which no line was read.
    pub fn into_bytes(self) -> Bytes {
        self.bytes
    }

    /// The next 400 lines, trimmed. They do not depend on how the bytes arrive.
    pub fn head(&mut self) -> Result<Vec<&[u8]>> {
        while self.whole - self.next < HEAD_BYTES
            && memchr_iter(b'\n', self.unread()).nth(HEAD_LINES).is_none()
            && self.fill()?
        {}
        let lines = self.unread().split_inclusive(|&byte| byte == b'\n');
        Ok(lines.take(HEAD_LINES).map(trim).collect())
    }

    /// The first lines that hold a value, with their numbers.
    pub fn filled_head(&mut self) -> Result<Vec<(u64, String)>> {
        let lines = (self.number + 1..).zip(self.head()?.into_iter().map(escaped));
        Ok(lines.filter(|(_, line)| !line.trim_matches(PADDING).is_empty()).collect())
    }

    /// Moves to the next line, and returns whether there is one.
    #[inline]
    pub fn advance(&mut self) -> Result<bool> {
        loop {
            if let Some(size) = memchr(b'\n', self.unread()) {
                self.line = self.next..self.next + size;
                self.next += size + 1;
                self.number += 1;
                return Ok(true);
            }
            if !self.fill()? {
                return Ok(false);
            }
        }
    }

    /// Makes the current line the next one too.
    pub fn step_back(&mut self) {
        self.next = self.line.start;
        self.number -= 1;
    }

    /// The current line, trimmed.
    #[inline]
    pub fn line(&self) -> &[u8] {
        trim(&self.buffer[self.line.clone()])
    }

    pub fn untrimmed_line(&self) -> &[u8] {
        &self.buffer[self.line.clone()]
    }

    /// The current line's number, from 1.
    pub fn number(&self) -> u64 {
        self.number
    }

    /// Whether at most one line follows the current one.
    pub fn is_at_last_line(&mut self) -> bool {
        self.head().is_ok_and(|lines| lines.len() <= 1)
    }

    pub fn note_title(&self, line: u64, title: &str) {
        self.log.note(format!(
            "{}, line {line}: passed over the title {}",
            self.name,
            quoted(title)
        ));
    }

    pub fn error(&self, cause: impl Into<String>, line: impl Into<Option<u64>>) -> Error {
        Error::format(&self.name, line, cause)
    }

    /// Fails for a fault of one record, unless bad records are skipped.
    pub fn reject(&self, cause: impl Into<String>, line: u64) -> Result<()> {
        self.log.reject(self.error(cause, line))
    }

    /// Fails if a record that has grown to `size` on the current line is too long.
    pub fn check_record_size(&self, size: usize) -> Result<()> {
        if size > MAX_LINE {
            return Err(
                self.error("the record is over the limit of 10,000,000 symbols", self.number)
            );
        }
        Ok(())
    }

    #[inline]
    fn unread(&self) -> &[u8] {
        &self.buffer[self.next..self.whole]
    }

    /// Reads on, and returns whether there was any more.
    fn fill(&mut self) -> Result<bool> {
        if self.has_ended {
            return Ok(false);
        }
        self.buffer.drain(..self.next);
        (self.whole, self.line, self.next) = (self.whole - self.next, 0..0, 0);
        let held = self.buffer.len();
        self.has_ended = !self.bytes.append_to(&mut self.buffer)?;
        let first_end = memchr::memchr2(b'\n', b'\r', &self.buffer[held..]);
        if first_end.map_or(self.buffer.len(), |end| held + end) - self.whole > MAX_LINE {
            let cause = "the line is over the limit of 10,000,000 characters";
            return Err(self.error(cause, self.number_at(self.whole)));
        }
        if self.has_ended {
            // Old DOS programs end a file with Ctrl-Z.
            self.buffer.pop_if(|last| *last == 0x1a);
            if self.buffer[self.whole..].last().is_some_and(|&last| last != b'\n') {
                self.buffer.push(b'\n');
            }
        }
        if memchr3(b'\r', 0, BYTE_ORDER_MARK[0], &self.buffer[self.whole..]).is_some() {
            self.clean()?;
        }
        self.whole += memrchr(b'\n', &self.buffer[self.whole..]).map_or(0, |end| end + 1);
        Ok(true)
    }

    /// Gives the new lines plain ends, and drops byte-order marks: joined files have one each.
    #[cold]
    fn clean(&mut self) -> Result<()> {
        let new = self.buffer.split_off(self.whole);
        // A last \r may be half of a \r\n, so it waits for the next block.
        let ready = memrchr2(b'\n', b'\r', new.strip_suffix(b"\r").unwrap_or(&new));
        let (mut lines, rest) = new.split_at(ready.map_or(0, |end| end + 1));
        while let Some(odd) = memchr3(b'\r', 0, BYTE_ORDER_MARK[0], lines) {
            self.buffer.extend_from_slice(&lines[..odd]);
            lines = match &lines[odd..] {
                [0, ..] => return Err(self.binary()),
                [b'\r', b'\n', later @ ..] | [b'\r', later @ ..] => {
                    self.buffer.push(b'\n');
                    later
                }
                other => other.strip_prefix(BYTE_ORDER_MARK).unwrap_or_else(|| {
                    self.buffer.push(other[0]);
                    &other[1..]
                }),
            };
        }
        self.buffer.extend_from_slice(lines);
        self.buffer.extend_from_slice(rest);
        if rest.contains(&0) { Err(self.binary()) } else { Ok(()) }
    }

    fn binary(&self) -> Error {
        let cause = "this is binary data, or text that is neither UTF-8 nor marked as UTF-16; export it as FASTQ or UTF-8";
        self.error(cause, self.number_at(self.buffer.len()))
    }

    fn number_at(&self, offset: usize) -> u64 {
        self.number + 1 + memchr_iter(b'\n', &self.buffer[self.next..offset]).count() as u64
    }
}

/// `line` without the white space around it, Unicode's included.
#[inline]
pub(super) fn trim(line: &[u8]) -> &[u8] {
    let is_plain = |byte: Option<&u8>| byte.is_none_or(u8::is_ascii_graphic);
    if is_plain(line.first()) && is_plain(line.last()) {
        return line;
    }
    str::from_utf8(line).map_or(line.trim_ascii(), |text| text.trim().as_bytes())
}

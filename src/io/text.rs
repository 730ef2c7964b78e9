//! The one place where bytes become lines: encodings, byte-order marks and line ends.

use std::io::Read;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use memchr::{memchr, memchr_iter, memchr3, memrchr, memrchr2};

use crate::error::{Error, Result};
use crate::io::bytes::Bytes;
use crate::io::log::Log;
use crate::io::raw::source::Origin;
use crate::io::reader::Format;

/// The most characters in a line, or in a wrapped record.
pub(crate) const MAX_LINE: usize = 10_000_000;

const HEAD_BYTES: usize = 1 << 22;
const HEAD_LINES: usize = 400;
const BYTE_ORDER_MARK: &[u8] = "\u{feff}".as_bytes();

/// An encoding with units of two or four bytes.
#[derive(Clone, Copy)]
struct Wide {
    unit: usize,
    is_big_endian: bool,
}

impl Wide {
    fn of(start: &[u8]) -> Option<Self> {
        let (unit, is_big_endian) = match start {
            [0xff, 0xfe, 0, 0, ..] => (4, false),
            [0, 0, 0xfe, 0xff, ..] => (4, true),
            [0xff, 0xfe, ..] | [1..=255, 0, 1..=255, 0, ..] => (2, false),
            [0xfe, 0xff, ..] | [0, 1..=255, 0, 1..=255, ..] => (2, true),
            _ => return None,
        };
        Some(Self { unit, is_big_endian })
    }

    /// Moves the whole characters of `raw` to `text` as UTF-8, unless one is invalid.
    fn transcode(self, raw: &mut Vec<u8>, text: &mut Vec<u8>) -> Option<()> {
        let value = |unit: &[u8]| {
            let add = |value: u32, &byte: &u8| value << 8 | u32::from(byte);
            if self.is_big_endian {
                unit.iter().fold(0, add)
            } else {
                unit.iter().rev().fold(0, add)
            }
        };
        let mut units: Vec<u32> = raw.chunks_exact(self.unit).map(value).collect();
        units.pop_if(|last| (0xd800..0xdc00).contains(last));
        raw.drain(..units.len() * self.unit);
        let decoded: Option<String> = match self.unit {
            2 => {
                char::decode_utf16(units.iter().map(|&unit| unit as u16)).map(Result::ok).collect()
            }
            _ => units.into_iter().map(char::from_u32).collect(),
        };
        text.extend_from_slice(decoded?.as_bytes());
        Some(())
    }
}

/// A file's lines, one at a time.
pub(crate) struct Text {
    pub name: Arc<str>,
    pub log: Log,
    /// If it is a regular file.
    path: Option<PathBuf>,
    bytes: Bytes,
    wide: Option<Wide>,
    /// Bytes that are not yet decoded.
    raw: Vec<u8>,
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
        if path == Path::new("-") {
            return Self::from_reader(std::io::stdin(), "standard input", log);
        }
        let name = path.to_string_lossy();
        let text = Self::new(Bytes::open(path, &name)?, &name, log)?;
        // What `/dev/stdin` or `/dev/fd/3` names may not start afresh, nor be the same elsewhere.
        let is_regular =
            path.is_file() && !path.starts_with("/dev/fd") && path != Path::new("/dev/stdin");
        Ok(Self { path: is_regular.then(|| path.to_owned()), ..text })
    }

    pub fn from_reader(source: impl Read + Send + 'static, name: &str, log: Log) -> Result<Self> {
        Self::new(Bytes::relay(source, name)?, name, log)
    }

    pub(super) fn new(mut bytes: Bytes, name: &str, log: Log) -> Result<Self> {
        let mut raw = Vec::new();
        while raw.len() < 4 && bytes.append_to(&mut raw)? {}
        Ok(Self {
            name: name.into(),
            log,
            path: None,
            bytes,
            wide: Wide::of(&raw),
            raw,
            buffer: Vec::new(),
            whole: 0,
            line: 0..0,
            next: 0,
            number: 0,
            has_ended: false,
        })
    }

    /// How to open it again where it stands, as this `format`, if that can be done.
    pub(super) fn origin(&self, format: Format) -> Option<Origin> {
        let (path, name) = (self.path.clone()?, self.name.to_string());
        Some(Origin { path, name, format, line: self.number, is_wide: self.wide.is_some() })
    }

    /// Whether it is BAM, which has no lines.
    pub fn is_bam(&self) -> bool {
        self.buffer.is_empty() && self.raw.starts_with(b"BAM\x01")
    }

    /// The bytes read so far, and the rest, for a format that is not text.
    pub(super) fn into_bytes(self) -> (Vec<u8>, Bytes) {
        (self.raw, self.bytes)
    }

    /// The next few hundred lines, trimmed. They do not depend on how the bytes arrive.
    pub fn head(&mut self) -> Result<Vec<&[u8]>> {
        while self.whole - self.next < HEAD_BYTES
            && memchr_iter(b'\n', self.unread()).nth(HEAD_LINES).is_none()
            && self.fill()?
        {}
        let lines = self.unread().split_inclusive(|&byte| byte == b'\n');
        Ok(lines.take(HEAD_LINES).map(trim).collect())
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

    /// The current line's number, from 1.
    pub fn number(&self) -> u64 {
        self.number
    }

    /// The next whole lines, with the number of the first.
    #[cfg(feature = "python")]
    pub fn block(&mut self) -> Result<Option<(u64, &[u8])>> {
        while self.unread().is_empty() {
            if !self.fill()? {
                return Ok(None);
            }
        }
        let (first, block) = (self.number + 1, &self.buffer[self.next..self.whole]);
        self.number += memchr_iter(b'\n', block).count() as u64;
        self.next = self.whole;
        Ok(Some((first, block)))
    }

    pub fn error(&self, cause: impl Into<String>, line: impl Into<Option<u64>>) -> Error {
        Error::Format { file: self.name.to_string(), line: line.into(), cause: cause.into() }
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
        self.decode()?;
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

    /// Appends another block to the buffer, as UTF-8.
    fn decode(&mut self) -> Result<()> {
        let Some(wide) = self.wide else {
            if self.raw.is_empty() {
                self.has_ended = !self.bytes.append_to(&mut self.buffer)?;
            }
            self.buffer.append(&mut self.raw);
            return Ok(());
        };
        self.has_ended = !self.bytes.append_to(&mut self.raw)?;
        let is_valid = wide.transcode(&mut self.raw, &mut self.buffer).is_some();
        if !is_valid || (self.has_ended && !self.raw.is_empty()) {
            let cause =
                format!("the file starts as UTF-{} but is cut short or damaged", 8 * wide.unit);
            return Err(self.error(cause, None));
        }
        Ok(())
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
        let cause = "this is binary data, not text; export it as FASTQ or plain text";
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

/// `bytes` as text. Those of an unknown code page become escapes, so that names stay different.
pub(crate) fn escaped(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().iter().map(|byte| format!("\\x{byte:02x}")));
    }
    text
}

/// The start of `bytes` in quotes, for a message.
pub(super) fn quoted(bytes: &[u8]) -> String {
    let text = escaped(&bytes[..bytes.len().min(50)]);
    format!("'{}{}'", crate::io::writer::one_line(&text), if bytes.len() > 50 { "..." } else { "" })
}

//! BAM, aligned or not. noodles parses the records.

use std::io::{self, Read};
use std::sync::Arc;

use noodles_sam::alignment::record::data::field::{Tag, Value};

use crate::error::{Error, Result};
use crate::io::bytes::Bytes;
use crate::io::formats::sam;
use crate::io::log::Log;
use crate::io::record::Record;
use crate::io::text::{MAX_LINE, Text};

/// A larger record is damage, and is not to be given memory.
const LARGEST_RECORD: usize = 16 * MAX_LINE;

/// The inflated bytes of a BAM file.
pub(in crate::io) struct Bam {
    name: Arc<str>,
    log: Log,
    bytes: Bytes,
    buffer: Vec<u8>,
    used: usize,
    parsed: noodles_bam::Record,
    /// The number of the last record, from 1. It is 0 in the header.
    number: u64,
    is_past_header: bool,
    pub has_ended: bool,
}

impl Bam {
    pub fn new(text: Text) -> Self {
        Self {
            name: text.name.clone(),
            log: text.log.clone(),
            bytes: text.into_bytes(),
            buffer: Vec::new(),
            used: 0,
            parsed: Default::default(),
            number: 0,
            is_past_header: false,
            has_ended: false,
        }
    }

    /// The header is the magic number, a text, and a name and a length for each reference.
    fn skip_header(&mut self) -> Result<()> {
        self.skip(4)?;
        self.skip_sized(0)?;
        let references = self.peek_size()?;
        self.skip(4)?;
        (0..references).try_for_each(|_| self.skip_sized(4))
    }

    /// Fills `record` with the next primary one, and returns whether there was one.
    pub fn read(&mut self, record: &mut Record) -> Result<bool> {
        if !std::mem::replace(&mut self.is_past_header, true) {
            self.skip_header()?;
        }
        while self.has(1)? {
            self.number += 1;
            let size = 4 + self.peek_size()?;
            if size == 4 || size > LARGEST_RECORD || !self.has(size)? {
                return Err(self.cut_short());
            }
            let bytes = &self.buffer[self.used..][..size];
            self.used += size;
            let outcome = match convert(bytes, &mut self.parsed, self.number, record) {
                Ok(outcome) => outcome,
                Err(error) => Err(format!("it is damaged ({error})")),
            };
            match outcome {
                Ok(sam::Kind::Read) => return Ok(true),
                Ok(sam::Kind::Repeat) => {}
                Ok(sam::Kind::Failed) => self.log.count_failed(),
                Err(cause) => self.log.reject(self.error(&cause, self.number))?,
            }
        }
        self.log.note_failed();
        Ok(false)
    }

    pub fn error(&self, cause: &str, record: u64) -> Error {
        let place = if record == 0 { "header".to_owned() } else { format!("record {record}") };
        Error::format(&self.name, None, format!("{place}: {cause}"))
    }

    fn cut_short(&self) -> Error {
        self.error("the BAM file is cut short or damaged", self.number)
    }

    /// Whether `size` more bytes could be put in the buffer.
    fn has(&mut self, size: usize) -> Result<bool> {
        while self.buffer.len() - self.used < size {
            self.buffer.drain(..std::mem::take(&mut self.used));
            if !self.bytes.append_to(&mut self.buffer)? {
                self.has_ended = true;
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn peek_size(&mut self) -> Result<usize> {
        self.has(4)?;
        let bytes = self.buffer[self.used..].first_chunk().ok_or_else(|| self.cut_short())?;
        Ok(u32::from_le_bytes(*bytes) as usize)
    }

    /// Passes over a size, as many bytes, and `more`.
    fn skip_sized(&mut self, more: usize) -> Result<()> {
        let size = self.peek_size()?;
        self.skip(size.saturating_add(4 + more))
    }

    fn skip(&mut self, mut size: usize) -> Result<()> {
        while size > 0 {
            if !self.has(1)? {
                return Err(self.cut_short());
            }
            let step = size.min(self.buffer.len() - self.used);
            (self.used, size) = (self.used + step, size - step);
        }
        Ok(())
    }
}

fn convert(
    bytes: impl Read,
    parsed: &mut noodles_bam::Record,
    number: u64,
    record: &mut Record,
) -> io::Result<Result<sam::Kind, String>> {
    noodles_bam::io::Reader::from(bytes).read_record(parsed)?;
    record.start(parsed.name().map_or(b"*", |name| name), number);
    record.sequence.extend(parsed.sequence().iter());
    record.qualities.extend(parsed.quality_scores().iter().map(|score| score.min(93) + b'!'));
    let molecule = parsed.data().get(&Tag::UMI_ID).transpose()?.and_then(|value| match value {
        Value::String(text) => Some(text.to_vec()),
        other => other.as_int().map(|number| number.to_string().into_bytes()),
    });
    Ok(sam::finish(record, parsed.flags(), molecule.as_deref()))
}

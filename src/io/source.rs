//! A raw run's file, or two files of mates, as another thread or machine can read them.
//!
//! One file of plain text or BGZF is read in parts. Where a record starts is only guessed from the
//! lines around a cut, so a part is read strictly: if one ends with a whole record, the next starts with
//! one. If any has a fault, or anything to note, the file is read again from its start, and that
//! reader says what is wrong and where.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::blocks::{Blocks, one_block};
use super::compression::Bytes;
use super::log::Log;
use super::pairing::Naming;
use super::ranges::Ranges;
use super::reader::{Format, Reader};
use super::record::Record;
use super::text::{Text, trim};
use crate::error::Result;
use crate::pool::Block;

/// How a reader of a regular file stands.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Origin {
    /// Only for the process that made it.
    #[serde(skip)]
    pub path: PathBuf,
    pub name: String,
    pub format: Format,
    /// How many lines it has passed.
    pub line: u64,
    pub is_wide: bool,
}

impl Origin {
    /// A reader of these `bytes` that has passed so many `lines`.
    fn reader(&self, bytes: Bytes, lines: u64, log: &Log) -> Result<Reader> {
        let mut text = Text::new(bytes, &self.name, log.clone())?;
        for _ in 0..lines {
            if !text.advance()? {
                return Err(text.error("the file has changed since it was opened", None));
            }
        }
        Reader::of(self.format, text)
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Source {
    files: Vec<Origin>,
    is_stated: bool,
    keeps_names: bool,
}

impl Source {
    /// Of the arguments of [`Blocks::new`], if the `readers` can be opened again.
    pub fn of(readers: &[Reader], is_stated: bool, keeps_names: bool) -> Option<Self> {
        Some(Self {
            files: readers.iter().map(Reader::origin).collect::<Option<_>>()?,
            is_stated,
            keeps_names,
        })
    }

    /// Its blocks, from the `contents` of its files.
    pub fn blocks(&self, contents: Vec<impl Read + Send + 'static>, log: &Log) -> Result<Blocks> {
        let reader = |(file, content): (&Origin, _)| {
            file.reader(Bytes::relay(content, &file.name)?, file.line, log)
        };
        let readers = self.files.iter().zip(contents).map(reader).collect::<Result<_>>()?;
        Blocks::new(readers, self.is_stated, self.keeps_names)
    }

    pub fn parts(&self) -> Option<Parts> {
        let [origin] = &self.files[..] else { return None };
        // Reads with no names go by their lines, which a part cannot count.
        let is_named = matches!(origin.format, Format::Fasta | Format::Fastq);
        if origin.is_wide || !(is_named || origin.format == Format::Lines && !self.keeps_names) {
            return None;
        }
        let open = || File::open(&origin.path).ok();
        let naming = std::cell::LazyCell::new(|| {
            self.blocks(vec![open()?], &Log::new(false)).ok()?.naming()
        });
        let ranges = Ranges::of(&mut open()?, |text| boundary(text, origin.format, (*naming)?))?;
        Some(Parts {
            origin: origin.clone(),
            naming: (*naming)?,
            keeps_names: self.keeps_names,
            ranges,
            ends_file: true,
        })
    }
}

/// Where a record seems to start in a stretch of `text`, that is no mate of the one before.
fn boundary(text: &[u8], format: Format, naming: Naming) -> Option<usize> {
    let starts = memchr::memchr_iter(b'\n', text).map(|end| end + 1);
    let lines = starts.clone().zip(starts.clone().skip(1));
    let (mut last, mut record) = (None::<Record>, Record::default());
    for ((start, end), third) in lines.zip(starts.skip(2)) {
        match (format, &text[start..end]) {
            (Format::Lines, _) => return Some(start),
            (Format::Fasta, [b'>', header @ ..]) => record.start(trim(header), 0),
            // A line of qualities may start with @ too, but then a read comes two lines later.
            (Format::Fastq, [b'@', header @ ..]) if text[third..].starts_with(b"+") => {
                record.start(trim(header), 0)
            }
            _ => continue,
        }
        if last.replace(record.clone()).is_some_and(|last| !naming.pairs(&last, &record)) {
            return Some(start);
        }
    }
    None
}

/// Some parts of a file, one after another.
#[derive(Clone, Serialize, Deserialize)]
pub(crate) struct Parts {
    origin: Origin,
    naming: Naming,
    keeps_names: bool,
    ranges: Ranges,
    ends_file: bool,
}

impl Parts {
    pub fn len(&self) -> usize {
        self.ranges.len()
    }

    /// The bytes of the file that the part with this `index` needs.
    pub fn span(&self, index: usize) -> std::ops::Range<u64> {
        self.ranges.span(index)
    }

    pub(super) fn open(&self, index: usize) -> Option<impl Read + Send + 'static> {
        let (mut file, span) = (File::open(&self.origin.path).ok()?, self.span(index));
        file.seek(SeekFrom::Start(span.start)).ok().map(|_| file.take(span.end - span.start))
    }

    /// The reads of that part from those `bytes`, if it is regular.
    pub fn read(&self, index: usize, bytes: impl Read + Send + 'static) -> Option<Block> {
        let (Self { origin, ranges, .. }, log) = (self, Log::new(false));
        let bytes = Bytes::Direct { name: origin.name.clone(), source: ranges.text(index, bytes)? };
        let lines = if self.span(index).start == 0 { origin.line } else { 0 };
        let mut block =
            one_block(origin.reader(bytes, lines, &log).ok()?, self.naming, self.keeps_names)
                .ok()?;
        block.receipt.ends_file = self.ends_file && index + 1 == self.len();
        log.take_notes().is_empty().then_some(block)
    }

    /// These in lots of about the same size: so many at the `least`, and none with much more `text` than this.
    #[cfg(feature = "python")]
    pub fn lots(&self, least: usize, text: u64) -> Vec<Self> {
        let (all, count) =
            (self.len(), self.len().div_ceil(Ranges::holding(text)).max(least).min(self.len()));
        let lot = |lot: usize| Self {
            origin: self.origin.clone(),
            ranges: self.ranges.some(all * lot / count..all * (lot + 1) / count),
            ends_file: lot + 1 == count,
            ..*self
        };
        (0..count).map(lot).collect()
    }
}

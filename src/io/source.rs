//! A raw run's file, or two files of mates, as another thread or machine can read them.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Take};
use std::ops::Range;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::blocks::{Blocks, one_block};
use super::compression::Bytes;
use super::log::Log;
use super::pairing::Naming;
use super::ranges::{Ranges, headers};
use super::reader::{Format, Reader};
use super::text::Text;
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
    /// The text of these `bytes`, past so many `lines`.
    fn text(&self, bytes: Bytes, lines: u64, log: &Log) -> Result<Text> {
        let mut text = Text::new(bytes, &self.name, log.clone())?;
        for _ in 0..lines {
            if !text.advance()? {
                return Err(text.error("the file has changed since it was opened", None));
            }
        }
        Ok(text)
    }

    pub fn ranges(&self, boundary: impl Fn(&[u8]) -> Option<usize>) -> Option<Ranges> {
        let can_be_cut = !self.is_wide && !matches!(self.format, Format::Sam | Format::Bam);
        Ranges::of(&mut File::open(&self.path).ok().filter(|_| can_be_cut)?, boundary)
    }

    /// A `span` of the file.
    pub fn open(&self, span: Range<u64>) -> Option<Take<File>> {
        let mut file = File::open(&self.path).ok()?;
        file.seek(SeekFrom::Start(span.start)).ok().map(|_| file.take(span.end - span.start))
    }

    /// The text of the one of its `ranges` with this `index`, from the `bytes` of that one's span.
    pub fn part(
        &self,
        ranges: &Ranges,
        index: usize,
        bytes: impl Read + Send + 'static,
        log: &Log,
    ) -> Option<Text> {
        let bytes = Bytes::Direct { name: self.name.clone(), source: ranges.text(index, bytes)? };
        self.text(bytes, if ranges.span(index).start == 0 { self.line } else { 0 }, log).ok()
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
            Reader::of(file.format, file.text(Bytes::relay(content, &file.name)?, file.line, log)?)
        };
        let readers = self.files.iter().zip(contents).map(reader).collect::<Result<_>>()?;
        Blocks::new(readers, self.is_stated, self.keeps_names)
    }

    pub fn parts(&self) -> Option<Parts> {
        let [origin] = &self.files[..] else { return None };
        // Reads with no names go by their lines, which a part cannot count.
        if origin.format == Format::Lines && self.keeps_names {
            return None;
        }
        let whole = || self.blocks(vec![File::open(&origin.path).ok()?], &Log::new(false)).ok();
        let naming = std::cell::LazyCell::new(|| whole()?.naming());
        let ranges = origin.ranges(|text| match (origin.format, (*naming)?) {
            (Format::Lines, _) => memchr::memchr(b'\n', text).map(|end| end + 1),
            (format, naming) => headers(text, format, |last, next| !naming.pairs(last, next)),
        })?;
        let (origin, keeps_names) = (origin.clone(), self.keeps_names);
        Some(Parts { origin, naming: (*naming)?, keeps_names, ranges, ends_file: true })
    }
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
    pub fn span(&self, index: usize) -> Range<u64> {
        self.ranges.span(index)
    }

    pub(super) fn open(&self, index: usize) -> Option<Take<File>> {
        self.origin.open(self.span(index))
    }

    /// The reads of that part from those `bytes`, if it is regular.
    pub fn read(&self, index: usize, bytes: impl Read + Send + 'static) -> Option<Block> {
        let (Self { origin, ranges, .. }, log) = (self, Log::new(false));
        let reader = Reader::of(origin.format, origin.part(ranges, index, bytes, &log)?).ok()?;
        let mut block = one_block(reader, self.naming, self.keeps_names).ok()?;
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

//! The one reader of records, whatever their format.

use std::path::Path;
use std::str::FromStr;
use std::sync::Arc;

use crate::error::{Error, Result};
use crate::io::formats::bam::Bam;
use crate::io::formats::{fasta, fastq, lines, sam};
use crate::io::log::Log;
use crate::io::raw::source::Origin;
use crate::io::record::Record;
use crate::io::text::Text;

/// A format that the crate reads.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) enum Format {
    Fasta,
    Fastq,
    Sam,
    Bam,
    /// One read a line, perhaps with separators between clusters.
    Lines,
}

impl Format {
    /// The format of `text`, by its first line that is neither blank nor a comment.
    pub fn of(text: &mut Text) -> Result<Self> {
        if text.is_bam() {
            return Ok(Self::Bam);
        }
        let head = text.head()?;
        Ok(match head.iter().find(|line| !matches!(line, [] | [b'#' | b';', ..])) {
            Some(line) if sam::looks_like(line) => Self::Sam,
            Some([b'>', ..]) => Self::Fasta,
            Some([b'@', ..]) => Self::Fastq,
            _ => Self::Lines,
        })
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "fasta" => Ok(Self::Fasta),
            "fastq" => Ok(Self::Fastq),
            "sam" => Ok(Self::Sam),
            "bam" => Ok(Self::Bam),
            "separators" => Ok(Self::Lines),
            _ => Err(Error::InvalidArgument(format!("there is no reader for {name:?}"))),
        }
    }
}

/// Reads FASTA, FASTQ, SAM, BAM or one read a line, compressed or not, as told from the content.
///
/// ```
/// use tracerecon::Trace;
/// use tracerecon::io::{Reader, Record};
///
/// let mut reader = Reader::new(&b">a;size=3\nGATT\nACA\n"[..], "example")?;
/// let mut record = Record::default();
/// assert!(reader.read(&mut record)?);
/// assert_eq!((record.symbols(), record.copies()), (&b"GATTACA"[..], 3));
/// assert!(!reader.read(&mut record)?);
/// # Ok::<(), tracerecon::Error>(())
/// ```
pub struct Reader(Source, Format);

enum Source {
    Text(Text, fn(&mut Text, &mut Record) -> Result<bool>),
    Bam(Bam),
}

impl Reader {
    /// The file at `path`, or standard input for `-`.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let mut text = Text::open(path.as_ref(), Log::new(false))?;
        Self::of(Format::of(&mut text)?, text)
    }

    /// Any `source` of bytes, with a `name` for messages.
    pub fn new(source: impl std::io::Read + Send + 'static, name: &str) -> Result<Self> {
        let mut text = Text::from_reader(source, name, Log::new(false))?;
        Self::of(Format::of(&mut text)?, text)
    }

    pub(crate) fn of(format: Format, text: Text) -> Result<Self> {
        Ok(Self(
            match format {
                Format::Fasta => Source::Text(text, fasta::read),
                Format::Fastq => Source::Text(text, fastq::read),
                Format::Sam => Source::Text(text, sam::read),
                Format::Lines => Source::Text(text, lines::read),
                Format::Bam if text.is_bam() => Source::Bam(Bam::new(text)?),
                Format::Bam => return Err(text.error("this is not a BAM file", None)),
            },
            format,
        ))
    }

    /// Fills `record` with the next one, and returns whether there was one.
    pub fn read(&mut self, record: &mut Record) -> Result<bool> {
        match &mut self.0 {
            Source::Text(text, read) => read(text, record),
            Source::Bam(bam) => bam.read(record),
        }
    }

    /// How to open it again where it stands, if that can be done.
    pub(super) fn origin(&self) -> Option<Origin> {
        match &self.0 {
            Source::Text(text, _) => text.origin(self.1),
            Source::Bam(bam) => bam.origin(),
        }
    }

    /// How many lines it has read.
    #[cfg(feature = "python")]
    pub(super) fn lines(&self) -> u64 {
        if let Source::Text(text, _) = &self.0 { text.number() } else { 0 }
    }

    /// Whether its records have names of their own, and not just the numbers of their lines.
    pub(super) fn has_names(&self) -> bool {
        self.1 != Format::Lines
    }

    pub(crate) fn name(&self) -> &Arc<str> {
        match &self.0 {
            Source::Text(text, _) => &text.name,
            Source::Bam(bam) => &bam.name,
        }
    }

    pub(super) fn log(&self) -> &Log {
        match &self.0 {
            Source::Text(text, _) => &text.log,
            Source::Bam(bam) => &bam.log,
        }
    }

    pub(super) fn error(&self, cause: &str, line: u64) -> Error {
        match &self.0 {
            Source::Text(text, _) => text.error(cause, line),
            Source::Bam(bam) => bam.error(cause, line),
        }
    }
}

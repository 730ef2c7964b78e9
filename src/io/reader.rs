//! The one reader of records, whatever their format.

use std::path::Path;
use std::sync::Arc;

use super::cluster::Cluster;
use super::format::Format;
use super::formats::bam::Bam;
use super::formats::technion::Technion;
use super::formats::toolkit::Toolkit;
use super::formats::{fasta, fastq, lines, sam};
use super::header_counts::HeaderCounts;
use super::log::Log;
use super::open::Opener;
use super::origin::Origin;
use super::record::Record;
use super::table::CountedReads;
use super::text::Text;
use crate::error::{Error, Result};

/// Reads the records of a file in any [`Format`], compressed or not, as told from the content.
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
pub struct Reader {
    parser: Parser,
    pub(super) format: Format,
    pub(super) name: Arc<str>,
    pub(super) log: Log,
    pub(super) counts: Option<HeaderCounts>,
    /// How to open it again, until it has given a record.
    pub(super) origin: Option<Origin>,
    /// Whether a sequencer may still be writing the file, so that its last record may be cut short.
    may_be_unfinished: bool,
}

enum Parser {
    Text(Text, fn(&mut Text, &mut Record) -> Result<bool>),
    Bam(Bam),
    Table(Box<CountedReads>),
    /// A format of whole clusters, and the reads that are left of the current one, last first.
    Clusters(Box<dyn FnMut() -> Result<Option<Cluster>> + Send>, Vec<Record>),
}

impl Reader {
    /// The file at `path`, or standard input for `-`.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        let (format, text) = Opener::default().open(path.as_ref())?;
        Self::of(format, text)
    }

    /// Any `source` of bytes, with a `name` for messages.
    pub fn new(source: impl std::io::Read + Send + 'static, name: &str) -> Result<Self> {
        let (format, text) =
            Opener::default().detected(Text::from_reader(source, name, Log::default())?)?;
        Self::of(format, text)
    }

    /// The reader of a `text` that stands at its first record.
    pub(super) fn of(format: Format, mut text: Text) -> Result<Self> {
        let counts = if format == Format::Fasta { HeaderCounts::of(&mut text)? } else { None };
        Self::with_counts(format, counts, text)
    }

    /// A reader for any part of a file whose headers are known to have these `counts`.
    pub(super) fn with_counts(
        format: Format,
        counts: Option<HeaderCounts>,
        text: Text,
    ) -> Result<Self> {
        let (name, log, may_be_unfinished) =
            (text.name.clone(), text.log.clone(), text.may_be_unfinished);
        let origin = Origin::of(&text, format, counts);
        let parser = match format {
            Format::Fasta => Parser::Text(text, fasta::read),
            Format::Fastq => Parser::Text(text, fastq::read),
            Format::Sam => Parser::Text(text, sam::read),
            Format::Separators => Parser::Text(text, lines::read),
            Format::Bam if text.is_bam() => Parser::Bam(Bam::new(text)),
            Format::Bam => return Err(text.error("this is not a BAM file", None)),
            Format::Table => Parser::Table(Box::new(CountedReads::new(text)?)),
            Format::Technion => {
                let mut file = Technion::new(text);
                Parser::Clusters(
                    Box::new(move || Ok(file.next()?.map(|(cluster, _)| cluster))),
                    Vec::new(),
                )
            }
            Format::Toolkit => {
                let mut file = Toolkit::new(text)?;
                Parser::Clusters(Box::new(move || file.next()), Vec::new())
            }
        };
        Ok(Self { parser, format, name, log, counts, origin, may_be_unfinished })
    }

    /// Fills `record` with the next one, and returns whether there was one.
    pub fn read(&mut self, record: &mut Record) -> Result<bool> {
        self.origin = None;
        loop {
            match (self.parse(record), self.counts) {
                (Ok(true), Some(counts)) => match counts.apply(record) {
                    Ok(()) => return Ok(true),
                    Err(cause) => self.log.reject(self.error(cause, record.header_line))?,
                },
                (Err(Error::Format { .. }), _) if self.may_be_unfinished && self.is_at_end() => {
                    self.log.warn_unfinished(&self.name);
                    return Ok(false);
                }
                (outcome, _) => return outcome,
            }
        }
    }

    fn parse(&mut self, record: &mut Record) -> Result<bool> {
        match &mut self.parser {
            Parser::Text(text, read) => read(text, record),
            Parser::Bam(bam) => bam.read(record),
            Parser::Table(table) => table.read(record),
            Parser::Clusters(next, left) => {
                while left.is_empty()
                    && let Some(cluster) = next()?
                {
                    left.extend(cluster.records().rev());
                }
                Ok(left.pop().map(|next| *record = next).is_some())
            }
        }
    }

    fn is_at_end(&mut self) -> bool {
        match &mut self.parser {
            Parser::Text(text, _) => text.is_at_last_line(),
            Parser::Bam(bam) => bam.has_ended,
            Parser::Table(_) | Parser::Clusters(..) => false,
        }
    }

    /// How many lines it has read.
    pub(super) fn lines(&self) -> u64 {
        if let Parser::Text(text, _) = &self.parser { text.number() } else { 0 }
    }

    /// A fault of the record on `line`. In BAM, that is the record's number.
    pub(super) fn error(&self, cause: &str, line: u64) -> Error {
        match &self.parser {
            Parser::Bam(bam) => bam.error(cause, line),
            _ => Error::format(&self.name, line, cause),
        }
    }
}

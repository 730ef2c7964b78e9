//! Results as text.

use std::io::{self, Write};
use std::path::Path;
use std::str::FromStr;

use crate::error::{Error, Result};
use crate::io::escape::{cell, name_cell, one_line};
use crate::io::paths::suffix;
use crate::reconstruction::Reconstruction;
use crate::seq::alphabet::{Alphabet, bases_of};

const HIGHEST_QUALITY: f64 = 60.0;
const COLUMNS: [&str; 7] =
    ["cluster", "sequence", "confidence", "reads", "reads_used", "status", "log_likelihood"];

/// How results are written.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum OutputFormat {
    /// The name with the confidence and the reads, and the sequence.
    Fasta,
    /// With qualities from the posteriors.
    Fastq,
    /// Every field, between tabs.
    Tsv,
    /// Every field, between commas.
    Csv,
    /// Only the sequence.
    Lines,
}

impl OutputFormat {
    pub(crate) const NAMES: [&str; 5] = ["fasta", "fastq", "tsv", "csv", "lines"];
    const ALL: [Self; 5] = [Self::Fasta, Self::Fastq, Self::Tsv, Self::Csv, Self::Lines];

    /// The name that `--output-format` takes.
    pub fn as_str(self) -> &'static str {
        Self::NAMES[self as usize]
    }

    /// The format that the suffix of `path` names, if it names any. That of a format which we do not write is an
    /// error.
    pub(crate) fn by_suffix(path: &Path) -> Result<Option<Self>> {
        let unwritten = |suffix: &str| {
            Error::InvalidArgument(format!(
                "{}: we do not write .{suffix}; give a suffix such as .fasta or .tsv.gz",
                path.display()
            ))
        };
        let last = path.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        Ok(Some(match suffix(path).as_str() {
            _ if ["bgz", "bgzf", "gzip", "zstd"].contains(&last.as_str()) => {
                return Err(unwritten(&last));
            }
            "fasta" | "fa" | "fna" | "fas" => Self::Fasta,
            "fastq" | "fq" => Self::Fastq,
            "tsv" | "tab" => Self::Tsv,
            "csv" => Self::Csv,
            "txt" => Self::Lines,
            other @ ("bam" | "sam" | "cram" | "json" | "xlsx" | "xls" | "ods" | "parquet"
            | "html" | "zip") => return Err(unwritten(other)),
            _ => return Ok(None),
        }))
    }

    /// The format of `path`, or FASTA if it names none.
    pub(crate) fn of_path(path: &Path) -> Result<Self> {
        Ok(Self::by_suffix(path)?.unwrap_or(Self::Fasta))
    }

    pub(crate) fn is_table(self) -> bool {
        matches!(self, Self::Tsv | Self::Csv)
    }
}

impl FromStr for OutputFormat {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::ALL.into_iter().find(|format| format.as_str() == name).ok_or_else(|| {
            Error::InvalidArgument(format!(
                "the output format must be one of {}; not {name:?}",
                Self::NAMES.join(", ")
            ))
        })
    }
}

/// Writes results. A name stays text, whatever it holds.
pub struct Writer<W> {
    sink: W,
    format: OutputFormat,
    alphabet: Alphabet,
    needs_header: bool,
    names_files: bool,
    /// The sample of the strands, if the run has several.
    sample: Option<String>,
}

impl<W: Write> Writer<W> {
    /// A writer of strands over `alphabet`. It does not buffer.
    pub fn new(sink: W, format: OutputFormat, alphabet: Alphabet) -> Self {
        Self { sink, format, alphabet, needs_header: true, names_files: false, sample: None }
    }

    /// Whether a FASTA or FASTQ header gives the strand's file, as `file=2`. Off by default.
    pub fn with_file_numbers(self, names_files: bool) -> Self {
        Self { names_files, ..self }
    }

    /// This writer for the strands of one `sample` of several.
    pub(crate) fn with_sample(self, sample: Option<&str>) -> Self {
        Self { sample: sample.map(|name| one_line(name).into_owned()), ..self }
    }

    /// This writer for a sink that has its header already.
    pub(crate) fn continuing(self) -> Self {
        Self { needs_header: false, ..self }
    }

    /// Writes the `result` of the cluster `name`. `reads` is its number of reads.
    pub fn write(&mut self, name: &str, reads: usize, result: &Reconstruction) -> io::Result<()> {
        self.write_ranked(name, None, reads, result)
    }

    /// Like [`Self::write`], where a cluster may have several strands, each with a `rank`.
    pub(crate) fn write_ranked(
        &mut self,
        name: &str,
        rank: Option<usize>,
        reads: usize,
        result: &Reconstruction,
    ) -> io::Result<()> {
        let (name, sequence) = (one_line(name), &result.sequence);
        let comment = || {
            let fields = [
                result
                    .confidence
                    .map(|confidence| format!(" confidence={}", six_digits(confidence))),
                Some(format!(" reads={reads}")),
                self.sample.as_ref().map(|sample| format!(" sample={sample}")),
                result.file.filter(|_| self.names_files).map(|file| format!(" file={file}")),
                rank.map(|rank| format!(" rank={rank}")),
            ];
            String::from_iter(fields.into_iter().flatten())
        };
        let delimiter = match self.format {
            OutputFormat::Lines => return writeln!(self.sink, "{sequence}"),
            OutputFormat::Fasta => return writeln!(self.sink, ">{name}{}\n{sequence}", comment()),
            OutputFormat::Fastq => {
                let qualities = qualities(result, &self.alphabet);
                return writeln!(self.sink, "@{name}{}\n{sequence}\n+\n{qualities}", comment());
            }
            OutputFormat::Tsv => "\t",
            OutputFormat::Csv => ",",
        };
        self.write_header(rank.is_some())?;
        let mut cells = vec![
            name_cell(&name, delimiter),
            if delimiter == "," { cell(sequence, delimiter) } else { sequence.clone() },
            result.confidence.map_or_else(String::new, six_digits),
            reads.to_string(),
            result.reads_used.to_string(),
            result.status.as_str().to_owned(),
            result.log_likelihood.map_or_else(String::new, |value| format!("{value:.3}")),
        ];
        cells.extend(rank.map(|rank| rank.to_string()));
        cells.extend(self.sample.as_ref().map(|sample| name_cell(sample, delimiter)));
        writeln!(self.sink, "{}", cells.join(delimiter))
    }

    /// Starts a table, unless it has started.
    pub(crate) fn write_header(&mut self, is_ranked: bool) -> io::Result<()> {
        let delimiter = match self.format {
            OutputFormat::Tsv if self.needs_header => "\t",
            OutputFormat::Csv if self.needs_header => ",",
            _ => return Ok(()),
        };
        self.needs_header = false;
        let columns: Vec<_> = COLUMNS
            .into_iter()
            .chain(is_ranked.then_some("rank"))
            .chain(self.sample.as_ref().map(|_| "sample"))
            .collect();
        writeln!(self.sink, "{}", columns.join(delimiter))
    }

    /// The sink, for flushing or further use.
    pub fn into_inner(self) -> W {
        self.sink
    }
}

/// Writes one read at some `places` of the `number`th cluster, from 1 and in order. Each is named
/// `<cluster>_<k>`, as readers take them back.
pub(crate) fn write_cluster(
    sink: &mut impl Write,
    format: OutputFormat,
    number: usize,
    crate::Scored(bases, qualities): crate::Scored<&str>,
    places: std::ops::Range<u64>,
) -> io::Result<()> {
    match format {
        _ if places.start > 1 => {}
        OutputFormat::Lines => writeln!(sink, "{}", "=".repeat(31))?,
        OutputFormat::Tsv if number == 1 => writeln!(sink, "cluster\tsequence\tquality")?,
        OutputFormat::Csv if number == 1 => writeln!(sink, "cluster,sequence,quality")?,
        _ => {}
    }
    for k in places {
        match format {
            OutputFormat::Lines => writeln!(sink, "{bases}"),
            OutputFormat::Fasta => writeln!(sink, ">{number}_{k}\n{bases}"),
            // FASTQ must give some quality, and the same one for all says nothing.
            OutputFormat::Fastq if qualities.is_empty() => {
                writeln!(sink, "@{number}_{k}\n{bases}\n+\n{}", "!".repeat(bases.len()))
            }
            OutputFormat::Fastq => writeln!(sink, "@{number}_{k}\n{bases}\n+\n{qualities}"),
            OutputFormat::Tsv => writeln!(sink, "{number}\t{bases}\t{}", cell(qualities, "\t")),
            OutputFormat::Csv => writeln!(sink, "{number},{bases},{}", cell(qualities, ",")),
        }?;
    }
    Ok(())
}

/// A probability as C's `%.6g` writes it.
pub(crate) fn six_digits(value: f64) -> String {
    let trimmed = |digits: &str| digits.trim_end_matches('0').trim_end_matches('.').to_owned();
    let scientific = format!("{value:.5e}");
    match scientific.split_once('e').map(|(digits, exponent)| (digits, exponent.parse::<i32>())) {
        Some((digits, Ok(exponent @ ..-4))) => format!("{}e-{:02}", trimmed(digits), -exponent),
        Some((_, Ok(exponent @ -4..=0))) => {
            trimmed(&format!("{value:.*}", (5 - exponent) as usize))
        }
        _ => scientific,
    }
}

/// Phred+33 from the posteriors. A method that has none gets the lowest quality.
fn qualities(result: &Reconstruction, alphabet: &Alphabet) -> String {
    let quality = |(position, symbol): (usize, u8)| {
        let Some(posteriors) = result.posteriors.as_ref().filter(|rows| position < rows.length())
        else {
            return '!';
        };
        let others = posteriors.row(position).iter().zip(alphabet.symbols().bytes());
        // A composite letter is wrong by the bases that it lacks. `N` says nothing.
        let bases = bases_of(symbol).filter(|&bases| bases < 15 && alphabet.symbols() == "ACGT");
        let is_wrong = |other: u8| {
            bases.zip(bases_of(other)).map_or(other != symbol, |(ours, theirs)| ours & theirs == 0)
        };
        let wrong: f64 =
            others.filter(|&(_, other)| is_wrong(other)).map(|(chance, _)| chance).sum();
        char::from((33.5 + (-10.0 * wrong.log10()).min(HIGHEST_QUALITY)) as u8)
    };
    result.sequence.bytes().enumerate().map(quality).collect()
}

//! A text's lines as rows of cells.

use std::io::{self, Read};

use csv::{ReaderBuilder, StringRecord, Terminator};

use super::titles;
use crate::error::Result;
use crate::io::bytes::ours;
use crate::io::escape::escaped;
use crate::io::sequence_cell::{PADDING, bases, is_base, is_dna, is_iupac};
use crate::io::text::{MAX_LINE, Text};

const MARKS: [char; 4] = ['\t', ';', ',', '|'];
/// People type a sequence in groups of at most 10 bases.
const LONGEST_GROUP: usize = 10;

/// What stands between the cells of a row.
#[derive(Clone, Copy, PartialEq)]
pub(in crate::io) enum Delimiter {
    Mark(char),
    Spaces,
    /// There is one column.
    None,
}

impl Delimiter {
    /// The delimiter that splits most of `lines` into several values, or else a header of clusters.
    pub fn splitting(lines: &[&str]) -> Self {
        let splits_most = |delimiter: &Self| {
            let values = Vec::from_iter(lines.iter().map(|line| delimiter.values(line).count()));
            let lines_over = |least| values.iter().filter(|&&count| count > least).count();
            2 * lines_over(1) > lines_over(0)
        };
        // Most rows may be empty clusters.
        let splits_header = |delimiter: &Self| {
            let keys = Vec::from_iter(
                lines.iter().take(1).flat_map(|line| delimiter.values(line)).map(titles::key),
            );
            titles::find(titles::SEQUENCE, &keys).is_some()
                && titles::find(&["cluster"], &keys).is_some()
        };
        let mut all = MARKS.map(Self::Mark).into_iter().chain([Self::Spaces]);
        all.clone().find(splits_most).or_else(|| all.find(splits_header)).unwrap_or(Self::None)
    }

    /// The delimiter of a table which starts with these trimmed `lines`. Those that hold DNA decide, if any do.
    pub fn of_table(lines: &[&str]) -> Self {
        let with_dna = Vec::from_iter(lines.iter().copied().filter(|line| has_dna(line)));
        let holds_for_most = |test: &dyn Fn(&str) -> bool| {
            2 * with_dna.iter().filter(|line| test(line)).count() > with_dna.len()
        };
        if with_dna.is_empty() {
            Self::splitting(lines)
        } else if let Some(mark) =
            MARKS.into_iter().find(|&mark| holds_for_most(&|line| line.contains(mark)))
        {
            Self::Mark(mark)
        } else if holds_for_most(&|line| is_iupac(&bases(line))) {
            // Trimming takes the tab of an empty first cell from most lines.
            let is_used = |&mark: &char| with_dna.iter().any(|line| line.contains(mark));
            MARKS.into_iter().find(is_used).map_or(Self::None, Self::Mark)
        } else {
            Self::Spaces
        }
    }

    /// The cells of `line` that are not empty, with no regard for quotes.
    fn values(self, line: &str) -> impl Iterator<Item = &str> {
        let is_between = move |symbol: char| match self {
            Self::Mark(mark) => symbol == mark,
            Self::Spaces => symbol.is_whitespace(),
            Self::None => false,
        };
        line.split(is_between).filter(|cell| !cell.trim_matches(PADDING).is_empty())
    }
}

/// Whether `line` has a cell of DNA, whatever its delimiter.
pub(in crate::io) fn has_dna(line: &str) -> bool {
    line.split(MARKS).any(|cell| is_dna(cell) || cell.split_whitespace().any(is_dna))
}

#[derive(Clone, Default)]
pub(in crate::io) struct Row {
    /// The number of its last line.
    pub line: u64,
    cells: StringRecord,
}

impl Row {
    /// Trimmed, and empty past the row's end.
    pub fn cell(&self, column: usize) -> &str {
        let cell = self.cells.get(column).unwrap_or_default();
        // After a space, csv takes quotes for part of the value.
        let in_quotes = || cell.strip_prefix(' ')?.trim().strip_prefix('"')?.strip_suffix('"');
        in_quotes().unwrap_or(cell).trim()
    }

    pub fn len(&self) -> usize {
        self.cells.len()
    }

    /// The cells that are not empty.
    pub fn values(&self) -> impl Iterator<Item = &str> {
        (0..self.len()).map(|column| self.cell(column)).filter(|cell| !cell.is_empty())
    }

    pub fn is_blank(&self) -> bool {
        self.values().next().is_none()
    }

    pub fn has_dna(&self) -> bool {
        self.values().any(is_dna)
    }
}

pub(super) struct Rows {
    pub delimiter: Delimiter,
    reader: csv::Reader<Lines>,
    /// Whether some row was padded on the left, as `uniq -c` pads its counts.
    pub are_aligned: bool,
}

impl Rows {
    pub fn new(text: Text, delimiter: Delimiter) -> Self {
        let mut builder = ReaderBuilder::new();
        builder.has_headers(false).flexible(true).terminator(Terminator::Any(b'\n'));
        if let Delimiter::Mark(mark) = delimiter {
            builder.delimiter(mark as u8);
        }
        let lines = Lines { text, line: Vec::new(), given: 0, row_size: 0 };
        Self { delimiter, reader: builder.from_reader(lines), are_aligned: false }
    }

    pub fn text(&self) -> &Text {
        &self.reader.get_ref().text
    }

    /// Fills `row` with the next one, and returns whether there was one.
    pub fn read(&mut self, row: &mut Row) -> Result<bool> {
        let has_more = if let Delimiter::Mark(_) = self.delimiter {
            self.reader.get_mut().row_size = 0;
            self.reader.read_record(&mut row.cells).map_err(|error| match error.into_kind() {
                csv::ErrorKind::Io(error) => ours(error, &self.text().name),
                _ => self.text().error("the row cannot be parsed", self.text().number()),
            })?
        } else {
            self.read_unmarked(&mut row.cells)?
        };
        row.line = self.text().number();
        Ok(has_more)
    }

    fn read_unmarked(&mut self, cells: &mut StringRecord) -> Result<bool> {
        let text = &mut self.reader.get_mut().text;
        if !text.advance()? {
            return Ok(false);
        }
        self.are_aligned |= text.untrimmed_line().starts_with(b"  ");
        let line = escaped(text.line());
        cells.clear();
        if self.delimiter == Delimiter::None {
            cells.push_field(&line);
            return Ok(true);
        }
        let words = Vec::from_iter(line.split_whitespace());
        // Three groups of bases or more are one sequence.
        for run in
            words.chunk_by(|word, next| is_group(word.rsplit('-')) && is_group(next.split('-')))
        {
            if run.len() > 2 { cells.push_field(&run.concat()) } else { cells.extend(run) }
        }
        Ok(true)
    }
}

/// Whether the first of a word's `parts` is a few bases.
fn is_group<'a>(mut parts: impl Iterator<Item = &'a str>) -> bool {
    parts
        .next()
        .is_some_and(|part| (1..=LONGEST_GROUP).contains(&part.len()) && part.bytes().all(is_base))
}

/// Gives csv one line at a time, so that the text stands at the end of each row that csv returns.
struct Lines {
    text: Text,
    line: Vec<u8>,
    /// The bytes of `line` that csv has.
    given: usize,
    /// A quote that is never closed would make one row of the whole file.
    row_size: usize,
}

impl Read for Lines {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.given == self.line.len() && self.text.advance().map_err(io::Error::other)? {
            let line = self.text.untrimmed_line();
            self.line.clear();
            self.line.extend_from_slice(line);
            if !line.is_ascii() {
                self.line = escaped(line).into_bytes();
            }
            self.line.push(b'\n');
            (self.given, self.row_size) = (0, self.row_size + line.len());
            if self.row_size > MAX_LINE {
                let cause =
                    "the row is over the limit of 10,000,000 characters; is a quote left open?";
                return Err(io::Error::other(self.text.error(cause, self.text.number())));
            }
        }
        let size = (&self.line[self.given..]).read(buffer)?;
        self.given += size;
        Ok(size)
    }
}

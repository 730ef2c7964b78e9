//! A table with its titles passed over, its header read and its column of sequences found.

use std::borrow::Cow;
use std::collections::VecDeque;

use super::columns::{self, Top};
use super::rows::{Delimiter, Row, Rows};
use super::titles::{self, key};
use crate::error::{Error, Result};
use crate::io::escape::quoted;
use crate::io::sequence_cell::{bases, is_iupac, is_like_a_read};
use crate::io::text::Text;

/// The columns are judged by the first 1,000 rows.
const JUDGED_ROWS: usize = 1000;

/// What picks the column of sequences, where its title and its content disagree.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Trust {
    /// Clusters are tagged by a program, perhaps with DNA, and their reads may be of any alphabet.
    Title,
    /// People name the columns of a sheet as they like.
    Content,
}

pub(super) struct Table {
    rows: Rows,
    header: Option<Row>,
    /// The header's titles as they are compared. Empty if there is none.
    pub keys: Vec<String>,
    /// The column of the sequences.
    pub column: usize,
    /// The cells of a row.
    pub width: usize,
    pub holds_dna: bool,
    /// The first rows of data that are not yet taken.
    pub head: VecDeque<Row>,
}

impl Table {
    pub fn open(mut text: Text, trust: Trust) -> Result<Self> {
        let lines = text.filled_head()?;
        let delimiter =
            Delimiter::of_table(&Vec::from_iter(lines.iter().map(|(_, line)| line.as_str())));
        let (mut rows, mut above, mut row) =
            (Rows::new(text, delimiter), Vec::new(), Row::default());
        while above.len() < JUDGED_ROWS && rows.read(&mut row)? {
            // In a plain list, a blank line is an empty sequence.
            let is_kept =
                !row.is_blank() || delimiter == Delimiter::None && above.iter().any(Row::has_dna);
            above.extend(is_kept.then(|| row.clone()));
        }
        let mut data = above.split_off(columns::rows_above(&above));
        data.retain(|row| !columns::is_comment(row));

        let width = columns::usual_width(if data.is_empty() { &above } else { &data });
        let dna_columns = columns::dna_columns(&data, width);
        let guess = || if width > 1 { columns::guessed_column(&data) } else { 0 };
        let column = dna_columns.first().copied().unwrap_or_else(guess);
        let top = Top::of(&above, column, width);
        let title = (0..top.size).find(|&index| Some(index) != top.header);
        if let Some(title) = title.map(|index| &above[index]) {
            rows.text().note_title(title.line, &Vec::from_iter(title.values()).join(" "));
        }
        let header = top.header.map(|index| above[index].clone());
        let keys = header.as_ref().map(columns::keys).unwrap_or_default();
        let (width, holds_dna) = (width.max(keys.len()), !dna_columns.is_empty());
        let head = above.drain(top.size..).chain(data).collect();
        let mut table = Self { rows, header, keys, column, width, holds_dna, head };

        let titled = titles::find(titles::SEQUENCE, &table.keys);
        table.column = match titled.filter(|_| trust == Trust::Title || !holds_dna) {
            Some(titled) => titled,
            None if holds_dna => table.choose_among(&dna_columns)?,
            None => column,
        };
        let is_summed = |row: &Row| table.is_total(row);
        table.head = table.head.iter().filter(|row| !is_summed(row)).cloned().collect();
        Ok(table)
    }

    fn choose_among(&mut self, dna_columns: &[usize]) -> Result<usize> {
        let mut likeliest =
            columns::likeliest_columns(self.head.make_contiguous(), dna_columns, &self.keys);
        likeliest.sort_unstable();
        let [chosen] = likeliest[..] else {
            let names = self.names(&likeliest, "and");
            return Err(self.error(
                format!("{names} hold sequences; keep one of them, or name just one `sequence`"),
                None,
            ));
        };
        let others = Vec::from_iter(dna_columns.iter().copied().filter(|&column| column != chosen));
        if !others.is_empty() {
            self.note(format!(
                "taking {} for the sequences, and not {}",
                self.name(chosen),
                self.names(&others, "or")
            ));
        }
        Ok(chosen)
    }

    /// Fills `row` with the next one of data, and returns whether there was one.
    pub fn read(&mut self, row: &mut Row) -> Result<bool> {
        if let Some(next) = self.head.pop_front() {
            *row = next;
            return Ok(true);
        }
        while self.rows.read(row)? {
            let is_padding = row.is_blank() && self.rows.delimiter != Delimiter::None;
            if !is_padding && !columns::is_comment(row) && !self.is_total(row) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether `row` sums up the others. It is noted.
    fn is_total(&self, row: &Row) -> bool {
        let (first, sequence) = (row.values().next().unwrap_or_default(), row.cell(self.column));
        let is_total = first.len() < 20
            && (sequence.len() < 20
                && (sequence.parse::<f64>().is_ok() && self.holds_dna
                    || !is_like_a_read(sequence)))
            && titles::TOTAL.contains(&key(first).as_str());
        if is_total {
            let text = self.text();
            text.log.note(format!(
                "{}, line {}: passed over the row {}",
                text.name,
                row.line,
                quoted(first)
            ));
        }
        is_total
    }

    /// The sequence of `row`, which may be empty. It is an error if the row's cells have slipped.
    pub fn sequence<'a>(&self, row: &'a Row) -> Result<Cow<'a, str>> {
        let cell = row.cell(self.column);
        let is_value =
            |extra: &str| !extra.is_empty() && (extra.parse::<u64>().is_ok() || is_iupac(extra));
        let cause = if (self.width..row.len()).any(|column| is_value(row.cell(column))) {
            format!("expected {} values on the line, not {}", self.width, row.len())
        } else if cell.is_empty() && row.has_dna() {
            format!("the line has a sequence, but not in {}", self.name(self.column))
        } else if self.header.as_ref().is_some_and(|header| {
            !cell.is_empty() && cell.eq_ignore_ascii_case(header.cell(self.column))
        }) {
            "the header is repeated here; remove it, or give the parts as separate files".to_owned()
        } else {
            return Ok(if self.holds_dna { bases(cell) } else { cell.into() });
        };
        Err(self.error(cause, row.line))
    }

    /// The column titled so, or with no header, the first after the sequences that is as long in every row.
    pub fn quality_column(&self) -> Option<usize> {
        let fits = |&column: &usize| {
            self.head.iter().all(|row| row.cell(column).len() == row.cell(self.column).len())
        };
        match self.names_sequences() {
            true => titles::find(titles::QUALITY, &self.keys),
            false => (self.column + 1..self.width).find(fits),
        }
    }

    /// Whether it has a header with a title for its sequences that we know.
    pub fn names_sequences(&self) -> bool {
        self.keys.get(self.column).is_some_and(|key| {
            titles::SEQUENCE.contains(&key.as_str()) || titles::may_head_sequences(key)
        })
    }

    pub fn header_line(&self) -> Option<u64> {
        self.header.as_ref().or(self.head.front()).map(|row| row.line)
    }

    pub fn is_aligned(&self) -> bool {
        self.rows.are_aligned
    }

    /// How to speak of `column`.
    pub fn name(&self, column: usize) -> String {
        let title = self
            .header
            .as_ref()
            .map(|header| header.cell(column))
            .filter(|title| !title.is_empty());
        format!(
            "column {}{}",
            column + 1,
            title.map_or_else(String::new, |title| format!(" ({})", quoted(title)))
        )
    }

    pub fn names(&self, columns: &[usize], conjunction: &str) -> String {
        Vec::from_iter(columns.iter().map(|&column| self.name(column)))
            .join(&format!(" {conjunction} "))
    }

    pub fn text(&self) -> &Text {
        self.rows.text()
    }

    pub fn note(&self, note: String) {
        self.text().log.note(format!("{}: {note}", self.text().name));
    }

    pub fn error(&self, cause: impl Into<String>, line: impl Into<Option<u64>>) -> Error {
        self.text().error(cause, line)
    }
}

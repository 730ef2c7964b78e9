//! A raw run as a table: one read a row, perhaps with how often it was seen.

use std::sync::LazyLock;

use regex::Regex;

use super::columns::prefer;
use super::engine::{Table, Trust};
use super::rows::Row;
use crate::error::Result;
use crate::io::escape::quoted;
use crate::io::record::Record;
use crate::io::sequence_cell::bases;
use crate::io::text::Text;

static COUNT_TITLE: LazyLock<Regex> = LazyLock::new(|| {
    let pattern = "^(n|no|num|number|total|raw)?(of)?(reads?|seq(uence)?)?(n|reads|counts?|cnt|copies|copynumber\
                   |(cluster)?size|abundance|freq(uency)?|coverage|depth|occurrences?|multiplicity|times|hits|number|total)$";
    Regex::new(pattern).expect("the pattern is valid")
});

/// A whole number as a spreadsheet may show it: `12.0`, `1,200`, `1.200.000` or `1.2e3`.
static WHOLE_NUMBER: LazyLock<Regex> = LazyLock::new(|| {
    let pattern = r"(?x)^(?:
        (?<grouped> [0-9]{1,3} (?: [,'\u2019\s] [0-9]{3} )+ ) (?: \.0+ )?
      | (?<dotted> [0-9]{1,3} (?: \.[0-9]{3} ){2,} )
      | (?<plain> [0-9]{1,12} ) [.,] (?: 0{1,2} | 0{4,} )  # 1.000 may be one or a thousand.
      | (?<scientific> [0-9] (?: \.[0-9]+ )? [eE] \+? [0-9]{1,2} ) )$";
    Regex::new(pattern).expect("the pattern is valid")
});

fn whole_number(cell: &str) -> Option<u64> {
    if !cell.starts_with(|first: char| first.is_ascii_digit()) {
        return None;
    }
    cell.parse().ok().or_else(|| {
        let found = WHOLE_NUMBER.captures(cell)?;
        match ["grouped", "dotted", "plain"].into_iter().find_map(|name| found.name(name)) {
            Some(digits) => {
                digits.as_str().replace(|symbol: char| !symbol.is_ascii_digit(), "").parse().ok()
            }
            None => cell
                .parse()
                .ok()
                .filter(|number: &f64| number.fract() == 0.0)
                .map(|number| number as u64),
        }
    })
}

pub(in crate::io) struct CountedReads {
    table: Table,
    counts: Option<usize>,
    qualities: Option<usize>,
    row: Row,
}

impl CountedReads {
    pub fn new(text: Text) -> Result<Self> {
        let table = Table::open(text, Trust::Content)?;
        Ok(Self {
            counts: count_column(&table)?,
            qualities: table.quality_column(),
            table,
            row: Row::default(),
        })
    }

    pub fn text(&self) -> &Text {
        self.table.text()
    }

    /// Fills `record` with the next read, and returns whether there was one. It is named by its line.
    pub fn read(&mut self, record: &mut Record) -> Result<bool> {
        while self.table.read(&mut self.row)? {
            match self.fill(record) {
                Ok(()) if record.sequence.is_empty() || record.copies == 0 => {}
                Ok(()) => return Ok(true),
                Err(fault) => self.text().log.reject(fault)?,
            }
        }
        Ok(false)
    }

    fn fill(&self, record: &mut Record) -> Result<()> {
        let Self { table, row, .. } = self;
        let qualities = self.qualities.map_or("", |column| row.cell(column));
        record.set_unnamed(table.sequence(row)?.as_bytes(), qualities.as_bytes(), row.line);
        if let Some(cell) =
            self.counts.filter(|_| !record.sequence.is_empty()).map(|column| row.cell(column))
        {
            record.copies =
                whole_number(cell).and_then(|count| count.try_into().ok()).ok_or_else(|| {
                    let cause = format!(
                        "expected a whole number of reads, up to 4,294,967,295, not {}",
                        quoted(cell)
                    );
                    table.error(cause, row.line)
                })?;
        }
        Ok(())
    }
}

fn count_column(table: &Table) -> Result<Option<usize>> {
    let numbers =
        |column: usize| Vec::from_iter(table.head.iter().map(|row| whole_number(row.cell(column))));
    let others = || (0..table.width).filter(|&column| column != table.column);
    let is_numeric =
        |column: usize| 2 * numbers(column).iter().flatten().count() > table.head.len();
    let numeric = Vec::from_iter(others().filter(|&column| is_numeric(column)));
    let likely = if table.keys.is_empty() {
        let counts = Vec::from_iter(
            numeric.iter().copied().filter(|&column| may_count(table, column, &numbers(column))),
        );
        Vec::from_iter(
            counts.iter().find(|&&column| column > table.column).or(counts.last()).copied(),
        )
    } else {
        let is_titled =
            |&column: &usize| table.keys.get(column).is_some_and(|key| COUNT_TITLE.is_match(key));
        let mut titled = Vec::from_iter(others().filter(is_titled));
        prefer(&mut titled, is_numeric);
        titled
    };
    match (&likely[..], numeric.first()) {
        ([], None) => {}
        ([], Some(&column)) => table.note(format!(
            "each row is one read; to count by {}, give it the header `count`",
            table.name(column)
        )),
        (&[column], _) => {
            table.note(format!("taking {} for the number of reads", table.name(column)))
        }
        _ => {
            return Err(table.error(
                format!("{} may be the counts; keep one", table.names(&likely, "and")),
                None,
            ));
        }
    }
    Ok(likely.first().copied())
}

/// Whether the `numbers` of a `column` with no header are neither lengths, row numbers nor the tags of clusters.
fn may_count(table: &Table, column: usize, numbers: &[Option<u64>]) -> bool {
    let numbers = Vec::from_iter(numbers.iter().map(|number| number.unwrap_or(0)));
    let lengths = table.head.iter().map(|row| bases(row.cell(table.column)).len() as u64);
    let rises_slowly =
        numbers.windows(2).all(|pair| matches!(pair[1].checked_sub(pair[0]), Some(0 | 1)));
    let is_tag = numbers.len() > 1 && numbers[0] <= 1 && rises_slowly;
    !lengths.eq(numbers) && (table.is_aligned() || column > table.column || !is_tag)
}

//! Which of a table's first rows are titles, which is its header, and which column holds the sequences.

use std::cmp::Reverse;
use std::collections::HashSet;

use super::rows::Row;
use super::titles::{self, SEQUENCE, key, may_head_sequences};
use crate::io::sequence_cell::{bases, is_dna, is_iupac, is_like_a_read};

/// A table with no DNA has its header among its first 6 rows, comments aside.
const DEEPEST_HEADER: usize = 6;

pub(super) fn keys(row: &Row) -> Vec<String> {
    (0..row.len()).map(|column| key(row.cell(column))).collect()
}

/// Whether `row` is a remark, or the fence of a table that was pasted from Markdown.
pub(super) fn is_comment(row: &Row) -> bool {
    ["#", "```"].iter().any(|mark| row.cell(0).starts_with(mark))
        && !row.values().skip(1).any(is_dna)
}

/// Whether `row` has several cells, one of which is the title of the sequences.
fn names_sequences(row: &Row) -> bool {
    row.values().count() > 1 && titles::find(SEQUENCE, &keys(row)).is_some()
}

/// How many of `rows` stand above the first that is surely data.
pub(super) fn rows_above(rows: &[Row]) -> usize {
    if let Some(first) = rows.iter().position(|row| row.has_dna() && !row.cell(0).starts_with("# "))
    {
        return first;
    }
    let comments = rows.iter().take_while(|row| row.is_blank() || is_comment(row)).count();
    let top = &rows[..rows.len().min(comments + DEEPEST_HEADER)];
    let width = usual_width(&rows[comments..]);
    let is_data = |row: &Row| row.len() == width && row.values().any(is_like_a_read);
    let first = top.iter().skip(comments).position(is_data).unwrap_or(0);
    top.iter().rposition(names_sequences).map_or(comments + first, |header| header + 1)
}

/// The commonest number of cells in `rows`. Of equals, it is the first.
pub(super) fn usual_width(rows: &[Row]) -> usize {
    let mut widths =
        Vec::from_iter(rows.iter().filter(|row| !row.is_blank()).map(Row::len).zip(0..));
    widths.sort_unstable();
    let commonest =
        widths.chunk_by(|a, b| a.0 == b.0).max_by_key(|alike| (alike.len(), Reverse(alike[0].1)));
    commonest.map_or(1, |alike| alike[0].0)
}

/// The columns in which most cells of `rows` are DNA, with the longest first.
pub(super) fn dna_columns(rows: &[Row], width: usize) -> Vec<usize> {
    let mean_length = |column: usize| {
        let cells = || rows.iter().map(move |row| row.cell(column)).filter(|cell| !cell.is_empty());
        let lengths =
            Vec::from_iter(cells().filter(|cell| is_dna(cell)).map(|cell| bases(cell).len()));
        let is_mostly_dna = !lengths.is_empty() && 2 * lengths.len() >= cells().count();
        is_mostly_dna.then(|| (Reverse(lengths.iter().sum::<usize>() / lengths.len()), column))
    };
    let mut columns = Vec::from_iter((0..width).filter_map(mean_length));
    columns.sort_unstable();
    columns.into_iter().map(|(_, column)| column).collect()
}

/// With neither DNA nor a header to go by: the one of the first two columns of `rows` that has more of reads.
pub(super) fn guessed_column(rows: &[Row]) -> usize {
    let cells = |column| rows.iter().map(move |row| row.cell(column));
    let [first, second] = [0, 1].map(|column| {
        cells(column).filter(|cell| is_like_a_read(cell)).map(str::len).sum::<usize>()
    });
    // The tags 0 and 1 look like bits, and reads of an unknown alphabet look like nothing.
    let least = cells(1).map(|cell| cell.len().min(4)).sum();
    usize::from(first <= second || first < least)
}

/// What stands above a table's first sequence.
pub(super) struct Top {
    /// How many rows are titles or the header. The others are data with no sequence, or a bad one.
    pub size: usize,
    pub header: Option<usize>,
}

impl Top {
    /// The header and the titles among the rows `above`, in a table of this `width` whose sequences seem to be in
    /// `column`.
    pub fn of(above: &[Row], column: usize, width: usize) -> Self {
        let is_named = |row: &Row| {
            let is_titled = may_head_sequences(row.cell(column)) || names_sequences(row);
            // A title such as `Sequences of run 7` has too few cells, or between spaces too many.
            let is_prose = row.len() < width && row.values().count() < 2
                || row.len() > width && row.cell(0).contains([' ', '#']);
            is_titled
                && !is_prose
                && !(is_comment(row) && key(row.cell(0)).is_empty() && row.values().count() < 3)
        };
        // Below a header that names the sequences, all is data, however bad.
        if let Some(header) = above.iter().rposition(is_named) {
            return Self { size: header + 1, header: Some(header) };
        }
        let is_title = |row: &Row| match row.cell(column) {
            _ if is_comment(row) || row.values().count() > width => true,
            // One word may be a cluster with no reads.
            "" => row.values().any(|cell| cell.contains([' ', '='])),
            cell => !is_iupac(cell) && !is_like_a_read(cell),
        };
        let is_header = |row: &Row| {
            is_title(row)
                && !is_comment(row)
                && !row.cell(column).is_empty()
                && (width.min(2)..=width).contains(&row.values().count())
        };
        Self {
            size: above.iter().rposition(is_title).map_or(0, |last| last + 1),
            header: above.iter().rposition(is_header),
        }
    }
}

/// The DNA `columns` that may be the sequences. A primer is the same in all `rows`, and an index or a barcode is
/// under half as long as a strand. The header has these `keys`, if there is one.
pub(super) fn likeliest_columns(rows: &[Row], columns: &[usize], keys: &[String]) -> Vec<usize> {
    let values = |column: usize| {
        rows.iter().map(move |row| bases(row.cell(column))).filter(|value| !value.is_empty())
    };
    let longest = |column: usize| values(column).map(|value| value.len()).max().unwrap_or(0);
    let is_titled = |column: usize, titles: &[&str]| {
        keys.get(column).is_some_and(|key| titles.contains(&key.as_str()))
    };
    let mut columns = columns.to_vec();
    prefer(&mut columns, |column| !is_titled(column, titles::QUALITY));
    prefer(&mut columns, |column| HashSet::<_>::from_iter(values(column)).len() > 1);
    let most = columns.iter().map(|&column| longest(column)).max().unwrap_or(0);
    prefer(&mut columns, |column| 2 * longest(column) > most);
    prefer(&mut columns, |column| is_titled(column, &["sequence", "seq"]));
    // Starcode lists a cluster's members after its count.
    let is_starcode = keys.is_empty() && rows.iter().all(|row| row.cell(1).parse::<u64>().is_ok());
    prefer(&mut columns, |column| is_starcode && column == 0);
    columns
}

/// Keeps only the `columns` that pass `test`, if any do.
pub(super) fn prefer(columns: &mut Vec<usize>, test: impl Fn(usize) -> bool) {
    if columns.len() > 1 && columns.iter().any(|&column| test(column)) {
        columns.retain(|&column| test(column));
    }
}

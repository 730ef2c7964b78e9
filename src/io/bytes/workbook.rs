//! The sheet of an Excel workbook that holds sequences, as TSV text with a line for each row. calamine parses it.

use std::io::{self, Cursor, ErrorKind, Read, Write};

use calamine::{Data, Reader, Xlsx, XlsxError};

use crate::io::escape::{cell, one_line, quoted};
use crate::io::sequence_cell::is_dna;

/// The limit on a workbook, and on the text of one sheet. A million oligos of 200 bases are a quarter of it.
const MOST_BYTES: usize = 1 << 30;

type Workbook = Xlsx<Cursor<Vec<u8>>>;

pub(super) fn as_tsv(source: impl Read, mut sink: impl Write) -> io::Result<()> {
    let mut bytes = Vec::new();
    if source.take(MOST_BYTES as u64).read_to_end(&mut bytes)? == MOST_BYTES {
        return Err(too_large());
    }
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(|_| {
        refusal("this is a zip archive, but no whole .xlsx workbook; unpack it, or save it again")
    })?;
    let mut sheets = Vec::new();
    for name in workbook.sheet_names() {
        sheets.extend(Sheet::read(&mut workbook, name)?.filter(|sheet| !sheet.text.is_empty()));
    }
    if sheets.iter().any(|sheet| sheet.has_dna) {
        sheets.retain(|sheet| sheet.has_dna);
    }
    match &sheets[..] {
        [] => Ok(()),
        [sheet] => sink.write_all(sheet.text.as_bytes()),
        [first, second, ..] => Err(refusal(&format!(
            "the sheets {} and {} may both hold the sequences; save the right one by itself",
            quoted(&first.name),
            quoted(&second.name)
        ))),
    }
}

struct Sheet {
    name: String,
    text: String,
    has_dna: bool,
}

impl Sheet {
    /// `None` for a chart.
    fn read(workbook: &mut Workbook, name: String) -> io::Result<Option<Self>> {
        let mut cells = match workbook.worksheet_cells_reader(&name) {
            Err(XlsxError::NotAWorksheet(_)) => return Ok(None),
            cells => cells.map_err(io::Error::other)?,
        };
        let (mut text, mut has_dna, mut place) = (String::new(), false, (0, 0));
        while let Some(next) = cells.next_cell().map_err(io::Error::other)? {
            let value = Data::from(next.get_value().clone()).to_string();
            if value.is_empty() {
                continue;
            }
            let (row, column) = next.get_position();
            let line_ends = row.saturating_sub(place.0) as usize;
            let tabs = column.saturating_sub(if line_ends > 0 { 0 } else { place.1 }) as usize;
            if text.len() + line_ends + tabs + value.len() > MOST_BYTES {
                return Err(too_large());
            }
            text.extend(
                std::iter::repeat_n('\n', line_ends).chain(std::iter::repeat_n('\t', tabs)),
            );
            text += &cell(&one_line(&value.replace(['\n', '\r', '\t'], " ")), "\t");
            (place, has_dna) = ((row, column), has_dna || is_dna(&value));
        }
        Ok(Some(Self { name, text, has_dna }))
    }
}

fn refusal(cause: &str) -> io::Error {
    io::Error::new(ErrorKind::Unsupported, cause)
}

fn too_large() -> io::Error {
    refusal("the workbook is over the limit of 1 GiB; save the sheet as CSV")
}

//! One sequence a row: an order sheet, or a table of our results.

use std::collections::HashSet;
use std::str::FromStr;

use super::engine::{Table, Trust};
use super::rows::Row;
use super::titles;
use crate::error::Result;
use crate::io::escape::quoted;
use crate::io::listed::ListedStrand;
use crate::io::sequence_cell::is_iupac;
use crate::io::text::Text;

pub(in crate::io) fn read_sheet(text: Text) -> Result<Vec<ListedStrand>> {
    let mut table = Table::open(text, Trust::Content)?;
    if !table.holds_dna && table.head.iter().any(Row::has_dna) {
        return Err(table.error("no column holds a sequence in most rows", table.header_line()));
    }
    let names = name_column(&table);
    let [confidences, reads] = ["confidence", "reads"]
        .map(|title| titles::find(&[title], &table.keys).filter(|&column| column != table.column));
    let (mut strands, mut row) = (Vec::new(), Row::default());
    while table.read(&mut row)? {
        let sequence = table.sequence(&row)?;
        if table.holds_dna && !is_iupac(&sequence) {
            let cause = format!(
                "expected a sequence in {}, not {}",
                table.name(table.column),
                quoted(&*sequence)
            );
            return Err(table.error(cause, row.line));
        }
        let confidence = number::<f64>(&table, &row, confidences)?;
        if let Some(confidence) = confidence.filter(|confidence| !(0.0..=1.0).contains(confidence))
        {
            return Err(table.error(
                format!("a confidence must be between 0 and 1, not {confidence}"),
                row.line,
            ));
        }
        strands.push(ListedStrand {
            id: names.map(|column| row.cell(column).to_owned()).filter(|name| !name.is_empty()),
            sequence: if table.holds_dna { sequence.to_uppercase() } else { sequence.into_owned() },
            confidence,
            reads: number(&table, &row, reads)?,
        });
    }
    Ok(strands)
}

/// The number of `row` in `column`, with a decimal point or comma, if there is one.
fn number<T: FromStr>(table: &Table, row: &Row, column: Option<usize>) -> Result<Option<T>> {
    let parse = |cell: &str| {
        let number = cell.replace(',', ".").parse();
        number
            .map_err(|_| table.error(format!("expected a number, not {}", quoted(cell)), row.line))
    };
    column.map(|column| row.cell(column)).filter(|cell| !cell.is_empty()).map(parse).transpose()
}

/// The column of names that our results have, or else one that tells the rows apart.
fn name_column(table: &Table) -> Option<usize> {
    let is_distinct = |&column: &usize| {
        let mut seen = HashSet::from([""]);
        column != table.column && table.head.iter().all(|row| seen.insert(row.cell(column)))
    };
    let mut distinct = (0..table.width).filter(is_distinct);
    if table.keys.is_empty() {
        return distinct.next().filter(|&column| column < 2);
    }
    let key = |column: usize| table.keys.get(column).map_or("", String::as_str);
    let is_name =
        |key: &str| titles::CLUSTER.contains(&key) || key.ends_with("name") || key.ends_with("id");
    titles::find(&["cluster"], &table.keys)
        .or_else(|| distinct.clone().find(|&column| is_name(key(column))))
        .or_else(|| distinct.find(|&column| column < table.column && !key(column).is_empty()))
}

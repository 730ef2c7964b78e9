//! Clusters as a table: each row has a tag and a read, and a cluster's rows are together.

use super::engine::{Table, Trust};
use super::rows::Row;
use super::titles;
use crate::error::Result;
use crate::io::cluster::{Cluster, ClusterRead};
use crate::io::escape::quoted;
use crate::io::text::Text;

pub(in crate::io) struct TaggedReads {
    table: Table,
    tags: usize,
    qualities: Option<usize>,
    row: Row,
    /// The cluster that is being read, and its first line.
    open: Option<(Cluster, u64)>,
}

impl TaggedReads {
    pub fn new(text: Text) -> Result<Self> {
        let table = Table::open(text, Trust::Title)?;
        if table.head.is_empty() && table.keys.is_empty() {
            return Err(table.error("the table has no rows", None));
        }
        let qualities = table.quality_column();
        let tags = tag_column(&table, qualities)?;
        if has_falling_counts(&table) {
            table.note(
                "taking the numbers for clusters; if they count copies of each read, use `tracerecon recover`".to_owned(),
            );
        }
        Ok(Self { table, tags, qualities, row: Row::default(), open: None })
    }

    /// The next cluster and its first line. A row with a tag and no read stands for an empty cluster.
    pub fn next(&mut self) -> Result<Option<(Cluster, u64)>> {
        let Self { table, row, open, .. } = self;
        let mut finished = None;
        while finished.is_none() && table.read(row)? {
            let (tag, text) = (row.cell(self.tags), table.text());
            let sequence = match table.sequence(row) {
                Ok(sequence) if !tag.is_empty() => sequence,
                outcome => {
                    let untagged = || table.error("the read has no cluster beside it", row.line);
                    text.log.reject(outcome.err().unwrap_or_else(untagged))?;
                    continue;
                }
            };
            finished = open.take_if(|(cluster, _)| cluster.id != tag);
            let (cluster, _) = open.get_or_insert_with(|| match &finished {
                Some((last, _)) => (last.successor(tag.to_owned()), row.line),
                None => (Cluster::new(tag.to_owned(), Some(text.name.clone())), row.line),
            });
            if !sequence.is_empty() {
                let qualities = self
                    .qualities
                    .map(|column| row.cell(column).as_bytes())
                    .filter(|cell| !cell.is_empty());
                cluster.push(ClusterRead {
                    symbols: sequence.as_bytes(),
                    qualities,
                    copies: 1,
                    line: row.line,
                })?;
            }
        }
        let finished = finished.or_else(|| open.take());
        // A row of units looks just like a cluster that was never read.
        if let Some((empty, line)) = finished.as_ref().filter(|(cluster, _)| cluster.len() == 0) {
            let text = table.text();
            text.log.note_once("empty", || {
                format!(
                    "{}, line {line}: {} has no read, so it is empty",
                    text.name,
                    quoted(&empty.id)
                )
            });
        }
        Ok(finished)
    }
}

fn tag_column(table: &Table, qualities: Option<usize>) -> Result<usize> {
    let is_used = |column: usize| match table.names_sequences() {
        true => table.keys.get(column).is_some_and(|key| !key.is_empty()),
        false => {
            2 * table.head.iter().filter(|row| !row.cell(column).is_empty()).count()
                > table.head.len()
        }
    };
    let is_other =
        |&column: &usize| column != table.column && Some(column) != qualities && is_used(column);
    let titled =
        titles::find(titles::CLUSTER, &table.keys).filter(|&column| column != table.column);
    let cause = match (titled, &Vec::from_iter((0..table.width).filter(is_other))[..]) {
        (Some(column), _) | (None, &[column]) => return Ok(column),
        (None, []) => "expected a cluster and a read on each line",
        _ if table.names_sequences() => "no column is named cluster",
        _ => "with more than two columns, a header must name the cluster and sequence ones",
    };
    Err(table.error(cause, table.header_line()))
}

/// Whether its reads are followed by falling numbers, as Starcode writes its counts.
fn has_falling_counts(table: &Table) -> bool {
    let counts: Option<Vec<u64>> = table.head.iter().map(|row| row.cell(1).parse().ok()).collect();
    table.column == 0
        && counts.is_some_and(|counts| {
            counts.first() != counts.last() && counts.is_sorted_by(|a, b| a >= b)
        })
}

//! The table of what became of each read of a raw run.

use std::io::Write;

use crate::error::Result;
use crate::io::escape::{escaped, name_cell, one_line};
use crate::pool::store::spool::Spool;
use crate::pool::{Manifest, Ranked};

/// The names of a run's reads, a page for each block.
pub(crate) struct ReadNames {
    pages: Spool,
    /// The number of each page's first read.
    firsts: Vec<u64>,
}

impl ReadNames {
    pub fn new(pages: Spool, manifest: &Manifest) -> Self {
        Self { pages, firsts: manifest.firsts() }
    }

    /// How many pages [`Self::write_page`] has.
    pub fn pages(&self) -> usize {
        self.pages.len()
    }

    /// Writes one page of the table of what became of each read. The strands are numbered on from `before`, and may be of a `sample`.
    pub fn write_page<T>(
        &self,
        page: usize,
        strands: &Ranked<T>,
        before: usize,
        sample: Option<&String>,
        sink: &mut Vec<u8>,
    ) -> Result<()> {
        let last = sample
            .map_or_else(String::new, |name| format!("\t{}", name_cell(&one_line(name), "\t")));
        let names = escaped(&self.pages.peek(page)?);
        let first = self.firsts.get(page).map_or(0, |&first| first as usize);
        for (mut name, record) in names.split_terminator('\n').zip(first..) {
            let Some(assignment) =
                strands.read_of(record).and_then(|read| strands.assignment(read))
            else {
                continue;
            };
            if strands.has_reunited_mates() {
                name = ["/1", "/2"].iter().find_map(|mark| name.strip_suffix(mark)).unwrap_or(name);
            }
            let (name, fate) = (name_cell(name, "\t"), assignment.fate.as_str());
            // Writing to a vector cannot fail.
            _ = match assignment.strand {
                Some((index, false)) => {
                    writeln!(sink, "{name}\t{}\tforward\t{fate}{last}", before + index + 1)
                }
                Some((index, true)) => {
                    writeln!(sink, "{name}\t{}\treverse\t{fate}{last}", before + index + 1)
                }
                None => writeln!(sink, "{name}\t\t\t{fate}{last}"),
            };
        }
        Ok(())
    }
}

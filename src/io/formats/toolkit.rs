//! The DNA Storage Toolkit's format: a cluster count, then for each a read count and its reads.

use crate::error::Result;
use crate::io::cluster::{Cluster, ClusterRead};
use crate::io::escape::{escaped, quoted};
use crate::io::formats::padding::{line_read, unpadded};
use crate::io::sequence_cell::is_base;
use crate::io::text::{Text, trim};

const DELIMITERS: [char; 3] = [',', ';', '\t'];

pub(in crate::io) fn count(line: &[u8]) -> Option<usize> {
    let digits = Some(unpadded(line))
        .filter(|digits| digits.len() < 10 && digits.iter().all(u8::is_ascii_digit))?;
    str::from_utf8(digits).ok()?.parse().ok()
}

/// Whether `lines`, none of them blank, start with counts and not with binary reads.
pub(in crate::io) fn looks_like(lines: &[&str]) -> bool {
    let counts = Vec::from_iter(lines.iter().map_while(|line| count(line.as_bytes())));
    match (&counts[..], lines.get(counts.len())) {
        ([] | [_], _) => false,
        ([clusters, reads @ ..], None) => {
            *clusters == reads.len() && reads.iter().all(|&reads| reads == 0)
        }
        (_, Some(line)) => {
            let line = unpadded(line.as_bytes());
            escaped(line).contains(DELIMITERS) || line.iter().all(|&byte| is_base(byte))
        }
    }
}

pub(in crate::io) struct Toolkit {
    pub text: Text,
    /// The clusters that the file announces, and those that were read.
    total: usize,
    done: usize,
    /// The last line that was not blank.
    last_line: Option<u64>,
}

impl Toolkit {
    pub fn new(text: Text) -> Result<Self> {
        let mut file = Self { text, total: 0, done: 0, last_line: None };
        file.total = file.expect_count("the number of clusters")?;
        Ok(file)
    }

    pub fn next(&mut self) -> Result<Option<Cluster>> {
        if self.done == self.total {
            let cause =
                format!("the file goes on after the {} clusters that it announces", self.total);
            return if self.advance()? {
                Err(self.text.error(cause, self.last_line))
            } else {
                Ok(None)
            };
        }
        self.done += 1;
        let mut cluster = Cluster::new(String::new(), Some(self.text.name.clone()));
        let wanted = format!("a read of cluster {}", self.done);
        for _ in 0..self.expect_count(&format!(
            "the number of reads of cluster {} of {}",
            self.done, self.total
        ))? {
            self.expect(&wanted)?;
            let (content, line) = (escaped(self.text.line()), self.text.number());
            let (sequence, field) = content.split_once(DELIMITERS).unwrap_or((&content, ""));
            let symbols = match line_read(sequence.as_bytes()) {
                Ok(symbols) => symbols,
                Err(cause) => {
                    self.text.reject(cause, line)?;
                    continue;
                }
            };
            let qualities = qualities(field.trim(), symbols.len());
            if qualities.is_none() && !unpadded(trim(field.as_bytes())).is_empty() {
                self.text.log.note_once("qualities", || {
                    format!(
                        "{}, line {line}: passing over qualities that are not one per symbol",
                        self.text.name
                    )
                });
            }
            cluster.push(ClusterRead {
                symbols,
                qualities: qualities.as_deref().map(str::as_bytes),
                copies: 1,
                line,
            })?;
        }
        Ok(Some(cluster))
    }

    /// Moves to the next line that is not blank, and returns whether there is one.
    fn advance(&mut self) -> Result<bool> {
        while self.text.advance()? {
            if !unpadded(self.text.line()).is_empty() {
                self.last_line = Some(self.text.number());
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn expect(&mut self, what: &str) -> Result<()> {
        match self.advance()? {
            true => Ok(()),
            false => Err(self
                .text
                .error(format!("the file ends where {what} should follow"), self.last_line)),
        }
    }

    fn expect_count(&mut self, what: &str) -> Result<usize> {
        self.expect(what)?;
        let line = self.text.line();
        count(line).ok_or_else(|| {
            self.text.error(format!("expected {what}, not {}", quoted(line)), self.last_line)
        })
    }
}

/// Qualities may hold commas and quotes, so only their number, the read's `length`, tells what a spreadsheet added.
fn qualities(field: &str, length: usize) -> Option<String> {
    let unquoted = field.trim_end_matches(DELIMITERS);
    let unquoted = unquoted
        .strip_prefix('"')
        .and_then(|rest| rest.strip_suffix('"'))
        .map(|inner| inner.replace("\"\"", "\""));
    let padded =
        field.split_at_checked(length).filter(|(_, rest)| unpadded(rest.as_bytes()).is_empty());
    [Some(field.to_owned()), unquoted, padded.map(|(start, _)| start.to_owned())]
        .into_iter()
        .flatten()
        .find(|qualities| qualities.len() == length)
}

//! One read a line, with a line of `=` or one starting `CLUSTER` between clusters.

use crate::error::Result;
use crate::io::cluster::{Cluster, ClusterRead};
use crate::io::escape::escaped;
use crate::io::formats::padding::{line_read, unpadded};
use crate::io::sequence_cell::PADDING;
use crate::io::text::{Text, trim};
use crate::io::unclustered::{EARLY_LOOK, check_one_strand};

/// The label of `line`, which may be empty, if it is a separator.
#[inline]
fn label(line: &[u8]) -> Option<&[u8]> {
    match line.split_at_checked(7) {
        Some((word, label)) if word.eq_ignore_ascii_case(b"CLUSTER") => Some(label),
        _ => (!line.is_empty() && line.iter().all(|&byte| byte == b'=')).then_some(&[]),
    }
}

pub(in crate::io) fn is_separator(line: &[u8]) -> bool {
    label(unpadded(line)).is_some()
}

/// The clusters of one file. One that starts with a separator has one before each cluster, and may
/// name it there.
pub(in crate::io) struct Separated {
    text: Text,
    /// `None` once the file has ended.
    current: Option<Cluster>,
    has_separators: bool,
    separators_lead: bool,
    /// The first blank line after a read, and whether a read follows it.
    blank: Option<(u64, bool)>,
}

impl Separated {
    pub fn new(text: Text) -> Self {
        let current = Some(Cluster::new(String::new(), Some(text.name.clone())));
        Self { text, current, has_separators: false, separators_lead: false, blank: None }
    }

    pub fn next(&mut self) -> Result<Option<Cluster>> {
        let Some(current) = &mut self.current else { return Ok(None) };
        while self.text.advance()? {
            let (line, number) = (unpadded(self.text.line()), self.text.number());
            if let Some(label) = label(line) {
                let is_first_line = !self.has_separators && current.len() == 0;
                (self.has_separators, self.separators_lead) =
                    (true, self.separators_lead || is_first_line);
                let label = escaped(if self.separators_lead { label } else { &[] });
                let id = label
                    .trim_matches(|symbol| PADDING.contains(&symbol) || ":#_".contains(symbol));
                let finished = std::mem::replace(current, current.successor(id.to_owned()));
                if !is_first_line {
                    return Ok(Some(finished));
                }
                continue;
            }
            match line_read(line) {
                Err(cause) => self.text.reject(cause, number)?,
                Ok([]) if current.len() > 0 => self.blank = self.blank.or(Some((number, false))),
                Ok([]) => {}
                Ok(symbols) => {
                    current.push(ClusterRead {
                        symbols,
                        qualities: None,
                        copies: 1,
                        line: number,
                    })?;
                    self.blank = self.blank.map(|(line, _)| (line, true));
                    if !self.has_separators && current.len() == EARLY_LOOK {
                        check_one_strand(current)?;
                    }
                }
            }
        }
        self.finish()
    }

    fn finish(&mut self) -> Result<Option<Cluster>> {
        let Some(last) = self.current.take() else { return Ok(None) };
        if !self.has_separators {
            check_one_strand(&last)?;
            if let Some((line, true)) = self.blank {
                let cause = "a blank line does not separate clusters; put a line of = between them";
                return Err(self.text.error(cause, line));
            }
        }
        if self.separators_lead && last.len() == 0 {
            self.text.log.note(format!(
                "{} both starts and ends with a separator; taking its last cluster to be empty",
                self.text.name
            ));
        }
        Ok((last.len() > 0 || self.separators_lead).then_some(last))
    }

    /// The clusters of one range of a file whose separators `lead` their clusters, or else follow them.
    pub fn within(text: Text, lead: bool) -> Self {
        Self { has_separators: !lead, ..Self::new(text) }
    }

    pub fn starts_with_separator(&mut self) -> Result<bool> {
        Ok(self
            .text
            .head()?
            .into_iter()
            .find(|line| !unpadded(line).is_empty())
            .is_some_and(is_separator))
    }

    pub fn lines(&self) -> u64 {
        self.text.number()
    }
}

/// Where a cluster starts in a stretch of `text` whose separators `lead` or follow. The one before has reads.
pub(in crate::io) fn boundary(text: &[u8], lead: bool) -> Option<usize> {
    let starts = memchr::memchr_iter(b'\n', text).map(|end| end + 1);
    let mut follows_read = false;
    for (start, end) in starts.clone().zip(starts.skip(1)) {
        let line = unpadded(trim(&text[start..end]));
        if follows_read && is_separator(line) {
            return Some(if lead { start } else { end });
        }
        follows_read = !line.is_empty() && !is_separator(line);
    }
    None
}

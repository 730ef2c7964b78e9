//! The Technion ("evyat") format: a reference, a line of `*`, the reads, two blank lines.

use crate::error::Result;
use crate::io::cluster::{Cluster, ClusterRead};
use crate::io::formats::padding::{line_read, unpadded};
use crate::io::text::Text;

pub(in crate::io) fn is_rule(line: &[u8]) -> bool {
    let line = unpadded(line);
    !line.is_empty() && line.iter().all(|&byte| byte == b'*')
}

pub(in crate::io) struct Technion {
    pub text: Text,
    /// The cluster that is being read, and its reference.
    open: Option<(Cluster, Vec<u8>)>,
    /// The last line and its number. Only the next line tells whether it is a read or a reference.
    held: Option<(Vec<u8>, u64)>,
    has_references: bool,
}

impl Technion {
    pub fn new(text: Text) -> Self {
        Self { text, open: None, held: None, has_references: false }
    }

    /// The next cluster and its reference, which is empty if it is unknown.
    pub fn next(&mut self) -> Result<Option<(Cluster, Vec<u8>)>> {
        while self.text.advance()? {
            let number = self.text.number();
            match line_read(self.text.line()).map(<[u8]>::to_vec) {
                Err(cause) => self.text.reject(cause, number)?,
                Ok(line) if line.is_empty() => {}
                Ok(line) if is_rule(&line) => {
                    let is_reference = |(_, line): &mut (Vec<u8>, u64)| {
                        let blanks = number - *line - 1;
                        self.open.is_none() || blanks == 0 || blanks == 1 && self.has_references
                    };
                    let reference = self.held.take_if(is_reference).map(|(reference, _)| reference);
                    self.has_references |= reference.is_some();
                    self.add_held_read(number)?;
                    let cluster = Cluster::new(String::new(), Some(self.text.name.clone()));
                    if let Some(finished) =
                        self.open.replace((cluster, reference.unwrap_or_default()))
                    {
                        return Ok(Some(finished));
                    }
                }
                Ok(line) => {
                    self.add_held_read(number)?;
                    self.held = Some((line, number));
                }
            }
        }
        self.add_held_read(self.text.number())?;
        Ok(self.open.take())
    }

    /// The text stands at `line`.
    fn add_held_read(&mut self, line: u64) -> Result<()> {
        match (self.held.take(), &mut self.open) {
            (None, _) => Ok(()),
            (Some(_), None) => {
                Err(self.text.error("expected a line of * after the reference", line))
            }
            (Some((read, line)), Some((cluster, _))) => {
                cluster.push(ClusterRead { symbols: &read, qualities: None, copies: 1, line })
            }
        }
    }
}

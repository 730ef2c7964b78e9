//! Where a reader of a regular file starts, so that another thread or machine can read the file too.

use std::fs::File;
use std::io::Read;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::bytes::Bytes;
use super::format::Format;
use super::header_counts::HeaderCounts;
use super::log::Log;
use super::ranges::Ranges;
use super::text::Text;
use crate::error::Result;

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Origin {
    /// Only for the process that made it.
    #[serde(skip)]
    pub path: PathBuf,
    pub name: String,
    pub format: Format,
    pub counts: Option<HeaderCounts>,
    /// The lines of its title.
    pub skipped_lines: u64,
}

impl Origin {
    /// The origin of `text` as it stands, if it is a regular file whose records can be told with no look at the
    /// whole.
    pub fn of(text: &Text, format: Format, counts: Option<HeaderCounts>) -> Option<Self> {
        let path =
            text.path.clone().filter(|_| format.has_names() || format == Format::Separators)?;
        Some(Self {
            path,
            name: text.name.to_string(),
            format,
            counts,
            skipped_lines: text.number(),
        })
    }

    /// The text of the file's `content`, past its title.
    pub fn whole(&self, content: impl Read + Send + 'static, log: &Log) -> Result<Text> {
        self.text(Bytes::relayed(content, &self.name, None)?, self.skipped_lines, log)
    }

    /// The file's ranges, if it is large and can be cut. `boundary` finds a cut in any stretch of its text.
    pub fn ranges(&self, boundary: impl Fn(&[u8]) -> Option<usize>) -> Option<Ranges> {
        let can_be_cut = !matches!(self.format, Format::Sam | Format::Bam);
        Ranges::of(&mut File::open(&self.path).ok().filter(|_| can_be_cut)?, boundary)
    }

    /// The text of the range with this `index`, from the `bytes` of its span.
    pub fn part(
        &self,
        ranges: &Ranges,
        index: usize,
        bytes: impl Read + Send + 'static,
        log: &Log,
    ) -> Option<Text> {
        let bytes = Bytes::direct(ranges.text(index, bytes)?, &self.name).ok()?;
        self.text(bytes, if ranges.span(index).start == 0 { self.skipped_lines } else { 0 }, log)
            .ok()
    }

    fn text(&self, bytes: Bytes, skipped_lines: u64, log: &Log) -> Result<Text> {
        let mut text = Text::new(bytes, &self.name, log.clone());
        for _ in 0..skipped_lines {
            if !text.advance()? {
                return Err(text.error("the file has changed since it was opened", None));
            }
        }
        Ok(text)
    }
}

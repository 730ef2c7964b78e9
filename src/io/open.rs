//! The one way into a file: its text, and its format.

use std::io::Cursor;
use std::path::Path;

use super::detect::detect;
use super::format::Format;
use super::log::Log;
use super::paths::is_stdin;
use super::text::Text;
use crate::error::Result;

/// How files are read. The default tells each one's format from its content, and stops at a bad record.
#[derive(Debug, Clone, Default, serde::Serialize, serde::Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct ReadOptions {
    /// The format of every file.
    pub format: Option<Format>,
    /// A regular expression. Its first group, or else its whole match, in a record's header is the record's cluster.
    pub group_by: Option<String>,
    /// Whether `7/A` and `7/B`, the two strands of one molecule, are one cluster.
    pub duplex: bool,
    /// Whether to pass over a bad record, with a note, where it would be an error.
    pub skip_bad: bool,
}

/// Opens the files of one input, whose readers share a log.
#[derive(Default)]
pub(crate) struct Opener {
    pub format: Option<Format>,
    pub log: Log,
    /// What stands for standard input, if the caller has replaced it.
    pub stdin: Option<Vec<u8>>,
}

impl Opener {
    pub fn new(options: &ReadOptions) -> Self {
        Self { format: options.format, log: Log::new(options.skip_bad), stdin: None }
    }

    /// The file at `path`, or standard input for `-`, past any title.
    pub(super) fn open(&self, path: &Path) -> Result<(Format, Text)> {
        let log = self.log.clone();
        self.detected(match self.stdin.as_ref().filter(|_| is_stdin(path)) {
            Some(bytes) => Text::from_reader(Cursor::new(bytes.clone()), "standard input", log)?,
            None => Text::open(path, log)?,
        })
    }

    pub(super) fn detected(&self, mut text: Text) -> Result<(Format, Text)> {
        Ok((detect(&mut text, self.format)?, text))
    }
}

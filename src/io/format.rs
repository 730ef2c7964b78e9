//! The formats of reads.

use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::error::{Error, Result};

/// A format of reads. `docs/formats.md` has the layout of each.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Format {
    /// One read a line, perhaps with separators between clusters.
    Separators,
    /// A reference, a line of `*` and the reads.
    Technion,
    /// The DNA Storage Toolkit's counts and reads.
    Toolkit,
    /// Columns between tabs, commas, semicolons, bars or spaces, or a workbook's.
    Table,
    /// Wrapped or not.
    Fasta,
    /// Wrapped or not.
    Fastq,
    /// SAM, or unaligned CRAM.
    Sam,
    /// Aligned or not.
    Bam,
}

impl Format {
    pub(crate) const NAMES: [&str; 8] =
        ["separators", "technion", "toolkit", "table", "fasta", "fastq", "sam", "bam"];
    const ALL: [Self; 8] = [
        Self::Separators,
        Self::Technion,
        Self::Toolkit,
        Self::Table,
        Self::Fasta,
        Self::Fastq,
        Self::Sam,
        Self::Bam,
    ];

    /// The name that `--format` takes.
    pub fn as_str(self) -> &'static str {
        Self::NAMES[self as usize]
    }

    /// Whether its records have names of their own, and not just the numbers of their lines.
    pub(super) fn has_names(self) -> bool {
        matches!(self, Self::Fasta | Self::Fastq | Self::Sam | Self::Bam)
    }
}

impl FromStr for Format {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        Self::ALL.into_iter().find(|format| format.as_str() == name).ok_or_else(|| {
            let names = Self::NAMES.join(", ");
            Error::InvalidArgument(format!("format must be one of {names}; not {name:?}"))
        })
    }
}

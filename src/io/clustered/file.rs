//! The clusters of one file, in any format.

use super::grouping::{Grouped, Grouping};
use super::names::Names;
use crate::error::{Error, Result};
use crate::io::cluster::Cluster;
use crate::io::format::Format;
use crate::io::formats::separators::Separated;
use crate::io::formats::technion::Technion;
use crate::io::formats::toolkit::Toolkit;
use crate::io::origin::Origin;
use crate::io::reader::Reader;
use crate::io::table::TaggedReads;
use crate::io::text::Text;

pub(super) enum ClusterFile {
    Separated(Separated),
    Grouped(Box<Grouped>),
    Table(Box<TaggedReads>),
    Technion(Technion),
    Toolkit(Toolkit),
}

impl ClusterFile {
    /// The clusters of `text`, and how to open it again. If it is one cluster, that may be named `file_id`.
    pub fn open(
        (format, mut text): (Format, Text),
        grouping: &Grouping,
        file_id: String,
        is_one_of_many: bool,
    ) -> Result<(Self, Option<Origin>)> {
        if format.has_names() {
            let mut reader = Reader::of(format, text)?;
            let origin = reader.origin.take();
            return Ok((
                Self::Grouped(Box::new(Grouped::new(
                    reader,
                    grouping.clone(),
                    file_id,
                    is_one_of_many,
                )?)),
                origin,
            ));
        } else if grouping.pattern.is_some() && !text.filled_head()?.is_empty() {
            let cause = format!(
                "grouping by name needs FASTA or FASTQ, and this file's format is {}",
                format.as_str()
            );
            return Err(text.error(cause, None));
        }
        let origin = Origin::of(&text, format, None);
        let file = match format {
            Format::Table => Self::Table(Box::new(TaggedReads::new(text)?)),
            Format::Technion => Self::Technion(Technion::new(text)),
            Format::Toolkit => Self::Toolkit(Toolkit::new(text)?),
            _ => Self::Separated(Separated::new(text)),
        };
        Ok((file, origin))
    }

    /// The next cluster. A name that the file gives it must be new among any `names`.
    pub fn next(&mut self, names: Option<&mut Names>) -> Result<Option<Cluster>> {
        match self {
            Self::Separated(file) => file.next(),
            Self::Grouped(file) => Ok(file.next(names)?.map(|(cluster, _)| cluster)),
            Self::Technion(file) => Ok(file.next()?.map(|(cluster, _)| cluster)),
            Self::Toolkit(file) => file.next(),
            Self::Table(file) => {
                let Some((cluster, line)) = file.next()? else { return Ok(None) };
                let placed = |cause: &str| {
                    Error::format(cluster.file.as_deref().unwrap_or_default(), line, cause)
                };
                names.map_or(Ok(()), |names| names.claim(&cluster.id, placed))?;
                Ok(Some(cluster))
            }
        }
    }
}

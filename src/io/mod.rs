//! Records in and results out, a file a format.
//!
//! Input passes through three layers. `compression` gives a file's bytes, inflated on a thread of
//! their own. `text` makes lines of them, whatever their encoding and line ends. A format (`fasta`,
//! `fastq`, `lines`, `sam`, `bam`) then parses [`Record`]s, behind the one [`Reader`].
//!
//! Reads that are already clustered go on through `grouping` or `separators` into [`Cluster`]s,
//! behind [`clusters`], and a `raw` run into a [`Pool`](crate::pool::Pool) as `blocks`, with its files
//! found in a `folder` and its mates by `pairing`. A large `source` is read in `ranges`, side by side,
//! and so are clusters, `ahead` of time.
//! Results go out through a [`Writer`].
//!
//! Every fault is an [`Error::Format`](crate::Error::Format) with its file and line.

mod bytes;
mod cluster;
mod clustered;
mod formats;
mod log;
mod ranges;
mod raw;
mod reader;
mod record;
mod text;
mod unclustered;
mod writer;

pub use cluster::{Cluster, ClusterRead};
pub use clustered::clusters;
pub use reader::Reader;
pub use record::Record;
pub use writer::{OutputFormat, Writer};
#[cfg(feature = "python")]
pub(crate) use {
    clustered::Clusters,
    clustered::grouping::Grouping,
    formats::separators::{PADDING, is_separator, line_read},
    log::Log,
    raw::Feeder,
    raw::assignments::ReadNames,
    raw::blocks::Blocks,
    raw::folder::RunFiles,
    raw::source::{Parts, Source},
    reader::Format,
    text::{MAX_LINE, Text, escaped},
    writer::{one_line, write_cluster},
};

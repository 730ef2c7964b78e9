//! Reads and designs in, and results out.
//!
//! Every file comes in one way. `bytes` unpacks it, `text` makes lines of that, and `detect` tells its [`Format`]. One of
//! the `formats`, or the `table` engine, then parses it for whoever asks:
//!
//! | for | use | where |
//! |---|---|---|
//! | single [`Record`]s | a [`Reader`] | `reader` |
//! | reads that are already clustered | [`Clusters`] | `clustered` |
//! | a raw run, with its folders and mates | [`Pool::read_paths`](crate::pool::Pool::read_paths) | `raw` |
//! | designs, or results to evaluate | [`read_strands`] | `strands` |
//!
//! A large file is cut into `ranges`, which threads or workers parse side by side. Results go out through a [`Writer`],
//! into an `output` that appears whole or not at all, and that may be `resumable`.
//!
//! Every fault is an [`Error::Format`](crate::Error::Format) with its file and line.

mod bytes;
mod cluster;
mod clustered;
mod detect;
mod escape;
mod format;
mod formats;
mod header_counts;
mod identity;
mod listed;
mod log;
mod open;
mod origin;
mod output;
mod paths;
mod ranges;
mod raw;
mod reader;
mod record;
mod resumable;
mod sequence_cell;
mod strands;
mod table;
mod text;
mod unclustered;
mod writer;

pub use cluster::{Cluster, ClusterRead};
pub use clustered::{Clusters, clusters};
#[cfg(feature = "python")]
pub(crate) use escape::escaped;
pub use format::Format;
pub use listed::ListedStrand;
pub use open::ReadOptions;
pub use reader::Reader;
pub use record::Record;
pub use strands::read_strands;
pub use writer::{OutputFormat, Writer};
pub(crate) use {
    escape::{name_cell, one_line},
    log::Log,
    open::Opener,
    output::{OutputFile, is_device, protect},
    paths::is_stdin,
    raw::Feeder,
    raw::assignments::ReadNames,
    raw::blocks::Blocks,
    raw::files::RunFiles,
    raw::source::Parts,
    raw::source::Source,
    resumable::{Provenance, Resumable, refusal},
    writer::{six_digits, write_cluster},
};

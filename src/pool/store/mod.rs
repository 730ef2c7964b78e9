//! Where a run's reads wait between stages: a `spool` of buckets in the `wire` format, which spills
//! to disk, and a `journal` of finished tasks.

#[cfg(feature = "python")]
pub(super) mod journal;
pub(super) mod spool;
pub(crate) mod wire;

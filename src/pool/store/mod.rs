//! Where a run's reads wait between passes: a `spool` of buckets in the `wire` format, which takes the
//! `parcels` of tasks and spills to disk, and a `journal` of finished tasks.

pub(crate) mod journal;
pub(crate) mod parcels;
pub(super) mod qualities;
pub(crate) mod spool;
pub(crate) mod wire;

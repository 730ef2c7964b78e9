//! Running work: in parallel, in the background, and so that it can be stopped.

pub(crate) mod batch;
pub(crate) mod interrupt;
#[cfg(feature = "io")]
pub(crate) mod job;

//! An order sheet, held against strands that were recovered without it.
//!
//! A sheet may have primers or adapters that the strands lack, or lack those that they have. Its `framing` says which. A design may
//! have IUPAC letters, and run either way. So sequences are compared as `letters`, and the `recovery` counts those that match.
//!
//! For quality control, each read and strand is also placed on its `nearest` design. The reads give the `evidence` of coverage and errors, and
//! the strands a design's `verdicts`.

#[cfg(feature = "pool")]
mod evidence;
mod framing;
mod letters;
#[cfg(feature = "pool")]
mod nearest;
mod recovery;
#[cfg(feature = "io")]
mod verdicts;

pub use recovery::Recovery;
#[cfg(feature = "io")]
pub(crate) use {
    evidence::BaseCounts,
    letters::gc_content,
    recovery::Side,
    verdicts::{as_designed, verdicts},
};
#[cfg(feature = "pool")]
pub(crate) use {
    evidence::{ErrorCounts, Evidence},
    nearest::Sheet,
};

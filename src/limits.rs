//! Bounds on input sizes. All lie well above real use, and turn a mistake into a quick refusal.

use crate::error::{Error, Result, require};

/// The longest strand that can be reconstructed.
pub const MAX_LENGTH: usize = 100_000;

/// The most reads in a cluster.
pub(crate) const MAX_READS: usize = 1_000_000;

/// The most candidates for one strand.
pub(crate) const MAX_CANDIDATES: usize = 4096;

/// The memory an exact computation may take unless told otherwise: 2 GiB.
pub const DEFAULT_MEMORY_LIMIT: u64 = 2 << 30;

pub(crate) fn check_length(length: usize) -> Result<()> {
    require!(
        (1..=MAX_LENGTH).contains(&length),
        "the strand length must be between 1 and {MAX_LENGTH}, not {length}"
    );
    Ok(())
}

pub(crate) fn check_memory(
    job: &'static str,
    needed: f64,
    limit: u64,
    instead: &'static str,
) -> Result<()> {
    let limit = limit as f64;
    if needed > limit {
        return Err(Error::TooLarge { job, needed, limit, instead });
    }
    Ok(())
}

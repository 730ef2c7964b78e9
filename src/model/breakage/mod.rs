//! Broken strands. A *piece* is a read with a free start and end.
//!
//! A `survey` of a sample says whether a pool is in pieces, and which `overhangs` its kit has put on them. The `assembly` joins
//! pieces that overlap into *contigs*, and keeps `variants` apart. From those, `decode::pieces` takes the strands.

mod assembly;
mod overhangs;
mod parameters;
mod survey;
mod variants;

pub(crate) use assembly::{Care, Contig};
pub(crate) use overhangs::Overhangs;
use serde::{Deserialize, Serialize};

/// What a sample has shown of a pool's pieces.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Breakage {
    pub overhangs: Overhangs,
    /// The errors a base of a read.
    pub noise: f64,
    /// The fewest bases that join two pieces.
    pub least_overlap: usize,
    /// Whether many strands differ from another in only a few bases.
    pub has_families: bool,
    /// The most bases of a contig.
    longest: usize,
}

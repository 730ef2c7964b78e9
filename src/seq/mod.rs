//! Sequences: alphabets, reads, k-mers, edit scripts, overlaps, and reads piled up on a draft.

pub(crate) mod alphabet;
pub(crate) mod complement;
pub(crate) mod edits;
pub(crate) mod kmers;
pub(crate) mod overlap;
pub(crate) mod pileup;
pub(crate) mod trace;

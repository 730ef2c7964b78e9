//! Sequences: alphabets, reads, k-mers, edit scripts, and reads piled up on a draft.

pub(crate) mod alphabet;
pub(crate) mod edits;
pub(crate) mod pileup;
pub(crate) mod trace;

//! From a raw sequencing run to its strands.

pub(crate) mod mates;
pub(crate) mod wire;

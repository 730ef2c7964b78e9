//! An order sheet, held against strands that were recovered without it.
//!
//! A sheet may have primers or adapters that the strands lack, or lack those that they have. Its `framing` says which. A design may
//! have IUPAC letters, and run either way. So sequences are compared as `letters`, and the `recovery` counts those that match.

mod framing;
mod letters;
mod recovery;

pub use recovery::Recovery;

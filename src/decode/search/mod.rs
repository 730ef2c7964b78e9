//! From ready reads to ranked strands.
//!
//! `beam` grows strand prefixes a symbol at a time, and asks the kernel what each step gains. All
//! that it keeps goes into a `lattice`, whose paths are strands. `paths` then reads off those of
//! one length: the n best, their posterior, and draws from it.

mod beam;
mod lattice;
mod network;
mod paths;

pub(super) use beam::{Pruning, Searcher, Synchrony};
pub(super) use network::{Network, Support, Weighted};
pub(super) use paths::Paths;

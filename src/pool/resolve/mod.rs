//! From groups that were gathered roughly to strands, by [the one test](crate::molecule).
//!
//! Each group is split into `parts`, wherever a pool might have two strands. Each part is then
//! `link`ed to its nearest larger one, which `clans` help to find, and to a second if it is a `splice` of two. The `census` learns
//! from all of those what neighbours, depths and `lengths` this pool's strands have, and so decides
//! which parts are strands, which are copies and which chimeras. `passes` runs these in order.

mod census;
mod clans;
mod lengths;
mod link;
mod parts;
mod passes;
mod splice;

pub(super) use census::Link;
use census::Node;
pub(super) use lengths::Lengths;
pub(super) use link::Linker;
use link::Neighbour;
pub(super) use parts::{Part, Resolver};
pub(super) use passes::{Resolution, groups};

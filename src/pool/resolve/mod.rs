//! From groups that were gathered roughly to strands, by [the one test](crate::model::molecule).
//!
//! After a `study` of a sample, each group is split into `parts`, wherever a pool might have two strands. Each part is then
//! `link`ed to its nearest larger one, which `clans` help to find, and to a second if it is a `splice` of two. The `census` learns
//! from a sample of those what neighbours, depths and `lengths` this pool's strands have. By that, a
//! `judge` decides which parts are strands, which are copies and which chimeras, and the copies join
//! the `groups` of their strands. `passes` runs these in order, unless the pool is `composite`.

mod addresses;
mod census;
mod clans;
mod composite;
mod groups;
mod judge;
mod lengths;
mod link;
mod parts;
mod passes;
mod splice;
mod study;

pub(super) use addresses::RegisterAddresses;
use census::Node;
pub(super) use census::TakeCensus;
pub(super) use clans::GroupNearDuplicates;
pub(super) use composite::{DraftGroups, SeekLetters};
pub(super) use groups::groups;
pub(super) use judge::{JudgeParts, Link};
pub(super) use lengths::Lengths;
pub(super) use link::LinkParts;
use link::Neighbour;
pub(super) use parts::{Part, SplitGroups};
pub(super) use passes::{Resolution, resolve};
pub(super) use study::FitMoleculeModel;

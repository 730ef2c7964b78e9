//! How strands arise.
//!
//! Real strands are not uniform. They lie between `primers`, which a pool gives away as its shared
//! `ends`. Between those, a code may forbid runs or favour symbols at some positions, which a
//! [`Source`] holds: stated as a `template`, or learned from a pool's own answers by `estimate`.

mod ends;
mod estimate;
mod model;
mod primers;
mod template;

pub(crate) use ends::shared_ends;
pub(crate) use estimate::LEAST_STRANDS;
pub(crate) use model::Source;
pub use primers::Primers;
pub(crate) use primers::{Finder, Layout, Side};
pub(crate) use template::template_prior;

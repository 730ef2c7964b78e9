//! How strands arise.
//!
//! Real strands are not uniform. A code may forbid homopolymers or favour symbols at some positions, which a
//! [`Source`] holds: stated as a `template`, or learned from a pool's own answers by `estimate`.

mod estimate;
mod model;
mod template;

pub(crate) use estimate::LEAST_STRANDS;
pub(crate) use model::Source;
pub(crate) use template::template_prior;

//! How strands arise.
//!
//! Real strands are not uniform. A code may forbid homopolymers or favour symbols at some positions, which a
//! [`Source`] holds: stated as a `template`, or learned from a pool's own answers by `estimate`.
//! It also holds the parity checks of each file's `code`, and the `tag` by which a file is a mixture of sources.

mod code;
mod estimate;
mod model;
#[cfg_attr(not(feature = "pool"), expect(dead_code))]
mod parameters;
mod tag;
mod template;

pub(crate) use code::{
    Allowed, Code, CodeObservation, Frame, Outcome, Parity, Syndrome, Way, commonest_length, fits,
};
pub(crate) use estimate::LEAST_STRANDS;
pub(crate) use model::{PartCode, PartId, Source};
pub(crate) use tag::Tag;
pub(crate) use template::template_prior;

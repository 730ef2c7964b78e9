//! Combinatorics on words, and the number types that its counts need.

mod binomial;
mod checkpoint;
mod count;
mod infiltration;
mod relaxed;
mod scaled;
mod supersequence;

pub(crate) use binomial::log_pattern_probability;
pub use binomial::{binomial, log_binomial};
pub(crate) use binomial::{log_embeddings, try_binomial, try_log_binomial};
pub(crate) use checkpoint::Checkpoints;
pub use count::Count;
pub use infiltration::{infiltration, infiltration_coefficient};
pub use relaxed::RelaxedBinomial;
pub(crate) use scaled::Scaled;
pub(crate) use supersequence::{Pairs, check_common_supersequence, volume};

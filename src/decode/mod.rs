//! The default decoder: the strand with the highest likelihood under a channel.
//!
//! `docs/decoder.md` explains the method. Each room uses only those before it:
//!
//! | room | from | to |
//! |---|---|---|
//! | `kernel` | reads and a strand prefix | its likelihood, in SIMD |
//! | `search` | a kernel | ranked strands |
//! | `cluster` | a cluster's reads | a verdict |
//! | `decoder`, `answer` | options and text | a [`Reconstruction`](crate::Reconstruction) |
//! | `learn` | many clusters | a better decoder |

mod answer;
mod cluster;
mod decoder;
mod kernel;
mod learn;
mod search;

pub use cluster::Effort;
pub use decoder::Decoder;
#[cfg(feature = "bench")]
pub use kernel::probe;
#[cfg(feature = "pool")]
pub(crate) use {
    answer::{Purity, Standing},
    cluster::even_sample,
};

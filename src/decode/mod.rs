//! The default decoder: the strand with the highest likelihood under a channel.
//!
//! `docs/decoder.md` follows one cluster through it. Each room uses only those before it:
//!
//! | room | from | to |
//! |---|---|---|
//! | `effort`, `parameters` | | all that can be tuned |
//! | `kernel` | reads and some strand symbols | their likelihood, in SIMD |
//! | `search` | a cluster's reads and a source | its likeliest strands |
//! | `controls` | trials with known answers | how far to trust a confidence |
//! | `cluster` | a cluster's reads | a verdict: a strand, a confidence and a status |
//! | `decoder`, `answer` | `options`, a `pool_model` and text | a [`Reconstruction`](crate::Reconstruction) |
//! | `pieces` | the pieces of a broken strand | the strand, whole or partial |
//! | `composite` | reads with composite letters | their design, in IUPAC letters |
//! | `learn` | many clusters | a better decoder |

mod answer;
mod cluster;
mod composite;
mod controls;
mod decoder;
mod effort;
#[cfg(test)]
mod fixtures;
mod kernel;
mod learn;
mod options;
mod parameters;
mod pieces;
mod pool_model;
mod search;
#[cfg(feature = "pool")]
mod structure;

#[cfg(feature = "io")]
pub(crate) use answer::BLOCK;
pub use controls::Control;
pub use decoder::Decoder;
pub use effort::Effort;
#[cfg(feature = "bench")]
pub use kernel::probe;
#[cfg(feature = "pool")]
pub(crate) use structure::Structure;
#[cfg(feature = "pool")]
pub use structure::{CompositeLetter, Tagged};
#[cfg(feature = "pool")]
pub(crate) use {
    answer::{Answer, Purity},
    cluster::{Doubt, Support, even_sample},
    pieces::Mended,
};

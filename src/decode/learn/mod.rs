//! What many clusters teach together, with no ground truth.
//!
//! `length` infers the length that the strands share. `channel` learns the error rates by
//! stochastic expectation-maximisation, and `calibrate` how far the likelihood may be trusted.
//! Each extends the [`Decoder`](super::Decoder), which it needs for looking at the clusters.

mod calibrate;
mod channel;
mod length;

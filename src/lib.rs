//! Trace reconstruction: recover a sequence from a few noisy copies of it.
//!
//! # Decoding sequencing reads
//!
//! A [`Decoder`] finds the strand with the highest likelihood under a [`Channel`], which it can
//! learn from the reads themselves.
//!
//! ```
//! use tracerecon::{Alphabet, Channel, Decoder, Rates};
//!
//! let strand = "GATTACAGGCTTAACCGTATCGGATCCATGAAGTCTGACC";
//! let rates = Rates { insertion: 0.02, deletion: 0.03, substitution: 0.02 };
//! let sequencer = Channel::iid(Alphabet::dna(), rates)?;
//! let clusters = [sequencer.transmit(strand, 8, 1)?, sequencer.transmit(strand, 8, 2)?];
//!
//! let decoder = Decoder::new(Channel::generic(Alphabet::dna())).with_length(40).learn(&clusters)?;
//! for result in decoder.decode_batch(&clusters)? {
//!     assert_eq!(result.sequence, strand);
//! }
//! # Ok::<(), tracerecon::Error>(())
//! ```
//!
//! # Whole runs
//!
//! A `run::Run` does what the command line does, with the same options: from files of clusters, or from a sequencer's
//! folder, to strands and a summary. It stands on `pool`, which clusters raw reads, and on `io`. Those are default
//! features; without them, only the kernels are built.
//!
//! # Exact answers on the deletion channel
//!
//! [`deletion`] has the estimators of Srinivasavaradhan, Du, Diggavi and Fragouli, *Algorithms for
//! reconstruction over single and multiple deletion channels*. Their tools are here at the top:
//! [`binomial`], [`RelaxedBinomial`], [`infiltration`] and the [`EditGraph`].
//!
//! ```
//! use tracerecon::{Alphabet, deletion::Traces};
//!
//! let traces = Traces::new(&Alphabet::binary(), &["1010"], 6)?;
//! assert!((traces.posteriors()?.row(0)[1] - 5.0 / 6.0).abs() < 1e-12);
//! assert_eq!(traces.ml_sequences()?, ["101010"]);
//! # Ok::<(), tracerecon::Error>(())
//! ```
//!
//! Parallel work runs on the current rayon pool, and no result depends on its size.

mod acceptance;
mod decode;
mod designs;
mod error;
mod exec;
#[cfg(feature = "io")]
pub mod io;
mod layout;
mod limits;
mod marginals;
mod median;
mod model;
#[cfg(feature = "pool")]
pub mod pool;
#[cfg(feature = "python")]
mod python;
mod reconstruction;
#[cfg(feature = "io")]
pub mod run;
mod seq;
mod theory;
mod tunable;

pub use acceptance::Acceptor;
#[cfg(feature = "bench")]
#[doc(hidden)]
pub use decode::probe;
pub use decode::{Control, Decoder, Effort};
pub use designs::Recovery;
pub use error::{Error, Result};
pub use layout::Primers;
pub use limits::{DEFAULT_MEMORY_LIMIT, MAX_LENGTH};
pub use marginals::Marginals;
pub use model::channel::{Channel, Rates};
pub use num_bigint::BigUint;
pub use reconstruction::{Reconstruction, Status};
pub use seq::alphabet::Alphabet;
pub use seq::trace::{Scored, Trace};
pub use theory::deletion;
pub use theory::edit_graph::{Edge, EditGraph};
pub use theory::words::{
    Count, RelaxedBinomial, binomial, infiltration, infiltration_coefficient, log_binomial,
};

//! A whole run, as the command line and the Python package do it.
//!
//! A [`Run`] takes one set of [`Options`], and gives [`Strand`]s and a [`Summary`], or [writes](Run::write) them.
//!
//! ```no_run
//! use tracerecon::run::{Options, Output, Run};
//!
//! let mut run = Run::recover(["my-run"], Options::default())?;
//! run.write(Output::new("strands.tsv"))?;
//! println!("{} strands", run.summary()?.strands);
//! # Ok::<(), tracerecon::Error>(())
//! ```
//!
//! | step | clusters that are given | a raw run |
//! |---|---|---|
//! | read | `intake` makes each `chunk` | `raw` feeds a [`Pool`](crate::pool::Pool) for each of its `samples` |
//! | learn | a `plan`, from the first clusters | the pool |
//! | decode | `clustered`, on threads or on workers | the pool, likewise |
//!
//! The `driver` then puts the strands of either through the `screen` and into a `tally`, and `write` sends them to a `destination`.

// Only the bindings have workers and a report. Their build checks for dead code.
#![cfg_attr(not(feature = "python"), expect(dead_code))]

mod chunk;
mod clustered;
mod destination;
mod driver;
mod figures;
mod fit;
mod intake;
mod listener;
mod options;
mod plan;
mod qc;
mod raw;
mod samples;
mod screen;
mod strand;
mod sufficiency;
mod summary;
mod tally;
pub(crate) mod worker;
mod write;

pub use destination::Destination;
pub use driver::Run;
pub use options::{
    ChannelChoice, CodeChoice, Decision, Method, Options, PrimerChoice, SourceChoice,
};
pub use qc::{Bin, ErrorRates, Outcome, Qc, QcFigures, QcRow, QcSummary, Unordered, Worst};
pub use strand::Strand;
pub use sufficiency::{Advice, Sufficiency};
pub use summary::{SampleSummary, SubpoolSummary, Summary};
pub use write::Output;
#[cfg(feature = "python")]
pub(crate) use {
    chunk::{Chunk, Filling},
    clustered::{ClusteredInput, Executor, Pending},
    destination::Sink,
    intake::{ClusterSource, Intake},
    listener::Listener,
    plan::Plan,
    raw::{Deferred, Finished, RawInput, Workers},
    screen::Check,
    strand::Batch,
    tally::SURE,
};

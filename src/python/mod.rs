//! `tracerecon._native`: conversions only. `_native.pyi` gives the Python signatures.

mod channel;
mod chunk;
mod convert;
mod deletion;
mod fit;
mod io;
mod options;
mod pool;
mod remote;
mod run;
mod runtime;
mod words;
mod worker;

/// Reads are small vectors that threads hand to each other, at which the system's is slow.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pyo3::pymodule(name = "_native")]
mod native {
    use pyo3::prelude::*;

    #[pymodule_export]
    use super::{
        channel::Channel,
        chunk::{Chunk, Plan},
        deletion::{Traces, checked_traces, joint_log_likelihood, joint_transmit},
        fit::Intake,
        io::{Clusters, Output, format_of, one_line, protect, read_strands},
        options::Options,
        pool::{Pool, Source},
        run::{Qc, Run},
        words::{
            EditGraph, binomial, infiltration, infiltration_coefficient, log_binomial,
            relaxed_binomial,
        },
        worker::{Spools, Stream, limit_worker, read_parts, run_tasks},
    };
    use crate::{Alphabet, Recovery};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
    #[pymodule_export]
    const FORMATS: [&str; 8] = crate::io::Format::NAMES;
    #[pymodule_export]
    const OUTPUT_FORMATS: [&str; 5] = crate::io::OutputFormat::NAMES;
    #[pymodule_export]
    const MAX_LENGTH: usize = crate::MAX_LENGTH;
    #[pymodule_export]
    const DEFAULT_MEMORY_LIMIT: u64 = crate::DEFAULT_MEMORY_LIMIT;
    #[pymodule_export]
    const SURE: f64 = crate::run::SURE;

    #[pyfunction]
    fn detected_alphabet(symbols: super::convert::Text) -> crate::Result<String> {
        Alphabet::detected(symbols.as_ref()).map(String::from)
    }

    /// The designs, those that are among the `strands`, the strands that are none, which are right, and the unshared ends.
    #[pyfunction]
    fn recovery(
        py: Python,
        strands: Vec<String>,
        designs: Vec<String>,
    ) -> (usize, usize, usize, Vec<bool>, [[usize; 2]; 2]) {
        let Recovery { designs, recovered, wrong, are_right, unshared } =
            py.detach(|| Recovery::of(strands, designs));
        (designs, recovered, wrong, are_right, unshared)
    }

    #[pyfunction]
    fn as_recovered(py: Python, strands: Vec<String>, designs: Vec<String>) -> Vec<String> {
        py.detach(|| Recovery::paired(&strands, &designs))
    }
}

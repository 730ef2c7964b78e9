//! `tracerecon._native`: conversions only. `_native.pyi` gives the Python signatures.

mod answers;
mod channel;
mod chunk;
mod convert;
mod cut;
mod decode;
mod deletion;
mod io;
mod pool;
mod remote;
mod runtime;
mod strands;
mod words;
mod worker;

/// Reads are small vectors that threads hand to each other, at which the system's is slow.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

#[pyo3::pymodule(name = "_native")]
mod native {
    #[pymodule_export]
    use super::answers::{Acceptor, Answers, recovery};
    #[pymodule_export]
    use super::channel::Channel;
    #[pymodule_export]
    use super::chunk::Chunk;
    #[pymodule_export]
    use super::decode::{Batch, Decoder, Estimator, sample_size};
    #[pymodule_export]
    use super::deletion::{Traces, checked_traces, joint_log_likelihood, joint_transmit};
    #[pymodule_export]
    use super::io::{Clusters, Log, RunFiles, expanded, one_line, read_strands};
    #[pymodule_export]
    use super::pool::{Pool, Source};
    #[pymodule_export]
    use super::runtime::require_owner;
    #[pymodule_export]
    use super::strands::Strands;
    #[pymodule_export]
    use super::words::{
        EditGraph, binomial, infiltration, infiltration_coefficient, log_binomial, relaxed_binomial,
    };
    #[pymodule_export]
    use super::worker::{Spools, Stream, limit_worker, read_parts, run_tasks};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
    #[pymodule_export]
    const FORMATS: [&str; 8] = crate::io::Format::NAMES;
    #[pymodule_export]
    const MAX_LENGTH: usize = crate::MAX_LENGTH;
    #[pymodule_export]
    const DEFAULT_MEMORY_LIMIT: u64 = crate::DEFAULT_MEMORY_LIMIT;
}

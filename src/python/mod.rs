//! `tracerecon._native`: conversions only. `_native.pyi` gives the Python signatures.

mod channel;
mod convert;
mod decode;
mod deletion;
mod runtime;
mod words;

#[pyo3::pymodule(name = "_native")]
mod native {
    #[pymodule_export]
    use super::channel::Channel;
    #[pymodule_export]
    use super::decode::{Batch, Decoder, Estimator, sample_size};
    #[pymodule_export]
    use super::deletion::{Traces, checked_traces, joint_log_likelihood, joint_transmit};
    #[pymodule_export]
    use super::words::{
        EditGraph, binomial, infiltration, infiltration_coefficient, log_binomial, relaxed_binomial,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");
    #[pymodule_export]
    const MAX_LENGTH: usize = crate::MAX_LENGTH;
    #[pymodule_export]
    const DEFAULT_MEMORY_LIMIT: u64 = crate::DEFAULT_MEMORY_LIMIT;
}

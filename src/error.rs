//! The crate's one error type.

/// Why a call failed. Indices are stored from 0 and displayed from 1.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// An argument is out of range or malformed.
    #[error("{0}")]
    InvalidArgument(String),

    /// One read of a cluster is malformed.
    #[error("read {}: {cause}", .read + 1)]
    InvalidRead {
        /// Index of the read in its cluster.
        read: usize,
        /// What is wrong with it.
        cause: String,
    },

    /// One cluster of several is at fault.
    #[error("cluster {}: {source}", .cluster + 1)]
    InCluster {
        /// Index of the cluster.
        cluster: usize,
        /// What is wrong with it.
        source: Box<Error>,
    },

    /// No sequence of the given length can have produced the traces.
    #[error("{0}")]
    Unexplained(String),

    /// An exact computation would pass its memory limit.
    #[error(
        "{job} needs about {}, over the memory limit of {}; raise the limit, or use {instead}",
        readable_size(*.needed),
        readable_size(*.limit)
    )]
    TooLarge {
        /// What was refused.
        job: &'static str,
        /// Its estimated size in bytes.
        needed: f64,
        /// The limit in bytes.
        limit: f64,
        /// What to use instead.
        instead: &'static str,
    },

    /// A saved channel cannot be read.
    #[error("not a usable channel file: {0}")]
    ChannelFile(String),

    /// A file is malformed.
    #[error("{file}{}: {cause}", .line.map_or_else(String::new, |line| format!(", line {line}")))]
    Format {
        /// The file's name.
        file: String,
        /// The line at fault, counted from 1, if one is.
        line: Option<u64>,
        /// What is wrong with it.
        cause: String,
    },

    /// A file cannot be read or written.
    #[error("{file}: {cause}")]
    Io {
        /// The file's name.
        file: String,
        /// The operating system's number for the failure.
        code: Option<i32>,
        /// What it says of it.
        cause: String,
    },

    /// A thread has panicked, and has printed why.
    #[error("tracerecon has a bug; please report the message above")]
    Panicked,

    /// The caller gave the computation up, as Python does on Ctrl-C.
    #[error("interrupted")]
    Interrupted,
}

/// The result of a fallible call in this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

impl Error {
    pub(crate) fn unexplained(length: usize, has_prior: bool) -> Self {
        let allowed = if has_prior { " that the prior allows" } else { "" };
        Self::Unexplained(format!(
            "no sequence of length {length}{allowed} can have produced these traces"
        ))
    }

    pub(crate) fn trace_too_long(trace: usize, size: usize, length: usize) -> Self {
        Self::Unexplained(format!(
            "trace {} has {size} symbols and is longer than the length {length}, but this channel never inserts",
            trace + 1
        ))
    }

    #[cfg(feature = "pool")]
    pub(crate) fn io(file: impl std::fmt::Display, error: &std::io::Error) -> Self {
        Self::Io { file: file.to_string(), code: error.raw_os_error(), cause: error.to_string() }
    }

    #[cfg(feature = "io")]
    pub(crate) fn format(
        file: &str,
        line: impl Into<Option<u64>>,
        cause: impl Into<String>,
    ) -> Self {
        Self::Format { file: file.to_owned(), line: line.into(), cause: cause.into() }
    }

    pub(crate) fn in_cluster(self, cluster: usize) -> Self {
        match self {
            Self::Interrupted => self,
            _ => Self::InCluster { cluster, source: Box::new(self) },
        }
    }
}

/// Returns [`Error::InvalidArgument`] with a formatted message unless the condition holds.
macro_rules! require {
    ($condition:expr, $($message:tt)+) => {
        let holds: bool = $condition;
        if !holds {
            return Err($crate::error::Error::InvalidArgument(format!($($message)+)));
        }
    };
}
pub(crate) use require;

fn readable_size(bytes: f64) -> String {
    let mut size = bytes;
    for unit in ["bytes", "KiB", "MiB", "GiB", "TiB", "PiB"] {
        if size < 1024.0 {
            return format!("{size:.1} {unit}");
        }
        size /= 1024.0;
    }
    format!("{:.1e} bytes", bytes.min(f64::MAX))
}

//! Where a run's text goes.

use std::io::Write;
use std::path::{Path, PathBuf};

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::error::{Error, Result, require};
use crate::io::{OutputFile, Provenance, Resumable, is_device, is_stdin};

/// Where strands or assignments are written.
#[non_exhaustive]
pub enum Destination {
    /// A file that appears whole or not at all. A suffix `.gz`, `.bz2`, `.xz` or `.zst` compresses it, and `-` is standard output.
    Path(PathBuf),
    /// Any other sink. It is flushed at the end.
    Stream(Box<dyn Write + Send>),
}

impl<P: AsRef<Path>> From<P> for Destination {
    fn from(path: P) -> Self {
        Self::Path(path.as_ref().to_owned())
    }
}

impl Destination {
    pub(super) fn path(&self) -> Option<&Path> {
        if let Self::Path(path) = self {
            Some(path.as_path()).filter(|path| !is_stdin(path))
        } else {
            None
        }
    }
}

/// A destination that is open.
pub(crate) enum Sink {
    Stream(Box<dyn Write + Send>),
    File(OutputFile),
    Resumable(Resumable),
}

impl Sink {
    pub fn open(destination: Destination) -> Result<Self> {
        Ok(match destination {
            Destination::Path(path) if is_stdin(&path) => Self::Stream(Box::new(std::io::stdout())),
            Destination::Path(path) => Self::File(OutputFile::create(&path)?),
            Destination::Stream(stream) => Self::Stream(stream),
        })
    }

    /// A sink that a killed run can go on with, if it is a regular file. If it `resumes` such a run, that one's state
    /// comes with it.
    pub(super) fn open_resumable<S: DeserializeOwned>(
        destination: Destination,
        provenance: impl FnOnce() -> Provenance,
        resumes: bool,
    ) -> Result<(Self, Option<S>)> {
        let Some(path) = destination.path().filter(|path| !is_device(path)) else {
            require!(!resumes, "--resume needs an output file; name one with -o");
            return Ok((Self::open(destination)?, None));
        };
        Resumable::open(path, provenance(), resumes)
            .map(|(file, state)| (Self::Resumable(file), state))
    }

    pub fn write(&mut self, text: &[u8]) -> Result<()> {
        match self {
            Self::Stream(stream) => stream.write_all(text).map_err(failure),
            Self::File(file) => file.write(text),
            Self::Resumable(file) => file.write(text),
        }
    }

    pub(super) fn checkpoint(&mut self, state: &impl Serialize) -> Result<()> {
        if let Self::Resumable(file) = self { file.checkpoint(state) } else { Ok(()) }
    }

    pub(super) fn journal(&self) -> Option<PathBuf> {
        if let Self::Resumable(file) = self { Some(file.journal()) } else { None }
    }

    pub fn finish(self) -> Result<()> {
        match self {
            Self::Stream(mut stream) => stream.flush().map_err(failure),
            Self::File(file) => file.finish(),
            Self::Resumable(file) => file.finish(),
        }
    }
}

fn failure(error: std::io::Error) -> Error {
    error.downcast().unwrap_or_else(|error| Error::io("the output", &error))
}

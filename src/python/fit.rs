//! Learning a channel from the first clusters, for `tracerecon.channels.fit`.

use std::sync::Mutex;

use pyo3::prelude::*;

use super::channel::Channel;
use super::chunk::Chunk;
use super::convert::Text;
use super::options::Options;
use super::run::source;
use super::runtime::{attend, locked, run_on};
use crate::run::{self, ClusterSource};

#[pyclass(frozen, module = "tracerecon._native")]
pub(super) struct Intake(Mutex<run::Intake>, run::Options);

#[pymethods]
impl Intake {
    #[new]
    fn new(clusters: &Bound<PyAny>, options: &Options) -> PyResult<Self> {
        let (mut source, mut log) = (source(clusters), Default::default());
        source.with_files(&mut |files| log = files.opener.log.clone());
        let intake = attend(clusters.py(), || run::Intake::new(source, &options.0, log))?;
        Ok(Self(Mutex::new(intake), options.0.clone()))
    }

    #[getter]
    fn alphabet(&self) -> String {
        locked(&self.0).alphabet.symbols().to_owned()
    }

    /// The next clusters, as many as a channel is learned from.
    fn sample(&self, py: Python) -> PyResult<Chunk> {
        attend(py, || locked(&self.0).sample(self.1.effort)).map(Chunk)
    }

    /// The channel of `sample`, whose true `strands` may be known.
    fn channel(&self, py: Python, sample: &Chunk, strands: Option<Vec<Text>>) -> PyResult<Channel> {
        let (alphabet, sample, options) =
            (locked(&self.0).alphabet.clone(), sample.0.clone(), self.1.clone());
        let fit = move || sample.fitted_channel(alphabet, strands.as_deref(), &options);
        run_on(py, self.1.threads, fit).map(Channel)
    }
}

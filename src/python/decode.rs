//! [`crate::Decoder`] and [`crate::deletion::Estimator`] for Python.

use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::sync::{Arc, Mutex};

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;

use super::answers::Answers;
use super::channel::Channel;
use super::chunk::Chunk;
use super::convert::{Pickled, marginals, pickled, positions, unpickled};
use super::io::locked;
use super::runtime::{Job, run};
use crate::decode::{Answer, BLOCK};
use crate::deletion::{self, Method, Start};
use crate::{Alphabet, Effort, Error, Primers, Result};

/// The fields of `Options` that the crate reads.
#[derive(FromPyObject)]
struct Options {
    length: Option<usize>,
    method: String,
    effort: String,
    orient: bool,
    memory_limit: u64,
    primers: Option<PrimerChoice>,
    template: Option<String>,
    max_run: Option<NonZeroUsize>,
    source: String,
    finds_code: bool,
    examples: Option<Vec<String>>,

    candidates: Option<usize>,
    decide: String,
    split: bool,
    lists_only_doubts: bool,
}

#[derive(FromPyObject)]
enum PrimerChoice {
    Shared(#[expect(dead_code, reason = "it can only be \"auto\"")] String),
    Given(Vec<(String, String)>),
}

#[pyfunction]
pub(super) fn sample_size(effort: &str) -> PyResult<usize> {
    Ok(effort.parse::<Effort>()?.sample_size())
}

/// Clusters being decoded in the background.
#[pyclass(frozen, module = "tracerecon._native")]
pub(super) struct Batch(Job<Answers>);

#[pymethods]
impl Batch {
    fn result(&self, py: Python) -> PyResult<Answers> {
        self.0.wait(py)
    }
}

#[pyclass(frozen, module = "tracerecon._native")]
pub(super) struct Decoder {
    pub inner: Arc<crate::Decoder>,
    splits: bool,
    /// By a cluster's index: its answers, if learning has already found them.
    answered: Mutex<BTreeMap<usize, Vec<Answer>>>,
}

impl Decoder {
    pub fn of(decoder: impl Into<Arc<crate::Decoder>>, splits: bool) -> Self {
        Self { inner: decoder.into(), splits, answered: Mutex::default() }
    }
}

#[pymethods]
impl Decoder {
    #[new]
    fn new(channel: &Channel, options: Options, prior: Option<PyBackedBytes>) -> PyResult<Self> {
        let mut decoder = crate::Decoder::new(channel.0.clone())
            .with_effort(options.effort.parse()?)
            .with_orientation(options.orient)
            .with_source_learning(options.source == "auto")
            .with_code_learning(options.finds_code)
            .with_symbol_decisions(options.decide == "symbol");
        if let Some(length) = options.length {
            decoder = decoder.with_length(length);
        }
        if let Some(prior) = prior {
            decoder = decoder.with_prior(marginals(&prior, channel.0.alphabet())?);
        }
        if let Some(template) = options.template {
            decoder = decoder.with_template(&template)?;
        }
        if let Some(max_run) = options.max_run {
            decoder = decoder.with_max_run(max_run);
        }
        if let Some(examples) = options.examples {
            decoder = decoder.with_code(&examples)?;
        }
        if let Some(count) = options.candidates {
            decoder = decoder
                .with_candidates(count)
                .with_candidates_only_in_doubt(options.lists_only_doubts);
        }
        decoder = match options.primers {
            Some(PrimerChoice::Given(pairs)) => {
                let pairs = pairs.iter().map(|(forward, reverse)| Primers::new(forward, reverse));
                decoder.with_primer_pairs(pairs.collect::<Result<Vec<_>>>()?)?
            }
            Some(PrimerChoice::Shared(_)) => decoder.with_primers(None)?,
            None => decoder,
        };
        Ok(Self::of(decoder, options.split))
    }

    #[getter]
    fn channel(&self) -> Channel {
        Channel(self.inner.channel().clone())
    }

    #[getter]
    fn length(&self) -> Option<usize> {
        self.inner.length()
    }

    /// Each file's primers, as they are ordered.
    #[getter]
    fn primers(&self) -> Vec<(String, String)> {
        self.inner.library.files().map(|primers| (primers.forward(), primers.reverse())).collect()
    }

    #[getter]
    fn cuts_primers(&self) -> bool {
        self.inner.cuts_primers()
    }

    #[getter]
    fn warnings(&self) -> Vec<String> {
        self.inner.warnings()
    }

    /// Each one's name and trials, and how many of those were foretold to pass and did.
    #[getter]
    fn controls(&self) -> Vec<(&'static str, usize, f64, usize)> {
        Vec::from_iter(
            self.inner
                .controls()
                .into_iter()
                .map(|own| (own.name, own.trials, own.foretold, own.seen)),
        )
    }

    /// The checks of the file with this index, and the first and last position of each stretch that they cover.
    fn checked(&self, file: usize) -> (usize, Vec<[usize; 2]>) {
        let (checks, covered) = self.inner.checked(file);
        (checks, positions(&covered))
    }

    /// How many clusters each chunk must have, if the answers depend on that.
    #[getter]
    fn block(&self) -> Option<usize> {
        self.inner.goes_by_blocks().then_some(BLOCK)
    }

    /// If the pool has shown its molecules: how many a strand has, and the rates of substitution,
    /// insertion and deletion, in synthesis and in sequencing, if it tells those apart.
    #[getter]
    fn synthesis(&self) -> Option<(f64, Option<[[f64; 3]; 2]>)> {
        let synthesis = self.inner.synthesis()?;
        let rates = synthesis.divide(self.inner.channel().rates());
        Some((
            synthesis.molecules(),
            rates.map(|parts| parts.map(|part| [part.substitution, part.insertion, part.deletion])),
        ))
    }

    fn learn(
        &self,
        py: Python,
        chunk: &Chunk,
        keep_channel: bool,
        threads: Option<usize>,
    ) -> PyResult<Self> {
        let (decoder, splits, sample) =
            (crate::Decoder::clone(&self.inner), self.splits, chunk.clone());
        let learn =
            move || sample.run(|clusters| decoder.learn_text(clusters, keep_channel, splits));
        let (decoder, answers) = Job::start(py, threads, learn)?.wait(py)?;
        Ok(Self {
            answered: Mutex::new((chunk.first..).zip(answers).collect()),
            ..Self::of(decoder, splits)
        })
    }

    fn decode(&self, py: Python, chunk: &Chunk) -> PyResult<Answers> {
        let (decoder, chunk) = (self.inner.clone(), chunk.clone());
        run(py, move || {
            let result = chunk.run(|clusters| decoder.decode(&clusters[0]))?;
            Ok(Answers::of(&chunk, decoder.channel().alphabet().clone(), vec![result]))
        })
    }

    fn submit(&self, py: Python, chunk: &Chunk, threads: Option<usize>) -> PyResult<Batch> {
        let (decoder, splits, chunk) = (self.inner.clone(), self.splits, chunk.clone());
        let mut answered = locked(&self.answered);
        let known =
            (chunk.first..chunk.first + chunk.all().len()).map(|index| answered.remove(&index));
        let known: Option<Vec<_>> = known.collect();
        drop(answered);
        let work = move || -> Result<_> {
            let answers = known
                .map_or_else(|| chunk.run(|clusters| decoder.answer_all(clusters, splits)), Ok)?;
            let strands =
                answers.into_iter().map(|own| own.into_iter().map(|own| (own.reads, own.result)));
            Ok(Answers::of_strands(&chunk, decoder.channel().alphabet().clone(), strands, splits))
        };
        Job::start(py, threads, work).map(Batch)
    }

    fn __reduce__<'py>(this: &Bound<'py, Self>) -> PyResult<Pickled<'py>> {
        pickled(this.as_any(), &(&this.get().inner, this.get().splits))
    }

    #[staticmethod]
    fn _restore(bytes: &[u8]) -> PyResult<Self> {
        unpickled::<(crate::Decoder, bool)>(bytes)
            .map(|(decoder, splits)| Self::of(decoder, splits))
    }
}

#[pyclass(frozen, module = "tracerecon._native")]
pub(super) struct Estimator(Arc<deletion::Estimator>, Alphabet);

#[pymethods]
impl Estimator {
    #[new]
    fn new(
        options: Options,
        alphabet: &str,
        length: usize,
        prior: Option<PyBackedBytes>,
        delta: Option<f64>,
    ) -> PyResult<Self> {
        let method = match options.method.as_str() {
            "smap-exact" => Method::SmapExact,
            "smap-sequential" => Method::SmapSequential,
            "gradient-ascent" => Method::GradientAscent,
            "coordinate-switch" => Method::CoordinateSwitch(Start::Interior),
            "coordinate-switch-lattice" => Method::CoordinateSwitch(Start::Lattice),
            "ml-exact" => Method::MlExact,
            method => {
                return Err(Error::InvalidArgument(format!("there is no method {method:?}")).into());
            }
        };
        let alphabet = Alphabet::new(alphabet)?;
        let mut estimator = deletion::Estimator::new(method, alphabet.clone(), length)?
            .with_memory_limit(options.memory_limit);
        if let Some(prior) = prior {
            estimator = estimator.with_prior(marginals(&prior, &alphabet)?)?;
        }
        if let Some(delta) = delta {
            estimator = estimator.with_delta(delta)?;
        }
        Ok(Self(Arc::new(estimator), alphabet))
    }

    fn decode(&self, py: Python, chunk: &Chunk) -> PyResult<Answers> {
        let (estimator, alphabet, chunk) = (self.0.clone(), self.1.clone(), chunk.clone());
        run(py, move || {
            let result = chunk.run(|clusters| estimator.decode(&clusters[0]))?;
            Ok(Answers::of(&chunk, alphabet, vec![result]))
        })
    }

    fn submit(&self, py: Python, chunk: &Chunk, threads: Option<usize>) -> PyResult<Batch> {
        let (estimator, alphabet, chunk) = (self.0.clone(), self.1.clone(), chunk.clone());
        let work = move || {
            Ok(Answers::of(
                &chunk,
                alphabet,
                chunk.run(|clusters| estimator.decode_batch(clusters))?,
            ))
        };
        Job::start(py, threads, work).map(Batch)
    }
}

//! Results on their way to Python or to a file.

use std::collections::BTreeMap;

use pyo3::prelude::*;
use serde::{Deserialize, Serialize};

use super::chunk::Chunk;
use super::convert::{Doubles, Pickled, Row, pickled, row, unpickled};
use crate::io::Writer;
use crate::pool::store::wire;
use crate::{Alphabet, Marginals, Reconstruction, Recovery, Result, Status};

#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Answer {
    /// Its cluster's index in the whole input.
    pub index: usize,
    pub id: String,
    pub reads: usize,
    /// Its place among the strands of a cluster that was split.
    pub rank: Option<usize>,
    /// Whether a check has reverse-complemented it.
    pub is_turned: bool,
    pub result: Reconstruction,
}

/// Its cluster's index, name and reads, then its rank, its file and molecules, its candidates and its row.
type Fields<'a> = (
    usize,
    &'a str,
    usize,
    usize,
    [Option<usize>; 2],
    Vec<(String, f64)>,
    Row<Doubles, &'static str>,
);

/// How answers are written: the format, whether a cluster may have several strands (its candidates, or
/// its parts), and whether headers give each strand's file.
pub(super) type Style = (String, bool, bool);

/// The fields of a `Tally`, but with the statuses as pairs.
type Tally = (Vec<(String, u64)>, [u64; 10], u64, Option<f64>, Vec<[usize; 2]>);

impl Answer {
    fn fields(&self) -> Fields<'_> {
        let Self { index, id, reads, rank, result, .. } = self;
        (
            *index,
            id,
            *reads,
            rank.unwrap_or(1),
            [result.file, result.molecules],
            result.candidates.clone(),
            row(result.clone()),
        )
    }
}

#[pyclass(module = "tracerecon._native")]
#[derive(Serialize, Deserialize)]
pub(super) struct Answers {
    alphabet: Alphabet,
    answers: Vec<Answer>,
    /// Their text with no header, if it was asked for in advance and they have not changed.
    written: Option<(Style, String)>,
}

impl Answers {
    pub fn new(alphabet: Alphabet, answers: Vec<Answer>) -> Self {
        Self { alphabet, answers, written: None }
    }

    /// The index of each, and whether it was turned.
    pub fn ways(&self) -> impl Iterator<Item = (usize, bool)> {
        self.answers.iter().map(|answer| (answer.index, answer.is_turned))
    }

    fn write(
        &self,
        &(ref format, is_ranked, names_files): &Style,
        with_header: bool,
    ) -> Result<String> {
        let writer = Writer::new(Vec::new(), format.parse()?, self.alphabet.clone())
            .with_file_numbers(names_files);
        let mut writer = if with_header { writer } else { writer.continuing() };
        // Writing to a vector cannot fail.
        _ = writer.write_header(is_ranked);
        let mut rank = 0;
        for Answer { id, reads, rank: part, result, .. } in &self.answers {
            if part.unwrap_or(1) == 1 {
                rank = 0;
            }
            for result in std::iter::once(result).chain(&result.runners_up()) {
                rank += 1;
                _ = writer.write_ranked(id, is_ranked.then_some(rank), *reads, result);
            }
        }
        Ok(String::from_utf8(writer.into_inner()).expect("all that was written is text"))
    }

    /// From the `results` of each cluster of `chunk`.
    pub fn of(chunk: &Chunk, alphabet: Alphabet, results: Vec<Reconstruction>) -> Self {
        let strands = results.into_iter().map(|result| [(0, result)].into_iter());
        Self::of_strands(chunk, alphabet, strands, false)
    }

    /// From the `strands` of each cluster of `chunk`, with their reads. They have ranks if it `was_split`.
    pub fn of_strands(
        chunk: &Chunk,
        alphabet: Alphabet,
        strands: impl Iterator<Item: ExactSizeIterator<Item = (usize, Reconstruction)>>,
        was_split: bool,
    ) -> Self {
        let mut answers = Vec::new();
        for ((cluster, index), strands) in chunk.all().iter().zip(chunk.first..).zip(strands) {
            let is_whole = strands.len() == 1;
            for ((reads, result), rank) in strands.zip(1..) {
                let reads = if is_whole { cluster.depth() } else { reads };
                answers.push(Answer {
                    index,
                    id: cluster.id.clone(),
                    reads,
                    rank: was_split.then_some(rank),
                    is_turned: false,
                    result,
                });
            }
        }
        let own = Self::new(alphabet, answers);
        let written = chunk
            .style
            .clone()
            .and_then(|style| own.write(&style, false).ok().map(|text| (style, text)));
        Self { written, ..own }
    }
}

#[pymethods]
impl Answers {
    /// How many clusters it answers.
    fn __len__(&self) -> usize {
        self.answers.chunk_by(|a, b| a.index == b.index).count()
    }

    #[getter]
    fn alphabet(&self) -> &str {
        self.alphabet.symbols()
    }

    #[getter]
    fn has_sequence(&self) -> bool {
        self.answers.iter().any(|answer| !answer.result.sequence.is_empty())
    }

    fn rows(&self) -> Vec<Fields<'_>> {
        self.answers.iter().map(Answer::fields).collect()
    }

    /// Blanks the sequences with less than the `least` confidence, or else `drops` their answers.
    fn withhold(&mut self, least: f64, drops: bool) {
        let is_doubtful = |answer: &Answer| answer.result.confidence.is_some_and(|own| own < least);
        self.written.take_if(|_| self.answers.iter().any(is_doubtful));
        self.answers.retain(|answer| !(drops && is_doubtful(answer)));
        for Answer { result, .. } in self.answers.iter_mut().filter(|answer| is_doubtful(answer)) {
            (result.sequence, result.candidates) = Default::default();
            result.posteriors = Some(Marginals::uniform(0, self.alphabet.size()));
        }
    }

    /// Those of each file, by its number. Those of none have 0.
    fn by_file(&self) -> BTreeMap<usize, Self> {
        let mut files = BTreeMap::new();
        for answer in &self.answers {
            let none = || Self::new(self.alphabet.clone(), Vec::new());
            files
                .entry(answer.result.file.unwrap_or(0))
                .or_insert_with(none)
                .answers
                .push(answer.clone());
        }
        files
    }

    /// The `tally` with these added. From the confidence `sure` on, an answer counts as that.
    fn added_to(&self, tally: Tally, sure: f64) -> Tally {
        let (mut statuses, mut tenths, mut sure_count, mut expected_wrong, mut files) = tally;
        for Answer { reads, result, .. } in &self.answers {
            let (status, file) = (result.status.as_str(), result.file.unwrap_or(0));
            match statuses.iter_mut().find(|(other, _)| other == status) {
                Some((_, count)) => *count += 1,
                None => statuses.push((status.to_owned(), 1)),
            }
            files.resize(files.len().max(file + 1), [0; 2]);
            files[file][0] += reads;
            if let Some(confidence) = result.confidence {
                tenths[((10.0 * confidence) as usize).min(9)] += 1;
                sure_count += u64::from(confidence >= sure);
            }
            if !result.sequence.is_empty() {
                files[file][1] += 1;
                expected_wrong =
                    expected_wrong.zip(result.confidence).map(|(sum, own)| sum + (1.0 - own));
            }
        }
        (statuses, tenths, sure_count, expected_wrong, files)
    }

    fn text(&self, style: Style, with_header: bool) -> Result<String> {
        match &self.written {
            Some((own, text)) if *own == style && !with_header => Ok(text.clone()),
            _ => self.write(&style, with_header),
        }
    }

    fn __reduce__<'py>(this: &Bound<'py, Self>) -> PyResult<Pickled<'py>> {
        pickled(this.as_any(), &*this.borrow())
    }

    #[staticmethod]
    fn _restore(bytes: &[u8]) -> PyResult<Self> {
        unpickled(bytes)
    }
}

#[pyclass(module = "tracerecon._native")]
pub(super) struct Acceptor {
    /// Made for the first answers, whose alphabet says if they have two ways.
    inner: Option<crate::Acceptor>,
    orients: bool,
}

#[pymethods]
impl Acceptor {
    #[new]
    fn new(orients: bool, state: Option<Vec<u8>>) -> PyResult<Self> {
        Ok(Self { inner: state.map_or(Ok(None), |state| wire::decode(&state))?, orients })
    }

    /// What it has learned so far, for another to go on from.
    #[getter]
    fn state(&self) -> Vec<u8> {
        wire::encode(&self.inner)
    }

    /// Gives each of `answers` the first candidate that `check` takes.
    fn pick(
        &mut self,
        answers: &mut Answers,
        check: &Bound<PyAny>,
        keeps_candidates: bool,
    ) -> PyResult<()> {
        answers.written = None;
        let has_ways = self.orients && answers.alphabet.symbols() == "ACGT";
        let acceptor = self.inner.get_or_insert_with(if has_ways {
            crate::Acceptor::both_ways
        } else {
            crate::Acceptor::new
        });
        for Answer { result, is_turned, .. } in &mut answers.answers {
            let listed = std::mem::replace(result, Reconstruction::empty(1));
            (*result, *is_turned) =
                acceptor.try_pick(listed, |strand| check.call1((strand,))?.is_truthy())?;
            result.candidates.retain(|_| keeps_candidates);
        }
        Ok(())
    }
}

/// The designs, those that are among the `strands`, the strands that are none, and which are right.
#[pyfunction]
pub(super) fn recovery(
    strands: Vec<String>,
    designs: Vec<String>,
) -> (usize, usize, usize, Vec<bool>) {
    let Recovery { designs, recovered, wrong, are_right } = Recovery::of(strands, designs);
    (designs, recovered, wrong, are_right)
}

impl Reconstruction {
    /// Its other candidates, each as a result of its own.
    fn runners_up(&self) -> Vec<Self> {
        let others = self.candidates.iter().filter(|(sequence, _)| *sequence != self.sequence);
        let result = |(sequence, chance): &(String, f64)| Self {
            sequence: sequence.clone(),
            confidence: Some(*chance),
            posteriors: self.posteriors.clone(),
            log_likelihood: None,
            reads_used: self.reads_used,
            status: if self.status == Status::Ok { Status::LowConfidence } else { self.status },
            candidates: Vec::new(),
            file: self.file,
            molecules: self.molecules,
        };
        others.take(self.candidates.len().saturating_sub(1)).map(result).collect()
    }
}

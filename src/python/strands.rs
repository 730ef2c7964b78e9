//! A finished raw run for Python.

use std::collections::BTreeMap;

use pyo3::prelude::*;

use super::answers::{Answer, Answers};
use super::convert::positions;
use super::decode::Decoder;
use crate::io::ReadNames;
use crate::pool::{Counted, FileSummary, Product, Ranked, StoredResult};
use crate::{Alphabet, Reconstruction, Scored};

pub(super) enum Either {
    Results(Ranked<StoredResult>),
    Reads(Ranked<Counted>),
}

/// `$work` on whichever `$ranked` is there.
macro_rules! on_either {
    ($either:expr, |$ranked:ident| $work:expr) => {
        match $either {
            Either::Results($ranked) => $work,
            Either::Reads($ranked) => $work,
        }
    };
}

/// A finished run's strands, or their clusters.
#[pyclass(module = "tracerecon._native")]
pub(super) struct Strands {
    ranked: Either,
    names: ReadNames,
    /// How many were taken.
    count: usize,
    /// The reads of the last that are not yet written, last first, and how many are.
    unwritten: (Counted, u64),
}

/// The reads by fate, the strands by reads, the strands missed, withheld and doubtful, the error rates, the bytes spilled,
/// the files and the warnings.
type Figures = (
    BTreeMap<&'static str, u64>,
    BTreeMap<u64, u64>,
    Option<u64>,
    u64,
    u64,
    Vec<[f64; 3]>,
    u64,
    Vec<File>,
    Vec<String>,
);

/// Its primers, length, reads, strands, layout, checks, the positions that those cover, and what orients it.
type File = (
    Option<(String, String)>,
    Option<usize>,
    u64,
    u64,
    String,
    usize,
    Vec<[usize; 2]>,
    Option<&'static str>,
);

impl Strands {
    pub fn new(ranked: Either, names: ReadNames) -> Self {
        Self { ranked, names, count: 0, unwritten: Default::default() }
    }
}

#[pymethods]
impl Strands {
    #[getter]
    fn decoder(&self) -> Decoder {
        Decoder::of(on_either!(&self.ranked, |ranked| ranked.decoder().clone()), false)
    }

    fn notes(&self) -> Vec<String> {
        on_either!(&self.ranked, |ranked| ranked.summary().notes.clone())
    }

    fn figures(&self) -> Figures {
        let summary = on_either!(&self.ranked, |ranked| ranked.summary().clone());
        let fates = summary.fates.iter().map(|(fate, &count)| (fate.as_str(), count)).collect();
        let file = |FileSummary {
                        primers,
                        length,
                        reads,
                        strands,
                        layout,
                        checks,
                        checked,
                        oriented_by,
                    }| {
            (
                primers.map(|primers| (primers.forward(), primers.reverse())),
                length,
                reads,
                strands,
                layout,
                checks,
                positions(&checked),
                oriented_by,
            )
        };
        let files = summary.files.into_iter().map(file).collect();
        (
            fates,
            summary.coverage,
            summary.missed,
            summary.withheld,
            summary.doubtful,
            summary.errors,
            summary.spilled,
            files,
            summary.warnings,
        )
    }

    /// The next `count` strands. Their posteriors take far more room than the rest.
    fn answers(&mut self, count: usize, with_posteriors: bool) -> PyResult<Answers> {
        let mut answers = Vec::new();
        while let Either::Results(ranked) = &mut self.ranked
            && answers.len() < count
            && let Some(strand) = ranked.next()
        {
            let ((reads, result), index) = (strand?, self.count);
            let result = if with_posteriors {
                Reconstruction::restore(result)?
            } else {
                result.without_posteriors()
            };
            answers.push(Answer {
                index,
                id: (index + 1).to_string(),
                reads,
                rank: None,
                is_turned: false,
                result,
            });
            self.count += 1;
        }
        Ok(Answers::new(Alphabet::dna(), answers))
    }

    /// Makes the assignments follow these `answers`, which are all that is written of those that were taken last.
    fn follow(&mut self, answers: &Answers) {
        on_either!(&mut self.ranked, |ranked| ranked.revise(self.count, answers.ways()));
    }

    /// The next cluster's reads and their qualities.
    fn reads(&mut self) -> PyResult<Option<(Vec<String>, Vec<String>)>> {
        let Either::Reads(ranked) = &mut self.ranked else { return Ok(None) };
        let Some((_, counted)) = ranked.next().transpose()? else { return Ok(None) };
        let reads = Vec::<Scored<String>>::restore(counted)?;
        Ok(Some(reads.into_iter().map(|Scored(bases, qualities)| (bases, qualities)).unzip()))
    }

    /// About a megabyte of the next clusters as text.
    fn reads_text(&mut self, format: &str) -> PyResult<String> {
        let (format, mut text) = (format.parse()?, Vec::new());
        let (reads, written) = &mut self.unwritten;
        while let Either::Reads(ranked) = &mut self.ranked
            && text.len() < 1 << 20
        {
            let Some((bases, qualities, copies)) = reads.last_mut() else {
                let Some((_, next)) = ranked.next().transpose()? else { break };
                (*reads, *written) = (next.into_iter().rev().collect(), 0);
                self.count += 1;
                continue;
            };
            let some = (*copies).min(1 << 10);
            let places = *written + 1..*written + 1 + u64::from(some);
            crate::io::write_cluster(
                &mut text,
                format,
                self.count,
                Scored(bases, qualities),
                places,
            )?;
            (*copies, *written) = (*copies - some, *written + u64::from(some));
            reads.pop_if(|(.., copies)| *copies == 0);
        }
        Ok(String::from_utf8(text)?)
    }

    /// One page of the table of each read's fate, or `None` past the last.
    fn assignments(&self, page: usize) -> PyResult<Option<String>> {
        if page >= self.names.pages() {
            return Ok(None);
        }
        let mut text = Vec::new();
        on_either!(&self.ranked, |ranked| self.names.write_page(page, ranked, &mut text))?;
        Ok(Some(String::from_utf8(text)?))
    }
}

//! The strands that a run gives, and their text.

use serde::{Deserialize, Serialize};

use super::chunk::Chunk;
use crate::io::{OutputFormat, Writer};
use crate::reconstruction::{Reconstruction, Status};
use crate::seq::alphabet::Alphabet;

/// One strand of a run.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Strand {
    /// Its cluster's name, or its number from 1.
    pub id: String,
    /// How many reads it has.
    pub reads: usize,
    /// Its place among the strands of a cluster that was split, from 1.
    pub rank: usize,
    /// Its sample, if it is of a raw run that has several.
    pub sample: Option<String>,
    /// Its sequence, and how sure that is.
    pub result: Reconstruction,
    /// Its cluster's index in the whole input, or its own in its sample.
    pub(crate) index: usize,
    /// Whether the user's check has reverse-complemented it.
    pub(super) is_turned: bool,
}

impl Strand {
    pub(super) fn new(index: usize, id: String, reads: usize, result: Reconstruction) -> Self {
        Self { id, reads, rank: 1, sample: None, result, index, is_turned: false }
    }

    pub(super) fn is_under(&self, least_confidence: f64) -> bool {
        self.result.confidence.is_some_and(|confidence| confidence < least_confidence)
    }
}

/// How strands are written.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Style {
    pub format: OutputFormat,
    /// Whether a cluster may have several strands: its candidates, or its parts.
    pub is_ranked: bool,
    /// Whether a header gives its strand's file.
    pub names_files: bool,
    /// Whether a table has a column for the sample.
    pub names_samples: bool,
}

impl Style {
    fn writer(self, alphabet: &Alphabet) -> Writer<Vec<u8>> {
        Writer::new(Vec::new(), self.format, alphabet.clone()).with_file_numbers(self.names_files)
    }

    /// A table's first line, or nothing.
    pub fn header(self) -> Vec<u8> {
        let mut writer =
            self.writer(&Alphabet::dna()).with_sample(self.names_samples.then_some(""));
        // Writing to a vector cannot fail.
        _ = writer.write_header(self.is_ranked);
        writer.into_inner()
    }

    /// The text of `strands` of one sample, with their other candidates and with no header.
    pub fn text(self, strands: &[Strand], alphabet: &Alphabet) -> Vec<u8> {
        let sample = strands.first().and_then(|strand| strand.sample.as_deref());
        let (mut writer, mut rank) = (self.writer(alphabet).with_sample(sample).continuing(), 0);
        for strand in strands {
            rank = if strand.rank == 1 { 0 } else { rank };
            for result in std::iter::once(&strand.result).chain(&runners_up(&strand.result)) {
                rank += 1;
                _ = writer.write_ranked(
                    &strand.id,
                    self.is_ranked.then_some(rank),
                    strand.reads,
                    result,
                );
            }
        }
        writer.into_inner()
    }
}

/// The other candidates of `result`, each as a result of its own.
fn runners_up(result: &Reconstruction) -> Vec<Reconstruction> {
    let others = result.candidates.iter().filter(|(sequence, _)| *sequence != result.sequence);
    let runner_up = |(sequence, probability): &(String, f64)| Reconstruction {
        sequence: sequence.clone(),
        confidence: Some(*probability),
        posteriors: result.posteriors.clone(),
        log_likelihood: None,
        status: if result.status == Status::Ok { Status::LowConfidence } else { result.status },
        candidates: Vec::new(),
        ..*result
    };
    others.take(result.candidates.len().saturating_sub(1)).map(runner_up).collect()
}

/// The strands of one chunk of clusters.
#[derive(Serialize, Deserialize)]
pub(crate) struct Batch {
    pub alphabet: Alphabet,
    pub strands: Vec<Strand>,
    /// Their text, if the chunk asked for it and they have not changed since.
    pub text: Option<serde_bytes::ByteBuf>,
}

impl Batch {
    /// The batch of the `strands` of each cluster of `chunk`. Where a cluster has several, each comes with its reads.
    pub fn of(
        chunk: &Chunk,
        alphabet: &Alphabet,
        strands: impl IntoIterator<Item: ExactSizeIterator<Item = (usize, Reconstruction)>>,
    ) -> Self {
        let mut all = Vec::with_capacity(chunk.len());
        for ((cluster, index), parts) in chunk.clusters.iter().zip(chunk.first..).zip(strands) {
            let is_whole = parts.len() == 1;
            for ((reads, result), rank) in parts.zip(1..) {
                let reads = if is_whole { cluster.depth() } else { reads };
                all.push(Strand { rank, ..Strand::new(index, cluster.id.clone(), reads, result) });
            }
        }
        let text = chunk.style.map(|style| style.text(&all, alphabet).into());
        Self { alphabet: alphabet.clone(), strands: all, text }
    }

    /// The batch of one result for each cluster of `chunk`.
    pub fn of_results(chunk: &Chunk, alphabet: &Alphabet, results: Vec<Reconstruction>) -> Self {
        Self::of(chunk, alphabet, results.into_iter().map(|result| [(0, result)].into_iter()))
    }
}

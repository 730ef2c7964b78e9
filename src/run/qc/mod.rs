//! Quality control: a raw run is recovered with no sight of its order sheet, and then held against it.

mod figures;

use std::sync::Arc;

pub use figures::{Bin, ErrorRates, QcFigures, Unordered, Worst};
use serde::Serialize;

use super::driver::{Flow, Run};
use super::strand::{Strand, Style};
use super::summary::Summary;
use crate::designs::{Sheet, Side, gc_content, verdicts};
use crate::error::{Result, require};
use crate::io::{ListedStrand, OutputFormat, name_cell, one_line, six_digits};

/// A run against its order sheet.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Qc {
    /// For each sample, a row for each design in the sheet's order.
    pub rows: Vec<QcRow>,
    /// What they come to.
    pub summary: QcSummary,
}

/// What became of one design.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct QcRow {
    /// Its name, or else its number from 1.
    pub design: String,
    /// The reads that are nearest to it, whether or not a strand came of them.
    pub reads: u64,
    /// Whether it was recovered.
    pub outcome: Outcome,
    /// The confidence of its strand, if it has one.
    pub confidence: Option<f64>,
    /// The edits between it and that strand.
    pub edits: Option<usize>,
    /// Its share of G and C.
    pub gc: f64,
    /// That strand as it was recovered, or nothing.
    pub sequence: String,
    /// The sample, if the run has several.
    pub sample: Option<String>,
}

/// Whether a design was recovered.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Outcome {
    /// It is among the strands.
    Exact,
    /// It has reads, but they gave another strand or none.
    Wrong,
    /// It has no read.
    Unread,
}

/// The figures of a [`Qc`]. It serialises to the JSON that `docs/qc.md` describes.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct QcSummary {
    format: &'static str,
    version: u32,
    /// The figures of each sample.
    pub samples: Vec<QcFigures>,
    /// The summary of the recovery.
    pub run: Summary,
}

impl Run {
    /// Recovers a raw run that has not started, and holds it against `designs`. No decoder sees those.
    ///
    /// ```no_run
    /// use tracerecon::run::{Options, Outcome, Run};
    ///
    /// let designs = tracerecon::io::read_strands(["order.xlsx"])?;
    /// let qc = Run::recover(["my-run"], Options::default())?.qc(&designs)?;
    /// println!("{} dropouts", qc.rows.iter().filter(|row| row.outcome == Outcome::Unread).count());
    /// # Ok::<(), tracerecon::Error>(())
    /// ```
    pub fn qc(&mut self, designs: &[ListedStrand]) -> Result<Qc> {
        let designs = Vec::from_iter(designs.iter().filter(|design| !design.sequence.is_empty()));
        require!(!designs.is_empty(), "the order sheet has no designs");
        let name = |row: usize| designs[row].id.clone().unwrap_or_else(|| (row + 1).to_string());
        let side = Side::of(designs.iter().map(|design| &design.sequence));
        let distinct = Vec::from_iter(side.given.iter().flatten().copied());
        let odd = distinct.iter().position(|&design| side.letters[design].is_empty());
        require!(
            odd.is_none(),
            "design {} is no DNA; does the sheet have a column of sequences?",
            one_line(&name(odd.unwrap_or(0)))
        );
        let sheet = Arc::new(Sheet::new(side.letters.clone()));
        let strands = self.strands_beside(&sheet)?;
        let run = self.summary()?;
        require!(run.reads > 0, "there are no reads in {}", self.input_names());

        let Flow::Raw(raw) = &self.flow else { unreachable!("it was an unread raw run") };
        let (mut rows, mut samples, mut rest) = (Vec::new(), Vec::new(), &strands[..]);
        for sample in &raw.all {
            let strands = rest.split_off(..sample.tally.clusters).unwrap_or_default();
            let sequences =
                Vec::from_iter(strands.iter().map(|strand| strand.result.sequence.as_str()));
            let (verdicts, unordered) = verdicts(&sheet, &side, &sequences);
            let (placed, name_of_sample) =
                (&sample.finished.summary().placed, raw.are_several().then(|| sample.name.clone()));
            let row = |(row, &design): (usize, &usize)| {
                let (verdict, reads) = (verdicts[design].as_ref(), placed.reads[design]);
                let result = verdict.map(|verdict| &strands[verdict.strand].result);
                let outcome = match verdict {
                    Some(verdict) if verdict.alignment.is_none() => Outcome::Exact,
                    None if reads == 0 => Outcome::Unread,
                    _ => Outcome::Wrong,
                };
                QcRow {
                    design: name(row),
                    reads,
                    outcome,
                    confidence: result.and_then(|result| result.confidence),
                    edits: verdict.map(|verdict| verdict.edits),
                    gc: gc_content(&sheet.designs[design]),
                    sequence: result.map(|result| result.sequence.clone()).unwrap_or_default(),
                    sample: name_of_sample.clone(),
                }
            };
            let first = rows.len();
            rows.extend(distinct.iter().enumerate().map(row));
            let designs =
                distinct.iter().zip(&rows[first..]).map(|(&design, row)| figures::Design {
                    row,
                    letters: &sheet.designs[design],
                    alignment: verdicts[design]
                        .as_ref()
                        .and_then(|verdict| verdict.alignment.as_ref()),
                });
            let unordered = Vec::from_iter(unordered.iter().map(|&strand| &strands[strand]));
            samples.push(QcFigures::of(
                name_of_sample,
                &Vec::from_iter(designs),
                placed,
                &unordered,
            ));
        }
        Ok(Qc { rows, summary: QcSummary { format: "tracerecon-qc", version: 1, samples, run } })
    }

    /// All the strands, while the reads are also placed on `sheet`.
    fn strands_beside(&mut self, sheet: &Arc<Sheet>) -> Result<Vec<Strand>> {
        self.unread_raw("qc")?.sheet = Some(sheet.clone());
        // A table's style spares the posteriors.
        let style = Style {
            format: OutputFormat::Tsv,
            is_ranked: false,
            names_files: false,
            names_samples: false,
        };
        let mut strands = Vec::new();
        while let Some(batch) = self.next_batch(Some(style))? {
            strands.extend(batch.strands);
        }
        Ok(strands)
    }
}

impl Qc {
    /// The rows as a table with a header.
    ///
    /// # Errors
    /// If `format` is neither TSV nor CSV.
    pub fn table(&self, format: OutputFormat) -> Result<String> {
        require!(format.is_table(), "qc writes tsv or csv, not {}", format.as_str());
        let delimiter = if format == OutputFormat::Tsv { "\t" } else { "," };
        let columns =
            ["design", "reads", "outcome", "confidence", "edits", "gc", "sequence", "sample"];
        let mut text =
            columns[..if self.summary.samples.len() > 1 { 8 } else { 7 }].join(delimiter) + "\n";
        for row in &self.rows {
            let mut cells = vec![
                name_cell(&one_line(&row.design), delimiter),
                row.reads.to_string(),
                ["exact", "wrong", "unread"][row.outcome as usize].to_owned(),
                row.confidence.map_or_else(String::new, six_digits),
                row.edits.map_or_else(String::new, |edits| edits.to_string()),
                format!("{:.3}", row.gc),
                row.sequence.clone(),
            ];
            cells.extend(row.sample.as_ref().map(|sample| name_cell(&one_line(sample), delimiter)));
            text += &(cells.join(delimiter) + "\n");
        }
        Ok(text)
    }
}

//! Reading one sequence for each strand: designs, or results to evaluate.

use std::path::{Path, PathBuf};

use super::cluster::Cluster;
use super::detect::has_later_read;
use super::escape::escaped;
use super::format::Format;
use super::formats::padding::line_read;
use super::formats::separators::{Separated, is_separator};
use super::formats::technion::Technion;
use super::formats::toolkit::Toolkit;
use super::listed::ListedStrand;
use super::open::Opener;
use super::paths::{expanded, file_id};
use super::reader::Reader;
use super::record::Record;
use super::sequence_cell::is_dna;
use super::table::{has_dna, read_sheet};
use super::text::Text;
use crate::error::Result;

/// The sequences in some files and folders, in any format that clusters come in, or as an order sheet.
///
/// A plain list has one sequence a line, and a blank line is an empty one. A Technion file gives its references.
pub fn read_strands(
    paths: impl IntoIterator<Item = impl AsRef<Path>>,
) -> Result<Vec<ListedStrand>> {
    Opener::default()
        .strands(&Vec::from_iter(paths.into_iter().map(|path| path.as_ref().to_owned())))
}

impl Opener {
    pub(crate) fn strands(&self, paths: &[PathBuf]) -> Result<Vec<ListedStrand>> {
        let (files, mut strands) = (expanded(paths, &self.log)?, Vec::new());
        for path in &files {
            let (format, text) = self.open(path)?;
            let mut found = strands_of(format, text)?;
            if let ([only], true) = (&mut found[..], files.len() > 1) {
                only.id = Some(file_id(path));
            }
            strands.append(&mut found);
        }
        Ok(strands)
    }
}

fn strands_of(format: Format, mut text: Text) -> Result<Vec<ListedStrand>> {
    match format {
        Format::Table => read_sheet(text),
        Format::Technion => {
            let mut file = Technion::new(text);
            collect(|| {
                Ok(file.next()?.map(|(_, reference)| ListedStrand::new(None, escaped(&reference))))
            })
        }
        Format::Toolkit => {
            let mut file = Toolkit::new(text)?;
            collect(|| file.next()?.map(only_read).transpose())
        }
        Format::Separators => {
            let head = Vec::from_iter(text.filled_head()?.into_iter().map(|(_, line)| line));
            let is_bare =
                |line: &String| is_dna(line) && line.bytes().all(|byte| byte.is_ascii_alphabetic());
            if head.iter().any(|line| is_separator(line.as_bytes()) && !has_later_read(line)) {
                let mut file = Separated::new(text);
                collect(|| file.next()?.map(only_read).transpose())
            } else if head.iter().any(|line| has_dna(line)) && !head.iter().all(is_bare) {
                read_sheet(text)
            } else {
                collect(|| next_line(&mut text))
            }
        }
        Format::Fasta | Format::Fastq | Format::Sam | Format::Bam => {
            let (mut reader, mut record) = (Reader::of(format, text)?, Record::default());
            let listed = |record: &Record| {
                ListedStrand::new(Some(escaped(&record.header)), escaped(&record.sequence))
            };
            collect(|| Ok(reader.read(&mut record)?.then(|| listed(&record))))
        }
    }
}

fn collect(mut next: impl FnMut() -> Result<Option<ListedStrand>>) -> Result<Vec<ListedStrand>> {
    std::iter::from_fn(|| next().transpose()).collect()
}

fn next_line(text: &mut Text) -> Result<Option<ListedStrand>> {
    if !text.advance()? {
        return Ok(None);
    }
    let sequence = line_read(text.line()).map_err(|cause| text.error(cause, text.number()))?;
    Ok(Some(ListedStrand::new(None, escaped(sequence))))
}

fn only_read(cluster: Cluster) -> Result<ListedStrand> {
    if let Some(fault) =
        cluster.fault(1, "expected one sequence per strand, but these are clusters of reads")
    {
        return Err(fault);
    }
    let sequence = cluster.reads().first().map(|read| escaped(read.symbols)).unwrap_or_default();
    Ok(ListedStrand::new(Some(cluster.id).filter(|id| !id.is_empty()), sequence))
}

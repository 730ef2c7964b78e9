//! The files of reads in a sequencer's folder, or in a lab's working one.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use super::bystanders::{has_no_sequence, is_numbered, lists_strands};
use super::mate_files::index_files;
use crate::error::{Result, require};
use crate::io::escape::one_line;
use crate::io::log::Log;
use crate::io::paths::{SEQUENCED, SIGNAL, TEXT, file_name, has_suffix, walk};

const REPORTS: [&str; 6] = [
    "sequencing_summary",
    "final_summary",
    "report_",
    "samplesheet",
    "sample_sheet",
    "throughput_",
];
/// The folders of failed reads: MinKNOW's, Guppy's and PacBio's.
const FAILED: [&str; 4] = ["fastq_fail", "bam_fail", "fail", "fail_reads"];
/// The words for reads of no sample: Illumina's, MGI's, and Element's and PacBio's.
const OF_NO_SAMPLE: [&str; 3] = ["undetermined", "undecoded", "unassigned"];

/// The files of reads in and below `folder`, in natural order. The `log` hears of the others.
pub(super) fn read_files(folder: &Path, log: &Log) -> Result<Vec<PathBuf>> {
    let mut files = walk(folder, usize::MAX)?;
    files.retain(|file| !file.is_dir());
    let mut listing = Listing { folder, files, log };
    listing.keep_reads();
    let suffixes = [SEQUENCED, SIGNAL, TEXT].into_iter().find(|suffixes| listing.has(suffixes));
    require!(suffixes.is_some(), "{}: the folder holds no sequence files", folder.display());
    // With no reads beside it, the signal is kept, and reading it says what is to be done.
    let has_fasta = listing.has(&["fasta", "fa"]);
    let suffixes =
        if suffixes == Some(SIGNAL) && has_fasta { TEXT } else { suffixes.unwrap_or_default() };
    if suffixes != SIGNAL {
        listing
            .pass_over("of raw signal, whose reads count only once they are basecalled", |file| {
                has_suffix(file, SIGNAL)
            });
    }
    listing.pass_over("of reports and other such", |file| {
        !has_suffix(file, suffixes) || is_report(file)
    });
    listing.keep_wanted_reads();
    Ok(listing.files)
}

struct Listing<'a> {
    folder: &'a Path,
    files: Vec<PathBuf>,
    log: &'a Log,
}

impl Listing<'_> {
    fn has(&self, suffixes: &[&str]) -> bool {
        self.files.iter().any(|file| has_suffix(file, suffixes))
    }

    /// Drops the files that pass `test` and says `what` they are, unless there are no others: then the user means them.
    fn pass_over(&mut self, what: &str, test: impl Fn(&Path) -> bool) {
        let (passed, kept): (Vec<_>, Vec<_>) =
            self.files.iter().cloned().partition(|file| test(file));
        if let (Some(first), false) = (passed.first(), kept.is_empty()) {
            let (count, first) = (passed.len(), inside(self.folder, first).display());
            let (s, such) = if count > 1 { ("s", "such as ") } else { ("", "") };
            let note = format!(
                "{}: passed over {count} file{s} {what} ({such}{first})",
                self.folder.display()
            );
            self.log.note(one_line(&note).into_owned());
            self.files = kept;
        }
    }

    /// Drops notes, checksums, designs and our own earlier results.
    fn keep_reads(&mut self) {
        let is_text = |file: &Path| has_suffix(file, TEXT) && !is_report(file);
        let may_hold_reads = |file: &Path| has_suffix(file, SEQUENCED) || is_text(file);
        self.pass_over("with no sequences", |file| is_text(file) && has_no_sequence(file));
        // A workbook beside reads is an order sheet or a plate map.
        let is_list =
            |file: &Path| is_text(file) && (has_suffix(file, &["xlsx"]) || lists_strands(file));
        let size = |file: &Path| file.metadata().map_or(0, |metadata| metadata.len());
        let reads =
            Vec::from_iter(self.files.iter().filter(|file| may_hold_reads(file) && !is_list(file)));
        let largest = reads.iter().filter(|file| !is_numbered(file)).map(|file| size(file)).max();
        let is_result = |file: &Path| {
            may_hold_reads(file) && Some(size(file) / 2) < largest && is_numbered(file)
        };
        // With no other file of reads, one that only looks like a list is the reads.
        if !reads.is_empty() || self.has(SIGNAL) {
            self.pass_over("of designs or earlier results", |file| {
                is_list(file) || is_result(file)
            });
        }
    }

    /// Drops the reads that failed, that are of no sample or that are indices, and a second format of the same reads.
    fn keep_wanted_reads(&mut self) {
        let folder = self.folder;
        let is_in = |file: &Path, names: &[&str]| {
            inside(folder, file)
                .iter()
                .any(|part| names.iter().any(|name| part.eq_ignore_ascii_case(name)))
        };
        self.pass_over("of failed reads", |file| {
            is_in(file, &FAILED) || file_name(file).contains(".fail_reads.")
        });
        let runs_with_fastq = HashSet::<_>::from_iter(
            self.files.iter().filter_map(|file| run_of(file, "fastq_pass")),
        );
        self.pass_over("with the reads of fastq_pass again", |file| {
            run_of(file, "bam_pass").is_some_and(|run| runs_with_fastq.contains(&run))
        });
        let unpacked = HashSet::<_>::from_iter(
            self.files.iter().filter(|file| !has_suffix(file, &["ora"])).cloned(),
        );
        self.pass_over("in ORA whose FASTQ is beside them", |file| {
            has_suffix(file, &["ora"])
                && ["", "gz"].iter().any(|suffix| unpacked.contains(&file.with_extension(suffix)))
        });
        self.pass_over("of undetermined reads", |file| {
            let name = file_name(file);
            is_in(file, &OF_NO_SAMPLE)
                || name.split(['_', '.', '-']).any(|word| OF_NO_SAMPLE.contains(&word))
        });
        let indices = HashSet::<PathBuf>::from_iter(index_files(&self.files).into_iter().cloned());
        self.pass_over("of index reads", |file| indices.contains(file));
    }
}

fn inside<'a>(folder: &Path, file: &'a Path) -> &'a Path {
    file.strip_prefix(folder).unwrap_or(file)
}

/// The run whose folder with this `name` holds `file`, if one does.
fn run_of(file: &Path, name: &str) -> Option<PathBuf> {
    file.ancestors().find(|folder| file_name(folder) == name)?.parent().map(Path::to_owned)
}

fn is_report(file: &Path) -> bool {
    !has_suffix(file, SEQUENCED) && REPORTS.iter().any(|start| file_name(file).starts_with(start))
}

/// Whether a sequencer may still be writing the last of `files`, which are a folder's in natural order.
///
/// MinKNOW writes numbered chunks, one after another, and a `final_summary` once the run is over.
pub(super) fn may_be_unfinished(files: &[&Path]) -> bool {
    let Some(last) = files.last().filter(|last| has_suffix(last, &["fastq", "fq", "bam"])) else {
        return false;
    };
    let run = run_of(last, "fastq_pass").or_else(|| run_of(last, "bam_pass"));
    let unnumbered = |file: &Path| {
        file_name(file)
            .split('.')
            .next()
            .unwrap_or_default()
            .trim_end_matches(char::is_numeric)
            .to_owned()
    };
    let is_chunk =
        run.is_some() || matches!(files, [.., before, _] if unnumbered(before) == unnumbered(last));
    let is_over = |folder: &Path| {
        walk(folder, 1).is_ok_and(|files| {
            files.iter().any(|file| file_name(file).starts_with("final_summary"))
        })
    };
    is_chunk && !run.as_deref().or(last.parent()).is_some_and(is_over)
}

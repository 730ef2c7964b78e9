//! From the paths that a user names to the files of a raw run, with mates together.

use std::collections::{BTreeMap, HashSet};
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use crate::error::{Error, Result};
use crate::io::raw::bystanders::{has_no_sequence, is_numbered, lists_strands};
use crate::io::raw::pairing::{HEAD, are_mates};
use crate::io::reader::Reader;
use crate::io::record::Record;
use crate::io::writer::one_line;

const COMPRESSED: [&str; 8] = ["gz", "bz2", "xz", "zst", "bgz", "bgzf", "gzip", "zstd"];
/// What sequencers write, and what else may hold reads where there is none of that.
const SEQUENCED: [&str; 4] = ["fastq", "fq", "bam", "sam"];
const OTHER: [&str; 9] = ["fasta", "fa", "fna", "fas", "txt", "csv", "tsv", "seq", ""];
/// No index read or UMI read is longer.
const LONGEST_INDEX: usize = 24;

/// The files of a run.
pub(crate) struct RunFiles {
    /// Each is one file, or the two of a pair.
    pub groups: Vec<Vec<PathBuf>>,
    /// What was passed over, and why.
    pub notes: Vec<String>,
}

impl RunFiles {
    /// A folder is searched in depth. A file that is named is read, whatever it is.
    pub fn of(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<Self> {
        let (mut files, mut notes) = (Vec::new(), Vec::new());
        for path in paths {
            let path = path.as_ref();
            let is_folder = path != Path::new("-")
                && path.metadata().map_err(|error| Error::io(path.display(), &error))?.is_dir();
            files.extend(if is_folder {
                reads_in(path, &mut notes)?
            } else {
                vec![path.to_owned()]
            });
        }
        let mut seen = HashSet::new();
        files.retain(|file| {
            let is_new =
                !file.is_file() || seen.insert(file.canonicalize().unwrap_or(file.clone()));
            if !is_new {
                let note = format!("{}: given twice, and read once", file.display());
                notes.push(one_line(&note).into_owned());
            }
            is_new
        });
        let groups = paired(files);
        Ok(Self { groups, notes })
    }
}

/// The files of reads in and below `folder`, in natural order.
fn reads_in(folder: &Path, notes: &mut Vec<String>) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    list(folder, &mut HashSet::new(), &mut files)?;
    let mut pass_over = |what: &str, test: &dyn Fn(&Path) -> bool, files: &mut Vec<PathBuf>| {
        let inside = |file: &PathBuf| file.strip_prefix(folder).unwrap_or(file).to_owned();
        let (passed, kept): (Vec<_>, Vec<_>) =
            files.iter().cloned().partition(|file| test(&inside(file)));
        // If a folder has nothing else, that is what the user means.
        if let (Some(first), false) = (passed.first(), kept.is_empty()) {
            let (count, first) = (passed.len(), inside(first));
            let (s, such) = if count > 1 { ("s", "such as ") } else { ("", "") };
            let note = format!(
                "{}: passed over {count} file{s} {what} ({such}{})",
                folder.display(),
                first.display()
            );
            notes.push(one_line(&note).into_owned());
            *files = kept;
        }
    };
    let is_text = |file: &Path| OTHER.contains(&suffix(file).as_str()) && !is_report(file);
    let is_sequenced = |file: &Path| SEQUENCED.contains(&suffix(file).as_str());
    pass_over(
        "with no sequences",
        &|file| is_text(file) && has_no_sequence(&folder.join(file)),
        &mut files,
    );
    let size = |file: &Path| file.metadata().map_or(0, |metadata| metadata.len());
    let is_list = |file: &Path| is_text(file) && lists_strands(file);
    let reads = files.iter().filter(|file| (is_sequenced(file) || is_text(file)) && !is_list(file));
    let largest = reads.filter(|file| !is_numbered(file)).map(|file| size(file)).max();
    let is_result = |file: &Path| {
        (is_sequenced(file) || is_text(file)) && Some(size(file) / 2) < largest && is_numbered(file)
    };
    // With no other file of reads, one that only looks like a list is the reads.
    let has_reads =
        files.iter().any(|file| (is_sequenced(file) || is_text(file)) && !is_list(file));
    pass_over(
        "of designs or earlier results",
        &|file| has_reads && (is_list(&folder.join(file)) || is_result(&folder.join(file))),
        &mut files,
    );
    let has = |files: &[PathBuf], suffixes: &[&str]| {
        files.iter().any(|file| suffixes.contains(&suffix(file).as_str()))
    };
    let suffixes = if has(&files, &SEQUENCED) { &SEQUENCED[..] } else { &OTHER };
    if !has(&files, suffixes) {
        return Err(Error::InvalidArgument(format!(
            "{}: the folder holds no sequence files",
            folder.display()
        )));
    }
    let is_in = |file: &Path, names: &[&str]| {
        file.iter().any(|part| names.iter().any(|name| part.eq_ignore_ascii_case(name)))
    };
    pass_over(
        "of reports and other such",
        &|file| !suffixes.contains(&suffix(file).as_str()) || is_report(file),
        &mut files,
    );
    pass_over(
        "of failed reads",
        &|file| is_in(file, &["fastq_fail", "bam_fail", "fail"]),
        &mut files,
    );
    if files.iter().any(|file| is_in(file, &["fastq_pass"])) {
        pass_over(
            "with the reads of fastq_pass again",
            &|file| is_in(file, &["bam_pass"]),
            &mut files,
        );
    }
    pass_over("of undetermined reads", &|file| name(file).starts_with("undetermined"), &mut files);
    let mut siblings = BTreeMap::<_, usize>::new();
    files
        .iter()
        .filter_map(|file| mark(file))
        .for_each(|(key, _)| *siblings.entry(key).or_default() += 1);
    let is_index = |file: &Path| {
        let (name, file) = (name(file), folder.join(file));
        ["_i1", "_i2"]
            .iter()
            .any(|mark| ["_", "."].iter().any(|next| name.contains(&format!("{mark}{next}"))))
            || mark(&file).is_some_and(|(key, _)| siblings[&key] > 1)
                && head(&file).is_some_and(|head| {
                    head.iter().all(|record| record.sequence.len() <= LONGEST_INDEX)
                })
    };
    pass_over("of index reads", &is_index, &mut files);
    Ok(files)
}

fn list(folder: &Path, seen: &mut HashSet<PathBuf>, files: &mut Vec<PathBuf>) -> Result<()> {
    let failure = |error| Error::io(folder.display(), &error);
    // Links may lead in a circle.
    if !seen.insert(folder.canonicalize().map_err(failure)?) {
        return Ok(());
    }
    let entries = folder.read_dir().map_err(failure)?.map(|entry| entry.map(|entry| entry.path()));
    let mut entries = entries.collect::<Result<Vec<_>, _>>().map_err(failure)?;
    entries.retain(|entry| !name(entry).starts_with('.'));
    entries.sort_by_cached_key(|entry| (natural(&name(entry)), entry.clone()));
    for entry in entries {
        if entry.is_dir() { list(&entry, seen, files)? } else { files.push(entry) }
    }
    Ok(())
}

/// A key by which `part2` comes before `part10`.
fn natural(name: &str) -> Vec<(usize, Vec<u8>)> {
    let parts = name.as_bytes().chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit());
    parts
        .map(|part| (if part[0].is_ascii_digit() { part.len() } else { usize::MAX }, part.to_vec()))
        .collect()
}

/// In lower case.
pub(in crate::io) fn name(file: &Path) -> String {
    file.file_name().map(OsStr::to_string_lossy).unwrap_or_default().to_lowercase()
}

/// The one that tells the format, looking through that of a compression.
fn suffix(file: &Path) -> String {
    let name = name(file);
    let mut suffixes = name.split('.').skip(1).collect::<Vec<_>>();
    suffixes.pop_if(|last| COMPRESSED.contains(last));
    suffixes.pop().unwrap_or_default().to_owned()
}

fn is_report(file: &Path) -> bool {
    const STARTS: [&str; 6] = [
        "sequencing_summary",
        "final_summary",
        "report_",
        "samplesheet",
        "sample_sheet",
        "throughput_",
    ];
    !SEQUENCED.contains(&suffix(file).as_str())
        && STARTS.iter().any(|start| name(file).starts_with(start))
}

/// The path without the digit that numbers the reads of a cluster, as in `_R1_001`, `_1.` or
/// `.read1.`, and that digit.
fn mark(file: &Path) -> Option<((PathBuf, String), u8)> {
    let name = name(file)
        .replace("forward", "r1")
        .replace("reverse", "r2")
        .replace("fwd", "r1")
        .replace("rev", "r2");
    let bytes = name.as_bytes();
    let after = |leads: &[&str]| {
        (0..bytes.len()).rfind(|&at| {
            bytes[at].is_ascii_digit()
                && !bytes.get(at + 1).is_some_and(u8::is_ascii_alphanumeric)
                && leads.iter().any(|lead| format!("_{}", &name[..at]).ends_with(lead))
        })
    };
    let at = after(&["_r", ".r", "-r", "read", "mate"]).or_else(|| after(&["_", ".", "-"]))?;
    let key = format!("{}*{}", &name[..at], &name[at + 1..]);
    Some(((file.parent().unwrap_or(file).to_owned(), key), bytes[at]))
}

/// The first records, if it is a file that can be read twice.
pub(in crate::io) fn head(file: &Path) -> Option<Vec<Record>> {
    let mut reader = Reader::open(Some(file).filter(|file| file.is_file())?).ok()?;
    let mut next = || {
        let mut record = Record::default();
        reader.read(&mut record).ok()?.then_some(record)
    };
    let head = Vec::from_iter(std::iter::from_fn(&mut next).take(HEAD));
    (reader.has_names() && !head.is_empty()).then_some(head)
}

/// `files`, with those together that are named as mates and start with the two reads of the same pairs.
fn paired(files: Vec<PathBuf>) -> Vec<Vec<PathBuf>> {
    let mut siblings = BTreeMap::<_, Vec<(u8, usize)>>::new();
    for (index, file) in files.iter().enumerate() {
        mark(file)
            .into_iter()
            .for_each(|(key, digit)| siblings.entry(key).or_default().push((digit, index)));
    }
    let mut groups: Vec<Vec<PathBuf>> = files.into_iter().map(|file| vec![file]).collect();
    for mut siblings in siblings.into_values() {
        siblings.sort_unstable();
        // A third is the read of an archive's run that holds only indices, or just another part.
        if siblings.len() > 2 && siblings.len() <= 4 {
            let is_long = |record: &Record| record.sequence.len() > LONGEST_INDEX;
            siblings.retain(|&(_, index)| {
                head(&groups[index][0]).is_some_and(|head| head.iter().any(is_long))
            });
        }
        let [(_, first), (_, second)] = siblings[..] else { continue };
        if let (Some(ours), Some(theirs)) = (head(&groups[first][0]), head(&groups[second][0]))
            && are_mates(&Vec::from_iter(ours.iter().zip(&theirs)))
        {
            let mate = std::mem::take(&mut groups[second]);
            groups[first].extend(mate);
        }
    }
    groups.retain(|group| !group.is_empty());
    groups
}

#[cfg(test)]
mod tests {
    use super::*;

    fn are_siblings(first: &str, second: &str) -> bool {
        let [first, second] = [first, second].map(|name| mark(Path::new(name)));
        first.zip(second).is_some_and(|(first, second)| first.0 == second.0 && first.1 < second.1)
    }

    #[test]
    fn mates_differ_in_the_digit_of_the_read() {
        assert!(are_siblings("pool_S1_L001_R1_001.fastq.gz", "pool_S1_L001_R2_001.fastq.gz"));
        assert!(are_siblings("SRR1_1.fastq", "SRR1_2.fastq"));
        assert!(are_siblings("r1.fq", "r2.fq"));
        assert!(are_siblings("a_fwd.fq", "a_rev.fq"));
        assert!(!are_siblings("pool_L001_R1_001.fq", "pool_L002_R1_001.fq"));
        assert!(!are_siblings("pool_1_R1.fq", "pool_2_R1.fq"));
        assert!(!are_siblings("a/r1.fq", "b/r2.fq"));
    }

    #[test]
    fn parts_are_in_the_order_of_their_numbers() {
        assert!(natural("part2.fq") < natural("part10.fq"));
    }
}

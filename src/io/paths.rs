//! What a file's name says of it, and the one walk through a folder.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};

use walkdir::WalkDir;

use super::escape::{escaped, one_line};
use super::log::Log;
use crate::error::{Error, Result, require};

const COMPRESSED: [&str; 8] = ["gz", "bz2", "xz", "zst", "bgz", "bgzf", "gzip", "zstd"];
/// The suffixes of what sequencers write.
pub(super) const SEQUENCED: &[&str] = &["fastq", "fq", "bam", "sam", "cram", "ora"];
/// The suffixes of what else may hold sequences.
pub(super) const TEXT: &[&str] =
    &["fasta", "fa", "fna", "fas", "txt", "csv", "tsv", "seq", "xlsx", ""];
/// The suffixes of a nanopore's signal, before it is basecalled.
pub(super) const SIGNAL: &[&str] = &["pod5", "fast5"];

pub(crate) fn is_stdin(path: &Path) -> bool {
    path == Path::new("-")
}

/// In lower case.
pub(super) fn file_name(file: &Path) -> String {
    file.file_name().map(OsStr::to_string_lossy).unwrap_or_default().to_lowercase()
}

/// The suffix that tells the format, in lower case, looking through those of compression.
pub(crate) fn suffix(file: &Path) -> String {
    let name = file_name(file);
    let mut suffixes = name.rsplit('.').take(name.matches('.').count());
    suffixes.find(|suffix| !COMPRESSED.contains(suffix)).unwrap_or_default().to_owned()
}

pub(super) fn has_suffix(file: &Path, suffixes: &[&str]) -> bool {
    suffixes.contains(&suffix(file).as_str())
}

/// The name of `file` without its folder and its suffixes, for a cluster that has no other.
pub(super) fn file_id(file: &Path) -> String {
    let is_compressed = file
        .extension()
        .is_some_and(|last| COMPRESSED.iter().any(|known| last.eq_ignore_ascii_case(known)));
    let name = if is_compressed { file.file_stem().map_or(file, Path::new) } else { file };
    if is_stdin(file) {
        "stdin".to_owned()
    } else {
        escaped(name.file_stem().unwrap_or_default().as_encoded_bytes())
    }
}

/// Whether `path` is a folder. It is an error that it does not exist.
pub(super) fn is_folder(path: &Path) -> Result<bool> {
    Ok(!is_stdin(path)
        && path.metadata().map_err(|error| Error::io(path.display(), &error))?.is_dir())
}

/// What is in `folder` down to a `depth`, in natural order and without what is hidden. Links are followed.
pub(super) fn walk(folder: &Path, depth: usize) -> Result<Vec<PathBuf>> {
    let walk = WalkDir::new(folder).min_depth(1).max_depth(depth).follow_links(true);
    let sorted =
        walk.sort_by(|a, b| alphanumeric_sort::compare_os_str(a.file_name(), b.file_name()));
    let mut paths = Vec::new();
    for entry in sorted
        .into_iter()
        .filter_entry(|entry| !entry.file_name().as_encoded_bytes().starts_with(b"."))
    {
        match entry {
            Ok(entry) => paths.push(entry.into_path()),
            Err(error) => match (error.path(), error.io_error()) {
                // A link that leads nowhere is an error only if it turns out to be wanted.
                (Some(path), Some(_)) if path.is_symlink() && !path.exists() => {
                    paths.push(path.to_owned())
                }
                (path, Some(cause)) => {
                    return Err(Error::io(path.unwrap_or(folder).display(), cause));
                }
                // A link that leads in a circle holds nothing new.
                (_, None) => {}
            },
        }
    }
    Ok(paths)
}

/// Whether `file` is named as a README, a licence or checksums.
fn is_note(file: &Path) -> bool {
    let name = file_name(file);
    let is_checksum = |word: &str| {
        let word = word.trim_end_matches('s').trim_end_matches("sum");
        ["md5", "check"].contains(&word)
            || word.strip_prefix("sha").is_some_and(|bits| bits.parse::<u32>().is_ok())
    };
    let mut words = name.split(|symbol: char| !symbol.is_alphanumeric());
    words.clone().next().is_some_and(|first| ["readme", "license", "licence"].contains(&first))
        || words.any(is_checksum)
}

/// `paths`, with each folder replaced by its own sequence files. A missing path fails now, and not after the others are read.
pub(crate) fn expanded(paths: &[PathBuf], log: &Log) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for path in paths {
        if !is_folder(path)? {
            files.push(path.clone());
            continue;
        }
        let entries = walk(path, 1)?;
        let is_wanted = |suffixes: &[&str], file: &Path| {
            has_suffix(file, suffixes) && !is_note(file) && !file.is_dir()
        };
        let has_sequences = |file: &Path| is_wanted(SEQUENCED, file) || is_wanted(TEXT, file);
        // Reading the signal says what is to be done with it.
        let has_any = entries.iter().any(|file| has_sequences(file));
        let (wanted, others): (Vec<_>, Vec<_>) = entries
            .into_iter()
            .partition(|file| if has_any { has_sequences(file) } else { is_wanted(SIGNAL, file) });
        require!(!wanted.is_empty(), "{}: the folder holds no sequence files", path.display());
        if let Some(first) = others.first().and_then(|first| first.file_name()) {
            let (folder, count) = (path.display(), others.len());
            let note = format!(
                "{folder}: passed over {count} entries that are not sequence files, such as {}",
                first.display()
            );
            log.note(one_line(&note).into_owned());
        }
        files.extend(wanted);
    }
    Ok(files)
}

//! The files of a working folder that hold no reads: checksums, notes, designs and earlier results.

use std::path::Path;

use crate::io::paths::file_name;
use crate::io::raw::glance::{self, first_lines, first_records};
use crate::io::record::Record;
use crate::io::sequence_cell::is_base;

/// Words that a file's name, or each of its records', has if it lists designs or results.
const LISTS: [&str; 9] =
    ["design", "truth", "reference", "oligo", "strand", "order", "center", "primer", "template"];
/// The first columns of the tables that we write.
const OWN_HEADERS: [&[u8]; 3] = [
    b"cluster\tsequence\tconfidence",
    b"cluster,sequence,confidence",
    b"read\tcluster\torientation",
];
/// A run of 16 bases is no word and no checksum.
const LEAST_BASES: usize = 16;
/// Among 200 reads of a small run, some are alike.
const COMPARED_RECORDS: usize = 200;

pub(super) fn has_no_sequence(file: &Path) -> bool {
    let has_bases =
        |line: &Vec<u8>| line.split(|&byte| !is_base(byte)).any(|run| run.len() >= LEAST_BASES);
    first_lines(file).is_some_and(|lines| !lines.iter().any(has_bases))
        && first_records(file).is_none()
}

/// Whether `file` is named as a list of strands, or is one of our tables.
pub(super) fn lists_strands(file: &Path) -> bool {
    let is_listed =
        |name: &str| LISTS.iter().any(|word| name.contains(word)) && !name.contains("read");
    let is_own = |line: &Vec<u8>| OWN_HEADERS.iter().any(|header| line.starts_with(header));
    let has_name =
        |record: &Record| is_listed(&String::from_utf8_lossy(record.first_word()).to_lowercase());
    is_listed(&file_name(file))
        || first_lines(file).is_some_and(|lines| lines.first().is_some_and(is_own))
        || first_records(file).is_some_and(|head| head.iter().all(has_name) && are_distinct(file))
}

/// Whether the records of `file` are numbered as we number strands, or the reads of clusters.
pub(super) fn is_numbered(file: &Path) -> bool {
    first_records(file).is_some_and(|head| {
        let are_named = |name: fn(usize) -> String, count: usize| {
            head.iter()
                .zip(1..)
                .take(count)
                .all(|(record, number)| record.first_word() == name(number).as_bytes())
        };
        are_named(|number| number.to_string(), head.len())
            || are_named(|number| format!("1_{number}"), 2)
    })
}

/// Whether no two of the first records of `file` are alike or have two numbers, as reads of a strand do.
fn are_distinct(file: &Path) -> bool {
    let numbers = |record: &Record| {
        record
            .first_word()
            .split(|byte| !byte.is_ascii_digit())
            .filter(|digits| !digits.is_empty())
            .count()
    };
    let mut seen = std::collections::HashSet::new();
    let mut records = glance::records(file, COMPARED_RECORDS).into_iter().flatten();
    records.all(|record| numbers(&record) <= 1 && seen.insert(record.sequence))
}

//! The files of a working folder that hold no reads: checksums, notes, designs and earlier results.

use std::path::Path;

use crate::io::raw::folder::{head, name};
use crate::io::reader::Reader;
use crate::io::record::Record;
use crate::io::text::Text;

/// Words that a file's name, or each of its records', has if it lists designs or results.
const LISTS: [&str; 9] =
    ["design", "truth", "reference", "oligo", "strand", "order", "center", "primer", "template"];
/// The first columns of the tables that we write.
const OWN_HEADERS: [&[u8]; 3] = [
    b"cluster\tsequence\tconfidence",
    b"cluster,sequence,confidence",
    b"read\tcluster\torientation",
];
/// So many lines are looked at, and so many bases in a row are no word and no checksum.
const LOOKED_AT: usize = 200;
const LEAST_BASES: usize = 16;

/// The first lines of `file`, unless it cannot be read. Then reading it will say why.
fn lines(file: &Path) -> Option<Vec<Vec<u8>>> {
    let mut text =
        Text::open(Some(file).filter(|file| file.is_file())?, Default::default()).ok()?;
    let mut lines = Vec::new();
    while lines.len() < LOOKED_AT && text.advance().ok()? {
        lines.push(text.line().to_vec());
    }
    Some(lines)
}

pub(in crate::io) fn has_no_sequence(file: &Path) -> bool {
    let is_base = |byte: &u8| b"ACGTUN".contains(&byte.to_ascii_uppercase());
    let has_bases =
        |line: &Vec<u8>| line.split(|byte| !is_base(byte)).any(|run| run.len() >= LEAST_BASES);
    lines(file).is_some_and(|lines| !lines.iter().any(has_bases)) && head(file).is_none()
}

/// Whether `file` is named as a list of strands, or is one of our tables.
pub(in crate::io) fn lists_strands(file: &Path) -> bool {
    let is_listed =
        |name: &str| LISTS.iter().any(|word| name.contains(word)) && !name.contains("read");
    let is_own = |line: &Vec<u8>| OWN_HEADERS.iter().any(|header| line.starts_with(header));
    let has_name =
        |record: &Record| is_listed(&String::from_utf8_lossy(record.first_word()).to_lowercase());
    is_listed(&name(file))
        || lines(file).is_some_and(|lines| lines.first().is_some_and(is_own))
        || head(file).is_some_and(|head| head.iter().all(has_name) && are_distinct(file))
}

/// Whether the records of `file` are numbered as we number strands, or the reads of clusters.
pub(in crate::io) fn is_numbered(file: &Path) -> bool {
    head(file).is_some_and(|head| {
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

/// Whether no two of the first records of `file` are alike or have one number, as reads of a strand do.
fn are_distinct(file: &Path) -> bool {
    let Ok(mut reader) = Reader::open(file) else { return false };
    let (mut record, mut seen) = (Record::default(), std::collections::HashSet::new());
    let numbers = |record: &Record| {
        record
            .first_word()
            .chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit())
            .filter(|part| part[0].is_ascii_digit())
            .count()
    };
    while seen.len() < LOOKED_AT && reader.read(&mut record).is_ok_and(|has_more| has_more) {
        if numbers(&record) > 1 || !seen.insert(record.sequence.clone()) {
            return false;
        }
    }
    true
}

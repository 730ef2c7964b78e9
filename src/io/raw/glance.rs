//! A look at the start of a file, to tell what it is. One that cannot be read shows nothing, and reading it will say why.

use std::path::Path;

use super::pairing::HEAD;
use crate::io::log::Log;
use crate::io::reader::Reader;
use crate::io::record::Record;
use crate::io::text::Text;

/// Up to `count` records, if `file` is a regular one and they have names.
pub(super) fn records(file: &Path, count: usize) -> Option<Vec<Record>> {
    let mut reader = Reader::open(Some(file).filter(|file| file.is_file())?)
        .ok()
        .filter(|reader| reader.format.has_names())?;
    let mut next = || {
        let mut record = Record::default();
        reader.read(&mut record).ok()?.then_some(record)
    };
    Some(Vec::from_iter(std::iter::from_fn(&mut next).take(count)))
        .filter(|records| !records.is_empty())
}

pub(super) fn first_records(file: &Path) -> Option<Vec<Record>> {
    records(file, HEAD)
}

pub(super) fn first_lines(file: &Path) -> Option<Vec<Vec<u8>>> {
    let mut text = Text::open(Some(file).filter(|file| file.is_file())?, Log::default()).ok()?;
    Some(text.head().ok()?.into_iter().map(<[u8]>::to_vec).collect())
}

//! Sequences as people type them into a cell: in groups, with marks at the ends and with modifications.

use std::borrow::Cow;
use std::sync::LazyLock;

use regex::Regex;

/// What a spreadsheet leaves around a single value.
pub(super) const PADDING: [char; 7] = [' ', '\t', '\u{a0}', '"', '\'', ',', ';'];
/// A cell of under 8 bases may as well be a name.
const SHORTEST_DNA: usize = 8;
/// At most one letter in 10 of DNA is no plain base.
const PLAIN_BASES_AN_ODD: usize = 10;
/// Only the first 2,000 characters of a cell are judged.
const JUDGED: usize = 2000;

/// Modifications as in `/5Phos/` and `[Cy5]`, the marks `5'` and `3'`, spaces, `*` and dashes.
static MARKS: LazyLock<Regex> = LazyLock::new(|| {
    let prime = "['\u{2018}\u{2019}\u{2032}\u{2b9}\u{b4}`]";
    let marks = format!(r"/[^/]*/|\[[^\]]*\]|[35]\s*{prime}|{prime}\s*[35]|[\s*\u2010-\u2015-]");
    Regex::new(&marks).expect("the pattern is valid")
});

/// `cell` without the marks of its ends, its modifications and its spaces.
pub(super) fn bases(cell: &str) -> Cow<'_, str> {
    // A fold vectorises, where `all` does not.
    if cell.bytes().fold(true, |are_plain, byte| are_plain & byte.is_ascii_alphanumeric()) {
        return cell.into();
    }
    MARKS.replace_all(cell, "").trim_matches(PADDING).to_owned().into()
}

pub(super) fn is_iupac(sequence: &str) -> bool {
    sequence.bytes().all(|byte| b"ACGTUNRYSWKMBDHV.".contains(&byte.to_ascii_uppercase()))
}

pub(super) fn is_base(byte: u8) -> bool {
    matches!(byte.to_ascii_uppercase(), b'A' | b'C' | b'G' | b'T' | b'U' | b'N')
}

/// Whether `cell` holds one sequence of DNA, give or take a bad symbol. IUPAC letters count if half are plain bases.
pub(super) fn is_dna(cell: &str) -> bool {
    let cell = cell.char_indices().nth(JUDGED).map_or(cell, |(end, _)| &cell[..end]);
    if cell.bytes().filter(|&byte| is_base(byte)).nth(SHORTEST_DNA / 2).is_none() {
        return false;
    }
    let sequence = bases(cell);
    let odd = sequence.bytes().filter(|&byte| !is_base(byte) && byte != b'.').count();
    let is_degenerate =
        sequence.len() >= 2 * SHORTEST_DNA && 2 * odd <= sequence.len() && is_iupac(&sequence);
    sequence.len() >= SHORTEST_DNA
        && !sequence.contains([',', ';', '|'])
        && (PLAIN_BASES_AN_ODD * odd <= sequence.len() || is_degenerate)
}

/// Whether three quarters of `cell` are bases or bits, so that one bad symbol makes no header of a read.
pub(super) fn is_like_a_read(cell: &str) -> bool {
    let fitting = cell.bytes().filter(|&byte| is_base(byte) || b"01".contains(&byte)).count();
    !cell.is_empty() && 4 * fitting >= 3 * cell.len()
}

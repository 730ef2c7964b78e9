//! Telling a file's format from its first lines, and passing over a title.

use std::collections::BTreeSet;

use super::format::Format;
use super::formats::separators::is_separator;
use super::formats::{sam, technion, toolkit};
use super::sequence_cell::{PADDING, is_base};
use super::table::Delimiter;
use super::text::Text;
use crate::error::Result;

/// A title has at most 5 lines, comments aside.
const MOST_TITLE_LINES: usize = 5;
/// A line is compared with the reads among the next 40, by the first 1,000 symbols of each.
const COMPARED_LINES: usize = 40;
const COMPARED_SYMBOLS: usize = 1000;

/// The format of `text`, unless one is `given`. Any title is skipped, but a table passes over its own.
pub(super) fn detect(text: &mut Text, given: Option<Format>) -> Result<Format> {
    if text.is_bam() || given == Some(Format::Bam) {
        return Ok(given.unwrap_or(Format::Bam));
    }
    let head = text.filled_head()?;
    let lines = Vec::from_iter(head.iter().map(|(_, line)| line.as_str()));
    let format = given.unwrap_or_else(|| format_of(&lines));
    let is_title = |&index: &usize| is_title(format, lines[index], &lines[index + 1..], index);
    let titles = (0..lines.len().saturating_sub(1)).take_while(is_title).count();
    if let [(first, title), ..] = &head[..titles] {
        text.note_title(*first, title);
        while text.number() < head[titles - 1].0 && text.advance()? {}
    }
    Ok(format)
}

/// The format of a text which starts with these `lines`, none of them blank.
fn format_of(lines: &[&str]) -> Format {
    let lines =
        &lines[lines.iter().position(|line| !line.starts_with(['#', ';', '`'])).unwrap_or(0)..];
    let top = &lines[..lines.len().min(MOST_TITLE_LINES)];
    if top.first().is_some_and(|line| sam::looks_like(line.as_bytes())) {
        return Format::Sam;
    }
    let has_columns = || Delimiter::splitting(lines) != Delimiter::None;
    for (index, line) in top.iter().enumerate() {
        if line.starts_with('>') {
            return Format::Fasta;
        } else if line.starts_with('@')
            && (lines[index + 1..].iter().any(|later| later.starts_with('+')) || !has_columns())
        {
            return Format::Fastq;
        }
    }
    // A table's header and tags may start with "cluster" too, but its rows hold reads.
    let has_separators =
        || lines.iter().skip(1).any(|line| is_separator(line.as_bytes()) && !has_later_read(line));
    let has_rows = || 2 * lines.iter().filter(|line| has_later_read(line)).count() >= lines.len();
    if top.iter().any(|line| technion::is_rule(line.as_bytes())) {
        Format::Technion
    } else if (0..lines.len().min(3)).any(|skipped| toolkit::looks_like(&lines[skipped..])) {
        Format::Toolkit
    } else if has_columns() && (!has_separators() || has_rows()) {
        Format::Table
    } else {
        Format::Separators
    }
}

fn cells(line: &str) -> impl Iterator<Item = &str> {
    line.split(|symbol: char| symbol.is_whitespace() || ",;|".contains(symbol))
}

/// Whether a cell of `line` after the first starts with 4 bases or 8 bits.
pub(super) fn has_later_read(line: &str) -> bool {
    cells(line).skip(1).map(|cell| cell.trim_start_matches(['"', '\''])).any(|cell| {
        cell.bytes().take_while(|&byte| is_base(byte)).nth(3).is_some()
            || cell.bytes().take_while(|byte| b"01".contains(byte)).nth(7).is_some()
    })
}

/// Whether `line`, which stands after `skipped` titles and before the `later` lines, is one too.
fn is_title(format: Format, line: &str, later: &[&str], skipped: usize) -> bool {
    match format {
        Format::Table | Format::Sam | Format::Bam => false,
        _ if line.starts_with('#') => true,
        _ if skipped >= MOST_TITLE_LINES => false,
        Format::Fasta | Format::Fastq => !line.starts_with(['>', '@']) && !is_read(line, later),
        Format::Toolkit => toolkit::count(line.as_bytes()).is_none(),
        Format::Separators | Format::Technion => {
            !technion::is_rule(line.as_bytes())
                && !is_separator(line.as_bytes())
                && !is_read(line, later)
        }
    }
}

/// Whether `line` is spelled like the reads among the `later` ones, give or take a bad symbol.
fn is_read(line: &str, later: &[&str]) -> bool {
    let upper_case = |text: &str| {
        Vec::from_iter(
            text.chars().take(COMPARED_SYMBOLS).map(|symbol| symbol.to_ascii_uppercase()),
        )
    };
    let is_marker = |line: &str| {
        !has_later_read(line) && (line.starts_with(['>', '@']) || is_separator(line.as_bytes()))
    };
    let values = Vec::from_iter(
        later
            .iter()
            .take(COMPARED_LINES)
            .filter(|line| !is_marker(line))
            .flat_map(|line| cells(line)),
    );
    let longest = values.iter().map(|value| value.len()).max().unwrap_or(0);
    let reads = values.into_iter().filter(|value| 2 * value.len() >= longest);
    let mut symbols = BTreeSet::from_iter(reads.flat_map(upper_case));
    let are_bits = symbols.iter().all(|&symbol| "01=*".contains(symbol))
        && symbols.iter().any(char::is_ascii_digit);
    symbols.extend(if are_bits { "01" } else { "ACGTUN" }.chars());

    let content = line.trim_matches(PADDING);
    let judged = upper_case(content);
    let fitting = judged.iter().filter(|symbol| symbols.contains(symbol)).count();
    let has_both_cases =
        content.contains(char::is_uppercase) && content.contains(char::is_lowercase);
    let is_prose =
        content.contains(' ') || has_both_cases || !content.contains(char::is_alphanumeric);
    10 * fitting >= if is_prose { 9 } else { 6 } * judged.len().max(1)
}

//! A line that holds one value, without what a spreadsheet leaves around it.

use crate::io::escape::{escaped, quoted};
use crate::io::sequence_cell::PADDING;
use crate::io::text::trim;

#[inline]
pub(in crate::io) fn unpadded(mut line: &[u8]) -> &[u8] {
    let is_padding = |byte: &u8| byte.is_ascii() && PADDING.contains(&char::from(*byte));
    let is_plain = |byte: Option<&u8>| byte.is_none_or(u8::is_ascii_alphanumeric);
    while !(is_plain(line.first()) && is_plain(line.last())) {
        line = match trim(line) {
            [first, rest @ ..] if is_padding(first) => rest,
            [rest @ .., last] if is_padding(last) => rest,
            trimmed => return trimmed,
        };
    }
    line
}

/// The read that is alone on `line`, or what is wrong with it.
#[inline]
pub(in crate::io) fn line_read(line: &[u8]) -> Result<&[u8], String> {
    let read = unpadded(line);
    // A minimum vectorises. As signed bytes, all that may be white space are the lowest.
    let lowest = read.iter().fold(i8::MAX, |lowest, &byte| lowest.min(byte as i8));
    if lowest <= b' ' as i8 && escaped(read).contains(char::is_whitespace) {
        return Err(format!(
            "expected one read on the line, with no space in it, not {}",
            quoted(line)
        ));
    }
    Ok(read)
}

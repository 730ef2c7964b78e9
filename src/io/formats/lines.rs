//! One read a line. Separators and comments are passed over.

use crate::error::Result;
use crate::io::formats::padding::{line_read, unpadded};
use crate::io::formats::separators::is_separator;
use crate::io::record::Record;
use crate::io::text::Text;

/// Fills `record` with the next one, and returns whether there was one. It is named by its line.
pub(in crate::io) fn read(text: &mut Text, record: &mut Record) -> Result<bool> {
    while text.advance()? {
        let line = unpadded(text.line());
        if line.is_empty() || line.starts_with(b"#") || is_separator(line) {
            continue;
        }
        match line_read(line) {
            Ok(read) => {
                record.set_unnamed(read, &[], text.number());
                return Ok(true);
            }
            Err(cause) => text.reject(cause, text.number())?,
        }
    }
    Ok(false)
}

//! One read a line, alone or with its count after it, as Starcode writes them.

use crate::error::Result;
use crate::io::formats::separators::{is_separator, line_read, unpadded};
use crate::io::record::{Record, count};
use crate::io::text::Text;

/// Fills `record` with the next one, and returns whether there was one. It is named by its line.
pub(in crate::io) fn read(text: &mut Text, record: &mut Record) -> Result<bool> {
    while text.advance()? {
        let line = unpadded(text.line());
        if line.is_empty() || line.starts_with(b"#") || is_separator(line) {
            continue;
        }
        let mut cells = line
            .split(|byte| b"\t ,;".contains(byte))
            .map(unpadded)
            .filter(|cell| !cell.is_empty());
        // Starcode may list a cluster's members after its count, which includes them.
        let (read, copies) = match (cells.next(), cells.next().and_then(count)) {
            (Some(read), Some(copies)) => (Ok(read), copies),
            _ => (line_read(line), 1),
        };
        match read {
            Ok(read) => {
                record.start(text.number().to_string().as_bytes(), text.number());
                record.sequence.extend_from_slice(read);
                record.copies = copies;
                return Ok(true);
            }
            Err(cause) => text.reject(cause, text.number())?,
        }
    }
    Ok(false)
}

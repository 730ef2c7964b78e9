//! FASTQ, wrapped or not, with blank lines anywhere.

use crate::error::Result;
use crate::io::escape::quoted;
use crate::io::record::Record;
use crate::io::text::{Text, trim};

/// What is wrong with a record, and on which line.
type Fault = (String, u64);

/// Fills `record` with the next one, and returns whether there was one.
pub(in crate::io) fn read(text: &mut Text, record: &mut Record) -> Result<bool> {
    // After a bad record, all that comes before the next good one is part of it.
    let mut is_lost = false;
    while text.advance()? {
        let fault = match text.line() {
            [] => continue,
            [b'@', header @ ..] => {
                record.start(trim(header), text.number());
                match body(text, record)? {
                    None => return Ok(true),
                    Some(fault) => {
                        is_lost &= record.sequence.is_empty();
                        fault
                    }
                }
            }
            line => (
                format!("expected a FASTQ header, which starts with @, not {}", quoted(line)),
                text.number(),
            ),
        };
        if !std::mem::replace(&mut is_lost, true) {
            text.reject(fault.0, fault.1)?;
        }
    }
    Ok(false)
}

/// Reads what follows a header. A line that may start the next record is left unread.
fn body(text: &mut Text, record: &mut Record) -> Result<Option<Fault>> {
    let cut_short =
        |line| Ok(Some(("the file ends in the middle of this record".to_owned(), line)));
    (record.has_qualities, record.line) = (true, record.header_line + 1);
    loop {
        if !text.advance()? {
            return cut_short(record.header_line);
        }
        match text.line() {
            [b'+', ..] => break,
            [b'@', ..] => {
                let line = text.number();
                text.step_back();
                return Ok(Some(("expected the line of + that ends a read".to_owned(), line)));
            }
            line => {
                text.check_record_size(record.sequence.len() + line.len())?;
                record.sequence.extend_from_slice(line);
            }
        }
    }
    let is_wrapped = text.number() > record.line + 1;
    let size = record.sequence.len();
    let uneven =
        |line| Ok(Some((format!("the read has {size} symbols but not as many qualities"), line)));
    // Qualities may start with @, so only their number tells where they end.
    while record.qualities.len() < size {
        if !text.advance()? {
            return cut_short(record.header_line);
        }
        let (line, missing) = (text.line(), size - record.qualities.len());
        // After a read on one line, a header is not to be taken for the rest of its qualities.
        let is_header = line.starts_with(b"@") && !is_wrapped && line.len() != size;
        if line.len() > missing || is_header {
            text.step_back();
            return uneven(record.line);
        }
        record.qualities.extend_from_slice(line);
    }
    Ok(None)
}

//! FASTA, wrapped or not, with blank lines and `;` comments anywhere.

use crate::error::Result;
use crate::io::escape::escaped;
use crate::io::record::Record;
use crate::io::text::{Text, trim};
use crate::seq::alphabet::is_graphic;

/// Fills `record` with the next one, and returns whether there was one.
pub(in crate::io) fn read(text: &mut Text, record: &mut Record) -> Result<bool> {
    let mut has_header = false;
    while text.advance()? {
        match text.line() {
            [] | [b';', ..] => {}
            [b'>', ..] if has_header => {
                text.step_back();
                break;
            }
            [b'>', header @ ..] => {
                record.start(trim(header), text.number());
                record.line += 1;
                has_header = true;
            }
            _ if !has_header => {
                text.reject("expected a FASTA header, which starts with >", text.number())?
            }
            line => {
                if record.sequence.is_empty() {
                    record.line = text.number();
                }
                text.check_record_size(record.sequence.len() + line.len())?;
                if is_graphic(line) {
                    record.sequence.extend_from_slice(line);
                } else {
                    record.sequence.extend(escaped(line).split_whitespace().flat_map(str::bytes));
                }
            }
        }
    }
    Ok(has_header)
}

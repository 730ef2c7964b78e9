//! SAM, and what it has in common with BAM.

use noodles_sam::alignment::record::Flags;

use crate::error::Result;
use crate::io::escape::quoted;
use crate::io::record::Record;
use crate::io::text::Text;
use crate::seq::complement::reverse_complement_text;

const MANDATORY_FIELDS: usize = 11;

/// What a sound record is.
pub(in crate::io) enum Kind {
    Read,
    /// A secondary or supplementary alignment of one.
    Repeat,
    /// A read that failed the sequencer's quality control.
    Failed,
}

/// Whether `line` is a header line or an alignment.
pub(in crate::io) fn looks_like(line: &[u8]) -> bool {
    let is_header = |tag: &&str| {
        line.strip_prefix(tag.as_bytes())
            .is_some_and(|rest| *tag == "@CO\t" || rest.get(2) == Some(&b':'))
    };
    ["@HD\t", "@SQ\t", "@RG\t", "@PG\t", "@CO\t"].iter().any(is_header)
        || parse(line, 0, &mut Record::default()).is_ok()
}

/// Fills `record` with the next primary one, and returns whether there was one.
pub(in crate::io) fn read(text: &mut Text, record: &mut Record) -> Result<bool> {
    while text.advance()? {
        if text.line().first().is_some_and(|&first| first != b'@') {
            match parse(text.line(), text.number(), record) {
                Ok(Kind::Read) => return Ok(true),
                Ok(Kind::Repeat) => {}
                Ok(Kind::Failed) => text.log.count_failed(),
                Err(cause) => text.reject(cause, text.number())?,
            }
        }
    }
    text.log.note_failed();
    Ok(false)
}

fn parse(line: &[u8], number: u64, record: &mut Record) -> Result<Kind, String> {
    let fields: Vec<&[u8]> = line.split(|&byte| byte == b'\t').collect();
    let Some((&[name, flags, _, position, _, _, _, _, _, sequence, qualities], tags)) =
        fields.split_first_chunk::<MANDATORY_FIELDS>()
    else {
        return Err(format!(
            "a SAM record has {MANDATORY_FIELDS} fields or more, not {}",
            fields.len()
        ));
    };
    let number_in = |field: &[u8]| {
        let number = str::from_utf8(field).ok().and_then(|digits| digits.parse::<u32>().ok());
        number.ok_or_else(|| format!("expected a number in the SAM record, not {}", quoted(field)))
    };
    number_in(position)?;
    let flags = Flags::from_bits_truncate(number_in(flags)? as u16);
    record.start(name, number);
    if sequence != b"*" {
        record.sequence.extend_from_slice(sequence);
    }
    if qualities != b"*" {
        record.qualities.extend_from_slice(qualities);
    }
    let molecule =
        tags.iter().find_map(|tag| tag.strip_prefix(b"MI:Z:").or(tag.strip_prefix(b"MI:i:")));
    finish(record, flags, molecule)
}

/// Makes `record` the read as it was sequenced, if it is one to use.
pub(in crate::io) fn finish(
    record: &mut Record,
    flags: Flags,
    molecule: Option<&[u8]>,
) -> Result<Kind, String> {
    if flags.is_secondary() || flags.is_supplementary() {
        return Ok(Kind::Repeat);
    } else if flags.is_qc_fail() {
        return Ok(Kind::Failed);
    }
    record.has_qualities = !record.qualities.is_empty();
    if record.has_qualities && record.qualities.len() != record.sequence.len() {
        return Err(format!(
            "the read has {} symbols but not as many qualities",
            record.sequence.len()
        ));
    }
    if let Some(odd) = record
        .sequence
        .iter()
        .find(|base| !b"ACGTUNRYSWKMBDHV.".contains(&base.to_ascii_uppercase()))
    {
        return Err(match odd {
            b'=' => "the read has = for bases of a reference; restore them first".to_owned(),
            _ => format!("symbol {} is not a base", quoted([*odd])),
        });
    }
    if flags.is_reverse_complemented() {
        record.sequence = reverse_complement_text(&record.sequence);
        record.qualities.reverse();
    }
    if flags.is_segmented() && flags.is_first_segment() != flags.is_last_segment() {
        record.header.extend_from_slice(if flags.is_first_segment() { b"/1" } else { b"/2" });
    }
    if let Some(molecule) = molecule {
        record.header.extend_from_slice(b"\tMI:Z:");
        record.header.extend_from_slice(molecule);
    }
    Ok(Kind::Read)
}

//! One read as a file has it.

use std::io::Write;

use crate::error::Result;
use crate::io::escape::escaped;
use crate::io::log::Log;
use crate::seq::alphabet::Alphabet;
use crate::seq::trace::{Read, Trace};

/// A read and its name. A [`Reader`](crate::io::Reader) fills the same one again and again.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Record {
    /// The whole header. SAM and BAM records get one as `samtools fastq -T MI` would write it.
    pub(crate) header: Vec<u8>,
    pub(crate) sequence: Vec<u8>,
    pub(crate) qualities: Vec<u8>,
    pub(crate) has_qualities: bool,
    pub(crate) copies: u32,
    /// The lines of the header and of the sequence; in BAM, the record's number.
    pub(crate) header_line: u64,
    pub(crate) line: u64,
}

impl Record {
    /// The header up to its first space.
    pub fn name(&self) -> String {
        escaped(self.first_word())
    }

    /// Empties it, for a record that starts on `line`.
    pub(super) fn start(&mut self, header: &[u8], line: u64) {
        self.header.clear();
        self.header.extend_from_slice(header);
        self.sequence.clear();
        self.qualities.clear();
        (self.has_qualities, self.header_line, self.line) = (false, line, line);
        self.copies = size_annotation(header).unwrap_or(1);
    }

    /// Makes it the read on `line`, which is also its name. The `qualities` may be empty.
    pub(super) fn set_unnamed(&mut self, sequence: &[u8], qualities: &[u8], line: u64) {
        self.start(&[], line);
        // Writing to a vector cannot fail.
        _ = write!(self.header, "{line}");
        self.sequence.extend_from_slice(sequence);
        self.qualities.extend_from_slice(qualities);
        self.has_qualities = !qualities.is_empty();
    }

    pub(super) fn first_word(&self) -> &[u8] {
        &self.header[..memchr::memchr2(b' ', b'\t', &self.header).unwrap_or(self.header.len())]
    }

    /// The name that it shares with its mate, and which of the two it is, if it says: by `/1` and
    /// `/2` in the name or the comment, or by Illumina's comment.
    pub(super) fn pair(&self) -> (&[u8], Option<u8>) {
        let name = self.first_word();
        if let [stem @ .., b'/', mate @ (b'1' | b'2')] = name {
            return (stem, Some(mate - b'0'));
        }
        // An archive puts its own name first, and the sequencer's header after it.
        let mut words = self.header[name.len()..].split(|&byte| byte == b' ').skip(1).take(2);
        let mate = words.find_map(|word| match word {
            [mate @ (b'1' | b'2'), b':', b'Y' | b'N', b':', ..] => Some(mate - b'0'),
            [.., b'/', mate @ (b'1' | b'2')] if !word.contains(&b'=') => Some(mate - b'0'),
            _ => None,
        });
        (name, mate)
    }

    /// Drops the gaps of aligned DNA. With `check`, also says what keeps it from being a read over
    /// `alphabet`, if anything does.
    pub(super) fn conform(
        &mut self,
        alphabet: &Alphabet,
        check: bool,
        file: &str,
        log: &Log,
    ) -> Result<(), String> {
        if alphabet.complements().is_some() && memchr::memchr(b'-', &self.sequence).is_some() {
            let line = self.line;
            log.note_once("gaps", || {
                format!("{file}, line {line}: dropping the gaps (-) of an alignment")
            });
            if self.qualities.len() == self.sequence.len() {
                let mut symbols = self.sequence.iter();
                self.qualities.retain(|_| symbols.next() != Some(&b'-'));
            }
            self.sequence.retain(|&symbol| symbol != b'-');
        }
        if check { Read::check(alphabet, self) } else { Ok(()) }
    }
}

impl Trace for Record {
    fn symbols(&self) -> &[u8] {
        &self.sequence
    }

    fn qualities(&self) -> Option<&[u8]> {
        self.has_qualities.then_some(&self.qualities)
    }

    fn copies(&self) -> u32 {
        self.copies
    }
}

/// The count in USEARCH's `;size=50`.
fn size_annotation(header: &[u8]) -> Option<u32> {
    memchr::memchr_iter(b'=', header).find_map(|equals| {
        let before = header[..equals].strip_suffix(b"size")?;
        let mut value = header[equals + 1..].split(|byte| b"; \t".contains(byte));
        matches!(before.last(), None | Some(b';' | b' ' | b'\t')).then(|| count(value.next()?))?
    })
}

/// A number of reads, from 1 up. One past what a `u32` holds is as good as that.
pub(super) fn count(digits: &[u8]) -> Option<u32> {
    let add = |count: u32, &byte: &u8| {
        Some(count.saturating_mul(10).saturating_add(char::from(byte).to_digit(10)?))
    };
    digits.iter().try_fold(0, add).filter(|&count| count > 0)
}

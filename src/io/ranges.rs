//! Cutting a file of plain text or BGZF into ranges of whole records, with only a look at each cut.
//!
//! Where a record starts is only guessed from the lines around a cut, so each range is read strictly: if
//! one ends with a whole record, the next starts with one. If any has a fault, or anything to note, the
//! file is read again from its start, and that reader says what is wrong and where.

use std::fs::File;
use std::io::{Cursor, Read, Seek, SeekFrom, Take};
use std::ops::Range;
use std::path::Path;

use flate2::bufread::MultiGzDecoder;
use serde::{Deserialize, Serialize};

use crate::io::bytes::Compression;
use crate::io::format::Format;
use crate::io::record::Record;
use crate::io::text::trim;

/// About the bytes of text in a range: some thousands of reads. BGZF holds those in a quarter.
const TEXT: u64 = 1 << 21;
const INFLATION: u64 = 4;
/// A range that inflates to more is no ordinary text.
const MOST_TEXT: u64 = 64 * TEXT;
/// A cut is looked for in windows of these sizes: from a few short reads to a few long ones.
const WINDOWS: [u64; 4] = [1 << 12, 1 << 14, 1 << 17, TEXT / 2];

/// How each block of BGZF starts, but for its time and system, and the empty one that ends a file
/// (the SAM specification, section 4.1).
const BGZF_START: [&[u8]; 2] = [b"\x1f\x8b\x08\x04", b"\x06\0BC\x02\0"];
const BGZF_END: &[u8] = b"\x06\0BC\x02\0\x1b\0\x03\0\0\0\0\0\0\0\0\0";

/// Where a record starts: at the byte `within` the text that the file has from `offset` to `reach`.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Cut {
    offset: u64,
    within: usize,
    reach: u64,
}

/// Some ranges, one after another.
#[derive(Clone, Serialize, Deserialize)]
pub(super) struct Ranges {
    is_bgzf: bool,
    /// Before each, and after the last.
    cuts: Vec<Cut>,
}

impl Ranges {
    /// The ranges of `file`, if it is large and can be cut. Of any stretch of its text, `boundary` says where.
    pub fn of(file: &mut File, boundary: impl Fn(&[u8]) -> Option<usize>) -> Option<Self> {
        let size = file.metadata().ok()?.len();
        let mut bytes_at = |offset: u64, count: u64| {
            let mut bytes = Vec::with_capacity(count as usize);
            file.seek(SeekFrom::Start(offset)).ok()?;
            (&mut *file).take(count).read_to_end(&mut bytes).ok().map(|_| bytes)
        };
        let start = bytes_at(0, 32)?;
        let is_bgzf = block_size(&start).is_some()
            && bytes_at(size.checked_sub(BGZF_END.len() as u64)?, 32)? == BGZF_END;
        let count = size / if is_bgzf { TEXT / INFLATION } else { TEXT };
        if count < 2 || Compression::of(&start).is_some() != is_bgzf {
            return None;
        }
        let whole = |offset| Cut { offset, within: 0, reach: offset };
        let mut cuts = vec![whole(0)];
        for place in (1..count).map(|index| size / count * index) {
            let cut = WINDOWS.iter().find_map(|&window| {
                let bytes = bytes_at(place, window)?;
                if is_bgzf {
                    cut_in_blocks(&bytes, place, &boundary)
                } else {
                    Some(whole(place + boundary(&bytes)? as u64))
                }
            })?;
            cuts.extend(Some(cut).filter(|cut| cuts[cuts.len() - 1].reach < cut.offset));
        }
        cuts.push(whole(size));
        Some(Self { is_bgzf, cuts })
    }

    pub fn len(&self) -> usize {
        self.cuts.len() - 1
    }

    /// The bytes of the file that the range with this `index` needs.
    pub fn span(&self, index: usize) -> Range<u64> {
        self.cuts[index].offset..self.cuts[index + 1].reach
    }

    /// The bytes of range `index`, of the file at `path`.
    pub fn open(&self, index: usize, path: &Path) -> Option<Take<File>> {
        let (mut file, span) = (File::open(path).ok()?, self.span(index));
        file.seek(SeekFrom::Start(span.start)).ok().map(|_| file.take(span.end - span.start))
    }

    /// The text of that range, from those `bytes`.
    pub fn text(
        &self,
        index: usize,
        mut bytes: impl Read + Send + 'static,
    ) -> Option<Box<dyn Read + Send>> {
        if !self.is_bgzf {
            return Some(Box::new(bytes));
        }
        let (start, end, mut packed) = (self.cuts[index], self.cuts[index + 1], Vec::new());
        bytes.read_to_end(&mut packed).ok()?;
        let (block, next) = packed.split_at_checked((end.offset - start.offset) as usize)?;
        let mut text = inflated(block)?;
        text.extend(inflated(next)?.get(..end.within)?);
        let mut text = Cursor::new(text);
        text.set_position(start.within as u64);
        Some(Box::new(text))
    }

    pub fn some(&self, indices: Range<usize>) -> Self {
        Self { cuts: self.cuts[indices.start..=indices.end].to_vec(), ..*self }
    }

    /// How many ranges hold this number of bytes of `text`.
    pub fn holding(text: u64) -> usize {
        text.div_ceil(TEXT) as usize
    }
}

/// Where a record of this `format` seems to start in a stretch of `text`, if by their headers it and the
/// one before `may_part`.
pub(super) fn headers(
    text: &[u8],
    format: Format,
    may_part: impl Fn(&Record, &Record) -> bool,
) -> Option<usize> {
    let starts = memchr::memchr_iter(b'\n', text).map(|end| end + 1);
    let lines = starts.clone().zip(starts.clone().skip(1));
    let (mut last, mut record) = (None::<Record>, Record::default());
    for ((start, end), third) in lines.zip(starts.skip(2)) {
        match (format, &text[start..end]) {
            (Format::Fasta, [b'>', header @ ..]) => record.start(trim(header), 0),
            // A line of qualities may start with @ too, but then a read comes two lines later.
            (Format::Fastq, [b'@', header @ ..]) if text[third..].starts_with(b"+") => {
                record.start(trim(header), 0)
            }
            _ => continue,
        }
        if last.as_ref().is_some_and(|last| may_part(last, &record)) {
            return Some(start);
        }
        std::mem::swap(last.get_or_insert_default(), &mut record);
    }
    None
}

/// The size of the block of BGZF that `bytes` start with.
fn block_size(bytes: &[u8]) -> Option<usize> {
    let header: &[u8; 18] = bytes.first_chunk()?;
    (header.starts_with(BGZF_START[0]) && &header[10..16] == BGZF_START[1])
        .then(|| usize::from(u16::from_le_bytes([header[16], header[17]])) + 1)
}

/// The first `boundary` in the whole blocks among `bytes`, which are at this `place` in their file.
fn cut_in_blocks(
    bytes: &[u8],
    place: u64,
    boundary: impl Fn(&[u8]) -> Option<usize>,
) -> Option<Cut> {
    let mut starts = memchr::memmem::find_iter(bytes, BGZF_START[0]);
    let start = starts.find(|&start| block_size(&bytes[start..]).is_some())?;
    let (mut end, mut text) = (start, Vec::new());
    while text.len() < TEXT as usize {
        let block = bytes[end..].get(..block_size(&bytes[end..])?)?;
        text.extend(inflated(block)?);
        end += block.len();
        if let Some(within) = boundary(&text) {
            return Some(Cut { offset: place + start as u64, within, reach: place + end as u64 });
        }
    }
    None
}

fn inflated(blocks: &[u8]) -> Option<Vec<u8>> {
    let mut text = Vec::with_capacity(blocks.len() * INFLATION as usize);
    if !blocks.is_empty() {
        MultiGzDecoder::new(blocks).take(MOST_TEXT).read_to_end(&mut text).ok()?;
    }
    (text.len() < MOST_TEXT as usize).then_some(text)
}

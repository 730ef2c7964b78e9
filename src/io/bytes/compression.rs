//! The formats whose content has to be unpacked before it can be parsed.
//!
//! An archive may be several streams one after another. All must be whole, and nothing but the padding
//! that its format allows may follow them.

use std::io::{self, BufRead, ErrorKind};

use super::sink::Sink;
use super::{cram, workbook};

/// The bytes that it takes to tell one.
pub(super) const MAGIC_SIZE: u64 = 8;

#[derive(Clone, Copy)]
pub(in crate::io) enum Compression {
    Gzip,
    Bzip2,
    Xz,
    Zstd,
    /// It unpacks to SAM.
    Cram,
    /// It unpacks to TSV.
    Workbook,
}

impl Compression {
    /// The compression of a file with this `start`, if it has one.
    pub fn of(start: &[u8]) -> Option<Self> {
        match start {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            [b'B', b'Z', b'h', b'1'..=b'9', ..] => Some(Self::Bzip2),
            [0xfd, b'7', b'z', b'X', b'Z', 0, ..] => Some(Self::Xz),
            // The second is a skippable frame, which pzstd starts with.
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            [b'C', b'R', b'A', b'M', 1..=4, ..] => Some(Self::Cram),
            [b'P', b'K', 3, 4, ..] => Some(Self::Workbook),
            _ => None,
        }
    }

    /// Writes the content of `source` to `sink`. An error of the kind `Unsupported` is worded for the user.
    pub(super) fn unpack(self, source: impl BufRead, sink: &mut Sink) -> io::Result<()> {
        match self {
            Self::Gzip => gzip_members(source, sink),
            Self::Bzip2 => sink.drain(bzip2::bufread::MultiBzDecoder::new(source)).map(drop),
            Self::Xz => {
                sink.drain(liblzma::bufread::XzDecoder::new_multi_decoder(source)).map(drop)
            }
            Self::Zstd => {
                let mut decoder = zstd::Decoder::with_buffer(source)?;
                // What `zstd --long=31` writes; a 32-bit machine keeps its lower limit.
                _ = decoder.window_log_max(31);
                sink.drain(decoder).map(drop)
            }
            Self::Cram => cram::as_sam(source, sink),
            Self::Workbook => workbook::as_tsv(source, sink),
        }
    }

    pub(super) fn name(self) -> &'static str {
        ["gz", "bz2", "xz", "zst", "CRAM", "xlsx"][self as usize]
    }
}

/// gzip's members, with any zeros between them. Each BGZF block is one, and since a BGZF file can
/// be cut between two, it ends with an empty one.
fn gzip_members(mut source: impl BufRead, sink: &mut Sink) -> io::Result<()> {
    let mut is_open_ended = false;
    loop {
        let start = source.fill_buf()?;
        let zeros = start.iter().take_while(|&&byte| byte == 0).count();
        if start.is_empty() && is_open_ended {
            let cause = "it is BGZF, and lacks the end marker";
            return Err(io::Error::new(ErrorKind::UnexpectedEof, cause));
        } else if start.is_empty() {
            return Ok(());
        } else if zeros > 0 {
            source.consume(zeros);
            continue;
        }
        let mut member = flate2::bufread::GzDecoder::new(&mut source);
        let size = sink.drain(&mut member)?;
        is_open_ended =
            size > 0 && member.header().and_then(|header| header.extra()).is_some_and(is_bgzf);
    }
}

fn is_bgzf(mut subfields: &[u8]) -> bool {
    while let [first, second, low, high, rest @ ..] = subfields {
        if [*first, *second, *low, *high] == *b"BC\x02\0" {
            return true;
        }
        subfields = rest.get(usize::from(u16::from_le_bytes([*low, *high]))..).unwrap_or_default();
    }
    false
}

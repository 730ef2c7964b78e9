//! The files that we cannot read, and what to do with each.

use std::path::Path;

use super::compression::Compression;

const RAW_SIGNAL: &str = "this is a nanopore's raw signal, which has no bases yet; basecall it with Dorado, and give the FASTQ or BAM";

/// Why a file whose unpacked content has this `start` cannot be read, if it cannot.
pub(super) fn by_content(start: &[u8]) -> Option<&'static str> {
    match start {
        // POD5, and FAST5, which is HDF5.
        [0x8b, b'P', b'O', b'D', ..] | [0x89, b'H', b'D', b'F', ..] => Some(RAW_SIGNAL),
        [0xd0, 0xcf, 0x11, 0xe0, ..] => Some("this is an old or locked Excel file; save it as .xlsx or .csv"),
        _ => Compression::of(start)
            .map(|_| "the file was compressed twice; unpack it once, as with gunzip, and give what comes out"),
    }
}

/// Why a file cannot be read, by its suffix, for the formats that only that tells.
pub(super) fn by_name(path: &Path) -> Option<&'static str> {
    match path.extension()?.to_ascii_lowercase().to_str()? {
        "ora" => {
            Some("this is Illumina's ORA compression; unpack it with `orad`, and give the FASTQ")
        }
        "pod5" | "fast5" => Some(RAW_SIGNAL),
        _ => None,
    }
}

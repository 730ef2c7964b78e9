//! Unaligned CRAM as SAM text, a record a line. noodles decodes it.

use std::io::{self, BufWriter, ErrorKind, Read, Write};

use noodles_sam::alignment::io::Write as _;

use super::sink::BLOCK;

pub(super) fn as_sam(source: impl Read, sink: impl Write) -> io::Result<()> {
    let mut reader = noodles_cram::io::Reader::new(source);
    let header = reader.read_header()?;
    if !header.reference_sequences().is_empty() {
        let cause = "this CRAM file is aligned, so its bases are stored against a reference; convert it \
                     with `samtools fastq --reference REFERENCE`";
        return Err(io::Error::new(ErrorKind::Unsupported, cause));
    }
    let mut writer = noodles_sam::io::Writer::new(BufWriter::with_capacity(BLOCK, sink));
    for record in reader.records(&header) {
        writer.write_alignment_record(&header, &record?)?;
    }
    writer.into_inner().flush()
}

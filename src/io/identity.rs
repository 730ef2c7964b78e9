//! What makes two records one read.

use xxhash_rust::xxh3::{xxh3_64, xxh3_64_with_seed};

use super::record::Record;
use crate::pool::ReadId;

/// Trimming leaves a read's first 16 bases, and its mate has others.
const FIRST_BASES: usize = 16;

/// The identity of a named `record`, or of the pair that it is the first of.
pub(super) fn read_id(record: &Record) -> ReadId {
    let name = record.pair().0;
    let (bases, is_unique) = if is_single_molecules(name) {
        // Another basecaller gives the same signal other bases.
        (&[][..], true)
    } else if is_coordinates(name) {
        (&record.sequence[..record.sequence.len().min(FIRST_BASES)], true)
    } else {
        (&[][..], false)
    };
    ReadId { name: xxh3_64_with_seed(bases, xxh3_64(name)), is_unique }
}

/// Whether `name` is a nanopore's UUID, or PacBio's `movie/well/ccs`.
fn is_single_molecules(name: &[u8]) -> bool {
    let is_in_place = |(place, byte): (usize, &u8)| {
        if [8, 13, 18, 23].contains(&place) { *byte == b'-' } else { byte.is_ascii_hexdigit() }
    };
    name.len() == 36 && name.iter().enumerate().all(is_in_place)
        || name.starts_with(b"m") && name.ends_with(b"/ccs")
}

/// Whether `name` is Illumina's or Element's `instrument:run:flowcell:lane:tile:x:y`.
fn is_coordinates(name: &[u8]) -> bool {
    memchr::memchr_iter(b':', name).nth(5).is_some()
}

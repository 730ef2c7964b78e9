//! Reads laid out for the kernel, one to a SIMD lane.

use fearless_simd::Simd;

use super::lanes::{Lanes, NO_CALL, call};
use crate::model::channel::QualityOdds;
use crate::seq::alphabet::UNCALLED;
use crate::seq::trace::Read;

/// The most reads in a pack. Up to half as many take vectors of half the size.
pub(super) const MOST_LANES: usize = 8;
/// Padding around each read, so that a band can hang over either end.
const MARGIN: usize = 40;

/// A few reads as planes with a value for each of their symbols.
pub(super) struct PackedReads {
    /// For each four symbols of the alphabet: the [`call`] of the read's, if it is among them.
    pub calls: Vec<Vec<u8>>,
    /// The first call where the symbol was not identified, if any is not.
    pub uncalled: Option<Vec<u8>>,
    /// The bytes of the factors that the qualities put on a substitution and on an insertion.
    pub quality_factors: Option<[Vec<u8>; 2]>,
    /// Where each read starts in a plane.
    starts: [usize; MOST_LANES],
    pub reads: usize,
    pub lengths: [f32; MOST_LANES],
    /// The strand position before which each read says nothing.
    pub joins_at: [f32; MOST_LANES],
    /// Whether each read was cropped, so that its start is only roughly known.
    pub is_placed: [bool; MOST_LANES],
}

impl PackedReads {
    /// As many packs as `reads` fill, for an alphabet of `symbols`.
    pub fn all(reads: &[&Read], symbols: usize, quality_odds: Option<&QualityOdds>) -> Vec<Self> {
        reads.chunks(MOST_LANES).map(|reads| Self::new(reads, symbols, quality_odds)).collect()
    }

    fn new(reads: &[&Read], symbols: usize, quality_odds: Option<&QualityOdds>) -> Self {
        let (mut starts, mut size) = ([MARGIN; MOST_LANES], MARGIN);
        for (start, read) in starts.iter_mut().zip(reads) {
            (*start, size) = (size, size + read.len() + MARGIN);
        }
        let calls = |first: u8| {
            let mut plane = vec![NO_CALL; size];
            for (read, start) in reads.iter().zip(starts) {
                for (byte, &code) in plane[start..].iter_mut().zip(&read.codes) {
                    let entry = code.checked_sub(first).unwrap_or(u8::MAX);
                    *byte = if entry < 4 { call(entry) } else { NO_CALL };
                }
            }
            plane
        };
        let quality_factors = |odds: &QualityOdds, kind: usize| {
            let mut plane = vec![1.0_f32.to_ne_bytes(); size];
            for (read, start) in reads.iter().zip(starts) {
                for (bytes, &quality) in plane[start..].iter_mut().zip(&read.qualities) {
                    *bytes = odds[usize::from(quality)][kind].to_ne_bytes();
                }
            }
            plane.into_flattened()
        };
        let each = |value: fn(&Read) -> usize| {
            std::array::from_fn(|lane| reads.get(lane).map_or(0.0, |read| value(read) as f32))
        };
        Self {
            calls: (0..symbols as u8).step_by(4).map(calls).collect(),
            uncalled: reads
                .iter()
                .any(|read| read.codes.contains(&UNCALLED))
                .then(|| calls(UNCALLED)),
            quality_factors: quality_odds
                .filter(|_| reads.iter().any(|read| !read.qualities.is_empty()))
                .map(|odds| [quality_factors(odds, 0), quality_factors(odds, 1)]),
            starts,
            reads: reads.len(),
            lengths: each(Read::len),
            joins_at: each(|read| read.joins_at.unwrap_or(0)),
            is_placed: std::array::from_fn(|lane| {
                reads.get(lane).is_some_and(|read| read.joins_at.is_some())
            }),
        }
    }

    /// Where in a plane each read's position `first` is.
    #[inline(always)]
    pub fn offsets<S: Simd, V: Lanes<S>, const L: usize>(&self, first: V) -> [usize; L] {
        let mut offsets = [0; L];
        for (lane, offset) in offsets.iter_mut().enumerate() {
            // As 32 bits, so that adding a cell's index is seen not to overflow.
            *offset = (self.starts[lane] as u32).wrapping_add_signed(first.whole(lane)) as usize;
        }
        offsets
    }
}

//! A read laid out for the kernel.

use crate::channel::QualityOdds;
use crate::trace::Read;

/// Zeros between the planes, so that a band can hang over either end of the read.
const MARGIN: usize = 36;

/// A read as planes of weights, one per symbol of the alphabet, so that the kernel looks symbols
/// up with a plain load. Two more planes hold what the qualities say, if there are any.
#[derive(Clone)]
pub(super) struct Profile {
    planes: Vec<f32>,
    stride: usize,
    /// The alphabet's size, rounded up to the four symbols that the kernel takes at a time.
    symbol_planes: usize,
    pub length: i32,
    pub has_qualities: bool,
    /// The strand position before which the read says nothing.
    pub joins_at: usize,
    /// Whether the read was cropped, so that its start is only roughly known.
    pub is_placed: bool,
}

impl Profile {
    /// Weights are relative to a uniformly random read, which keeps the forward values near 1.
    pub fn new(read: &Read, symbols: usize, quality_odds: Option<&QualityOdds>) -> Self {
        let quality_odds = quality_odds.filter(|_| !read.qualities.is_empty());
        let (stride, symbol_planes) = (read.len() + MARGIN, symbols.next_multiple_of(4));
        let mut planes =
            vec![
                0.0;
                MARGIN + stride * (symbol_planes + if quality_odds.is_some() { 2 } else { 0 })
            ];
        for (symbol, plane) in (0..symbols as u8).zip(planes[MARGIN..].chunks_mut(stride)) {
            for (weight, &code) in plane.iter_mut().zip(&read.codes) {
                *weight = f32::from(
                    u8::from(code == symbol) * symbols as u8 + u8::from(code >= symbols as u8),
                );
            }
        }
        if let Some(odds) = quality_odds {
            for (kind, plane) in
                planes[MARGIN + symbol_planes * stride..].chunks_mut(stride).enumerate()
            {
                for (weight, &quality) in plane.iter_mut().zip(&read.qualities) {
                    *weight = odds[usize::from(quality)][kind];
                }
            }
        }
        Self {
            planes,
            stride,
            symbol_planes,
            length: read.len() as i32,
            has_qualities: quality_odds.is_some(),
            joins_at: read.joins_at.unwrap_or(0),
            is_placed: read.joins_at.is_some(),
        }
    }

    /// The weights of `symbol` at `count` read positions from `first` on.
    #[inline(always)]
    pub fn calls(&self, symbol: usize, first: i32, count: usize) -> &[f32] {
        let start = (symbol * self.stride) as u32 + (first + MARGIN as i32) as u32;
        &self.planes[start as usize..start as usize + count]
    }

    /// Likewise, the factors that the qualities put on a substitution and on an insertion.
    #[inline(always)]
    pub fn doubts(&self, first: i32, count: usize) -> [&[f32]; 2] {
        [
            self.calls(self.symbol_planes, first, count),
            self.calls(self.symbol_planes + 1, first, count),
        ]
    }
}

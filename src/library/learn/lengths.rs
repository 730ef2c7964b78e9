//! How long a file's payloads are.

use std::ops::Range;

use super::super::cutter::Piece;
use super::super::layout::SHORTEST_PAYLOAD;
use super::sample::Sample;

/// The lengths of a file's payloads, as its reads have them.
pub(super) struct Lengths {
    pub usual: Range<usize>,
    pub median: usize,
    pub is_even: bool,
}

impl Lengths {
    /// Of some `pieces`, each with its read. Dimers do not count.
    pub fn of(sample: &Sample, pieces: impl Iterator<Item = (usize, Piece)>) -> Option<Self> {
        let length = |(read, piece): (usize, Piece)| {
            // With one primer, the payload runs on to the adapter.
            let insert = sample.insert(2 * read + usize::from(piece.is_reversed));
            let start = if piece.span.start == piece.payload.start {
                insert.start
            } else {
                piece.payload.start
            };
            let end =
                if piece.span.end == piece.payload.end { insert.end } else { piece.payload.end };
            end.saturating_sub(start)
        };
        let mut lengths: Vec<_> =
            pieces.map(length).filter(|&length| length >= SHORTEST_PAYLOAD).collect();
        lengths.sort_unstable();
        let tenth = |rank: usize| lengths.get(lengths.len() * rank / 10).copied();
        let (median, (low, high)) = (tenth(5)?, (tenth(1)?, tenth(9)?));
        // Indels move a noisy read's length by a little under its square root.
        let slack = median.isqrt();
        let is_even = tenth(7)? - tenth(3)? <= slack;
        Some(Self { usual: low.saturating_sub(slack)..high + slack + 1, median, is_even })
    }
}

//! Shortest common supersequences of pairs of traces.
//!
//! Two traces at a time are cheap to solve exactly, and what is impossible for two is impossible
//! for all. That prunes most of the state space of every exact method.

use std::ops::Range;

use crate::error::{Error, Result};
use crate::exec::interrupt;

/// The most table cells to spend on pairs, which keeps a refusal quick.
const MOST_CELLS: usize = 1 << 23;

/// The shortest common supersequence's length for each prefix, and each suffix, of two traces.
struct Pair {
    traces: [usize; 2],
    columns: usize,
    prefixes: Vec<u32>,
    /// Indexed by the suffixes' lengths.
    suffixes: Vec<u32>,
}

/// As many pairs of the traces as are cheap.
pub(crate) struct Pairs {
    sizes: Vec<usize>,
    pairs: Vec<Pair>,
}

/// Calls `visit` with the lengths for each prefix of `first`, against every prefix of `second`.
fn shortest<'a>(
    first: impl Iterator<Item = &'a u8>,
    second: &[u8],
    mut visit: impl FnMut(&[u32]),
) -> Result<()> {
    let mut row: Vec<u32> = (0..=second.len() as u32).collect();
    visit(&row);
    for symbol in first {
        interrupt::check()?;
        let mut diagonal = row[0];
        row[0] += 1;
        for (column, other) in second.iter().enumerate() {
            let before = if symbol == other { diagonal } else { row[column].min(row[column + 1]) };
            diagonal = std::mem::replace(&mut row[column + 1], before + 1);
        }
        visit(&row);
    }
    Ok(())
}

/// Fails if some two of `traces` alone need a common supersequence longer than `length`.
pub(crate) fn check_common_supersequence(traces: &[&[u8]], length: usize) -> Result<()> {
    for (index, first) in traces.iter().enumerate() {
        for second in &traces[..index] {
            let mut needed = 0;
            shortest(first.iter(), second, |row| needed = row[second.len()])?;
            if needed as usize > length {
                return Err(Error::unexplained(length, false));
            }
        }
    }
    Ok(())
}

/// The number of cells in a box.
pub(crate) fn volume(ranges: &[Range<usize>]) -> f64 {
    ranges.iter().map(|range| range.len() as f64).product()
}

impl Pairs {
    pub fn new(traces: &[Vec<u8>]) -> Result<Self> {
        let (mut pairs, mut cells) = (Vec::new(), 0);
        for (first, second) in
            (0..traces.len()).flat_map(|second| (0..second).map(move |first| (first, second)))
        {
            let columns = traces[second].len() + 1;
            cells += (traces[first].len() + 1) * columns + 64;
            if cells > MOST_CELLS {
                break;
            }
            let (mut prefixes, mut suffixes) = (Vec::new(), Vec::new());
            shortest(traces[first].iter(), &traces[second], |row| prefixes.extend(row))?;
            let reversed: Vec<u8> = traces[second].iter().rev().copied().collect();
            shortest(traces[first].iter().rev(), &reversed, |row| suffixes.extend(row))?;
            pairs.push(Pair { traces: [first, second], columns, prefixes, suffixes });
        }
        Ok(Self { sizes: traces.iter().map(Vec::len).collect(), pairs })
    }

    /// Whether, as far as pairs can tell, `room` symbols can cover the traces past `used`.
    pub fn can_finish(&self, used: &[usize], room: usize) -> bool {
        let left = |trace: usize| self.sizes[trace] - used[trace];
        (0..used.len()).all(|trace| left(trace) <= room)
            && self.pairs.iter().all(|pair| {
                pair.suffixes[left(pair.traces[0]) * pair.columns + left(pair.traces[1])] as usize
                    <= room
            })
    }

    /// How many symbols of each trace the first `position` symbols of a common supersequence of
    /// `length` can account for. An empty range means that there is none.
    pub fn reach(&self, position: usize, length: usize) -> Vec<Range<usize>> {
        let room = length - position;
        let mut ranges: Vec<_> = self
            .sizes
            .iter()
            .map(|size| size.saturating_sub(room)..position.min(*size) + 1)
            .collect();
        for pair in &self.pairs {
            let [first, second] = pair.traces;
            let (mut lowest, mut past_highest) = ([usize::MAX; 2], [0; 2]);
            for row in ranges[first].clone() {
                // A longer prefix needs more symbols and leaves fewer, so each test is monotone.
                let fitting = pair.prefixes[row * pair.columns..][..pair.columns]
                    .partition_point(|&needed| needed as usize <= position);
                let finishing = pair.suffixes[(self.sizes[first] - row) * pair.columns..]
                    [..pair.columns]
                    .partition_point(|&needed| needed as usize <= room);
                let columns = ranges[second].start.max(pair.columns - finishing)
                    ..ranges[second].end.min(fitting);
                if !columns.is_empty() {
                    lowest = [lowest[0].min(row), lowest[1].min(columns.start)];
                    past_highest = [row + 1, past_highest[1].max(columns.end)];
                }
            }
            for (trace, (start, end)) in
                pair.traces.into_iter().zip(lowest.into_iter().zip(past_highest))
            {
                ranges[trace] = start.min(end)..end;
            }
        }
        ranges
    }
}

//! Edit distance and edit scripts between two sequences that are nearly alike.
//!
//! It is the diagonal-transition method of Ukkonen and Myers, also called wavefront alignment: for
//! each number of edits, how far each diagonal can get. That takes O(n + d²) for d edits.

use std::ops::Range;

use crate::seq::alphabet::UNCALLED;

/// Once a wavefront is this wide, diagonals that trail the leader by [`LAG`] symbols are dropped.
/// That keeps long sequences linear, at the risk of an edit too many.
const PRUNED_WIDTH: i32 = 24;
const LAG: i32 = 160;
const UNREACHED: i32 = i32::MIN / 2;

/// How a read departs from its strand at one place.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Change {
    /// This symbol stands before the strand's.
    Insert(u8),
    Substitute(u8),
    Delete,
}

impl Change {
    /// Its place in a count of errors: substitutions, insertions, deletions.
    #[cfg(feature = "pool")]
    pub fn kind(self) -> usize {
        match self {
            Self::Substitute(_) => 0,
            Self::Insert(_) => 1,
            Self::Delete => 2,
        }
    }

    /// How many symbols it adds.
    pub fn growth(self) -> isize {
        match self {
            Self::Insert(_) => 1,
            Self::Substitute(_) => 0,
            Self::Delete => -1,
        }
    }
}

/// A change at a position of the strand. In a homopolymer, it is the last position possible.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Edit {
    pub position: u32,
    pub change: Change,
}

impl Edit {
    /// Whether its symbol was not called, and so says nothing.
    pub fn is_uncalled(self) -> bool {
        matches!(self.change, Change::Substitute(UNCALLED) | Change::Insert(UNCALLED))
    }

    /// The positions of `strand` at which it would have the same effect.
    pub fn places(self, strand: &[u8]) -> Range<usize> {
        let position = self.position as usize;
        let symbol = match self.change {
            Change::Substitute(_) => return position..position + 1,
            Change::Insert(symbol) => symbol,
            Change::Delete => strand[position],
        };
        let repeats = strand[..position].iter().rev().take_while(|&&other| other == symbol).count();
        position - repeats..position + 1
    }

    /// The edit that makes `strand` again from `edited`, which is `strand` with this one made.
    pub fn undoing(self, strand: &[u8], edited: &[u8]) -> Self {
        let position = self.position as usize;
        let repeats = |symbol: u8, from: usize| {
            edited[from..].iter().take_while(|&&other| other == symbol).count() as u32
        };
        let (further, change) = match self.change {
            Change::Substitute(_) => (0, Change::Substitute(strand[position])),
            Change::Insert(symbol) => (repeats(symbol, position + 1), Change::Delete),
            Change::Delete => {
                (repeats(strand[position], position), Change::Insert(strand[position]))
            }
        };
        Self { position: self.position + further, change }
    }
}

/// Storage for alignments, kept between them.
#[derive(Default)]
pub(crate) struct Aligner {
    /// How many strand symbols each diagonal has consumed, wavefront after wavefront, each
    /// between two unreached cells on either side.
    reaches: Vec<i32>,
    /// For each wavefront: where diagonal 0 would be in `reaches`.
    origins: Vec<i32>,
    padded: [Vec<u8>; 2],
}

impl Aligner {
    /// The edit distance, if it is at most `limit`.
    pub fn distance(&mut self, strand: &[u8], read: &[u8], limit: usize) -> Option<usize> {
        let (n, m) = (strand.len() as i32, read.len() as i32);
        let (goal, limit) = (m - n, limit.min(strand.len().max(read.len())) as i32);
        if goal.abs() > limit {
            return None;
        }
        let Self { reaches, origins, padded: [ours, theirs] } = self;
        origins.clear();
        if strand == read {
            return Some(0);
        }
        // Unequal padding ends every match by itself, as neither byte is a code or UTF-8.
        for (padded, symbols, padding) in [(&mut *ours, strand, 0xFF), (&mut *theirs, read, 0xFD)] {
            padded.clear();
            padded.extend_from_slice(symbols);
            padded.extend_from_slice(&[padding; 8]);
        }
        let (mut low, mut high, mut filled) = (0, 0, 5);
        reaches.resize(reaches.len().max(1024), UNREACHED);
        reaches[..filled].copy_from_slice(&[
            UNREACHED,
            UNREACHED,
            matching(ours, theirs, 0, 0),
            UNREACHED,
            UNREACHED,
        ]);
        let mut origin = 2;
        for edits in 0..=limit {
            origins.push(origin);
            if (low..=high).contains(&goal) && reaches[(origin + goal) as usize] == n {
                return Some(edits as usize);
            }
            if high - low > PRUNED_WIDTH && n > LAG && edits % 4 == 0 {
                let progress = |k: i32| reaches[(origin + k) as usize] + k / 2;
                let floor = (low..=high).map(progress).max().unwrap_or(0) - LAG;
                low = (low..high).find(|&k| progress(k) >= floor).unwrap_or(low);
                high = (low..=high).rfind(|&k| progress(k) >= floor).unwrap_or(high);
            }
            // A diagonal further from the goal than there are edits left is of no use.
            let spare = limit - edits - 1;
            (low, high) =
                ((low - 1).max(goal - spare).max(-n), (high + 1).min(goal + spare).min(m));
            if low > high {
                return None;
            }
            let width = (high - low + 1) as usize;
            if reaches.len() < filled + width + 2 {
                reaches.resize(2 * (filled + width), UNREACHED);
            }
            let (before, wavefront) = reaches.split_at_mut(filled);
            let sources = before[(origin + low - 1) as usize..][..width + 2].windows(3);
            for ((reach, sources), k) in wavefront.iter_mut().zip(sources).zip(low..) {
                let at = sources[0].max(sources[1].max(sources[2]) + 1).min(n).min(m - k);
                *reach = matching(ours, theirs, at, k);
            }
            wavefront[width..width + 2].fill(UNREACHED);
            (origin, filled) = (filled as i32 - low, filled + width + 2);
        }
        None
    }

    /// Appends to `script`, in order, the fewest edits that make `read` from `strand`, and returns
    /// their number if it is at most `limit`.
    pub fn align(
        &mut self,
        strand: &[u8],
        read: &[u8],
        limit: usize,
        script: &mut Vec<Edit>,
    ) -> Option<usize> {
        let distance = self.distance(strand, read, limit)?;
        let (n, m, first) = (strand.len() as i32, read.len() as i32, script.len());
        let mut k = m - n;
        for &origin in self.origins[..distance].iter().rev() {
            let reach = |k: i32| self.reaches[(origin + k) as usize];
            let end = n.min(m - k);
            let within = |at: i32| if at > end { UNREACHED } else { at };
            let [substituted, deleted, inserted] =
                [reach(k) + 1, reach(k + 1) + 1, reach(k - 1)].map(within);
            let symbol = |at: i32| read[(at + k - 1) as usize];
            let (position, change, source) = if substituted >= deleted.max(inserted) {
                (substituted - 1, Change::Substitute(symbol(substituted)), k)
            } else if deleted >= inserted {
                (deleted - 1, Change::Delete, k + 1)
            } else {
                (inserted, Change::Insert(symbol(inserted)), k - 1)
            };
            script.push(Edit { position: position as u32, change });
            k = source;
        }
        script[first..].reverse();
        Some(distance)
    }
}

/// `strand` with the ordered `edits` made. Of two that replace one symbol, the first counts.
pub(crate) fn apply(strand: &[u8], edits: impl IntoIterator<Item = Edit>) -> Vec<u8> {
    let mut edited = Vec::with_capacity(strand.len() + 4);
    append_edited(strand, edits, &mut edited);
    edited
}

/// Like [`apply`], at the end of `edited`.
#[inline]
pub(crate) fn append_edited(
    strand: &[u8],
    edits: impl IntoIterator<Item = Edit>,
    edited: &mut Vec<u8>,
) {
    let mut copied = 0;
    for Edit { position, change } in edits {
        let Some(unchanged) = strand.get(copied..position as usize) else { continue };
        edited.extend_from_slice(unchanged);
        copied = position as usize + usize::from(!matches!(change, Change::Insert(_)));
        if let Change::Insert(symbol) | Change::Substitute(symbol) = change {
            edited.push(symbol);
        }
    }
    edited.extend_from_slice(&strand[copied..]);
}

/// How many symbols `ours` and `theirs` start with in common.
#[inline]
pub(crate) fn common_prefix(ours: &[u8], theirs: &[u8]) -> usize {
    let mut common = 0;
    for (ours, theirs) in ours.as_chunks().0.iter().zip(theirs.as_chunks().0) {
        match u64::from_le_bytes(*ours) ^ u64::from_le_bytes(*theirs) {
            0 => common += 8,
            unequal => return common + unequal.trailing_zeros() as usize / 8,
        }
    }
    common + ours[common..].iter().zip(&theirs[common..]).take_while(|(a, b)| a == b).count()
}

/// How many they end with in common.
#[inline]
pub(crate) fn common_suffix(ours: &[u8], theirs: &[u8]) -> usize {
    let mut common = 0;
    for (ours, theirs) in ours.as_rchunks().1.iter().rev().zip(theirs.as_rchunks().1.iter().rev()) {
        match u64::from_be_bytes(*ours) ^ u64::from_be_bytes(*theirs) {
            0 => common += 8,
            unequal => return common + unequal.trailing_zeros() as usize / 8,
        }
    }
    let rest = ours.iter().rev().zip(theirs.iter().rev()).skip(common);
    common + rest.take_while(|(a, b)| a == b).count()
}

/// How far the padded `strand` and `read` match from `at` on, along diagonal `k`.
#[inline(always)]
fn matching(strand: &[u8], read: &[u8], mut at: i32, k: i32) -> i32 {
    let word = |symbols: &[u8], at: i32| {
        Some(u64::from_le_bytes(*symbols.get(at as usize..)?.first_chunk()?))
    };
    while let (Some(ours), Some(theirs)) = (word(strand, at), word(read, at + k)) {
        if ours != theirs {
            return at + (ours ^ theirs).trailing_zeros() as i32 / 8;
        }
        at += 8;
    }
    UNREACHED
}

#[cfg(test)]
mod tests {
    use fastrand::Rng;

    use super::*;

    fn textbook_distance(left: &[u8], right: &[u8]) -> usize {
        let mut row: Vec<usize> = (0..=right.len()).collect();
        for (i, ours) in left.iter().enumerate() {
            let mut diagonal = std::mem::replace(&mut row[0], i + 1);
            for (j, theirs) in right.iter().enumerate() {
                let best = (diagonal + usize::from(ours != theirs)).min(row[j].min(row[j + 1]) + 1);
                diagonal = std::mem::replace(&mut row[j + 1], best);
            }
        }
        row[right.len()]
    }

    #[test]
    fn scripts_are_shortest_and_make_the_read() {
        let (mut rng, mut aligner) = (Rng::with_seed(1), Aligner::default());
        for _ in 0..20_000 {
            let (symbols, most) = (rng.u8(1..5), rng.usize(1..40));
            let mut word = || (0..rng.usize(..most)).map(|_| rng.u8(..symbols)).collect::<Vec<_>>();
            let (strand, read, mut script) = (word(), word(), Vec::new());
            let (distance, limit) = (textbook_distance(&strand, &read), rng.usize(..40));
            let found = aligner.align(&strand, &read, limit, &mut script);
            assert_eq!(found, (distance <= limit).then_some(distance));
            if found.is_some() {
                assert_eq!((script.len(), apply(&strand, script)), (distance, read));
            }
        }
    }

    #[test]
    fn pruning_keeps_a_long_noisy_pair_exact() {
        let mut rng = Rng::with_seed(2);
        let strand: Vec<u8> = (0..3000).map(|_| rng.u8(..4)).collect();
        let changes = [Change::Delete, Change::Insert(1), Change::Substitute(2)];
        let edit = |position| changes.get(rng.usize(..30)).map(|&change| Edit { position, change });
        let (read, mut script) = (apply(&strand, (0..3000).filter_map(edit)), Vec::new());
        let found = Aligner::default().align(&strand, &read, usize::MAX, &mut script);
        assert_eq!(
            (found, apply(&strand, script)),
            (Some(textbook_distance(&strand, &read)), read)
        );
    }
}

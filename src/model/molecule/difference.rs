//! How two sequences differ, in the events that would make one from the other.

use serde::{Deserialize, Serialize};

use super::IndexField;
use crate::seq::edits::{Change, Edit, apply, common_prefix, common_suffix};

/// Edits at most this far apart may be one long indel, which chance matches have scattered.
const BLOCK_GAP: u32 = 4;
/// An indel that could lie this much further on is in a tandem repeat. Chance gives one in 4,000 that.
const SLIPPERY: usize = 6;
/// An indel of this size at an end is a break in the molecule, or an adapter.
const LEAST_BREAK: usize = 3;

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Difference {
    /// A run of lost symbols is one event. Each new symbol is one.
    pub events: u32,
    /// Among the events: the substitutions, the slips in a tandem repeat, and those in the pool's index.
    pub(super) substitutions: u32,
    pub(super) slips: u32,
    pub(super) indexed: u32,
    /// Whether one sequence lacks an end of the other.
    pub is_truncation: bool,
}

impl Difference {
    /// Whether most of it lies in the pool's index.
    #[cfg(feature = "pool")]
    pub fn is_of_index(&self) -> bool {
        2 * self.indexed >= self.events.max(1)
    }

    #[cfg(feature = "pool")]
    pub fn outside_index(&self) -> u32 {
        self.events - self.indexed
    }

    /// Between `draft` and what `script` makes of it. Either may be the original.
    pub(super) fn of(draft: &[u8], script: &[Edit], index: &IndexField) -> Self {
        if let Some(digits) = index.changed_digits(draft, script) {
            return Self {
                events: digits,
                substitutions: digits,
                indexed: digits,
                ..Self::default()
            };
        }
        let (mut found, mut events, mut has_break) = (Self::default(), [0; 2], false);
        for block in script.chunk_by(|a, b| b.position - a.position <= BLOCK_GAP) {
            let Block { lost, gained, is_slip } = Block::of(draft, block);
            let cost = |old: usize, new: usize| {
                if is_slip { 1 } else { block.len().min(new + usize::from(old > new)) as u32 }
            };
            let costs = [cost(lost, gained), cost(gained, lost)];
            let count = |test: &dyn Fn(&&Edit) -> bool| {
                (block.iter().filter(test).count() as u32).min(costs[0].min(costs[1]))
            };
            events = [events[0] + costs[0], events[1] + costs[1]];
            found.substitutions += count(&|edit| matches!(edit.change, Change::Substitute(_)));
            found.indexed += count(&|edit| index.has(edit.position));
            found.slips += u32::from(is_slip);
            let is_at_end = block[0].position <= BLOCK_GAP
                || (block[block.len() - 1].position + BLOCK_GAP) as usize >= draft.len();
            has_break |=
                is_at_end && lost.abs_diff(gained) >= LEAST_BREAK * lost.min(gained).max(1);
        }
        let growth: isize = script.iter().map(|edit| edit.change.growth()).sum();
        let is_truncation = has_break && growth.unsigned_abs() >= LEAST_BREAK;
        Self { events: events[0].min(events[1]), is_truncation, ..found }
    }
}

/// Edits that lie together, as one stretch replaced by another.
struct Block {
    lost: usize,
    gained: usize,
    is_slip: bool,
}

impl Block {
    fn of(draft: &[u8], edits: &[Edit]) -> Self {
        if let [edit] = edits {
            let growth = edit.change.growth();
            let is_slip = edit.places(draft).len() > SLIPPERY;
            return Self {
                lost: usize::from(growth <= 0),
                gained: usize::from(growth >= 0),
                is_slip,
            };
        }
        // An indel is aligned as late as it can be, so its repeat lies before it.
        let start = (edits[0].position as usize).saturating_sub(SLIPPERY);
        let old = &draft[start..draft.len().min(edits[edits.len() - 1].position as usize + 1)];
        let moved = |edit: &Edit| Edit { position: edit.position - start as u32, ..*edit };
        let new = apply(old, edits.iter().map(moved));
        let (alike, shorter) =
            (common_prefix(old, &new) + common_suffix(old, &new), old.len().min(new.len()));
        let kept = alike.min(shorter);
        Self {
            lost: old.len() - kept,
            gained: new.len() - kept,
            is_slip: alike >= shorter + SLIPPERY,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::seq::edits::Aligner;

    const STRAND: &str = "GATTACAGGCTTAACCGTATCGGATAGATAGATAGATACATGAAGTCTGACCACGGTCATTGCAGC";

    fn from_strand(other: &str) -> Difference {
        let mut script = Vec::new();
        Aligner::default().align(STRAND.as_bytes(), other.as_bytes(), usize::MAX, &mut script);
        Difference::of(STRAND.as_bytes(), &script, &IndexField::default())
    }

    #[test]
    fn a_long_deletion_is_one_event() {
        let lacking = [&STRAND[..42], &STRAND[55..]].concat();
        assert_eq!(from_strand(&lacking), Difference { events: 1, ..Difference::default() });
    }

    #[test]
    fn a_unit_of_a_repeat_is_one_slip_either_way() {
        for units in ["GATA", "GATAGATAGATA"] {
            let found = from_strand(&STRAND.replacen("GATAGATA", units, 1));
            assert_eq!((found.events, found.slips), (1, 1));
        }
    }

    #[test]
    fn a_fragment_is_a_truncation_and_a_shifted_segment_is_not() {
        for fragment in [&STRAND[15..], &STRAND[..50]] {
            let found = from_strand(fragment);
            assert_eq!((found.events, found.is_truncation), (1, true));
        }
        let shifted = from_strand(&[&STRAND[10..], "TTAGGATCCA"].concat());
        assert!(shifted.events > 10 && !shifted.is_truncation);
    }
}

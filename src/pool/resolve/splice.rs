//! Whether a draft is the head of one strand and the tail of another, as a chimera of PCR is.

use super::link::Alignment;
use crate::pool::parameters::POOL;
use crate::seq::edits::Edit;

/// The one of the `others` that best explains what the `first` parent of a draft does not: its index,
/// and the edits that are left.
pub(super) fn second_parent(
    first: &Alignment,
    others: impl Iterator<Item = Alignment>,
) -> Option<(usize, usize)> {
    let most = first.script.len().checked_sub(POOL.least_spared)?;
    let left = |other: Alignment| {
        (
            other.candidate,
            spliced(&first.script, &other.script).min(spliced(&other.script, &first.script)),
        )
    };
    others.map(left).filter(|&(_, edits)| edits <= most).min_by_key(|&(_, edits)| edits)
}

/// The fewest edits of a draft that follows the `head` up to some place, and the `tail` from there.
fn spliced(head: &[Edit], tail: &[Edit]) -> usize {
    let from = |place: u32| tail.len() - tail.partition_point(|edit| edit.position < place);
    let switches = head.iter().enumerate().map(|(before, edit)| before + from(edit.position));
    switches.min().unwrap_or(0).min(head.len())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::seq::edits::Change;

    fn differing(candidate: usize, positions: impl IntoIterator<Item = u32>) -> Alignment {
        let script =
            positions.into_iter().map(|position| Edit { position, change: Change::Delete });
        Alignment { candidate, script: script.collect() }
    }

    #[test]
    fn the_second_parent_is_right_where_the_first_is_wrong() {
        let others = [differing(1, (0..100).step_by(2)), differing(2, (0..60).step_by(2))];
        assert_eq!(
            second_parent(&differing(0, (70..100).step_by(2)), others.into_iter()),
            Some((2, 0))
        );
        let others = [differing(1, (0..60).step_by(2))];
        assert_eq!(second_parent(&differing(0, (10..40).step_by(2)), others.into_iter()), None);
    }
}

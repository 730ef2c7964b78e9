//! How two primers stand to each other: whether they are one, which is forward, and what they share.

use super::super::pattern::Pattern;
use super::super::primers::{Primers, codes_of};
use super::files::{Found, KNOWN};
use super::flank::{Flank, SHORTEST};
use crate::edits::common_suffix;

/// Whether two primers are one, but for an error or where each was taken to end.
pub(super) fn are_alike(first: &[u8], second: &[u8]) -> bool {
    let [short, long] = if first.len() < second.len() { [first, second] } else { [second, first] };
    let long = codes_of(long);
    !short.is_empty()
        && long.len() - short.len() <= KNOWN / 2
        && Pattern::new(short).best(&long).edits <= 1
}

/// Whether one of two stretches is the other, or most of it and more.
pub(super) fn overlap(first: &[u8], second: &[u8]) -> bool {
    let second = codes_of(second);
    first.windows(SHORTEST).any(|part| Pattern::new(part).best(&second).edits == 0)
}

/// Whether the second of `primers` is the forward one. The first starts this share of so many `reads`.
///
/// A primer that files share has one role. Otherwise the forward one starts clearly more reads, or
/// else comes first in the alphabet.
pub(super) fn is_backward(primers: &Primers, share: f32, reads: usize, known: &[Found]) -> bool {
    let shared = known.iter().filter(|found| found.file.primers.are_two()).find_map(|found| {
        let has =
            |ours: usize, theirs: usize| primers.heads[ours] == found.file.primers.heads[theirs];
        (0..4).find(|both| has(both / 2, both % 2)).map(|both| both / 2 != both % 2)
    });
    let is_clear = (2.0 * share - 1.0).abs() * (reads as f32).sqrt() > 3.0;
    match shared {
        Some(is_backward) => is_backward,
        None if !primers.are_two() => share < 0.25,
        None if is_clear => share < 0.5,
        None => primers.heads[1] < primers.heads[0],
    }
}

/// Cuts what both `flanks` start with, if reads start at no one place in it: an adapter is on both
/// ends of a molecule.
pub(super) fn without_unknown_adapter(mut flanks: [Flank; 2]) -> [Flank; 2] {
    let [first, second] = [&flanks[0].primer, &flanks[1].primer];
    let ends = (0..=first.len() - SHORTEST)
        .flat_map(|one| (0..=second.len() - SHORTEST).map(move |other| [one, other]));
    let shared =
        ends.map(|ends| (common_suffix(&first[..ends[0]], &second[..ends[1]]), ends)).max();
    if let Some((KNOWN.., ends)) =
        shared.filter(|_| flanks.iter().any(|flank| flank.is_ragged) && first != second)
    {
        for (flank, end) in flanks.iter_mut().zip(ends) {
            flank.primer.drain(..end);
            flank.outside.push("unknown adapter".to_owned());
        }
    }
    flanks
}

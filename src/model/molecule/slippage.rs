//! Tandem repeats, in which a polymerase slips by whole units.

use std::ops::Range;

use crate::seq::edits::Change;
use crate::seq::pileup::Pileup;
use crate::seq::trace::Read;

/// A tandem repeat has a unit of at most this size, and spans at least that many symbols.
const LONGEST_UNIT: usize = 6;
const SHORTEST_REPEAT: usize = 14;

/// A quick look, a word at a time. Any repeat that counts has ten symbols in a row that are
/// followed by themselves, and so eight of them from a multiple of three.
fn may_repeat(codes: &[u8], unit: usize) -> bool {
    let words =
        |codes| <[u8]>::windows(codes, 8).step_by(3).map(|word| word.first_chunk::<8>().copied());
    words(codes).zip(words(&codes[unit..])).fold(false, |any, (word, later)| any | (word == later))
}

/// The longest tandem repeat of `codes`, and the size of its unit.
fn longest_repeat(codes: &[u8]) -> Option<(Range<usize>, usize)> {
    let mut units =
        (1..=LONGEST_UNIT.min(codes.len())).filter(|&unit| may_repeat(codes, unit)).peekable();
    units.peek()?;
    // Among two symbols, chance makes repeats that are twice as long.
    let symbols = codes.iter().fold(0_u64, |seen, &code| seen | 1 << (code & 63)).count_ones();
    let stretch = if symbols > 2 { 1 } else { 2 };
    let (mut longest, mut least) = (None, stretch * SHORTEST_REPEAT - 1);
    for unit in units {
        let mut start = 0;
        for (position, (symbol, later)) in codes.iter().zip(&codes[unit..]).enumerate() {
            start = if symbol == later { start } else { position + 1 };
            let span = start..position + 1 + unit;
            if span.len() > least.max(3 * unit) {
                (least, longest) = (span.len(), Some((span, unit)));
            }
        }
    }
    longest
}

/// Where the edits of a slip in `draft` may be aligned.
pub(super) fn repeat_window(draft: &[u8]) -> Option<Range<usize>> {
    longest_repeat(draft).map(|(repeat, _)| repeat.start.saturating_sub(2)..repeat.end + 2)
}

/// Whether a polymerase may have changed the length of `read` by more than the channel would.
pub(crate) fn is_slippery(read: &Read) -> bool {
    longest_repeat(&read.codes).is_some_and(|(_, unit)| unit > 1)
}

/// `read` with the units of its longest repeat that bring it nearest to `length`, if it needs any.
/// A homopolymer is left to the channel, since any indel would pass for one of its units.
pub(crate) fn unslipped(read: &Read, length: usize) -> Option<Read> {
    let difference = Some(read.len().abs_diff(length)).filter(|&difference| difference > 1)?;
    let (repeat, unit) = longest_repeat(&read.codes).filter(|&(_, unit)| unit > 1)?;
    let size = (difference + (unit - 1) / 3) / unit * unit;
    let is_short = read.len() < length;
    if size == 0 || size + unit > repeat.len() * if is_short { 2 } else { 1 } {
        return None;
    }
    let mended = |symbols: &[u8]| {
        let (head, tail) = symbols.split_at(repeat.start.min(symbols.len()));
        let added = tail.iter().take(unit).cycle().take(if is_short { size } else { 0 });
        head.iter()
            .chain(added)
            .chain(tail.iter().skip(if is_short { 0 } else { size }))
            .copied()
            .collect()
    };
    Some(Read { codes: mended(&read.codes), qualities: mended(&read.qualities), ..*read })
}

/// Which reads are longer than the mean across the draft's longest tandem repeat, if it has one. A
/// lost unit may be aligned anywhere in a repeat, so no one edit marks it.
pub(super) fn repeat_sides(pileup: &Pileup) -> Option<Vec<bool>> {
    let window = repeat_window(&pileup.draft)?;
    let growth = |read| -> isize {
        let edits = pileup.script(read).unwrap_or_default().iter();
        let inside = edits.filter(|edit| window.contains(&(edit.position as usize)));
        inside.map(|edit| Change::growth(edit.change)).sum()
    };
    let growths = Vec::from_iter((0..pileup.reads.len()).map(growth));
    let total: isize = growths.iter().sum();
    Some(growths.iter().map(|growth| growth * growths.len() as isize > total).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn whole_units_are_put_back_and_nothing_else() {
        let strand = |units: usize| format!("CCTGC{}TTGCA", "GATA".repeat(units)).into_bytes();
        let mended = |codes: Vec<u8>| unslipped(&Read::new(codes), 42).map(|read| read.codes);
        for units in [5, 7, 9, 11] {
            assert_eq!(mended(strand(units)), Some(strand(8)));
        }
        assert_eq!(mended(strand(8)[2..].to_vec()), None);
        assert_eq!(mended(b"GATTACAGGCTTAACCGTATCGGATCCATGAAGT".to_vec()), None);
    }
}

//! For each design, the recovered strand that stands for it, and how far that is off.

use super::framing::{Frame, frames};
use super::letters::{allows, are_composite, is_plain, letters, resolved, spelled};
use super::nearest::{BASES_AN_EDIT, Sheet};
use super::recovery::{Side, matches};
use crate::seq::alphabet::UNCALLED;
use crate::seq::complement::reverse_complement_letters;
use crate::seq::edits::{Aligner, Change, Edit};

/// The strand of one design.
pub(crate) struct Verdict {
    /// Its index among the strands that were given.
    pub strand: usize,
    pub edits: usize,
    /// If it is wrong: the design as it should have been recovered, and the strand, with `-` in the gaps.
    pub alignment: Option<[String; 2]>,
}

/// For each of the distinct `designs`: the first of `strands` that is exact, or else the first that is nearest to it. Then the indices
/// of the strands that are near no design.
pub(crate) fn verdicts(
    sheet: &Sheet,
    designs: &Side,
    strands: &[&str],
) -> (Vec<Option<Verdict>>, Vec<usize>) {
    let found = Side::of(strands);
    // By each distinct strand: where it first stands.
    let mut firsts = vec![0; found.letters.len()];
    found
        .given
        .iter()
        .enumerate()
        .rev()
        .for_each(|(index, strand)| strand.iter().for_each(|&strand| firsts[strand] = index));
    let (mut pairs, frames) = matches(&found, designs);
    pairs.sort_unstable();
    let (mut verdicts, mut is_right) =
        (Vec::from_iter(designs.letters.iter().map(|_| None)), vec![false; firsts.len()]);
    for (design, strand) in pairs {
        verdicts[design].get_or_insert(Verdict {
            strand: firsts[strand],
            edits: 0,
            alignment: None,
        });
        is_right[strand] = true;
    }
    let are_composite = are_composite(&found.letters);
    let (mut unordered, mut aligner) = (Vec::new(), Aligner::default());
    for (strand, letters) in
        found.letters.iter().enumerate().filter(|&(strand, _)| !is_right[strand])
    {
        match sheet.nearest(&codes(letters), &mut aligner) {
            Some(placement) if verdicts[placement.design].is_none() => {
                verdicts[placement.design] = compared(
                    &sheet.designs[placement.design],
                    &frames,
                    (letters, are_composite),
                    firsts[strand],
                    &mut aligner,
                );
            }
            Some(_) => {}
            None => unordered.push(firsts[strand]),
        }
    }
    (verdicts, unordered)
}

/// Each of `strands` as its nearest design would have it: running its way, with its ends, and with its base for an IUPAC letter.
pub(crate) fn as_designed(sheet: &Sheet, strands: &[&str]) -> Vec<Option<String>> {
    let found = Vec::from_iter(strands.iter().map(|strand| letters(strand).unwrap_or_default()));
    let (frames, mut aligner) = (frames(&sheet.designs, &found), Aligner::default());
    let designed = |strand: &Vec<u8>| {
        let design = &sheet.designs[sheet.nearest(&codes(strand), &mut aligner)?.design];
        let framed = frames.iter().filter_map(|frame| frame.applied(design));
        let ways = framed.flat_map(|design| [reverse_complement_letters(&design), design]);
        let near = ways.map(|design| resolved(&design, strand)).filter_map(|design| {
            Some((aligner.distance(&design, strand, design.len() / BASES_AN_EDIT)?, design))
        });
        near.min().filter(|(_, design)| is_plain(design)).map(|(_, design)| spelled(&design))
    };
    found.iter().map(designed).collect()
}

/// A composite letter counts as its first base, and `N` as uncalled.
fn codes(letters: &[u8]) -> Vec<u8> {
    let code = |letter: &u8| {
        if letter.count_ones() < 4 { letter.trailing_zeros() as u8 } else { UNCALLED }
    };
    letters.iter().map(code).collect()
}

/// The verdict on a wrong strand with these `letters`, in the frame and the orientation that fit its `design` best. The run's strands may be composite.
fn compared(
    design: &[u8],
    frames: &[Frame],
    (letters, are_composite): (&[u8], bool),
    strand: usize,
    aligner: &mut Aligner,
) -> Option<Verdict> {
    let ways = [letters.to_vec(), reverse_complement_letters(letters)];
    let mut all = Vec::new();
    for expected in frames.iter().filter_map(|frame| frame.applied(design)) {
        for way in &ways {
            let mut script = Vec::new();
            aligner.align(&resolved(&expected, way), way, usize::MAX, &mut script);
            all.push(side_by_side(&expected, way, &script));
        }
    }
    let edits = |[design, strand]: &[Vec<u8>; 2]| {
        design
            .iter()
            .zip(strand)
            .filter(|&(&design, &strand)| {
                design != strand && (are_composite || !allows(design, strand))
            })
            .count()
    };
    let rows = all.into_iter().min_by_key(edits)?;
    Some(Verdict { strand, edits: edits(&rows), alignment: Some(rows.map(|row| spelled(&row))) })
}

/// `design` and `strand` with a letter of no base in each gap of the `script` between them.
fn side_by_side(design: &[u8], strand: &[u8], script: &[Edit]) -> [Vec<u8>; 2] {
    let [mut upper, mut lower] = [design.to_vec(), strand.to_vec()];
    let mut inserted = 0;
    for edit in script {
        match edit.change {
            Change::Insert(_) => {
                upper.insert(edit.position as usize + inserted, 0);
                inserted += 1;
            }
            Change::Delete => lower.insert(edit.position as usize + inserted, 0),
            Change::Substitute(_) => {}
        }
    }
    [upper, lower]
}

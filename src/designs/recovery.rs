//! A set of strands, scored against the designs.

use std::collections::{HashMap, HashSet};

use super::framing::{Frame, frames};
use super::letters::{
    allows_all, are_composite, is_plain, letters, plainest_word, resolved, spelled, words,
};
use crate::seq::complement::reverse_complement_letters;

/// How a run's strands compare with the designs.
///
/// DNA matches in either orientation and case, and a design's IUPAC letter matches any of its bases, unless the strands have composite letters. Constant ends that only one
/// side has, such as primers, are passed over if four designs or more show them.
///
/// ```
/// let score = tracerecon::Recovery::of(["GATTACA", "CCCC"], ["TGTAATC", "ACGT"]);
/// assert_eq!((score.designs, score.recovered, score.wrong), (2, 1, 1));
/// assert_eq!(score.are_right, [true, false]);
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Recovery {
    /// The distinct designs.
    pub designs: usize,
    /// The designs that are among the strands.
    pub recovered: usize,
    /// The distinct strands that are no design.
    pub wrong: usize,
    /// For each strand, in order: whether it is a design.
    pub are_right: Vec<bool>,
    /// The bases at their start and at their end that only the designs mostly have, and those that only the strands have.
    pub unshared: [[usize; 2]; 2],
}

/// The sequences of one side, each way of DNA counting as the same.
pub(crate) struct Side {
    /// The letters of each that is DNA, as it was first given, and else nothing.
    pub letters: Vec<Vec<u8>>,
    /// The index of each distinct sequence, by its [`key`].
    indices: HashMap<Key, usize>,
    /// For each that was given: its index, unless it is empty.
    pub given: Vec<Option<usize>>,
}

/// DNA as its letters, the way that sorts first, or else any other text.
type Key = Result<Vec<u8>, String>;

fn key(letters: &[u8]) -> Key {
    Ok(reverse_complement_letters(letters).min(letters.to_vec()))
}

impl Side {
    pub fn of(texts: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let (mut all, mut indices, mut given) = (Vec::new(), HashMap::new(), Vec::new());
        for text in texts {
            let (text, letters) = (text.as_ref(), letters(text.as_ref()));
            given.push((!text.is_empty()).then(|| {
                *indices
                    .entry(letters.as_deref().map_or_else(|| Err(text.to_owned()), key))
                    .or_insert_with(|| {
                        all.push(letters.unwrap_or_default());
                        all.len() - 1
                    })
            }));
        }
        Self { letters: all, indices, given }
    }
}

impl Recovery {
    /// The score of `strands` against `designs`. An empty one of either does not count.
    pub fn of(
        strands: impl IntoIterator<Item = impl AsRef<str>>,
        designs: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Self {
        let (strands, designs) = (Side::of(strands), Side::of(designs));
        let (pairs, frames) = matches(&strands, &designs);
        let (recovered, right): (HashSet<_>, HashSet<_>) = pairs.into_iter().unzip();
        Self {
            designs: designs.letters.len(),
            recovered: recovered.len(),
            wrong: strands.letters.len() - right.len(),
            are_right: strands
                .given
                .iter()
                .map(|strand| strand.is_some_and(|strand| right.contains(&strand)))
                .collect(),
            unshared: frames[0].sizes(),
        }
    }

    /// Each of `designs` as the strand beside it should be: with the ends that the strands have, and with the strand's base wherever an IUPAC
    /// letter allows it. What is no DNA stays as it is.
    pub fn paired(strands: &[impl AsRef<str>], designs: &[impl AsRef<str>]) -> Vec<String> {
        let found = Vec::from_iter(
            strands.iter().map(|strand| letters(strand.as_ref()).unwrap_or_default()),
        );
        let ordered = Vec::from_iter(
            designs.iter().map(|design| letters(design.as_ref()).unwrap_or_default()),
        );
        let (frames, are_composite) = (frames(&ordered, &found), are_composite(&found));
        let fitted = |(design, strand): (&Vec<u8>, &Vec<u8>)| {
            let ways = [strand.clone(), reverse_complement_letters(strand)];
            let fit = |expected: &[u8], way: &[u8]| {
                let letters =
                    if are_composite { expected.to_vec() } else { resolved(expected, way) };
                let fits = letters.iter().zip(way).filter(|(letter, base)| letter == base).count();
                (letters.len() - fits, letters)
            };
            // A wrong strand may fit no frame, and gets the commonest that its design has.
            let all =
                Vec::from_iter(frames.iter().filter_map(|frame: &Frame| frame.applied(design)));
            let is_exact = |expected: &&Vec<u8>| ways.iter().any(|way| allows_all(expected, way));
            let expected = all.iter().find(is_exact).or(all.first())?;
            let (_, fitted) = fit(expected, &ways[0]).min(fit(expected, &ways[1]));
            (fitted != *design).then(|| spelled(&fitted))
        };
        let fitted = ordered.iter().zip(&found).map(fitted).zip(designs);
        fitted
            .map(|(fitted, design)| fitted.unwrap_or_else(|| design.as_ref().to_owned()))
            .collect()
    }
}

/// The indices of each design and strand that match, and the frames that they do so in.
pub(super) fn matches(strands: &Side, designs: &Side) -> (Vec<(usize, usize)>, Vec<Frame>) {
    let frames = frames(&designs.letters, &strands.letters);
    let mut pairs = Vec::from_iter(
        designs
            .indices
            .iter()
            .filter_map(|(key, &design)| Some((design, *strands.indices.get(key)?))),
    );
    let mut ambiguous = Vec::new();
    for (design, letters) in designs.letters.iter().enumerate() {
        for expected in frames.iter().filter_map(|frame| frame.applied(letters)) {
            pairs.extend(strands.indices.get(&key(&expected)).map(|&strand| (design, strand)));
            ambiguous.extend((!is_plain(&expected)).then_some((design, expected)));
        }
    }
    if !are_composite(&strands.letters) {
        pairs.extend(allowed_pairs(&ambiguous, &strands.letters));
    }
    (pairs, frames)
}

/// The number of each of the `ambiguous` designs, with the index of each of the `strands` that it allows.
fn allowed_pairs(ambiguous: &[(usize, Vec<u8>)], strands: &[Vec<u8>]) -> Vec<(usize, usize)> {
    // By a plain word and its place: the designs that allow it. Those with no word plain enough are tried on every strand.
    let (mut holders, mut wordless, mut pairs) =
        (HashMap::<_, Vec<_>>::new(), Vec::new(), Vec::new());
    for design in ambiguous {
        // The middle comes first, since the ends may be primers that all designs share.
        let middle = design.1.len() * 2 / 5;
        match plainest_word(&design.1, (middle..2 * middle).chain(middle / 2..middle)) {
            Some((place, words)) => words
                .into_iter()
                .for_each(|word| holders.entry((word, place)).or_default().push(design)),
            None => wordless.push(design),
        }
    }
    for (index, strand) in strands.iter().enumerate().filter(|_| !ambiguous.is_empty()) {
        for strand in [strand.clone(), reverse_complement_letters(strand)] {
            let candidates = words(&strand)
                .zip(0..)
                .filter_map(|word| holders.get(&word))
                .flatten()
                .chain(&wordless);
            pairs.extend(
                candidates
                    .filter(|design| allows_all(&design.1, &strand))
                    .map(|design| (design.0, index)),
            );
        }
    }
    pairs
}

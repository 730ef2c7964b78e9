//! What a decoder has learned of how a file's strands are built, for a summary.

use std::ops::Range;

use serde::{Serialize, Serializer};

use super::decoder::Decoder;
use crate::model::source::{Code, PartId};

/// The strands of a file that have one value of a tag, and were decoded under their own patterns and code.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Tagged {
    /// The tag's bases.
    pub tag: String,
    /// The index of the first of those in the strands as they are written. JSON counts it from 1.
    #[serde(serialize_with = "from_one")]
    pub start: usize,
    /// Its share of the file's strands.
    pub share: f64,
    /// How many parity checks its strands were decoded under.
    pub checks: usize,
}

fn from_one<S: Serializer>(index: &usize, out: S) -> Result<S::Ok, S::Error> {
    (index + 1).serialize(out)
}

/// A mixture of bases that a file's strands have at some positions.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CompositeLetter {
    /// The IUPAC letter that it is written as.
    pub letter: char,
    /// The shares of A, C, G and T among its molecules.
    pub ratio: Vec<f64>,
    /// Its share of the positions between the primers.
    pub share: f64,
}

fn rounded(share: f64) -> f64 {
    (1e3 * share).round() / 1e3
}

/// Positions are those of the strands as they are written.
#[derive(Default)]
pub(crate) struct Structure {
    pub checks: usize,
    /// The stretches that the checks cover.
    pub checked: Vec<Range<usize>>,
    pub subpools: Vec<Tagged>,
    pub letters: Vec<CompositeLetter>,
}

impl Decoder {
    /// The structure of the `file` with this index.
    pub(crate) fn structure(&self, file: usize) -> Structure {
        let (library, source, file) =
            (&self.model.library, &self.model.source, self.primers().map(|_| file));
        let start = if self.cuts_primers() { 0 } else { library.primer_sizes(file)[0] };
        let code = source.code(PartId::whole(file));
        let covered = code.into_iter().flat_map(Code::covered);
        let subpools = source.tag(file).into_iter().flat_map(|tag| {
            tag.parts.iter().enumerate().map(move |(index, part)| Tagged {
                tag: self.channel().alphabet().decode(&part.value),
                start: start + tag.stretch.start - library.searched_primers(file)[0],
                share: rounded(part.share),
                checks: source.code(PartId { file, part: Some(index) }).map_or(0, Code::checks),
            })
        });
        let letters =
            self.model.letters.iter().flat_map(|letters| letters.composite()).map(|letter| {
                CompositeLetter {
                    letter: letter.name(),
                    ratio: letter.ratio.map(rounded).into(),
                    share: rounded(letter.share),
                }
            });
        Structure {
            checks: code.map_or(0, Code::checks),
            checked: covered.map(|stretch| start + stretch.start..start + stretch.end).collect(),
            subpools: subpools.collect(),
            letters: letters.collect(),
        }
    }
}

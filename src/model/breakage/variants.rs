//! Telling where two pieces differ by design from where one has an error. A design's word is in several molecules of its group.

use super::parameters::BREAKAGE;
use crate::seq::alphabet::UNCALLED;
use crate::seq::kmers::{kmers, slot};
use crate::seq::overlap::Overlap;

/// A difference is looked up by the 12 bases around it.
const WORD: usize = 12;

/// The pieces that have a word.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Holders {
    pieces: u32,
    /// Pieces of one length may be copies, and count as one.
    molecules: u16,
}

/// How many molecules of a group have each word.
pub(super) struct Variants {
    /// By a word's hash: its holders, and the length of the last.
    slots: Vec<(Holders, u16)>,
    /// The errors a base of a read.
    noise: f64,
    /// The nats from which a variant is no error.
    least_surprise: f64,
}

impl Variants {
    /// Those of some `pieces`, in the order of their lengths.
    pub fn of<'a>(
        pieces: impl Iterator<Item = &'a [u8]> + Clone,
        noise: f64,
        least_surprise: f64,
    ) -> Self {
        let bases: usize = pieces.clone().map(<[u8]>::len).sum();
        let mut variants = Self {
            slots: vec![Default::default(); (2 * bases).next_power_of_two()],
            noise,
            least_surprise,
        };
        for piece in pieces {
            for word in kmers(piece.iter().copied(), WORD, 2) {
                let slot = slot(word, variants.slots.len());
                let (Holders { pieces, molecules }, last) = &mut variants.slots[slot];
                *pieces = pieces.saturating_add(1);
                *molecules = molecules.saturating_add((*last != piece.len() as u16).into());
                *last = piece.len() as u16;
            }
        }
        variants
    }

    /// The pieces that have what each of two `sequences` does around its position: the fewest of three words that hold it. `None` if
    /// those words cannot tell the two apart.
    fn holders(&self, sequences: [(&[u8], usize); 2]) -> Option<[Holders; 2]> {
        let mut fewest = [None::<Holders>; 2];
        for before in [WORD / 2 - 2, WORD / 2, WORD / 2 + 2] {
            let [ours, theirs] = sequences.map(|(codes, position)| {
                codes
                    .get(position.saturating_sub(before).min(codes.len().checked_sub(WORD)?)..)?
                    .get(..WORD)
            });
            let words = [ours?, theirs?];
            if words[0] == words[1] || words.iter().any(|word| word.contains(&UNCALLED)) {
                return None;
            }
            for (fewest, word) in fewest.iter_mut().zip(words) {
                let word = kmers(word.iter().copied(), WORD, 2).next()?;
                let holders = self.slots[slot(word, self.slots.len())].0;
                *fewest = Some(fewest.map_or(holders, |fewest| fewest.min(holders)));
            }
        }
        Some([fewest[0]?, fewest[1]?])
    }

    /// Whether `draft` and `piece` differ in their `overlap` at a place where each has more molecules than errors would give.
    pub fn part(&self, [draft, piece]: [&[u8]; 2], Overlap { spans, script }: &Overlap) -> bool {
        let mut shift = spans[1].start as isize;
        let votes = script.iter().map(|edit| {
            let position = edit.position as usize;
            let places = [
                (draft, spans[0].start + position),
                (piece, position.saturating_add_signed(shift)),
            ];
            shift += edit.change.growth();
            let Some([ours, theirs]) = self.holders(places) else { return 0 };
            let (rarer, commoner) = (ours.min(theirs), ours.max(theirs));
            if rarer.molecules < BREAKAGE.least_variant {
                return 0;
            }
            // The molecules that errors would give the rarer one, and its Poisson probability, as Chernoff bounds it.
            let seen = f64::from(rarer.molecules);
            let mean =
                self.noise * seen * (1.0 + f64::from(commoner.pieces) / f64::from(rarer.pieces));
            let is_variant =
                seen > mean && seen * (seen / mean).ln() + mean - seen > self.least_surprise;
            // A deep group has some errors that pass by chance. So a rare variant needs a second, as an index has.
            usize::from(is_variant)
                * (1 + usize::from(BREAKAGE.rare_variant * rarer.pieces > commoner.pieces))
        });
        votes.sum::<usize>() >= 2
    }
}

//! The strand of a known length behind a single read.
//!
//! Every edit of the read is about as likely as any other, so a search would drown in ties. But
//! they are independent, and only their net shift is fixed: a small forward-backward pass over
//! position and shift sums them all.

use crate::edits::{Change, Edit, apply};
use crate::marginals::Marginals;

/// The shifts kept beyond those that the length forces, and the most that it may force.
const SPARE: usize = 4;
const MOST_FORCED: usize = 24;
/// Longer reads have more gaps than the spare shifts hold, and weights out of range.
const LONGEST: usize = 1000;

/// A read, and the odds of each of its edits.
pub(super) struct Lone<'a> {
    pub read: &'a [u8],
    /// By position and symbol; the read's own is 1.
    pub substitutions: &'a [f64],
    /// By position: inserting each symbol before it, and then deleting it.
    pub gaps: &'a [f64],
    pub symbols: usize,
}

impl Lone<'_> {
    /// The likeliest strand of `length`, its probability, and the posteriors.
    pub fn at_length(&self, length: usize) -> Option<(Vec<u8>, f64, Marginals)> {
        let (size, symbols, forced) =
            (self.read.len(), self.symbols, length.abs_diff(self.read.len()));
        if forced > MOST_FORCED || size > LONGEST {
            return None;
        }
        // A cell's index is the symbols gained so far, plus `zero`.
        let (width, zero) = (forced + 2 * SPARE + 1, SPARE + size.saturating_sub(length));
        let goal = zero + length - size;
        let inserts = |position: usize| &self.gaps[position * (symbols + 1)..][..symbols];
        let keeps = |position: usize| &self.substitutions[position * symbols..][..symbols];
        let deletion = |position: usize| self.gaps[position * (symbols + 1) + symbols];

        // By position: the weights before its insertion.
        let mut forward = vec![0.0; (size + 1) * width];
        forward[zero] = 1.0;
        let mut inserted = vec![0.0; width + 1];
        let insert = |before: &[f64], position: usize, after: &mut [f64]| {
            let odds: f64 = inserts(position).iter().sum();
            after[0] = before[0];
            (1..width).for_each(|cell| after[cell] = before[cell] + odds * before[cell - 1]);
        };
        for position in 0..size {
            let (before, after) = forward[position * width..].split_at_mut(width);
            insert(before, position, &mut inserted);
            let (kept, deleted) = (keeps(position).iter().sum::<f64>(), deletion(position));
            (0..width).for_each(|cell| {
                after[cell] = kept * inserted[cell] + deleted * inserted[cell + 1]
            });
        }
        insert(&forward[size * width..], size, &mut inserted);
        let total = Some(inserted[goal]).filter(|total| total.is_normal())?;

        let (mut posteriors, mut backward) = (vec![0.0; length * symbols], vec![0.0; width + 1]);
        let mut emit = |position: usize, cell: usize, weight: f64, odds: &[f64]| {
            let row = (position + cell)
                .checked_sub(zero)
                .and_then(|at| posteriors.chunks_mut(symbols).nth(at));
            row.into_iter()
                .flatten()
                .zip(odds)
                .for_each(|(chance, odds)| *chance += weight * odds / total);
        };
        backward[goal] = 1.0;
        for position in (0..=size).rev() {
            let before = &forward[position * width..][..width];
            if position < size {
                insert(before, position, &mut inserted);
                let kept: f64 = keeps(position).iter().sum();
                for cell in (0..width).rev() {
                    emit(position, cell, inserted[cell] * backward[cell], keeps(position));
                    backward[cell] = kept * backward[cell]
                        + cell
                            .checked_sub(1)
                            .map_or(0.0, |below| deletion(position) * backward[below]);
                }
            }
            let odds: f64 = inserts(position).iter().sum();
            for cell in 0..width {
                emit(position, cell, before[cell] * backward[cell + 1], inserts(position));
                backward[cell] += odds * backward[cell + 1];
            }
        }
        let (strand, odds) = self.best(length)?;
        Some((strand, odds / total, Marginals::normalised(posteriors, symbols)))
    }

    /// The read with the likeliest gaps that give it `length`, and their odds.
    fn best(&self, length: usize) -> Option<(Vec<u8>, f64)> {
        let gap = |(row, position): (&[f64], u32)| {
            let (inserts, deletion) = row.split_at(self.symbols);
            let (odds, symbol) = inserts.iter().zip(0..).max_by(|a, b| a.0.total_cmp(b.0))?;
            let (odds, change) = if length > self.read.len() {
                (*odds, Change::Insert(symbol))
            } else {
                (deletion[0], Change::Delete)
            };
            (odds > 0.0).then_some((odds, Edit { position, change }))
        };
        let mut gaps: Vec<_> =
            self.gaps.chunks(self.symbols + 1).zip(0..).filter_map(gap).collect();
        gaps.sort_by(|a, b| b.0.total_cmp(&a.0));
        let gaps = gaps.get_mut(..length.abs_diff(self.read.len()))?;
        gaps.sort_by_key(|&(_, edit)| edit);
        Some((
            apply(self.read, gaps.iter().map(|&(_, edit)| edit)),
            gaps.iter().map(|(odds, _)| odds).product(),
        ))
    }
}

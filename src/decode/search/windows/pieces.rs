//! The reads around some positions of the draft, and how likely they are if something else stands there.

use std::ops::Range;

use super::Scope;
use crate::decode::kernel::{BothWays, EditTable, QUARTET, Quartet, StretchKernel};
use crate::decode::parameters::{Cut, DECODE};
use crate::decode::search::reads::around;
use crate::seq::edits::{Edit, append_edited};

/// The symbols kept on either side: the widest context, and a table's edge.
const PADDING: usize = 6;

/// One set of pieces after another, in the same storage.
pub(super) struct Pieces<'a> {
    scope: &'a Scope<'a>,
    kernel: StretchKernel<'a>,
    /// The reads that are weighed, with their edits at the positions. The others have strayed here.
    pub reads: Vec<(usize, &'a [Edit])>,
    /// Spans of the draft: what may be replaced, what the kernel runs on, and that with its padding.
    pub span: Range<usize>,
    extent: Range<usize>,
    padded: Range<usize>,
    quartets: Vec<Quartet>,
    spare_diagonals: usize,
    least: f32,
    /// The padded draft, as it was last scored.
    strand: BothWays,
}

impl<'a> Pieces<'a> {
    /// Room for pieces that are each to have the `least` likelihood.
    pub fn new(scope: &'a Scope<'a>, least: f32) -> Self {
        let (reads, span, extent, padded, quartets, strand) = Default::default();
        Self {
            scope,
            kernel: scope.noise.kernel(),
            reads,
            span,
            extent,
            padded,
            quartets,
            spare_diagonals: 0,
            least,
            strand,
        }
    }

    /// Cuts the reads around `positions`, the last of which may be past the draft's end.
    pub fn cut(&mut self, positions: &Range<usize>, cut: Cut) {
        let Scope { reads, problem, .. } = self.scope;
        let (draft, mut extent) = (reads.draft, positions.clone());
        self.reads.clear();
        for (index, read) in self.scope.offered().iter().enumerate() {
            let (edits, reach) = touching(read.script, positions, draft, cut.clearance);
            let growth: isize = edits.iter().map(|edit| edit.change.growth()).sum();
            if (reach.len() - positions.len()).max(growth.unsigned_abs())
                <= DECODE.most_overrun * cut.clearance
            {
                extent = extent.start.min(reach.start)..extent.end.max(reach.end);
                self.reads.push((index, within(edits, positions)));
            }
        }
        let padding = PADDING.max(problem.source.memory() + 1);
        self.span = positions.start..positions.end.min(draft.len());
        self.extent = extent.start..extent.end.min(draft.len());
        self.padded = extent.start.saturating_sub(padding)..(extent.end + padding).min(draft.len());
        self.spare_diagonals = cut.spare_diagonals;
        self.quartets.resize_with(self.reads.len().div_ceil(QUARTET), Quartet::default);
        for (quartet, weighed) in self.quartets.iter_mut().zip(self.reads.chunks(QUARTET)) {
            let piece =
                |&(read, _): &(usize, _)| reads.reads[read].piece(&self.extent, draft.len());
            self.kernel.load(weighed.iter().map(piece), quartet);
        }
    }

    /// Appends what the span becomes by `edits` of the draft.
    pub fn spell(&self, edits: &[Edit], symbols: &mut Vec<u8>) {
        let local =
            |&edit: &Edit| Edit { position: edit.position - self.span.start as u32, ..edit };
        append_edited(&self.scope.reads.draft[self.span.clone()], edits.iter().map(local), symbols);
    }

    /// Appends each read's likelihood in either direction, with `spelling` in place of the span.
    pub fn score(&mut self, spelling: &[u8], likelihoods: &mut Vec<[f64; 2]>) {
        let (draft, Self { padded, span, .. }) = (self.scope.reads.draft, &*self);
        let parts = [&draft[padded.start..span.start], spelling, &draft[span.end..padded.end]];
        self.kernel.lay_out(parts, &mut self.strand);
        let (table, stretch) = (self.kernel.table, self.inner(&self.extent));
        // A spelling also changes the contexts just outside the stretch.
        let spans = self.strand.spans(stretch.clone());
        let flanks = [0, 1].map(|way| {
            let (rows, span) = (&self.strand.rows[way], &spans[way]);
            rows[..span.start]
                .iter()
                .chain(&rows[span.end..])
                .map(|&row| table.flawless(row))
                .product::<f64>()
        });
        for quartet in &mut self.quartets {
            let found =
                self.kernel.fill(&self.strand, stretch.clone(), self.spare_diagonals, quartet);
            let of = |read: usize, way: usize| {
                (f64::from(found[way][read]) * flanks[way]).max(self.least.into())
            };
            likelihoods.extend((0..quartet.reads()).map(|read| [of(read, 0), of(read, 1)]));
        }
    }

    /// Where a `part` of the draft that holds the span lies in the strand that was last scored.
    fn inner(&self, part: &Range<usize>) -> Range<usize> {
        part.start - self.padded.start..self.strand.symbols[0].len() - (self.padded.end - part.end)
    }

    /// The strand that was last scored, and where its spelling lies.
    pub fn scored(&self) -> (&[u8], Range<usize>) {
        (&self.strand.symbols[0], self.inner(&self.span))
    }

    /// Makes `gains` the log likelihood ratios of the edits at the first `positions` positions of the
    /// spelling that was last scored.
    pub fn estimate(&self, positions: usize, gains: &mut EditTable) {
        let (Scope { problem, .. }, start) = (self.scope, self.span.start - self.extent.start);
        gains.reset(positions, problem.source.symbols());
        for quartet in &self.quartets {
            self.kernel.add_gains(
                quartet,
                self.inner(&self.extent).len(),
                start..start + positions,
                gains,
            );
        }
    }
}

/// The edits of `script` at `positions`.
pub(super) fn within<'s>(script: &'s [Edit], positions: &Range<usize>) -> &'s [Edit] {
    let before = |end: usize| script.partition_point(|edit| (edit.position as usize) < end);
    &script[before(positions.start)..before(positions.end)]
}

/// The edits of `script` in `span`, or joined to it by others, and all that is within `clearance` of them.
fn touching<'s>(
    script: &'s [Edit],
    span: &Range<usize>,
    draft: &[u8],
    clearance: usize,
) -> (&'s [Edit], Range<usize>) {
    let first = script.partition_point(|edit| (edit.position as usize) < span.start);
    let (mut edits, mut reach) = (first..first, span.clone());
    let near = |edit: &Edit| around(*edit, draft, clearance);
    while let Some(near) = script.get(edits.end).map(near).filter(|near| near.start < reach.end) {
        (edits.end, reach) = (edits.end + 1, reach.start.min(near.start)..reach.end.max(near.end));
    }
    while let Some(near) =
        script[..edits.start].last().map(near).filter(|near| near.end > reach.start)
    {
        (edits.start, reach.start) = (edits.start - 1, reach.start.min(near.start));
    }
    (&script[edits], reach)
}

/// The log likelihood of reads with these `likelihoods` by direction, given the `forward` share of each.
pub(super) fn evidence(likelihoods: &[[f64; 2]], forward: &[f64]) -> f64 {
    let mixed =
        |(&[forward, backward], share): (&[f64; 2], &f64)| backward + share * (forward - backward);
    // A double has room for the product of eight.
    let product = |(likelihoods, shares): (&[[f64; 2]], &[f64])| {
        likelihoods.iter().zip(shares).map(mixed).product::<f64>().ln()
    };
    likelihoods.chunks(8).zip(forward.chunks(8)).map(product).sum()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::decode::fixtures::*;
    use crate::seq::edits::Change;

    #[test]
    fn a_piece_reaches_over_the_errors_that_run_on_from_a_window() {
        let script = [9, 12, 20].map(|position| Edit { position, change: Change::Substitute(0) });
        assert_eq!(touching(&script, &(8..10), &codes(STRAND), 2), (&script[..2], 7..15));
        assert_eq!(within(&script, &(8..10)), &script[..1]);
    }

    #[test]
    fn a_read_is_a_mixture_of_its_two_directions() {
        assert_near(evidence(&[[0.2, 0.6]; 20], &[0.25; 20]), 20.0 * f64::ln(0.5), 1e-9);
    }
}

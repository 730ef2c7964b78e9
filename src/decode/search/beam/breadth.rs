//! How much a beam may spend on one cluster.

use super::prefixes::Pruning;
use crate::decode::parameters::DECODE;
use crate::decode::search::Problem;

#[derive(Debug, Clone, Copy)]
pub(super) struct Breadth {
    /// The pruning of the first search, and the widest that may follow.
    pub first: Pruning,
    widest: Pruning,
}

impl Breadth {
    /// How many reads the first attempt takes, and the last.
    pub fn reads(problem: &Problem) -> [usize; 2] {
        if problem.is_exhaustive() {
            return [DECODE.most_ranked; 2];
        } else if problem.channel.only_deletes() {
            return [DECODE.deletion_first_reads, DECODE.most_ranked];
        }
        let (first, most) = (DECODE.first_reads[problem.effort], DECODE.most_reads[problem.effort]);
        // Of very noisy reads, the first few would settle nothing.
        let is_noisy = !problem.target.is_strict && problem.channel.rates().total() > DECODE.dense;
        [if is_noisy { most.min(DECODE.read_growth * first) } else { first }, most]
    }

    /// The breadth of a search of `reads` reads.
    pub fn of(problem: &Problem, reads: usize) -> Self {
        let Problem { channel, target, effort, listed, .. } = *problem;
        let most =
            (DECODE.most_prefixes / target.length.max(1)).min(DECODE.most_bands / reads.max(1));
        if problem.is_exhaustive() {
            let margin = DECODE.exhaustive_margin;
            let first = Pruning {
                width: DECODE.exhaustive_width.min(DECODE.most_bands / reads.max(1)),
                margin,
                merge_within: 0.0,
            };
            return Self { first, widest: Pruning { margin: f32::MAX, ..first } };
        }
        // Among many noisy reads, some always lag behind a difference that is long past.
        let lagging = (reads.min(DECODE.most_lagging_reads) as f32
            / DECODE.fewest_lagging_reads as f32)
            .powi(2)
            .max(1.0);
        let ((width, margin), (widest, furthest), merge_within) = if channel.only_deletes() {
            (
                (DECODE.deletion_width[effort], DECODE.deletion_margin[effort]),
                (DECODE.widest_deletion_beam[effort], DECODE.widest_deletion_margin[effort]),
                DECODE.deletion_merge_within,
            )
        } else {
            (
                (DECODE.beam_width[effort], DECODE.beam_margin[effort]),
                (DECODE.widest_beam[effort], DECODE.widest_margin[effort]),
                DECODE.merge_within * lagging,
            )
        };
        let mut first = Pruning {
            width: width.min(most),
            margin: (margin + problem.extra_margin(reads)).min(furthest),
            merge_within,
        };
        if let Some(count) = listed {
            first.margin += (count as f32).ln().max(margin);
            first.width = count.clamp(width, 2 * width).min(most);
        }
        Self {
            first,
            widest: Pruning {
                width: widest.min(most).max(first.width),
                margin: furthest,
                merge_within,
            },
        }
    }

    /// One narrow search, for a strand that only has to be nearly right.
    pub fn for_draft(self) -> Self {
        let width = DECODE.draft_width;
        let first =
            Pruning { width, margin: self.first.margin - DECODE.draft_narrowing, ..self.first };
        Self { first, widest: first }
    }

    /// The pruning to try when `last` dropped a prefix `closest_dropped` behind its leader and one
    /// `needed` behind might have mattered; `None` if there is no wider.
    pub fn widen(&self, last: Pruning, closest_dropped: f32, needed: f32) -> Option<Pruning> {
        let next = Pruning {
            width: (DECODE.widening_factor * last.width).min(self.widest.width),
            margin: (needed + DECODE.widening_margin).max(last.margin).min(self.widest.margin),
            ..last
        };
        let helps_crowding = closest_dropped < last.margin && next.width > last.width;
        // A beam that was full well within its margin has no room for what a wider one lets in.
        let has_room = closest_dropped > last.margin / 2.0 && next.margin > last.margin;
        (closest_dropped < needed && (helps_crowding || has_room)).then_some(next)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::decode::fixtures::*;

    #[test]
    fn a_beam_widens_only_if_it_may_have_dropped_a_rival() {
        let breadth = Breadth::of(&Model::new(0.02).problem(110), 4);
        let first = breadth.first;
        assert_eq!(breadth.widen(first, first.margin, first.margin - 1.0), None);
        assert!(
            breadth.widen(first, first.margin, first.margin + 5.0).unwrap().margin
                >= first.margin + 5.0
        );
    }
}
